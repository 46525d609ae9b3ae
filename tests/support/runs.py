"""Runs in processes of their own, on a grid that is coarse enough to compare whole."""

from unittest import mock

import xarray as xr

import aotflow
import aotflow.products.thaw.solve  # now, or it would import the names that are patched below
from aotflow.core.variables import count
from aotflow.grids import daily
from aotflow.products.aerosol import job
from aotflow.products.thaw import job as thaw_job
from aotflow.products.thaw import tables
from tests.support.cubes import loaded, plain_days

COARSE = {"grid": {"resolution": 2.5}}


def run(inputs, store, config=COARSE, **options):
    return aotflow.run(inputs, store, config=config, **options)


def run_later_release(inputs, store, **options):
    """Like a release that changes the retrieval, and gives the cube one more count."""
    terms = daily.screening_terms

    def more_terms(pixels):
        return terms(pixels) | {"sunlit_count": pixels["clear_land"]}

    variables = daily.SCREENING_VARIABLES | {"sunlit_count": count("a new count")}
    with (
        mock.patch.object(job, "ALGORITHM_VERSION", job.ALGORITHM_VERSION + 1),
        mock.patch.multiple(daily, SCREENING_VARIABLES=variables, screening_terms=more_terms),
    ):
        return run(inputs, store, **options)


def run_without_breakdown(inputs, store, **options):
    """Like a release from before the cube had its `BREAKDOWN_VARIABLES`."""
    of_thaw = {
        k: v for k, v in thaw_job.CUBE_VARIABLES.items() if k not in daily.BREAKDOWN_VARIABLES
    }
    file_of = tables.file_of
    with (
        mock.patch.object(job, "ALGORITHM_VERSION", job.ALGORITHM_VERSION - 1),
        mock.patch.object(daily, "BREAKDOWN_VARIABLES", {}),
        mock.patch.object(thaw_job, "CUBE_VARIABLES", of_thaw),
        mock.patch.object(tables, "file_of", lambda all: file_of(t for t in all if t.key >= -1)),
    ):
        return run(inputs, store, **options)


def assert_is_cube(store, expected, **options):
    """Both aotflow and plain xarray find exactly the expected cube."""
    xr.testing.assert_allclose(loaded(store, **options), expected, atol=1e-6)
    for year in expected.groupby("time.year").groups:
        days = expected.sel(time=str(year))
        first, last = days.time.values[[0, -1]].astype("M8[D]")
        xr.testing.assert_allclose(plain_days(store, first, last, **options), days, atol=1e-6)


def assert_only_whole_days(store, expected):
    """Whatever days aotflow and plain xarray show are as expected. Returns aotflow's count."""
    if not (store / "zarr.json").exists():  # no run has got as far as making the cube
        return 0
    first, last = expected.time.values[[0, -1]].astype("M8[D]")
    for cube in (plain_days(store, first, last), loaded(store)):
        assert cube.indexes["time"].is_unique
        xr.testing.assert_allclose(cube, expected.sel(time=cube.time), atol=1e-6)
    return cube.sizes["time"]
