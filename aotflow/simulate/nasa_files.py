"""Write NASA's netCDF layout, for M and I bands alike: names, groups, attributes and fills."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from aotflow.core import bow_tie
from aotflow.core.bands import LARGEST_COUNT, SCAN_SECONDS, Platform
from aotflow.core.clocks import tai93_from_utc
from aotflow.core.flags import SurfaceType
from aotflow.core.scene import SIMULATED
from aotflow.simulate import orbit
from aotflow.simulate.observation import Observation, day_night_flag

Granules = Sequence[Observation]
Images = Mapping[str, np.ndarray]

# In the names of L1B files, in those of CLDMSK files, and inside both.
_PLATFORMS = {
    Platform.SNPP: ("NP", "SNPP", "Suomi-NPP"),
    Platform.NOAA20: ("J1", "NOAA20", "JPSS-1"),
    Platform.NOAA21: ("J2", "NOAA21", "JPSS-2"),
}
_GRID = ("number_of_lines", "number_of_pixels")
_MISSING, _TRIMMED, _FILL = 65532, 65533, 65535
_REFLECTANCE_SCALE = np.float32(2e-5)
_THERMAL_MICRONS = {"M12": 3.70, "M15": 10.76, "M16": 12.01, "I05": 11.45}
_HOTTEST, _COLDEST = 360.0, 150.0
# Planck's radiation constants, in W µm⁴ m⁻² sr⁻¹ and µm K.
_C1, _C2 = 1.191043e8, 14387.77
_LAND_WATER = np.ones(256, np.uint8)
_LAND_WATER[[SurfaceType.COAST, SurfaceType.INLAND_WATER, SurfaceType.SEA]] = 2, 5, 7


def by_file(granules: Granules) -> Iterator[Granules]:
    """Split consecutive granules into the groups that share a file.

    A name gives only the minute, and promises scans within six minutes of it. A granule is longer
    than a minute, so files of whole granules never share a name.
    """
    while granules:
        closes = granules[0].scans[0].astype("datetime64[m]") + np.timedelta64(6, "m")
        count = sum(granule.scans[-1] < closes for granule in granules)
        yield granules[:count]
        granules = granules[count:]


def stacked(granules: Granules) -> Images:
    """The granules' images, joined along the track."""
    names = granules[0].swath.arrays
    return {name: np.concatenate([granule.swath[name] for granule in granules]) for name in names}


def _annotate(node: Any, **attributes: Any) -> None:
    """Set attributes, with text as bytes."""
    for name, value in attributes.items():
        node.attrs[name] = np.bytes_(value) if isinstance(value, str) else value


def _path(folder: Path, product: str, granules: Granules) -> Path:
    """The path of a product's file, named as NASA names it."""
    start = granules[0].scans[0].item()
    short, long, _ = _PLATFORMS[granules[0].swath.platform]
    prefix = f"CLDMSK_L2_VIIRS_{long}" if product == "CLDMSK" else f"V{short}{product}"
    return folder / f"{prefix}.A{start:%Y%j.%H%M}.002.{start + timedelta(hours=2):%Y%j%H%M%S}.nc"


def _corners(granules: Granules, name: str) -> np.ndarray:
    """The latitude or longitude of the file's four corner pixels, in order around it."""
    first_row, last_row = granules[0].swath[name][0], granules[-1].swath[name][-1]
    return np.array([first_row[0], first_row[-1], last_row[-1], last_row[0]], np.float64)


