"""Trackers, called as a kernel calls them, against sets, sorting, Qhull and the known means of hulls."""

import os
import subprocess
import sys
from math import inf, isnan, pi, sqrt

import numba
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.special import ellipe

from verify.simulation.declared.tracker_calls import PROTOTYPE, READ, RESET, UPDATE
from verify.simulation.declared.trackers import GENERATOR, HULL_AREA, HULL_PERIMETER, KTH_MAXIMUM, VISITED
from verify.simulation.declared.visited_sites import MOST_SITES
from verify.streams.stream import Stream


@numba.njit
def _follow(function, memory, state, paths, every):
    values = np.empty(paths.shape[:2])
    for path in range(paths.shape[0]):
        for step in range(paths.shape[1]):
            point = paths[path, step].ctypes.data
            values[path, step] = function(UPDATE if step else RESET, memory, point, state)
            if (step + 1) % every == 0:
                values[path, step] = function(READ, memory, point, state)
    return values


def follow(tracker, paths, every=None, memory=None, key=0):
    """What each call returns along each path, in one memory, with a reading after `every` points or all."""
    paths, stream = np.ascontiguousarray(paths, float), Stream("trackers", key)
    memory = np.zeros(tracker.doubles + 8) if memory is None else memory
    function = PROTOTYPE(tracker.address.of(stream))
    values = _follow(function, memory.ctypes.data, GENERATOR.of(stream), paths, every or paths.shape[1])
    assert not memory[tracker.doubles :].any()
    return values


def padded(points, width):
    points = np.asarray(points, float)
    return np.concatenate([points, np.zeros((*points.shape[:-1], width - points.shape[-1]))], axis=-1)


def brownian(count, steps, noise=((1, 0), (0, 1)), drift=(0, 0)):
    """Arguments for the hull of drift*t + noise @ W(t), up to t = 1."""
    noise, paths = np.array(noise, float), np.zeros((count, steps + 1, 5))
    jumps = Stream("brownian", steps).normal(2 * count * steps, steps**-0.5).reshape(count, steps, 2)
    paths[:, 1:, :2] = np.cumsum(jumps @ noise.T + np.array(drift) / steps, axis=1)
    paths[:, 1:, 2:] = (noise @ noise.T)[np.triu_indices(2)] / steps
    return paths


def assert_mean(values, mean, bias=0.0):
    error = 4 * values.std() / sqrt(len(values)) + bias
    assert abs(values.mean() - mean) < error
    return error / abs(mean)


def assert_refinement(tracker, paths, mean, grid_mean):
    """Tests the gain over the hull of the grid, which varies far less than either. Returns the resolution."""
    refined, grid = (follow(tracker, points)[:, -1] for points in (paths, padded(paths[..., :2], 5)))
    gain = mean - grid_mean
    return assert_mean(refined - grid, gain, tracker.relative_bias * mean) * gain / mean


def mean_range(steps):
    """Of a Gaussian walk with variance 1 in all, by Spitzer's identity."""
    return sqrt(2 / pi / steps) * np.sum(np.arange(1, steps + 1) ** -0.5)


def mean_grid_area(steps):
    """Of the hull of a planar Gaussian walk: half the sum of 1/sqrt(i j) over i + j <= steps, by Baxter."""
    i = np.arange(1, steps)
    return np.sum((i[:, None] + i <= steps) / np.sqrt(i[:, None] * i)) / 2 / steps


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_visited_sites_are_counted_at_every_step_whatever_path_came_before(dimension):
    rng, memory = np.random.default_rng(dimension), np.zeros(VISITED.doubles)
    for steps in (5, 20_000, 1, 300, 3000):
        path = padded(rng.integers(-1, 2, (steps, dimension)).cumsum(axis=0) / 2, 4)
        seen = set()
        expected = [seen.add(tuple(site)) or len(seen) for site in path]
        assert follow(VISITED, [path], every=7, memory=memory)[0].tolist() == expected


def test_sites_are_equal_exactly_when_their_coordinates_are():
    path = [
        [0, 0, 0, 0],
        [-0.0, 0, -0.0, 0],
        *np.eye(4),
        *-np.eye(4),
        [5e-324, 0, 0, 0],
        [1 + 2e-16, 0, 0, 0],
    ]
    assert follow(VISITED, [path])[0].tolist() == [1, *range(1, 12)]


