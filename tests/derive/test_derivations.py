import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import derive
from derive import catalog
from derive.asymptotics.monomials import power
from derive.asymptotics.series import Series
from derive.derivations.bridge import BridgeMaximum
from derive.errors import InputError, NotApplicable, Undecided

n = sp.Symbol("n")


def coefficients(expansion):
    """From each power of the size to its coefficient."""
    (size,) = expansion.free_symbols
    terms = (term.as_independent(size, as_Add=False) for term in expansion.args[:-1])
    return {str(order): float(c) for c, order in terms}


def near(value, rel=1e-9):
    return pytest.approx(float(value), rel=rel)


UNSEEN = {
    "exp(-x)/(1 + exp(-x))**2": (10**4, 10**6),
    "Max(1 - abs(x), 0)": (10**4, 10**6),
    "sech(pi*x/2)": (10**4, 10**6),
    "student(2.5)": (10**12, 10**16),
    "student(0.8)": (10**5, 10**7),
    "mix(stable(1.3), 2*stable(1.7))": (10**10, 10**12),
}


@pytest.mark.parametrize("law", UNSEEN)
@pytest.mark.parametrize("derivation", [derive.free_maximum, derive.bridge_maximum])
def test_the_residual_falls_at_the_stated_order(derivation, law):
    if (derivation, law) == (derive.free_maximum, "student(0.8)"):
        with pytest.raises(NotApplicable, match="infinite"):
            derivation(law)
        return
    top = derivation(law)
    expansion = top.expansion(terms=2)
    residual = (sp.Symbol("exact") - expansion.removeO()) / expansion.getO().expr
    first, second = (float(residual.subs({"exact": top.exact(n=size), n: size})) for size in UNSEEN[law])
    assert len(expansion.args) == 3
    assert second == pytest.approx(first, rel=0.2)


@pytest.mark.parametrize(
    ("law", "phase", "order", "second"),
    [
        ("2*gaussian", "I", "1", lambda law: 2 * catalog.free_constant(jumps="gaussian")),
        ("mix(cauchy, stable(1.5))", "II", "sqrt(n)", lambda w: w.scale * w.b * catalog.bridge_h2(1, 1.5)),
        ("stable(0.6)", "II", "n**(2/3)", lambda w: catalog.bridge_power_term(w.mu, w.nu, w.b)),
        ("student(3)", "III", "log(n)", lambda w: catalog.bridge_log_term(w.mu, w.b)),
    ],
)
def test_each_phase_of_the_bridge_agrees_with_the_catalog(law, phase, order, second):
    top = derive.bridge_maximum(law)
    leading, found = coefficients(top.expansion()).items()
    assert top.phase == phase
    assert leading[1] == near(top.law.scale * catalog.bridge_h1(top.law.mu))
    assert found == (order, near(second(top.law)))


def test_later_terms_of_the_bridge():
    cauchy = coefficients(derive.bridge_maximum("cauchy").expansion(3))
    assert cauchy["1"] == near(catalog.cauchy_bridge_constant())
    # From the two ends of the Riemann sum that (1.26) is for these jumps.
    gaussian = coefficients(derive.bridge_maximum("gaussian").expansion(3))
    assert gaussian["1/n"] == near(sp.zeta(-sp.S.Half) / (2 * sp.sqrt(sp.pi)), 1e-8)
    assert "log(n)**2" in coefficients(derive.bridge_maximum("beta_prime(1)").expansion(2))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda terms: [terms[0], (terms[1][0], terms[1][1] * 1.01), *terms[2:]],
        lambda terms: [(terms[0][0], terms[0][1] * 1.0001), *terms[1:]],
        lambda terms: [term for term in terms if term[0] != power("-1/2")],
    ],
    ids=["second term", "first term", "error term"],
)
def test_a_wrong_expansion_is_withheld(monkeypatch, spoil):
    right = BridgeMaximum._series

    def wrong(self, depth):
        series = right(self, min(depth, 5))
        return Series(tuple(spoil(series.terms)), series.error, depth)

    monkeypatch.setattr(BridgeMaximum, "_series", wrong)
    with pytest.raises(Undecided, match="withheld"):
        derive.bridge_maximum("laplace").expansion()


def test_mean_gaps():
    gap = derive.mean_gap("laplace")
    assert gap.exact(k=[1, 7, 10**9]) == pytest.approx(catalog.mean_gap_laplace([1, 7, 10**9]), rel=1e-11)
    assert gap.exact(k=1, n=2) == near(1)  # the mean size of a jump
    assert list(coefficients(gap.expansion(k=2)).values()) == [near(3 / 8), near(np.pi**-0.5)]
    assert coefficients(derive.mean_gap("student(1.5)").expansion(1))["k**(-1/3)"] == near(
        catalog.mean_gap_stable(1.5, 1)
    )


@pytest.mark.parametrize(
    ("law", "limit"),
    [("student(1.5)", lambda x: catalog.gap_scaling(1.5, x)), ("3*cauchy", catalog.gap_scaling_cauchy)],
)
def test_the_scaling_form_of_the_gaps(law, limit):
    gaps = derive.gap_scaling(law, x=2)
    assert float(gaps.formula.subs("x", 2)) == near(limit(2))
    misses = [abs(gaps.exact(k=10**9) - float(gaps.expansion(j).removeO().subs("k", 10**9))) for j in (1, 2)]
    assert misses[1] < misses[0] / 4


