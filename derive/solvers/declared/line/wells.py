"""Finds two wells of a diffusion between which it passes too rarely for double precision.

With no horizon, such a well may hold nearly all of the stationary mass, or of a mean time. But neither well
knows of the other on any mesh, so refinement would not show it. The potential Φ = -∫ b/a does.
"""

from itertools import combinations

import numpy as np

from derive.errors import Unresolved
from derive.solvers.declared.expressions import States
from derive.solvers.declared.line.grid import Grid
from derive.solvers.declared.line.mesh import Mesh, element
from derive.solvers.declared.line.survey import Survey

_DEEPEST = 22.0  # a barrier that is crossed once in about 10¹⁰ attempts
_CUTS, _ORDER = 32, 4  # between two breakpoints, for the quadrature of the potential


def require_passable(survey: Survey) -> None:
    """Raises Unresolved if a barrier is too high from both sides. Jumps may cross it, and are not judged."""
    equations, marks = survey.equations, survey.breakpoints
    if equations.of_kind("step", "rate", "every") or equations.diffusivity == 0 or marks.size < 2:
        return
    ends = np.concatenate([[2 * marks[0] - marks[1]], marks, [2 * marks[-1] - marks[-2]]])
    faces = np.interp(np.arange(_CUTS * (ends.size - 1) + 1) / _CUTS, np.arange(ends.size), ends)
    grid = Grid(equations, survey.modes, Mesh(faces, _ORDER))
    status, states = grid.status(0.0, checked=False), States(grid.variables(0.0))
    slopes = -(states(equations.drift) / states(equations.diffusivity))[grid.inner]
    rises = slopes @ element(_ORDER).weights * grid.mesh.halves
    for rise, live, behind in zip(
        rises, *(m[grid.inner[..., 0]] for m in (status.live, status.behind)), strict=True
    ):
        passable = live & np.isfinite(rise)
        potential = np.append(0, np.cumsum(np.where(passable, rise, 0)))
        falls, climbs = (behind | (passable & (way * rise > 0)) for way in (-1, 1))
        wells = 1 + np.flatnonzero(falls[:-1] & climbs[1:] & (passable[:-1] | passable[1:]))
        for i, j in combinations(wells, 2):
            if passable[i:j].all() and potential[i:j].max() - potential[[i, j]].max() > _DEEPEST:
                raise Unresolved(
                    f"the wells at {equations.x} = {faces[i]:.3g} and {faces[j]:.3g} hold a path too long "
                    "for double precision"
                )
