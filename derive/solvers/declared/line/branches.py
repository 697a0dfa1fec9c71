"""Splits a jump into branches, each of which has at most one draw, and that with a density.

A discrete draw gives one branch for each of its values. Several draws with densities are made one after
another, through states that last no time: Lindley's w → max(0, w + a - b) goes from w to w + a, and on from
there. Each of these *stages* costs a single integral, where the whole jump would cost a double one.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp
from scipy.stats import poisson

from derive.errors import NotApplicable
from derive.models.terms import TIME, Draw, JumpDraw
from derive.solvers.declared.closure import Matrix
from derive.solvers.declared.expressions import draws_in, substituted
from derive.solvers.declared.line import densities
from derive.solvers.declared.line.densities import Density
from derive.solvers.declared.task import State
from derive.solvers.declared.variates import atoms_of, law_of, listed_outcomes

Variates = tuple[tuple[sp.Symbol, Density], ...]
_MOST_BRANCHES = 200
_POISSON_TAIL = 1e-15  # the chance of the values that are left out


@dataclass(frozen=True, eq=False)
class Branch:
    """With this `chance`, u_k becomes Σₙ weights[k, n]·uₙ(targets), averaged over the `variates`.

    The targets lie in the `stage` of this number, and 0 is that of the process itself.
    """

    chance: sp.Expr
    targets: State
    weights: Matrix
    variates: Variates = ()
    stage: int = 0

    @property
    def expressions(self) -> list[sp.Expr]:
        """All that the branch holds."""
        return [self.chance, *self.targets.values(), *self.weights.values()]

    def substituting(self, values: Mapping[sp.Basic, sp.Basic]) -> "Branch":
        """The branch with these replacements."""
        return replace(
            self,
            chance=substituted(self.chance, values),
            targets={x: substituted(target, values) for x, target in self.targets.items()},
            weights={key: substituted(weight, values) for key, weight in self.weights.items()},
        )


def branches_of(targets: State, weights: Matrix) -> list[Branch]:
    """The branches of a jump, with a standard variate in place of each draw that has a density."""
    done, waiting = [], [Branch(sp.S.One, targets, weights)]
    while waiting:
        branch = waiting.pop()
        if not (draws := draws_in(*branch.expressions)):
            done.append(branch)
            continue
        for value, chance, variates in _alternatives(draws[0]):
            chosen = branch.substituting({draws[0]: value})
            if chance != 0:
                waiting.append(
                    replace(chosen, chance=chosen.chance * chance, variates=branch.variates + variates)
                )
        if len(done) + len(waiting) > _MOST_BRANCHES:
            raise NotApplicable(f"a jump has more than {_MOST_BRANCHES} discrete outcomes")
    return [replace(b, variates=tuple(v for v in b.variates if _reads(b, v[0]))) for b in done]


def _reads(branch: Branch, *symbols: sp.Symbol) -> bool:
    return any(expr.has(*symbols) for expr in branch.expressions)


def _alternatives(draw: Draw) -> Iterator[tuple[sp.Expr, sp.Expr, Variates]]:
    """The values of a draw with their chances. A value may read a new standard variate."""
    z, one = sp.Dummy("z", real=True), sp.S.One
    if (outcomes := listed_outcomes(draw)) is not None:
        yield from ((value, chance, ()) for value, chance in outcomes)
        return
    if isinstance(draw, JumpDraw):
        for part in law_of(draw).components:
            if atoms := atoms_of(part):
                yield from ((value, chance, ()) for value, chance in atoms)
            else:
                yield part.shift + part.stretch * z, part.weight, ((z, densities.of_component(part)),)
        return
    match draw.family, draw.arguments:
        case "normal", (mean, sd):
            yield mean + sd * z, one, ((z, densities.normal()),)
        case "uniform", (a, b):
            yield a + (b - a) * z, one, ((z, densities.uniform()),)
        case "exponential", (rate,):
            yield z / rate, one, ((z, densities.gamma(1.0)),)
        case "gamma", (shape,) if shape.is_number:
            yield z, one, ((z, densities.gamma(float(shape))),)
        case "integer", (a, b) if (b - a).is_Integer and b - a < _MOST_BRANCHES:
            yield from ((a + j, 1 / (b - a + 1), ()) for j in range(b - a + 1))
        case "binomial", (n, p) if n.is_Integer and n < _MOST_BRANCHES:
            yield from ((sp.S(j), sp.binomial(n, j) * p**j * (1 - p) ** (n - j), ()) for j in range(n + 1))
        case "poisson", (mean,) if mean.is_number and mean < _MOST_BRANCHES:
            counts = range(int(poisson.isf(_POISSON_TAIL, float(mean))) + 1)
            yield from ((sp.S(j), sp.exp(-mean) * mean**j / sp.factorial(j), ()) for j in counts)
        case _:
            raise NotApplicable(
                f"beside a continuous variable, the solver cannot sum over this {draw.family} draw"
            )


def staged(branch: Branch, x: sp.Symbol, components: int, stages: list[Branch]) -> Branch:
    """The first stage of a branch. The later ones join `stages`, in which stage s has the place s - 1."""
    if len(branch.variates) < 2:
        return branch
    for first in branch.variates:
        later = tuple(variate for variate in branch.variates if variate is not first)
        if found := _halfway(branch, x, first[0], [z for z, _ in later]):
            halfway, rest = found
            stages.append(staged(replace(rest, variates=later), x, components, stages))
            unchanged = {(k, k): sp.S.One for k in range(components)}
            return Branch(branch.chance, {x: halfway}, unchanged, (first,), len(stages))
    raise NotApplicable("a jump has several draws with densities, which do not act one after another")


def _halfway(
    branch: Branch, x: sp.Symbol, z: sp.Symbol, later: list[sp.Symbol]
) -> tuple[sp.Expr, Branch] | None:
    """A part of the target through which alone the jump reads x and z, and the branch that starts from it."""
    if branch.chance.has(*later):
        return None
    whole, new = replace(branch, chance=sp.S.One), sp.Dummy(real=True)
    nodes = [node for expr in whole.expressions for node in sp.preorder_traversal(expr) if node.has(*later)]
    for node in nodes:
        parts = {part for part in node.args if part.has(x, z) and not part.has(*later)}
        if not parts or not (node.is_Add or node.is_Mul or len(parts) == 1):
            continue
        halfway = node.func(*parts) if len(parts) > 1 else next(iter(parts))
        joined = {
            other: other.func(new, *(part for part in other.args if part not in parts))
            for other in nodes
            if len(parts) > 1 and other.func == node.func and parts <= set(other.args)
        }
        rest = whole.substituting({**joined, halfway: new})
        # The later stages are taken at the time at which the jump lands, so they must not read the time.
        if isinstance(halfway, sp.Expr) and x in rest.targets and not _reads(rest, x, z, TIME):
            return halfway, rest.substituting({new: x})
    return None
