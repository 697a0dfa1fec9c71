"""The means on one space: at the stop, at a finite horizon, or in the long run.

Each is found from the transposed equations. Their solution is the density of the paths, which serves all the
values at once. The solution of the equations themselves is needed only to see where the mesh is too coarse.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy import sparse
from scipy.linalg import expm

from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import number
from derive.solvers.declared.plane.equations import Equations
from derive.solvers.declared.plane.resolvent import Resolvent
from derive.solvers.declared.task import Task

_STEPS = 12  # the horizon over the time scale of the shift, for which Arnoldi's method converges fastest
_CHECKS = (
    16,
    24,
    32,
    42,
    54,
    70,
    90,
    120,
    160,
)  # dimensions of the Krylov space at which it may have converged
_SETTLED = 1e-10  # relative change between two of these, at which it has
_ROUNDING = 8 * np.finfo(float).eps  # of an entry of the matrices


@dataclass(frozen=True)
class Run:
    """The `means`, and the `errors` that rounding and the integration over time leave in them.

    `absolute` adds up the sizes of what each element contributes to a mean. Unlike the mean, it shows a
    divergence that cancels by symmetry. `lost` is the share of the paths that left the space or, in the long
    run, that are in its last ring. `flux` is the rate at which they reach the rim, added up in the same way.
    Each of the `pairs` has a density and the solutions that it weighs. The `work` is that of `Resolvent`.
    """

    equations: Equations
    means: Array
    errors: Array
    absolute: Array
    lost: float
    flux: float
    pairs: list[tuple[Array, Array]]
    work: float


def run(task: Task, equations: Equations, *, paired: bool) -> Run:
    """The means of the values, of which the last must be 1. The pairs are left out unless asked for."""
    if task.horizon != sp.oo:
        return _at_horizon(equations, number(task.horizon), paired)
    return _in_the_long_run(equations) if task.until == sp.false else _at_stop(equations)


def _shares(equations: Equations, density: Array, load: Array) -> Array:
    """What each element contributes to each mean."""
    return np.einsum("bkn,bknv->kv", density[:, equations.space.numbers], load).real


def _rounding(equations: Equations, density: Array, u: Array) -> Array:
    """The effect of independent rounding errors in the rows of the matrices."""
    rows = (
        abs(density[k])[:, None] * (abs(matrix) @ abs(u[n])) for (k, n), matrix in equations.local.items()
    )
    return _ROUNDING * np.array([np.linalg.norm(terms, axis=0) for terms in rows]).sum(axis=0)


def _at_stop(equations: Equations) -> Run:
    resolvent = Resolvent(equations)
    density = resolvent.solve(equations.first[..., None], transposed=True)[..., 0]
    u = resolvent.solve(equations.summed(equations.running))
    shares = np.vstack([_shares(equations, density, equations.running), equations.at_once.real])
    means = shares.sum(axis=0)
    errors = _rounding(equations, density, u)
    return Run(
        equations,
        means,
        errors,
        abs(shares).sum(axis=0),
        1 - means[-1],
        density[0].real @ equations.leak,
        [(density, u)],
        resolvent.work,
    )


def _in_the_long_run(equations: Equations) -> Run:
    """Solves A·u + final = mean·M·1 with u = 0 at the start, so that a path that is lost starts anew.

    Killing at the start then changes nothing, and makes A regular.
    """
    start = sparse.csr_array(equations.first[:1].real)
    strength = (abs(start) @ abs(equations.local[0, 0]) @ abs(start).T).sum() / abs(start).sum() ** 2
    resolvent = Resolvent(equations, killing=strength * start.T @ start)
    source = np.zeros_like(equations.first)
    source[0] = equations.first[0]
    density = resolvent.solve(source[..., None], transposed=True)[..., 0]
    density /= _shares(equations, density, equations.final)[:, -1].sum()
    shares, final = _shares(equations, density, equations.final), equations.summed(equations.final)
    means, rings = shares.sum(axis=0), equations.space.rings
    u = resolvent.solve(final - final[..., -1:] * means)
    lost = abs(shares[rings == rings.max(), -1]).sum()
    return Run(
        equations,
        means,
        _rounding(equations, density, u),
        abs(shares).sum(axis=0),
        lost,
        density[0].real @ equations.leak,
        [(density, u)],
        resolvent.work,
    )


def _at_horizon(equations: Equations, horizon: float, paired: bool) -> Run:
    """Arnoldi's method for the exponential, with shift and inversion (van den Eshof and Hochbruck).

    It needs one factorisation, and unlike a contour integral it bears drifts that oscillate or dominate.
    """
    shift = _STEPS / horizon
    resolvent = Resolvent(equations, shift)

    def weighed(u: Array) -> Array:
        return np.stack([equations.mass @ part for part in u])

    def stepped(density: Array) -> Array:
        return shift * resolvent.solve(density[..., None], transposed=True)[..., 0]

    first = stepped(equations.first)
    norm = np.sqrt(np.vdot(first, weighed(first)).real)
    vectors, hessenberg = (
        np.zeros((_CHECKS[-1] + 1, first.size), first.dtype),
        np.zeros((_CHECKS[-1] + 1,) * 2, first.dtype),
    )
    vectors[0], history = first.ravel() / norm, []
    for size in range(1, _CHECKS[-1] + 1):
        new, known = stepped(weighed(vectors[size - 1].reshape(first.shape))), vectors[:size]
        for _ in range(2):  # Gram–Schmidt twice is enough
            overlaps = (known @ weighed(new).ravel().conj()).conj()
            hessenberg[:size, size - 1] += overlaps
            new -= (overlaps @ known).reshape(first.shape)
        hessenberg[size, size - 1] = length = np.sqrt(np.vdot(new, weighed(new)).real)
        vectors[size] = new.ravel() / length
        if size in _CHECKS:
            at_end, throughout = (
                norm * (c @ known).reshape(first.shape) for c in _evolved(hessenberg[:size, :size])
            )
            shares = _shares(equations, at_end, equations.final)
            shares = np.vstack([shares, horizon * _shares(equations, throughout, equations.running)])
            history.append(shares.sum(axis=0) + equations.at_once.real)
            absolute = abs(shares).sum(axis=0) + abs(equations.at_once)
            changes = abs(np.array(history[-2:]) - history[-1])
            if len(history) > 1 and (changes <= _SETTLED * absolute).all():
                break
    pairs = []
    if paired:  # by implicit Euler steps, which is exact for a horizon that is spread by a third of itself
        densities, load, running = (
            [first],
            equations.summed(equations.final),
            equations.summed(equations.running),
        )
        while len(densities) < _STEPS:
            densities.append(stepped(weighed(densities[-1])))
        for density in reversed(densities):
            u = resolvent.solve(shift * load + running)
            load = weighed(u)
            pairs.append((density / shift, u))
    errors = 4 * changes.max(axis=0) + _SETTLED * absolute
    return Run(
        equations,
        history[-1],
        errors,
        absolute,
        1 - history[-1][-1],
        horizon * throughout[0].real @ equations.leak,
        pairs,
        resolvent.work,
    )


def _evolved(hessenberg: Array) -> tuple[Array, Array]:
    """The density at the horizon, and its mean over the time until then, in the Krylov space."""
    size, inverse = len(hessenberg), np.linalg.inv(hessenberg)
    generator = np.zeros((size + 1, size + 1), hessenberg.dtype)
    generator[:size, :size], generator[:size, size] = _STEPS * (np.eye(size) - inverse), inverse[:, 0]
    flow = expm(generator)
    return flow[:size, :size] @ inverse[:, 0], flow[:size, size]


def local_errors(low: Run, high: Run) -> Array:
    """For each element and value, a part of the difference between two degrees on one mesh.

    By Galerkin's orthogonality, that difference is (change of the density)·A·(change of the solution).
    """
    coarse, fine = low.equations.space, high.equations.space
    lift = coarse.basis.values(fine.basis.nodes)
    total = np.zeros((len(fine.triangles), len(high.means)))
    for (z_low, u_low), (z_high, u_high) in zip(low.pairs, high.pairs, strict=True):
        z = z_high[:, fine.numbers] - z_low[:, coarse.numbers] @ lift.T
        u = u_high[:, fine.numbers] - lift @ u_low[:, coarse.numbers]
        for (k, n), block in high.equations.blocks.items():
            total += abs((z[k][:, None] @ block @ u[n])[:, 0])
    return total
