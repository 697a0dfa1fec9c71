"""Finds the narrow peaks and steep flanks of smooth expressions, which could fall between the nodes.

A function such as exp or tanh changes where its argument is of order 1. A rational function changes near its
complex poles. Both places are read off the expression, if the argument is a polynomial.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np
import sympy as sp

from derive.numerics.array_type import Array
from derive.solvers.declared.expressions import States
from derive.solvers.declared.line.kinks import singular_gaps

_LEVELS = np.array([-40.0, -16.0, -4.0, -1.0, 0.0, 1.0, 4.0, 16.0, 40.0])
_NARROW = 0.01  # a peak counts if it is narrower than this share of the length that the mesh is made for


def peaks(
    expressions: list[sp.Basic], x: sp.Symbol, setting: Mapping[sp.Basic, float], length: float
) -> Array:
    """Places for faces, across each narrow peak or flank. The `setting` has the other variables."""
    arguments = {call.args[-1] for expr in expressions for call in expr.atoms(sp.Function)}
    waves = {
        call.args[0] for expr in expressions for call in expr.atoms(sp.sin, sp.cos, sp.floor, sp.ceiling)
    }
    places = [np.zeros(0)]
    for coefficients in _polynomials(arguments - waves, x, setting):
        roots = np.concatenate([np.roots(np.polysub(coefficients, [level])) for level in _LEVELS])
        roots = roots.real[roots.imag == 0]
        places.append(roots[np.abs(np.polyval(np.polyder(coefficients), roots)) * _NARROW * length > 1])
    for coefficients in _polynomials(singular_gaps(expressions), x, setting):
        poles = np.roots(coefficients)
        poles = poles[(poles.imag > 1e-6 * np.abs(poles)) & (poles.imag < _NARROW * length)]
        places.append((poles.real[:, None] + poles.imag[:, None] * _LEVELS).ravel())
    return np.concatenate(places)


def _polynomials(parts: Iterable[sp.Basic], x: sp.Symbol, setting: Mapping[sp.Basic, float]) -> list[Array]:
    """The coefficients of those parts that are real polynomials in x."""
    found = []
    for part in sorted(parts, key=sp.default_sort_key):
        if part.has(x) and part.free_symbols <= {x, *setting} and part.is_polynomial(x):
            with suppress(sp.PolynomialError):
                found.append(np.array([States(setting)(c) for c in sp.Poly(part, x).all_coeffs()]))
    return [each for each in found if np.isrealobj(each) and np.isfinite(each).all()]
