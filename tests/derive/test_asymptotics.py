import pickle

import pytest
import sympy as sp

import derive
from derive.asymptotics import transfer
from derive.errors import InputError, Undecided
from derive.language.functions import FUNCTIONS

n, x, v, t = sp.symbols("n x v t")


def same(found, expected):
    """Compares the terms at one point, and the orders of the errors."""
    expected, order = (sp.sympify(text) for text in expected.split("|"))
    point = {symbol: sp.Rational(5 + j, 13) for j, symbol in enumerate(sorted(found.free_symbols, key=str))}
    differences = found.removeO() - expected, found.getO().expr - order
    return all(abs(difference.subs(point).evalf(30)) < 1e-25 for difference in differences)


@pytest.mark.parametrize(
    ("formula", "place", "terms", "expected"),
    [
        ("gamma(x + 1/2)/gamma(x + 1)", "x -> oo", 3, "(1 - 1/(8*x) + 1/(128*x**2))/sqrt(x) | x**(-7/2)"),
        ("exp(loggamma(x + 1/2) - loggamma(x + 1))", "x -> oo", 1, "1/sqrt(x) | x**(-3/2)"),
        ("gamma(x + a)/gamma(x)", "x -> oo", 2, "x**a*(1 + a*(a - 1)/(2*x)) | x**(a - 2)"),
        ("binomial(2*n, n)", "n -> oo", 1, "4**n/sqrt(pi*n) | 4**n/n**(3/2)"),
        ("exp(x**2)*erfc(x)", "x -> oo", 2, "(1/x - 1/(2*x**3))/sqrt(pi) | x**-5"),
        ("sqrt(x)*exp(-x)*besseli(0, x)", "x -> oo", 2, "(1 + 1/(8*x))/sqrt(2*pi) | x**-2"),
        ("x*besselk(1, x)", "x -> 0", 2, "1 + x**2*log(x)/2 | x**2"),
        ("x**(3/2)*besselk(3/2, x)", "x -> 0", 2, "sqrt(pi/2)*(1 - x**2/2) | x**3"),
        ("polylog(3/2, exp(-x))", "x -> 0", 2, "zeta(3/2) - 2*sqrt(pi*x) | x"),
        ("mittag_leffler(1/2, 1, -x)", "x -> oo", 2, "(1/x - 1/(2*x**3))/sqrt(pi) | x**-5"),
        ("mittag_leffler(1/2, 1, x)", "x -> oo", 1, "2*exp(x**2) | 1/x"),
        ("stable_density(3/2, x)", "x -> oo", 1, "3/(4*sqrt(2*pi))/x**(5/2) | x**-4"),
        ("LambertW(x)", "x -> oo", 2, "log(x) - log(log(x)) | log(log(x))/log(x)"),
        ("sqrt(1 - x**2)", "x -> 1-", 1, "sqrt(2)*sqrt(1 - x) | (1 - x)**(3/2)"),
        ("implicit_root(y*tan(y) - x, (y, 0, pi/2))", "x -> oo", 2, "pi/2 - pi/(2*x) | x**-2"),
        ("elliptic_k(1 - x)", "x -> 0", 3, "log(4) - log(x)/2 - x*log(x)/8 | x"),
        ("elliptic_e(1 - x)", "x -> 0", 3, "1 + x*(log(16/x) - 1)/4 | x**2*log(x)"),
        ("elliptic_k(-x)", "x -> oo", 2, "log(16*x)/(2*sqrt(x)) | log(x)/x**(3/2)"),
        ("agm(1, x)", "x -> 0", 1, "-pi/(2*log(x)) | log(x)**-2"),
        ("hyper([1/3, 2/3], [1], 1 - x)", "x -> 0", 2, "sqrt(3)*log(27/x)/(2*pi) | x*log(x)"),
        ("hyper([1, 1], [3], 1 - x)", "x -> 0", 3, "2 + 2*x*log(x) + 2*x | x**2*log(x)"),
        ("hyper([3/2, 1/2], [1], 1 - x)", "x -> 0", 2, "2/(pi*x) - log(x)/(2*pi) | 1"),
        ("hyper([1/2, 1/2], [3/2], 1 - x)", "x -> 0", 2, "pi/2 - sqrt(x) | x"),
        ("hyp1f1(1/2, 1, -x)", "x -> oo", 2, "(1 + 1/(4*x))/sqrt(pi*x) | x**(-5/2)"),
        ("erfinv(x)", "x -> 0", 2, "sqrt(pi)*(x/2 + pi*x**3/24) | x**5"),
        ("erfinv(1 - exp(-x))", "x -> oo", 3, "sqrt(x) - log(pi*x)/(4*sqrt(x)) | log(x)**2/x**(3/2)"),
        ("zeta(x)", "x -> 1", 2, "1/(x - 1) + EulerGamma | x - 1"),
        ("zeta(1 + x, a)", "x -> 0", 2, "1/x - digamma(a) | x"),
        ("zeta(x)", "x -> 0", 2, "-1/2 - x*log(2*pi)/2 | x**2"),
    ],
)
def test_expand(formula, place, terms, expected):
    assert same(derive.expand(formula, place, terms=terms), expected)


