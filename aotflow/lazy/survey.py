"""Find out from their headers which granules a scene has, and their blocks of rows."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import distributed
import numpy as np

from aotflow.core.errors import InputError
from aotflow.files.locations import Storage, is_local
from aotflow.lazy.images import Scans
from aotflow.lazy.wanted import Wanted
from aotflow.readers.granule import Granule, Reader
from aotflow.readers.hdf5 import Files
from aotflow.readers.opening import incompleteness, is_incomplete_night, reader_of
from aotflow.readers.outline import read_outline, why_ruled_out
from aotflow.readers.usefulness import why_out_of_view

_THREADS = 8
# Headers are read under h5py's lock, so only processes speed up an archive on a local disk.
_GRANULES_IN_A_TASK = 64


@dataclass(frozen=True, repr=False)
class Block:
    """One block of a granule, as far as its headers describe it."""

    granule: Granule
    number: int
    scans: Scans
    columns: int
    variables: tuple[str, ...]
    simulated: bool

    @property
    def rows(self) -> int:
        return int(self.scans.lengths.sum())


_Found = list[Block] | str  # a granule's blocks that are of use, or the reason why none is


def _blocks(granule: Granule, reader: Reader, wanted: Wanted) -> list[Block]:
    """A granule's blocks that lie in the wanted days, or next to them."""
    blocks = []
    for number, time in enumerate(reader.times):
        if wanted.is_near(time):
            scans = Scans.of(time, np.full(time.size, granule.platform.value))
            blocks.append(
                Block(granule, number, scans, reader.columns, reader.variables, reader.simulated)
            )
    return blocks


@np.errstate(all="ignore")
def _by_day(wanted: Wanted, storage: Storage, granule: Granule) -> _Found:
    """The blocks of a granule that see the wanted region by daylight."""
    with Files(storage, by_range=True) as files:
        outline = read_outline(granule, files)
        if reason := why_ruled_out(outline, wanted.region):
            return reason
        if is_incomplete_night(granule, storage):
            return "night"
        reader = reader_of(granule, files)
        if not (blocks := _blocks(granule, reader, wanted)):
            return "no scans"
        # Of remote files no more is fetched now. They are checked when they are read.
        if not all(is_local(part.file.url) for part in granule.parts.values()):
            return blocks
        if outline is None or outline.latitude is None:  # then the arrays must tell
            reasons = [why_out_of_view(reader, each.number, wanted.region, {}) for each in blocks]
            if all(reasons):
                return min(reasons)
            blocks = [block for block, reason in zip(blocks, reasons, strict=True) if not reason]
        reader.check()
        return blocks


def _by_night(wanted: Wanted, storage: Storage, granule: Granule) -> _Found:
    """The blocks of a granule that has all its files, however dark it is."""
    if incompleteness(granule):
        return "night"
    with Files(storage, by_range=True) as files:
        return _blocks(granule, reader_of(granule, files), wanted) or "no scans"


def _on_threads(look: Callable[[Granule], _Found], granules: Sequence[Granule]) -> list[_Found]:
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(look, granules))


def _in_parallel(look: Callable[[Granule], _Found], granules: Sequence[Granule]) -> list[_Found]:
    """Look at the granules on the current Dask cluster if there are many, and else on threads."""
    try:
        client = distributed.default_client()
    except ValueError:
        client = None
    if client is None or len(granules) <= _GRANULES_IN_A_TASK:
        return _on_threads(look, granules)
    tasks = [
        client.submit(_on_threads, look, granules[first : first + _GRANULES_IN_A_TASK], pure=False)
        for first in range(0, len(granules), _GRANULES_IN_A_TASK)
    ]
    return [found for batch in client.gather(tasks) for found in batch]


def survey(granules: Sequence[Granule], wanted: Wanted, storage: Storage) -> list[Block]:
    """The granules' useful blocks, in their order. There must be some, and all of one width."""
    found = _in_parallel(partial(_by_day, wanted, storage), granules)
    if wanted.region is None and all(each in ("night", "no geolocation") for each in found):
        # Whoever names only night granules wants them, as for their temperatures. This comes
        # second so that other scenes need not open their nights, which are half of an archive.
        found = _in_parallel(partial(_by_night, wanted, storage), granules)
    blocks = [block for each in found if not isinstance(each, str) for block in each]
    if not blocks:
        reasons = ", ".join(f"{why}: {count}" for why, count in Counter(found).items())
        raise InputError(
            f"Every granule was skipped ({reasons}). Check the inputs, the dates and the bbox."
        )
    for block in blocks:
        if block.columns != blocks[0].columns:
            raise InputError(
                f"{blocks[0].granule.name} is {blocks[0].columns} pixels wide and "
                f"{block.granule.name} is {block.columns}. Open them separately."
            )
    return blocks
