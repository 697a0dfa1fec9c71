"""Signs of formulas over whole domains, which sympy's assumptions cannot see, as that of mu - lam."""

from collections.abc import Iterable

import sympy as sp

from derive.derivations.declared.points import holds, pool
from derive.language.domains import Domains
from derive.language.scope import substitute
from derive.models.terms import Indicator
from derive.numerics.symbolic_work import if_possible
from derive.solvers.declared.expressions import indicator

_CALLS = 200_000  # for one sign


def _inside(expr: sp.Expr, domains: Domains, ignored: int) -> sp.Expr:
    """The expression in positive symbols that sweep out the inside of the domains, or a larger set.

    Of a domain with two ends, the lower is `ignored` if that is -1, and the upper if it is 1.
    """
    for x, domain in reversed(domains.items()):
        low, high = (end.args[-1] if isinstance(end, sp.Max | sp.Min) else end for end in domain.ends())
        if ignored and low != -sp.oo and high != sp.oo:
            low, high = (low, sp.oo) if ignored > 0 else (-sp.oo, high)
        u = sp.Dummy(positive=True)
        if low != -sp.oo or high != sp.oo:
            inside = low + u if high == sp.oo else high - u if low == -sp.oo else (low + u * high) / (1 + u)
            expr = substitute(expr, {x: inside})
    growths: dict[sp.Expr, sp.Dummy] = {}

    def swept(exponent: sp.Expr) -> sp.Expr:
        size, rest = exponent.as_coeff_Mul()
        is_above_one = rest.is_positive and size.is_Integer
        return (
            (1 + growths.setdefault(rest, sp.Dummy(positive=True))) ** size
            if is_above_one
            else sp.exp(exponent)
        )

    return expr.replace(sp.exp, swept)


def always(condition: sp.Basic, domains: Domains) -> bool:
    """Whether a condition can be shown to hold throughout the domains. Ends are tried at some points."""
    if isinstance(condition, sp.And | sp.Or):
        join = all if isinstance(condition, sp.And) else any
        return join(always(part, domains) for part in condition.args)
    if not hasattr(condition, "gts"):
        return bool(condition == sp.true)

    def is_shown() -> bool:
        gaps = (sp.factor(_inside(condition.gts - condition.lts, domains, side)) for side in (0, 1, -1))
        return any(gap.is_positive or (gap.is_nonnegative and "=" in condition.rel_op) for gap in gaps)

    return all(holds(condition, point) for point in pool(domains)) and bool(if_possible(is_shown, _CALLS))


def positive(gaps: Iterable[sp.Expr], domains: Domains) -> sp.Basic:
    """The condition that all the gaps are positive, without the factors whose sign the domains settle."""
    conditions = []
    for gap in gaps:
        open_part = sp.S.One
        for factor in sp.Mul.make_args(sp.factor(gap)):
            base, power = factor.as_base_exp()
            base = factor if not power.is_Integer else base if power.is_odd else sp.S.One
            if not always(base > 0, domains):
                open_part *= -1 if always(base < 0, domains) else base
        conditions.append(balanced(open_part, sp.Lt))
    return sp.And(*conditions)


def balanced(gap: sp.Expr, relation: type[sp.Rel]) -> sp.Basic:
    """The relation 0 < gap or 0 <= gap, with each term on the side on which it has no minus sign."""
    terms = sp.Add.make_args(sp.expand_mul(gap))
    below = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    return relation(below, sp.Add(*terms) + below)


def settled(expr: sp.Expr, domains: Domains) -> sp.Expr:
    """The expression without the tests whose outcome is the same throughout the domains."""

    def outcome(test: sp.Rel) -> sp.Basic:
        if isinstance(test, sp.Eq | sp.Ne):
            differ = always(sp.Or(test.lhs < test.rhs, test.lhs > test.rhs), domains)
            return sp.S(isinstance(test, sp.Ne)) if differ else test
        return sp.true if always(test, domains) else sp.false if always(~test, domains) else test

    tests = (test for test in expr.atoms(sp.Rel) if test.free_symbols <= domains.keys())
    decided = expr.xreplace({test: outcome(test) for test in tests})
    return decided.replace(Indicator, indicator)
