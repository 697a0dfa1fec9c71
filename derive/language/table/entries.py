"""The three ways to make an entry: on a class of sympy's, on a class of our own, or as an abbreviation.

sympy evaluates a call whenever it builds one, and so also when it differentiates, substitutes or unpickles.
For some functions it then applies an identity outside its range, such as Pₙ(-x) = (-1)ⁿ Pₙ(x) at a fractional
n, and it takes their numerical values from mpmath. Such a function gets a class of its own, which
hands a call over to sympy only where that is known to be safe.
"""

import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from types import SimpleNamespace
from typing import Any, ClassVar

import sympy as sp
from sympy.core.function import ArgumentIndexError

from derive.errors import InputError, Undecided
from derive.language.known_function import KnownFunction, has_large
from derive.numerics import balls
from derive.special.arb_calls import Rule, Test

Formula = Callable[..., sp.Expr]
_MAX_PARAMETER = 10**4  # of an abbreviation; sympy computes a power such as 2**nu at once, and exactly

call = SimpleNamespace()  # call.besselj(nu, z) builds a call as the parser does, for any entry made so far
own_classes = SimpleNamespace()  # where pickle finds them, by way of `derive.language.functions`


class OwnFunction(sp.Function):
    """A function whose numerical values come from its rule, and whose derivatives come from its entry."""

    known: ClassVar[KnownFunction]
    slopes: ClassVar[Mapping[int, Formula]]
    safe: ClassVar[Test | None]

    @classmethod
    def eval(cls, *arguments: sp.Expr) -> sp.Expr | None:
        """sympy's own call, where that is safe. None leaves the call as it is."""
        if cls.known.twin and cls.safe and cls.safe(*arguments) and not has_large(*arguments):
            return cls.known.twin(*arguments)
        return None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        """The derivative in one argument. Raises ArgumentIndexError if the entry has no formula for it."""
        slope = self.slopes.get(argindex - 1) or self.slopes.get(argindex - 1 - len(self.args))
        if slope is None or (derivative := slope(*self.args)) is None:
            raise ArgumentIndexError(self, argindex)
        return derivative

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        def value(argument: sp.Expr) -> balls.Value:
            if argument.is_Rational:
                return Fraction(int(argument.p), int(argument.q))
            return balls.exact(argument._to_mpmath(2 * prec + balls.GUARD, allow_ints=False))

        rule = self.known.rule
        assert rule
        try:
            values = [*map(value, self.args)]
            result = balls.refine(lambda: rule(*values), prec)
        except (Undecided, ValueError):  # sympy raises ValueError for an argument that is no number
            return None
        with balls.workprec(prec):
            return sp.S.Zero if balls.is_zero(result) else sp.Expr._from_mpmath(+balls.mid(result), prec)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        arguments = [printer._print(argument) for argument in self.args]
        form = self.known.notation(len(arguments)) or printer._hprint_Function(type(self).__name__)
        latex = filled(form, arguments)
        return rf"\left({latex}\right)^{{{exp}}}" if exp else latex


def filled(form: str, arguments: list[str]) -> str:
    """The LaTeX of a call, from a template with #0, #1, ... or from the function's symbol."""
    if "#" in form:
        return re.sub(r"#(\d)", lambda slot: arguments[int(slot[1])], form)
    return rf"{form}\left({', '.join(arguments)}\right)"


def registered(known: KnownFunction) -> KnownFunction:
    """The entry, which other entries may then use through `call`."""
    setattr(call, known.names.split()[0], known.call)
    return known


def of_sympy(names: str, rule: Rule | None, array: Any = None, *arities: int, **fields: Any) -> KnownFunction:
    """The entry of a function that sympy knows by the first of its `names`, and handles correctly."""
    return registered(
        KnownFunction(names, getattr(sp, names.split()[0]), rule, array, arities or (1,), **fields)
    )


def own(
    names: str,
    rule: Rule,
    array: Any = None,
    *arities: int,
    slope: Formula | Mapping[int, Formula] | None = None,
    safe: Test | None = None,
    **fields: Any,
) -> KnownFunction:
    """The entry of a function with a class of its own, named by the first of its `names`.

    `slope` is its derivative in the last argument, or maps places, from 0, to the derivatives there.
    Where `safe` holds for the arguments, and so for all their values, the call becomes sympy's of that name.
    """
    name, arities = names.split()[0], arities or (1,)
    members = {
        "__module__": "derive.language.functions",
        "__qualname__": f"own_classes.{name}",
        "nargs": arities,
        "slopes": slope if isinstance(slope, Mapping) else {-1: slope},
        "safe": safe and staticmethod(safe),
    }
    kind: Any = sp.FunctionClass(name, (OwnFunction,), members)
    twin = getattr(sp, name) if safe else None
    kind.known = KnownFunction(names, kind, rule, array, arities, twin=twin, **fields)
    setattr(own_classes, name, kind)
    return registered(kind.known)


def abbreviation(names: str, formula: Formula, *arities: int, latex: str = "") -> KnownFunction:
    """The entry of a function that `formula` writes in others. All but its last argument are parameters."""

    def build(*arguments: sp.Expr) -> sp.Expr:
        if any(
            abs(number) > _MAX_PARAMETER
            for a in arguments[:-1]
            if (number := a.as_coeff_Add()[0]).is_Rational
        ):
            raise InputError(f"a parameter of {names.split()[0]} is beyond {_MAX_PARAMETER}")
        return formula(*arguments)

    return registered(KnownFunction(names, build, arities=arities or (1,), latex=latex))


def both_ends(form: Any) -> dict[Any, Any]:
    """A value for the field `near` that uses one expansion at both +oo and -oo."""
    return {sp.oo: form, -sp.oo: form}


def last(*arguments: sp.Expr) -> sp.Expr:
    """The last argument, which is the phase of most functions that oscillate."""
    return arguments[-1]


def never(*_: Any) -> bool:
    """The test that never holds."""
    return False
