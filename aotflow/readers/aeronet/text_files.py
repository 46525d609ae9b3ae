"""AERONET's text files: versions 2 and 3, web replies, and the Maritime Aerosol Network's."""

import re

import numpy as np
import pandas as pd

from aotflow.core.errors import InputError
from aotflow.readers.aeronet.files import StrayFileError
from aotflow.readers.aeronet.readings import Readings, checked_readings
from aotflow.readers.aeronet.timestamps import timestamps
from aotflow.readers.text_table import TextTable, find_column, find_tables, numbers

LATITUDE = r"(site|station)?lat(itude)?(decimal)?(deg|degrees?)?(n|north)?"
LONGITUDE = r"(site|station)?(lon|long|lng|longitude)(decimal)?(deg|degrees?)?(e|east)?"
TIME = r"time(hh\w*|utc|gmt)?"
_TITLES = {
    "date": [r"date(dd\w*|mm\w*|yy\w*|utc|gmt)?"],
    "time": [TIME],
    "day_of_year": ["dayofyear", "dayofyearfraction", "julianday"],
    "site": ["aeronetsitename", "aeronetsite", "site(name)?"],
    "latitude": [LATITUDE],
    "longitude": [LONGITUDE],
    "level": ["dataqualitylevel"],
}
_CHANNEL = re.compile(r"ao[dt](\d{3,4})(nm)?")
_AVERAGING_IN_NAME = re.compile(r"_(series|daily)\b.*\.lev")
# By what their preambles or their column titles say.
_OTHER_PRODUCTS = {
    r"inversion|almucantar|refractiveindex|singlescattering": "an inversion product",
    r"total optical depth|\d(nm)?total": "total optical depth, gases and air included",
    r"\bsda\b|finemode": "the fine and coarse modes of the spectral deconvolution",
    r"monthly averages": "monthly averages",
}
_DOWNLOAD = "Download the direct-sun aerosol optical depth (AOD), all points."


def _is_header(keys: list[str]) -> bool:
    return all(find_column(keys, *_TITLES[name]) is not None for name in ("date", "time"))


def _refusal(description: str, otherwise: str) -> StrayFileError:
    """An error that names the other AERONET product described, or else says `otherwise`."""
    for pattern, product in _OTHER_PRODUCTS.items():
        if re.search(pattern, description.lower()):
            return StrayFileError(f"it holds {product}. {_DOWNLOAD}")
    return StrayFileError(otherwise)


def _why_no_table(text: str) -> StrayFileError:
    """An error that says what a text without a table of readings is instead."""
    if not (start := text.strip()[:2000].lower()):
        return StrayFileError("it is empty. Download it again.")
    if re.search("<html|<!doctype", start):
        return StrayFileError("it is a web page without readings. Check the site and the dates.")
    if start.startswith("aeronet data download") and start.count("\n") < 5:
        return StrayFileError("AERONET found no readings. Check the site, level and dates.")
    return _refusal(start, f"it has no Date and Time columns. {_DOWNLOAD}")


def _site_name(preamble: str, file_name: str) -> str:
    """The site that the preamble names, or else the one in the file's name."""
    for pattern in (
        r"Location=([^,;\t|\"\n]+)",
        r"Maritime Aerosol Network.*\n([^,;\t|\"\n]+)",
        r"AERONET Version 3\W*\n(?!Version 3)([^,;\t|\"\n]+)",
    ):
        if named := re.search(pattern, preamble):
            return named[1].strip()
    ending = r"(_all_points|_series|_daily)?( ?\(\d+\))?(\.lev.*|\.\w+)$"
    return re.sub(rf"^(\d{{6,8}}_){{2}}|{ending}", "", file_name)


def _position(preamble: str, title: str) -> float:
    """The coordinate that the preamble states as `lat=` or `long=`."""
    if not (stated := re.search(rf"\b{title}=(-?\d+([.,]\d+)?)", preamble)):
        raise InputError(
            "it does not say where it was measured. Restore the lines above its column titles, "
            "or add Latitude and Longitude columns."
        )
    return float(stated[1].replace(",", "."))


