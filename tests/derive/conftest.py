"""Fixtures that evaluate a formula, and set its value against a known one."""

from fractions import Fraction

import pytest
import sympy as sp

from derive.evaluation.evaluate import evaluate
from derive.language.parser import Names, parse
from derive.numerics import balls

BITS = 60


def _value_at(formula, place="", bits=BITS):
    """The ball of a formula at a place such as "x=1/2 n=3". The symbol n is an integer, and w is complex."""
    pairs = (pair.split("=") for pair in place.split())
    facts = {"n": {"integer": True}, "w": {}}
    point = {sp.Symbol(name, **facts.get(name, {"real": True})): parse(text) for name, text in pairs}
    return evaluate(parse(formula, Names().adding(*point)), point, bits=bits)


def _assert_encloses(formula, truth, place=""):
    """The ball holds the truth, and is narrow enough to exclude a slip in the fifteenth digit."""
    found, known = _value_at(formula, place), _value_at(truth, place, 3 * BITS)
    with balls.workprec(4 * BITS):
        assert balls.is_zero(balls.subtract(found, known))
        slip = balls.multiply(Fraction(1) if balls.is_zero(known) else known, Fraction(1, 10**15))
        assert not balls.is_zero(balls.subtract(found, balls.add(known, slip)))


@pytest.fixture
def value_at():
    return _value_at


@pytest.fixture
def assert_encloses():
    return _assert_encloses
