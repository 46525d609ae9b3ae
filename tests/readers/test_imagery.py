import shutil

import h5py
import numpy as np
import pytest

import aotflow
from tests.support.snow import SNOW_LINE, some_scans, write_imagery


@pytest.fixture(scope="module")
def observations():
    return [some_scans(granule) for granule in (SNOW_LINE - 1, SNOW_LINE)]


@pytest.fixture(scope="module")
def archives(observations, tmp_path_factory):
    return {
        format: write_imagery(tmp_path_factory.mktemp(format), *observations, format=format)
        for format in ("sdr", "l1b")
    }


@pytest.mark.parametrize("format", ["sdr", "l1b"])
def test_scene_holds_what_was_observed(observations, archives, format):
    def observed(name):
        return np.kron(np.concatenate([each.swath[name] for each in observations]), np.ones((2, 2)))

    scene = aotflow.open_granules(archives[format], bands="I")
    seen = np.isfinite(scene["I01"].values)
    assert 0.85 < seen.mean() < 0.95
    for name, twin, tolerance in [
        *(("I01", "M05", 0.006), ("I02", "M07", 0.006), ("I03", "M10", 0.006), ("I05", "M15", 0.6)),
        *(("M04", "M04", 0.002), ("M16", "M16", 0.01), ("latitude", "latitude", 0.06)),
        *(("cloud_confidence", "cloud_confidence", 0), ("surface_type", "surface_type", 0)),
    ]:
        np.testing.assert_allclose(scene[name].values[seen], observed(twin)[seen], 0, tolerance)
    cover = aotflow.snow_cover(scene)["NDSI_Snow_Cover"].values
    np.testing.assert_array_equal(cover == 253, ~seen)


@pytest.mark.parametrize(
    ("format", "prefix", "array", "flags", "fills", "saturated"),
    [
        (
            *("sdr", "SVI03", "All_Data/VIIRS-I3-SDR_All/Reflectance"),
            "All_Data/VIIRS-I3-SDR_All/QF1_VIIRSIBANDSDR",
            *({65534: 251, 65531: 252, 65528: 252, 65533: 253, 65532: 253, 65535: 254}, 8),
        ),
        (
            *("l1b", "VNP02IMG", "observation_data/I03", "observation_data/I03_quality_flags"),
            *({65532: 251, 65534: 252, 65533: 253, 65535: 254}, 4),
        ),
    ],
)
def test_each_fill_gets_its_code(
    archives, tmp_path, format, prefix, array, flags, fills, saturated
):
    folder = shutil.copytree(archives[format], tmp_path / "copy")
    with h5py.File(min(folder.glob(f"{prefix}*")), "r+") as file:
        file[array][1, 400 : 400 + len(fills)] = [*fills]
        file[flags][1, 399] = saturated
    scene = aotflow.open_granules(folder, bands="I").assign(surface_type=1)
    cover = aotflow.snow_cover(scene)["NDSI_Snow_Cover"][1, 399 : 400 + len(fills)]
    assert cover.values.tolist() == [252, *fills.values()]


def test_forest_comes_from_the_cloud_mask(archives, tmp_path):
    folder = shutil.copytree(archives["sdr"], tmp_path / "copy")
    with h5py.File(next(folder.glob("IICMO*")), "r+") as file:
        file["All_Data/VIIRS-CM-IP_All/QF4_VIIRSCMIP"][1, 2] = 0b100
    forest = aotflow.open_granules(folder, bands="I")["forest"].values
    assert np.argwhere(forest).tolist() == [[2, 4], [2, 5], [3, 4], [3, 5]]


def test_bands_decide_which_scene_opens(archives):
    assert "I01" not in aotflow.open_granules(archives["sdr"])
    needed = [*archives["sdr"].glob("SVI*"), *archives["sdr"].glob("GITCO*")]
    assert "I01" in aotflow.open_granules([*needed, *archives["sdr"].glob("SVM04*")])
    with pytest.raises(aotflow.InputError, match="no matching SVM04"):
        aotflow.open_granules(needed)
