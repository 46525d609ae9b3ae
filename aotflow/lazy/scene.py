"""Open granules as one lazy scene."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from aotflow.core.dates import DayLike
from aotflow.core.errors import InputError, SettingsError
from aotflow.core.flags import NOT_SUPPLIED
from aotflow.core.scene import MASKS, SCENE_VARIABLES, SIMULATED
from aotflow.files.listing import Inputs
from aotflow.files.locations import Storage
from aotflow.lazy.blocks import as_arrays
from aotflow.lazy.dataset import platform_coordinate, swath_dataset
from aotflow.lazy.reading import Source
from aotflow.lazy.survey import survey
from aotflow.lazy.wanted import Wanted
from aotflow.readers.ancillary.data import open_ancillary
from aotflow.readers.granule import Content, Granule
from aotflow.sources.catalog import Catalog
from aotflow.sources.inputs import open_inputs

_CONTENTS: dict[str | None, tuple[Content, ...]] = {
    None: ("bands", "imagery", "aot"),
    "M": ("bands",),
    "I": ("imagery",),
}


def _granules(catalog: Catalog, wanted: Wanted) -> list[Granule]:
    """The granules that reach into the wanted days, in order of platform and time."""
    if not (granules := [*catalog.all_granules((wanted.first, wanted.last))]):
        raise InputError(
            "No granule lies between start and end. "
            f"The inputs cover {catalog.days[0]} to {catalog.days[-1]}."
        )
    return sorted(granules, key=lambda granule: (granule.platform, granule.start))


def _scene(source: Source) -> xr.Dataset:
    """Join the source's blocks into a lazy Dataset."""
    blocks, dtypes = source.blocks, source.dtypes
    times, platforms = zip(*(block.scans.by_row() for block in blocks), strict=True)
    attributes = {"platform": " ".join(dict.fromkeys(each[0] for each in platforms))}
    if any(block.simulated for block in blocks):
        attributes["simulated"] = SIMULATED
    arrays = as_arrays(source.read(dtypes), dtypes)
    scene = swath_dataset(arrays, SCENE_VARIABLES, np.concatenate(times), attributes)
    for name in MASKS.keys() & dtypes:
        if not all(name in block.variables for block in blocks):
            scene[name].attrs["supplied_in_part"] = (
                f"{NOT_SUPPLIED} marks granules without this mask"
            )
    return scene.assign_coords(platform=platform_coordinate(np.concatenate(platforms)))


def open_granules(
    inputs: Inputs,
    ancillary: Inputs | None = None,
    *,
    bands: Literal["M", "I"] | None = None,
    format: str | None = None,
    storage_options: dict[str, Any] | None = None,
    start: DayLike | None = None,
    end: DayLike | None = None,
    bbox: str | Sequence[float] | None = None,
    platform: str | None = None,
) -> xr.Dataset:
    """Open VIIRS granules as one lazy scene on (y, x), in order of platform and time.

    Headers and scan times are read now, in parallel, and pixels only when they are needed. Night
    granules are left out, unless there are no others and no bbox. So are absent scans: a granule
    of 47 scans has 752 rows.

    Parameters
    ----------
    inputs
        Files, folders, globs, fsspec URLs or text files of links. Files are paired by name, and
        whatever looks like a granule and cannot be used gets a warning.
    ancillary
        MERRA-2, ERA5 or GFS files, which are interpolated to each pixel.
    bands
        "M" for the 750 m scene that `retrieve` takes, "I" for the 375 m one of `snow_cover`.
        By default "M", unless the inputs hold only I bands.
    format, platform
        Use only these of the inputs.
    storage_options
        Passed to fsspec.
    start, end, bbox
        The first and the last UTC day, and west, south, east and north, as in `run`. A granule
        that reaches beyond them is not cut, since the tests need a pixel's neighbours. The rows
        are marked, and `grid_daily` leaves out the rest.
    """
    if bands not in _CONTENTS:
        raise SettingsError(f"There are no bands '{bands}'. Use 'M' or 'I'.")
    wanted = Wanted.of(start, end, bbox)
    storage = Storage(storage_options or {})
    span = (wanted.first, wanted.last)
    catalog, reaching = open_inputs(inputs, storage, _CONTENTS[bands], format, platform, span)
    for concern in (*catalog.unusable.values(), *catalog.notes):
        warnings.warn(concern, stacklevel=2)
    blocks = survey(_granules(catalog, wanted), wanted, reaching)
    weather = open_ancillary(ancillary, storage) if ancillary else None
    if weather:
        days = wanted.day_of(np.concatenate([block.scans.times for block in blocks]))
        for day in np.unique(days[~np.isnat(days)]).tolist():
            weather.for_day(day)  # refuses files of the wrong dates now, not at compute time
    return wanted.mark(_scene(Source(blocks, reaching, weather)))
