"""The peer: load the files that aotflow reads and grid one band, but retrieve nothing.

python -m benchmarks.peers sdr|l1b GRANULES WEATHER
"""

import sys
from collections import defaultdict
from pathlib import Path

import dask
import h5py
import numpy as np
import xarray as xr
from pyresample import create_area_def
from pyresample.bucket import BucketResampler
from satpy import Scene

BANDS = [f"M{number:02}" for number in (*range(1, 13), 15, 16)]
ANGLES = [f"{who}_{what}_angle" for who in ("solar", "satellite") for what in ("zenith", "azimuth")]
WEATHER = ["PS", "TQV", "TO3", "U10M", "V10M", "T2M"]
_CLOUD_MASKS = {
    "IICMO": "All_Data/VIIRS-CM-IP_All/QF1_VIIRSCMIP",
    "CLDMS": "geophysical_data/Integer_Cloud_Mask",
}
_GRID = create_area_def("global", "EPSG:4326", shape=(720, 1440), area_extent=(-180, -90, 180, 90))


def granules_in(folder: Path, format: str) -> list[list[Path]]:
    """The files of each granule."""
    by_time = defaultdict(list)
    for path in sorted(folder.glob("*.h5" if format == "sdr" else "*.nc")):
        by_time[path.name.split("_")[3] if format == "sdr" else path.name.split(".")[2]].append(
            path
        )
    return [*by_time.values()]


def load_granule(files: list[Path], format: str) -> np.datetime64:
    """Load 14 bands, 4 angles and the cloud mask, and average one band on the 0.25° grid.

    Returns the granule's time.
    """
    (mask,) = (path for path in files if path.name[:5] in _CLOUD_MASKS)
    with h5py.File(mask) as file:
        file[_CLOUD_MASKS[mask.name[:5]]][...]
    scene = Scene([str(path) for path in files if path != mask], reader=f"viirs_{format}")
    scene.load(BANDS + ANGLES)
    red = scene["M05"]
    mean = BucketResampler(_GRID, *red.attrs["area"].get_lonlats()).get_average(red.data)
    dask.compute(mean, [scene[name].data for name in BANDS + ANGLES], scheduler="synchronous")
    return np.datetime64(scene.start_time)


def load_weather(folder: Path, times: list[np.datetime64]) -> None:
    """Load the hours of MERRA-2 around the times, once. They are not brought to the pixels."""
    (path,) = folder.glob("*tavg1*")
    hour = np.timedelta64(1, "h")
    with xr.open_dataset(path, engine="h5netcdf") as day:
        day[WEATHER].sel(time=slice(min(times) - hour, max(times) + hour)).load()


if __name__ == "__main__":
    format, granules, weather = sys.argv[1:]
    times = [load_granule(files, format) for files in granules_in(Path(granules), format)]
    load_weather(Path(weather), times)
