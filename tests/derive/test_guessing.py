"""Closed forms guessed from digits and from first terms, and the refusals that keep them honest."""

from random import Random

import pytest
import sympy as sp

import derive
from derive.errors import InputError, Undecided


@pytest.mark.parametrize(
    "form",
    ["-zeta(1/2)/sqrt(2*pi)", "4*log(2) - 8/pi", "pi/(pi + 2)", "exp(-pi)", "(3 + sqrt(13))/2", "-22/7"],
)
def test_a_form_is_found_from_a_double(form):
    truth = sp.sympify(form)
    found = derive.guess(float(truth))
    assert abs((found.formula - truth).evalf(50, chop=True)) == 0
    assert 3 <= found.spare_digits < 15
    assert repr(found).startswith(f"guess: {found.formula}  (not proved;")


def test_only_the_digits_that_are_known_count():
    for few in (lambda: derive.guess(1.6449), lambda: derive.guess(1.6449340668482264, error=1e-4)):
        with pytest.raises(Undecided, match="more digits"):
            few()
    short, long = derive.guess("1.64493406"), derive.guess("1.644934066848")
    assert short.formula == long.formula == sp.pi**2 / 6
    assert long.spare_digits - short.spare_digits == pytest.approx(4, abs=1e-3)
    assert derive.guess(derive.inverse_laplace("1/sqrt(s)", "s", 1)).formula == 1 / sp.sqrt(sp.pi)


@pytest.mark.parametrize(
    ("term", "count"),
    [
        (lambda n: n**3 - 2, 8),
        (sp.catalan, 7),
        (sp.fibonacci, 9),
        (lambda n: sp.binomial(2 * n, n) / 4**n, 7),
        (lambda n: sp.binomial(3 * n, n) / (2 * n + 1), 10),
        (lambda n: sp.binomial(n, n // 2) * (1 - n % 2), 12),
        (sp.harmonic, 9),
        (lambda n: sp.factorial(n) * (n**2 + 1), 12),
    ],
)
def test_a_guessed_formula_gives_later_terms(term, count):
    found = derive.guess([term(n) for n in range(1, count + 1)], start=1)
    assert found.spare_terms >= 2
    for n in (30, 31):
        assert float(found.formula.subs("n", n).doit().evalf(30)) == pytest.approx(float(term(n)), rel=1e-14)


def test_a_recurrence_that_is_not_solved_is_shown():
    found = derive.guess([1, 1, 2, 4, 9, 21, 51, 127, 323, 835, 2188])
    a = sp.Function("a")
    assert found.formula.rhs.subs("n", 9).subs({a(9): 835, a(10): 2188}) == 5798


def test_random_input_is_declined():
    random = Random(1)
    data = [f"{random.uniform(0.1, 10):.{digits}f}" for digits in (4, 8, 12, 20)]
    data += [[random.randrange(100) for _ in range(length)] for length in range(16)]
    for each in (*data, [1, 2, 4, 8, 16, 31], [2, 3, 5, 7, 11, 13, 17, 19, 23]):
        with pytest.raises(Undecided, match="no guess"):
            derive.guess(each)


@pytest.mark.parametrize(
    ("data", "cause"),
    [("pi", "decimal digits"), (float("nan"), "finite"), ([1, 0.7071067811865476], "term 2")],
)
def test_bad_input(data, cause):
    with pytest.raises(InputError, match=cause):
        derive.guess(data)
