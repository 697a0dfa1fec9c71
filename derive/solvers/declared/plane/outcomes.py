"""The outcomes of the draws in a start or a jump: all of them if they are few, and else Gauss's nodes."""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np
import sympy as sp
from scipy.special import roots_hermitenorm, roots_laguerre, roots_legendre

from derive.errors import NotApplicable
from derive.models.terms import Draw
from derive.numerics.array_type import Array
from derive.solvers.declared.closure import Transition
from derive.solvers.declared.expressions import States, number
from derive.solvers.declared.task import Task
from derive.solvers.declared.variates import listed_outcomes

Outcome = tuple[dict[sp.Basic, sp.Expr], sp.Expr]  # the value of each draw, and the chance of these values
_MOST_LISTED, _MOST_NODES = 16, 5000


def outcomes(draws: Sequence[Draw]) -> list[Outcome]:
    """The joint outcomes of draws that have only a few values each."""
    lists = [listed_outcomes(draw) for draw in draws]
    if None in lists or prod(len(each or ()) for each in lists) > _MOST_LISTED:
        raise NotApplicable("with two variables, a jump that reads the state may have only a few outcomes")
    return [
        ({draw: value for draw, (value, _) in zip(draws, joint, strict=True)}, sp.Mul(*(p for _, p in joint)))
        for joint in product(*filter(None, lists))
    ]


def _rule(draw: Draw, count: int) -> tuple[Array, Array]:
    if any(argument.free_symbols or argument.has(Draw) for argument in draw.arguments):
        raise NotApplicable("with two variables, the law of a drawn position must be fixed")
    if (listed := listed_outcomes(draw)) is not None:
        return np.array([number(value) for value, _ in listed]), np.array([number(p) for _, p in listed])
    match draw.family, [number(argument) for argument in draw.arguments]:
        case "uniform", [low, high]:
            nodes, weights = roots_legendre(count)
            # The ends have no weight. They show whether the law reaches beyond a wall.
            nodes, weights = np.r_[-1 + 1e-9, nodes, 1 - 1e-9], np.r_[0, weights, 0]
            return low + (high - low) * (nodes + 1) / 2, weights / 2
        case "normal", [mean, sd]:
            nodes, weights = roots_hermitenorm(count)
            return mean + sd * nodes, weights / weights.sum()
        case "exponential", [rate]:
            nodes, weights = roots_laguerre(count)
            return nodes / rate, weights
    raise NotApplicable(f"with two variables, a position cannot be drawn from the {draw.family} law")


def nodes_of(draws: Sequence[Draw], count: int) -> tuple[States, Array]:
    """The nodes of a product rule for the draws, with `count` for each density, and their weights."""
    rules = [_rule(draw, count) for draw in draws]
    if prod(len(weights) for _, weights in rules) > _MOST_NODES:
        raise NotApplicable("with two variables, a position may depend on two draws with a density at most")
    values = np.meshgrid(*(nodes for nodes, _ in rules), indexing="ij")
    weights = np.ones(1)
    for _, factor in rules:
        weights = np.outer(weights, factor).ravel()
    known: dict[sp.Basic, Array] = {draw: grid.ravel() for draw, grid in zip(draws, values, strict=True)}
    return States(known | {sp.Dummy(): weights}), weights  # the dummy gives the shape if nothing is drawn


def reads_state(task: Task, transition: Transition) -> bool:
    """Whether what a jump does depends on where it comes from."""
    targets = transition.jump.targets
    return len(targets) < len(task.start) or bool(
        task.read([*targets.values(), *transition.weights.values()])
    )
