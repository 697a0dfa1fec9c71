"""Proofs for the mean of a diffusion at a horizon, such as a survival chance written with erf.

The formula must solve the backward equation in the start and the time, meet the conditions at the walls, and
tend to the value as the time falls to 0. With a linear drift and constant noise, paths have Gaussian tails.
So only one such solution grows at most exponentially in x (Tikhonov's theorem). That bound and the limit are
read off the formula's factors, which leaves out densities: they are unbounded at short times.
"""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from derive.derivations.declared.candidate import Goal
from derive.derivations.declared.continuous.equations import Equations, Regime
from derive.derivations.declared.continuous.integrals import Span
from derive.derivations.declared.continuous.motion import motion_from
from derive.derivations.declared.continuous.narration import interval
from derive.derivations.declared.continuous.polynomials import coefficients
from derive.derivations.declared.continuous.stationary import reach
from derive.derivations.declared.continuous.unknowns import Key
from derive.derivations.declared.notation import equation, text, unused
from derive.derivations.declared.proof_hypotheses import Proof, Proved, proved, require, start_symbol
from derive.derivations.declared.proof_line import all_but_start, open_start
from derive.derivations.steps import Line, step
from derive.errors import NotApplicable
from derive.language.display import latex
from derive.models.terms import Draw
from derive.solvers.declared.closure import BackwardSystem
from derive.solvers.declared.expressions import Delta


def horizon_proof(goal: Goal, system: BackwardSystem, formula: sp.Expr) -> Proof:
    """The proof that the formula is the mean at the horizon. Raises NotApplicable if there is none."""
    motion, horizon = motion_from(system), goal.task.horizon
    mode, x, start, rest = motion.modes[0], motion.x, motion.start[0].target, all_but_start(motion)
    require(len(motion.modes) == len(motion.basis) == len(motion.start) == 1 and not mode.jumps)
    require(horizon in goal.domains and not sp.Tuple(rest, start).has(horizon, Draw, Delta))
    signs = Proved(goal.sample, open_start([motion], goal.domains)[0])
    require(signs.prover.at_least_zero(horizon) and not mode.diffusion.has(x) and signs(mode.diffusion) == 1)
    require(len(coefficients(mode.drift, x, signs) or ()) in (1, 2))
    source = Equations(motion, Regime("stop"), signs)
    pieces = reach(source, start)
    span = Span(source.pieces.spans[pieces[0]].low, source.pieces.spans[pieces[-1]].high)
    for claim in _claims(formula, start, x, rest, span, signs):
        with suppress(NotApplicable):
            require(signs.vanishes(claim.xreplace({x: start}) - formula))
            return _checked(source, pieces, span, claim, horizon, signs)
    raise NotApplicable("the formula solves no such problem")


def _claims(
    formula: sp.Expr, start: sp.Expr, x: sp.Symbol, rest: sp.Basic, span: Span, signs: Proved
) -> Iterator[sp.Expr]:
    """Guesses at the mean from any start. To move the start may be to move the walls the other way."""
    if inverse := start_symbol(start, x, rest, signs):
        yield formula.xreplace(inverse)
    if walls := [end for end in span if end.is_Symbol]:
        yield formula.xreplace({wall: wall + start - x for wall in walls})


