"""Numerical inversion of Laplace transforms, on the cases that mislead the usual methods."""

import pytest
from mpmath import mp

from derive.asymptotics.inversion import invert_laplace
from derive.errors import InputError, Undecided
from derive.language.coercion import read_formula, symbol_in


def inverted(text, t, **values):
    transform = read_formula(text)
    point = {symbol_in(transform, name): value for name, value in values.items()}
    return invert_laplace(transform, symbol_in(transform, "s"), t, point)


@pytest.mark.parametrize(
    ("transform", "t", "truth"),
    [
        ("1/sqrt((s + 1)**2 - 1)", 1, lambda t: mp.exp(-t) * mp.besseli(0, t)),
        ("1/(s**2 + 1)", 100, mp.sin),
        ("1/(s + 1) + 1/(s**2 + 10**6)", 1, lambda t: mp.exp(-t) + mp.sin(1000 * t) / 1000),
        ("1/sqrt(s**2 + 1)", 200, mp.j0),
        ("1/(s - 5)", 100, lambda t: mp.exp(5 * t)),
        ("1/(s + 1)**2", 500, lambda t: t * mp.exp(-t)),
        ("exp(-sqrt(s))/s", 0.00390625, lambda t: mp.erfc(1 / mp.sqrt(4 * t))),
        ("exp(-s)/s**2", 1.25, lambda t: t - 1),
        ("tanh(s/2)/s", 3.5, lambda t: -1),
        ("1/(s + exp(-s))", 1.5, lambda t: 2 - t),
        ("log(s)/s", 3, lambda t: -mp.euler - mp.log(t)),
        ("s/(s + 1)", 2, lambda t: -mp.exp(-t)),
        ("1/cosh(sqrt(s))", 40, lambda t: mp.pi * mp.exp(-(mp.pi**2) * t / 4)),
    ],
)
def test_the_error_covers_the_truth_and_is_small(transform, t, truth):
    value, error = inverted(transform, t)
    with mp.workdps(30):
        assert abs(value - truth(mp.mpf(t))) <= error < 1e-12 * abs(value)


@pytest.mark.parametrize(("transform", "t"), [("exp(-s**0.9)", 0.3), ("exp(-3*s)/s", 0.7)])
def test_a_value_that_vanishes_or_nearly_is_zero_within_a_tiny_error(transform, t):
    value, error = inverted(transform, t)
    assert value == 0
    assert error < 1e-50


def test_other_symbols_take_their_values():
    assert inverted("1/(s + a)", 2, a=0.25)[0] == pytest.approx(float(mp.exp(-0.5)), rel=1e-14)
    with pytest.raises(InputError, match="needs a value for a"):
        inverted("1/(s + a)", 2)
    with pytest.raises(InputError, match="must be positive"):
        inverted("1/s", 0)


@pytest.mark.parametrize(
    ("transform", "t", "reason"),
    [("1/(s**2 + 1)", 10**7, "oscillates"), ("exp(-s)/s", 1, "jump"), ("1/(s + I)", 1, "not real")],
)
def test_what_cannot_be_inverted_is_undecided(transform, t, reason):
    with pytest.raises(Undecided, match=reason):
        inverted(transform, t)
