"""What the formula of a term shows about its series: a hypergeometric factor, a period, or an oscillation."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from math import lcm
from typing import Any, NamedTuple

import sympy as sp
from flint import acb
from mpmath import mp

from derive.errors import Undecided
from derive.evaluation.breakpoints import constant_scales
from derive.evaluation.frame import Frame
from derive.language.functions import BY_CLASS
from derive.numerics import balls
from derive.numerics.balls import Value
from derive.numerics.hypergeometric_series import HypergeometricTerm

# Each function as a quotient of gamma functions: the arguments above the line, and those below it.
_AS_GAMMAS: dict[Any, Callable[..., tuple[list[sp.Expr], list[sp.Expr]]]] = {
    sp.gamma: lambda x: ([x], []),
    sp.factorial: lambda n: ([n + 1], []),
    sp.binomial: lambda n, k: ([n + 1], [k + 1, n - k + 1]),
    sp.rf: lambda x, n: ([x + n], [x]),
    sp.ff: lambda x, n: ([x + 1], [x - n + 1]),
    sp.beta: lambda a, b: ([a, b], [a + b]),
    sp.catalan: lambda n: ([2 * n + 1], [n + 1, n + 2]),
}
_STEPPED = sp.floor, sp.ceiling, sp.Mod
_QUICK_IN_ALL = sp.Mod, sp.Piecewise, sp.Heaviside, sp.KroneckerDelta, sp.atan2, sp.harmonic
_MAX_MULTIPLICITY = 12  # of a factor or of the index in it; each unit adds a parameter to the pFq
_MAX_PERIOD = 12  # so many terms are at most taken together
_PERIODS_SEEN = 8  # a window must span so many periods of a step function, or it would miss the steps


class _Piece(NamedTuple):
    """Γ(u)**power, u**power or power**u, by `kind`, where u = slope·k + offset."""

    kind: str
    slope: sp.Expr
    offset: sp.Expr
    power: sp.Expr


@lru_cache(maxsize=1024)
def _line(expr: sp.Expr, k: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The slope and the offset of an expression that is linear in k, and None for any other."""
    if not expr.is_polynomial(k) or (slope := expr.diff(k)).has(k):
        return None
    return slope, expr.xreplace({k: sp.S.Zero})


@lru_cache(maxsize=1024)
def _pieces(factor: sp.Expr, k: sp.Symbol) -> list[_Piece] | None:
    """A factor that holds k, as a product of pieces; None if it is no such product."""
    base, power = factor.as_base_exp()
    if k in power.free_symbols:
        line = _line(power, k)
        return None if k in base.free_symbols or not line else [_Piece("exponential", *line, base)]
    if line := _line(base, k):
        return [_Piece("linear", *line, power)]
    if type(base) is sp.factorial2 and (line := _line(base.args[0], k)) and line[0].is_even:
        half = line[0] / 2, line[1] / 2 + 1
        return [_Piece("gamma", *half, power), _Piece("exponential", *half, 2**power)]
    if type(base) not in _AS_GAMMAS:
        return None
    rows = zip((power, -power), _AS_GAMMAS[type(base)](*base.args), strict=True)
    lines = [(_line(argument, k), exponent) for exponent, row in rows for argument in row]
    found = [_Piece("gamma", *line, exponent) for line, exponent in lines if line]
    return [piece for piece in found if piece.slope != 0] if len(found) == len(lines) else None


def _small_integer(value: Value) -> int | None:
    small = type(value) is Fraction and value.denominator == 1 and abs(value) <= _MAX_MULTIPLICITY
    return int(value) if small else None


def _term_of(frame: Frame, piece: _Piece) -> HypergeometricTerm | None:
    """The piece at the frame's parameter values; None if its ratio is not of the form."""
    slope, offset, power = map(frame.value, piece[1:])
    if piece.kind == "exponential":
        if piece.power is sp.E:
            return HypergeometricTerm(frame.value(sp.exp(piece.slope)), [], [], [])
        return None if balls.is_zero(power) else HypergeometricTerm(balls.power(power, slope), [], [], [])
    if balls.is_zero(slope):
        return None
    count, step = _small_integer(power), _small_integer(slope)
    if piece.kind == "linear":
        root = balls.divide(offset, slope)
        if count is None:
            return None if type(slope) is acb else HypergeometricTerm(Fraction(1), [], [], [(root, power)])
        z, upper, lower = Fraction(1), [balls.add(root, Fraction(1))], [root]
    elif count is None or step is None:
        return None
    else:
        # Γ(u + m)/Γ(u) is the product of u + j over 0 <= j < m, or its reciprocal over m <= j < 0.
        shifts = [
            balls.divide(balls.add(offset, Fraction(j)), slope) for j in range(min(step, 0), max(step, 0))
        ]
        z, upper, lower = Fraction(step) ** step, shifts * (step > 0), shifts * (step < 0)
    if count < 0:
        upper, lower = lower, upper
    return HypergeometricTerm(z**count, upper * abs(count), lower * abs(count), [])


