"""The one table of functions: conventions, refusals, and that every entry serves every use."""

import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from shutil import copytree, ignore_patterns

import numpy as np
import pytest
import sympy as sp

from derive.claims.reader import read_claims
from derive.errors import InputError, OutOfReach, Singular, Undecided
from derive.evaluation.arrays import apply, translate
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.coercion import read_formula
from derive.language.display import drawn, latex
from derive.language.functions import FUNCTIONS, TABLE
from derive.language.parser import RESERVED, Names, parse
from derive.laws.families import FAMILIES
from derive.numerics import balls, work
from verify.execution.messages import encode
from verify.reports.html.latex import as_latex
from verify.reports.html.typesetting import typeset

ROOT = Path(__file__).parents[2]


def value(text, **point):
    """The formula's value. It is built with symbols first, so that sympy cannot work the numbers out."""
    symbols = {sp.Symbol(name, real=True): parse(str(x)) for name, x in point.items()}
    return evaluate(parse(text, Names().adding(*symbols)), symbols)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("zeta(2, -1051/7)", 52.420119),
        ("zeta(2, -301/2)", 9.8629819),
        ("polygamma(3/2, 1)", 0.56288963),
        ("stieltjes(1)", -0.072815845),
        ("zeta(2, 1, 1)", -0.93754825),
        ("hyper([1/3, 4/3], [1/7], -30)", -0.38086904),
        ("hyp2f1(1, 1, 2, -10**6)", 1.3815512e-5),
        ("hyper([1/2, 1/3, 1/4], [2/3, 3/4], 1)", 1.3288013),
        ("hyper([1, 1, 1], [2, 2], 1)", 1.6449341),
        ("hyper([1], [3/2, 2], -10**12)*10**12", np.sin(1e6) ** 2),
        ("hyper([], [1/2], -10**20/4)", np.cos(1e10)),
        ("Abs(I + loggamma(-1/2))", abs(complex(np.log(2 * np.pi**0.5), 1 - np.pi))),
        ("im(conjugate(loggamma(-1/2)))", np.pi),
    ],
)
def test_values_that_a_library_gets_wrong_or_needs_help_with(text, truth):
    assert float(to_number(value(text), 53)) == pytest.approx(truth, rel=1e-7)


def test_gauss_function_whose_irrational_parameters_differ_by_an_integer():
    """F(a, a + 1; 2a + 1; z) has no simple form, but F(a, a + 1; a + 1; z) = (1 - z)**-a does."""
    found = value("hyper([a, a + 1], [b], -30)", a="sqrt(2)", b="1 + sqrt(2)")
    assert float(to_number(found, 53)) == pytest.approx(31 ** -(2**0.5), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "point", "truth"),
    [
        ("hyper([-5, 6], [1], 1/2)", {}, 0),
        ("hyper([-n, 1], [-n], 1/2)", {"n": 2}, Fraction(7, 4)),
        ("diff(hyper([-n, 1], [-n], x), x)", {"n": 2, "x": "1/2"}, 2),
        ("hyper([-2, 1, 1], [], x)", {"x": 1}, 3),
        ("bernoulli(1)", {}, Fraction(-1, 2)),
        ("chebyshevu(n, 1/3)", {"n": -3}, Fraction(-2, 3)),
        ("binomial(n, n)", {"n": -1}, 0),
        ("binomial(n, 3)", {"n": -2}, -4),
        ("factorial2(n)", {"n": -5}, Fraction(1, 3)),
        ("Mod(2*Mod(x, 3), 3)", {"x": 2}, 1),
        ("diff(gegenbauer(n, -1/2, x), x)", {"n": 0, "x": "1/3"}, 0),
        *(
            (f"1/{call}", {"n": -1}, 0)
            for call in ("factorial(n)", "gamma(n)**2", "harmonic(n)", "digamma(n)")
        ),
        *((f"1/{call}", {"n": -2}, 0) for call in ("factorial2(n)", "binomial(n, 1/3)", "beta(n, 1/3)")),
        ("1/rf(3, n) + 1/ff(-2, n) + 1/catalan(n/2) + 1/zeta(n + 4)", {"n": -3}, 0),
    ],
)
def test_exact_values_and_conventions(text, point, truth):
    assert value(text, **point) == truth


def test_a_pole_in_a_denominator_gives_zero_on_arrays():
    n = sp.Symbol("n")
    found = apply(translate(1 / sp.factorial(n), [n]), n=np.array([-2.0, -1.0, 3.0]))
    assert found == pytest.approx([0, 0, 1 / 6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("LambertW(1, 1/2)", "branch of LambertW must be an integer"),
        ("bernoulli(1/2)", "must be an integer from 0 on"),
        ("stirling2(5/2, 1)", "must be an integer"),
        ("hyper([1, 1], [], -1/100)", "2F0 diverges"),
        ("erfinv(3/2)", "between -1 and 1"),
        ("jtheta(3, 0, 2)", "< 1"),
        ("elliptic_pi(2, 1/2)", "pole inside"),
        ("mittag_leffler(1/2, 1, I)", "real number"),
    ],
)
def test_an_argument_outside_the_domain_is_refused(text, message):
    with pytest.raises(Undecided, match=message) as refusal:
        value(text)
    assert not isinstance(refusal.value, OutOfReach)


@pytest.mark.parametrize(
    "text",
    ["polylog(1/2, 1)", "lowergamma(-1/2, 0)", "zeta(2, -3)", "hyper([1], [-2], 1)", "hyp2f1(1, 1, 2, 1)"],
)
def test_a_pole_is_singular(text):
    with pytest.raises(Singular):
        value(text)


