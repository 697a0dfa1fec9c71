"""A result, and a collection of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy as sp

from derive.claims.checks import Asymptotic, Check
from derive.claims.named_formula import NamedFormula
from derive.errors import UnknownAttribute, UnknownName, suggestion
from derive.language.scope import Scope
from derive.laws.classes import LawClass
from derive.laws.law import JumpLaw
from derive.models.declaration import Declaration

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Erratum:
    """A formula as its source prints it, where, and what is wrong with it."""

    where: str
    printed: str
    reason: str
    expr: sp.Expr


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(NamedFormula):
    """A formula with its domain and its checks. Call it to evaluate it.

    >>> from derive import catalog
    >>> print(catalog["bridge_h2"](mu=1, nu="3/2"))
    -0.884634876953101
    """

    title: str
    place: str
    equations: tuple[str, ...] = ()
    source: str = ""
    tags: tuple[str, ...] = ()
    hypotheses: tuple[str, ...] = ()
    universal: LawClass | None = None
    notes: tuple[str, ...] = ()
    open: str = ""
    asymptotics: tuple[Asymptotic, ...] = ()
    checks: tuple[Check, ...]
    errata: tuple[Erratum, ...] = ()

    def plot(self, *, jumps: str | JumpLaw | None = None, **values: Any) -> "Figure":
        """Draws the result with its asymptotes, against a symbol that is given an array or is left out.

        Other symbols that are left out get a generic value, which the title shows.
        """
        from derive.claims.plot import plot_result

        return plot_result(self, self.title, self.asymptotics, values, jumps)


class Catalog(Mapping[str, Result]):
    """Results by id, in the order of their file. Each is an attribute too, so that Tab completes it."""

    def __init__(
        self,
        results: Mapping[str, Result],
        scope: Scope,
        labels: Mapping[str, set[str]],
        models: Mapping[str, Declaration] | None = None,
    ) -> None:
        """`labels` has the tags and equation numbers, which are known before a result is parsed.

        `models` has the models that the same files declare, by id.
        """
        self._results, self.scope, self._labels = results, scope, labels
        self.models: Mapping[str, Declaration] = {} if models is None else models

    def __contains__(self, name: object) -> bool:
        return name in self._results

    def __getitem__(self, name: str) -> Result:
        if name not in self._results:
            raise UnknownName(f"no result is called '{name}'{suggestion(str(name), self._results)}")
        return self._results[name]

    def __getattr__(self, name: str) -> Result:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except UnknownName as error:
            raise UnknownAttribute(str(error)) from None

    def __dir__(self) -> list[str]:
        return list(self)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return f"<{len(self)} results: {', '.join(self)}>"
