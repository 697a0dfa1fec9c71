from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from mpmath import mp

from derive import implicit_root, mittag_leffler, stable_density
from derive.special.mittag_leffler import mittag_leffler_value
from derive.special.stable import stable_density_array


def by_series(alpha, beta, z):
    with mp.workdps(300):
        a, b, z = (mp.mpf(x.numerator) / x.denominator for x in (alpha, beta, z))
        return mp.fsum(z**k * mp.rgamma(a * k + b) for k in range(1500))


@pytest.mark.parametrize(
    "arguments",
    [
        *("1/2 1 -10", "1/3 -2/3 -4", "7/10 -21/2 -2", "3 1 1", "1 2 0", "1 2 1e-12", "9/10 1 -100"),
        *("1/2 40 -10", "5/2 1 -3000", "1/2 1 7", "1/100 1 -1/2", "1/2 -3 1e-9", "1 -2 -3"),
    ],
)
def test_mittag_leffler_against_its_series(arguments):
    exact = [Fraction(word) for word in arguments.split()]
    with mp.workdps(30):
        assert abs(mittag_leffler_value(*exact) / by_series(*exact) - 1) < 1e-29


@pytest.mark.parametrize("x", [30, 1000, 10**8])
def test_mittag_leffler_far_out(x):
    half = Fraction(1, 2)
    with mp.workdps(80):
        scaled = mp.exp(x**2) * mp.erfc(x)
        truths = {Fraction(1): scaled, half: 1 / mp.sqrt(mp.pi) - x * scaled}
    with mp.workdps(30):
        for beta, truth in truths.items():
            assert abs(mittag_leffler_value(half, beta, Fraction(-x)) / truth - 1) < 1e-29


@pytest.mark.parametrize("z", [0, -3])
def test_mittag_leffler_keeps_a_beta_that_is_nearer_to_a_pole_than_the_precision(z):
    tiny = Fraction(1, 2**200)
    # To first order 1/Γ(-1 + ε) = -ε, and Σ (k + 1) z^k = 1/(1 - z)².
    value = mittag_leffler_value(tiny, tiny - 1, Fraction(z))
    assert float(value * 2**200) == pytest.approx(-1 / (1 - z) ** 2, rel=1e-12)


def test_mittag_leffler_derivative_and_tail():
    x = sp.Symbol("x", positive=True)
    function, closed = mittag_leffler(sp.S.Half, 1, -x), sp.exp(x**2) * sp.erfc(x)
    assert abs(function.diff(x).subs(x, 2).evalf(25) - closed.diff(x).subs(x, 2).evalf(25)) < 1e-22
    tail = function.subs(x, 1 / x).series(x, 0, 4).removeO()
    assert sp.simplify(tail - (x - x**3 / 2) / sp.sqrt(sp.pi)) == 0


@pytest.mark.parametrize(("mu", "x"), [("1/2", "2"), ("3/2", "1/200"), ("3/2", "4"), ("251/250", "1")])
def test_stable_density_inverts_its_transform(mu, x):
    a, b = (mp.mpf(sp.Rational(word)) for word in (mu, x))
    turn = mp.expjpi(0.25)  # on this ray the integrand decays fast
    truth = (
        mp.quad(lambda t: turn * mp.exp(1j * t * turn * b - (t * turn) ** a), [0, 1, 5, 20, 100]).real / mp.pi
    )
    assert float(stable_density(sp.Rational(mu), sp.Rational(x)).evalf()) == pytest.approx(truth, rel=1e-10)
    assert stable_density_array(float(a), np.array([float(b)]))[0] == pytest.approx(truth, rel=1e-6)


def test_implicit_root_has_a_value_and_a_derivative():
    w, x = sp.symbols("w x", positive=True)
    root = implicit_root(w * sp.exp(w) - x, (w, 0, sp.oo))
    assert abs(root.subs(x, 3).evalf(30) - sp.LambertW(3).evalf(30)) < 1e-28
    assert abs(root.diff(x).subs(x, 3).evalf(30) - sp.LambertW(x).diff(x).subs(x, 3).evalf(30)) < 1e-28
