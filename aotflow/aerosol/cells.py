"""Aggregate pixels into NOAA's 8×8 cells (ATBD section 3.7.2; users guide A.2)."""

from collections.abc import Iterable, Mapping

import numpy as np

from aotflow.aerosol.flag_bytes import CELL_BYTES
from aotflow.aerosol.pixels import CELL_VARIABLES, PIXEL_VARIABLES
from aotflow.aerosol.products import conditions
from aotflow.aerosol.spectrum import SPECTRUM_INPUTS, spectral_aot
from aotflow.core.flags import (
    NO_DATA,
    CellQuality,
    CellSurface,
    CloudConfidence,
    LandBrightness,
    Quality,
)

SIZE = 8
_QUARTER = SIZE * SIZE // 4

CELL_INPUTS = (
    *SPECTRUM_INPUTS,
    "aot550_uncertainty",
    *("latitude", "longitude", "observed", "surface_type", "aot_quality", "aot_out_of_range"),
    *("angstrom_exponent", "angstrom_quality", "angstrom_out_of_range", "low_aot_for_angstrom"),
    *("cloud_confidence", "adjacent_cloud", "cirrus", "cloud_shadow", "bad_sdr", "daylight"),
    *("glint", "snow", "sea_ice", "fire", "land_brightness", "turbid"),
)
Arrays = Mapping[str, np.ndarray]


