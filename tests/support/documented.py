"""Compare measured values with figures as the manual prints them."""

import re

import numpy as np

_NUMBER = re.compile(r"[-+]?\d+(?:\.(\d+))?")
# Processors round float32 differently, which can tip a near tie or a threshold in a few cases.
_ROOM, _ROOM_IN_PERCENT = 0.001, 0.2


def limits(figure):
    """The least and greatest value that a figure stands for, as "0.130" or "-0.03 to +0.01" does.

    They include its rounding, and room for other processors of at most as much again.
    """
    is_share = figure.endswith("%")
    ends = []
    for number in _NUMBER.finditer(figure):
        rounding = 0.5 * 10.0 ** -len(number[1] or "")
        margin = rounding + min(rounding, _ROOM_IN_PERCENT if is_share else _ROOM)
        ends += [float(number[0]) - margin, float(number[0]) + margin]
    unit = 0.01 if is_share else 1
    return unit * min(ends), unit * max(ends)


def assert_documented(values, row):
    """Each value is as its figure in a row like "143 | 0.130 | 92.3%". "none" stands for NaN."""
    wrong = []
    for value, figure in zip(np.ravel(values), row.split(" | "), strict=True):
        if figure == "none":
            holds = np.isnan(value)
        else:
            least, greatest = limits(figure)
            holds = least <= value <= greatest
        if not holds:
            wrong.append(f"{value:.4g} is not {figure}")
    assert not wrong, f"The manual says {row}, but {', and '.join(wrong)}."
