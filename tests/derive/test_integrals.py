"""Integrals against known values: the ball must hold the truth, and a divergent one must get no value."""

from fractions import Fraction

import pytest

from derive.errors import Divergent, OutOfReach, Undecided
from derive.evaluation.evaluate import evaluate
from derive.language.parser import parse
from derive.numerics import balls, work
from derive.numerics.interval_maps import Interval
from derive.numerics.roots import sign_changes

POWERS = [
    ("t**-0.999*(1 - t)**-0.999, (t, 0, 1)", "beta(0.001, 0.001)"),
    ("t**149*(1 - t)**-0.999999, (t, 0, 1)", "beta(150, 0.000001)"),
    ("t**9999*(1 - t)**149.5, (t, 0, 1)", "beta(10000, 150.5)"),
    ("t**0.001/(exp(t) - 1), (t, 0, oo)", "gamma(1.001)*zeta(1.001)"),
    ("log(1/t)**-0.999, (t, 0, 1)", "gamma(0.001)"),
    ("t**(-0.999 + 3*I)*exp(-t), (t, 0, oo)", "gamma(0.001 + 3*I)"),
    ("sin(t)**-0.998*cos(t)**-0.9, (t, 0, pi/2)", "beta(0.001, 0.05)/2"),
    ("(1 - t)**-0.999999*log(1 - t), (t, 0, 1)", "-10**12"),
    # The power holds for a long way, but not to the end.
    ("(1 - t + 1e-100)**-0.999, (t, 0, 1)", "1000*((1 + 1e-100)**0.001 - 1e-100**0.001)"),
]
INSIDE = [
    ("1/sqrt(abs(cos(x))), (x, 0, pi)", "beta(1/4, 1/2)"),
    ("log(1 - cos(x)), (x, 1, 2*pi + 1)", "-2*pi*log(2)"),
    ("exp(x)/sqrt(abs(exp(x) - 2)), (x, 0, 1)", "2 + 2*sqrt(E - 2)"),
    ("floor(x)**2, (x, 0, 10.5)", "335"),
    ("Heaviside(log(x) - 21)*exp(-x/10**9), (x, 0, oo)", "10**9*exp(-exp(21)/10**9)"),
    ("sin(2000*x), (x, 0, 1)", "(1 - cos(2000))/2000"),
    ("cos(3*x - 150*sin(x)), (x, 0, pi)", "pi*besselj(3, 150)"),
]
TAILS = [
    ("exp(-I*x**2), (x, -oo, oo)", "sqrt(pi/2)*(1 - I)"),
    ("exp(-t/20)*sin(sqrt(t)), (t, 0, oo)", "sqrt(pi)*20**1.5/2*exp(-5)"),
    ("sin(sqrt(x))/x, (x, 0, oo)", "pi"),
    ("sin(x)/x**0.001, (x, 0, oo)", "gamma(0.999)*cos(pi*0.0005)"),
    ("sin(x)*exp(-x/10**30), (x, 0, oo)", "1/(1 + 1e-60)"),
    ("sin(x)*sin(1.001*x)/x, (x, 0, oo)", "log(2001)/2"),
    ("cos(t**3/3 - 70*t), (t, 0, oo)", "pi*airyai(-70)"),  # a stationary point beyond the first 50 periods
    ("cos(2*sinh(t)), (t, 0, oo)", "besselk(0, 2)"),
    ("besselj(50.5, 3*x), (x, 0, oo)", "1/3"),
    ("besselj(1/3, x)**2/x, (x, 0, oo)", "3/2"),
    ("besselj(0, x)*sin(2*x), (x, 0, oo)", "1/sqrt(3)"),
    ("airyai(x), (x, -oo, oo)", "1"),
    ("Si(x)*sin(x)/x, (x, 0, oo)", "pi**2/8"),
    ("sin(1/x), (x, 0, 1)", "sin(1) - Ci(1)"),
    ("sin(x + 1/x)/x, (x, 0, oo)", "pi*besselj(0, 2)"),
]
NESTED_WAVES = [
    ("exp(cos(x))*sin(sin(x))/x, (x, 0, oo)", "pi/2*(E - 1)"),
    ("(x - floor(x))/x**2, (x, 1, oo)", "1 - EulerGamma"),
    ("1/x - floor(1/x), (x, 0, 1)", "1 - EulerGamma"),
    ("abs(sin(x))*exp(-x), (x, 0, oo)", "coth(pi/2)/2"),
]
MULTIPLE = [
    ("sqrt(x**2 + y**2)/4, (x, -1, 1), (y, -1, 1)", "(sqrt(2) + asinh(1))/3"),
    ("1/(1 - x*y), (x, 0, 1), (y, 0, 1)", "pi**2/6"),
    ("exp(-x**2 - y**2 - x*y), (x, -oo, oo), (y, -oo, oo)", "2*pi/sqrt(3)"),
    ("exp(-x - y), (x, 0, y), (y, 0, oo)", "1/2"),
    ("Heaviside(1 - x - y), (x, 0, 2), (y, 0, 2)", "1/2"),
    ("x*y*z, (x, 0, 1 - y - z), (y, 0, 1 - z), (z, 0, 1)", "1/720"),
]


