"""File names of consecutive SDR granules."""

from datetime import timedelta

_ROLES = ["GMTCO", *(f"SVM{number:02}" for number in (*range(1, 13), 15, 16))]


def sdr_names(start, granules, packaged=True, aggregate=1):
    """Two files for each set if `packaged`, and sixteen if not."""
    identifiers = [*(["-".join(_ROLES)] if packaged else _ROLES), "IICMO"]
    step = timedelta(seconds=85.35 * aggregate)
    for number in range(granules // aggregate):
        first, last = start + number * step, start + (number + 1) * step
        clocks = [f"{time:%H%M%S}{time.microsecond // 100_000}" for time in (first, last)]
        span = f"d{first:%Y%m%d}_t{clocks[0]}_e{clocks[1]}"
        tail = f"_npp_{span}_b18000_c{last:%Y%m%d%H%M%S%f}_noaa_ops.h5"
        yield from (identifier + tail for identifier in identifiers)