def _by_cell(image: np.ndarray, missing: float) -> np.ndarray:
    """Regroup an image as (row, column, the cell's 64 pixels), padding cells cut by an edge."""
    padded = np.pad(image, [(0, -length % SIZE) for length in image.shape], constant_values=missing)
    rows, columns = (length // SIZE for length in padded.shape)
    return padded.reshape(rows, SIZE, columns, SIZE).swapaxes(1, 2).reshape(rows, columns, SIZE**2)


def _cascade(
    quality: np.ndarray, valid: np.ndarray, aot550: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's quality, and the pixels that it averages (users guide, figure 2).

    High and medium cells drop their darkest 20% and brightest 40%. Low ones keep all.
    """
    high, usable = valid & (quality == Quality.HIGH), valid & (quality <= Quality.DEGRADED)
    is_high = high.sum(-1) > _QUARTER
    chosen = np.where(is_high[..., None], high, usable)
    count = chosen.sum(-1, keepdims=True)
    grade = np.select(
        [is_high, count[..., 0] >= _QUARTER, count[..., 0] > 0],
        [CellQuality.HIGH, CellQuality.MEDIUM, CellQuality.LOW],
    )
    order = np.argsort(np.where(chosen, aot550, np.inf), kind="stable")
    rank = np.arange(SIZE**2)
    kept = np.empty_like(chosen)
    np.put_along_axis(kept, order, (rank >= count // 5) & (rank < count - 2 * count // 5), -1)
    return grade, np.where(count >= _QUARTER, kept, chosen)


def _mean(values: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The mean of each cell's `kept` pixels; NaN where there are none."""
    return np.where(kept, values, 0).sum(-1, dtype=np.float64) / kept.sum(-1)


def _dominant(codes: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The commonest code among each cell's `kept` pixels; of equally common ones, the lowest."""
    votes = np.stack([(kept & (codes == code)).sum(-1) for code in range(5)], axis=-1)
    return np.where(votes.any(-1), votes.argmax(-1), NO_DATA)


def _centre(latitude: np.ndarray, longitude: np.ndarray) -> Arrays:
    """Each cell's mean position, taken on the sphere to be right at the date line and poles."""
    located = np.isfinite(latitude + longitude)
    north, east = np.radians(latitude), np.radians(longitude)
    x, y = (_mean(np.cos(north) * turn(east), located) for turn in (np.cos, np.sin))
    return {
        "latitude": np.degrees(np.arctan2(_mean(np.sin(north), located), np.hypot(x, y))),
        "longitude": np.degrees(np.arctan2(y, x)),
    }


def _surface(pixel_surface: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Each cell's surface: land if at least half of its observed pixels are, ocean if most are."""
    land, sea = ((observed & (pixel_surface == kind)).sum(-1) for kind in tuple(CellSurface)[:2])
    total = observed.sum(-1)
    return np.select(
        [(2 * land >= total) & (land > 0), 2 * sea > total],
        [CellSurface.LAND, CellSurface.OCEAN],
        CellSurface.NOT_PRODUCED,
    )


def _warnings(pixels: Arrays, valid: np.ndarray, not_high: np.ndarray) -> Arrays:
    """Why a cell is not of high quality. Each warning listens to its own set of pixels."""
    cloud = pixels["cloud_confidence"]
    # Unlike the suspended-matter flags, these count probably clear as cloud and soil as dark.
    pixels = {
        **pixels,
        "cloudy": (cloud > CloudConfidence.CONFIDENT_CLEAR) & (cloud != NO_DATA),
        "bright_or_turbid": (pixels["land_brightness"] == LandBrightness.BRIGHT) | pixels["turbid"],
    }
    audience = (
        dict.fromkeys(("aot_out_of_range", "angstrom_out_of_range", "any_glint"), np.True_)
        | dict.fromkeys(("bad_sdr", "low_sun", "twilight_or_night"), pixels["observed"])
        | dict.fromkeys(
            ("cloudy", "cloud_adjacent", "cirrus", "cloud_shadow", "snow_or_ice"), valid
        )
        | dict.fromkeys(("fire", "bright_or_turbid", "low_aot_for_angstrom"), valid)
    )
    return {name: (pixels[name] & heard).any(-1) & not_high for name, heard in audience.items()}


@np.errstate(all="ignore")
def aggregate_pixels(images: Arrays, further: Iterable[str] = ()) -> dict[str, np.ndarray]:
    """Aggregate images of the `CELL_INPUTS` into the `CELL_VARIABLES`.

    The `further` images are averaged over the same pixels as the AOT, where they have a value.
    """
    pixels = {name: _by_cell(images[name], PIXEL_VARIABLES[name].missing) for name in CELL_INPUTS}
    pixels |= conditions(pixels)
    surface = _surface(pixels["land_or_ocean"], pixels["observed"])
    valid = pixels["observed"] & (pixels["land_or_ocean"] == surface[..., None])
    valid &= (surface != CellSurface.NOT_PRODUCED)[..., None]
    quality, kept = _cascade(pixels["aot_quality"], valid, pixels["aot550"])
    size_quality, size_kept = _cascade(pixels["angstrom_quality"], valid, pixels["aot550"])
    spectra = np.moveaxis(spectral_aot(pixels), -1, 0)
    cells = {
        **_centre(pixels["latitude"], pixels["longitude"]),
        # Neighbours share their surface and aerosol, and so their errors, which do not average out.
        **{
            name: _mean(pixels[name], kept)
            for name in ("aot550", "aot550_uncertainty", "fine_fraction")
        },
        **{
            name: _dominant(pixels[name], kept)
            for name in ("land_model", "fine_mode", "coarse_mode")
        },
        **_warnings(pixels, valid, quality != CellQuality.HIGH),
        "aot": np.stack([_mean(band, kept) for band in spectra], axis=-1),
        "angstrom_exponent": _mean(pixels["angstrom_exponent"], size_kept),
        "cell_quality": quality,
        "angstrom_quality": size_quality,
        "land_or_ocean": surface,
        "pixel_count": kept.sum(-1),
    }
    cells |= {name: byte.pack(cells) for name, byte in CELL_BYTES.items()}
    result = {name: cells[name].astype(variable.dtype) for name, variable in CELL_VARIABLES.items()}
    for name in further:
        values = _by_cell(images[name].astype(float), np.nan)
        result[name] = _mean(values, kept & np.isfinite(values)).astype(np.float32)
    return result
