"""From a Laplace transform to long and short times, and from a generating function to its coefficients."""

import pytest
import sympy as sp
from mpmath import mp

import derive
from derive.asymptotics import darboux, tauberian
from derive.errors import InputError, Undecided


@pytest.mark.parametrize(
    ("transform", "limit", "terms", "expected"),
    [
        ("1/cosh(sqrt(s))", "oo", 2, "pi*exp(-pi**2*t/4) - 3*pi*exp(-9*pi**2*t/4)"),
        ("1/cosh(sqrt(s))", "0", 2, "(exp(-1/(4*t)) - 3*exp(-9/(4*t)))/sqrt(pi*t**3)"),
        ("cosh(x*sqrt(s))/cosh(a*sqrt(s))", "oo", 1, "pi/a**2*cos(pi*x/(2*a))*exp(-pi**2*t/(4*a**2))"),
        ("1/((s + 1)**3*(s**2 + 2*s + 5))", "oo", 2, "exp(-t)*(t**2/8 + (cos(2*t) - 1)/16)"),
        ("1/((s + a)**2 + x**2)", "oo", 2, "exp(-a*t)*sin(x*t)/x"),
        ("1/sqrt(s**2 + 1)", "oo", 1, "sqrt(2/(pi*t))*cos(t - pi/4)"),
        ("(1 - exp(-x*sqrt(s)))/s", "oo", 2, "x/sqrt(pi*t)*(1 - x**2/(12*t))"),
        ("exp(-x*sqrt(s))/s", "0", 2, "2*sqrt(t/pi)/x*exp(-x**2/(4*t))*(1 - 2*t/x**2)"),
        ("log(s)/s", "oo", 2, "-log(t) - EulerGamma"),
        ("log(s)**2/s", "0", 3, "(log(t) + EulerGamma)**2 - pi**2/6"),
        ("1/(s + sqrt(s))", "0", 3, "1 - 2*sqrt(t/pi) + t"),
        ("exp(-s**(1/3))", "0", 1, "exp(-2/sqrt(27*t))/(2*sqrt(pi)*3**(1/4)*t**(5/4))"),
        ("1/(s + exp(-s))", "oo", 1, "2*re(exp(LambertW(-1)*t)/(1 + LambertW(-1)))"),
    ],
)
def test_long_and_short_times(transform, limit, terms, expected):
    found = derive.inverse_laplace(transform, "s", f"t -> {limit}", terms=terms).removeO()
    for t in (sp.Rational(1, 3), sp.Rational(7, 5)):
        point = {"t": t, "x": sp.Rational(2, 7), "a": sp.Rational(9, 8)}
        assert float(found.subs(point)) == pytest.approx(float(sp.sympify(expected).subs(point)), rel=1e-13)


def test_the_survival_under_resetting_decays_at_an_implicit_rate():
    transform = "(1 - exp(-sqrt(s + r)))/(s + r*exp(-sqrt(s + r)))"
    found = derive.inverse_laplace(transform, "s", "t -> oo", terms=1)
    value = derive.inverse_laplace(transform, "s", 30, r=2).value
    assert float(found.removeO().subs({"r": 2, "t": 30})) == pytest.approx(value, rel=1e-10)
    assert str(found.getO().expr) == "exp(-r*t)/t**(3/2)"


def test_values_at_times_and_sympy_symbols():
    s, a = sp.symbols("s a")
    for t, found in zip(
        (1, 2), derive.inverse_laplace(1 / sp.sqrt(s**2 + a**2), s, [1, 2], a=3), strict=True
    ):
        assert abs(found.value - mp.j0(3 * t)) <= found.error + 1e-16 < 1e-13
    assert derive.inverse_laplace(1 / (s + a), s, sp.oo) == sp.exp(-a * sp.Symbol("t"))


