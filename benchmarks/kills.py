"""Kill a run, or one of its workers, at seeded moments, and compare the cubes that result.

python -m benchmarks.kills [--moments 20]
"""

import argparse
import random
import tempfile
import time
from pathlib import Path

from tests.support.archives import THAW_DAYS, overpass, simulate
from tests.support.commands import aotflow_command
from tests.support.cubes import assert_same_cells, filled_cells
from tests.support.mishaps import assert_no_partial_day, running, wait_until, workers_of


def main(folder: Path, moments: int) -> None:
    archive = simulate(folder / "granules", [g for day in THAW_DAYS for g in overpass(day)[-4:]], 8)

    def command(store: Path) -> tuple[object, ...]:
        return "run", archive, "--output", store, "--workers", 2

    aotflow_command(*command(folder / "undisturbed"))  # also compiles the kernels
    undisturbed = filled_cells(folder / "undisturbed")
    with running(*command(folder / "timed")) as process:
        wait_until((folder / "timed").exists, process)
        started = time.monotonic()
        wait_until((folder / "timed/record/days/2015-05-09.json").exists, process)
        duration = time.monotonic() - started

    for seed in range(moments):
        # One moment in each equal part of the time from the store's birth to its last day.
        moment = duration * (seed + random.Random(seed).random()) / moments
        store = folder / f"run-{seed}"
        with running(*command(store)) as process:
            wait_until(store.exists, process)
            time.sleep(moment)
        shown = assert_no_partial_day(store, undisturbed)
        aotflow_command(*command(store))
        assert_same_cells(filled_cells(store), undisturbed)

        store = folder / f"worker-{seed}"
        with running(*command(store)) as process:
            wait_until(store.exists, process)
            victim = workers_of(process)[seed % 2]
            time.sleep(moment)
            in_time = victim.is_running()
            if in_time:
                victim.kill()
            assert process.wait(300) == 0, process.stdout.read()
        assert_same_cells(filled_cells(store), undisturbed)
        fate = "killed too" if in_time else "had finished"
        print(
            f"{moment:5.2f} s: run killed with {shown} whole days, worker {fate}; same cube",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moments", type=int, default=20)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), parser.parse_args().moments)
