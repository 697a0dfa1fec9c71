"""The mean maximum of a bridge of n steps, at a cost that does not grow with n.

With f the characteristic function of a jump,

    <Mₙ> pₙ(0) = (1/2π²) ∬₀^∞ dk dq [q f'(q) - k f'(k)]/(k² - q²) · [f(k)ⁿ - f(q)ⁿ]/(f(k) - f(q)).

The integrand is smooth across k = q, so the trapezoid rule on two staggered logarithmic grids converges
geometrically. Three such grids give three pairs, whose spread is the error. If f oscillates, the grids turn
linear for a stretch, at the end of which f is faded out; each pair fades at another place.
"""

from functools import lru_cache
from math import log

import numpy as np
from scipy.special import expit

from derive.laws.families import Array
from derive.laws.law import JumpLaw
from derive.laws.spectrum import Spectrum, spectrum
from derive.parameters import Parameter
from derive.routes.route import Computed, Route

_STEP = 1 / 8
_E_FOLDS = 36  # the integrand falls like k^min(μ, 1) on one side, and like 1/k on the other
_LINEAR = 100  # length of the linear stretch, in the grid variable


def _grid(law: JumpLaw, n: int, shift: float) -> tuple[Array, Array]:
    """Nodes and weights. Nodes are the same for every n, so that values of f̂ can be reused."""
    stretches = [part.width for part in law.components]
    mu, frequency = float(law.mu), _frequency(law)
    unit = 2 / frequency if frequency else 1.0
    low = -log(n) / mu - np.log(max(*stretches, frequency) * unit) - _E_FOLDS / min(mu, 1)
    high = -log(n) / 2 - np.log(min(stretches) * unit) + _E_FOLDS + 4 / mu
    if frequency:
        high = max(high, 0) + _LINEAR + 8
    u = (np.arange(np.floor(low / _STEP), np.ceil(high / _STEP)) + shift) * _STEP
    if not frequency:
        return np.exp(u), _STEP * np.exp(u)
    tail = np.exp(u - _LINEAR)
    return unit * (np.logaddexp(0, u) + tail), _STEP * unit * (expit(u) + tail)


def _frequency(law: JumpLaw) -> float:
    return max(part.frequency for part in law.components)


@lru_cache(maxsize=4)
def _sampled(law: JumpLaw, n: int, shift: float, share: float) -> tuple[Array, Array, Spectrum]:
    k, weights = _grid(law, n, shift)
    return k, weights, spectrum(law, k, lambda _: share * _LINEAR * 2 / _frequency(law))


def _log_modulus(f: Spectrum) -> Array:
    near_one = np.log1p(-np.minimum(f.deficit, 0.5))
    return np.where(f.deficit < 0.5, near_one, np.log(np.maximum(np.abs(f.value), 1e-200)))


def _on_pair(law: JumpLaw, n: int, shifts: tuple[float, float], share: float) -> float:
    (k, dk, f), (q, dq, g) = (_sampled(law, n, shift, share * bool(_frequency(law))) for shift in shifts)
    a, b = _log_modulus(f)[:, None], _log_modulus(g)[None, :]
    sign_a, sign_b = np.where(f.value < 0, -1, 1)[:, None], np.where(g.value < 0, -1, 1)[None, :]
    # (fⁿ - gⁿ)/(f - g) = bigⁿ⁻¹ (1 - rⁿ)/(1 - r), where r = small/big = ±exp(-gap).
    gap = np.maximum(np.abs(a - b), 1e-300)
    series = np.expm1(-n * gap) / np.expm1(-gap)
    if (sign_a < 0).any() or (sign_b < 0).any():
        opposite = (1 - (-1) ** n * np.exp(-n * gap)) / (1 + np.exp(-gap))
        series = np.where(sign_a == sign_b, series, opposite) * np.where(a > b, sign_a, sign_b) ** (
            (n - 1) % 2
        )
    quotient = np.exp((n - 1) * np.maximum(a, b)) * series
    # The weights go in first, since k² alone may underflow.
    k, q, dk, dq = k[:, None], q[None, :], dk[:, None], dq[None, :]
    kernel = (g.slope[None, :] - f.slope[:, None]) * (dk / (k - q)) * (dq / (k + q))
    at_origin = np.sum(dk * sign_a ** (n % 2) * np.exp(n * a)) / np.pi
    return float(np.sum(kernel * quotient) / (2 * np.pi**2) / at_origin)


def bridge_maximum(law: JumpLaw, *, n: int) -> Computed:
    if n == 1:
        return Computed(0, 0.0)
    pairs = ((0, 1 / 3), 0.6), ((1 / 3, 2 / 3), 0.5), ((2 / 3, 0), 0.4)
    return Computed.from_runs(*(_on_pair(law, n, *pair) for pair in pairs), rounding=2e-14 + law.accuracy)


ROUTES = {
    "bridge.maximum": Route(
        "mean maximum of a bridge, from the characteristic function",
        bridge_maximum,
        {"n": Parameter(1, 1e30, integer=True)},
        uses_law=True,
    )
}
