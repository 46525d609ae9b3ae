"""Lazy images that are computed together, one task for each block of rows.

xarray needs a Dask array for each variable, and each costs a task for every chunk. `as_arrays`
makes those arrays so that they remember their blocks. When they come back unchanged, `gathering`
goes straight to the blocks, so a step costs the same few tasks however many variables it has.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise, product
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.tokenize import tokenize

Images = dict[str, np.ndarray]
Sizes = tuple[int, ...]


class Tasks(Mapping[Any, Task]):
    """A layer of a graph, whose tasks are made only if they are needed.

    Its keys are the name and an index within `shape`. `make` takes the key and gives its task.
    """

    def __init__(self, name: str, shape: Sizes, make: Callable[[Any], Task]) -> None:
        self._name = name
        self._shape = shape
        self._make = make

    def __len__(self) -> int:
        return int(np.prod(self._shape))

    def __iter__(self) -> Iterator[Any]:
        return product([self._name], *map(range, self._shape))

    def __contains__(self, key: Any) -> bool:
        return (
            isinstance(key, tuple)
            and key[:1] == (self._name,)
            and len(key) == 1 + len(self._shape)
            and all(0 <= index < size for index, size in zip(key[1:], self._shape, strict=True))
        )

    def __getitem__(self, key: Any) -> Task:
        if key not in self:
            raise KeyError(key)
        return self._make(key)

    def __reduce__(self) -> tuple[Any, ...]:
        """A scheduler gets the tasks alone."""
        return dict, (dict(self),)


def with_layer(name: str, tasks: Mapping[Any, Task], inputs: Sequence[Any]) -> HighLevelGraph:
    """The graph of `inputs`, which have a `name` and a graph as `dask`, with a layer on top."""
    below = HighLevelGraph.merge(*(each.dask for each in inputs))
    dependencies = {**below.dependencies, name: {each.name for each in inputs}}
    return HighLevelGraph({**below.layers, name: tasks}, dependencies)


@dataclass(frozen=True, repr=False)
class Blocks:
    """Tasks with the keys (name, 0), (name, 1) and so on, which each give a block's `Images`."""

    name: str
    dask: HighLevelGraph
    rows: Sizes  # of each block
    columns: int
    # Gives blocks that hold at least the named images, and cost less.
    narrow: Callable[[Collection[str]], "Blocks"] | None = None
    # Whether they come from files. Each task that needs any then reads just those for itself,
    # which costs less than holding a block until all have had it.
    is_read: bool = False
    # The images that equal other Dask arrays, by the names of those.
    copies: Mapping[str, str] = field(default_factory=dict)


def spans(sizes: Sizes) -> list[range]:
    """The indices that each of some consecutive chunks covers."""
    return [range(start, stop) for start, stop in pairwise(np.cumsum([0, *sizes]).tolist())]


def even_rows(rows: Sizes) -> Sizes:
    """As many rows in chunks of one size, as Zarr needs them. Only the last may be shorter."""
    whole, rest = divmod(sum(rows), max(*rows, 1))
    return (max(rows),) * whole + ((rest,) if rest or not whole else ())


def _cut(image: str, rows: list[slice], columns: slice, *blocks: Images) -> np.ndarray:
    parts = [block[image][own, columns] for block, own in zip(blocks, rows, strict=True)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Cutting(Tasks):
    """The tasks that cut one image out of blocks, in any chunks. They remember all three."""

    def __init__(self, name: str, blocks: Blocks, image: str, chunks: tuple[Sizes, ...]) -> None:
        super().__init__(name, tuple(map(len, chunks)), self._task)
        self.blocks = blocks
        self.image = image
        self.chunks = chunks
        self.source = blocks.narrow([image]) if blocks.narrow and blocks.is_read else blocks
        self._edges = [np.cumsum([0, *sizes]) for sizes in chunks[:2]]
        self._tops = np.cumsum([0, *blocks.rows[:-1]])

    def _task(self, key: Any) -> Task:
        top, bottom = self._edges[0][key[1] : key[1] + 2].tolist()
        columns = slice(*self._edges[1][key[2] : key[2] + 2].tolist())
        first, last = np.searchsorted(self._tops, [top, max(bottom - 1, top)], "right") - 1
        tops = self._tops[first : last + 1].tolist()
        rows = [slice(max(top - own, 0), bottom - own) for own in tops]
        needed = (TaskRef((self.source.name, number)) for number in range(first, last + 1))
        return Task(key, partial(_cut, self.image, rows, columns), *needed)


def as_arrays(
    blocks: Blocks, dtypes: Mapping[str, Any], chunks: tuple[Sizes, ...] | None = None
) -> dict[str, da.Array]:
    """A Dask array for each named image, by default in even chunks of whole rows."""
    chunks = chunks or (even_rows(blocks.rows), (blocks.columns,))
    token = tokenize(blocks.name, chunks)
    arrays = {}
    for image, dtype in dtypes.items():
        name = f"{image}-{token}"
        tasks = Cutting(name, blocks, image, chunks)
        graph = with_layer(name, tasks, [tasks.source])
        arrays[image] = da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))
    return arrays


def cutting_in(layer: Any) -> Cutting | None:
    """A layer's tasks, if they are as `as_arrays` made them."""
    tasks = getattr(layer, "mapping", None)
    return tasks if isinstance(tasks, Cutting) else None
