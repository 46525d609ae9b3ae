"""The thaw is compared by its cube, and the other profiles by their pixels as without it."""

import numpy as np
import pandas as pd
import pytest

import aotflow
from aotflow.core.flags import Quality
from tests.support.cubes import filled_boxes

pytestmark = pytest.mark.slow


def test_the_thaw_is_compared_by_latitude_from_the_cubes(spring, command, tmp_path):
    printed = command("compare", spring.first, "--period", "2015-04")
    assert "thaw has places, and no pixels" in printed
    assert not (tmp_path / "comparison/summary.csv").exists()
    assert (tmp_path / "comparison/maps-thaw.png").exists()
    bands = pd.read_csv(tmp_path / "comparison/latitudes-thaw.csv", index_col="south")
    old, new = (filled_boxes(spring.first, name).loc["2015-04"] for name in ("eps", "thaw"))
    both = pd.concat([old.add_suffix("_old"), new.add_suffix("_new")], axis=1)
    by_band = both.groupby(both.index.get_level_values(1) // 10 * 10)
    assert [*by_band.groups] == [*bands.index[bands.new_retrievals > 0]] == [40, 50]
    for south, boxes in by_band:
        before, after = boxes.aot550_mean_old, boxes.aot550_mean_new
        expected = {
            "old_retrievals": boxes.aot550_count_old.sum(),
            "new_retrievals": boxes.aot550_count_new.sum(),
            "gained_box_days": after[before.isna()].count(),
            "lost_box_days": before[after.isna()].count(),
            "box_days_change_percent": 100 * (after.count() - before.count()) / before.count(),
            "old_aot": before.mean(),
            "new_aot": after.mean(),
            "gained_aot": after[before.isna()].mean(),
            "shared_aot_change": (after - before).mean(),
        }
        found = bands.loc[south, [*expected]].astype(float)
        np.testing.assert_allclose(found, [*expected.values()], atol=1e-6)


def test_the_census_passes_over_the_thaw(spring, command, tmp_path):
    command("compare", spring.beside, "--period", spring.days[4], "--reference", "enhanced")
    files = {path.stem for path in (tmp_path / "comparison").iterdir()}
    assert {"sweep-eps", "spectra-eps", "latitudes-thaw", "summary-cubes"} <= files
    assert not {"sweep-thaw", "spectra-thaw"} & files
    day = {"start": spring.days[4], "end": spring.days[4]}
    (swath,) = aotflow.open_kept(spring.beside, profile="eps", **day)
    inside = (abs(swath.latitude - 50.5) <= 1.5) & (abs(swath.longitude - 139.5) <= 2.5)
    high = int(((swath.aot_quality == Quality.HIGH) & inside).sum())
    assert pd.read_csv(tmp_path / "comparison/latitudes-eps.csv").new_high.sum() == high > 0


def test_the_thaw_can_be_the_reference(spring, command, tmp_path):
    command("compare", spring.first, "--reference", "thaw", "--period", spring.days[-1])
    assert [*pd.read_csv(tmp_path / "comparison/summary-cubes.csv").Profile] == ["eps"]


def test_the_thaw_alone_has_nothing_to_be_compared_with(spring, command):
    with pytest.raises(aotflow.StoreError, match="has only the profile thaw"):
        command("compare", spring.alone)
