"""Turns what a technique finds into the formula that a reader would write. The numbers test it afterwards."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations

import sympy as sp

from derive.derivations.declared.notation import unused
from derive.derivations.declared.rational import factored, split_by_root
from derive.language.scope import substitute
from derive.models.terms import Indicator, as_formula
from derive.numerics.symbolic_work import if_possible

_CALLS = 300_000  # for one rewriting
_SHORT = 30  # operations, beyond which trigsimp only runs out of work
_NESTING = 3  # operations that a fraction within a fraction counts for
_HELD = sp.Integral, sp.Sum, sp.Product

Point = Mapping[sp.Symbol, sp.Expr]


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


def _oriented(expr: sp.Expr, sample: Point) -> sp.Expr:
    """The expression with its factors made positive at the sample: 1/(b - a), not -1/(a - b)."""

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


def _as_power(exponent: sp.Expr) -> sp.Expr:
    """exp(a·log b) as bᵃ."""
    power, logarithm = exponent.as_independent(sp.log, as_Add=False)
    return logarithm.args[0] ** power if isinstance(logarithm, sp.log) else sp.exp(exponent)


def _joined(expr: sp.Expr) -> sp.Expr:
    """The expression with each product of exponentials as one, and each exponent factored."""
    expr = sp.powsimp(expr, combine="exp").replace(sp.exp, _as_power)
    return expr.replace(sp.exp, lambda x: sp.exp(min(x, sp.factor_terms(x), factored(x), key=sp.count_ops)))


def _folded(expr: sp.Expr) -> sp.Expr:
    """One flat Piecewise for nested ones, or for a product with one among its factors."""
    is_product = expr.is_Mul and len(expr.atoms(sp.Piecewise) & set(expr.args)) == 1
    return (
        sp.piecewise_fold(expr)
        if (is_product or isinstance(expr, sp.Piecewise)) and not expr.has(*_HELD)
        else expr
    )


def _upright(expr: sp.Expr) -> sp.Expr:
    """The expression with (a/b)⁻ⁿ as (b/a)ⁿ."""
    powers = (p for p in expr.atoms(sp.Pow) if not p.exp.is_number and p.exp.could_extract_minus_sign())
    return expr.xreplace({p: (1 / p.base) ** -p.exp for p in powers if sp.denom(p.base) != 1})


def _rationalised(expr: sp.Expr) -> sp.Expr:
    """The expression with its one or two square roots taken out of the denominators."""
    whole = {p: sp.Dummy() for p in expr.atoms(sp.Pow, sp.Function) if not (p.is_Pow and p.exp.is_Rational)}
    hidden = expr.xreplace(whole)
    roots = {p for p in hidden.atoms(sp.Pow) if p.exp.q == 2}
    names = {base: sp.Dummy() for base in sp.ordered({root.base for root in roots})}
    if not 1 <= len(names) <= 2 or any(base.has(*roots) for base in names):
        return expr
    hidden = hidden.xreplace({root: names[root.base] ** root.exp.p for root in roots})
    for base, q in names.items():
        even, odd = split_by_root(hidden, q, base)
        hidden = even + odd * q
    return hidden.xreplace({q: sp.sqrt(base) for base, q in names.items()} | {d: p for p, d in whole.items()})


def _shifted_gammas(expr: sp.Expr) -> sp.Expr:
    """The expression with Γ(x + k) in terms of Γ(x), or of Γ(x + 1) if x is whole and may be 0."""

    def shifted(argument: sp.Expr) -> sp.Expr:
        k, x = argument.as_coeff_Add()
        if not k.is_Integer or x == 0:
            return sp.gamma(argument)
        x, k = (x + 1, k - 1) if x.is_integer and k > 0 else (x, k)
        return sp.gamma(x) * sp.expand_func(sp.rf(x, k))

    return _collected(sp.expand_mul(factored(expr.replace(sp.gamma, shifted)), deep=False))


def _multiplied_out(expr: sp.Expr) -> sp.Expr:
    """A product with each pair of factors like (1 - a)(1 + a) as one."""
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(expr)]
    for (a, power), (b, other) in combinations([pair for pair in factors if pair[0].is_Add], 2):
        if power == other and len(sp.Add.make_args(both := sp.expand_mul(a * b))) == 2:
            rest = (base**order for base, order in factors if base not in (a, b))
            return _multiplied_out(sp.Mul(both**power, *rest))
    return expr


def _rewritings(expr: sp.Expr) -> Iterator[Callable[[sp.Expr], sp.Expr]]:
    yield from (_relaxing, _decaying, _collected, _rationalised, sp.factor_terms, _multiplied_out)
    if expr.has(sp.gamma, sp.factorial, sp.binomial):
        yield from (_shifted_gammas, sp.factor_terms, sp.gammasimp, sp.combsimp)
    if expr.has(sp.sin, sp.cos, sp.sinh, sp.cosh) and sp.count_ops(expr) < _SHORT:
        yield sp.trigsimp


def _real(expr: sp.Expr) -> sp.Expr:
    """A real expression that is written with i, in sines and cosines."""
    turned = expr.replace(sp.exp, lambda x: sp.exp(sp.re(x)) * (sp.cos(sp.im(x)) + sp.I * sp.sin(sp.im(x))))
    turned = turned.replace(lambda node: node.is_Add and node.has(sp.I), sp.expand_mul)
    return sp.re(sp.expand(turned)) if turned.has(sp.I) else turned


def _length(expr: sp.Expr) -> int:
    """The number of operations, with a surcharge for each fraction that stands in a numerator."""

    def is_fraction(part: sp.Expr) -> bool:
        return any(factor.is_Pow and factor.exp.is_negative for factor in sp.Mul.make_args(part))

    sums = (factor for product in expr.atoms(sp.Mul) if is_fraction(product) for factor in product.args)
    return int(sp.count_ops(expr)) + _NESTING * sum(is_fraction(t) for s in sums if s.is_Add for t in s.args)


def _attempt(change: Callable[[sp.Expr], sp.Expr], given: sp.Expr) -> sp.Expr:
    found = if_possible(lambda: change(given), _CALLS)
    return given if found is None else found


def mirrored_cases(expr: sp.Expr) -> sp.Expr:
    """Two cases that are mirror images about the level at which they part, as one with an absolute value."""
    if not isinstance(expr, sp.Piecewise) or len(expr.args) != 2 or expr.args[1].cond != sp.true:
        return expr
    (first, test), (second, _) = expr.args
    if _attempt(factored, first - second) == 0:
        return first
    gap = test.gts - test.lts if hasattr(test, "gts") else sp.S.Zero
    for y in (y for y in sp.ordered(gap.free_symbols) if abs(gap.diff(y)) == 1):
        level = sp.expand(y - gap / gap.diff(y))
        if _attempt(factored, substitute(first, {y: 2 * level - y}) - second) == 0:
            return substitute(first, {y: level + gap.diff(y) * abs(gap)})
    return expr


def tidy(expr: sp.Expr, sample: Point, edges: Sequence[Point] = ()) -> sp.Expr:
    """The shortest of some forms of the expression, without the terms that only a model may have.

    No form is taken that loses its value at one of the `edges` of the domains, as n·gamma(n) does at 0.
    """

    def gaps(form: sp.Expr) -> int:
        return sum(substitute(form, edge).has(sp.nan, sp.zoo) for edge in edges)

    expr = _attempt(_by_cases, expr) if expr.has(Indicator) else expr
    if isinstance(expr := _attempt(_folded, as_formula(expr)), sp.Piecewise):
        return mirrored_cases(
            sp.Piecewise(*((tidy(value, sample, edges), test) for value, test in expr.args))
        )
    expr = _upright(_attempt(_real, expr) if expr.has(sp.I) else expr).replace(sp.exp, _as_power)
    held = {term: sp.Dummy(real=True) for term in expr.atoms(*_HELD, sp.Piecewise)}
    powers = (power for power in expr.atoms(sp.Pow) if not power.exp.is_number and power.base.has(sp.exp))
    best = expr.xreplace(held | {power: _attempt(_decaying, power.base) ** power.exp for power in powers})
    oriented = partial(_oriented, sample=sample)
    for rewriting in _rewritings(best):
        other = _attempt(_joined, _attempt(rewriting, best))
        other = min(best, _attempt(oriented, other), other, key=_length)
        best = other if other == best or gaps(other) <= gaps(best) else best
    turned = _attempt(oriented, best)
    best = turned if _length(turned) <= _length(best) + 1 else best
    best = _upright(best).xreplace({dummy: term for term, dummy in held.items()})
    return best.replace(sp.gamma, lambda x: sp.factorial(x - 1) if x.is_integer else sp.gamma(x))


def for_users(expr: sp.Expr) -> sp.Expr:
    """The formula in symbols that carry no assumptions, with √a/√b as √(a/b), as a user would write it."""

    def plain(node: sp.Basic) -> sp.Basic:
        if node.is_Symbol:
            return names[node]
        roots = [f for f in node.args if f.is_Pow and abs(f.exp) == sp.S.Half and f.base.is_positive]
        if node.is_Mul and len(roots := [root for root in roots if not root.base.is_Number]) > 1:
            under = sp.Mul(*(plain(root.base) ** (2 * root.exp) for root in roots))
            side = 1 if any(root.exp > 0 for root in roots) else -1
            return sp.Mul(
                (under**side) ** (side * sp.S.Half), *(plain(f) for f in node.args if f not in roots)
            )
        return node.func(*map(plain, node.args)) if node.args else node

    names = {x: sp.Symbol(x.name) for x in expr.free_symbols}
    for bound in sp.ordered(expr.atoms(sp.Symbol) - names.keys()):
        names[bound] = unused(bound.name, names.values())
    return plain(expr)
