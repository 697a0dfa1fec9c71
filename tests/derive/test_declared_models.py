"""From the text of a model and a question to a problem, and the faults that are refused on the way."""

import pickle

import pytest
import sympy as sp

import derive
from derive.errors import InputError
from derive.models import terms
from derive.models.declared_question import ask
from derive.models.terms import TIME, Draw, Greatest, Indicator, JumpDraw, Maximum, Total, symbol

x, y, a, r = map(symbol, "xyar")
MOTION = {"start": {"x": 0}, "flow": {"dx": "dW"}}


def problem(model, at=(), **question):
    asked = ask(derive.model(**model), **{"horizon": 1, "value": "x"} | question)
    return asked.problem(dict.fromkeys(asked.parameters, 1) | dict(at))


def step(text):
    return {"start": {"x": 0}, "step": {"x": text}}


def flow(text):
    return {"start": {"x": 0}, "flow": {"dx": text}}


def event(**keys):
    return {"start": {"x": 1}, "events": [{"do": {"x": "x + 1"}} | keys]}


def stepped(text):
    return problem(step(text)).process.step[0].line.expr


@pytest.mark.parametrize(
    ("text", "drift", "noises"),
    [
        ("-a*x*dt + sqrt(2)*dW", -a * x, {"dW": sp.sqrt(2)}),
        ("x*(r*dt + a*(dW1 - dW2))", r * x, {"dW1": a * x, "dW2": -a * x}),
        ("-diff(x**4, x)*dt", -4 * x**3, {}),
        ("(x > 0)*dW", 0, {"dW": Indicator(x > 0)}),
        ("dW if x > 0 else 2*dW", 0, {"dW": sp.Piecewise((1, x > 0), (2, True))}),
    ],
)
def test_a_flow_is_split_into_drift_and_noises(text, drift, noises):
    (found,) = problem(flow(text)).process.flows
    assert (found.drift, dict(found.noises)) == (drift, noises)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("minimum(x)", -Maximum(-x)),
        ("maximum(maximum(x) - x)", Maximum(Maximum(x) - x)),
        ("time_of_minimum(x)", terms.TimeOfMaximum(-x)),
        ("total(x > a)", Total(Indicator(x > a))),
        ("not stopped", Indicator(sp.Eq(terms.STOPPED, 0))),
        ("last_time(x)", terms.LastTime(sp.Ne(x, 0))),
        ("local_time(x, time)", terms.LocalTime(x - TIME, 0)),
        ("Max(x, a)", Greatest(x, a)),
        (sp.Eq(x, 0) | ~((x > 1) & (x < a)), Indicator(sp.Eq(x, 0) | ~((x > 1) & (x < a)))),
        (sp.E * sp.Symbol("x", positive=True) + 0.5, sp.E * x + sp.S.Half),
    ],
)
def test_a_value_becomes_terms(text, expected):
    assert problem(MOTION, value=text).values[0].expr == expected


def test_exclusive_or_is_no_power():
    condition = problem(MOTION, value=sp.Xor(x > 0, x > 2)).values[0].expr.args[0]
    assert [bool(condition.subs(x, value)) for value in (-1, 1, 3)] == [False, True, False]


def test_a_choice_stays_inside_its_functional():
    found = problem(MOTION, value="1 if total(x if x > 0 else 0) > 2 else 0").values[0].expr
    assert found.atoms(Total) == {Total(x * Indicator(x > 0))}


def test_names_of_functions_and_constants_are_free():
    model = derive.model(
        start={"I": 1, "S": "N", "total": 0},
        step={"total": "total + gamma*gamma(I) + beta*lambda*S + E + pi"},
    )
    assert set(model.parameters) == {"N", "gamma", "beta", "lambda"}
    asked = ask(model, horizon=1, value="total(total) + count")
    found = asked.problem(dict.fromkeys(asked.parameters, 1))
    assert found.values[0].expr == Total(symbol("total")) + symbol("count")
    assert found.process.step[0].line.expr.has(sp.E, sp.gamma(symbol("I")))


def test_e_is_a_parameter_if_it_is_given_a_value():
    model = derive.model(**flow("sqrt(1 - E)*dW"))
    assert list(ask(model, horizon=1, value="x", supplied=["E"]).parameters) == ["E"]


def test_draws_neither_cancel_nor_split():
    assert len(stepped("draw(law) - draw(law)").atoms(JumpDraw)) == 2
    assert len(stepped("0 < draw(law) < 1").atoms(JumpDraw)) == 1
    found = problem({"start": {"x": "draw(law)"}, "step": {"x": "draw(law)"}}).process
    assert found.start[0].line.expr != found.step[0].line.expr


