"""Inverts the Laplace transforms of constant coefficients, by partial fractions and a table of pairs.

With q = √(s + β), a term exp(-aq)/(q + h) gives a Gaussian and an erfc, and derivatives in a and h give the
other powers. A denominator 1 ± exp(-aq) is expanded into the series of images. A product of two roots gives
Bessel functions. Anything else, such as two roots in an exponent, is left as a transform.
"""

from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.continuous.integrals import bound_variable, coefficients, partial_fractions
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.signs import Signs
from derive.errors import NotApplicable

_UNKNOWN = "the transform is not in the table"


class Inverse(NamedTuple):
    """The `function` of the time, and a sentence on how it was found."""

    function: sp.Expr
    sentence: str


def inverse(transform: sp.Expr, s: sp.Symbol, t: sp.Symbol, signs: Signs) -> Inverse:
    """The function of t > 0 that has this transform. The sample has a value for t."""
    powers = (p for p in transform.atoms(sp.Pow) if p.base.has(s) and not p.exp.is_Integer)
    shifts = {}
    for power in sp.ordered(powers):
        if len(terms := coefficients(power.base, s, signs) or []) != 2 or not (2 * power.exp).is_Integer:
            raise NotApplicable(_UNKNOWN)
        shifts[power] = signs.algebra.tidy(terms[0] / terms[1]), terms[1]
    roots = {beta: sp.Dummy("q", positive=True) for beta, _ in shifts.values()}
    signs.point |= {q: sp.sqrt(signs.point[s] + beta.xreplace(signs.point)) for beta, q in roots.items()}
    bare = transform.xreplace(
        {p: size**p.exp * roots[beta] ** (2 * p.exp) for p, (beta, size) in shifts.items()}
    )
    match list(roots.items()):
        case []:
            return Inverse(_of_poles(transform, s, t, signs), "Each of its poles gives an exponential.")
        case [(beta, q)]:
            return _of_one_root(bare.xreplace({s: q**2 - beta}), q, beta, t, signs)
        case [_, _]:
            said = "A product of two roots is the transform of a Bessel function I₀, and the rest follows from that."
            return Inverse(_of_two_roots(bare, s, roots, t, signs), said)
    raise NotApplicable(_UNKNOWN)


def _delays(expr: sp.Expr, q: sp.Symbol, signs: Signs) -> list[tuple[sp.Expr, sp.Expr]]:
    """The pairs (a, R), where R is a rational function, such that the expression is Σ R·exp(-aq)."""
    found = []
    for shape, fraction in signs.algebra.terms(expr, lambda part: part != q and part.has(q)).items():
        delay = sp.S.Zero
        for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(shape) if factor != 1):
            if base.has(q) or len(terms := coefficients(exponent, q, signs) or []) != 2:
                raise NotApplicable(_UNKNOWN)
            delay, fraction = delay - terms[1] * sp.log(base), fraction * base ** terms[0]
        found.append((signs.algebra.tidy(delay), fraction))
    return found


def _of_poles(expr: sp.Expr, s: sp.Symbol, t: sp.Symbol, signs: Signs) -> sp.Expr:
    terms = []
    for delay, fraction in _delays(expr, s, signs):
        if signs(delay) < 0:
            raise NotApplicable(_UNKNOWN)
        for (pole, k), c in partial_fractions(fraction, s, signs)[1].items() if signs(t - delay) > 0 else ():
            terms.append(_wave(c, pole, t - delay, signs) * (t - delay) ** (k - 1) / sp.factorial(k - 1))
    return sp.Add(*terms)


def _wave(size: sp.Expr, rate: sp.Expr, t: sp.Expr, signs: Signs) -> sp.Expr:
    """The real part of size·exp(rate·t). The imaginary parts of conjugate poles cancel."""
    if signs.value(rate).is_real:
        return size * sp.exp(rate * t)
    (p, q), (a, b) = signs.algebra.parts(size), signs.algebra.parts(rate)
    return sp.exp(a * t) * (p * sp.cos(b * t) - q * sp.sin(b * t))


