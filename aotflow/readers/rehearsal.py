"""Find out which bytes of its files a reader would need, without fetching any image.

The reader runs on files whose images are all zero, and which note what is asked of them. So no
format has to list its arrays. Whatever a rehearsal misses is still fetched when it is read.
"""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import h5py
import numpy as np

from aotflow.core.errors import InputError
from aotflow.files.copies import SparseCopies
from aotflow.files.faults import TransferError
from aotflow.files.listing import File
from aotflow.files.sparse import Span
from aotflow.readers.chunks import Selection
from aotflow.readers.granule import Granule
from aotflow.readers.hdf5 import Files, Hdf5File
from aotflow.readers.registry import FORMATS


class _BlankFile(Hdf5File):
    """A file with its real headers and tables, whose images read as zeros."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.asked: dict[str, list[Selection]] = defaultdict(list)  # by the dataset's path

    def _blank(self, dataset: h5py.Dataset, part: Selection, dtype: Any) -> np.ndarray:
        self.asked[dataset.name].append(part)
        return np.zeros(np.broadcast_to(0, dataset.shape)[part].shape, dtype)

    def _read_rows(self, dataset: h5py.Dataset, rows: slice, wanted: range) -> np.ndarray:
        if dataset.ndim < 2:
            return super()._read_rows(dataset, rows, wanted)
        return self._blank(dataset, (rows,), dataset.dtype.newbyteorder("="))

    def read_part(self, dataset: h5py.Dataset, part: Selection) -> np.ndarray:
        return self._blank(dataset, part, np.uint8)

    def spans_asked(self, path: str) -> list[Span]:
        dataset = self.dataset(path)
        return [span for part in self.asked[path] for span in self.spans(dataset, part)]


class _BlankFiles(Files):
    """Blank files, which threads may open side by side."""

    file_class = _BlankFile

    def __init__(self, copies: SparseCopies) -> None:
        super().__init__(copies.storage, copies=copies)
        self.opened: list[tuple[File, Any]] = []

    def _open(self, file: File) -> Hdf5File:
        blank = super()._open(file)
        self.opened.append((file, blank))
        return blank


def needed_spans(
    granule: Granule,
    variables: Sequence[str],
    blocks: Sequence[int],
    copies: SparseCopies,
    pool: Executor,
) -> dict[File, set[Span]]:
    """Where these blocks of these variables lie. The `pool` waits for many headers at once."""
    with _BlankFiles(copies) as files:
        reader = FORMATS[granule.format].open(granule, files)

        def rehearse(name: str) -> None:
            try:
                with np.errstate(all="ignore"):
                    for block in blocks:
                        reader.read(name, block)
            except TransferError:
                raise
            except InputError:
                return  # the real reading will report it, if it gets that far

        list(pool.map(rehearse, variables))
        images = [(file, blank, path) for file, blank in files.opened for path in blank.asked]
        located = pool.map(lambda image: image[1].spans_asked(image[2]), images)
        spans = defaultdict(set)
        for (file, _, _), found in zip(images, located, strict=True):
            spans[file].update(found)
        return spans
