"""The random numbers of one tick of a path, shared with its coarse twin if the kernel is coupled.

A coupled kernel runs three ticks in turn: the fine path makes two half steps, and its twin the whole step.
The twin's Wiener increments are the sums of the fine ones, its bridges have the same extremes, and it reuses
the fine path's first variate at each other draw. Each twin has exactly the law that it would have alone. So a
loose coupling costs precision in their difference, and nothing else.
"""

from collections.abc import Hashable
from math import nan
from math import sqrt as root

import sympy as sp

from derive.models.terms import Draw, JumpDraw
from verify.lanes.draws import draw
from verify.lanes.kernel import Variable
from verify.lanes.values import Int, Mask, Vec, floor, sqrt, total, where
from verify.simulation.declared.brownian_bridge import TINY, joined_wait
from verify.simulation.declared.expressions import Slopes
from verify.simulation.declared.workspace import Source, Tape, Workspace

_SCRAMBLE, _LEAST_TILT = 1e3, 0.01
COARSE_TURN = 2  # the turns before it are the halves of the fine path


class Chance:
    """Variates for the group of lanes at `base`. `turn` is None unless the tick is one of three coupled ones.

    `heat` is above 1 in the lanes that are being shaken out of a trap, and None if the kernel never does
    that.
    """

    def __init__(self, space: Workspace, base: Int, turn: Int | None = None) -> None:
        self.space, self._base, self._turn = space, base, turn
        self.heat: Vec | None = None
        self.shared: list[Hashable] = []  # the rows in which variates wait for the twin
        self._waits: dict[Hashable, Vec] = {}

    def _halves(self, key: Hashable) -> tuple[Variable, Variable]:
        return self.space.row(self._base, (key, 0)), self.space.row(self._base, (key, 1))

    def _fine(self, key: Hashable, tape: Tape, result: Variable) -> None:
        assert self._turn is not None
        with self.space.kernel.if_any(self._turn < COARSE_TURN, likely=True):
            result.set(fresh := self.space.read(tape))
            first, second = self._halves(key)
            first.set(fresh, self._turn.equals(0))
            second.set(fresh)

    def increment(self, name: str) -> Vec:
        """The Wiener increment of this name, in units of its standard deviation."""
        if self._turn is None:
            return self.space.read(Tape("normal", "increments"))
        first, second = self._halves(name)
        result = self.space.kernel.variable((first.get() + second.get()) * root(0.5))
        self._fine(name, Tape("normal", "increments"), result)
        return result.get()

    def wait(self, key: Hashable, direction: Slopes, near: Mask | None = None) -> Vec:
        """The exponential variate that fixes the lowest point of the bridges with this key.

        `direction` has their slopes along the increments. If no lane is `near`, the variate must not matter.
        """
        if key in self._waits:
            return self._waits[key]
        if self._turn is None:
            self._waits[key] = self.space.read(Tape("exponential", "bridges"), near)
            return self._waits[key]
        result = self.space.kernel.variable(0.0)
        self._fine(key, Tape("exponential", "bridges"), result)
        with self.space.kernel.if_any(self._turn.equals(COARSE_TURN), likely=False):
            length = sqrt(total(slope * slope for slope in direction.values()))
            unit = {name: slope / (length + TINY) for name, slope in direction.items()}
            one, two = (
                total(u * self._halves(name)[half].get() for name, u in unit.items()) for half in (0, 1)
            )
            first, second = self._halves(key)
            result.set(joined_wait((one, two), (first.get(), second.get())))
        self._waits[key] = result.get()
        return self._waits[key]

    def variate(self, source: Source, mask: Mask) -> Vec:
        """A variate for the lanes of the mask."""
        fresh = self.space.read(Tape(source))
        if self._turn is None:
            return fresh
        self.shared.append(key := ("shared", len(self.shared)))
        row, coarse = self.space.row(self._base, key), self._turn.equals(COARSE_TURN)
        empty = (waiting := row.get()).is_nan()
        row.set(fresh, mask & empty)
        return where(~empty & coarse, waiting, fresh)

    def forget(self) -> None:
        """Drops the variates that wait for the twin. A later step's length may depend on them."""
        for key in self.shared:
            self.space.row(self._base, key).set(nan)

    def of(self, mask: Mask) -> "MaskedVariates":
        """Standard variates for the lanes of the mask."""
        return MaskedVariates(self, mask)

    def tilt(self, index: int) -> Vec:
        """A number in (0, 1) that is fixed for each shaken path and index, and looks random."""
        assert self.heat is not None
        turns = self.heat * (_SCRAMBLE * root(index + 2.5))
        return _LEAST_TILT + (1 - 2 * _LEAST_TILT) * (turns - floor(turns))

    def draw(self, term: Draw, arguments: list[Vec], mask: Mask) -> Vec:
        """The value of a `draw(...)` of the model. Heat widens a normal law, and tilts a coin."""
        if isinstance(term, JumpDraw):
            return self.variate(JumpDraw(sp.S.Zero, *term.args[1:]), mask)
        if self.heat is not None and term.family == "normal":
            arguments = [arguments[0], arguments[1] * self.heat]
        if self.heat is not None and term.family in ("bernoulli", "binomial"):
            chance = arguments[-1]
            tilted = where(
                (self.heat > 1) & (chance > 0) & (chance < 1), self.tilt(int(term.args[0])), chance
            )
            arguments = [*arguments[:-1], tilted]
        return draw(self.space.kernel, term.family, arguments, mask, self.of(mask))


class MaskedVariates:
    """Standard variates, each call a fresh one, for some lanes."""

    def __init__(self, chance: Chance, mask: Mask) -> None:
        self._chance, self._mask = chance, mask

    def normal(self) -> Vec:
        """A standard normal variate."""
        return self._chance.variate("normal", self._mask)

    def uniform(self) -> Vec:
        """A uniform variate in (0, 1)."""
        return self._chance.variate("uniform", self._mask)

    def exponential(self) -> Vec:
        """An exponential variate of mean 1."""
        return self._chance.variate("exponential", self._mask)
