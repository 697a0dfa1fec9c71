"""What a claim predicts for values that were rounded.

Values do not show whether they were rounded to the nearest point of their grid, or cut off downwards, upwards
or towards zero. Each way is a reading, with predictions of its own. A claim is confirmed if it fits the usual
reading, and refuted only if it fits none: an intersection-union test, which keeps the level of its parts.
That is sharper than widening each error bar by a step, since one reading must explain all cells at once. A
claim that is wrong by just a shift of half a step is inconclusive.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isclose, log10

import numpy as np

from derive.errors import Undecided
from verify.checks.distributions import Partition
from verify.data.rounding import Rounding
from verify.statistics.decision import Comparison, compare
from verify.statistics.estimates import BIAS_MARGIN, Estimate


@dataclass(frozen=True)
class Reading:
    """The `claims` if the values came about in one way, which `words` describe, as in "rounded to float32".

    Only a reading that `confirms` may confirm. `slack` is how far the claims may be off without refuting it.
    For a distribution, `parts` has its cells.
    """

    claims: list[float]
    parts: Partition | None = None
    words: str = ""
    confirms: bool = True
    slack: float = 0.0

    def compare(self, estimates: Sequence[Estimate]) -> Comparison:
        """Tests the claims, each moved towards its estimate by the slack."""
        pairs = zip(estimates, self.claims, strict=True)
        return compare(estimates, [min(max(e.value, c - self.slack), c + self.slack) for e, c in pairs])


def mean_readings(claim: float, rounding: Rounding, gain: float) -> tuple[list[Reading], float]:
    """The readings of a claimed mean, and the likely bias of rounding to the nearest point.

    The claim is in units in which a value counts `gain` times. Rounding moves a mean only where the density
    changes within a step h. If the values' shares rise by r in all, the shift is about h·r/12 by the
    Euler-Maclaurin formula, and h·r/2 if all the mass is in atoms. Whole numbers and indicators are taken as
    exact, since a count that is off by one half must be refuted.
    """
    grid, values, shares = rounding.grid, rounding.distinct, rounding.counts / rounding.counts.sum()
    decimal = not grid.digits and isclose(power := log10(grid.least_step), round(power))
    counts = rounding.whole and (rounding.coarse or not grid.digits)
    if not grid.name or counts or (len(values) <= 2 and not decimal):
        return [Reading([claim])], 0.0
    steps = gain * grid.step(np.abs(values))
    rises = np.maximum(np.diff(shares, prepend=0), np.where(np.append(False, rounding.adjacent), 0, shares))
    most = float(rises @ steps) / 2
    words = f"rounded to {grid.name}"
    if rounding.coarse:  # few values are more likely exact, so the bias only stands in the way of refuting
        return [Reading([claim]), Reading([claim], None, words, False, most)], 0.0
    bias, half = most / 6, steps * shares / 2
    shifts = {
        "": 0,
        " downwards": -half.sum(),
        " upwards": half.sum(),
        " towards zero": -half @ np.sign(values),
    }
    slack = most - BIAS_MARGIN * bias
    others = [
        Reading([claim + float(shift)], None, f"rounded{way} to {grid.name}", False, slack)
        for way, shift in shifts.items()
    ]
    return [Reading([claim], None, words), *others], bias


def compare_readings(
    estimates: Sequence[Estimate], readings: Sequence[Reading]
) -> tuple[Comparison, Reading, str]:
    """The comparison, the reading to report, and a remark on the rounding, which may be empty.

    Raises `Undecided` if a reading fits, but none may confirm.
    """
    compared = [(reading.compare(estimates), reading) for reading in readings]
    comparison, shown = max(compared, key=lambda pair: (pair[1].confirms, pair[0].p_value))
    kindest, other = max(compared, key=lambda pair: pair[0].p_to_refute)
    if not (shown.confirms or comparison.suspicious):
        raise Undecided(f"the claim fits values that were {shown.words}, but so few values say too little")
    remark = f" for values {shown.words}" * bool(shown.words)
    if comparison.suspicious and not kindest.suspicious:
        remark += f", but it would fit values that were {other.words or 'not rounded'}"
    return replace(comparison, p_to_refute=kindest.p_to_refute), shown, remark
