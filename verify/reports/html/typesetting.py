"""Formulas as outlines, which look the same in every browser and need no font."""

import re
from dataclasses import dataclass

import sympy as sp

from derive.formulas.display import latex

_SIZE = 19
_GLYPH = re.compile(r'<symbol id="([^"]*)".*?</symbol>')


@dataclass(frozen=True)
class Typeset:
    """`svg` refers to the `glyphs` by id, so that a page holds each of them once."""

    svg: str
    glyphs: dict[str, str]


def typeset(expr: sp.Basic) -> Typeset:
    import ziamath

    svg = ziamath.Latex(latex(expr), size=_SIZE).svg()
    return Typeset(_GLYPH.sub("", svg), {glyph[1]: glyph[0] for glyph in _GLYPH.finditer(svg)})