def test_a_variable_that_tends_to_a_negative_point_is_not_taken_for_positive():
    assert not derive.expand("erfinv(x)", "x -> -1", terms=2).has(sp.I)


@pytest.mark.parametrize("formula", ["elliptic_k(x)", "erfinv(x)"])
def test_the_side_on_which_a_function_is_real_is_taken_unless_another_is_named(formula):
    assert derive.expand(formula, "x -> 1", terms=1) == derive.expand(formula, "x -> 1-", terms=1)
    with pytest.raises(Undecided, match="other side"):
        derive.expand(formula, "x -> 1+")


def test_expand_goes_to_any_order():
    last = derive.expand("gamma(n + 1)/(sqrt(2*pi*n)*n**n*exp(-n))", "n -> oo", terms=8).args[7]
    assert last == sp.Rational(-534703531, 902961561600) / n**7


def test_expand_takes_results_that_hold_implicit_roots():
    trapped = derive.expand(derive.catalog["trap_decay_rate"], "W -> 0", terms=2)
    assert str(trapped) == "W - W**2/12 + O(W**3)"
    assert len(derive.expand(derive.catalog["trap_diffusivity"], "W -> oo", terms=3).args) == 4
    assert len(derive.expand(derive.catalog["reset_boundary"], "v -> 0", terms=3).args) == 4


def test_an_expansion_is_ordinary_sympy():
    expansion = derive.expand("1/(1 + x)", "x", 0, terms=2)
    assert expansion.removeO().subs("x", 3) == -2
    assert pickle.loads(pickle.dumps(expansion)) == expansion == 1 - x + sp.O(x**2)
    own = sp.Symbol("y", positive=True)
    assert derive.expand(sp.exp(own), own, 0).free_symbols == {own}


@pytest.mark.parametrize(
    ("function", "at", "expected"),
    [
        ("1/sqrt(1 - s)", 1, "(1 - 1/(8*n))/sqrt(pi*n) | n**(-5/2)"),
        ("(1 - sqrt(1 - 4*s))/(2*s)", "1/4", "4**n*(1 - 9/(8*n))/sqrt(pi*n**3) | 4**n/n**(7/2)"),
        ("log(1/(1 - s))/sqrt(1 - s)", 1, "(log(n) + EulerGamma + log(4))/sqrt(pi*n) | log(n)/n**(3/2)"),
        ("s/((1 - s)*log(1/(1 - s)))", 1, "1/log(n) - EulerGamma/log(n)**2 | log(n)**-3"),
        ("polylog(1/2, s)/(1 - s)", 1, "2*sqrt(n) + zeta(1/2) | 1/sqrt(n)"),
    ],
)
def test_singularity_analysis(function, at, expected):
    assert same(derive.singularity_analysis(function, "s", at=at), expected)


def test_laplaces_method_rederives_the_mean_depth_in_a_disc():
    found = derive.laplace_method("Integral(exp(-2*t*y - 1/y)/y**2, (y, 0, oo))", "t")
    amplitude = derive.catalog["disc_amplitude"]()
    assert float(found.removeO().subs(t, 7)) * amplitude == pytest.approx(
        derive.catalog["disc_mean_depth"](7)
    )


def test_laplaces_method_at_an_end_and_at_two_peaks():
    at_end = derive.laplace_method("Integral(exp(-t*y)/(1 + y), (y, 0, 1))", "t", terms=2)
    assert same(at_end, "1/t - 1/t**2 | t**-3")
    twice = derive.laplace_method("Integral(exp(-t*(y**2 - 1)**2), (y, -oo, oo))", "t")
    assert same(twice, "sqrt(pi/t) | t**(-3/2)")


def test_a_wrong_rule_is_caught_by_the_numbers(monkeypatch):
    right = FUNCTIONS["erfc"].near[sp.oo]

    def wrong(count, z):
        value, error = right(count, z)
        return value * (1 + sp.Rational(1, 100) / z**2), error

    monkeypatch.setitem(FUNCTIONS["erfc"].near, sp.oo, wrong)
    with pytest.raises(Undecided, match="withheld"):
        derive.expand("erfc(x)", "x -> oo", terms=2)
    derivatives = transfer._derivatives
    monkeypatch.setattr(
        transfer, "_derivatives", lambda j, *rest: [d * 1.01**j for d in derivatives(j, *rest)]
    )
    with pytest.raises(Undecided, match="withheld"):
        derive.singularity_analysis("1/sqrt(1 - s)", "s")


def test_extrapolation_shows_a_missing_correction_in_its_error():
    sizes = [10 * 3**j for j in range(9)]
    values = [2 + size**-0.5 + 3 / size for size in sizes]
    right, short = (derive.extrapolate(sizes, values, [exponent]) for exponent in ("1/2", 1))
    assert abs(right.value - 2) <= right.error < 1e-12
    assert 1e-4 < abs(short.value - 2) <= short.error


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: derive.expand("exp(x)", "y -> 0"), "no symbol 'y'"),
        (lambda: derive.expand("exp(x)", "x"), "say where"),
        (lambda: derive.expand("exp(x)", "x -> 0", terms=0), "terms must be"),
        (lambda: derive.laplace_method("exp(-t)", "t"), "takes an integral"),
        (lambda: derive.extrapolate([1, 2], [1, 2], [1]), "at least five"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
