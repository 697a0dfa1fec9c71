"""Turns what a technique finds into the formula that a reader would write. The numbers test it afterwards."""

from collections.abc import Callable, Iterator, Mapping

import sympy as sp

from derive.derivations.declared.rational import factored
from derive.language.scope import substitute
from derive.models.terms import Indicator, as_formula
from derive.numerics.symbolic_work import if_possible

_CALLS = 300_000  # for one rewriting
_HELD = sp.Integral, sp.Sum, sp.Product


def _by_cases(expr: sp.Expr) -> sp.Expr:
    """A formula that tests one symbol against several numbers, as a table of those cases."""
    tests = [term.args[0] for term in expr.atoms(Indicator)]
    symbols = set().union(*(test.free_symbols for test in tests))
    if len(symbols) != 1 or expr.has(*_HELD) or not all(isinstance(test, sp.Eq) for test in tests):
        return as_formula(expr)
    (x,) = symbols
    levels = {test: root for test in tests for root in sp.solve(test, x)}

    def case(level: sp.Expr | None) -> sp.Expr:
        decided = expr.xreplace({Indicator(test): sp.Integer(levels.get(test, x) == level) for test in tests})
        return factored(decided if level is None else decided.xreplace({x: level}))

    return sp.Piecewise(
        *((case(level), sp.Eq(x, level)) for level in sorted(set(levels.values()))), (case(None), True)
    )


def _oriented(expr: sp.Expr, sample: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The expression with each sum that is a factor made positive at the sample: 1/(b - a), not -1/(a - b)."""

    def is_negative(base: sp.Expr) -> bool:
        return base.is_Add and not base.has(*_HELD) and bool(substitute(base, sample).evalf().is_negative)

    def turned(product: sp.Expr) -> sp.Expr:
        parts = []
        for factor in sp.Mul.make_args(product):
            base, power = factor.as_base_exp()
            parts += [(-1) ** power, (-base) ** power] if power.is_Integer and is_negative(base) else [factor]
        return sp.Mul(*parts)

    return expr.replace(lambda node: node.is_Mul or node.is_Pow, turned, simultaneous=False)


def _collected(expr: sp.Expr) -> sp.Expr:
    """One term for each transcendental factor, with its rational coefficient factored."""
    terms: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(expr, deep=False)):
        parts = sp.sift(
            sp.Mul.make_args(term), lambda factor: bool(factor.is_rational_function()), binary=True
        )
        key = sp.Mul(*parts[1])
        terms[key] = terms.get(key, sp.S.Zero) + sp.Mul(*parts[0])
    sizes = {key: factored(size) for key, size in terms.items()}
    return sp.Add(*(size * key for key, size in sizes.items()))


def _relaxing(expr: sp.Expr) -> sp.Expr:
    """A sum with each pair of terms c - c·exp(x) as one, c·(1 - exp(x))."""
    terms = list(sp.Add.make_args(expr))
    for term in [term for term in terms if term.has(sp.exp)]:
        size, decay = term.as_independent(sp.exp, as_Add=False)
        if (partner := next((other for other in terms if factored(other + size) == 0), None)) is not None:
            terms = [other for other in terms if other not in (term, partner)] + [partner * (1 - decay)]
    return sp.Add(*terms)


def _decaying(expr: sp.Expr) -> sp.Expr:
    """The factored form, with exponentials that stand outside of a sum taken into it."""
    outside, rest = sp.sift(sp.Mul.make_args(factored(expr)), lambda f: isinstance(f, sp.exp), binary=True)
    if outside and (sums := [factor for factor in rest if factor.is_Add and factor.has(sp.exp)]):
        inside = sp.Add(*(sp.powsimp(sp.Mul(term, *outside), combine="exp") for term in sums[0].args))
        return sp.Mul(*(inside if factor == sums[0] else factor for factor in rest))
    return sp.Mul(*outside, *rest)


def _joined(expr: sp.Expr) -> sp.Expr:
    """The expression with each product of exponentials as one, and each exponent factored."""
    expr = sp.powsimp(expr, combine="exp")
    return expr.replace(sp.exp, lambda x: sp.exp(min(x, sp.factor_terms(x), factored(x), key=sp.count_ops)))


def _rewritings(expr: sp.Expr) -> Iterator[Callable[[sp.Expr], sp.Expr]]:
    yield from (_relaxing, _decaying, _collected, sp.factor_terms)
    if expr.has(sp.gamma, sp.factorial, sp.binomial):
        yield from (sp.gammasimp, sp.combsimp)
    if expr.has(sp.sin, sp.cos, sp.sinh, sp.cosh):
        yield sp.trigsimp


def _real(expr: sp.Expr) -> sp.Expr:
    """A real expression that is written with i, in sines and cosines."""
    turned = expr.replace(sp.exp, lambda x: sp.exp(sp.re(x)) * (sp.cos(sp.im(x)) + sp.I * sp.sin(sp.im(x))))
    turned = turned.replace(lambda node: node.is_Add and node.has(sp.I), sp.expand_mul)
    return sp.re(sp.expand(turned)) if turned.has(sp.I) else turned


def tidy(expr: sp.Expr, sample: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The shortest of some forms of the expression, without the terms that only a model may have."""

    def attempt(change: Callable[[sp.Expr], sp.Expr], given: sp.Expr) -> sp.Expr:
        found = if_possible(lambda: change(given), _CALLS)
        return given if found is None else found

    if expr.has(Indicator):
        expr = attempt(_by_cases, expr)
    if isinstance(expr := as_formula(expr), sp.Piecewise):
        return sp.Piecewise(*((tidy(value, sample), condition) for value, condition in expr.args))
    expr = attempt(_real, expr) if expr.has(sp.I) else expr
    held = {term: sp.Dummy(real=True) for term in expr.atoms(*_HELD, sp.Piecewise)}
    best, back = expr.xreplace(held), {dummy: term for term, dummy in held.items()}
    for rewriting in _rewritings(best):
        other = attempt(_joined, attempt(rewriting, best))
        best = min(best, attempt(lambda form: _oriented(form, sample), other), other, key=sp.count_ops)
    turned = attempt(lambda form: _oriented(form, sample), best)
    return (turned if sp.count_ops(turned) <= sp.count_ops(best) + 1 else best).xreplace(back)
