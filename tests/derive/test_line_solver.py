"""The solver for one continuous variable, against results that are known in closed form."""

import numpy as np
import pytest
import sympy as sp

import derive
from derive.errors import NotApplicable, Undecided
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.line import densities
from derive.solvers.declared.line.algebra import Meter
from derive.solvers.declared.line.assembly import Far
from derive.solvers.declared.line.equations import equations_of
from derive.solvers.declared.line.run import Plan, Resolution, run
from derive.solvers.declared.line.solver import solve_line
from derive.solvers.declared.line.survey import survey
from derive.solvers.declared.solver import reduced
from tests.derive.solved_models import COIN, assert_holds, events, law, mean, steps, task

ACCURACY = 1e-7  # a stated error of this size lets a check resolve a millionth


def flow(dx, x0=0, *listed, **others):
    return events({"x": x0}, *listed, flow={"dx": dx}, **others)


def walk(step, x0=0):
    return steps({"x": x0}, {"x": step})


def tumbler(dx="s*dt", rate=1, **others):
    return events({"x": 0, "s": 1}, (rate, {"s": "-s"}), flow={"dx": dx}, **others)


def when(condition, **do):
    return {"when": condition, "do": do}


def on_line(model, value, **question):
    """The mean from this solver, whichever method would have come first."""
    (only,) = solve_line(backward_system(reduced(task(model, value, **question)))).means
    return only


def cases(text, **table):
    return pytest.mark.parametrize(text, table.values(), ids=table)


STANDARD = flow("dW")
INTERVAL, EVER = {"until": "Abs(x) >= 1"}, {"horizon": "oo"}
LINDLEY = "x + draw(exponential(1)) - draw(exponential(2))"
RING = when("x >= 1", x="x - 1"), when("x < 0", x="x + 1")
SHARP = {"every": 1, "do": {"x": 0}}


@cases(
    "model, value, question, truth",
    fourth_moment=(STANDARD, "time**4", INTERVAL, "277/21"),
    growing_exponential=(STANDARD, "exp(time)", INTERVAL, "1/cos(sqrt(2))"),
    oscillation=(STANDARD, "cos(3*time)", INTERVAL, "re(1/cosh(sqrt(-6*I)))"),
    half_line=(STANDARD, "exp(-2*time)", {"until": "x >= 1"}, "exp(-2)"),
    boundary_layer=(
        flow("1000*dt + dW", "1/1000"),
        "x >= 1",
        {"until": "x <= 0 or x >= 1"},
        "(1 - exp(-2))/(1 - exp(-2000))",
    ),
    rare_event=(flow("-30*dt + dW"), "stopped", {"until": "x >= 1", **EVER}, "exp(-60)"),
    small_lengths=(
        flow("sqrt(2e-9)*dW", 0, (1000, {"x": 0})),
        "time",
        {"until": "x >= 1e-6"},
        "(E - 1)/1000",
    ),
    narrow_target=(STANDARD, "time", {"until": "(x - 5)**2 < 1e-4 or x < -1"}, "499/100"),
    two_diffusivities=(flow("(1 + (x > 0))*dW"), "time", INTERVAL, "5/8"),
    drawn_start=(flow("dW", "draw(uniform(0, 1))"), "time", {"until": "x <= 0 or x >= 1"}, "1/6"),
    local_time=(STANDARD, "local_time(x, 0)", INTERVAL, "1"),
    transient_total=(flow("dt + dW"), "total(x < 0)", EVER, "1/2"),
    far_from_the_start=(flow("(50 - x)*dt + dW"), "exp(-(x - 50)**2)", EVER, "1/sqrt(2)"),
    tumbler=(tumbler(), "time", INTERVAL, "2"),
    no_noise=(flow("-x*dt", 2), "time", {"until": "x <= 1"}, "log(2)"),
)
def test_means_at_a_stop(model, value, question, truth):
    assert_holds(on_line(model, value, **question), truth, ACCURACY)