def _level(preamble: str, file_name: str) -> float:
    """The quality level in the preamble or the file's name; NaN if neither has one."""
    stated = re.search(r"level (\d)\.(\d)|\.lev(\d)(\d)", f"{preamble}\n{file_name}".lower())
    return float(".".join(filter(None, stated.groups()))) if stated else np.nan


def _averaging(table: TextTable, preamble: str, file_name: str, time: pd.Series) -> str:
    """Whether a table holds "daily" averages, the means of "series", or single "points"."""
    if "Daily Averages" in preamble or find_column(table.keys, r"nao[dt]\d+(nm)?") is not None:
        return "daily"
    if "All Points" in preamble:
        return "points"
    if named := _AVERAGING_IN_NAME.search(file_name.lower()):
        return named[1]
    # A cruise's series and its daily averages have the same columns, which its points lack.
    is_averaged = find_column(table.keys, "numberofobservations", r"std\d+nm") is not None
    is_timeless = len(time) > 1 and time.dt.time.nunique() == 1
    if time.dt.normalize().is_unique and (is_averaged or is_timeless):
        return "daily"
    return "series" if is_averaged else "points"


def _read_table(table: TextTable, file_name: str) -> Readings:
    """The readings of one table. The preamble supplies what the columns lack."""
    preamble = "\n".join(table.preamble)
    channels = {key: int(found[1]) for key in table.keys if (found := _CHANNEL.fullmatch(key))}
    if not channels:
        described = " ".join([preamble, *table.keys])
        raise _refusal(described, f"it has no columns like AOD_440nm. {_DOWNLOAD}")
    located = {name: find_column(table.keys, *titles) for name, titles in _TITLES.items()}
    columns = {name: index for name, index in located.items() if index is not None}
    columns |= {key: table.keys.index(key) for key in channels}
    # One value more than is needed shows that the last needed one was not cut short.
    fewest = min(max(columns.values()) + 2, len(table.keys))
    rows, damaged = table.read(columns, {"date", "time", "site", "level"}, fewest)
    if damaged and rows.empty:
        raise InputError(
            f"line {damaged[0]} does not have the {len(table.keys)} values that the column titles "
            "announce, nor does any other. Use the file as downloaded."
        )

    def column(name: str) -> pd.Series:
        return numbers(rows[name]) if name in rows else pd.Series(np.nan, rows.index)

    time = timestamps(rows["date"], rows["time"], column("day_of_year"))
    if len(time) and time.isna().all():
        raise InputError(
            f"'{rows['date'].iloc[0]}' and '{rows['time'].iloc[0]}' on line {rows.index[0]} are "
            "no date and time, nor are any others. Write them like 2015-05-19 and 13:05:00."
        )
    site = _site_name(preamble, file_name)
    level = _level(preamble, file_name)
    averaging = _averaging(table, preamble, file_name, time.dropna())
    stated = rows.reindex(columns=["site", "level"], fill_value="").fillna("")
    levels = {"lev10": 1.0, "lev15": 1.5, "lev20": 2.0}
    described = pd.DataFrame(
        {
            "site": stated.site.str.strip().replace("", site),
            "time": time,
            "latitude": column("latitude") if "latitude" in rows else _position(preamble, "lat"),
            "longitude": (
                column("longitude") if "longitude" in rows else _position(preamble, "long")
            ),
            "level": stated.level.str.strip().map(levels).astype(float).fillna(level),
            "daily_average": averaging == "daily",
            "ship": "Maritime Aerosol Network" in preamble or "airmass" in table.keys,
        }
    )
    readings = checked_readings(described, {nm: column(key).values for key, nm in channels.items()})
    if damaged:
        readings.rejected["too few or too many values"] = len(damaged)
    readings.simulated = "SIMULATED" in preamble
    readings.series = averaging == "series"
    return readings


def read_text(file_name: str, text: str) -> list[Readings]:
    """The readings of each table in a text."""
    tables = [*find_tables(text.replace("<br>\n", "\n"), "time", _is_header)]
    if not tables:
        raise _why_no_table(text)
    if not any(table.lines for table in tables):
        raise StrayFileError("it has column titles but no readings. Check the site and the dates.")
    return [_read_table(table, file_name) for table in tables if table.lines]
