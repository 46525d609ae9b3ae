"""The folder that files are saved to. A file gets its name only once it is whole and checked."""

import hashlib
import io
import json
import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from glob import escape
from pathlib import Path
from typing import Any

import h5py

from aotflow.core.errors import InputError
from aotflow.core.region import Region
from aotflow.files.listing import File, size_of
from aotflow.files.locations import Storage
from aotflow.files.text import HEAD_BYTES, WEB_PAGE, looks_like_web_page
from aotflow.files.transfer import download
from aotflow.readers.registry import FORMATS
from aotflow.sources.names import Names
from aotflow.sources.services import Offered

# A catalogue's megabytes are rounded, and may be 2**20 bytes or 10**6.
_ROUGH_SHARE, _ROUGH_BYTES = 0.06, 10**6
_HDF5_MARK = b"\x89HDF"


class _Counting(io.BufferedWriter):
    """A file that tells how many bytes it is given."""

    def __init__(self, path: Path, count: Callable[[int], None]) -> None:
        super().__init__(io.FileIO(path, "wb"))
        self._count = count

    def write(self, piece: Any) -> int:
        self._count(len(piece))
        return super().write(piece)


def _has_its_size(path: Path, offer: Offered) -> bool:
    size, listed = path.stat().st_size, size_of(offer.file.version)
    tolerance = 0 if offer.is_size_exact else _ROUGH_SHARE * listed + _ROUGH_BYTES
    return size > 0 and (not listed or abs(size - listed) <= tolerance)


def _seems_whole(path: Path) -> bool:
    """Whether a file is no web page and, if it is HDF5, as long as its own header says."""
    with path.open("rb") as stream:
        head = stream.read(HEAD_BYTES)
    if not head.startswith(_HDF5_MARK):
        return not looks_like_web_page(head)
    try:
        h5py.File(path, "r", locking=False).close()
    except OSError:
        return False
    return True


def _fault(path: Path, offer: Offered) -> str | None:
    """What is wrong with a download, to follow its name."""
    with path.open("rb") as stream:
        if looks_like_web_page(stream.read(HEAD_BYTES)):
            return WEB_PAGE
        if not _has_its_size(path, offer):
            listed = size_of(offer.file.version)
            expected = f", not the {listed:,} that are listed" if listed else ""
            return f"arrived with {path.stat().st_size:,} bytes{expected}. Try again later."
        if checksum := offer.checksum:
            stream.seek(0)
            digest = hashlib.new(checksum.algorithm, usedforsecurity=False)
            if hashlib.file_digest(stream, lambda: digest).hexdigest() != checksum.digest.lower():
                return f"arrived with a wrong {checksum.algorithm} checksum. Try again later."
    return None


class Downloads:
    """A folder of fetched files. Several processes may fill it at once."""

    def __init__(self, root: Path, count: Callable[[int], None] = lambda size: None) -> None:
        """`count` is told of bytes as they arrive. What it raises ends the transfer."""
        self.root = root
        self.granules = root / "granules"
        self.weather = root / "weather"
        self.aeronet = root / "aeronet"
        self._own = root / ".aotflow"
        self._count = count
        self._names = Names([*FORMATS.values()])

    def place_of(self, file: File) -> Path:
        """Where a file belongs. Only its own name is taken from its address."""
        if file.name in ("", ".", ".."):
            raise InputError(Storage().redact(f"{file.url} names no file. Give a link to one."))
        if label := self._names.within(file.name):
            return self.granules / str(datetime.fromtimestamp(label.start, UTC).date()) / file.name
        return (self.weather if file.name.startswith("MERRA2") else self.root / "other") / file.name

    def has(self, offer: Offered) -> bool:
        """Whether the file is there, with the size that the service gives, or else seems whole."""
        path = self.place_of(offer.file)
        if not path.is_file() or not _has_its_size(path, offer):
            return False
        return bool(offer.is_size_exact and size_of(offer.file.version)) or _seems_whole(path)

    @contextmanager
    def draft_of(self, path: Path) -> Iterator[Path]:
        """A place of its own for a file in the making, which is gone afterwards."""
        self._own.mkdir(parents=True, exist_ok=True)
        draft = self._own / f"{path.name}.{uuid.uuid4().hex[:8]}.part"
        try:
            yield draft
        except FileNotFoundError:
            # Another process may have published the file first, and removed this draft.
            if not path.exists():
                raise
        finally:
            draft.unlink(missing_ok=True)

    def receive(self, file: File, storage: Storage, draft: Path) -> None:
        """Download a file to a draft, and see that it has reached the disk."""
        with _Counting(draft, self._count) as stream:
            download(file, storage, stream)
            os.fsync(stream.fileno())

    def publish(self, draft: Path, path: Path) -> None:
        """Give a draft its name, and remove the drafts of it that killed processes have left."""
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(path)
        for stale in self._own.glob(f"{escape(path.name)}.*.part"):
            stale.unlink(missing_ok=True)

    def save(self, offer: Offered, storage: Storage) -> None:
        """Download, check and name a file. A faulty one is asked for a second time."""
        path = self.place_of(offer.file)
        for attempts_left in (1, 0):
            with self.draft_of(path) as draft:
                self.receive(offer.file, storage, draft)
                fault = _fault(draft, offer)
                if fault and attempts_left:
                    continue
                if fault:
                    raise InputError(f"{path.name} {fault}")
                self.publish(draft, path)
            return

    def passed_over(self, day: date, region: Region | None) -> dict[str, str]:
        """Why granules of a day were of no use for this region, by name, as far as was noted."""
        try:
            noted = json.loads((self._own / f"passed-over-{day}.json").read_bytes())
            return dict(noted["granules"]) if noted["region"] == list(region or ()) else {}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def note_passed_over(self, day: date, region: Region | None, reasons: dict[str, str]) -> None:
        """Spare the next fetch the headers of these granules."""
        path = self._own / f"passed-over-{day}.json"
        with self.draft_of(path) as draft:
            draft.write_text(json.dumps({"region": region or (), "granules": reasons}))
            draft.replace(path)
