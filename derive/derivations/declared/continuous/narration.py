"""The steps of a boundary problem and of its solution, as they would stand in a paper."""

from collections.abc import Iterator

import sympy as sp

from derive.derivations.declared.continuous.boundary import Equation, Problem
from derive.derivations.declared.continuous.equations import Equations
from derive.derivations.declared.continuous.integrals import Span
from derive.derivations.declared.continuous.matching import Solution, Stage
from derive.derivations.declared.continuous.pieces import LANDING
from derive.derivations.declared.continuous.polynomials import shapes
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.unknowns import Key, Unknown, printed
from derive.derivations.declared.notation import equation, text, unused
from derive.derivations.steps import Line, Step, step

_LONGEST = 120  # operations in a constant that is worth printing
_REASONS = {
    "stop": "Paths stop at {}.",
    "event": "At {} an event moves the path at once.",
    "wall": "The path cannot pass {}.",
    "match": "The pieces join smoothly at {}.",
    "kink": "Integrating the equation across the δ at {} gives a jump.",
    "rest": "At {} the path waits for its next jump.",
}


def interval(x: sp.Symbol, span: Span) -> str:
    """A phrase such as "for 0 < x < L"."""
    if span.low.is_infinite:
        return f"for all {x}" if span.high.is_infinite else f"for {x} < {text(span.high)}"
    return (
        f"for {x} > {text(span.low)}"
        if span.high.is_infinite
        else f"for {text(span.low)} < {x} < {text(span.high)}"
    )


def _average(source: Equations, name: str) -> str:
    """What a function with a spread stands for."""
    key = source.keys[name]
    scale, two_sided = key.spread[-1]
    if len(key.spread) > 1:
        what: sp.Expr = Unknown.of(source.name(key._replace(spread=key.spread[:-1])), 0, sp.Symbol("·"))
    else:
        point = sp.S(key.outer).xreplace({LANDING: sp.Symbol("·")})
        what = Unknown.of(source.name(Key(key.n, key.mode)), 0, point)
        what *= key.factor.xreplace({source.x: sp.Symbol("·")})
    if two_sided:
        shift = f"a Laplace jump of scale {text(scale)}"
    else:
        way = source.signs.peek(scale)
        shift = f"an exponential jump {'up' if way > 0 else 'down'}, of mean {text(way * scale)}"
    return f"{printed(name)} is the mean of {text(what)} after {shift}."


def _form(source: Equations, index: int, names: list[str]) -> str:
    """The mean from a state in one mode, as a sum over the basis."""
    motion, mode = source.motion, source.motion.modes[index]
    own = {source.keys[name].n: name for name in names if source.keys[name][1:3] == (index, ())}
    parts = source.constants | {n: Unknown.of(name, 0, source.x) for n, name in own.items()}
    state = " and ".join(f"{y} = {text(value)}" for y, value in mode.values.items())
    total = text(sp.Add(*(part * motion.basis[n] for n, part in parts.items())))
    return (total + f" if {state}" * bool(state)) * bool(own)


def _definitions(problem: Problem) -> str:
    source, motion, variable = problem.source, problem.source.motion, problem.source.regime.variable
    names = [name for name in source.keys if any(name == function[0] for function in problem.equations)]
    forms = ", and ".join(filter(None, (_form(source, index, names) for index in range(len(motion.modes)))))
    if source.regime.kind == "average":
        said = (
            f"The long-time mean is the constant {variable} for which Poisson's equation, ℒf = {variable} - "
            f"value, has a solution f that does not grow exponentially. Write it as {forms}."
        )
    elif source.regime.kind == "transform":
        kind = "generating function" if motion.task.discrete else "Laplace transform"
        said = f"Take the {kind} of the mean over the horizon, with the variable {variable}."
        said += f" As a function of the state, write it as {forms}."
    else:
        said = f"As a function of the state, write the mean as {forms}."
    return " ".join([said, *(_average(source, name) for name in names if source.keys[name].spread)])


def _line(name: str, piece: int, expr: sp.Expr, x: sp.Symbol) -> Line:
    """The equation with the function's own terms on the left."""
    own = [Unknown.of(name, piece, x, order) for order in (2, 1, 0)]
    slots = {u: sp.Dummy() for u in own}
    hidden = expr.xreplace(slots)
    left = sp.Add(*(hidden.diff(slot) * u for u, slot in slots.items()))
    right = -hidden.xreplace(dict.fromkeys(slots.values(), 0))
    return (
        equation(-left, -right)
        if left.could_extract_minus_sign() and not left.is_Add
        else equation(left, right)
    )


