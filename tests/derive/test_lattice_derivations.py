"""Discrete jump laws in the derivations, against every path counted one by one and against known results."""

import pickle
from fractions import Fraction
from itertools import accumulate, product
from math import comb, prod

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from scipy import stats

import derive
from derive.errors import InputError, NotApplicable, Undecided
from derive.laws.lattices import lattice_of
from derive.solvers import lattice, lattice_paths, lattice_roots, lattice_sizes
from derive.solvers.lattice_coefficients import Coefficients

n, s, x0 = sp.symbols("n s x0")
LAWS = [
    "lattice",
    "mix((1/2, 0), (1/2, lattice))",
    "{-1: 0.7, 1: 0.3}",
    "{-1: 1, 0: 2, 1: 4}",
    "mix(lattice, 2*lattice)",
    "{-1: 2/3, 2: 1/3}",
    "{-3: 1, 1: 1, 3: 2}/10",
    "lattice - 1/3",
]


def paths(law, steps):
    """The positions x₁ ... xₙ of every path, with its chance."""
    atoms = [(Fraction(x.p, x.q), Fraction(p.p, p.q)) for x, p in derive.jump(law).atoms.items()]
    for jumps in product(atoms, repeat=steps):
        yield list(accumulate(x for x, _ in jumps)), prod(p for _, p in jumps)


def agrees(quantity, truth, **point):
    value = quantity.exact(**point)
    return quantity.fraction(**point) == truth and abs(Fraction(value) - truth) <= value.error < 1e-13


@pytest.mark.parametrize("law", [*LAWS, "{0: 1, 2: 1}", "{-1: 1, 0: 3}"])
def test_exact_values_count_every_path(law):
    every = list(paths(law, 6))
    for start in (0, Fraction(3, 10), Fraction(2, 3), 2):
        weak = sum(p for x, p in every if start + min(x) >= 0)
        strict = sum(p for x, p in every if start + min(x) > 0)
        assert agrees(derive.survival(law), weak, n=6, x0=float(start))
        assert agrees(derive.survival(law, x0=start, strict=True), strict, n=6)
    assert agrees(derive.free_maximum(law), sum(p * max(0, *x) for x, p in every), n=6)
    for k in (1, 2, 5):
        assert agrees(
            derive.mean_gap(law), sum(p * (sorted(x)[-k] - sorted(x)[-k - 1]) for x, p in every), k=k, n=6
        )


