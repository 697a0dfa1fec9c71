"""Series, products and limits of partial sums: their values, and that divergence is never given one."""

import pytest

from derive.errors import Divergent, OutOfReach, Undecided
from derive.numerics import work


@pytest.mark.parametrize(
    ("formula", "truth", "place"),
    [
        ("Sum(binomial(z, k)*x**k, (k, 0, oo))", "(1 + x)**z", "z=428/7 x=-0.999"),
        ("Sum(binomial(z, k)*x**k, (k, 0, oo))", "(1 + x)**z", "z=-428/7 x=0.999999"),
        ("Sum(binomial(z, k)*x**k, (k, 0, oo))", "(1 + x)**z", "z=-1/2 x=1"),
        ("Sum((-1)**k*z**(2*k + 1)/(2*k + 1), (k, 0, oo))", "atan(z)", "z=-0.999999"),
        ("Sum(z**k/k**s, (k, 1, oo))", "polylog(s, z)", "z=0.999999 s=3/7"),
        ("Sum(z**k/k**s, (k, 1, oo))", "polylog(s, z)", "z=-0.999 s=-23/3"),
        ("Sum(w**k/k**2, (k, 1, oo))", "polylog(2, w)", "w=exp(I)"),
        ("Sum(harmonic(k)*x**k, (k, 1, oo))", "-log(1 - x)/(1 - x)", "x=-0.999"),
        ("Sum((-k)**(k - 1)/factorial(k)*x**k, (k, 1, oo))", "LambertW(x)", "x=-0.999/E"),
        ("Sum(chebyshevu(k, x)*t**k, (k, 0, oo))", "1/(1 - 2*x*t + t**2)", "x=-3/7 t=0.999"),
        ("Sum(binomial(a, k)*cos(k), (k, 0, oo))", "(2*cos(1/2))**a*cos(a/2)", "a=3/7"),
        ("Sum(x**k*sin(k)/k, (k, 1, oo))", "atan(x*sin(1)/(1 - x*cos(1)))", "x=0.999"),
        ("Sum(legendre(k, x)/(k + 1), (k, 0, oo))", "log(1 + sqrt(2/(1 - x)))", "x=-3/7"),
    ],
)
def test_power_series_near_and_on_their_radius(assert_encloses, formula, truth, place):
    assert_encloses(formula, truth, place)


@pytest.mark.parametrize(
    ("formula", "truth", "place"),
    [
        ("Sum(binomial(z, k)*x**k, (k, 0, oo))", "(1 + x)**z", "z=5 x=30"),
        ("Sum(rf(-3, k)*factorial(k)*x**k, (k, 0, oo))", "1 - 3*x + 12*x**2 - 36*x**3", "x=2"),
        ("Sum(x**k/factorial(k), (k, 0, oo))", "exp(x)", "x=-1000"),
        ("Sum(x**k/gamma(1 + k/2), (k, 0, oo))", "exp(x**2)*erfc(-x)", "x=-20"),
        ("Sum(x**k/gamma(1 + k/2), (k, 0, oo))", "exp(x**2)*erfc(-x)", "x=150"),
        ("Sum(binomial(k, n)*harmonic(k)/2**k, (k, 1, oo))", "2*(harmonic(n) + log(2))", "n=400"),
        ("Sum(besselj(2*k, x), (k, 1, oo))", "(1 - besselj(0, x))/2", "x=428/7"),
    ],
)
def test_terms_that_end_or_grow_at_first(assert_encloses, formula, truth, place):
    assert_encloses(formula, truth, place)


@pytest.mark.parametrize(
    ("formula", "truth", "place"),
    [
        ("Sum(rf(k, 4)*beta(k, a + 1), (k, 1, oo))", "24/(a - 4)", "a=4.000001"),
        ("Sum(k**-w, (k, 1, oo))", "zeta(w)", "w=1.001+14*I"),
        ("Sum(k**-1.001/(1 + k/c), (k, 1, oo))", "zeta(1.001) - pi/sin(pi/1000)*c**-0.001", "c=1e40"),
        ("Sum((-1)**(k + 1)*k**-s, (k, 1, oo))", "(1 - 2**(1 - s))*zeta(s)", "s=1e-6"),
        ("Sum((-1)**k*log(k)/k, (k, 1, oo))", "EulerGamma*log(2) - log(2)**2/2", ""),
        ("Sum((-1)**floor(k/2)/(2*k + 1), (k, 0, oo))", "pi/sqrt(8)", ""),
        ("Sum((1 + (-1)**k)/k**2, (k, 1, oo))", "pi**2/12", ""),
        ("Sum((-1)**k*cos(k*t)/k**2, (k, 1, oo))", "pi**2/6", "t=pi"),
        ("Sum(harmonic(k)**2/k**2, (k, 1, oo))", "17*pi**4/360", ""),
        ("Sum((-1)**k*besselj(0, k)/k**2, (k, 1, oo))", "1/8 - pi**2/12", ""),
        ("Sum(1/(k + x)**2, (k, -oo, oo))", "pi**2/sin(pi*x)**2", "x=428/7"),
        ("Sum(Sum(1/(j*k*(j + k)), (j, 1, oo)), (k, 1, oo))", "2*zeta(3)", ""),
        ("Sum(Sum(j**-s, (j, 1, k))/k**s, (k, 1, oo))", "(zeta(s)**2 + zeta(2*s))/2", "s=10/7"),
    ],
)
def test_slow_tails(assert_encloses, formula, truth, place):
    assert_encloses(formula, truth, place)


