"""The symbolic values of a kernel that is being traced, and the operations that need one instruction.

A `Vec` has a double for each lane, and a `Mask` a truth value. An `Int` is one 64-bit integer that all lanes
share, or one for each lane. Python's numbers mix with them. The arithmetic is IEEE's, with nan and inf.
"""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, Self

from llvmlite import ir

WIDTH = 8  # lanes; two AVX2 registers. It is fixed, so that a seed gives the same paths on any processor.
DOUBLE, WORD, BIT = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
DOUBLES, WORDS, BITS = (ir.VectorType(kind, WIDTH) for kind in (DOUBLE, WORD, BIT))
_SLOW = 10  # a division or a square root costs about as much as so many additions


@dataclass
class Region:
    """A branch or a loop body. Its values may be used while it is `open`. `cost` counts its instructions."""

    open: bool = True
    cost: int = 0


@dataclass
class Trace:
    """Where instructions go, and the regions that enclose that place, with the innermost last."""

    builder: ir.IRBuilder
    regions: list[Region] = field(default_factory=lambda: [Region()])


TRACE: ContextVar[Trace] = ContextVar("trace")


def emit(cost: int = 1) -> ir.IRBuilder:
    """The builder for the next instruction, whose cost is counted."""
    trace = TRACE.get()
    trace.regions[-1].cost += cost
    return trace.builder


def intrinsic(name: str, result: ir.Type, *arguments: ir.Value, cost: int = 1) -> ir.Value:
    """Calls one of LLVM's built-in functions."""
    builder = emit(cost)
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(
        builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments
    )


def splat(scalar: ir.Value) -> ir.Value:
    """A vector with this scalar in every lane."""
    builder, blank = emit(), ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    return builder.shuffle_vector(builder.insert_element(blank, scalar, WORD(0)), blank, zeros)


class Value:
    """The result `raw` of an instruction, and the region in which it was computed."""

    def __init__(self, raw: ir.Value) -> None:
        self.raw, self.region = raw, TRACE.get().regions[-1]

    def __bool__(self) -> bool:
        raise TypeError("a traced value is not known yet; use `where` or a branch of the kernel")


def opaque(doubles: ir.Value) -> ir.Value:
    """The same doubles, behind a fence that costs nothing, and through which the optimiser does not look."""
    return intrinsic(f"llvm.arithmetic.fence.v{WIDTH}f64", DOUBLES, doubles, cost=0)


class Mask(Value):
    """A truth value for each lane or, if it comes from `any` or from shared integers, one for all.

    A lane's is a word of equal bits, as the processor's comparisons give it. If LLVM saw it as one bit, it
    would pack and unpack the lanes around every branch, which on AVX2 takes as long as a step of a diffusion.
    """

    def __init__(self, raw: ir.Value) -> None:
        if raw.type == BITS:
            builder = emit(0)
            raw = builder.bitcast(opaque(builder.bitcast(builder.sext(raw, WORDS), DOUBLES)), WORDS)
        super().__init__(raw)

    @classmethod
    def of(cls, value: "Mask | bool") -> "Mask":
        """The value as a mask with one entry for each lane."""
        if isinstance(value, bool):
            return cls(ir.Constant(WORDS, [-value] * WIDTH))
        return value if value.raw.type == WORDS else cls(splat(emit().sext(value.raw, WORD)))

    @property
    def condition(self) -> ir.Value:
        """One bit for each lane, or the one for all."""
        return (
            self.raw if self.raw.type == BIT else emit(0).icmp_signed("<", self.raw, ir.Constant(WORDS, None))
        )

    def _joined(self, name: str, other: "Mask | bool") -> "Mask":
        alike = isinstance(other, Mask) and other.raw.type == self.raw.type
        one, two = (self, other) if alike and isinstance(other, Mask) else (Mask.of(self), Mask.of(other))
        return Mask(getattr(emit(), name)(one.raw, two.raw))

    def __and__(self, other: "Mask | bool") -> "Mask":
        return self._joined("and_", other)

    def __or__(self, other: "Mask | bool") -> "Mask":
        return self._joined("or_", other)

    def __xor__(self, other: "Mask | bool") -> "Mask":
        return self._joined("xor", other)

    def __invert__(self) -> "Mask":
        return self ^ (True if self.raw.type == WORDS else Mask(BIT(1)))

    def bits(self) -> "Int":
        """The integer whose bit i is set if lane i is true."""
        return Int(emit().zext(emit().bitcast(Mask.of(self).condition, ir.IntType(WIDTH)), WORD))

    def count(self) -> "Int":
        """How many lanes are true. A mask that all lanes share counts as 0 or 1."""
        if self.raw.type == BIT:
            return Int(emit(0).zext(self.raw, WORD))
        return Int(intrinsic("llvm.ctpop.i64", WORD, self.bits().raw))

    def any(self) -> "Mask":
        """Whether some lane is true."""
        if self.raw.type == BIT:
            return self
        builder, half = emit(2), WIDTH // 2
        lanes = (ir.Constant(ir.VectorType(ir.IntType(32), half), [*range(i, i + half)]) for i in (0, half))
        joined = builder.or_(*(builder.shuffle_vector(self.raw, self.raw, these) for these in lanes))
        signs = builder.bitcast(
            builder.icmp_signed("<", joined, ir.Constant(joined.type, None)), ir.IntType(half)
        )
        return Mask(builder.icmp_unsigned("!=", signs, signs.type(0)))


