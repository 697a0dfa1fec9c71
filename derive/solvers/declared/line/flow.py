"""The drift and the noise, a(x)·u'' + b(x)·u', by a hybridised discontinuous Galerkin method.

Each element sees its neighbours only through the values on its two faces (Cockburn, Gopalakrishnan and
Lazarov 2009). The drift is taken upwind, so the same scheme serves where there is no noise at all.

What holds on a face follows from Feller's classification of boundaries, applied to each of its sides. Where
the process diffuses, the slopes on the two sides are equal, and with one side that is a reflecting wall.
Where it only leaves, the face has the limit from that side. Where it cannot leave, it rests until it jumps.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States
from derive.solvers.declared.line.grid import Entries, Grid, Status
from derive.solvers.declared.line.mesh import SHORTEST, Mask, element

_PROBE = 1e-7  # the distance from a face at which its limits are read, as a share of the element
_POWER = 0.02  # two powers of that distance that differ by less are taken as equal
_INDEX = 1e-4  # the same for Feller's index, whose borderline values 0 and 1 are common
_INWARD = np.array([1.0, -1.0])  # the direction into an element, from its left and from its right end


class Ends(NamedTuple):
    """How the process behaves at the ends of elements, by mode, element and end.

    It `enters` the element from that end in a finite time, or `reaches` the end from inside. An end that
    `attracts` is reached, or approached for ever. At a `regular` one, noise takes the process both ways.
    """

    diffusivity: Array
    inward_drift: Array
    enters: Mask
    reaches: Mask
    attracts: Mask
    regular: Mask


@dataclass(frozen=True)
class Flow:
    """The `entries` on nodes, each row of which adds up to 0, and those of ∂/∂x in the live elements.

    A node is `dynamic` if its row is a rate of change, and not a constraint. On a face with a condition on
    the slopes, a term c·δ(x - face)·u adds `delta`·c·u to its row; elsewhere `delta` is nan.
    """

    entries: list[Entries]
    gradient: Entries
    slopes: Entries  # the rows that give the slope into an element, at each end at which the process diffuses
    dynamic: Mask
    undefined: Mask
    delta: Array
    approached: Mask  # elements whose face would end the flow, and is approached for ever but never reached


class _Stencils(NamedTuple):
    """Rows that act on an element's left face, points and right face. The first index is 2·left + right,
    each of which is 1 if the element is coupled to that face."""

    first: Array
    second: Array
    slopes: Array  # into the element, at its two ends
    jumps: Array  # the value on the face less the limit from inside, at its two ends; it has no first index


@cache
def _stencils(order: int) -> _Stencils:
    reference = element(order)
    jumps = np.hstack([[[1], [0]], -reference.ends, [[0], [1]]])
    plain, penalty = np.pad(reference.derivative, ((0, 0), (1, 1))), order / 2
    first, second, slopes = [], [], []
    for coupled in ((0, 0), (0, 1), (1, 0), (1, 1)):
        felt = np.array(coupled)[:, None] * jumps
        first.append(plain - reference.lifts.T @ (_INWARD[:, None] * felt))
        second.append(reference.derivative @ first[-1] + penalty * reference.lifts.T @ felt)
        slopes.append(_INWARD[:, None] * (reference.ends @ first[-1]) - penalty * felt)
    return _Stencils(np.array(first), np.array(second), np.array(slopes), jumps)


def _ends(grid: Grid, time: float) -> Ends:
    """Reads a ~ d^m, b ~ d^n and the index γ = lim d·b/a off two probes, at the distances d and 2d."""
    equations, mesh = grid.equations, grid.mesh
    at = np.stack([mesh.faces[:-1], mesh.faces[1:]], axis=1)
    distance = np.maximum(_PROBE * mesh.halves[:, None], SHORTEST * np.abs(at) / 100)
    values = {
        name: value[..., None, None] for name, value in grid.variables(time, grid.inner[..., 0]).items()
    }
    probes = States(values | {equations.x: at[..., None] + (_INWARD * distance)[..., None] * [1, 2]})
    a, b = probes(equations.diffusivity), probes(equations.drift) * _INWARD[:, None]
    with np.errstate(all="ignore"):
        m, n = (np.where(c[..., 0] == 0, np.inf, np.log2(np.abs(c[..., 1] / c[..., 0]))) for c in (a, b))
        limits = [
            np.where(abs(p) < _POWER, 2 * c[..., 0] - c[..., 1], c[..., 0]) for c, p in ((a, m), (b, n))
        ]
        a, b = a[..., 0], b[..., 0]
        power = np.where(b == 0, np.inf, n + 1 - m)
        index = np.where(power < -_POWER, np.sign(b) * np.inf, np.where(power > _POWER, 0, distance * b / a))
        timely = (m < 2 - _POWER) | (np.isinf(index) & (n < 1 - _POWER))
        # The scale density is d^-γ, and the speed density is d^(γ - m).
        attracts = (index < 1 - _INDEX) & ((a > 0) | (b < 0))
        enters = timely & ((index == np.inf) | (index - m > _INDEX - 1))
    reaches, a, b = attracts & timely, *limits
    return Ends(a, np.where(n < _POWER, b, 0), enters, reaches, attracts, enters & reaches & (m < 1 - _POWER))


def _by_face(values: Array) -> Array:
    """Turns values by element and end into values by face and side, with 0 beyond the mesh."""
    sides = np.zeros((values.shape[0], values.shape[1] + 1, 2), values.dtype)
    sides[:, 1:, 0], sides[:, :-1, 1] = values[..., 1], values[..., 0]
    return sides


def _by_element(sides: Array) -> Array:
    return np.stack([sides[:, :-1, 1], sides[:, 1:, 0]], axis=-1)


def _face_rules(grid: Grid, status: Status, ends: Ends, a: Array, b: Array) -> tuple[Mask, Mask]:
    """By face and side: those whose limit the face takes, and those whose slopes it balances."""
    first = np.repeat(grid.inner[..., :1], 2, axis=2)
    free, live = _by_face(~status.behind[first]), _by_face(status.live[first])
    enters, regular = _by_face(ends.enters) & free, _by_face(ends.regular) & live
    # A process that diffuses up to a face is caught by a side that does not send it back.
    caught = regular[..., ::-1] & free & ~regular & (enters | ~_by_face(ends.reaches))
    a, b = a[grid.faces][..., None], b[grid.faces][..., None]
    leaves = enters & ((a != 0) | (b != 0)) & ~regular.any(axis=2, keepdims=True)
    leaves &= ~leaves[..., ::-1] | np.where(b < 0, [True, False], [False, True])
    passes = np.where(caught.any(axis=2, keepdims=True), caught, leaves)
    here = status.live[grid.faces][..., None]
    return passes & here, regular & here & ~passes.any(axis=2, keepdims=True)


def flow(grid: Grid, status: Status, time: float) -> Flow:
    """The rows of the live nodes."""
    equations, mesh, stencils = grid.equations, grid.mesh, _stencils(grid.mesh.order)
    states, ends = States(grid.variables(time)), _ends(grid, time)
    a, b = states(equations.diffusivity), states(equations.drift)
    passes, balances = _face_rules(grid, status, ends, a, b)
    sound = (np.isfinite(a) & np.isfinite(b))[grid.inner].all(axis=2)
    live = status.live[grid.inner[..., 0]] & sound
    a, b = (np.where(live[..., None], c[grid.inner], 0) for c in (a, b))
    face_lives = np.stack([status.live[grid.faces[:, :-1]], status.live[grid.faces[:, 1:]]], axis=2)
    noisy = ends.diffusivity > 0
    variant = (noisy & (ends.reaches | (ends.attracts & face_lives))) @ np.array([2, 1])
    # A drift that is infinite on a face counts with about its largest value in the element.
    largest = 2 * np.abs(b).max(axis=2, keepdims=True)
    inward = np.clip(np.nan_to_num(ends.inward_drift), -largest, largest)
    half, lifts = mesh.halves[:, None, None], element(mesh.order).lifts
    outflow = np.einsum("mes,si,sj->meij", np.maximum(-inward, 0) * ends.reaches, lifts, stencils.jumps)
    blocks = (
        a[..., None] * stencils.second[variant] / half + b[..., None] * stencils.first[0] + outflow
    ) / half
    columns = grid.faces[:, :-1, None] + np.arange(mesh.order + 2)
    rows, inside = np.broadcast_arrays(grid.inner[live][..., None], columns[live][:, None])
    entries = [(rows, inside, blocks[live])]

    balanced, passed = _by_element(balances), _by_element(passes)
    diffusing = ends.regular & live[..., None]
    carried = np.divide(np.maximum(inward, 0), ends.diffusivity, out=np.zeros(inward.shape), where=diffusing)
    slopes = stencils.slopes[variant] / half - carried[..., None] * stencils.jumps
    on_faces = np.where(balanced[..., None], slopes, -stencils.jumps)
    used = balanced | passed
    faces, beside = np.broadcast_arrays(columns[..., [0, -1], None], columns[:, :, None])
    entries.append((faces[used], beside[used], on_faces[used]))

    dynamic, undefined = status.live.copy(), np.zeros(grid.size, bool)
    dynamic[grid.faces[(passes | balances).any(axis=2)]] = False
    undefined[grid.inner[status.live[grid.inner[..., 0]] & ~sound]] = True
    delta, approached = np.full(grid.size, np.nan), np.zeros(grid.size, bool)
    slowness = _by_face(np.divide(1, ends.diffusivity, out=np.zeros(inward.shape), where=balanced))
    counted = balances.any(axis=2)
    delta[grid.faces[counted]] = slowness[counted].sum(axis=1) / balances[counted].sum(axis=1)
    approached[grid.inner[(noisy & ends.attracts & ~ends.reaches & ~face_lives).any(axis=2) & live]] = True
    gradient = rows, inside, (stencils.first[variant] / half)[live]
    into = faces[diffusing], beside[diffusing], slopes[diffusing]
    return Flow(entries, gradient, into, dynamic, undefined, delta, approached)
