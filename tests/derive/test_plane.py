"""The solver for two continuous variables, against series, harmonic functions and Boltzmann's law."""

from itertools import product
from math import asin, cos, cosh, exp, log, pi, sin, sinh, sqrt

import numpy as np
import pytest
import sympy as sp
from scipy.special import i0, i1, k0

import derive
from derive.errors import NotApplicable, Undecided
from derive.models.declared_question import ask
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.plane.solver import solve_plane
from derive.solvers.declared.plane.triangulation import Triangulation
from derive.solvers.declared.solver import law_task, solve_task, task_at

BOX, DISC = "x <= 0 or x >= 1 or y <= 0 or y >= 2", "x**2 + y**2 >= 1"
ODD = range(1, 200, 2)


def motion(x=0.3, y=0.5, dx="dW1", dy="dW2", *, start=(), flow=(), **others):
    flow = {"dx": dx, "dy": dy, **dict(flow)}
    return derive.model(start={"x": x, "y": y, **dict(start)}, flow=flow, **others)


def means(model, value, density_at=(), **question):
    """Asks this solver itself, so that no reduction to one variable answers in its place."""
    task = task_at(ask(model, value=value, **question), {})
    task = law_task(task, "pdf", map(sp.sympify, density_at)) if density_at else task
    return solve_plane(backward_system(task, [x for x in task.start if x.name in ("x", "y")])).means


def assert_hold(computed, *truths):
    for mean, truth in zip(computed, truths, strict=True):
        assert abs(mean.value - truth) <= mean.error <= 2e-7 * abs(truth), (mean, truth)


def time_in_box(x, y, a, b):
    terms = (
        sin(n * pi * x / a) * cosh(n * pi * (y - b / 2) / a) / cosh(n * pi * b / 2 / a) / n**3 for n in ODD
    )
    return x * (a - x) - 8 * a**2 / pi**3 * sum(terms)


def survival(x, a, t):
    return sum(4 / (n * pi) * sin(n * pi * x / a) * exp(-((n * pi / a) ** 2) * t / 2) for n in ODD)


def test_a_rectangle_has_the_time_and_the_splitting_chance_of_its_series():
    bottom = sum(4 / (n * pi) * sin(n * pi * 0.3) * sinh(1.5 * n * pi) / sinh(2 * n * pi) for n in ODD[:30])
    assert_hold(means(motion(), ["time", "y <= 0"], until=BOX), time_in_box(0.3, 0.5, 1, 2), bottom)


def test_the_units_of_the_variables_do_not_matter():
    model = motion("3/10**7", 500, "dW1/10**6", "1000*dW2")
    until = "x <= 0 or x >= 1/10**6 or y <= 0 or y >= 2000"
    assert_hold(means(model, "time", until=until), time_in_box(0.3, 0.5, 1, 2))


def test_survival_in_a_rectangle_is_the_product_of_two_survivals():
    computed = means(motion(), "1 - stopped", until=BOX, horizon=0.4)
    assert_hold(computed, survival(0.3, 1, 0.4) * survival(0.5, 2, 0.4))


def test_a_reflecting_side_is_a_mirror():
    computed = means(motion(reflect=["x >= 0", "y >= 0"]), "time", until="x >= 1 or y >= 1")
    assert_hold(computed, time_in_box(1.3, 1.5, 2, 2))


def test_a_wall_pushes_along_its_normal_when_the_noises_are_correlated():
    # x² + y² - 2·time is a martingale only if the pushes are normal.
    model = motion(dy="3/5*dW1 + 4/5*dW2", reflect=["x >= 0", "y >= 0"])
    assert_hold(means(model, "time", until=DISC), (1 - 0.34) / 2)


def test_drift_and_noise_may_depend_on_the_state():
    model = motion(dx="(1 + x*y)*dW1", dy="x*dt + sqrt(1 + x**2)*dW2")
    assert_hold(means(model, "x*y - total(x**2)", until=BOX), 0.15)


