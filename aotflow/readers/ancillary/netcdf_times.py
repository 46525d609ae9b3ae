"""The times for which a netCDF variable holds."""

import re
from datetime import datetime

import numpy as np

from aotflow.readers.ancillary.netcdf_file import NetcdfFile
from aotflow.readers.ancillary.source import Clock, Origin

TIME_NAMES = ("valid_time", "time", "month")
_SHORTEST_MONTH = np.timedelta64(28, "D")
_MERRA2_UNITS = re.compile(r"minutes since ((?:19|20)\d\d-\d\d-\d\d \d\d:\d\d:\d\d)")
_STAMP = re.compile(r"(?<!\d)((?:19|20)\d\d[01]\d[0-3]\d)([0-2]\d)?(?!\d)")


def _coordinate(file: NetcdfFile, dimension: str | None) -> str | None:
    """The name of the time coordinate: the `dimension`, or else a time with a single value."""
    scalars = (n for n in TIME_NAMES if n in file.names and {*file.sizes(n).values()} <= {1})
    return dimension or next(scalars, None)


def _instant(text: str) -> np.datetime64:
    return np.datetime64(text.removesuffix("Z"), "ms")


def _decoded(counts: np.ndarray, units: str, calendar: str) -> np.ndarray:
    """CF's times as dates. MERRA-2's are plain, which spares a run the import of xarray."""
    start = _MERRA2_UNITS.fullmatch(units)
    if start and calendar == "standard" and counts.dtype.kind == "i":
        return _instant(start[1]) + counts.astype("timedelta64[m]")
    import xarray as xr

    coder = xr.coders.CFDatetimeCoder(use_cftime=False, time_unit="ms")
    return coder.decode(xr.Variable("time", counts, {"units": units, "calendar": calendar})).values


def _dates(origin: Origin, file: NetcdfFile, name: str | None) -> np.ndarray | None:
    """Decode the time coordinate `name`. Without one, the file's stated start serves, if any."""
    if name is None:
        start = file.text(None, "time_coverage_start")
        return np.array([_instant(start)]) if start else None
    units, calendar = (
        (file.text(name, key) for key in ("units", "calendar")) if name in file.names else ("", "")
    )
    try:
        dates = _decoded(file.values(name).ravel(), units, calendar or "standard")
        if dates.dtype.kind != "M" or np.isnat(dates).any():
            raise ValueError
    except (KeyError, ValueError):
        raise origin.refusal(f"has a {name} in '{units}' that cannot be read as dates") from None
    return dates


def weather_times(origin: Origin, file: NetcdfFile, dimension: str | None) -> np.ndarray:
    """A weather variable's times, as `Clock.INSTANT` counts them. The file must state them."""
    if (dates := _dates(origin, file, _coordinate(file, dimension))) is None:
        raise origin.refusal("does not say for what time it holds")
    return Clock.INSTANT.count(dates)


def _spans_a_month(file: NetcdfFile) -> bool:
    """Whether the file's attributes say that it covers a month."""
    for keys in (
        ("RangeBeginningDate", "RangeEndingDate"),
        ("time_coverage_start", "time_coverage_end"),
    ):
        start, end = (_instant(file.text(None, key)[:10]) for key in keys)
        if 27 <= (end - start) / np.timedelta64(1, "D") <= 31:
            return True
    return file.text(None, "period") == "month"  # as aotflow exports them


def background_times(
    origin: Origin, file: NetcdfFile, dimension: str | None
) -> tuple[Clock, np.ndarray]:
    """A background's clock, and its times on that clock.

    Beside actual times, it may be a monthly mean, a climatology, or one map for all times.
    """
    name = _coordinate(file, dimension)
    if name in file.names and "since" not in file.text(name, "units"):
        months = file.values(name).ravel()
        if np.isin(months, range(1, 13)).all() and (name == "month" or months.size == 12):
            return Clock.MONTH_OF_YEAR, months.astype(np.int64) - 1
    if (dates := _dates(origin, file, name)) is None:
        # NAAPS has the time in the file's name alone.
        if not (stamp := _STAMP.search(origin.member or origin.file.name)):
            return Clock.CONSTANT, np.zeros(1, np.int64)
        time = datetime.strptime(stamp[1] + (stamp[2] or "12"), "%Y%m%d%H")
        dates = np.array([time], "datetime64[ms]")
    monthly = np.diff(dates).min() >= _SHORTEST_MONTH if dates.size > 1 else _spans_a_month(file)
    whole_year = np.array_equal(Clock.MONTH_OF_YEAR.count(dates), range(12))
    if whole_year or (name and file.text(name, "climatology") and (monthly or dates.size == 1)):
        return Clock.MONTH_OF_YEAR, Clock.MONTH_OF_YEAR.count(dates)
    clock = Clock.MONTH if monthly else Clock.INSTANT
    return clock, clock.count(dates)
