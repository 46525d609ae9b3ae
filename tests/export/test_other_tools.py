"""NCO, CDO and GDAL give xarray's numbers from every kind of export."""

import functools
import json
import re
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr

import aotflow
from aotflow.export.files import export_files
from aotflow.export.request import Request
from aotflow.products.snow.run import run_snow
from aotflow.simulate.archive import archive_writer, write_archive
from aotflow.store.folder import Folder
from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.runs import COARSE

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not all(map(shutil.which, ("ncra", "cdo", "gdalinfo"))), reason="needs NCO, CDO and GDAL"
    ),
]

GRIDS = ["aot days", "aot months", "aot seasons", "aot assimilation", "nasa days"]
SWATHS = ["aot pixels", "aot cells", "noaa swaths"]
# NASA's layouts, with the group that holds their images.
GROUPS = {
    "nasa swaths": "SnowData",
    "nasa tiles": "HDFEOS/GRIDS/VIIRS_Grid_IMG_2D/Data Fields",
    "nasa cmg": "HDFEOS/GRIDS/VIIRS_Daily_SnowCover_CMG/Data Fields",
}


@pytest.fixture(scope="module")
def export(tmp_path_factory, client):
    """Exports "STORE WHAT" into a folder, or into the file `name`, and returns the files."""
    folder = tmp_path_factory.mktemp("tools")
    archive = simulate(folder / "bands", [overpass(day)[1] for day in THAW_DAYS], sampling=8)
    aotflow.run(archive, folder / "aot", keep=["pixels", "cells"], config=COARSE)
    writer = archive_writer("sdr", imagery=True, packaged=True, cloud_mask=True)
    write_archive(folder / "imagery", overpass(THAW_DAYS[0])[-2:-1], writer, sampling=16)
    run_snow(folder / "imagery", folder / "nasa", keep=["swaths", "tiles", "cmg"], config=COARSE)
    run_snow(folder / "imagery", folder / "noaa", algorithm="noaa", keep="swaths", config=COARSE)

    @functools.cache
    def export(kind, name=""):
        store, what = kind.split()
        output = folder / f"{store}-{what}{name}"
        return [*export_files(Request(Folder.at(folder / store), what, output))]

    return export


def fullest(paths):
    return max(paths, key=lambda path: path.stat().st_size)


