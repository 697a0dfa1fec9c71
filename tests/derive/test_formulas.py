"""The techniques of derive.solve, on models with textbook answers."""

import pytest
import sympy as sp

import derive
from derive.derivations.declared.closed_sums import closed_product, closed_sum
from derive.derivations.declared.points import pool
from derive.derivations.declared.rational import eliminated, factored
from derive.evaluation.evaluate import evaluate, to_number
from derive.language.coercion import read_formula


def walk(step, start=0):
    return derive.model(start={"x": start}, step={"x": step})


def chain(start, *events):
    return derive.model(start={"x": start}, events=[{"rate": r, "do": {"x": x}} for r, x in events])


def birth_death(start, up, down):
    return chain(start, (up, "x + 1"), (down, "x - 1"))


COIN = "x + 2*draw(bernoulli(p)) - 1"
RUIN = {"until": "x <= 0 or x >= N"}
EVER = {"until": "x == 0", "horizon": "oo", "value": "stopped"}
QUEUE, LIGHT = birth_death(1, "lam", "x > 0"), {"symbols": {"lam": "(0, 3/4)"}}
CIRCLING = derive.model(start={"x": 0, "phi": 0}, flow={"dx": "cos(phi)*dt", "dphi": "w*dt + sqrt(2*D)*dW"})
HALVED = derive.model(start={"x": 0}, flow={"dx": "dW"}, events=[{"every": "tau", "do": {"x": "x/2"}}])
URN = derive.model(
    start={"r": 2, "b": 1}, step={"d": "draw(bernoulli(r/(r + b)))", "r": "r + d", "b": "b + 1 - d"}
)
ENZYME = chain(0, ("a*(x == 0)", 1), ("b*(x == 1)", 0), ("c*(x == 1)", 2))

