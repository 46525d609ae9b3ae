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


def measure(*arguments: object) -> Usage:
    """Run Python with these arguments."""
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        output = log.read()
    if process.returncode:
        raise RuntimeError(f"{command} failed:\n{output}")
    wall = time.perf_counter() - started
    return Usage(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss * 1024 / 1e9, output)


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
