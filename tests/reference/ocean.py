"""ATBD section 3.3.4, trying every one of the 4 × 5 × 101 mixtures."""

import numpy as np

from aotflow.core.bands import OCEAN_BANDS
from aotflow.optics import axes
from aotflow.optics.sea import sea_state
from tests.reference.atmosphere import Atmosphere

M7 = OCEAN_BANDS.index("M07")
FINE_FRACTIONS = np.linspace(0, 1, 101)


def _sea_surface(pixels):
    """The reflectance of water and foam, and that of sun glint, by (pixel, band)."""
    water = 0.22 * 2.95e-6 * pixels["wind_speed"][:, None] ** 3.52 + [0.001, 0, 0, 0, 0, 0]
    return water, sea_state(pixels.get).glint[-len(OCEAN_BANDS) :].T


def modelled_reflectance(pixels):
    """Eq. 3.12, by (pixel, band, mode, AOT node)."""
    air, wind = Atmosphere(pixels, "ocean", OCEAN_BANDS), pixels["wind_speed"]
    water, glint = _sea_surface(pixels)
    from_sea = (
        air.lambertian(water[..., None, None])
        + np.exp(-air.constant("beam_thickness") * air.air_mass) * glint[..., None, None]
        + air.table("sky_glint", *air.geometry, wind.clip(1, 15)) / air.cosines
    )
    return air.top_of_atmosphere(from_sea), air.observed


def _all_mixtures(misfit):
    """One pixel's mixtures where they meet M7, by (fine mode, coarse mode, fraction).

    Returns the AOT, the slope of M7 against it, and the other bands' misfit, by band first.
    """
    # Eq. 3.13, by (band, fine mode, coarse mode, fraction, node).
    fine, coarse = misfit[:, :4, None, None], misfit[:, None, 4:, None]
    mixed = FINE_FRACTIONS[:, None] * fine + (1 - FINE_FRACTIONS[:, None]) * coarse

    # Eqs. 3.14 to 3.16: the nodes that bracket M7, or the two at the nearer end.
    node = np.clip((mixed[M7] < 0).sum(axis=-1) - 1, 0, axes.AOT.size - 2)
    below, above = (
        np.take_along_axis(mixed, node[None, ..., None] + n, -1)[..., 0] for n in (0, 1)
    )
    fraction = below[M7] / (below[M7] - above[M7])
    width = np.diff(axes.AOT)[node]
    others = np.delete(below + fraction * (above - below), M7, axis=0)
    return axes.AOT[node] + fraction * width, (above[M7] - below[M7]) / width, others


def invert_ocean(pixels):
    """AOT at 550 nm, and the residual."""
    modelled, observed = modelled_reflectance(pixels)
    results = []
    for misfit in modelled - observed:
        aot550, _, others = _all_mixtures(misfit)
        residual = np.nanmean(others**2, axis=0)  # eq. 3.17, without M6 where that is missing
        results.append((aot550.flat[residual.argmin()], residual.min()))
    return np.transpose(results)


def uncertainty(pixels, errors):
    """The AOT's error: what each pair's best mixture implies, weighted by its likelihood."""
    modelled, observed = modelled_reflectance(pixels)
    sensor = observed[..., 0, 0] * errors.sensor + errors.sensor_floor
    variances = sensor**2 + (sum(_sea_surface(pixels)) * errors.sea_surface) ** 2
    results = []
    for misfit, variance in zip(modelled - observed, variances, strict=True):
        aot550, slope, others = _all_mixtures(misfit)
        of_others = np.nanmean(np.delete(variance, M7))
        squares = np.nansum(others**2, axis=0)
        each_best = *np.indices(squares.shape[:2]), squares.argmin(axis=-1).clip(max=99)
        change = np.nansum(np.diff(others) ** 2, axis=0)[each_best]
        percent_variance = np.minimum(of_others / change, 100**2 / 12)
        squared = (
            (aot550[each_best] - aot550.flat[squares.argmin()]) ** 2
            + np.diff(aot550)[each_best] ** 2 * percent_variance
            + variance[M7] / slope[each_best] ** 2
        )
        likelihood = np.exp((squares.min() - squares[each_best]) / (2 * of_others))
        results.append(np.sqrt(np.average(squared, weights=likelihood)))
    return np.array(results)
