"""Vector plumbing: real numbers and quaternions, one in each lane of a SIMD register.

The LLVM instructions are portable, but for one AVX-512 shortcut that has a portable twin.
A quaternion is a tuple of four vectors. In memory it is a row of an array (rows, 4, LANES).
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_model

from zaqlms.quaternion import Array

Vector = Any  # exists only in compiled code
Quaternion = tuple[Vector, Vector, Vector, Vector]

TARGET = cpu_target.target_context.codegen().magic_tuple()  # triple, processor, features
AVX512 = "+avx512f" in TARGET[2]
LANES = 8 if AVX512 else 4

_REALS = ir.VectorType(ir.DoubleType(), LANES)
_PARTS = ir.VectorType(ir.DoubleType(), 4)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _REALS)


_vector = _VectorType()


@njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)
def aligned_rows(rows: int) -> Array:
    """Zeros of shape (rows, 4, LANES) whose vectors never straddle a cache line."""
    memory = np.zeros(rows * 4 * LANES + 8)
    start = 8 - np.intp(memory.ctypes.data) % 64 // 8
    return memory[start : start + rows * 4 * LANES].reshape((rows, 4, LANES))


def _instruction(build: Callable[..., Any], operands: int) -> Any:
    """Turn `build(builder, *vectors)` into a function that compiled code can call."""

    def typed(*kinds: Any) -> Any:
        return _vector(*kinds), lambda context, builder, signature, args: build(builder, *args)

    # Numba reads the number of operands from the signature.
    return intrinsic(
        [
            lambda typing, a: typed(a),
            lambda typing, a, b: typed(a, b),
            lambda typing, a, b, c: typed(a, b, c),
        ][operands - 1]
    )


def _overload(symbol: Any, build: Callable[..., Any]) -> None:
    instruction = _instruction(build, 2)
    overload(symbol)(lambda a, b: (lambda a, b: instruction(a, b)) if a == b == _vector else None)


def _call(builder: Any, name: str, *operands: Any) -> Any:
    kind = ir.FunctionType(_REALS, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _fmuladd(builder: Any, *operands: Any) -> Any:
    return _call(builder, f"llvm.fmuladd.v{LANES}f64", *operands)


def _broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_REALS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _lane_sum(builder: Any, a: Any) -> Any:
    total = builder.extract_element(a, ir.IntType(32)(0))
    for lane in range(1, LANES):
        total = builder.fadd(total, builder.extract_element(a, ir.IntType(32)(lane)))
    return _broadcast(builder, total)


def _rough_rsqrt(builder: Any, a: Any) -> Any:
    if AVX512:  # within 2⁻¹⁴
        return _call(builder, "llvm.x86.avx512.rsqrt14.pd.512", a, a, ir.IntType(8)(-1))
    # Halving and negating the exponent in the bit pattern gives 1/√a to within 3.5%.
    halved = builder.lshr(builder.bitcast(a, _INTEGERS), _INTEGERS([1] * LANES))
    return builder.bitcast(builder.sub(_INTEGERS([0x5FE6EB50C7B537A9] * LANES), halved), _REALS)


_overload(operator.add, ir.IRBuilder.fadd)
_overload(operator.sub, ir.IRBuilder.fsub)
_overload(operator.mul, ir.IRBuilder.fmul)
_overload(operator.truediv, ir.IRBuilder.fdiv)
negative = _instruction(ir.IRBuilder.fneg, 1)
fma = _instruction(_fmuladd, 3)  # a b + c
broadcast = _instruction(_broadcast, 1)  # one float64, in every lane
lane_sum = _instruction(_lane_sum, 1)  # the lanes added from first to last, in every lane
rough_rsqrt = _instruction(_rough_rsqrt, 1)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    start = builder.mul(args[1], args[1].type(LANES))
    return builder.bitcast(builder.gep(data, [start]), _REALS.as_pointer())


@intrinsic
def load_vector(typing: Any, array: Any, index: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_REALS)

    return _vector(array, types.intp), build


@intrinsic
def store_vector(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, _vector), build


def _rows(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The address of one quaternion for each lane: rows first, first + step, …"""
    array, (first, step, count) = args[0], cgutils.unpack_tuple(builder, args[1])
    data = context.make_array(signature.args[0])(context, builder, array).data
    parts = builder.bitcast(data, _PARTS.as_pointer())
    last = builder.sub(count, count.type(1))
    lanes = (count.type(lane) for lane in range(LANES))
    clamped = (builder.select(builder.icmp_signed("<", i, last), i, last) for i in lanes)
    return [builder.gep(parts, [builder.add(first, builder.mul(step, i))]) for i in clamped]


