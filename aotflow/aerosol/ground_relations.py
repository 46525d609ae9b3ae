"""What is expected of land whose own history is unknown: its visible bands, given M11.

`benchmarks.ground_relations` fits the relations, and docs/science.md says to what.
"""

import functools
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

RELATIONS_FILE = Path(__file__).parent / "data" / "ground_relations.json"
VISIBLE_BANDS = ("M01", "M02", "M03", "M04", "M05")
# Greenness is (M08 − M11)/(M08 + M11) at the top of the atmosphere, which aerosol hardly changes.
GREENNESS_STEP = 0.1
GREENNESS_NODES = np.arange(9) * GREENNESS_STEP


class GroundRelations(NamedTuple):
    """The ratios of the `VISIBLE_BANDS` to M11, at each of the `GREENNESS_NODES`.

    Redness enters through the covariance. Where M05 over M04 is higher than the greenness leads
    one to expect, the blue bands are expected to differ too, and by a linear rule.
    """

    ratios: np.ndarray  # (node, band)
    covariance: np.ndarray  # (node, band, band): how the ratios vary together from place to place
    brightest: np.ndarray  # (node): the M11 above which ground was rare in the fitted spectra


@functools.cache
def ground_relations() -> GroundRelations:
    """The relations that ship with aotflow."""
    stored = json.loads(RELATIONS_FILE.read_text())
    return GroundRelations(
        *(np.array(stored[name], np.float32) for name in GroundRelations._fields)
    )
