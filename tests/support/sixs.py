"""The scenes of known AOT that 6SV simulated, which the tables were not made from."""

import numpy as np
import pandas as pd
import xarray as xr

from aotflow.core.bands import MODELLED_BANDS
from tests.support.outside import outside

LAND_MODELS = ("dust", "smoke_high", "smoke_low", "urban_clean", "urban_polluted")
_COLUMNS = {
    "height": "height_m",
    "surface_pressure": "pressure_hpa",
    "water_vapor": "water_cm",
    "ozone": "ozone_atm_cm",
    **{
        f"{who}_{what}": f"{who}_{what}"
        for who in ("solar", "sensor")
        for what in ("zenith", "azimuth")
    },
    **{name: name for name in ("wind_speed", "wind_direction")},
    **{band: f"toa_M{int(band[1:])}" for band in MODELLED_BANDS},
}


def cases(surface, below=2.0):
    """6S itself drifts above an AOT of 2."""
    table = pd.read_csv(outside(f"sixs/sixs_{surface}.csv"))
    return table[table.aot550 < below].reset_index(drop=True)


def by_band(table, quantity):
    return np.array([table[f"{quantity}_M{int(band[1:])}"] for band in MODELLED_BANDS])


def as_scene(table):
    """One case in each row. They are neighbours, so their AOT counts and their quality does not."""
    warm_and_clear = {"M09": 0.001, "M12": 296.0, "M15": 295.0, "M16": 294.5, "cloud_confidence": 0}
    fixed = warm_and_clear | {"surface_type": 1 if "model" in table else 3}
    variables = {
        name: (("y", "x"), table[[column]].to_numpy(np.float32))
        for name, column in _COLUMNS.items()
    }
    return xr.Dataset(variables | fixed)


def within_envelope(aot550, truth):
    """Which cases lie within ±(0.02 + 10%). One that was not retrieved does not."""
    return np.abs(np.ravel(aot550) - truth) <= 0.02 + 0.1 * truth
