"""Every function in the table against a second implementation, at seeded arguments of every kind."""

import pickle
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import product
from random import Random

import numpy as np
import pytest
import sympy as sp
from flint import acb, arb
from mpmath import mp

from derive.errors import InputError, Undecided
from derive.evaluation import arrays
from derive.evaluation.evaluate import evaluate
from derive.evaluation.interpreter import Interpreter
from derive.language.functions import TABLE
from derive.language.parser import parse
from derive.language.scope import Scope
from derive.language.table.entries import OwnFunction
from derive.numerics import balls
from tests.derive.second_implementations import SECOND, NoOpinion, NoValue

SEED = 0
BITS, REFERENCE_BITS, TOLERANCE = 53, 256, 1e-13
R = sp.Rational


def fraction(random):
    return R(random.randrange(1, 40), random.choice([3, 7, 11])) + R(1, 13)


def reals(random):
    sign, whole = random.choice([1, -1]), random.randrange(1, 7)
    halves = R(2 * random.randrange(-4, 4) + 1, 2)
    small = sign * R(random.randrange(1, 13), 13)
    tiny = sign * fraction(random) / 10**15
    return [fraction(random), -fraction(random), R(whole), R(-whole), R(0), R(sign), halves, small, tiny]


def complexes(random):
    real, imaginary = (random.choice([1, -1]) * fraction(random) / 2 for _ in range(2))
    return [real + sp.I * imaginary, -real + sp.I * imaginary, sp.I * imaginary]


def samples(kind, random):
    """Some arguments of a kind, one of each sort that it covers."""
    large = [side * (20 + fraction(random)) for side in (1, -1)]
    huge = [side * (10**5 + fraction(random)) for side in (1, -1)]
    inside = [
        R(random.randrange(1, 11), 13) * side for side in (1, 1, -1, -1, (1 + sp.I) / 2, (sp.I - 1) / 2)
    ]
    return {
        "z": reals(random) + complexes(random) + large + huge,
        "x": reals(random) + huge,
        "p": reals(random) + complexes(random) + large,
        "r": reals(random),
        "a": [fraction(random) / 3, fraction(random) / 3, R(3, 2), R(1), R(2), R(3, 4), large[0]],
        "u": [*inside, R(0), R(1, 10**15)],
        "k": [*map(R, range(-5, 6))],
        "n": [*map(R, (0, 1, 2, 3, 6, 11, 30))],
        "i": [*map(R, range(1, 5))],
        "d": [*map(R, range(3))],
    }[kind]


