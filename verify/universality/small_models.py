"""Generates small declared models, each with a question that has a finite answer, and parameter values.

A model is put together from a kind of motion and a few optional events. Every kind can leave the interval
from -a to b within a modest time, and nothing pushes x outwards faster than linearly, so all the means are
finite. Only a model that is pulled back is asked about long times. The first choice in each list is the
simplest, and a failure shrinks towards it.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from derive.claims.declarations import model
from derive.models.declaration import Declaration
from derive.models.declared_question import ask

_SIZES = 1, Fraction(1, 2), Fraction(3, 4), Fraction(3, 2)
_CHANCES = Fraction(1, 2), Fraction(2, 5), Fraction(2, 3)
_WEAK = Fraction(1, 2), Fraction(1, 4), Fraction(3, 5)  # as a pull k, below v/b, so a flow can reach its wall
_VALUES = {"p": _CHANCES, "k": _WEAK, "r": _WEAK, "v": (1, Fraction(3, 2), 2)}
_ON_LATTICE = {"a": (2, 1, 3), "b": (3, 2, 4)}
_IN_STEPS = {"t": (5, 2, 12)}
_RESET = {"rate": "r", "do": {"x": 0}}
_AT_EXIT = "time", "x > 0", "time**2", "exp(-time/2)", "total(x**2)", "x"
_AT_REST = "x**2", "x > 1/3", "cos(x)", "Abs(x)"
_ALONG_PATH = "total(x > 1/3)", "maximum(x)", "exp(-total(x**2)/4)"


@dataclass(frozen=True)
class Example:
    """A `model`, the keywords of a `question` about it, and the values of the parameters of both, `at`."""

    model: Declaration
    question: dict[str, str]
    at: dict[str, Fraction | int]


@dataclass
class _Motion:
    """The `keys` of a model in x. It `settles` if it has a stationary law, and may keep to a `lattice`."""

    keys: dict[str, Any]
    settles: bool
    lattice: bool = False
    events: list[dict[str, Any]] = field(default_factory=list)


def _chain(draw: st.DrawFn) -> _Motion:
    up = draw(st.sampled_from(["v", "v/(1 + x**2/8)", "v*(x < b + 2)"]))
    down, settles = draw(
        st.sampled_from([("s", False), ("s + k*Max(x, 0)", False), ("s*(x > -a) + k*(x + a)", True)])
    )
    leap = draw(st.sampled_from(["1", "draw(integer(1, 2))"]))
    events = [{"rate": up, "do": {"x": f"x + {leap}"}}, {"rate": down, "do": {"x": "x - 1"}}]
    return _Motion({"start": {"x": 0}}, settles, True, events)


def _walk(draw: st.DrawFn) -> _Motion:
    on_lattice = ["2*draw(bernoulli(p)) - 1", "draw(integer(-1, 2))", "draw(poisson(s)) - 1"]
    step = draw(
        st.sampled_from([*on_lattice, "draw(normal(0, s))", "draw(uniform(-s, v))", "s*draw(laplace)"])
    )
    pulls = ["x"] if step in on_lattice else ["x", "(1 - k)*x"]
    moved, resets = f"{(pull := draw(st.sampled_from(pulls)))} + {step}", draw(st.booleans())
    keys = {"start": {"x": 0}, "step": {"x": f"({moved})*draw(bernoulli(1 - r/3))" if resets else moved}}
    return _Motion(keys, resets or pull != "x", step in on_lattice)


def _diffusion(draw: st.DrawFn) -> _Motion:
    pulls = ["-k*x", "x - x**3", "-k*tanh(x)*2"]
    drift = draw(st.sampled_from(["0", "k", "k*sin(2*x)", *pulls]))
    noise = draw(st.sampled_from(["1", "(s + 1/2)", "(1 + cos(x)/3)"]))
    walls = draw(st.sampled_from([None, "x >= -a/2", "-a/2 <= x <= 2*b"]))
    keys = {"start": {"x": 0}, "flow": {"dx": f"({drift})*dt + {noise}*dW"}, "reflect": walls}
    jumps = [
        {"rate": "k", "do": {"x": f"x + {leap}"}} for leap in ("draw(normal(0, s))", "draw(uniform(-s, s))")
    ]
    events = draw(st.sampled_from([[], [{"every": "v", "do": {"x": 0}}], *([jump] for jump in jumps)]))
    return _Motion(keys, drift in pulls or walls == "-a/2 <= x <= 2*b", events=events)


def _switching(draw: st.DrawFn) -> _Motion:
    pull, noise = draw(st.sampled_from(["", " - k*x"])), draw(st.sampled_from(["", " + s*dW"]))
    rate = draw(st.sampled_from(["g", "g*(1 + u/2)", "g*(1 + tanh(u*x)/2)"]))
    start = {"x": 0, "u": draw(st.sampled_from(["1", "2*draw(bernoulli(p)) - 1"]))}
    keys = {"start": start, "flow": {"dx": f"(v*u{pull})*dt{noise}"}}
    return _Motion(keys, bool(pull), events=[{"rate": rate, "do": {"u": "-u"}}])


def _question(draw: st.DrawFn, motion: _Motion) -> dict[str, str]:
    leaves = "x <= -a or x >= b"
    questions = [{"until": leaves, "value": draw(st.sampled_from(_AT_EXIT))}]
    questions += [{"horizon": "t", "value": draw(st.sampled_from((*_AT_REST, *_ALONG_PATH)))}]
    questions += [{"until": draw(st.sampled_from([leaves, "x >= b"])), "horizon": "t", "value": "time"}]
    questions += [{"until": leaves, "given": "x > 0", "value": "time"}]
    if motion.settles:
        questions += [{"horizon": "oo", "value": draw(st.sampled_from(_AT_REST))}]
    return draw(st.sampled_from(questions))


@st.composite
def examples(draw: st.DrawFn) -> Example:
    """A chain, a walk, a diffusion or a switching flow, with a question and values."""
    motion = draw(st.sampled_from([_chain, _walk, _diffusion, _switching]))(draw)
    in_steps = "step" in motion.keys
    if not in_steps and draw(st.booleans()):
        motion.events, motion.settles = [*motion.events, _RESET], True
    declared, question = model(**motion.keys, events=motion.events or None), _question(draw, motion)
    values: dict[str, Any] = (
        _VALUES | (_ON_LATTICE if motion.lattice else {}) | (_IN_STEPS if in_steps else {})
    )
    keywords: dict[str, Any] = question
    names = ask(declared, **keywords).parameters
    return Example(
        declared, question, {name: draw(st.sampled_from(values.get(name, _SIZES))) for name in names}
    )
