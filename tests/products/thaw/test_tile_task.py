import tracemalloc

import numpy as np
import pytest

from aotflow import StoreError
from aotflow.products.thaw import tables, tile_task
from aotflow.products.thaw.solution import Method, SolutionLayout
from aotflow.store.folder import Folder
from aotflow.thaw.observations import OBSERVATION, join_overpasses
from aotflow.thaw.priors import BANDS
from tests.support.scenes import LAND
from tests.support.thaw_places import PLACES


def one_day(day, random):
    """Every second place of the first tile, each way."""
    row, column = np.mgrid[:60:2, :60:2]
    table = np.zeros(row.size, OBSERVATION)
    table["place"] = (row * PLACES.grid.shape[1] + column).ravel()
    table["time"] = np.datetime64("2015-01-01T05") + np.timedelta64(day, "D")
    for name in (*BANDS, "solar_zenith", "sensor_zenith"):
        table[name] = LAND[name] * random.normal(1, 0.01, row.size)
    table["surface_pressure"], table["water_vapor"], table["ozone"] = 1013, 2, 0.3
    table["clear_pixels"] = table["land_pixels"] = 90
    return table


def test_ten_times_the_days_take_no_more_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(tile_task, "_MOST_OBSERVATIONS", 15_000)
    folder, random, days = Folder.at(tmp_path), np.random.default_rng(0), []
    for day in range(160):
        folder.write(str(day), tables.file_of([tables.pack(0, one_day(day, random))]))
        days.append(tables.locate(str(day), tables.read_index(folder, str(day)), 0))

    def peak(count):
        tracemalloc.start()
        report = tile_task.solve_tile(
            SolutionLayout(folder, PLACES, str(count)), Method(), 0, days[:count]
        )
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert report.places_learned == 900
        return most

    peak(16)  # loads the tables
    assert peak(160) < 1.15 * peak(16)


@pytest.mark.parametrize("cut", [0, 20, 60, -3])
def test_a_damaged_file_of_tables_is_named(tmp_path, cut):
    folder = Folder.at(tmp_path)
    content = tables.file_of([tables.pack(7, one_day(0, np.random.default_rng(0)))])
    folder.write("thaw/a", content[:cut])
    with pytest.raises(StoreError, match="thaw/a is missing or damaged"):
        tables.read_by_key(folder, "thaw/a", 7, OBSERVATION)


def test_the_parts_of_an_overpass_are_joined_and_other_overpasses_are_not():
    table = np.zeros(4, OBSERVATION)
    minutes = np.array([1, 0, 101, 0], "m8[m]")
    table["time"] = np.datetime64("2015-05-19T05:00") + minutes
    table["platform"], table["clear_pixels"] = [0, 0, 0, 1], [30, 10, 5, 7]
    table["M01"] = [0.1, 0.2, 0.3, 0.4]
    joined = join_overpasses(table)
    assert joined["clear_pixels"].tolist() == [40, 5, 7]
    np.testing.assert_allclose(joined["M01"], [0.125, 0.3, 0.4])
