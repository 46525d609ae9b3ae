"""The thaw's match-ups, against its fits and the kept pixels of `enhanced`."""

import numpy as np
import pandas as pd
import pytest

import aotflow
from aotflow.core.flags import Quality, SurfaceType
from aotflow.products.thaw.results import PlaceResults
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from aotflow.thaw.retrieval import Fate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:thaw was anchored")]


def haversine(latitude, longitude, site):
    north, east, site_north, site_east = map(np.radians, (latitude, longitude, *site))
    across = np.cos(north) * np.cos(site_north) * np.sin((east - site_east) / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(np.sin((north - site_north) / 2) ** 2 + across))


@pytest.fixture(scope="module")
def pixels(spring):
    """The high-quality pixels of `enhanced` in the region, with their places."""
    names = ["aot550", "aot_quality", "surface_type"]
    swaths = aotflow.open_kept(spring.beside, profile="enhanced")
    table = pd.concat(swath[names].to_dataframe() for swath in swaths)
    table = table[table.aot_quality == Quality.HIGH].astype(
        {"latitude": float, "longitude": float, "aot550": float}
    )
    row, column = np.floor((table.latitude + 90) * 10), np.floor((table.longitude + 180) * 10)
    return table.assign(place=(row * 3600 + column).astype(int))


def expected(fits, sites, pixels=None):
    """The statistics by surface, site and day, from a row for each pixel."""
    kept = fits[fits.fate == Fate.KEPT]
    parts = [kept.loc[kept.index.repeat(kept.clear_pixels)].assign(surface="land")]
    if pixels is not None:
        is_unlearned = pixels.place.isin(fits.place[fits.fate == Fate.NO_HISTORY])
        is_land = pixels.surface_type <= SurfaceType.LAND
        parts.append(pixels[is_land & is_unlearned].assign(surface="land"))
        parts.append(pixels[pixels.surface_type == SurfaceType.SEA].assign(surface="ocean"))
    rows = pd.concat(parts, ignore_index=True)
    near = pd.concat(
        rows[haversine(rows.latitude, rows.longitude, position) <= 27.5].assign(site=site)
        for site, position in sites.items()
    )
    groups = near.aot550.groupby([near.surface, near.site, near.time.dt.date])
    return groups.agg(["mean", "std", "count"]).query("count >= 5")


def assert_agree(pairs, table):
    pairs = pairs[pairs.profile == "thaw"]
    assert len(table) > 15
    assert [*zip(pairs.surface, pairs.site, pairs.time.dt.date, strict=True)] == [*table.index]
    found = pairs[["viirs_aot550", "viirs_std", "viirs_count"]]
    np.testing.assert_allclose(found, table, atol=1e-6)


def test_land_needs_nothing_kept(spring):
    pairs = aotflow.match_ups(spring.alone, spring.ground)
    assert_agree(pairs, expected(spring.fits["alone"], spring.sites))
    readings = aotflow.read_aeronet(spring.ground)
    for pair in pairs.itertuples():
        is_near = (readings.time - pair.time).abs() <= pd.Timedelta(minutes=30)
        own = readings.aot550[is_near & (readings.site == pair.site)]
        assert pair.ground_aot550 == pytest.approx(own.mean())


@pytest.mark.parametrize(("store", "profile"), [("beside", ()), ("beside", "thaw"), ("first", ())])
def test_kept_pixels_stand_in_only_at_sea_and_without_history(spring, pixels, store, profile):
    pairs = aotflow.match_ups(getattr(spring, store), spring.ground, profile=profile)
    table = expected(spring.fits[store], spring.sites, pixels)
    assert_agree(pairs, table)
    assert len(table.loc["ocean"])
    own = expected(spring.fits[store], spring.sites)
    assert table.loc["land", "count"].sum() > own["count"].sum()


def test_the_thaw_changes_nothing_for_the_others(spring):
    together = aotflow.match_ups(spring.beside, spring.ground).query("profile == 'eps'")
    apart = aotflow.match_ups(spring.beside, spring.ground, profile="eps")
    assert len(apart)
    pd.testing.assert_frame_equal(together.iloc[:, 1:], apart.iloc[:, 1:])


