"""Chooses the form of a result that reads best: one fraction, a sum of terms, or hyperbolic functions."""

from collections.abc import Iterator
from itertools import islice, product

import sympy as sp

from derive.derivations.declared.continuous.signs import Signs

_MOST_ERFS, _MOST_CHOICES = (
    2,
    24,
)  # error functions that are tried in each form, and ways to scale the factors


def readable(expr: sp.Expr, signs: Signs) -> sp.Expr:
    """The shortest of a few forms of the expression."""
    algebra = signs.algebra
    expr = algebra.tidy(_upwards(expr, signs))
    forms = [expr, algebra.rationalized(expr), _hyperbolic(expr, signs), *_scaled(expr, signs)]
    for variant in (expr, *_with_other_erfs(expr)):
        terms = algebra.terms(variant, _is_transcendental)
        if not any(map(_has_sum_below, terms)):
            forms += [
                sp.Add(*(shape * coefficient for shape, coefficient in terms.items())),
                algebra.tidy(variant),
            ]
    return min((_polished(form, signs) for form in dict.fromkeys(forms)), key=sp.count_ops)


def _is_transcendental(generator: sp.Expr) -> bool:
    return not generator.as_base_exp()[1].is_Rational or generator.has(sp.Function, sp.Integral, sp.Sum)


def _has_sum_below(shape: sp.Expr) -> bool:
    return any(f.is_Pow and f.base.is_Add and f.exp.is_Integer for f in sp.Mul.make_args(shape))


def _upwards(expr: sp.Expr, signs: Signs) -> sp.Expr:
    """Turns round the integrals whose limits are in falling order at the sample."""

    def turned(integral: sp.Integral) -> sp.Expr:
        *inner, (z, low, high) = integral.limits
        falls = signs.value(low - high).is_positive and (low - high).free_symbols <= signs.point.keys()
        return -sp.Integral(integral.function, *inner, (z, high, low)) if falls else integral

    return expr.xreplace({integral: turned(integral) for integral in expr.atoms(sp.Integral)})


def _with_other_erfs(expr: sp.Expr) -> Iterator[sp.Expr]:
    if not expr.has(sp.erf, sp.erfc) or expr.has(sp.Integral, sp.Sum):
        return
    yield (plain := expr.replace(sp.erfc, lambda z: 1 - sp.erf(z)))
    calls = list(sp.ordered(plain.atoms(sp.erf)))
    for sides in product((1, -1), repeat=len(calls)) if len(calls) <= _MOST_ERFS else ():
        yield plain.xreplace(
            {c: side * (1 - sp.erfc(side * c.args[0])) for c, side in zip(calls, sides, strict=True)}
        )


def _scaled(expr: sp.Expr, signs: Signs) -> Iterator[sp.Expr]:
    """The fraction with each sum collected by its exponentials, and divided by one of them."""
    number, factors = signs.algebra.factors(expr)
    sums = [(signs.algebra.terms(f, _is_transcendental), k) for f, k in factors if f.is_Add and f.has(sp.exp)]
    rest = sp.Mul(number, *(f**k for f, k in factors if not (f.is_Add and f.has(sp.exp))))
    choices = [
        dict.fromkeys(shape.as_independent(sp.exp, as_Add=False)[1] for shape in terms) for terms, _ in sums
    ]
    for units in islice(product(*choices), _MOST_CHOICES) if sums else ():
        pairs = list(zip(sums, units, strict=True))
        parts = (
            sp.Add(*(c * _joined(shape / unit) for shape, c in terms.items())) ** k
            for (terms, k), unit in pairs
        )
        yield sp.Mul(_joined(rest * sp.Mul(*(unit**k for (_, k), unit in pairs))), *parts)


def _joined(product_: sp.Expr) -> sp.Expr:
    """The product with one power for each base."""
    powers: dict[sp.Expr, sp.Expr] = {}
    for base, exponent in (
        factor.as_base_exp() for factor in sp.Mul.make_args(product_) if not factor.is_Rational
    ):
        powers[base] = powers.get(base, 0) + exponent
    return sp.Mul(
        product_.as_coeff_Mul(rational=True)[0], *(base**exponent for base, exponent in powers.items())
    )


def _polished(expr: sp.Expr, signs: Signs) -> sp.Expr:
    """Joins powers and logarithms, and factors the exponents where that shortens them."""

    def changed(node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.exp):
            return sp.exp(min(node.exp, signs.algebra.rationalized(node.exp), key=sp.count_ops))
        pairs = [term.as_coeff_Mul() for term in node.args]
        if all(abs(size) == 1 and isinstance(rest, sp.log) for size, rest in pairs):
            return sp.log(sp.Mul(*(rest.args[0] ** size for size, rest in pairs)))
        return node

    expr = expr.replace(lambda node: node.is_Mul and sum(f.is_Pow for f in node.args) > 1, _joined)
    return expr.replace(lambda node: node.is_Add or isinstance(node, sp.exp), changed)


def _hyperbolic(expr: sp.Expr, signs: Signs) -> sp.Expr:
    """Writes a factor exp(2z) ± 1 as exp(z) times a cosh or a sinh, and joins sinh·cosh to one sinh."""
    rest, factors = signs.algebra.factors(expr)
    waves: dict[tuple[type, sp.Expr], int] = {}
    for factor, power in factors:
        pairs = [term.as_coeff_Mul() for term in sp.Add.make_args(factor)]
        if len(pairs) == 2 and all(abs(c) == 1 and (e == 1 or isinstance(e, sp.exp)) for c, e in pairs):
            (size, one), (other, two) = ((c, e.exp if e != 1 else sp.S.Zero) for c, e in pairs)
            z = signs.algebra.rationalized((one - two) / 2)
            waves[sp.cosh if size == other else sp.sinh, z] = power
            rest *= (2 * size * sp.exp((one + two) / 2)) ** power
        else:
            rest *= factor**power
    for kind, z in sorted(waves, key=lambda wave: abs(wave[1].as_coeff_Mul()[0])):
        if kind is sp.cosh and (power := waves[kind, z]) and waves.get((sp.sinh, z)) == power:
            doubled = waves.get((sp.sinh, 2 * z), 0) + power
            waves |= {(sp.cosh, z): 0, (sp.sinh, z): 0, (sp.sinh, 2 * z): doubled}
            rest /= 2 ** sp.Integer(power)
    return signs.algebra.tidy(rest) * sp.Mul(*(kind(z) ** power for (kind, z), power in waves.items()))