def integral(text, bits=30):
    return evaluate(parse(f"Integral({text})"), bits=bits)


def holds(found, truth):
    with balls.workprec(300):
        return balls.is_zero(balls.subtract(found, evaluate(parse(truth), bits=200)))


@pytest.mark.parametrize(
    ("text", "truth", "bits"),
    [(*case, 60) for case in POWERS + INSIDE + TAILS] + [(*case, 24) for case in NESTED_WAVES + MULTIPLE],
)
def test_the_ball_holds_the_value_and_no_other(text, truth, bits):
    found = integral(text, bits)
    assert holds(found, truth)
    assert not holds(found, f"({truth})*(1 + 2**{4 - bits})")


def test_the_expected_maximum_of_a_walk_with_uniform_jumps():
    found = integral("log(6*(1 - sin(k)/k)/k**2)/k**2/pi, (k, 0, oo)")
    assert float(found) == pytest.approx(-0.29795219, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "sign"),
    [
        ("sin(sqrt(x)), (x, 0, oo)", 0),
        ("x*sin(x**2), (x, 0, oo)", 0),
        ("sqrt(x)*besselj(0, x), (x, 0, oo)", 0),
        ("sin(x)*(1e-6 + x**-0.001), (x, 1, oo)", 0),
        ("exp(-x) + 1e-60*sin(x), (x, 0, oo)", 0),
        ("exp(sin(x))*cos(x), (x, 0, oo)", 0),
        ("sin(1/x)/x**2, (x, 0, 1)", 0),
        ("sin(x)**2, (x, 0, oo)", 1),
        ("abs(sin(x))/x, (x, 1, oo)", 1),
        ("cos(x)/cos(2*x), (x, 0, pi)", 0),  # the two poles cancel by symmetry
        ("exp(-x)/(x**3 + x - 10**9), (x, 0, oo)", 0),  # a pole where all else is negligible
        ("exp(-x)/(1000 - x), (x, 0, 1000)", 1),
        ("exp(-x) + 1e-60/x, (x, 1, oo)", 1),
        ("log(1 - x)/(1 - x), (x, 0, 1)", -1),
        ("1/(1 - cos(x)), (x, 1, 7)", 1),
        ("1/log(x), (x, 0, 2)", 0),
        ("(1 - x)**-1.001, (x, 0, 1)", 1),
    ],
)
def test_divergence_is_reported(text, sign):
    with pytest.raises(Divergent) as caught:
        integral(text)
    assert caught.value.sign == sign


@pytest.mark.parametrize("text", ["cos(log(x))/x, (x, 1, oo)", "tan(x/20)*exp(-x**2), (x, 0, oo)"])
def test_no_value_is_invented(text):
    with pytest.raises(Undecided):
        integral(text)


def test_too_many_oscillations_say_nothing_against_the_formula():
    with pytest.raises(OutOfReach, match="too many"):
        integral("sin(10**7*x), (x, 0, 1)")


def test_an_integral_is_no_proof():
    with work.budget() as ledger:
        integral("x, (x, 0, 1)")
    assert ledger.estimates


def test_a_far_sign_change_is_found_to_any_precision():
    with balls.workprec(64):
        (place,) = sign_changes(lambda x: balls.subtract(x(), Fraction(10**9)), Interval(Fraction, None))
    with balls.workprec(300):
        assert balls.size(balls.subtract(place(), Fraction(10**9))) < -250
