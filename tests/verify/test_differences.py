"""The bias that is read from the differences between settings."""

import numpy as np
import pytest

from verify.statistics.differences import Refined
from verify.statistics.tallies import Histogram, Moments

RANDOM_VALUES = np.random.default_rng(1).normal(size=10**4)


def tallied(biases, step_remainder=0.0, values=RANDOM_VALUES):
    variants = (values[:, None] + np.array(biases))[..., None]
    return Refined.of(Moments.of(variants[:, 0, 0], None, 0.0), variants, None, step_remainder, False)


def found(biases, step_remainder=0.0):
    (estimate,) = tallied(biases, step_remainder).estimates()
    return estimate.value - RANDOM_VALUES.mean(), estimate.bias


def test_the_bias_of_a_step_is_its_remainder_times_the_difference():
    assert found([0.1, 0.1 * 2**0.5], 1 / (2**0.5 - 1)) == pytest.approx((0.1, 0.1), abs=1e-3)


def test_a_power_law_in_the_horizon_is_extrapolated_away():
    assert found([0.1, 0.2, 0.4, 0.8]) == pytest.approx((0, 0), abs=1e-3)


@pytest.mark.parametrize("horizon", np.geomspace(1, 30, 30))
def test_an_exponential_decay_is_never_left_outside_the_error(horizon):
    left, bias = found(np.exp(-horizon / 2.0 ** np.arange(4)))
    assert abs(left) <= 1.3 * bias


def test_differences_that_do_not_shrink_give_no_bound():
    assert found([0.3, 0.2, 0.1])[1] == np.inf


def test_blocks_add_up_and_dropped_paths_count_on_one_side_only():
    fine = np.where(RANDOM_VALUES > 0, RANDOM_VALUES, np.nan)
    variants = np.stack([fine, np.where(RANDOM_VALUES > -1, RANDOM_VALUES, np.nan)], axis=1)[..., None]
    edges, sets = np.array([1.0]), np.array([[1.0, 0.0]])
    one, other = (
        Refined.of(Histogram.of(part[part[:, 0, 0] > 0, 0, 0], edges, sets), part, edges, 1.0, False)
        for part in np.split(variants, 2)
    )
    shares = [(side[~np.isnan(side)] <= 1).mean() for side in variants[..., 0].T]
    assert (one + other).of_step[0].values == pytest.approx([shares[0] - shares[1]])
