"""The arctangent of arrays. NumPy vectorises its own only with AVX-512, and is else very slow."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from aotflow.compiled.jit import kernel

# Degrees of arctan(t) / t for t up to 1, as a polynomial in t², highest power first.
_SERIES = tuple(
    Chebyshev.interpolate(lambda t2: np.degrees(np.arctan(t2**0.5)) / t2**0.5, 8, (0, 1))
    .convert(kind=Polynomial)
    .coef[::-1]
    .astype(np.float32)
)
_ZERO, _RIGHT_ANGLE, _HALF_TURN = np.array([0, 90, 180], np.float32)


@kernel
def _arctan2(y: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.size):
        along, across = abs(x[i]), abs(y[i])
        is_steep = across > along
        shorter, longer = (along, across) if is_steep else (across, along)
        tangent = shorter if longer == 0 else shorter / longer
        series = _ZERO
        for coefficient in _SERIES:
            series = series * (tangent * tangent) + coefficient
        angle = _RIGHT_ANGLE - series * tangent if is_steep else series * tangent
        angle = _HALF_TURN - angle if np.signbit(x[i]) else angle
        out[i] = np.copysign(angle, y[i])


def arctan2_degrees(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Like `np.arctan2` of two finite arrays of one shape, but in degrees and in float32."""
    angles = np.empty(y.shape, np.float32)
    y, x = (np.ascontiguousarray(side, np.float32).reshape(-1) for side in (y, x))
    _arctan2(y, x, angles.reshape(-1))
    return angles
