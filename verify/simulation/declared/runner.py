"""Compiles the kernel of a problem, and runs it on a stream until it has made enough paths."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from math import inf, nan
from threading import Lock

import numpy as np
import sympy as sp

from derive.errors import InputError, ModelError, OutOfWork, SparreError, Undecided
from derive.evaluation.arrays import Program, apply, translate
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.scope import Scope
from derive.laws.law import JumpLaw
from derive.laws.notation import jump_at
from derive.laws.symbols import short_fraction
from derive.models.problem import Gaussian, Problem
from derive.models.terms import TIME, as_formula, symbol
from derive.numerics.array_type import Array
from verify.lanes.calls import Address
from verify.lanes.compiled import compile_kernel
from verify.lanes.kernel import WORK
from verify.lanes.values import WIDTH
from verify.simulation.declared import workspace
from verify.simulation.declared.feeds import Feed, aligned
from verify.simulation.declared.functionals import TRACKERS
from verify.simulation.declared.gaussian_paths import sample_gaussian
from verify.simulation.declared.lanes import LIVE
from verify.simulation.declared.lifecycle import Variant
from verify.simulation.declared.schemes import Scheme, choose_scheme
from verify.simulation.declared.structure import Structure
from verify.simulation.declared.tracing import trace
from verify.simulation.declared.workspace import Workspace
from verify.streams.jumps import draw_jumps
from verify.streams.stream import Stream

# Groups of lanes that take turns. With several, the processor overlaps their steps.
_GROUPS = 4
_INSTRUCTIONS = 4  # vector instructions that cost about as much as one variate
_PAUSE = 1 << 23  # instructions after which the kernel returns, so that work is charged and Ctrl-C is heard
_GAUSSIAN_POINTS = 1 << 20  # that are drawn at once
_TRACING = Lock()


class LostNumber(Undecided):
    """A path has overflowed, or left the domain of a function. A shorter step may prevent it."""

    stop = "lost number"


@dataclass(frozen=True)
class Looks:
    """The `count` times at which paths are looked at: `first`, then each time·`factor` + `spacing`.

    An endless path stretches these by a normal factor of mean 1, whose standard deviation is `jitter`.
    """

    first: float = inf
    count: int = 1
    factor: float = 1.0
    spacing: float = 0.0
    jitter: float = 0.0


@dataclass(frozen=True)
class Heat:
    """From `start` to `end`, noise is up to 1 + `gain` times as strong, and events have arbitrary odds."""

    start: float
    end: float
    gain: float


@dataclass(frozen=True)
class Steps:
    """The step is a `fraction` of the time `scale`. Unless it is `fixed`, it adapts to the state."""

    scale: float = 1.0
    fraction: float = 1.0
    fixed: bool = False


@dataclass(frozen=True)
class Run:
    """The `values` of the paths, by path, twin, look and value, and their `times`.

    `contacts` is the largest share of steps that met any one wall or boundary.
    """

    values: Array
    times: Array
    contacts: float


@lru_cache(maxsize=64)
def _analysed(problem: Problem, places: Hashable) -> tuple[Structure, Scheme]:
    return (structure := Structure(problem)), choose_scheme(structure)


@lru_cache(maxsize=64)
def _compiled(
    structure: Structure, scheme: Scheme, variant: Variant
) -> tuple[Workspace, Callable[[Array], None]]:
    space = trace(structure, scheme, variant)
    return space, compile_kernel(space.kernel)


@dataclass(frozen=True)
class _Covariance:
    program: Program
    names: tuple[str, ...]

    def __call__(self, s: Array, t: Array) -> Array:
        values = apply(self.program, **dict(zip(self.names, (s, t), strict=True)))
        return np.broadcast_to(values, np.broadcast(s, t).shape)


@dataclass(frozen=True, eq=False)
class Simulator:
    """A problem with values for its parameters, and the jump law that its `draw(law)` means."""

    problem: Problem
    arguments: Mapping[str, float]
    law: JumpLaw | None = None
    _numbers: dict[sp.Expr, float] = field(default_factory=dict, repr=False)

    @cached_property
    def _analysis(self) -> tuple[Structure, Scheme]:
        return _analysed(self.problem, repr(self.problem))  # equal problems may stand on different lines

    @property
    def structure(self) -> Structure:
        """The parts of the problem."""
        return self._analysis[0]

    @property
    def scheme(self) -> Scheme:
        """How its paths are moved."""
        return self._analysis[1]

    def number(self, expr: sp.Expr) -> float:
        """The value of a formula in the parameters, or nan if it has no real one."""
        if expr not in self._numbers:
            point = {symbol(name): short_fraction(value) for name, value in self.arguments.items()}
            scope = Scope().under(self.law.members) if self.law else Scope()
            try:
                ball = None if expr.is_Number else evaluate(as_formula(expr), point, bits=64, scope=scope)
                value = complex(expr if ball is None else to_number(ball, 64))
            except Undecided:
                value = nan
            self._numbers[expr] = nan if value.imag else value.real
        return self._numbers[expr]

    @property
    def relative_bias(self) -> float:
        """The share by which the refinement of hulls may leave the value too small, whatever the step."""
        tracked = (TRACKERS.get(type(term)) for term in self.structure.tracked if self.structure.noises)
        return sum(tracker.relative_bias for tracker in tracked if tracker)

    @property
    def clock(self) -> str:
        """What an endless horizon counts."""
        return "event" if self.structure.counts_events else "time"

    @property
    def horizon(self) -> float:
        """The time at which paths stop at the latest."""
        return self.number(self.problem.horizon.expr) if self.problem.horizon else inf

    def _filler(self, stream: Stream, source: workspace.Source) -> Callable[[Array], None]:
        if isinstance(source, str):
            return partial(stream.fill, source)
        law = self.law if source.family == "law" else jump_at(source.family, self.arguments)
        assert law
        return lambda out: np.copyto(out, draw_jumps(stream, law, len(out)))

    def _gaussian(self, stream: Stream, gaussian: Gaussian, steps: int, size: int) -> Array:
        program = translate(as_formula(gaussian.covariance.expr), gaussian.times, self.number)
        try:
            return sample_gaussian(
                stream, _Covariance(program, tuple(map(str, gaussian.times))), self.horizon, steps, size
            )
        except InputError as error:
            raise ModelError(f"{gaussian.covariance.place}: {error}") from None

    def run(
        self,
        stream: Stream,
        size: int,
        steps: Steps,
        looks: Looks,
        *,
        coupled: bool = False,
        heat: Heat | None = None,
    ) -> Run:
        """Makes `size` paths. Raises `Undecided` if one cannot end, and `ModelError` for a bad model."""
        gaussians = self.problem.process.gaussians
        with _TRACING:
            variant = Variant(
                coupled, (steps.fixed or bool(gaussians)) and not self.scheme.exact, heat is not None
            )
            space, advance = _compiled(self.structure, self.scheme, variant)
            settings = _settings(steps, looks, heat, self.horizon)
            constants = np.array(
                [settings[k] if isinstance(k, str) else self.number(k) for k in space.constants]
            )
        out = np.empty((size, space.twins, looks.count, len(self.problem.values) + 1))
        points, contacts = int(settings["points"]) if gaussians else 1, 0.0
        for first in range(0, size, batch := max(WIDTH, _GAUSSIAN_POINTS // points) if gaussians else size):
            part = out[first : first + batch]
            arrays = {workspace.CONSTANTS: constants, workspace.OUT: part}
            if gaussians:
                drawn = [self._gaussian(stream, gaussian, points - 1, len(part)) for gaussian in gaussians]
                arrays[workspace.GAUSSIANS] = np.ascontiguousarray(np.stack(drawn, axis=1))
            contacts = self._drive(space, advance, stream, arrays)
        return Run(out[..., :-1], out[..., -1], contacts)

    def _drive(
        self, space: Workspace, advance: Callable[[Array], None], stream: Stream, arrays: dict
    ) -> float:
        """Calls the kernel, and refills its tapes, until all paths end. Returns the share of contacts."""
        size, twins, looks, _ = arrays[workspace.OUT].shape
        index, groups = space.kernel.registers, 1 if space.memories else min(_GROUPS, -(-size // WIDTH))
        rows = aligned((groups, len(space.rows), twins, WIDTH))
        arrays = arrays | {workspace.ROWS: rows}
        arrays |= {key: np.zeros(groups * twins * WIDTH * doubles) for key, doubles in space.memories.items()}
        given = {key: array.ctypes.data for key, array in arrays.items()}
        given |= {workspace.STRIDE: rows[0].nbytes, workspace.GROUPS: groups, workspace.SIZE: size}
        given |= {workspace.LOOKS: looks, workspace.PAUSE: _PAUSE}
        array = np.array([key.of(stream) if isinstance(key, Address) else given.get(key, 0) for key in index])
        registers, ticks = array.data, groups * (2 * twins - 1)  # a memoryview is quicker to index
        feeds = [
            Feed(
                self._filler(stream, tape.source), reads * ticks * WIDTH, index[tape.cursor], index[tape.last]
            )
            for tape, reads in space.reads.items()
        ]
        finished, work, fault = index[workspace.FINISHED], index[WORK], index.get(workspace.FAULT)
        try:
            while registers[finished] < size * twins:
                for feed in feeds:
                    feed.top_up(registers)
                advance(array)
                if fault is not None and registers[fault]:
                    raise _error(space.faults[registers[fault] - 1])
                stream.charge_arithmetic(registers[work] // _INSTRUCTIONS)
                registers[work] = 0
        except OutOfWork:
            live = rows[:, space.rows[LIVE]] > 0
            raise self._too_long(rows[:, space.rows[TIME]][live].max(initial=0)) from None
        met = [
            registers[i]
            for key, i in index.items()
            if isinstance(key, tuple) and key[0] == workspace.CONTACTS
        ]
        return max(met) / max(1, registers[index[workspace.STEPS]]) if met else 0.0

    def _too_long(self, time: float) -> OutOfWork:
        until, horizon = self.problem.until, self.problem.horizon
        if until and not horizon:
            return OutOfWork(
                f"{until.place}: paths take too long to meet '{until.text}': one was still going at time "
                f"{time:.3g}. Some may never stop, or take too long on average; a 'horizon' bounds them"
            )
        assert horizon
        return OutOfWork(
            f"{horizon.place}: paths are too long to simulate at this effort: one got to time {time:.3g}"
        )


def _settings(steps: Steps, looks: Looks, heat: Heat | None, horizon: float) -> dict[str, float]:
    """The constants that a kernel asks for by name."""
    step = steps.scale * steps.fraction
    return {
        **{"scale": steps.scale, "fraction": steps.fraction, "step": step, "pinned at": horizon},
        **{"points": round(horizon / step) + 1 if horizon < inf and step else 1},
        **{"least scale": horizon if horizon < inf else 0.0},
        **{"first look": looks.first, "look factor": looks.factor, "look spacing": looks.spacing},
        **{"jitter": looks.jitter},
        **({"heat from": heat.start, "heat until": heat.end, "heat": heat.gain} if heat else {}),
    }


def _error(fault: workspace.Fault) -> SparreError:
    return {"input": ModelError, "number": LostNumber, "model": Undecided}[fault.kind](str(fault))
