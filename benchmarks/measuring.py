"""Measure a command together with every process that it starts."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple


class Usage(NamedTuple):
    cpu: float  # seconds, user and system
    wall: float
    peak_gb: float  # of the largest process
    output: str


# Linux gives a new process the peak memory of the one that started it, so a small one starts it.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:], stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status)
"""


def measure(*arguments: object) -> Usage:
    """Run Python with these arguments."""
    command = [sys.executable, *map(str, arguments)]
    started = time.perf_counter()
    # An installed package has its bytecode, so a checkout must be allowed to keep its own.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    launch = [sys.executable, "-c", _LAUNCHER, *command]
    done = subprocess.run(launch, capture_output=True, text=True, env=environment)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    cpu, kibibytes = map(float, done.stdout.split())
    return Usage(cpu, time.perf_counter() - started, kibibytes * 1024 / 1e9, done.stderr)


def measure_run(archive: Path, *options: object) -> Usage:
    """`aotflow run` into a new store. Its size in bytes is added to the output."""
    with tempfile.TemporaryDirectory() as store:
        usage = measure("-m", "aotflow", "run", archive, "--output", store, *options)
        size = sum(path.stat().st_size for path in Path(store).rglob("*") if path.is_file())
    return usage._replace(output=f"{usage.output}\n{size}")


@contextmanager
def workplace(folder: Path | None) -> Iterator[Path]:
    """A folder that was asked for keeps its granules for the next run."""
    with tempfile.TemporaryDirectory() as scratch:
        yield folder or Path(scratch)
