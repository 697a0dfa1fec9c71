"""Writes the backward equations of a line: a linear ODE on each piece, and conditions at the cuts.

A reset brings in the function's value at one point, as one more unknown number. A shift by an exponential
variate of mean c brings in the mean w(x) of u after it, which obeys c·w′ = w - u; a Laplace variate gives
c²·w″ = w - u. So the integral equations of such jumps are ODEs too, for a few more functions. Only the pieces
that a path can reach get an equation.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import sympy as sp

from derive.derivations.declared.continuous.integrals import Span, bound_variable, definite
from derive.derivations.declared.continuous.jumps import constants, factored, spread_of
from derive.derivations.declared.continuous.motion import Mode, Motion, Move
from derive.derivations.declared.continuous.pieces import LANDING, Pieces, clamped, scattered
from derive.derivations.declared.continuous.signs import Signs
from derive.derivations.declared.continuous.unknowns import ELSEWHERE, RESTING, Key, Unknown
from derive.errors import NotApplicable
from derive.models.terms import STOPPED, Draw
from derive.solvers.declared.expressions import Delta, substituted

_DEEPEST = 12  # calls within each other, past which events are taken to fire each other without end


@dataclass(frozen=True)
class Regime:
    """What is asked: the mean at the stop, its transform in the horizon, or its average over long times.

    The `variable` is that of the transform, or the symbol for the average.
    """

    kind: Literal["stop", "transform", "average"]
    variable: sp.Expr = sp.S.Zero


class Place(NamedTuple):
    """The conditions are read at `probe`, which is on `piece`, and x is replaced by `point`."""

    probe: sp.Expr
    piece: int
    point: sp.Expr


class Equations:
    """The expressions for u, its equations and its value at a point. Each is linear in `Unknown`s."""

    def __init__(self, motion: Motion, regime: Regime, signs: Signs) -> None:
        self.motion, self.regime, self.signs, self.x = motion, regime, signs, motion.x
        self.pieces = Pieces(
            motion, signs, only_at_stop=not motion.task.endless and motion.task.horizon == sp.oo
        )
        self.keys: dict[str, Key] = {}
        self.constants = {
            n: self._stopped(c) for n, c in constants(motion).items() if regime.kind != "average"
        }
        self._depth = 0

    def place(self, piece: int, point: sp.Expr | None = None) -> Place:
        """A piece, or the limit from it towards one of its ends."""
        return Place(self.pieces.spans[piece].inside, piece, self.x if point is None else point)

    def read(self, expr: sp.Basic, place: Place) -> sp.Expr:
        """A coefficient at the place. A δ stays only on a piece."""
        branch = self.pieces.at(sp.S(expr), place.probe)
        if place.point == self.x:
            return branch
        return substituted(branch, {**dict.fromkeys(branch.atoms(Delta), sp.S.Zero), self.x: place.point})

    def name(self, key: Key) -> str:
        """The name of the function."""
        if key not in self.keys.values():
            used = {s.name for s in (*self.signs.point, self.x)}
            letters = [c for c in ("uvhg" if not key.spread else "wmqp") if c not in used] or [
                "F" if key.spread else "U"
            ]
            several = len(self.motion.modes) > 1 or len(self.motion.basis) - len(self.constants) > 1
            count = sum(bool(known.spread) == bool(key.spread) for known in self.keys.values())
            self.keys[letters[0] + (str(count + 1) if several or key.spread else "")] = key
        return next(name for name, known in self.keys.items() if known == key)

    def flow(self, key: Key, place: Place) -> tuple[sp.Expr, sp.Expr]:
        """The coefficients of the second and of the first derivative."""
        if key.spread:
            scale, two_sided = key.spread[-1]
            return (scale**2, sp.S.Zero) if two_sided else (sp.S.Zero, scale)
        mode = self.motion.modes[key.mode]
        return self.read(mode.diffusion, place), self.read(mode.drift, place)

    def order(self, key: Key, piece: int) -> int:
        """That of the function's equation on the piece."""
        diffusion, drift = self.flow(key, self.place(piece))
        return 2 if diffusion != 0 else int(drift != 0)

    def is_free(self, key: Key, probe: sp.Expr) -> bool:
        """Whether a path neither stops nor jumps at once."""
        mode = self.motion.modes[key.mode]
        tests = mode.until, *(condition for condition, _ in mode.whens)
        return bool(key.spread) or not any(self.pieces.at(test, probe) for test in tests)

    def blocked(self, key: Key, cut: sp.Expr, way: int) -> bool:
        """Whether a wall at the cut keeps a path from going on in this direction."""
        gaps = () if key.spread else self.motion.modes[key.mode].walls
        there = (gap for gap in gaps if not self.signs.peek(gap.xreplace({self.x: cut})))
        beyond = self.pieces.spans[self.pieces.cuts.index(cut) + (way > 0)].inside
        return any(self.signs.peek(gap.xreplace({self.x: beyond})) < 0 for gap in there)

    def is_singular(self, key: Key, piece: int, end: sp.Expr) -> bool:
        """Whether the end is infinite, or the equation loses its highest derivative there."""
        if end.is_infinite or not self.order(key, piece):
            return bool(end.is_infinite)
        diffusion, drift = self.flow(key, self.place(piece, end))
        leading = diffusion if self.order(key, piece) == 2 else drift
        return not self.signs.value(drift).is_finite or not self.signs(leading)

    def payoff(self, n: int, mode: Mode, place: Place, *, stopped: bool) -> sp.Expr:
        """The value of a path that stops here, or of one that is here when the time is up."""
        return self.read(substituted(mode.payoffs.get(n, sp.S.Zero), {STOPPED: sp.Integer(stopped)}), place)

    def _stopped(self, payoff: sp.Expr) -> sp.Expr:
        if self.regime.kind != "transform":
            return payoff
        return payoff / (1 - self.regime.variable if self.motion.task.discrete else self.regime.variable)

    def function(self, key: Key, place: Place) -> sp.Expr:
        """The function at the place: what a stop or an event makes it, or else the unknown itself."""
        mode = self.motion.modes[key.mode]
        if not key.spread:
            if key.n in self.constants:
                return self.constants[key.n]
            if self.pieces.at(mode.until, place.probe):
                return self._stopped(self.payoff(key.n, mode, place, stopped=True))
            for condition, moves in mode.whens:
                if self.pieces.at(condition, place.probe):
                    return self.after(moves, key.n, place)
        if place.piece == RESTING:
            return self._at_cut(key, place.point)
        unknown = Unknown.of(self.name(key), place.piece, place.point)
        if place.point != self.x or self.order(key, place.piece):
            return unknown
        # Without a flow, a δ in the source is one in the function.
        source = self._source(key, place)
        spikes = source - source.xreplace(dict.fromkeys(source.atoms(Delta), 0))
        if spikes == 0 or self.motion.task.discrete:
            return unknown + spikes
        leaving = sp.Add(*(self.read(move.chance, place) for move in mode.moves)) + self._discount
        return unknown + spikes / (leaving - self.read(mode.coupling.get((key.n, key.n), 0), place))

    def value(self, key: Key, point: sp.Expr) -> sp.Expr:
        """The function at a point."""
        piece, at_cut = self.pieces.locate(point)
        if not at_cut:
            return self.function(key, self.place(piece, point))
        cut = self.pieces.cuts[piece]
        return self.function(key, Place(cut, RESTING, cut))

    def _at_cut(self, key: Key, cut: sp.Expr) -> sp.Expr:
        """The limit from the side to which a free path moves on, or else an unknown of its own."""
        index = self.pieces.cuts.index(cut)
        sides = [(way, index + (way > 0)) for way in (1, -1) if not self.blocked(key, cut, way)]
        for way, piece in sorted(sides, key=lambda side: not self.is_free(key, self.place(side[1]).probe)):
            place = self.place(piece, cut)
            diffusion, drift = self.flow(key, place)
            if self.signs(diffusion) > 0:
                return self.function(key, place)
            if self.signs.value(drift).is_infinite or self.signs(drift) == way:
                return self.function(key, place)
        return Unknown.of(self.name(key), RESTING, cut)

    def after(self, moves: tuple[Move, ...], k: int, place: Place) -> sp.Expr:
        """The sum over the moves of their chance times the k-th function after them."""
        if self._depth > _DEEPEST:
            raise NotApplicable("events fire each other without end")
        self._depth += 1
        terms = []
        for move in moves:
            if (chance := self.read(move.chance, place)) != 0:
                weights = ((n, weight) for (row, n), weight in move.weights.items() if row == k)
                terms += [
                    chance * self._landing(Key(n, move.mode), move.target, w, place) for n, w in weights
                ]
        self._depth -= 1
        return sp.Add(*terms)

    def _landing(self, key: Key, target: sp.Expr, weight: sp.Expr, place: Place) -> sp.Expr:
        x, (inner, outer) = self.x, clamped(self.pieces.at(target, place.probe))
        if not weight.has(Draw) and (key.n in self.constants or not inner.has(Draw)):
            weight, target = self.read(weight, place), self.read(target, place)
            if key.n in self.constants or target == x:
                return weight * self.function(key, place)
            return weight * (self._elsewhere(key, target) if target.has(x) else self.value(key, target))
        if not inner.has(x):
            return self._scattered(key, inner, outer, self.read(weight, place))
        if (spread := spread_of(inner - x)) is None:
            return self.read(weight, place) * self._elsewhere(key, self.read(target, place))
        return sp.Add(
            *(
                self.read(before, place) * self.function(Key(key.n, key.mode, spread, factor, outer), place)
                for before, factor in factored(weight, inner, x)
            )
        )

    def _elsewhere(self, key: Key, target: sp.Expr) -> sp.Expr:
        return Unknown.of(self.name(key), ELSEWHERE, target)

    def _averaged(self, key: Key, place: Place) -> sp.Expr:
        """What a function with a spread is the mean of, before its last shift."""
        if len(key.spread) > 1:
            return self.function(key._replace(spread=key.spread[:-1]), place)
        assert key.outer is not None
        return self._landing(Key(key.n, key.mode), key.outer.xreplace({LANDING: self.x}), key.factor, place)

    def _scattered(self, key: Key, inner: sp.Expr, outer: sp.Expr, weight: sp.Expr) -> sp.Expr:
        """The mean of the function at a drawn target that does not depend on x."""
        x, terms = self.x, []
        density, support = scattered(inner, x, self.signs)
        z = bound_variable(sp.Tuple(x, density), self.signs)
        for before, factor in factored(weight, inner, x):
            for piece, span in enumerate(self.pieces.spans):
                if all(
                    self.signs.peek(gap) > 0
                    for gap in (span.inside - support.low, support.high - span.inside)
                ):
                    place = self.place(piece)
                    integrand = self._landing(key, outer.xreplace({LANDING: x}), factor * density, place)
                    terms.append(before * self._integral(integrand, z, span))
        return sp.Add(*terms)

    def _integral(self, integrand: sp.Expr, z: sp.Symbol, span: Span) -> sp.Expr:
        if integrand.has(Delta):
            raise NotApplicable("a drawn target meets a δ")
        if integrand.has(Unknown):
            return sp.Integral(integrand.xreplace({self.x: z}), (z, *span))
        return definite(integrand, self.x, *span, span, self.signs)

    @property
    def _discount(self) -> sp.Expr:
        return self.regime.variable if self.regime.kind == "transform" else sp.S.Zero

    def _source(self, key: Key, place: Place) -> sp.Expr:
        if self.regime.kind == "stop":
            return sp.S.Zero
        payoff = self.payoff(key.n, self.motion.modes[key.mode], place, stopped=False)
        return payoff - self.regime.variable if self.regime.kind == "average" else payoff

    def equation(self, key: Key, place: Place) -> sp.Expr:
        """What vanishes on a piece where paths are free, or at a cut where they rest. It may hold δ's."""
        name, mode, resting = self.name(key), self.motion.modes[key.mode], place.piece == RESTING
        here, slope, curvature = (Unknown.of(name, place.piece, place.point, order) for order in range(3))
        diffusion, drift = (sp.S.Zero, sp.S.Zero) if resting else self.flow(key, place)
        terms = [diffusion * curvature, drift * slope]
        if key.spread:
            return sp.Add(*terms, -here, self._averaged(key, place))
        terms += [self._source(key, place)]
        jumped = self.after(mode.moves, key.n, place)
        if self.motion.task.discrete:
            return sp.Add(
                *terms, (self.regime.variable if self.regime.kind == "transform" else 1) * jumped, -here
            )
        terms += [
            jumped,
            -(self._discount + sp.Add(*(self.read(m.chance, place) for m in mode.moves))) * here,
        ]
        for (row, n), entry in mode.coupling.items():
            terms += [self.read(entry, place) * self.function(Key(n, key.mode), place)] * (row == key.n)
        for (row, n), entry in mode.cross_drift.items():
            if row == key.n and n not in self.constants and not resting:
                other = Unknown.of(self.name(Key(n, key.mode)), place.piece, place.point, 1)
                terms.append(self.read(entry, place) * other)
        return sp.Add(*terms)

    def answer(self) -> sp.Expr:
        """The mean from the model's start."""
        return self.after(self.motion.start, 0, self.place(0))
