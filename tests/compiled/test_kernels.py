import os
import subprocess
import sys

import numba
import numpy as np
import pytest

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


def test_narrow_lanes_compute_what_numpy_does_and_touch_only_their_own_columns():
    @numba.njit
    def exercise(narrow):
        x = lanes.load(narrow, 0, 3)
        lanes.store(narrow, 1, 0, lanes.exp(x))
        lanes.store(narrow, 2, 0, lanes.pick(x, lanes.narrow_broadcast(5)) + lanes.next_lane(x))
        return lanes.total(x), lanes.smallest(x), lanes.first_set(x > 99), lanes.any_set(x > 5)

    rows = lanes.aligned_matrix(3, 16)
    rows[0] = np.linspace(-20, 19, 16)
    x = rows[0, 3:11]
    np.testing.assert_allclose(exercise(lanes.Narrow(rows)), (x.sum(), x[0], 8, 1), rtol=1e-5)
    np.testing.assert_allclose(rows[1:, :8], [np.exp(x), x[5] + np.r_[x[1:], x[-1]]], rtol=2e-6)
    assert not rows[1:, 8:].any()


def test_vectors_of_two_widths_do_not_mix():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda: lanes.total(lanes.broadcast(1.0) + lanes.narrow_broadcast(1.0)))()
