"""Finitely many linear equations with constant coefficients: du/dt = Bu, or u(n + 1) = Bu(n).

The transform of a weighted sum of the u is the rational function w·(s - B)⁻¹·u(0). The sum itself is that of
the residues of exp(st), or of sⁿ, times this. So only the poles that the answer has are ever found, and no
eigenvectors. It stops at the transform if a factor of the denominator has degree 3 or more.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Goal, Transform
from derive.derivations.declared.notation import fresh, shown
from derive.derivations.declared.rational import eliminated, factored, split_by_root, square_root
from derive.derivations.declared.signs import always, positive
from derive.derivations.steps import Step, line, step
from derive.errors import NotApplicable
from derive.language.domains import Domains

Vector = Mapping[Any, sp.Expr]
_MOST_UNKNOWNS = 120  # after lumping; the degree of the transform is as high
_MOST_STEPS = 60  # that are made one by one


@dataclass(frozen=True)
class Evolution:
    """B has these `rows`, u starts at `start`, and Σ weights·u is wanted. Entries that are left out are 0."""

    rows: Mapping[Any, Vector]
    start: Vector
    weights: Vector
    discrete: bool

    def lumped(self) -> "Evolution":
        """The same with one unknown for each class of those that are equal at all times, as by a symmetry."""

        def summed(vector: Vector, classes: Mapping[Hashable, int]) -> dict[Hashable, sp.Expr]:
            totals: dict[Hashable, sp.Expr] = {}
            for j, entry in vector.items():
                totals[classes[j]] = totals.get(classes[j], sp.S.Zero) + entry
            return {j: total for j, total in totals.items() if total != 0}

        classes, count = dict.fromkeys(self.rows, 0), 0
        while True:
            kinds: dict[Hashable, int] = {}
            looks = {
                i: (classes[i], self.start.get(i, 0), frozenset(summed(row, classes).items()))
                for i, row in self.rows.items()
            }
            classes = {i: kinds.setdefault(look, len(kinds)) for i, look in looks.items()}
            if count == (count := len(kinds)):
                break
        rows: dict[Hashable, Vector] = {classes[i]: summed(row, classes) for i, row in self.rows.items()}
        start: Vector = {classes[i]: value for i, value in self.start.items()}
        return replace(self, rows=rows, start=start, weights=summed(self.weights, classes))

    def resolvent(self, s: sp.Symbol) -> sp.Expr:
        """w·(s - B)⁻¹·u(0)."""
        if len((small := self.lumped()).rows) > _MOST_UNKNOWNS:
            raise NotApplicable("the equations are too many for a formula")
        rows = {i: {j: -b for j, b in row.items()} | {i: s - row.get(i, 0)} for i, row in small.rows.items()}
        return eliminated(rows, small.start, small.weights)[0]

    def after(self, steps: int) -> sp.Expr:
        """The weighted sum after so many steps."""
        small = self.lumped()
        u = small.start
        for _ in range(steps):
            u = {i: factored(dot(row, u)) for i, row in small.rows.items()}
        return factored(dot(small.weights, u))


def dot(first: Vector, second: Vector) -> sp.Expr:
    """The scalar product."""
    return sp.Add(*(entry * second[i] for i, entry in first.items() if i in second))


def _poles(transform: sp.Expr, s: sp.Symbol) -> dict[sp.Expr, int]:
    """The factors of the denominator, with their orders."""
    factors = (factor.as_base_exp() for factor in sp.Mul.make_args(transform))
    return {base: -int(power) for base, power in factors if base.has(s) and power.is_negative}


def _laurent(regular: sp.Expr, s: sp.Symbol, root: sp.Expr, order: int) -> Iterator[tuple[int, sp.Expr]]:
    """Each k with the coefficient of (s - root)^-(k + 1) in regular/(s - root)^order."""
    for j in range(order):
        yield order - 1 - j, factored(regular.xreplace({s: root}) / sp.factorial(j))
        regular = factored(regular.diff(s)) if j < order - 1 else regular


def _mode(root: sp.Expr, k: int, t: sp.Expr, discrete: bool) -> sp.Expr:
    """The function of t whose transform is (s - root)^-(k + 1)."""
    if not discrete:
        return t**k / sp.factorial(k) * sp.exp(root * t)
    return sp.KroneckerDelta(t, k) if root == 0 else sp.expand_func(sp.binomial(t, k)) * root**-k * root**t


def _pair(
    regular: sp.Expr, quadratic: sp.Poly, order: int, t: sp.Expr, discrete: bool, domains: Domains
) -> sp.Expr:
    """The residues at the two roots centre ± q of a quadratic factor."""
    (a, b, c), s, q = quadratic.all_coeffs(), quadratic.gen, sp.Dummy("q")
    centre, square = factored(-b / (2 * a)), factored((b**2 - 4 * a * c) / (4 * a**2))
    turns = always(square <= 0, domains)
    width, total = square_root(-square if turns else square), sp.S.Zero
    for k, size in _laurent(regular / (a * (s - centre + q)) ** order, s, centre + q, order):
        size = size / (centre + q) ** k if discrete else size
        even, odd = split_by_root(2 * size, q, square)
        odd = -odd if turns else odd  # q·sinh(qt) is -w·sin(wt) at q = iw
        if not discrete:
            cos, sin = (sp.cos, sp.sin) if turns else (sp.cosh, sp.sinh)
            total += _mode(centre, k, t, False) * (even * cos(width * t) + odd * width * sin(width * t))
        elif turns:
            angle, growth = sp.atan2(width, centre) * t, sp.sqrt(factored(c / a)) ** t
            total += (
                _mode(sp.S.One, k, t, True) * growth * (even * sp.cos(angle) + odd * width * sp.sin(angle))
            )
        else:
            both = ((even + w * odd) / 2 * (centre + w) ** t for w in (width, -width))
            total += _mode(sp.S.One, k, t, True) * sp.Add(*both)
    return total


def inverse(transform: sp.Expr, s: sp.Symbol, t: sp.Expr, discrete: bool, domains: Domains) -> sp.Expr | None:
    """The sum of the residues of a factored rational function that vanishes at infinity, or None."""
    terms, poles = [], {factor: (sp.Poly(factor, s), order) for factor, order in _poles(transform, s).items()}
    if any(polynomial.degree() > 2 for polynomial, _ in poles.values()):
        return None
    for factor, (polynomial, order) in poles.items():
        regular = sp.Mul(*(part for part in sp.Mul.make_args(transform) if part != factor**-order))
        if polynomial.degree() == 2:
            terms.append(_pair(regular, polynomial, order, t, discrete, domains))
            continue
        root = factored(-polynomial.TC() / polynomial.LC())
        sizes = _laurent(regular / polynomial.LC() ** order, s, root, order)
        terms += [size * _mode(root, k, t, discrete) for k, size in sizes]
    return sp.Add(*terms)


def _hurwitz(factor: sp.Expr, s: sp.Symbol, discrete: bool) -> list[sp.Expr]:
    """What must be positive for the roots to lie in the left half-plane, or for steps in the unit disc."""
    polynomial = sp.Poly(factor, s)
    if discrete and polynomial.degree() == 1:
        return [1 + side * polynomial.TC() / polynomial.LC() for side in (1, -1)]
    if discrete:
        polynomial = polynomial.transform(sp.Poly(1 + s, s), sp.Poly(1 - s, s))
    sizes = [c / polynomial.LC() for c in polynomial.all_coeffs()]
    upper, lower, column = sizes[::2], sizes[1::2], []
    while lower and lower[0] != 0:  # Routh's table; a row of zeros marks a lasting oscillation
        column.append(lower[0])
        ratio, padded = upper[0] / lower[0], [*lower[1:], 0]
        upper, lower = lower, [factored(a - ratio * b) for a, b in zip(upper[1:], padded, strict=False)]
    return column + ([sizes[-1]] if lower else [])


def final_value(transform: sp.Expr, s: sp.Symbol, discrete: bool) -> tuple[sp.Expr, list[sp.Expr]]:
    """The long-time average, and what must be positive for the other modes not to grow."""
    rest = factored(transform * (s - int(discrete)))
    gaps = (gap for factor in _poles(rest, s) for gap in _hurwitz(factor, s, discrete))
    return factored(rest.xreplace({s: sp.Integer(discrete)})), [gap for gap in gaps if gap != 0]


def evolved(
    goal: Goal, evolution: Evolution, steps: list[Step], *, bounded: bool = False
) -> Iterator[Candidate]:
    """The answer at the goal's horizon, after the `steps` that lead to the equations.

    Chances are `bounded`, so that their limit needs no condition.
    """
    horizon, discrete = goal.task.horizon, evolution.discrete
    if discrete and horizon.is_Integer and horizon <= _MOST_STEPS:
        yield Candidate((*steps, step(f"These are applied {horizon} times.")), evolution.after(int(horizon)))
        return
    s = fresh(goal, "z w" if discrete else "s q w")
    transform = resolvent = evolution.resolvent(s)
    said = "The Laplace transform over the time makes these algebraic. For the answer they give"
    if discrete:
        transform = factored(resolvent.xreplace({s: 1 / s}) / s)
        said = "The generating function over the time makes these algebraic. For the answer they give"
    steps = [*steps, step(said, line(f"F({s})", shown(transform), f"F({sp.latex(s)})"))]
    if horizon == sp.oo:
        value, gaps = final_value(resolvent, s, discrete)
        said = f"The pole at {s} = {int(discrete)} gives the limit of long times, if no other mode grows."
        yield Candidate((*steps, step(said)), value, provided=positive([] if bounded else gaps, goal.domains))
        return
    is_plain = horizon.is_Symbol and not transform.has(horizon)
    found = Transform(transform, s, horizon, discrete) if is_plain else None
    if (formula := inverse(resolvent, s, horizon, discrete, goal.domains)) is not None:
        yield Candidate(
            (*steps, step("Its partial fractions invert it, with a term for each pole.")), formula, found
        )
    yield Candidate(tuple(steps), transform=found)
