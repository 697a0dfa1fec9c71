"""Copies are written out as variables of their own."""

import pytest
import sympy as sp

import derive
from derive.errors import InputError
from derive.models.declared_question import ask
from derive.models.terms import Draw, Greatest, Maximum, Ranked, as_formula, symbol

X = x1, x2, x3 = tuple(symbol(f"x[{n}]") for n in (1, 2, 3))
CROWD = {"copies": "N", "start": {"x": "index"}, "flow": {"dx": "dW"}}


def problem(model, size=3, **question):
    asked = ask(derive.model(**model), **{"horizon": 1, "value": "sum(x)"} | question)
    return asked.problem(dict.fromkeys(asked.parameters, 2) | {"N": size})


def after(assignments, *state, drawn=0):
    """The three copies of x after the assignments, if every draw gives `drawn`."""
    values = dict(zip(X, map(sp.Integer, state), strict=True))
    for each in assignments:
        expr = each.line.expr.xreplace(dict.fromkeys(each.line.expr.atoms(Draw), sp.Integer(drawn)))
        values[each.target] = as_formula(expr).xreplace(values).doit()
    return [values[variable] for variable in X]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mean((x - mean(x))**2)", 14),
        ("highest(x) - lowest(x)", 9),
        ("sum(x*copy(x, index + 1))", 1 * 4 + 4 * 10 + 10 * 1),
        ("copy(x, 0) + copy(x, k)", 14),
        ("sum(others(Abs(x - other(x))))", 36),
        ("sum(others(index*other(index)))", 22),
        ("any(x > 5) + 2*all(x > 5) + 4*(not any(x > 20))", 5),
        ("copy(x, copy(x, 2) + 1)", 4),
    ],
)
def test_calls_over_copies(text, expected):
    (value,) = problem(CROWD, value=text).values
    assert as_formula(value.expr).subs({x1: 1, x2: 4, x3: 10}).doit() == expected


def test_ranks_and_functionals_nest():
    found = problem(CROWD, value=["ranked(maximum(x), k)", "maximum(highest(x))"], until="any(x > 1)")
    assert [line.expr for line in found.values] == [Ranked(2, *map(Maximum, X)), Maximum(Greatest(*X))]
    assert found.until.expr == (x1 > 1) | (x2 > 1) | (x3 > 1)


def test_no_value_means_the_whole_state():
    found = problem(CROWD, value=None, pin={"x": "2*index"})
    assert tuple(line.expr for line in found.values) == X
    assert [(pin.target, pin.line.expr) for pin in found.pins] == [(x1, 2), (x2, 4), (x3, 6)]


def test_copies_repel():
    flows = problem(CROWD | {"flow": {"dx": "dW + others(dt/(x - other(x)))"}}).process.flows
    assert flows[1].drift == 1 / (x2 - x1) + 1 / (x2 - x3)
    assert flows[1].noises == (("dW[2]", 1),)


def test_a_noise_that_drives_a_shared_variable_is_common():
    keys = {"start": {"x": 0, "m": 0}, "shared": ["m", "dWb"], "flow": {"dx": "dW + dWa + dWb", "dm": "dWa"}}
    flows = problem(CROWD | keys).process.flows
    assert [name for name, _ in flows[2].noises] == ["dW[3]", "dWa", "dWb"]


def test_an_assignment_updates_all_copies_at_once():
    step = problem({"copies": "N", "start": {"x": 0}, "step": {"x": "copy(x, index - 1)"}}).process.step
    assert after(step, 1, 2, 3) == [3, 1, 2]


@pytest.mark.parametrize(("shared", "draws"), [([], 3), (["kick"], 1)])
def test_a_temporary_is_drawn_for_each_copy_unless_it_is_shared(shared, draws):
    model = {
        "copies": "N",
        "shared": shared,
        "start": {"x": 0},
        "step": {"kick": "draw(law)", "x": "x + kick"},
    }
    assert len(set().union(*(each.line.expr.atoms(Draw) for each in problem(model).process.step))) == draws


@pytest.mark.parametrize(
    ("trigger", "outcomes"),
    [
        ({"rate": "r"}, [[0, 0, 0]]),
        ({"when": "highest(x) > 1"}, [[0, 0, 0]]),
        ({"rate": "x"}, [[0, 2, 3], [1, 0, 3], [1, 2, 0]]),
        ({"rate": "r", "each": True}, [[0, 2, 3], [1, 0, 3], [1, 2, 0]]),
    ],
)
def test_an_event_acts_on_one_copy_or_on_all(trigger, outcomes):
    events = problem(CROWD | {"events": [trigger | {"do": {"x": 0}}]}).process.events
    assert [after(event.do, 1, 2, 3) for event in events] == outcomes


@pytest.mark.parametrize(
    ("number", "outcome"), [("index + 1", [3, 2, 3]), ("draw(integer(1, N))", [1, 3, 3])]
)
def test_an_event_may_set_another_copy(number, outcome):
    events = problem(CROWD | {"events": [{"rate": "x", "do": {f"copy(x, {number})": "x"}}]}).process.events
    assert after(events[2].do, 1, 2, 3, drawn=2) == outcome


def test_a_mean_field_is_built_once():
    flows = problem(CROWD | {"flow": {"dx": "(mean(x) - x)*dt + dW"}}, 200).process.flows
    nodes = {node for flow in flows for node in sp.preorder_traversal(flow.drift)}
    assert sum(len(node.args) for node in nodes) < 10 * 200


def test_counts_are_integers():
    parameters = ask(derive.model(**CROWD), horizon="t", value="ranked(x, k)").parameters
    assert {name: parameter.integer for name, parameter in parameters.items()} == {"N": 1, "t": 0, "k": 1}


@pytest.mark.parametrize(
    ("keys", "size", "value", "message"),
    [
        ({}, 3, "x", r"value: x exists once for each copy.* write sum\(x\)"),
        ({}, 3, "sum(other(x))", "inside others"),
        ({}, 3, "ranked(x, 4)", "from 1 to 3, not 4"),
        ({}, 3, "sum(1/(index - 3))", "undefined"),
        ({}, 2.5, "sum(x)", "copies must be a whole number"),
        ({}, 10**9, "sum(x)", "from 1 to 256"),
        ({}, 200, "sum(others(x*other(x)))", "too large"),
        ({}, 200, "sum(x*sum(x*sum(x*sum(x))))", "too large"),
        ({"start": {"x": 0, "y": 0}}, 200, "sum(x)", "at most 256 state variables, and this one has 400"),
        ({"events": [{"rate": "x", "do": {"x": 0}}] * 3}, 200, "sum(x)", "at most 512 events"),
        ({"shared": "y"}, 3, "sum(x)", "'y' is no variable"),
    ],
)
def test_faults_with_copies(keys, size, value, message):
    with pytest.raises(InputError, match=message):
        problem(CROWD | keys, size, value=value)
