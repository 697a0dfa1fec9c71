"""Markov chains on countable states, against known answers and against simulation."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse, stats

import derive
import verify
from derive.errors import Divergent, NotApplicable, OutOfReach, Undecided
from derive.laws.notation import jump
from derive.solvers.declared.chain import solve_chain, truncation
from derive.solvers.declared.chain.elimination import KilledChain
from derive.solvers.declared.chain.path_functionals import with_finite_memory
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.solver import law_task, reduced, solve_task
from tests.derive.solved_models import COIN, assert_holds, events, mean, steps, task


def walk(p, x=0, **others):
    return steps({"x": x}, {"x": f"x + 2*draw(bernoulli({p})) - 1"}, **others)


def birth_death(birth, death, n=1):
    return events({"n": n}, (birth, {"n": "n + 1"}), (death, {"n": "n - 1"}))


def arrivals(rate, *others):
    return events({"n": 0}, (rate, {"n": "n + 1"}), *others)


def branching(m):
    return steps({"z": 1}, {"z": f"draw(poisson({m}*z))"})


def by_chain(model, value, **question):
    """The mean by the chain solver alone, with no decomposition before it."""
    return solve_chain(backward_system(reduced(task(model, value, **question)))).means[0]


FLEAS = steps({"x": 0}, {"x": "x + 1 - 2*draw(bernoulli(x/300))"})
URN = steps({"r": 1, "b": 1}, {"d": "draw(bernoulli(r/(r + b)))", "r": "r + d", "b": "b + 1 - d"})
QUEUE = events({"n": 0, "c": 0}, (1, {"n": "n + 1"}), ("2*(n > 0)", {"n": "n - 1", "c": "c + 1"}))
PLANE = events({"x": 0, "y": 0}, *[(1, {x: f"{x} + {side}"}) for x in "xy" for side in (1, -1)])
RESTARTED = arrivals(1, {"every": 1, "do": {"n": 0}})
DRIVEN = events({"s": 0}, ("(1 + sin(time))*(s == 0)", {"s": 1}), ("(1 - sin(time))*(s == 1)", {"s": 0}))
WIENER = {"start": {"x": 0}, "flow": {"dx": "dW"}}


@pytest.fixture
def small_graphs(monkeypatch):
    """A mean that never settles is given up sooner."""
    monkeypatch.setattr(truncation, "_MOST_NODES", 8000)


@pytest.mark.parametrize(
    ("model", "value", "until", "truth"),
    [
        (walk("1/2", 3000), "time", "x <= 0 or x >= 10000", 3000 * 7000),
        (walk("1/4"), "x > 0", "x < 0 or x >= 300", "2/(3**301 - 1)"),
        (FLEAS, "time", "x == 0 and time > 0", 2**300),
        (walk("1/2", 1), "(9/10)**time", "x == 0", "(10 - sqrt(19))/9"),
        (walk("1/2", 1), "time == 5", "x == 0", "1/16"),
        (steps({"x": 0}, {"x": "x + 3*draw(bernoulli(1/3)) - 1"}), "x", "x > 0", "3/2"),
        (walk("1/2", 1), "maximum(x) >= 5", "x == 0", "1/5"),
        (walk("1/2", 1), "total(x == 1) == 2", "x == 0", "1/8"),
        (walk("1/3", 1), "time**2", "x == 0", 33),
        (walk("1/2", 1), "cos(time)", "x == 0 or x == 3", "re(exp(I)/(2 - exp(I)))"),
        (steps({"x": 0}, {"x": f"x + {COIN}/10"}), "time", "x == -30 or x == 7/10", 2100),
        (steps({"x": 1}, {"x": f"x*(11/10)**{COIN}"}), "time", "x >= 1.1**5 or x <= 1.1**-3", 15),
        (steps({"x": 3}, {"x": "x + 2*(draw(uniform(0, 1)) < 2/5) - 1"}), "x", "x == 0 or x == 5", "380/211"),
        (steps({"x": 0}, {"x": "x + draw(geometric(1/2))"}), "time", "x >= 10", "11/2"),
        (steps({"n": 30}, {"n": "draw(binomial(100, n/100))"}), "n > 0", "n == 0 or n == 100", "3/10"),
        (branching("2/3"), "1 + total(z)", "z == 0", 3),
        (steps({"x": 0}, {"x": "draw(bernoulli(1 - 1/(time + 2)))"}), "time", "x == 1", "E - 1"),
        (walk("1/2", events=[{"every": 2, "do": {"x": 0}}]), "time", "x == 2", 8),
        (birth_death(1, 2), "time", "n == 0", 1),
        (arrivals("time"), "time", "n == 1", "sqrt(pi/2)"),
        (arrivals("1 + (time > 1)"), "time", "n == 1", "1 - exp(-1)/2"),
        (arrivals(1), "time <= 2", "n == 3", "1 - 5*exp(-2)"),
        (arrivals(1), "1/(1 + time)", "n == 1", "E*expint(1, 1)"),
        (arrivals(1), "time", "n >= 1 and time >= 2", "2 + exp(-2)"),
        (RESTARTED, "time", "n == 2", "(2*E - 3)/(E - 2)"),
        (WIENER, "x**2", "time >= sqrt(2)", "sqrt(2)"),
        (
            events({"x": 1, "v": 0, "n": 0}, ("1/10", {"n": 1}), flow={"dx": "v*dt", "dv": "-x*dt"}),
            "x",
            "n == 1",
            "1/101",
        ),
    ],
)
def test_means_at_a_stop(model, value, until, truth):
    assert_holds(by_chain(model, value, until=until), truth)


@pytest.mark.parametrize(
    ("model", "value", "horizon", "truth"),
    [
        (walk("1/2"), "x == 0", 4000, "binomial(4000, 2000)/2**4000"),
        (walk("1/2"), "x == 600", 600, "1/2**600"),
        (walk("1/2"), "last_time(x == 0)", 500, 250),
        (steps({"x": 0}, {"x": f"Mod(x + {COIN}, 5)"}), "x == 0", 10**9, "1/5"),
        (arrivals(1), "n == 3", 200, "exp(-200)*200**3/6"),
        (arrivals("1 + sin(time)"), "n/time", "oo", 1),
        (URN, "r == 7", 200, "1/201"),
        (branching(1), "z == 0", 3, "exp(exp(exp(-1) - 1) - 1)"),
        (birth_death("n", 0), "n == 30", 2, "exp(-2)*(1 - exp(-2))**29"),
        (birth_death("10**6", "10**5*n", 0), "n == 10", 100, "exp(-10)*10**10/factorial(10)"),
        (birth_death("10**5", "50*n", 0), "n == 2000", 2, "exp(-2000)*2000**2000/factorial(2000)"),
        (PLANE, "x == 0 and y == 0", 5, "(exp(-10)*besseli(0, 10))**2"),
        (arrivals("1 + sin(time)"), "n == 2", 3, "exp(cos(3) - 4)*(4 - cos(3))**2/2"),
        (arrivals("Mod(time, 1) < 1/4"), "n == 0", "81/8", "exp(-21/8)"),
        (arrivals("Mod(2*time + 1/2, 1) < 1/100"), "n == 0", 3, "exp(-3/100)"),
        (RESTARTED, "n == 0", "7/2", "exp(-1/2)"),
        ({"start": {"x": 1}, "flow": {"dx": "-time*x*dt + dW"}}, "x", 2, "exp(-2)"),
        ({"start": {"a": "draw(integer(1, 6))", "b": "draw(integer(1, 20))"}}, "a + b == 7", 0, "1/20"),
        (walk("3/5"), "total(x == 0)", "oo", 4),
        (walk("1/3"), "maximum(x)", "oo", 1),
        (birth_death(1, "(n > 0)*101/100", 0), "n", "oo", 100),
        (birth_death(2000, "n", 0), "n == 2000", "oo", "exp(-2000)*2000**2000/factorial(2000)"),
        (birth_death("2*n", "n"), "n == 0", "oo", "1/2"),
        (birth_death("2*n", "n + n**2/1000", 1000), "n == 0", "oo", 1),
        (QUEUE, "c - time", "oo", -1),
        (QUEUE, "(c - time)**2/time", "oo", 1),
        (RESTARTED, "n == 0", "oo", "1 - 1/E"),
        (DRIVEN, "(s == 1)*sin(time)", "oo", "1/5"),
    ],
)
def test_means_at_a_horizon(model, value, horizon, truth):
    assert_holds(by_chain(model, value, horizon=horizon), truth)


@pytest.mark.parametrize(
    ("model", "value", "until", "truth"),
    [
        (walk("3/5", 2), "1 - stopped", "x == 0", "5/9"),
        (walk("1/2", 2), "stopped", "x == 0", 1),
        (walk("3/5", 1), "stopped*time", "x == 0", "10/3"),
        (branching(2), "stopped", "z == 0", "-LambertW(-2*exp(-2))/2"),
        # The answer stands still for long, and then the paths meet a target or a capacity.
        (walk("3/5", 2), "stopped", "x == 0 or x == 5000", 1),
        (birth_death("2*n", "n + n**2/1000"), "stopped", "n == 0", 1),
    ],
)
def test_paths_that_may_never_stop(model, value, until, truth):
    assert_holds(by_chain(model, value, until=until, horizon="oo"), truth)


def test_a_bridge_reaches_its_end():
    assert_holds(by_chain(WIENER, "total(x)**2", horizon=1, pin={"x": 1}), "1/3")


def test_small_rational_chains_give_fractions():
    assert mean(walk("1/3", 1), "x > 0", until="x == 0 or x == 4")[:2] == (Fraction(1, 15), 0)
    assert mean(URN, "r == 3", horizon=12)[:2] == (Fraction(1, 13), 0)
    ring = steps({"x": 0}, {"x": f"Mod(x + {COIN}/10, 7/10)"})
    assert mean(ring, "x == 0", horizon="oo")[:2] == (Fraction(1, 7), 0)
    returning = walk("1/2", events=[{"when": "Abs(x) >= 3", "do": {"x": 0}}])
    assert mean(returning, "x == 0", horizon="oo")[:2] == (Fraction(1, 3), 0)


def test_several_closed_classes_one_of_them_periodic():
    model = steps(
        {"x": 0}, {"x": "Piecewise((3*draw(bernoulli(1/3)) - 1, x == 0), (5 - x, x > 0), (x, True))"}
    )
    assert mean(model, "x**2", horizon="oo")[:2] == (Fraction(2, 3) + Fraction(13, 6), 0)


@pytest.mark.parametrize(
    ("model", "value", "question"),
    [
        (walk("1/3", 1), "exp(time/10)", {"until": "x == 0"}),
        (events({"x": 1, "n": 0}, (1, {"n": 1}), flow={"dx": "2*x*dt"}), "x", {"until": "n == 1"}),
        (QUEUE, "c", {"horizon": "oo"}),
    ],
)
def test_an_infinite_mean_is_recognised(model, value, question):
    with pytest.raises(Divergent):
        by_chain(model, value, **question)


@pytest.mark.parametrize(
    ("model", "value", "question"),
    [
        (walk("1/2", 1), "time", {"until": "x == 0"}),
        (walk("3/5", 1), "time", {"until": "x == 0"}),
        (walk("1/2"), "total(x == 0)", {"horizon": "oo"}),
        (walk("3/5"), "Mod(x, 10) == 0", {"horizon": "oo"}),
        (steps({"x": 0}, {"x": "x + 3*draw(bernoulli(1/3)) - 1"}), "x > 0", {"horizon": "oo"}),
        (steps({"x": 1, "y": 0}, {"x": f"x + {COIN}", "y": f"y + {COIN}"}), "y", {"until": "x == 0"}),
        (birth_death(1, "n > 0", 0), "n", {"horizon": "oo"}),
        (birth_death("1 + 2*(n > 500)", 2), "time", {"until": "n == 0"}),
        (birth_death("1 + n**2/10**5", "2*(n > 0)", 0), "n", {"horizon": "oo"}),
        (birth_death("n**2", 0), "n", {"horizon": 2}),
    ],
)
def test_what_does_not_settle_gets_no_number(small_graphs, model, value, question):
    with pytest.raises(OutOfReach):
        by_chain(model, value, **question)


def test_slow_convergence_gives_a_wide_error(small_graphs):
    p = Fraction(100_001, 200_000)
    assert_holds(by_chain(walk(p, 1), "stopped", until="x == 0", horizon="oo"), (1 - p) / p, accuracy=1e-3)


@pytest.mark.parametrize(
    ("model", "value", "question", "reason"),
    [
        (birth_death("5/2 - n", "n"), "n == 0", {"horizon": "oo"}, "negative.* at n = 3"),
        (birth_death("n < 3", "n*(n < 3)"), "time", {"until": "n == 0"}, "never stop"),
        (arrivals(1, {"when": "n >= 3", "do": {"n": "7 - n"}}), "n == 0", {"horizon": 1}, "without end"),
        (steps({"x": "1/10"}, {"x": "4*x*(1 - x)"}), "x > 1/2", {"horizon": 200}, "chaotic"),
        (birth_death(1, "n"), "1/n", {"horizon": 1}, "undefined"),
        (steps({"x": 0}, {"x": "draw(geometric(1/2))"}), "3**x*(x > 1)", {"horizon": "oo"}, "far tail"),
        (steps({"x": 0}, {"x": "x/2 + draw(bernoulli(1/2))"}), "x < 1/3", {"horizon": "oo"}, "no lattice"),
    ],
)
def test_a_refusal_says_why(model, value, question, reason):
    with pytest.raises(Undecided, match=reason):
        by_chain(model, value, **question)


def test_a_fault_beyond_the_horizon_is_none():
    emptied = steps({"left": 500, "red": 200}, {"red": "red - draw(bernoulli(red/left))", "left": "left - 1"})
    assert_holds(by_chain(emptied, "red == 0", horizon=500), 1)


def test_a_law_whose_tail_was_cut():
    counter, law = steps({"x": 0}, {"x": "x + draw(law)"}), jump(stats.geom(0.5))
    assert_holds(mean(counter, "x**2", horizon=3, law=law), 42)
    assert_holds(mean(counter, "time", until="x >= 10", law=law), "11/2")
    with pytest.raises(Undecided):
        mean(counter, "3**x", horizon=2, law=law)


def test_a_lattice_has_no_density():
    with pytest.raises(NotApplicable, match="pmf"):
        solve_chain(backward_system(law_task(task(walk("1/2"), "x", horizon=3), "pdf", [1])))


@pytest.mark.parametrize(
    ("model", "value", "question", "truth"),
    [
        (steps({"x": 0}, {"x": f"Mod(x + {COIN}, 8)"}), "time", {"until": "visited(x) == 8"}, 28),
        (walk("1/2"), "time", {"until": "visited(x) == 10"}, 45),
        (steps({"x": 0}, {"x": "draw(integer(0, 4))"}), "visited(x)", {"horizon": 6}, "5 - 4*(4/5)**6"),
        (walk("1/2"), "kth_maximum(x, 3)", {"horizon": 10}, "(17*binomial(8, 4)/2**8 - 1)/2 - 3/4"),
    ],
)
def test_functionals_that_a_finite_state_holds(model, value, question, truth):
    assert_holds(solve_task(with_finite_memory(task(model, value, **question))).means[0], truth)


@pytest.mark.parametrize("wide", [False, True])
def test_elimination_keeps_its_digits_when_killing_is_rare(wide):
    weights = sparse.random_array((60, 60), density=0.2, rng=np.random.default_rng(1), format="lil")
    weights.setdiag(0)
    for rate in (1e-3, 1e-11, 1e-40):
        lifetimes = KilledChain(weights.tocsr(), np.full(60, rate), wide=wide).solve(np.ones((60, 1)))
        assert lifetimes == pytest.approx(1 / rate, rel=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        steps({"x": "draw(integer(0, 2))", "y": 0}, {"x": f"x + {COIN}", "y": "y + (x > y)"}),
        events({"x": 0, "y": 0}, ("1 + (y > 0)", {"x": "x + 1"}), (1, {"x": "x - 2", "y": "y + x"})),
    ],
)
def test_events_and_functionals_mean_what_they_do_in_a_simulation(model):
    timed = [{"when": "x >= 2", "do": {"x": "x - 2"}}, {"every": 2, "do": {"x": "x + 1"}}]
    model = model | {"events": model.get("events", []) + timed}
    values = ["time", "total(x)", "maximum(x)", "time_of_maximum(x)", "last_time(x == 0)", "stopped*y"]
    question = {"until": "x <= -2 or y >= 2", "horizon": 4}
    paths = verify.observe(derive.model(**model), value=values, size=40_000, **question)
    means = [float(by_chain(model, value, **question).value) for value in values]
    assert (abs(paths.mean(axis=0) - means) < 5 * paths.std(axis=0) / 200).all()
