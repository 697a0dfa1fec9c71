"""Where a law is compared with a formula. Laws of any shape, from scipy, stand in for the solver."""

from types import SimpleNamespace

import pytest
from scipy import stats

import derive
import verify
from derive.errors import ModelError, NotApplicable
from derive.solvers.declared.task import Solved
from derive.solvers.route import Computed
from verify.checks import dispatch, solver_calls

ANY_MODEL = derive.model(start={"x": 0}, flow={"dx": "dW"})
GAUSS, GAUSS_CDF = "exp(-y**2/2)/sqrt(2*pi)", "erfc(-y/sqrt(2))/2"
POISSON = "exp(-3)*3**y/factorial(y)"
COUNTS = "integer [0, oo)"
PEAKED = SimpleNamespace(cdf=lambda y: (stats.norm.cdf(y) + stats.norm.cdf(y, 5, 1e-3)) / 2)


class WithAtom:
    """An atom of 2/5 at one place, beside an exponential law."""

    def __init__(self, place):
        self.place = place

    def cdf(self, y, strict=False):
        return 0.6 * stats.expon.cdf(y) + 0.4 * (y > self.place if strict else y >= self.place)


@pytest.fixture
def finding(monkeypatch):
    def finding(law, formula, form, domain, only=None, **stop):
        def solved(request, form, points, below):
            if not hasattr(law, form) or only not in (None, form):
                raise NotApplicable(f"it has no {form}")
            values = [
                law.cdf(float(p), True)
                if p == below and isinstance(law, WithAtom)
                else getattr(law, form)(float(p))
                for p in points
            ]
            return Solved(tuple(Computed(float(value) + 3e-11, 1e-10) for value in values), "a table")

        monkeypatch.setattr(solver_calls, "_solved", solved)
        monkeypatch.setattr(dispatch, "with_proof", lambda context, outcome: outcome)
        asked = {form: "y", "symbols": {"y": domain} if domain else {}, "effort": "quick"}
        return (
            verify.check(formula, exact=ANY_MODEL, **stop or {"horizon": 1}, value="x", **asked)["claim"]
            .checks[0]
            .weakest
        )

    return finding


RIGHT = [
    (stats.norm(), GAUSS, "pdf", "real"),
    (stats.norm(), GAUSS, "pdf", "(1, 3)"),
    (stats.norm(), GAUSS_CDF, "cdf", "real"),
    (stats.norm(1000, 1), "exp(-(y - 1000)**2/2)/sqrt(2*pi)", "pdf", "real"),
    (stats.norm(0, 1e-8), "erfc(-10**8*y/sqrt(2))/2", "cdf", "real"),
    (stats.expon(0, 1e9), "exp(-y/10**9)/10**9", "pdf", "(0, oo)"),
    (PEAKED, f"({GAUSS_CDF} + erfc(1000*(5 - y)/sqrt(2))/2)/2", "cdf", "real"),
    (stats.gamma(0.05), "y**(-19/20)*exp(-y)/gamma(1/20)", "pdf", "(0, oo)"),
    (stats.bernoulli(0), "Heaviside(y)", "cdf", "real"),
    (WithAtom(0), "1 - 3*exp(-y)/5", "cdf", None),
    (stats.levy(), "erfc(1/sqrt(2*y))", "cdf", "(0, oo)"),
    (stats.arcsine(), "1/(pi*sqrt(y*(1 - y)))", "pdf", "(0, 1)"),
    (stats.uniform(), "Heaviside(y)*Heaviside(1 - y)", "pdf", "real"),
    (stats.expon(), "1 - exp(-y)", "cdf", None),
    (WithAtom(0), "3*exp(-y)/5", "pdf", "(0, oo)"),
    (WithAtom(2), "3*exp(-y)/5", "pdf", "(0, 2)"),
    (WithAtom(2), "3*(1 - exp(-y))/5 + 2*Heaviside(y - 2)/5", "cdf", "(0, oo)"),
    (stats.poisson(3), POISSON, "pmf", COUNTS),
    (stats.poisson(3), POISSON, "pmf", "integer [4, 6]"),
    (stats.geom(1 / 3), "1 - (2/3)**y", "cdf", COUNTS),
    (stats.geom(1 / 3), "1 - (2/3)**y", "cdf", None),
    (stats.geom(1 / 3), "1 - (2/3)**floor(y)", "cdf", "[0, oo)"),
]


@pytest.mark.parametrize(("law", "formula", "form", "domain"), RIGHT)
def test_a_right_law_is_confirmed(finding, law, formula, form, domain):
    found = finding(law, formula, form, domain)
    assert (found.verdict, found.method) == ("confirmed", "a table"), found.detail
    assert found.resolution < 1e-7


