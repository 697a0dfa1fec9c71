"""Finds a finite horizon that can stand in for oo, from a few paths that go as far as work allows.

A small change between two horizons proves nothing, since both may be too early. So the scouts are looked at
in doubling times, and the horizon must lie beyond three signs of relaxation:

- the value has the law that it has at the last look;
- the ranks of the value and of each variable, among the scouts, change as fast as they ever will;
- shaking the paths for a while, by stronger noise and by making rare events common, leaves that law as it is.

With `until`, the paths that have not stopped must run away, or be frozen. The last sign finds traps that a
path would leave only after an exponentially long time. Shaking opens no way that the model lacks, so it does
not disturb an absorbing state. A slow mode that shows in none of these is missed.
"""

from contextlib import suppress
from dataclasses import replace
from math import inf, sqrt

import numpy as np
import sympy as sp
from scipy.stats import ks_2samp, rankdata

from derive.errors import OutOfWork, Undecided
from derive.models.problem import Line
from derive.models.terms import STOPPED, TIME, Functional, Indicator
from derive.numerics.array_type import Array
from verify.simulation.declared.grid import JITTER, Grid, remainder
from verify.simulation.declared.runner import Heat, Looks, LostNumber, Run, Simulator, Steps
from verify.simulation.declared.scouting import FIRST_FRACTION, Streams, contact_ceiling

_FEW, _MANY = 32, 512  # scouts that find how far a path can go, and scouts that then go there
_PATH_WORK = 1e5  # what one scout may cost
_FARTHEST, _LOOKS, _MOST_ROUNDS = 2.0**40, 56, 40
_FRACTION = 1 / 8  # of the time scale, for a scout's step
_WATCHED = 12  # the state variables whose relaxation is watched
# Kolmogorov distances between two samples of scouts from one law exceed the first once in a hundred times,
# and the second once in 10⁵. The first counts only if the look before is beyond the second, as in a
# relaxation.
_SAME_LAW, _OTHER_LAW = 0.1, 0.155
_SAME_SIZE = 0.05  # a mean distance between quantiles that is small, relative to the largest mean size
_MIXED, _STIRRING = 0.75, 0.02  # of the greatest change of ranks: nearly as much, and the least that counts
_MARGIN = 4  # the first horizon is so many times the time of mixing
# The bias of a stationary mean is taken to fall as 1/t at least, and that of a late stop as 1/√t. These
# factors on the horizon halve it.
_STRIDE, _STRIDE_UNTIL = 2.0, 4.0
_HEAT_FROM, _HEAT_FOR = 1 / 4, 1 / 32  # shares of the last look's time
_GAINS = 31.0, 7.0, 1.0  # of the noise; each is tried if the last made a path overflow, or took too long
# Paths run away if, over the last so many looks, the upper quartile of a variable's size changes by this
# factor. Diffusion multiplies it by four.
_LATE_LOOKS, _UPPER, _RUNAWAY, _FEWEST_LEFT = 5, 0.75, 2.0, 4
_SHAKEN = 1e-4  # the level at which the shaken scouts count as different
_NO_HEAT = Heat(0.0, 0.0, 0.0)