def _far_ends(equations: list[Equation], x: sp.Symbol) -> Iterator[str]:
    ends = dict.fromkeys(end for each in equations for end in each.ends if end.singular)
    if far := sorted({"∞" if end.way > 0 else "-∞" for end in ends if end.point.is_infinite}):
        yield f"As {x} → {' or '.join(far)}, the solution is the one that grows least."
    for point in dict.fromkeys(end.point for end in ends if end.point.is_finite):
        yield f"The equation is singular at {x} = {text(point)}, where the solution must stay regular."


def problem_steps(problem: Problem) -> list[Step]:
    """The unknown functions, their equations and their conditions."""
    source, x, steps = problem.source, problem.source.x, []
    if not problem.equations:
        lines = (equation(condition.left, condition.right) for condition in problem.conditions)
        return [
            step("The paths do not flow from their start, so no differential equation is needed.", *lines)
        ]
    opening = f"{_definitions(problem)} The backward equation reads,"
    for piece in sorted({piece for _, piece in problem.equations}):
        lines = (_line(*f, each.expr, x) for f, each in problem.equations.items() if f[1] == piece)
        steps.append(step(f"{opening} {interval(x, source.pieces.spans[piece])}:", *lines))
        opening = "And"
    conditions = sorted(problem.conditions, key=lambda c: source.signs.value(c.point))
    places: dict[str, dict[str, None]] = {}
    for c in conditions:
        if c.reason != "match" or all((k.reason, k.point) != ("kink", c.point) for k in conditions):
            places.setdefault(c.reason, {})[f"{x} = {text(c.point)}"] = None
    said = [_REASONS[reason].format(" and ".join(points)) for reason, points in places.items()]
    sentences = [*said, *_far_ends(list(problem.equations.values()), x)]
    return [*steps, step(" ".join(sentences), *(equation(c.left, c.right) for c in conditions))]


def solution_steps(solution: Solution) -> list[Step]:
    """The general solutions, their constants, and where the start lies."""
    used = [*solution.signs.point, solution.x, *sp.Tuple(*solution.problem.source.motion.basis).free_symbols]
    steps = [each for stage in solution.stages for each in _stage_steps(solution, stage, used)]
    if solution.problem.source.regime.kind != "average" and solution.stages:
        steps.append(step(f"At the model's start, that is {text(solution.problem.answer)}."))
    return steps


def _stage_steps(solution: Solution, stage: Stage, used: list[sp.Symbol]) -> Iterator[Step]:
    x, signs, spans = solution.x, solution.signs, solution.problem.source.pieces.spans
    names = {constant: term for term, constant in stage.numbers.items()}
    for constant in stage.constants:
        used.append(unused("A B C G H J K M", used))
        names[constant] = used[-1]
    for piece in sorted({piece for _, piece in stage.general}):
        functions = [f for f in stage.general if f[1] == piece]
        scales = [
            equation(Unknown.of("S", piece, x), stage.scales[f]) for f in functions if f in stage.scales
        ]
        lines = (
            equation(Unknown.of(*f, x), _by_constants(stage.general[f], names, solution)) for f in functions
        )
        said = "With the scale density S, two quadratures give," if scales else "The general solution is,"
        yield step(f"{said} {interval(x, spans[piece])}:", *scales, *lines)
    values = {names.get(c, c): readable(value, signs) for c, value in stage.values.items()}
    lines = (equation(name, value) for name, value in values.items() if sp.count_ops(value) <= _LONGEST)
    if values:
        yield step("The conditions are linear equations for the constants.", *lines)


def _by_constants(general: sp.Expr, names: dict[sp.Symbol, sp.Expr], solution: Solution) -> sp.Expr:
    terms = solution.signs.algebra.terms(general, lambda generator: generator in names)
    spread = {constant: shapes(part, solution.x, solution.signs) for constant, part in terms.items()}
    sums = {
        constant: sp.Add(*(shape * c for shape, c in parts.items())) for constant, parts in spread.items()
    }
    shortest = {constant: min(terms[constant], sums[constant], key=sp.count_ops) for constant in terms}
    return sp.Add(*(constant.xreplace(names) * part for constant, part in shortest.items()))
