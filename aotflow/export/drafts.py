"""Files that appear whole or not at all."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def drafts(beside: Path) -> Iterator[Path]:
    """A hidden folder for unfinished files, on the file system of their destination."""
    beside.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(".partial", ".aotflow-", beside) as folder:
        yield Path(folder)


def publish(finished: Iterable[Path], paths: Iterable[Path]) -> None:
    """Move finished drafts to their paths."""
    for draft, path in zip(finished, paths, strict=True):
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(path)
