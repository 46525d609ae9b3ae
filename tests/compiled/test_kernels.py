import os
import subprocess
import sys

import numba
import numpy as np

from aotflow.compiled import lanes

SMALL_KERNEL = (
    "import numpy as np; from aotflow.readers.decoding import scaled, _scale;"
    "print(scaled(np.array([2], 'u2'), (0, 9), 1.5)[0], sum(_scale.stats.cache_hits.values()))"
)


def start(count, **environment):
    command, environment = [sys.executable, "-c", SMALL_KERNEL], os.environ | environment
    processes = [
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment)
        for _ in range(count)
    ]
    return {process.communicate()[0].strip() for process in processes}


def test_processes_share_a_cold_cache_and_then_compile_no_more(tmp_path):
    assert start(4, NUMBA_CACHE_DIR=str(tmp_path)) <= {"3.0 0", "3.0 1"}
    assert start(1, NUMBA_CACHE_DIR=str(tmp_path)) == {"3.0 1"}


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()  # which stops even root from making a folder below it
    assert start(4, NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache")) == {"3.0 0"}


def test_lanes_compute_what_numpy_does():
    @numba.njit
    def exercise(rows):
        x = lanes.load(rows, 0, 0)
        lanes.store(rows, 1, 0, lanes.exp(x))
        lanes.store(rows, 2, 0, lanes.pick(x, 15 - lanes.lane_numbers()))
        lanes.store(
            rows, 3, 0, lanes.where((x > -5) & (x <= 9), lanes.floor(2 / x), lanes.next_lane(x))
        )
        return lanes.total(x), lanes.smallest(x), lanes.first_set(x > 0), lanes.first_set(x > 99)

    rows = lanes.aligned_matrix(4, 16)
    x = rows[0] = np.linspace(-20, 19, 16, dtype=np.float32)
    np.testing.assert_allclose(exercise(rows), (x.sum(), -20, 8, 16), rtol=1e-5)
    mixed = np.where((x > -5) & (x <= 9), np.floor(2 / x), np.r_[x[1:], x[-1]])
    np.testing.assert_allclose(rows[1:], [np.exp(x), x[::-1], mixed], rtol=2e-6)
