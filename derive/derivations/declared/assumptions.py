"""The domains that a reader of a model would give to parameters for which the user has declared none.

A parameter is positive. It is a whole number if it counts steps or copies, or marks a site of a variable that
only takes whole values. It is below 1 if it is a chance. Further bounds put the start inside the walls, and
before the stop. These are guesses at what is meant, so a derivation states them.
"""

from collections.abc import Iterator, Mapping

import sympy as sp

from derive.models.terms import REMAINDERS, TIME, Draw, Greatest, Indicator, Least
from derive.solvers.declared.expressions import draws_in, substituted
from derive.solvers.declared.task import Task

_WHOLE_DRAWS = "bernoulli", "integer", "poisson", "binomial", "lattice"


def _is_whole(expr: sp.Expr, whole: set[sp.Symbol]) -> bool:
    if isinstance(expr, Draw):
        return expr.family in _WHOLE_DRAWS
    if expr.func in (sp.Add, sp.Mul, Greatest, Least, sp.Abs, *REMAINDERS):
        return all(_is_whole(part, whole) for part in expr.args)
    if expr.is_Pow:
        return bool(expr.exp.is_Integer and expr.exp > 0 and _is_whole(expr.base, whole))
    return expr in whole or expr.is_Integer or isinstance(expr, Indicator | sp.floor | sp.ceiling)


def _landmarks(task: Task, x: sp.Symbol) -> set[sp.Symbol]:
    """The parameters in the values at which the variable starts, is put, is compared, or has no rate."""
    marks = [task.start[x], *(j.targets[x] for j in task.jumps if not j.targets.get(x, x).has(x))]
    for node in (node for expr in task.expressions() for node in sp.preorder_traversal(expr)):
        if isinstance(node, REMAINDERS) and node.args[0].has(x):
            marks.append(node.args[1])
        gaps = [node] if node.is_Add and node.coeff(x) == -1 else []
        if isinstance(node, sp.Rel | Greatest | Least):
            gaps = [(node.args[0] - node.args[-1]).xreplace({abs(x): x})]
        if isinstance(node, Draw) and node.family == "bernoulli":
            gaps = [sp.numer(sp.together(1 - node.arguments[0]))]
        marks += [gap for gap in gaps if abs(gap.coeff(x)) == 1]
    terms = (term.as_coeff_Mul() for mark in marks for term in sp.Add.make_args(mark))
    return {rest for size, rest in terms if size.is_Integer and rest.is_Symbol} - task.start.keys()


def _whole_parameters(task: Task) -> set[sp.Symbol]:
    marks = {x: _landmarks(task, x) for x in task.start.keys() - task.flowing}
    while True:
        whole = set(marks).union(*marks.values())
        values = {x: [task.start[x], *(jump.targets.get(x, x) for jump in task.jumps)] for x in marks}
        if not (broken := [x for x in marks if not all(_is_whole(v, whole) for v in values[x])]):
            break
        marks = {x: marked for x, marked in marks.items() if x not in broken}
    for draw in draws_in(*task.expressions()):
        whole.update({"integer": draw.arguments, "binomial": draw.arguments[:1]}.get(draw.family, ()))
    return whole | ({task.horizon} if task.discrete else set())


