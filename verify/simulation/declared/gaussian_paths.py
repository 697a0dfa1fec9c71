"""Exact samples, on a grid, of a centred Gaussian process that is given by its covariance function.

If the process or its increments are stationary, their covariance matrix is a corner of a circulant one, which
the Fourier transform diagonalises (circulant embedding, or the Davies-Harte method). A path of n steps then
costs O(n log n). Stationarity is found numerically, from the diagonals and some whole rows of the matrix.

Any other process, or one whose embedding has negative eigenvalues, takes a Cholesky factor, at O(n**2) a
path. A singular matrix gets a jitter on its diagonal, as a rule 1e-12 of each variance. Pivoting and
eigenvectors would need none, but both break ties by rounding errors, so that a seed would not fix the paths.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, linalg

from derive.errors import InputError, OutOfReach
from derive.numerics.array_type import Array
from verify.streams.stream import BLOCK, Stream

Covariance = Callable[[Array, Array], Array]

MOST_STEPS = 1 << 16
MOST_DENSE_STEPS = 2048  # the factor then takes 32 MB

_TOLERANCE = 1e-10  # covariances that differ by this share of the greatest variance count as equal
_PROBED_ROWS, _PROBED_TIMES = 12, 128  # whole rows that test stationarity; times that test validity
_PADDINGS = (1, 2, 4, 8)  # a smooth covariance embeds only in a circle long enough for it to decay
# The jitters to try, as shares of each variance and of the greatest. The later ones are for a variance that
# is a small difference of large terms, as at the end of a bridge.
_JITTERS = ((1e-12, 0.0), (0.0, 1e-12), (0.0, 1e-9))
# Costs in normal variates: of each point of a Fourier transform, and of each entry of a triangular product.
_FOURIER_COST, _PRODUCT_COST = 5, 1 / 40


@dataclass(frozen=True)
class _Grid:
    """A covariance function, taken at the numbers of the steps."""

    covariance: Covariance
    horizon: float
    steps: int

    def time(self, index: Array) -> Array:
        return index / self.steps * self.horizon

    def unchecked(self, i: Array, j: Array) -> Array:
        s, t = np.broadcast_arrays(self.time(i), self.time(j))
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self.covariance(s, t), s.shape)
        return np.where(values.imag == 0, values.real, np.nan)

    def at(self, i: Array, j: Array) -> Array:
        values = self.unchecked(i, j)
        self.refuse(~np.isfinite(values), i, j, "is not a finite real number")
        return values

    def refuse(self, faults: Array, i: Array, j: Array, cause: str) -> None:
        """Raises InputError, with the first pair of times at fault, if there is one."""
        if faults.any():
            s, t = (self.time(np.broadcast_to(index, faults.shape)[faults][0]) for index in (i, j))
            raise InputError(f"the covariance {cause} at the times {s:.6g} and {t:.6g}")


@dataclass(frozen=True)
class _Circulant:
    """Samples by the Fourier transform. `start` is None if the process itself is stationary.

    Otherwise its increments are, and `start` is the standard deviation of an independent value at time 0.
    """

    amplitudes: Array
    start: float | None

    def fill(self, stream: Stream, paths: Array) -> None:
        modes, points = len(self.amplitudes), paths.shape[1]
        stream.charge(_FOURIER_COST * 2 * modes * len(paths))
        rows = max(1, BLOCK // modes)
        for first in range(0, len(paths), rows):
            part = paths[first : first + rows]
            spectrum = stream.normal(2 * modes * len(part)).view(complex).reshape(-1, modes)
            spectrum *= self.amplitudes
            series = fft.irfft(spectrum, norm="ortho", overwrite_x=True)
            if self.start is None:
                part[:] = series[:, :points]
            else:
                part[:, 0] = stream.normal(len(part), self.start) if self.start else 0.0
                part[:, 1:] = series[:, : points - 1]
                np.cumsum(part, axis=1, out=part)


@dataclass(frozen=True)
class _Triangular:
    """Samples by a lower triangular factor of the covariance matrix."""

    factor: Array

    def fill(self, stream: Stream, paths: Array) -> None:
        stream.charge(paths.size + int(_PRODUCT_COST * paths.size * paths.shape[1] / 2))
        normals = stream.normal(paths.size).reshape(paths.shape)
        paths[:] = linalg.blas.dtrmm(1.0, self.factor, normals.T, lower=True, overwrite_b=True).T


def _cholesky(grid: _Grid, indices: Array, greatest: float) -> Array:
    """A factor of the covariance matrix of some steps. Raises InputError if it is no covariance matrix."""
    column = indices[:, None]
    matrix = grid.at(column, indices)
    grid.refuse(abs(matrix - matrix.T) > _TOLERANCE * greatest, column, indices, "is not symmetric")
    variances = matrix.diagonal().copy()
    # Where the variance is 0 the path is 0. Such a time gets a row of the unit matrix, which is erased later.
    pinned = (variances <= 0) & (abs(matrix).max(axis=1) <= _TOLERANCE * greatest)
    matrix[pinned] = matrix[:, pinned] = 0.0
    for own, common in _JITTERS:
        np.fill_diagonal(matrix, np.where(pinned, 1.0, variances * (1 + own) + common * greatest))
        factor, failed_row = linalg.lapack.dpotrf(matrix, lower=True)
        if not failed_row:
            factor[pinned] = 0.0
            return factor
    raise InputError(
        "the covariance is not positive semidefinite: a combination of values up to the time "
        f"{grid.time(indices[failed_row - 1]):.6g} would have a negative variance"
    )


def _embedding(grid: _Grid, increments: bool, greatest: float) -> Array | None:
    """The amplitudes of the Fourier modes of a stationary series, or None if no embedding is nonnegative."""
    for padding in _PADDINGS:
        lags = np.arange(padding * grid.steps + 1 + increments)
        if increments:
            variances = grid.unchecked(lags, lags)
            row = np.diff(np.append(variances[1], variances), 2) / 2
        else:
            row = grid.unchecked(lags[:1], lags)
        if not np.isfinite(row).all():  # past the horizon, the function need have no value
            return None
        eigenvalues = fft.dct(row, type=1)
        # Rounding alone makes some negative. What counts is the variance that raising them to 0 adds.
        added = fft.idct(np.maximum(-eigenvalues, 0), type=1)[: grid.steps]
        if increments:
            added = np.cumsum(2 * np.cumsum(added) - added[0])
        if added.max() <= _TOLERANCE * greatest:
            eigenvalues[1:-1] /= 2  # these modes have a real and an imaginary part
            return np.sqrt(np.maximum(eigenvalues, 0))
    return None


def _scattered(steps: int, count: int) -> Array:
    """Both ends of the grid, and steps spread by the golden ratio, which falls in with no period."""
    return np.union1d([0, steps], (np.arange(count) * (5**0.5 - 1) / 2 % 1 * steps).astype(int))


@lru_cache(maxsize=4)
def _sampler(grid: _Grid) -> _Circulant | _Triangular:
    every = np.arange(grid.steps + 1)
    variances, first_row = grid.at(every, every), grid.at(every[:1], every)
    between = np.linspace(0, grid.steps, _PROBED_TIMES)  # a coarse grid may hold only the ends of a bridge
    greatest = np.nan_to_num(abs(np.append(variances, grid.unchecked(between, between))), posinf=0).max()
    negative = variances < -_TOLERANCE * greatest
    grid.refuse(negative, every, every, "is not positive semidefinite: it gives a negative variance")
    _cholesky(grid, _scattered(grid.steps, _PROBED_TIMES), greatest)  # names a fault on a grid of any size

    rows = [np.full_like(every, row) for row in _scattered(grid.steps, _PROBED_ROWS)]
    i, j = np.array([every, np.maximum(every - 1, 0), *rows]), every
    probed, lag = grid.at(i, j), abs(i - j)
    grid.refuse(abs(probed - grid.at(j, i)) > _TOLERANCE * greatest, i, j, "is not symmetric")
    for start, expected in (
        (None, first_row[lag]),
        (max(variances[0], 0.0) ** 0.5, (variances[i] + variances[j] - variances[lag] + variances[0]) / 2),
    ):
        if abs(probed - expected).max() <= _TOLERANCE * greatest:
            amplitudes = _embedding(grid, start is not None, greatest)
            if amplitudes is not None:
                return _Circulant(amplitudes, start)
    if grid.steps > MOST_DENSE_STEPS:
        raise OutOfReach(
            f"a Gaussian process with this covariance can be sampled at {MOST_DENSE_STEPS} steps at most, "
            f"and {grid.steps} are needed"
        )
    return _Triangular(_cholesky(grid, every, greatest))


def sample_gaussian(stream: Stream, covariance: Covariance, horizon: float, steps: int, count: int) -> Array:
    """`count` paths, a row each, at the times j*horizon/steps for j = 0 ... steps.

    `covariance` takes two arrays of times, and must be hashable. It may be called at up to 16 times the
    horizon, where it need not be valid. Raises InputError if it is not finite, symmetric and positive
    semidefinite on the grid, and OutOfReach if there are too many steps. The factorisation is cached, and so
    is not charged to the stream: the work counted must not depend on what ran before.
    """
    if steps < 1 or not 0 <= horizon < np.inf:
        raise InputError(
            "a Gaussian process needs a finite horizon that is not negative, and at least one step"
        )
    if steps > MOST_STEPS:
        raise OutOfReach(
            f"a Gaussian process can be sampled at {MOST_STEPS} steps at most, and {steps} are needed"
        )
    sampler, paths = _sampler(_Grid(covariance, horizon, steps)), np.empty((count, steps + 1))
    if count:
        sampler.fill(stream, paths)
    return paths
