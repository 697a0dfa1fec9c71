"""What a check found, at each point and as a whole."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar, Literal

from mpmath import mp

from derive.errors import Impossible, Pole, SparreError
from derive.numerics.balls import Real


class Verdict(StrEnum):
    """The answer to a check. The members are in order from best to worst."""

    CONFIRMED = "confirmed"
    INCONCLUSIVE = "inconclusive"
    REFUTED = "refuted"

    def __repr__(self) -> str:
        return repr(self.value)


CONFIRMED, INCONCLUSIVE, REFUTED = Verdict


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst of the verdicts, or inconclusive if there are none."""
    return max(verdicts, key=list(Verdict).index, default=INCONCLUSIVE)


@dataclass(frozen=True)
class Series:
    """Found and claimed values for a plot: by size, up to each cell edge, at each integer, or densities."""

    over: Literal["sizes", "cuts", "values", "densities"]
    at: tuple[float, ...]
    found: tuple[float, ...]
    error: tuple[float, ...]
    claimed: tuple[float, ...]


@dataclass(frozen=True)
class Finding:
    """The evidence at one point. `estimate` ± `error` is what was found where the file says `claimed`.

    `digits` counts the digits that agree, and `resolution` is the smallest relative error that would be
    detected. It is `rigorous` if it rests on ball arithmetic alone. `stop` names what stopped the
    computation: here if it is inconclusive, or at the extreme point for which a confirmed one stands in.

    `method` names the solver of a declared model, if the numbers are its own. Where both routes were tried,
    `solver` and `simulation` have what each of them found.
    """

    verdict: Verdict
    detail: str
    where: str = ""
    claimed: float | None = None
    estimate: float | None = None
    error: float | None = None
    digits: int | None = None
    resolution: float | None = None
    samples: int | None = None
    p_value: float | None = None
    first_p_value: float | None = None  # of the first sample, before any was replaced
    jumps: str | None = None
    series: Series | None = None
    rigorous: bool = False
    stop: str | None = None
    method: str | None = None
    solver: "Finding | None" = None
    simulation: "Finding | None" = None


FLAT = "flat"  # the stop of a point where the sides agree, but a part of them is too small to show
COARSE = "coarse"  # the stop of a point that agrees with a route, but less sharply than the check asks
FAULTY_METHOD = "faulty method"  # the stop of a point where two of Sparre's own methods disagree
VACUOUS = FLAT, Pole.stop  # the sides agree at a point with such a stop, but that is no evidence


def stopped(error: SparreError, prefix: str = "") -> Finding:
    """The finding for a computation that raised: refuted if a value is impossible, and else inconclusive."""
    if isinstance(error, Impossible):
        return Finding(REFUTED, str(error))
    return Finding(INCONCLUSIVE, f"{prefix}{error}", stop=getattr(error, "stop", "input"))


@dataclass(frozen=True)
class Search:
    """The record of a search for a counterexample.

    It `stop`s at a "counterexample", with one of the PROOFS, when it is "complete", or else by the name of
    what left it in doubt. It has decided so many `points`, and `skipped` counts the others by their stop.
    `swept` says for each integer symbol how many of its first values were all tried.
    """

    PROOFS: ClassVar = "bisection", "exhaustion"

    stop: str
    points: int = 0
    skipped: dict[str, int] = field(default_factory=dict, hash=False)
    swept: dict[str, int] = field(default_factory=dict, hash=False)

    @classmethod
    def joined(cls, records: Sequence["Search"]) -> "Search":
        """One record for the searches of several rows. It has the least favourable of their stops."""
        rank = {**dict.fromkeys(cls.PROOFS, 0), "complete": 1, "counterexample": 3}
        stop = max((record.stop for record in records), key=lambda name: rank.get(name, 2))
        skipped = sum((Counter(record.skipped) for record in records), Counter[str]())
        swept = {
            name: min(r.swept.get(name, n) for r in records)
            for rec in records
            for name, n in rec.swept.items()
        }
        return cls(stop, sum(record.points for record in records), dict(skipped), swept)


def show(number: Real, digits: int = 8) -> str:
    """Formats a number to so many significant digits, with no trailing '.0'."""
    return str(mp.nstr(mp.convert(number), digits)).removesuffix(".0")


def format_relative(fraction: float) -> str:
    """Formats a fraction as a percentage, or as a plain number if it is very small or very large."""
    if 1e-4 <= abs(fraction) < 100:
        return f"{float(f'{100 * fraction:.2g}'):g}%"
    return show(fraction, 1 if abs(fraction) < 1 else 2).replace(".0e", "e")


def discrepancy(claimed: Real, found: Real) -> str:
    """The words 'off by ...': relative to `found`, or absolute if either number is zero."""
    gap = abs(claimed - found)
    return (
        f"off by {format_relative(float(gap / abs(found)))}"
        if found and claimed
        else f"off by {show(gap, 3)}"
    )
