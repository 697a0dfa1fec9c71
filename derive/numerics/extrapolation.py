"""Generalised Richardson extrapolation: the limit of a sequence whose corrections have a known form.

If y(n) = L + c₁g₁(n) + c₂g₂(n) + ... with the g's known, then K + 1 sizes n fix L and K coefficients, and L
is a weighted sum of the y's. The g's are the products of a few stated small quantities, largest first, so
they may mix powers and logarithms, which the classical Richardson table cannot.

Higher orders amplify the errors of the y's, and a correction that is missing from the list biases L. The
error estimate of `extrapolate`, which is our own, is meant to show both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from mpmath import mp

from derive.errors import Undecided
from derive.numerics.balls import Real

# The linear systems are ill-conditioned, so they are solved with far more bits than the data have.
# Products whose logarithms differ by less than _SAME_RANK are one correction, reached in two ways.
_BITS, _SAME_RANK = 400, 1e-9
# A change between two estimates is surely real if it is _CLEAR_RATIO times their noise. An error is taken as
# _SAFETY times the change that suggests it, or as _NOISE_SAFETY times the noise if the noise hides it.
_CLEAR_RATIO, _SAFETY, _NOISE_SAFETY = 100, 2, 3
# Steps that shrink more slowly than this may be those of a logarithm, which Aitken's method cannot remove.
_MAX_AITKEN_RATIO = 0.7


def correction_basis(small: Sequence[Sequence[Real]], far: Sequence[Real], count: int) -> list[list[Real]]:
    """The `count` largest products of the quantities `small`, largest first, as their values at the sizes.

    Each quantity is given by its values at the sizes. `far` holds the value of each at one very large size,
    which ranks the products. Raises Undecided unless those lie strictly between 0 and 1 in magnitude.
    """
    if not all(0 < abs(value) < 1 for value in far):
        raise Undecided("every correction must tend to zero")
    with mp.workprec(_BITS):
        # A product's rank is minus its logarithm at the very large size. The first one is the constant 1.
        queue, last = [(mp.zero, [mp.one] * len(small[0]))], -mp.one
        basis: list[list[Real]] = []
        while len(basis) <= count:
            rank, column = heappop(queue)
            if rank - last > _SAME_RANK:
                basis.append(column)
                last = rank
                for factor, value in zip(small, far, strict=True):
                    product = [a * b for a, b in zip(column, factor, strict=True)]
                    heappush(queue, (rank - mp.log(abs(value)), product))
    return basis[1:]


def limit_weights(basis: Sequence[Sequence[Real]], indices: Sequence[int]) -> list[Real]:
    """Weights for the sizes at `indices` that sum to 1 and cancel the first len(indices) - 1 corrections."""
    with mp.workprec(_BITS):
        rows = [[mp.one] * len(indices)]
        rows += [[column[i] / column[indices[0]] for i in indices] for column in basis[: len(indices) - 1]]
        try:
            return list(mp.lu_solve(mp.matrix(rows), mp.matrix([1] + [0] * (len(indices) - 1))))
        except ZeroDivisionError:
            raise Undecided("the corrections cannot be told apart at these sizes") from None


@dataclass(frozen=True)
class Extrapolated:
    """A limit, with an estimate of its absolute error that covers both noise and truncation."""

    value: Real
    error: Real


class _Fit(NamedTuple):
    """An estimate of the limit from one window of sizes, with the error that it inherits from the values."""

    value: Real
    noise: Real


def extrapolate(
    values: Sequence[Real],
    errors: Sequence[Real],
    basis: list[list[Real]],
    biases: Sequence[Sequence[Real]] = (),
    *,
    accelerate: bool = False,
) -> Extrapolated:
    """The limit of a sequence with small known `errors`. Raises Undecided if it does not level off.

    Every window of consecutive sizes, of every width, gives an estimate, and the one with the least error
    wins. A window's error comes from how the estimate changed over the three windows before it, continued as
    a geometric series. So a correction missing from the basis shows as a large error and not as a wrong
    limit. With `accelerate`, the estimates are also tried after Aitken's method has removed one such power.

    Each of the `biases` is a signed error at every size, of which `errors` includes the largest. It passes
    through the weights with its signs, as the values do. Only the rest of an error is amplified as noise.
    """
    limits: list[Extrapolated] = []
    with mp.workprec(_BITS):
        scatter = [max(0, e - max((abs(b[i]) for b in biases), default=0)) for i, e in enumerate(errors)]
        for width in range(1, min(len(basis) + 1, len(values) - 3) + 1):
            fits = []
            for first in range(len(values) - width + 1):
                window, weights = (
                    slice(first, first + width),
                    limit_weights(basis, range(first, first + width)),
                )
                noise = mp.fdot(map(abs, weights), scatter[window])
                noise += max((abs(mp.fdot(weights, bias[window])) for bias in biases), default=0)
                fits.append(_Fit(mp.fdot(weights, values[window]), noise))
            limits += _with_errors(fits)
            if accelerate:
                limits += _with_errors(_aitken(fits))
    best = min(limits, key=lambda limit: limit.error, default=None)
    if best is None or not mp.isfinite(best.error):
        raise Undecided("the sequence does not level off at these sizes")
    return best


def _with_errors(fits: list[_Fit]) -> Iterator[Extrapolated]:
    """Each estimate from the fourth on, with the error that the changes before and after it suggest."""
    moves = [abs(b.value - a.value) for a, b in pairwise(fits)]
    tails = {k: _remaining(moves[k - 3 : k], fits[k].noise) for k in range(3, len(fits))}
    # A slow correction shows best in the last window whose change stands clear of the noise, so no earlier
    # window may claim a smaller error than that one.
    clear = max((k for k in tails if moves[k - 1] > _CLEAR_RATIO * fits[k].noise), default=0)
    for k, error in tails.items():
        value = fits[k].value
        # Windows at larger sizes must confirm the value, to within their own noise.
        error = max([error, *(_SAFETY * (abs(v - value) - noise) for v, noise in fits[k + 1 :])])
        yield Extrapolated(value, max(error, tails[clear]) if k < clear else error)


def _aitken(fits: list[_Fit]) -> list[_Fit]:
    """Aitken's Δ² method: the limit of the geometric sequence through each three estimates in a row.

    On sizes in geometric progression, that removes a power whose exponent nobody has stated. An estimate
    whose steps do not shrink steadily is left as it is.
    """
    accelerated = []
    for a, b, c in zip(fits, fits[1:], fits[2:], strict=False):
        ratio = (c.value - b.value) / (b.value - a.value) if a.value != b.value else 0
        ratio = ratio if 0 < ratio < _MAX_AITKEN_RATIO else 0
        noise = (c.noise + 2 * ratio * b.noise + ratio**2 * a.noise) / (1 - ratio) ** 2
        accelerated.append(_Fit(c.value + (c.value - b.value) * ratio / (1 - ratio), noise))
    return accelerated


def _remaining(moves: list[Real], noise: Real) -> Real:
    """How far an estimate may still move, given its last three changes. Infinite unless they shrink."""
    if max(moves[1:]) <= noise:
        return _NOISE_SAFETY * noise
    ratio = max(b / a if a else mp.inf for a, b in pairwise(moves))
    return _SAFETY * moves[1] / (1 - ratio) + noise if ratio < 1 else mp.inf
