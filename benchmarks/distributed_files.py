"""Simulated granules with the arrays of the distributed products that aotflow does not read."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import h5netcdf
import h5py
import numpy as np

from aotflow.core.bands import REFLECTIVE_BANDS, THERMAL_BANDS
from aotflow.simulate import nasa_files
from aotflow.simulate.archive import write_archive
from benchmarks.granules import WORLDS, archive

_SCAN_ROWS = 16  # real chunks are not documented, and one for each scan costs the most requests
_ANGLES = ("solar_zenith", "solar_azimuth", "sensor_zenith", "sensor_azimuth")
_LAYOUT = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
_OF_NETCDF = re.compile("DIMENSION_LIST|_Netcdf4")

Arrays = dict[str, tuple[np.ndarray, dict]]  # values and attributes, by path


def _arrays(path: Path) -> Arrays:
    found = {}

    def take(name: str, node: h5py.HLObject) -> None:
        if isinstance(node, h5py.Dataset) and not node.is_scale:
            own = {key: value for key, value in node.attrs.items() if not _OF_NETCDF.match(key)}
            found[name] = node[()], own

    with h5py.File(path) as file:
        file.visititems(take)
    return found


def _further_bands(arrays: Arrays) -> Arrays:
    """M13, M14, and each band's index of uncertainty."""
    group = "observation_data/"
    more = {
        name.replace("M15", band): array
        for band in ("M13", "M14")
        for name, array in arrays.items()
        if "M15" in name
    }
    for band in (f"{group}M{number:02}" for number in range(1, 17)):
        if band in (both := arrays | more):
            more[f"{band}_uncert_index"] = np.log2(both[band][0] + 1.0).astype("i1"), {}
    return more


def _further_mask(arrays: Arrays, geolocation: Arrays) -> Arrays:
    """The mask's own geolocation, its confidence and its packed flags."""
    clearness = arrays["geophysical_data/Integer_Cloud_Mask"][0]
    doubt = np.random.default_rng(0).random(clearness.shape, "f4") * (clearness % 3 > 0)
    first_byte = (0b11_1001 | clearness << 1).astype("i1")
    names = [f"geolocation_data/{name}" for name in ("latitude", "longitude", *_ANGLES)]
    return {name: geolocation[name] for name in names} | {
        "geophysical_data/Clear_Sky_Confidence": (np.float32(clearness / 4 + doubt / 4), {}),
        "geophysical_data/Cloud_Mask": (np.stack([first_byte] * 6), {}),
        "geophysical_data/Quality_Assurance": (np.stack([first_byte] * 10), {}),
    }


def _rewrite(path: Path, arrays: Arrays) -> None:
    """As netCDF does it: all the headers, and then the values."""
    with h5netcdf.File(path) as original:
        header = dict(original.attrs)
        dimensions = {size.size: name for name, size in original.dimensions.items()}
    dimensions |= {6: "byte_segment", 10: "QA_dimension"}
    with h5netcdf.File(path, "w") as file:
        file.attrs.update(header)
        file.dimensions = {name: size for size, name in dimensions.items()}
        for name, (values, attributes) in sorted(arrays.items()):
            chunks = (1, _SCAN_ROWS, values.shape[-1])[-values.ndim :] if values.ndim > 1 else True
            axes = [dimensions[size] for size in values.shape]
            variable = file.create_variable(
                f"/{name}", axes, values.dtype, chunks=chunks, **_LAYOUT
            )
            variable.attrs.update(attributes)
        for name, (values, _) in sorted(arrays.items()):
            file[name][...] = values


def write_as_at_nasa(folder: Path, granules: nasa_files.Granules) -> None:
    """Write the bands, geolocation and cloud mask of granules that share their files."""
    images = nasa_files.stacked(granules)
    names = (*REFLECTIVE_BANDS, *THERMAL_BANDS)
    bands = nasa_files.write_bands(folder, "02MOD", granules, images, names)
    geolocation = nasa_files.write_geolocation(folder, "03MOD", granules, images)
    mask = nasa_files.write_cloud_mask(folder, granules, images["cloud_confidence"])
    located, measured, masked = map(_arrays, (geolocation, bands, mask))
    ranges = {"geolocation_data/range": located["geolocation_data/sensor_zenith"]}
    _rewrite(geolocation, located | ranges)
    _rewrite(bands, measured | _further_bands(measured))
    _rewrite(mask, masked | _further_mask(masked, located))


def as_at_nasa(path: Path, granules: Sequence[int]) -> Path:
    """Files of L1B, each of four simulated granules."""
    if not (path / "complete").exists():
        write_archive(path, granules, write_as_at_nasa, WORLDS["mixed"], aggregate=4)
        (path / "complete").touch()
    return path


def as_at_noaa(folder: Path, count: int) -> Path:
    """Files of SDR, with a radiance beside each reflectance or temperature."""
    source, path = archive(folder, "mixed", count), folder / f"noaa-{count}"
    if not (path / "complete").exists():
        shutil.rmtree(path, ignore_errors=True)
        path.mkdir()
        for original in source.glob("*.h5"):
            with h5py.File(shutil.copy(original, path), "r+") as file:
                for group in file["All_Data"].values():
                    for name in {"Reflectance", "BrightnessTemperature"} & {*group}:
                        group.copy(name, "Radiance")
        (path / "complete").touch()
    return path