@pytest.mark.parametrize(
    ("transform", "time", "kind", "reason"),
    [
        ("1/((s + a)*(s + b))", "t -> oo", Undecided, "depends on a, b"),
        ("1/((s + a/1000)*cosh(sqrt(s)))", "t -> oo", Undecided, "depends on a"),
        ("1/(s**2 + a*s + 1)", "t -> oo", Undecided, "depend on the sign"),
        ("s**(a - 1)/(s**a + 1)", "t -> oo", Undecided, "depends on a"),
        ("tanh(s/2)/s", "t -> oo", Undecided, "periodic"),
        ("exp(-1/s)/s", "t -> oo", Undecided, "essential"),
        ("(1 - exp(-s))/s", "t -> oo", Undecided, "no singularity"),
        ("exp(s)/s", "t -> 0", Undecided, "no Laplace transform"),
        ("1/s", "t -> 1", InputError, "oo, or to 0"),
        ("1/s", "t", InputError, "give a time"),
        ("1/(s + t)", "t -> oo", InputError, "name the time"),
    ],
)
def test_what_cannot_be_inverted_says_why(transform, time, kind, reason):
    with pytest.raises(kind, match=reason):
        derive.inverse_laplace(transform, "s", time)


def test_wrong_terms_and_missed_singularities_are_caught_by_the_numbers(monkeypatch):
    descent, groups = tauberian._steepest_descent, darboux.Transform.groups
    monkeypatch.setattr(tauberian, "_steepest_descent", lambda *a: descent(*a) * sp.Rational(1001, 1000))
    monkeypatch.setattr(darboux.Transform, "groups", lambda *a: groups(*a)[:1] + groups(*a)[2:])
    for limit in ("t -> 0", "t -> oo"):
        with pytest.raises(Undecided, match="withheld"):
            derive.inverse_laplace("1/cosh(sqrt(s))", "s", limit)
    monkeypatch.setattr(darboux.Transform, "groups", lambda *a: [group[:1] for group in groups(*a)])
    for function in ("1/(1 - z**3)", "1/((1 - z)*sqrt(1 + z**2))"):
        with pytest.raises(Undecided, match=r"withheld|another singularity"):
            derive.singularity_analysis(function, "z")


def _central(n):
    return sp.binomial(n, n // 2) / 2**n * (1 - n % 2)


@pytest.mark.parametrize(
    ("function", "coefficient"),
    [
        ("1/sqrt(1 - z**2)", _central),
        ("1/sqrt(1 + z**2)", lambda n: (-1) ** (n // 2) * _central(n)),
        ("1/((1 - z)*sqrt(1 - z**2))", lambda n: sum(map(_central, range(n + 1)))),
        ("1/sqrt(1 - z) + 1e-9/(1 + z)", lambda n: _central(2 * n) + sp.Rational((-1) ** n, 10**9)),
        ("(1 - sqrt(1 - 4*z))/(2*z)", sp.catalan),
        ("tan(z)", lambda n: sp.andre(n) / sp.factorial(n) * (n % 2)),
    ],
)
def test_coefficients_lie_within_the_error_term(function, coefficient):
    found = derive.singularity_analysis(function, "z")
    for n in range(200, 204):
        assert (
            abs(((found.removeO().subs("n", n) - coefficient(n)) / found.getO().expr.subs("n", n)).n(20)) < 2
        )


@pytest.mark.parametrize(
    ("function", "terms"),
    [("1/(1 - z**3)", [1, 0, 0, 1, 0, 0]), ("z/(1 - z - z**2)", [0, 1, 1, 2, 3, 5])],
)
def test_a_rational_function_has_exact_coefficients(function, terms):
    found = derive.singularity_analysis(function, "z")
    assert [sp.simplify(found.subs("n", n)) for n in range(6)] == terms


def test_a_wrong_place_is_corrected():
    with pytest.raises(Undecided, match="another singularity that is nearer; give at='1/2'"):
        derive.singularity_analysis("1/((1 - s)*(1 - 2*s))", "s")
    with pytest.raises(Undecided, match="its nearest singularity is 1/4"):
        derive.singularity_analysis("1/sqrt(1 - 4*s)", "s", at="1/2")
    with pytest.raises(InputError, match="no Taylor coefficients"):
        derive.singularity_analysis("1/(s*(1 - s))", "s")
