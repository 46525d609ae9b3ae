"""Sum lazy pixels by UTC day and grid box, and lay each day's sums out as maps."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from dask.tokenize import tokenize

from aotflow.core.scene import strip_rows
from aotflow.core.variables import Variable
from aotflow.grids.daily import daily_statistics
from aotflow.grids.grid import Grid
from aotflow.grids.sums import BoxSums, merge
from aotflow.lazy.blocks import Images, Tasks, spans, with_layer
from aotflow.lazy.gathering import Gathered

Binning = Callable[[Images], BoxSums]

_MERGED_AT_ONCE = 32


class DailySums(NamedTuple):
    """Tasks with the keys (name, 0), (name, 1) and so on, which give the `BoxSums` of each day."""

    name: str
    dask: HighLevelGraph
    days: np.ndarray


def _sum_rows(binning: Binning, runs: list[range], block: Images) -> BoxSums:
    """The sums of some runs of a block's rows."""
    columns = next(iter(block.values())).shape[1]
    with np.errstate(all="ignore"):
        return merge(
            binning({name: image[rows.start : rows.stop] for name, image in block.items()})
            for run in runs
            for rows in strip_rows(run, columns)
        )


def _merged(*parts: BoxSums) -> BoxSums:
    return merge(parts)


def _runs_by_day(days: np.ndarray) -> dict[np.datetime64, list[range]]:
    """The runs of consecutive rows that each day has. Rows without a day are left out."""
    runs = defaultdict(list)
    starts = np.r_[0, np.flatnonzero(np.diff(days.view(np.int64))) + 1]
    for run in spans(tuple(np.diff(starts, append=days.size))):
        if run and not np.isnat(days[run.start]):
            runs[days[run.start]].append(run)
    return runs


def sum_by_day(binning: Binning, inputs: Gathered, day_of_row: np.ndarray) -> DailySums:
    """Reduce each block to sums, and merge those of each day."""
    token = tokenize(binning, inputs.token, day_of_row)
    tasks: dict[Any, Task] = {}
    parts: dict[np.datetime64, list[TaskRef]] = defaultdict(list)

    def add(kind: str, *call: Any) -> TaskRef:
        key = (f"{kind}-{token}", len(tasks))
        tasks[key] = Task(key, *call)
        return TaskRef(key)

    for number, rows in enumerate(spans(inputs.rows)):
        for day, runs in _runs_by_day(day_of_row[rows.start : rows.stop]).items():
            summing = partial(_sum_rows, binning, runs)
            parts[day].append(add("sum_by_box", summing, inputs.block(number)))

    name = f"daily_sums-{token}"
    days = sorted(parts)
    for index, day in enumerate(days):
        level = parts[day]
        while len(level) > _MERGED_AT_ONCE:
            groups = range(0, len(level), _MERGED_AT_ONCE)
            level = [add("merge", _merged, *level[at : at + _MERGED_AT_ONCE]) for at in groups]
        tasks[name, index] = Task((name, index), _merged, *level)
    return DailySums(name, with_layer(name, tasks, inputs.dependencies), np.array(days, "M8[ns]"))


def _map(grid: Grid, name: str, variable: Variable, sums: BoxSums) -> np.ndarray:
    return daily_statistics(sums, grid, {name: variable})[name][np.newaxis]


def _lazy_maps(sums: DailySums, grid: Grid, name: str, variable: Variable) -> da.Array:
    layer = f"{name}-{tokenize(sums.name)}"
    mapping = partial(_map, grid, name, variable)
    count = len(sums.days)
    tasks = Tasks(
        layer, (count, 1, 1), lambda key: Task(key, mapping, TaskRef((sums.name, key[1])))
    )
    chunks = ((1,) * count, *((size,) for size in grid.shape))
    meta = np.empty((0, 0, 0), variable.dtype)
    return da.Array(with_layer(layer, tasks, [sums]), layer, chunks, meta=meta)


def daily_maps(
    sums: DailySums, grid: Grid, variables: Mapping[str, Variable]
) -> dict[str, da.Array]:
    """Each of the cube's variables on (time, lat, lon), with a chunk for each day."""
    return {name: _lazy_maps(sums, grid, name, variable) for name, variable in variables.items()}
