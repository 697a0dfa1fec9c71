"""The exact side of Sparre: the catalog of results, jump laws, derivations, asymptotics and solvers.

>>> import derive
>>> print(derive.catalog["sparre_andersen"](n=2))
0.375
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from derive.errors import SparreError, suggestion

if TYPE_CHECKING:
    from derive.asymptotics.guessing import guess
    from derive.asymptotics.tools import expand, extrapolate, laplace_method
    from derive.asymptotics.transforms import inverse_laplace, singularity_analysis
    from derive.claims.declarations import model
    from derive.claims.result import Catalog
    from derive.derivations.bridge import bridge_maximum
    from derive.derivations.declared.solution import solve
    from derive.derivations.doob import doob
    from derive.derivations.intervals import gap_scaling, spitzer_limit
    from derive.derivations.maxima import free_maximum, mean_gap
    from derive.derivations.survival import survival
    from derive.laws.notation import jump
    from derive.solvers.control.solver import optimal_resetting
    from derive.special.implicit_root import implicit_root
    from derive.special.mittag_leffler import mittag_leffler
    from derive.special.stable import stable_density

    catalog: Catalog

__all__ = [
    "SparreError",
    "bridge_maximum",
    "catalog",
    "doob",
    "expand",
    "extrapolate",
    "free_maximum",
    "gap_scaling",
    "guess",
    "implicit_root",
    "inverse_laplace",
    "jump",
    "laplace_method",
    "mean_gap",
    "mittag_leffler",
    "model",
    "optimal_resetting",
    "singularity_analysis",
    "solve",
    "spitzer_limit",
    "stable_density",
    "survival",
]

# Loaded on first use, so that the command line starts without sympy.
_HOMES = {
    **dict.fromkeys(("expand", "extrapolate", "laplace_method"), "asymptotics.tools"),
    **dict.fromkeys(("inverse_laplace", "singularity_analysis"), "asymptotics.transforms"),
    **dict.fromkeys(("free_maximum", "mean_gap"), "derivations.maxima"),
    **dict.fromkeys(("gap_scaling", "spitzer_limit"), "derivations.intervals"),
    "guess": "asymptotics.guessing",
    "bridge_maximum": "derivations.bridge",
    "survival": "derivations.survival",
    "solve": "derivations.declared.solution",
    "doob": "derivations.doob",
    "optimal_resetting": "solvers.control.solver",
    "model": "claims.declarations",
    "jump": "laws.notation",
    "implicit_root": "evaluation.evaluate",  # which gives it a numerical value
    "mittag_leffler": "special.mittag_leffler",
    "stable_density": "special.stable",
}


def __getattr__(name: str) -> Any:
    if name == "catalog":
        return import_module("derive.claims.reader").builtin_catalog()
    if name in _HOMES:
        return getattr(import_module(f"derive.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'derive' has no attribute '{name}'{suggestion(name, __all__)}")


def __dir__() -> list[str]:
    return __all__