def test_spitzers_limit():
    misses = derive.spitzer_limit(stats.logistic(), Delta=2)
    assert float(misses.formula.subs("Delta", 2)) == near(catalog.spitzer_limit(2, 2))
    assert misses.exact(n=10**6) == near(misses.expansion().removeO().subs(n, 10**6), 1e-5)
    assert derive.spitzer_limit("cauchy").formula == 1 / (1 + sp.Symbol("Delta"))


def test_a_series_that_ends_early_says_so():
    with pytest.warns(UserWarning, match="no further term"):
        assert derive.spitzer_limit("laplace").expansion(2).getO().expr == 1 / n


@pytest.mark.parametrize(
    "law", ["laplace", "erlang(1)", "erlang(3)", "(1 + abs(x))*exp(-abs(x))", "1/(1 + k**2)**2"]
)
def test_the_closed_form_of_survival_agrees_with_the_inversion(law):
    from derive.solvers.fluctuation import survival

    closed = derive.survival(law, x0=1.5)
    assert not closed.formula.has(sp.Integral)
    for size in (3, 50, 10**8):
        assert closed._factors.survival(size, 1.5).value == near(
            survival(closed.law, n=size, x0=1.5).value, 1e-8
        )


def test_survival():
    s, x0 = sp.symbols("s x0")
    known = (1 - (1 - sp.sqrt(1 - s)) * sp.exp(-sp.sqrt(1 - s) * x0)) / (1 - s)
    assert sp.simplify(derive.survival("laplace").formula - known) == 0
    assert derive.survival("student(2)").exact(n=2) == 3 / 8
    assert derive.survival(stats.norm()).exact(n=1, x0=1) == near(stats.norm.cdf(1), 1e-8)
    assert list(coefficients(derive.survival("stable(1.5)").expansion(x0=1))) == ["1/sqrt(n)", "n**(-7/6)"]


@pytest.mark.parametrize(
    ("law", "orders"),
    [
        ("stable(0.5) + 1", ["1/sqrt(n)", "log(n)/n**(3/2)"]),
        ("cauchy + 1", ["n**(-1/4)", "n**(-5/4)"]),
        ("stable(1.5) + 1", ["1", "1/sqrt(n)"]),
        ("stable(1.5) - 1", ["n**(-3/2)", "n**(-2)"]),
        ("gaussian - 1/2", ["exp(-n/16)/n**(3/2)", "exp(-n/16)/n**(5/2)"]),
    ],
)
def test_each_regime_of_survival_with_drift(law, orders):
    assert list(coefficients(derive.survival(law).expansion())) == orders


def test_survival_with_drift_in_solvable_cases():
    rho = sp.Rational(3, 4)
    assert derive.survival("cauchy", drift=1).exact(n=500) == near(sp.rf(rho, 500) / sp.factorial(500), 1e-11)
    # A queue with one arrival at each tick is never idle with the chance 1 - (its load).
    assert derive.survival("Heaviside(x + 1/2)*exp(-x)").exact(n=1000) == near(1 / 2)
    assert derive.survival("uniform + 5").exact(n=7) == near(1)
    assert derive.survival("gaussian - 12").exact(n=1) == near(stats.norm.sf(12 / 2**0.5))


@pytest.mark.parametrize(
    ("call", "hypothesis"),
    [
        (lambda: derive.bridge_maximum("mix(lattice, laplace)"), "has both"),
        (lambda: derive.gap_scaling("lattice"), "continuous jumps"),
        (lambda: derive.bridge_maximum("gaussian + 1"), "symmetric jumps.*asymmetric"),
        (lambda: derive.bridge_maximum(stats.gumbel_r()), "asymmetric"),
        (lambda: derive.survival("gaussian + 1", x0=1), "symmetric jumps"),
        (lambda: derive.mean_gap("cauchy"), "μ > 1"),
        (lambda: derive.spitzer_limit("student(0.8)"), "transient"),
        (lambda: derive.gap_scaling("stable(0.9)"), "transient"),
        (lambda: derive.spitzer_limit("exp(-abs(x))/sqrt(abs(x))").expansion(), "bounded"),
        (lambda: derive.free_maximum("student(2)").expansion(), r"k\^2 ln k"),
        (lambda: derive.bridge_maximum("(1 + x**2)**(-3/2)").phase, r"k\^2 ln k"),
        (lambda: derive.survival("gaussian").formula, "rational"),
    ],
)
def test_a_broken_hypothesis_is_named(call, hypothesis):
    with pytest.raises(NotApplicable, match=hypothesis):
        call()


def test_exact_values_outlive_a_missing_scale():
    assert derive.free_maximum("student(2)").exact(n=1) == near(2**-0.5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda top: top.exact(), "needs a value for n"),
        (lambda top: top.exact(N=3), "did you mean 'n'"),
        (lambda top: top.exact(n=2.5), "an integer"),
        (lambda top: top.exact(n="many"), "finite real number"),
        (lambda top: top.expansion(n=3), "tends to infinity"),
        (lambda top: top.expansion(terms=0), "terms must be"),
        (lambda _: derive.mean_gap("laplace").exact(k=3, n=3), "no gap number 3"),
    ],
)
def test_bad_input(call, cause):
    top = derive.bridge_maximum("laplace")
    for _ in range(2):
        with pytest.raises(InputError, match=cause):
            call(top)


def test_steps_read_everywhere():
    top = pickle.loads(pickle.dumps(derive.bridge_maximum("exp(-abs(x)**3)*Heaviside(9 - x**2)")))
    assert "phase I:" in repr(top.steps)
    assert "[bridge_mean_maximum (1.26)]" in repr(top.steps)
    assert top.steps.latex().isascii()
    assert r"\frac" in top.steps._repr_latex_()
    assert "&#42;&#42;3" in top.steps._repr_markdown_()