@cases(
    "model, value, question, truth",
    entrance=(flow("dt/x + dW", 1), "time", {"until": "x >= 2"}, "1"),
    reached_through_a_pole=(
        flow("dt/(4*x) + dW", 1),
        "x < 1",
        {"until": "x >= 2 or x <= 0"},
        "1 - sqrt(1/2)",
    ),
    extinction=(flow("sqrt(x)*dW", 1), "stopped", {"until": "x <= 0", "horizon": 3}, "exp(-2/3)"),
    fixation=(flow("2*x*(1 - x)*dt + sqrt(x*(1 - x))*dW", "1/4"), "x", EVER, "(1 - exp(-1))/(1 - exp(-4))"),
    attracting=(flow("x/4*dt + x*dW", 1), "stopped", {"until": "x >= 2", **EVER}, "sqrt(1/2)"),
    repelling=(flow("x*(1 - x)*dt + x*dW/2", 1), "x", EVER, "7/8"),
    resting_at_a_wall=(tumbler(reflect="-1 <= x <= 1"), "x == 1", EVER, "1/6"),
)
def test_each_kind_of_boundary(model, value, question, truth):
    assert_holds(on_line(model, value, **question), truth, ACCURACY)


@pytest.mark.parametrize(("pole", "power"), [(0, "1/8"), (1, "1/3"), (1, "1/2")])
def test_the_error_holds_at_a_weak_singularity(pole, power):
    """The chance is a small power of the distance to the pole, so halving an element gains almost nothing."""
    model = flow(f"(1 - {power})/(2*(x - {pole}))*dt + dW", pole + 1)
    found = on_line(model, f"x > {pole} + 1", until=f"x <= {pole} or x >= {pole} + 2")
    assert_holds(found, f"2**-({power})", 1e-2)


@cases(
    "model, value, question, truth",
    long=(STANDARD, "1 - stopped", {"until": "x >= 1", "horizon": 10**8}, "erf(1/sqrt(2*10**8))"),
    short=(STANDARD, "stopped", {"until": "x >= 1", "horizon": "1/100"}, "erfc(sqrt(50))"),
    steep_payoff=(STANDARD, "exp(4*x)*(x > 0)", {"horizon": 1}, "exp(8)*erfc(-sqrt(8))/2"),
    growing_potential=(STANDARD, "exp(total(x**2)/2)", {"horizon": 1}, "1/sqrt(cos(1))"),
    noise_in_time=(
        flow("sqrt(2*time)*dW"),
        "1 - stopped",
        {"until": "x >= 1", "horizon": 2},
        "erf(1/sqrt(8))",
    ),
    late_wall=(
        STANDARD,
        "stopped",
        {"until": "x >= 0 and time > 0.9", "horizon": 1},
        "1 - asin(sqrt(9/10))/pi",
    ),
    front=(
        tumbler(),
        "1 - stopped",
        {"until": "x < 0", "horizon": 3},
        "exp(-3)*(besseli(0, 3) + besseli(1, 3))",
    ),
    wave_at_a_wall=(flow("dW", reflect="x >= 0"), "cos(x - pi/2)", {"horizon": 2}, "exp(-1)*erfi(1)"),
    narrow_peak=(
        STANDARD,
        "(x > 0) + exp(-(1000*x - 737)**2/2)",
        {"horizon": 1},
        "1/2 + exp(-737**2/2000002)/sqrt(1000001)",
    ),
    at_once=(flow("dW", 1), "Abs(x)", {"horizon": 0}, "1"),
)
def test_means_at_a_horizon(model, value, question, truth):
    assert_holds(on_line(model, value, **question), truth, ACCURACY)


@cases(
    "model, value, question, truth",
    periodic_limit=(flow("dW", 0, SHARP), "Abs(x)", EVER, "sqrt(8/pi)/3"),
    periodic_survival=(
        flow("dW", 0, SHARP),
        "1 - stopped",
        {"until": "x >= 1", "horizon": 2.5},
        "erf(1/sqrt(2))**2*erf(1)",
    ),
    periodic_stop=(
        flow("dW", 0, SHARP),
        "time",
        {"until": "x >= 1"},
        "(erf(1/sqrt(2)) + sqrt(2/(pi*E)))/erfc(1/sqrt(2)) - 1",
    ),
    ring=(flow("dt + dW", 0, *RING), "x**2", EVER, "1/3"),
    mirror=(flow("dW", 0, when("x < 0", x="-x")), "x", {"horizon": 1}, "sqrt(2/pi)"),
    periodic_force=(flow("-sin(x)*dt + dW"), "cos(x)", EVER, "besseli(1, 2)/besseli(0, 2)"),
    fixed_services=(flow("-(x > 0)*dt", 0, ("1/2", {"x": "x + 1"})), "x == 0", EVER, "1/2"),
    halving=(flow("dt", 1, ("x/100", {"x": "x/2"})), "x**2", EVER, "200"),
)
def test_events(model, value, question, truth):
    assert_holds(on_line(model, value, **question), truth, ACCURACY)