@pytest.mark.parametrize(
    ("model", "until", "value", "truth"),
    [
        (motion(), "x**2/4 + y**2 >= 1", "time", (1 - 0.09 / 4 - 0.25) / 1.25),
        (motion(0, 0, "2*dt + dW1"), DISC, "time", i1(2) / i0(2) / 2),
        (
            motion(0, 0.3),
            "y <= 0 or y >= sqrt(3)*(1 - Abs(x))",
            "time",
            0.15 / sqrt(3) * (sqrt(3) - 0.3) ** 2,
        ),
        (motion(1, 1), "x**2 + y**2 >= 4 or sqrt(x**2 + y**2) <= 1/2", "x**2 + y**2 > 1", 0.75),
        (motion(1, 0), "Abs(y) >= x/20", "time", 1 / 399),
        (motion(1.3, 0.5), "(x - 1)**4 + y**4 >= 1", "x**2 + y**2 - 2*time", 1.94),
        (motion(0, 1), "y <= x**2 or y >= 3", "x**2 + y - time", 1),
        (motion(), "x > 1 or x < 0", "(x > 1) + y", 0.8),
        (motion(0, 0), DISC, "total(x**2 + y**2 < 1/4)", 1 / 8 + log(2) / 4),
        (motion(0, 0), DISC, "local_time(x, 0)", 2 / pi),
        (motion(2, 0), "x**2 + y**2 <= 1", "exp(-time)", k0(2 * sqrt(2)) / k0(sqrt(2))),
        (motion(0, 0, "2*cos(y)*dt + dW1", "sqrt(2)*dW2"), "Abs(x) >= 1", "x + 2*cos(y)", 2),
        (motion(start={"z": 0}, flow={"dz": "dW1"}), BOX, "z*x", time_in_box(0.3, 0.5, 1, 2)),
    ],
)
def test_known_exit_problems(model, until, value, truth):
    assert_hold(means(model, value, until=until), truth)


def test_a_narrow_window_is_resolved_at_its_singular_ends():
    model = motion(0, 0, reflect="x**2 + y**2 <= 1")
    assert_hold(means(model, "time", until=f"{DISC} and x >= cos(1/2)"), 0.5 - 2 * log(sin(0.25)))


def test_the_place_of_exit_from_a_disc_has_poissons_density():
    computed = means(motion(0.5, 0), "atan2(y, x)", density_at=[1], until=DISC)
    assert_hold(computed, 0.75 / (2 * pi) / (1.25 - cos(1)))


def test_resets_are_counted_and_their_generating_function_has_a_pole():
    model = motion(0, 0, start={"n": 0}, events=[{"rate": 2, "do": {"x": 0, "y": 0, "n": "n + 1"}}])
    escape = 1 / i0(2)
    assert_hold(
        means(model, ["n", "(3/2)**n"], until=DISC), 1 / escape - 1, escape / (1 - 1.5 * (1 - escape))
    )
    with pytest.raises(Undecided, match="infinite"):
        means(model, "2**n", until=DISC)


def test_a_reset_of_one_variable_leaves_the_other_alone():
    model = motion(0, 0.5, events=[{"rate": 2, "do": {"x": 0}}])
    computed = means(model, "x**2 + y**2 - 2*time + 2*total(x**2)", until="Abs(x) >= 1 or Abs(y) >= 1")
    assert_hold(computed, 0.25)


def test_the_start_may_be_drawn():
    truth = 1 / 6 - sum(16 / (pi * n) ** 5 * np.tanh(n * pi) for n in ODD)
    assert_hold(means(motion("draw(uniform(0, 1))", "draw(uniform(0, 2))"), "time", until=BOX), truth)


def test_a_start_beyond_the_wall_stops_at_once():
    assert_hold(means(motion(), "x + y + time*x*y", until="x > 0"), 0.8)


def test_the_orthant_chance_of_correlated_motions_is_sheppards():
    computed = means(motion(0, 0, dy="3/5*dW1 + 4/5*dW2"), "x > 0 and y > 0", horizon=1)
    assert_hold(computed, 1 / 4 + asin(0.6) / (2 * pi))


def test_a_pole_that_repels_needs_no_wall():
    # x is the radius of a motion in the plane, so this is the ball in space.
    assert_hold(means(motion(dx="dt/(2*x) + dW1"), "time", until=DISC), (1 - 0.34) / 3)


def test_a_variance_that_reaches_zero_needs_no_wall():
    model = motion(0, 0.04, "-y/2*dt + sqrt(y)*dW1", "2*(1/25 - y)*dt + sqrt(y)*(4/5*dW2 - 3/5*dW1)")
    assert_hold(means(model, "exp(x)", until="Abs(x) >= 1/5"), 1)


