"""Explicit vectors for Numba.

Factor rows are a few dozen numbers long, too short for the compiler's loop vectorizer to pay. These
intrinsics work on one machine vector at a time, on C-ordered arrays addressed by flat index, with no
bounds check. Rows must be padded to whole vectors: see `models.linalg.dense.padded`.
"""

from typing import Any

from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import models, register_model

from models.linalg.kernels.compiler import device

# Untyped, because an intrinsic is called without the first argument of its definition.
intrinsic: Any = extending.intrinsic


def _vector_bytes() -> int:
    if config.CPU_FEATURES is not None:  # type: ignore[attr-defined]
        return 64 if "+avx512f" in config.CPU_FEATURES else 32  # type: ignore[attr-defined]
    try:
        return 64 if binding.get_host_cpu_features().get("avx512f") else 32
    except RuntimeError:
        return 32


VECTOR_BYTES = _vector_bytes()
LANES = VECTOR_BYTES // 4
"""The float32 numbers in one vector."""


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = VECTOR_BYTES * 8 // dtype.bitwidth
        super().__init__(f"Vector({dtype} x {self.count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


def _element(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array, index = signature.args[:2]
    data = context.make_array(array)(context, builder, args[0]).data
    return builder.gep(data, [context.cast(builder, args[1], index, types.intp)])


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind = context.get_value_type(Vector(signature.args[0].dtype))
    return builder.bitcast(_element(context, builder, signature, args), kind.as_pointer())


def _shuffle(builder: Any, value: Any, order: list[int], second: Any = None) -> Any:
    """Lanes in an order. Those of `second` are numbered after the value's own."""
    picks = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order)
    return builder.shuffle_vector(value, value if second is None else second, picks)


def _builtin(builder: Any, name: str, vector: Vector, args: Any) -> Any:
    """A call to one of LLVM's own functions of vectors."""
    kind = ir.FunctionType(args[0].type, [arg.type for arg in args])
    name = f"llvm.{name}.v{vector.count}f{vector.dtype.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def _halved(builder: Any, value: Any, count: int) -> Any:
    """A vector's halves added, again and again, until that many lanes are left."""
    while value.type.count > count:
        half = value.type.count // 2
        low, high = list(range(half)), list(range(half, 2 * half))
        value = builder.fadd(_shuffle(builder, value, low), _shuffle(builder, value, high))
    return value


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """How many of the array's numbers fill a vector."""
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, Vector(array.dtype).count)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return Vector(array.dtype)(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector at a flat index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.none(array, index, vector), emit


@intrinsic
def splat(typing: Any, array: Any, number: Any) -> Any:
    """A vector of the array's type with the number in every lane."""
    vector = Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(vector), ir.Undefined)
        value = context.cast(builder, args[1], number, array.dtype)
        return _shuffle(builder, builder.insert_element(empty, value, ir.IntType(32)(0)), [0] * vector.count)

    return vector(array, number), emit


@intrinsic
def number_at(typing: Any, array: Any, index: Any) -> Any:
    """The number at a flat index. Ordinary indexing would test each index for a negative value."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_element(context, builder, signature, args))

    return array.dtype(array, index), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring the cache line at a flat index, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_element(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, nearest_cache, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [address, for_reading, nearest_cache, as_data])
        return context.get_dummy_value()

    return types.none(array, index), emit


@intrinsic
def opaque(typing: Any, number: Any) -> Any:
    """The same integer, of which the compiler then knows nothing.

    It keeps a loop of two or three turns from being unrolled, which costs more than the loop itself.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = args[0].type
        return builder.asm(ir.FunctionType(kind, [kind]), "", "=r,0", args, side_effect=False)

    return number(number), emit


@intrinsic
def add(typing: Any, a: Any, b: Any) -> Any:
    return a(a, b), lambda context, builder, signature, args: builder.fadd(*args)


@intrinsic
def multiply(typing: Any, a: Any, b: Any) -> Any:
    return a(a, b), lambda context, builder, signature, args: builder.fmul(*args)


@intrinsic
def subtract(typing: Any, a: Any, b: Any) -> Any:
    return a(a, b), lambda context, builder, signature, args: builder.fsub(*args)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c."""
    return a(a, b, c), lambda context, builder, signature, args: _builtin(builder, "fmuladd", a, args)


@intrinsic
def inverse_root(typing: Any, vector: Any, least: Any) -> Any:
    """1 ÷ √max(vector, least)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        raised = builder.select(builder.fcmp_ordered("<", *args), args[1], args[0])
        ones = ir.Constant(raised.type, [1.0] * vector.count)
        return builder.fdiv(ones, _builtin(builder, "sqrt", vector, [raised]))

    return vector(vector, least), emit


@intrinsic
def transpose(typing: Any, source: Any, first: Any, step: Any, target: Any, at: Any, stride: Any) -> Any:
    """Read a square of vectors, `step` apart from `first`; write its transpose, `stride` apart from `at`."""
    count = Vector(source.dtype).count

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def addresses(array: Any, start: Any, apart: Any) -> list[Any]:
            places = (builder.add(start, builder.mul(apart, apart.type(n))) for n in range(count))
            return [_address(context, builder, signature, (array, place)) for place in places]

        rows, half = [builder.load(address, align=4) for address in addresses(*args[:3])], count // 2
        halves = [[start + n // 2 + n % 2 * count for n in range(count)] for start in (0, half)]
        # To interleave each row with the one half-way down rotates an entry's index by one bit.
        for _ in range(half.bit_length()):
            rows = [
                _shuffle(builder, rows[n], order, rows[n + half]) for n in range(half) for order in halves
            ]
        for row, address in zip(rows, addresses(*args[3:]), strict=True):
            builder.store(row, address, align=4)
        return context.get_dummy_value()

    return types.none(source, types.intp, types.intp, source, types.intp, types.intp), emit


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(_halved(builder, args[0], 1), ir.IntType(32)(0))

    return vector.dtype(vector), emit


@intrinsic
def totals(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The `total` of each of four vectors. They share their shuffles, and so cost half as much."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def merged(first: Any, second: Any, run: int) -> Any:
            """Neighbouring runs of lanes added, from the two vectors in turn."""
            starts = [start + other for start in range(0, a.count, 2 * run) for other in (0, a.count)]
            low = [start + lane for start in starts for lane in range(run)]
            high = [lane + run for lane in low]
            return builder.fadd(_shuffle(builder, first, low, second), _shuffle(builder, first, high, second))

        four = _halved(builder, merged(merged(args[0], args[1], 1), merged(args[2], args[3], 1), 2), 4)
        sums = [builder.extract_element(four, ir.IntType(32)(lane)) for lane in range(4)]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(a.dtype, 4)(a, b, c, d), emit


@intrinsic
def float_from_bits(typing: Any, bits: Any) -> Any:
    """The float32 whose bits are an integer's lowest 32."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(context.cast(builder, args[0], bits, types.int32), ir.FloatType())

    return types.float32(bits), emit


@intrinsic
def bits_of_float(typing: Any, number: Any) -> Any:
    """A float32's bits."""
    return types.int32(types.float32), lambda context, builder, _, args: builder.bitcast(
        args[0], ir.IntType(32)
    )


@device
def spread(array: Any, index: int) -> Any:
    """The number at a flat index, in every lane."""
    return splat(array, number_at(array, index))
