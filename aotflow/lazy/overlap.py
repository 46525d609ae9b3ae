"""Map a NumPy kernel with many inputs and outputs over a lazy scene, with halos.

This does the work of Dask's `map_overlap` for all variables at once, in another order. Each block
is first computed as if it were alone, and leaves a thin rim of its inputs. Its first and last rows
are then computed again from the rims. So no worker holds a block's inputs while it waits for
another block, and only rims travel between workers.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from dask.task_spec import List, Task, TaskRef
from dask.tokenize import tokenize

from aotflow.compiled.memory import reuse_freed_memory
from aotflow.core.bands import Platform
from aotflow.core.scene import Swath, strip_rows, unbroken_runs
from aotflow.core.variables import Variable
from aotflow.lazy.blocks import Blocks, Images, Tasks, spans, with_layer
from aotflow.lazy.gathering import gather, natural_rows
from aotflow.lazy.images import Scans, as_images, coerce, row_facts

# Takes a strip with its halo, and where the strip's own rows lie in it. Gives images of those.
Kernel = Callable[[Swath, slice], Mapping[str, np.ndarray]]


class _Rows(NamedTuple):
    """Some rows of a step's inputs."""

    images: Images
    time: np.ndarray
    platform: np.ndarray

    def take(self, rows: slice | np.ndarray) -> "_Rows":
        images = {name: image[rows] for name, image in self.images.items()}
        return _Rows(images, self.time[rows], self.platform[rows])


class _Draft(NamedTuple):
    """A block's outputs, which are not yet right near its ends, and the inputs from there."""

    outputs: Images
    rim: _Rows


def _stacked(parts: list[_Rows]) -> _Rows:
    images, times, platforms = zip(*parts, strict=True)
    joined = {name: np.concatenate([each[name] for each in images]) for name in images[0]}
    return _Rows(joined, np.concatenate(times), np.concatenate(platforms))


def _outer_rows(height: int, depth: int) -> np.ndarray:
    """The rows that lie within `depth` of either end."""
    rows = np.arange(height)
    return rows[(rows < depth) | (rows >= height - depth)]


@dataclass(frozen=True, repr=False)
class Step:
    """A kernel, with the variables that it takes and gives, and how far around a pixel it looks."""

    name: str
    kernel: Kernel
    inputs: Mapping[str, Variable]
    outputs: Mapping[str, Variable]
    halo: int = 0

    def _strips(self, rows: _Rows, own: range, columns: int) -> Iterator[tuple[range, range]]:
        """The rows of each strip within `own`, without and with the halo that its run allows."""
        for run in unbroken_runs(rows.time, rows.platform):
            shared = range(max(run.start, own.start), min(run.stop, own.stop))
            for strip in strip_rows(shared, columns):
                top = max(strip.start - self.halo, run.start)
                yield strip, range(top, min(strip.stop + self.halo, run.stop))

    @np.errstate(all="ignore")
    def _compute(self, rows: _Rows, own: range) -> Images:
        """The outputs for the `own` ones of some rows."""
        reuse_freed_memory()
        columns = next(iter(rows.images.values())).shape[1]
        outputs = {name: np.empty((len(own), columns), v.dtype) for name, v in self.outputs.items()}
        for strip, padded in self._strips(rows, own, columns) if columns else ():
            images, time, platform = rows.take(slice(padded.start, padded.stop))
            arrays = {name: coerce(image, self.inputs[name]) for name, image in images.items()}
            core = slice(strip.start - padded.start, strip.stop - padded.start)
            found = self.kernel(Swath(arrays, time, Platform(platform[0])), core)
            for name, output in outputs.items():
                output[strip.start - own.start : strip.stop - own.start] = found[name]
        return outputs

    def alone(self, scans: Scans, block: Images) -> Images:
        """The outputs of a block that has no neighbours."""
        rows = _Rows(block, *scans.by_row())
        return self._compute(rows, range(rows.time.size))

    def draft(self, scans: Scans, block: Images) -> _Draft:
        """The first task of a block. Its rim has the rows to mend, and their halo within it."""
        rows = _Rows(block, *scans.by_row())
        rim = rows.take(_outer_rows(rows.time.size, 2 * self.halo))
        return _Draft(self.alone(scans, block), rim)

    def mend(self, above: list[_Rows], draft: _Draft, below: list[_Rows]) -> Images:
        """The last task of a block, which computes its outer rows again between other rims."""
        top = sum(rim.time.size for rim in above)
        thickness = draft.rim.time.size
        again = self._compute(_stacked([*above, draft.rim, *below]), range(top, top + thickness))
        outputs = {}
        for name, drafted in draft.outputs.items():
            # In place, since nothing else reads a draft's outputs.
            outputs[name] = output = np.require(drafted, requirements="W")
            mended = again[name][_outer_rows(thickness, self.halo)]
            output[_outer_rows(len(output), self.halo)] = mended
        return outputs


def _within_halo(rows: tuple[int, ...], nearest_first: range, halo: int) -> list[int]:
    """As many of some blocks as fill a halo, in their order."""
    chosen: list[int] = []
    for number in nearest_first:
        if sum(rows[each] for each in chosen) >= halo:
            break
        chosen.append(number)
    return sorted(chosen)


def map_swaths(step: Step, scene: xr.Dataset) -> Blocks:
    """Apply a step to those of its inputs that the scene has. Halos stop at gaps and at edges."""
    arrays = as_images(scene, [name for name in step.inputs if name in scene.variables])
    inputs = gather(arrays, natural_rows(arrays.values()))
    time, platform = row_facts(scene)
    token = tokenize(step, inputs.token, *Scans.of(time, platform))
    count = len(inputs.rows)
    rows_of = spans(inputs.rows)

    def layer(name: str, make: Callable[[Any], Task], below: list[Any]) -> Blocks:
        name = f"{name}-{token}"
        graph = with_layer(name, Tasks(name, (count,), make), below)
        return Blocks(name, graph, inputs.rows, scene.sizes["x"])

    def computing(method: Callable[[Scans, Images], Any], key: Any) -> Task:
        own = slice(rows_of[key[1]].start, rows_of[key[1]].stop)
        return Task(key, partial(method, Scans.of(time[own], platform[own])), inputs.block(key[1]))

    if not step.halo or count == 1:
        return layer(step.name, partial(computing, step.alone), inputs.dependencies)
    drafts = layer(step.name, partial(computing, step.draft), inputs.dependencies)

    def taking_rim(key: Any) -> Task:
        return Task(key, attrgetter("rim"), TaskRef((drafts.name, key[1])))

    rims = layer("rim", taking_rim, [drafts])

    def mending(key: Any) -> Task:
        number = key[1]
        above, below = (
            List(*(TaskRef((rims.name, n)) for n in _within_halo(inputs.rows, side, step.halo)))
            for side in (range(number - 1, -1, -1), range(number + 1, count))
        )
        return Task(key, step.mend, above, TaskRef((drafts.name, number)), below)

    return layer("mend_edges", mending, [drafts, rims])
