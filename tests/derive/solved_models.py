"""What the tests of the solvers for countable states, and of their front end, share."""

import sympy as sp

import derive
from derive.models.declared_question import ask
from derive.solvers.declared.solver import law_task, solve_task, task_at

COIN = "(2*draw(bernoulli(1/2)) - 1)"


def task(model, value, *, law=None, **question):
    return task_at(ask(derive.model(**model), value=value, **question), {}, law)


def solved(model, value, **question):
    return solve_task(task(model, value, **question))


def mean(model, value, **question):
    (only,) = solved(model, value, **question).means
    return only


def law(model, value, form, points, **question):
    return solve_task(law_task(task(model, value, **question), form, map(sp.sympify, points))).means


def assert_holds(computed, truth, accuracy=1e-8):
    """The stated error holds the truth, and is small: relative to the truth, unless that is 0."""
    truth = sp.sympify(truth)
    miss = abs(sp.N(sp.Rational(computed.value) - truth, 40))
    assert miss <= computed.error, f"{computed} misses {sp.N(truth, 17)}"
    assert computed.error <= accuracy * (abs(sp.N(truth)) or 1), f"{computed} is coarse"


def events(start, *listed, **others):
    """A model in continuous time. An event is a mapping, or a rate and its assignments."""
    listed = [{"rate": event[0], "do": event[1]} if isinstance(event, tuple) else event for event in listed]
    return {"start": start, "events": listed, **others}


def steps(start, step, **others):
    return {"start": start, "step": step, **others}
