"""The 6SV cases with surface and sensor errors added, and how a profile scores on them."""

import numpy as np
import pandas as pd

from aotflow.aerosol.profiles import Profile
from aotflow.core.bands import MODELLED_BANDS
from tests.support import sixs
from tests.support.scenes import retrieved

# The 6SV cases have the ATBD's ratios, which this profile expects and `enhanced` does not.
JOINT = Profile(name="joint", joint_fit=True)
_REPEATS = 20


def perturbed(surface):
    """Each land ratio to M5 is off by 10%, and each band by 1%, at one sigma.

    The surface is changed with 6SV's own transmittances, so aotflow's tables have no part in it.
    """
    cases = pd.concat([sixs.cases(surface)] * _REPEATS, ignore_index=True)
    random = np.random.default_rng(0)
    toa = sixs.by_band(cases, "toa")
    if surface == "land":
        gas, down, up, albedo, ground = (
            sixs.by_band(cases, n) for n in ("tgas", "tdown", "tup", "salb", "surface")
        )
        factor = random.normal(1, 0.1, ground.shape)
        factor[MODELLED_BANDS.index("M05")] = 1
        changed = ground * factor
        toa = toa + gas * down * up * (
            changed / (1 - albedo * changed) - ground / (1 - albedo * ground)
        )
    cases[[f"toa_M{int(band[1:])}" for band in MODELLED_BANDS]] = (
        toa * random.normal(1, 0.01, toa.shape)
    ).T
    return cases


def errors(cases, profile):
    """Truth, error and stated uncertainty of the cases outside glint."""
    pixels = retrieved(sixs.as_scene(cases), profile).isel(x=0)
    table = pd.DataFrame(
        {
            "truth": cases.aot550,
            "error": pixels.aot550 - cases.aot550,
            "sigma": pixels.aot550_uncertainty,
        }
    )
    return table[pixels.glint.values == 0]


def scores(table):
    found = table.dropna()
    return {
        "cases": len(table),
        "retrieved": len(found) / len(table),
        "rmse": np.sqrt((found.error**2).mean()),
        "within envelope": sixs.within_envelope(table.truth + table.error, table.truth).mean(),
        "within sigma": (found.error.abs() <= found.sigma).mean(),
        "rank correlation": found.error.abs().corr(found.sigma, method="spearman"),
    }
