"""Laws that the user gives by a density, a characteristic function or a scipy distribution."""

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import verify
from derive import jump
from derive.asymptotics.monomials import power
from derive.errors import InputError, NotApplicable
from derive.laws.deficit import deficit
from derive.laws.spectrum import spectrum

x = sp.Symbol("x")


@pytest.mark.parametrize(
    ("given", "constants"),
    [
        ("exp(-x)/(1 + exp(-x))**2", "2, 4, pi/sqrt(6), 7/10"),
        (stats.logistic(), "2, 4, pi/sqrt(6), 7/10"),
        ("Max(1 - abs(x), 0)", "2, 4, 1/sqrt(12), 2/5"),
        (stats.triang(0.5, -1, 2), "2, 4, 1/sqrt(12), 2/5"),
        (sp.sech(x), "2, 4, pi/sqrt(8), 5/6"),
        ("sech(k)", "2, 4, 1/sqrt(2), 5/6"),
        ("1/(1 + x**2)**2", "2, 3, 1/sqrt(2), 2*sqrt(2)/3"),
        (stats.t(3), "2, 3, sqrt(3/2), 2*sqrt(2)/3"),
        ("1/(1 + x**4)", "2, 3, 1/sqrt(2), 2/3"),
        ("1/(1 + abs(k)**1.5)", "3/2, 3, 1, 1"),
        (stats.levy_stable(1.3, 0, scale=2), "13/10, 13/5, 2, 1/2"),
        ([(1, "cauchy"), (3, stats.norm())], "1, 2, 1/4, -4"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_constants_of_a_law(given, constants):
    law, (mu, nu, scale, b) = jump(given), sp.sympify(constants)
    assert (law.mu, law.nu) == (mu, nu)
    assert [float(law.scale), float(law.b)] == pytest.approx([float(scale), float(b)], rel=1e-11)


def test_a_law_says_how_its_constants_were_found():
    assert set(jump("exp(-abs(x))").methods.values()) == {"symbolically"}
    assert jump("exp(-abs(x))").density == sp.exp(-abs(sp.Symbol("x", real=True))) / 2
    assert jump(stats.gennorm(1.3)).methods["scale"] == "numerically"


@pytest.mark.parametrize(
    "name", ["student(0.8)", "erlang(2)", "uniform", "pareto(1.5)", "inverse_gamma(1.2)", "beta_prime(3)"]
)
def test_the_series_of_a_family_starts_with_its_stated_constants(name):
    law = jump(name)
    terms = dict(deficit(law, 4).terms)
    assert [float(terms[power(-law.mu)]), float(terms.get(power(-law.nu), 0))] == pytest.approx(
        [1, -float(law.b)]
    )


@pytest.mark.parametrize("given", ["mix(cauchy + 1, cauchy - 1)", "(1 + abs(x))**-3", "student(4)"])
def test_the_series_is_that_of_the_transform(given):
    law, k = jump(given), np.array([1e-3])
    assert deficit(law, 8).values(1 / k) == pytest.approx(spectrum(law, k).deficit, rel=1e-12)


@pytest.mark.parametrize(
    ("given", "tail"),
    [("1/(1 + x**2)", stats.cauchy.sf), ("exp(-abs(k))", stats.cauchy.sf), (stats.t(0.8), stats.t(0.8).sf)],
)
def test_a_given_law_is_simulated_with_its_tail(given, tail):
    draws = verify.observe("walk.position", jumps=given, n=1, size=10**6)
    for far in (1, 30, 3000):
        assert stats.binomtest(int((draws > far).sum()), len(draws), tail(far)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("given", "error", "cause"),
    [
        ("exp(-k**4)", InputError, "no characteristic function"),
        ("Max(1 - k**2, 0)", InputError, "would be negative"),
        ("2*exp(-k**2)", InputError, "must fall from 1"),
        ("cos(k)", NotApplicable, "atoms"),
        ("1/(1 + abs(x))", InputError, "no finite integral"),
        ("cos(x)*exp(-x**2)", InputError, "negative"),
        (stats.poisson(-3), InputError, "outside their range"),
        (3.5, InputError, "a jump law is"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_law(given, error, cause):
    with pytest.raises(error, match=cause):
        jump(given)


def test_a_tail_that_varies_slowly_has_no_index():
    with pytest.raises(NotApplicable, match="no Lévy index"):
        _ = jump("log(2 + x**2)/(1 + x**2)").mu