@pytest.mark.parametrize(
    ("text", "kind", "family", "arguments", "around"),
    [
        ("uniform", JumpDraw, "uniform", (), y),
        ("uniform(0, x)", Draw, "uniform", (0, x), y),
        ("x*stable(a) - r", JumpDraw, "stable(a)", (a,), x * y - r),
        ("lognormal(a, r)", Draw, "normal", (a, r), sp.exp(y)),
        ("exp(-x**4)/beta(a, 1/2)", JumpDraw, "exp(-x**4)/beta(a, 1/2)", (a,), y),
        ("gamma(a)/r", Draw, "gamma", (a,), y / r),
        ("exp(-a*x**4)/gamma(5/4)", JumpDraw, "exp(-a*x**4)/gamma(5/4)", (a,), y),
        ("mix((a, cauchy), (1, laplace + r))", JumpDraw, "mix((a, cauchy), (1, laplace + r))", (a, r), y),
    ],
)
def test_what_is_drawn(text, kind, family, arguments, around):
    (draw,) = (expr := stepped(f"draw({text})")).atoms(Draw)
    assert (type(draw), draw.family, draw.arguments) == (kind, family, arguments)
    assert expr.xreplace({draw: y}) == around


def test_a_question_knows_whether_it_needs_a_law():
    texts = "draw(law)", "law.mu", "draw(laplace)"
    assert [ask(derive.model(**step(t)), horizon=1, value="x").uses_law for t in texts] == [True, True, False]


def test_walls_are_split():
    walls = problem(MOTION | {"reflect": ["0 <= x <= a", "Abs(x) <= r"]}).process.walls
    assert {wall.expr.canonical for wall in walls} == {(c).canonical for c in (x >= 0, x <= a, abs(x) <= r)}


def test_the_times_of_a_covariance_are_no_parameters():
    asked = ask(derive.model(gaussian={"x": "a*Min(s, t)"}), horizon="t", value="x")
    (gaussian,) = asked.problem({"a": 1, "t": 2}).process.gaussians
    assert gaussian.covariance.expr == a * terms.Least(*gaussian.times)
    assert symbol("t") not in gaussian.times


def test_a_question_is_compared_by_its_texts_and_pickled_whole():
    first, second = (ask(derive.model(**MOTION, id=id), until="x > a", value="time") for id in "pq")
    assert first.key == second.key != ask(first.declaration, until="x > r", value="time").key
    copy = pickle.loads(pickle.dumps(first))
    assert (copy, hash(copy), copy.problem({"a": 1})) == (first, hash(first), first.problem({"a": 1}))
    assert copy.declaration in {first.declaration}


def test_floats_count_as_the_fractions_that_they_stand_for():
    assert problem(step("x + 1"), {"T": 0.3, "h": 0.1}, horizon="T/h").horizon.expr == symbol("T") / symbol(
        "h"
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (flow("dW*dW"), r"derive.model: flow dx: .* not linear in dt and dW: it holds dW\*\*2"),
        (flow("x + dt"), "not linear .* x multiplies neither"),
        (flow("(dW > 0)*dt"), "not linear"),
        (flow("draw(law)*dt"), "a draw cannot stand in a flow"),
        (flow("maximum(x)*dt"), "maximum.* cannot stand in a flow"),
        (flow("Integral(y, (y, 0, x))*dt"), "may depend on parameters alone"),
        (flow("__import__('os')*dt"), "unknown function '__import__'"),
        (flow("sqrt(-1)*dt"), "complex"),
        ({"start": {"x": 0}, "flow": {"dy": "dW"}}, "flow dy: 'dy' is the flow of no variable"),
        ({"start": {"x": 0}, "flow": {"x": "dW"}}, "write the flow of x as dx"),
        (MOTION | step("x"), "a flow needs continuous time"),
        (event(rate=1) | step("x"), "events 1 rate: a rate needs continuous time"),
        (step("x") | {"gaussian": {"y": "s*t"}}, "needs continuous time"),
        (event(rate=1) | {"gaussian": {"y": "s*t"}}, "no events and no walls"),
        (event(rate=1, when="x"), "exactly one of"),
        (event(rate="draw(law)"), "a draw cannot stand in a rate"),
        (event(when="stopped"), "'stopped' belongs in"),
        (event(when="x = 1"), "write == to compare"),
        (event(when="x > a & x < r"), "write 'and', 'or' and 'not'"),
        (event(rate=1, each=True), "'each' needs a model with 'copies'"),
        ({"start": {"x": "y", "y": 0}}, "start x: y has no value yet"),
        ({"start": {"time": 0}}, "reserved"),
        ({"start": {"x": None}}, "start x: expected text"),
        ({"start": {"x": 0}, "step": {"x": "y", "y": 1}}, "step x: y is not in 'start'"),
        ({"start": {"count": 0}, "step": {"cuont": "count + 1"}}, "nothing reads it; did you mean 'count'"),
        (step("x + dW"), "dW belongs in a flow"),
        (step("draw(stable(x))"), "only its scale and its shift"),
        (step("draw(laplce)"), "did you mean 'laplace'"),
        (step("draw(normal(0))"), r"write draw\(normal\(mean, sd\)\)"),
        (step("draw(law + law)"), "two laws"),
        (step("mean(x)"), "needs a model with 'copies'"),
        (step("(0 < " * 30 + "x" + " < 1)" * 30), "too large"),
        (MOTION | {"reflect": "x > 0 or x < -1"}, "a wall is an inequality"),
        (MOTION | {"reflect": "a > 0"}, "names no state variable"),
        ({"start": {f"x{n}": 0 for n in range(257)}}, "at most 256 state variables"),
        ({"flow": {"dx": "dW"}}, "needs the key 'start'"),
        ({"start": {"x": 0}, "flows": {"dx": "dW"}}, "'flows'.*did you mean 'flow'"),
        ({"start": {"x": 0, "W": 0}, "flow": {"dx": "dW", "dW": "2*dt"}}, "flow dx: dW is a noise.*rename"),
        ({"start": {"Work": 0}, "flow": {"dWork": "dt"}}, "flow dWork: dWork is a noise.*rename"),
        (MOTION | {"start": {"x": 0, "W": 0}}, "flow dx: dW is a noise.*rename"),
        ({"start": {"S": 1, "P": 0}, "flow": {"dS": "S*dW", "dP": "dS/S"}}, "dP: .*write out the flow of S"),
        (step("draw(gamma(2, x))"), "multiply by it"),
        (step("draw(beta(2))"), r"write draw\(beta\(a, b\)\)"),
        (step("geometric(a)"), "is a distribution"),
    ],
)
def test_a_faulty_model_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        derive.model(**model)


