"""What a run computes."""

import json
import shutil
from datetime import date

import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.core.bands import Platform
from aotflow.simulate import orbit
from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.cubes import assert_cube_holds, assert_same_boxes, filled_boxes
from tests.support.outside import VGAC_DAY, outside

pytestmark = pytest.mark.usefixtures("client")
MIDNIGHT = date(2015, 4, 12)  # when this day begins, the satellite is over the North Pacific


def high_aot(inputs, worst=0):
    pixels = aotflow.retrieve(aotflow.open_granules(inputs))
    return pixels.aot550.where(pixels.aot_quality <= worst).compute(scheduler="synchronous")


def test_the_cube_is_the_lazy_retrieval_binned(pristine, store):
    summary = aotflow.run(pristine, store)
    aot550 = high_aot(pristine)
    assert_cube_holds(store, aot550)
    assert (summary.ok, summary.days_written, summary.granules.used) == (True, list(THAW_DAYS), 12)
    assert summary.retrievals == aot550.count()


@pytest.mark.parametrize("cloud_mask", [True, False])
def test_kept_swaths_equal_the_lazy_ones_across_strips_seams_and_stretches(
    tmp_path, store, cloud_mask, monkeypatch
):
    monkeypatch.setattr("aotflow.core.scene._STRIP_PIXELS", 32 * 200)  # a block has 47 or 48 rows
    archive = simulate(tmp_path / "granules", overpass(THAW_DAYS[1])[-4:], cloud_mask=cloud_mask)
    aotflow.run(archive, store, keep="filled")
    assert {part.ndsi.encoding["chunksizes"] for part in aotflow.open_kept(store)} == {(32, 200)}
    kept = xr.concat([part.load() for part in aotflow.open_kept(store)], "y")
    lazy = aotflow.retrieve(aotflow.open_granules(archive)).compute(scheduler="synchronous")
    assert lazy.snow_adjacent.any()
    assert {"qf1", "aot550_filled", "ndsi", "suspended_matter"} <= {*kept} <= {*lazy}
    for name in kept.variables:
        np.testing.assert_array_equal(kept[name], lazy[name], err_msg=name)
    assert ("cloud_confidence" in json.loads(kept.aotflow_fallbacks)) != cloud_mask


def test_packaging_and_duplicates_change_nothing(tmp_path, store, archive, undisturbed):
    first, second = (overpass(day)[-4:] for day in THAW_DAYS[:2])
    for path in archive.glob("*d20150401*"):
        path.unlink()
    simulate(archive / "class", first, aggregate=3, packaged=False)
    simulate(archive / "again", second, aggregate=4)
    assert aotflow.run(archive, store).granules.used == 12
    assert_same_boxes(filled_boxes(store), undisturbed)


def test_profiles_run_together_equal_their_separate_runs(pristine, tmp_path, store, undisturbed):
    config = {"profiles": {"mine": {"base": "idps", "adjacency_radius": 5}}}
    aotflow.run(pristine, store, profile=["vra", "eps", "mine"], config=config)
    assert_same_boxes(filled_boxes(store, "eps"), undisturbed)
    for profile in ("vra", "mine"):
        aotflow.run(pristine, tmp_path / profile, profile=profile, config=config, end=THAW_DAYS[0])
        assert_same_boxes(
            filled_boxes(store, profile)[: np.datetime64(THAW_DAYS[0])],
            filled_boxes(tmp_path / profile),
        )


def test_pixels_belong_to_the_utc_day_of_their_scan(tmp_path, store):
    after_midnight = orbit.granule_numbers(MIDNIGHT).start
    archive = simulate(tmp_path / "granules", range(after_midnight - 2, after_midnight + 1))
    aot550 = high_aot(archive)
    assert np.unique(aot550.dropna("y", how="all").time.dt.day).tolist() == [
        MIDNIGHT.day - 1,
        MIDNIGHT.day,
    ]
    assert aotflow.run(archive, store).granules.used == 3
    assert_cube_holds(store, aot550)


def test_other_resolutions_and_degraded_pixels(pristine, store):
    aotflow.run(pristine, store, config={"grid": {"resolution": 1, "include_degraded": True}})
    assert aotflow.open_daily(store).sizes == {"time": 3, "lat": 180, "lon": 360}
    assert_cube_holds(store, high_aot(pristine, worst=1), resolution=1)


def test_gridding_from_high_quality_cells(pristine, store):
    aotflow.run(
        pristine, store, config={"grid": {"source": "cells"}}, keep="cells", end=THAW_DAYS[0]
    )
    cells = xr.concat([part.load() for part in aotflow.open_kept(store, "cells")], "y")
    assert cells.sizes == {"y": 24, "x": 25, "wavelength": 11}
    assert_cube_holds(store, cells.aot550.where(cells.cell_quality == 3))


