"""The sympy expression for a hypergeometric function."""

from collections.abc import Sequence
from typing import Any

import sympy as sp


class hyper(sp.hyper):
    """pFq with a parameter that is both upper and lower, and may be one of 0, -1, -2, ...

    Such a parameter ends the series, so it must not be cancelled, as sympy's class would do.
    """

    def __new__(cls, upper: Sequence[Any], lower: Sequence[Any], z: sp.Expr, **_: Any) -> "hyper":
        return super().__new__(cls, upper, lower, z, evaluate=False)

    def fdiff(self, argindex: int = 3) -> sp.Expr:
        """The derivative in the argument, which raises every parameter by one."""
        if argindex != 3:
            raise sp.core.function.ArgumentIndexError(self, argindex)
        raised = hyper_call([a + 1 for a in self.ap], [b + 1 for b in self.bq], self.argument)
        return sp.Mul(*self.ap) / sp.Mul(*self.bq) * raised


def hyper_call(upper: Sequence[Any], lower: Sequence[Any], z: sp.Expr) -> sp.Expr:
    """pFq(upper; lower; z), in sympy's class unless that would change its value."""
    shared = set(map(sp.S, upper)) & set(map(sp.S, lower))
    harmless = all(a.is_positive or a.is_integer is False for a in shared)
    return (sp.hyper if harmless else hyper)(upper, lower, z)