PINNED = {"pin": {"x": 0}}


@pytest.mark.parametrize(
    ("model", "question", "message"),
    [
        (MOTION, {"horizon": None}, "'until' or 'horizon'"),
        (MOTION, {"horizon": "x"}, "horizon: .* x is a variable"),
        (MOTION, {"horizon": "1 - 2*a"}, "at least 0"),
        (step("x + 1"), {"horizon": "a/2"}, "whole number"),
        (MOTION, {"until": "draw(law) > 0"}, "a draw cannot stand in 'until'"),
        (MOTION, {"value": "total(draw(law))"}, "a draw cannot stand in total"),
        (MOTION, {"until": "hull_area(x, time) > 1"}, "a hull cannot"),
        (MOTION, {"value": "kth_maximum(x, 2)"}, "needs discrete time"),
        (step("x + 1"), {"value": "kth_maximum(x, 1001)"}, "from 1 to 1000"),
        *((MOTION, {"value": f"{f}(x)"}, "averaged .* a variance needs") for f in ("var", "std", "mean")),
        *((step(f"draw(geometric({p}))"), {}, "geometric needs 0 < p <= 1") for p in (0, 2, "2*a", "a - 1")),
        (step("draw(beta(1, -a))"), {}, "beta needs a > 0"),
        (MOTION, {"value": "visited(x)"}, "cannot change between events"),
        (step("x + 1"), {"value": "local_time(x, 0)"}, "needs a variable with a flow"),
        ({"start": {"x": "draw(law)"}}, {}, "horizon: 0"),
        ({"gaussian": {"x": "s*t"}}, {"horizon": "oo"}, "finite horizon"),
        ({"gaussian": {"x": "exp(s - t)"}}, {}, "no covariance"),
        (event(rate="-a"), {}, "a rate cannot be negative, and -a is -1$"),
        (event(rate="a - 2*x"), {}, "is -1 at the start"),
        (event(every="a - 1"), {}, "a period must be positive"),
        (step("draw(bernoulli(2*a))"), {}, "p of bernoulli must be from 0 to 1, not 2"),
        (step("draw(stable(3*a - r/2))"), {}, "mu of stable must be"),
        (MOTION, PINNED | {"horizon": "oo"}, "finite horizon"),
        (step("x + 1"), PINNED, "with 'given'"),
        (MOTION | {"reflect": "x > -1"}, PINNED, "events or walls"),
        *(
            (flow(f), PINNED, "its flow must be")
            for f in ("x*dW", "dW - x**3*dt", "dW + (x > 0)*dt", "time*dW")
        ),
        (MOTION | {"start": {"y": "draw(law)", "x": "y"}}, PINNED, "its start is drawn"),
        (
            {"start": {"x": 0, "y": 0}, "flow": {"dx": "dW", "dy": "dW"}},
            {"pin": {"x": 0, "y": 1}},
            "also drives y",
        ),
    ],
)
def test_a_faulty_question_is_refused(model, question, message):
    with pytest.raises(InputError, match=message):
        problem(model, **question)


def test_what_is_allowed_beside_those_faults():
    assert problem({"start": {"x": 0, "W": 1}, "flow": {"dx": "W*dW1"}}).process.flows[0].noises
    assert problem({"start": {"x": "draw(law)"}}, horizon=0).horizon.expr == 0
    assert problem(flow("(a - r*x)*dt + 2*dW"), pin={"x": "a"}).pins[0].line.expr == a
    assert problem(event(every=3) | step("x + 1")).process.events[0].kind == "every"
    twice = problem({"start": {"x": 0}, "step": [{"x": "x + 1"}, {"x": "2*x"}]}).process.step
    assert [each.line.expr for each in twice] == [x + 1, 2 * x]
