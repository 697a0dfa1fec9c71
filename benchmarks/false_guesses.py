"""Counts how often `derive.guess` answers on random input, where every answer is false.

Run it as `python benchmarks/false_guesses.py [NUMBERS [SEQUENCES]]`, with the counts of each kind of input.
"""

import sys
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from random import Random
from typing import Any

import derive
from derive.errors import Undecided


def digits(random: Random) -> str:
    """A number between 0.01 and 100, with 4 to 16 digits."""
    return f"{10 ** random.uniform(-2, 2):.{random.randint(3, 15)}e}"


def sequence(term: Callable[[Random, int], Any]) -> Callable[[Random], list[Any]]:
    """Draws 5 to 16 terms."""
    return lambda random: [term(random, n) for n in range(random.randint(5, 16))]


SEQUENCES: dict[str, Callable[[Random], list[Any]]] = {
    "integers below 100": sequence(lambda random, n: random.randrange(100)),
    "integers below 3**(n + 1)": sequence(lambda random, n: random.randrange(3 ** (n + 1))),
    "fractions of digits": sequence(lambda random, n: Fraction(random.randint(1, 9), random.randint(1, 9))),
    "rising by 1 to 5": lambda random: list(accumulate(sequence(lambda own, n: own.randint(1, 5))(random))),
    "zeros and ones": sequence(lambda random, n: random.randrange(2)),
}


def false_guesses(draw: Callable[[Random], Any], count: int) -> int:
    """How many of `count` random inputs get a guess."""
    random, answered = Random(1), 0
    for _ in range(count):
        try:
            derive.guess(draw(random))
        except Undecided:
            continue
        answered += 1
    return answered


if __name__ == "__main__":
    numbers, sequences = [*map(int, sys.argv[1:]), *(300, 1000)[len(sys.argv) - 1 :]]
    for name, draw in SEQUENCES.items():
        print(f"{name}: {false_guesses(draw, sequences)} of {sequences}", flush=True)
    print(f"numbers: {false_guesses(digits, numbers)} of {numbers}")
