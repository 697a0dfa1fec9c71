"""Gaussian processes that are given by a covariance function."""

import numpy as np
import pytest

from derive.errors import InputError, OutOfReach, Undecided
from verify.simulation.declared.gaussian_paths import MOST_DENSE_STEPS, MOST_STEPS, sample_gaussian
from verify.streams.stream import Stream


def fractional(hurst):
    return lambda s, t: (s ** (2 * hurst) + t ** (2 * hurst) - abs(t - s) ** (2 * hurst)) / 2


FOURIER = {
    "brownian": np.minimum,
    "rough": fractional(0.05),
    "persistent": fractional(0.95),
    "random start": lambda s, t: 2 + np.minimum(s, t),
    "ornstein-uhlenbeck": lambda s, t: np.exp(-abs(t - s)),
    "smooth": lambda s, t: np.exp(-((t - s) ** 2)),
    "line": lambda s, t: s * t,
    "constant": lambda s, t: 3,
    "tiny": lambda s, t: 1e-200 * np.minimum(s, t),
}
DENSE = {
    "bridge": lambda s, t: np.minimum(s, t) - s * t / 2,
    "rounded bridge": lambda s, t: 0.7 * np.minimum(s, t) - (0.1 * s) * (3.5 * t),
    "relaxing": lambda s, t: np.exp(-abs(t - s)) - np.exp(-t - s),
    "growing": lambda s, t: np.exp(20 * (s + t)) - np.exp(20 * abs(s - t)),
    "integrated": lambda s, t: np.minimum(s, t) ** 2 * (3 * np.maximum(s, t) - np.minimum(s, t)) / 6,
    "wave": lambda s, t: np.cos(t - s),
    "parabola": lambda s, t: (1 + s * t) ** 2,
    "late noise": lambda s, t: np.maximum(np.minimum(s, t) - 1, 0),
    "no value past the horizon": lambda s, t: np.minimum(s, t) + 0 * np.sqrt(2 - t),
}
ALL = FOURIER | DENSE


def matrix(covariance, times):
    return np.broadcast_to(covariance(times[:, None], times), (len(times),) * 2)


@pytest.mark.parametrize("steps", [1, 13])
@pytest.mark.parametrize("name", ALL)
def test_the_sample_covariance_is_the_given_one(name, steps):
    count, expected = 40_000, matrix(ALL[name], np.linspace(0, 2, steps + 1))
    paths = sample_gaussian(Stream(name), ALL[name], 2.0, steps, count)
    deviations = np.sqrt(abs(expected.diagonal()))
    if name == "rounded bridge":
        deviations[-1] = 1e-5  # its variance at the end is rounding error
    error = 5 * np.sqrt(2 / count) * np.outer(deviations, deviations)  # at least five standard errors
    assert (abs(paths.T @ paths / count - expected) <= error).all()
    assert (abs(paths.mean(axis=0)) <= 5 * deviations / np.sqrt(count)).all()


class OneNormal(Stream):
    """Gives 0 for every variate but one, so that a path is a column of the sampler's linear map."""

    def __init__(self, index):
        super().__init__()
        self.index, self.drawn = index, 0

    def normal(self, count, scale=1.0):
        self.drawn += count
        return scale * (np.arange(self.drawn - count, self.drawn) == self.index)


@pytest.mark.parametrize("name", ALL)
def test_the_covariance_is_exact(name):
    sample_gaussian(counter := OneNormal(0), ALL[name], 2.0, 40, 1)
    columns = np.vstack([sample_gaussian(OneNormal(i), ALL[name], 2.0, 40, 1) for i in range(counter.drawn)])
    expected = matrix(ALL[name], np.linspace(0, 2, 41))
    np.testing.assert_allclose(columns.T @ columns, expected, rtol=0, atol=1e-10 * expected.max())


@pytest.mark.parametrize("name", FOURIER)
def test_stationary_processes_and_increments_reach_the_most_steps(name):
    paths = sample_gaussian(Stream(name), FOURIER[name], 2.0, MOST_STEPS, 2)
    times = np.array([1.0, 1.0 + 2 / MOST_STEPS])
    variance = np.array([1, -1]) @ matrix(FOURIER[name], times) @ [1, -1]
    if name not in ("persistent", "smooth", "line", "constant"):  # the others have many independent steps
        assert np.mean(np.diff(paths) ** 2) == pytest.approx(variance, rel=0.03, abs=0)
    assert np.isfinite(paths).all()


@pytest.mark.parametrize("name", ["bridge", "parabola"])
def test_other_processes_have_a_lower_limit(name):
    paths = sample_gaussian(Stream(name), DENSE[name], 2.0, MOST_DENSE_STEPS, 500)
    assert paths[:, MOST_DENSE_STEPS // 2].var() == pytest.approx(DENSE[name](1, 1), rel=0.3)
    with pytest.raises(OutOfReach, match="2048 steps at most"):
        sample_gaussian(Stream(name), DENSE[name], 2.0, MOST_DENSE_STEPS + 1, 1)
    with pytest.raises(OutOfReach, match="65536 steps at most"):
        sample_gaussian(Stream(name), np.minimum, 2.0, MOST_STEPS + 1, 1)


def test_a_process_that_is_nearly_stationary_is_not_taken_for_one():
    def covariance(s, t):
        return np.exp(-abs(t - s)) + 1e-6 * (s == t) * (abs(t - 0.77) < 1e-3)

    with pytest.raises(OutOfReach):
        sample_gaussian(Stream(), covariance, 2.0, 4096, 1)


@pytest.mark.parametrize("steps", [16, 10_000])
@pytest.mark.parametrize(
    ("covariance", "cause"),
    [
        (lambda s, t: 1 / (s + t), "not a finite real number at the times 0 and 0"),
        (lambda s, t: np.sqrt(t - s), "not a finite real number"),
        (lambda s, t: np.exp(1j * (t - s)), "not a finite real number"),
        (lambda s, t: np.exp(s - t), "not symmetric"),
        (lambda s, t: -s * t, "negative variance"),
        (lambda s, t: abs(t - s), "not positive semidefinite"),
        (np.maximum, "not positive semidefinite"),
        (fractional(1.01), "not positive semidefinite"),
        (lambda s, t: np.exp(-(abs(t - s) ** 3)), "not positive semidefinite"),
    ],
)
def test_a_function_that_is_no_covariance_is_refused(covariance, cause, steps):
    with pytest.raises(InputError, match=cause):
        sample_gaussian(Stream(), covariance, 2.0, steps, 1)


def test_a_process_that_is_zero_and_an_empty_sample():
    assert not sample_gaussian(Stream(), np.minimum, 0.0, 8, 3).any()
    assert sample_gaussian(Stream(), DENSE["bridge"], 2.0, 8, 0).shape == (0, 9)


@pytest.mark.parametrize("name", ["rough", "bridge"])
def test_paths_and_work_do_not_depend_on_the_cache(name):
    first, second = Stream(name), Stream(name)
    np.testing.assert_array_equal(*(sample_gaussian(s, ALL[name], 1.5, 100, 10) for s in (first, second)))
    assert first.work == second.work > 2 * 1010
    with pytest.raises(Undecided):
        sample_gaussian(Stream(limit=1500), ALL[name], 1.5, 100, 10)
