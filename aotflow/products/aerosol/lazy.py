"""The retrieval as a lazy operation on a Dataset."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from aotflow.aerosol import gap_filling, retrieval
from aotflow.aerosol.diagnostics import surface_type
from aotflow.aerosol.flag_bytes import PIXEL_BYTES
from aotflow.aerosol.pixels import DERIVED, FILLED, PIXEL_VARIABLES, RETRIEVED, WAVELENGTHS
from aotflow.aerosol.products import derive, flag_bytes, particle_size
from aotflow.aerosol.profiles import DEFAULT_PROFILE, Profile
from aotflow.aerosol.retrieval import Pixels, Retrieval
from aotflow.aerosol.spectrum import SPECTRUM_INPUTS, spectral_aot
from aotflow.config import Config, Settings, load_settings
from aotflow.core.bands import THERMAL_BANDS
from aotflow.core.errors import SettingsError
from aotflow.core.scene import (
    ANGLES,
    BANDS,
    MASKS,
    OPERATIONAL,
    POSITION,
    SCENE_VARIABLES,
    WEATHER,
    Swath,
)
from aotflow.files.locations import PathLike, Storage
from aotflow.lazy.blocks import Blocks, as_arrays
from aotflow.lazy.dataset import swath_dataset, with_users_variables
from aotflow.lazy.images import as_images, chunks_of, require
from aotflow.lazy.overlap import Step, map_swaths
from aotflow.products.aerosol.box_terms import GRIDDED_PIXELS
from aotflow.products.aerosol.provenance import product_attributes
from aotflow.products.band_job import is_needed_for_aot
from aotflow.products.surface_ratios.file import StoredCalibration, open_calibration

_FILLING_INPUTS = OPERATIONAL | {"aot550_background": SCENE_VARIABLES["aot550_background"]}
_RETRIEVAL_INPUTS = {name: v for name, v in SCENE_VARIABLES.items() if name not in _FILLING_INPUTS}
_POSSIBLE_REFLECTANCE = (-0.5, 20)  # under a low sun, it can be well above one
_POSSIBLE_KELVINS = (100, 700)
# The one flag byte that tells of the gap filling, so that it must wait for it.
_LATE_BYTE = "qf3"
_ERROR = "aot550_uncertainty"


def _possible(band: str, values: np.ndarray) -> np.ndarray:
    """A band with NaN for its impossible values.

    A scene made by hand may still hold fill values, or be in other units.
    """
    lowest, highest = _POSSIBLE_KELVINS if band in THERMAL_BANDS else _POSSIBLE_REFLECTANCE
    is_impossible = (values < lowest) | (values > highest)
    return np.where(is_impossible, np.nan, values) if is_impossible.any() else values


def _needs_diagnostics(names: Collection[str], profile: Profile) -> bool:
    """Whether some pixel variables go beyond those that the profile's cube is made from."""
    is_extra = _ERROR in names and not profile.grid_uncertainty
    return is_extra or not GRIDDED_PIXELS.issuperset(names)


def _retrieve(
    settings: Settings,
    profile: Profile,
    stored: StoredCalibration | None,
    names: tuple[str, ...],
    swath: Swath,
    core: slice,
) -> Pixels:
    """The kernel of `retrieve`: at least the named variables of a strip."""
    learned = stored.load() if stored else None
    swath = swath.updated({band: _possible(band, swath[band]) for band in BANDS if band in swath})
    complete = _needs_diagnostics(names, profile)
    retrieved = Retrieval(
        swath, settings, [profile], core, complete, learned, without_uncertainty=_ERROR not in names
    )
    pixels = retrieved.pixels(profile)
    if complete:
        pixels |= derive(pixels)
        return pixels if PIXEL_BYTES.keys().isdisjoint(names) else pixels | flag_bytes(pixels)
    inversion = retrieved.inversion_of(profile)
    solution = {name: inversion.image(name)[core] for name in SPECTRUM_INPUTS if name not in pixels}
    return {
        **pixels,
        **particle_size(pixels | solution),
        **{name: swath[name][core] for name in POSITION},
        "surface_type": surface_type(inversion.selection, core, pixels["snow"]),
    }


def _retrieval(
    scene: xr.Dataset,
    settings: Settings,
    profile: Profile,
    stored: StoredCalibration | None,
    names: Collection[str],
) -> Blocks:
    """Blocks with the named pixel variables. Those of a cube cost half as much as all."""
    inputs = {
        name: variable
        for name, variable in _RETRIEVAL_INPUTS.items()
        if _needs_diagnostics(names, profile) or is_needed_for_aot(name, settings)
    }
    outputs = {name: PIXEL_VARIABLES[name] for name in sorted(names)}
    kernel = partial(_retrieve, settings, profile, stored, tuple(outputs))
    return map_swaths(Step("retrieve", kernel, inputs, outputs, retrieval.halo([profile])), scene)


