"""The steps of a derivation, and how they read in a terminal, as LaTeX and in Jupyter."""

import re
import textwrap
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import sympy as sp

from derive.language.display import WIDTH, drawn, latex

_GREEK = {
    **dict(
        zip(
            "αβγδεζηθκλμ",
            ["alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda", "mu"],
            strict=True,
        )
    ),
    **dict(
        zip(
            "νξπρστφχψω", ["nu", "xi", "pi", "rho", "sigma", "tau", "phi", "chi", "psi", "omega"], strict=True
        )
    ),
    **dict(
        zip(
            "ΓΔΘΛΠΣΦΨΩ",
            ["Gamma", "Delta", "Theta", "Lambda", "Pi", "Sigma", "Phi", "Psi", "Omega"],
            strict=True,
        )
    ),
}
# How LaTeX spells each special character in the text of a step.
_TEX = {
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "–": "--", "∞": r"$\infty$", "→": r"$\to$"},
    **{"≥": r"$\ge$", "≤": r"$\le$", "±": r"$\pm$"},
    **{
        "≠": r"$\ne$",
        "·": r"$\cdot$",
        "∂": r"$\partial$",
        "∫": r"$\int$",
        "√": r"$\surd$",
        "′": "$'$",
        "″": "$''$",
    },
    **{"ℒ": r"$\mathcal{L}$", "⟨": r"$\langle$", "⟩": r"$\rangle$"},
    **{small: f"$_{plain}$" for small, plain in zip("₀₁₂₃₄₅₆₇₈₉ₙₘ", "0123456789nm", strict=True)},
    **{small: f"$^{plain}$" for small, plain in zip("²³⁺⁻ʲᵏᵐⁿᵖˣ", "23+-jkmnpx", strict=True)},
}


class Line(NamedTuple):
    """One displayed equation, name = value. `name` is spelt for a terminal, and `tex` for LaTeX."""

    name: str
    tex: str
    value: sp.Expr

    def plain(self) -> str:
        """The equation for a terminal: drawn in two dimensions if that fits, or else as wrapped text."""
        flat = textwrap.fill(f"{self.name} = {self.value}", WIDTH, subsequent_indent="    ")
        return drawn(self.name, self.value, flat)

    def latex(self) -> str:
        """The equation as LaTeX, without math delimiters."""
        return f"{self.tex} = {latex(self.value)}"


def line(name: str, value: Any, tex: str | None = None) -> Line:
    """Builds a Line. Without `tex`, the LaTeX is the name with its Greek letters turned into commands."""
    spelt = "".join(f"\\{_GREEK[letter]} " if letter in _GREEK else letter for letter in name)
    return Line(name, tex or spelt, sp.S(value))


@dataclass(frozen=True)
class Step:
    """A paragraph and its equations. `cites` has the ids of the catalog results that it uses or reaches."""

    text: str
    lines: tuple[Line, ...] = ()
    cites: tuple[str, ...] = ()

    @property
    def prose(self) -> str:
        """The text, followed by the id and the first thesis equation of each result that it cites."""
        from derive.claims.reader import builtin_catalog

        results = [builtin_catalog()[id] for id in self.cites]
        sources = [f"{r.id} ({r.equations[0]})" if r.equations else r.id for r in results]
        return self.text + (f" [{', '.join(sources)}]" if sources else "")


def step(text: str, *lines: Line, cites: str = "") -> Step:
    """Builds a Step. `cites` has ids of the catalog, separated by spaces."""
    return Step(text, lines, tuple(cites.split()))


class Steps(tuple[Step, ...]):
    """Prints as a numbered list. `latex()` gives the same for a paper, and needs amsmath."""

    def __repr__(self) -> str:
        blocks = []
        for number, item in enumerate(self, 1):
            prose = textwrap.fill(item.prose, WIDTH, initial_indent=f"{number}. ", subsequent_indent="   ")
            blocks.append(prose)
            formulas = [textwrap.indent(formula.plain(), "     ") for formula in item.lines]
            for tall, run in groupby(formulas, lambda formula: "\n" in formula):
                blocks.append(("\n\n" if tall else "\n").join(run))
        return "\n\n".join(blocks)

    def latex(self) -> str:
        """The steps as an enumerate environment, with special characters escaped."""
        items = (
            "\\item "
            + "".join(_TEX.get(letter, letter) for letter in item.prose)
            + "".join(f"\n\\[ {formula.latex()} \\]" for formula in item.lines)
            for item in self
        )
        return "\n".join(["\\begin{enumerate}", *items, "\\end{enumerate}"])

    _repr_latex_ = latex

    def _repr_markdown_(self) -> str:
        blocks = []
        for number, item in enumerate(self, 1):
            prose = re.sub(r"[\\`*_\[\]<>&$~|]", lambda match: f"&#{ord(match[0])};", item.prose)
            blocks += [f"**{number}.** {prose}", *(f"$${formula.latex()}$$" for formula in item.lines)]
        return "\n\n".join(blocks)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))
