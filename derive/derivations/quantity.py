"""A quantity of a walk that has exact values at any size, and an expansion at large sizes."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self
from warnings import warn

import numpy as np
import sympy as sp

from derive.asymptotics.output import ExpansionPoint, first_terms
from derive.asymptotics.series import Series
from derive.asymptotics.tools import TERMS
from derive.claims.checks import Check, ExpansionCheck
from derive.derivations.agreement import Agreement, agreement
from derive.derivations.constants import Constants
from derive.derivations.derivation import Derivation, Number
from derive.derivations.steps import Step, line, step
from derive.derivations.transform import UnitScaleLaw
from derive.errors import InputError, NotApplicable, Undecided, suggestion
from derive.evaluation.arrays import on_arrays
from derive.language.coercion import read_number
from derive.laws.law import JumpLaw
from derive.models.model import Question
from derive.parameters import Parameters
from derive.solvers.route import Computed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPARE = 2  # terms beyond those asked for: one gives the error, and both sharpen the confirmation
# An exact value is refused if its error exceeds this relative part plus this rounding error.
_MAX_ERROR, _ROUNDING = 1e-3, 1e-12
_DEPTH_STEP, _DEPTH_MARGIN = 3, 7  # a short series is deepened by this step, until past 2·terms + the margin


@dataclass(frozen=True, eq=False, repr=False)
class Quantity(Derivation):
    """A quantity for the jump `law`, with the parameters in `_fixed` held at given values.

    A subclass supplies `_compute`, `_series`, `_method` and `_simulation_checks`. The exact values and the
    series come by separate methods, and no expansion is returned until the first have confirmed the second.
    """

    law: JumpLaw
    _fixed: Mapping[str, sp.Expr] = field(default_factory=dict)

    _summary: ClassVar[str]
    _symbol: ClassVar[tuple[str, str]]  # for a terminal, and for LaTeX
    _parameters: ClassVar[Parameters]

    @property
    def _size(self) -> str:
        """The parameter that tends to infinity."""
        return "n"

    @property
    def _period(self) -> int:
        """The coefficients of the expansion depend on the size modulo this."""
        return 1

    @property
    def _reach(self) -> tuple[float, float]:
        """The largest size that has an exact value, and the approximate relative error of such values."""
        return self._parameters[self._size].high, _ROUNDING + self.law.accuracy

    def _compute(self, **values: Any) -> Computed:
        """The exact value and its error, for parameters that have been checked."""
        raise NotImplementedError

    def _series(self, depth: int) -> Series:
        """The expansion at large size, to `depth` terms. Coefficients may hold symbols of `_constants`."""
        raise NotImplementedError

    def _method(self) -> list[Step]:
        """The steps that lead up to the expansion."""
        raise NotImplementedError

    def _simulation_checks(self) -> list[Check]:
        """The checks of exact values against simulation, at sizes small enough to simulate quickly."""
        raise NotImplementedError

    def _against_exact(self, question: Question, points: list[dict[str, Any]]) -> list[Check]:
        """A check for each point, that the simulated mean of the `question` is the exact value there."""
        return [self._simulated(question, self.law, point, self.exact(**point)) for point in points]

    @cached_property
    def _scaled(self) -> UnitScaleLaw:
        return UnitScaleLaw(self.law)

    @property
    def _constants(self) -> Constants:
        return self._scaled.constants

    @cached_property
    def _cache(self) -> dict[Any, Any]:
        """Exact values by point, confirmed series by number of terms, and the copies made by `_with`."""
        return {}

    def _given(self, values: Mapping[str, Any]) -> dict[str, sp.Expr]:
        """The fixed parameters, updated by `values`. Raises InputError for an unknown name or a bad value."""
        for name in values:
            if name not in self._parameters:
                hint = suggestion(name, self._parameters)
                raise InputError(f"{self._name} has no parameter '{name}'{hint}")
        given = {name: read_number(name, value) for name, value in values.items() if value is not None}
        for name, value in given.items():
            self._parameters[name].read(name, value)
        return {**self._fixed, **given}

    def _with(self, **values: Any) -> Self:
        """This quantity with more parameters fixed. The one that tends to infinity cannot be."""
        if (given := self._given(values)) == self._fixed:
            return self
        other = self._cache.setdefault(frozenset(given.items()), replace(self, _fixed=given))
        for name in ("n", other._size):
            if name in given:
                raise InputError(f"{name} tends to infinity here; give it to exact()")
        return other

    def _checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters as `_compute` takes them. Raises InputError if one is missing."""
        given = {name: self._parameters[name].read(name, v) for name, v in self._given(values).items()}
        for name, parameter in self._parameters.items():
            if name not in given and parameter.default is None:
                raise InputError(f"{self._name} needs a value for {name}, as in exact({name}=100)")
        return given

    def _computed(self, values: Mapping[str, Any]) -> Computed:
        given = self._checked(values)
        if (key := tuple(sorted(given.items()))) not in self._cache:
            self._cache[key] = self._compute(**given)
        return self._cache[key]

    def exact(self, **values: Any) -> Any:
        """The value at finite size, as a float with an `error`. Arrays of values give an array.

        Raises Undecided if the solver cannot reach a relative error of 0.001.
        """

        def one(point: dict[str, Any]) -> Number:
            found = self._computed(point)
            if not found.error <= _MAX_ERROR * abs(float(found.value)) + _ROUNDING:
                raise Undecided(
                    f"the exact route gives {found.value:.3g} ± {found.error:.1g}, which is too coarse"
                )
            number = Number(found.value)
            number.error = found.error
            return number

        return on_arrays(one, values)

    def fraction(self, **values: Any) -> sp.Expr:
        """The value at finite size as an exact number, for a discrete law whose chances are fractions."""
        raise NotApplicable(f"exact fractions need a discrete law, which {self.law} is not")

    def _deep_series(self, terms: int, spare: int = _SPARE) -> Series:
        """The series with `terms` terms and some to `spare`; fewer if it ends, or goes on with zeros."""
        found, depth = None, terms + spare + 1
        while True:
            try:
                series = self._constants.evaluated(self._series(depth), terms + spare)
            except Undecided:
                if found is None:
                    raise
                return found
            stalled = found is not None and series.error == found.error
            enough = len(series.terms) >= terms + spare - 1 or not series.error
            if enough or stalled or depth > 2 * terms + _DEPTH_MARGIN:
                return series
            found, depth = series, depth + _DEPTH_STEP

    def _confirmed(self, terms: int) -> tuple[Series, Agreement]:
        """The first `terms` terms and the evidence for them. If that fails, more spare terms are tried."""

        def confirmed(spare: int) -> tuple[Series, Agreement]:
            if not (series := self._deep_series(terms, spare)).terms:
                raise Undecided("not even the first term of the expansion could be computed")
            evidence = agreement(series, terms, lambda size: self._computed({self._size: size}), *self._reach)
            return first_terms(series, terms), evidence

        if terms not in self._cache:
            try:
                self._cache[terms] = confirmed(_SPARE)
            except NotApplicable:
                raise
            except Undecided:
                self._cache[terms] = confirmed(3 * _SPARE)
        return self._cache[terms]

    def expansion(self, terms: int = 2, **values: Any) -> sp.Expr:
        """The first `terms` terms at large size and an O() term, with other parameters fixed at `values`.

        Raises Undecided unless exact values confirm the terms, and warns if fewer could be derived.
        """
        quantity = self._with(**values)
        series = quantity._confirmed(terms := int(TERMS.read("terms", terms)))[0]
        if len(series.terms) < terms and series.error:
            warn(f"{self._name} has no further term that can be derived above its error term", stacklevel=2)
        return quantity._written(series)

    def _written(self, series: Series) -> sp.Expr:
        return ExpansionPoint(sp.Symbol(self._size)).write(series)

    def _plotted_sizes(self, first: int, last: int) -> list[int]:
        """The sizes to draw, from `first` to about `last`, at which the expansion was confirmed."""
        return sorted({round(size) for size in np.geomspace(first, max(last, 10 * first), 13)})

    def plot(self, terms: int = 2, **values: Any) -> "Figure":
        """Draws the exact values, with the expansion and its residual if the expansion is confirmed."""
        from derive.derivations.expansion_plot import plot_expansion

        quantity, series, last = self._with(**values), None, 1000
        with suppress(Undecided):  # the exact values are worth a plot even so
            series, evidence = quantity._confirmed(int(TERMS.read("terms", terms)))
            last = min(max(evidence.sizes[1], 200), 10**8)
        first = max(2, quantity._parameters[name := quantity._size].low, int(quantity._fixed.get("k", 0)) + 1)
        sizes, labels = quantity._plotted_sizes(int(first), last), (name, quantity._symbol[1])
        return plot_expansion(
            quantity._title, labels, sizes, lambda n: quantity.exact(**{name: n}), series, quantity._period
        )

    @property
    def _title(self) -> str:
        defaults = {name: 1 for name, parameter in self._parameters.items() if parameter.default == 1}
        fixed = "".join(f", {name} = {value}" for name, value in {**defaults, **self._fixed}.items())
        return f"{self._summary} for jumps {self.law}{fixed}"

    def _steps(self, terms: int) -> list[Step]:
        try:
            (series, evidence), note = self._confirmed(terms), ""
        except Undecided as error:
            if terms == 1 or isinstance(error, NotApplicable):
                raise
            (series, evidence), note = self._confirmed(1), f" More was tried, but {error}."
        answer = self._written(series)
        note += " Some closed forms were recognised from the digits of a number." * self._constants.guessed
        sizes = " and ".join(f"{size:.4g}" for size in evidence.sizes)
        said = (
            f"So, as {self._size} → ∞, and in the law's own units, the result is as follows. Exact values "
            f"at {self._size} = {sizes} bear out its last term to a relative "
            f"{max(evidence.share, 1e-15):.0e}.{note}"
        )
        return [*self._method(), step(said, line(self._symbol[0], answer, self._symbol[1]))]

    def _checks(self) -> list[Check]:
        checks = self._simulation_checks()
        try:
            terms = len(self._confirmed(2)[0].terms)
        except Undecided:
            return checks  # no expansion is claimed
        statement = f"the exact values approach the expansion, to {terms} term{'s' * (terms > 1)}"
        common = {"place": self._name, "statement": statement, "domains": {}, "rows": ({},), "laws": ()}
        return [*checks, ExpansionCheck(**common, **asdict(self._confirmed(2)[1]))]  # type: ignore[arg-type]
