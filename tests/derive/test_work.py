"""Budgets count work, so that they end a computation in the same way on every machine."""

import sys

import pytest
import sympy as sp

from derive.errors import LibraryFailed, OutOfWork, Undecided
from derive.evaluation.evaluate import evaluate
from derive.language.parser import parse
from derive.numerics import work
from derive.numerics.symbolic_work import within_calls


def forever():
    while True:
        (lambda: None)()


class SlowToGo:
    def __del__(self):
        forever()


def test_a_stop_inside_a_finaliser_is_silent_and_comes_again(monkeypatch):
    def compute():
        SlowToGo()
        forever()

    printed, tracer = [], sys.gettrace()
    monkeypatch.setattr(sys, "unraisablehook", printed.append)
    with pytest.raises(OutOfWork):
        within_calls(compute, 1000)
    assert (printed, sys.gettrace()) == ([], tracer)


def test_the_count_of_calls_decides():
    def compute():
        return [(lambda: 1)() for _ in range(100)]

    assert within_calls(compute, 110) == [1] * 100
    with pytest.raises(OutOfWork):
        within_calls(compute, 90)


def test_an_error_of_sympy_is_named_and_not_swallowed():
    with pytest.raises(LibraryFailed, match="PolynomialError"):
        within_calls(lambda: sp.Poly(sp.sin(x := sp.Symbol("x")), x), 10**6)


def test_the_same_evaluation_is_the_same_work():
    integral, spent = parse("Integral(exp(-t**3), (t, 0, oo))"), []
    for _ in range(2):
        with work.budget() as ledger:
            evaluate(integral)
        spent.append(ledger.spent)
    assert spent[0] == spent[1] > 100
    with pytest.raises(OutOfWork), work.budget(spent[0] - 1):
        evaluate(integral)


def test_no_inner_handler_can_drop_the_end_of_an_outer_budget():
    def stubborn():
        for _ in range(100):
            try:
                with work.budget(1000):
                    work.spend(10)
            except Undecided:
                continue

    with pytest.raises(OutOfWork), work.budget(50):
        stubborn()


@pytest.mark.parametrize(
    ("text", "rigorous"), [("exp(pi) - sqrt(2)", True), ("Integral(t, (t, 0, 1))", False)]
)
def test_the_ledger_tells_a_bound_from_an_estimate(text, rigorous):
    with work.budget() as ledger:
        evaluate(parse(text))
    assert (not ledger.estimates) == rigorous
