"""The files of the job that users run: full granules of a rough scene, and MERRA-2."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aotflow.core.bands import SCANS_PER_GRANULE
from aotflow.simulate import orbit
from aotflow.simulate.sdr import write_sdr
from benchmarks.distributed_files import write_as_at_nasa
from benchmarks.granules import DAY, WORLDS, sunlit_stretch
from benchmarks.rough_scene import observe_roughly
from tests.support.earthdata import write_merra2

_FILE_LENGTH = np.timedelta64(6, "m")


class JobFiles(NamedTuple):
    """The input of one run."""

    format: str
    granules: Path
    weather: Path
    scans: int

    @property
    def size(self) -> float:
        """The length of the swath in SDR granules, the unit of all figures."""
        return self.scans / SCANS_PER_GRANULE

    @property
    def arguments(self) -> tuple[object, ...]:
        return self.granules, "--ancillary", self.weather


def _scans_by_file(format: str, count: int) -> list[np.ndarray]:
    """About `count` SDR granules of sunlit scans. L1B files begin every six minutes."""
    granules = [orbit.scan_times(number) for number in sunlit_stretch(count)]
    if format == "sdr":
        return granules
    middle = sunlit_stretch(count)[count // 2]
    scans = np.concatenate(
        [orbit.scan_times(n) for n in range(middle - count - 5, middle + count + 5)]
    )
    file_of_scan = (scans - np.datetime64(DAY)) // _FILE_LENGTH
    files = math.ceil(sum(map(len, granules)) / np.bincount(file_of_scan).max())
    first = file_of_scan[scans.size // 2] - files // 2
    return [scans[file_of_scan == number] for number in range(first, first + files)]


def _weather(folder: Path) -> Path:
    path = folder / "merra2"
    if not (path / "complete").exists():
        path.mkdir(parents=True, exist_ok=True)
        write_merra2(path, DAY, noise=0.05)
        write_merra2(path)
        (path / "complete").touch()
    return path


def job_files(folder: Path, format: str, count: int, world: str = "mixed") -> JobFiles:
    """Write "sdr" or "l1b" files of one of the `WORLDS`, unless they are there already."""
    path = folder / f"rough-{world}-{format}-{count}"
    by_file = _scans_by_file(format, count)
    if not (path / "complete").exists():
        path.mkdir(parents=True, exist_ok=True)
        write = write_sdr if format == "sdr" else write_as_at_nasa
        for scans in by_file:
            parts = np.array_split(scans, math.ceil(scans.size / SCANS_PER_GRANULE))
            write(path, [observe_roughly(WORLDS[world], part) for part in parts])
        (path / "complete").touch()
    return JobFiles(format, path, _weather(folder), sum(map(len, by_file)))
