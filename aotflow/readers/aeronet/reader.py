"""Read any mix of AERONET files into one table."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from aotflow.core.scene import SIMULATED
from aotflow.files.listing import Inputs
from aotflow.files.locations import Storage
from aotflow.readers.aeronet.cruises import NETCDF_MARKS, read_cruise
from aotflow.readers.aeronet.files import Walk, as_text
from aotflow.readers.aeronet.readings import COLUMNS, Readings
from aotflow.readers.aeronet.text_files import read_text


def parse_file(name: str, content: bytes) -> list[Readings]:
    """The readings of each table in a file, be it netCDF or text."""
    if content.startswith(NETCDF_MARKS):
        return [read_cruise(name, content)]
    return read_text(name, as_text(content))


def _superseded(table: pd.DataFrame) -> np.ndarray:
    """Which rows lie on days that a file of higher rank spans for the same site.

    What that file leaves out on those days was screened out.
    """
    superseded = np.zeros(len(table), bool)
    day = table.time.values.astype("datetime64[D]")
    rank = table["rank"].values
    for rows in table.groupby(["site", "daily_average"]).indices.values():
        sources = pd.DataFrame({"file": table.file.values[rows], "rank": rank[rows]})
        for (_, better), own in sources.groupby(["file", "rank"]).indices.items():
            first, last = day[rows[own]].min(), day[rows[own]].max()
            superseded[rows] |= (rank[rows] < better) & (first <= day[rows]) & (day[rows] <= last)
    return superseded


def _combined(found: Iterable[Readings]) -> pd.DataFrame:
    """Join readings into one table.

    No measurement counts twice, although downloads overlap and hold several levels.
    """
    tables = []
    rejected = Counter[str]()
    simulated = False
    for number, readings in enumerate(found):
        rank = readings.table.level.fillna(0) + 0.1 * readings.series
        tables.append(readings.table.assign(file=number, rank=rank))
        rejected += readings.rejected
        simulated |= readings.simulated
    table = pd.concat(tables, ignore_index=True)
    best = table[~_superseded(table)]
    distinct = best.drop_duplicates(["site", "time", "daily_average", "aot550"])
    rejected["superseded by a higher level"] = len(table) - len(best)
    rejected["repeated"] = len(best) - len(distinct)
    combined = distinct[COLUMNS].sort_values(["site", "time"], ignore_index=True)
    combined.attrs = {"rejected": dict(+rejected)} | ({"simulated": SIMULATED} if simulated else {})
    return combined


def read_aeronet(path: Inputs, *, storage_options: dict[str, Any] | None = None) -> pd.DataFrame:
    """Read AERONET and Maritime Aerosol Network files: a row for each reading, by site and time.

    Parameters
    ----------
    path
        Files, which may be compressed, zips, tars, folders, globs or fsspec URLs.
    storage_options
        Passed to fsspec.

    Returns
    -------
    The columns `site`, `time` (UTC), `latitude`, `longitude` and `aot550`; the wavelengths
    `shorter_nm` and `longer_nm` that it was interpolated from, and their `angstrom_exponent`;
    the quality `level`; the flags `daily_average` and `ship`; and `angstrom_870_1640`, the
    exponent in the infrared, where it was measured. `attrs["rejected"]` counts the rows left out,
    by cause. `attrs["skipped"]` says why files in a folder or an archive were not read.
    """
    walk = Walk(parse_file, Storage(storage_options or {}))
    readings = _combined(each for of_file in walk.read(path) for each in of_file)
    readings.attrs["skipped"] = walk.skipped
    return readings
