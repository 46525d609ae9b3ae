"""The lazy path from granules to a cube, beside `run` on the same day of full granules.

python -m benchmarks.lazy [--granules 24] [--format sdr|l1b] [--folder DIR]
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.granules import archive
from benchmarks.measuring import Usage, measure, measure_run, workplace

_WORKERS = 2
_VARIANTS = {
    "as retrieved": "pixels",
    "with the AOT masked": "pixels.assign(aot550=pixels.aot550.where(pixels.ndsi < 0))",
    "with every variable masked": "pixels.where(scene.M01 < 0.3)",
}
# The cluster is Dask's own, with its defaults, as a user would start it.
_SCRIPT = """
import sys
import aotflow
from distributed import Client

if __name__ == "__main__":
    with Client(n_workers={workers}, threads_per_worker=1, memory_limit="2GB", host="127.0.0.1"):
        scene = aotflow.open_granules(sys.argv[1])
        pixels = aotflow.retrieve(scene)
        cube = aotflow.grid_daily({gridded})
        print(len(cube.__dask_graph__()), "tasks")
        cube.to_zarr(sys.argv[2], consolidated=False)
"""


def measure_lazy(granules: Path, gridded: str) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "lazy_cube.py")
        script.write_text(_SCRIPT.format(workers=_WORKERS, gridded=gridded))
        return measure(script, granules, Path(folder, "cube.zarr"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--granules", type=int, default=24, help="of 85 seconds")
    parser.add_argument("--format", default="sdr")
    parser.add_argument("--folder", type=Path)
    arguments = parser.parse_args()
    with workplace(arguments.folder) as folder:
        granules = archive(folder, "mixed", arguments.granules, arguments.format)
        measure_run(granules, "--workers", _WORKERS)  # compiles, and fills the page cache
        run = measure_run(granules, "--workers", _WORKERS)
        print(f"run: {run.cpu:.1f} s of CPU, {run.peak_gb:.2f} GB")
        for name, gridded in _VARIANTS.items():
            lazy = measure_lazy(granules, gridded)
            tasks = next(line for line in lazy.output.splitlines() if line.endswith(" tasks"))
            print(f"lazy, {name}: {lazy.cpu / run.cpu:.2f} × run, {lazy.peak_gb:.2f} GB, {tasks}")


if __name__ == "__main__":
    main()