def _scout(simulator: Simulator) -> Simulator:
    """The simulator whose values are the question's own (0 if not given), `stopped`, and some variables."""
    problem, value = simulator.problem, simulator.problem.values[0]
    finite = [variable for variable in problem.process.state if variable not in simulator.structure.unbounded]
    asked = [variable for variable in finite if problem.until and variable in problem.until.expr.free_symbols]
    some = dict.fromkeys([STOPPED, *asked[:_WATCHED], *finite[:: -(-len(finite) // _WATCHED) or 1]])
    watched = [Line(expr, value.place, str(expr)) for expr in some]
    if simulator.structure.counts_events:
        value = replace(value, expr=STOPPED)
    elif problem.given:
        value = replace(value, expr=sp.Piecewise((value.expr, Indicator(problem.given.expr) > 0), (0, True)))
    return Simulator(
        replace(problem, values=(value, *watched), given=None), simulator.arguments, simulator.law
    )


def _is_counted(scout: Simulator) -> bool:
    return scout.structure.discrete or scout.structure.counts_events


def _run(
    scout: Simulator, streams: Streams, key: object, size: int, far: float, scale: float, heat: Heat
) -> tuple[Run, float]:
    """Scouts that are looked at up to the time `far`, and the work of one."""
    count = min(_LOOKS, int(np.log2(far)) + 1) if _is_counted(scout) else _LOOKS
    looks = Looks(far / 2 ** (count - 1), count, factor=2.0, jitter=JITTER)
    stream = streams("far", key, limit=size * _PATH_WORK * (2 if size == _FEW else 8))
    return scout.run(stream, size, Steps(min(scale, far), _FRACTION), looks, heat=heat), stream.work / size


def _stopping_scale(scout: Simulator, run: Run) -> float:
    """A time scale that resolves the typical stop, or inf if there is none, or no step."""
    stops = run.times[(run.values[:, 0, -1, 1] > 0) & (run.times[:, 0, -1] > 0), 0, -1]
    return 2 * float(np.median(stops)) if len(stops) and not scout.scheme.exact else inf


def _reach(scout: Simulator, streams: Streams) -> tuple[float, float]:
    """The farthest time that a scout can afford, found by bisection, and the longest time scale."""
    low, high, far, scale = 0.0, inf, 64.0 if _is_counted(scout) else 1.0, inf
    failure: Undecided = Undecided("no step is short enough for this model: paths keep meeting a boundary")
    for attempt in range(_MOST_ROUNDS):
        try:
            run, work = _run(scout, streams, attempt, _FEW, far, scale, _NO_HEAT)
        except (OutOfWork, LostNumber) as error:
            high, failure = far, error if high == inf else failure
        else:
            if (
                ceiling := min(contact_ceiling(run, min(scale, far)), 2 * _stopping_scale(scout, run))
            ) < scale / 3:
                scale, low = ceiling, 0.0
                continue
            low = far
            if work > _PATH_WORK / 2 or far >= _FARTHEST:
                break
        if high < 1.3 * low or (_is_counted(scout) and high < 16 and not low):
            break
        far = far * 16 if high == inf else sqrt(low * high) if low else far / 16
    if not low:
        raise failure
    return low, scale


def _trimmed(values: Array) -> Array:
    cut = len(values) // 50
    return np.sort(values, axis=0)[cut : len(values) - cut]


def _settled(value: Array) -> int:
    """The first look from which the law of the value is that of the last."""
    quantiles = _trimmed(value)
    apart = (
        np.abs(quantiles - quantiles[:, -1:]).mean(axis=0) > _SAME_SIZE * np.abs(quantiles).mean(axis=0).max()
    )
    distances = ks_2samp(value, value[:, -1:], method="asymp").statistic
    before = np.append(1.0, distances[:-1])
    apart &= (distances > _OTHER_LAW) | ((distances > _SAME_LAW) & (before > _OTHER_LAW))
    return int(np.flatnonzero(apart).max(initial=-1)) + 1


def _mixed(value: Array) -> int:
    """The first look after which the ranks of a quantity change about as much as they ever do."""
    changes = np.abs(np.diff(rankdata(value, axis=0), axis=1)).mean(axis=0) / len(value)
    return int(np.argmax(changes >= _MIXED * changes.max())) if changes.max(initial=0) > _STIRRING else 0


def _escapes(scout: Simulator, run: Run) -> bool | None:
    """Whether the paths that have not stopped run away in some variable of `until`, or else wander.

    It is None if there are no such paths, or those variables no longer change.
    """
    until, values = scout.problem.until, run.values[:, 0]
    columns = [
        i for i, line in enumerate(scout.problem.values) if i > 1 and until and until.expr.has(line.expr)
    ]
    going = values[values[:, -1, 1] == 0][:, -_LATE_LOOKS:, columns]
    moving = going[np.ptp(going, axis=1).any(axis=1)]
    if len(moving) < _FEWEST_LEFT:
        return None
    early, late = (np.quantile(np.abs(moving[:, look]), _UPPER, axis=0) for look in (0, -1))
    return bool(((late > _RUNAWAY * early) | (_RUNAWAY**2 * late < early)).any())


def _is_trapped(scout: Simulator, streams: Streams, far: float, scale: float, calm: Run) -> bool:
    """Whether paths wander without stopping, or shaking changes where they end.

    A value that remembers the whole path cannot tell. If no shaking succeeds, a trap is not ruled out.
    """
    if (escapes := _escapes(scout, calm)) is not None:
        return not escapes
    value = scout.problem.values[0].expr
    columns = [1] * bool(scout.problem.until) + [0] * (not value.has(TIME, Functional))
    for gain in _GAINS if columns else ():
        with suppress(Undecided):  # so much heat may itself overflow
            heat = Heat(_HEAT_FROM * far, (_HEAT_FROM + _HEAT_FOR) * far, gain)
            shaken = _run(scout, streams, gain, _MANY, far, scale, heat)[0]
            ends = (run.values[:, 0, -1, columns] for run in (calm, shaken))
            return bool(ks_2samp(*ends, method="asymp").pvalue.min() < _SHAKEN)
    return bool(columns)


def first_endless_grid(simulator: Simulator, streams: Streams) -> Grid:
    """The coarsest grid worth trying for `horizon: oo`. Raises `Undecided` if no limit is in sight."""
    assert simulator.problem.horizon
    scout, place = _scout(simulator), simulator.problem.horizon.place
    far, scale = _reach(scout, streams)
    for attempt in range(3):  # more scouts may meet what a few did not
        try:
            run = _run(scout, streams, "many", _MANY, far, scale, _NO_HEAT)[0]
            break
        except (OutOfWork, LostNumber):
            if attempt == 2:
                raise
            far /= 1.5
    values, stopped = run.values[:, 0], run.values[:, 0, -1, 1] > 0
    by = f"{simulator.clock} {far:.3g}"
    if np.ptp(values[..., 0]) == 0 and not stopped.all() and np.ptp(values[:, -2:, 2:], axis=1).any():
        raise Undecided(f"{place}: the value is the same on every path up to {by}, but may change later")
    times = far / 2.0 ** np.arange(values.shape[1])[::-1]
    mixed = times[max(map(_mixed, np.moveaxis(values, 2, 0)))]
    horizon = float(max(_MARGIN * mixed, 2 * times[_settled(values[..., 0])]))
    if horizon > far:
        raise Undecided(f"{place}: paths have not settled by {by}; the limit may not exist")
    if _is_trapped(scout, streams, far, scale, run):
        raise Undecided(f"{place}: up to {by}, paths may stay in a state that they would leave in the end")
    steps = Steps(min(scale, horizon / _MARGIN, _stopping_scale(scout, run)), FIRST_FRACTION)
    order, stride = simulator.scheme.order, _STRIDE_UNTIL if simulator.problem.until else _STRIDE
    horizons = 3 if simulator.structure.forgets else 4  # one more, to test an extrapolation
    return Grid(steps, horizon * stride / _STRIDE, order < inf, remainder(order), horizons, stride)
