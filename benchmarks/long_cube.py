"""A simulated store of many years that takes seconds to make, and the disk space of a week."""

import os
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from aotflow.grids.daily import AOT_VARIABLES, SCREENING_VARIABLES
from aotflow.grids.grid import Grid
from aotflow.store.cube import Cube
from aotflow.store.folder import Folder
from aotflow.store.manifest import Manifest
from aotflow.store.records import DayRecord
from aotflow.version import __version__

FIRST_DAY = date(2013, 1, 1)
_DISTINCT_DAYS = 7
_COVERAGE = 0.35  # assumed share of the cells with a retrieval on one day


def _random_day(random: np.random.Generator, grid: Grid) -> dict[str, np.ndarray]:
    """Noise over the whole globe, which is slower to decompress than a real day."""
    seen = random.random(grid.shape) < _COVERAGE
    land = random.integers(1, 1000, grid.shape) * seen
    counts = {name: random.integers(0, land + 1) for name in SCREENING_VARIABLES}
    return counts | {
        "aot550_mean": np.where(seen, random.lognormal(-2, 0.6, grid.shape), np.nan),
        "aot550_std": np.where(seen, random.uniform(0, 0.1, grid.shape), np.nan),
        "aot550_count": land,
        "clear_land_count": land,
    }


def ten_year_store(folder: Path, days: int = 3650) -> Path:
    """Make a store inside `folder`. Its days are hard links to the first week's files."""
    path, grid, random = folder / "long.zarr", Grid(), np.random.default_rng(0)
    store, variables = Folder.at(path), AOT_VARIABLES | SCREENING_VARIABLES
    dates = [FIRST_DAY + timedelta(offset) for offset in range(days)]
    Manifest({"product": "aerosol"}, ["eps"]).save(store)
    cube = Cube(store, "")
    cube.create(grid, variables, {"profile": "eps", "simulated": "Random numbers, for benchmarks"})
    cube.make_room(dates)
    records = path / "record" / "days"
    records.mkdir()
    for slot, day in enumerate(dates):
        if slot < _DISTINCT_DAYS:
            cube.write_day(day, _random_day(random, grid))
        else:
            for name in variables:
                original = path / name / f"c.{slot % _DISTINCT_DAYS}.0.0"
                os.link(original, original.with_name(f"c.{slot}.0.0"))
        record = DayRecord(
            day=day,
            fingerprint="",
            run="",
            package_version=__version__,
            outcomes=(),
            simulated=True,
        )
        # Records.save would wait for the disk each time.
        (records / f"{day}.json").write_text(record.model_dump_json())
    store.consolidate()
    return path
