"""NOAA's 8×8 cells as a lazy operation on a Dataset."""

from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr
from dask.task_spec import Task
from dask.tokenize import tokenize

from aotflow.aerosol import cells
from aotflow.aerosol.pixels import CELL_VARIABLES, PIXEL_VARIABLES, WAVELENGTHS
from aotflow.core.scene import SCENE_VARIABLES, unbroken_runs
from aotflow.lazy.blocks import (
    Blocks,
    Images,
    Sizes,
    Tasks,
    as_arrays,
    even_rows,
    with_layer,
)
from aotflow.lazy.dataset import swath_dataset
from aotflow.lazy.gathering import gather, natural_rows
from aotflow.lazy.images import as_images, require, row_facts, users_images
from aotflow.products.aerosol.masked import consistent


def _aggregate(own: tuple[str, ...], block: Images) -> Images:
    return cells.aggregate_pixels(consistent(block), own)


def _on_cell_edges(rows: Sizes, runs: list[slice]) -> Sizes:
    """Move the edges of blocks onto those of cells. Cells start afresh with each unbroken run."""
    starts = np.array([run.start for run in runs])
    edges = np.cumsum(rows[:-1], dtype=int)
    edges -= (edges - starts[np.searchsorted(starts, edges, "right") - 1]) % cells.SIZE
    moved = np.unique([*edges, *starts, sum(rows)]).tolist()
    return tuple(stop - start for start, stop in pairwise(moved)) or rows


def _in_cells(pixels: int) -> int:
    return -(-pixels // cells.SIZE)


def aggregate(pixels: xr.Dataset) -> xr.Dataset:
    """Aggregate the pixels from `retrieve` into NOAA's cells of 8×8, lazily.

    A cell's AOT is the mean of its best pixels, without the darkest 20% and the brightest 40%.
    A cell of low quality drops none. Masked pixels count as not retrieved, and variables of your
    own are averaged over the same pixels as the AOT. Cells are counted from the first row and
    column, and afresh after a gap in time. So cutting the pixels moves them, and masking does not.

    `cell_quality` runs from 3 (high) to 0 (not produced), opposite to the pixels' `aot_quality`.
    """
    require(pixels, cells.CELL_INPUTS, "Pass the whole result of retrieve.")
    own = users_images(pixels, {*PIXEL_VARIABLES, *SCENE_VARIABLES, *CELL_VARIABLES})
    images = as_images(pixels, [*cells.CELL_INPUTS, *own])
    time, platform = row_facts(pixels)
    runs = unbroken_runs(time, platform)
    inputs = gather(images, _on_cell_edges(natural_rows(images.values()), runs))

    name = f"aggregate-{tokenize(inputs.token)}"
    kernel = partial(_aggregate, tuple(own))
    tasks = Tasks(name, (len(inputs.rows),), lambda key: Task(key, kernel, inputs.block(key[1])))
    rows, columns = tuple(map(_in_cells, inputs.rows)), _in_cells(pixels.sizes["x"])
    blocks = Blocks(name, with_layer(name, tasks, inputs.dependencies), rows, columns)
    arrays = as_arrays(blocks, {key: variable.dtype for key, variable in CELL_VARIABLES.items()})
    spectral_chunks = (even_rows(rows), (columns,), (len(WAVELENGTHS),))
    arrays |= as_arrays(blocks, {"aot": CELL_VARIABLES["aot"].dtype}, spectral_chunks)

    first_rows = np.concatenate([np.arange(run.start, run.stop, cells.SIZE) for run in runs])
    first_times = time[first_rows] if "time" in pixels.variables else None
    result = swath_dataset(arrays, CELL_VARIABLES, first_times, pixels.attrs)
    for key, variable in pixels.variables.items():
        is_of_rows = key in pixels.coords or key == "platform"
        if is_of_rows and key != "y" and {*variable.dims} <= {"y"} and key not in result.variables:
            result.coords[key] = variable.isel(y=first_rows, missing_dims="ignore")
    for key, array in as_arrays(blocks, dict.fromkeys(own, "float32")).items():
        result[key] = (("y", "x"), array, pixels[key].attrs)
    return result
