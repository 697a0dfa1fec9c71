"""Writes out the expressions of a template for each copy, and gives every draw a site of its own.

A sum over copies is built once, and stays one node of each expression that holds it. sympy would merge it
with the terms around it, and N flows that each hold mean(x) would have N² terms.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import count

import sympy as sp

from derive.errors import InputError
from derive.language.places import located
from derive.models.constants import whole_number
from derive.models.expressions import (
    INDEX,
    MAX_NODES,
    OverCopies,
    Vocabulary,
    indicator,
    is_differential,
    truth,
)
from derive.models.problem import Line
from derive.models.template import own_symbols
from derive.models.terms import Draw, Greatest, Indicator, KthMaximum, Least, Ranked, symbol

MAX_RANK = 1000  # of kth_maximum, since each path keeps that many values
_MAX_UNFOLDED = 100 * MAX_NODES  # with each common sum counted wherever it stands, as sympy's searches see it
_CHOICE_NODES = 3  # that it takes to test whether a copy is the chosen one


def copy_of(variable: sp.Symbol, number: int) -> sp.Symbol:
    """The symbol of a variable in the copy with this number."""
    return symbol(f"{variable.name}[{number}]")


@lru_cache(maxsize=4096)
def _holds(expr: sp.Basic, kind: type) -> bool:
    return bool(expr.has(kind))


@lru_cache(maxsize=4096)
def _symbols(expr: sp.Basic) -> frozenset[sp.Symbol]:
    return frozenset(expr.free_symbols)


@lru_cache(maxsize=4096)
def _names_other(expr: sp.Basic) -> bool:
    """Whether other(...) stands here outside any others(...), and so means the partner of an outer one."""
    if isinstance(expr, OverCopies) and expr.call in ("other", "others"):
        return expr.call == "other"
    return any(map(_names_other, expr.args))


@lru_cache(maxsize=4096)
def _is_common(expr: OverCopies) -> bool:
    """Whether a call has the same value in whichever copy it stands."""
    relative = expr.call in ("others", "copy") or _names_other(expr) or INDEX in own_symbols(expr)
    return not (relative or expr.has(Draw))


@lru_cache(maxsize=4096)
def holds_sum_over_copies(expr: sp.Basic) -> bool:
    """Whether the expression holds a sum that all copies have in common."""
    return any(call.call in ("sum", "mean") for call in expr.atoms(OverCopies))


class Writer:
    """Writes out `size` copies. `values` has those of the parameters that fix ranks and numbers of copies.

    With no `values`, the result serves only to find the faults that do not depend on them.
    """

    def __init__(
        self,
        size: int,
        copied: frozenset[sp.Symbol],
        vocabulary: Vocabulary,
        values: Mapping[sp.Symbol, sp.Expr] | None,
    ) -> None:
        self.numbers, self.vocabulary, self.values = range(1, size + 1), vocabulary, values
        self.always_copied = self.copied = copied
        self._next_site, self._nodes, self._unfolded = count(), 0, 0
        self._sites: dict[tuple[sp.Expr, int | None, int | None], int] = {}
        self._common: dict[tuple[sp.Basic, frozenset[sp.Symbol]], sp.Expr] = {}
        self._charged: set[sp.Basic] = set()

    def charge(self, line: Line, times: int) -> None:
        """Counts the nodes of a line that will be written so many `times`. Raises if there are too many."""
        nodes = self._size(line.expr)  # which may itself add to the count
        self._nodes += times * nodes
        self._unfolded += times * self._size(line.expr, unfolded=True)
        if self._nodes > MAX_NODES or self._unfolded > _MAX_UNFOLDED:
            written = f" once its {len(self.numbers)} copies are written out" * (len(self.numbers) > 1)
            with located(line.place):
                raise InputError(
                    f"the model is too large: its expressions have over {MAX_NODES} nodes{written}"
                )

    def _size(self, expr: sp.Basic, *, unfolded: bool = False) -> int:
        """The number of operations. A sum that all copies share counts once, unless `unfolded`."""
        inside = sum(self._size(part, unfolded=unfolded) for part in expr.args)
        if not isinstance(expr, OverCopies):
            return inside + bool(expr.args)
        if expr.call == "other" or (expr.call == "copy" and self._is_fixed(expr.args[2])):
            return inside
        spread = len(self.numbers) * (inside + (_CHOICE_NODES if expr.call == "copy" else 1))
        if unfolded or not _is_common(expr) or any(is_differential(s.name) for s in _symbols(expr)):
            return spread
        self._nodes += spread * (expr not in self._charged)
        self._charged.add(expr)
        return 0

    def _is_fixed(self, number: sp.Expr) -> bool:
        return not self.vocabulary.varies(number.xreplace({INDEX: sp.Dummy()}))

    def line(self, line: Line, copy: int | None) -> Line:
        """The line as the copy with this number has it, or with None as the whole model has it."""
        self._sites.clear()
        with located(line.place):
            try:
                expr = self._write(line.expr, copy, None)
            except InputError:
                raise
            except (TypeError, ValueError, ArithmeticError):  # sympy refuses to compare with 1/0
                expr = sp.nan
            if expr is sp.nan and self.values is not None:
                raise InputError(f"'{line.text}' is undefined" + f" for copy {copy}" * bool(copy))
        return Line(line.expr if expr is sp.nan else expr, line.place, line.text)

    def chosen(self, number: sp.Expr, written: sp.Expr) -> int | sp.Expr:
        """The copy that a `number` means, counted round the ring. It is an expression if it can change."""
        size = len(self.numbers)
        if not self._is_fixed(number):
            return sp.Mod(written - 1, size, evaluate=False) + 1
        if self.values is None:
            return 1
        return (whole_number(written, self.values, f"the number of a copy, {number},") - 1) % size + 1

    def _rank(self, rank: sp.Expr, most: int) -> int:
        return 1 if self.values is None else whole_number(rank, self.values, "a rank", 1, most)

    def _write(self, expr: sp.Basic, copy: int | None, other: int | None) -> sp.Basic:
        """`copy` is the number of the present copy, and `other` that of its partner inside others(...)."""
        if expr in self.copied:
            if copy is None:
                raise InputError(self._ambiguous(expr))
            return sp.Integer(copy) if expr == INDEX else copy_of(expr, copy)
        spans_copies = _holds(expr, OverCopies)
        changes = spans_copies or _holds(expr, Draw) or _holds(expr, KthMaximum)
        if not changes and self.copied.isdisjoint(_symbols(expr)):
            return expr
        if isinstance(expr, OverCopies):
            if not _is_common(expr):
                return self._over(expr, copy, other)
            if (key := (expr, self.copied)) not in self._common:
                self._common[key] = self._over(expr, None, None)
            return self._common[key]
        parts = [self._write(part, copy, other) for part in expr.args]
        holds_sum = spans_copies and len(self.numbers) > 1 and holds_sum_over_copies(expr)
        if isinstance(expr, Draw):
            if (site := (parts[0], copy, other)) not in self._sites:
                self._sites[site] = next(self._next_site)
            parts[0] = self._sites[site]
        elif isinstance(expr, KthMaximum):
            parts[1] = self._rank(parts[1], MAX_RANK)
        elif isinstance(expr, sp.Eq | sp.Ne) and isinstance(parts[0], Indicator) and parts[1] == 0:
            return truth(parts[0]) if isinstance(expr, sp.Ne) else sp.Not(truth(parts[0]))
        elif isinstance(expr, Indicator):
            return indicator(parts[0])
        elif isinstance(expr, sp.Rel) and all(part.is_Rational for part in parts):
            return expr.func(*parts)
        elif isinstance(expr, sp.Rel) or (holds_sum and isinstance(expr, sp.Add | sp.Mul | sp.Pow)):
            return expr.func(*parts, evaluate=False)
        if (written := expr.func(*parts)) in (sp.zoo, sp.nan):
            raise ZeroDivisionError
        return written

    def _ambiguous(self, variable: sp.Symbol) -> str:
        calls = f"write sum({variable}), mean({variable}), highest({variable}) or copy({variable}, 1)"
        sharing = f", or list {variable} under 'shared'" * (variable not in self.always_copied)
        return f"{variable} exists once for each copy, and one value is needed here; {calls}{sharing}"

    def _over(self, expr: OverCopies, copy: int | None, other: int | None) -> sp.Expr:
        body = expr.args[1]

        def each(numbers: Iterable[int] = self.numbers) -> list[sp.Expr]:
            return [self._write(body, number, other) for number in numbers]

        match expr.call:
            case "other":
                if other is None:
                    raise InputError("other(...) belongs inside others(...)")
                return self._write(body, other, None)
            case "others":
                if copy is None:
                    raise InputError("others(...) differs from copy to copy; write sum(others(...))")
                return sp.Add(*(self._write(body, copy, number) for number in self.numbers if number != copy))
            case "copy":
                chosen = self.chosen(expr.args[2], self._write(expr.args[2], copy, other))
                if isinstance(chosen, int):
                    return each([chosen])[0]
                tests = (Indicator(sp.Eq(chosen, number, evaluate=False)) for number in self.numbers)
                return sp.Add(*(test * value for test, value in zip(tests, each(), strict=True)))
            case "ranked":
                rank = self._rank(self._write(expr.args[2], copy, other), len(self.numbers))
                return Ranked(rank, *each()) if len(self.numbers) > 1 else each()[0]
            case "any" | "all":
                return indicator((sp.Or if expr.call == "any" else sp.And)(*map(truth, each())))
            case "highest" | "lowest" if len(self.numbers) > 1:
                return (Greatest if expr.call == "highest" else Least)(*each())
            case "mean" if len(self.numbers) > 1:
                return sp.Mul(sp.Rational(1, len(self.numbers)), sp.Add(*each()), evaluate=False)
        return sp.Add(*each())