@pytest.mark.parametrize(
    ("model", "value", "truth"),
    [
        (motion(0, 0, "y*dt", "(-sin(x) - y)*dt + sqrt(2)*dW"), "cos(x)", i1(1) / i0(1)),
        (motion(0, 0, "-sin(x - y)*dt + dW1", "sin(x - y)*dt + dW2"), "cos(x - y)", i1(2) / i0(2)),
        (motion(0, 0, "(2*cos(y) - x)*dt", "sqrt(2)*dW2"), "x**2", 1),
        (motion(reflect=["x >= 0", "y >= 0", "x + y <= 1"]), "x*y", 1 / 12),
    ],
    ids=["pendulum", "torus", "active", "triangle"],
)
def test_known_stationary_means(model, value, truth):
    assert_hold(means(model, value, horizon="oo"), truth)


@pytest.mark.parametrize(
    ("model", "question", "reason"),
    [
        (motion(), {"until": BOX, "value": "exp(31/5*time)"}, "infinite"),  # the pole is at 6.17
        (motion(), {"until": "x <= 0 or y <= 0", "value": "time"}, "infinite"),
        (motion(), {"until": "y <= 0", "value": "1000 + x"}, "infinite"),  # Cauchy's law has no mean
        (motion(), {"until": BOX, "value": "total(1/x**2)"}, "infinite"),
        (
            motion(1, 2, "dt + dW1", "dt + dW2"),
            {"until": "x <= 0 or y <= 0", "value": "x <= 0"},
            "never stop",
        ),
        (motion(reflect="x**2 + y**2 <= 1"), {"until": "x >= 2", "value": "x > 1"}, "never stop"),
        (motion(dx="(y - x)*dt", dy="-y*dt + dW"), {"horizon": "oo", "value": "total(x**2)"}, "no limit"),
    ],
    ids=["pole", "quadrant", "cauchy", "singular", "swept", "walled", "counter"],
)
def test_a_mean_that_does_not_exist_gets_no_number(model, question, reason):
    with pytest.raises(Undecided, match=reason):
        means(model, **question)


@pytest.mark.parametrize(
    ("model", "until", "reason"),
    [
        (motion(dx="z*dt", start={"z": 0}, flow={"dz": "dW3"}), BOX, "affordable for two"),
        (motion(), "x**2 - y**2 >= 1", "cannot be meshed"),
        (motion(), "floor(x) + y >= 3", "cannot be meshed"),
        (motion(dx="(1 + (y > 1))*dW1"), BOX, "does not jump"),
        (motion(dx="sqrt(x)*dW1"), BOX, "noise vanishes"),
        (motion(dx="dt/(9*x) + dW1"), DISC, "infinite on a curve"),
        (motion(dx="y*dt", reflect="x >= 0"), "x >= 1", "stick"),
        (motion(events=[{"every": 1, "do": {"x": 0.5}}]), BOX, "with a rate"),
        (motion("draw(normal(1/2, 1))"), BOX, "must not reach a wall"),
    ],
)
def test_what_is_declined_gets_a_reason(model, until, reason):
    with pytest.raises(NotApplicable, match=reason):
        means(model, "time", until=until)


def test_a_task_that_nothing_reduces_comes_to_this_solver():
    solved = solve_task(task_at(ask(motion(0, 0, "2*dt + dW1"), value="time", until=DISC), {}))
    assert "two variables" in solved.method
    assert_hold(solved.means, i1(2) / i0(2) / 2)


def test_a_triangulation_covers_its_square_whatever_the_scales():
    grid = Triangulation((-(2.0**42),) * 2, (2.0**42,) * 2, (1, 1))
    for power, x, y in product(range(-20, 41, 4), (-1, 0, 1), (-1, 0, 1)):  # collinear and cocircular
        grid.insert((x * 2.0**power, y * 2.0**power))
    corners = (np.array(grid.points) @ (1, 1j))[np.array(list(grid.triangles()))]
    areas = ((corners[:, 1] - corners[:, 0]).conj() * (corners[:, 2] - corners[:, 0])).imag / 2
    assert len(areas) == 2 * len(grid.points) - 6
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(2.0**86)
