"""Guesses a closed form for a number from its digits, and counts how many of them were to spare.

The forms are a fraction times a product of known constants, a root of that, and a rational combination of up
to three constants, which lattice reduction finds (Lenstra, Lenstra and Lovász, through FLINT). The number's
reciprocal, logarithm and exponential are tried too.

Enough forms fit any digits, so each is charged the length of its description, in a code whose words have
probabilities that sum to at most 1. By Kraft's inequality, a random number then fits some form with d digits
to spare with a chance of the order of 10^-d, however many forms are tried. A form that is not in the lists
is not found.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, product
from math import log, log10
from typing import NamedTuple

import sympy as sp
from flint import fmpz_mat
from mpmath import mp

from derive.numerics.balls import Real

MOST_DIGITS = 200  # further digits are ignored
_HALF, _PI, _LOG2 = sp.S.Half, sp.pi, sp.log(2)
# The constants of random walks and extreme values, the commonest first.
_FACTORS = (
    *(
        sp.S.One,
        _LOG2,
        sp.E,
        1 / sp.E,
        sp.zeta(3),
        sp.EulerGamma,
        sp.zeta(_HALF),
        sp.zeta(3 * _HALF),
        sp.Catalan,
    ),
    *(
        sp.log(3),
        1 / _LOG2,
        _LOG2**2,
        sp.exp(sp.EulerGamma),
        sp.exp(-sp.EulerGamma),
        1 / sp.zeta(3),
        sp.zeta(5),
    ),
    *(sp.sqrt(sp.E), 1 / sp.sqrt(sp.E), sp.log(1 + sp.sqrt(2)), sp.zeta(-_HALF), 1 / sp.zeta(3 * _HALF)),
    *(sp.gamma(sp.Rational(1, d)) ** p for p in (1, -1, 2, -2, 3, -3, 4, -4, 6, -6) for d in (4, 3)),
)
_PI_POWERS = 0, 2, -2, 1, -1, 4, -4, 3, -3, 6, -6, 8, -8, 5, -5, 12, -12  # of √π
_ROOTS = 1, 2, 3, 4, 6
_SUMMANDS = (
    *(
        _PI,
        _LOG2,
        _PI**2,
        1 / _PI,
        sp.sqrt(2),
        sp.sqrt(3),
        sp.sqrt(5),
        sp.E,
        1 / sp.E,
        sp.EulerGamma,
        sp.zeta(3),
    ),
    *(
        sp.log(3),
        sp.log(_PI),
        1 / _PI**2,
        _LOG2**2,
        sp.Catalan,
        sp.sqrt(_PI),
        1 / sp.sqrt(_PI),
        _PI * sp.sqrt(3),
    ),
    *(sp.sqrt(3) / _PI, _PI * _LOG2, sp.EulerGamma**2, sp.sqrt(2 / _PI), sp.exp(-2), _PI**4, sp.log(5)),
)
_PAIRED, _TRIPLED = 22, 12  # so many of the first summands are tried in pairs, and in triples
_AMPLE = 6  # with so many digits to spare, the search ends before the reciprocal and the like
_LARGEST_EXPONENT = 30  # of a number whose exponential is tried


class Match(NamedTuple):
    """A closed form, and by how many digits the data exceed its description."""

    formula: sp.Expr
    spare: float


def _rank_cost(index: int, count: int) -> float:
    """The digits that name the entry `index` of a list, with probabilities that fall like 1/(index + 1)."""
    return log10((index + 1) * (1 + log(count)))


def _integer_cost(n: int) -> float:
    """The digits that name a positive integer. The probabilities 1/log₂(n + 1) - 1/log₂(n + 2) sum to 1."""
    if n > 10**6:
        return log10(n) + 2 * log10(log(n)) - log10(log(2))
    return -log10(log(2) / log(n + 1) - log(2) / log(n + 2))


@cache
def _value(constant: sp.Expr) -> Real:
    with mp.workdps(MOST_DIGITS + 20):
        return mp.mpf(constant.evalf(MOST_DIGITS + 20))


def _simplest(low: int, high: int, unit: int) -> tuple[int, int]:
    """The simplest fraction between `low`/`unit` and `high`/`unit`, by their common continued fraction."""
    (a, b, c, d), (p, q, p_before, q_before) = (low, unit, high, unit), (1, 0, 0, 1)
    while True:
        whole, rest = divmod(a, b)
        if not rest or (whole + 1) * d <= c:
            whole += bool(rest)
            return whole * p + p_before, whole * q + q_before
        a, b, c, d = d, c - whole * d, b, rest
        p, q, p_before, q_before = whole * p + p_before, whole * q + q_before, p, q


def _best_product(x: Real, error: Real) -> Match:
    """The best match with root(fraction)·factor·√πᵏ."""
    scale = mp.ldexp(1, mp.prec) / min(abs(x), 1)  # makes integers of all the numbers, for speed
    low, high = (int((abs(x) + side * error) * scale) for side in (-1, 1))
    powers, matches = [mp.sqrt(mp.pi) ** k * scale for k in _PI_POWERS], []
    for (i, factor), (j, power) in product(enumerate(_FACTORS), enumerate(powers)):
        unit = abs(int(_value(factor) * power))
        cost = _rank_cost(i, len(_FACTORS)) + _rank_cost(j, len(_PI_POWERS))
        for k, root in enumerate(_ROOTS):
            p, q = _simplest(low**root, high**root, unit**root)
            matches.append(
                (cost + _rank_cost(k, len(_ROOTS)) + _integer_cost(p) + _integer_cost(q), i, j, k, p, q)
            )
    cost, i, j, k, p, q = min(matches)
    spare = float(mp.log10(abs(x) / error)) - cost
    if spare < 0:  # sympy would factor the integers, and to no purpose
        return Match(sp.nan, spare)
    constant = int(mp.sign(x * _value(_FACTORS[i]))) * _FACTORS[i] * sp.sqrt(_PI) ** _PI_POWERS[j]
    return Match(sp.root(sp.Rational(p, q), _ROOTS[k]) * constant, spare)


def _relation(values: list[Real], error: Real) -> list[int] | None:
    """Small integers c with Σ c·value = 0, as far as the `error` of the first value can tell."""
    rows = [
        [int(i == j) for j in range(len(values))] + [int(mp.nint(v / error))] for i, v in enumerate(values)
    ]
    for row in fmpz_mat(rows).lll().tolist():
        found = [int(c) for c in row[:-1]]
        if found[0] and abs(mp.fdot(found, values)) <= abs(found[0]) * error:
            return found
    return None


def _relation_cost(integers: list[int]) -> float:
    """The digits that name the integers and their signs. The second may be zero."""
    return sum(_integer_cost(abs(c) + (j == 1)) + log10(2) * bool(j and c) for j, c in enumerate(integers))


def _combinations(x: Real, error: Real) -> Iterator[Match]:
    """The matches with a + b·C + c·D + ..., for rational a, b, c."""
    digits = float(mp.log10(max(abs(x), 1) / error))
    for size, count in enumerate((len(_SUMMANDS), _PAIRED, _TRIPLED), 1):
        for chosen in combinations(range(count), size):
            constants = [sp.S.One, *(_SUMMANDS[i] for i in chosen)]
            if (found := _relation([x, *map(_value, constants)], error)) and all(found[2:]):
                cost = size * log10(2) + sum(_rank_cost(i, count) for i in chosen) + _relation_cost(found)
                terms = (sp.Rational(-c, found[0]) * k for c, k in zip(found[1:], constants, strict=True))
                yield from [Match(sp.Add(*terms), digits - cost)] if cost < digits else []


def _algebraic(x: Real, error: Real) -> Iterator[Match]:
    """The matches with a root of a polynomial of degree 2 to 4."""
    unknown, digits = sp.Symbol("x"), float(mp.log10(abs(x) / error))
    for degree in (2, 3, 4):
        slack = error * degree * max(abs(x), 1) ** (degree - 1)
        if (found := _relation([x**k for k in range(degree, -1, -1)], 4 * slack)) and found[-1]:
            cost = log10(3 * degree) + sum(_integer_cost(abs(c) + 1) + log10(2) for c in found)
            if cost < digits:
                for root in sp.Poly(found, unknown).real_roots():
                    if abs(mp.mpf(root.evalf(mp.dps)) - x) <= error:
                        yield Match(root, digits - cost)


def best_form(x: Real, error: Real) -> Match:
    """The form within `error` of x that leaves most digits to spare, which may be fewer than none."""

    def charged(match: Match, share: float) -> Match:
        return Match(match.formula, match.spare + log10(share))

    with mp.workdps(int(mp.log10(abs(x) / error)) + 20):
        # The shares of the kinds of form sum to 1.
        found = [charged(_best_product(x, error), 0.5), *(charged(m, 0.25) for m in _combinations(x, error))]
        found += [charged(match, 0.05) for match in _algebraic(x, error)]
        if (best := max(found, key=lambda match: match.spare)).spare > _AMPLE:
            return best
        views = [(1 / x, error / x**2, lambda f: 1 / f)]
        views += [(mp.log(abs(x)), error / abs(x), lambda f: int(mp.sign(x)) * sp.exp(f))]
        views += [(mp.exp(x), error * mp.exp(x), sp.log)] if abs(x) < _LARGEST_EXPONENT else []
        for y, bar, back in (view for view in views if abs(view[0]) > 2 * view[1]):
            best = max([_best_product(y, bar), *_combinations(y, bar)], key=lambda match: match.spare)
            # A view may stretch a small error relative to its value, but it cannot add digits.
            gain = max(float(mp.log10(max(abs(y), 1) / bar * error / max(abs(x), 1))), 0)
            found.append(charged(Match(back(best.formula), best.spare - gain), 0.2 / 6))
    return max(found, key=lambda match: match.spare)
