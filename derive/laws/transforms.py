"""A jump law given by its characteristic function, as a formula that holds for k > 0.

The density comes from Fourier inversion by Filon quadrature, whose cost does not grow with x. Far out,
rounding swamps that integral, and the tail is taken from the non-analytic terms of f̂ at k = 0 instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import inf

import numpy as np
import sympy as sp

from derive.asymptotics.expander import Expander
from derive.asymptotics.monomials import ONE, power
from derive.asymptotics.series import Series, X, with_enough_terms
from derive.errors import InputError, NotApplicable, Undecided
from derive.evaluation.arrays import Program, apply, translate
from derive.evaluation.breakpoints import breakpoints
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.scope import Scope
from derive.laws.shapes import SYMBOLIC, Shape, TransformValues
from derive.laws.tables import Table, scales, tabulate
from derive.numerics.array_type import Array
from derive.numerics.balls import mid
from derive.numerics.filon_quadrature import Panels, fit, octaves

WAVE_NUMBER = sp.Symbol("k", positive=True)
_DEPTH = 8  # terms of the small-k series; with more it holds to a larger k, but is slower to find
_NOISE = 1e-14  # the rounding error of x times the density, after Fourier inversion
_SIGMA = 1e-3  # in widths: the Gaussian that smooths the density if its transform oscillates without end
# Limits on an inverted density, in units of its error. Below -_CLEARLY_NEGATIVE the law is refused, below
# _USE_TAIL the series of the tail takes over at large |x|, and below _CLEARLY_POSITIVE it is set to 0.
_CLEARLY_NEGATIVE, _USE_TAIL, _CLEARLY_POSITIVE = 1e4, 1e7, 100
_TABLE_TOLERANCE, _TABLE_FLOOR, _MASS_TOLERANCE = 1e-6, 1e-7, 1e-4  # for `tabulate`, and for its total of 1
# The law has atoms if |f̂| exceeds this level on the first range of k·width, or half its size on the second.
_ATOM_LEVEL, _ATOM_PROBES = 0.02, ((1e40, 1e41), (1e20, 1e21))
_FEW_POINTS = 16  # `pdf` inverts the transform at so many points; for more, the table is much faster
_NO_CANCELLATION = 0.2  # where 1 - f̂ is larger than this, doubles give it with nearly all its digits


@lru_cache(maxsize=64)
def _packed(transform: sp.Expr) -> sp.Expr:
    """(1 - f̂) + i k f̂' for a real f̂, so that one evaluation gives both, with a common absolute error."""
    return 1 - transform + sp.I * WAVE_NUMBER * transform.diff(WAVE_NUMBER)


@lru_cache(maxsize=1 << 17)
def _at(transform: sp.Expr, k: float) -> complex:
    value = evaluate(_packed(transform), {WAVE_NUMBER: sp.Rational(k)}, bits=56, recheck=False)
    return complex(mid(value))


def precise_transform(transform: sp.Expr, k: Array) -> TransformValues:
    """f̂, 1 - f̂ and k f̂' of a real transform by mpmath, which is slow but survives cancellation."""
    packed = np.array([_at(transform, q) for q in k], dtype=complex)
    return 1 - packed.real, packed.real, packed.imag


@lru_cache(maxsize=256)
def transform_deficit(transform: sp.Expr, depth: int) -> Series:
    """1 - f̂ at small k to `depth` terms, as a series in the large variable 1/k."""
    series = with_enough_terms(lambda n: Expander(n)(1 - transform.subs(WAVE_NUMBER, 1 / X)), depth)
    return Series.of(series.terms, series.error, depth)


def _constant(expr: sp.Expr) -> float:
    value = to_number(evaluate(expr), 53)
    return complex(value) if value.imag else float(value)  # type: ignore[return-value]


