"""Measured spectra under 6SV's air, real NOAA-20 cells, and how a profile scores on them."""

import numpy as np
import pandas as pd
import xarray as xr

from aotflow.core.bands import MODELLED_BANDS
from tests.support.outside import outside
from tests.support.scenes import retrieved

COVERS = {"forest": ["forest"], "open land": ["grass", "green"], "rangeland": ["rangeland"]}
ANGLES = ["solar_zenith", "solar_azimuth", "sensor_zenith", "sensor_azimuth"]
# The weather of the 6SV atmospheres, which also stands in for that of the real cells.
WEATHER = {"water_vapor": 2.0, "ozone": 0.3}
BANDS = list(MODELLED_BANDS)
SENSOR_NOISE = 0.005


def _table(name):
    return pd.read_csv(outside(name)).rename(columns={f"M{int(b[1:])}": b for b in BANDS})


def usgs_spectra():
    return _table("../thaw/usgs.csv")


def modis_spectra():
    """Real pixels on each day after their melt."""
    return _table("../thaw/modis.csv").query("day >= 0")


def in_equal_parts(spectra, count, random):
    """So many spectra of each of the `COVERS`, drawn with replacement."""
    parts = [
        spectra[spectra.cover.isin(kinds)].sample(count, replace=True, random_state=random)
        for kinds in COVERS.values()
    ]
    return pd.concat(parts, keys=COVERS, names=["kind", "spectrum"]).reset_index()


def under_air(spectra, random, snow_fraction=0.0, atmospheres=None):
    """Each spectrum under a random atmosphere, with a share of a random melting snow.

    The `atmospheres` are 6SV's land cases, or by default ordinary ones at sea level.
    """
    if atmospheres is None:
        atmospheres = _table("../thaw/air.csv").assign(height_m=0.0)
    air = atmospheres.sample(len(spectra), replace=True, random_state=random)
    snows = usgs_spectra().query("cover == 'snow'")
    snow = snows.sample(len(spectra), replace=True, random_state=random)[BANDS].values
    ground = (1 - snow_fraction) * spectra[BANDS].values + snow_fraction * snow
    gas, path, down, up, albedo = (
        air[[f"{term}_M{int(band[1:])}" for band in BANDS]].values
        for term in ("tgas", "path", "tdown", "tup", "salb")
    )
    toa = gas * (path + down * up * ground / (1 - albedo * ground))
    cases = spectra.reset_index(drop=True).assign(height=air.height_m.values, platform="npp")
    cases[BANDS] = toa * random.normal(1, SENSOR_NOISE, toa.shape)
    cases[[*ANGLES, "aot550"]] = air[[*ANGLES, "aot550"]].values
    return cases


def real_cells():
    """Clear means over 0.25°, each with its `day` and its `kind` of land."""
    cells = _table("viirs/noaa20_land_march2021.csv")
    is_snow = ((cells.M07 - cells.M08) / (cells.M07 + cells.M08) > 0.1) & (cells.ndvi <= 0.4)
    kinds = {"snow": is_snow, "green": cells.ndvi > 0.4, "brown": cells.M11 < 0.25}
    kind = np.select([*kinds.values()], [*kinds], "bright")
    return cells.assign(kind=kind, day=cells.time.str[:10], platform="j01", M06=np.nan)


def pixels_of(cases, profile, kelvin=295.0, config=None):
    """The product of the cases, as one column of clear land."""
    columns = [name for name in (*BANDS, *ANGLES, "height", "M09") if name in cases]
    images = {name: (("y", "x"), cases[[name]].to_numpy(np.float32)) for name in columns}
    thermal = {"M12": kelvin + 1, "M15": kelvin, "M16": kelvin - 0.5}
    clear_land = {"M09": 0.001, "cloud_confidence": 0, "surface_type": 1} | thermal | WEATHER
    scene = xr.Dataset(clear_land | images, {"platform": ("y", cases.platform.to_numpy(str))})
    return retrieved(scene, profile, config).isel(x=0)


def retrieve_cases(cases, profile, kelvin=295.0):
    """The cases with `aot`, `sigma` and `high`. Each is graded alone, as if it had no neighbour."""
    pixels = pixels_of(cases, profile, kelvin)
    return cases.assign(
        aot=pixels.aot550.values,
        sigma=pixels.aot550_uncertainty.values,
        high=((pixels.quality_unscreened == 0) & ~pixels.snow).values,
    )


def measured_scores(cases):
    """How the high-quality retrievals compare with the truth. `harm` is per case of any quality."""
    high = cases[cases.high]
    error = high.aot - high.aot550
    return pd.Series(
        {
            "high quality": cases.high.mean(),
            "bias": error.mean(),
            "rmse": np.sqrt((error**2).mean()),
            "within sigma": (error.abs() <= high.sigma).mean(),
            "harm": error.abs().sum() / len(cases),
        }
    )


def real_scores(cells):
    """What can be said of real cells without a truth, by kind of land."""
    by_kind = cells.assign(negative=cells.aot < -0.05).groupby("kind")
    return pd.DataFrame(
        {
            "cells": by_kind.size(),
            "high quality": by_kind.high.mean(),
            "below -0.05": by_kind.negative.mean(),
            "median": by_kind.aot.median(),
        }
    )
