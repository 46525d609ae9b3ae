"""The figures of `python -m benchmarks.formats`."""

from datetime import date

import dask
import numpy as np
import pytest

from aotflow.simulate.archive import write_archive
from aotflow.simulate.l1b import write_l1b
from aotflow.simulate.sdr import write_sdr
from benchmarks.formats import products
from tests.support.archives import overpass
from tests.support.documented import assert_documented

pytestmark = pytest.mark.slow


def write_both(*arguments):
    return write_sdr(*arguments), write_l1b(*arguments)


def test_one_pass_in_both_formats(tmp_path):
    write_archive(tmp_path, overpass(date(2015, 3, 1), 30, 52), write_both, sampling=8, aggregate=4)
    sdr, l1b = products(tmp_path, "sdr"), products(tmp_path, "l1b")
    differences = dask.compute(*(l1b[kind].data - sdr[kind].data for kind in ("pixels", "cells")))
    pixels, cells = (each[np.isfinite(each)] for each in differences)
    assert [pixels.size, cells.size] == pytest.approx([93697, 1660], rel=0.002)
    assert_documented([pixels.mean(), cells.mean()], "0.0000 | 0.0000")
    assert_documented((np.abs(pixels) <= 0.005).mean(), "98.2%")
    # The largest come from near ties, which another processor may decide otherwise.
    assert np.abs(pixels).max() < 0.12
    assert np.abs(cells).max() < 0.0035
