"""derive.solve as a user meets it: numbers, what is assumed, what is withheld, steps, plots and bad input."""

import pickle
from math import exp, sqrt

import numpy as np
import pytest
import sympy as sp
from matplotlib import pyplot

import derive
from derive.derivations.declared import techniques
from derive.derivations.declared.candidate import Candidate, Transform
from derive.derivations.steps import step
from derive.errors import InputError, NotApplicable

SEARCHER = derive.model(start={"x": 0}, flow={"dx": "sqrt(2*D)*dW"}, events=[{"rate": "r", "do": {"x": 0}}])
DRIFTING = derive.model(start={"x": 0}, flow={"dx": "v*dt + dW"})
GAMBLER = derive.model(start={"x": "k"}, step={"x": "x + 2*draw(bernoulli(p)) - 1"})
ECHO = derive.model(start={"x": 0}, step={"x": "a*x + draw(normal(0, 1))"})
COUNTER = derive.model(start={"n": 0}, events=[{"rate": "lambda", "do": {"n": "n + 1"}}])


@pytest.fixture
def offering(monkeypatch):
    """Replaces the techniques by one that offers what a function makes of the goal's symbols."""

    def offering(make):
        def technique(goal, _):
            made = make(**{x.name: x for x in goal.domains})
            secret = (step("A step that leads astray."),)
            yield (
                Candidate(secret, transform=made) if isinstance(made, Transform) else Candidate(secret, made)
            )

        monkeypatch.setattr(techniques, "TECHNIQUES", (technique,))

    return offering


def test_numbers_need_no_technique_and_carry_their_error(offering):
    offering(lambda **_: pytest.fail("exact must not derive"))
    solution = derive.solve(SEARCHER, until="x >= L", value="time")
    number = solution.exact(L=1, r=2, D=1)
    assert abs(number - (exp(sqrt(2)) - 1) / 2) <= number.error < 1e-7
    assert "assuming" in repr(solution)
    assert pickle.loads(pickle.dumps(solution)).exact(L=1, r=2, D=1) == number


def test_arrays_broadcast_over_parameters_and_a_law():
    law = derive.solve(COUNTER, horizon=2, value="n", pmf="n")
    rates = np.array([[0.5], [1.0]])
    found = law.exact(n=[0, 1, 1], at={"lambda": rates})
    assert found == pytest.approx(np.exp(-2 * rates) * (2 * rates) ** np.array([0, 1, 1]))
    assert law.formula.free_symbols == {sp.Symbol("n"), sp.Symbol("lambda")}


def test_a_formula_has_plain_symbols_and_an_expansion():
    solution = derive.solve(SEARCHER, horizon="t", value="x**2", D="sigma**2/2")
    sigma, r, t = sp.symbols("sigma r t")
    assert sp.expand(solution.formula - sigma**2 * (1 - sp.exp(-r * t)) / r) == 0
    assert sp.simplify(solution.transform - sigma**2 / (sp.Symbol("s") * (sp.Symbol("s") + r))) == 0
    assert solution.expansion(1, r=2).removeO() == sigma**2 / 2


def test_domains_are_assumed_as_a_reader_would_and_said():
    steps = derive.solve(GAMBLER, until="x <= 0 or x >= N", value="x >= N").steps
    assert "assume p in (0, 1), N in integer [1, oo), k in integer [1, N - 1]" in steps[0].text
    assert "$$" in steps._repr_markdown_()
    assert r"\mathcal{L}" in steps.latex()


def test_a_limit_that_needs_a_condition_states_it():
    assumed = derive.solve(ECHO, horizon="oo", value="x**2")
    assert assumed.formula == 1 / (1 - sp.Symbol("a") ** 2)
    assert "provided that a < 1" in assumed.steps[-1].text
    assert "if a < 1" in repr(assumed)
    declared = derive.solve(ECHO, horizon="oo", value="x**2", symbols={"a": "real"}).formula
    assert [declared.subs("a", a) for a in (-2, sp.S.Half, 2)] == [sp.nan, sp.Rational(4, 3), sp.nan]


def test_a_start_past_the_stop_is_a_case_of_its_own():
    symbols = {"N": "integer [0, oo)"}
    formula = derive.solve(
        GAMBLER, until="x <= 0 or x >= N", value="time", symbols=symbols, k=3, p=0.5
    ).formula
    assert [formula.subs("N", n) for n in (1, 3, 7)] == [0, 0, 12]


def test_a_wall_far_from_all_moderate_values_is_not_missed():
    rising = derive.model(start={"x": "a"}, flow={"dx": "dt + dW"})
    formula = derive.solve(rising, until="x >= 40", value="time", symbols={"a": "(0, oo)"}).formula
    assert [formula.subs("a", a) for a in (1, 50)] == [39, 0]


