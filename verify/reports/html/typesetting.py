"""Formulas as outlines, which look the same in every browser and need no font."""

from dataclasses import dataclass
from xml.etree import ElementTree as xml

from verify.reports.html.latex import as_latex

_SIZE = 19


@dataclass(frozen=True)
class Typeset:
    """`svg` refers to the `glyphs` by id, so that a page holds each of them once."""

    svg: str
    glyphs: dict[str, str]


def typeset(symbols: frozenset[str], *sides: str) -> Typeset:
    import ziamath

    image = ziamath.Latex(" = ".join(as_latex(side, symbols) for side in sides), size=_SIZE).svgxml()
    glyphs = {}
    for glyph in image.findall("symbol"):
        glyphs[glyph.attrib["id"]] = xml.tostring(glyph, encoding="unicode")
        image.remove(glyph)
    return Typeset(xml.tostring(image, encoding="unicode"), glyphs)
