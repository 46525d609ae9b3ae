"""The snow products' typing accuracy, CPU and memory, all on simulated granules.

python -m benchmarks.snow [accuracy] [cpu] [memory] [--sampling N] [--folder DIR]
"""

import argparse
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from datetime import date
from multiprocessing import get_context
from pathlib import Path

import h5py
import numpy as np

import aotflow
from aotflow.core.flags import SurfaceType
from aotflow.engine.cluster import connect
from aotflow.engine.options import ClusterOptions, JobOptions
from aotflow.engine.stream import reduce_stretch
from aotflow.engine.stretch import Stretch
from aotflow.products.snow.run import prepare_snow
from aotflow.simulate.imagery import write_l1b_imagery, write_sdr_imagery
from aotflow.simulate.l1b import write_l1b
from aotflow.simulate.observation import observe
from aotflow.simulate.sdr import write_sdr
from aotflow.simulate.world import World
from aotflow.store.kept import KeptFiles

# Over Siberia, across the snow line.
DAY, GRANULE = date(2015, 4, 20), 1220073
REQUIRED_TYPING, MOST_CPU_RATIO, MOST_GIGABYTES = 90, 2, 1.5
# The arrays that NASA's swath product is made from, by file.
INPUTS = {
    **dict.fromkeys(("SVI01", "SVI02", "SVI03", "SVM04"), ("Reflectance", "QF1")),
    "SVI05": ("BrightnessTemperature", "QF1"),
    "GITCO": ("Latitude", "Longitude", "Height", "SolarZenithAngle"),
    "IICMO": ("QF1", "QF2"),
}


@dataclass(frozen=True)
class MixedWorld(World):
    """Clear, cool land. A share of its pixels has any amount of snow, and the rest all or none."""

    mixed: float = 0.0

    def surface_type(self, places):
        return np.full(places.latitude.shape, SurfaceType.LAND, np.uint8)

    def snow_line(self, places, day):
        """Too cool everywhere for the thermal screen to help."""
        return np.zeros_like(places.latitude)

    def snow_fraction(self, north, random):
        amount = random.random(north.shape, np.float32)
        return np.where(random.random(north.shape) < self.mixed, amount, amount.round())

    def cloud(self, places, day):
        return np.zeros_like(places.latitude)


def write_sdr_granule(folder, observation):
    folder.mkdir(parents=True, exist_ok=True)
    write_sdr(folder, [observation])
    write_sdr_imagery(folder, [observation])


def accuracy(folder, _sampling):
    print("Probability of correct typing of NOAA's binary map, in % (SIMULATED scenes)")
    print("mixed pixels  all pixels  without fractions of 0.2 to 0.7  required")
    for mixed in (0.1, 0.3, 0.5):
        observation = observe(MixedWorld(mixed=mixed), GRANULE, sampling=8)
        write_sdr_granule(folder / f"mixed-{mixed}", observation)
        scene = aotflow.open_granules(folder / f"mixed-{mixed}", bands="I")
        binary = aotflow.snow_cover(scene, "noaa")["snow_binary"].values
        truth = observation.truth.snow_fraction.repeat(2, 0).repeat(2, 1)
        judged = np.isfinite(binary) & (scene["solar_zenith"].values <= 60)
        specified = judged & ((truth < 0.2) | (truth > 0.7))
        correct = 100 * (binary == (truth > 0.5))
        print(
            f"{mixed:12.0%}  {correct[judged].mean():10.1f}  {correct[specified].mean():31.1f}"
            f"  {REQUIRED_TYPING:8}"
        )


def cpu_seconds(action):
    """The least of three, which leaves compiling out."""
    seconds = []
    for _ in range(3):
        started = time.process_time()
        action()
        seconds.append(time.process_time() - started)
    return min(seconds)


def read_with_h5py(granule):
    for role, arrays in INPUTS.items():
        with h5py.File(next(granule.glob(f"{role}_*"))) as file:
            (group,) = file["All_Data"].values()
            for name, dataset in group.items():
                if name.startswith(arrays):
                    dataset[()]


