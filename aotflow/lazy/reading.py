"""Read the blocks of a scene lazily, with the weather at their pixels."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from dask.task_spec import Task
from dask.tokenize import tokenize

from aotflow.compiled.memory import reuse_freed_memory
from aotflow.core.flags import NO_DATA
from aotflow.core.scene import MASKS, SCENE_VARIABLES, Swath, absent
from aotflow.files.locations import Storage
from aotflow.lazy.blocks import Blocks, Images, Tasks, with_layer
from aotflow.lazy.survey import Block
from aotflow.readers.ancillary.data import AncillaryData
from aotflow.readers.opening import open_granule

_PLACE = ("latitude", "longitude", "height")


def _read(block: Block, names: Collection[str], storage: Storage) -> Images:
    """Some variables of a block. Those that its granule lacks are filled in as absent."""
    # By range, since a remote file's other blocks and variables may be read by other workers.
    with open_granule(block.granule, storage, by_range=True) as reader:
        return {
            name: reader.read(name, block.number)
            if name in block.variables
            else np.full((block.rows, block.columns), absent(name))
            for name in names
        }


@np.errstate(all="ignore")
def _read_images(
    block: Block, names: Collection[str], storage: Storage, weather: AncillaryData | None
) -> Images:
    """The task that reads a block, as a scene has it, and adds the `weather` if there is any."""
    reuse_freed_memory()
    images = _read(block, {*names, *(_PLACE if weather else ())}, storage)
    if weather:
        time, _ = block.scans.by_row()
        images |= weather.fields(Swath(images, time, block.granule.platform))
    for name in MASKS.keys() & images.keys():  # in a scene, missing is NaN
        images[name] = np.where(images[name] == NO_DATA, np.float32("nan"), images[name])
    return images


@dataclass(frozen=True, repr=False)
class Source:
    """All that a scene is read from."""

    blocks: list[Block]
    storage: Storage
    ancillary: AncillaryData | None

    @cached_property
    def _token(self) -> str:
        weather = self.ancillary.files if self.ancillary else ()
        return tokenize([(each.granule.parts.offers, each.number) for each in self.blocks], weather)

    @cached_property
    def _rows(self) -> tuple[int, ...]:
        return tuple(block.rows for block in self.blocks)

    @property
    def _weather(self) -> tuple[str, ...]:
        return self.ancillary.variables if self.ancillary else ()

    @property
    def dtypes(self) -> dict[str, str]:
        """The type of every variable that any block has, and of the weather."""
        held = dict.fromkeys(block.variables for block in self.blocks)
        names = [*(name for variables in held for name in variables), *self._weather]
        return {name: "float32" if name in MASKS else SCENE_VARIABLES[name].dtype for name in names}

    def read(self, names: Collection[str]) -> Blocks:
        """A task for each block that reads these variables. The weather comes all together."""
        in_files = tuple(sorted({*names} - {*self._weather}))
        weather = None if {*names}.isdisjoint(self._weather) else self.ancillary
        name = f"read-{tokenize(self._token, in_files, weather is None)}"

        def task(key: Any) -> Task:
            block = self.blocks[key[1]]
            return Task(key, partial(_read_images, block, in_files, self.storage, weather))

        graph = with_layer(name, Tasks(name, (len(self.blocks),), task), [])
        return Blocks(name, graph, self._rows, self.blocks[0].columns, self.read, is_read=True)
