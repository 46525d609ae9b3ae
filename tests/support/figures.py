"""The tables and the forward model beside 6SV, for tests and the accuracy benchmark."""

import numpy as np

from aotflow.core.bands import MODELLED_BANDS, Platform
from aotflow.optics import axes
from aotflow.optics.conditions import gather_conditions
from aotflow.optics.forward import land_reflectance, ocean_reflectance
from aotflow.optics.sea import sea_state
from tests.reference.atmosphere import Atmosphere
from tests.support import sixs


def sixs_variables(cases):
    scene = sixs.as_scene(cases)
    return lambda name: scene[name].values.ravel()


def sixs_path_errors():
    """The tables' path reflectance and 6SV's, by (band, case), for land at sea level."""
    cases = sixs.cases("land").query("height_m == 0")
    pixels = {name: values.values.ravel() for name, values in sixs.as_scene(cases).items()}
    air = Atmosphere(pixels, "land", MODELLED_BANDS)
    path = (air.rayleigh + air.aerosol_path)[
        np.arange(len(cases)), :, cases.model.map(sixs.LAND_MODELS.index)
    ]
    found = [
        [np.interp(aot, axes.AOT, nodes) for nodes in bands]
        for aot, bands in zip(cases.aot550, path, strict=True)
    ]
    return np.transpose(found), sixs.by_band(cases, "path")


def land_beside_6sv(cases):
    """The forward model's reflectance and 6SV's, by (band, case)."""
    models = cases.model.map(sixs.LAND_MODELS.index)
    conditions, surface = gather_conditions(sixs_variables(cases)), sixs.by_band(cases, "surface")
    found = land_reflectance(conditions, Platform.SNPP, cases.aot550, models, surface)
    return found, sixs.by_band(cases, "toa")


def sea_beside_6sv(cases):
    """The mixed reflectances of each case's two modes, and 6SV's, by (band, case)."""
    variable = sixs_variables(cases)
    state = gather_conditions(variable), Platform.SNPP, sea_state(variable), cases.aot550
    modes = np.array([ocean_reflectance(*state, mode) for mode in range(axes.OCEAN_MODES)])
    fine, coarse = (
        modes[cases[f"{size}_mode"] - 1, :, range(len(cases))].T for size in ("fine", "coarse")
    )
    return coarse + cases.fine_fraction.values * (fine - coarse), sixs.by_band(cases, "toa")