def test_a_site_that_moves_is_matched_where_it_is(spring):
    readings = aotflow.read_aeronet(spring.ground)
    route = np.where(readings.time < "2015-04-14", "Inland", "North")
    visited = readings[readings.site == route]
    fixed = aotflow.match_ups(spring.alone, visited)
    moving = aotflow.match_ups(spring.alone, visited.assign(site="Van"))
    assert fixed.site.nunique() == 2
    pd.testing.assert_frame_equal(moving, fixed.assign(site="Van"))


def test_an_unlisted_site_has_its_fits(spring):
    site = {"Elsewhere": (49.63, 138.02)}
    readings = aotflow.read_aeronet(spring.ground).query("site == 'Inland'")
    readings = readings.assign(site="Elsewhere", latitude=49.63, longitude=138.02)
    with pytest.warns(UserWarning, match="The fits of thaw still count"):
        pairs = aotflow.match_ups(spring.first, readings, start="2015-04-01")
    table = expected(spring.fits["first"].query("time >= '2015-04-01'"), site)
    assert len(table)
    assert {*pairs.profile} == {"thaw"}
    np.testing.assert_allclose(pairs.viirs_aot550, table["mean"])


def test_rules_of_cells_leave_out_or_refuse_the_thaw(spring):
    with pytest.warns(UserWarning, match="Left out: thaw has places, and no cells"):
        assert {*aotflow.match_ups(spring.first, spring.ground, rule="cells").profile} == {"eps"}
    for store, profile in ((spring.alone, ()), (spring.first, ["eps", "thaw"])):
        with pytest.raises(aotflow.SettingsError, match="no cells for the rule 'ship'"):
            aotflow.match_ups(store, spring.ground, rule="ship", profile=profile)


def test_profiles_that_kept_no_pixels_are_left_out(spring, tmp_path):
    store = tmp_path / "bare.zarr"
    with pytest.warns(UserWarning, match="fall back to enhanced"):
        aotflow.run(
            spring.archive, store, profile=["eps", "thaw"], end=spring.days[0], **spring.options
        )
    with pytest.warns(UserWarning, match="Left out: eps|no place near a site") as caught:
        assert aotflow.match_ups(store, spring.ground).empty
    assert len(caught) == 2
    with pytest.raises(aotflow.StoreError, match="holds no pixels to match"):
        aotflow.match_ups(store, spring.ground, profile=["eps", "thaw"])


def test_the_report_says_what_is_not_independent(spring, command, tmp_path):
    caveat = "thaw was anchored by AERONET at Coast, Inland, North"
    assert caveat in command("validate", spring.first, spring.ground)
    assert caveat in (tmp_path / "validation/report.html").read_text()
    assert {*pd.read_csv(tmp_path / "validation/removed.csv").Profile} == {"eps"}
    assert "anchored" not in command("validate", spring.alone, spring.ground)
    assert "need a run with --sites" in (tmp_path / "validation/report.html").read_text()


@pytest.mark.parametrize("site", [(50.62, 138.23), (70.01, 179.99), (-89.9, 20), (89.7, -180)])
def test_places_near_a_point_are_found_across_the_date_line_and_the_poles(spring, site):
    rows = np.arange(1800)[abs(np.arange(1800) / 10 - 90 - site[0]) < 1]
    places = (rows[:, None] * 3600 + np.arange(3600)).ravel()
    distance = haversine((places // 3600 + 0.5) / 10 - 90, (places % 3600 + 0.5) / 10 - 180, site)
    found = PlaceResults(Snapshot(Folder.at(spring.alone))).places_near(*site, 30)
    assert sorted(found) == [*places[distance <= 30]]


def test_only_the_sea_has_an_exponent_and_it_is_that_of_enhanced(spring):
    pairs = aotflow.match_ups(spring.beside, spring.ground, include_degraded=True)
    exponents = pairs.set_index(["profile", "surface", "site", "time"]).viirs_angstrom
    assert exponents["thaw", "land"].isna().all()
    assert exponents["thaw", "ocean"].count()
    pd.testing.assert_series_equal(exponents["thaw", "ocean"], exponents["enhanced", "ocean"])
