"""Lazy images that are computed together, one task for each block of rows.

xarray needs a Dask array for each variable, and each costs a task for every chunk. `as_arrays`
makes those arrays so that they remember their blocks. When they come back unchanged, `gather` goes
straight to the blocks, so a step costs the same few tasks however many variables it takes.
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


class _Image(Tasks):
    """The tasks that cut one image out of blocks, in any chunks. It remembers both."""

    def __init__(self, name: str, blocks: Blocks, image: str, chunks: tuple[Sizes, ...]) -> None:
        super().__init__(name, tuple(map(len, chunks)), self._cutting)
        self.blocks = blocks
        self.image = image
        self.source = blocks.narrow([image]) if blocks.narrow and blocks.is_read else blocks
        self._edges = [np.cumsum([0, *sizes]) for sizes in chunks[:2]]
        self._tops = np.cumsum([0, *blocks.rows[:-1]])

    def _cutting(self, key: Any) -> Task:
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
        tasks = _Image(name, blocks, image, chunks)
        graph = with_layer(name, tasks, [tasks.source])
        arrays[image] = da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))
    return arrays


def _origin(array: da.Array) -> _Image | None:
    """Where an array comes from, if it is as `as_arrays` made it."""
    tasks = getattr(array.dask.layers.get(array.name), "mapping", None)
    return tasks if isinstance(tasks, _Image) else None


def _collect(places: Mapping[str, tuple[int, str | None]], *sources: Any) -> Images:
    return {
        name: sources[number] if image is None else sources[number][image]
        for name, (number, image) in places.items()
    }


def _part(source: Blocks | da.Array, number: int) -> Any:
    """What a source has of a block, as an argument for a task."""
    if isinstance(source, da.Array):
        return TaskRef((source.name, number, 0))
    key = (source.name, number)
    return source.dask.layers[source.name][key] if source.is_read else TaskRef(key)


@dataclass(frozen=True, repr=False)
class Gathered:
    """The inputs of a step, in blocks of whole rows."""

    rows: Sizes
    sources: list[Blocks | da.Array]
    places: dict[str, tuple[int, str | None]]  # each input's source, and its image there

    @property
    def token(self) -> str:
        return tokenize([source.name for source in self.sources], self.places)

    @property
    def dependencies(self) -> list[Blocks | da.Array]:
        """The sources whose tasks must come before the step's."""
        return [each for each in self.sources if not (isinstance(each, Blocks) and each.is_read)]

    def block(self, number: int) -> Task:
        """The `Images` of a block, as an argument for another task."""
        parts = (_part(source, number) for source in self.sources)
        return Task(None, partial(_collect, self.places), *parts)


def _origins(arrays: Mapping[str, da.Array], rows: Sizes) -> dict[str, tuple[Blocks, str]]:
    """The blocks and the image of each array that can be taken from blocks of these rows."""
    found = {name: _origin(array) for name, array in arrays.items()}
    origins = {
        name: (origin.blocks, origin.image)
        for name, origin in found.items()
        if origin is not None and origin.blocks.rows == rows
    }
    # Blocks that are needed anyway may hold a copy, which saves reading a file again.
    for blocks in {blocks.name: blocks for blocks, _ in origins.values()}.values():
        copied = {name: blocks.copies.get(array.name) for name, array in arrays.items()}
        origins |= {name: (blocks, image) for name, image in copied.items() if image}
    return origins


def natural_rows(arrays: Collection[da.Array]) -> Sizes:
    """The blocks of rows in which images on (y, x) are had most cheaply."""
    origins = (origin for origin in map(_origin, arrays) if origin is not None)
    return next((origin.blocks.rows for origin in origins), next(iter(arrays)).chunks[0])


def gather(arrays: Mapping[str, da.Array], rows: Sizes, is_last_step: bool = False) -> Gathered:
    """Images on (y, x) as the inputs of a step that works on blocks of these rows.

    A last step lets earlier ones leave out what it does not need. Any other could be computed
    along with all of their images, and they would then be run twice.
    """
    origins = _origins(arrays, rows)
    sources: list[Blocks | da.Array] = []
    places: dict[str, tuple[int, str | None]] = {}
    for name in arrays.keys() - origins.keys():
        places[name] = (len(sources), None)
        sources.append(arrays[name].rechunk((rows, -1)))
    distinct = {blocks.name: blocks for blocks, _ in origins.values()}
    for blocks in distinct.values():
        images = {name: image for name, (own, image) in origins.items() if own.name == blocks.name}
        others = (array for name, array in arrays.items() if name not in images)
        is_needed_whole = not is_last_step or any(blocks.name in a.dask.layers for a in others)
        places |= {name: (len(sources), image) for name, image in images.items()}
        if blocks.narrow and (blocks.is_read or not is_needed_whole):
            sources.append(blocks.narrow(images.values()))
        else:
            sources.append(blocks)
    return Gathered(rows, sources, places)
