"""A function at long times, or a sequence at large n, as the sum of what its transform's singularities add.

A singularity of a Laplace transform at s contributes exp(st), and one of a generating function at z
contributes z^-n, times the series that `transfer` makes of the local expansion. The singularities are taken
by decreasing rate of growth. A pole adds finitely many terms, and the next one follows. A branch point adds
an endless series, which hides all that decays faster. This is Darboux's method; see Flajolet and Sedgewick,
Analytic Combinatorics, chapters IV and VI.

It fails at an essential singularity, with endlessly many singularities of one rate, and if the order of the
rates depends on the parameters.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import sympy as sp
from mpmath import mp

from derive.asymptotics import exact_places
from derive.asymptotics.coefficients import sample_values, tidy
from derive.asymptotics.exact_places import as_float, closed_place, number, real_and_imaginary, settled_sign
from derive.asymptotics.expander import Expander
from derive.asymptotics.monomials import Monomial, power
from derive.asymptotics.series import Series, Term, X, with_enough_terms
from derive.asymptotics.singular_points import (
    PLACE_BITS,
    SingularPoint,
    coincide,
    critical_points,
    principal_part,
    singular_points,
)
from derive.asymptotics.transfer import coefficient_series
from derive.errors import Undecided
from derive.evaluation.evaluate import Point, evaluate, to_number
from derive.numerics import balls
from derive.numerics.balls import Real
from derive.numerics.symbolic_work import within_calls
from derive.special.implicit_root import implicit_root

EXTRA_DEPTH = 10  # the most that is added to the depth of a local expansion; each further term is costly
_BEYOND = power(-8)  # stands for a remainder that is exponentially smaller, at a rate that is not known
_TIE = 1e-40  # rates that differ by less than this part of their size are equal
_ENDLESS = 6  # so many zeros of one transcendental function with equal rates are taken for an endless row
_STRETCH = 12  # the factor by which each parameter is moved, up and down, before the search is repeated
_LONGEST = 40  # operations in the exact amplitude of a wave; a longer one is shown in floats
_LONGEST_PLACE = 9  # and in a complex place that is expanded about exactly; powers of a longer one swell
_CALLS = 10_000_000  # for the series of one group of singularities
_DEPENDS = "which singularity dominates depends on {}; give values"


def _rationalised(c: sp.Expr) -> sp.Expr:
    """A number without square roots in its denominator."""
    return sp.expand(sp.radsimp(c)) if c.is_number and c.is_algebraic else c


@dataclass(frozen=True)
class Transform:
    """A Laplace transform in `s` or, if `discrete`, a generating function."""

    expr: sp.Expr
    s: sp.Symbol
    discrete: bool = False
    hints: tuple[sp.Expr, ...] = ()  # candidates for the exact places of singularities
    roots: Point = field(default_factory=dict)  # the implicit roots that symbols in the series stand for

    @property
    def parameters(self) -> set[sp.Symbol]:
        """Its other symbols."""
        return self.expr.free_symbols - {self.s}

    def rate(self, place: Real) -> Real:
        """The exponential rate of growth of what a singularity at this place contributes."""
        with balls.workprec(PLACE_BITS):
            return -mp.log(abs(place)) if self.discrete else place.real

    def exact_rate(self, place: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The same as a formula, and the angular frequency."""
        real, imaginary = (place, sp.S.Zero) if not place.has(sp.I, sp.Pow) else real_and_imaginary(place)
        if not self.discrete:
            return real, imaginary
        if imaginary == 0:
            side = -1 if number(real.xreplace(self.roots), sample_values(self.parameters)) < 0 else 1
            return sp.log(_rationalised(side / real)), sp.pi * (1 - side) / 2
        angle = exact_places.simple_angle(number(place, {})) if place.is_number else None
        angle = sp.atan2(imaginary, real) if angle is None else angle
        angle = as_float(number(angle, {})) if angle.has(sp.Float) and angle.is_number else angle
        return -sp.log(sp.simplify(real**2 + imaginary**2)) / 2, -angle

    def groups(self, point: Point) -> list[list[SingularPoint]]:
        """The singularities, in groups of one rate, by decreasing rate."""
        found: list[list[SingularPoint]] = []
        for each in sorted(singular_points(self.expr, self.s, point), key=lambda p: self.rate(p.place))[::-1]:
            before = found[-1][0].place if found else None
            size = 1 if self.discrete else abs(each.place)
            if before is None or self.rate(before) - self.rate(each.place) > _TIE * size:
                found.append([])
            found[-1].append(each)
        return found

    def values(self, point: Point) -> Point:
        """The point, with the values that the implicit roots have there."""
        return point | {x: sp.Rational(as_float(number(root, point))) for x, root in self.roots.items()}


