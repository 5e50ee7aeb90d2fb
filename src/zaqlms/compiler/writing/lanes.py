"""Write LLVM instructions for vectors of real numbers, one in each lane of a SIMD register.

They are portable, but for one AVX-512 shortcut that has a portable twin.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

from zaqlms.compiler.writing.machine import TARGET

AVX512 = "+avx512f" in TARGET[2]
LANES = 8 if AVX512 else 4
ROOTS = ("sqrt", "norm", "inverse_norm") if AVX512 else ("sqrt", "norm")  # steps that take one

Value = Any  # of LLVM's
REAL, INDEX, I32 = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
VECTOR, PARTS = ir.VectorType(REAL, LANES), ir.VectorType(REAL, 4)
INTEGERS = ir.VectorType(INDEX, LANES)

_COMPARISONS = {"less": "<", "less_equal": "<=", "equal": "=="}
_ARITHMETIC = {"add": "fadd", "multiply": "fmul", "divide": "fdiv", "negative": "fneg"}
_IN_LLVM = {"absolute": "fabs", "sqrt": "sqrt", "fma": "fmuladd"}
_IN_C = {"power": "pow", "arctan": "atan"}  # the rest have NumPy's names


def splat(number: float) -> Value:
    return VECTOR([number] * LANES)


class Builder(ir.IRBuilder):
    """Adds loops, moves between rows and lanes, and the operations of a `Program`."""

    def variable(self, value: Value, count: int = 1) -> Value:
        """A place for `count` such values, which is given this one. LLVM makes it a register."""
        block = self.block
        self.position_at_start(self.function.entry_basic_block)
        place = self.alloca(value.type, count)
        self.position_at_end(block)
        self.store(value, place)
        return place

    @contextmanager
    def loop(self, start: Value, stop: Value, step: int = 1) -> Iterator[Value]:
        counter = self.variable(start)
        test, body, end = (self.append_basic_block() for _ in range(3))
        self.branch(test)
        self.position_at_end(test)
        index = self.load(counter)
        self.cbranch(self.icmp_signed("<", index, stop), body, end)
        self.position_at_end(body)
        yield index
        self.store(self.add(index, INDEX(step), flags=["nsw"]), counter)
        self.branch(test)
        self.position_at_end(end)

    def at(self, pointer: Value, *terms: Any) -> Value:
        """The address of pointer[a + b c + …], for terms a, (b, c), …"""
        for term in terms:
            factors = term if isinstance(term, tuple) else (term, 1)
            a, b = (INDEX(factor) if isinstance(factor, int) else factor for factor in factors)
            pointer = self.gep(pointer, [self.mul(a, b, flags=["nsw"])], inbounds=True)
        return pointer

    def least(self, a: Value, b: Value) -> Value:
        return self.select(self.icmp_signed("<", a, b), a, b)

    def any(self, flags: Value) -> Value:
        bits = ir.IntType(LANES)
        return self.icmp_unsigned("!=", self.bitcast(flags, bits), bits(0))

    def pick(self, a: Value, b: Value, lanes: Any) -> Value:
        """A vector of the chosen lanes, counting those of `a` and then those of `b`."""
        return self.shuffle_vector(a, b, ir.VectorType(I32, len(lanes))(list(lanes)))

    def pack(self, numbers: list[Value]) -> Value:
        vector = ir.VectorType(numbers[0].type, LANES)(ir.Undefined)
        for lane, number in enumerate(numbers):
            vector = self.insert_element(vector, number, I32(lane))
        return vector

    def gather(self, rows: list[Value]) -> list[Value]:
        """One quaternion from memory for each lane, or one for them all, as four vectors."""
        if len(rows) == 1:
            return [self.pack([self.load(self.at(rows[0], part))] * LANES) for part in range(4)]
        pointers = (self.bitcast(row, PARTS.as_pointer()) for row in rows)
        return self._transpose([self.load(pointer, align=8) for pointer in pointers])

    def scatter(self, rows: list[Value], q: list[Value]) -> None:
        """The reverse of `gather`."""
        for row, value in zip(rows, self._transpose(q), strict=False):
            self.store(value, self.bitcast(row, PARTS.as_pointer()), align=8)

    def _transpose(self, vectors: list[Value]) -> list[Value]:
        """Join the vectors end to end, in pairs, and pick each column out of the whole."""
        rows, columns = len(vectors), vectors[0].type.count
        while len(vectors) > 1:
            pairs = zip(vectors[::2], vectors[1::2], strict=True)
            vectors = [self.pick(a, b, range(2 * a.type.count)) for a, b in pairs]
        whole = vectors[0]
        return [self.pick(whole, whole, range(c, rows * columns, columns)) for c in range(columns)]

    def operate(self, op: str, *args: Value) -> Value:
        """True and false are 1.0 and 0.0, and NaN spreads as it does in NumPy."""
        a, b = args[0], args[-1]
        if op in _ARITHMETIC:
            return getattr(self, _ARITHMETIC[op])(*args)
        if op in _IN_LLVM:
            return self._call(f"llvm.{_IN_LLVM[op]}.v{LANES}f64", *args)
        if op in _COMPARISONS:
            return self.select(self.fcmp_ordered(_COMPARISONS[op], a, b), splat(1), splat(0))
        match op:
            case "positive":
                return a
            case "not_equal":
                return self.select(self.fcmp_unordered("!=", a, b), splat(1), splat(0))
            case "where":
                return self.select(self.fcmp_unordered("!=", a, splat(0)), *args[1:])
            case "maximum" | "minimum":
                wins = self.fcmp_ordered(">" if op == "maximum" else "<", a, b)
                return self.select(self.fcmp_unordered("uno", a, a), a, self.select(wins, a, b))
            case "sign":
                positive = self.select(self.fcmp_ordered(">", a, splat(0)), splat(1), a)
                return self.select(self.fcmp_ordered("<", a, splat(0)), splat(-1), positive)
            case "norm":  # the root of a sum of squares, sharing its work with sgn
                return self.fmul(a, self._rsqrt(a)) if AVX512 else self.operate("sqrt", a)
            case "inverse_norm" if AVX512:  # from that sum, or from its root
                return self._rsqrt(a)
            case "inverse_norm":  # 0 at 0, so that sgn(0) is 0 and not 0 × ∞
                return self.operate("where", b, self.fdiv(splat(1), b), splat(0))
            case "exp":
                return self._exp(a)
        by_lane = ([self.extract_element(v, I32(lane)) for v in args] for lane in range(LANES))
        return self.pack([self._call(_IN_C.get(op, op), *numbers) for numbers in by_lane])

    def _call(self, name: str, *args: Value) -> Value:
        kind = ir.FunctionType(args[0].type, [a.type for a in args])
        function = self.module.globals.get(name) or ir.Function(self.module, kind, name)
        return self.call(function, args)

    def _polynomial(self, t: Value, coefficients: list[float]) -> Value:
        total = splat(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            total = self.operate("fma", total, t, splat(coefficient))
        return total

    def _rsqrt(self, a: Value) -> Value:
        """1/√a to rounding error, or 0 at 0. A root and a division would take twice as long."""
        r = self._call("llvm.x86.avx512.rsqrt14.pd.512", a, a, ir.IntType(8)(-1))
        r = self.operate("where", a, r, splat(0))
        # With t = 1 − a r², 1/√a is r (1 + t/2 + 3t²/8 + 5t³/16 + …): four times the digits of r.
        t = self.operate("fma", self.fneg(self.fmul(a, r)), r, splat(1))
        return self.operate("fma", self.fmul(r, t), self._polynomial(t, [1 / 2, 3 / 8, 5 / 16]), r)

    def _exp(self, a: Value) -> Value:
        """exp(a) = 2ᵏ exp(r), for a whole k and |r| ≤ ½ ln 2. C's exp takes one lane at a time."""
        for beyond, bound in (("<", splat(-746)), (">", splat(710))):
            a = self.select(self.fcmp_ordered(beyond, a, bound), bound, a)
        rounder = splat(1.5 * 2**52)  # adding it leaves k in the lowest bits
        shifted = self.operate("fma", a, splat(1 / math.log(2)), rounder)
        k = self.fsub(shifted, rounder)
        r = self.operate("fma", k, splat(-0.6931471803691238), a)  # ln 2, in two pieces
        r = self.operate("fma", k, splat(-1.9082149292705877e-10), r)
        square, series = self.fmul(r, r), [1 / math.factorial(n) for n in range(14)]
        odd, even = (self._polynomial(square, series[first::2]) for first in (1, 0))
        result = self.operate("fma", odd, r, even)
        # Two factors make 2ᵏ, so that it can overflow and underflow as it should.
        biased = self.add(self.bitcast(shifted, INTEGERS), INTEGERS([2 * 1023] * LANES))
        half = self.lshr(biased, INTEGERS([1] * LANES))
        for exponent in (half, self.sub(biased, half)):
            factor = self.shl(exponent, INTEGERS([52] * LANES))
            result = self.fmul(result, self.bitcast(factor, VECTOR))
        return result
