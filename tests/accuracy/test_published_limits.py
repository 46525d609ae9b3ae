"""The figures of where `vra`, `idps` and `eps` fail, on measured and real ground."""

import numpy as np
import pytest

from tests.support.documented import assert_documented
from tests.support.real_ground import pixels_of, real_cells, retrieve_cases, under_air, usgs_spectra

COLD = 280.0  # K


def test_even_snow_in_forest_passes_all_but_idps():
    random = np.random.default_rng(0)
    forest = usgs_spectra().query("cover == 'forest'")
    cases = under_air(forest.sample(3000, replace=True, random_state=random), random, 0.05)
    eps, vra, idps = (retrieve_cases(cases, profile, COLD) for profile in ("eps", "vra", "idps"))
    assert_documented([each.high.mean() for each in (eps, vra, idps)], "83% | 98% | 0%")
    assert_documented((eps.aot - eps.aot550)[eps.high].median(), "0.21")


@pytest.mark.parametrize(("profile", "share"), [("idps", "48%"), ("eps", "0.8%")])
def test_cold_green_canopy_counts_as_snow(profile, share):
    green = real_cells().query("ndvi > 0.6")
    assert_documented(pixels_of(green, profile, COLD).snow.mean(), share)


def test_the_residual_test_rejects_no_real_land():
    pixels = pixels_of(real_cells().query("kind != 'snow'"), "eps")
    assert pixels.aot550.count() == pytest.approx(4685, abs=3)
    assert not pixels.large_residual.any()


@pytest.mark.parametrize(("profile", "share"), [("eps", "23%"), ("idps", "19%"), ("vra", "19%")])
def test_most_real_brown_land_is_lost(profile, share):
    brown = real_cells().query("kind == 'brown'")
    assert_documented(retrieve_cases(brown, profile).high.mean(), share)
