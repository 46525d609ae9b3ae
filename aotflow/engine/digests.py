"""Digests of a day's inputs, by which a run tells whether they have changed or only been copied."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Self

import deflate

from aotflow.core.errors import InputError
from aotflow.engine.job import Job
from aotflow.files.listing import File, size_of
from aotflow.files.locations import is_local
from aotflow.files.packed import open_stored
from aotflow.readers.granule import Granule
from aotflow.store.records import InputDigests

_SAMPLES, _SAMPLE_BYTES = 4, 2**16
_READ_WHOLE = 2**20  # bytes; for so small a file, seeking costs more than reading on
_READS_AT_ONCE = 8


def _digest(facts: Any) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def _sample(file: File) -> str:
    """A checksum of a file's first, last and some other bytes. Reading all would double the I/O."""
    if not is_local(file.url):
        return file.version  # an object store's stamp is itself a checksum
    try:
        with open_stored(file) as (stream, size):
            if size <= _READ_WHOLE:
                return str(deflate.crc32(stream.read(size)))
            checksum = 0
            for number in range(_SAMPLES):
                stream.seek(number * (size - _SAMPLE_BYTES) // (_SAMPLES - 1))
                checksum = deflate.crc32(stream.read(_SAMPLE_BYTES), checksum)
            return str(checksum)
    except (OSError, InputError):
        return "unreadable"  # its granule will be reported as failed


def sample_digest(files: Sequence[File]) -> str:
    """A digest of parts of every file. It is a task, since a day has thousands."""
    with ThreadPoolExecutor(_READS_AT_ONCE) as pool:
        return _digest(list(pool.map(_sample, files)))


@dataclass(frozen=True, repr=False)
class DayInputs:
    """The files that a day is made from, and the digests that their listing gives.

    Folders are left out of them, so that an archive can be moved.
    """

    files: list[File]
    stamps: str
    sizes: str

    @classmethod
    def of(cls, job: Job, granules: Sequence[Granule], identity: Mapping[str, Any]) -> Self:
        """`identity` is the store's. The digest of stamps must stay what format 1 made it."""
        granule_files = {part.file for granule in granules for part in granule.parts.values()}
        settings = {k: v for k, v in identity.items() if k not in ("bbox", "merge_platforms")}
        stamps = [
            settings,
            sorted(f"{file.name} {file.version}" for file in job.other_files())
            + job.other_inputs(),
            sorted(f"{file.name} {file.version}" for file in granule_files),
        ]
        files = sorted({*granule_files, *job.other_files()}, key=lambda file: file.name)
        sizes = [job.other_inputs(), [(file.name, size_of(file.version)) for file in files]]
        return cls(files, _digest(stamps), _digest(sizes))

    def may_be_a_copy_of(self, recorded: InputDigests) -> bool:
        """Whether only the time stamps differ, so that the samples must decide."""
        return self.stamps != recorded.stamps and self.sizes == recorded.sizes