def test_too_many_sites_give_nan_until_the_next_path():
    memory, line = np.zeros(VISITED.doubles + 8), padded(np.arange(MOST_SITES + 3)[:, None], 4)
    line[-1] = 0
    counts = follow(VISITED, [line], memory=memory)[0]
    assert counts[MOST_SITES - 1] == MOST_SITES
    assert np.isnan(counts[MOST_SITES:]).all()
    assert follow(VISITED, [line[:3]], memory=memory).tolist() == [[1, 2, 3]]


def test_kth_maximum_agrees_with_sorting_and_counts_ties():
    rng, memory = np.random.default_rng(0), np.zeros(KTH_MAXIMUM.doubles + 8)
    for k in (1000, 1, 2, 7, 64):
        values = rng.integers(-3, 4, 1300).cumsum()
        expected = [np.sort(values[:n])[-k] if n >= k else -inf for n in range(1, 1301)]
        path = np.column_stack([values, np.full(1300, k)])
        assert follow(KTH_MAXIMUM, [path], every=5, memory=memory)[0].tolist() == expected


@pytest.mark.parametrize("k", [0, -1, 1001, 2.5, inf, np.nan])
def test_a_rank_out_of_range_gives_nan(k):
    assert np.isnan(follow(KTH_MAXIMUM, [[[1, k], [2, k], [3, k]]])).all()


@pytest.mark.parametrize("kind", ["normal", "cauchy", "lattice"])
def test_the_hull_of_jumps_is_that_of_qhull_at_each_reading(kind):
    rng, shape = np.random.default_rng(1), (40, 120, 2)
    jumps = {"normal": rng.normal(size=shape), "cauchy": rng.standard_cauchy(shape)}
    points = jumps.get(kind, rng.integers(-1, 2, shape)).cumsum(axis=1)
    hulls = [[ConvexHull(path[:n]) for n in (40, 80, 120)] for path in points]
    for tracker, name in ((HULL_PERIMETER, "area"), (HULL_AREA, "volume")):  # Qhull's names in the plane
        expected = [[getattr(hull, name) for hull in row] for row in hulls]
        np.testing.assert_allclose(follow(tracker, padded(points, 5), 40)[:, 39::40], expected, rtol=1e-11)


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, -1), (0.1, 0.7), (1e-17, 1), (0, 0)])
def test_a_flat_hull_has_no_area_and_twice_its_length_as_perimeter(direction):
    walks = np.random.default_rng(2).integers(-1, 2, (20, 200)).cumsum(axis=1)
    paths = padded(walks[..., None] * np.array(direction) + 1 / 3, 5)
    lengths = np.ptp(walks, axis=1) * np.hypot(*direction)
    np.testing.assert_allclose(follow(HULL_PERIMETER, paths)[:, -1], 2 * lengths, rtol=1e-12)
    np.testing.assert_allclose(follow(HULL_AREA, paths)[:, -1], 0, atol=1e-12)


@pytest.mark.parametrize(("steps", "count"), [(16, 8000), (600, 1500)])
def test_the_hull_of_brownian_motion_has_its_known_means(steps, count):
    paths = brownian(count, steps)
    assert assert_refinement(HULL_PERIMETER, paths, sqrt(8 * pi), pi * mean_range(steps)) < 0.003
    assert assert_refinement(HULL_AREA, paths, pi / 2, mean_grid_area(steps)) < 0.006


def test_the_hull_of_anisotropic_noise_has_its_known_means():
    noise = np.array([[1, 0.5], [3, 1]])
    paths, (major, minor) = brownian(3000, 32, noise), np.linalg.svd(noise)[1]
    ellipse = 2 * major * ellipe(1 - (minor / major) ** 2)  # Cauchy's formula: the integral of the widths
    assert_refinement(HULL_PERIMETER, paths, ellipse * sqrt(8 / pi), ellipse * mean_range(32))
    assert_refinement(HULL_AREA, paths, major * minor * pi / 2, major * minor * mean_grid_area(32))


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (0.6, -0.8), (1e-9, 1)])
def test_noise_of_rank_one_gives_twice_the_range(direction):
    paths = brownian(3000, 32, np.outer(direction, (1, 0)))
    assert_refinement(HULL_PERIMETER, paths, 2 * sqrt(8 / pi), 2 * mean_range(32))
    assert follow(HULL_AREA, paths[:200]).max() < 1e-12


