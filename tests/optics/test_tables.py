import numpy as np

from aotflow.core.bands import MODELLED_BANDS
from aotflow.optics import axes
from aotflow.optics.sea import sea_state
from aotflow.optics.tables import TABLE_FILE
from tests.support import sixs
from tests.support.figures import land_beside_6sv, sea_beside_6sv, sixs_variables


def test_tables_are_small_and_reach_aot_5():
    assert TABLE_FILE.stat().st_size <= 25e6
    assert axes.AOT[-1] == 5


def test_forward_model_against_6sv_with_gases_on_high_ground():
    cases = sixs.cases("land").query("height_m > 500")
    found, expected = land_beside_6sv(cases)
    # Eq. 3.23 couples aerosol with molecules at sea level, so heavy aerosol strays further.
    light = cases.aot550.values < 0.5
    assert np.quantile(np.abs(found / expected - 1)[:, light], 0.95) < 0.015


def test_sea_model_against_6sv():
    # 6S darkens whitecaps in the infrared and the ATBD does not, so the wind is kept light.
    # The ATBD mixes the reflectances of two modes and 6S their particles, so the aerosol is too.
    cases = sixs.cases("ocean").query("wind_speed < 5 and aot550 < 0.3")
    found, expected = sea_beside_6sv(cases)
    close = np.abs(found - expected) <= np.maximum(0.05 * expected, 0.0015)
    assert close[MODELLED_BANDS.index("M05") :].all()


def test_glint_against_6sv():
    cases = sixs.cases("ocean", below=5)
    glint = sea_state(sixs_variables(cases)).glint[-1]
    assert cases.surface_M11.max() > 0.004
    # At 2.25 µm 6S keeps about a quarter of the whitecaps' reflectance, at most 0.0006 here.
    assert (cases.surface_M11 - glint).between(-1.5e-4, 7e-4).all()
    assert np.corrcoef(glint, cases.surface_M11)[0, 1] > 0.99
