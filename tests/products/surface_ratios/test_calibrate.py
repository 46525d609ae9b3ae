"""A short, cloudless version of benchmarks/enhanced.py."""

import pytest

import aotflow
from aotflow.core.region import Region
from aotflow.simulate.varied_world import VariedWorld
from tests.support.commands import aotflow_command
from tests.support.cubes import assert_same_boxes, filled_boxes
from tests.support.varied import against_truth, desert_share, regional_bias, summer

pytestmark = pytest.mark.slow

REGION, WORLD = Region(108, 39, 118, 44), VariedWorld(cloud_threshold=9)


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("learned")
    archive = summer(folder / "2014", WORLD, REGION, 2014, days=12, sampling=8)
    bbox = ",".join(map(str, REGION))
    result = aotflow_command(
        "calibrate",
        archive,
        "-o",
        folder / "ratios",
        "--aeronet",
        archive / "aeronet",
        "--bbox",
        bbox,
        "--workers",
        1,
    )
    assert "Polynomials: " in result.stdout
    assert "Polynomials: 0" not in result.stdout
    return folder / "ratios"


@pytest.fixture(scope="module")
def next_summer(tmp_path_factory):
    return summer(tmp_path_factory.mktemp("2015"), WORLD, REGION, 2015, days=2, sampling=16)


def test_calibration_halves_the_regional_bias_and_opens_the_desert(learned, next_summer):
    before, after = (
        against_truth(next_summer, REGION, *how) for how in (["eps"], ["enhanced", learned])
    )
    assert regional_bias(after) <= regional_bias(before) / 2
    assert desert_share(before) == 0
    assert desert_share(after) >= 0.8
    desert = after[(after.surface_type == 0) & after.aot550.notnull()]
    bright = desert[desert.land_brightness == 2]
    assert len(bright) > len(desert) / 2
    assert (bright.ratio_source == 2).all()


def test_a_run_records_the_calibration_and_leaves_published_profiles_alone(
    learned, next_summer, tmp_path, client
):
    store = tmp_path / "both"
    aotflow.run(
        next_summer, store, profile=["enhanced", "eps"], calibration=learned / "surface_ratios.nc"
    )
    aotflow.run(next_summer, tmp_path / "plain")
    assert_same_boxes(filled_boxes(store, "eps"), filled_boxes(tmp_path / "plain"))

    cells = filled_boxes(store, "enhanced")
    assert (cells.aot550_uncertainty > 0).equals(cells.aot550_count > 0)
    assert aotflow.seasonal_mean(aotflow.open_daily(store)).aot550_uncertainty.max() > 0
    with pytest.raises(aotflow.StoreError, match="learned_ratios = "):
        aotflow.run(next_summer, store, profile=["enhanced", "eps"])


def test_a_calibration_is_never_ignored_or_guessed(learned, next_summer, store):
    with pytest.raises(aotflow.SettingsError, match="--profile enhanced"):
        aotflow.run(next_summer, store, calibration=learned)
    with pytest.raises(aotflow.InputError, match="holds no surface ratios"):
        aotflow.run(next_summer, store, profile="enhanced", calibration=next_summer)