def points(name):
    """Arguments for each signature. Each place sees each sort of its kind, with the others shuffled."""
    random = Random(f"{name} {SEED}")
    for signature in SECOND[name][1].split():
        columns = [samples(kind, random) for kind in signature]
        count = max(map(len, columns))
        yield from zip(*(random.sample(c * -(-count // len(c)), k=count) for c in columns), strict=True)


def to_mpmath(point):
    return [
        mp.mpmathify(sp.N(argument, 2 * REFERENCE_BITS // 3)._to_mpmath(mp.prec, False)) for argument in point
    ]


@cache
def expected(name):
    """Pairs of arguments and the value there, which is None if there must be none."""
    pairs = []
    for point in points(name):
        with mp.workprec(REFERENCE_BITS), suppress(NoOpinion):
            try:
                value = mp.convert(SECOND[name][0](*to_mpmath(point)))
            except (NoValue, ZeroDivisionError):
                value = mp.nan
            except ValueError as error:  # mpmath's answer at a pole, and at an exact zero of a series
                value = mp.nan if "pole" in str(error) else mp.zero
            pairs.append((point, value if mp.isfinite(value) else None))
    return pairs


def direct(expr, point):
    """The value, with no limit taken where the expression has none."""
    outside = Interpreter(Scope(), {})
    frame = Interpreter(Scope(), {s: lambda x=x: outside.value(x) for s, x in point.items()})
    return balls.refine(lambda: frame.value(expr), BITS, enough=-1500, limit=2048)


def close(value, truth, tolerance=TOLERANCE):
    found = balls.mid(value) if isinstance(value, Fraction | arb | acb) else value
    # At an exact zero, a second implementation leaves the trace of its rounding, or of a shifted parameter.
    return abs(found - truth) <= tolerance * abs(truth) or (balls.is_zero(value) and abs(truth) < 1e-25)


def assuming(x, name):
    """A symbol that is known to have the sign of x, and to be an integer if it is."""
    facts = ("integer", "real", "positive", "negative")
    return sp.Symbol(name, **{fact: True for fact in facts if getattr(x, f"is_{fact}")})


def spellings(known, point):
    """The same call in the ways that lead sympy to different rewritings, each with its symbols' values."""
    plain = sp.symbols(f"x:{len(point)}")
    typed = [assuming(x, f"y{place}") for place, x in enumerate(point)]
    mirrored = [assuming(-x, f"w{place}") for place, x in enumerate(point)]
    if known.build not in (sp.Min, sp.Max, sp.Heaviside):
        yield lambda: known.call(*plain), dict(zip(plain, point, strict=True))
    if isinstance(known.build, type) and issubclass(known.build, OwnFunction) and not known.twin:
        return  # sympy rewrites nothing
    yield lambda: parse(f"{known.names.split()[0]}({', '.join(map(str, point))})"), {}
    yield lambda: known.call(*point[:-1], typed[-1]), {typed[-1]: point[-1]}
    yield lambda: known.call(*(-s for s in mirrored)), {s: -x for s, x in zip(mirrored, point, strict=True)}


each_function = pytest.mark.parametrize("known", TABLE, ids=lambda known: known.names.split()[0])


@each_function
def test_values_are_those_of_a_second_implementation(known):
    name, faults = known.names.split()[0], []
    assert {len(point) for point, _ in expected(name)} >= set(known.arities[:2])
    assert sum(truth is not None for _, truth in expected(name)) >= 3
    for point, truth in expected(name):
        for index, (build, values) in enumerate(spellings(known, point)):
            try:
                value = direct(pickle.loads(pickle.dumps(build())), values)
            except (Undecided, InputError, ZeroDivisionError) as error:
                # The first spelling tests the rule itself. sympy's rewriting of the others may be 0/0.
                if truth is not None and index == 0:
                    faults.append((point, index, repr(error), mp.nstr(truth, 8)))
                continue
            if truth is None or not close(value, truth):
                faults.append((point, index, str(value)[:50], truth and mp.nstr(truth, 8)))
            elif (
                index == 0
                and known.rule
                and type(value) is acb
                and all(x.is_real for x in point)
                and not truth.imag
            ):
                faults.append((point, "a real value has a complex ball"))
    assert not faults


def regular(name):
    """The points with a value, whose arguments are neither tiny nor large."""
    return [
        (point, truth)
        for point, truth in expected(name)
        if truth is not None and all(x == 0 or R(1, 100) < abs(x) < 19 for x in point)
    ]


@each_function
def test_a_wide_ball_holds_the_values_at_its_ends_and_its_middle(known):
    if not known.rule or known.costly:
        return  # an abbreviation has the enclosures of its parts, and an estimate claims none
    for point, _ in regular(known.names.split()[0]):
        if not all(x.is_Rational for x in point) or (known.build is sp.log and len(point) > 1):
            continue
        exact = [Fraction(x.p, x.q) for x in point]
        for place, width in product(range(len(point)), [Fraction(1, 4), Fraction(1, 64)]):
            before, middle, after = exact[:place], exact[place], exact[place + 1 :]
            with balls.workprec(96), suppress(Undecided):
                wide = known.rule(*before, balls.ball(middle) + arb(0, float(width)), *after)
                for x in (middle - width, middle, middle + width):
                    narrow = balls.ball(known.rule(*before, x, *after))
                    assert acb(balls.ball(wide)).overlaps(acb(narrow)), (point, place)


@each_function
def test_derivatives_are_those_of_the_values(known):
    name, step, faults = known.names.split()[0], R(1, 10**9), []
    for point, _ in regular(name)[:: 8 if known.costly else 4]:
        for place, kind in enumerate(next(s for s in SECOND[name][1].split() if len(s) == len(point))):
            x = sp.Symbol("x", real=True)
            if kind in "knid" or point[place].is_integer or point[place].is_imaginary:  # a jump, or a cut
                continue
            call = known.call(*point[:place], point[place] + x, *point[place + 1 :])
            if (slope := call.diff(x)).has(sp.Derivative, sp.Subs, sp.meijerg, sp.DiracDelta, sp.Integral):
                continue
            with suppress(Undecided), balls.workprec(200):
                above, below = (balls.mid(evaluate(call, {x: side}, bits=100)) for side in (step, -step))
                truth, found = (above - below) / (2 * step), balls.mid(direct(slope, {x: R(0)}))
                jumps = abs(above - below) > 1e-2 * (1 + abs(above))
                if not jumps and abs(found - truth) > 1e-10 * (abs(truth) + abs(above)):
                    faults.append((point, place, mp.nstr(found, 8), mp.nstr(truth, 8)))
    assert not faults


@each_function
def test_arrays_have_the_same_values(known):
    faults = []
    for point, truth in regular(known.names.split()[0]):
        if not known.rule or abs(truth) > 1e300 or (truth == 0 and not all(x.is_integer for x in point)):
            continue
        real = known.build in (sp.Min, sp.Max, sp.Heaviside, sp.atan2)
        symbols = sp.symbols(f"x:{len(point)}", real=real or None)
        program = arrays.translate(known.call(*symbols), symbols)
        for kind in (float, complex) if all(x.is_real for x in point) else (complex,):
            [value] = arrays.apply(
                program, **{s.name: np.array([kind(x)]) for s, x in zip(symbols, point, strict=True)}
            )
            if kind is float and abs(truth.imag) > 1e-25 * abs(truth):
                right = np.isnan(value)
            else:
                right = abs(value - truth) <= 1e-10 * abs(truth) + 1e-14
            if not right:
                faults.append((point, kind, value, mp.nstr(truth, 8)))
    assert not faults
