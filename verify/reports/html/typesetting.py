"""Typesets formulas as SVG outlines, which look the same in every browser and need no font."""

from dataclasses import dataclass
from xml.etree import ElementTree as xml

from verify.reports.html.latex import as_latex

_FONT_SIZE, _SMALL_FONT_SIZE = 19, 16


@dataclass(frozen=True)
class Typeset:
    """`svg` refers to the `glyphs` by id, so that a page holds each of them once."""

    svg: str
    glyphs: dict[str, str]


def _flatten_rows(element: xml.Element) -> xml.Element:
    """Removes in place the MathML <mrow> elements that do not affect the layout.

    ziamath lays out the members of a row twice, so each row inside another doubles its time.
    """
    members: list[xml.Element] = []
    for child in map(_flatten_rows, element):
        fenced = any(part.tag == "mo" and part.get("stretchy") == "true" for part in child)
        redundant = not fenced and (len(child) == 1 or element.tag in ("mrow", "msqrt"))
        members += list(child) if child.tag == "mrow" and redundant else [child]
    element[:] = members
    return element


def typeset(symbols: frozenset[str], *sides: str) -> Typeset:
    """Sets the formulas `sides`, joined by equals signs. `symbols` is as for `as_latex`."""
    return typeset_latex(" = ".join(as_latex(side, symbols) for side in sides))


def typeset_latex(latex: str, *, small: bool = False) -> Typeset:
    """Sets LaTeX that Sparre has written."""
    from ziamath import Math
    from ziamath.tex import tex2mml

    tree = xml.fromstring(tex2mml(latex))
    for element in tree.iter():
        element.tag = element.tag.rpartition("}")[2]
    size = _SMALL_FONT_SIZE if small else _FONT_SIZE
    image = Math(xml.tostring(_flatten_rows(tree), encoding="unicode"), size=size).svgxml()
    glyphs = {}
    for glyph in image.findall("symbol"):
        glyphs[glyph.attrib["id"]] = xml.tostring(glyph, encoding="unicode")
        image.remove(glyph)
    return Typeset(xml.tostring(image, encoding="unicode"), glyphs)
