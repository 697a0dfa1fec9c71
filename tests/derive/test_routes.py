from math import atan, exp, gamma, log, pi, sin, sqrt

import pytest
from mpmath import mp

from derive import jump
from derive.errors import Undecided
from derive.numerics.extrapolation import correction_basis, extrapolate
from derive.solvers import ball, constrained, fluctuation, iid
from derive.solvers.bridge import bridge_maximum


def test_the_gaussian_bridge_at_ten_steps():
    value, error, _ = bridge_maximum(jump("gaussian"), n=10)
    assert abs(value - sum(sqrt((10 - m) / (pi * m * 10)) for m in range(1, 10))) <= error < 1e-12


def test_the_uniform_bridge_at_two_steps():
    # The one free position is uniform on ±√6.
    value, error, _ = bridge_maximum(jump("uniform"), n=2)
    assert abs(value - sqrt(6) / 4) <= error < 0.01


@pytest.mark.parametrize("epsilon", [1, 0.1, 1e-80])
def test_escape_from_a_disc_through_a_window_of_any_size(epsilon):
    for route, offset in ((ball.escape_time, 1 / 4), (ball.mean_escape_time, 1 / 8)):
        value, error, _ = route(d=2, epsilon=epsilon)
        assert abs(value - offset + log(sin(epsilon / 2))) <= error < 1e-7


def test_a_window_too_small_for_doubles_is_refused():
    with pytest.raises(Undecided, match="too small"):
        ball.escape_time(d=5, epsilon=1e-9)


@pytest.mark.parametrize("n", [5, 100])
def test_the_free_maximum_of_a_levy_flight(n):
    value, error, _ = fluctuation.free_maximum(jump("stable(1.1)"), n=n)
    assert abs(value - gamma(1 / 11) / pi * sum(m ** (-1 / 11) for m in range(1, n + 1))) <= error < 1e-8


def test_the_first_gap_of_a_laplace_walk_is_exponential():
    value, error, _ = fluctuation.gap_exceeds(jump("laplace"), Delta=2)
    assert abs(value - exp(-4)) <= error < 1e-8


@pytest.mark.parametrize("level", [-3, 0.5, 40])
def test_the_highest_of_some_cauchy_variables(level):
    value, error, _ = iid.below(jump("cauchy"), n=7, k=1, M=level)
    assert abs(value - (1 / 2 + atan(level) / pi) ** 7) <= error < 1e-7


def test_the_spacings_of_uniform_variables():
    value, error, _ = iid.gap_exceeds(jump("uniform"), n=6, k=2, Delta=1)
    assert abs(value - (1 - 1 / sqrt(24)) ** 6) <= error < 1e-7


def test_the_occupation_time_of_a_bridge_from_the_origin_is_uniform():
    value, error, _ = constrained.occupation_density(x0=0, T=0.2)
    assert abs(value - 1) <= error < 1e-8


def limit_of(sequence, **options):
    sizes = [mp.mpf(10) * 4**j for j in range(10)]
    basis = correction_basis([[1 / n for n in sizes]], [mp.mpf("1e-600")], 8)
    return extrapolate([sequence(n) for n in sizes], [1e-15] * 10, basis, **options)


def test_extrapolation_removes_the_stated_corrections():
    limit = limit_of(lambda n: 2 + 1 / (n + 1))
    assert abs(limit.value - 2) <= limit.error < 1e-13


@pytest.mark.parametrize("accelerate", [False, True])
@pytest.mark.parametrize("powers", [[0.05], [0.5], [1.5], [0.3, 0.4], [0.05, 0.5]])
def test_an_unstated_correction_shows_in_the_error(powers, accelerate):
    limit = limit_of(lambda n: 2 + 1 / n + sum(n**-power for power in powers), accelerate=accelerate)
    assert abs(limit.value - 2) <= limit.error


def test_acceleration_removes_one_unstated_power():
    plain, quick = (limit_of(lambda n: 2 + 1 / n + n**-0.375, accelerate=flag) for flag in (False, True))
    assert abs(quick.value - 2) <= quick.error < 1e-9 < 1e-3 < plain.error


@pytest.mark.parametrize(("power", "low", "high"), [(1, 0, 1e-12), (0, 1e-4, 1)])
def test_a_bias_counts_only_as_far_as_it_moves_the_limit(power, low, high):
    sizes = [mp.mpf(10) * 2**j for j in range(8)]
    basis = correction_basis([[1 / n for n in sizes]], [mp.mpf("1e-600")], 8)
    bias = [1e-4 / n**power for n in sizes]
    values = [2 + 1 / n + b for n, b in zip(sizes, bias, strict=True)]
    limit = extrapolate(values, [b + 1e-15 for b in bias], basis, [bias])
    assert abs(limit.value - 2) <= limit.error
    assert low <= limit.error < high


def test_a_growing_sequence_has_no_limit():
    with pytest.raises(Undecided, match="level off"):
        limit_of(lambda n: 2 + n**0.1)
