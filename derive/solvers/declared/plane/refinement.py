"""Refines the mesh and enlarges its reach until the means have settled, and measures their errors.

The error of the elements is the greatest of three: from two degrees on one mesh, from the same difference
element by element with no cancellation, and from the mesh before. All three measure a coarser solution than
the one that is returned. The triangles that hold most of the second are bisected.
"""

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from derive.errors import Undecided
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.plane.elements import Space
from derive.solvers.declared.plane.equations import assembled, pays_in_the_end
from derive.solvers.declared.plane.far_field import FarField
from derive.solvers.declared.plane.forms import Forms
from derive.solvers.declared.plane.mesh import Mesh
from derive.solvers.declared.plane.region import FARTHEST, Kind
from derive.solvers.declared.plane.runs import Run, local_errors, run
from derive.solvers.declared.plane.truncation import Truncation, truncation, uncut
from derive.solvers.route import Computed

_LOW, HIGH = 6, 8  # the degrees
_AIM = 4e-8  # relative, for the stated error of the elements, and again for that of the truncation
_COARSEST = 2e-3  # relative error up to which the runs are taken to have begun to converge
_SAFETY = 4
_MOST_TRIANGLES = 1600
_MOST_WORK, _UNKNOWNS = 24, 30_000  # factorisations with so many unknowns, each of which takes half a second
_ROUGH = 0.02  # relative error of the elements, from which on the truncation can be told from it
_PLAINLY = 20  # the error of the truncation over that of the elements, at which it is plainly the greater
_PATIENCE = 4  # rounds in which the error of the elements must halve
_LEFT_ALONE = 0.01  # of the error, which the triangles that are not refined in a round may hold
_FASTEST_GRADING = 10  # bisections towards a singular corner in one round
_CANCELLING = 0.1  # a mean is measured against this part of its absolute size, if it is itself smaller
_NEGLIGIBLE = 1e-6  # and against this part of the greatest mean, as a far point of a density is
_RESOLVED = 0.3  # relative difference between the degrees, up to which the flux through the rim is real
_PROBE_WIDTH = 6  # in units, which is wide enough to need no finer mesh than a moment does
_LAST_LEVEL = 34  # two enlargements beyond it are still within FARTHEST


@dataclass(frozen=True)
class _Round:
    """The runs on one mesh. The means have these `sizes`, and `errors` of which `local` has the sources."""

    low: Run
    high: Run
    sizes: Array
    errors: Array
    local: Array

    @property
    def aims(self) -> Array:
        """The errors that are good enough, or that no refinement would lower."""
        return _AIM * self.sizes + self.high.errors + self.low.errors

    @property
    def resolved(self) -> bool:
        """Whether the flux through the rim is the paths', and no error of the elements."""
        return abs(self.high.flux - self.low.flux) < _RESOLVED * self.high.flux


