import socket

import pytest

from aotflow.core.errors import SettingsError
from aotflow.studies.explorer.server import serve
from tests.support.browser import open_page
from tests.support.explorer import (
    EAST,
    WEST,
    choose,
    click_map,
    column,
    explorer,
    press,
    says,
    wait_for,
)

HERE = "51.5°N 172.5°W"


@pytest.mark.slow
def test_a_visit(store, snow, tmp_path):
    with explorer(store.url, "--snow", snow.url) as url, open_page(url, height=960) as page:
        assert url.startswith("http://127.0.0.1:")
        wait_for(page, "title", "AOT at 550 nm, 2015-MAM (3 of its days), eps")
        page.get_by_text("SIMULATED DATA, not observations").wait_for()
        click_map(page, *WEST)
        page.get_by_text(f"{HERE}: 0.300").wait_for()
        wait_for(page, "series_title", f"AOT at 550 nm at {HERE}")
        assert column(page, "series", "y0") == pytest.approx([0.5, 0.1, 0.2, 0.6])

        # The three days of spring lie 2 days before snow-off, and 1 and 19 days after it.
        wait_for(page, "curve_title", "Mean AOT at 550 nm around snow-off, 2015")
        curve = zip(column(page, "curve", "x"), column(page, "curve", "y0"), strict=True)
        assert {x: y for x, y in curve if y} == pytest.approx({-3: 0.1, 2: 0.2, 17: 0.6})

        choose(page, "Profile", "vra")
        choose(page, "Minus", "eps")
        press(page, "Month")
        wait_for(page, "title", "AOT at 550 nm, 2015-04 (2 of its days), vra minus eps")
        wait_for(page, "readout", f"{HERE}: 0.050")
        assert "Left out: 1 box that only one profile has" in says(page, "note")
        wait_for(page, "line_status", "")
        latitudes = [north for north in column(page, "snow_line", "y") if north]
        assert latitudes
        assert latitudes == pytest.approx([54] * len(latitudes), abs=0.01)
        page.screenshot(path=tmp_path / "difference.png")

        choose(page, "Minus", "(nothing)")
        choose(page, "Layer", "Snow share of clear land")
        press(page, "Day")
        press(page, "Earlier")
        wait_for(page, "title", "Snow share of clear land, 2015-04-02, vra")
        wait_for(page, "readout", f"{HERE}: 10.0")
        wait_for(page, "series_status", "")
        assert column(page, "series", "y0") == [None, 90, 10, 0]
        page.get_by_text("has no day of 2015-04-02").wait_for()
        assert not any(column(page, "snow_line", "y"))

        choose(page, "Layer", "Snow-off date")
        wait_for(page, "title", "Snow-off date, 2015")
        wait_for(page, "readout", f"{HERE}: 91")
        wait_for(page, "series_title", f"Snow fraction at {HERE}")
        page.screenshot(path=tmp_path / "snow-off.png")
        choose(page, "Period", "2014-12-31")
        page.get_by_text("is seen to lose its snow in 2014").first.wait_for()

        choose(page, "Layer", "AOT at 550 nm")
        click_map(page, *EAST)
        wait_for(page, "readout", "52.5°N 176.5°E: 0.900")


def test_a_port_that_is_taken_is_refused(store):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(SettingsError, match="Give another --host or --port"):
            serve(store, None, "127.0.0.1", port, print)
