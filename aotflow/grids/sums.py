"""Sparse sums by cell, which can be merged in any order."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from aotflow.grids.grid import OUTSIDE


@dataclass(frozen=True)
class CellSums:
    """Sums are in double precision, so counts are exact and a variance keeps its digits."""

    cells: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    sums: Mapping[str, np.ndarray] = field(default_factory=dict)

    def dense(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        grid = np.zeros(shape)
        grid.reshape(-1)[self.cells] = self.sums.get(name, 0)
        return grid

    @property
    def nbytes(self) -> int:
        return self.cells.nbytes + sum(column.nbytes for column in self.sums.values())


def _grouped(cells: np.ndarray, columns: Mapping[str, np.ndarray]) -> CellSums:
    unique, group = np.unique(cells, return_inverse=True)
    sums = {name: np.bincount(group, column, unique.size) for name, column in columns.items()}
    kept = (unique != OUTSIDE) & np.logical_or.reduce([column != 0 for column in sums.values()])
    return CellSums(unique[kept], {name: column[kept] for name, column in sums.items()})


def sum_by_cell(cells: np.ndarray, values: Mapping[str, np.ndarray]) -> CellSums:
    """Sum arrays that hold zero or False wherever they have nothing to add."""
    cells = cells.ravel()
    if not cells.size:
        return CellSums()
    # Neighbours along a scan mostly share a cell, so adding them first leaves little to sort.
    starts = np.r_[0, np.flatnonzero(cells[1:] != cells[:-1]) + 1]
    runs = {
        name: np.add.reduceat(
            array.ravel(), starts, dtype=np.int32 if array.dtype == bool else float
        )
        if array.any()
        else np.zeros(starts.size)
        for name, array in values.items()
    }
    return _grouped(cells[starts], runs)


def merge(parts: Iterable[CellSums]) -> CellSums:
    filled = [part for part in parts if part.cells.size]
    if len(filled) < 2:
        return filled[0] if filled else CellSums()
    columns = {
        name: np.concatenate([part.sums.get(name, np.zeros(part.cells.size)) for part in filled])
        for name in dict.fromkeys(name for part in filled for name in part.sums)
    }
    return _grouped(np.concatenate([part.cells for part in filled]), columns)