@pytest.mark.parametrize(
    "wrong",
    [
        lambda v, t: v * t * sp.Rational(1000001, 1000000),
        lambda v, t: abs(v) * t,
        lambda v, t: v * sp.Max(t, sp.Rational(1, 2)),
        lambda v, t: sp.Piecewise((v * t, v < t), (t**2, True)),
        lambda v, t: Transform(v / sp.Symbol("s") ** 3, sp.Symbol("s"), t),
    ],
)
def test_an_answer_that_fails_in_some_regime_is_withheld(offering, wrong):
    offering(wrong)
    solution = derive.solve(DRIFTING, horizon="t", value="x", symbols={"v": "real"})
    assert solution.formula is solution.transform is None
    assert "withheld" in solution.steps[-1].text
    assert "astray" not in repr(solution.steps)
    assert "backward equation" in repr(solution.steps)


def test_a_formula_that_fails_only_at_the_first_integer_is_withheld(offering):
    offering(lambda a, n: sp.Max(1, (1 - a ** (2 * n)) / (1 - a**2)))
    assert derive.solve(ECHO, horizon="n", value="x**2", symbols={"n": "integer [0, oo)"}).formula is None
    assert derive.solve(ECHO, horizon="n", value="x**2", symbols={"n": "integer [1, oo)"}).formula is not None


def test_a_formula_is_cut_off_past_a_pole_where_the_solver_has_no_number(offering):
    offering(lambda a: 1 / (1 - a**2))
    formula = derive.solve(ECHO, horizon="oo", value="x**2", symbols={"a": "(0, oo)"}).formula
    assert [formula.subs("a", a) for a in (sp.S.Half, 2)] == [sp.Rational(4, 3), sp.nan]


def test_a_formula_that_no_number_can_test_is_withheld(offering):
    offering(lambda t: sp.sqrt(t))
    solution = derive.solve(DRIFTING, horizon="t", value="hull_perimeter(x, time)", v=0)
    assert solution.formula is None
    assert "no numbers could test it" in solution.steps[-1].text
    with pytest.raises(NotApplicable):
        solution.exact(t=1)


def test_a_technique_that_never_ends_is_stopped(monkeypatch):
    def endless(*_):
        yield from filter(lambda _: False, iter(int, 1))

    monkeypatch.setattr(techniques, "_CALLS", 10_000)
    monkeypatch.setattr(techniques, "TECHNIQUES", (endless, techniques.by_moments))
    assert derive.solve(DRIFTING, horizon=2, value="x").formula == 2 * sp.Symbol("v")


def test_a_transform_stands_in_for_a_formula():
    events = [{"rate": rate, "do": {"x": f"x + {shift}"}} for rate, shift in (("a", 1), (1, -1))]
    ladder = derive.model(start={"x": 0}, events=events, reflect="x >= 0")
    solution = derive.solve(ladder, until="x == 3", horizon="t", value="stopped")
    assert solution.formula is None
    s = sp.Symbol("s")
    mean = -(s * solution.transform.subs("a", 1)).diff(s).subs(s, 0)
    assert mean == 1 + 2 + 3


def test_a_plot_has_the_formula_through_the_numbers():
    figure = derive.solve(GAMBLER, until="x <= 0 or x >= N", value="time", p="1/2").plot(N=8)
    formula, numbers = figure.axes[0].lines
    assert list(numbers.get_xdata()) == list(range(1, 8))
    assert numbers.get_ydata() == pytest.approx([k * (8 - k) for k in range(1, 8)])
    assert formula.get_ydata() == pytest.approx(numbers.get_ydata())
    pyplot.close(figure)


def test_a_run_holds_the_numbers_to_simulation(run):
    report = run(derive.solve(COUNTER, horizon="t", value="n", pmf="j"))
    assert report.verdict == "confirmed"
    assert len(report["solve"].checks) == 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"value": None}, "which one quantity"),
        ({"horizon": None}, "say when a path stops"),
        ({"d": 1}, "did you mean 'D'"),
        ({"x": 1}, "x is a variable"),
        ({"D": 1, "at": {"D": 2}}, "given twice"),
        ({"D": float("inf")}, "finite"),
        ({"symbols": {"r": "(0,"}}, "is not a domain"),
        ({"symbols": ["r"]}, "symbols is a mapping"),
        ({"jumps": "laplace"}, "takes no jumps"),
        ({"pdf": "r"}, "a symbol of its own"),
        ({"pdf": True}, "the name of the law's variable"),
        ({"pdf": "y", "cdf": "y"}, "not both"),
        ({"pmf": "y", "symbols": {"y": "real"}}, "needs an integer"),
    ],
)
def test_a_bad_question_is_refused_at_once(keywords, message):
    with pytest.raises(InputError, match=message):
        derive.solve(SEARCHER, **{"horizon": "t", "value": "x"} | keywords)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"D": 1}, "needs a value for t"),
        ({"D": 1, "t": 3}, "outside its domain"),
        ({"D": -1, "t": 1}, "no real value"),
        ({"D": 1, "t": 1, "r": 2}, "r was fixed at 1"),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        derive.solve(SEARCHER, horizon="t", value="x**2", symbols={"t": "(0, 2)"}, r=1).exact(**values)
