"""Correct an observation for every AOT at once, with one AOT node in each lane.

The aerosol is a blend of the five aerosol models. Their mean gives the surface, and their spread
about it is an error that the fit may spend on blending them otherwise.
"""

import numpy as np

from aotflow.compiled.jit import inlined
from aotflow.compiled.lanes import (
    WIDTH,
    Lanes,
    aligned_matrix,
    broadcast,
    lane,
    load,
    next_lane,
    store,
    where,
)
from aotflow.optics import axes
from aotflow.optics.air import air_at, by_band
from aotflow.optics.interpolation import aerosol_path, geometry_at, two_way_transmittance
from aotflow.optics.tables import (
    AerosolTables,
    AirTables,
    aerosol_tables,
    band_lanes,
    row_length,
)
from aotflow.thaw.priors import BANDS

BAND_COUNT = len(BANDS)
MODELS = axes.LAND_MODELS
_LANES = tuple(band_lanes(BANDS).tolist())
_ROW_LENGTH = row_length(BAND_COUNT, MODELS)

# The columns of a corrected observation, which has a row for each band. `SURFACE` is at the AOT
# nodes. The others are for the interval up to the next node.
SURFACE, SLOPE, SENSITIVITY, NOISE, DEPARTURES = range(0, 5 * WIDTH, WIDTH)

# One-sigma errors at the top of the atmosphere, all assumed: of the sensor from day to day, and
# of the aerosol's path reflectance in one band, beyond what any blend of the models can give.
SENSOR_ERROR, SENSOR_FLOOR, PATH_ERROR = 0.003, 3e-4, 0.02


def thaw_tables() -> AerosolTables:
    return aerosol_tables("land", BANDS)


def empty_correction() -> np.ndarray:
    return aligned_matrix(BAND_COUNT, DEPARTURES + MODELS * WIDTH)


@inlined
def _midway(by_node: Lanes) -> Lanes:
    return (by_node + next_lane(by_node)) * 0.5


@inlined
def correct(
    tables: AerosolTables,
    air_constants: AirTables,
    conditions: np.ndarray,
    index: int,
    shares: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write into `out` the surface that explains one observation by ATBD eq. 3.23, at each AOT."""
    air = air_at(air_constants, conditions, index)
    at = geometry_at(conditions, index, _ROW_LENGTH)
    toa = by_band(air_constants, conditions, index)
    for band in range(BAND_COUNT):
        b = _LANES[band]
        gain = lane(air.surface_gas * air.transmittance_change, b)
        surface = sensitivity = mean_path = broadcast(0.0)
        for model in range(MODELS):
            column = (band * MODELS + model) * WIDTH
            path = aerosol_path(tables, at, column) * lane(air.path_gas, b)
            excess = lane(toa - air.rayleigh, b) - path
            through = two_way_transmittance(tables, at, column) * gain
            albedo = load(tables.spherical_albedo, 0, column) + lane(air.albedo_change, b)
            # Far too much aerosol asks for a surface below −1/S, past a pole.
            denominator = through + albedo * excess
            denominator = where(denominator > 0.5 * through, denominator, 0.5 * through)
            store(out, band, DEPARTURES + model * WIDTH, excess / denominator)
            surface += excess / denominator * shares[model]
            sensitivity += through * shares[model]
            mean_path += path * shares[model]
        for model in range(MODELS):
            column = DEPARTURES + model * WIDTH
            store(out, band, column, _midway(load(out, band, column) - surface))
        sensor = lane(toa, b) * SENSOR_ERROR + SENSOR_FLOOR
        shape = _midway(mean_path) * PATH_ERROR
        sensitivity = _midway(sensitivity)
        store(out, band, SURFACE, surface)
        store(out, band, SLOPE, next_lane(surface) - surface)
        store(out, band, SENSITIVITY, sensitivity)
        store(out, band, NOISE, (shape * shape + sensor * sensor) / (sensitivity * sensitivity))