def reduction(granule, **options):
    """All that a worker does for the granule."""
    work = prepare_snow(granule, granule.with_name("cpu.zarr"), JobOptions(), **options)
    stretch = Stretch(DAY, tuple(work.plan.catalog.granules(DAY)))

    def reduce():
        kept = KeptFiles(work.folder, DAY, "benchmark")
        tally = reduce_stretch(work.job, stretch, work.plan.storage, kept)
        assert [outcome.state for outcome in tally.outcomes] == ["used"], tally.outcomes

    return reduce


def cpu(folder, sampling):
    if not (granule := folder / f"sdr-{sampling}").exists():
        write_sdr_granule(granule, observe(World(), GRANULE, sampling=sampling))
    scene = aotflow.open_granules(granule, bands="I")
    print(f"CPU for an SDR granule of {scene.sizes['y']} × {scene.sizes['x']} pixels")
    print(f"{(floor := cpu_seconds(lambda: read_with_h5py(granule))):5.2f} s         h5py read")
    target = f" (at most {MOST_CPU_RATIO} ×)"
    actions = {
        f"snow_cover, NASA{target}": lambda: aotflow.snow_cover(scene).compute(scheduler="sync"),
        f"snow --keep swaths{target}": reduction(granule, keep="swaths"),
        "snow": reduction(granule),
        "snow --algorithm noaa": reduction(granule, algorithm="noaa"),
        "snow --keep tiles, before the day's merge": reduction(granule, keep="tiles"),
    }
    for name, action in actions.items():
        print(f"{(seconds := cpu_seconds(action)):5.2f} s  {seconds / floor:4.2f} × {name}")


def write_six_minutes(folder, sampling):
    """Every scan that starts in six whole minutes."""
    observations = [observe(World(), GRANULE + n, sampling=sampling) for n in range(-4, 1)]
    opens = observations[0].scans[0].astype("datetime64[m]") + 1
    parts = []
    for whole in observations:
        first, stop = np.searchsorted(whole.scans, [opens, opens + 6])
        rows = len(whole.swath) // whole.scans.size
        swath = whole.swath.rows(slice(first * rows, stop * rows))
        parts.append(replace(whole, swath=swath, scans=whole.scans[first:stop]))
    folder.mkdir(parents=True)
    write_l1b(folder, parts)
    write_l1b_imagery(folder, parts)


def peak_gigabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def memory(folder, sampling):
    if not (granule := folder / f"l1b-{sampling}").exists():
        # Elsewhere, since a worker inherits the peak of the process that starts it.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(write_six_minutes, granule, sampling).result()
    sizes = aotflow.open_granules(granule, bands="I").sizes
    print(f"A worker's peak memory for an L1B granule of {sizes['y']} × {sizes['x']} pixels")
    for algorithm, keep in (
        ("nasa", ()),
        ("noaa", ("swaths",)),
        ("nasa", ("swaths", "tiles", "cmg")),
    ):
        with (
            connect(ClusterOptions(workers=1)) as client,
            tempfile.TemporaryDirectory(dir=folder) as store,
        ):
            summary = aotflow.run_snow(
                granule, store, algorithm=algorithm, keep=keep, scheduler=client.scheduler.address
            )
            assert summary.granules.used == 1, summary
            (peak,) = client.run(peak_gigabytes).values()
        kept = ", ".join(keep) or "only the cube"
        print(f"{peak:5.2f} GB  {algorithm}, keeping {kept} (at most {MOST_GIGABYTES} GB)")


def main():
    parts = {"memory": memory, "cpu": cpu, "accuracy": accuracy}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    parser.add_argument("--sampling", type=int, default=1, help="1 is the instrument's full size")
    parser.add_argument("--folder", type=Path, help="keep the granules here for the next time")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Some inputs were missing")
    if unknown := {*arguments.parts} - {*parts}:
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        for name, part in parts.items():
            if name in (arguments.parts or parts):
                part(arguments.folder or Path(scratch), arguments.sampling)
                print(flush=True)


if __name__ == "__main__":
    main()
