"""Find or start the Dask cluster that a run uses."""

import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import dask
import dask.system
import distributed
import distributed.system

from aotflow.core.errors import AotflowError, SettingsError
from aotflow.engine.options import ClusterOptions

_WORKER_BYTES = 1.5e9
# A terminal interrupts every process of the group, but it is for the client to stop the workers.
_WORKER_PRELOAD = """
import signal
signal.signal(signal.SIGINT, signal.SIG_IGN)
from aotflow.compiled.memory import collect_garbage_seldom
collect_garbage_seldom()
"""
_LOCAL_CONFIG = {
    # A granule that crashes its worker is then isolated after two deaths, not four.
    "distributed.scheduler.allowed-failures": 1,
    # The profiler can deadlock Python 3.11 (CPython issue 106883).
    "distributed.worker.profile.enabled": False,
    # Dask's default hands every freed array back to the kernel, to be faulted in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**28,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    # A thread's own arena is handed back in any case, 64 MB at a time.
    "distributed.nanny.pre-spawn-environ.MALLOC_ARENA_MAX": 1,
}


def default_workers() -> int:
    """How many local workers to start: one for each core, as far as the memory goes."""
    return max(
        1, min(dask.system.CPU_COUNT, int(distributed.system.MEMORY_LIMIT / _WORKER_BYTES) - 1)
    )


def _dashboard_address(asked: str | None) -> str:
    """Where the dashboard listens: as asked, else on Dask's usual or any free loopback port."""
    if asked:
        host, _, port = asked.rpartition(":")
        if not port.isdigit():
            raise SettingsError(f"The dashboard address '{asked}' has no port. Write HOST:PORT.")
        return f"{host or '127.0.0.1'}:{port}"
    with socket.socket() as trial:
        try:
            trial.bind(("127.0.0.1", 8787))
        except OSError:
            return "127.0.0.1:0"
    return "127.0.0.1:8787"


@contextmanager
def _local_client(workers: int | None, dashboard: str | None) -> Iterator[distributed.Client]:
    """A client of so many local processes, or without `workers` of threads in this one."""
    with (
        dask.config.set(_LOCAL_CONFIG),
        distributed.LocalCluster(
            n_workers=workers or 1,
            threads_per_worker=1 if workers else default_workers(),
            processes=bool(workers),
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=_dashboard_address(dashboard),
            memory_limit=distributed.system.MEMORY_LIMIT // (workers or 1) if workers else 0,
            silence_logs=logging.CRITICAL,
            preload=[_WORKER_PRELOAD] if workers else [],
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _remote_client(scheduler: str) -> distributed.Client:
    """A client of a running scheduler. TLS files come from Dask's distributed.comm.tls."""
    try:
        return distributed.Client(scheduler, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise AotflowError(
            f"Cannot reach the scheduler at {scheduler}: {cause}. Check the address, and for "
            "tls:// give --tls-ca, --tls-cert and --tls-key."
        ) from None


@contextmanager
def connect(options: ClusterOptions) -> Iterator[distributed.Client]:
    """A client of the named scheduler; else of local processes; else the current; else threads."""
    if options.scheduler:
        with _remote_client(options.scheduler) as client:
            yield client
        return
    try:
        current = None if options.workers else distributed.get_client()
    except ValueError:
        current = None
    if current:
        yield current
    else:
        with _local_client(options.workers, options.dashboard) as client:
            yield client
