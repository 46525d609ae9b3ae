"""Run an aotflow command on Dask workers that SLURM starts, and release them afterwards.

Example: python launch.py --interface ib0 --jobs 8 -- run /data/viirs --output aot.zarr
"""

import argparse
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import dask
from dask_jobqueue import SLURMCluster
from distributed import Security

MAKE_CERTIFICATES = Path(__file__).resolve().parents[1] / "tls" / "make-certificates.sh"
GIB_PER_WORKER = 2
TMP_GIB_PER_WORKER = 3
CHECK_SECONDS = 30
# Dask's default hands every freed array back to the kernel, to be faulted in again.
MALLOC = (
    "export MALLOC_TRIM_THRESHOLD_=268435456 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_ARENA_MAX=1"
)
# The profiler can deadlock Python 3.11.
NO_PROFILER = "export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--interface", required=True, help="the cluster's internal network, such as ib0")
    add("--jobs", type=int, default=4, help="SLURM jobs (%(default)s)")
    add("--cores", type=int, default=8, help="worker processes in each job (%(default)s)")
    add("--walltime", default="24:00:00", help="of each job (%(default)s)")
    add("--tmp", action="store_true", help="ask for the temporary disk that remote inputs need")
    add("--partition")
    add("--account")
    add("--logs", default="slurm-logs", help="folder for the jobs' output (%(default)s)")
    add("--dashboard", default="127.0.0.1:8787", metavar="HOST:PORT", help="(%(default)s)")
    add("command", nargs="+", help="after --, the arguments of aotflow")
    return parser.parse_args()


def start_cluster(asked: argparse.Namespace, ca: str, cert: str, key: str) -> SLURMCluster:
    roles = ("scheduler", "worker", "client")
    files = {f"tls_{role}_cert": cert for role in roles} | {f"tls_{r}_key": key for r in roles}
    return SLURMCluster(
        job_name="aotflow",
        queue=asked.partition,
        account=asked.account,
        walltime=asked.walltime,
        cores=asked.cores,
        processes=asked.cores,
        memory=f"{GIB_PER_WORKER * asked.cores}GiB",
        interface=asked.interface,
        security=Security(require_encryption=True, tls_ca_file=ca, **files),
        scheduler_options={"dashboard_address": asked.dashboard},
        worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        job_extra_directives=[f"--tmp={TMP_GIB_PER_WORKER * asked.cores}G"] if asked.tmp else [],
        job_script_prologue=[MALLOC, NO_PROFILER],
        log_directory=asked.logs,
    )


def replace_ended_jobs(cluster: SLURMCluster, logs: str) -> None:
    """A run outlasts its jobs' wall time, and Dask does not replace jobs of several workers."""
    queue = subprocess.run(["squeue", "--me", "--noheader", "--format=%i"], capture_output=True)
    if queue.returncode:
        return
    for job in cluster.workers.values():
        if job.job_id and job.job_id not in queue.stdout.decode().split():
            print(f"Job {job.job_id} has ended (see {logs}/). Submitting another.", file=sys.stderr)
            try:
                cluster.sync(job.start)
            except RuntimeError as refusal:
                print(refusal, file=sys.stderr)


def main() -> int:
    asked = parse_arguments()
    dask.config.set({"distributed.worker.profile.enabled": False})
    # Anyone who can reach a plain scheduler can run code as its owner, and SLURM nodes are shared.
    with tempfile.TemporaryDirectory(prefix=".tls-", dir=Path.cwd()) as private:
        subprocess.run(["sh", MAKE_CERTIFICATES, f"{private}/tls"], check=True)
        ca, cert, key = (f"{private}/tls/{name}.pem" for name in ("ca", "cert", "key"))
        with start_cluster(asked, ca, cert, key) as cluster:
            cluster.scale(jobs=asked.jobs)
            command = [sys.executable, "-m", "aotflow", *asked.command]
            command += ["--scheduler", cluster.scheduler_address]
            command += ["--tls-ca", ca, "--tls-cert", cert, "--tls-key", key]
            # In a session of its own, the run gets each signal once, from here.
            run = subprocess.Popen(command, start_new_session=True)
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                signal.signal(number, lambda *_: run.terminate())
            while True:
                try:
                    return run.wait(CHECK_SECONDS)
                except subprocess.TimeoutExpired:
                    replace_ended_jobs(cluster, asked.logs)


if __name__ == "__main__":
    sys.exit(main())
