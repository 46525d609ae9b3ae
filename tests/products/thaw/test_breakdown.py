"""The breakdown of the thaw's cube, whose land is known only once the store is solved."""

import shutil

import numpy as np
import pandas as pd
import pytest

import aotflow
from aotflow.products.thaw.results import PlaceResults
from aotflow.store.folder import Folder
from aotflow.store.snapshot import Snapshot
from aotflow.thaw.retrieval import Fate
from tests.support import breakdown
from tests.support.cubes import loaded, plain_days
from tests.support.processes import call
from tests.support.runs import COARSE, run, run_without_breakdown

pytestmark = pytest.mark.slow

# The gains thicken the clean air. The limits make `enhanced` lose pixels to every cause.
STRICT = COARSE | {
    "selection": {"low_sun_zenith": 42, "soil_index": 0.5, "bright_index": 0.46, "bright_m11": 0},
    "gains": {"npp": dict.fromkeys(("M01", "M02", "M03"), 1.07)},
    "plumes": {"land_veil": 0.01, "land_smoke_ratio": 0.8, "sea_veil": 0.01},
    "profiles": {base + "_": {"base": base, "aot_max": 0.25} for base in ("thaw", "enhanced")},
}


def test_learned_land_has_its_fits_and_all_else_what_enhanced_found(summer, region, store):
    call(run, summer, store, STRICT, profile="thaw_", **region)
    results = PlaceResults(Snapshot(Folder.at(store)))
    fields = ["place", "time", "fate", "aot550", "clear_pixels"]
    fits = pd.DataFrame(results.near(50.5, 138.5, 600)[fields].tolist(), columns=fields)
    pixels = breakdown.pixel_table(summer, "enhanced_", STRICT).reset_index(drop=True)
    pixels = pixels[pixels.latitude.between(49, 52) & pixels.longitude.between(135, 142)]
    row, column = (np.floor(pixels[axis].astype(float) * 10) for axis in ("latitude", "longitude"))
    place = (row + 900) * 3600 + column + 1800
    is_learned = place.isin(fits.place[fits.fate != Fate.NO_HISTORY]) & pixels.clear_land

    given = breakdown.columns(pixels)
    for of_land in (given[is_learned], given[~is_learned & pixels.clear_land]):
        assert of_land[["out_of_range", "bright_or_bare", "low_sun"]].any().all()
        assert of_land[["aot550_land", "angstrom_exponent"]].count().all()
    assert given[["dust", "smoke"]].any().all()
    given.loc[is_learned, ["aot550_land", "angstrom_exponent"]] = np.nan
    given.loc[is_learned, ["out_of_range", "bright_or_bare", "doubtful_fit"]] = False
    given.loc[is_learned, "low_sun"] = pixels.daylight[is_learned] == 1

    # A kept fit counts once for each of its pixels.
    kept = fits[fits.fate == Fate.KEPT]
    kept = kept.loc[kept.index.repeat(kept.clear_pixels)]
    latitude, longitude = results.places.centre(kept.place.values)
    fitted = kept.assign(aot550_land=kept.aot550, latitude=latitude, longitude=longitude)
    fitted[[*given.select_dtypes(bool)]] = False
    where = ["time", "latitude", "longitude"]
    both = pd.concat([given.join(pixels[where]), fitted], ignore_index=True)
    expected = breakdown.binned(both[[*given]], breakdown.by_box(both, 2.5))
    assert expected.aot550_ocean_count.any()
    breakdown.assert_holds(loaded(store), expected)


@pytest.mark.filterwarnings("ignore:.*fewer than 8", "ignore:.*mixes versions")
def test_days_that_were_gathered_without_it_are_solved_without_it(
    summer, region, store, solved_cube, tmp_path
):
    call(run_without_breakdown, summer, store, profile="thaw", end="2015-06-12", **region)
    untouched = shutil.copytree(store, tmp_path / "untouched.zarr")
    call(aotflow.solve, untouched, redo=True)
    assert not {*breakdown.NAMES} & {*loaded(untouched)}

    call(run, summer, store, profile="thaw", start="2015-06-13", **region)
    for cube in (loaded(store), plain_days(store, "2015-06-01", "2015-09-30")):
        np.testing.assert_allclose(cube.aot550_mean, solved_cube.aot550_mean, atol=1e-6)
        for name in breakdown.NAMES:
            assert cube[name][:3].isnull().all(), name
            np.testing.assert_allclose(cube[name][3:], solved_cube[name][3:], atol=1e-6)
