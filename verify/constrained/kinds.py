"""The kinds of path that `verify.paths` makes, and what checks can observe of the samplers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from derive.errors import InputError, UnknownName, suggestion
from derive.laws.families import Array
from derive.laws.law import JumpLaw, need_bounded_density
from derive.parameters import NONNEGATIVE, ONE_BY_DEFAULT, ZERO_BY_DEFAULT, Parameter, Parameters, bind
from verify.constrained import bridges, brownian, meanders, resetting, traps, tumbling
from verify.simulation.observable import Observable
from verify.simulation.stream import Stream


def _everywhere(x: Array, **_: float) -> Array:
    return np.full(x.shape, np.inf)


@dataclass(frozen=True)
class Kind:
    """`room` gives the distance from a position to the nearest place where the drift is not smooth."""

    summary: str
    sample: Callable[..., Array]
    parameters: Parameters
    uses_law: bool = False
    room: Callable[..., Array] = _everywhere

    def bound(self, name: str, law: JumpLaw | None, given: Mapping[str, Any]) -> dict[str, Any]:
        if self.uses_law != (law is not None):
            raise InputError(f"{name} {'needs' if self.uses_law else 'takes no'} jumps")
        if law:
            need_bounded_density(law)
        return bind(name, self.parameters, given)


_STEPS = {"n": Parameter(1, 1e7, integer=True)}
_ABOVE = {**_STEPS, "start": Parameter(0, default=0)}
_TIMED = {"n": Parameter(1, 1e7, integer=True, default=1000), "t_f": ONE_BY_DEFAULT}
_DIFFUSING = {**_TIMED, "D": ONE_BY_DEFAULT}
_TUMBLING = {
    "t_f": ONE_BY_DEFAULT,
    "gamma": Parameter(0, 1e7, strict=True, default=1),
    "v0": ONE_BY_DEFAULT,
    "start": ZERO_BY_DEFAULT,
    "sigma_0": Parameter(-1, 1, integer=True, default=1),
    "sigma_f": Parameter(-1, 1, integer=True, default=-1),
}


def _from_zero(x: Array, **_: float) -> Array:
    return np.abs(x)


KINDS = {
    "bridge": Kind("a walk that ends at 0", bridges.bridge, {**_STEPS, "start": ZERO_BY_DEFAULT}, True),
    "meander": Kind("a walk that stays at or above 0", meanders.meander, _ABOVE, True),
    "excursion": Kind("a walk that does both", bridges.excursion, _STEPS, True),
    "endless_meander": Kind(
        "the start of a walk that stays there for ever", meanders.endless_meander, _ABOVE, True
    ),
    "area_bridge": Kind(
        "a bridge whose positions add up to area",
        bridges.area_bridge,
        {**_STEPS, "area": ZERO_BY_DEFAULT},
        True,
    ),
    "brownian_bridge": Kind("diffusion that is back at 0 at t_f", brownian.bridge, _DIFFUSING),
    "brownian_meander": Kind("diffusion that stays above 0", brownian.meander, _DIFFUSING, room=_from_zero),
    "brownian_excursion": Kind("diffusion that does both", brownian.excursion, _DIFFUSING, room=_from_zero),
    "brownian_area_bridge": Kind(
        "a Brownian bridge with this integral", brownian.area_bridge, {**_DIFFUSING, "area": ZERO_BY_DEFAULT}
    ),
    "brownian_occupation_bridge": Kind(
        "a Brownian bridge that spends the time occupation above 0",
        brownian.occupation_bridge,
        {**_DIFFUSING, "occupation": NONNEGATIVE},
        room=_from_zero,
    ),
    "tumbling_bridge": Kind(
        "a run-and-tumble particle that is back at 0", tumbling.bridge, _TIMED | _TUMBLING
    ),
    "trap_survivor": Kind(
        "diffusion that survives traps of strength beta at ±L/2, ±3L/2, ...",
        traps.survivor,
        {**_DIFFUSING, "beta": Parameter(0, 1e12, strict=True), "L": ONE_BY_DEFAULT},
        room=lambda x, L, **_: np.abs(x % L - L / 2),
    ),
    "resetting_bridge": Kind(
        "diffusion with resets at rate r that is back at 0",
        resetting.bridge,
        {**_DIFFUSING, "r": NONNEGATIVE},
    ),
}


def find_kind(name: str) -> Kind:
    if name not in KINDS:
        raise UnknownName(f"unknown kind of path '{name}'{suggestion(str(name), KINDS)}")
    return KINDS[name]


def _first_jump(name: str) -> Observable:
    def sample(stream: Stream, size: int, law: JumpLaw, **parameters: Any) -> Array:
        return np.diff(KINDS[name].sample(stream, size, law, **parameters)[:, :2])[:, 0]

    summary = f"the first jump of the sampler's {name.replace('_', ' ')}"
    return Observable(summary, KINDS[name].parameters, sample, uses_law=True)


OBSERVABLES = {
    **{f"sampled.{name}_jump": _first_jump(name) for name in ("bridge", "meander", "endless_meander")},
    "sampled.first_tumble": Observable(
        "the time of the first tumble of the sampler's tumbling bridge",
        _TUMBLING,
        lambda stream, size, **parameters: tumbling.runs(stream, size, **parameters)[:, 0],
    ),
}