@pytest.mark.parametrize("law", LAWS)
def test_bridges_count_every_path(law):
    bridges = [(x, p) for x, p in paths(law, 6) if x[-1] == 0]
    total = sum(p for _, p in bridges)
    assert agrees(derive.bridge_maximum(law), sum(p * max(x) for x, p in bridges) / total, n=6)
    place = bridges[len(bridges) // 2][0][1]
    through = [(x[2] - place, p) for x, p in bridges if x[1] == place]
    for eta in {jump for jump, _ in through}:
        chance = sum(p for jump, p in through if jump == eta) / sum(p for _, p in through)
        assert derive.doob(jumps=law).exact(eta=eta, X=place, m=2, n=6) == pytest.approx(chance, rel=1e-13)


def quantities(law):
    yield derive.survival(law), "n"
    yield derive.survival(law, x0=1, strict=True), "n"
    yield derive.survival(law, strict=True), "n"
    yield derive.free_maximum(law), "n"
    yield derive.mean_gap(law), "k"
    yield derive.mean_gap(law, k=2), "n"


@pytest.mark.parametrize("law", LAWS[2:6])
def test_the_error_term_holds_in_every_residue_class(law):
    """The fractions are exact, so they test even a term that is far below the rounding of a double."""
    period = lattice_of(derive.jump(law)).period
    for quantity, name in [*quantities(law), (derive.bridge_maximum(law), "n")]:
        shorter, longer = quantity.expansion(3), quantity.expansion(6)
        if longer.args[0].has(sp.Float) or longer.args[1].is_Float:
            continue  # a limit that is known to 15 digits hides what decays
        size = 256 // period * period - period
        for at in range(size, size + (1 if quantity._name == "bridge_maximum" else period)):
            exact = quantity.fraction(**{name: at})
            misses = [
                abs((exact - e.removeO().subs(name, at)).evalf(20, maxn=300)) for e in (shorter, longer)
            ]
            scale = max(abs(longer.args[3].subs(name, at + r).evalf(20)) for r in range(period))
            assert misses[0] < 2 * scale
            assert misses[1] < scale / 10


def test_known_expansions():
    root = sp.sqrt(2 / sp.pi)
    parity = root / sp.sqrt(n) + root * ((-1) ** n - 2) / (4 * n ** sp.Rational(3, 2))
    assert sp.simplify(derive.survival("lattice").expansion().removeO() - parity) == 0
    assert derive.free_maximum("3*lattice").expansion().removeO() == 3 * root * sp.sqrt(n) - sp.Rational(3, 2)
    assert derive.bridge_maximum({-1: 0.9, 1: 0.1}).expansion(1).removeO() == sp.sqrt(sp.pi) * sp.sqrt(
        n
    ) / sp.sqrt(8)
    # Gambler's ruin, and the geometric law of the maximum against the drift.
    assert derive.survival({-1: 1, 1: 2}, x0=2).expansion(1).removeO() == sp.Rational(7, 8)
    assert derive.free_maximum({-1: 1, 1: 2}).expansion().removeO() == n / 3 + 1
    # The queue M/D/1 at its departures has the mean length ρ²/(2(1 - ρ)).
    queue = derive.free_maximum(stats.poisson(0.75), drift=-1).expansion(1).removeO()
    assert float(queue) == pytest.approx(9 / 8, rel=1e-10)


def test_values_beyond_the_direct_sum():
    for size in (10**5, 10**5 + 1, 10**30 + 1):
        with mp.workdps(60):
            truth = mp.binomial(size, size // 2) / mp.mpf(2) ** size
        value = derive.survival("lattice").exact(n=size)
        assert abs(value - truth) <= value.error < 1e-12 * truth
    bridge = derive.bridge_maximum("lattice").exact(n=10**4)
    assert abs(bridge - (Fraction(2**9999, comb(10**4, 5000)) - Fraction(1, 2))) <= bridge.error < 1e-10


@pytest.mark.parametrize(
    "law",
    [
        "{-1: 0.501, 1: 0.499}",
        "{-2: 1, 1: 1, 4: 1}",
        "{-3: 1, -2: 6, -1: 5, 1: 5, 2: 6, 3: 1}",
        "{-3: 1, -2: 4, 0: 17, 2: 4, 3: 1}",
        "mix((1, 0), (60, lattice))",
        "{-3: 1, -2: 6, -1: 3, 0: 7, 1: 3, 2: 6, 3: 1}",
    ],
)
def test_the_generating_functions_meet_the_direct_sum(law):
    walk, size = lattice_of(derive.jump(law)), 1023
    down, site = lattice.against_drift(walk), 7
    pairs = [
        (
            lattice_sizes.large_survival(walk, site),
            lattice.survival(walk, size, Fraction(site, walk.period), False).value,
        ),
        (lattice_sizes.large_maximum(down), lattice.maximum(down, size).value * walk.period),
        (lattice_sizes.large_bridge(walk), None),
    ]
    for large, direct in pairs:
        at = size if direct else size // walk.period * walk.period
        assert large.at(at).value == pytest.approx(
            direct or lattice.bridge_maximum(walk, at).value * walk.period, rel=1e-11
        )


def test_a_law_that_is_almost_periodic():
    """Its parity lasts beyond the direct sum. The series holds only after that, and so do exact values."""
    survival = derive.survival("mix((1, 0), (10**6, lattice))")
    with pytest.raises(Undecided, match="too coarse"):
        survival.exact(n=10**5)
    assert survival.exact(n=10**9) == pytest.approx(
        float(survival.expansion().removeO().subs(n, 10**9)), rel=1e-12
    )


def test_coinciding_roots_cost_no_accuracy():
    z = sp.Symbol("z")
    kernel = sp.expand((z - 2 + 1 / z) * (z + 4 + 1 / z) ** 2)  # φ - 1, up to a factor, with double roots
    law = {j: kernel.coeff(z, j) for j in (-3, -2, -1, 1, 2, 3)}
    top = derive.free_maximum(law)
    assert top.exact(n=1000) == pytest.approx(float(top.expansion(6).removeO().subs(n, 1000)), rel=1e-13)


def test_the_closed_form_generates_the_fractions():
    for law, start, strict in [
        ("lattice", 2, False),
        ("{-1: 1, 0: 2, 1: 4}/2", 1, False),
        ("{-1: 2, 1: 1}", 0, True),
    ]:
        survival = derive.survival(law, x0=start, strict=strict)
        total = sum(survival.fraction(n=j) / sp.Integer(10) ** j for j in range(25))
        assert abs((survival.formula.subs({x0: start, s: sp.Rational(1, 10)}) - total).evalf(30)) < 1e-24
    survival = derive.survival("mix(lattice, 2*lattice)")
    small = sorted(np.roots([1, 1, -40, 1, 1]), key=abs)[:2]  # of s φ(z) = 1, at s = 1/10
    value = survival.formula.subs({x0: 3, s: 0.1, "u1": small[0], "u2": small[1]})
    assert complex(value) == pytest.approx(survival.exact(n=range(20), x0=3) @ 0.1 ** np.arange(20))


def test_a_wrong_generating_function_is_withheld(monkeypatch):
    right = lattice_roots.gains
    monkeypatch.setattr(lattice_roots, "gains", lambda roots: right(roots) * 1.0001)
    monkeypatch.setattr(lattice_paths, "_LONGEST", 512)
    with pytest.raises(Undecided, match="withheld"):
        derive.free_maximum({-2: 5, 1: 6}).expansion()


@pytest.mark.parametrize("spoil", [lambda row: [row[0], row[1] * 1.01], lambda row: row[::-1]])
def test_a_wrong_series_is_withheld(monkeypatch, spoil):
    right = Coefficients.series

    def wrong(self, depth):
        terms = right(self, depth)
        return terms | {Fraction(-3, 2): spoil(terms[Fraction(-3, 2)])}

    monkeypatch.setattr(Coefficients, "series", wrong)
    with pytest.raises(Undecided, match="withheld"):
        derive.survival("lattice").expansion()


@pytest.mark.parametrize(
    ("given", "atoms"),
    [
        ({2: 1 / 3, -1: 2 / 3}, {-1: "2/3", 2: "1/3"}),
        ("1 - 2*{0: 3, 1: 1, 5: 0}", {-1: "1/4", 1: "3/4"}),
        ([(1, "lattice"), (1, {1: 1})], {-1: "1/4", 1: "3/4"}),
        (stats.binom(2, 0.3, loc=-1), {-1: "49/100", 0: "21/50", 1: "9/100"}),
        (stats.rv_discrete(values=([-1, 2], [2 / 3, 1 / 3])), {-1: "2/3", 2: "1/3"}),
    ],
    ids=["table", "text", "list", "scipy", "scipy table"],
)
def test_ways_to_give_a_discrete_law(given, atoms):
    law = pickle.loads(pickle.dumps(derive.jump(given)))
    assert law.atoms == {value: sp.Rational(chance) for value, chance in atoms.items()}


def test_laws_without_fractions():
    skellam = derive.free_maximum(stats.skellam(0.5, 0.5))
    j = np.arange(1, 60)
    truth = sum(j @ stats.skellam(m / 2, m / 2).pmf(j) / m for m in range(1, 11))
    assert skellam.exact(n=10) == pytest.approx(truth, rel=1e-12)
    tie = derive.survival("lattice - sqrt(2)", x0="2*sqrt(2)")  # up and down end exactly on 0
    assert tie.fraction(n=2) == sp.Rational(3, 4)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: derive.jump({1: 0.3, -1: 0.6}), InputError, "add up to 0.9"),
        (lambda: derive.jump({1: 1.5, -1: -0.5}), InputError, "that of -1 is -1/2"),
        (lambda: derive.jump("{1: 1/2, 1.0: 1/2}"), InputError, "twice"),
        (lambda: derive.jump([(1, 0.3), (-1, 0.7)]), InputError, "give values and their chances"),
        (lambda: derive.jump(stats.zipf(3)), NotApplicable, "light tails"),
        (lambda: derive.survival("lattice", strict="maybe"), InputError, "true or false"),
        (lambda: derive.survival({1: 1}), NotApplicable, "not random"),
        (lambda: derive.survival("mix(lattice, sqrt(2)*lattice)"), NotApplicable, "incommensurate"),
        (lambda: derive.free_maximum("mix(lattice, gaussian)"), NotApplicable, "has both"),
        (lambda: derive.gap_scaling("lattice"), NotApplicable, "no density"),
        (lambda: derive.spitzer_limit("lattice"), NotApplicable, "still holds that site"),
        (lambda: derive.bridge_maximum("lattice").exact(n=5), InputError, "multiple of 2 steps"),
        (lambda: derive.bridge_maximum({-5: 1, 2: 1, 3: 1}).exact(n=2), InputError, "cannot be back"),
        (lambda: derive.bridge_maximum("lattice + 2"), NotApplicable, "both sides"),
        (lambda: derive.survival("lattice - 1/pi").expansion(), NotApplicable, "multiples of one unit"),
        (lambda: derive.survival("lattice + 1/pi").exact(n=10**6), NotApplicable, "end at 32768 steps"),
        (lambda: derive.survival("lattice").fraction(n=10**5), Undecided, "end at 1024 steps"),
        (lambda: derive.survival(stats.dlaplace(1)).fraction(n=2), NotApplicable, "finitely many"),
        (lambda: derive.survival(stats.geom(0.5), drift=-12).expansion(), NotApplicable, "far tail"),
        (lambda: derive.survival("laplace").fraction(n=2), NotApplicable, "discrete law"),
        (lambda: derive.doob(jumps={-1: 2, 2: 1}).exact(eta=2, X=1, m=0, n=3), InputError, "cannot get"),
        (lambda: derive.doob("X", jumps={-1: 1, 1: 2}), InputError, "backward equation"),
    ],
)
def test_what_is_not_covered_is_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_steps_and_plots():
    for quantity, _ in [*quantities("{-1: 3, 2: 1}"), (derive.bridge_maximum("{-1: 3, 2: 1}"), "n")]:
        copy = pickle.loads(pickle.dumps(quantity))
        assert "multiple of 3 steps" in " ".join(repr(copy.steps).split())
        assert copy.steps.latex().isascii()
        assert copy._title == quantity._title
    left, right = derive.survival("lattice").plot().axes
    sizes, residuals = right.lines[0].get_data()
    assert {size % 2 for size in left.lines[0].get_xdata()} == {0, 1}
    assert residuals[-1] < sizes[-1] ** -2.5
