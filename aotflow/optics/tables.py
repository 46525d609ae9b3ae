"""Load the look-up tables that ship with aotflow, laid out for the kernels.

Path reflectance at standard pressure is the sum of three parts, so that each is smooth on its
own grid. With µ and µ0 the cosines of the zeniths:

    path = (rayleigh + diffuse) / (µ µ0) + single(air mass) · phase(scattering angle) / (µ + µ0)

`single · phase` is light scattered once by aerosol, `rayleigh` is the atmosphere without aerosol,
and `diffuse` is the rest. `sky_glint` is also stored times µ µ0.

The surfaces are "ocean", "land" and "highland": land at `axes.HIGHLAND_PRESSURE`, stored so that
the ATBD's corrections for pressure, which start from sea level, are exact there.
"""

import functools
import hashlib
import math
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from aotflow.compiled.lanes import NARROW, WIDTH, Matrix, Narrow, aligned_matrix
from aotflow.core.bands import LAND_BANDS, MODELLED_BANDS, OCEAN_BANDS, Platform
from aotflow.optics import axes, coefficients, molecules

TABLE_FILE = Path(__file__).parent / "data" / "tables.h5"


class AerosolTables(NamedTuple):
    """Matrices with a row for each geometry and a column for each (band, aerosol model, node)."""

    diffuse: Matrix  # (view, sun, azimuth)
    single: Matrix  # air mass
    phase: Matrix  # scattering angle
    transmittance: Matrix  # zenith
    spherical_albedo: Matrix  # one row
    beam_thickness: Matrix  # one row: what the direct beam loses, the forward peak apart
    sky_glint: Matrix  # (view, sun, azimuth, wind); no rows over land


class AirTables(NamedTuple):
    """Matrices with a lane for each band."""

    rayleigh: Matrix  # a row for each (view, sun); a vector for each (mode, pressure power)
    constants: Matrix  # a row for each of the constants below
    bands: tuple[int, ...]  # each lane's index in `MODELLED_BANDS`


RAYLEIGH_THICKNESS, RAYLEIGH_SCALE, OZONE = 0, 1, 2
WATER_VAPOR, OTHER_GASES, RAYLEIGH_ALBEDO = 3, 6, 9  # three rows each
WATER_LEAVING = 12

Columns = np.ndarray | slice


def band_lanes(bands: tuple[str, ...]) -> np.ndarray:
    """The lane of each band, which is its index in `MODELLED_BANDS`."""
    return np.array([MODELLED_BANDS.index(band) for band in bands])


@functools.cache
def table_checksum() -> str:
    """The first 16 hexadecimal digits of the table file's SHA-256."""
    with TABLE_FILE.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def read_table(name: str, bands: tuple[str, ...] = MODELLED_BANDS) -> np.ndarray:
    """An aerosol table as stored: (band, aerosol model, node, ...).

    Sky glint exists for the ocean bands. Bluer ones, which only simulations ask for, get M05's.
    """
    stored = LAND_BANDS if name.startswith("highland") else MODELLED_BANDS
    stored = OCEAN_BANDS if name.endswith("sky_glint") else stored
    with h5py.File(TABLE_FILE, locking=False) as file:
        return np.stack([file[name][stored.index(max(band, stored[0]))] for band in bands])


