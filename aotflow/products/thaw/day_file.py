"""What a run keeps of a day for the thaw: observations by tile, and sums that need no solving."""

import numpy as np

from aotflow.grids.daily import SCREENING_VARIABLES
from aotflow.grids.sums import BoxSums
from aotflow.products.thaw import tables
from aotflow.thaw.daily import AOT_TERMS
from aotflow.thaw.places import Places

OBSERVATIONS_FILE = "observations.tables"
# Keys from zero up are tiles. Days from before the cube's breakdown lack the last two of these.
SETTLED_KEY, SETTLED_BREAKDOWN_KEY, LAND_BREAKDOWN_KEY = -1, -2, -3
# The sea's AOT and the screening counts, by box.
SETTLED = np.dtype(
    [("box", "<i4"), *((name, "<f8") for name in AOT_TERMS)]
    + [(name, "<i4") for name in SCREENING_VARIABLES]
)
_OF_ENHANCED = [
    ("angstrom_exponent_sum", "<f8"),
    ("angstrom_exponent_count", "<i4"),
    ("out_of_range_count", "<i4"),
    ("bright_or_bare_count", "<i4"),
    ("low_sun_count", "<i4"),
    ("doubtful_fit_count", "<i4"),
]
# The sea's breakdown, and the plumes of land and sea, by box.
SETTLED_BREAKDOWN = np.dtype(
    [("box", "<i4"), *_OF_ENHANCED, ("dust_count", "<i4"), ("smoke_count", "<i4")]
)
# The land's by place, whose index is in `box`. Whether a place falls back is known only later.
LAND_BREAKDOWN = np.dtype([("box", "<i4"), *_OF_ENHANCED, ("low_sun_if_learned", "<i4")])


def _as_table(sums: BoxSums, dtype: np.dtype) -> np.ndarray:
    """Sums as a record array with the field `box`. Other fields that they lack are zero."""
    table = np.zeros(sums.boxes.size, dtype)
    table["box"] = sums.boxes
    for name in sums.sums.keys() & {*(dtype.names or ())}:
        table[name] = sums.sums[name]
    return table


def as_sums(table: np.ndarray) -> BoxSums:
    """The sums in a table from `_as_table`, which has each box once."""
    names = [name for name in table.dtype.names or () if name not in ("box", "day")]
    return BoxSums(table["box"].astype(np.int64), {n: table[n].astype(float) for n in names})


def day_file(
    observations: np.ndarray, settled: BoxSums, by_place: BoxSums, places: Places
) -> bytes:
    """The content of a day's `OBSERVATIONS_FILE`."""
    by_tile = tables.split(observations, places.tile(observations["place"]))
    parts = [
        (SETTLED_KEY, _as_table(settled, SETTLED)),
        (SETTLED_BREAKDOWN_KEY, _as_table(settled, SETTLED_BREAKDOWN)),
        (LAND_BREAKDOWN_KEY, _as_table(by_place, LAND_BREAKDOWN)),
        *by_tile,
    ]
    return tables.file_of(tables.pack(key, table) for key, table in parts)
