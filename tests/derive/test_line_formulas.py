"""Formulas for one continuous variable, against results from the literature.

The techniques are called directly, so that a fault is not hidden by the numerical test that follows them.
"""

from contextlib import suppress

import pytest
import sympy as sp

import derive
from derive.derivations.declared.continuous.algebra import Algebra
from derive.derivations.declared.continuous.renewal import by_renewal
from derive.derivations.declared.continuous.signs import Prover
from derive.derivations.declared.continuous.techniques import TECHNIQUES
from derive.derivations.declared.points import holds, pool
from derive.derivations.declared.query import read_query
from derive.derivations.declared.techniques import candidates
from derive.derivations.steps import Steps
from derive.errors import Undecided
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.coercion import read_formula

POSITIVE = "(0, oo)"
STRIP = {"L": POSITIVE, "x0": "(0, L)"}
EXIT = "x <= 0 or x >= L"


def diffusion(drift="0", noise="1", start="x0", **more):
    return derive.model(start={"x": start}, flow={"dx": f"({drift})*dt + ({noise})*dW"}, **more)


def tumbler(force="0", start="x0", way=1):
    flips = [{"rate": "g", "do": {"s": "-s"}}]
    return derive.model(start={"x": start, "s": way}, flow={"dx": f"(s + {force})*dt"}, events=flips)


def jumping(drift, target, rate="k", start="x0", **more):
    events = [{"rate": rate, "do": {"x": target}}]
    return derive.model(start={"x": start}, flow={"dx": f"({drift})*dt"}, events=events, **more)


def flight(start="x0"):
    return derive.model(start={"x": start}, step={"x": "x + draw(laplace)"})


def resets(target):
    return [{"rate": "r", "do": {"x": target}}]


def query_for(model, symbols=None, *, pdf=None, cdf=None, **asked):
    asked = {"until": None, "horizon": None, "given": None, "pin": None} | asked
    return read_query(model, asked, symbols, None, {"pdf": pdf, "cdf": cdf}, {})


def offered(goal):
    for technique in TECHNIQUES:
        with suppress(Undecided):
            yield from technique(goal, offered)


def goal_of(query):
    sample = pool(query.domains)[0]
    return query.goal(query.simplest(query.task(sample)), sample)


def first_candidate(query):
    return next(offered(goal_of(query)))


def number(expr, point):
    named = {s: value for s in expr.free_symbols for own, value in point.items() if own.name == s.name}
    return float(to_number(evaluate(expr, named, bits=34), 53))