def test_a_bbox_keeps_its_cells_exactly_and_skips_far_granules(pristine, store, undisturbed):
    summary = aotflow.run(pristine, store, bbox=(112, 56, 120, 59))
    _, lat, lon = map(undisturbed.index.get_level_values, range(3))
    assert_same_boxes(
        filled_boxes(store), undisturbed[(lat > 56) & (lat < 59) & (lon > 112) & (lon < 120)]
    )
    assert summary.granules.skipped["outside the bbox"] >= 3


def test_a_bbox_may_cross_the_date_line(tmp_path, store):
    archive = simulate(tmp_path / "granules", [orbit.granule_numbers(MIDNIGHT).start])
    aotflow.run(archive, store, bbox="178,-80,-178,80")
    longitudes = filled_boxes(store).index.get_level_values(2)
    assert (longitudes.min(), longitudes.max(), abs(longitudes).min()) == (
        -179.875,
        179.875,
        178.125,
    )


@pytest.mark.parametrize("options", [{}, {"bbox": (0, 0, 1, 1)}], ids=["night", "outside the bbox"])
def test_skipped_granules_are_dropped_before_their_bands_are_read(tmp_path, store, options):
    granule = overpass(THAW_DAYS[0])[0] + (0 if options else 36)
    archive = simulate(tmp_path / "granules", [granule], packaged=False)
    for path in archive.glob("SVM*"):
        path.write_bytes(b"")
    summary = aotflow.run(archive, store, **options)
    assert (summary.ok, [*summary.granules.skipped]) == (
        True,
        ["outside the bbox" if options else "night"],
    )
    assert aotflow.open_daily(store).aot550_mean.isnull().all()


def test_platforms_share_a_day_only_when_asked(archive, tmp_path, store):
    simulate(archive, [overpass(THAW_DAYS[0])[-3] + 36], platform=Platform.NOAA20)
    with pytest.raises(aotflow.InputError, match=r"NOAA-20 and S-NPP.*--merge-platforms"):
        aotflow.run(archive, store)
    assert not store.exists()
    day = {"end": THAW_DAYS[0]}
    apart = [
        aotflow.run(archive, tmp_path / name, platform=name, **day).retrievals
        for name in ("npp", "j01")
    ]
    assert min(apart) > 0
    assert aotflow.run(archive, store, merge_platforms=True, **day).retrievals == sum(apart)


def test_the_store_opens_with_plain_xarray_and_says_how_it_was_made(pristine, store, recwarn):
    aotflow.run(pristine, store, end=THAW_DAYS[0])
    assert "water_vapor: default of 2 cm" in str(recwarn.pop(UserWarning).message)
    cube = xr.open_zarr(store)
    cube = cube.sel(time=slice(cube.valid_time_start, cube.valid_time_stop))
    assert cube.complete.all()
    cube = cube.drop_vars("complete")
    xr.testing.assert_equal(cube, aotflow.open_daily(store))
    assert (cube.lat[0], cube.lon[0], cube.aot550_count.dtype) == (-89.875, -179.875, np.int32)
    assert (cube.aotflow_format_version, cube.aotflow_version) == (2, aotflow.__version__)
    assert json.loads(cube.aotflow_settings)["profiles"]["eps"]["m1_std_limit"] == 0.004
    assert json.loads(cube.aotflow_fallbacks)["ozone"] == "default of 0.3 atm-cm"
    assert {"simulated", "aotflow_tables", "Conventions"} <= cube.attrs.keys()


def test_the_real_daytime_file(tmp_path, store):
    path = shutil.copy(outside(VGAC_DAY), tmp_path)
    pixels = aotflow.retrieve(aotflow.open_granules(path)).compute()
    summary = aotflow.run(path, store)
    assert {"cloud_confidence", "surface_type", "wind_speed"} <= summary.fallbacks.keys()
    assert_cube_holds(store, pixels.aot550.where(pixels.aot_quality == 0))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_reflective_bands_may_be_left_out_at_night_but_not_by_day(tmp_path, store):
    first = overpass(THAW_DAYS[0])[0]
    archive = simulate(tmp_path / "granules", [first, first + 1, first + 36], packaged=False)
    for path in sorted(archive.glob("SVM01*"))[1:]:
        path.unlink()
    counts = aotflow.run(archive, store).granules
    assert (counts.used, counts.skipped, len(counts.failed)) == (1, {"night": 1}, 1)
