from math import pi, sqrt

import pytest
from mpmath import mp

from derive import jump
from derive.errors import Undecided
from derive.numerics.extrapolation import correction_basis, extrapolate
from derive.routes.bridge import bridge_maximum


def test_the_gaussian_bridge_at_ten_steps():
    value, error = bridge_maximum(jump("gaussian"), n=10)
    assert abs(value - sum(sqrt((10 - m) / (pi * m * 10)) for m in range(1, 10))) <= error < 1e-12


def test_the_uniform_bridge_at_two_steps():
    # The one free position is uniform on ±√6.
    value, error = bridge_maximum(jump("uniform"), n=2)
    assert abs(value - sqrt(6) / 4) <= error < 0.01


def limit_of(sequence):
    sizes = [mp.mpf(10) * 4**rung for rung in range(10)]
    basis = correction_basis([[1 / n for n in sizes]], [mp.mpf("1e-600")], 8)
    return extrapolate([sequence(n) for n in sizes], [1e-15] * 10, basis)


def test_extrapolation_removes_the_stated_corrections():
    limit = limit_of(lambda n: 2 + 1 / (n + 1))
    assert abs(limit.value - 2) <= limit.error < 1e-13


@pytest.mark.parametrize("power", [0.05, 0.5, 1.5])
def test_an_unstated_correction_shows_in_the_error(power):
    limit = limit_of(lambda n: 2 + 1 / n + n**-power)
    assert abs(limit.value - 2) <= limit.error


def test_a_growing_sequence_has_no_limit():
    with pytest.raises(Undecided, match="level off"):
        limit_of(lambda n: 2 + n**0.1)
