"""Short vectors for numba kernels. LLVM maps them to whatever registers the machine has.

A vector takes `+`, `-`, `*` and `abs`, with a vector or a scalar on the right. Comparing with `>`
gives an integer with one bit per lane. Nothing checks bounds, and no result depends on the machine.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes))


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    indices = ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), order)
    return builder.shuffle_vector(first, second, indices)


def _spread(context: Any, builder: Any, kind: Vector, value: Any, value_type: Any) -> Any:
    if value_type == kind:
        return value
    scalar = context.cast(builder, value, value_type, kind.dtype)
    empty = ir.Constant(context.get_value_type(kind), ir.Undefined)
    first = builder.insert_element(empty, scalar, cgutils.int32_t(0))
    return _shuffle(builder, first, first, [0] * kind.lanes)


def _address(context: Any, builder: Any, array_type: Any, array: Any, at: Any, kind: Vector) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), context.get_value_type(kind).as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Elements from flat index `at` on, as many as the tuple `lanes` is long."""
    kind = Vector(array.dtype, len(lanes))

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], kind), align=1)

    return kind(array, types.intp, lanes), emit


@intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    """Write the lanes from flat index `at` on."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], vector), align=1)

    return types.void(array, types.intp, vector), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes. Floats are summed in double precision."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums, lanes = args[0], vector.lanes
        add = builder.fadd if vector.is_float else builder.add
        if vector.is_float:
            sums = builder.fpext(sums, ir.VectorType(ir.DoubleType(), lanes))
        while lanes := lanes // 2:
            low, high = ([*range(start, start + lanes)] for start in (0, lanes))
            sums = add(_shuffle(builder, sums, sums, low), _shuffle(builder, sums, sums, high))
        return builder.extract_element(sums, cgutils.int32_t(0))

    return (types.float64 if vector.is_float else vector.dtype)(vector), emit


@intrinsic
def where(_: Any, bits: Any, chosen: Any, vector: Any) -> Any:
    """`vector`, with `chosen` in the lanes whose bit is set."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        narrow = builder.trunc(args[0], ir.IntType(vector.lanes))
        mask = builder.bitcast(narrow, ir.VectorType(cgutils.bool_t, vector.lanes))
        return builder.select(mask, _spread(context, builder, vector, args[1], chosen), args[2])

    return vector(types.int64, chosen, vector), emit


@intrinsic
def interleave(_: Any, even: Any, odd: Any) -> Any:
    """A vector twice as long, with the lanes of the two in turn."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        order = [lane // 2 + lane % 2 * even.lanes for lane in range(2 * even.lanes)]
        return _shuffle(builder, args[0], args[1], order)

    return Vector(even.dtype, 2 * even.lanes)(even, odd), emit


def _lanewise(operation: Callable[[Any, bool, Any, Any], Any], result: Any = None) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            spread = _spread(context, builder, left, args[1], right)
            return operation(builder, left.is_float, args[0], spread)

        return (result or left)(left, right), emit

    return apply


def _greater(builder: Any, is_float: bool, left: Any, right: Any) -> Any:
    return (builder.fcmp_ordered if is_float else builder.icmp_signed)(">", left, right)


def _greater_bits(builder: Any, is_float: bool, left: Any, right: Any) -> Any:
    bits = builder.bitcast(_greater(builder, is_float, left, right), ir.IntType(left.type.count))
    return builder.zext(bits, ir.IntType(64))


def _arithmetic(name: str) -> Any:
    return _lanewise(
        lambda builder, is_float, *pair: getattr(builder, "f" * is_float + name)(*pair)
    )


minimum = _lanewise(lambda builder, f, a, b: builder.select(_greater(builder, f, a, b), b, a))
maximum = _lanewise(lambda builder, f, a, b: builder.select(_greater(builder, f, a, b), a, b))


def _define(symbol: Any, function: Any) -> None:
    @overload(symbol)
    def _(left, right):  # type: ignore[no-untyped-def]  # numba compares the annotations too
        return (lambda left, right: function(left, right)) if isinstance(left, Vector) else None


_define(operator.add, _arithmetic("add"))
_define(operator.sub, _arithmetic("sub"))
_define(operator.mul, _arithmetic("mul"))
_define(operator.gt, _lanewise(_greater_bits, types.int64))


@overload(abs)
def _(vector):  # type: ignore[no-untyped-def]
    return (lambda vector: maximum(vector, vector * -1)) if isinstance(vector, Vector) else None