def _positive_at_start(task: Task) -> Iterator[sp.Expr]:
    """What must be positive for the first step to have a meaning, and for the stop not to come at once."""
    gaps = [*task.walls, *(jump.trigger for jump in task.jumps if jump.kind == "rate")]
    for draw in draws_in(*task.expressions()):
        gaps += [1 - draw.arguments[-1]] if draw.family in ("bernoulli", "binomial") else []
        gaps += [draw.arguments[1] - draw.arguments[0]] if draw.family in ("uniform", "integer") else []
    for rate in (draw.arguments[0] for draw in draws_in(*task.expressions()) if draw.family == "exponential"):
        gaps += [1 - test.lhs for test in rate.atoms(sp.Ne) if test.rhs == 1]  # as a geometric draw is built
    for stop in (task.until, *(jump.trigger for jump in task.jumps if jump.kind == "when")):
        for part in sp.Or.make_args(stop):
            if isinstance(part, sp.Eq):  # a level that has a name lies above the start
                gaps += [
                    a - b for a, b in (part.args, part.args[::-1]) if not (a.is_number or task.read([a]))
                ]
            elif isinstance(part, sp.Rel) and not isinstance(part, sp.Ne):
                gaps.append(part.lts - part.gts)
    start = {**task.start, TIME: sp.S.Zero}
    return (gap for gap in (substituted(gap, start) for gap in gaps) if not gap.has(Draw, Indicator))


def _bound(gap: sp.Expr, order: list[sp.Symbol]) -> tuple[sp.Symbol, int, sp.Expr] | None:
    """gap > 0 as a bound on the last of its parameters: below it if the side is 1, and above it if -1."""
    positive = {x: sp.Dummy(positive=True) for x in order}
    back = {dummy: x for x, dummy in positive.items()}
    factors = sp.Mul.make_args(sp.factor(gap.xreplace(positive)))
    gap = sp.Mul(*(factor for factor in factors if not factor.is_positive))
    if not (named := [x for x in order if gap.has(positive[x])]):
        return None
    slope = gap.diff(last := positive[named[-1]])
    if slope.has(last) or not (slope.is_positive or slope.is_negative):
        return None
    if (level := sp.expand(last - gap / slope)).is_nonpositive or not level.free_symbols <= back.keys():
        return None
    return named[-1], 1 if slope.is_positive else -1, level.xreplace(back)


def assumed_domains(
    task: Task, parameters: Mapping[sp.Symbol, bool], known: list[sp.Symbol]
) -> dict[str, str]:
    """The text of a domain for each of the `parameters`, in an order in which they can be declared.

    `parameters` says of each whether it is known to be whole. The `known` ones have been declared before.
    """
    starts = set().union(*(value.free_symbols for value in task.start.values()))
    order = [*known, *sorted(parameters, key=lambda x: x in starts)]
    whole = _whole_parameters(task) | {x for x, is_whole in parameters.items() if is_whole}
    bounds = [bound for gap in _positive_at_start(task) if (bound := _bound(gap, order))]
    texts = {}
    for x in order[len(known) :]:
        lows, highs = ([level for y, side, level in bounds if (y, side) == (x, s)] for s in (1, -1))
        plainly_positive = any(low.is_number or (low.is_Symbol and low not in known) for low in lows)
        low, high = sp.Max(*lows, *[0] * (not plainly_positive)), sp.Min(*highs, sp.oo)
        if x in whole and all(end == sp.oo or _is_whole(end, whole) for end in (low, high)):
            texts[x.name] = f"integer [{low + 1}, {high - 1}{')' if high == sp.oo else ']'}"
        else:
            texts[x.name] = f"{'integer ' * (x in whole)}({low}, {high})"
    return texts


def assumed_support(task: Task, form: str) -> str:
    """The text of a domain for the variable of a law: where walls, a stop or a horizon keep the value."""
    (value,) = task.values
    if form == "pmf":
        return "integer [0, oo)"
    if value == TIME:
        return f"(0, {task.horizon})"
    stops = [part for part in sp.Or.make_args(task.until) if hasattr(part, "lts")]
    lows, highs = list[sp.Expr](), list[sp.Expr]()
    for gap in (*task.walls, *(part.lts - part.gts for part in stops if task.horizon != sp.oo)):
        if task.read([gap]) == {value} and (slope := gap.diff(value)).is_number and slope != 0:
            (lows if slope > 0 else highs).append(sp.expand(value - gap / slope))
    return f"({sp.Max(*lows, -sp.oo)}, {sp.Min(*highs, sp.oo)})"
