"""Counting numbers and the functions of number theory. They are exact, and most refuse a non-integer."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import acb, arb, fmpz

from derive.numerics import work
from derive.numerics.balls import Value, add, subtract
from derive.special.arb_calls import ONE, Rule, exactly_known, from_arb, integer, is_integer, within_reach

_MAX_EXACT_INDEX = 1 << 15  # of a Fibonacci number; a later one is rounded


def counting(name: str, function: Callable[..., Any], *, least: float = 0, order: float) -> Rule:
    """The rule for a `function` of integers from `least` on, which is quick up to the binary `order`."""

    def rule(*arguments: Value) -> Value:
        numbers = [integer(argument, f"an argument of {name}", least) for argument in arguments]
        for argument in arguments:
            within_reach(argument, order)
        work.spend(min(max(map(abs, numbers)), 1 << 12) // 8)
        return Fraction(int(function(*numbers)))

    return rule


bell = counting("bell", fmpz.bell_number, order=12)
stirling1 = counting("stirling1", fmpz.stirling_s1, order=12)
stirling2 = counting("stirling2", fmpz.stirling_s2, order=12)
partition = counting("partition", lambda n: fmpz(n).partitions_p(), order=26)
# These factor their argument.
totient = counting("totient", lambda n: fmpz(n).euler_phi(), least=1, order=100)
mobius = counting("mobius", lambda n: fmpz(n).moebius_mu(), least=1, order=100)


def _on_integers(name: str, function: Callable[..., int]) -> Rule:
    return lambda *arguments: Fraction(function(*(integer(a, f"an argument of {name}") for a in arguments)))


gcd, lcm = _on_integers("gcd", math.gcd), _on_integers("lcm", math.lcm)


def _binet(n: acb) -> acb:
    growth = (n * ((1 + arb(5).sqrt()) / 2).log()).exp()
    return (growth - n.cos_pi() / growth) / arb(5).sqrt()


def fibonacci(n: Value) -> Value:
    """The Fibonacci number, continued to any n as (φⁿ - cos(πn) φ⁻ⁿ)/√5."""
    if is_integer(n) and abs(index := int(exactly_known(n))) <= _MAX_EXACT_INDEX:
        return Fraction(int(fmpz.fib_ui(abs(index))) * (-1 if index < 0 and index % 2 == 0 else 1))
    return from_arb(_binet)(n)


def lucas(n: Value) -> Value:
    """The Lucas number, which is the sum of the two neighbouring Fibonacci numbers."""
    return add(fibonacci(subtract(n, ONE)), fibonacci(add(n, ONE)))