@pytest.mark.parametrize(
    ("formula", "truth", "place"),
    [
        ("Product(1 - x**2/k**2, (k, 1, oo))", "sin(pi*x)/(pi*x)", "x=428/7"),
        ("Product(1 - x**2/k**2, (k, 1, oo))", "0", "x=33"),
        ("Product((1 + x/k)*exp(-x/k), (k, 1, oo))", "exp(-EulerGamma*x)/gamma(1 + x)", "x=-23/3"),
        ("Product(1 + w/k**2, (k, 1, oo))", "sinh(pi*sqrt(w))/(pi*sqrt(w))", "w=I-30"),
        ("Product(1 - (-1)**k/(2*k - 1), (k, 1, oo))", "sqrt(2)", ""),
        ("Product(1 - 1/k, (k, 2, oo))", "0", ""),
    ],
)
def test_products(assert_encloses, formula, truth, place):
    assert_encloses(formula, truth, place)


@pytest.mark.parametrize(
    ("formula", "truth", "place"),
    [
        ("Sum(1/k, (k, 1, 10**9))", "harmonic(10**9)", ""),
        ("Sum(cos(2*pi*k)/k, (k, 1, 10**9))", "harmonic(10**9)", ""),
        ("limit(Sum(1/k, (k, 1, n)) - log(n), n, oo)", "EulerGamma", ""),
        ("limit(Sum(log(k)/k, (k, 1, n)) - log(n)**2/2, n, oo)", "stieltjes(1)", ""),
        ("limit(n*(Sum((-1)**k/k, (k, 1, 2*n)) + log(2)), n, oo)", "1/4", ""),
        ("limit(Product(2*k/(2*k - 1), (k, 1, n))/sqrt(n), n, oo)", "sqrt(pi)", ""),
        ("limit(n**z/z*Product(k/(z + k), (k, 1, n)), n, oo)", "gamma(z)", "z=-23/3"),
        ("limit(Sum(n/(n**2 + k**2), (k, 1, n)), n, oo)", "pi/4", ""),
        ("limit(Sum(k**5*exp(-k/sqrt(n))/n**3 + 1/n, (k, 1, n)), n, oo)", "121", ""),
        ("limit(Sum(sin(k)/k, (k, 1, n)), n, oo)", "(pi - 1)/2", ""),
    ],
)
def test_partial_sums_and_their_limits(assert_encloses, formula, truth, place):
    assert_encloses(formula, truth, place)


@pytest.mark.parametrize(
    ("formula", "sign", "place"),
    [
        ("Sum(rf(a, k)/gamma(a - k)*z**k/factorial(k), (k, 0, oo))", 0, "a=3/7 z=1/1000"),
        ("Sum(binomial(z, k)*x**k, (k, 0, oo))", 0, "z=-1 x=1"),
        ("Sum(binomial(z, k)*x**k, (k, 0, oo))", -1, "z=1/2 x=-1.000001"),
        ("Sum(factorial(k)*harmonic(k)*z**k, (k, 0, oo))", 0, "z=-1e-6"),
        ("Sum(gamma(1 + k/1000)/2**k, (k, 0, oo))", 1, ""),
        ("Sum(bernoulli(2*k)/x**(2*k), (k, 1, oo))", 0, "x=150"),
        ("Sum(legendre(k, x)*t**k, (k, 0, oo))", 0, "x=2 t=-0.3"),
        ("Sum((-1)**k*atan(k), (k, 1, oo))", 0, ""),
        ("Sum(1/k**2 + 1e-25/k, (k, 1, oo))", 1, ""),
        ("Sum((-1)**k/(sqrt(k) + (-1)**k), (k, 2, oo))", -1, ""),
        ("Product(1 + 1/k, (k, 1, oo))", 1, ""),
    ],
)
def test_divergence_is_found(value_at, formula, sign, place):
    with pytest.raises(Divergent) as caught:
        value_at(formula, place)
    assert caught.value.sign == sign


@pytest.mark.parametrize(
    "formula",
    [
        "Sum(sin(k**0.9)/k**0.05, (k, 1, oo))",
        "Sum(chebyshevt(k, -3/7), (k, 1, oo))",
        "Product(-1 - 1/k**2, (k, 1, oo))",
    ],
)
def test_what_does_not_converge_has_no_value_and_is_not_excused(value_at, formula):
    with pytest.raises(Undecided) as caught:
        value_at(formula)
    assert not isinstance(caught.value, OutOfReach)


def test_terms_that_turn_back_only_after_a_googol_are_not_taken_to_diverge(value_at):
    with pytest.raises(OutOfReach):
        value_at("Sum(x**k/gamma(1 + a*k), (k, 0, oo))", "x=8 a=1e-6")


def test_a_hypergeometric_series_needs_no_estimate(value_at):
    with work.budget() as ledger:
        value_at("Sum(binomial(2*k, k)**2*(x/16)**k, (k, 0, oo))", "x=0.999999")
    assert ledger.estimates == 0
