"""Stationary laws that balance their flux at each point, and so need one quadrature.

That holds for a diffusion between reflecting or natural ends, for a flow that works against exponential jumps
in one direction, and for a flow that switches between two velocities. Where resets carry a flux back, the law
is left to Poisson's equation.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import sympy as sp

from derive.derivations.declared.continuous.equations import Equations
from derive.derivations.declared.continuous.integrals import Span, antiderivative, definite
from derive.derivations.declared.continuous.jumps import spread_of
from derive.derivations.declared.continuous.limits import at_point
from derive.derivations.declared.continuous.narration import interval
from derive.derivations.declared.continuous.readable import readable
from derive.derivations.declared.continuous.unknowns import Key, Unknown
from derive.derivations.declared.notation import equation, text
from derive.derivations.steps import Step, step
from derive.errors import NotApplicable
from derive.models.terms import Draw
from derive.solvers.declared.expressions import Delta
from derive.solvers.declared.variates import averaged


class Share(NamedTuple):
    """The `density` in one mode on one piece, up to a factor that all shares have in common."""

    mode: int
    piece: int
    density: sp.Expr


def stationary_mean(source: Equations) -> tuple[sp.Expr, list[Step]]:
    """The mean over the stationary law, and its steps. Raises NotApplicable if the flux does not balance."""
    modes, x, signs = source.motion.modes, source.x, source.signs
    if any(mode.whens for mode in modes):
        raise NotApplicable("an event carries a flux")
    if len(modes) == 1 and not modes[0].moves:
        shares, balance = _of_diffusion(source)
    else:
        shares, balance = _of_flow(source)
    lines, mass, mean, ranges = [], sp.S.Zero, sp.S.Zero, []
    for mode, piece, density in shares:
        value = source.payoff(0, modes[mode], source.place(piece), stopped=False)
        mean += integral_with_spikes(value, density, piece, source)
    for (mode, density), run in groupby(sorted(shares, key=lambda s: s[:2]), lambda s: (s.mode, s.density)):
        spans = [source.pieces.spans[share.piece] for share in run]
        span = Span(spans[0].low, spans[-1].high)
        mass += definite(density, x, *span, span, signs)
        name = f"p{mode + 1}" if len(modes) > 1 else "p"
        lines.append(equation(Unknown.of(name, 0, x), readable(density, signs) / sp.Symbol("Z")))
        ranges.append(interval(x, span))
    said = f"Integrate once, {' and '.join(dict.fromkeys(ranges))}. The answer is the mean over this law."
    return mean / mass, [balance, step(said, *lines, equation(sp.Symbol("Z"), readable(mass, signs)))]


def integral_with_spikes(value: sp.Expr, density: sp.Expr, piece: int, source: Equations) -> sp.Expr:
    """The integral of their product over the piece. A δ of the value, at one of its ends, counts by half."""
    x, signs, span = source.x, source.signs, source.pieces.spans[piece]
    smooth = value.xreplace(dict.fromkeys(value.atoms(Delta), 0))
    if value.has(Draw):
        raise NotApplicable("the value holds a draw")
    return definite(smooth * density, x, *span, span, signs) + spikes(value, density, piece, source)


def spikes(value: sp.Expr, density: sp.Expr, piece: int, source: Equations) -> sp.Expr:
    """What the δ's of the value add to its integral with the density over the piece."""
    x, signs, total = source.x, source.signs, sp.S.Zero
    for delta in value.atoms(Delta):
        for end in (end for end in source.pieces.spans[piece] if end.is_finite):
            if not signs.peek(delta.args[0].xreplace({x: end})):
                size, slope = sp.Dummy(), delta.args[0].diff(x).xreplace({x: end})
                weight = value.xreplace({delta: size}).diff(size)
                total += at_point(weight * density, x, end) / (2 * signs(slope) * slope)
    return total


