"""The laws of times, maxima and totals, against closed forms. Each stated error must hold the truth."""

from math import comb, e, erf, erfc, exp, log, pi, sinh, sqrt

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad
from scipy.special import ive, jv
from scipy.stats import norm

import derive
from derive.errors import NotApplicable, Undecided
from derive.models.declared_question import ask
from derive.models.terms import Greatest, Indicator
from derive.solvers.declared.expressions import Delta
from derive.solvers.declared.functionals.decompose import decomposed
from derive.solvers.declared.functionals.distribution import Law
from derive.solvers.declared.functionals.fourier_series import Circle, series
from derive.solvers.declared.functionals.pieces import LEVEL
from derive.solvers.declared.functionals.stieltjes import means_under
from derive.solvers.declared.solver import law_task, reduced, solve_task, task_at
from derive.solvers.route import Computed


def asking(**question):
    return question


def counter(trigger, gain="1"):
    return derive.model(start={"n": 0}, events=[{**trigger, "do": {"n": f"n + {gain}"}}])


BROWNIAN = derive.model(start={"x": 0}, flow={"dx": "dW"})
FALLING = derive.model(start={"x": 0}, flow={"dx": "-dt + dW"})
SPRING = derive.model(start={"x": 2}, flow={"dx": "(1 - x)*dt + sqrt(2)*dW"})
CROWD = derive.model(copies=3, start={"x": 0}, flow={"dx": "dW"})
SPIKES = derive.model(
    start={"x": 0, "n": 0}, flow={"dx": "dW"}, events=[{"when": "x >= 1", "do": {"x": 0, "n": "n + 1"}}]
)
POISSON, COINS = counter({"rate": 1}), counter({"every": 1}, "draw(bernoulli(1/2))")
TELEGRAPH = derive.model(start={"s": 1}, events=[{"rate": 1, "do": {"s": "1 - s"}}])
STEP = {"x": "x + 2*draw(bernoulli(1/2)) - 1"}
WALK, WALKERS = derive.model(start={"x": 0}, step=STEP), derive.model(copies=6, start={"x": 0}, step=STEP)
TRIALS = derive.model(start={"x": 0}, step={"x": "draw(bernoulli(1/3))"})
FLIGHT = derive.model(start={"x": 0}, step={"x": "x + draw(laplace)"})


def task_for(model, law=None, **question):
    task = task_at(ask(model, **question), {})
    return law_task(task, law[0], map(sp.Rational, law[1:])) if law else task


def assert_holds(means, truths, aim=1e-6):
    for mean, truth in zip(means, np.atleast_1d(truths), strict=True):
        assert abs(mean.value - truth) <= mean.error + 1e-14
        assert mean.error <= aim


def time_on(a, t=1):
    """The density of the time for which the telegraph is on."""
    z = 2 * sqrt(a * (t - a))
    return exp(z - t) * (ive(0, z) + sqrt(a / (t - a)) * ive(1, z))


def highest_of_six():
    below = np.cumsum([comb(8, k) / 256 for k in range(9)]) ** 6
    return np.diff(below, prepend=0) @ np.arange(-8, 9, 2)


