"""Scenes, pixels and cells that were masked, cut, extended, chunked or saved."""

from functools import cache

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import example, given, settings

import aotflow
from aotflow.aerosol.cells import CELL_INPUTS
from aotflow.aerosol.retrieval import Retrieval
from aotflow.config import load_settings
from aotflow.core.scene import SCENE_VARIABLES, Swath
from tests.support.breakdown import assert_holds, binned, by_box, columns
from tests.support.habits import ALL_HABITS, habits, handled
from tests.support.scenes import LAND, SEA, SNOW, paint, retrieved, scene
from tests.support.snow import snow_scene

SHAPE = (24, 26)
RESOLUTION = 10
few = settings(max_examples=12)


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@cache
def coast():
    """Land, sea and snow, over several boxes and across midnight, in one unbroken run."""
    random = np.random.default_rng(0)
    field = paint(scene(LAND, SHAPE), (slice(None), slice(17, None)), SEA)
    paint(field, (slice(3, 5), slice(2, 4)), SNOW)
    for name in ("M01", "M02", "M03", "M04", "M05"):
        field[name] *= random.normal(1.05, 0.004, SHAPE)
    field["M11"].values[random.random(SHAPE) < 0.05] = 0.28  # bare or bright
    field["latitude"] += np.arange(SHAPE[0])[:, None]
    field["longitude"] += np.arange(SHAPE[1])
    time = np.datetime64("2015-05-19T23:59:59.9", "ns") + np.arange(SHAPE[0]) * 10**7
    return field.assign_coords(time=("y", time)).set_coords(["latitude", "longitude"])


@cache
def pixels_of_coast():
    return retrieved(coast())


def plain(dataset):
    return dataset.compute().transpose("y", "x", ...)


@few
@given(habits)
@example(ALL_HABITS)
def test_retrieve_equals_the_numpy_kernel_on_the_whole_scene(chosen):
    field = handled(coast(), "M03", chosen)
    found, field = plain(aotflow.retrieve(field)), plain(field)
    arrays = {
        name: field[name].fillna(variable.missing).values.astype(variable.dtype, order="C")
        for name, variable in SCENE_VARIABLES.items()
        if name in field.variables
    }
    defaults = load_settings(None)
    eps = defaults.profile("eps")
    expected = Retrieval(Swath(arrays, field.time.values), defaults, [eps]).pixels(eps)
    for name in ("aot550", "aot_quality", "snow", "snow_adjacent", "loss_cause"):
        np.testing.assert_array_equal(found[name], expected[name], name)
    assert found.aot550.notnull().any()
    assert found.aot550.where(field.M03.isnull() & (field.surface_type == 1)).isnull().all()
    if "mine" in field:
        np.testing.assert_array_equal(found.mine, field.mine)


@few
@given(habits)
@example(ALL_HABITS)
def test_snow_cover_equals_the_ndsi(chosen):
    swir = np.random.default_rng(0).uniform(0.05, 0.2, (9, 10))
    field = handled(snow_scene(I03=swir), "I03", chosen)
    found, field = plain(aotflow.snow_cover(field)), plain(field)
    ndsi = (field.I01 - field.I03) / (field.I01 + field.I03)
    cover = found.NDSI_Snow_Cover.where(found.NDSI_Snow_Cover <= 100)
    np.testing.assert_allclose(cover, 100 * ndsi, atol=0.51)
    assert ("mine" in found) == ("mine" in field)


