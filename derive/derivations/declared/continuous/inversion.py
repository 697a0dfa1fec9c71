"""Inverts the Laplace transforms of constant coefficients, by partial fractions and a table of pairs.

With q = √(s + β), a term exp(-aq)/(q + h) gives a Gaussian and an erfc, and derivatives in a and h give the
other powers. A denominator 1 ± exp(-aq) is expanded into the series of images. A product of two roots gives
Bessel functions. That covers run-and-tumble motion, whose front brings a delay. Anything else is left as a
transform.
"""

from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.continuous.integrals import bound_variable
from derive.derivations.declared.continuous.polynomials import coefficients, partial_fractions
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
            said = "A product of two roots gives the Bessel function I₀, and the rest follows from that."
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
    said = "Partial fractions in its root, q, leave terms exp(-aq)/(q + h), which give Gaussians and erfc."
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
    """Splits each term R·exp(-apq) by its parity in the roots p and q. Those odd in both give I₀."""
    (first, p), (second, q) = roots.items()
    product, total = sp.Dummy(positive=True), sp.S.Zero

    def part(fraction: sp.Expr, i: int, j: int) -> sp.Expr:
        flipped = (a**i * b**j * fraction.xreplace({p: a * p, q: b * q}) for a in (1, -1) for b in (1, -1))
        even = signs.algebra.tidy(sp.Add(*flipped) * p**i * q**j / 4)
        return signs.algebra.tidy(even.xreplace({p: sp.sqrt(s + first), q: sp.sqrt(s + second)}))

    waves = {e: sp.exp(e.exp.xreplace({p: product / q})) for e in expr.atoms(sp.exp)}
    for delay, fraction in _delays(expr.xreplace(waves), product, signs):
        if delay.has(s, p, q) or not fraction.is_rational_function(s, p, q) or signs(delay) < 0:
            raise NotApplicable(_UNKNOWN)
        singles = (part(fraction, 1, 0), p, first), (part(fraction, 0, 1), q, second)
        if delay != 0 and any(single != 0 for single, _, _ in singles):
            raise NotApplicable(_UNKNOWN)
        for single, root, beta in singles:
            total += _of_one_root(single.xreplace({s: root**2 - beta}) / root, root, beta, t, signs).function
        if signs(t - delay) > 0:
            total += _of_front(
                part(fraction, 0, 0), part(fraction, 1, 1), delay, (first, second), s, t, signs
            )
    return total.replace(lambda node: isinstance(node, sp.besseli) and node.order > 1, sp.expand_func)


def _of_front(
    even: sp.Expr,
    odd: sp.Expr,
    delay: sp.Expr,
    shifts: tuple[sp.Expr, sp.Expr],
    s: sp.Symbol,
    t: sp.Symbol,
    signs: Signs,
) -> sp.Expr:
    """The inverse of (even + odd/R)·exp(-delay·R) after the delay, where R² = (s + a)(s + b)."""
    a, b, lag = (sp.Dummy(real=True) for _ in range(3))
    named, decay = {a: shifts[0], b: shifts[1], lag: delay}, sp.exp(-(a + b) * t / 2)
    if delay == 0:
        z = (b - a) * t / 2
        kernel, total = decay * sp.besseli(0, z), _of_poles(even, s, t, signs)
        pairs = [(odd, kernel, sp.S.Zero)]
    else:  # the second kernel is the inverse of exp(-delay·R), but for a δ at the front
        kernel, total = decay * sp.besseli(0, (b - a) * sp.sqrt(t**2 - lag**2) / 2), sp.S.Zero
        pairs = [(odd, kernel, sp.S.Zero), (even, -kernel.diff(lag), decay.xreplace({t: lag}))]
    for fraction, function, front in pairs:
        polynomial, parts = partial_fractions(fraction, s, signs)
        total += sp.Add(*(c * function.diff(t, k) for k, c in enumerate(polynomial))).xreplace(named)
        for (pole, k), c in parts.items():
            own = [pair for pair in (shifts, shifts[::-1]) if signs.algebra.is_zero(pole + pair[0])]
            if own and delay == 0:
                pair = (t * decay * (sp.besseli(0, z) + sp.besseli(1, z))).diff(a, k - 1)
                total += c * pair.xreplace({a: own[0][0], b: own[0][1]}) / sp.rf(sp.S.Half - k, k - 1)
                continue
            y = bound_variable(function, signs)
            memory = (t - y) ** (k - 1) * sp.exp(pole * (t - y)) / sp.factorial(k - 1)
            integrand = signs.algebra.tidy((memory * function.xreplace({t: y})).xreplace(named))
            total += c * (
                sp.Integral(integrand, (y, delay, t)) + (front * memory).xreplace({y: lag}).xreplace(named)
            )
    return total


def coefficient(series: sp.Expr, z: sp.Symbol, n: sp.Expr, signs: Signs) -> Inverse:
    """The coefficient of zⁿ in a rational function of z and √(1 - z), by partial fractions."""
    q, total = sp.Dummy(positive=True), sp.S.Zero
    bare = series.xreplace({e: q ** (2 * e.exp) for e in series.atoms(sp.Pow) if e.base == 1 - z})
    if not bare.is_rational_function(z, q):
        raise NotApplicable(_UNKNOWN)
    for half in (0, 1):
        even = (bare + (-1) ** half * bare.xreplace({q: -q})) * q**half / 2
        polynomial, parts = partial_fractions(
            signs.algebra.tidy(even).xreplace({q: sp.sqrt(1 - z)}), z, signs
        )
        terms = [(c, sp.S.Zero, -k) for k, c in enumerate(polynomial)]
        for c, pole, k in [*terms, *((c, *key) for key, c in parts.items())]:
            if pole == 0 and half:
                total += c * sp.binomial(2 * (n + k), n + k) / 4 ** (n + k)
            elif pole == 0:
                total += c * sp.KroneckerDelta(n, -k) if k <= 0 and not (n + k).is_positive else 0
            elif not half:
                total += c * (-pole) ** -k * sp.expand_func(sp.binomial(n + k - 1, k - 1)) / pole**n
            elif pole == 1:
                total += (
                    c
                    * (-1) ** k
                    * sp.rf(n + sp.S.Half, k)
                    / sp.rf(sp.S.Half, k)
                    * sp.binomial(2 * n, n)
                    / 4**n
                )
            else:
                raise NotApplicable(_UNKNOWN)
    return Inverse(total, "After partial fractions, each term is a binomial series.")
