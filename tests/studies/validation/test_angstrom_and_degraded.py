"""The Ångström exponent and degraded quality, against a search of whole swaths."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import aotflow
from aotflow.studies.validation.statistics import angstrom_table
from tests.studies.validation.test_match_ups import kilometres, readings_within, whole_swath
from tests.studies.validation.test_validate_command import validate
from tests.support.aeronet import site_table, write
from tests.support.outside import outside

pytestmark = pytest.mark.slow

NAMES = ["aot550", "angstrom_exponent", "angstrom_quality"]


@pytest.fixture(scope="module")
def fixed(arctic):
    return arctic.readings.query("not ship")


@pytest.fixture(scope="module")
def circles(arctic, fixed):
    """The pixels of `eps` within 27.5 km, by surface and site, where the site has two readings."""
    names = [*NAMES, "aot_quality", "surface_type"]
    pixels = whole_swath(arctic.swaths, "pixels", "eps", names).to_dataframe()
    pixels = pixels.rename(columns={"aot_quality": "quality"})
    found = {}
    for site, readings in fixed.groupby("site"):
        north, east = readings.latitude.iloc[0], readings.longitude.iloc[0]
        band = pixels[abs(pixels.latitude - north) < 0.3]
        near = band[kilometres(band, north, east) <= 27.5] if len(band) else band
        if len(near) and len(readings_within(readings, near.time.median(), 30)) >= 2:
            found["land", site] = near[near.surface_type == 1]
            found["ocean", site] = near[near.surface_type == 3]
    return found


@pytest.fixture(scope="module")
def blocks(arctic, fixed):
    """The 5×5 cells of `eps`, alike. Their quality is turned to the scale of the pixels."""
    cells = whole_swath(arctic.swaths, "cells", "eps", [*NAMES, "cell_quality", "land_or_ocean"])
    cells = cells.assign(
        quality=3 - cells.cell_quality, angstrom_quality=3 - cells.angstrom_quality
    )
    found = {}
    for site, readings in fixed.groupby("site"):
        distance = kilometres(cells, readings.latitude.iloc[0], readings.longitude.iloc[0])
        y, x = np.unravel_index(np.nanargmin(distance), distance.shape)
        if distance[y, x] < 100 and readings_within(readings, cells.time.values[y], 60):
            block = cells.isel(y=slice(max(y - 2, 0), y + 3), x=slice(max(x - 2, 0), x + 3))
            table = block.to_dataframe()
            found["land", site] = table[table.land_or_ocean == 0]
            found["ocean", site] = table[table.land_or_ocean == 1]
    return found


def expected(around, worst, fewest):
    """The count and mean AOT, and the mean exponent, of each match-up."""
    rows = {}
    for key, near in around.items():
        aot550 = near.aot550[near.quality <= worst]
        exponent = near.angstrom_exponent[near.angstrom_quality <= worst]
        if len(aot550) >= fewest:
            rows[key] = (
                len(aot550),
                aot550.mean(),
                exponent.mean() if len(exponent) >= fewest else np.nan,
            )
    return pd.DataFrame([*rows.values()], [*rows]).sort_index()


@pytest.mark.parametrize("store", ["sites", "swaths"])
@pytest.mark.parametrize(
    ("rule", "around", "fewest"), [("paper", "circles", 5), ("cells", "blocks", 7)]
)
def test_both_qualities_equal_brute_force(arctic, fixed, request, store, rule, around, fewest):
    counts = []
    for degraded in (False, True):
        table = expected(request.getfixturevalue(around), int(degraded), fewest)
        options = {"rule": rule, "profile": "eps", "include_degraded": degraded}
        found = aotflow.match_ups(getattr(arctic, store), fixed, **options)
        assert [*zip(found.surface, found.site, strict=True)] == [*table.index]
        viirs = found[["viirs_count", "viirs_aot550", "viirs_angstrom"]]
        np.testing.assert_allclose(viirs, table, rtol=1e-5)
        # The files were written with an exponent of 1.5.
        known = found.viirs_angstrom.notna()
        np.testing.assert_allclose(found.ground_angstrom[known], 1.5, atol=1e-3)
        counts.append((found.viirs_count.sum(), known.sum()))
    assert (np.diff(counts, axis=0) > 0).all()


def test_the_sea_is_compared_in_the_infrared_where_the_ground_has_it(arctic, fixed, tmp_path):
    pairs = aotflow.match_ups(arctic.sites, fixed, profile="eps", include_degraded=True).dropna()
    for surface, exponent in (("land", 1.5), ("ocean", 0.4)):
        pair = pairs[pairs.surface == surface].iloc[0]
        times = pair.time + pd.to_timedelta([0, 5], "min")
        table = site_table(times, 0.2, pair.site, pair.latitude, pair.longitude)
        table["AOD_1640nm"] = table.AOD_870nm * (870 / 1640) ** 0.4
        path = write(tmp_path / f"{surface}.lev20", table)
        found = aotflow.match_ups(arctic.sites, path, profile="eps", include_degraded=True)
        found = found.set_index("surface").ground_angstrom
        assert found[surface] == pytest.approx(exponent, abs=1e-3)


def test_the_infrared_exponent_of_a_real_file():
    path = outside("aeronet/20230101_20241231_Turlock_CA_USA.lev15")
    raw = pd.read_csv(path, skiprows=6).query("AOD_870nm > 0 and AOD_1640nm > 0")
    by_hand = np.log(raw.AOD_870nm / raw.AOD_1640nm) / np.log(1640 / 870)
    found = aotflow.read_aeronet(path).angstrom_870_1640.dropna()
    assert len(found)
    np.testing.assert_allclose(np.sort(found), np.sort(by_hand))


def test_readings_without_an_exponent_still_match(arctic, fixed):
    bare = fixed[["site", "time", "latitude", "longitude", "aot550"]]
    found, whole = (aotflow.match_ups(arctic.sites, readings) for readings in (bare, fixed))
    assert found.viirs_aot550.equals(whole.viirs_aot550)
    assert found.ground_angstrom.isna().all()


@pytest.mark.parametrize("rule", ["paper", "cells"])
def test_a_site_file_from_before_the_exponent_still_matches(arctic, fixed, tmp_path, rule):
    store = shutil.copytree(arctic.sites, tmp_path / "old.zarr")
    path = min(store.glob("kept/*/*/sites.nc"))  # the overpass goes on in the next day's
    kept = xr.load_dataset(path, engine="h5netcdf")
    kept["pixels_aot550_unscreened"] = kept.pixels_aot550_unscreened.isel(profile=0, drop=True)
    kept.drop_vars([name for name in kept if "angstrom" in name]).to_netcdf(path, engine="h5netcdf")
    options = {"rule": rule, "include_degraded": True}
    old, new = (aotflow.match_ups(each, fixed, **options) for each in (store, arctic.sites))
    assert old.viirs_aot550.equals(new.viirs_aot550)
    assert 0 < old.viirs_angstrom.count() < new.viirs_angstrom.count()


@pytest.mark.parametrize(
    ("bias", "spread", "result"), [(0.299, 0.599, "pass"), (-0.301, 0, "FAIL"), (0, 0.601, "FAIL")]
)
def test_only_the_ocean_has_a_requirement(bias, spread, result):
    viirs = [1 + bias - spread, 1 + bias, 1 + bias + spread, np.nan]
    pairs = pd.DataFrame({"viirs_angstrom": viirs * 2, "surface": np.repeat(["land", "ocean"], 4)})
    table = angstrom_table(pairs.assign(ground_angstrom=1.0, profile="p"), ["p"])
    assert table[["Surface", "N", "Result"]].values.tolist() == [
        ["land", 3, "no requirement"],
        ["ocean", 3, result],
    ]


def test_the_command_reports_the_exponent_and_the_quality(arctic, fixed, circles, tmp_path):
    ground = arctic.ground / "sites.txt"
    result = validate(
        arctic.sites, ground, "-o", tmp_path, "--profile", "eps", "--include-degraded"
    )
    assert "Ångström exponent, from high-quality or degraded retrievals" in result.stdout
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "at least 5 high-quality or degraded pixels" in page

    errors = [row[2] - 1.5 for key, row in expected(circles, 1, 5).iterrows() if key[0] == "ocean"]
    found = pd.read_csv(tmp_path / "angstrom.csv").set_index("Surface").loc["ocean"]
    assert found[["Accuracy", "Precision", "Accuracy limit", "Precision limit"]].tolist() == (
        pytest.approx([np.nanmean(errors), np.nanstd(errors, ddof=1), 0.3, 0.6], abs=1e-3)
    )