@cases(
    "model, value, question, truth",
    corners=(walk("x + draw(uniform(0, 1))"), "time", {"until": "x > 3"}, "E**3 - 2*E**2 + E/2"),
    long_elements=(walk("x + draw(laplace)", 250), "time", {"until": "x < 0 or x > 1000"}, "94251"),
    many_steps=(
        walk("x + draw(gaussian)"),
        "1 - stopped",
        {"until": "x < 0", "horizon": 2000},
        "binomial(4000, 2000)/4**2000",
    ),
    two_draws=(walk(LINDLEY, 1), "1 - stopped", {"until": "x < 0", **EVER}, "1 - exp(-1)/2"),
    products=(walk("x*draw(uniform(0, 1))", 1), "x < 1/E", {"horizon": 3}, "5/(2*E)"),
    no_density=(walk(f"x/2 + {COIN}"), "cos(3*x)", EVER, "sin(6)/6"),
)
def test_steps(model, value, question, truth):
    assert_holds(on_line(model, value, **question), truth, ACCURACY)


@pytest.mark.parametrize("jumps", ["uniform", "cauchy", "spike(1/2)", "exp(-x**4)"])
def test_survival_is_universal(jumps):
    found = on_line(walk("x + draw(law)"), "1 - stopped", until="x < 0", horizon=4, law=derive.jump(jumps))
    assert_holds(found, "35/128", ACCURACY)


@cases(
    "model, value, question, points, density",
    into_the_tail=(STANDARD, "x", {"horizon": 1}, [0, 1, 4], "exp(-y**2/2)/sqrt(2*pi)"),
    two_roots=(STANDARD, "x**2", {"horizon": 1}, ["1/2", 2], "exp(-y/2)/sqrt(2*pi*y)"),
    on_a_wall=(flow("dW", reflect="x >= 0"), "x", {"horizon": 1}, [0], "sqrt(2/pi)"),
    singular=(flow("(1/2 - x)*dt + sqrt(2*x)*dW", 1), "x", EVER, ["1/10", 3], "exp(-y)/sqrt(pi*y)"),
    no_noise=(flow("-x*dt", 0, (3, {"x": "x + draw(exponential(1))"})), "x", EVER, [1, 4], "y**2*exp(-y)/2"),
    steps=(walk("x + draw(normal(0, 1))"), "x", {"horizon": 3}, [0, 2], "exp(-y**2/6)/sqrt(6*pi)"),
    phase=(flow("-sin(x)*dt + dW"), "Mod(x, 2*pi)", EVER, [1], "exp(2*cos(y))/(2*pi*besseli(0, 2))"),
    overshoot=(walk("x + draw(exponential(1))"), "x - 2", {"until": "x > 2"}, ["1/2"], "exp(-y)"),
)
def test_densities(model, value, question, points, density):
    for point, found in zip(points, law(model, value, "pdf", points, **question), strict=True):
        assert_holds(found, sp.sympify(density).subs("y", sp.S(point)), ACCURACY)


@cases(
    "model, value, truth",
    diffusivity=(flow("-sin(x)*dt + dW"), "x**2/time", "1/besseli(0, 2)**2"),
    firing_rate=(
        events({"x": 1, "n": 0}, when("x <= 0", x="draw(gamma(2))", n="n + 1"), flow={"dx": "-dt"}),
        "n/time",
        "1/2",
    ),
    share_of_time=(flow("-x*dt + dW"), "total(x > 1)/time", "erfc(1)/2"),
)
def test_rates_of_growth(model, value, truth):
    assert_holds(mean(model, value, **EVER), truth, ACCURACY)