@dataclass(frozen=True)
class Transform(Shape):
    """A shape whose `source` is its characteristic function, as an expression in `WAVE_NUMBER`."""

    source: sp.Expr = field(compare=False)
    given_as = "a characteristic function"

    @cached_property
    def _program(self) -> Program:
        return translate(self.source, [WAVE_NUMBER], _constant)

    @cached_property
    def _series(self) -> Series:
        try:
            series = transform_deficit(self.source, _DEPTH)
        except Undecided as error:
            raise InputError(f"{self.text} cannot be expanded at k = 0: {error}") from None
        if not series.terms or not series.lead[0] < ONE:
            raise InputError(
                f"{self.text} is no characteristic function of a jump: it must fall from 1 at k = 0"
            )
        return series

    @cached_property
    def _series_reach(self) -> float:
        """The k below which the small-k series is exact to rounding, or 0 if there is none."""
        k = 2.0 ** -np.arange(1000)
        terms = self._series.terms
        last, whole = Series(terms[-1:], None, 1).values(1 / k), self._series.values(1 / k)
        exact = np.abs(last) < 1e-16 * np.abs(whole)
        return float(k[np.argmax(exact)]) if len(terms) == _DEPTH and exact.any() else 0.0

    def values(self, k: Array) -> Array:
        """f̂ at each k > 0, possibly complex. Near 0, where the formula may cancel, its series is used."""
        values = np.nan_to_num(apply(self._program, k=k), posinf=0.0, neginf=0.0)
        return np.where(k < self._series_reach, 1 - self._series.values(1 / k), values)

    @cached_property
    def symmetric(self) -> bool:
        """Whether f̂ is real to rounding, on five decades of k around 1/width."""
        return bool(np.abs(self.values(np.geomspace(1e-3, 1e2, 200) / self.width).imag).max() < 1e-14)

    @cached_property
    def width(self) -> float:
        """1/k at the first k where f̂ differs from 1 by 0.3. Raises NotApplicable if it never does."""
        k = 2.0 ** np.arange(-300, 300, 0.25)
        if not (far := np.abs(1 - self.values(k)) > 0.3).any():
            raise NotApplicable(f"{self.text} stays near 1, so its law has an atom, and is not continuous")
        return float(1 / k[np.argmax(far)])

    @cached_property
    def _tail(self) -> Callable[[Array, Array], Array]:
        """The density at large |x|, given |x| and its sign. k^τ in f̂ gives Re Γ(1+τ)/(π (ix)^(1+τ))."""
        tau, side = sp.Dummy("tau"), sp.Dummy("side")
        basic = sp.gamma(1 + tau) * sp.exp(-(1 + tau) * (sp.log(X) + side * sp.I * sp.pi / 2)) / sp.pi
        terms = (
            -c * (-1) ** int(m.log) * basic.diff(tau, int(m.log)).subs(tau, -m.power)
            for m, c in self._singular_terms
        )
        return sp.lambdify([X, side], sp.Add(*terms).evalf(), "numpy")

    @cached_property
    def _singular_terms(self) -> list[tuple]:
        """The terms of the series that are no real multiple of (ik)^n, and so make a power-law tail."""

        def smooth(exponent: sp.Expr, c: sp.Expr) -> bool:
            return exponent.is_Integer and abs(complex(c * sp.I**exponent).imag) < 1e-14 * abs(complex(c))

        return [(m, c) for m, c in self._series.terms if m.log or not smooth(-sp.S(m.power), c)]

    @cached_property
    def tail_index(self) -> float:
        """The lowest power of k at which f̂ is not analytic, or infinity if its series shows none."""
        return -float(self._singular_terms[0][0].power) if self._singular_terms else inf

    @cached_property
    def _panels(self) -> Panels:
        """f̂ as polynomial panels, for Fourier inversion. Raises NotApplicable if the law has atoms."""
        unit = 1 / self.width
        far, nearer = (np.abs(self.values(unit * np.geomspace(*ends, 50))).max() for ends in _ATOM_PROBES)
        if far > _ATOM_LEVEL or far > nearer / 2 > 0:
            raise NotApplicable(
                f"{self.text} does not fall to 0, so its law has atoms, and is not continuous"
            )
        breaks = [float(p) for p in breakpoints(self.source, WAVE_NUMBER, Scope()).points if p.is_positive]
        try:
            return fit(self.values, np.append(octaves(unit / 4, 1e45 * unit), [0, *breaks]), unit)
        except Undecided:
            edges = np.append(octaves(unit / 4, 9 * unit / _SIGMA), [0, *breaks])
            return fit(lambda k: self.values(k) * np.exp(-((_SIGMA * k / unit) ** 2) / 2), edges, unit, 1e-11)

    def _inverted(self, x: Array) -> tuple[Array, Array]:
        """The density by Fourier inversion, and an estimate of its error."""
        error = (_NOISE + 1e-2 * self._panels.error * self.width) / np.maximum(np.abs(x), self.width)
        return self._panels.fourier_integrals(-x)[0].real / np.pi, error

    def check(self) -> None:
        """Raises InputError if the formula is seen not to be a characteristic function.

        By Bochner's theorem its inverse transform must be nowhere negative, which is tested on a grid.
        """
        if self._series.lead[0] < power(-2):
            raise InputError(f"{self.text} is no characteristic function: it is too flat at k = 0")
        x = self.width * np.concatenate([np.linspace(0.01, 30, 1000), np.geomspace(30, 1e4, 100)])
        values, error = self._inverted(x := np.concatenate([x, -x]))
        if (negative := x[values < -_CLEARLY_NEGATIVE * error]).size:
            reason = f"its density would be negative at x = {negative[0]:.3g}"
            raise InputError(f"{self.text} is no characteristic function: {reason}")

    def _computed(self, x: Array) -> Array:
        """The density by inversion or, far out, from its tail. Values lost in the noise become 0."""
        values, error = self._inverted(x)
        far = (values < _USE_TAIL * error) & (np.abs(x) > 30 * self.width)
        if self._singular_terms and far.any():
            values[far], error[far] = self._tail(np.abs(x[far]), np.sign(x[far])).real, 0
        return np.where(values > _CLEARLY_POSITIVE * error, values, 0.0)

    @cached_property
    def table(self) -> Table:
        """The piecewise linear density. Raises InputError if inversion cannot give it accurately."""
        nodes = self.width * np.concatenate([scales(1e-6), np.linspace(-20, 20, 401)])
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                table = tabulate(self._computed, nodes, _TABLE_TOLERANCE, _TABLE_FLOOR)
        except Undecided as error:
            raise InputError(f"{self.text} cannot be simulated: {error}") from None
        if abs(table.mass - 1) > _MASS_TOLERANCE:
            raise InputError(f"{self.text} cannot be simulated: its density could not be found accurately")
        return table

    def pdf(self, x: Array) -> Array:
        """The density: by Fourier inversion at a few points, and from the less accurate table at many."""
        if np.size(x) <= _FEW_POINTS:
            return self._computed(np.ravel(x)).reshape(np.shape(x))
        return np.interp(x, self.table.nodes, self.table.density, left=0, right=0)

    @property
    def methods(self) -> dict[str, str]:
        """f̂(0) = 1 is known from the series, and a formula without i is taken to be real, so symmetric."""
        return {"normalisation": SYMBOLIC, "symmetry": "numerically" if self.source.has(sp.I) else SYMBOLIC}

    def deficit(self, depth: int) -> Series:
        """1 - f̂ as a series in 1/k, with the real parts of its coefficients."""
        return transform_deficit(self.source, depth).mapped(lambda c: sp.re(c) if c.has(sp.I) else c)

    def transform_values(self, k: Array) -> TransformValues:
        """f̂, 1 - f̂ and k f̂': by the series near 0, in doubles where nothing cancels, else by mpmath."""
        value, near = self.values(k).real, k < self._series_reach
        deficit, slope = 1 - value, np.zeros_like(k)
        deficit[near] = self._series.values(1 / k[near]).real
        slope[near] = self._series.scaling_derivative().values(1 / k[near]).real
        quick = ~near & (np.abs(deficit) > _NO_CANCELLATION) & (self._slope is not None)
        if quick.any():
            slope[quick] = np.nan_to_num(apply(self._slope or 0.0, k=k[quick]), posinf=0.0, neginf=0.0).real
        _, deficit[~near & ~quick], slope[~near & ~quick] = precise_transform(self.source, k[~near & ~quick])
        return np.where(quick, value, 1 - deficit), deficit, slope

    @cached_property
    def _slope(self) -> Program | None:
        """k f̂' compiled for arrays, or None if the derivative has a function with no array version."""
        try:
            return translate(WAVE_NUMBER * self.source.diff(WAVE_NUMBER), [WAVE_NUMBER], _constant)
        except InputError:
            return None

    def characteristic(self, k: sp.Expr) -> sp.Expr:
        """The formula, extended to negative k by f̂(-k) = conj f̂(k)."""
        right = self.source.subs(WAVE_NUMBER, abs(k))
        return right if self.symmetric else sp.re(right) + sp.I * sp.sign(k) * sp.im(right)

    def density(self, x: sp.Expr) -> sp.Expr:
        """The inverse Fourier integral, left unevaluated."""
        k, f = WAVE_NUMBER, self.source
        integrand = sp.cos(k * x) * f if self.symmetric else sp.re(sp.exp(-sp.I * k * x) * f)
        return sp.Integral(integrand, (k, 0, sp.oo)) / sp.pi
