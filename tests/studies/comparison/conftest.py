from datetime import date
from types import SimpleNamespace

import pytest
import xarray as xr

import aotflow
from aotflow.store.folder import Folder
from tests.support.archives import overpass, simulate

DAYS = [date(2015, 4, 1), date(2015, 4, 20)]
BBOX = (100, 31, 125, 61)
OWN = {"mild": {"ndsi_threshold": 0.16, "m1_std_limit": 0.03}}
KEPT = [
    "aot_quality",
    "aot550_unscreened",
    "quality_unscreened",
    "clear_land",
    "cirrus",
    "snow",
    "snow_ice",
    "snow_adjacent",
    "inhomogeneous",
    "ndsi",
    "m1_std",
    "M15",
    "surface_type",
]


@pytest.fixture(scope="package")
def study(tmp_path_factory):
    """A regional store, resumed with its profiles in another order, and its pixels."""
    folder = tmp_path_factory.mktemp("comparison")
    archive = simulate(folder / "granules", [g for day in DAYS for g in overpass(day, 38, 57)])
    store, names = folder / "<i>=thaw&.zarr", ["mild", "vra", "eps"]
    for day, order in zip(DAYS, (names, names[::-1]), strict=True):
        aotflow.run(
            archive,
            store,
            profile=order,
            config={"profiles": OWN},
            start=day,
            end=day,
            bbox=BBOX,
            keep="pixels",
        )
    pixels = {
        name: xr.concat([kept[KEPT].load() for kept in aotflow.open_kept(store, profile=name)], "y")
        for name in names
    }
    north, east = pixels["eps"]["latitude"].values, pixels["eps"]["longitude"].values
    inside = (east >= BBOX[0]) & (north >= BBOX[1]) & (east <= BBOX[2]) & (north <= BBOX[3])
    return SimpleNamespace(
        archive=archive,
        store=store,
        folder=Folder.at(store),
        days=DAYS,
        bbox=BBOX,
        pixels=pixels,
        inside=inside,
    )
