"""The one table of the functions that a formula may call. Its entries are in `table`, by topic.

The parser, the interpreter, evaluation on arrays, asymptotic expansions and the typesetting of reports all
read this table. `KnownFunction` explains the fields.
"""

from typing import Any

import sympy as sp

from derive.language.known_function import KnownFunction
from derive.language.table import elementary, elliptic_and_stable, gamma_and_zeta, hypergeometric
from derive.language.table.entries import own_classes  # noqa: F401 (pickle looks for them here)
from derive.special.implicit_root import implicit_root

TABLE = [*elementary.ENTRIES, *gamma_and_zeta.ENTRIES, *hypergeometric.ENTRIES, *elliptic_and_stable.ENTRIES]
FUNCTIONS = {name: known for known in TABLE for name in known.names.split()}
# The entries by sympy class, for the functions that stay in an expression as calls.
BY_CLASS: dict[Any, KnownFunction] = {
    kind: known for known in TABLE if known.rule for kind in (known.build, known.twin) if kind
}
COSTLY_FUNCTIONS = implicit_root, *(kind for kind, known in BY_CLASS.items() if known.costly)

CONSTANTS: dict[str, sp.Expr] = {
    "pi": sp.pi,
    "E": sp.E,
    "I": sp.I,
    **dict.fromkeys(("oo", "inf", "Inf", "infinity", "Infinity"), sp.oo),
    "EulerGamma": sp.EulerGamma,
    "Catalan": sp.Catalan,
    "GoldenRatio": sp.GoldenRatio,
}