def _place(transform: Transform, singular: SingularPoint, point: Point) -> sp.Expr:
    """The place as a closed form, a float, or a symbol that stands for an implicit root."""
    if (closed := closed_place(singular, transform.s, point, transform.hints)) is not None:
        return closed
    if singular.critical.free_symbols == {transform.s}:
        return as_float(singular.place)
    if (root := exact_places.implicit_place(singular, transform.expr, transform.s, point)) is None:
        raise Undecided(f"a zero of {singular.critical} has no closed form; give the other symbols values")
    transform.roots[symbol := sp.Dummy("root", real=True)] = root
    return symbol


def _require_dominant(transform: Transform, places: list[sp.Expr], rest: list[SingularPoint]) -> None:
    """Raises Undecided if, at other values of the parameters, one of the `rest` catches up with `places`."""
    point, names = sample_values(transform.parameters), ", ".join(sorted(map(str, transform.parameters)))
    last, s = places[-1].xreplace(transform.roots), transform.s
    searched = last.has(implicit_root) or not all(p.critical.is_polynomial(s) for p in rest)
    searched |= any(p.exp.free_symbols for p in transform.expr.atoms(sp.Pow))
    # Of an endless row of zeros, the first is the one to beat.
    rivals = [
        p
        for j, p in enumerate(rest)
        if p.critical.is_polynomial(s) or p.critical not in dict(rest[:j]).values()
    ]
    for rival in rivals:
        if (closed := closed_place(rival, s, point)) is None:
            searched = True
        elif not last.has(implicit_root):
            gap = abs(closed) - abs(last) if transform.discrete else last - closed
            if settled_sign(gap.xreplace({x: sp.Rational(x) for x in gap.atoms(sp.Float)})) != 1:
                raise Undecided(_DEPENDS.format(names))
    for symbol in sorted(transform.parameters, key=str) if searched else ():
        for factor in (_STRETCH, sp.Rational(1, _STRETCH))[: 1 if symbol.is_integer else 2]:
            moved = point | {symbol: point[symbol] * factor}
            try:
                rate = transform.rate(to_number(evaluate(last, moved, bits=96), 96))
            except Undecided:
                raise Undecided(_DEPENDS.format(names)) from None
            rates = [transform.rate(p.place) for p in singular_points(transform.expr, s, moved)]
            if sum(other - rate >= -1e-20 * abs(rate) for other in rates) > len(places):
                raise Undecided(_DEPENDS.format(names))


def _singular_part(transform: Transform, singular: SingularPoint, point: Point) -> sp.Expr:
    """The terms of the transform that can be singular at this place."""

    def touches(term: sp.Expr) -> bool:
        return any(coincide(singular.place, z) for z, _ in critical_points(term, transform.s, point))

    return sp.Add(*filter(touches, sp.Add.make_args(transform.expr)))


def _local_series(transform: Transform, singular: SingularPoint, place: sp.Expr, depth: int) -> Series:
    """The transform near the place, in x = 1/(s - place) or 1/(1 - z/place); at a pole, what grows."""
    s, point = transform.s, sample_values(transform.parameters)
    part = _singular_part(transform, singular, point)
    numerical = part.free_symbols == {s}
    if numerical and singular.place.imag and (place.has(sp.cos) or sp.count_ops(place) > _LONGEST_PLACE):
        place = as_float(singular.place)
    step = -place if transform.discrete else 1
    poles, moved = principal_part(part, s, point, singular.place), part.xreplace({s: place + step / X})
    if place in transform.roots:
        if poles is None or len(poles) > 1:
            raise Undecided(
                f"a zero of {singular.critical} has no closed form; give the other symbols values"
            )
        above, below = part.as_numer_denom()
        return Series(((power(1), (above / below.diff(s)).xreplace({s: place}) / step),), None, depth)
    if poles is None:
        local = Expander(depth)(moved)
        if any(m and m.inside for m in (local.error, *dict(local.terms))):
            raise Undecided(
                f"the singularity at {place} is essential; only powers and logarithms are covered"
            )
        return local
    if not (numerical and place.has(sp.Float)):
        try:
            local = with_enough_terms(lambda d: Series(Expander(d)(moved).split()[0], None, d), len(poles))
            if local.size == power(len(poles)) or not numerical:
                return replace(local, depth=max(depth, len(poles)))
        except Undecided:
            if not numerical:
                raise
    terms = [(power(k), as_float(c), sp.expand(sp.S(step) ** -k)) for k, c in enumerate(poles, 1)]
    return Series.of(terms, None, max(depth, len(poles)))