def _checked(
    source: Equations, pieces: list[int], span: Span, claim: sp.Expr, horizon: sp.Symbol, signs: Proved
) -> Proof:
    x, mode, key, t = source.x, source.motion.modes[0], Key(0, 0), sp.Dummy("t", positive=True)
    u, shown = claim.xreplace({horizon: t}), sp.Function(unused("u v f", [x, *signs.point]).name)(x, horizon)
    closed = signs.on(x, *span).on(t, sp.S.Zero, sp.oo, without=(sp.S.Zero,))
    require(closed.is_smooth(u, x) and closed.is_smooth(u, t))
    require(closed.vanishes(mode.diffusion * u.diff(x, 2) + mode.drift * u.diff(x) - u.diff(t)))
    acted = mode.diffusion * shown.diff(x, 2) + mode.drift * shown.diff(x)
    lines = [Line(f"∂{shown.func}/∂{horizon}", latex(shown.diff(horizon)), acted)]
    for end, way, beyond in ((span.low, -1, pieces[0] - 1), (span.high, 1, pieces[-1] + 1)):
        if end.is_infinite:
            continue
        if source.is_free(key, end) and source.blocked(key, end, way):
            require(closed.vanishes(u.diff(x).xreplace({x: end})))
            lines.append(equation(sp.Function(f"{shown.func}′")(end, horizon), 0))
        else:
            is_free = source.is_free(key, end)
            value = source.function(key, source.place(beyond, end)) if is_free else source.value(key, end)
            require(closed.vanishes(u.xreplace({x: end}) - value))
            lines.append(equation(shown.xreplace({x: end}), value))
    starts = []
    for piece in pieces:
        part, value = source.pieces.spans[piece], source.payoff(0, mode, source.place(piece), stopped=False)
        inside = signs.on(x, *part, without=part)
        require(inside.vanishes(_Early(x, t, closed, inside).limit(u) - value))
        starts.append(f"{text(value)} {interval(x, part)}")
    unique = "only one solution grows at most exponentially"
    return proved(
        "As a function of the start and the time it solves the backward equation, with its initial and "
        "boundary conditions",
        unique,
        step(f"From a start {x}, {interval(x, span)}, the mean {shown.func} obeys", *lines),
        step(f"As {horizon} → 0 it tends to {', and to '.join(starts)}."),
        step(f"The formula satisfies all of that, and {unique}.", equation(shown, claim)),
    )


class _Early:
    """Limits as t falls to 0, with x `inside` a piece. `closed` has x on its whole range, and t > 0."""

    def __init__(self, x: sp.Symbol, t: sp.Symbol, closed: Proved, inside: Proved) -> None:
        self.x, self.t, self.closed, self.inside = x, t, closed, inside
        self.root = sp.Dummy("root", real=True)  # √t, which may be 0
        self.from_zero = inside.on(self.root, sp.S.Zero, sp.oo)

    def limit(self, expr: sp.Expr) -> sp.Expr:
        """The limit. Raises NotApplicable unless |expr| ≤ C·exp(c|x|) for all x and all bounded t."""
        x, t = self.x, self.t
        if expr == x or not expr.has(x, t):
            return expr
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
            return expr.func(*map(self.limit, expr.args))
        if not expr.has(x) and (value := self._at_zero(expr)) is not None:
            return value
        require(isinstance(expr, sp.exp | sp.erf | sp.erfc))
        z = expr.args[0]
        terms = coefficients(z, x, self.closed) or [] if isinstance(expr, sp.exp) else []
        if len(terms) in (1, 2) and None not in (values := [*map(self._at_zero, terms)]):
            return sp.exp(sp.Add(*(c * x**k for k, c in enumerate(values))))
        require(self._is_real(z) and (not isinstance(expr, sp.exp) or self.closed.prover.at_least_zero(-z)))
        return expr.func(self._argument(z))

    def _at_zero(self, expr: sp.Expr) -> sp.Expr | None:
        """The value at t = 0, if the expression is smooth in √t from there on."""
        positive = sp.Dummy(positive=True)
        moved = expr.xreplace({self.t: positive**2}).xreplace({positive: self.root})
        is_smooth = self.from_zero.is_smooth(moved, self.root) and self.from_zero.is_smooth(moved, self.x)
        return moved.xreplace({self.root: sp.S.Zero}) if is_smooth else None

    def _is_real(self, z: sp.Expr) -> bool:
        roots = (power.base for power in z.atoms(sp.Pow) if not power.exp.is_Integer)
        plain = not z.has(sp.I) and all(isinstance(call, sp.exp) for call in z.atoms(sp.Function))
        return plain and all(self.closed.prover.sign(base) == 1 for base in roots)

    def _argument(self, z: sp.Expr) -> sp.Expr:
        """A finite limit, or ±oo where only factors of the denominator vanish."""
        if (value := self._at_zero(z)) is not None:
            return value
        sign, factors = self.closed.algebra.factors(z)
        poles = 0
        for factor, power in factors:
            base, exponent = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
            require(exponent.is_Rational and (value := self._at_zero(base)) is not None)
            if self.inside.vanishes(value):
                require(exponent * power < 0 and not base.has(self.x))
                require(self.closed(base) == 1)
                poles += 1
            else:
                sign *= self.inside(value**exponent) ** abs(power)
        require(poles and sign != 0)
        return sp.sign(sign) * sp.oo
