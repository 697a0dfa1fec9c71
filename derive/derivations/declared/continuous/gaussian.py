"""Means at a horizon from the Gaussian propagator of a linear drift, or that of geometric motion.

One wall is allowed if it stands at the centre of the drift. By symmetry, an image of the start behind it is
then added if it reflects, and subtracted if it absorbs. A Laplace transform would give Hermite functions
here.
"""

import sympy as sp

from derive.derivations.declared.continuous.equations import Equations
from derive.derivations.declared.continuous.integrals import Span, definite
from derive.derivations.declared.continuous.polynomials import coefficients
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.stationary import reach, spikes
from derive.derivations.declared.continuous.unknowns import Key, Unknown
from derive.derivations.declared.notation import equation, text, unused
from derive.derivations.steps import Step, step
from derive.errors import NotApplicable
from derive.models.terms import Draw
from derive.solvers.declared.expressions import Delta


def _linear(source: Equations) -> tuple[bool, sp.Expr, sp.Expr, sp.Expr]:
    """Whether the variable is log x, and then its drift b - kx and its diffusion D, as b, k and D."""
    motion, signs, x = source.motion, source.signs, source.x
    mode, *others = motion.modes
    if (
        others
        or mode.jumps
        or len(motion.basis) > 1
        or len(motion.start) > 1
        or motion.start[0].target.has(Draw)
    ):
        raise NotApplicable("the motion is not a single diffusion from a point")
    match coefficients(mode.diffusion, x, signs), coefficients(mode.drift, x, signs):
        case [diffusion], [push, *rest] if diffusion != 0 and len(rest) <= 1:
            return False, push, -sp.Add(*rest), diffusion
        case [0, 0, diffusion], [0, *rest] if len(rest) <= 1 and signs(motion.start[0].target) > 0:
            return True, sp.Add(*rest) - diffusion, sp.S.Zero, diffusion
    raise NotApplicable("the propagator is not Gaussian")


def gaussian_mean(source: Equations) -> tuple[sp.Expr, list[Step]]:
    """The mean at the horizon, and its steps."""
    geometric, push, pull, diffusion = _linear(source)
    motion, signs, x, t = source.motion, source.signs, source.x, source.motion.task.horizon
    mode, start, spans = motion.modes[0], motion.start[0].target, source.pieces.spans
    pieces = reach(source, start)
    ends = {spans[pieces[0]].low: -1, spans[pieces[-1]].high: 1}
    walls = [end for end in ends if end.is_finite and not (geometric and end == 0)]
    if len(walls) > 1 or (walls and (geometric or not signs.algebra.is_zero(push - pull * walls[0]))):
        raise NotApplicable("the walls have no simple images")
    origin = sp.log(start) if geometric else start
    if signs(pull):
        moments = (
            push / pull + (origin - push / pull) * sp.exp(-pull * t),
            diffusion * (1 - sp.exp(-2 * pull * t)) / pull,
        )
    else:
        moments = origin + push * t, 2 * diffusion * t
    m, v = unused("m μ", [x, *signs.point], real=True), unused("V w", [x, *signs.point], positive=True)
    named = dict(zip((m, v), moments, strict=True))
    signs.point |= {name: value.xreplace(signs.point) for name, value in named.items()}

    def gaussian(centre: sp.Expr) -> sp.Expr:
        return sp.exp(-((x - centre) ** 2) / (2 * v)) / sp.sqrt(2 * sp.pi * v)

    density, stopped = gaussian(m), sp.S.Zero
    said = f"{f'log {x}' if geometric else x} is Gaussian at the horizon, with mean {m} and variance {v}."
    for wall in walls:
        reflects = source.blocked(Key(0, 0), wall, ends[wall]) and source.is_free(Key(0, 0), wall)
        density += (1 if reflects else -1) * gaussian(2 * wall - m)
        if not reflects:
            beyond = pieces[0] - 1 if ends[wall] < 0 else pieces[-1] + 1
            stopped = source.payoff(0, mode, source.place(beyond, wall), stopped=True)
        said = (
            f"Without the wall, {said} The motion is symmetric about the wall at {text(wall)}, so an "
            f"image of the start is {'added' if reflects else 'subtracted'} behind it."
        )
    shown = density.xreplace({x: sp.log(x)}) / x if geometric else density
    mean = stopped
    for piece in pieces:
        value = source.payoff(0, mode, source.place(piece), stopped=False) - stopped
        mean += spikes(value, shown, piece, source)
        value, span = value.xreplace(dict.fromkeys(value.atoms(Delta), 0)), spans[piece]
        if geometric:
            value, span = (
                value.xreplace({x: sp.exp(x)}),
                Span(*(sp.log(end) if end != 0 else -sp.oo for end in span)),
            )
        mean += definite(value * density, x, *span, span, signs)
    mean = readable(mean * motion.start[0].weights.get((0, 0), 0), signs)
    lines = *(equation(*pair) for pair in named.items()), equation(Unknown.of("p", 0, x), shown)
    integrated = step("Integrate the value against this density.", equation(sp.Symbol("mean"), mean))
    formula = readable(mean.xreplace(named), signs) if geometric else mean.xreplace(named)
    return formula, [
        step(said[0].upper() + said[1:] if walls else f"The variable {said}", *lines),
        integrated,
    ]
