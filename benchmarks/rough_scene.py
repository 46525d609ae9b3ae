"""Scenes to time the retrieval on, whose reflectances owe nothing to aotflow's tables.

Ground, aerosol and cloud change from pixel to pixel, and the light is worked out by textbook
approximations. So no model fits exactly, as with real data, and the files compress about as badly.
Every number is invented: these scenes say nothing about accuracy.
"""

from dataclasses import dataclass

import numpy as np

from aotflow.core import bow_tie
from aotflow.core.bands import BAND_CENTRES, MODELLED_BANDS, Platform
from aotflow.core.flags import CloudMaskQuality, SurfaceType
from aotflow.core.scene import PRESSURE_SCALE_HEIGHT, Swath
from aotflow.simulate import orbit
from aotflow.simulate.observation import Observation
from aotflow.simulate.patterns import Places
from aotflow.simulate.world import World
from benchmarks.granules import DAY

Images = dict[str, np.ndarray]


def _by_band(*values: float) -> np.ndarray:
    return np.array(values, np.float32)[:, None, None]


_MICRONS = _by_band(*(BAND_CENTRES[band] for band in MODELLED_BANDS))
_LEAVES = _by_band(0.013, 0.015, 0.018, 0.05, 0.028, 0.27, 0.33, 0.32, 0.15, 0.055)
_SOIL = _by_band(0.045, 0.055, 0.068, 0.09, 0.12, 0.17, 0.21, 0.27, 0.29, 0.21)
_WATER = _by_band(0.016, 0.015, 0.014, 0.005, 0.001, 0, 0, 0, 0, 0)
_CLOUD = _by_band(0.72, 0.71, 0.70, 0.67, 0.69, 0.70, 0.72, 0.66, 0.52, 0.38)
_GAS_THICKNESS = _by_band(0, 0.001, 0.006, 0.028, 0.017, 0.011, 0.003, 0.005, 0.019, 0.05)
_WATER_MIRRORS = 0.022  # Fresnel's coefficient for steep light
_SLOPE_VARIANCE = 0.028  # Cox and Munk's, for a wind of 5 m/s
_NOISE = 0.01  # of each reflectance


@dataclass(frozen=True)
class _Light:
    """The cosines of each pixel's angles."""

    sun: np.ndarray
    view: np.ndarray
    scattering: np.ndarray

    @classmethod
    def of(cls, geometry: Images) -> "_Light":
        sun = np.radians(geometry["solar_zenith"].clip(max=85))
        view = np.radians(geometry["sensor_zenith"])
        turn = np.radians(geometry["solar_azimuth"] - geometry["sensor_azimuth"])
        towards_sun = np.cos(sun) * np.cos(view) + np.sin(sun) * np.sin(view) * np.cos(turn)
        return cls(np.cos(sun), np.cos(view), -towards_sun)

    @property
    def air_mass(self) -> np.ndarray:
        return 1 / self.sun + 1 / self.view

    @property
    def glint(self) -> np.ndarray:
        """The sun's reflection in waves that slope equally in all directions."""
        cos_tilt_squared = (self.sun + self.view) ** 2 / (2 - 2 * self.scattering)
        slopes = np.exp((1 - 1 / cos_tilt_squared) / _SLOPE_VARIANCE) / _SLOPE_VARIANCE
        return _WATER_MIRRORS * slopes / (4 * self.sun * self.view * cos_tilt_squared**2)


def _phase(cos_scattering: np.ndarray, asymmetry: float) -> np.ndarray:
    """Henyey and Greenstein's phase function."""
    return (1 - asymmetry**2) / (1 + asymmetry**2 - 2 * asymmetry * cos_scattering) ** 1.5


def _clear_sky(
    light: _Light, aerosol: np.ndarray, height: np.ndarray, ground: np.ndarray, is_sea: np.ndarray
) -> np.ndarray:
    """Reflectance at the top, with all light scattered once in a thin layer."""
    molecules = 0.00877 * _MICRONS**-4.05 * np.exp(-height / PRESSURE_SCALE_HEIGHT)
    by_molecules = molecules * 0.75 * (1 + light.scattering**2)
    by_aerosol = aerosol * (
        0.97 * _phase(light.scattering, 0.7) + 0.03 * _phase(light.scattering, -0.5)
    )
    path = (by_molecules + by_aerosol) / (4 * light.sun * light.view)
    path *= np.where(is_sea, np.float32(1.15), np.float32(1))  # the sea mirrors the sky
    path /= 1 + 0.2 * path
    passed = np.exp(-(0.5 * molecules + 0.17 * aerosol) * light.air_mass)
    glint = is_sea * light.glint * np.exp(-(molecules + aerosol) * light.air_mass)
    return (path + passed * ground + glint) * np.exp(-_GAS_THICKNESS * light.air_mass)


def observe_roughly(world: World, scans: np.ndarray) -> Observation:
    """Full scans over the continents, hills and clouds of `world`."""
    geometry = orbit.geolocate(scans, Platform.SNPP)
    places = Places(geometry["latitude"], geometry["longitude"])
    shape = places.latitude.shape
    random = np.random.default_rng(scans[0].astype(int))
    truth = world.truth(places, DAY, random)
    is_sea = truth.surface_type == SurfaceType.SEA

    def speckle(spread: float) -> np.ndarray:
        return np.exp(spread * random.standard_normal(shape, np.float32))

    bare = (0.3 + 0.2 * places.pattern(150, "fields")).clip(0.02) * speckle(0.3)
    land = (_LEAVES + (_SOIL - _LEAVES) * bare.clip(max=1)) * speckle(0.08)
    aot550 = 0.16 * np.exp(0.7 * places.pattern(700, "haze")) * speckle(0.05)
    exponent = (0.9 + 0.35 * places.pattern(900, "size")) * speckle(0.05)
    height = truth.height * speckle(0.1)
    clear = _clear_sky(
        _Light.of(geometry),
        aot550 * (_MICRONS / 0.55) ** -exponent,
        height,
        np.where(is_sea, _WATER, land),
        is_sea,
    )
    cloud = (truth.cloud * speckle(0.1)).clip(max=1)
    bands = {}
    for band, values in zip(MODELLED_BANDS, clear + (_CLOUD - clear) * cloud, strict=True):
        bands[band] = values * speckle(_NOISE)
    bands["M09"] = (0.001 + 0.02 * cloud) * speckle(0.1)
    kelvins = truth.temperature - 1 + (262 - truth.temperature) * cloud
    for band, warmer in (("M12", 3 + 30 * cloud), ("M15", 0), ("M16", -0.6)):
        bands[band] = (kelvins + warmer) * speckle(3e-4)
    for values in bands.values():
        values[bow_tie.overlap(bow_tie.ON_BOARD, shape)] = np.nan
    masks = {
        "cloud_confidence": np.digitize(cloud, [1e-9, 0.002, 0.1]).astype(np.uint8),
        "cloud_mask_quality": np.full(shape, CloudMaskQuality.HIGH, np.uint8),
        "surface_type": truth.surface_type,
        "snow_ice": np.zeros(shape, bool),
    }
    time = scans.astype("datetime64[ns]").repeat(shape[0] // scans.size)
    return Observation(Swath(geometry | {"height": height} | bands | masks, time), truth, scans, 1)
