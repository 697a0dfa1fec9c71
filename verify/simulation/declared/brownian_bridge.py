"""What a Brownian path does between two points of the grid, drawn exactly.

Within a step a smooth function of the state is a Brownian bridge from a to b, whatever its drift, if its
coefficients are frozen. `variance` is that of the free step, and `wait` a unit exponential variate. Times are
fractions of the step. Each formula gives the straight line from a to b when the variance is 0.
"""

from verify.lanes.draws import Variates
from verify.lanes.values import Mask, Real, Vec, larger, sqrt, where

TINY = 1e-300  # keeps 0/0 from a quotient that is 0 in the limit


def lowest(a: Real, b: Vec, variance: Real, wait: Vec) -> Vec:
    """The minimum m, by inversion of P(minimum < m) = exp(-2(a - m)(b - m)/variance)."""
    return 0.5 * (a + b - sqrt((b - a) * (b - a) + 2 * variance * wait))


def touches(a: Vec, b: Vec, variance: Vec, wait: Vec) -> Mask:
    """Whether the bridge reaches 0. For a > 0, this says that `lowest` is below 0."""
    return a * b < 0.5 * variance * wait


def local_time(a: Vec, b: Vec, variance: Vec, wait: Vec) -> Vec:
    """The local time l at 0, as a length: P(> l) = exp(-((|a| + |b| + l)² - (b - a)²)/(2·variance))."""
    return larger(sqrt((b - a) * (b - a) + 2 * variance * wait) - abs(a) - abs(b), 0.0)


def first_passage(a: Vec, b: Real, variance: Vec, variates: Variates) -> Vec:
    """The first time θ at 0 of a bridge that gets there, whose ends lie at the distances a and b from it.

    θ/(1 - θ) has the inverse Gaussian law of mean a/b and shape a²/variance. It is drawn as one of the two
    roots of a quadratic in a squared normal variate, here arranged so that nothing cancels or divides by 0.
    """
    normal, product = variates.normal(), a * b
    half = 0.5 * variance * normal * normal
    root = product + half + sqrt(half * (half + 2 * product))
    early = variates.uniform() * (root + product) <= root
    return where(early, a * a, root) / (root + where(early, a * a, b * b) + TINY)


def time_of_lowest(a: Vec, b: Vec, variance: Vec, variates: Variates) -> Vec:
    """The time of the minimum, which lies a below the start and b below the end.

    Its density is the product of two of first passage, one from each end. That splits into a mixture of the
    bridge's first passage and its mirror image, with weights in the ratio of b to a.
    """
    forward = variates.uniform() * (a + b) <= b
    passage = first_passage(where(forward, a, b), where(forward, b, a), variance, variates)
    return where(forward, passage, 1 - passage)


def joined_wait(rises: tuple[Vec, Vec], waits: tuple[Vec, Vec]) -> Vec:
    """The wait of a step whose two halves, in units of their standard deviation, had these rises and waits.

    It gives the whole step the lower of their two minima, and is exponential and independent of the whole
    rise.
    """
    first, second = lowest(0.0, rises[0], 1.0, waits[0]), rises[0] + lowest(0.0, rises[1], 1.0, waits[1])
    bottom = where(first < second, first, second)
    return bottom * (bottom - rises[0] - rises[1])
