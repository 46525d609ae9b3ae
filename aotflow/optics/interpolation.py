"""Read the aerosol tables at one pixel's geometry, a vector of columns at a time."""

from typing import NamedTuple

import numpy as np

from aotflow.compiled.jit import inlined
from aotflow.compiled.lanes import Lanes, Matrix, clip, lane_numbers, load, total
from aotflow.optics import axes
from aotflow.optics.conditions import (
    AIR_MASS,
    AZIMUTH,
    COS_SUN,
    COS_VIEW,
    SCATTERING_ANGLE,
    SECANT_SUN,
    SECANT_VIEW,
    SUN_ZENITH,
    VIEW_ZENITH,
)
from aotflow.optics.tables import AerosolTables

_ZENITHS, _AZIMUTHS, _WINDS = axes.ZENITH.size, axes.AZIMUTH.size, axes.WIND_SPEED.size
_DEGREES = int(axes.ZENITH[-1]) + 1
_ZENITH_POSITIONS = np.interp(np.arange(_DEGREES), axes.ZENITH, np.arange(_ZENITHS)).astype(
    np.float32
)
_ANGLES, _MASSES = axes.SCATTERING_ANGLE.size, axes.AIR_MASS.size
# Single precision, like the conditions, spares a conversion each way.
_PER_AZIMUTH = np.float32(1 / axes.AZIMUTH[1])
_PER_ANGLE = np.float32(1 / axes.SCATTERING_ANGLE[1])
_LEAST_MASS = np.float32(axes.AIR_MASS[0])
_PER_MASS = np.float32(1 / (axes.AIR_MASS[1] - axes.AIR_MASS[0]))
_CALM, _BREEZE, _GALE = axes.WIND_SPEED
_ONE = np.float32(1)


class Position(NamedTuple):
    """A place on one axis: the node below, and the weight of the node above."""

    node: int
    weight: np.float32


class Geometry(NamedTuple):
    """One pixel's place on each angular axis of the aerosol tables."""

    sun: Position
    sensor: Position
    scattering_angle: Position
    air_mass: Position
    corner: int  # the first of the eight surrounding (view, sun, azimuth) rows
    weights: tuple[np.float32, ...]  # of those rows, over µ µ0
    single_scale: np.float32  # 1/(µ + µ0)
    row_length: int


@inlined
def locate(position: float, nodes: int) -> Position:
    """Split a fractional index on an axis of `nodes` into a node and a weight.

    The node is inside the axis even for NaN, because table reads are not bounds-checked.
    """
    place = np.float32(position)
    node = np.floor(min(place, np.float32(nodes - 2)) if place > 0 else np.float32(0))
    return Position(int(node), place - node)


@inlined
def blend(below: Lanes, above: Lanes, weight: Lanes) -> Lanes:
    return below + (above - below) * weight


def node_position(aot550: np.ndarray) -> np.ndarray:
    """Each AOT as a fractional index among the AOT nodes, held within the first and last."""
    return np.interp(aot550, axes.AOT, np.arange(axes.AOT.size))


@inlined
def between_nodes(by_node: Lanes, position: float) -> float:
    """Interpolate a vector with an AOT node in each lane."""
    offset = lane_numbers() - position
    return total(by_node * (1 - clip(offset, 0.0, 1.0) + clip(offset, -1.0, 0.0)))


@inlined
def _locate_zenith(degrees: float) -> Position:
    """A zenith angle's place on its uneven axis, looked up by whole degrees."""
    whole = locate(degrees, _DEGREES)
    below, above = _ZENITH_POSITIONS[whole.node], _ZENITH_POSITIONS[whole.node + 1]
    return locate(blend(below, above, whole.weight), _ZENITHS)


@inlined
def locate_wind(speed: float) -> Position:
    """A wind speed's place on its axis, held within the first and the last node."""
    if speed < _BREEZE:
        return locate((max(speed, _CALM) - _CALM) / (_BREEZE - _CALM), _WINDS)
    return locate(1 + (min(speed, _GALE) - _BREEZE) / (_GALE - _BREEZE), _WINDS)


@inlined
def _split(weight: np.float32, position: Position) -> tuple[np.float32, np.float32]:
    """Share a weight between the nodes below and above a position."""
    above = weight * position.weight
    return weight - above, above


