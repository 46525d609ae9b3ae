"""Find out from their headers which granules a scene has, and their blocks of rows."""

from collections import Counter
from collections.abc import Sequence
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
from aotflow.readers.opening import incompleteness, is_incomplete_night, open_granule
from aotflow.readers.outline import why_useless
from aotflow.readers.registry import FORMATS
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


def _block(granule: Granule, reader: Reader, number: int) -> Block:
    time = reader.times[number]
    scans = Scans.of(time, np.full(time.size, granule.platform.value))
    return Block(granule, number, scans, reader.columns, reader.variables, reader.simulated)


def _has_outline(granule: Granule, files: Files) -> bool:
    """Whether the granule's header tells of its light and its place."""
    read = FORMATS[granule.format].outline
    outline = read(granule, files) if read else None
    return outline is not None and outline.latitude is not None


@np.errstate(all="ignore")
def _survey_granule(wanted: Wanted, storage: Storage, granule: Granule) -> list[Block] | str:
    """The blocks of a granule that are of use, or the reason why none is."""
    with Files(storage, by_range=True) as files:
        if reason := why_useless(granule, files, wanted.region):
            return reason
        is_judged = _has_outline(granule, files)
    if is_incomplete_night(granule, storage):
        return "night"
    with open_granule(granule, storage, by_range=True) as reader:
        numbers = [number for number, time in enumerate(reader.times) if wanted.is_near(time)]
        # Of remote files no more is fetched now. They are checked when they are read.
        if not all(is_local(part.file.url) for part in granule.parts.values()):
            return [_block(granule, reader, number) for number in numbers] or "no scans"
        reasons = {
            number: "" if is_judged else why_out_of_view(reader, number, wanted.region, {})
            for number in numbers
        }
        if not (useful := [number for number in numbers if not reasons[number]]):
            return min(reasons.values(), default="no scans")
        reader.check()
        return [_block(granule, reader, number) for number in useful]


def _survey_night(wanted: Wanted, storage: Storage, granule: Granule) -> list[Block] | str:
    """The blocks of a granule that has all its files, however dark it is."""
    if incompleteness(granule):
        return "night"
    with open_granule(granule, storage, by_range=True) as reader:
        numbers = [number for number, time in enumerate(reader.times) if wanted.is_near(time)]
        return [_block(granule, reader, number) for number in numbers] or "no scans"


def _survey_batch(
    wanted: Wanted, storage: Storage, granules: Sequence[Granule]
) -> list[list[Block] | str]:
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(partial(_survey_granule, wanted, storage), granules))


def _survey_all(
    wanted: Wanted, storage: Storage, granules: Sequence[Granule]
) -> list[list[Block] | str]:
    """Survey the granules on the current Dask cluster if there are many, and else on threads."""
    try:
        client = distributed.default_client()
    except ValueError:
        client = None
    if client is None or len(granules) <= _GRANULES_IN_A_TASK:
        return _survey_batch(wanted, storage, granules)
    tasks = [
        client.submit(_survey_batch, wanted, storage, batch, pure=False)
        for first in range(0, len(granules), _GRANULES_IN_A_TASK)
        if (batch := granules[first : first + _GRANULES_IN_A_TASK])
    ]
    return [found for batch in client.gather(tasks) for found in batch]


def survey(granules: Sequence[Granule], wanted: Wanted, storage: Storage) -> list[Block]:
    """The granules' useful blocks, in their order. There must be some, and all of one width."""
    found = _survey_all(wanted, storage, granules)
    if wanted.region is None and all(each in ("night", "no geolocation") for each in found):
        # Whoever opens nothing else wants these, as for their temperatures.
        found = [_survey_night(wanted, storage, granule) for granule in granules]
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