INSIDE = 4 / pi * sum((-1) ** k / (2 * k + 1) * exp(-((pi * (2 * k + 1)) ** 2) / 8) for k in range(4))
KNOWN = {
    "passage density": (BROWNIAN, asking(until="x >= 1", value="time", law=("pdf", 1)), norm.pdf(1)),
    "stop at a time": (POISSON, asking(until="n >= 1 or time >= 2", value="time*stopped"), 1 - exp(-2)),
    "capped time": (POISSON, asking(until="n >= 1", value="Min(time, 2)"), 1 - exp(-2)),
    "given a time": (POISSON, asking(until="n >= 1", value="time", given="time < 1"), (e - 2) / (e - 1)),
    "atom at the horizon": (
        POISSON,
        asking(until="n >= 1", horizon=2, value="time", law=("cdf", 0, 1, 2)),
        [0, 1 - exp(-1), 1],
    ),
    "density by the generator": (
        POISSON,
        asking(until="n >= 2", value="2*time", law=("pdf", 2)),
        exp(-1) / 2,
    ),
    "inverse time": (POISSON, asking(until="n >= 3", value="1/time"), 1 / 2),
    "periodic atoms": (
        COINS,
        asking(until="n >= 1", value="time", law=("pmf", 1, "3/2", 2)),
        [1 / 2, 0, 1 / 4],
    ),
    "steps": (WALK, asking(until="x >= 1", value="time", law=("pmf", 3, 4, 5)), [1 / 8, 0, 1 / 16]),
    "inverse steps": (TRIALS, asking(until="x == 1", value="1/time"), log(3) / 2),
    "minimum": (BROWNIAN, asking(horizon=1, value="minimum(x)", law=("cdf", -1, 0)), [2 * norm.cdf(-1), 1]),
    "maximum at a stop": (BROWNIAN, asking(until="x <= -1 or x >= 2", value="maximum(x)"), log(3)),
    "atom of a maximum": (
        BROWNIAN,
        asking(until="x <= -1 or x >= 2", value="maximum(x)", law=("pmf", 2)),
        1 / 3,
    ),
    "maximum for ever": (FALLING, asking(horizon="oo", value="maximum(x) > 1"), exp(-2)),
    "given a maximum": (
        BROWNIAN,
        asking(horizon=1, value="x", given="maximum(x) < 1"),
        1 - 1 / erf(sqrt(1 / 2)),
    ),
    "both extremes": (BROWNIAN, asking(horizon=1, value="maximum(x) < 1 and minimum(x) > -1"), INSIDE),
    "greater extreme": (BROWNIAN, asking(horizon=1, value="Max(maximum(x), -minimum(x)) < 1"), INSIDE),
    "range": (BROWNIAN, asking(horizon=1, value="maximum(x) - minimum(x)"), sqrt(8 / pi)),
    "until a minimum": (FALLING, asking(until="minimum(x) <= -1", value="time"), 1),
    "maximum of a flight": (FLIGHT, asking(horizon=5, value="maximum(x) <= 0"), comb(10, 5) / 4**5),
    "pinned spring": (SPRING, asking(horizon=1, pin={"x": 3}, value="minimum(x) <= 1"), exp(-2 / sinh(1))),
    "root walls": (BROWNIAN, asking(until="Abs(x) >= sqrt(time + 1)/2", value="time"), 1 / 3),
    "wedge": (
        BROWNIAN,
        asking(until="Abs(x) >= 1 + time", horizon=1, value="1 - stopped"),
        sum((-1) ** k * exp(-2 * k**2) * (norm.cdf(2 - 2 * k) - norm.cdf(-2 - 2 * k)) for k in range(-5, 6)),
    ),
    "last zero": (
        BROWNIAN,
        asking(horizon=1, value="Min(last_time(x >= 0), last_time(x <= 0)) <= 1/4"),
        1 / 3,
    ),
    "last time of a chain": (POISSON, asking(horizon=2, value="last_time(n == 0) <= 1"), 1 - exp(-1)),
    "time of a maximum": (BROWNIAN, asking(horizon=1, value="time_of_maximum(x)**2"), 3 / 8),
    "count": (SPIKES, asking(horizon=1, value="n", law=("pmf", 2)), 2 * (norm.cdf(3) - norm.cdf(2))),
    "occupation": (TELEGRAPH, asking(horizon=1, value="total(s)", law=("pdf", "2/5")), time_on(2 / 5)),
    "occupation's atom": (TELEGRAPH, asking(horizon=1, value="total(s) < 1"), 1 - exp(-1)),
    "occupation's excess": (
        TELEGRAPH,
        asking(horizon=1, value="Max(total(s) - 1/2, 0)"),
        exp(-1) / 2 + quad(lambda a: (a - 1 / 2) * time_on(a), 1 / 2, 1)[0],
    ),
    "occupation's root": (
        TELEGRAPH,
        asking(horizon=1, value="sqrt(1 + total(s))"),
        sqrt(2) / e + quad(lambda a: sqrt(1 + a) * time_on(a), 0, 1)[0],
    ),
    "occupation near its end": (
        TELEGRAPH,
        asking(horizon=1, value="total(s)", law=("cdf", "99/100")),
        quad(time_on, 0, 0.99)[0],
    ),
    "long occupation": (
        TELEGRAPH,
        asking(horizon=400, value="total(s)", law=("pdf", 205)),
        time_on(205, 400),
    ),
    "median": (CROWD, asking(horizon=1, value="ranked(x, 2)", law=("pdf", 0)), 3 / 2 * norm.pdf(0)),
    "highest walker": (WALKERS, asking(horizon=8, value="highest(x)"), highest_of_six()),
    "first of three": (
        CROWD,
        asking(until="any(x >= 1)", horizon=1, value="stopped"),
        1 - erf(sqrt(1 / 2)) ** 3,
    ),
}


@pytest.mark.parametrize(("model", "question", "truth"), KNOWN.values(), ids=KNOWN)
def test_known_laws(model, question, truth):
    assert_holds(solve_task(task_for(model, **question)).means, truth)


def test_a_local_time_has_the_law_of_a_maximum():
    task = task_for(BROWNIAN, horizon=1, value="local_time(x, 0) <= 1")
    assert_holds(solve_task(task).means, erf(sqrt(1 / 2)))


@pytest.mark.parametrize(
    ("model", "question", "reason"),
    [
        (BROWNIAN, asking(until="x <= -1", value="maximum(x)"), "may be infinite"),
        (POISSON, asking(until="n >= 1", value="1/time"), "may be infinite"),
        (FALLING, asking(until="x >= 1", value="time <= 1"), "never stops"),
        (SPRING, asking(horizon=1, value="maximum(x)*minimum(x)"), "joint law"),
        (COINS, asking(until="n >= 1", value="time", law=("pdf", 1)), "density"),
    ],
)
def test_what_has_no_finite_answer_gets_none(model, question, reason):
    with pytest.raises(Undecided, match=reason):
        solve_task(task_for(model, **question))


