"""Recognises a root of a quadratic irrational, times a power of √π, from some eighty digits of it.

The integer relation between 1, y and y² is found by lattice reduction (LLL). A relation is accepted only if
it uses less than half of the digits, so a chance match has odds below 1e-40. It is still a guess.
"""

import sympy as sp
from flint import arb, fmpz_mat

from derive.numerics.balls import workprec

BITS = 280  # that must be right in the number
_LARGEST = 10**12  # coefficient of a relation
_MAX_LENGTH = 60  # characters of a closed form that is still easier to read than a float


def _surd(y: arb) -> sp.Expr | None:
    """The fraction or the root of a quadratic equation that equals y, if there is a simple one."""
    if not 1 / _LARGEST < y < _LARGEST:
        return None
    for degree in (1, 2):
        scaled = [(y**j * 2**BITS).mid().floor().unique_fmpz() for j in range(degree + 1)]
        rows = [[*(int(i == j) for i in range(degree + 1)), entry] for j, entry in enumerate(scaled)]
        *relation, _ = map(int, fmpz_mat(rows).lll().tolist()[0])
        size = sum(abs(c) * y**j for j, c in enumerate(relation))
        holds = abs(sum(c * y**j for j, c in enumerate(relation))) * 2 ** (BITS - 8) < size
        if holds and relation[-1] and max(map(abs, relation)) < _LARGEST:
            found = sp.roots(relation[::-1], multiple=True)
            return sp.expand(
                min(found, key=lambda root: abs(root.evalf(40) - sp.Float(y.str(40, radius=False))))
            )
    return None


def closed_form(value: arb, degrees: tuple[int, ...] = (1, 2)) -> sp.Expr | None:
    """A root, of one of these `degrees`, of a + b√c, times 1, √π or 1/√π, that equals `value`; or None."""
    with workprec(2 * BITS):
        for degree in degrees:
            for power in (0, -1, 1):
                if (surd := _surd((abs(value) / arb.pi().sqrt() ** power) ** degree)) is not None:
                    root = sp.root(surd, degree)
                    root = min(root, sp.expand(sp.sqrtdenest(root)), key=lambda form: len(str(form)))
                    form = (1 if value > 0 else -1) * root * sp.sqrt(sp.pi) ** power
                    return form if len(str(form)) <= _MAX_LENGTH else None
    return None
