"""Proofs by substitution: true formulas get one, and spurious solutions of the same equations do not."""

import pytest
import sympy as sp

import derive
from derive.derivations.declared.proof import prove
from derive.derivations.declared.query import read_query
from derive.language.coercion import read_formula

POSITIVE = "(0, oo)"
STRIP = {"L": POSITIVE, "x0": "[0, L]"}
EXIT = "x <= 0 or x >= L"
SITES = {"N": "integer [2, oo)", "k": "integer [0, N]"}


def diffusion(drift="0", noise="1", start="x0", **more):
    return derive.model(start={"x": start}, flow={"dx": f"({drift})*dt + ({noise})*dW"}, **more)


def walk(**more):
    return derive.model(start={"x": "k"}, step={"x": "x + 2*draw(bernoulli(p)) - 1"}, **more)


def proof_of(formula, model, symbols, *, fixed=None, cdf=None, **asked):
    asked = {"until": None, "horizon": None, "given": None, "pin": None} | asked
    query = read_query(model, asked, symbols, None, {"cdf": cdf}, fixed or {})
    claim = read_formula(formula)
    claim = claim.xreplace(
        {s: own for s in claim.free_symbols for own in query.domains if own.name == s.name}
    )
    law = query.distribution
    return prove(
        query.question, claim, query.domains, query.arguments, law and law.form, law and law.variable
    )


RESETTING = diffusion(events=[{"rate": "r", "do": {"x": 0}}])
TUMBLER = derive.model(
    start={"x": "x0", "s": 1}, flow={"dx": "s*dt"}, events=[{"rate": "g", "do": {"s": "-s"}}]
)
INSURER = derive.model(
    start={"x": "x0"}, flow={"dx": "c*dt"}, events=[{"rate": 1, "do": {"x": "x - draw(exponential(1))"}}]
)
SPACE = derive.model(start={"x": "a", "y": 0, "z": 0}, flow={"dx": "dW1", "dy": "dW2", "dz": "dW3"})
YULE = derive.model(start={"n": 1}, events=[{"rate": "b*n", "do": {"n": "n + 1"}}])
HALF = {"x0": POSITIVE}

