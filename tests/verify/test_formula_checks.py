"""Each kind of check that sets formulas against formulas confirms a right one and refutes a wrong one."""

from dataclasses import replace

import pytest

from verify.checks.effort import EFFORTS

POSITIVE, WHOLE = 'x: "(0, oo)"', 'n: "integer [0, oo)"'


@pytest.mark.parametrize(
    ("right", "wrong", "symbols", "entry"),
    [
        ("sin(2*x)", "sin(2*x) + 1e-25", POSITIVE, "equals: 2*sin(x)*cos(x)"),
        ("x*exp(-x**2/2)", "x*exp(-x**2)", POSITIVE, "integral: x, equals: 1"),
        ("1/(1 + x)**2", "1/(1 + x)", POSITIVE, "integral: x, equals: 1"),
        ("1/(1 + x)", "1/(1 + x)**2", POSITIVE, "integral: x, equals: oo"),
        ("sin(x)/x", "sin(x)*pi/2", POSITIVE, "integral: x, equals: pi/2"),
        ("sin(x**2)", "sin(x**3)", POSITIVE, "integral: x, equals: sqrt(pi/8)"),
        ("2**-n/2", "2**n", WHOLE, "sum: n, equals: 1"),
        ("sin(x)/x", "sin(2*x)/x", POSITIVE, "limit: x -> 0, equals: 1"),
        ("sqrt(x**2)", "x", "x: real", "equals: abs(x)"),
        ("n", "Max(n, 1)", WHOLE, "equals: n"),
        ("1/(1 + x)", "1/(0.999 + x)", POSITIVE, "holds: f(x) < 1"),
        ("(-1)**n/(n + 1)/log(2)", "(-1)**n", WHOLE, "sum: n, equals: 1"),
        ("erf(x) + erfc(x)", "erf(x)", POSITIVE, "at: {x: 12}, equals: 1"),
        ("pi", "22/7", "", "about: 3.1416"),
        ("pi", "3.1414", "", "about: 3.1415"),
        ("x", "x + Heaviside(1 - x)", "x: real", "within: {x: '[2, 3]'}, of: f(x) + f(-x), equals: 0"),
    ],
)
def test_identities(check, right, wrong, symbols, entry):
    assert check(right, symbols, entry).verdict == "confirmed"
    assert check(wrong, symbols, entry).verdict == "refuted"


def test_sympy_confirms_and_refutes(check, monkeypatch):
    monkeypatch.setitem(EFFORTS, "quick", replace(EFFORTS["quick"], symbolic_calls=10**7))
    right, wrong = (
        check(formula, POSITIVE, "equals: x**2 + 2*x + 1") for formula in ("(x + 1)**2", "(x - 1)**2")
    )
    assert (right.kind, right.verdict, wrong.kind, wrong.verdict) == (
        "symbolic",
        "confirmed",
        "symbolic",
        "refuted",
    )
    assert "the difference is -4*x" in wrong.weakest.detail


def test_numbers_decide_where_sympy_errs(check):
    # sympy gives 0 for this integral.
    arguments = "sqrt(1 - x)*log(1 - x)", 'x: "(0, 1)"'
    right, wrong = (check(*arguments, f"integral: x, equals: {value}") for value in ("-4/9", "0"))
    assert (right.verdict, wrong.verdict, wrong.kind) == ("confirmed", "refuted", "numeric")


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("behaves: 1/sqrt(pi*n)", "confirmed"),
        ("behaves: 1.000001/sqrt(pi*n)", "refuted"),
        ("behaves: 1/(sqrt(pi)*n**0.501)", "refuted"),
        ("behaves: log(n)/sqrt(pi*n)", "refuted"),
        ("behaves: 1/sqrt(pi*n) - 1/(8*sqrt(pi)*n**1.5)", "confirmed"),
        ("behaves: 1/sqrt(pi*n) - 1/(7*sqrt(pi)*n**1.5)", "refuted"),
        ("behaves: (1 - 1/(8*n))/sqrt(pi*n)", "confirmed"),
        ("behaves: (1 - 1/(7*n))/sqrt(pi*n)", "inconclusive"),
        ("behaves: 1/sqrt(pi*(n + 1/4))", "confirmed"),
        ("behaves: 1/sqrt(pi*(n + 1/3))", "inconclusive"),
        ("behaves: 1/sqrt(pi*(n + 1/3)), error: n**-1.5", "confirmed"),
        ("behaves: exp(-1/(8*n))/sqrt(pi*n)", "confirmed"),
        ("behaves: exp(-1/(9*n))/sqrt(pi*n)", "inconclusive"),
        ("behaves: 1/sqrt(pi*n), error: n**-1.5", "confirmed"),
        ("behaves: 1/sqrt(pi*n), error: n**-2", "refuted"),
        ("behaves: 0", "inconclusive"),
    ],
)
def test_asymptotics(check, claim, verdict):
    assert check("binomial(2*n, n)/4**n", WHOLE, f"as: n -> oo, {claim}", "asymptotics").verdict == verdict


