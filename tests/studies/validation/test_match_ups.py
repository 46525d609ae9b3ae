"""Match-ups against a brute-force search of whole swaths."""

import statistics

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import aotflow
from aotflow.store.folder import Folder
from aotflow.studies.validation.matching import match
from aotflow.studies.validation.removal import removal_table
from aotflow.studies.validation.statistics import statistics_by

SPHERE = pyproj.Geod(a=6371e3, b=6371e3)
KEYS = ["profile", "surface", "site"]
VALUES = ["viirs_aot550", "viirs_count", "ground_aot550", "ground_count"]


def kilometres(swath, north, east):
    here = np.ones(swath.latitude.shape)
    return SPHERE.inv(swath.longitude, swath.latitude, east * here, north * here)[2] / 1000


def whole_swath(store, kind, profile, names):
    granules = [granule[names].load() for granule in aotflow.open_kept(store, kind, profile)]
    return xr.concat(granules, "y")


def readings_within(readings, time, minutes):
    return readings.aot550[abs(readings.time - time) <= pd.Timedelta(minutes=minutes)].tolist()


def pixels_and_readings(arctic):
    """For each site: every pixel within 27.5 km, by profile, and the readings of the overpass."""
    names = ["aot550", "aot_quality", "surface_type", "snow", "snow_adjacent", "inhomogeneous"]
    flat = {
        profile: whole_swath(arctic.swaths, "pixels", profile, names).to_dataframe()
        for profile in ("vra", "eps")
    }
    latitude = flat["vra"].latitude.values
    for site, readings in arctic.readings.groupby("site"):
        place = readings.iloc[0]
        if place.ship:
            overhead = np.nanargmin(kilometres(flat["vra"], place.latitude, place.longitude))
            place = readings.loc[abs(readings.time - flat["vra"].time.iloc[overhead]).idxmin()]
        band = np.flatnonzero(abs(latitude - place.latitude) < 0.3)
        distance = kilometres(flat["vra"].iloc[band], place.latitude, place.longitude)
        if (distance <= 27.5).any():
            time = flat["vra"].time.iloc[band[np.nanargmin(distance)]]
            near = {name: pixels.iloc[band[distance <= 27.5]] for name, pixels in flat.items()}
            if len(ground := readings_within(readings, time, 30)) >= 2:
                yield site, near, ground


@pytest.fixture(scope="module")
def circles(arctic):
    return [*pixels_and_readings(arctic)]


@pytest.fixture(scope="module")
def expected(circles):
    rows = []
    for site, near, ground in circles:
        for profile, pixels in near.items():
            for surface, code in (("land", 1), ("ocean", 3)):
                high = pixels[(pixels.aot_quality == 0) & (pixels.surface_type == code)]
                if len(high) >= 5:
                    means = statistics.fmean(high.aot550), len(high), statistics.fmean(ground)
                    rows.append(
                        (profile, surface, site, *means, len(ground), high.time.dt.day.nunique())
                    )
    return pd.DataFrame(rows, columns=[*KEYS, *VALUES, "days"])


def assert_same(found, expected):
    found, expected = (
        table.astype({"profile": str}).set_index(KEYS)[VALUES].sort_index()
        for table in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9)


@pytest.mark.parametrize("store", ["sites", "swaths"])
def test_the_papers_rule_equals_brute_force(arctic, expected, store):
    found = aotflow.match_ups(getattr(arctic, store), arctic.ground)
    assert_same(found, expected)
    assert "simulated" in found.attrs
    # The hard cases are among them.
    assert (expected.days == 2).any()
    assert {179.95, -180} <= {*found.longitude}
    assert found.latitude.max() > 89.8
    assert "Cruise_15_0" in {*found.site}
    assert {*found.surface} == {"land", "ocean"}


def test_the_statistics_equal_brute_force(arctic, expected):
    table = statistics_by(aotflow.match_ups(arctic.sites, arctic.readings))
    assert len(table) == 4
    for surface, profile, *found in table.values:
        own = expected[(expected.surface == surface) & (expected.profile == profile)]
        viirs, ground = own.viirs_aot550.tolist(), own.ground_aot550.tolist()
        errors = [above - below for above, below in zip(viirs, ground, strict=True)]
        limits = [0.05 + 0.15 * aot if surface == "land" else 0.03 + 0.05 * aot for aot in ground]
        assert found == pytest.approx(
            [
                len(errors),
                statistics.fmean(errors),
                statistics.stdev(errors),
                statistics.fmean(error**2 for error in errors) ** 0.5,
                statistics.correlation(viirs, ground),
                100 * statistics.fmean(np.abs(errors) <= limits),
            ]
        )


def test_day_by_day_gives_the_same_match_ups_as_the_whole_period(arctic, expected):
    parts = [
        aotflow.match_ups(arctic.sites, arctic.readings, start=day, end=day) for day in arctic.days
    ]
    assert [{*part.time.dt.date} for part in parts] == [{day} for day in arctic.days]
    assert_same(pd.concat(parts), expected)


