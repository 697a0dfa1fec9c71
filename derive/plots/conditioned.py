"""An effective drift at three times, or an effective jump law beside the free one."""

import numpy as np
import sympy as sp
from matplotlib.figure import Figure

from derive.derivations import doob_drift, doob_jumps
from derive.derivations.conditioning import Conditioned
from derive.formulas.evaluate import Point
from derive.plots.curves import curve
from derive.plots.figures import figure


def _titled(process: Conditioned, point: Point, *moving: sp.Symbol) -> str:
    fixed = ", ".join(f"{symbol} = {value}" for symbol, value in point.items() if symbol not in moving)
    return process._title + f", at {fixed}" * bool(fixed)


def _drift(process: Conditioned, point: Point) -> Figure:
    X, t = doob_drift.X, doob_drift.t
    page, (axes,) = figure(_titled(process, point, X, t))
    end = point.get(doob_drift.t_f)
    reach = 2 * float(sp.sqrt(point.get(doob_drift.D, 1) * (end or 1)))
    positive = process._kind in ("excursion", "meander")
    places = np.linspace(reach / 25 if positive else -reach, reach, 80)
    for time in (0, end / 2, 3 * end / 4) if end else (point[t],):
        values = curve(process._value, (point | {X: sp.Rational(x), t: sp.S(time)} for x in places))
        axes.plot(places, values, label=f"$t = {float(time):g}$")
    axes.set(xlabel="$X$", ylabel="effective drift")
    axes.legend()
    return page


def _jumps(process: doob_jumps.EffectiveJump, point: Point) -> Figure:
    page, (axes,) = figure(_titled(process, point, doob_jumps.eta))
    lattice, law = doob_jumps.on_lattice(process.law), process.law
    reach = 4 * max(part.width + abs(part.floats[2]) for part in law.components)
    places = np.array([-1.0, 1.0]) if lattice else np.linspace(-reach, reach, 120)
    values = curve(lambda y: process._value(point | {doob_jumps.eta: sp.Rational(y)}), places)
    if lattice:
        axes.bar(places - 0.15, values, 0.3, label="effective")
        axes.bar(places + 0.15, [0.5, 0.5], 0.3, label="free")
        axes.set_xticks(places)
    else:
        axes.plot(places, values, label="effective")
        axes.plot(places, law.pdf(places), "--", label="free")
    axes.set(xlabel=r"$\eta$", ylabel="chance" if lattice else "density")
    axes.legend()
    return page


def plot_conditioned(process: Conditioned, point: Point) -> Figure:
    return _jumps(process, point) if isinstance(process, doob_jumps.EffectiveJump) else _drift(process, point)
