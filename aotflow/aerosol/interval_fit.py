"""What the joint fits share: least squares within each interval between AOT nodes.

An interval is a lane. Within it the misfit is linear in AOT, so χ² is a parabola.
"""

from typing import NamedTuple

import numpy as np

from aotflow.aerosol.land_surface import aot_nodes
from aotflow.compiled.jit import inlined
from aotflow.compiled.lanes import (
    WIDTH,
    Lanes,
    clip,
    exp,
    first_set,
    lane,
    lane_numbers,
    next_lane,
    smallest,
    total,
    where,
)
from aotflow.optics import axes
from aotflow.optics.conditions import PRESSURE

# The first interval is extended down to this AOT: far enough for the errors of clean air to be
# even on both sides, but not so far that snow can pass for negative aerosol.
LOWEST_AOT = -0.3
_FIRST_WIDTH = float(axes.AOT[1])


class Parabola(NamedTuple):
    """χ² at a fraction f of each interval: constant + 2 f linear + f² quadratic."""

    constant: Lanes
    linear: Lanes
    quadratic: Lanes


class BestInterval(NamedTuple):
    """The least χ² over all intervals, and where it is."""

    chi_square: np.float32
    aot: np.float32
    variance: np.float32  # of that AOT
    interval: int
    fraction: Lanes  # the best place within every interval


@inlined
def highland_weight(conditions: np.ndarray, pixel: int) -> np.float32:
    """The weight of the highland tables against those of sea level, at a pixel's pressure.

    Eq. 3.23 couples aerosol with the molecules of a sea-level atmosphere, which errs by up to 4%
    in the blue on high ground and misleads a fit of all bands. So they interpolate between two.
    """
    return np.float32((1 - conditions[PRESSURE, pixel]) / (1 - axes.HIGHLAND_PRESSURE))


@inlined
def best_fraction(parabola: Parabola, lowest_aot: float) -> Lanes:
    """Where in each interval χ² is least. The first reaches down to `lowest_aot`."""
    start = where(lane_numbers() < 1, lowest_aot / _FIRST_WIDTH, 0.0)
    return clip(0 - parabola.linear / parabola.quadratic, start, 1.0)


@inlined
def chi_square_at(parabola: Parabola, fraction: Lanes) -> Lanes:
    """χ² at a fraction of each interval; infinite in the last lane, and where it is undefined."""
    constant, linear, quadratic = parabola
    chi_square = constant + fraction * (2 * linear + fraction * quadratic)
    # Rounding can take a perfect fit slightly below zero.
    is_sound = (lane_numbers() < WIDTH - 1) & (quadratic > 0) & (chi_square > -1)
    return where(is_sound, chi_square, np.inf)


@inlined
def best_interval(parabola: Parabola) -> BestInterval:
    """Find the AOT of the least χ²."""
    fraction = best_fraction(parabola, LOWEST_AOT)
    chi_square = chi_square_at(parabola, fraction)
    least = smallest(chi_square)
    best = first_set(chi_square <= least)
    width = next_lane(aot_nodes()) - aot_nodes()
    return BestInterval(
        max(least, np.float32(0)),
        lane(aot_nodes() + fraction * width, best),
        lane(width * width / parabola.quadratic, best),
        best,
        fraction,
    )


@inlined
def over_models(chi_square: Lanes, aot: Lanes, variance: Lanes) -> tuple[float, float]:
    """The AOT's mean and variance over the aerosol models, one in each lane, by likelihood."""
    weight = where(chi_square < np.inf, exp((smallest(chi_square) - chi_square) * 0.5), 0.0)
    mean = total(weight * aot) / total(weight)
    spread = variance + (aot - mean) * (aot - mean)
    return mean, total(weight * spread) / total(weight)
