"""Observables with no code of their own, since none would be much faster than their declarations.

Each is simulated as the question that stands under its name in derive/models/builtin.yaml. Here are only its
summary, and the ranges and defaults of its parameters.
"""

from derive.models.builtin import BALL, BROWNIAN, STOPPED, TUMBLING, WALK
from derive.parameters import NONNEGATIVE, POSITIVE, ZERO_BY_DEFAULT, Parameter
from verify.simulation.ball import SPACE
from verify.simulation.observable import Observable, law_observable
from verify.simulation.walks import START, STEPS, heavy

_INTERVAL = {**STEPS, "width": POSITIVE, "centre": ZERO_BY_DEFAULT}
_TRANSFORM = {"alpha": NONNEGATIVE, "k": ZERO_BY_DEFAULT, "phase": ZERO_BY_DEFAULT}
_GOES_ON = {"s": Parameter(0, 0.9999, strict=True)}
_AT_RANDOM = "after n steps, where n has the chance (1 - s) sⁿ"

WALK.attach(
    joint_transform=law_observable("exp(-alpha·maximum) cos(k·xₙ - phase)", STEPS | _TRANSFORM),
    visits=law_observable(
        "how many of x₁ ... xₙ land in the interval of this width and centre", _INTERVAL, values="integer"
    ),
    misses=law_observable(
        "1 if none of x₁ ... xₙ lands in the interval of this width and centre", _INTERVAL, values="indicator"
    ),
)
STOPPED.attach(
    survival=law_observable(f"walk.survival {_AT_RANDOM}", _GOES_ON | START, values="indicator"),
    maximum=law_observable(f"walk.maximum {_AT_RANDOM}", _GOES_ON, infinite_variance=heavy),
    occupation_time=law_observable(f"walk.occupation_time {_AT_RANDOM}", _GOES_ON, values="integer"),
    joint_transform=law_observable(f"walk.joint_transform {_AT_RANDOM}", _GOES_ON | _TRANSFORM),
)
BROWNIAN.attach(
    bridge_occupation=Observable(
        "the time above 0 of a bridge from x0, with D = t_f = 1, taken in so many steps",
        {"x0": ZERO_BY_DEFAULT, "steps": Parameter(2, 1e6, integer=True)},
    )
)
BALL.attach(
    short_of=Observable(
        "1 if the first coordinate stays below 1 - depth up to time t, taken in so many steps",
        {**SPACE, "t": POSITIVE, "depth": Parameter(0, 1), "steps": Parameter(10, 1e9, integer=True)},
        values="indicator",
    )
)
TUMBLING.attach(
    direction=Observable(
        "the direction at time t of a particle that sets off to the right",
        {"gamma": POSITIVE, "t": NONNEGATIVE},
    )
)
