"""Extrapolation in known corrections.

If y(n) = L + c₁g₁(n) + c₂g₂(n) + ... with the g's known, then K + 1 sizes fix L and K coefficients, and L is
a weighted sum of the y's. The g's are the products of a few stated small quantities, largest first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import pairwise

from mpmath import mp

from derive.errors import Undecided
from derive.numerics.balls import Real

_BITS = 400


def correction_basis(small: Sequence[Sequence[Real]], far: Sequence[Real], count: int) -> list[list[Real]]:
    """The `count` largest products of the quantities `small`, each given by its values at the sizes.

    `far` has their values at a size so large that it ranks them.
    """
    if not all(0 < abs(value) < 1 for value in far):
        raise Undecided("every correction must tend to zero")
    with mp.workprec(_BITS):
        queue = [(mp.zero, [mp.one] * len(small[0]))]
        basis: list[list[Real]] = []
        last = -mp.one
        while len(basis) <= count:
            rank, column = heappop(queue)
            if rank - last > 1e-9:
                basis.append(column)
                last = rank
                for factor, value in zip(small, far, strict=True):
                    product = [a * b for a, b in zip(column, factor, strict=True)]
                    heappush(queue, (rank - mp.log(abs(value)), product))
    return basis[1:]


def limit_weights(basis: Sequence[Sequence[Real]], rungs: Sequence[int]) -> list[Real]:
    """Weights on the sizes `rungs` that sum to one and cancel the first len(rungs) - 1 corrections."""
    with mp.workprec(_BITS):
        rows = [[mp.one] * len(rungs)]
        rows += [[column[i] / column[rungs[0]] for i in rungs] for column in basis[: len(rungs) - 1]]
        try:
            return list(mp.lu_solve(mp.matrix(rows), mp.matrix([1] + [0] * (len(rungs) - 1))))
        except ZeroDivisionError:
            raise Undecided("the corrections cannot be told apart at these sizes") from None


@dataclass(frozen=True)
class Extrapolated:
    value: Real
    error: Real


def extrapolate(values: Sequence[Real], errors: Sequence[Real], basis: list[list[Real]]) -> Extrapolated:
    """The limit of a sequence with small known errors, from the order and window that fix it best.

    A window's error is how far its answer moved from the two windows before it, summed as a geometric
    series, so that a correction missing from the basis shows as a large error and not as a wrong limit.
    """
    best = None
    with mp.workprec(_BITS):
        for width in range(1, min(len(basis) + 1, len(values) - 3) + 1):
            fits = []
            for first in range(len(values) - width + 1):
                rungs = range(first, first + width)
                weights = limit_weights(basis, rungs)
                noise = mp.fsum(abs(w) * errors[i] for w, i in zip(weights, rungs, strict=True))
                fits.append((mp.fdot(weights, [values[i] for i in rungs]), noise))
            moves = [abs(b[0] - a[0]) for a, b in pairwise(fits)]
            left = {last: _remaining(moves[last - 3 : last], fits[last][1]) for last in range(3, len(fits))}
            # A slow correction shows best in the last window that stands clear of the noise.
            clear = max((last for last in left if moves[last - 1] > 100 * fits[last][1]), default=0)
            for last, error in left.items():
                value = fits[last][0]
                # Larger sizes must bear the answer out, as far as their own noise lets them.
                error = max([error, *(2 * (abs(later - value) - blur) for later, blur in fits[last + 1 :])])
                error = max(error, left[clear]) if last < clear else error
                if best is None or error < best.error:
                    best = Extrapolated(value, error)
    if best is None or not mp.isfinite(best.error):
        raise Undecided("the sequence does not level off at these sizes")
    return best


def _remaining(moves: list[Real], noise: Real) -> Real:
    if max(moves[1:]) <= noise:
        return 3 * noise
    ratio = max(b / a if a else mp.inf for a, b in pairwise(moves))
    return 2 * moves[1] / (1 - ratio) + noise if ratio < 1 else mp.inf
