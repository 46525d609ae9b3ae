"""Teach Numba LLVM's vectors of float32: their types, and their arithmetic and comparisons.

This rests on the internals of Numba and llvmlite, which is why their versions are bounded.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils, types
from numba.extending import models, overload, register_model

# Writes LLVM's instructions for an operation, given a builder and the operands.
Emitter = Callable[..., Any]

# Numba supplies an intrinsic's first argument, which its type hints do not know.
intrinsic: Any = extending.intrinsic


class VectorType(types.Type):
    """Numba's type for a vector of `width` lanes."""

    element: ir.Type

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{type(self).__name__}({width})")

    @property
    def in_llvm(self) -> ir.VectorType:
        return ir.VectorType(self.element, self.width)


class LanesType(VectorType):
    """A float32 in each lane."""

    element = ir.FloatType()


class MaskType(VectorType):
    """The result of a comparison: one bit for each lane."""

    element = ir.IntType(1)


@register_model(LanesType)
@register_model(MaskType)
def _model(manager: Any, kind: VectorType) -> Any:
    return models.PrimitiveModel(manager, kind, kind.in_llvm)


def integers(width: int) -> ir.VectorType:
    return ir.VectorType(ir.IntType(32), width)


def shuffle(builder: Any, vector: Any, sources: Sequence[int]) -> Any:
    """Emit a vector whose lane i is lane `sources[i]` of `vector`."""
    return builder.shuffle_vector(vector, vector, integers(len(sources))(list(sources)))


def call(builder: Any, name: str, result: Any, vector: Any, **options: Any) -> Any:
    """Emit a call of the LLVM intrinsic `name` on a vector of float32."""
    full_name = f"llvm.{name}.v{vector.type.count}f32"
    signature = ir.FunctionType(result, [vector.type])
    function = cgutils.get_or_insert_function(builder.module, signature, full_name)
    return builder.call(function, [vector], **options)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    """Emit a scalar as float32 in every lane. A vector or a mask passes unchanged."""
    if isinstance(kind, VectorType):
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    nothing = LanesType(width).in_llvm(ir.Undefined)
    return shuffle(builder, builder.insert_element(nothing, scalar, ir.IntType(32)(0)), [0] * width)


def typed(result: Any, emit: Emitter, *kinds: Any, width: int | None = None) -> Any:
    """The signature and code generator of `emit(builder, *vectors)`. Scalars are broadcast.

    `result` is a type, or a kind of vector, which gets the operands' width. Operands of different
    widths have no signature, which Numba reports.
    """
    widths = {kind.width for kind in kinds if isinstance(kind, VectorType)}
    lanes = max(widths) if widths else width
    if len(widths) > 1 or lanes is None:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair, lanes) for pair in pairs))

    returned = result(lanes) if result in (LanesType, MaskType) else result
    return returned(*map(types.unliteral, kinds)), generate


def unary(emit: Emitter, result: Any = LanesType, width: int | None = None) -> Any:
    """Make a compiled function of one vector. A scalar is taken for a vector of `width`."""
    return intrinsic(lambda _, value: typed(result, emit, value, width=width))


def binary(emit: Emitter, result: Any = LanesType) -> Any:
    """Make a compiled function of two vectors."""
    return intrinsic(lambda _, left, right: typed(result, emit, left, right))


def _define(operators: Sequence[Any], operand: type, result: Any, emit: Emitter) -> None:
    """Overload binary `operators` with `emit`, wherever either side is of the kind `operand`."""
    operation = binary(emit, result)

    def implementation(left: Any, right: Any) -> Any:
        return operation(left, right)

    def select(left: Any, right: Any) -> Any:
        applies = isinstance(left, operand) or isinstance(right, operand)
        return implementation if applies else None

    for symbol in operators:
        overload(symbol, jit_options={"forceinline": True})(select)


def _arithmetic(instruction: str) -> Emitter:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Emitter:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


_define((operator.add, operator.iadd), LanesType, LanesType, _arithmetic("fadd"))
_define((operator.sub, operator.isub), LanesType, LanesType, _arithmetic("fsub"))
_define((operator.mul, operator.imul), LanesType, LanesType, _arithmetic("fmul"))
_define((operator.truediv,), LanesType, LanesType, _arithmetic("fdiv"))
_define((operator.lt,), LanesType, MaskType, _comparison("<"))
_define((operator.le,), LanesType, MaskType, _comparison("<="))
_define((operator.gt,), LanesType, MaskType, _comparison(">"))
_define((operator.ge,), LanesType, MaskType, _comparison(">="))
_define((operator.and_,), MaskType, MaskType, lambda builder, a, b: builder.and_(a, b))
_define((operator.or_,), MaskType, MaskType, lambda builder, a, b: builder.or_(a, b))
