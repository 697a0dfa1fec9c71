"""Rounded values confirm their true law, and still refute a wrong one."""

import numpy as np
import pytest

import verify
from verify.data.rounding import find_rounding

SIZE = 10**5


def drawn(law, *parameters, size=SIZE):
    return getattr(np.random.default_rng(0), law)(*parameters, size=size)


def digits(values, count):
    return np.array([float(f"{value:.{count}g}") for value in values])


def finding(claim, **given):
    return verify.check(claim, effort="quick", **given).results[0].checks[0].weakest


def pdf(domain):
    return {"pdf": "x", "symbols": {"x": domain}}


WAITS = drawn("exponential")
ROUNDINGS = {
    "multiples of 0.0001": lambda x: x.round(4),
    "multiples of 0.1": lambda x: x.round(1),
    "multiples of 0.05": lambda x: np.round(x / 0.05) * 0.05,
    "multiples of 0.0333333": lambda x: np.round(x * 30) / 30,
    "multiples of 0.001": lambda x: x.astype(np.float32).round(3),
    "steps of 0.07": lambda x: np.floor(x / 0.07) * 0.07 + 0.035,
    "2 significant digits": lambda x: digits(x, 2),
    "float16": lambda x: x.astype(np.float16),
    "float32": lambda x: x.astype(np.float32),
    "": lambda x: x,
}


@pytest.mark.parametrize("name", ROUNDINGS)
@pytest.mark.parametrize(("law", "size"), [("exponential", 10**4), ("normal", 1000), ("standard_t", 10**4)])
def test_the_grid_is_found(name, law, size):
    values = drawn(law, *[2] * (law == "standard_t"), size=size)
    assert find_rounding(ROUNDINGS[name](values).astype(float)).grid.name == name


@pytest.mark.parametrize("values", [drawn("binomial", 10, 0.7), drawn("geometric", 0.01)])
def test_counts_are_not_taken_for_significant_digits(values):
    assert find_rounding(values.astype(float)).grid.name == "multiples of 1"


@pytest.mark.parametrize("name", ROUNDINGS)
def test_a_density_is_confirmed_and_one_of_the_wrong_size_or_shape_refuted(name):
    given = {"samples": ROUNDINGS[name](WAITS), **pdf("(0, oo)")}
    found = [finding(claim, **given) for claim in ("exp(-x)", "0.98*exp(-x)", "1.04*exp(-1.04*x)")]
    assert [each.verdict for each in found] == ["confirmed", "refuted", "refuted"]
    assert name in found[0].detail


ARCSINE = np.pi / 2 * np.sin(drawn("uniform", 0, np.pi / 2)) ** 2
NORMAL = "exp(-((x - {0})/{1})**2/2)/sqrt(2*pi)/{1}".format


@pytest.mark.parametrize(
    ("right", "wrong", "values", "form"),
    [
        ("1/(pi*sqrt(x*(pi/2 - x)))", "2/pi", ARCSINE.round(2), pdf("(0, pi/2)")),
        ("1/(pi*sqrt(x*(pi/2 - x)))", "1.03/(pi*sqrt(x*(pi/2 - x)))", ARCSINE.astype("f4"), pdf("(0, pi/2)")),
        (NORMAL(0, 1), NORMAL(0, 1.06), drawn("normal", size=4 * SIZE).round(1), pdf("(0, 2)")),
        (NORMAL(0, 1), NORMAL(0, 1.06), drawn("normal", size=4 * SIZE).clip(0).round(2), pdf("(0, oo)")),
        (NORMAL(100, 5), NORMAL(100, 5.2), drawn("normal", 100, 5).round(), pdf("real")),
        (NORMAL(1000, 0.01), NORMAL(1000, 0.011), drawn("normal", 1000, 0.01), pdf("real")),
        ("1 - exp(-x)", "1 - exp(-1.04*x)", WAITS.round(1), {"cdf": "x", "symbols": {"x": "[0, oo)"}}),
        ("1 - exp(-x/5)", "1 - exp(-x/5.3)", (5 * WAITS).round(), {"cdf": "x"}),
        ("1 - 2**-x", "1 - 2.1**-x", drawn("geometric", 0.5), {"cdf": "x"}),
        ("Sum(2**-j, (j, 1, x))", "Sum(2*3**-j, (j, 1, x))", drawn("geometric", 0.5), {"cdf": "x"}),
        ("floor(3*x)/6", "floor(3*x + 1)/6", drawn("integers", 1, 7) / 3, {"cdf": "x"}),
        ("(1 + erf(x/sqrt(2)))/2", "(1 + erf(x/1.5))/2", drawn("normal").clip(1 - 0.9), {"cdf": "x"}),
        ("1", "1.02", WAITS.round(1), {}),
        ("1", "1.02", WAITS.round(4), {}),
        ("0.5", "0.52", drawn("binomial", 10, 0.5) / 10 + drawn("normal", 0, 0.1).round(2), {}),
        ("0.25", "0.26", drawn("binomial", 1, 0.5) / 2, {}),
        ("3", "3.5", drawn("poisson", 3), {}),
    ],
)
def test_right_and_wrong(right, wrong, values, form):
    found = [finding(claim, samples=values, **form) for claim in (right, wrong)]
    assert [each.verdict for each in found] == ["confirmed", "refuted"], found


@pytest.mark.parametrize(
    ("claim", "values", "form", "said"),
    [
        ("exp(-x)", np.floor(10 * WAITS) / 10, pdf("(0, oo)"), "rounded downwards"),
        ("1", np.ceil(10 * WAITS) / 10, {}, "rounded upwards"),
        (NORMAL(0, 1), np.trunc(10 * drawn("normal")) / 10, pdf("real"), "rounded towards zero"),
        ("0.05", (WAITS / 20).round(1), {}, "rounded to multiples of 0.1"),
        ("1/6", drawn("integers", 1, 7), pdf("(1/2, 13/2)"), "so few values"),
        ("exp(-x)", np.where(np.arange(SIZE) % 2, WAITS.round(1), WAITS), pdf("(0, oo)"), "unevenly"),
        ("1/(1 + x)**2", np.expm1(WAITS.round(1)), pdf("(0, oo)"), "unevenly"),
    ],
)
def test_what_rounding_may_explain_is_inconclusive(claim, values, form, said):
    found = finding(claim, samples=values, **form)
    assert found.verdict == "inconclusive"
    assert said in found.detail


def test_values_outside_the_support_still_refute():
    values = np.where(np.arange(SIZE) % 1000, WAITS, -0.01).round(4)
    assert finding("exp(-x)", samples=values, **pdf("(0, oo)")).verdict == "refuted"


def test_a_simulator_may_round():
    given = {"simulator": lambda rng, size: rng.exponential(size=size).round(2), **pdf("(0, oo)")}
    verdicts = [finding(claim, **given).verdict for claim in ("exp(-x)", "1.04*exp(-1.04*x)")]
    assert verdicts == ["confirmed", "refuted"]
