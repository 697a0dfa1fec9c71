"""The terms that a model may use and a formula may not: time, draws, ranks, and functionals of a path.

They are sympy expressions that never evaluate themselves, so that sympy carries them along unchanged.
"""

from typing import Any

import sympy as sp

from derive.language.functions import FUNCTIONS


def symbol(name: str) -> sp.Symbol:
    """The symbol of a state variable or a parameter. Nothing is assumed of it but that it is real."""
    return sp.Symbol(name, real=True)


TIME, STOPPED = symbol("time"), symbol("stopped")
# A model's Mod is sympy's only where sympy's rules for it are safe, so look for both classes.
REMAINDERS: tuple[Any, ...] = sp.Mod, FUNCTIONS["Mod"].build


class Term(sp.Expr):
    """A real number that the simulator computes from its arguments."""

    is_commutative = is_extended_real = True
    is_number = False  # even a draw with constant arguments has no fixed value

    def __new__(cls, *arguments: Any) -> "Term":
        return super().__new__(cls, *map(sp.sympify, arguments))


class Indicator(Term):
    """Indicator(condition) is 1 where the condition holds, and 0 elsewhere."""


class Greatest(Term):
    """The greatest of its arguments. sympy's Max compares all pairs, which is too slow for many copies."""


class Least(Term):
    """The least of its arguments."""


class Ranked(Term):
    """Ranked(k, a, b, ...) is the k-th greatest of a, b, ..., where the integer k counts from 1."""


class Draw(Term):
    """Draw(site, family, *arguments) is a variate from one of the `DISTRIBUTIONS`.

    `site` is an integer that no other draw of the problem has, so that two draws never cancel or merge.
    A site that stands twice in one expression, as in a chain of comparisons, is one variate.
    `family` is a sympy `Str`.
    """

    @property
    def family(self) -> str:
        """The name of the distribution."""
        return str(self.args[1].name)

    @property
    def arguments(self) -> tuple[sp.Expr, ...]:
        """The distribution's arguments, which may depend on the state."""
        return tuple(self.args[2:])


class JumpDraw(Draw):
    """A variate from a jump law. Its family is "law" for that of the check, or a text such as "stable(mu)".

    Its arguments are the symbols of the parameters that the text names.
    """


# The distributions that are no jump laws, with the names of their arguments.
DISTRIBUTIONS = {
    "normal": ("mean", "sd"),
    "uniform": ("a", "b"),
    "exponential": ("rate",),
    "gamma": ("shape",),
    "bernoulli": ("p",),
    "integer": ("a", "b"),
    "poisson": ("mean",),
    "binomial": ("n", "p"),
}
# Those that are read as arithmetic on draws from the above, and so are the family of no `Draw`.
COMPOSED = {"beta": ("a", "b"), "lognormal": ("mu", "sigma"), "geometric": ("p",)}
DRAWABLE = DISTRIBUTIONS | COMPOSED


class Functional(Term):
    """A function of the path from time 0 to the present."""


class Maximum(Functional):
    """Maximum(f) is the greatest value of f so far. A minimum is -Maximum(-f)."""


class TimeOfMaximum(Functional):
    """TimeOfMaximum(f) is the first time at which f had that value. That of a minimum has -f."""


class LastTime(Functional):
    """LastTime(condition) is the last time at which the condition held, or 0 if it never did."""


class LocalTime(Functional):
    """LocalTime(f, a) is the time that f has spent near a, per unit length."""


class Total(Functional):
    """Total(f) is the integral of f over time or, in discrete time, its sum over the times 1 ... n."""


class KthMaximum(Functional):
    """KthMaximum(f, k) is the k-th greatest of f at the times 0 ... n. k depends on parameters alone."""


class Visited(Functional):
    """Visited(x, y, ...) is the number of distinct sites (x, y, ...) so far, the first included."""


class HullPerimeter(Functional):
    """HullPerimeter(x, y) is the perimeter of the convex hull of the points (x, y) so far."""


class HullArea(Functional):
    """HullArea(x, y) is the area of that hull."""


def as_formula(expr: sp.Expr) -> sp.Expr:
    """The expression with sympy's Piecewise, Max and Min for the terms that a formula can express too."""
    expr = expr.replace(Indicator, lambda condition: sp.Piecewise((1, condition), (0, True)))
    return expr.replace(Greatest, sp.Max).replace(Least, sp.Min)