@pytest.mark.parametrize(
    ("model", "question"),
    [
        (WALK, asking(horizon=9, value="maximum(x) <= 2")),
        (BROWNIAN, asking(until="Abs(x) >= 1", value="time**2*exp(-time)")),
        (BROWNIAN, asking(horizon=1, value="exp(-total(x > 0))")),
        (BROWNIAN, asking(until="x >= 1", horizon=1, value="log(1 + time)")),
        (
            derive.model(start={"x": 0, "y": 0}, flow={"dx": "dW1", "dy": "dW2"}),
            asking(horizon=1, value="Max(x, y)"),
        ),
    ],
)
def test_what_a_plain_method_does_better_is_left_to_it(model, question):
    assert decomposed(reduced(task_for(model, **question)), solve_task, []) is None


def noisy_law(cdf, **known):
    """A law whose values are off by a part of their stated error."""
    random = np.random.default_rng(1)

    def below(weights, levels, strict):
        return [[Computed(cdf(float(z)) + random.uniform(-3e-12, 3e-12), 1e-11)] for z in levels]

    return Law(below, lambda weights: [Computed(float(weight), 0.0) for weight in weights], **known)


HALF_NORMAL = noisy_law(lambda z: erf(z / sqrt(2)), low=sp.S.Zero)
LEVY = noisy_law(lambda z: erfc(1 / sqrt(2 * z)), low=sp.S.Zero, rooted="low")
ATOM = {"cdf": lambda z: z / 2 if z < 1.3 else 1, "low": sp.S.Zero}


@pytest.mark.parametrize(
    ("law", "h", "truth", "aim"),
    [
        (HALF_NORMAL, sp.log(LEVEL), -(np.euler_gamma + log(2)) / 2, 1e-7),
        (HALF_NORMAL, sp.cos(5 * LEVEL), exp(-12.5), 1e-8),
        (HALF_NORMAL, Greatest(LEVEL - 1, 0), 2 * (norm.pdf(1) - norm.cdf(-1)), 1e-7),
        (HALF_NORMAL, LEVEL * Indicator(LEVEL < 1), 2 * (norm.pdf(0) - norm.pdf(1)), 1e-7),
        (HALF_NORMAL, Delta(LEVEL) + Delta(2 * LEVEL - 6), 2 * norm.pdf(0) + norm.pdf(3), 1e-6),
        (LEVY, sp.log(LEVEL), np.euler_gamma + log(2), 1e-6),
        (LEVY, 1 / LEVEL, 1, 1e-7),
        (noisy_law(lambda z: norm.cdf(z) ** 3), LEVEL, 3 / 2 / sqrt(pi), 1e-7),
        (noisy_law(**ATOM, breaks=(1.3,)), LEVEL, 1.3 - 1.3**2 / 4, 1e-7),
        (noisy_law(lambda z: min(z / 1.3, 1), low=sp.S.Zero), LEVEL, 0.65, 1e-4),  # a kink, unannounced
    ],
)
def test_quadrature_of_a_distribution_function(law, h, truth, aim):
    assert_holds(means_under(law, [h]), truth, aim)


@pytest.mark.parametrize(
    ("law", "h"), [(LEVY, sp.sqrt(LEVEL)), (HALF_NORMAL, sp.exp(LEVEL**2)), (noisy_law(**ATOM), LEVEL)]
)
def test_quadrature_refuses_an_infinite_mean_and_an_unannounced_atom(law, h):
    with pytest.raises(Undecided):
        means_under(law, [h])


def test_a_value_with_endless_pieces_is_refused():
    with pytest.raises(NotApplicable, match="more points"):
        means_under(HALF_NORMAL, [sp.floor(LEVEL)])


@pytest.mark.parametrize("atom", [0, 1e-3])
def test_inversion_of_the_arcsine_law_holds_the_truth_beside_an_unannounced_atom(atom):
    def transform(rates):
        s = np.array(rates)[:, None]
        return (1 - atom) * np.exp(-s / 2) * jv(0, s.imag / 2) + atom * np.exp(-0.37 * s), 0 * s.real + 1e-11

    levels = np.array([0.001, 0.02, 0.1, 0.36, 0.37, 0.5, 0.9])
    rows = series(transform, Circle(1, 0, (0, 1)), levels, 0, levels[:, None] + 0.13 * atom, 28)
    truths = (1 - atom) * 2 / pi * np.arcsin(np.sqrt(levels)) + atom * (levels >= 0.37)
    assert_holds([row[0] for row in rows], truths, np.inf)
    assert atom or max(row[0].error for row in rows[2:]) < 1e-7