def _wave(c: sp.Expr, angle: sp.Expr) -> sp.Expr:
    """The real part of c·exp(i·angle): with a phase if that is a simple part of π, and in floats if long."""
    if c.is_number and not c.has(sp.Float):
        value = number(c, {})
        if (phase := exact_places.simple_angle(value)) is not None and not (2 * phase / sp.pi).is_Integer:
            size = tidy(sp.sqrt(sp.expand(c * sp.conjugate(c), complex=True)))
            if sp.count_ops(size) <= _LONGEST:
                return size * sp.cos(angle + phase, evaluate=False)
        if sp.count_ops(sp.expand_complex(c)) > _LONGEST:
            c = as_float(value)
    a, b = real_and_imaginary(c)
    if c.is_number and c.has(sp.Float):
        a, b = (exact_places.simple_fraction(part, abs(a) + abs(b)) for part in (a, b))
    return a * sp.cos(angle) - b * sp.sin(angle)


def _contribution(transform: Transform, singular: SingularPoint, place: sp.Expr, depth: int) -> Series:
    """What a singularity and its mirror image add, without their common exponential growth."""
    series = coefficient_series(_local_series(transform, singular, place, depth), discrete=transform.discrete)
    angle = transform.exact_rate(place)[1] * X

    def real(c: sp.Expr) -> sp.Expr:
        if not singular.place.imag:
            c = _rationalised(real_and_imaginary(c)[0] if c.has(sp.I) else c)
            return c * (sp.S.NegativeOne**X if angle else 1)
        return 2 * _wave(c, angle)

    if place in transform.roots and not angle:
        return series  # multiplying the residue out would only lengthen it
    return series.mapped(real)


def _group_series(transform: Transform, members: list[tuple[SingularPoint, sp.Expr]], depth: int) -> Series:
    first, *others = (_contribution(transform, singular, place, depth) for singular, place in members)
    return sum(others, first)


def _parts(transform: Transform, count: int) -> Iterator[Series]:
    """What each group of singularities adds, until there are `count` terms."""
    point, places = sample_values(transform.parameters), list[sp.Expr]()
    groups = transform.groups(point)
    for index, group in enumerate(groups):
        if (
            sum(not p.critical.is_polynomial(transform.s) for p in group) >= _ENDLESS
            and not transform.discrete
        ):
            raise Undecided(
                "endlessly many singularities lie on one vertical line, as for a periodic function"
            )
        members = [(singular, _place(transform, singular, point)) for singular in group]
        places += [place for _, place in members]
        if transform.parameters:
            _require_dominant(transform, places, [p for later in groups[index + 1 :] for p in later])
        at_depth = partial(_group_series, transform, members)
        series = within_calls(partial(with_enough_terms, at_depth, count, EXTRA_DEPTH), _CALLS)
        rate = sp.expand(min((transform.exact_rate(place)[0] for _, place in members), key=sp.count_ops))
        negligible = rate.is_zero or (rate.has(sp.Float) and rate.is_number and abs(rate) < _TIE**2)
        growth = Monomial(inside=() if negligible else ((power(1), rate),))
        yield Series(
            tuple((m * growth, c) for m, c in series.terms), series.error and series.error * growth, count
        )
        if (count := count - len(series.terms)) <= 0 and index + 1 < len(groups):
            raise Undecided("further singularities are not needed")


def _is_elementary(term: sp.Expr, s: sp.Symbol) -> bool:
    """Whether the singularities make up the whole term: it is rational, or a power or logarithm of s - a."""
    if term.is_rational_function(s):
        return True
    bases = {factor.as_base_exp()[0] for factor in sp.Mul.make_args(term) if factor.has(s)}
    inner = {base.args[0] if isinstance(base, sp.log) else base for base in bases}
    return len(inner) == 1 and not inner.pop().diff(s).has(s) and not term.has(sp.exp)


def singular_series(transform: Transform, count: int) -> Series:
    """The series in the time or the index x, with `count` terms if there are so many."""
    terms: list[Term] = []
    complete = all(_is_elementary(term, transform.s) for term in sp.Add.make_args(transform.expr))
    try:
        for part in _parts(transform, count):
            terms += part.terms
            if part.error and terms:
                return Series(tuple(terms), part.error, count)
            if part.error:
                raise Undecided("no singular term was found at the dominant singularity")
    except Undecided:
        if not terms:
            raise
        complete = False
    if not terms:
        raise Undecided("no singularity was found, so the decay may be faster than any exponential")
    return Series(tuple(terms), None if complete else terms[-1][0] * _BEYOND, count)
