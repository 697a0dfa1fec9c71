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


def _without_idle_rows(element: xml.Element) -> xml.Element:
    """ziamath lays out the members of a row twice, so each row inside another doubles its time."""
    members: list[xml.Element] = []
    for child in map(_without_idle_rows, element):
        fenced = any(part.tag == "mo" and part.get("stretchy") == "true" for part in child)
        idle = child.tag == "mrow" and not fenced and (len(child) == 1 or element.tag in ("mrow", "msqrt"))
        members += list(child) if idle else [child]
    element[:] = members
    return element


def typeset(symbols: frozenset[str], *sides: str) -> Typeset:
    from ziamath import Math
    from ziamath.tex import tex2mml

    tree = xml.fromstring(tex2mml(" = ".join(as_latex(side, symbols) for side in sides)))
    for element in tree.iter():
        element.tag = element.tag.rpartition("}")[2]
    image = Math(xml.tostring(_without_idle_rows(tree), encoding="unicode"), size=_SIZE).svgxml()
    glyphs = {}
    for glyph in image.findall("symbol"):
        glyphs[glyph.attrib["id"]] = xml.tostring(glyph, encoding="unicode")
        image.remove(glyph)
    return Typeset(xml.tostring(image, encoding="unicode"), glyphs)