@inlined
def geometry_at(conditions: np.ndarray, pixel: int, row_length: int) -> Geometry:
    """Locate one pixel's angles and air mass in the aerosol tables.

    Pass the tables' `row_length` as a constant: neighbouring rows then cost no register.
    """
    cos_sun, cos_view = conditions[COS_SUN, pixel], conditions[COS_VIEW, pixel]
    sun = _locate_zenith(conditions[SUN_ZENITH, pixel])
    view = _locate_zenith(conditions[VIEW_ZENITH, pixel])
    azimuth = locate(conditions[AZIMUTH, pixel] * _PER_AZIMUTH, _AZIMUTHS)
    near, far = _split(conditions[SECANT_SUN, pixel] * conditions[SECANT_VIEW, pixel], view)
    a, b, c, d = _split(near, sun) + _split(far, sun)
    return Geometry(
        sun,
        view,
        locate(conditions[SCATTERING_ANGLE, pixel] * _PER_ANGLE, _ANGLES),
        locate((conditions[AIR_MASS, pixel] - _LEAST_MASS) * _PER_MASS, _MASSES),
        (view.node * _ZENITHS + sun.node) * _AZIMUTHS + azimuth.node,
        _split(a, azimuth) + _split(b, azimuth) + _split(c, azimuth) + _split(d, azimuth),
        _ONE / (cos_sun + cos_view),
        row_length,
    )


@inlined
def _along(table: Matrix, at: Geometry, position: Position, column: int) -> Lanes:
    """Interpolate a vector of columns of a table that has one axis."""
    first = position.node * at.row_length + column
    # Two products take half the instructions of `blend`, as each reads the table for itself.
    below = load(table, 0, first) * (_ONE - position.weight)
    return below + load(table, 0, first + at.row_length) * position.weight


@inlined
def _corners(table: Matrix, at: Geometry, first: int, azimuth: int) -> Lanes:
    """Interpolate a vector of columns of a table between eight (view, sun, azimuth) corners.

    `first` is the flat index of the first corner, and `azimuth` the step to the next.
    """
    sun = azimuth * _AZIMUTHS
    view = azimuth * _AZIMUTHS * _ZENITHS
    w = at.weights
    near = (
        load(table, 0, first) * w[0]
        + load(table, 0, first + azimuth) * w[1]
        + load(table, 0, first + sun) * w[2]
        + load(table, 0, first + sun + azimuth) * w[3]
    )
    return near + (
        load(table, 0, first + view) * w[4]
        + load(table, 0, first + view + azimuth) * w[5]
        + load(table, 0, first + view + sun) * w[6]
        + load(table, 0, first + view + sun + azimuth) * w[7]
    )


@inlined
def single_path(tables: AerosolTables, at: Geometry, column: int) -> Lanes:
    """The path reflectance of light that aerosol has scattered once."""
    single = _along(tables.single, at, at.air_mass, column) * at.single_scale
    return single * _along(tables.phase, at, at.scattering_angle, column)


@inlined
def diffuse_path(tables: AerosolTables, at: Geometry, column: int) -> Lanes:
    """The rest of the aerosol's path reflectance."""
    return _corners(tables.diffuse, at, at.corner * at.row_length + column, at.row_length)


@inlined
def aerosol_path(tables: AerosolTables, at: Geometry, column: int) -> Lanes:
    """Path reflectance less that of the molecules alone."""
    return diffuse_path(tables, at, column) + single_path(tables, at, column)


@inlined
def two_way_transmittance(tables: AerosolTables, at: Geometry, column: int) -> Lanes:
    """The transmittance down from the sun times that up to the sensor."""
    down = _along(tables.transmittance, at, at.sun, column)
    return down * _along(tables.transmittance, at, at.sensor, column)


@inlined
def sky_glint(tables: AerosolTables, at: Geometry, wind: Position, column: int) -> Lanes:
    """The sky-glint term of the sea's reflectance, at the pixel's geometry and wind."""
    first = (at.corner * _WINDS + wind.node) * at.row_length + column
    azimuth = _WINDS * at.row_length
    calmer = _corners(tables.sky_glint, at, first, azimuth)
    rougher = _corners(tables.sky_glint, at, first + at.row_length, azimuth)
    return blend(calmer, rougher, wind.weight)
