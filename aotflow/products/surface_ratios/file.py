"""The netCDF file of learned surface ratios."""

import functools
import hashlib
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import h5netcdf
import numpy as np

from aotflow.aerosol.calibration import (
    BOXES_PER_DEGREE,
    DATABASE_SHAPE,
    RATIO_BANDS,
    SEASONS,
    Calibration,
    Database,
    Polynomials,
    database_box,
    database_key,
)
from aotflow.aerosol.profiles import Profile
from aotflow.core.errors import InputError, SettingsError, StoreError
from aotflow.core.scene import POSITION
from aotflow.files.locations import PathLike, Storage, absolute
from aotflow.store.folder import Folder

FILE_NAME = "surface_ratios.nc"
_VERSION = 1
# Each variable's dimensions and description.
_VARIABLES = {
    "coefficients": (("band", "power"), "ratio to M05 as a polynomial in NDVI_SWIR"),
    "bin_edges": (("edge",), "edges of the bins of NDVI_SWIR"),
    "matchups": (("bin",), "match-ups with ground sites in the bin"),
    "latitude": (("entry",), "latitude of the cell's centre, in degrees"),
    "longitude": (("entry",), "longitude of the cell's centre, in degrees"),
    "season": (("entry",), f"season, from 0: {', '.join(SEASONS)}"),
    "ratio": (("band", "entry"), "surface reflectance over that of M05"),
    "day_count": (("entry",), "clear days that the cleanest were chosen from"),
}


def _arrays(calibration: Calibration) -> Iterator[tuple[str, np.ndarray]]:
    """The file's variables by name. The database is a list, since most of the globe has none."""
    if curves := calibration.polynomials:
        yield "coefficients", curves.coefficients
        yield "bin_edges", curves.edges
        yield "matchups", curves.matchups
    if database := calibration.database:
        box, season = np.divmod(database.keys, len(SEASONS))
        places = np.unravel_index(box, DATABASE_SHAPE)
        for name, index, length in zip(POSITION, places, DATABASE_SHAPE, strict=True):
            yield name, ((index - length // 2 + 0.5) / BOXES_PER_DEGREE).astype(np.float32)
        yield "season", season.astype(np.int8)
        yield "ratio", database.ratios
        yield "day_count", database.days


def encode(calibration: Calibration, attributes: Mapping[str, str]) -> bytes:
    """The file's content."""
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs.update({**attributes, "aotflow_calibration_version": _VERSION})
        file.attrs["ratio_bands"] = " ".join(RATIO_BANDS)
        for name, values in _arrays(calibration):
            dimensions, description = _VARIABLES[name]
            for dimension, length in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.dimensions[dimension] = length
            variable = file.create_variable(
                name, dimensions, data=values, compression="gzip", shuffle=True
            )
            variable.attrs["long_name"] = description
    return content.getvalue()


def _decode(content: bytes, name: str) -> Calibration:
    try:
        with h5netcdf.File(io.BytesIO(content)) as file:
            version = file.attrs["aotflow_calibration_version"]
            arrays = {key: variable[...] for key, variable in file.variables.items()}
    except (OSError, KeyError):
        raise InputError(
            f"{name} holds no surface ratios. Make them with aotflow calibrate."
        ) from None
    if version > _VERSION:
        raise InputError(f"{name} was made by a newer aotflow. Upgrade aotflow.")
    polynomials = database = None
    if "coefficients" in arrays:
        polynomials = Polynomials(arrays["coefficients"], arrays["bin_edges"], arrays["matchups"])
    if "ratio" in arrays:
        keys = database_key(arrays["season"], database_box(arrays["latitude"], arrays["longitude"]))
        order = np.argsort(keys, kind="stable")  # users may have merged or cut the file
        database = Database(keys[order], arrays["ratio"][:, order], arrays["day_count"][order])
    return Calibration(polynomials, database)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@dataclass(frozen=True)
class StoredCalibration:
    """Where a file of ratios lies. Tasks carry this, and each worker reads the file once."""

    folder: Folder
    name: str
    checksum: str

    def __hash__(self) -> int:
        return hash(self.checksum)

    def load(self) -> Calibration:
        return _load(self)


@functools.lru_cache(maxsize=1)
def _load(stored: StoredCalibration) -> Calibration:
    with stored.folder.explaining_faults():
        content = stored.folder.read(stored.name) or b""
    if _checksum(content) != stored.checksum:
        raise StoreError(
            f"{stored.folder}/{stored.name} changed during the run, or a worker cannot see it. "
            "Put it back."
        )
    return _decode(content, stored.name)


def open_calibration(
    location: PathLike | None, storage: Storage, profiles: Sequence[Profile]
) -> StoredCalibration | None:
    """Find and check the ratios in the store that `calibrate` made, or in their own file."""
    if location is None:
        return None
    if not any(profile.learned_ratios for profile in profiles):
        raise SettingsError(
            "No profile here uses a calibration. Choose --profile enhanced, or your own with "
            "learned_ratios = true."
        )
    url = absolute(location).rstrip("/")
    parent, _, name = url.rpartition("/") if url.endswith(".nc") else (url, "", FILE_NAME)
    folder = Folder(parent, storage)
    with folder.explaining_faults():
        content = folder.read(name) or b""
    _decode(content, storage.redact(url))
    return StoredCalibration(folder, name, _checksum(content))
