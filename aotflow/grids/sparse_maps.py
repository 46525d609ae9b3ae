"""Maps that are empty but for some boxes, so that their cost follows the region with data."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

Shape = tuple[int, int]  # rows and columns
Maps: TypeAlias = "SparseMaps | Mapping[str, np.ndarray]"  # by variable


def _has_value(values: np.ndarray) -> np.ndarray:
    return ~np.isnan(values) if values.dtype.kind == "f" else values != 0


class _Share(NamedTuple):
    """The listed boxes that lie in one tile."""

    tile: int
    entries: np.ndarray  # their positions in the list
    within: np.ndarray  # their flat indices in the tile


@dataclass(frozen=True, repr=False)
class SparseMaps:
    """Several variables on the boxes that `boxes` lists by flat index. All others are empty."""

    shape: Shape
    boxes: np.ndarray
    values: Mapping[str, np.ndarray]  # by variable, one for each listed box
    _shares: dict[Shape, list[_Share]] = field(default_factory=dict, init=False)  # by tile shape

    @classmethod
    def of(cls, maps: Maps) -> "SparseMaps":
        """The same maps, without the boxes that are empty in all of them."""
        if isinstance(maps, SparseMaps):
            return maps
        rows, columns = next(iter(maps.values())).shape if maps else (0, 0)
        is_used = np.zeros((rows, columns), bool)
        for grid in maps.values():
            is_used |= _has_value(grid)
        boxes = np.flatnonzero(is_used)
        return cls((rows, columns), boxes, {name: grid.take(boxes) for name, grid in maps.items()})

    def missing(self, name: str) -> float:
        """What a variable is in an empty box: NaN, or a count of zero."""
        return np.nan if self.values[name].dtype.kind == "f" else 0

    def without(self, names: Collection[str]) -> "SparseMaps":
        return replace(self, values={n: v for n, v in self.values.items() if n not in names})

    def _empty(self, name: str, shape: Shape) -> np.ndarray:
        return np.full(shape, self.missing(name), self.values[name].dtype)

    def dense(self, name: str) -> np.ndarray:
        """A variable's whole map."""
        grid = self._empty(name, self.shape)
        grid.reshape(-1)[self.boxes] = self.values[name]
        return grid

    def thinned(self, name: str, step: int) -> np.ndarray:
        """A variable's map at the middle box of each square of `step` boxes each way."""
        rows, columns = (len(range(step // 2, size, step)) for size in self.shape)
        row, column = np.divmod(self.boxes, self.shape[1])
        chosen = (row % step == step // 2) & (column % step == step // 2)
        grid = self._empty(name, (rows, columns))
        grid[row[chosen] // step, column[chosen] // step] = self.values[name][chosen]
        return grid

    def tiles(self, name: str, shape: Shape) -> Iterator[tuple[int, np.ndarray]]:
        """Cut a variable's map into tiles of a shape, which are numbered row by row.

        Those in which the variable is empty are left out.
        """
        if shape not in self._shares:
            self._shares[shape] = self._share_out(shape)
        for share in self._shares[shape]:
            values = self.values[name][share.entries]
            if _has_value(values).any():
                tile = self._empty(name, shape)
                tile.reshape(-1)[share.within] = values
                yield share.tile, tile

    def _share_out(self, shape: Shape) -> list[_Share]:
        height, width = shape
        row, column = np.divmod(self.boxes, self.shape[1])
        tile = row // height * (self.shape[1] // width) + column // width
        within = row % height * width + column % width
        shares = []
        for number in np.flatnonzero(np.bincount(tile)).tolist():
            entries = np.flatnonzero(tile == number)
            shares.append(_Share(number, entries, within[entries]))
        return shares
