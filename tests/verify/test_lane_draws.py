"""The laws of the variates that are drawn in lanes."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from derive.models.terms import DISTRIBUTIONS
from tests.verify.lane_kernels import on_arrays
from verify.lanes.draws import draw
from verify.streams.stream import Stream

KINDS = ["normal", "uniform", "uniform", "exponential", "exponential"]
COUNT, LEVEL = 200_000, 1e-5
nan, inf = np.nan, np.inf


class Given:
    """Hands out each of the given vectors once."""

    def __init__(self, vectors):
        for kind in KINDS:
            setattr(self, kind, iter([v for k, v in zip(KINDS, vectors, strict=True) if k == kind]).__next__)


@cache
def sampler(family):
    def body(kernel, wanted, *vectors):
        return draw(kernel, family, list(vectors[len(KINDS) :]), wanted > 0, Given(vectors[: len(KINDS)]))

    return on_arrays(body, 1 + len(KINDS) + len(DISTRIBUTIONS[family]))


def sample(family, *arguments, count=COUNT, wanted=1):
    stream = Stream("draws", family)
    variates = [getattr(stream, kind)(count) for kind in KINDS]
    return sampler(family)(wanted, *variates, *arguments, stream=stream)


def chi_square(values, law):
    """The p-value of the sample, in bins that reach far into both tails."""
    levels = np.concatenate([[1e-4, 1e-3], np.linspace(0.01, 0.99, 50), [1 - 1e-3, 1 - 1e-4]])
    edges = np.unique(np.quantile(values[: len(values) // 4], levels, method="lower"))
    edges = edges[law.sf(edges) > 1e-5]
    values = values[len(values) // 4 :]
    expected = np.diff([0, *law.cdf(edges), 1]) * len(values)
    return stats.chisquare(np.bincount(np.searchsorted(edges, values), minlength=len(expected)), expected)[1]


LAWS = [
    ("normal", (2, 3), stats.norm(2, 3)),
    ("uniform", (-1, 4), stats.uniform(-1, 5)),
    ("exponential", (4,), stats.expon(scale=0.25)),
    ("bernoulli", (0.3,), stats.bernoulli(0.3)),
    ("integer", (-2, 4), stats.randint(-2, 5)),
    *(("gamma", (shape,), stats.gamma(shape)) for shape in (0.05, 0.7, 1, 2.5, 300)),
    *(("gamma", (shape,), stats.norm(shape, shape**0.5)) for shape in (1e15, 1e22)),
    *(("poisson", (mean,), stats.poisson(mean)) for mean in (0.01, 1, 12, 64, 65, 700, 1e6, 2e6)),
    *(("poisson", (mean,), stats.norm(mean, mean**0.5)) for mean in (1e15, 1e22)),
    *(
        ("binomial", (n, p), stats.binom(n, p))
        for n, p in [(1, 0.5), (10, 0.9), (128, 0.5), (130, 0.5), (1000, 0.8), (10**6, 1e-4), (10**7, 0.3)]
    ),
    *(("binomial", (n, mean / n), stats.poisson(mean)) for n in (1e15, 1e30) for mean in (3, 100)),
    ("binomial", (1e22, 0.5), stats.norm(5e21, 5e10)),
]


@pytest.mark.parametrize(("family", "arguments", "law"), LAWS, ids=[f"{f}{a}" for f, a, _ in LAWS])
def test_a_draw_has_its_law(family, arguments, law):
    assert chi_square(sample(family, *arguments), law) > LEVEL


def test_the_test_tells_a_wrong_size_and_a_wrong_shape():
    assert chi_square(sample("poisson", 12), stats.poisson(12.1)) < LEVEL
    assert chi_square(sample("binomial", 200, 0.2), stats.poisson(40)) < LEVEL


@pytest.mark.parametrize(
    ("family", "law", "cases"),
    [
        ("gamma", stats.gamma, [(0.3,), (1.2,), (50,)]),
        ("poisson", stats.poisson, [(0.5,), (500,), (3e6,)]),
        ("binomial", stats.binom, [(5, 0.7), (300, 0.4), (10**8, 0.9)]),
    ],
)
def test_lanes_with_different_methods_do_not_disturb_each_other(family, law, cases):
    rows = np.tile([*cases, [nan] * len(cases[0]), cases[1]], (COUNT // 5, 1))
    values = sample(family, *rows.T, wanted=np.tile([1, 1, 1, 1, 0], COUNT // 5))
    assert all(chi_square(values[i::5], law(*case)) > LEVEL for i, case in enumerate(cases))
    assert np.isnan(values[3::5]).all()


EDGES = {
    "normal": {(3, 0): 3, (0, -1): nan, (nan, 1): nan, (0, nan): nan},
    "uniform": {(2, 2): 2, (2, 1): nan, (nan, 1): nan, (0, nan): nan},
    "exponential": {(0,): nan, (-1,): nan, (nan,): nan, (inf,): 0},
    "gamma": {(0,): 0, (-0.5,): nan, (nan,): nan, (inf,): nan, (1e300,): 1e300},
    "bernoulli": {(0,): 0, (1,): 1, (1 + 1e-15,): 1, (-1e-15,): 0, (1.001,): nan, (-0.1,): nan, (nan,): nan},
    "integer": {(3, 3): 3, (3, 2): nan, (0.5, 2): nan, (0, 2.5): nan, (0, inf): nan, (nan, 1): nan},
    "poisson": {(0,): 0, (-1,): nan, (nan,): nan, (inf,): nan, (1e300,): 1e300},
    "binomial": {
        **{(0, 0.3): 0, (0, 1): 0, (7, 0): 0, (7, 1): 7, (1e30, 1): 1e30, (7, 1 + 1e-15): 7, (7, -1e-15): 0},
        **dict.fromkeys([(2.5, 0.5), (-1, 0.5), (inf, 0.5), (nan, 0.5), (7, 1.1), (7, -0.1), (7, nan)], nan),
    },
}


@pytest.mark.parametrize("family", DISTRIBUTIONS)
def test_edges_work_and_invalid_arguments_give_nan(family):
    rows, expected = np.tile(list(EDGES[family]), (50, 1)), np.tile(list(EDGES[family].values()), 50)
    np.testing.assert_array_equal(sample(family, *rows.T, count=len(rows)), expected)


def test_inversion_ends_within_the_support_at_the_greatest_uniform_variate():
    n, top = np.arange(1.0, 129), 1 - 2.0**-53
    counts = sampler("binomial")(1, 0, top, top, 1, 1, n, 0.5)
    assert ((counts > n / 2) & (counts <= n)).all()
    counts = sampler("poisson")(1, 0, top, top, 1, 1, n / 2)
    assert ((counts > n / 2) & (counts < 1000)).all()
