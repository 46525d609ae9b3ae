import pytest

from tests.support.browser import open_page
from tests.support.explorer import choose, click_map, column, explorer, says, wait_for

pytestmark = pytest.mark.slow


def test_a_visit_to_a_store_with_the_thaw(spring, tmp_path):
    fits = spring.fits["beside"].dropna().sort_values("time")
    box = fits[(fits.latitude // 1 == 50) & (fits.longitude // 1 == 138)]
    sums = box.assign(snow=box.snow_fraction * box.clear_pixels).groupby(box.time.dt.date)
    fraction = (sums.snow.sum() / sums.clear_pixels.sum()).reindex(spring.days)
    place = box[(box.latitude.round(2) == 50.65) & (box.longitude.round(2) == 138.25)]
    with explorer(spring.beside) as url, open_page(url, height=1200) as page:
        wait_for(page, "title", "AOT at 550 nm, 2015-MAM (14 of its days), eps")
        choose(page, "Layer", "Uncertainty of the AOT")
        wait_for(page, "title", "Uncertainty of the AOT, 2015-MAM (14 of its days), thaw")
        choose(page, "Minus", "enhanced")
        choose(page, "Layer", "Snow fraction")
        wait_for(page, "title", "Snow fraction, 2015-MAM (14 of its days), thaw")
        assert page.get_by_label("Profile").locator("option").all_inner_texts() == ["thaw"]

        click_map(page, 50.65, 138.25)
        wait_for(page, "readout", f"50.5°N 138.5°E: {fraction.mean():.2f}")
        title = "Learned ground and snow fraction of the place at 50.65°N 138.25°E"
        wait_for(page, "ground_title", title)
        assert column(page, "ground", "snow_fraction") == pytest.approx([*place.snow_fraction])
        # The simulated ground has a red of 0.045 ± 0.024, and 0.33 less twice that at M7.
        red, infrared = (column(page, "ground", band)[-1] for band in ("M05", "M07"))
        assert red == pytest.approx(0.045, abs=0.024)
        assert infrared == pytest.approx(0.33 - 2 * red, abs=0.02)
        wait_for(page, "curve_title", "Mean AOT at 550 nm around snow-off, 2015")
        page.screenshot(path=tmp_path / "ground.png")

        choose(page, "Layer", "Snow-off date")
        wait_for(page, "title", "Snow-off date, 2015")
        assert "falls below 0.1" in says(page, "note")
        click_map(page, 49.5, 141.4)
        wait_for(page, "ground_title", "No place near the click has a learned ground.")
        page.screenshot(path=tmp_path / "snow-off.png")
