"""The folder that files are saved to. A file gets its name only once it is whole and checked."""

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

from aotflow.core.errors import InputError
from aotflow.core.region import Region
from aotflow.files.listing import File
from aotflow.files.locations import Storage
from aotflow.files.transfer import download
from aotflow.readers.registry import FORMATS
from aotflow.sources.fetch.checks import fault_of, is_copy_of
from aotflow.sources.names import Names, is_merra2
from aotflow.sources.services import Offered


class _Counting(io.BufferedWriter):
    """A file that tells how many bytes it is given."""

    def __init__(self, path: Path, count: Callable[[int], None]) -> None:
        super().__init__(io.FileIO(path, "wb"))
        self._count = count

    def write(self, piece: Any) -> int:
        self._count(len(piece))
        return super().write(piece)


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
        return (self.weather if is_merra2(file.name) else self.root / "other") / file.name

    def has(self, offer: Offered) -> bool:
        """Whether a file has been saved already."""
        return is_copy_of(self.place_of(offer.file), offer)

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
                fault = fault_of(draft, offer)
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