def trimmed_means(cell):
    """One cell by the users guide's figure 2, from a table of its pixels."""
    seen = cell[cell.observed == 1]
    is_sea = seen.surface_type == 3
    own = seen[is_sea if 2 * is_sea.sum() > len(seen) else ~is_sea].dropna(subset="aot550")
    high = own[own.aot_quality == 0]
    chosen = high if len(high) > 16 else own[own.aot_quality <= 1]
    if (count := len(chosen)) >= 16:
        chosen = chosen.sort_values("aot550", kind="stable")[count // 5 : count - 2 * count // 5]
    return {"aot550": chosen.aot550.mean(), "pixel_count": len(chosen), "mine": chosen.mine.mean()}


@few
@given(habits)
@example(ALL_HABITS)
def test_aggregate_equals_pandas(chosen):
    pixels = handled(pixels_of_coast()[[*CELL_INPUTS]], "aot550", chosen)
    found = aotflow.aggregate(pixels).compute()
    table = plain(pixels).drop_vars(["y", "x"], errors="ignore").to_dataframe(["y", "x"])
    table = table.reindex(columns=table.columns.union(["mine"]))
    by_cell = table.groupby([table.index.get_level_values(axis) // 8 for axis in "yx"])
    expected = pd.DataFrame([trimmed_means(cell) for _, cell in by_cell])
    for name in ("aot550", "pixel_count", *({"mine"} & {*pixels})):
        np.testing.assert_allclose(found[name].values.ravel(), expected[name], atol=1e-6)


@few
@given(habits)
@example(ALL_HABITS)
def test_grid_daily_of_pixels_equals_pandas(chosen):
    pixels = handled(pixels_of_coast().drop_dims("wavelength"), "aot550", chosen)
    cube = aotflow.grid_daily(pixels, resolution=RESOLUTION).compute()
    table = plain(pixels).to_dataframe()
    table = table.astype({name: float for name in table if table[name].dtype == np.uint8})
    flags = [name for name in table if pixels_of_coast().get(name, table[name]).dtype == bool]
    table[flags] = table[flags] == 1
    accepted = (table.aot_quality == 0) & table.aot550.notna()
    given = columns(table)
    given["angstrom_exponent"] = given.angstrom_exponent.where(accepted)
    given["aot550"] = table.aot550.where(accepted)
    given[["snow", "clear_land"]] = table[["snow", "clear_land"]]
    if "mine" in table:
        given["mine"] = table.mine.where(accepted)
    expected = binned(given, by_box(table, RESOLUTION))
    assert expected.aot550_count.sum()
    assert_holds(cube, expected)


@few
@given(habits)
@example(ALL_HABITS)
def test_grid_daily_of_cells_equals_pandas(chosen):
    cells = aotflow.aggregate(pixels_of_coast()).drop_dims("wavelength").compute()
    cells = handled(cells, "aot550", chosen)
    cube = aotflow.grid_daily(cells, resolution=RESOLUTION, quality="degraded").compute()
    table = plain(cells).to_dataframe()
    given = table[[name for name in ("aot550", "mine") if name in table]]
    given = given.where((table.cell_quality >= 2) & table.aot550.notna(), axis=0)
    assert_holds(cube, binned(given, by_box(table, RESOLUTION)))


@pytest.mark.parametrize(
    "selection",
    [
        {"y": 12},
        {"x": 9},
        {"y": 12, "x": 9},
        {"y": xr.DataArray([1, 20, 12], dims="site"), "x": xr.DataArray([20, 9, 9], dims="site")},
    ],
    ids=["row", "column", "pixel", "points"],
)
def test_single_rows_and_points_are_gridded(selection):
    pixels = pixels_of_coast().isel(selection)
    cube = aotflow.grid_daily(pixels, resolution=RESOLUTION)
    assert cube.aot550_count.sum() == (pixels.aot_quality == 0).sum() > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda pixels: aotflow.aggregate(pixels.isel(y=0)), r"lacks y.*isel\(y=\[5\]\)"),
        (lambda pixels: aotflow.aggregate(pixels.aot550), "not a DataArray"),
        (lambda pixels: aotflow.retrieve(coast().M01), "not a DataArray"),
        (lambda pixels: aotflow.grid_daily(coast()), "lacks aot550, aot_quality"),
        (lambda pixels: aotflow.grid_daily(pixels.drop_vars("time")), "lacks time"),
        (lambda pixels: aotflow.grid_daily(pixels.isel(y=[])), "No pixel has a time"),
        (lambda pixels: aotflow.grid_daily(pixels, quality="best"), "'high' or 'degraded'"),
        (lambda pixels: aotflow.grid_daily(pixels, resolution=0.7), "must divide 180"),
        (lambda pixels: aotflow.grid_daily(pixels, variables="nsdi"), "Did you mean 'ndsi'"),
        (lambda pixels: aotflow.grid_daily(pixels, variables="aot"), "several wavelengths"),
        (lambda pixels: aotflow.grid_daily(pixels.assign(dust=1)), "its own dust_count"),
    ],
)
def test_what_cannot_work_is_refused_with_a_remedy(call, message):
    with pytest.raises(aotflow.AotflowError, match=message):
        call(pixels_of_coast())


@pytest.mark.parametrize("function", [aotflow.aggregate, aotflow.grid_daily])
def test_a_variable_that_cannot_be_averaged_is_named(function):
    with pytest.warns(UserWarning, match="remark cannot be averaged"):
        function(pixels_of_coast().assign(remark="hazy"))


def test_a_variable_that_the_result_has_too_is_named():
    with pytest.warns(UserWarning, match="has its own ndsi"):
        aotflow.retrieve(coast().assign(ndsi=0.5))