KNOWN = {
    "exit with a drift": (
        "(L*(1 - exp(-2*v*x0))/(1 - exp(-2*v*L)) - x0)/v",
        diffusion("v"),
        {"symbols": STRIP | {"v": "real"}, "until": EXIT, "value": "time"},
    ),
    "area under a path": (
        "x0**2/(2*v) + x0/(2*v**2)",
        diffusion("-v"),
        {"until": "x <= 0", "value": "total(x)"},
    ),
    "Airy": (
        "airyai((2*s)**(1/3)*x0)/airyai(0)",
        diffusion(),
        {"until": "x <= 0", "value": "exp(-s*total(x))"},
    ),
    "Hermite": (
        "hermite(-s, x0)/hermite(-s, 0)",
        diffusion("-x"),
        {"until": "x <= 0", "value": "exp(-s*time)"},
    ),
    "Kummer": (
        "hyp1f1(s, 3, 2*x0)/hyp1f1(s, 3, 2*L)",
        diffusion("3/2 - x", "sqrt(x)"),
        {"symbols": STRIP, "until": "x >= L", "value": "exp(-s*time)"},
    ),
    "Euler": (
        "(x0/L)**(1/2 + sqrt(1/4 + 2*r))",
        diffusion("0", "x"),
        {"symbols": STRIP, "until": "x >= L", "value": "exp(-r*time)"},
    ),
    "Bessel, with resetting in the plane": (
        "(besselk(0, sqrt(2*r))/besselk(0, a*sqrt(2*r)) - 1)/r",
        derive.model(
            start={"x": "a", "y": 0},
            flow={"dx": "dW1", "dy": "dW2"},
            events=[{"rate": "r", "do": {"x": "a", "y": 0}}],
        ),
        {"symbols": {"a": "(1, oo)"}, "until": "x**2 + y**2 <= 1", "value": "time"},
    ),
    "quadrature": (
        "sqrt(pi)*Integral(exp(z**2)*erfc(-z), (z, 0, L))",
        diffusion("-x", start="0"),
        {"until": "x >= L", "value": "time"},
    ),
    "noise that vanishes at both ends": (
        "-2*(x0*log(x0) + (1 - x0)*log(1 - x0))",
        diffusion("0", "sqrt(x*(1 - x))"),
        {"symbols": {"x0": "(0, 1)"}, "until": "x <= 0 or x >= 1", "value": "time"},
    ),
    "escape": ("exp(-2*v*x0)", diffusion("v"), {"until": "x <= 0", "horizon": "oo", "value": "stopped"}),
    "growing weight": (
        "cos((x0 - L/2)*sqrt(2*s))/cos(L*sqrt(s/2))",
        diffusion(),
        {"symbols": STRIP | {"s": "(0, 1/L**2)"}, "until": EXIT, "value": "exp(s*time)"},
    ),
    "stationary beta law": (
        "y**(2*a - 1)*(1 - y)**(2*b - 1)/beta(2*a, 2*b)",
        diffusion("a*(1 - x) - b*x", "sqrt(x*(1 - x))", start="1/2"),
        {"symbols": {"y": "(0, 1)"}, "horizon": "oo", "value": "x", "pdf": "y"},
    ),
    "stationary law with resetting": (
        "sqrt(r/2)*exp(-sqrt(2*r)*Abs(y))",
        diffusion(start="0", events=resets("0")),
        {"horizon": "oo", "value": "x", "pdf": "y"},
    ),
    "drawn start": ("L**2/6", diffusion(start="draw(uniform(0, L))"), {"until": EXIT, "value": "time"}),
    "shot noise": (
        "y**(k - 1)*exp(-y)/gamma(k)",
        jumping("-x", "x + draw(exponential(1))", start="0"),
        {"symbols": {"y": POSITIVE}, "horizon": "oo", "value": "x", "pdf": "y"},
    ),
    "workload of a queue": (
        "1 - k*exp((k - 1)*y)",
        jumping("-1", "x + draw(exponential(1))", start="0", reflect="x >= 0"),
        {"symbols": {"k": "(0, 1)", "y": POSITIVE}, "horizon": "oo", "value": "x", "cdf": "y"},
    ),
    "tumbler in a trap": (
        "(1 - y**2)**(g - 1)/beta(1/2, g)",
        tumbler("-x", start="0"),
        {"symbols": {"y": "(-1, 1)"}, "horizon": "oo", "value": "x", "pdf": "y"},
    ),
    "tumbler leaves a trap": (
        "(1 + (1 - L**2)*Integral(1/((1 - z)*(1 - z**2)), (z, -L, 0)))"
        "/(1 + (1 - L**2)*Integral(1/((1 - z)*(1 - z**2)), (z, -L, L)))",
        derive.model(
            start={"x": 0, "s": 1}, flow={"dx": "(s - x)*dt"}, events=[{"rate": 1, "do": {"s": "-s"}}]
        ),
        {"symbols": {"L": "(0, 1)"}, "until": "Abs(x) >= L", "value": "x > 0"},
    ),
    "telegraph propagator": (
        "g*exp(-g*t)*(besseli(0, g*sqrt(t**2 - y**2))"
        " + sqrt((t + y)/(t - y))*besseli(1, g*sqrt(t**2 - y**2)))/2",
        tumbler(start="0"),
        {"symbols": {"t": POSITIVE, "y": "(0, t)"}, "horizon": "t", "value": "x", "pdf": "y"},
    ),
    "Laplace flight": ("1 + L/2 + x0*(L - x0)/2", flight(), {"until": "x < 0 or x > L", "value": "time"}),
    "Sparre Andersen": (
        "binomial(2*n, n)/4**n",
        flight("0"),
        {"symbols": {"n": "integer [1, oo)"}, "until": "x < 0", "horizon": "n", "value": "1 - stopped"},
    ),
    "reactive wall": (
        "exp(2*k**2*t)*erfc(k*sqrt(2*t))",
        diffusion(start="0", reflect="x >= 0"),
        {"horizon": "t", "value": "exp(-k*local_time(x, 0))"},
    ),
    "arcsine law": (
        "exp(-s*t/2)*besseli(0, s*t/2)",
        diffusion(start="0"),
        {"horizon": "t", "value": "exp(-s*total(x > 0))"},
    ),
    "images in two walls": (
        "4/pi*Sum(sin((2*j + 1)*pi*x0)*exp(-(2*j + 1)**2*pi**2*t/2)/(2*j + 1), (j, 0, 12))",
        diffusion(),
        {
            "symbols": {"x0": "(0, 1)", "t": "(1/10, 1)"},
            "until": "x <= 0 or x >= 1",
            "horizon": "t",
            "value": "1 - stopped",
        },
    ),
    "image in a trap": (
        "erf(x0*sqrt(k/(exp(2*k*t) - 1)))",
        diffusion("-k*x"),
        {"until": "x <= 0", "horizon": "t", "value": "1 - stopped"},
    ),
    "Black and Scholes": (
        "(erfc((log(K) - t/2)/sqrt(2*t)) - K*erfc((log(K) + t/2)/sqrt(2*t)))/2",
        diffusion("0", "x", start="1"),
        {"horizon": "t", "value": "Max(x - K, 0)"},
    ),
    "Cameron and Martin": (
        "1/sqrt(cosh(t*sqrt(2*s)))",
        diffusion(start="0"),
        {"horizon": "t", "value": "exp(-s*total(x**2))"},
    ),
    "maximum": (
        "2*v*exp(-2*v*m)",
        diffusion("-v", start="0"),
        {"symbols": {"m": POSITIVE}, "horizon": "oo", "value": "maximum(x)", "pdf": "m"},
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_result_is_derived(name):
    known, model, asked = KNOWN[name]
    query = query_for(model, **asked)
    found = first_candidate(query)
    points = [point for point in pool(query.domains)[:12] if holds(found.provided, point)][:2]
    assert len(points) == 2
    for point in points:
        assert number(found.formula, point) == pytest.approx(number(read_formula(known), point), rel=1e-8)
    assert "Dummy" not in repr(Steps(found.steps)) + Steps(found.steps).latex()


THROUGH_OTHERS = {
    "area under a path": (
        "exp(-3*y**2/(2*t**3))*sqrt(3/(2*pi*t**3))",
        diffusion(start="0"),
        {"symbols": {"y": "real"}, "horizon": "t", "value": "total(x)", "pdf": "y"},
    ),
    "random acceleration with resetting": (
        "sqrt(3/8)/r**(3/2)",
        derive.model(
            start={"x": 0, "v": 0},
            flow={"dx": "v*dt", "dv": "dW"},
            events=[{"rate": "r", "do": {"x": 0, "v": 0}}],
        ),
        {"horizon": "oo", "value": "Abs(x)"},
    ),
}


@pytest.mark.parametrize("name", THROUGH_OTHERS)
def test_a_result_in_two_variables_follows_from_simpler_ones(name):
    known, model, asked = THROUGH_OTHERS[name]
    goal = goal_of(query_for(model, **asked))
    formula = next(found.formula for found in candidates(goal) if found.formula is not None)
    assert number(formula, goal.sample) == pytest.approx(number(read_formula(known), goal.sample), rel=1e-8)


@pytest.mark.parametrize("value", ["time", "x >= L"])
def test_renewal_agrees_with_the_backward_equation(value):
    query = query_for(diffusion("v", events=resets("L/3")), STRIP, until=EXIT, value=value)
    goal, direct = goal_of(query), first_candidate(query).formula
    renewed = next(by_renewal(goal, offered)).formula
    assert number(renewed, goal.sample) == pytest.approx(number(direct, goal.sample), rel=1e-8)


def test_an_order_that_the_domains_leave_open_is_a_condition():
    query = query_for(diffusion(), STRIP | {"a": "(0, L)"}, until=EXIT, value="local_time(x, a)")
    found, (_, x0, a) = first_candidate(query), query.domains
    assert found.provided.canonical in ((a < x0).canonical, (a > x0).canonical)
    assert first_candidate(query_for(diffusion(), STRIP, until=EXIT, value="time")).provided == sp.true


@pytest.mark.parametrize(
    ("model", "asked"),
    [
        (diffusion(), {"until": "x <= 0", "value": "time"}),
        (diffusion("v"), {"until": "x <= 0", "value": "time"}),
        (diffusion("1/(2*x)"), {"symbols": {"x0": "(1, oo)"}, "until": "x <= 1", "value": "time"}),
        (diffusion(), {"symbols": STRIP | {"s": "(5/L**2, oo)"}, "until": EXIT, "value": "exp(s*time)"}),
        (diffusion("x"), {"horizon": "oo", "value": "x > 1"}),
        (jumping("-1", "x + draw(exponential(1))", "2", reflect="x >= 0"), {"horizon": "oo", "value": "x"}),
    ],
)
def test_a_mean_that_does_not_exist_gets_no_formula(model, asked):
    query = query_for(model, **asked)
    assert all(found.formula is None for found in offered(goal_of(query)))


def test_a_transform_outside_the_table_is_offered_as_it_is():
    query = query_for(
        diffusion(start="0", events=resets("0")), until="x >= L", horizon="t", value="1 - stopped"
    )
    found, point = first_candidate(query), pool(query.domains)[0]
    known = read_formula("(1 - exp(-L*sqrt(2*(r + s))))/(s + r*exp(-L*sqrt(2*(r + s))))")
    point[found.transform.variable] = sp.Rational(2, 3)
    assert found.formula is None
    assert number(found.transform.expr, point) == pytest.approx(number(known, point), rel=1e-9)


def test_the_algebra_uses_no_identity_that_needs_an_unknown_sign():
    x, y = sp.symbols("x y", real=True)
    p = sp.Symbol("p", positive=True)
    algebra = Algebra(lambda expr: 1 if expr.is_positive else None, thorough=True)
    assert algebra.is_zero((sp.sqrt(x**2 + p) - x) * (sp.sqrt(x**2 + p) + x) - p)
    assert algebra.is_zero(sp.cosh(x / p) ** 2 - sp.sinh(x / p) ** 2 - 1)
    assert algebra.is_zero(sp.log(p * x**2) - sp.log(p) - sp.log(x**2))
    assert not algebra.is_zero(sp.sqrt(x * y) - sp.sqrt(x) * sp.sqrt(y))
    assert not algebra.is_zero(sp.sqrt(x**2 - 2 * x + 1) - x + 1)
    assert not algebra.is_zero(sp.log(x * y) - sp.log(x) - sp.log(y))


def test_a_sign_is_proved_only_if_it_holds_at_the_ends_too():
    domains = query_for(diffusion(), {"L": POSITIVE, "x0": "[0, L)"}, until=EXIT, value="time").domains
    (length, x0), prover = domains, Prover(domains)
    assert prover.sign(length**2 - x0**2) == 1
    assert prover.possible(x0 * (length - x0)) == {0, 1}
    assert prover.sign(length - 2 * x0) is None
    assert prover.sign(x0 - sp.sqrt(x0**2 + length)) == -1
