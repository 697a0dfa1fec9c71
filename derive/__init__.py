"""The exact side of Sparre: the catalog of results, jump laws, special functions and solvers.

>>> import derive
>>> print(derive.catalog["sparre_andersen"](n=2))
0.375
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from derive.errors import SparreError

if TYPE_CHECKING:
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
    "implicit_root",
    "jump",
    "mittag_leffler",
    "optimal_resetting",
    "stable_density",
]

# Loaded on first use, so that the command line starts without sympy.
_HOMES = {
    "optimal_resetting": "derive.control.solver",
    "jump": "derive.laws.notation",
    "implicit_root": "derive.special.implicit_root",
    "mittag_leffler": "derive.special.mittag_leffler",
    "stable_density": "derive.special.stable",
}


def __getattr__(name: str) -> Any:
    if name == "catalog":
        return import_module("derive.claims.reader").builtin_catalog()
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'derive' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
