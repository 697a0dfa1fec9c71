"""Derivatives of any order, those that sympy cannot take, and Taylor coefficients."""

import pytest

from derive.errors import InputError, OutOfReach, Undecided


@pytest.mark.parametrize(
    ("formula", "truth", "place"),
    [
        ("diff(atan(z), z, n)", "(-1)**n*factorial(n - 1)*im((z + I)**-n)", "z=1/1000 n=34"),
        ("diff(atan(z), (z, n))", "atan(z)", "z=3 n=0"),
        ("diff(z**a, z, n)", "ff(a, n)*z**(a - n)", "z=1/1000 n=100 a=3/7"),
        ("diff((z**2 - 1)**n, z, n)", "2**n*factorial(n)*legendre(n, z)", "z=1 n=33"),
        ("diff(loggamma(z), z, n + 1)", "polygamma(n, z)", "z=3/7 n=33"),
        ("diff(sin(z)/z, z, n)", "1/5", "z=0 n=4"),
        ("diff(1/(1 - z), z, 20)", "factorial(20)/(1 - z)**21", "z=3"),
        ("diff(LambertW(z), z, n)", "(-n)**(n - 1)", "z=0 n=12"),
        ("diff(sqrt(z)*besselj(a, z), z, n)", "sqrt(2/pi)*sin(z + n*pi/2)", "z=3/7 n=20 a=1/2"),
        ("diff(Integral(exp(-z*t), (t, 0, oo)), z, n)", "(-1)**n*factorial(n)/z**(n + 1)", "z=3/7 n=3"),
        ("diff(diff(exp(x*y), x, n), y)", "(n + x*y)*y**(n - 1)*exp(x*y)", "x=3 y=2 n=3"),
        ("diff(abs(z)**3, z, n)", "-6", "z=-1 n=3"),
        ("coefficient((1 - sqrt(1 - 4*t))/(2*t), t, 100)", "catalan(100)", ""),
    ],
)
def test_a_symbolic_or_high_order(assert_encloses, formula, truth, place):
    assert_encloses(formula, truth, place)


@pytest.mark.parametrize(
    ("formula", "truth", "place"),
    [
        ("diff(zeta(s, a), s)", "loggamma(a) - log(2*pi)/2", "s=0 a=3/7"),
        ("diff(besselj(a, z), a)", "pi/2*bessely(0, z)", "a=0 z=3/7"),
        ("diff(uppergamma(a, z), a)", "exp(-z)*log(z) + expint(1, z)", "a=1 z=3/7"),
        ("diff(hyper([a], [], z), a)", "-log(1 - z)/(1 - z)**a", "a=3/7 z=1/3"),
    ],
)
def test_what_sympy_cannot_differentiate(assert_encloses, formula, truth, place):
    assert_encloses(formula, truth, place)


def test_a_series_solves_its_differential_equation(assert_encloses):
    y = "Sum((-z**2/4)**k/factorial(k)**2, (k, 0, oo))"
    assert_encloses(f"diff({y}, z, 2) + diff({y}, z)/z + {y}", "0", "z=428/7")


def test_a_kink_has_no_derivative(value_at):
    with pytest.raises(Undecided, match="kink"):
        value_at("diff(abs(z), z, n)", "z=0 n=1")


def test_a_huge_order_is_out_of_reach(value_at):
    with pytest.raises(OutOfReach):
        value_at("diff(atan(z), z, n)", "z=3 n=1001")


@pytest.mark.parametrize("order", ["-1", "1/2", "z", "oo"])
def test_an_order_must_be_a_whole_number(value_at, order):
    with pytest.raises(InputError, match="the order of a derivative"):
        value_at(f"diff(sin(z), z, {order})", "z=1")
