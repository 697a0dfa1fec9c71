"""Limits whose samples run out of the reach of arithmetic before they settle."""

import pytest

from derive.errors import Divergent, OutOfReach, Undecided
from derive.evaluation.evaluate import evaluate
from derive.language.parser import parse
from derive.numerics import balls


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("limit(gamma(x)/gamma(x + 1/1000), x, oo)", "0"),
        ("limit(3 + gamma(x)/gamma(x + 1e-6), x, oo)", "3"),
        ("limit(x*(gamma(x + 1)/(sqrt(2*pi*x)*(x/E)**x) - 1), x, oo)", "1/12"),
        ("limit((1 - tanh(x))*exp(2*x), x, oo)", "2"),
    ],
)
def test_the_ball_holds_the_limit(formula, truth):
    found = evaluate(parse(formula), bits=60)
    with balls.workprec(200):
        assert balls.is_zero(balls.subtract(found, evaluate(parse(truth), bits=160)))
    assert balls.error(found) < -56


@pytest.mark.parametrize("power", ["1e-30", "1e-45"])
def test_a_power_too_slow_to_be_seen_gives_neither_a_value_nor_a_divergence(power):
    with pytest.raises(Undecided) as caught:
        evaluate(parse(f"limit(exp(-x)*cosh(x)*x**-{power}, x, oo)"))
    assert not isinstance(caught.value, Divergent)


def test_only_samples_that_move_one_way_are_out_of_reach():
    with pytest.raises(OutOfReach):
        evaluate(parse("limit(gamma(x + 1/1000)/(gamma(x) + gamma(x + 1/1000)), x, oo)"))
    with pytest.raises(Undecided) as caught:
        evaluate(parse("limit(sin(x), x, oo)"))
    assert not isinstance(caught.value, OutOfReach)
