"""The exact side of Sparre: the catalog of results, jump laws, special functions and solvers.

>>> import derive
>>> print(derive.catalog["sparre_andersen"](n=2))
0.375
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from derive.errors import SparreError

if TYPE_CHECKING:
    from derive.asymptotics.tools import expand, extrapolate, laplace_method, singularity_analysis
    from derive.claims.result import Catalog
    from derive.control.solver import optimal_resetting
    from derive.laws.notation import jump
    from derive.special.implicit_root import implicit_root
    from derive.special.mittag_leffler import mittag_leffler
    from derive.special.stable import stable_density

    catalog: Catalog

__all__ = [
    "SparreError",
    "catalog",
    "expand",
    "extrapolate",
    "implicit_root",
    "jump",
    "laplace_method",
    "mittag_leffler",
    "optimal_resetting",
    "singularity_analysis",
    "stable_density",
]

# Loaded on first use, so that the command line starts without sympy.
_HOMES = {
    **dict.fromkeys(("expand", "extrapolate", "laplace_method", "singularity_analysis"), "asymptotics.tools"),
    "optimal_resetting": "control.solver",
    "jump": "laws.notation",
    "implicit_root": "special.implicit_root",
    "mittag_leffler": "special.mittag_leffler",
    "stable_density": "special.stable",
}


def __getattr__(name: str) -> Any:
    if name == "catalog":
        return import_module("derive.claims.reader").builtin_catalog()
    if name in _HOMES:
        return getattr(import_module(f"derive.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'derive' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
