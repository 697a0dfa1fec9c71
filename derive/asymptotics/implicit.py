"""The series of a root y(x) of F(y, x) = 0, by dominant balance and Newton's method on series.

Numerical values at huge x show where the root goes and at what rate, which picks the branch. The dominant
balance of F then fixes the coefficient of that rate, and each step of Newton's method adds one more term. It
fails if the rate is not of the form x^p (log x)^q with simple fractions p and q.
"""

from fractions import Fraction

import sympy as sp
from mpmath import mp

from derive.asymptotics.coefficients import sample_values
from derive.asymptotics.context import SeriesContext
from derive.asymptotics.monomials import ONE, Monomial, power
from derive.asymptotics.series import Series, TooFewTerms, X
from derive.errors import Undecided
from derive.evaluation.evaluate import evaluate, to_number
from derive.numerics.balls import Real
from derive.numerics.symbolic_work import if_possible
from derive.special.implicit_root import implicit_root

_OCTAVES = 64, 128, 256  # log₂ x where the root is sampled, so far out that its leading term dominates
_SAMPLE_BITS = 40  # ample for reading off exponents and picking a branch
_POWER_DENOMINATOR, _LOG_DENOMINATOR = 24, 2  # the largest recognised in p and q; larger ones would fit noise
_BRANCH_TOLERANCE = 0.2  # relative; wide, because logarithmic corrections are still felt in the samples
_SOLVE_CALLS = 4_000_000  # for sympy to solve the dominant balance


def _values(expr: sp.Expr) -> list[Real]:
    """The values at x = 2**octave for each of `_OCTAVES`, with generic values for the other symbols."""
    point = sample_values(expr.free_symbols - {X})
    points = (point | {X: sp.Integer(2) ** j} for j in _OCTAVES)
    return [to_number(evaluate(expr, far, bits=_SAMPLE_BITS, recheck=False), 53) for far in points]


def _rate(values: list[Real]) -> Monomial:
    """The x^p (log x)^q that fits the three `_values`. Each is taken at the square of the x before."""
    first, second = (float(mp.log(abs(b / a), 2)) for a, b in (values[:2], values[1:]))
    p = Fraction((second - first) / _OCTAVES[0]).limit_denominator(_POWER_DENOMINATOR)
    return power(p, Fraction(second - float(p) * _OCTAVES[1]).limit_denominator(_LOG_DENOMINATOR))


def _balance(expand: SeriesContext, root: sp.Expr, start: sp.Expr, rate: Monomial, size: Real) -> sp.Expr:
    """The c for which F(start + c·rate) vanishes at its leading order. It lies near `size`."""
    equation, (y, low, high) = root.args
    c, side = sp.Dummy("c", positive=True), int(mp.sign(size))
    leading = expand(equation.subs(y, start + side * c * rate.expr(X))).lead[1]
    point = sample_values(leading.free_symbols - {c})
    for solution in if_possible(lambda: sp.solve(leading, c), _SOLVE_CALLS) or ():
        if abs(complex(solution.subs(point).evalf()) / abs(size) - 1) < _BRANCH_TOLERANCE:
            return side * solution
    if not leading.has(c) or rate != ONE:
        raise Undecided("the leading term of the root could not be found")
    return implicit_root(leading.subs(c, side * y), (y, low, high))


def _first_terms(expand: SeriesContext, root: sp.Expr) -> sp.Expr:
    """The start for Newton's method: the leading term, after the finite end that the root may tend to."""
    for end in (end for end in root.args[1][1:] if end.is_finite):
        gaps = _values(root - end)
        if not all(gaps):
            return end  # closer than any power, so that Newton's method can start from the end itself
        if (rate := _rate(gaps)) < ONE:
            start = end
            break
    else:
        start, rate = sp.S.Zero, _rate(gaps := _values(root))
    size = gaps[-1] / mp.mpf(rate.expr(sp.Integer(2) ** _OCTAVES[-1]).evalf(20))
    return start + _balance(expand, root, start, rate, size) * rate.expr(X)


def root_series(expand: SeriesContext, root: sp.Expr) -> Series:
    """The series of an `implicit_root`. Raises Undecided if a Newton step fails to be of smaller order."""
    equation, (y, _, _) = root.args
    found = expand(_first_terms(expand, root))
    while True:
        guess = {y: expand.symbol(found)}
        if (residual := expand(equation.xreplace(guess))).size is None:
            return found
        step = -residual / expand(equation.diff(y).xreplace(guess))
        assert step.size
        if found.terms and not step.size < found.terms[-1][0]:
            raise (Undecided if step.terms else TooFewTerms)("Newton's method does not converge on the root")
        if not step.terms or len(found.terms) == expand.depth:
            return found.within(step.size)
        found += found.like(step.lead[1], step.size)
