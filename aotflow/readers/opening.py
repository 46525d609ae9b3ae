"""Open a planned granule, whatever its format."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from aotflow.core.errors import InputError
from aotflow.core.scene import NIGHT_ZENITH
from aotflow.files.copies import SparseCopies
from aotflow.files.locations import Storage
from aotflow.readers.granule import Granule, Reader
from aotflow.readers.hdf5 import Files
from aotflow.readers.registry import FORMATS

_CLOCK_TOLERANCE = 600  # seconds


def any_file(granule: Granule) -> str:
    """The name of one of the granule's files, for a message."""
    required = FORMATS[granule.format].required_roles
    return min(part.file.name for role, part in granule.parts.items() if role in required)


def incompleteness(granule: Granule) -> str | None:
    """Which files the granule lacks, as a message."""
    if not (missing := FORMATS[granule.format].missing(granule)):
        return None
    lack = f"{any_file(granule)} has no matching {', '.join(missing)} file"
    if granule.service:
        return f"{lack} in {granule.service}. Try again later."
    return f"{lack}. Add {'them' if len(missing) > 1 else 'it'} to the inputs."


def is_incomplete_night(granule: Granule, storage: Storage) -> bool:
    """Whether a granule lacks files and lies wholly in the night.

    Many archives leave out the night's reflective bands, which is no fault.
    """
    read = FORMATS[granule.format].solar_zenith
    if not read or not incompleteness(granule):
        return False
    with Files(storage, by_range=True) as files:
        zenith = read(granule, files)
    return zenith is not None and np.isfinite(zenith).any() and np.nanmin(zenith) > NIGHT_ZENITH


def reader_of(granule: Granule, files: Files) -> Reader:
    """A reader that lasts as long as `files`.

    Refuses a granule that lacks files, or whose scans belie its name.
    """
    if message := incompleteness(granule):
        raise InputError(message)
    reader = FORMATS[granule.format].open(granule, files)
    # Days are planned from names, so scans of another time would silently reach no day.
    for times in reader.times:
        seconds = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        early, late = granule.start - _CLOCK_TOLERANCE, granule.end + _CLOCK_TOLERANCE
        if (stray := (seconds < early) | (seconds > late)).any():
            raise InputError(
                f"{any_file(granule)} holds scans of {times[stray][0].astype('M8[s]')}, which "
                "is not the time in its name. Restore its original name."
            )
    return reader


@contextmanager
def open_granule(
    granule: Granule, storage: Storage, by_range: bool = False, copies: SparseCopies | None = None
) -> Iterator[Reader]:
    """Open a granule's files, and give their `reader_of`.

    With `by_range`, only what is read of remote files is fetched. So it is with `copies`, which
    may hold some of it already.
    """
    with Files(storage, by_range, copies) as files:
        yield reader_of(granule, files)
