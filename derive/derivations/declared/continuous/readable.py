"""Chooses the form of a result that reads best: one fraction, a sum of terms, or hyperbolic functions."""

import sympy as sp

from derive.derivations.declared.continuous.signs import Signs


def readable(expr: sp.Expr, signs: Signs) -> sp.Expr:
    """The shortest of a few forms of the expression."""
    algebra = signs.algebra
    forms = [algebra.tidy(expr), algebra.rationalized(expr), _hyperbolic(expr, signs)]
    if not (terms := algebra.terms(expr, _is_transcendental)) or not any(map(_has_sum_below, terms)):
        forms.append(sp.Add(*(shape * coefficient for shape, coefficient in terms.items())))
    if expr.has(sp.erfc):
        terms = algebra.terms(expr.replace(sp.erfc, lambda z: 1 - sp.erf(z)), _is_transcendental)
        forms.append(sp.Add(*(shape * coefficient for shape, coefficient in terms.items())))
    return min((_one_logarithm(form, signs) for form in forms), key=sp.count_ops)


def _is_transcendental(generator: sp.Expr) -> bool:
    return not generator.as_base_exp()[1].is_Rational or generator.has(sp.Function, sp.Integral, sp.Sum)


def _has_sum_below(shape: sp.Expr) -> bool:
    return any(
        factor.is_Pow and factor.base.is_Add and factor.exp.is_Integer for factor in sp.Mul.make_args(shape)
    )


def _one_logarithm(expr: sp.Expr, signs: Signs) -> sp.Expr:
    def joined(terms: sp.Add) -> sp.Expr:
        pairs = [term.as_coeff_Mul() for term in terms.args]
        if all(abs(size) == 1 and isinstance(rest, sp.log) for size, rest in pairs):
            return sp.log(sp.Mul(*(rest.args[0] ** size for size, rest in pairs)))
        return terms

    return expr.replace(lambda node: node.is_Add, joined)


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
            waves |= {
                (sp.cosh, z): 0,
                (sp.sinh, z): 0,
                (sp.sinh, 2 * z): waves.get((sp.sinh, 2 * z), 0) + power,
            }
            rest /= 2 ** sp.Integer(power)
    return signs.algebra.tidy(rest) * sp.Mul(*(kind(z) ** power for (kind, z), power in waves.items()))
