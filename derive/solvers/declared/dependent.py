"""Removes a variable that is a known function of the others and of the time.

A conserved linear combination, such as S + I + R or the balls in an urn less the time, is a vector that is
orthogonal to every change of the state. It is found by linear algebra on the terms of those changes. A
variable with no noise and no jumps, whose drift is linear in it, is integrated.
"""

from collections.abc import Iterator

import sympy as sp

from derive.models.terms import TIME, Draw
from derive.solvers.declared.reduction import noted, size_of, with_time
from derive.solvers.declared.task import Task, pruned
from derive.solvers.declared.variates import expanded

_MOST_VARIABLES = 5  # with more, one fewer opens no method, and a chain has the same states either way
_CONSERVED = "A linear combination of the variables is conserved, which gives one of them."
_INTEGRATED = "One variable depends on the time alone."


def without_dependent(task: Task) -> Task | None:
    """The task without the dependent variable whose removal makes the base smallest, or None."""
    if not 1 < len(task.start.keys() - {TIME}) <= _MOST_VARIABLES:
        return None
    timed, options = with_time(task), []
    for sentence, x, value in (*_integrated(timed), *_conserved(timed)):
        new = timed.keeping(timed.start.keys() - {x}).substituting({x: value})
        tests = [new.until, *(jump.trigger for jump in new.jumps if jump.kind == "when")]
        # A condition on the time alone is a horizon in disguise, which no method looks for.
        if all(new.read([test]) != {TIME} for test in tests):
            options.append(noted(pruned(new), sentence, (x, value)))
    if not options:
        return None
    size, index = min((size_of(option), index) for index, option in enumerate(options))
    return options[index] if size < size_of(task) else None


def _free(task: Task) -> list[sp.Symbol]:
    """The variables that start at a known value, and that no wall pushes."""
    pushed = task.read(task.walls) - {TIME}
    return [x for x, start in task.start.items() if x not in pushed and not start.has(Draw)]


def _integrated(task: Task) -> Iterator[tuple[str, sp.Symbol, sp.Expr]]:
    """The solutions of dx/dt = rate·x + a constant, and of dx/dt = a polynomial in the time."""
    for x in _free(task):
        if x == TIME or x not in task.drift or x in task.noise or any(x in j.targets for j in task.jumps):
            continue
        drift, start = task.drift[x], task.start[x]
        if task.read([drift]) <= {TIME} and drift.is_polynomial(TIME) and not drift.atoms(Draw):
            yield _INTEGRATED, x, start + sp.Poly(drift, TIME).integrate().as_expr()
        elif task.read([drift]) == {x} and drift.is_polynomial(x) and sp.degree(drift, x) == 1:
            rate, source = sp.Poly(drift, x).all_coeffs()
            yield _INTEGRATED, x, (start + source / rate) * sp.exp(rate * TIME) - source / rate


def _conserved(task: Task) -> Iterator[tuple[str, sp.Symbol, sp.Expr]]:
    variables = _free(task)
    names = sorted({name for sizes in task.noise.values() for name in sizes})
    changes = [[task.drift.get(x, sp.S.Zero) for x in variables]]
    changes += [[task.noise.get(x, {}).get(name, sp.S.Zero) for x in variables] for name in names]
    changes += [[jump.targets.get(x, x) - x for x in variables] for jump in task.jumps]
    rows = []
    for change in changes:
        terms = [expanded(part).as_coefficients_dict() for part in change]
        rows += [[each.get(term, 0) for each in terms] for term in sp.ordered(set().union(*terms))]
    for vector in sp.Matrix(rows).nullspace():
        zero = sp.Add(*(c * (x - task.start[x]) for c, x in zip(vector, variables, strict=True)))
        for c, x in reversed(list(zip(vector, variables, strict=True))):
            if c != 0 and x != TIME:
                yield _CONSERVED, x, sp.expand(x - zero / c)