def padded_length(columns: int) -> int:
    """The length of a table's row with so many columns.

    It is an odd number of vectors, or the rows that are read together would share a cache set.
    """
    return (-(-columns // WIDTH) | 1) * WIDTH


def row_length(bands: int, models: int) -> int:
    """The length of a row of the `aerosol_tables`."""
    return padded_length(bands * models * axes.AOT.size)


def _as_matrix(table: np.ndarray, columns: Columns, reciprocal: bool) -> np.ndarray:
    """Lay a stored table out as an aligned matrix with a row for each geometry.

    A `reciprocal` table is stored only for view ≤ sun, and is expanded to every (view, sun).
    """
    by_column = table.reshape(math.prod(table.shape[:3]), -1)[columns]
    by_geometry = np.ascontiguousarray(by_column.T)
    stored, width = by_geometry.shape
    if not reciprocal:
        matrix = aligned_matrix(stored, padded_length(width))
        matrix[:, :width] = by_geometry
        return matrix
    zeniths = axes.ZENITH.size
    pairs = np.transpose(np.triu_indices(zeniths))
    rows_of_pair = stored // len(pairs)
    matrix = aligned_matrix(zeniths * zeniths * rows_of_pair, padded_length(width))
    by_pair = matrix.reshape(zeniths, zeniths, rows_of_pair, -1)[..., :width]
    for (view, sun), rows in zip(pairs, np.split(by_geometry, len(pairs)), strict=True):
        by_pair[view, sun] = rows
        by_pair[sun, view] = by_pair[view, sun]
    return matrix


def arranged_tables(surface: str, bands: tuple[str, ...], columns: Columns) -> AerosolTables:
    """Load one surface's aerosol tables. `columns` indexes the flattened (band, model, node)."""

    def matrix(name: str) -> np.ndarray:
        if name == "sky_glint" and surface != "ocean":
            return aligned_matrix(0, WIDTH)
        reciprocal = name in ("diffuse", "sky_glint")
        return _as_matrix(read_table(f"{surface}/{name}", bands), columns, reciprocal)

    return AerosolTables(*map(matrix, AerosolTables._fields))


@functools.cache
def aerosol_tables(surface: str, bands: tuple[str, ...]) -> AerosolTables:
    """One surface's aerosol tables, with a vector of AOT nodes for each band and aerosol model."""
    return arranged_tables(surface, bands, slice(None))


def narrowed(tables: AerosolTables) -> AerosolTables:
    """The same tables, to be read `NARROW` columns at a time."""
    return AerosolTables(*map(Narrow, tables))  # type: ignore[arg-type]


def _molecular_albedo_series() -> np.ndarray:
    """The spherical albedo of ATBD appendix B.1, as a cubic in the relative pressure p.

    The rows are the coefficients of p, p² and p³.
    """
    pressure = axes.RAYLEIGH_PRESSURE[:, None]
    albedo = molecules.spherical_albedo(pressure * coefficients.RAYLEIGH_THICKNESS)
    return np.linalg.solve(np.vander(axes.RAYLEIGH_PRESSURE, increasing=True), albedo / pressure)


def _air_matrices(platform: Platform, lanes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Rayleigh table, and the constants. `lanes` indexes the `MODELLED_BANDS`."""
    with h5py.File(TABLE_FILE, locking=False) as file:
        stored = file["rayleigh"][()].reshape(-1, len(MODELLED_BANDS))
    rayleigh = aligned_matrix(axes.RAYLEIGH_ZENITH.size**2, 9 * WIDTH)
    rayleigh.reshape(-1, WIDTH)[:, : lanes.size] = stored[:, lanes]
    rows = np.vstack(
        [
            coefficients.RAYLEIGH_THICKNESS,
            coefficients.RAYLEIGH_SCALE[platform],
            coefficients.OZONE,
            coefficients.WATER_VAPOR,
            coefficients.OTHER_GASES,
            _molecular_albedo_series(),
            coefficients.WATER_LEAVING,
        ]
    )
    constants = aligned_matrix(len(rows), WIDTH)
    constants[:, : lanes.size] = rows[:, lanes]
    return rayleigh, constants


@functools.cache
def air_tables(platform: Platform) -> AirTables:
    """A platform's gases and molecules, with a lane for each of the `MODELLED_BANDS`."""
    lanes = band_lanes(MODELLED_BANDS)
    return AirTables(*_air_matrices(platform, lanes), tuple(lanes.tolist()))


@functools.cache
def narrow_air_tables(platform: Platform, bands: tuple[str, ...]) -> AirTables:
    """Like `air_tables`, with a lane for each of up to `NARROW` bands. Spare lanes repeat them."""
    lanes = np.resize(band_lanes(bands), NARROW)
    rayleigh, constants = _air_matrices(platform, lanes)
    return AirTables(Narrow(rayleigh), Narrow(constants), tuple(lanes.tolist()))
