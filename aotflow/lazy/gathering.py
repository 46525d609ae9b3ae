"""Make Dask arrays the inputs of a step, going straight to their blocks where they have any."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.tokenize import tokenize

from aotflow.lazy.blocks import Blocks, Cutting, Images, Sizes, cutting_in


def _origin(array: da.Array) -> Cutting | None:
    return cutting_in(array.dask.layers.get(array.name))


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
    """The blocks of rows in which images on (y, x) mostly come."""
    pairs = ((array, _origin(array)) for array in arrays)
    votes = Counter(array.chunks[0] if own is None else own.blocks.rows for array, own in pairs)
    return votes.most_common(1)[0][0]


def gather(arrays: Mapping[str, da.Array], rows: Sizes) -> Gathered:
    """Images on (y, x) as the inputs of a step that works on blocks of these rows."""
    origins = _origins(arrays, rows)
    sources: list[Blocks | da.Array] = []
    places: dict[str, tuple[int, str | None]] = {}
    for name in sorted(arrays.keys() - origins.keys()):
        places[name] = (len(sources), None)
        sources.append(arrays[name].rechunk((rows, -1)))
    for blocks in {blocks.name: blocks for blocks, _ in origins.values()}.values():
        images = {name: image for name, (own, image) in origins.items() if own.name == blocks.name}
        places |= {name: (len(sources), image) for name, image in images.items()}
        sources.append(
            blocks.narrow(images.values()) if blocks.narrow and blocks.is_read else blocks
        )
    return Gathered(rows, sources, places)


def narrowed(arrays: Mapping[str, da.Array]) -> dict[str, da.Array]:
    """The same arrays, from blocks that compute only the images which they derive from.

    It is for a last step. Any other may be computed along with the rest of those images, and the
    blocks would then be computed twice.
    """
    graph = HighLevelGraph.merge(*(array.dask for array in arrays.values()))
    by_blocks: dict[str, dict[str, Cutting]] = defaultdict(dict)
    for name, layer in graph.layers.items():
        if (cutting := cutting_in(layer)) is not None:
            by_blocks[cutting.blocks.name][name] = cutting

    layers: dict[str, Any] = dict(graph.layers)
    dependencies = dict(graph.dependencies)
    for cuttings in by_blocks.values():
        whole = next(iter(cuttings.values())).blocks
        if not whole.narrow or whole.is_read or graph.dependents[whole.name] != cuttings.keys():
            continue
        needed = {cutting.image for cutting in cuttings.values()} | {*whole.copies.values()}
        part = replace(whole.narrow(needed), copies=whole.copies)
        layers |= part.dask.layers
        dependencies |= part.dask.dependencies
        for name, cutting in cuttings.items():
            layers[name] = Cutting(name, part, cutting.image, cutting.chunks)
            dependencies[name] = {part.name}
    graph = HighLevelGraph(layers, dependencies)
    return {
        key: da.Array(graph.cull_layers([array.name]), array.name, array.chunks, dtype=array.dtype)
        for key, array in arrays.items()
    }
