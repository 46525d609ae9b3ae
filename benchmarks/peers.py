"""What other tools spend on the same files. Each prints its CPU seconds without start-up.

python -m benchmarks.peers satpy|h5py FOLDER
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

BANDS = [f"M{number:02}" for number in (*range(1, 13), 15, 16)]
ANGLES = [f"{who}_{what}_angle" for who in ("solar", "satellite") for what in ("zenith", "azimuth")]


def with_satpy(granules: list[list[str]]) -> None:
    """Load 14 bands and 4 angles, and average one band on the 0.25° grid. Nothing is retrieved."""
    import dask
    from pyresample import create_area_def
    from pyresample.bucket import BucketResampler
    from satpy import Scene

    grid = create_area_def(
        "global", "EPSG:4326", shape=(720, 1440), area_extent=(-180, -90, 180, 90)
    )

    def load(files: list[str]) -> None:
        scene = Scene([file for file in files if "ICMO" not in file], reader="viirs_sdr")
        scene.load(BANDS + ANGLES)
        mean = BucketResampler(grid, *scene["M05"].attrs["area"].get_lonlats()).get_average(
            scene["M05"].data
        )
        dask.compute(mean, [scene[name].data for name in BANDS + ANGLES], scheduler="synchronous")

    started = time.process_time()
    for files in granules:
        load(files)
    print(time.process_time() - started)


def with_h5py(granules: list[list[str]]) -> None:
    """Read the 14 bands, the position and the 4 angles, and do nothing with them."""
    import h5py

    arrays = ("Reflectance", "Temperature", "Latitude", "Longitude", "Angle")
    started = time.process_time()
    for path in (path for files in granules for path in files):
        with h5py.File(path) as file:
            for group in file["All_Data"].values():
                for name in group:
                    if name.endswith(arrays):
                        group[name][...]
    print(time.process_time() - started)


if __name__ == "__main__":
    by_time = defaultdict(list)
    for path in Path(sys.argv[2]).glob("*.h5"):
        by_time[path.name.split("_")[3]].append(str(path))
    {"satpy": with_satpy, "h5py": with_h5py}[sys.argv[1]]([*by_time.values()])