@lru_cache(maxsize=256)
def _factors(body: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    """The factors of the term, with those of a rational function of k written over one denominator."""
    found = []
    for factor in sp.Mul.make_args(body):
        rational = (
            factor.free_symbols == {k} and factor.is_rational_function(k) and not factor.has(sp.Function)
        )
        found += sp.Mul.make_args(sp.factor(factor) if rational and factor.has(sp.Add) else factor)
    return found


def split_term(frame: Frame, body: sp.Expr, k: sp.Symbol) -> tuple[HypergeometricTerm, sp.Expr, sp.Expr]:
    """The hypergeometric factor of a term, as numbers and as a formula, and the remaining factor."""
    parts, taken, rest = [], [], []
    for factor in _factors(body, k):
        pieces = _pieces(factor, k) if k in factor.free_symbols else []
        found = [part for piece in pieces or () if (part := _term_of(frame, piece))]
        if pieces is not None and len(found) == len(pieces):
            parts += found
            taken.append(factor)
        else:
            rest.append(factor)
    rows = ([x for part in parts for x in getattr(part, name)] for name in ("upper", "lower", "powers"))
    term = HypergeometricTerm(balls.multiply(*(part.z for part in parts)), *rows)
    return term, sp.Mul(*taken), sp.Mul(*rest)


def with_signs_apart(frame: Frame, body: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """The term with each x**f(k) for a negative or complex x written so that its oscillation shows."""
    changes = {}
    for power in body.atoms(sp.Pow):
        base, exponent = power.args
        if exponent.has(k) and base.has(k) and base.is_negative:
            changes[power] = (-1) ** exponent * (-base) ** exponent
        elif exponent.has(k) and base != -1 and base.free_symbols <= body.free_symbols - {k}:
            with suppress(Undecided):  # the base may lie in a branch that is never taken
                if not balls.is_zero((value := balls.ball(frame.value(base))).imag):
                    changes[power] = (
                        sp.exp(sp.I * sp.arg(base, evaluate=False) * exponent) * abs(base) ** exponent
                    )
                elif value.real < 0:
                    # sympy would turn |x|**(2k) back into x**(2k), which oscillates between the integers.
                    modulus = (-base) ** exponent if base.is_negative else sp.exp(sp.log(-base) * exponent)
                    changes[power] = (-1) ** exponent * modulus
    return body.xreplace(changes)


@lru_cache(maxsize=256)
def with_inner_sums_done(body: sp.Expr) -> sp.Expr:
    """The term with inner sums of powers or of rational functions in a smooth and quick closed form."""
    return body.replace(lambda node: isinstance(node, sp.Sum), _in_zeta_functions)


def _partial_fractions(term: sp.Expr, j: sp.Symbol) -> list[sp.Expr]:
    """The partial fractions of a rational function, with quadratic factors split; else the whole term."""
    if term.has(sp.Function, sp.Float, sp.I) or not term.is_rational_function():
        return [term]
    factors = sp.factor_list(sp.together(term).as_numer_denom()[1])[1]
    degree = max((sp.degree(factor, j) for factor, _ in factors), default=0)
    if degree > 2:
        return [term]
    parts = sp.Add.make_args(sp.apart(term, j, full=degree == 2).doit())
    groups = (part.as_independent(j, as_Add=False) for part in parts)
    return [size * fraction for size, group in groups for fraction in sp.Add.make_args(group)]


def _in_zeta_functions(node: sp.Sum) -> sp.Expr:
    """A sum of powers (a·j + b)**-s, by the zeta and digamma functions. Any other is left as it is."""
    (j, low, high), *outer = node.limits
    # An empty range has no terms, whereas the closed form would count them backwards.
    if outer or low.is_infinite or not (high == sp.oo or (high - low + 1).is_nonnegative):
        return node
    parts, residue = [], sp.S.Zero
    for fraction in _partial_fractions(node.function, j):
        size, pole = fraction.as_independent(j, as_Add=False)
        base, exponent = pole.as_base_exp()
        if exponent.has(j) or not (line := _line(base, j)) or line[0] == 0:
            return node
        size, shift = size * line[0] ** exponent, line[1] / line[0]
        # The zeta function would give a divergent sum a value, and a power of a negative base another branch.
        whole = exponent.is_Integer and exponent < 0
        if not (whole or (high != sp.oo and line[0].is_positive and (low + shift).is_positive)):
            return node
        residue += size if exponent == -1 and high == sp.oo else 0
        for side, x in [(1, low + shift), (-1, high + 1 + shift)][: 1 + (high != sp.oo)]:
            tail = (-1, sp.polygamma, 0) if exponent == -1 else (1, sp.zeta, -exponent)
            parts.append(side * size * tail[0] * tail[1](tail[2], x, evaluate=False))
    return sp.Add(*parts) if sp.expand(sp.together(residue).as_numer_denom()[0]) == 0 else node


def _phases(body: sp.Expr, k: sp.Symbol) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each part of the term that may oscillate in k, with its phase."""
    for node in sp.preorder_traversal(body):
        if k not in node.free_symbols:
            continue
        if (known := BY_CLASS.get(type(node))) and known.phase:
            yield node, known.phase(*node.args)
        elif isinstance(node, sp.exp) and node.has(sp.I):
            yield node, node.exp
        elif node.is_Pow and node.exp.has(k) and (node.base.is_negative or node.base.has(sp.I)):
            yield node, sp.pi * node.exp


@lru_cache(maxsize=256)
def slows(body: sp.Expr, k: sp.Symbol) -> bool:
    """Whether k is in the degree or the order of a special function, which is slow if that is huge."""
    calls = (call for call in body.atoms(sp.Function) if not isinstance(call, (*_AS_GAMMAS, *_QUICK_IN_ALL)))
    return any(order.has(k) for call in calls for order in call.args[:-1])


def is_reflected(factor: sp.Expr, k: sp.Symbol) -> bool:
    """Whether a hypergeometric factor holds a gamma function whose argument falls as k grows."""
    pieces = (piece for part in sp.Mul.make_args(factor) if part.has(k) for piece in _pieces(part, k) or ())
    return any(piece.kind == "gamma" and piece.slope.is_negative for piece in pieces)


def has_steps(body: sp.Expr, k: sp.Symbol) -> bool:
    """Whether the term holds a step function of k, and so is smooth in no long range."""
    return any(isinstance(node, _STEPPED) for node, _ in _phases(body, k))


def has_waves(body: sp.Expr, k: sp.Symbol) -> bool:
    """Whether the term holds an oscillation of constant frequency."""
    return any(phase.has(k) and _line(phase, k) for _, phase in _phases(body, k))


@lru_cache(maxsize=256)
def period(body: sp.Expr, k: sp.Symbol) -> int:
    """The common period in k of the term's signs, such as (-1)**k, and of its step functions; 1 if none."""
    periods = [1]
    for node, phase in _phases(body, k):
        sign = node.is_Pow and node.base.is_negative
        if (sign or isinstance(node, _STEPPED)) and (line := _line(phase, k)):
            periods += [(line[0] / (2 * sp.pi)).q] if (line[0] / sp.pi).is_Rational else []
    return lcm(*periods) if lcm(*periods) <= _MAX_PERIOD else 1


def grouped(body: sp.Expr, k: sp.Symbol, first: sp.Expr, count: int) -> tuple[sp.Expr, sp.Symbol]:
    """The sum of `count` neighbouring terms, and the index of such groups, which is 0 at the `first` term."""
    group = sp.Dummy(integer=True, nonnegative=True)
    total = sp.Add(*(body.subs(k, count * group + first + shift) for shift in range(count)))
    # (-a)**p is written as (-1)**p·a**p, so that sympy can resolve the sign if p is even or odd.
    return total.replace(
        lambda node: node.is_Pow and node.base.is_negative and node.exp.has(group),
        lambda power: (-1) ** sp.expand(power.exp) * (-power.base) ** power.exp,
    ), group


def settling_index(frame: Frame, body: sp.Expr, k: sp.Symbol) -> int | None:
    """An index by which the term shows the frequencies that it keeps; None if they may change for ever.

    A changing frequency can pass through a multiple of 2π far out, where the terms then add up.
    """
    indices = [0]
    for node, phase in _phases(body, k):
        if not phase.free_symbols <= body.free_symbols:  # it lies inside an integral or an inner sum
            continue
        if not phase.has(k):  # a Bessel function oscillates until its order passes its argument
            indices.append(2 * int(abs(balls.mid(frame.value(phase)))))
        elif line := _line(phase, k):
            if isinstance(node, _STEPPED) and not balls.is_zero(slope := frame.value(line[0])):
                indices.append(_PERIODS_SEEN * int(2 * mp.pi / abs(balls.mid(slope))))
        elif isinstance(node, _STEPPED) or not (node.is_Pow or _levels_off(phase, k)):
            return None
        elif not node.is_Pow:
            indices.append(2 << max(constant_scales(frame, phase, k), default=0))
        elif not (node.base == -1 and node.exp.free_symbols == {k} and (2 * node.exp).is_integer):
            return None
    return max(indices)


@lru_cache(maxsize=256)
def _levels_off(phase: sp.Expr, k: sp.Symbol) -> bool:
    """Whether the phase is a rational function that grows at most linearly, so that its slope has a limit."""
    if not phase.is_rational_function(k):
        return False
    top, bottom = sp.together(phase).as_numer_denom()
    return bool(sp.degree(top, k) <= sp.degree(bottom, k) + 1)