def reach(source: Equations, start: sp.Expr) -> list[int]:
    """The pieces over which a single diffusing mode spreads, up to walls, stops and singular points."""
    key, spans = Key(0, 0), source.pieces.spans
    sides = [source.signs.peek(start - cut) for cut in source.pieces.cuts]
    first = sides.count(1)  # only the ends of the range matter, and not the piece that the start lies on
    if 0 in sides:
        unknown = source.value(key._replace(n=len(source.motion.basis)), start)
        first = unknown.function[1] if isinstance(unknown, Unknown) else -1
    if first < 0 or not source.is_free(key, spans[first].inside):
        raise NotApplicable("the path does not leave its start")

    def onwards(piece: int, way: int) -> Iterator[int]:
        while source.order(key, piece) == 2:
            yield piece
            end = spans[piece][way > 0]
            if source.is_singular(key, piece, end) or source.blocked(key, end, way):
                return
            if not (source.is_free(key, end) and source.is_free(key, spans[piece + way].inside)):
                return
            piece += way
        raise NotApplicable("the noise ends")

    pieces = sorted({piece for way in (-1, 1) for piece in onwards(first, way)})
    for gap in (start - spans[pieces[0]].low, spans[pieces[-1]].high - start):
        source.signs(gap)
    walls = source.motion.modes[0].walls
    if any(source.signs.peek(gap.xreplace({source.x: spans[first].inside})) < 0 for gap in walls):
        raise NotApplicable("a path lies behind a wall")
    return pieces


def _exponent(rate: sp.Expr, piece: int, source: Equations) -> sp.Expr:
    if (found := antiderivative(rate, source.x, source.pieces.spans[piece], source.signs)) is None:
        raise NotApplicable("the drift has no simple integral")
    return found


def _of_diffusion(source: Equations) -> tuple[list[Share], Step]:
    x, signs, shares, before = source.x, source.signs, [], None
    for piece in reach(source, averaged(source.motion.start[0].target)):
        diffusion, drift = source.flow(Key(0, 0), source.place(piece))
        exponent = _exponent(drift / diffusion, piece, source)
        if before is not None:
            exponent += at_point(before - exponent, x, source.pieces.spans[piece].low)
        shares.append(Share(0, piece, signs.algebra.tidy(sp.exp(before := exponent) / diffusion)))
    mode, p = source.motion.modes[0], Unknown.of("p", 0, x)
    slope = (
        sp.Derivative(mode.diffusion * p, x)
        if mode.diffusion.has(x)
        else mode.diffusion * Unknown.of("p", 0, x, 1)
    )
    said = (
        "No flux passes the ends. So in the Fokker–Planck equation of the stationary density p it vanishes:"
    )
    return shares, step(said, equation(mode.drift * p, slope))


def _of_flow(source: Equations) -> tuple[list[Share], Step]:
    """The flux J of the flow across x equals that of the jumps, or that of the flow in the other mode."""
    modes, x, signs = source.motion.modes, source.x, source.signs
    if len(modes) > 2 or any(mode.diffusion != 0 or len(mode.moves) != 1 or mode.walls for mode in modes):
        raise NotApplicable("the flux does not balance at each point")
    moves, loss = [mode.moves[0] for mode in modes], sp.S.Zero
    if len(modes) == 1:
        spread = spread_of(moves[0].target - x)
        if not spread or len(spread) > 1 or spread[0][1] or spread[0][0].has(x):
            raise NotApplicable("the jumps are not exponential")
        loss = 1 / spread[0][0]
        said = f"The flux J of the flow across {x} equals that of the jumps, whose lengths have no memory:"
    elif any(move.target != x or move.mode == index for index, move in enumerate(moves)):
        raise NotApplicable("the jumps move x")
    else:
        states = " and ".join(", ".join(f"{y} = {text(v)}" for y, v in mode.values.items()) for mode in modes)
        said = f"The densities p₁ and p₂, for {states}, carry opposite fluxes ±J, which switches change:"
    shares, before, rates = [], None, []
    for piece, span in enumerate(source.pieces.spans):
        place = source.place(piece)
        drifts = [source.read(mode.drift, place) for mode in modes]
        ways = [
            signs(drift) if not drift.has(x) else signs.peek(drift.xreplace({x: span.inside}))
            for drift in drifts
        ]
        if ways[0] * (ways[1] if len(modes) == 2 else signs(loss)) < 0:
            rates.append(
                -loss
                - sp.Add(*(source.read(m.chance, place) / b for m, b in zip(moves, drifts, strict=True)))
            )
            exponent = _exponent(rates[-1], piece, source)
            if before is not None:
                if shares[-1].piece != piece - 1:
                    raise NotApplicable("the law has several parts")
                exponent += at_point(before - exponent, x, span.low)
            flux = sp.exp(before := exponent)
            shares += [Share(i, piece, signs.algebra.tidy(ways[i] * flux / b)) for i, b in enumerate(drifts)]
    if not shares:
        raise NotApplicable("the flow and the jumps never oppose each other")
    flux = Unknown.of("J", 0, x)
    return shares, step(
        said, *(equation(Unknown.of("J", 0, x, 1), rate * flux) for rate in dict.fromkeys(rates))
    )
