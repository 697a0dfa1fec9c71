"""Moments that close, against known answers."""

from fractions import Fraction

import pytest

from derive.errors import Divergent, Undecided
from tests.derive.solved_models import COIN, assert_holds, events, mean, solved, steps

WIENER = {"start": {"x": 0}, "flow": {"dx": "dW"}}
RELAXING = {"start": {"x": 1}, "flow": {"dx": "-x*dt + dW"}}
SWIMMER = {
    "start": {"x": 0, "y": 0, "phi": 0},
    "flow": {"dx": "cos(phi)*dt", "dy": "sin(phi)*dt", "dphi": "sqrt(2)*dW"},
}
OSCILLATOR = {"start": {"x": 1, "v": 0}, "flow": {"dx": "v*dt", "dv": "-x*dt"}}
RESTARTED = events({"x": 0}, {"every": "3/2", "do": {"x": 0}}, flow={"dx": "dW"})
ELEPHANT = steps({"x": 0}, {"x": "x + 2*draw(bernoulli((1 + x/4/Max(time, 1))/2)) - 1"})
SPREAD = "-2*{n}*(gamma({n} + 1/2)/(gamma({n} + 1)*gamma(1/2)) - 1)"


@pytest.mark.parametrize(
    ("model", "value", "horizon", "truth"),
    [
        (RELAXING, "x**2", 2, "(1 + exp(-4))/2"),
        (RELAXING, "x", 100, "exp(-100)"),
        (RELAXING, "x**4", "oo", "3/4"),
        (SWIMMER, "x**2 + y**2", 3, "2*(2 + exp(-3))"),
        (SWIMMER, "(x**2 + y**2)/time", "oo", 2),
        (SWIMMER, "x", "oo", 1),
        (WIENER, "cos(x)", 2, "exp(-1)"),
        (WIENER, "total(x)**2/time**3", "oo", "1/3"),
        (OSCILLATOR, "x", 10**6, "cos(10**6)"),
        (OSCILLATOR, "x**2", "oo", "1/2"),
        (RESTARTED, "x**2", 3, 0),
        (RESTARTED, "x**2", 1000, 1),
        (RESTARTED, "x**2", "oo", "3/4"),
        (steps({"x": 1}, {"x": "1 - x"}), "x", "oo", "1/2"),
        (steps({"x": 0}, {"x": f"x + {COIN}"}), "x**4", 10**9, 3 * 10**18 - 2 * 10**9),
        (events({"n": 1}, ("2*n", {"n": "n + 1"}), ("n", {"n": "n - 1"})), "n*exp(-time)", "oo", 1),
        (ELEPHANT, "x**2", 10**4, SPREAD.format(n=10**4)),
    ],
)
def test_known_means(model, value, horizon, truth):
    answer = solved(model, value, horizon=horizon)
    assert answer.method == "moment closure"
    assert_holds(answer.means[0], truth)


def test_the_limit_of_a_recurrence_that_depends_on_the_time():
    assert_holds(mean(ELEPHANT, "x**2/time", horizon="oo"), 2, accuracy=1e-6)


def test_rational_equations_give_fractions():
    perpetuity = steps({"x": 0}, {"x": "draw(uniform(0, 1))*(x + 1)"})
    assert mean(perpetuity, "x**2", horizon="oo")[:2] == (Fraction(3, 2), 0)
    assert mean(perpetuity, "x", horizon=10)[:2] == (Fraction(1023, 1024), 0)
    assert mean(ELEPHANT, "x**2", horizon=3)[:2] == (Fraction(33, 8), 0)


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (WIENER, "x**2"),
        ({"start": {"x": 0}, "flow": {"dx": "(1 + x/10**9)*dt"}}, "x"),
        ({"start": {"x": 1}, "flow": {"dx": "(1 - x)*dt + 2*x*dW"}}, "x**2"),
        (steps({"x": 0}, {"x": "draw(uniform(0, 3))*x + 1"}), "x"),
    ],
)
def test_a_fixed_point_that_repels_is_no_limit(model, value):
    with pytest.raises(Divergent) as caught:
        mean(model, value, horizon="oo")
    assert caught.value.sign == 1


@pytest.mark.parametrize(
    ("model", "value"), [(OSCILLATOR, "x*time"), (ELEPHANT, "x**2"), (WIENER, "x**2*log(time)/time")]
)
def test_slow_or_oscillating_growth_is_no_limit(model, value):
    with pytest.raises(Undecided):
        mean(model, value, horizon="oo")