class Refinement:
    """Solves one system, whose last payoff is 1. Paths move from the `start`, and from the `seeds`."""

    def __init__(self, system: BackwardSystem, far: FarField, start: Array, seeds: Array | None) -> None:
        if far.level > _LAST_LEVEL:
            raise Undecided("the lengths in the problem differ by too many orders of magnitude")
        self._system, self._region, self._places = system, far.region, (start, seeds)
        self._least, self._level, self._work = far.level, far.level, 0.0
        self._remesh()

    def _remesh(self) -> None:
        reach = min(self._level + max(self._level, 6), FARTHEST)
        self._mesh = Mesh(self._region, reach, *self._places)
        self._grading: dict[int, int] = {}
        self._moved: Array | float = np.inf  # the change of the means by the last refinement

    @property
    def _stride(self) -> int:
        """Rings in one enlargement. Far out, one ring would show a slow decay less than its own shape."""
        return min(max(self._level // 4, 1), 5)

    def space(self, enlargements: int = 0, degree: int = _LOW) -> Space:
        """The space on the present mesh."""
        return Space(self._mesh, self._level + enlargements * self._stride, degree)

    def means(self) -> tuple[Computed, ...]:
        """The means of all values but the last. Raises Undecided if they do not settle."""
        count = len(self._system.payoffs) - 1
        with np.errstate(all="ignore"):  # a mesh that is too coarse may be unstable, and is then refined
            self._add_probe()
            while (found := self._at_this_level()) is None:
                if self._level + 2 * self._stride > self._mesh.reach:
                    self._remesh()
        return found[:count]

    def _add_probe(self) -> None:
        """Adds a value that no mesh has exactly, if all have these stationary means, as of equipartition.

        The mesh would else stay so coarse that its wiggles hide whether a stationary law exists.
        """
        system, region = self._system, self._region
        if system.task.horizon != sp.oo or system.task.until != sp.false or not self.space().edges[Kind.FAR]:
            return
        now = self._round()
        if (now.errors < _AIM * now.sizes).all():
            axes = zip(system.base, region.centre, region.units, region.periods, strict=True)
            square = sum(((x - centre) / (_PROBE_WIDTH * unit)) ** 2 for x, centre, unit, p in axes if not p)
            *values, one = system.payoffs
            self._system = replace(system, payoffs=(*values, {0: 1 / (1 + square)}, one))

    def _at_this_level(self) -> tuple[Computed, ...] | None:
        """The means, or None once the level has been raised."""
        before, excesses, narrow = None, [], True
        while True:
            now = self._round()
            if before is not None:
                self._moved = abs(now.high.means - before)
            errors = np.nan_to_num(np.maximum(now.errors, self._moved), nan=np.inf, posinf=np.inf)
            excesses.append(np.max(errors / now.aims))
            stalled = len(excesses) > _PATIENCE + 1 and excesses[-1] > excesses[-1 - _PATIENCE] / 2
            last = excesses[-1] <= 1 or stalled or self._work > _MOST_WORK or len(now.local) > _MOST_TRIANGLES
            # The region is enlarged early if that is plainly needed, since refining its rim is then in vain.
            if last or (narrow and now.resolved and (now.errors < _ROUGH * now.sizes).all()):
                cut = self._truncation(now)
                bearable = np.maximum(errors if last else _PLAINLY * now.errors, now.aims)
                if self._work > _MOST_WORK * 0.75:  # a wider region could hardly be refined any more
                    bearable = np.maximum(bearable, _COARSEST * now.sizes / 10)
                if not (cut.accounted and (cut.errors <= bearable).all()) and self._may_enlarge(now):
                    self._enlarge(cut, now.aims)
                    return None
                if last or (self._level == _LAST_LEVEL and not (cut.errors <= _ROUGH * now.sizes).all()):
                    return _stated(now, errors, cut)
                narrow = bool((cut.errors > _PLAINLY * now.aims).any())
            self._refine(now)
            before = now.high.means

    def _may_enlarge(self, now: _Round) -> bool:
        bounded = not now.low.equations.space.edges[Kind.FAR]
        return not bounded and self._level < _LAST_LEVEL and self._work <= _MOST_WORK

    def _run(self, space: Space, *, paired: bool = False) -> Run:
        equations = assembled(self._system, space)
        done = run(self._system.task, equations, paired=paired)
        wide = sum(landing.leaving.shape[1] > 1 for landing in equations.landings)
        # Setting up takes as long as a factorisation, and so does each jump that reads the state.
        self._work += (1 + wide + done.work) * space.size / _UNKNOWNS
        return done

    def _round(self) -> _Round:
        low, high = (self._run(self.space(0, degree), paired=True) for degree in (_LOW, HIGH))
        sizes, local = np.maximum(abs(high.means), _CANCELLING * high.absolute), local_errors(low, high)
        sizes = np.maximum(sizes, _NEGLIGIBLE * sizes[:-1].max() + 1e-300)
        sizes[-1] = max(1, 1e-3 * high.lost / _AIM)  # three digits of the share that is lost are enough
        return _Round(
            low, high, sizes, np.maximum(_SAFETY * abs(high.means - low.means), local.sum(0)), local
        )

    def _truncation(self, now: _Round) -> Truncation:
        noise = np.maximum(now.errors, now.aims)
        if not now.low.equations.space.edges[Kind.FAR]:
            return uncut(self._system, now.high, noise)
        if self._swept(now):
            return self._from_within(now, noise)
        runs = [now.low, self._run(self.space(1)), self._run(self.space(2))]
        cut = truncation(self._system, runs, now.sizes, now.aims, noise, resolved=now.resolved)
        if now.resolved or self._level == self._least or (cut.errors <= now.aims).all():
            return cut
        # Hardly a path gets to the rim, and a growing payoff magnifies the wiggles in the rings beyond it.
        return replace(cut, errors=np.minimum(cut.errors, self._from_within(now, noise).errors))

    def _swept(self, now: _Round) -> bool:
        """Whether a drift sweeps paths away for good, in a wake that the coarse rings beyond would blur."""
        if not pays_in_the_end(self._system) or self._level == self._least or now.high.flux < _ROUGH:
            return False
        return Forms(now.low.equations.space).sweeps()

    def _from_within(self, now: _Round, noise: Array) -> Truncation:
        """The truncation by the last enlargement, from one ring less, in place of the next ones."""
        runs = [self._run(Space(self._mesh, self._level - 1, _LOW)), now.low, now.low]
        cut = truncation(self._system, runs, now.sizes, now.aims, noise, resolved=False)
        return replace(cut, errors=_SAFETY * cut.errors)

    def _enlarge(self, cut: Truncation, aims: Array) -> None:
        """Adds the rings that a slow decay calls for, but at most half as many as there are."""
        ratio = min(cut.ratio ** (1 / self._stride), 0.99)
        rings = np.nan_to_num(np.ceil(np.log(np.max(cut.errors / aims)) / -np.log(ratio)), nan=1)
        slow = ratio > 0.01 and self._level > 4  # nearer in, a fast decay may not have begun
        self._level = min(self._level + int(np.clip(rings, 1, self._level // 2 if slow else 1)), _LAST_LEVEL)

    def _refine(self, now: _Round) -> None:
        """Bisects the triangles that hold nearly all of the error, and twice those that hold most."""
        mesh, triangles = self._mesh, now.high.equations.space.triangles
        shares = now.local / (now.local.sum(axis=0) + 1e-300) * now.errors / now.aims
        errors = np.nan_to_num(shares, nan=1e99, posinf=1e99).max(axis=1)  # in units of the aim
        order, total = np.argsort(errors, kind="stable"), errors.sum()
        spared = np.searchsorted(np.cumsum(errors[order]), min(max(0.2, _LEFT_ALONE * total), 0.1 * total))
        marked = order[max(spared, len(order) - max((_MOST_TRIANGLES - len(order)) // 3, 100)) :]

        def vertices(least: float) -> set[int]:
            return {v for i in marked if errors[i] > least for v in triangles[i]}

        fresh, worst = len(mesh.grid.points), vertices(max(10 * errors[marked[0]], 1))
        mesh.refine(triangles[i] for i in marked)
        mesh.refine(
            [t for t in mesh.grid.triangles() if max(t) >= fresh and all(v in worst or v >= fresh for v in t)]
        )
        # A corner that stays among the worst is singular, and is graded ever faster.
        singular = mesh.corners & vertices(max(0.01 * total, 0.3))
        self._grading = {v: min(2 * self._grading.get(v, 1), _FASTEST_GRADING) for v in singular}
        for depth in range(max(self._grading.values(), default=0)):
            graded = {v for v, generations in self._grading.items() if generations > depth}
            mesh.refine([t for t in mesh.grid.triangles() if not graded.isdisjoint(t)])


def _stated(now: _Round, errors: Array, cut: Truncation) -> tuple[Computed, ...]:
    high, errors = now.high, errors + now.high.errors
    settled = (errors <= _COARSEST * np.maximum(now.sizes, high.absolute)).all()
    if not (cut.errors <= _COARSEST * now.sizes).all() and (settled or now.resolved):
        raise Undecided(
            "the mean does not settle as the region is enlarged: it is infinite, or has no limit, or rests "
            "on paths that go very far"
        )
    if not settled:
        raise Undecided(
            "the mean does not settle as the mesh is refined: it is infinite, or needs a finer mesh"
        )
    if not cut.accounted:
        raise Undecided("some paths leave every region that the solver meshes, and may never stop")
    # Where the aim was missed, the degrees may converge slowly, and so differ by less than their errors.
    total = errors * np.where(errors > 2 * now.aims, _SAFETY, 1) + cut.errors + 1e-13 * high.absolute
    return tuple(
        Computed(float(mean), float(error)) for mean, error in zip(high.means[:-1], total[:-1], strict=True)
    )