def tool(*command):
    result = subprocess.run([*map(str, command)], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


class Image(NamedTuple):
    """What xarray makes of a variable's first image."""

    mean: float
    valid_mean: float  # without the codes that NASA's layouts keep outside `valid_range`
    storage: tuple[str, bool]  # its type, and whether it has a fill value


@functools.cache
def images(path, group=None):
    dataset = xr.load_dataset(path, group=group, decode_timedelta=False)
    dataset = dataset.isel(time=0) if "time" in dataset.dims else dataset
    found = {}
    for name, array in dataset.items():
        if array.ndim == 2:
            limits = array.attrs.get("valid_range", (-np.inf, np.inf))
            lowest, highest = np.multiply(limits, array.encoding.get("scale_factor", 1))
            valid = array.where((array >= lowest) & (array <= highest)) if group else array
            means = (float(each.mean(dtype=float)) for each in (array, valid))
            storage = (np.dtype(array.encoding["dtype"]).name, "_FillValue" in array.encoding)
            found[name] = Image(*means, storage)
    assert any(image.storage[1] and image.valid_mean > 0 for image in found.values())
    return found


@pytest.mark.parametrize("kind", [*GRIDS, *SWATHS, *GROUPS])
def test_nco_averages_each_image_as_xarray_does(export, tmp_path, kind):
    path, group = fullest(export(kind)), GROUPS.get(kind)
    tool("ncwa", path, tmp_path / "mean.nc")
    found = xr.load_dataset(tmp_path / "mean.nc", group=group, decode_times=False)
    for name, image in images(path, group).items():
        is_rounded = "float" not in image.storage[0]  # NCO keeps a variable's type
        expected = pytest.approx(image.mean, rel=1e-5, abs=0.5 * is_rounded, nan_ok=True)
        assert float(found[name]) == expected, name


@pytest.mark.parametrize("kind", GRIDS)
def test_nco_and_cdo_join_and_average_periods_as_xarray_does(export, tmp_path, kind):
    paths, (whole,) = export(kind), export(kind, ".nc")
    expected = xr.load_dataset(whole, decode_timedelta=False)
    means = [name for name, array in expected.items() if array.dtype.kind == "f"]
    for name, command in {
        "ncrcat": ["ncrcat", *paths],
        "mergetime": ["cdo", "-s", "mergetime", *paths],
    }.items():
        tool(*command, tmp_path / name)
        joined = xr.load_dataset(tmp_path / name, engine="netcdf4", decode_timedelta=False)
        xr.testing.assert_equal(joined[means], expected[means])
    for name, command in {
        "ncra": ["ncra", *paths],
        "timmean": ["cdo", "-s", "timmean", whole],
    }.items():
        tool(*command, tmp_path / name)
        found = xr.load_dataset(tmp_path / name, engine="netcdf4", decode_timedelta=False)
        found = found[means].isel(time=0, drop=True)
        xr.testing.assert_allclose(found, expected[means].mean("time"), atol=1e-6)


def means_by_cdo(path):
    """By variable, a mean for each level."""
    found = {}
    for line in tool("cdo", "-s", "infon", path).splitlines():
        if "Parameter" not in line:
            *_, statistics, name = line.split(" : ")
            numbers = statistics.split()  # without any values, only the mean is given
            found.setdefault(name.strip(), []).append(float(numbers[len(numbers) // 2]))
    return found


@pytest.mark.parametrize("kind", [*GRIDS, *SWATHS, *GROUPS])
def test_cdo_averages_each_image_as_xarray_does(export, tmp_path, kind):
    path = plain = fullest(export(kind))
    if kind in GROUPS:  # CDO knows no groups
        tool("ncks", "-G", ":", path, plain := tmp_path / "plain.nc")
    found = means_by_cdo(plain)
    for name, image in images(path, GROUPS.get(kind)).items():
        assert found[name] == pytest.approx([image.valid_mean], rel=1e-4, nan_ok=True), name


def test_cdo_reads_the_cells_spectra_once_they_are_reordered(export, tmp_path):
    path = fullest(export("aot cells"))
    tool("ncpdq", "-a", "wavelength,y,x", path, tmp_path / "a.nc")
    expected = xr.load_dataset(path)["aot"].mean(["y", "x"]).values
    assert means_by_cdo(tmp_path / "a.nc")["aot"] == pytest.approx(expected, rel=1e-4, nan_ok=True)


def means_by_gdal(source):
    no_sidecar = ("--config", "GDAL_PAM_ENABLED", "NO")
    bands = json.loads(tool("gdalinfo", "-json", "-stats", *no_sidecar, source))["bands"]
    stored = (float(band["metadata"][""].get("STATISTICS_MEAN", "nan")) for band in bands)
    return [mean * band.get("scale", 1) for mean, band in zip(stored, bands, strict=True)]


@pytest.mark.parametrize("kind", [*GRIDS, *SWATHS, *GROUPS])
def test_gdal_averages_each_image_as_xarray_does(export, kind):
    path, group = fullest(export(kind)), GROUPS.get(kind)
    # GDAL takes a while to start, so one variable stands for those that are stored alike.
    by_mean = sorted(images(path, group).items(), key=lambda item: item[1].valid_mean > 0)
    for name, image in {image.storage: (name, image) for name, image in by_mean}.values():
        found = means_by_gdal(f'NETCDF:"{path}":{f"/{group}/" if group else ""}{name}')
        assert found == pytest.approx([image.valid_mean], rel=1e-5, nan_ok=True), name


def test_gdal_finds_a_value_at_its_place_in_netcdf_and_geotiff(export):
    (path,), (image,) = export("aot seasons", ".nc"), export("aot seasons", ".tif")
    seen = xr.load_dataset(path)["aot550_mean"][0].stack(box=("lat", "lon")).dropna("box")
    box = seen[seen.argmax("box")]
    for source in (f'NETCDF:"{path}":aot550_mean', image):
        place = ("-wgs84", source, float(box["lon"]) + 1, float(box["lat"]) - 1)
        assert float(tool("gdallocationinfo", "-valonly", "-b", 1, *place)) == pytest.approx(
            box.item()
        )
        assert means_by_gdal(source)[0] == pytest.approx(float(seen.mean()), rel=1e-5)


@pytest.mark.parametrize("kind", ["nasa tiles", "nasa cmg"])
def test_gdal_places_nasas_snow_grids(export, kind):
    path = fullest(export(kind))
    source = f'NETCDF:"{path}":/{GROUPS[kind]}/Basic_QA'
    trust_axes = ("--config", "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS", "YES")
    described = json.loads(tool("gdalinfo", "-json", *trust_axes, source))
    corner = described["cornerCoordinates"]["upperLeft"]
    expected = (-180, 90)
    if tile := re.search(r"h(\d\d)v(\d\d)", path.name):
        side = 6371007.181 * np.pi / 18
        expected = ((int(tile[1]) - 18) * side, (9 - int(tile[2])) * side)
    assert corner == pytest.approx(expected, abs=0.01)
