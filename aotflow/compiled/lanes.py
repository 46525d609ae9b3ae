"""Vectors of 16 or 8 float32 lanes, as values inside Numba kernels.

Whether a loop over bands or nodes vectorises is up to the compiler's heuristics, and changes
between versions. `Lanes` is an LLVM vector, so it always does. Arithmetic and comparisons work
lane by lane, and scalars are broadcast.

A vector of 16 lanes takes one AVX-512 register, two of AVX2 or four of NEON. The narrower
processors soon run out of them, so the hottest loops use `NARROW` vectors.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from aotflow.compiled.jit import inlined
from aotflow.compiled.vector_types import (
    LanesType,
    binary,
    call,
    integers,
    intrinsic,
    shuffle,
    typed,
    unary,
)

WIDTH = 16
NARROW = 8

# For annotations: these exist only inside compiled code.
Lanes = Any
Mask = Any


class Narrow(NamedTuple):
    """A matrix that `load` reads `NARROW` lanes at a time. So one helper serves both widths."""

    matrix: np.ndarray


Matrix = np.ndarray | Narrow


def aligned_matrix(rows: int, columns: int) -> np.ndarray:
    """A matrix whose rows are whole vectors and start on cache lines."""
    columns = -(-columns // WIDTH) * WIDTH
    memory = np.zeros(rows * columns + WIDTH, np.float32)
    start = -memory.ctypes.data % (4 * WIDTH) // 4
    return memory[start : start + rows * columns].reshape(rows, columns)


def _array_type(matrix: Any) -> Any:
    """The type of a matrix's array; None unless that is a C-ordered matrix of float32."""
    array = matrix if isinstance(matrix, types.Array) else matrix.types[0]
    return array if (array.dtype, array.ndim, array.layout) == (types.float32, 2, "C") else None


def _address(context: Any, builder: Any, signature: Any, values: Any, lanes: LanesType) -> Any:
    """Emit a pointer to `lanes` at the (matrix, row, column) that `values` start with."""
    kind, matrix = _array_type(signature.args[0]), values[0]
    if kind != signature.args[0]:
        matrix = builder.extract_value(matrix, 0)
    array = context.make_array(kind)(context, builder, matrix)
    first = cgutils.get_item_pointer(context, builder, kind, array, values[1:3])
    return builder.bitcast(first, lanes.in_llvm.as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """The vector that starts at `matrix[row, column]`. Bounds go unchecked."""
    lanes = LanesType(WIDTH if isinstance(matrix, types.Array) else NARROW)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, lanes)
        return builder.load(address, align=4, typ=lanes.in_llvm)

    return _array_type(matrix) and (lanes(matrix, types.intp, types.intp), generate)


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """Write a vector from `matrix[row, column]` on: the reverse of `load`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values, value), align=4)

    return _array_type(matrix) and (types.void(matrix, types.intp, types.intp, value), generate)


@intrinsic
def lane(_: Any, vector: Any, index: Any) -> Any:
    """One lane's value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float32(vector, types.intp), generate


@intrinsic
def with_lane(_: Any, vector: Any, index: Any, value: Any) -> Any:
    """A copy with one lane replaced."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(values[0], values[2], values[1])

    return vector(vector, types.intp, types.float32), generate


@intrinsic
def where(_: Any, mask: Any, if_set: Any, otherwise: Any) -> Any:
    """Choose lane by lane, like `np.where`."""
    return typed(LanesType, lambda builder, *each: builder.select(*each), mask, if_set, otherwise)


def constant(values: Sequence[float], width: int = WIDTH) -> Callable[[], Lanes]:
    """Make a compiled function that returns `values`, padded with zeros."""
    padded = [float(value) for value in values] + [0.0] * (width - len(values))
    vector = LanesType(width).in_llvm(padded)
    function: Any = intrinsic(lambda _: typed(LanesType, lambda _: vector, width=width))
    return function


def _pick(builder: Any, vector: Any, sources: Any) -> Any:
    """Emit a vector whose lane i is lane `sources[i]` of `vector`, for run-time `sources`."""
    # LLVM turns this pattern into one permute instruction, if the vector fits a register.
    indices = builder.fptosi(sources, integers(vector.type.count))
    result = vector.type(ir.Undefined)
    for slot in map(ir.IntType(32), range(vector.type.count)):
        value = builder.extract_element(vector, builder.extract_element(indices, slot))
        result = builder.insert_element(result, value, slot)
    return result


def _first_set(builder: Any, mask: Any) -> Any:
    """Emit the number of the mask's first set lane."""
    bits = builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), ir.IntType(64))


def _any_set(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _smallest(builder: Any, vector: Any) -> Any:
    return call(builder, "vector.reduce.fmin", ir.FloatType(), vector, fastmath=("nnan",))


def _total(builder: Any, vector: Any) -> Any:
    """Emit the sum of the lanes, added pairwise in a fixed order."""
    step = width = vector.type.count
    while step := step // 2:
        vector = builder.fadd(vector, shuffle(builder, vector, [i ^ step for i in range(width)]))
    return builder.extract_element(vector, ir.IntType(32)(0))


def _next_lane(builder: Any, vector: Any) -> Any:
    """Emit the vector moved down by a lane. The last lane keeps its value."""
    last = vector.type.count - 1
    return shuffle(builder, vector, [*range(1, last + 1), last])


def _power_of_two(builder: Any, whole: Any) -> Any:
    """Emit 2 to the power of whole numbers, by writing them into the floats' exponents."""
    words = integers(whole.type.count)
    exponent = builder.add(builder.fptosi(whole, words), words([127] * words.count))
    return builder.bitcast(builder.shl(exponent, words([23] * words.count)), whole.type)


broadcast = unary(lambda builder, vector: vector, width=WIDTH)
narrow_broadcast = unary(lambda builder, vector: vector, width=NARROW)
pick = binary(_pick)  # lane i of pick(a, b) is lane b[i] of a
floor = unary(lambda builder, vector: call(builder, "floor", vector.type, vector))
rounded = unary(lambda builder, vector: call(builder, "rint", vector.type, vector))
square_root = unary(lambda builder, vector: call(builder, "sqrt", vector.type, vector))
first_set = unary(_first_set, types.int64)  # the width if none is
any_set = unary(_any_set, types.boolean)
smallest = unary(_smallest, types.float32)  # no lane may be NaN
total = unary(_total, types.float32)
next_lane = unary(_next_lane)
_two_to_the = unary(_power_of_two)
lane_numbers = constant(range(WIDTH))

_LN2 = math.log(2)


@inlined
def clip(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    """Limit each lane to the range from `low` to `high`. NaN becomes `low`."""
    raised = where(value > low, value, low)
    return where(raised < high, raised, high)


@inlined
def exp(value: Lanes) -> Lanes:
    """The exponential of each lane.

    Good to one part in a million between −20 and 20; constant beyond ±80.
    """
    x = clip(value, -80.0, 80.0)
    whole = rounded(x * (1 / _LN2))
    r = x - whole * _LN2
    r2 = r * r  # the terms are paired, which halves the chain that each must wait for
    series = (
        1 + r + r2 * (1 / 2 + r * (1 / 6)) + r2 * r2 * (1 / 24 + r * (1 / 120) + r2 * (1 / 720))
    )
    return series * _two_to_the(whole)