# A true formula, one that solves the same equation but is not the answer, and what they are claimed of.
CLAIMS = {
    "exit time": ("x0*(L - x0)", "x0*(L - x0) + x0", diffusion(), STRIP, {"until": EXIT, "value": "time"}),
    "splitting": (
        "(1 - exp(-2*v*x0))/(1 - exp(-2*v*L))",
        "1 - exp(-2*v*x0)",
        diffusion("v"),
        STRIP | {"v": "real"},
        {"until": EXIT, "value": "x >= L"},
    ),
    "second moment": (
        "x0*(L - x0)*(L**2 + L*x0 - x0**2)/3",
        "x0**2*(L - x0)**2",
        diffusion(),
        STRIP,
        {"until": EXIT, "value": "time**2"},
    ),
    "growing exponential": (
        "x0/v",
        "x0/v + exp(2*v*x0) - 1",
        diffusion("-v"),
        HALF,
        {"until": "x <= 0", "value": "time"},
    ),
    "transform": (
        "exp(x0*(v - sqrt(v**2 + 2*s)))",
        "exp(x0*(v + sqrt(v**2 + 2*s)))",
        diffusion("-v"),
        HALF,
        {"until": "x <= 0", "value": "exp(-s*time)"},
    ),
    "escape": (
        "exp(-2*v*x0)",
        "1",
        diffusion("v"),
        HALF,
        {"until": "x <= 0", "horizon": "oo", "value": "stopped"},
    ),
    "resetting": (
        "exp(L*sqrt(2*r))*(1 - exp((x0 - L)*sqrt(2*r)))/r",
        "exp(-L*sqrt(2*r))*(1 - exp((L - x0)*sqrt(2*r)))/r",
        RESETTING,
        {"L": POSITIVE, "x0": "(0, L)"},
        {"until": "x >= L", "value": "time"},
    ),
    "reactive wall": (
        "(1 + 2*k*x0)/(1 + 2*k*L)",
        "(1 + k*x0)/(1 + k*L)",
        diffusion(reflect="x >= 0"),
        STRIP,
        {"until": "x >= L", "value": "exp(-k*local_time(x, 0))"},
    ),
    "singular at the centre": (
        "(L**2 - a**2)/3",
        "(L**2 - a**2)/3 + 1/a - 1/L",
        SPACE,
        {"L": POSITIVE, "a": "(0, L)"},
        {"until": "x**2 + y**2 + z**2 >= L**2", "value": "time"},
    ),
    "two modes": (
        "(L - x0)*(g*x0 + 1)",
        "g*x0*(L - x0)",
        TUMBLER,
        {"L": POSITIVE, "x0": "(0, L)"},
        {"until": "x < 0 or x > L", "value": "time"},
    ),
    "ruin": (
        "exp(-(1 - 1/c)*x0)/c",
        "1",
        INSURER,
        {"c": "(1, oo)", "x0": "[0, oo)"},
        {"until": "x < 0", "horizon": "oo", "value": "stopped"},
    ),
    "survival": (
        "erf(x0/sqrt(2*t))",
        "erf(x0/sqrt(2*t)) + x0*exp(-x0**2/(2*t))/t**(3/2)",
        diffusion(),
        HALF,
        {"until": "x <= 0", "horizon": "t", "value": "1 - stopped"},
    ),
    "survival in a trap": (
        "erf(x0*sqrt(k/(exp(2*k*t) - 1)))",
        "erf(x0*sqrt(k/(2*exp(2*k*t) - 1)))",
        diffusion("-k*x"),
        HALF,
        {"until": "x <= 0", "horizon": "t", "value": "1 - stopped"},
    ),
    "moving wall": (
        "(erfc((a + b*t)/sqrt(2*t)) + exp(-2*a*b)*erfc((a - b*t)/sqrt(2*t)))/2",
        "exp(-2*a*b)",
        diffusion(start="0"),
        {"b": "real"},
        {"until": "x >= a + b*time", "horizon": "t", "value": "stopped"},
    ),
    "gambler": (
        "(1 - (1/p - 1)**k)/(1 - (1/p - 1)**N)",
        "1 - (1/p - 1)**k",
        walk(),
        SITES | {"p": "(0, 1)"},
        {"until": "x == 0 or x == N", "value": "x == N"},
    ),
    "reflected walk": (
        "N*(N + 1) - k*(k + 1)",
        "N**2 - k**2",
        walk(reflect="x >= 0"),
        SITES,
        {"until": "x >= N", "value": "time", "fixed": {"p": "1/2"}},
    ),
    "moments": ("2*exp(2*b*t) - exp(b*t)", "exp(2*b*t)", YULE, {}, {"horizon": "t", "value": "n**2"}),
    "long times": ("1/(2*k)", "1/k", diffusion("-k*x"), HALF, {"horizon": "oo", "value": "x**2"}),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_only_the_true_solution_is_proved(name):
    true, spurious, model, symbols, asked = CLAIMS[name]
    proof = proof_of(true, model, symbols, **asked)
    assert "only one" in proof.sentence or "stable" in proof.sentence
    assert "Dummy" not in repr(proof.steps) + proof.steps.latex()
    assert proof_of(spurious, model, symbols, **asked) is None


# Each formula is right on a part of its domain, and solves the equations on all of it.
PARTLY_RIGHT = {
    "start beyond the wall": (
        "x0*(L - x0)",
        diffusion(),
        HALF | {"L": POSITIVE},
        {"until": EXIT, "value": "time"},
    ),
    "drift away": ("x0/v", diffusion("-v"), HALF | {"v": "real"}, {"until": "x <= 0", "value": "time"}),
    "no drift at the edge": (
        "x0/v",
        diffusion("-v"),
        HALF | {"v": "[0, oo)"},
        {"until": "x <= 0", "value": "time"},
    ),
    "certain ruin": (
        "exp(-(1 - 1/c)*x0)/c",
        INSURER,
        {"c": "(1/100, oo)", "x0": POSITIVE},
        {"until": "x < 0", "horizon": "oo", "value": "stopped"},
    ),
    "growing weight": (
        "cos((x0 - L/2)*sqrt(2*s))/cos(L*sqrt(s/2))",
        diffusion(),
        STRIP,
        {"until": EXIT, "value": "exp(s*time)"},
    ),
    "order of source and start": (
        "2*a*(L - x0)/L",
        diffusion(),
        {"L": POSITIVE, "a": "(0, L)", "x0": "(0, L)"},
        {"until": EXIT, "value": "local_time(x, a)"},
    ),
    "stopped at the edge": (
        "(L - x0)*(g*x0 + 1)",
        TUMBLER,
        STRIP,
        {"until": EXIT, "value": "time"},
    ),
    "repelling trap": (
        "1/(2*k)",
        diffusion("-k*x"),
        HALF | {"k": "real"},
        {"horizon": "oo", "value": "x**2"},
    ),
    "site beyond the wall": (
        "k*(N - k)",
        walk(),
        {"N": "integer [2, oo)", "k": "integer [0, N + 1]"},
        {"until": "x <= 0 or x >= N", "value": "time", "fixed": {"p": "1/2"}},
    ),
    "wall between sites": (
        "k*(N - k)",
        walk(),
        {"N": "[5, oo)", "k": "integer [0, 3]"},
        {"until": "x <= 0 or x >= N", "value": "time", "fixed": {"p": "1/2"}},
    ),
    "walk that may not return": (
        "k/(1 - 2*p)",
        walk(),
        {"k": "integer [1, oo)", "p": "(0, 1)"},
        {"until": "x == 0", "value": "time"},
    ),
    "start behind the wall at a horizon": (
        "erf(x0/sqrt(2*t))",
        diffusion(),
        {"x0": "(-1/100, oo)"},
        {"until": "x <= 0", "horizon": "t", "value": "1 - stopped"},
    ),
    "exponential moment that ends": (
        "exp(t*s/(1 - s))",
        derive.model(start={"x": 0}, events=[{"rate": 1, "do": {"x": "x + draw(exponential(1))"}}]),
        {},
        {"horizon": "t", "value": "exp(s*x)"},
    ),
}


@pytest.mark.parametrize("name", PARTLY_RIGHT)
def test_a_formula_that_fails_somewhere_is_not_proved(name):
    formula, model, symbols, asked = PARTLY_RIGHT[name]
    assert proof_of(formula, model, symbols, **asked) is None


def test_a_symbol_may_share_its_name_with_a_variable():
    model = diffusion("-k*x", start="0")
    law = "(1 + erf(x*sqrt(k/(1 - exp(-2*k*t)))))/2"
    assert proof_of(law.replace("1 +", "1 -"), model, {"x": "real"}, horizon="t", value="x", cdf="x") is None
    free = "(1 + erf((x - x0)/sqrt(2*t)))/2"
    assert proof_of(free, diffusion(), {"x": "real", "x0": "real"}, horizon="t", value="x", cdf="x")


def test_the_steps_state_the_equation_and_its_conditions():
    steps = repr(proof_of("x0*(L - x0)", diffusion(), STRIP, until=EXIT, value="time").steps)
    assert all(line in steps for line in ("u″(x)/2 = -1", "u(0) = 0", "u(L) = 0"))
    assert sp.sstr(sp.Symbol("x") * (sp.Symbol("L") - sp.Symbol("x"))) in steps
