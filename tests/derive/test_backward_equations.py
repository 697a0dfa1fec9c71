"""From a model to its backward equations: expressions, draws, lifting, closure and the reductions."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from sympy.core.symbol import Str

from derive.errors import NotApplicable
from derive.laws.notation import jump_at
from derive.models.terms import TIME, Draw, Greatest, Indicator, symbol
from derive.solvers.declared.chain import solve_chain
from derive.solvers.declared.closure import backward_system
from derive.solvers.declared.dependent import without_dependent
from derive.solvers.declared.drawdown import below_maximum
from derive.solvers.declared.expressions import States, substituted
from derive.solvers.declared.lumping import lumped
from derive.solvers.declared.moments import solve_moments
from derive.solvers.declared.variates import averaged, moment
from tests.derive.solved_models import COIN, assert_holds, events, mean, steps, task

x = symbol("x")
WIENER = {"start": {"x": 0}, "flow": {"dx": "dW"}}
WALK = steps({"x": 0}, {"x": f"x + {COIN}"})


def draw(family, *arguments, site=0):
    return Draw(site, Str(family), *map(sp.S, arguments))


def test_comparisons_and_floors_overlook_rounding():
    at = States({x: np.array([0.1 + 0.2, 0.3 + 1e-9])})
    assert at(sp.Eq(x, sp.Rational(3, 10))).tolist() == [True, False]
    assert at(sp.ceiling(10 * x)).tolist() == [3, 4]


def test_a_case_that_is_not_chosen_need_not_be_defined():
    guarded = substituted(sp.Piecewise((sp.log(x), x > 0), (7, True)), {})
    assert States({x: np.array([-1.0, 0.0, 1.0])})(guarded).tolist() == [7, 7, 0]


def test_substitution_is_simultaneous_and_works_out_what_it_decides():
    y = symbol("y")
    assert substituted(x - 2 * y, {x: y, y: x}) == y - 2 * x
    assert substituted(Indicator(x > 1) + Greatest(x, 3), {x: sp.Integer(2)}) == 4


@pytest.mark.parametrize(
    ("variate", "law"),
    [
        (draw("normal", 1, 2), stats.norm(1, 2)),
        (draw("uniform", -1, 2), stats.uniform(-1, 3)),
        (draw("exponential", 3), stats.expon(scale=1 / 3)),
        (draw("gamma", "5/2"), stats.gamma(2.5)),
        (draw("integer", -2, 20), stats.randint(-2, 21)),
        (draw("poisson", 3), stats.poisson(3)),
        (draw("binomial", 20, "1/4"), stats.binom(20, 0.25)),
    ],
)
def test_means_over_a_draw(variate, law):
    assert float(averaged(variate**3)) == pytest.approx(law.moment(3))
    tilted = law.expect(lambda value: value * np.exp(-np.maximum(value, -500) / 4))
    assert float(averaged(variate * sp.exp(-variate / 4))) == pytest.approx(tilted)


def test_a_draw_may_depend_on_another():
    assert averaged(draw("poisson", draw("gamma", 2), site=1) ** 2) == 8


def test_a_mean_that_is_infinite_is_not_taken():
    with pytest.raises(NotApplicable):
        moment(draw("exponential", 1), 0, sp.Integer(2))
    flight = task(steps({"x": 0}, {"x": "x + draw(law)"}), "x", horizon=3, law=jump_at("cauchy", {}))
    with pytest.raises(NotApplicable, match="no moment of order 1"):
        solve_moments(backward_system(flight))


def test_moments_of_a_beta_draw():
    assert mean(steps({"x": 1}, {"x": "draw(beta(2, 3))*x + 1"}), "x**2", horizon="oo").value == sp.Rational(
        35, 12
    )


def test_assignments_are_made_in_order():
    fibonacci = steps({"a": 0, "b": 1}, {"old": "a", "a": "b", "b": "old + a"})
    assert mean(fibonacci, "a", horizon=30).value == 832_040


@pytest.mark.parametrize(
    ("value", "truth"),
    [
        ("total(x)", 3),
        ("maximum(x)", 3),
        ("time_of_maximum(x)", 3),
        ("last_time(x == 1)", 4),
        ("minimum(x)", -1),
    ],
)
def test_functionals_of_one_path(value, truth):
    # x is 0, 1, 2, then 3 and at once 0, then 1; from the time 5 on it is -1.
    model = steps({"x": 0}, {"x": "x + 1 if time < 4 else -1"}, events=[{"when": "x >= 3", "do": {"x": 0}}])
    assert mean(model, value, horizon=5).value == truth


def test_a_wall_holds_back_a_step():
    assert mean(WALK | {"reflect": "0 <= x <= 3"}, "x == 0", horizon="oo").value == sp.Rational(1, 4)


@pytest.mark.parametrize(
    ("model", "value", "question", "base"),
    [
        (WIENER, "x**4 + cos(x)", {"horizon": 1}, ""),
        (WIENER, "Abs(x)", {"horizon": 1}, "x"),
        (WIENER, "time**2*exp(-total(x**2))", {"until": "x > 1"}, "x"),
        (events({"n": 1}, ("n", {"n": "n + 1"})), "n*exp(-time)", {"horizon": "oo"}, ""),
        (events({"n": 1}, ("n**2", {"n": "n - 1"})), "n", {"horizon": 1}, "n"),
        # The equation of the mean closes, but x is only a local martingale.
        ({"start": {"x": 1}, "flow": {"dx": "x**2*dW"}}, "x", {"horizon": 1}, "x"),
    ],
)
def test_the_base_is_as_small_as_is_sound(model, value, question, base):
    assert "".join(map(str, backward_system(task(model, value, **question)).base)) == base


PAIR = steps({"x": 0, "y": 3}, {"x": f"x + {COIN}", "y": "y + draw(integer(-1, 1))"})
URN = steps({"r": 1, "b": 2}, {"d": "draw(bernoulli(r/(r + b)))", "r": "r + d", "b": "b + 1 - d"})


@pytest.mark.parametrize(
    ("reduction", "model", "value", "until"),
    [
        (lumped, PAIR, "time*x**2", "x >= y"),
        (lumped, WALK, "maximum(x)", "maximum(x) - x >= 3"),
        (lumped, WALK, "time", "x >= 3 - time/2"),
        (without_dependent, URN, "r*b", "r >= 4 or b**2 > 30"),
    ],
)
def test_a_reduction_of_a_chain_changes_no_mean(reduction, model, value, until):
    whole = task(model, value, until=until, horizon=9)
    before, after = backward_system(whole), backward_system(reduction(whole))
    assert len(set(after.base) - {TIME}) < len(set(before.base) - {TIME}) or TIME in before.base
    assert solve_chain(after).means == solve_chain(before).means


def test_a_radius_is_lumped_as_its_square():
    space = {"start": {"x": 1, "y": 0, "z": 0}, "flow": {"dx": "dW1", "dy": "dW2", "dz": "dW3"}}
    radial = lumped(task(space, "time", until="x**2 + y**2 + z**2 >= 4"))
    (rho,) = radial.start.keys() - {TIME}
    assert (radial.start[rho], radial.drift[rho], radial.covariance(rho, rho)) == (1, 3, 4 * rho)


def test_motion_that_is_not_isotropic_is_not_lumped():
    plane = {"start": {"x": 1, "y": 0}, "flow": {"dx": "dW1", "dy": "2*dW2"}}
    assert lumped(task(plane, "time", until="x**2 + y**2 >= 4")) is None


def test_a_variable_of_the_time_alone_is_integrated():
    cooling = events({"heat": 2, "n": 0}, ("heat", {"n": "n + 1"}), flow={"dheat": "-heat*dt"})
    system = backward_system(without_dependent(task(cooling, "n == 0", horizon=1)))
    assert_holds(solve_chain(system).means[0], "exp(2/E - 2)")


@pytest.mark.parametrize(
    ("model", "until", "drift"),
    [
        ({"start": {"x": 0}, "flow": {"dx": "3*dt + dW"}}, "maximum(x) - x >= 1", -3),
        ({"start": {"x": 1}, "flow": {"dx": "x*dW"}}, "x <= maximum(x)/2", sp.Rational(1, 2)),
    ],
)
def test_a_drawdown_is_a_reflected_process(model, until, drift):
    new = below_maximum(task(model, "time", until=until))
    (y,) = new.start.keys() - {TIME}
    assert (new.start[y], new.drift[y], new.covariance(y, y), new.walls) == (0, drift, 1, (y,))
