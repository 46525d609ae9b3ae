"""Convert between UTC and the atomic time in which scans are stamped."""

import numpy as np

_EPOCH = np.datetime64("1958-01-01", "us")
# TAI − UTC was 34 s at the launch of S-NPP, and grew by one on each of these days.
_LEAP_DAYS = np.array(["2012-07-01", "2015-07-01", "2017-01-01"], "datetime64[us]")
_OFFSETS = np.arange(34, 35 + _LEAP_DAYS.size) * np.timedelta64(1, "s")


def utc_from_iet(microseconds: np.ndarray) -> np.ndarray:
    """IET counts microseconds since 1958, leap seconds included. Fill values become NaT."""
    plausible = (microseconds > 1.5e15) & (microseconds < 5e15)
    atomic = _EPOCH + np.where(plausible, microseconds, 0).astype("timedelta64[us]")
    # A leap second itself stays in the day that it ends.
    utc = atomic - _OFFSETS[np.searchsorted(_LEAP_DAYS + _OFFSETS[:-1], atomic, "right")]
    return np.where(plausible, utc, np.datetime64("NaT", "us")).astype("datetime64[ns]")


def iet_from_utc(time: np.ndarray) -> np.ndarray:
    utc = time.astype("datetime64[us]")
    return (utc + _OFFSETS[np.searchsorted(_LEAP_DAYS, utc, "right")] - _EPOCH).astype(np.int64)
