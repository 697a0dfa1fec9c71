import numpy as np
import pytest

import verify
from derive import catalog, optimal_resetting
from derive.errors import InputError


def prize(alpha, cells):
    return optimal_resetting(cost=1, prizes={1: alpha}, horizon=1, x=(-8, 8), points=cells + 1, steps=cells)


@pytest.mark.parametrize("cells", [100, 400, 1600])
def test_the_discounted_example_to_second_order(cells):
    best, step = (
        optimal_resetting(reward="-x**2", cost=1, discount=1, x=(-5, 5), points=cells + 1),
        10 / cells,
    )
    assert abs(best(0.5) - catalog["reset_payoff"](0.5, 1)) < step**2 / 4
    ((low, high),) = best.domain()
    assert abs(high - catalog["reset_boundary"](1)) < 2 * step**2
    assert low == pytest.approx(-high)


def test_the_first_reset_time_to_second_order():
    coarse, fine = (
        1 - prize(10, cells).last_reset - catalog["first_reset_time"](1, 1, 1, 10) for cells in (128, 512)
    )
    assert 10 < coarse / fine < 25


def test_resetting_sets_in_at_the_critical_prize():
    critical = float(catalog["critical_prize"](1, 1))
    assert prize(0.999 * critical, 512).last_reset is None
    assert prize(1.001 * critical, 512).last_reset == pytest.approx(0.5, abs=0.05)


def test_a_sloping_cost_tilts_the_payoff_at_the_boundary():
    best = optimal_resetting(reward="-x**2", cost="1 + abs(x)/2", discount=1, points=20_001)
    ((_, edge),) = best.domain()
    assert (best(edge - 0.002) - best(edge - 0.004)) / 0.002 == pytest.approx(-0.5, abs=0.02)


@pytest.mark.parametrize(
    "problem",
    [
        {"reward": "-x**2", "cost": "1 + abs(x)/2", "drift": "1 - x/2", "discount": 1, "reset_to": -0.3},
        {
            "reward": "cos(x)*(1 + t)",
            "cost": 0.3,
            "drift": np.sin,
            "final": "-abs(x)",
            "horizon": 2,
            "discount": 0.5,
        },
        {"cost": lambda x, t: 1 + t + 0 * x, "prizes": {1: 20}, "horizon": 1},
    ],
)
def test_the_policy_earns_what_it_predicts(problem):
    best = optimal_resetting(**problem)
    earned = verify.earnings(best, start=1, size=30_000, steps=100)
    error = earned.std() / np.sqrt(len(earned))
    assert abs(earned.mean() - best(1)) < 4 * error
    never = optimal_resetting(**problem | {"cost": 1e6})
    assert best(1) - never(1) > 6 * error, "a policy that did nothing would pass"


def test_the_plots_show_the_payoff(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    best = optimal_resetting(reward="-x**2", cost=1, discount=1)
    assert np.array_equal(best.plot().axes[0].lines[0].get_ydata(), best.payoff)
    timed = prize(10, 64)
    assert np.array_equal(timed.plot().axes[1].images[0].get_array(), timed.resets.T)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        ({"discount": 0}, "give a horizon or a discount"),
        ({"cost": "x"}, "cost is negative"),
        ({"reward": "y"}, "reward: the symbol 'y'"),
        ({"reward": "log(x)"}, "reward is not finite"),
        ({"drift": "t"}, "needs a horizon"),
        ({"prizes": {1: 1}}, "needs a horizon"),
        ({"reset_to": 20}, "must hold reset_to"),
    ],
)
def test_a_bad_problem_says_why(problem, cause):
    with pytest.raises(InputError, match=cause):
        optimal_resetting(**{"cost": 1, "discount": 1} | problem)
