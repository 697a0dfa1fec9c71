"""The `doob` function, which checks its input and builds the Doob transform of a diffusion or a walk."""

from typing import Any

import sympy as sp

from derive.derivations import doob_drift, doob_jumps, doob_lattice
from derive.derivations.conditioning import read_with
from derive.derivations.doob_drift import KINDS, EffectiveDrift, X, t, t_f, tau
from derive.derivations.doob_jumps import EffectiveJump
from derive.errors import InputError, NotApplicable, suggestion
from derive.laws.law import JumpLaw
from derive.laws.notation import jump


def doob(
    propagator: Any = "bridge", *, jumps: Any = None, D: Any = None, drift: Any = 0
) -> EffectiveDrift | EffectiveJump:
    """The effective drift of a conditioned diffusion or, given `jumps`, the effective jump law of a walk.

    The backward propagator is "bridge", "excursion", "meander" or "area_bridge", or a formula. For a
    diffusion that is in the position X, the time t, its end t_f and perhaps the area A so far; the free
    motion has the diffusion constant `D` and the `drift`. For a walk it is in X, the step m and the number of
    steps n.

    >>> doob("bridge").formula
    -X/(-t + t_f)
    >>> doob("exp(-X**2/(4*D*(t_f - t)))").exact(X=1, t=0, t_f=4)
    -0.25
    >>> doob("bridge", jumps="lattice").exact(eta=1, X=2, m=6, n=10)
    0.25
    """
    if isinstance(propagator, JumpLaw) and jumps is None:
        propagator, jumps = "bridge", propagator
    kind = propagator.strip().lower() if isinstance(propagator, str) else ""
    if kind.isidentifier() and kind not in (*KINDS, "x"):
        hint = suggestion(kind, KINDS)
        raise InputError(f"unknown propagator '{propagator}'{hint}; a law goes under 'jumps'")
    kind = kind if kind in KINDS else ""  # anything else is a formula
    result: EffectiveDrift | EffectiveJump
    if jumps is None:
        free = read_with(drift, *doob_drift.SYMBOLS)
        diffusivity = read_with("D" if D is None else D, *doob_drift.SYMBOLS)
        if not diffusivity.is_positive or diffusivity.has(t_f):
            raise InputError(f"D must be a positive constant, not {diffusivity}")
        if kind and free != 0:
            raise InputError(
                f"the {kind} is that of free diffusion; with a drift, give the propagator as a formula"
            )
        if kind:
            Q = doob_drift.named_propagator(kind).subs({tau: t_f - t, doob_drift.D: diffusivity})
        else:
            Q = read_with(propagator, *doob_drift.SYMBOLS).subs(doob_drift.D, diffusivity)
        result = EffectiveDrift(Q, kind, diffusivity, free)
    else:
        if D is not None or str(drift) != "0":
            raise InputError("D and drift are for a diffusion; for a walk, scale or shift the jumps")
        if kind not in ("", "bridge"):
            raise NotApplicable(
                f"a walk's {kind} has no propagator in closed form; give one as a formula in X, m and n"
            )
        law = jump(jumps)
        general = law.discrete and not doob_lattice.is_plain(law)
        named = (doob_lattice if general else doob_jumps).bridge_propagator
        Q = named(law) if kind else read_with(propagator, *doob_jumps.SYMBOLS)
        result = (doob_lattice.LatticeJump if general else EffectiveJump)(Q, kind, law)
    if not Q.has(X) or Q.has(sp.I):
        raise InputError(f"a propagator is a real function of the position X, which {Q} is not")
    if jumps is None or not kind:
        result._check_backward_equation()
    return result