@pytest.mark.parametrize(
    ("law", "formula", "form", "domain"),
    [
        (stats.norm(), "exp(-sqrt(2)*Abs(y))/sqrt(2)", "pdf", "real"),
        (stats.norm(), f"{GAUSS}*Heaviside(y + 4)", "pdf", "real"),
        (stats.norm(), f"{GAUSS}*(1 + Heaviside(y - 4)/100)", "pdf", "real"),
        (stats.norm(), f"{GAUSS}*(1 + y/10**5)", "pdf", "real"),
        (stats.norm(), f"{GAUSS} + exp(-(y - 300)**2)/10**5", "pdf", "real"),
        (stats.norm(), f"1.00001*{GAUSS}", "pdf", "(1, 3)"),
        (stats.poisson(3), f"1.00001*{POISSON}", "pmf", "integer [4, 6]"),
        (stats.expon(), "0.99999*(1 - exp(-y))", "cdf", None),
        (stats.norm(), f"{GAUSS_CDF} + Heaviside(y - 1.5)*Heaviside(1.501 - y)/1000", "cdf", "real"),
        (stats.norm(), f"{GAUSS_CDF} - Heaviside(y - 500)/1000", "cdf", "real"),
        (stats.norm(1000, 1), "exp(-2*(y - 1000)**2)*sqrt(2/pi)", "pdf", "real"),
        (PEAKED, f"({GAUSS_CDF} + erfc(2000*(5 - y)/sqrt(2))/2)/2", "cdf", "real"),
        (stats.expon(), "exp(-Abs(y))", "pdf", "real"),
        (stats.expon(), "1 - exp(-y)", "cdf", "real"),
        (stats.levy(), "erfc(1/sqrt(2*Min(y, 10**6)))", "cdf", "(0, oo)"),
        (WithAtom(1), "3*exp(-y)/5", "pdf", "(0, oo)"),
        (WithAtom(2), "3*(1 - exp(-y))/5 + 2*Heaviside(y - 2.001)/5", "cdf", "(0, oo)"),
        (stats.poisson(3), f"{POISSON}*(1 + KroneckerDelta(y, 13)/100)", "pmf", COUNTS),
        (stats.poisson(3), "(3/4)**y/4", "pmf", COUNTS),
        (stats.geom(1 / 3), "1 - (2/3)**(y + 1)", "cdf", None),
        (stats.geom(1 / 3), "1 - (2/3)**y + Heaviside(y - 20.5)/1000", "cdf", "[0, oo)"),
    ],
)
def test_a_law_that_is_wrong_anywhere_is_refuted(finding, law, formula, form, domain):
    assert finding(law, formula, form, domain).verdict == "refuted"


@pytest.mark.parametrize(
    ("law", "formula", "form", "domain", "only"),
    [
        (stats.norm(), GAUSS, "pdf", "real", "pdf"),
        (stats.norm(), GAUSS_CDF, "cdf", "real", "pdf"),
        (stats.poisson(3), POISSON, "pmf", COUNTS, "pmf"),
        (stats.geom(1 / 3), "1 - (2/3)**y", "cdf", COUNTS, "pmf"),
        (
            stats.geom(1e-3),
            "(1 - 1/1000)**(y - 1)/1000",
            "pmf",
            "integer [1, oo)",
            None,
        ),  # too wide to add up
    ],
)
def test_without_the_cdf_the_density_serves(finding, law, formula, form, domain, only):
    assert finding(law, formula, form, domain, only).verdict == "confirmed"
    for wrong in (f"1.001*({formula})", f"{formula} + 1/1000", f"{formula} - 1/1000"):
        assert finding(law, wrong, form, domain, only).verdict == "refuted"


@pytest.mark.parametrize(("factor", "verdict"), [(1, "confirmed"), (1.001, "refuted")])
def test_paths_that_never_stop_lie_in_no_cell(finding, factor, verdict):
    rare = SimpleNamespace(cdf=lambda y: stats.expon.cdf(y) / 50)
    found = finding(rare, f"{factor}*exp(-y)/50", "pdf", "(0, oo)", until="x > 1", horizon="oo")
    assert found.verdict == verdict


def test_a_domain_that_misses_the_law_confirms_nothing(finding):
    assert finding(stats.norm(), GAUSS, "pdf", "(20, 30)").verdict == "inconclusive"


def test_a_pmf_needs_whole_numbers(finding):
    with pytest.raises(ModelError, match="whole numbers"):
        finding(stats.expon(), "exp(1 - y) - exp(-y)", "pmf", "integer [1, oo)")