def test_the_hull_of_the_graph_of_brownian_motion_has_its_known_area():
    # Baxter's formula: the area is half the integral over s + t < 1 of the mean of |s W(t) - t W'(s)|/(s t).
    paths = brownian(4000, 16, ((0, 0), (0, 1)), drift=(1, 0))
    assert assert_mean(follow(HULL_AREA, paths)[:, -1], sqrt(2 * pi) / 3) < 0.02


@pytest.mark.parametrize("scale", [2.0**-400, 2.0**400])
def test_the_hull_is_the_same_at_any_scale(scale):
    paths = brownian(20, 32)
    scaled = paths * [scale, scale, *[scale**2] * 3]
    for tracker, power in ((HULL_PERIMETER, 1), (HULL_AREA, 2)):
        np.testing.assert_allclose(follow(tracker, scaled) / scale**power, follow(tracker, paths), rtol=1e-12)


def test_a_reading_neither_biases_the_next_nor_changes_without_a_new_point():
    paths, stream, memory = brownian(2000, 32), Stream("again"), np.zeros(HULL_PERIMETER.doubles)
    readings = follow(HULL_PERIMETER, paths, every=11, memory=memory)
    grid = follow(HULL_PERIMETER, padded(paths[..., :2], 5))[:, -1]
    assert_mean(readings[:, -1] - grid, sqrt(8 * pi) - pi * mean_range(32))
    function = PROTOTYPE(HULL_PERIMETER.address.of(stream))
    assert function(READ, memory.ctypes.data, paths.ctypes.data, GENERATOR.of(stream)) == readings[-1, -1]


def test_the_memory_of_a_hull_does_not_grow_with_the_steps():
    memory = np.zeros(HULL_AREA.doubles)
    assert follow(HULL_AREA, brownian(1, 10**6), memory=memory)[0, -1] > 0
    assert np.count_nonzero(memory) < 30_000


def circle(steps, variance):
    angles = np.linspace(0, 2 * pi, steps + 1)
    return np.column_stack([np.cos(angles), np.sin(angles), np.tile([variance, 0, variance], (steps + 1, 1))])


def test_a_circle_with_faint_noise_keeps_its_measures():
    assert follow(HULL_PERIMETER, [circle(2000, 1e-14)])[0, -1] == pytest.approx(2 * pi, rel=1e-6)
    assert follow(HULL_AREA, [circle(2000, 1e-14)])[0, -1] == pytest.approx(pi, rel=1e-5)


@pytest.mark.parametrize(
    "path", [circle(70_000, 0), circle(20_000, 1e-20), np.tile([0, 0, 1.0, 0, 1.0], (300_000, 1))]
)
def test_a_hull_that_outgrows_its_memory_gives_nan_until_the_next_path(path):
    memory = np.zeros(HULL_AREA.doubles + 8)
    assert isnan(follow(HULL_AREA, [path], memory=memory)[0, -1])
    assert follow(HULL_AREA, [circle(4, 0)], memory=memory)[0, -1] == pytest.approx(2)


@pytest.mark.parametrize("column", range(5))
@pytest.mark.parametrize("bad", [inf, -inf, np.nan])
def test_a_point_that_is_not_finite_gives_a_hull_of_nan(column, bad):
    paths = brownian(2, 32)
    paths[0, 9, column] = bad
    assert np.isnan(follow(HULL_AREA, paths)[:, -1]).tolist() == [True, False]


SCRIPT = """
import numpy as np
from verify.simulation.declared import trackers as t
from verify.simulation.declared.tracker_calls import PROTOTYPE
from verify.streams.stream import Stream
for tracker in t.VISITED, t.KTH_MAXIMUM, t.HULL_PERIMETER, t.HULL_AREA:
    stream, memory = Stream(1), np.zeros(tracker.doubles)
    for action, point in enumerate(np.array([[0, 2, 0, 0, 0], [3, 1, 1, 0.5, 1], [0, 0, 0, 0, 0]])):
        value = PROTOTYPE(tracker.address.of(stream))(
            action, memory.ctypes.data, point.ctypes.data, t.GENERATOR.of(stream)
        )
    print(value)
"""


def test_trackers_give_the_same_from_the_cache_and_as_plain_python():
    cached, plain = (
        subprocess.check_output([sys.executable, "-c", SCRIPT], env=os.environ | {"NUMBA_DISABLE_JIT": flag})
        for flag in "01"
    )
    np.testing.assert_allclose(*(np.array(output.split(), float) for output in (cached, plain)), rtol=1e-9)
    assert len(set(cached.split())) == 4