def _fill(swath: Swath, core: slice) -> Pixels:
    filled = gap_filling.fill_gaps(
        swath["aot550"], swath["aot_quality"], swath["aot550_background"]
    )
    return {name: image[core] for name, image in filled.items()}


def _spectrum(*chunks: np.ndarray) -> np.ndarray:
    return spectral_aot(dict(zip(SPECTRUM_INPUTS, chunks, strict=True)))


def _lazy_pixels(
    scene: xr.Dataset, settings: Settings, profile: Profile, stored: StoredCalibration | None
) -> dict[str, da.Array]:
    """Every pixel variable, in the scene's own chunks."""
    chunks = chunks_of(scene, [name for name in _RETRIEVAL_INPUTS if name in scene.variables])
    # Straight from the scene, so that asking for a position does not run the retrieval.
    position = as_images(scene, [name for name in POSITION if name in scene.variables])
    position = {name: array.rechunk(chunks) for name, array in position.items()}
    copies = {array.name: name for name, array in position.items() if array.dtype == np.float32}
    retrieving = partial(_retrieval, scene, settings, profile, stored)
    made = (*RETRIEVED, *DERIVED, *PIXEL_BYTES)
    blocks = replace(retrieving(made), narrow=retrieving, copies=copies)
    arrays = as_arrays(blocks, {name: PIXEL_VARIABLES[name].dtype for name in made}, chunks)

    retrieved = scene.assign({name: (("y", "x"), arrays[name]) for name in OPERATIONAL})
    filling = Step("fill_gaps", _fill, _FILLING_INPUTS, FILLED, gap_filling.RADIUS)
    dtypes = {name: variable.dtype for name, variable in FILLED.items()}
    arrays |= as_arrays(map_swaths(filling, retrieved), dtypes, chunks)
    arrays[_LATE_BYTE] = PIXEL_BYTES[_LATE_BYTE].pack(arrays)
    arrays["aot"] = da.map_blocks(
        _spectrum,
        *(arrays[name] for name in SPECTRUM_INPUTS),
        new_axis=2,
        chunks=(*chunks, (len(WAVELENGTHS),)),
        meta=np.empty((0, 0, 0), np.float32),
    )
    return arrays | position


def _fallbacks(scene: xr.Dataset, settings: Settings) -> set[str]:
    """The inputs that the scene lacks, wholly or for some granules, and that get a stand-in."""
    weather = WEATHER if settings.ancillary.use_defaults else {}
    missing = {*MASKS, *weather, "M06"} - {*scene.variables}
    missing |= {name for name in MASKS if name in scene and "supplied_in_part" in scene[name].attrs}
    return missing | ({"height"} - {*scene.variables} if "surface_pressure" in missing else set())


def retrieve(
    scene: xr.Dataset,
    profile: str | Profile = DEFAULT_PROFILE,
    *,
    config: Config = None,
    calibration: PathLike | None = None,
) -> xr.Dataset:
    """Retrieve aerosol properties for every pixel of a scene, lazily.

    The result is the same, bit for bit, however the scene is chunked. Neighbourhood tests cross
    from one row to the next unless `time` or `platform` shows a gap between them. Variables that
    you have added to the scene are passed on.

    Parameters
    ----------
    scene
        From `open_granules`, or any Dataset on (y, x) with the same variables.
    profile
        The screening profile: "eps", "idps", "vra", "enhanced", or one that `config` defines.
    config
        A TOML file of settings, or a mapping of the same shape.
    calibration
        Surface ratios from `calibrate`, for a profile that uses them, such as "enhanced".
    """
    settings = load_settings(config)
    chosen = settings.profile(profile)
    if chosen.learned_ground:
        raise SettingsError(
            f"{chosen.name} learns from a whole archive, so one scene is not enough. "
            f"Use aotflow.run with it, or 'enhanced' here."
        )
    remedy = "A scene needs the M bands and their geometry, as open_granules gives."
    require(scene, {*BANDS, *ANGLES} - {"M06"}, remedy)
    require(scene, () if "surface_type" in scene else POSITION, remedy)
    stored = open_calibration(calibration, Storage(), [chosen])
    if stored:
        require(scene, {"time", *POSITION}, "A calibration goes by place and season: add them.")
    arrays = _lazy_pixels(scene, settings, chosen, stored)
    attributes = product_attributes(
        settings, chosen, _fallbacks(scene, settings), "simulated" in scene.attrs, stored
    )
    time = scene["time"].data if "time" in scene and scene["time"].dims == ("y",) else None
    pixels = swath_dataset(arrays, PIXEL_VARIABLES, time, scene.attrs | attributes)
    return with_users_variables(pixels, scene)