@pytest.mark.parametrize(
    ("formula", "symbols", "entry"),
    [
        ("sin(x)", POSITIVE, "limit: x -> oo, equals: 0"),
        ("sin(x)", POSITIVE, "integral: x, equals: oo"),
    ],
)
def test_what_cannot_be_computed_is_neither_passed_nor_failed(check, formula, symbols, entry):
    assert check(formula, symbols, entry).verdict == "inconclusive"


def test_a_refuted_asymptote_comes_with_the_right_terms(check):
    outcome = check("sqrt(1 + x)", "x: '(0, oo)'", "as: x -> 0, behaves: 1 + x/3", "asymptotics")
    assert outcome.verdict == "refuted"
    assert "it expands as 1 + x/2 + O(x**2)" in outcome.weakest.detail


SMALL = 'x: "(1, oo)", a: "(0, 1)"'


@pytest.mark.parametrize(
    ("formula", "symbols", "entry", "verdict"),
    [
        ("x**-a", SMALL, "limit: x -> oo, equals: 0", "confirmed"),
        ("x**a", SMALL, "limit: x -> oo, equals: oo", "confirmed"),
        ("x**a/(1 + x**a)", SMALL, "limit: x -> oo, equals: 1", "confirmed"),
        ("x**(-1/500)", POSITIVE, "limit: x -> oo, equals: -oo", "refuted"),
        ("log(x)**10/x**(1/100)", POSITIVE, "limit: x -> oo, equals: oo", "refuted"),
        ("(log(x) + 5)**2*x**-1e-6", POSITIVE, "limit: x -> oo, equals: oo", "inconclusive"),
        ("x**-1e-30", POSITIVE, "limit: x -> oo, equals: 1", "inconclusive"),
        ("cos(2*pi*n/3)", WHOLE, "limit: n -> oo, equals: -1/2", "inconclusive"),
        ("cos(2*pi*log(x)/log(2))", POSITIVE, "limit: x -> oo, equals: 1", "inconclusive"),
        ("x - floor(x)", POSITIVE, "limit: x -> oo, equals: 0", "inconclusive"),
        ("log(x)/(1 + 1e-60*log(x))", 'x: "(1, oo)"', "limit: x -> oo, equals: oo", "inconclusive"),
        ("log(x)**3/x**1.0001", 'x: "(1, oo)"', "integral: x, equals: 6e16", "confirmed"),
        ("log(x)", POSITIVE, "holds: f(x) < 10", "refuted"),
        ("1.01**n", WHOLE, "holds: f(n) < 1e6*(n + 1)**3", "refuted"),
        ("Min(x, 1e5)", POSITIVE, "equals: x", "refuted"),
        ("exp(x) + 1", POSITIVE, "holds: f(x) > 1", "confirmed"),
    ],
)
def test_what_shows_only_far_out(check, formula, symbols, entry, verdict):
    assert check(formula, symbols, entry).verdict == verdict


@pytest.mark.parametrize(
    ("formula", "domain", "mass"),
    [
        ("exp(-x**2) + exp(-(x - 1000)**2)", "real", "2*sqrt(pi)"),
        ("exp(-x) + exp(-(x - 1e6)**2)", "(0, oo)", "1 + sqrt(pi)"),
        ("exp(-x) + x**10000*exp(-x)/factorial(10000)", "(0, oo)", "2"),
        ("exp(-x) + exp(x - 1e5)", "(0, 1e5)", "2 - 2*exp(-1e5)"),
        ("1e20*exp(-1e40*x**2) + exp(-(x - 50)**2)", "real", "2*sqrt(pi)"),
    ],
)
def test_no_mass_is_lost_beyond_an_empty_stretch(check, formula, domain, mass):
    assert check(formula, f'x: "{domain}"', f"integral: x, equals: {mass}").verdict == "confirmed"


@pytest.mark.parametrize(
    ("formula", "claim", "verdict"),
    [
        ("harmonic(x)", "log(x*exp(EulerGamma))", "confirmed"),
        ("harmonic(x)", "log(7*x)", "inconclusive"),
        ("Si(x)", "pi/2 - cos(x)/x", "confirmed"),
        ("Si(x)", "pi/2 - 2*cos(x)/x", "refuted"),
        ("1 + 1/(x*sin(x))", "1", "inconclusive"),
    ],
)
def test_logarithms_and_waves_in_an_asymptote(check, formula, claim, verdict):
    assert check(formula, POSITIVE, f"as: x -> oo, behaves: {claim}", "asymptotics").verdict == verdict


@pytest.mark.parametrize(
    ("formula", "entry", "verdict"),
    [
        ("1/x", "limit: x -> 0, equals: oo", "inconclusive"),
        ("1/x", "limit: x -> 0+, equals: oo", "confirmed"),
        ("1/x", "limit: x -> 0-, equals: oo", "refuted"),
        ("1/x**2", "limit: x -> 0, equals: oo", "confirmed"),
        ("exp(1/x)", "limit: x -> 0, equals: oo", "inconclusive"),
        ("limit(abs(y)/y, y, 0)", "equals: 1", "inconclusive"),
        ('limit(abs(y)/y, y, 0, "-")', "equals: -1", "confirmed"),
    ],
)
def test_a_limit_has_two_sides(check, formula, entry, verdict):
    assert check(formula, "x: real", entry).verdict == verdict
