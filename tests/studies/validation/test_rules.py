"""The limits of each rule and requirement, on numbers made by hand."""

import numpy as np
import pandas as pd
import pytest

from aotflow.readers.aeronet.ground import GroundSeries
from aotflow.studies.validation.rules import RULES, Overpass
from aotflow.studies.validation.statistics import requirement_table

NOON = np.datetime64("2015-04-01T12", "ns")


def ship_pair(cells, readings):
    """Both are rows of latitude, longitude and AOT."""
    north, east, aot550 = np.transpose(cells)
    ground = GroundSeries(np.full(len(readings), NOON), *np.transpose(readings))
    rows = {"latitude": north, "longitude": east}
    overpass = Overpass("ship", NOON, 0, 0, rows, np.zeros(len(cells)), ground)
    return RULES["ship"].pair(overpass, aot550, np.ones(len(cells), bool))


def test_the_ship_rule_needs_12_cells_in_the_box_or_one_within_3_km():
    reading, inside = [(0, 179.9, 0.3)], (0.24, -179.86, 0.1)
    outside = [(0.26, 179.9, 2), (0, -179.84, 2)]
    assert ship_pair([inside] * 12 + outside, reading).viirs_aot550 == pytest.approx(0.1)
    assert ship_pair([inside] * 11 + outside, reading) is None
    assert ship_pair([(0.026, 179.9, 0.2)], reading).viirs_count == 1
    assert ship_pair([(0.028, 179.9, 0.2)], reading) is None


def test_the_ship_rule_averages_the_collocations_of_an_overpass():
    cells = [(0, -0.2, 0.1)] * 12 + [(0, 0.4, 0.3)] * 24
    pair = ship_pair(cells, [(0, 0, 0.2), (0, 0.2, 0.4), (0, 0.8, 3)])
    assert (pair.viirs_aot550, pair.ground_aot550) == pytest.approx((0.2, 0.3))
    assert (pair.viirs_count, pair.ground_count) == (36, 2)


@pytest.mark.parametrize(
    ("surface", "ground", "label", "accuracy", "precision"),
    [
        ("land", 0.099, "below 0.1", 0.06, 0.15),
        ("land", 0.1, "0.1 to 0.8", 0.05, 0.25),
        ("land", 0.8, "0.1 to 0.8", 0.05, 0.25),
        ("land", 0.801, "above 0.8", 0.20, 0.45),
        ("ocean", 0.299, "below 0.3", 0.08, 0.15),
        ("ocean", 0.3, "0.3 or more", 0.15, 0.35),
    ],
)
def test_the_requirements_of_the_validation_review(surface, ground, label, accuracy, precision):
    def results(bias, spread):
        viirs = ground + bias + spread * np.array([-1, 0, 1])
        pairs = {"viirs_aot550": viirs, "ground_aot550": ground, "surface": surface, "profile": "p"}
        table = requirement_table(pd.DataFrame(pairs), ["p"]).query("Result != 'too few'")
        return table[["Surface", "Ground AOT", "Result"]].values.tolist()

    assert results(0.99 * accuracy, 0.99 * precision) == [[surface, label, "pass"]]
    assert results(-1.01 * accuracy, 0) == [[surface, label, "FAIL"]]
    assert results(0, 1.01 * precision) == [[surface, label, "FAIL"]]
