"""A derived quantity with its expansion, and the residual with its stated order."""

from contextlib import suppress

import numpy as np
from matplotlib.figure import Figure

from derive.derivations.agreement import magnitude, noise_at, terms_at
from derive.derivations.quantity import Quantity
from derive.errors import Undecided
from derive.plots.curves import curve, spans_decades
from derive.plots.figures import figure, keep_view

_POINTS = 13


def plot_quantity(quantity: Quantity, terms: int) -> Figure:
    name, series, last = quantity._size, None, 1000
    with suppress(Undecided):  # the exact values are worth a plot even so
        series, evidence = quantity._confirmed(terms)
        last = min(max(evidence.sizes[1], 200), 10**8)
    first = max(2, quantity._parameters[name].low, int(quantity._fixed.get("k", 0)) + 1)
    sizes = sorted({round(size) for size in np.geomspace(first, max(last, 10 * first), _POINTS)})
    exact = curve(lambda size: quantity.exact(**{name: size}), sizes)
    page, (left, *others) = figure(quantity._title, 1 + bool(series and series.error))
    left.plot(sizes, exact, "o", label="exact", zorder=3)
    left.set(xscale="log", yscale="log" if spans_decades(exact) else "linear", xlabel=f"${name}$")
    left.set_ylabel(f"${quantity._symbol[1]}$")
    keep_view(left)
    fine = np.geomspace(sizes[0], sizes[-1], 200)
    for count in sorted({1, len(series.terms)}) if series else ():
        values = [float(sum(terms_at(series, size)[:count])) for size in fine]  # type: ignore[arg-type]
        left.plot(fine, values, "--" if count == 1 else "-", label=f"{count} term{'s' * (count > 1)}")
    left.legend()
    for right in others:
        assert series
        assert series.error
        known = [
            (size, quantity.exact(**{name: size}))
            for size, value in zip(sizes, exact, strict=True)
            if np.isfinite(value)
        ]
        rows = [
            (size, abs(value - sum(terms_at(series, size))), value.error + noise_at(series, size))
            for size, value in known
        ]
        at, residual, noise = np.array(rows, dtype=float).T
        right.set(xscale="log", yscale="log", xlabel=f"${name}$", ylabel="|exact − expansion|")
        if (clear := residual > 3 * noise).any():
            right.plot(at[clear], residual[clear], "o", label="residual", zorder=3)
            factor = residual[clear][-1] / magnitude(series.error, at[clear][-1])
            order = [float(factor * magnitude(series.error, size)) for size in fine]
            right.plot(fine, order, "C2", label="stated order, through the last point")
        if not clear.all():
            right.plot(at[~clear], 3 * noise[~clear], "v", color="gray", label="below the numerical error")
        right.legend()
    return page