@cases(
    "model, value, question, reason",
    drifts_away=(flow("-dt + dW"), "time", {"until": "x >= 1"}, "some paths never stop"),
    sinks_to_zero=(flow("x*dW", 1), "x", {"until": "x >= 2"}, "some paths never stop"),
    past_the_pole=(STANDARD, "exp(2*time)", INTERVAL, "infinite"),
    past_two_poles=(STANDARD, "exp(15*time)", INTERVAL, "infinite"),
    past_the_branch_point=(flow("dt + dW"), "exp(0.6*time)", {"until": "x >= 1"}, "infinite"),
    null_recurrent=(STANDARD, "x > 0", EVER, "no stationary law"),
    heavy_tail=(flow("-x/(1 + x**2)*dt + dW"), "Abs(x)", EVER, "its mean is infinite"),
    adds_up_for_ever=(flow("-x*dt + dW"), "total(x < 0)", EVER, "for ever|infinite"),
    grows_faster=(flow("-x*dt + dW"), "total(x > 1)**2/time", EVER, "infinite"),
    two_deep_wells=(flow("(x - x**3)*dt + dW/12", -1), "x > 0", EVER, "too long|does not settle"),
    far_deep_well=(flow("-x*(x - 6)*(x - 20)*dt + dW"), "x", EVER, "too long|does not settle"),
    far_trap=(
        flow("-x*(x - 6)*(x - 20)*dt + dW"),
        "time",
        {"until": "x <= -1/10"},
        "too long|does not settle",
    ),
    explodes=(flow("x**3*dt + dW"), "Abs(x)", {"horizon": 2}, "does not settle"),
    leaves_its_domain=(flow("sqrt(x)*dt + dW", 1), "x", {"horizon": 2}, "not defined"),
    never_reaches=(flow("x*dW", 1), "stopped", {"until": "x <= 0", **EVER}, "never reach"),
    fires_without_end=(flow("dW", 0, when("x >= 1", x=2)), "x", {"horizon": 2}, "without end"),
)
def test_what_has_no_finite_answer_gets_none(model, value, question, reason):
    with pytest.raises(Undecided, match=reason):
        on_line(model, value, **question)


@pytest.mark.parametrize(("wait", "count"), [("draw(exponential(2))", 1), ("draw(gamma(3))/2", 3)])
def test_resetting_after_erlang_times(wait, count):
    """With q(r) the transform of the free passage time, renewal gives the mean from its derivatives."""
    r = sp.Symbol("r")
    free = sp.exp(-sp.sqrt(2 * r))
    found, waited = (
        sum((-r) ** j * f.diff(r, j) / sp.factorial(j) for j in range(count)) for f in (free, (1 - free) / r)
    )
    model = flow("dW", 0, {"every": wait, "do": {"x": 0}})
    assert_holds(mean(model, "time", until="x >= 1"), (waited / found).subs(r, 2), ACCURACY)


def test_a_count_beside_a_walk_has_no_more_values_than_steps():
    counted = task(walk("x + draw(laplace)"), "total(x > 0) == 1", horizon=3)
    assert len(survey(equations_of(backward_system(counted))).modes) == 4
    assert_holds(solve_line(backward_system(counted)).means[0], "3/16", ACCURACY)


def test_a_local_time_is_zero_until_its_level_is_touched():
    (found,) = law(flow("dW", 1), "local_time(x, 0)", "cdf", [0], until="x >= 3 or x <= -1")
    assert_holds(found, "1/3", ACCURACY)


def test_tails_that_cancel_give_no_mean():
    """The place at which planar motion meets a line has Cauchy's law. In a strip its tails are light."""
    plane = {"start": {"x": 0, "y": 2}, "flow": {"dx": "dW1", "dy": "dW2"}}
    assert_holds(mean(plane, "y", **INTERVAL), 2, ACCURACY)
    with pytest.raises(Undecided, match="may not exist"):
        mean(plane, "y", until="x >= 1")


def test_a_lattice_is_not_interpolated():
    """Between the whole numbers the queue is never empty, and elements of any order would agree on that."""
    queue = events({"x": 1}, (1, {"x": "x + 1"}), ("2*(x > 0)", {"x": "x - 1"}))
    with pytest.raises(NotApplicable, match="separate values"):
        on_line(queue, "stopped", until="x == 0", horizon=64)


def test_the_steps_have_order_nine():
    system = backward_system(task(flow("dW", reflect="0 <= x <= pi"), "cos(3*x)", horizon=2))
    plan = Plan(survey(equations_of(system)), Far.END, Meter(np.inf))
    faces = np.concatenate([[-1], np.linspace(0, np.pi, 9), [4]])
    errors = [abs(run(plan, Resolution(faces, count, 2.0), 11).values[0] - np.exp(-9)) for count in (4, 8)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(9, abs=0.3)


@pytest.mark.parametrize("shape", [0.1, 1.0, 2.5, 400.0])
def test_panels_integrate_a_density(shape):
    density = densities.gamma(shape)
    ends = density.lows, density.highs
    points, weights = densities.gauss_rule(*ends, 10, densities.is_long(*ends))
    assert (weights * density.pdf(points) * points).sum() == pytest.approx(shape, rel=1e-10)
