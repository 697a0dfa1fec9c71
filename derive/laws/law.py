"""A jump law: a mixture of stretched and shifted members of the named families, or of given shapes."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from derive.errors import NotApplicable, Undecided
from derive.language.domains import REAL_LINE, Bound, Domain
from derive.language.parser import LAW_MEMBERS
from derive.language.scope import Definition
from derive.laws.families import FAMILIES, Family, Terms
from derive.laws.shapes import Shape, least_exact
from derive.numerics.array_type import Array

K, X = sp.symbols("k x", real=True)
_STEPS = Domain("integer [1, oo)", True, (Bound(sp.S.One, True),), ())
_ROUNDING, _SAFETY = 1e-13, 4  # a numerical transform's least error, and the margin on its estimated error


def _shown(constant: sp.Expr) -> sp.Expr:
    """A constant for display: exact if it is, and otherwise rounded to 15 digits."""
    return constant.evalf(15) if constant.has(sp.Float) else constant


@dataclass(frozen=True)
class Component:
    """With chance `weight`, the jump is shift + stretch·X, where X comes from the family or the `shape`.

    An atom has a stretch of 0. It is `cut` if it ends a list whose negligible tail was dropped.
    """

    name: str
    parameter: sp.Rational
    stretch: sp.Expr = sp.S.One
    shift: sp.Expr = sp.S.Zero
    weight: sp.Expr = sp.S.One
    shape: Shape | None = None
    cut: bool = False

    @property
    def family(self) -> Family:
        """The named family. Only a component without a `shape` has one."""
        assert not self.shape
        return FAMILIES[self.name]

    @cached_property
    def width(self) -> float:
        """The size of a typical jump."""
        return self.floats[1] * (self.shape.width if self.shape else 1) or abs(self.floats[2]) or 1.0

    @cached_property
    def frequency(self) -> float:
        """The angular frequency of f̂ in k: the distance from 0 to the furthest edge or shifted centre."""
        standard = self.shape.frequency if self.shape else self.family.has_edge
        return abs(self.floats[2]) + self.floats[1] * standard

    def characteristic(self, k: sp.Expr) -> sp.Expr:
        """f̂(k) as an expression, with the stretch but without the shift."""
        if self.shape:
            return self.shape.characteristic(self.stretch * k)
        return self.family.characteristic(self.parameter, self.stretch * abs(k))

    def density(self, x: sp.Expr) -> sp.Expr:
        """The density as an expression, with the stretch and shift but without the weight."""
        if self.shape:
            return self.shape.density((x - self.shift) / self.stretch) / self.stretch
        assert self.family.density
        return self.family.density(self.parameter, abs(x - self.shift) / self.stretch) / self.stretch

    def terms(self) -> Terms:
        """The first terms of f̂ - 1, before the stretch and the shift.

        A coefficient nan marks a logarithm, and zoo marks the first term that is not known.
        """
        if not self.shape:
            return self.family.terms(self.parameter)
        series = self.shape.deficit(3)
        terms = {-sp.S(m.power): sp.nan if m.log else -c for m, c in reversed(series.terms)}
        return terms | ({-sp.S(series.error.power): sp.zoo} if series.error else {})

    @property
    def tail_index(self) -> float:
        """The τ of a density that falls like |x|^(-1-τ), or infinity for a lighter tail."""
        if self.shape:
            return self.shape.tail_index
        heavy = self.family.heavy and not (self.family.stable and self.parameter == 2)
        return float(self.parameter) if heavy else np.inf

    def pdf(self, x: Array) -> Array:
        """The values of `density` on an array."""
        parameter, stretch, shift, _ = self.floats
        if self.shape:
            return self.shape.pdf((x - shift) / stretch) / stretch
        assert self.family.pdf
        return self.family.pdf(parameter, np.abs(x - shift) / stretch) / stretch

    @cached_property
    def floats(self) -> tuple[float, float, float, float]:
        """The parameter, stretch, shift and weight as doubles, in that order."""
        return float(self.parameter), float(self.stretch), float(self.shift), float(self.weight)


@dataclass(frozen=True, repr=False)
class JumpLaw:
    """The law of one jump, with f̂(k) = 1 - |scale·k|^mu + b |scale·k|^nu + ... at small k.

    `nu` is at most 2·mu. A shifted law has the `mu` and `scale` of |f̂|. Asking for what the law lacks raises
    an error that says why.
    """

    text: str = field(compare=False)
    components: tuple[Component, ...]

    def __repr__(self) -> str:
        return self.text

    def __getstate__(self) -> dict[str, Any]:
        return {"text": self.text, "components": self.components}  # without what is cached

    @property
    def continuous(self) -> bool:
        """Whether the law has a density, that is, no atoms."""
        return all(part.shape or part.family.density for part in self.components)

    @cached_property
    def atoms(self) -> dict[sp.Expr, sp.Expr]:
        """The chance of each value that has one, from the least value up."""
        found: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for part in self.components:
            for side in () if part.shape or part.family.density else (-1, 1):
                found[part.shift + side * part.stretch] += part.weight / 2
        return dict(sorted(found.items(), key=lambda item: float(item[0])))

    @property
    def discrete(self) -> bool:
        """Whether the law has nothing but atoms."""
        return not any(part.shape or part.family.density for part in self.components)

    @cached_property
    def symmetric(self) -> bool:
        """Whether every component is even about its centre, and the shifts come in mirrored pairs."""
        if self.discrete:
            return all(self.atoms.get(-value) == chance for value, chance in self.atoms.items())
        mirrored = (replace(part, shift=-part.shift) for part in self.components)
        even = all(part.shape.symmetric for part in self.components if part.shape)
        return even and Counter(mirrored) == Counter(self.components)

    @cached_property
    def tail_index(self) -> float:
        """The order below which moments are finite; infinite if they all are."""
        return min(part.tail_index for part in self.components)

    @property
    def accuracy(self) -> float:
        """The relative error that a numerically computed transform adds to a result; 0 for named laws."""
        errors = (_ROUNDING + _SAFETY * part.shape.accuracy for part in self.components if part.shape)
        return max(errors, default=0.0)

    @cached_property
    def _terms(self) -> Terms:
        """The small-k terms of Re f̂ - 1 once the law is centred. The first is also that of |f̂| - 1."""
        if not all(part.shape.symmetric for part in self.components if part.shape):
            self._need_symmetry()
        total: Terms = defaultdict(lambda: sp.S.Zero)
        centre = sum(part.weight * part.shift for part in self.components)
        for part in self.components:
            for tau, c in {sp.S.Zero: sp.S.One, **part.terms()}.items():
                for order in (0, 2, 4) if part.shift != centre else (0,):
                    cosine = (-1) ** (order // 2) * (part.shift - centre) ** order / sp.factorial(order)
                    total[tau + order] += part.weight * c * part.stretch**tau * cosine
        return {tau: c for tau, c in sorted(total.items()) if tau > 0 and c != 0}

    def _need_symmetry(self) -> None:
        if not self.symmetric:
            raise NotApplicable(f"{self} is not symmetric, so it has no expansion 1 - |ak|^mu + b|ak|^nu")

    def _coefficient(self, tau: sp.Rational) -> sp.Expr:
        """The coefficient of k^tau. Raises NotApplicable if it has a logarithm or is not known."""
        if (c := self._terms.get(tau, sp.S.Zero)).has(sp.nan):
            raise NotApplicable(f"the characteristic function of {self} has a logarithmic term, k^{tau} ln k")
        if c.has(sp.zoo):
            raise NotApplicable(
                f"the term k^{tau} in the characteristic function of {self} could not be found"
            )
        return c

    @property
    def mu(self) -> sp.Rational:
        """The Lévy index: the leading power of k in 1 - f̂, which is 2 if the variance is finite."""
        if not self._terms:
            raise NotApplicable(f"every jump of {self} is the same, so it has no Lévy index")
        return min(self._terms)

    @property
    def nu(self) -> sp.Rational:
        """The next power of k in f̂, at most 2·mu. Raises NotApplicable unless the law is symmetric."""
        self._need_symmetry()
        return min([*(tau for tau in self._terms if tau > self.mu), 2 * self.mu])

    @cached_property
    def precise_scale(self) -> sp.Expr:
        """`scale` with all the digits that are known."""
        return sp.powsimp((-self._coefficient(self.mu)) ** (1 / self.mu))

    @cached_property
    def precise_b(self) -> sp.Expr:
        """`b` with all the digits that are known."""
        return self._coefficient(self.nu) / self.precise_scale**self.nu

    @property
    def has_logarithm(self) -> bool:
        """Whether the term in k^mu or k^nu has a factor ln k, so that `scale` or `b` does not exist."""
        return any(self._terms.get(tau, sp.S.Zero).has(sp.nan) for tau in (self.mu, self.nu))

    @property
    def scale(self) -> sp.Expr:
        """The length a in f̂ = 1 - |ak|^mu + ..., exact or else to 15 digits."""
        return _shown(self.precise_scale)

    @property
    def b(self) -> sp.Expr:
        """The coefficient of |scale·k|^nu in f̂, exact or else to 15 digits."""
        return _shown(self.precise_b)

    @property
    def methods(self) -> dict[str, str]:
        """How each constant of the law was found: symbolically or numerically."""
        shapes = [part.shape for part in self.components if part.shape]
        found = {key: least_exact(s.methods[key] for s in shapes) for key in ("normalisation", "symmetry")}
        with suppress(Undecided):
            first, second = (least_exact(s.term_method(tau) for s in shapes) for tau in (self.mu, self.nu))
            tails = least_exact(s.term_method(None) for s in shapes)
            found |= {"mu": tails, "scale": first, "nu": tails, "b": least_exact([first, second])}
        return found

    @cached_property
    def characteristic(self) -> sp.Expr:
        """The mean of exp(ikx), as an expression in the real symbol k."""
        phase = sp.cos if self.symmetric else lambda angle: sp.exp(sp.I * angle)
        return sum(part.weight * phase(part.shift * K) * part.characteristic(K) for part in self.components)

    def _need_density(self) -> None:
        if not self.continuous:
            raise NotApplicable(f"{self} has atoms, and so no density")

    @cached_property
    def density(self) -> sp.Expr:
        """An expression in the real symbol x."""
        self._need_density()
        return sum(part.weight * part.density(X) for part in self.components)

    def pdf(self, x: Any) -> Array:
        """The density on an array."""
        self._need_density()
        x = np.asarray(x, dtype=float)
        return np.sum([part.floats[3] * part.pdf(x) for part in self.components], axis=0)

    def _propagator(self, m: sp.Symbol) -> sp.Expr:
        """The density pₘ(x) after m steps, in closed form or as an inverse Fourier integral."""
        self._need_density()
        part, *others = self.components
        if not (others or part.shape) and part.family.propagator:
            distance = abs(X - m * part.shift) / part.stretch
            return part.family.propagator(part.parameter, m, distance) / part.stretch
        transform = sp.re(sp.exp(-sp.I * K * X) * self.characteristic**m, evaluate=False)
        if self.symmetric:
            transform = sp.cos(K * X) * self.characteristic**m
        inverse = sp.Integral(transform, (K, 0, sp.oo)) / sp.pi
        return sp.Piecewise((self.density, sp.Eq(m, 1)), (inverse, True))

    def _half_transform(self, m: sp.Symbol) -> sp.Expr:
        """∫ pₘ(x) exp(-kx) over x > 0."""
        part, *others = self.components
        if part.name == "gaussian" and not others:
            mean, width = m * part.shift, part.stretch * sp.sqrt(m)
            return sp.exp((K * width) ** 2 - K * mean) * sp.erfc(K * width - mean / (2 * width)) / 2
        y = sp.Dummy("y", positive=True)
        general = sp.Integral(sp.Function("law.propagator")(m, y) * sp.exp(-K * y), (y, 0, sp.oo))
        if part.name == "cauchy" and not others:
            above = sp.S.Half + sp.atan(part.shift / part.stretch) / sp.pi
            return sp.Piecewise((above, sp.Eq(K, 0)), (general, True))
        return general

    def _member(self, name: str) -> Definition:
        m = _STEPS.symbol("m")
        if name == "propagator":
            return Definition("law.propagator", {m: _STEPS, X: REAL_LINE}, self._propagator(m))
        if name == "half_transform":
            return Definition("law.half_transform", {m: _STEPS, K: REAL_LINE}, self._half_transform(m))
        if name == "cf":
            return Definition("law.cf", {K: REAL_LINE}, self.characteristic)
        if name == "pdf":
            return Definition("law.pdf", {X: REAL_LINE}, self.density)
        attribute = f"precise_{name}" if name in ("scale", "b") else name
        return Definition(f"law.{name}", {}, getattr(self, attribute))

    @cached_property
    def members(self) -> dict[str, Definition | str]:
        """What formulas see as `law.mu`, `law.cf(k)` and so on. A missing member maps to the reason why."""
        members: dict[str, Definition | str] = {}
        for name in LAW_MEMBERS:
            try:
                members[name] = self._member(name)
            except Undecided as error:
                members[name] = str(error)
        return members


def need_bounded_density(law: JumpLaw) -> None:
    """Raises NotApplicable if a component belongs to a named family whose density is infinite at 0."""
    if any(not part.shape and part.family.singular for part in law.components):
        raise NotApplicable(f"this model needs a bounded density, which {law} does not have")
