"""What a day of a small region costs: one granule of 16 rows, with four profiles.

    python -m benchmarks.thaw_days [--days 60] [--workers 1]

The figures are CPU seconds of all processes. A further day's cost is the difference between a run
of all days and a run of two. It needs the outside data that the tests use.
"""

import argparse
import tempfile
from datetime import timedelta
from itertools import islice
from pathlib import Path

import pandas as pd

from benchmarks.measuring import measure
from tests.support.measured_thaw import SOUTH, WEST, Springs, write_archive

FEW_DAYS = 2
BBOX = f"--bbox={WEST},{SOUTH - 1},{WEST + 40},{SOUTH + 1}"
WITH_VRA = [f"--profile={name}" for name in ("vra", "idps", "eps", "enhanced")]
WITH_THAW = [f"--profile={name}" for name in ("thaw", "idps", "eps", "enhanced")]
CASES = {
    "vra, idps, eps, enhanced": WITH_VRA,
    "the same with --bbox": [*WITH_VRA, BBOX],
    "thaw in the place of vra": WITH_THAW,
}


def cpu(*arguments):
    return measure("-m", "aotflow", *arguments).cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=60)
    parser.add_argument("--workers", type=int, default=1)
    asked = parser.parse_args()
    days, workers = asked.days, f"--workers={asked.workers}"
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        truth = write_archive(scratch / "granules", islice(Springs("usgs", 1), days))
        early_end = f"--end={pd.Timestamp(truth.day.min()).date() + timedelta(FEW_DAYS - 1)}"

        def run(store, *options):
            return cpu("run", scratch / "granules", "-o", scratch / store, workers, *options)

        run("warm", *WITH_THAW, "--profile=vra")  # compiles the kernels
        for number, (title, options) in enumerate(CASES.items()):
            few = run(f"few{number}", *options, early_end)
            whole = run(f"all{number}", *options)
            further = (whole - few) / (days - FEW_DAYS)
            print(
                f"{title}: {further:.3f} s a further day, {whole / days:.3f} s a day with the "
                f"start-up of {few - FEW_DAYS * further:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
