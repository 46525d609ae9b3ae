"""CPU time of the job that users run, beside a peer that only loads the same files.

python -m benchmarks.speed [--granules 20] [--folder DIR] [--avx2] [runs] [variants] [stages]
"""

import argparse
import cProfile
import pstats
import statistics
import time
from pathlib import Path

from aotflow.engine.options import JobOptions
from aotflow.engine.stream import reduce_stretch
from aotflow.engine.stretch import Stretch
from aotflow.products.aerosol.run import prepare
from benchmarks.granules import DAY
from benchmarks.measuring import Usage, measure, measure_run, workplace
from benchmarks.processor import choose_processor
from benchmarks.user_job import JobFiles, job_files

FORMATS = ("l1b", "sdr")
STAGES = {
    "weather": ("band_job.py", "prepare"),
    "pixel selection": ("selection.py", "__init__"),
    "land inversion": ("land_inversion.py", "invert_land"),
    "ocean inversion": ("ocean_inversion.py", "invert_ocean"),
    "dust and smoke": ("plumes.py", "detect_plumes"),
    "snow scheme and grading": ("retrieval.py", "pixels"),
    "finding grid boxes": ("job.py", "grid_boxes"),
    "binning": ("job.py", "_bin"),
}
VARIANTS = {
    "one worker": ("--workers", 1),
    "vra, idps and eps": ("--profile", "vra", "--profile", "idps", "--profile", "eps"),
    "enhanced": ("--profile", "enhanced"),
    "--keep pixels": ("--keep", "pixels"),
}
_REPEATS = 3
_HEADINGS = f"{'':28}{'CPU':>6}{'× peer':>8}{'peak GB':>9}"


def _row(name: str, usage: Usage, peer: Usage, job: JobFiles) -> str:
    return f"{name:28}{usage.cpu / job.size:6.2f}{usage.cpu / peer.cpu:8.2f}{usage.peak_gb:9.2f}"


def _measure_peer(job: JobFiles) -> Usage:
    return measure("-m", "benchmarks.peers", job.format, job.granules, job.weather)


def _high_quality_share(usage: Usage, job: JobFiles) -> float:
    retrieved = int(usage.output.split("in the cube: ")[1].split()[0].replace(",", ""))
    return retrieved / (job.size * 768 * 3200)


def _warm_up(folder: Path, *options: object) -> None:
    """Compile the kernels, which a user does once."""
    for format in FORMATS:
        measure_run(*job_files(folder, format, 1).arguments, *options)


def runs(folder: Path, count: int) -> None:
    """The peer and `eps` in turns, so that both meet the same moods of the machine."""
    _warm_up(folder)
    print(_HEADINGS)
    for format in FORMATS:
        job = job_files(folder, format, count)
        ratios = []
        for _ in range(_REPEATS):
            peer, ours = _measure_peer(job), measure_run(*job.arguments)
            print(_row(f"{format}, the peer", peer, peer, job))
            print(_row(f"{format}, aotflow", ours, peer, job), flush=True)
            ratios.append(ours.cpu / peer.cpu)
        print(
            f"{format}: {statistics.median(ratios):.2f} times the peer, for {job.size:.1f} "
            f"granules with {_high_quality_share(ours, job):.0%} of their pixels in the cube"
        )


def variants(folder: Path, count: int) -> None:
    """Other options on L1B, and skies without a cloud."""
    _warm_up(folder, "--profile", "enhanced", "--profile", "eps", "--keep", "pixels")
    job = job_files(folder, "l1b", count)
    peer = _measure_peer(job)
    print(_HEADINGS)
    for name, options in VARIANTS.items():
        print(_row(name, measure_run(*job.arguments, *options), peer, job), flush=True)
    for world in ("land", "ocean"):
        job = job_files(folder, "l1b", count, world)
        print(_row(f"all clear {world}", measure_run(*job.arguments), _measure_peer(job), job))


def _seconds_by_stage(folder: Path, format: str, count: int) -> dict[str, float]:
    """A granule's CPU time in one warm process, under Python's profiler."""
    files = job_files(folder, format, count)
    work = prepare(files.granules, folder / "never-written", JobOptions(), ancillary=files.weather)
    job, granules = work.job.for_day(DAY), tuple(work.plan.catalog.granules(DAY))
    reduce_stretch(job, Stretch(DAY, granules[:1]), work.plan.storage, None)
    profiler = cProfile.Profile(time.process_time)
    profiler.runcall(reduce_stretch, job, Stretch(DAY, granules), work.plan.storage, None)
    spent = {
        (Path(file).name, function): row[3] / files.size
        for (file, _, function), row in pstats.Stats(profiler).stats.items()
    }
    seconds = {"reading and decoding": spent[f"{format}.py", "read"]}
    seconds |= {stage: spent[key] for stage, key in STAGES.items()}
    total = spent["stream.py", "reduce_stretch"]
    return seconds | {"the rest": total - sum(seconds.values()), "in all": total}


def stages(folder: Path, count: int) -> None:
    """Where the time goes: in each stage of the work, and in a whole run of a single granule."""
    _warm_up(folder)
    by_format = [_seconds_by_stage(folder, format, count) for format in FORMATS]
    print(f"{'':28}" + "".join(f"{format:>6}" for format in FORMATS))
    for stage in by_format[0]:
        print(f"{stage:28}" + "".join(f"{seconds[stage]:6.2f}" for seconds in by_format))
    single = job_files(folder, "sdr", 1)
    ours, peer = measure_run(*single.arguments), _measure_peer(single)
    print(f"A run of one SDR granule takes {ours.cpu:.1f} s, and the peer's {peer.cpu:.1f} s.")


def main() -> None:
    parts = {part.__name__: part for part in (runs, variants, stages)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*parts])
    parser.add_argument("--granules", type=int, default=20, help="of 85 seconds")
    parser.add_argument("--folder", type=Path, help="keep the granules here between runs")
    parser.add_argument("--avx2", action="store_true", help="keep Numba and NumPy from AVX-512")
    arguments = parser.parse_args()
    print(f"{choose_processor(arguments.avx2)}. CPU seconds for 768 × 3200 simulated pixels.")
    with workplace(arguments.folder) as folder:
        for part in arguments.parts:
            parts[part](folder, arguments.granules)


if __name__ == "__main__":
    main()
