"""The public tool that guesses a closed form from digits, or from the first terms of a sequence."""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import sympy as sp
from mpmath import mp

from derive.errors import InputError, Undecided
from derive.language.coercion import read_number
from derive.numerics import recurrences
from derive.numerics.integer_relations import MOST_DIGITS, best_form
from derive.numerics.symbolic_work import if_possible
from derive.parameters import POSITIVE, Parameter

SPARE_DIGITS = 3  # that a number must have beyond the description of its form
SPARE_TERMS, SPARE_TERM_DIGITS = 2, 2  # that a sequence must have beyond those that fix its recurrence
_DOUBLE = Fraction(1, 2**50)  # the relative error of a double, after a few operations
_FLOAT_DENOMINATOR = 10**5  # the largest with which a float among the terms is read as a fraction
_SOLVE_CALLS = 5_000_000  # for sympy to write the solution of a recurrence


@dataclass(frozen=True, repr=False)
class Guess:
    """A formula that fits the data. It is not proved."""

    formula: sp.Basic  # a closed form; or a recurrence for a(n), if that was not solved
    spare_digits: float  # the evidence that was left once the formula was fixed
    spare_terms: int | None = None  # for a sequence: how many of its terms the formula predicted
    recurrence: sp.Eq | None = None

    def _evidence(self) -> str:
        if self.spare_terms is None:
            return f"not proved; {int(self.spare_digits)} digits to spare"
        return f"not proved; {self.spare_terms} terms to spare, worth {int(self.spare_digits)} digits"

    def __repr__(self) -> str:
        shown = f"{self.formula.lhs} = {self.formula.rhs}" if self.formula.is_Relational else self.formula
        return f"guess: {shown}  ({self._evidence()})"

    def _repr_latex_(self) -> str:
        return f"guess: ${sp.latex(self.formula)}$ ({self._evidence()})"


def _read_digits(given: Any, error: Any) -> tuple[Fraction, Fraction]:
    """The number and its error. That is one unit of the last digit written, unless it is given."""
    if hasattr(given, "value") and hasattr(given, "error"):
        given, error = given.value, (given.error or None) if error is None else error
    text = mp.nstr(given, mp.dps) if isinstance(given, mp.mpf) else str(given)
    try:
        written = Decimal(text.strip().rstrip(".…").replace("−", "-").replace(" ", ""))
    except InvalidOperation:
        raise InputError(f"give a number in decimal digits, or a list of terms, not {given!r}") from None
    if not written.is_finite() or abs(written.adjusted()) > MOST_DIGITS:
        raise InputError(
            f"the number must be finite, and between 1e-{MOST_DIGITS} and 1e{MOST_DIGITS} in size"
        )
    value, unit = Fraction(written), Fraction(10) ** int(written.as_tuple().exponent)
    floor = abs(value) * (_DOUBLE if isinstance(given, float) else Fraction(1, 10**MOST_DIGITS))
    return value, max(unit if error is None else Fraction(POSITIVE.read("error", error)), floor)


def _from_digits(given: Any, error: Any) -> Guess:
    value, bar = _read_digits(given, error)
    if abs(value) <= 2 * bar:
        raise Undecided("no guess: the number has no digit that is known")
    with mp.workdps(MOST_DIGITS + 20):
        x, width = (mp.mpf(part.numerator) / part.denominator for part in (value, bar))
        formula, spare = best_form(x, width)
        if spare < SPARE_DIGITS:
            raise Undecided(
                f"no guess: no form that is tried fits these {int(mp.ceil(mp.log10(abs(x) / width)))} digits "
                f"with {SPARE_DIGITS} to spare; give more digits"
            )
    return Guess(formula, spare)


def _read_term(index: int, given: Any) -> Fraction:
    """An exact term. A float is taken for the simple fraction that it rounds, if there is one."""
    if isinstance(given, float) and abs(given) < 1 / _DOUBLE:
        near = Fraction(given).limit_denominator(_FLOAT_DENOMINATOR)
        if abs(near - Fraction(given)) <= _DOUBLE * abs(near):
            return near
        if Fraction(repr(float(given))) == given:
            return Fraction(given)
    elif not isinstance(given, float) and (exact := read_number(f"term {index + 1}", given)).is_Rational:
        return Fraction(int(exact.p), int(exact.q))
    raise InputError(
        f"the terms must be exact integers or fractions, such as '3/8', and term {index + 1} is {given}"
    )


def _from_terms(given: list[Any], start: int) -> Guess:
    terms = [_read_term(index, term) for index, term in enumerate(given)]
    unsolved = None
    for found in recurrences.recurrences(terms, start):
        if found.spare_terms < SPARE_TERMS or found.spare_digits < SPARE_TERM_DIGITS:
            continue
        formula = if_possible(lambda: recurrences.solved(found, terms, start), _SOLVE_CALLS)  # noqa: B023
        evidence = found.spare_digits, found.spare_terms, found.equation
        if formula is not None:
            return Guess(formula, *evidence)
        unsolved = unsolved or Guess(found.equation, *evidence)
    if unsolved:
        return unsolved
    raise Undecided(
        f"no guess: no linear recurrence fits these {len(terms)} terms with enough to spare; give more terms"
    )


def guess(data: Any, *, error: Any = None, start: int = 0) -> Guess:
    """A closed form that fits the digits of a number, or the first terms of a sequence. It is not proved.

    A number is good to its last digit, or to `error`. The terms are exact, and belong to n = `start`, ...
    If too little evidence is left to spare, that is an error.

    >>> guess("1.6449340668")
    guess: pi**2/6  (not proved; 5 digits to spare)
    >>> guess([1, 1, 2, 5, 14, 42, 132]).formula
    binomial(2*n, n)/(n + 1)
    """
    if isinstance(data, str) and "," in data:
        data = [part for part in data.strip(" []().…").split(",") if part.strip()]
    is_sequence = hasattr(data, "__iter__") and getattr(data, "ndim", None) != 0 and not isinstance(data, str)
    if not is_sequence or hasattr(data, "error"):
        return _from_digits(data, error)
    if error is not None or isinstance(data, set | dict):
        raise InputError("give the terms of a sequence as a list, and without an error: they must be exact")
    return _from_terms(list(data), int(Parameter(-(10**6), 10**6, integer=True).read("start", start)))
