"""Functions where bits are easily lost: near zeros and poles, and in sums that cancel."""

import math
from fractions import Fraction

import pytest
import sympy as sp
from flint import arb
from mpmath import mp

import derive
from derive.evaluation.interpreter import Interpreter
from derive.language.functions import FUNCTIONS
from derive.language.scope import Scope
from derive.numerics import balls
from derive.special.gamma_rules import gamma_at


@pytest.mark.parametrize("bits", [400, 800, 5200])
@pytest.mark.parametrize("side", [1, -1])
def test_gamma_of_a_tiny_argument_keeps_every_bit(bits, side):
    with balls.workprec(bits):
        x = side * mp.ldexp(mp.pi, -bits // 2)
        truth = (1 - mp.euler * x + (mp.euler**2 + mp.pi**2 / 6) / 2 * x**2) / x
        assert abs(gamma_at(x) / truth - 1) < 8 * mp.eps


@pytest.mark.parametrize(
    ("name", "order", "others", "truth"),
    [
        ("harmonic", 500, [], lambda x: mp.zeta(2) * x - mp.zeta(3) * x**2),
        ("binomial", 2000, [2], lambda x: x * (x - 1) / 2),
        ("ff", 2000, [2], lambda x: x * (x - 1)),
        ("rf", 2000, [-2], lambda x: 1 / ((x - 1) * (x - 2))),
        ("erfcinv", 400, [], lambda x: mp.findroot(lambda y: mp.log(mp.erfc(y) / x), 16.5)),
    ],
)
def test_a_function_near_zero_is_as_right_as_it_says(name, order, others, truth):
    with balls.workprec(768):
        value = FUNCTIONS[name].rule(arb.pi() / 2**order, *map(Fraction, others))
    with balls.workprec(1600):
        assert balls.good_bits(value) > 490
        assert abs(balls.mid(value) - truth(mp.ldexp(mp.pi, -order))) <= balls.radius(value)


def test_the_elliptic_integral_near_one_is_as_right_as_it_says():
    with balls.workprec(768):
        value = FUNCTIONS["elliptic_e"].rule(1 - Fraction(1, 2**400))
        gap = mp.ldexp(1, -400)
        truth = 1 + gap / 4 * (mp.log(16 / gap) - 1)
        assert abs(balls.mid(value) - truth) < mp.ldexp(1, -740)


@pytest.mark.parametrize("call", ["besselk(1/3, x)", "besselk(2, x)", "expint(4/3, x)", "besselj(40, x)"])
def test_a_sum_that_cancels_costs_the_caller_no_bits(call):
    x = sp.Symbol("x")
    with balls.workprec(128):
        value = Interpreter(Scope(), {x: lambda: 12 * arb.pi()}).value(sp.sympify(call))
    assert balls.good_bits(value) >= 100


def test_the_density_of_gaps_survives_its_cancellation_near_the_cauchy_index():
    excess = sp.Rational(7, 7 * 2**512 + 3)
    density = derive.catalog["gap_scaling"](mu=1 + excess, x=0, digits=40)
    assert float(density * 7 / (7 * 2**512 + 3)) == pytest.approx(2 / math.pi, rel=1e-14)


@pytest.mark.parametrize("order", [11, 24, 70, 200])
def test_erfc_keeps_its_digits_at_a_huge_inexact_argument(order):
    with balls.workprec(2 * order + 96):
        x = balls.ball(Fraction(2**order * 7 + 3, 7))
        scaled = FUNCTIONS["erfc"].rule(x) * (x * x).exp() * x * x.pi().sqrt()
        assert balls.good_bits(scaled) > 64
        assert float(scaled) == pytest.approx(1 - 2.0 ** (-2 * order - 1), rel=1e-9)


def test_a_large_bernoulli_number():
    with balls.workprec(96):
        for n in (2002, 2004):
            value = FUNCTIONS["bernoulli"].rule(Fraction(n))
            assert abs(balls.mid(value) / mp.bernoulli(n) - 1) < 1e-20
