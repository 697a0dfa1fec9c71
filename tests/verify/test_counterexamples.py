"""What holds at a check's own points may fail between them, and sides that look equal need not be."""

import pytest

POSITIVE, REAL, WHOLE = 'x: "(0, oo)"', "x: real", 'n: "integer [0, oo)"'
PLANE = 'x: "(0, oo)", y: "(0, oo)"'


@pytest.mark.parametrize(
    ("formula", "symbols", "true", "false"),
    [
        ("log(x)", POSITIVE, "f(x) < x**0.37", "f(x) < x**0.36"),
        ("sin(x)/x", POSITIVE, "f(x) > -0.21724", "f(x) > -0.21723"),
        ("gamma(x)", POSITIVE, "f(x) > 0.8856", "f(x) > 0.88561"),
        ("(x - 77)**2", POSITIVE, "f(x) >= 0", "f(x) > 0"),
        ("abs(x**2 - 2)", POSITIVE, "f(x) >= 0", "f(x) > 0"),
        ("1 - x + (y - 2)**2", 'x: "(0, 1)", y: "(0, 3)"', "f(x, y) > 0", "f(x, y) > 1e-5"),
        ("abs(n - 13)", 'n: "integer [0, 20]"', "f(n) >= 0", "f(n) >= 1"),
        ("(x - 4)**2 + (y - 15)**2 + 1", PLANE, "f(x, y) > 0.99", "f(x, y) > 1.01"),
        ("exp(x)", REAL, "f(x) >= 1 + x", "f(x) > 1 + x"),
        ("sin(x)**2 + cos(x)**2", 'x: "[1, 2]"', "f(x) <= 1", "f(x) < 1"),
        ("erf(x)", 'x: "(100, oo)"', "f(x) < 1", "f(x) >= 1"),
        ("tanh(x)", REAL, "-1 < f(x) < 1", "-1 < f(x) < 1 - 1e-400"),
        ("erfc(x)*sqrt(pi)", POSITIVE, "f(x) < exp(-x**2)/x", "f(x) < exp(-x**2)/(x + 1e-20)"),
    ],
)
def test_inequalities(check, formula, symbols, true, false):
    assert check(formula, symbols, f'holds: "{true}"').verdict == "confirmed"
    assert check(formula, symbols, f'holds: "{false}"').verdict == "refuted"


@pytest.mark.parametrize(
    ("formula", "condition"),
    [
        ("sin(x)", "f(x) < 1"),
        ("abs(sin(x)/x)", "f(x) > 0"),
        ("abs(log(x) - 1/3)", "f(x) > 0"),
        ("x*exp(-x/pi)", "f(x) < pi/E"),
        ("log(1 + exp(x))", "f(x) > x"),
    ],
)
def test_a_strict_inequality_is_left_open_where_the_sides_seem_to_meet(check, formula, condition):
    assert check(formula, POSITIVE, f"holds: {condition}").verdict == "inconclusive"


@pytest.mark.parametrize(
    ("formula", "symbols", "other"),
    [
        ("Max(0, 1 - abs(x - 500))", POSITIVE, "0"),
        ("sign(x - pi)**2", POSITIVE, "1"),
        ("floor(log(n)/log(2)) + 1", 'n: "integer [300, oo)"', "ceiling(log(n)/log(2))"),
        ("KroneckerDelta(n, 900)", WHOLE, "0"),
        ("Sum(binomial(n, m), (m, 0, 15))", WHOLE, "2**n"),
        ("Sum((x/20)**m, (m, 0, oo))", POSITIVE, "1/(1 - x/20)"),
    ],
)
def test_identities_that_fail_on_a_part_of_the_domain(check, formula, symbols, other):
    assert check(formula, symbols, f"equals: {other}").verdict == "refuted"


def test_every_row_is_searched_and_the_point_is_named(check):
    outcome = check("gamma(x) + y", PLANE, 'at: {y: [1, 0.01]}, holds: "f(x, y) > 0.9"')
    assert outcome.verdict == "refuted"
    assert outcome.weakest.where.startswith("x = 1.")
    assert outcome.weakest.where.endswith("y = 1/100")