def _arithmetic(name: str, cost: int = 1, *, swapped: bool = False) -> Callable[["Vec", "Real"], "Vec"]:
    def operation(self: "Vec", other: "Real") -> "Vec":
        operands = (vec(other).raw, self.raw) if swapped else (self.raw, vec(other).raw)
        return Vec(getattr(emit(cost), name)(*operands, flags=("contract",)))

    return operation


def _comparison(sign: str) -> Callable[["Vec", "Real"], Mask]:
    return lambda self, other: Mask(emit().fcmp_ordered(sign, self.raw, vec(other).raw))


class Vec(Value):
    """A double for each lane. Every comparison with nan is false."""

    __add__ = __radd__ = _arithmetic("fadd")
    __mul__ = __rmul__ = _arithmetic("fmul")
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", swapped=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv", _SLOW), _arithmetic("fdiv", _SLOW, swapped=True)
    __lt__, __le__, __gt__, __ge__, equals = map(_comparison, ("<", "<=", ">", ">=", "=="))

    def __neg__(self) -> "Vec":
        return Vec(emit().fneg(self.raw))

    def __abs__(self) -> "Vec":
        return _unary("fabs", self)

    def is_nan(self) -> Mask:
        """Which lanes are nan."""
        return ~self.equals(self)

    def is_finite(self) -> Mask:
        """Which lanes are neither nan nor infinite."""
        return abs(self) < float("inf")

    def as_bits(self) -> "Int":
        """The bit pattern of each lane."""
        return Int(emit(0).bitcast(self.raw, WORDS))

    def least(self) -> "Vec":
        """The least of the lanes that are not nan, in every lane."""
        return Vec(splat(intrinsic(f"llvm.vector.reduce.fmin.v{WIDTH}f64", DOUBLE, self.raw, cost=WIDTH)))

    def whole(self, index: "Int") -> "Int":
        """The whole number in one lane."""
        return Int(emit().fptosi(self.lane(index), WORD))

    def lane(self, index: "Int") -> ir.Value:
        """The double in one lane."""
        return emit().extract_element(self.raw, index.raw)


Real = Vec | float


def _integer(name: str, *sign: str) -> Callable[["Int", "Int | int"], Any]:
    def operation(self: "Int", other: "Int | int") -> Any:
        if isinstance(other, int):
            other = Int(ir.Constant(WORDS, [other] * WIDTH) if self.raw.type == WORDS else WORD(other))
        operands = [self.raw, other.raw]
        if self.raw.type != other.raw.type:
            operands = [raw if raw.type == WORDS else splat(raw) for raw in operands]
        return (Mask if sign else Int)(getattr(emit(), name)(*sign, *operands))

    return operation


class Int(Value):
    """A signed 64-bit integer, or one for each lane. A shift to the right fills with zeros."""

    __add__, __sub__, __mul__, __and__, __or__ = map(_integer, ("add", "sub", "mul", "and_", "or_"))
    __xor__, __lshift__, __rshift__ = map(_integer, ("xor", "shl", "lshr"))
    __lt__, __le__, __gt__, __ge__, equals = (
        _integer("icmp_signed", s) for s in ("<", "<=", ">", ">=", "==")
    )

    @classmethod
    def of(cls, value: "Self | int") -> Self:
        """The value as a traced integer."""
        return cls(WORD(value)) if isinstance(value, int) else value

    def as_doubles(self) -> Vec:
        """The doubles with these bit patterns, one for each lane."""
        return Vec(emit(0).bitcast(self.raw, DOUBLES))

    def converted(self) -> Vec:
        """This shared integer as a double in every lane."""
        return Vec(splat(emit().sitofp(self.raw, DOUBLE)))


def vec(value: Real) -> Vec:
    """The value as a vector."""
    return value if isinstance(value, Vec) else Vec(ir.Constant(DOUBLES, [float(value)] * WIDTH))


def _unary(name: str, x: Real, cost: int = 1) -> Vec:
    return Vec(intrinsic(f"llvm.{name}.v{WIDTH}f64", DOUBLES, vec(x).raw, cost=cost))


def sqrt(x: Real) -> Vec:
    """The square root, which is nan below 0."""
    return _unary("sqrt", x, _SLOW)


def floor(x: Real) -> Vec:
    """The greatest whole number that is at most x."""
    return _unary("floor", x)


def where(mask: Mask, yes: Real, no: Real) -> Vec:
    """`yes` in the lanes of the mask, and `no` in the others."""
    return Vec(emit().select(mask.condition, vec(yes).raw, vec(no).raw))


def _picked(sign: str, a: Vec, b: Vec) -> Vec:
    return Vec(emit().select(emit(0).fcmp_ordered(sign, a.raw, b.raw), a.raw, b.raw))


def larger(a: Real, b: Real) -> Vec:
    """The larger of two values, in one instruction. If either is nan, it is b."""
    return _picked(">", vec(a), vec(b))


def smaller(a: Real, b: Real) -> Vec:
    """The smaller of two values, in one instruction. If either is nan, it is b."""
    return _picked("<", vec(a), vec(b))


def total(terms: Iterable[Real]) -> Vec:
    """The sum of the terms, which is 0 if there are none."""
    vectors = [vec(term) for term in terms]
    return reduce(Vec.__add__, vectors) if vectors else vec(0.0)


def either(masks: Iterable[Mask]) -> Mask:
    """The lanes in which some mask is true."""
    return reduce(Mask.__or__, masks, Mask.of(False))