def _transpose(builder: Any, vectors: list[Any]) -> list[Any]:
    """Read equal vectors as the rows of a matrix, and return its columns."""
    rows, columns = len(vectors), vectors[0].type.count

    def pick(a: Any, b: Any, indices: range) -> Any:
        return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(indices))([*indices]))

    while len(vectors) > 1:
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [pick(a, b, range(2 * a.type.count)) for a, b in pairs]
    return [pick(vectors[0], vectors[0], range(c, rows * columns, columns)) for c in range(columns)]


@intrinsic
def gather(typing: Any, array: Any, where: Any) -> Any:
    """Rows of an ordinary (…, 4) array, one to a lane. `where` is (first, step, count).

    Lanes beyond the count repeat the last row.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows = [
            builder.load(r, align=8, typ=_PARTS) for r in _rows(context, builder, signature, args)
        ]
        return context.make_tuple(builder, signature.return_type, _transpose(builder, rows))

    return types.UniTuple(_vector, 4)(array, types.UniTuple(types.intp, 3)), build


@intrinsic
def scatter(typing: Any, array: Any, where: Any, q: Any) -> Any:
    """The reverse of `gather`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values = _transpose(builder, cgutils.unpack_tuple(builder, args[2]))
        for value, row in zip(values, _rows(context, builder, signature, args), strict=True):
            builder.store(value, row, align=8)

    return types.void(array, types.UniTuple(types.intp, 3), q), build


@intrinsic
def lanes_above(typing: Any, a: Any, limit: Any) -> Any:
    """An integer with a bit set for each lane in which a − limit is positive or NaN."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.fcmp_unordered(">", builder.fsub(*args), _REALS(None))
        return builder.zext(builder.bitcast(above, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(_vector, _vector), build


inlined = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


@inlined
def _refine_rsqrt(a: Vector, r: Vector) -> Vector:
    # With t = 1 − a r², 1/√a is r (1 + t/2 + 3t²/8 + 5t³/16 + …): four times the digits of r.
    t = fma(negative(a * r), r, broadcast(1.0))
    series = fma(t, fma(t, broadcast(5 / 16), broadcast(3 / 8)), broadcast(1 / 2))
    return fma(r * t, series, r)


@inlined
def rsqrt(a: Vector) -> Vector:
    """1/√a to rounding error. A square root and a division would double ZA-QLMS's time."""
    r = _refine_rsqrt(a, rough_rsqrt(a))
    return r if AVX512 else _refine_rsqrt(a, r)


@inlined
def load(array: Array, row: int) -> Quaternion:
    return (
        load_vector(array, 4 * row),
        load_vector(array, 4 * row + 1),
        load_vector(array, 4 * row + 2),
        load_vector(array, 4 * row + 3),
    )


@inlined
def store(array: Array, row: int, q: Quaternion) -> None:
    store_vector(array, 4 * row, q[0])
    store_vector(array, 4 * row + 1, q[1])
    store_vector(array, 4 * row + 2, q[2])
    store_vector(array, 4 * row + 3, q[3])


@inlined
def add(p: Quaternion, q: Quaternion) -> Quaternion:
    return p[0] + q[0], p[1] + q[1], p[2] + q[2], p[3] + q[3]


@inlined
def subtract(p: Quaternion, q: Quaternion) -> Quaternion:
    return p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3]


@inlined
def scale(a: Vector, q: Quaternion) -> Quaternion:
    return a * q[0], a * q[1], a * q[2], a * q[3]


@inlined
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], negative(q[1]), negative(q[2]), negative(q[3])


@inlined
def sum_lanes(q: Quaternion) -> Quaternion:
    return lane_sum(q[0]), lane_sum(q[1]), lane_sum(q[2]), lane_sum(q[3])


@inlined
def add_square(total: Vector, q: Quaternion) -> Vector:
    """total + |q|²."""
    return fma(q[3], q[3], fma(q[2], q[2], fma(q[1], q[1], fma(q[0], q[0], total))))


@inlined
def add_scaled(total: Quaternion, a: Vector, q: Quaternion) -> Quaternion:
    """total + a q, for a real a."""
    return (
        fma(a, q[0], total[0]),
        fma(a, q[1], total[1]),
        fma(a, q[2], total[2]),
        fma(a, q[3], total[3]),
    )


@inlined
def add_product(total: Quaternion, p: Quaternion, q: Quaternion) -> Quaternion:
    """total + p q, in sixteen multiply-adds."""
    a, b, c, d = q
    total = add_scaled(total, p[0], q)
    total = add_scaled(total, p[1], (negative(b), a, negative(d), c))  # i q
    total = add_scaled(total, p[2], (negative(c), d, a, negative(b)))  # j q
    return add_scaled(total, p[3], (negative(d), negative(c), b, a))  # k q
