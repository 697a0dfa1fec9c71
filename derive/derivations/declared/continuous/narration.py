"""The steps of a boundary problem and of its solution, as they would stand in a paper."""

from collections.abc import Iterator

import sympy as sp

from derive.derivations.declared.continuous.boundary import Equation, Problem
from derive.derivations.declared.continuous.equations import Equations
from derive.derivations.declared.continuous.integrals import Span
from derive.derivations.declared.continuous.matching import Solution, Stage
from derive.derivations.declared.continuous.pieces import LANDING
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


def _meaning(source: Equations, key: Key) -> str:
    motion = source.motion
    if key.spread:
        scale, two_sided = key.spread[-1]
        shift = (
            f"a Laplace variate of scale {text(scale)}"
            if two_sided
            else f"an exponential variate of mean {text(scale)}"
        )
        inner = key._replace(spread=key.spread[:-1]) if len(key.spread) > 1 else Key(key.n, key.mode)
        what = printed(source.name(inner))
        if len(key.spread) == 1 and key.outer is not None and (key.factor != 1 or key.outer != LANDING):
            what = text(
                key.factor * Unknown.of(source.name(inner), 0, key.outer.xreplace({LANDING: source.x}))
            )
        return f"the mean of {what} after a shift by {shift}"
    state = ", ".join(f"{y} = {text(value)}" for y, value in motion.modes[key.mode].values.items())
    part = (
        f"the coefficient of {text(motion.basis[key.n])}" if motion.basis[key.n] != 1 else "the mean itself"
    )
    return part + (f" if {state} at the start" if state else "")


def _definitions(problem: Problem) -> str:
    source = problem.source
    x, motion, regime = source.x, source.motion, source.regime
    names = [name for name in source.keys if any(name == function[0] for function in problem.equations)]
    names = names or list(source.keys)
    if regime.kind == "average":
        said = (
            f"The long-time mean is the constant {regime.variable} for which Poisson's equation, ℒu + value = "
            f"{regime.variable}, has a solution that does not grow exponentially."
        )
    else:
        said = f"Consider the mean as a function of the start {x}."
        if len(motion.basis) > 1:
            said += (
                f" It is linear in {', '.join(text(m) for m in motion.basis[1:])}, as they are at the start."
            )
        if regime.kind == "transform":
            kind = "generating function" if motion.task.discrete else "Laplace transform"
            said += f" Take its {kind} in the horizon, with the variable {regime.variable}."
    if len(names) == 1 and len(motion.basis) == 1:
        return f"{said} Call it {printed(names[0])}({x})." if regime.kind != "average" else said
    return (
        f"{said} Here "
        + "; ".join(f"{printed(name)} is {_meaning(source, source.keys[name])}" for name in names)
        + "."
    )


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
    if not problem.equations and not problem.conditions:
        return [step("The value is known without an equation.")]
    opening = f"{_definitions(problem)} The backward equation reads,"
    for piece in sorted({piece for _, piece in problem.equations}):
        lines = (_line(*f, each.expr, x) for f, each in problem.equations.items() if f[1] == piece)
        steps.append(step(f"{opening} {interval(x, source.pieces.spans[piece])},", *lines))
        opening = "And"
    conditions = sorted(problem.conditions, key=lambda c: source.signs.value(c.point))
    said = [_REASONS[c.reason].format(f"{x} = {text(c.point)}") for c in conditions]
    kinks = {c.point for c in conditions if c.reason == "kink"}
    said = [s for s, c in zip(said, conditions, strict=True) if c.reason != "match" or c.point not in kinks]
    sentences = [*dict.fromkeys(said), *_far_ends(list(problem.equations.values()), x)]
    return [*steps, step(" ".join(sentences), *(equation(c.left, c.right) for c in conditions))]


def solution_steps(solution: Solution) -> list[Step]:
    """The general solutions, their constants, and where the start lies."""
    used = [solution.x, *solution.signs.point]
    steps = [each for stage in solution.stages for each in _stage_steps(solution, stage, used)]
    if solution.problem.source.regime.kind != "average" and solution.stages:
        steps.append(step(f"The model's start gives {text(solution.problem.answer)}."))
    return steps


def _stage_steps(solution: Solution, stage: Stage, used: list[sp.Symbol]) -> Iterator[Step]:
    x, signs, spans = solution.x, solution.signs, solution.problem.source.pieces.spans
    names = {constant: term for term, constant in stage.numbers.items()}
    for constant in stage.constants:
        used.append(unused("A B C E F G H", used))
        names[constant] = used[-1]
    for piece in sorted({piece for _, piece in stage.general}):
        functions = [f for f in stage.general if f[1] == piece]
        scales = [
            equation(Unknown.of("S", piece, x), stage.scales[f]) for f in functions if f in stage.scales
        ]
        lines = (
            equation(Unknown.of(*f, x), _by_constants(stage.general[f], names, solution)) for f in functions
        )
        said = (
            "With the scale density S, two quadratures give," if scales else "The solutions that qualify are,"
        )
        yield step(f"{said} {interval(x, spans[piece])},", *scales, *lines)
    values = {names.get(c, c): readable(value, signs) for c, value in stage.values.items()}
    lines = (equation(name, value) for name, value in values.items() if sp.count_ops(value) <= _LONGEST)
    if values:
        yield step("The conditions are linear equations for the constants.", *lines)


def _by_constants(general: sp.Expr, names: dict[sp.Symbol, sp.Expr], solution: Solution) -> sp.Expr:
    terms = solution.signs.algebra.terms(general, lambda generator: generator in names)
    return sp.Add(*(constant.xreplace(names) * part for constant, part in terms.items()))