def test_a_box_across_the_date_line_and_a_profile_select(arctic, expected):
    found = aotflow.match_ups(arctic.sites, arctic.readings, bbox="179,0,-179,89", profile="eps")
    inside = arctic.readings.query("abs(longitude) >= 179 and latitude <= 89").site
    assert_same(found, expected[expected.site.isin(inside) & (expected.profile == "eps")])


def test_the_match_ups_removed_by_each_test_equal_brute_force(arctic, circles):
    left = np.zeros(4, int)
    for _, near, _ in circles:
        old, new = near["vra"], near["eps"]
        high = (old.aot_quality == 0) & (old.surface_type == 1)
        for step, flag in enumerate([False, new.snow, new.snow_adjacent, new.inhomogeneous]):
            high = high & np.logical_not(flag)
            left[step] += high.sum() >= 5
    table = removal_table(match(Folder.at(arctic.sites), arctic.readings).trials)
    assert table.Test.tolist() == ["none", "snow", "adjacency", "homogeneity"]
    assert table.Left.tolist() == left.tolist()
    assert table.Removed.tolist() == [0, *-np.diff(left)]
    assert left[-1] < left[0]


@pytest.fixture(scope="module")
def expected_blocks(arctic):
    rows = []
    for profile in ("vra", "eps"):
        names = ["aot550", "cell_quality", "land_or_ocean"]
        cells = whole_swath(arctic.swaths, "cells", profile, names)
        for site, readings in arctic.readings.query("not ship").groupby("site"):
            distance = kilometres(cells, readings.latitude.iloc[0], readings.longitude.iloc[0])
            y, x = np.unravel_index(np.nanargmin(distance), distance.shape)
            ground = readings_within(readings, cells.time.values[y], 60)
            block = np.s_[max(y - 2, 0) : y + 3, max(x - 2, 0) : x + 3]
            aot550, quality, kind = (cells[name].values[block] for name in names)
            for code, surface in enumerate(("land", "ocean")):
                high = aot550[(quality == 3) & (kind == code)].tolist()
                if len(high) >= 7 and ground and distance[y, x] < 100:
                    means = statistics.fmean(high), len(high), statistics.fmean(ground)
                    rows.append((profile, surface, site, *means, len(ground)))
    return pd.DataFrame(rows, columns=[*KEYS, *VALUES])


@pytest.mark.parametrize("store", ["sites", "swaths"])
def test_the_5_by_5_rule_equals_brute_force(arctic, expected_blocks, store):
    readings = arctic.readings.query("not ship")
    found = aotflow.match_ups(getattr(arctic, store), readings, rule="cells")
    assert len(found) > 50
    assert_same(found, expected_blocks)


def test_a_ship_under_a_cell_is_matched_with_it(arctic):
    names = ["aot550", "cell_quality", "land_or_ocean"]
    cells = whole_swath(arctic.swaths, "cells", "eps", names).to_dataframe()
    cell = cells.query("cell_quality == 3 and land_or_ocean == 1").iloc[-1]
    time = (cell.time + pd.Timedelta(minutes=29)).tz_localize("UTC").tz_convert("Asia/Tokyo")
    reading = pd.DataFrame([{**cell, "site": "ship", "time": time, "aot550": 0.5}])
    found = aotflow.match_ups(arctic.swaths, reading, rule="ship", profile="eps")
    assert found[VALUES].values.tolist() == [[cell.aot550, 1, 0.5, 1]]


def test_a_site_that_the_run_did_not_list_is_left_out_and_not_half_matched(arctic, expected):
    site = expected.site[0]
    moved = arctic.readings.copy()
    moved.loc[moved.site == site, "latitude"] -= 0.1
    with pytest.warns(UserWarning, match=f"kept no pixels around them: {site}. Run again"):
        found = aotflow.match_ups(arctic.sites, moved)
    assert_same(found, expected[expected.site != site])


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda table: table.assign(daily_average=True), {}, "only daily averages"),
        (lambda table: table[:0], {}, "no valid reading"),
        (lambda table: table, {"start": "2016-01-01"}, "no complete day in the period"),
        (
            lambda table: table.assign(time=table.time + pd.Timedelta(days=100)),
            {},
            r"days \(2015-06-12 to 2015-06-13\); the readings run from 2015-09-20",
        ),
        (lambda table: table[table.latitude == 0], {}, "no retrieved pixels near a site"),
        (
            lambda table: table.assign(time=table.time + pd.Timedelta(hours=8)),
            {},
            "2 or more readings within ±30 minutes",
        ),
        (lambda table: table[table.ship], {"rule": "ship"}, "enough high-quality cells"),
    ],
)
def test_no_match_ups_are_explained(arctic, change, options, cause):
    with pytest.warns(UserWarning, match=f"There are no match-ups: .*{cause}"):
        found = aotflow.match_ups(arctic.sites, change(arctic.readings), **options)
    assert found.empty
    assert "viirs_aot550" in found
