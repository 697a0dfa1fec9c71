"""Expansions of sums, against results that are known in closed form."""

import pytest
import sympy as sp

import derive
from derive.asymptotics import partial_sums
from derive.errors import Undecided


@pytest.mark.parametrize(
    ("formula", "place", "terms", "expected"),
    [
        ("Sum(1/k, (k, 1, n))", "n -> oo", 4, "log(n) + EulerGamma + 1/(2*n) - 1/(12*n**2)"),
        ("Sum(1/sqrt(k), (k, 1, n))", "n -> oo", 3, "2*sqrt(n) + zeta(1/2) + 1/(2*sqrt(n))"),
        ("Sum(log(k), (k, 1, n))", "n -> oo", 4, "n*log(n) - n + log(2*pi*n)/2"),
        ("Sum(1/(k + a), (k, 1, n))", "n -> oo", 2, "log(n) - digamma(a + 1)"),
        ("Sum(k**2, (k, 1, n))", "n -> oo", 5, "n*(n + 1)*(2*n + 1)/6"),
        ("Sum(1/k**2, (k, n, oo))", "n -> oo", 3, "1/n + 1/(2*n**2) + 1/(6*n**3)"),
        ("Sum((-1)**k/k, (k, 1, n))", "n -> oo", 2, "-log(2) + (-1)**n/(2*n)"),
        ("Sum(2**k/k, (k, 1, n))", "n -> oo", 2, "2**(n + 1)*(1/n + 1/n**2)"),
        ("Sum(harmonic(k)/k, (k, 1, n))", "n -> oo", 3, "(log(n) + EulerGamma)**2/2 + pi**2/12"),
        ("Product(1 + 1/k**2, (k, 1, n))", "n -> oo", 2, "sinh(pi)/pi*(1 - 1/n)"),
        ("Sum(1/(n + k), (k, 1, n))", "n -> oo", 3, "log(2) - 1/(4*n) + 1/(16*n**2)"),
        ("Sum(1/(k*(n - k)), (k, 1, n - 1))", "n -> oo", 3, "2*(log(n) + EulerGamma - 1/(2*n))/n"),
        ("Sum(sqrt(1 - k**2/n**2), (k, 0, n))", "n -> oo", 3, "pi*n/4 + 1/2 + sqrt(2/n)*zeta(-1/2)"),
        ("Sum(exp(-k**2*n), (k, -oo, oo))", "n -> 0", 1, "sqrt(pi/n)"),
        ("Sum(exp(-k**2*n), (k, 1, oo))", "n -> oo", 2, "exp(-n) + exp(-4*n)"),
        ("Sum(exp(-k**2/n), (k, 0, n))", "n -> oo", 2, "sqrt(pi*n)/2 + 1/2"),
        ("Sum(exp(-k*n)/k, (k, 1, oo))", "n -> 0", 3, "-log(n) + n/2 - n**2/24"),
        ("Sum(binomial(n, k)**2, (k, 0, n))", "n -> oo", 1, "4**n/sqrt(pi*n)"),
    ],
)
def test_sums(formula, place, terms, expected):
    found, truth = derive.expand(formula, place, terms=terms).removeO(), sp.sympify(expected)
    for n in (2, 3):
        point = {"n": n, "a": sp.Rational(2, 7)}
        assert float(found.subs(point)) == pytest.approx(float(truth.subs(point)), rel=1e-13)


def test_a_sum_in_sympy_keeps_its_symbols():
    k, n = sp.symbols("k n")
    found = derive.expand(sp.Sum(1 / k, (k, 1, n)), n, sp.oo, terms=2)
    assert found.removeO() == sp.log(n) + sp.EulerGamma
    assert found.getO().expr == 1 / n


def test_a_wrong_constant_is_caught_by_the_numbers(monkeypatch):
    right = partial_sums.summation_constant
    monkeypatch.setattr(partial_sums, "summation_constant", lambda *a: right(*a) + sp.Rational(1, 1000))
    with pytest.raises(Undecided, match="withheld"):
        derive.expand("Sum(1/k, (k, 1, n))", "n -> oo")


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("Sum(1/k, (k, n, oo))", "diverges"),
        ("Sum(sin(k)/k, (k, 1, n))", "oscillate"),
        ("Sum(1/k, (k, 1, floor(n/2)))", "floor"),
    ],
)
def test_what_cannot_be_expanded_says_why(formula, reason):
    with pytest.raises(Undecided, match=reason):
        derive.expand(formula, "n -> oo")