@pytest.mark.parametrize(
    "text",
    [
        "zeta(1/2 + 10**60*I)",
        "zeta(3/2, 1/3 - 10**60)",
        "polygamma(10**60, 1/3)",
        "stieltjes(10**60)",
        "hyper([-10**60], [1], 1)",
        "besselj(10**60, 10**60)",
        "bell(10**60)",
    ],
)
def test_a_huge_argument_is_out_of_reach_and_no_pole(text):
    with pytest.raises(OutOfReach), work.budget(10**6):
        value(text)


def test_an_unevaluated_call_reaches_a_worker_unevaluated():
    call = parse("rf(x, 10**9)", Names().adding(sp.Symbol("x")))
    assert pickle.loads(encode(call)[8:]) == call


@pytest.mark.parametrize(
    "equation",
    [
        "x*diff(F, x, 2) + (b - x)*diff(F, x) - a*F : hyperu(a, b, x)",
        "diff(F, x, 2) + (a/x - 1/4 + (1/4 - b**2)/x**2)*F : whitw(a, b, x) + whitm(a, b, x)",
        "diff(F, x, 2) - (x**2/4 + a)*F : pcfu(a, x) + pcfv(a, x)",
        "(1 - x**2)*diff(F, x, 2) - (2*b + 1)*x*diff(F, x) + a*(a + 2*b)*F : gegenbauer(a, b, x)",
        "diff((1 - x**2)*diff(F, x), x) + (a*(a + 1) - b**2/(1 - x**2))*F : legenp(a, b, x)+legenq(a, b, x)",
        "diff(F, x, 2) + 4*b*diff(F, b) : jtheta(1, x, b)",
    ],
)
def test_a_function_solves_its_differential_equation_and_no_other(equation):
    operator, solution = equation.split(" : ")
    point = {"a": "7/3", "b": "2/7", "x": "3/5"}
    assert balls.is_zero(value(operator.replace("F", f"({solution})"), **point))
    assert not balls.is_zero(value(operator.replace("F", f"(({solution})*x**(1/100))"), **point))


def test_every_function_is_printed_typeset_and_documented():
    manual, calls = (ROOT / "docs/functions.md").read_text(encoding="utf-8"), []
    for known in TABLE:
        assert all(f"`{name}`" in manual or f"`{name}(" in manual for name in known.names.split())
        for count in known.arities[:3]:
            symbols = sp.symbols("a b c d", real=True)[:count]
            calls.append(f"{known.names.split()[0]}({', '.join(map(str, symbols))})")
            assert "#" not in latex(known.call(*symbols) ** 2) + as_latex(calls[-1], frozenset())
            assert drawn("f", known.call(*symbols), "long" * 20)
    assert typeset(frozenset(), *calls).glyphs


def test_sympys_own_classes_are_read_with_their_meaning():
    n = sp.Symbol("n")
    assert evaluate(read_formula(sp.bernoulli(n) + sp.chebyshevt(n, 3)), {n: sp.S.One}) == Fraction(7, 2)


def test_the_users_own_names_hide_new_functions(tmp_path):
    (path := tmp_path / "claims.yaml").write_text(
        """
results:
  - {id: jacobi, symbols: {euler: "(0, oo)"}, formula: 2*euler}
  - {id: bell, formula: "7"}
  - {id: total, symbols: {conjugate: "(0, oo)"}, formula: jacobi(conjugate) + bell + euler(2)}
"""
    )
    assert read_claims(path)["total"](conjugate=5) == 16
    assert as_latex("jacobi(x)", frozenset({"jacobi"})) == r"{\text{jacobi}\left({x}\right)}"
    assert {symbol.name for symbol in read_formula("bell*gcd + lucas(3)").free_symbols} == {"bell", "gcd"}
    with pytest.raises(InputError, match="is a symbol, not a function"):
        parse("euler(2)", Names().adding(sp.Symbol("euler")))
    assert "sin" in RESERVED
    assert FUNCTIONS.keys().isdisjoint(FAMILIES)


def test_one_entry_adds_a_function(tmp_path):
    for package in ("derive", "verify"):
        copytree(ROOT / package, tmp_path / package, ignore=ignore_patterns("__pycache__"))
    table = tmp_path / "derive/language/table/elementary.py"
    entry = "own('sinpi', method('sin_pi'), latex='S(#0)', slope=lambda x: pi * sp.cos(pi * x)),"
    table.write_text(table.read_text(encoding="utf-8").replace("ENTRIES = [", f"ENTRIES = [{entry}"), "utf-8")
    code = """
import numpy as np, sympy as sp
from derive.evaluation.arrays import apply, translate
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.parser import Names, parse
from verify.reports.html.latex import as_latex
call = parse("sinpi(x)", Names().adding(x := sp.Symbol("x")))
print(to_number(evaluate(call, {x: sp.S.One / 4}), 53), apply(translate(call, [x]), x=np.array([0.25]))[0])
print(as_latex("sinpi(1)", frozenset()))
"""
    *values, typed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert [*map(float, values)] == pytest.approx([0.5**0.5] * 2, rel=1e-14)
    assert typed == "{S(1)}"


def test_complex_arguments_fall_back_on_balls_where_scipy_takes_none():
    """The slope of a characteristic function that is written with gamma functions holds such digammas."""
    k, values = sp.Symbol("k", positive=True), np.array([0.5, 1.0, 3.0])
    found = apply(translate(sp.digamma(1 + sp.I * k), [k], complex), k=values)
    assert found.imag == pytest.approx(np.pi / np.tanh(np.pi * values) / 2 - 1 / (2 * values), rel=1e-13)