def _of_one_root(expr: sp.Expr, q: sp.Symbol, beta: sp.Expr, t: sp.Symbol, signs: Signs) -> Inverse:
    said = "Partial fractions in the root q leave terms exp(-aq)/(q + h), which give Gaussians and erfc."
    echoes = [
        (f, -k) for f, k in signs.algebra.factors(expr)[1] if k < 0 and f.is_Add and not f.is_polynomial(q)
    ]
    if not echoes:
        return Inverse(_of_delays(_delays(expr, q, signs), q, beta, t, signs), said)
    order, bottom = max(k for _, k in echoes), sp.Mul(*(factor for factor, _ in echoes))
    terms = sorted(_delays(bottom, q, signs), key=lambda term: signs.value(term[0]))
    if len(terms) != 2 or (ratio := signs.algebra.tidy(-terms[1][1] / terms[0][1])).has(q):
        raise NotApplicable(_UNKNOWN)
    period, used = terms[1][0] - terms[0][0], {symbol.name for symbol in signs.point}
    n = sp.Symbol(
        next(name for name in ("n", "m", "j", "n_") if name not in used), integer=True, nonnegative=True
    )
    first = _delays(expr * (1 - ratio * sp.exp(-period * q)) ** order, q, signs)
    signs(period)
    images = sp.expand_func(sp.binomial(n + order - 1, order - 1)) * ratio**n
    term = _of_delays(first, q, beta, t, signs, n * period)
    said += " The denominator is expanded as a geometric series, whose terms are the images in the two walls."
    return Inverse(sp.Sum(images * readable(term, signs), (n, 0, sp.oo)), said)


def _of_delays(
    terms: list[tuple[sp.Expr, sp.Expr]],
    q: sp.Symbol,
    beta: sp.Expr,
    t: sp.Symbol,
    signs: Signs,
    further: sp.Expr = sp.S.Zero,
) -> sp.Expr:
    a, h = sp.Dummy(real=True), sp.Dummy(real=True)
    gaussian = sp.exp(-(a**2) / (4 * t)) / sp.sqrt(sp.pi * t)  # the inverse of exp(-aq)/q
    simple = gaussian - h * sp.exp(a * h + h**2 * t) * sp.erfc(a / (2 * sp.sqrt(t)) + h * sp.sqrt(t))
    total = []
    for delay, fraction in terms:
        polynomial, parts = partial_fractions(fraction, q, signs)
        if signs.peek(delay) < 0 or not all(signs.value(pole).is_real for pole, _ in parts):
            raise NotApplicable(_UNKNOWN)
        for k, c in enumerate(polynomial):
            total.append(c * (-1) ** (k + 1) * gaussian.diff(a, k + 1).xreplace({a: delay + further}))
        for (pole, k), c in parts.items():
            pair = (-1) ** (k - 1) * simple.diff(h, k - 1) / sp.factorial(k - 1)
            total.append(c * pair.xreplace({a: delay + further, h: -pole}))
    return sp.exp(-beta * t) * sp.Add(*total)


def _of_two_roots(
    expr: sp.Expr, s: sp.Symbol, roots: dict[sp.Expr, sp.Symbol], t: sp.Symbol, signs: Signs
) -> sp.Expr:
    """Splits the transform by its parity in each root. The part that is odd in both has Bessel functions."""
    (first, p), (second, q) = roots.items()
    if not expr.is_rational_function(s, p, q):
        raise NotApplicable(_UNKNOWN)

    def part(i: int, j: int) -> sp.Expr:
        flipped = (a**i * b**j * expr.xreplace({p: a * p, q: b * q}) for a in (1, -1) for b in (1, -1))
        even = signs.algebra.tidy(sp.Add(*flipped) * p**i * q**j / 4)
        return signs.algebra.tidy(even.xreplace({p: sp.sqrt(s + first), q: sp.sqrt(s + second)}))

    total = _of_poles(part(0, 0), s, t, signs)
    for single, root, beta in ((part(1, 0), p, first), (part(0, 1), q, second)):
        total += _of_one_root(single.xreplace({s: root**2 - beta}) / root, root, beta, t, signs).function
    a, b = sp.Dummy(real=True), sp.Dummy(real=True)
    decay, z = sp.exp(-(a + b) * t / 2), (b - a) * t / 2
    kernel = (decay * sp.besseli(0, z)).xreplace({a: first, b: second})  # the inverse of 1/√((s + a)(s + b))
    polynomial, parts = partial_fractions(part(1, 1), s, signs)
    total += sp.Add(*(c * kernel.diff(t, k) for k, c in enumerate(polynomial)))
    for (pole, k), c in parts.items():
        own = [pair for pair in ((first, second), (second, first)) if signs.algebra.is_zero(pole + pair[0])]
        if own:
            pair = (t * decay * (sp.besseli(0, z) + sp.besseli(1, z))).diff(a, k - 1) / sp.rf(
                1 - k - sp.S.Half, k - 1
            )
            total += c * pair.xreplace({a: own[0][0], b: own[0][1]})
        else:
            y = bound_variable(kernel, signs)
            memory = (t - y) ** (k - 1) * sp.exp(pole * (t - y)) / sp.factorial(k - 1)
            total += c * sp.Integral(memory * kernel.xreplace({t: y}), (y, 0, t))
    return total.replace(lambda node: isinstance(node, sp.besseli) and node.order > 1, sp.expand_func)
