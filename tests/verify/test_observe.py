import pickle
from functools import partial

import numpy as np
import pytest
import scipy.stats
from scipy import stats
from scipy.spatial import ConvexHull

import derive
import verify
from derive import jump
from derive.errors import InputError
from verify.simulation.gaps import gaps
from verify.simulation.hulls import _hull_perimeters
from verify.simulation.walks import maximum
from verify.streams.jumps import draw_jumps
from verify.streams.stream import BLOCK, Stream


def plain_walks(n, size=20_000):
    return np.random.default_rng(1).laplace(size=(size, n)).cumsum(axis=1)


@pytest.mark.parametrize(
    ("name", "parameters", "plainly"),
    [
        ("walk.position", {}, lambda x: x[:, -1]),
        ("walk.maximum", {}, lambda x: np.maximum(x.max(axis=1), 0)),
        ("walk.survival", {"x0": 4}, lambda x: x.min(axis=1) >= -4),
        ("walk.occupation_time", {}, lambda x: (x > 0).sum(axis=1)),
        ("walk.time_of_maximum", {}, lambda x: np.pad(x, ((0, 0), (1, 0))).argmax(axis=1)),
        ("walk.misses", {"width": 1, "centre": 2}, lambda x: np.abs(x - 2).min(axis=1) >= 0.5),
        ("walk.visits", {"width": 3}, lambda x: (np.abs(x) < 1.5).sum(axis=1)),
        (
            "walk.joint_transform",
            {"alpha": 0.1, "k": 0.2, "phase": 1},
            lambda x: np.exp(-0.1 * np.maximum(x.max(axis=1), 0)) * np.cos(0.2 * x[:, -1] - 1),
        ),
        ("walk.kth_maximum", {"k": 3}, lambda x: np.sort(np.pad(x, ((0, 0), (1, 0))))[:, -3]),
        ("iid.gap", {"k": 2}, lambda x: np.diff(np.sort(np.diff(x, prepend=0)))[:, -2]),
        ("walk.gap", {"k": 3}, lambda x: np.diff(np.sort(x))[:, -3]),
    ],
)
def test_an_observable_has_the_law_that_plain_numpy_gives(name, parameters, plainly):
    values = verify.observe(name, jumps="laplace", n=70, size=20_000, **parameters)
    assert values.shape == (20_000,)
    assert stats.ks_2samp(values, plainly(plain_walks(70)).astype(float), method="asymp").pvalue > 1e-4


@pytest.mark.parametrize("law", ["gaussian", "cauchy", "2*stable(0.7)"])
def test_stick_breaking_gives_the_maximum_of_a_stable_walk(law):
    broken, walked = (
        verify.observe(f"walk.{way}maximum", jumps=law, n=30, size=10**5) for way in ("stable_", "")
    )
    assert stats.ks_2samp(broken, walked, method="asymp").pvalue > 1e-4


def test_stick_breaking_refuses_other_jumps():
    with pytest.raises(InputError, match="needs gaussian, cauchy or stable"):
        verify.observe("walk.stable_maximum", jumps="laplace", n=30, size=10)


def test_gaps_of_a_walk_longer_than_a_block():
    law, stream = jump("cauchy"), Stream(1)
    path = np.concatenate([draw_jumps(stream, law, count) for count in (BLOCK, 500)]).cumsum()
    spacings = np.diff(np.sort(path))
    found = gaps(Stream(1), 1, law, n=BLOCK + 500, k=50, exponent=0)[0]
    assert found == pytest.approx(np.concatenate([spacings[::-1][49:99], spacings[49:99]]))


def test_bridges_have_the_law_of_tilted_gaussian_walks():
    free = np.random.default_rng(2).normal(0, np.sqrt(2), (20_000, 6)).cumsum(axis=1)
    tops = (free - np.arange(1, 7) / 6 * free[:, -1:]).max(axis=1)
    values = verify.observe("bridge.maximum", jumps="gaussian", n=6, size=20_000)
    assert stats.ks_2samp(values, np.maximum(tops, 0), method="asymp").pvalue > 1e-4


def test_the_perimeter_is_that_of_scipys_hull():
    paths = np.random.default_rng(3).normal(size=(50, 2, 30)).cumsum(axis=2)
    assert _hull_perimeters(paths, np.empty(50)) == pytest.approx([ConvexHull(path.T).area for path in paths])


def test_workers_do_not_change_the_values():
    one, two = (verify.observe("walk.maximum", jumps="cauchy", n=9, size=10_000, workers=w) for w in (1, 2))
    assert np.array_equal(one, two)
    assert len(np.unique(one[one > 0])) == np.count_nonzero(one)


def test_values_beyond_the_memory_are_refused_at_once():
    with pytest.raises(InputError, match="beyond the memory"):
        verify.observe("walk.gaps", jumps="cauchy", n=10**4, k=5000, size=10**9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n": 5}, "needs jumps"),
        ({"jumps": "cauchy"}, "needs a value for n"),
        ({"jumps": "cauchy", "n": -1}, "an integer >= 0"),
        ({"jumps": "cauchy", "n": 5, "size": 0}, "size must be"),
        ({"jumps": "cauchy", "n": 5, "seed": "a"}, "seed must be"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        verify.observe("walk.maximum", **{"size": 10} | arguments)


@pytest.mark.parametrize("n", [1, 7, 8, 21])
def test_the_maximum_sees_every_step(n):
    law = jump("laplace")
    paths = draw_jumps(Stream(1), law, 101 * n).reshape(n, 101).cumsum(axis=0)
    assert (maximum(Stream(1), 101, law, n=n) == np.maximum(paths.max(axis=0), 0)).all()


@pytest.mark.parametrize(
    ("make", "mean", "deviation"),
    [
        (lambda stats: stats.Normal(), 0, 1),
        (lambda stats: stats.Normal(mu=1, sigma=2), 1, 2),
        (lambda stats: stats.make_distribution(stats.gamma)(a=4), 4, 2),
        (lambda stats: 3 * stats.make_distribution(stats.laplace)() - 1, -1, 18**0.5),
        (lambda stats: stats.Mixture([stats.Normal(mu=-3, sigma=4), stats.Normal(mu=3, sigma=4)]), 0, 5),
    ],
)
def test_the_newer_distributions_of_scipy_reach_a_worker_unchanged(pool, make, mean, deviation):
    law = jump(given := make(scipy.stats))
    (part,) = pickle.loads(pickle.dumps(law)).components
    assert part.shape.source.icdf(0.9) == given.icdf(0.9)
    values = pool.submit(
        partial(verify.observe, "walk.position", jumps=law, n=1, size=10**5), seconds=120
    ).result()
    assert (values.mean(), values.std()) == pytest.approx((mean, deviation), abs=0.02 * deviation)


def test_a_derivation_for_a_newer_distribution_is_verified(run):
    top = derive.free_maximum(scipy.stats.make_distribution(scipy.stats.laplace)())
    assert top.exact(n=2) == pytest.approx(7 / 8, rel=1e-9)
    assert run(top).verdict == "confirmed"


@pytest.mark.parametrize(("mu", "cause"), [([1, 2], "array of laws"), (float("nan"), "outside their range")])
def test_a_newer_distribution_that_is_no_single_law_is_refused(mu, cause):
    with pytest.raises(InputError, match=cause):
        jump(scipy.stats.Normal(mu=mu, sigma=1))