@contextmanager
def _create(path: Path, granules: Granules, shape: tuple[int, ...]) -> Iterator[h5netcdf.File]:
    """Open a new file with the attributes and scan times that all products have.

    It gets its name only once it is complete.
    """
    scans = np.concatenate([granule.scans for granule in granules])
    nadir = [g.swath["latitude"][:, g.swath.shape[1] // 2] for g in (granules[0], granules[-1])]
    start, end = ("Ascending" if track[-1] > track[0] else "Descending" for track in nadir)
    draft = path.with_suffix(".part")
    with h5netcdf.File(draft, "w") as file:
        file.dimensions = {"number_of_scans": scans.size, **dict(zip(_GRID, shape, strict=True))}
        _annotate(
            file,
            instrument="VIIRS",
            platform=_PLATFORMS[granules[0].swath.platform][2],
            orbit_number=np.int32(orbit.orbit_number(scans[0])),
            time_coverage_start=f"{scans[0].item():%Y-%m-%dT%H:%M:%S}.000Z",
            time_coverage_end=f"{scans[-1].item() + timedelta(seconds=2):%Y-%m-%dT%H:%M:%S}.000Z",
            startDirection=start,
            endDirection=end,
            DayNightFlag=day_night_flag(granules),
            GRingPointLatitude=_corners(granules, "latitude"),
            GRingPointLongitude=_corners(granules, "longitude"),
            GRingPointSequenceNo=np.arange(1, 5, dtype=np.int32),
            Simulated=SIMULATED,
            Simulated_Sampling=np.int32(granules[0].sampling),
        )
        for name, share in (("scan_start_time", 0), ("ev_mid_time", 0.15), ("scan_end_time", 1)):
            file.create_variable(
                f"/scan_line_attributes/{name}",
                ("number_of_scans",),
                data=tai93_from_utc(scans) + share * SCAN_SECONDS,
                fillvalue=-999.9,
            )
        yield file
    draft.replace(path)


def _add_image(
    file: h5netcdf.File, path: str, values: np.ndarray, fill: float | None, **attributes: Any
) -> None:
    """Add a compressed variable on the swath's grid."""
    variable = file.create_variable(
        f"/{path}",
        _GRID,
        data=values,
        fillvalue=None if fill is None else values.dtype.type(fill),
        chunks=(min(64, len(values)), values.shape[1]),
        compression="gzip",
        compression_opts=1,
        shuffle=True,
    )
    _annotate(variable, **attributes)


def _add_counts(
    file: h5netcdf.File, band: str, values: np.ndarray, scale: np.float32, **attributes: Any
) -> None:
    """Add a band as scaled counts, with its quality flags and the on-board bow-tie trim."""
    trimmed = bow_tie.overlap(bow_tie.ON_BOARD, (len(values), values.shape[1]))
    counts = np.nan_to_num(np.rint(values / scale).clip(0, LARGEST_COUNT), nan=_MISSING)
    counts[trimmed] = _TRIMMED
    _add_image(
        file,
        f"observation_data/{band}",
        counts.astype(np.uint16),
        _FILL,
        scale_factor=scale,
        add_offset=np.float32(0),
        valid_min=np.uint16(0),
        valid_max=np.uint16(LARGEST_COUNT),
        **attributes,
    )
    _add_image(file, f"observation_data/{band}_quality_flags", trimmed * np.uint16(256), None)


def _add_thermal(file: h5netcdf.File, band: str, kelvins: np.ndarray) -> None:
    """Add a thermal band: counts of radiance, and the table that turns them into kelvins."""
    microns = _THERMAL_MICRONS[band]
    brightness, warmth = _C1 / microns**5, _C2 / microns
    scale = np.float32(brightness / np.expm1(warmth / _HOTTEST) / LARGEST_COUNT)
    radiance = brightness / np.expm1(warmth / kelvins)
    _add_counts(file, band, radiance, scale, units="Watts/meter^2/steradian/micrometer")
    table = np.full(_FILL + 1, -999.9, np.float32)
    counts = np.arange(1, LARGEST_COUNT + 1)
    table[counts] = warmth / np.log1p(brightness / (counts * scale))
    variable = file.create_variable(
        f"/observation_data/{band}_brightness_temperature_lut",
        ("number_of_LUT_values",),
        data=table,
        compression="gzip",
        compression_opts=1,
        shuffle=True,
    )
    limits = {"valid_min": np.float32(_COLDEST), "valid_max": table.max()}
    _annotate(variable, units="Kelvin", **limits)


def write_bands(
    folder: Path, product: str, granules: Granules, images: Images, bands: Sequence[str]
) -> Path:
    """Write 02MOD or 02IMG. `images` are in a scene's units, and include the solar zenith."""
    path = _path(folder, product, granules)
    cosine = np.cos(np.radians(images["solar_zenith"]))
    with _create(path, granules, cosine.shape) as file:
        file.dimensions["number_of_LUT_values"] = _FILL + 1
        for band in bands:
            if band in _THERMAL_MICRONS:
                _add_thermal(file, band, images[band])
            elif not np.isnan(images[band]).all():  # night files leave the band out
                _add_counts(file, band, images[band] * cosine, _REFLECTANCE_SCALE)
    return path


def write_geolocation(folder: Path, product: str, granules: Granules, images: Images) -> Path:
    """Write 03MOD or 03IMG, from position, height, angles and surface type."""
    path = _path(folder, product, granules)
    with _create(path, granules, images["latitude"].shape) as file:
        for name, units in (("latitude", "degrees_north"), ("longitude", "degrees_east")):
            _add_image(file, f"geolocation_data/{name}", images[name], -999.9, units=units)
        for name in ("height", "solar_zenith", "solar_azimuth", "sensor_zenith", "sensor_azimuth"):
            scale, units = (1, "meters") if name == "height" else (0.01, "degrees")
            packed = np.nan_to_num(np.rint(images[name] / scale), nan=-32768).astype(np.int16)
            scaling = {"scale_factor": np.float32(scale), "add_offset": np.float32(0)}
            _add_image(file, f"geolocation_data/{name}", packed, -32768, units=units, **scaling)
        land_water = _LAND_WATER[images["surface_type"]]
        _add_image(file, "geolocation_data/land_water_mask", land_water, 255)
    return path


def write_cloud_mask(folder: Path, granules: Granules, confidence: np.ndarray) -> Path:
    """Write CLDMSK_L2, whose scale runs from cloudy to clear."""
    path = _path(folder, "CLDMSK", granules)
    with _create(path, granules, confidence.shape) as file:
        _add_image(file, "geophysical_data/Integer_Cloud_Mask", 3 - confidence.astype(np.int8), -1)
    return path