CASES = {
    "oscillating moments": (
        CIRCLING,
        {"horizon": "t", "value": "x"},
        "(D - exp(-D*t)*(D*cos(w*t) - w*sin(w*t)))/(D**2 + w**2)",
    ),
    "moments in steps": (
        walk("a*x + draw(normal(0, 1))"),
        {"horizon": "n", "value": "x**2"},
        "(1 - a**(2*n))/(1 - a**2)",
    ),
    "integrating factor": (
        derive.model(start={"x": 0}, flow={"dx": "-x/(1 + time)*dt + dW"}),
        {"horizon": "t", "value": "x**2"},
        "((1 + t)**3 - 1)/(3*(1 + t)**2)",
    ),
    "records": (walk("x + draw(bernoulli(1/(time + 1)))"), {"horizon": "n", "value": "x"}, "harmonic(n)"),
    "periodic event": (HALVED, {"horizon": "oo", "value": "x**2"}, "5*tau/6"),
    "finite chain": (ENZYME, {"until": "x == 2", "value": "time"}, "(a + b + c)/(a*c)"),
    "law of a time": (
        ENZYME,
        {"until": "x == 2", "value": "time", "pdf": "t", "b": 0},
        "a*c*(exp(-a*t) - exp(-c*t))/(c - a)",
    ),
    "ruin": (walk(COIN, "k"), RUIN | {"value": "x >= N"}, "(1 - (1/p - 1)**k)/(1 - (1/p - 1)**N)"),
    "given": (walk(COIN, "k"), RUIN | {"value": "time", "given": "x >= N", "p": "1/2"}, "(N**2 - k**2)/3"),
    "reset": (
        walk("(x + 1)*draw(bernoulli(p))"),
        {"until": "x >= K", "value": "time"},
        "(p**-K - 1)/(1 - p)",
    ),
    "ring": (
        walk("Mod(x + 2*draw(bernoulli(1/2)) - 1, N)"),
        {"until": "x == j", "value": "time", "symbols": {"N": "integer [2, oo)", "j": "integer [1, N - 1]"}},
        "j*(N - j)",
    ),
    "stationary walk": (
        QUEUE,
        LIGHT | {"horizon": "oo", "value": "x", "pmf": "j"},
        "(1 - lam)*lam**j",
    ),
    "hitting time": (
        QUEUE,
        LIGHT | {"until": "x == 0", "value": "time", "pdf": "t"},
        "exp(-(lam + 1)*t)*besseli(1, 2*t*sqrt(lam))/(t*sqrt(lam))",
    ),
    "reflection": (
        walk(COIN, 1),
        {"until": "x <= 0", "horizon": "n", "value": "1 - stopped", "p": "1/2"},
        "binomial(n, floor(n/2))/2**n",
    ),
    "coupons": (walk("x + draw(bernoulli(1 - x/N))"), {"until": "x == N", "value": "time"}, "N*harmonic(N)"),
    "return": (
        walk("x + 1 - 2*draw(bernoulli(x/N))"),
        {"until": "x == 0 and time > 0", "value": "time"},
        "2**N",
    ),
    "detailed balance": (
        birth_death(0, "lam*(x < c)", "x"),
        {"horizon": "oo", "value": "x == c"},
        "lam**c*exp(-lam)/uppergamma(c + 1, lam)",
    ),
    "immigration": (
        birth_death(0, "lam", "x"),
        {"horizon": "t", "value": "x", "pmf": "j"},
        "(lam*(1 - exp(-t)))**j*exp(-lam*(1 - exp(-t)))/factorial(j)",
    ),
    "critical branching": (
        birth_death(1, "x", "x"),
        {"until": "x == 0", "horizon": "t", "value": "stopped"},
        "t/(1 + t)",
    ),
    "extinction": (walk("2*draw(binomial(x, p))", 1), EVER, "Min(1, (1 - p)/p)"),
    "urn": (
        URN,
        {"horizon": "n", "value": "r - 2", "pmf": "j", "symbols": {"j": "integer [0, n]"}},
        "2*(j + 1)/((n + 1)*(n + 2))",
    ),
    "one way": (
        chain("N", ("x", "x - 1")),
        {"until": "x == 0", "value": "exp(-s*time)"},
        "factorial(N)*gamma(s + 1)/gamma(N + s + 1)",
    ),
    "stopped by a horizon": (
        chain("N", ("x", "x - 1")),
        {"until": "x == 0", "value": "time", "cdf": "t"},
        "(1 - exp(-t))**N",
    ),
    "maximum": (
        walk(COIN, "k"),
        RUIN | {"value": "maximum(x)", "p": "1/2"},
        "k*(1 + harmonic(N) - harmonic(k))",
    ),
    "bursts": (walk("x + draw(geometric(p))"), {"horizon": 2, "value": "x"}, "2/p"),
    "martingale": (
        walk("draw(binomial(N, x/N))", "k"),
        {"until": "x == 0 or x == N", "value": "x == N"},
        "k/N",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_technique_finds_the_textbook_formula(case):
    model, question, known = CASES[case]
    solution = derive.solve(model, **question)
    assert solution.formula is not None, solution.steps[-1].text
    found = read_formula(str(solution.formula))  # so it can be pasted into a claim file
    for point in pool(solution._query.domains)[-4:]:
        values = [
            to_number(
                evaluate(
                    expr, {x: v for x in expr.free_symbols for y, v in point.items() if x.name == y.name}
                ),
                60,
            )
            for expr in (found, read_formula(known))
        ]
        assert float(values[0]) == pytest.approx(float(values[1]), rel=1e-12)
    assert solution.steps.latex().isascii()


def test_sums_and_products_close_or_stand():
    j, n, x = sp.Symbol("j", integer=True), sp.Symbol("n", integer=True, positive=True), sp.Symbol("x")
    for term, closes in [(j * x**j, True), (1 / j**2, True), (1 / (n + 1 - j), True), (x**j / j, False)]:
        total = closed_sum(term, j, 1, n)
        assert total.has(sp.Sum) != closes
        assert factored(total.subs(n, 5).doit() - sum(term.subs({j: i, n: 5}) for i in range(1, 6))) == 0
    product = closed_product((j - n - 1) / (2 * j + 1), j, 1, n, {n: sp.Integer(4)})
    assert product.subs(n, 3) == sp.Rational(-3 * 2 * 1, 3 * 5 * 7)


def test_elimination_solves_a_system_with_exponentials():
    a, s = sp.symbols("a s")
    matrix = sp.Matrix([[a, -sp.exp(-s), 0], [1, 2, sp.exp(2 * s)], [0, a, 3]])
    rows = {i: dict(enumerate(matrix.row(i))) for i in range(3)}
    found, pivots = eliminated(rows, {0: sp.S.One, 2: a}, {1: sp.S.One})
    assert sp.simplify(found - matrix.solve(sp.Matrix([1, 0, a]))[1]) == 0
    assert sp.simplify(sp.Mul(*pivots) - matrix.det()) == 0
