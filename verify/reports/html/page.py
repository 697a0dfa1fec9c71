"""Puts the page together. Workers draw the plots and set the formulas; what fails there is left out."""

import hashlib
from base64 import b64encode
from collections import Counter
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, TypeVar

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from derive.errors import SparreError
from verify.checks.findings import format_relative
from verify.engine.verdicts import ResultOutcome, RunOutcome
from verify.execution.pool import Pool
from verify.reports import summaries
from verify.reports.escapes import visible
from verify.reports.html.models import CardMaker, ModelCard
from verify.reports.html.pictures import Picture, erratum_outcomes, picture, worth_drawing
from verify.reports.html.typesetting import Typeset, typeset
from verify.reports.json_report import versions

T = TypeVar("T")

MOST_BYTES = 8_000_000  # beyond this size plots are dropped, so that the page stays easy to send and to open
_SECONDS = 30  # the time limit for one plot or formula, so that a slow one cannot hold up the page


@dataclass
class _Section:
    """One result's part of the page.

    `printed` has the typeset formula and the plot of each erratum. `missing` counts the images left out.
    """

    anchor: str
    result: ResultOutcome
    formula: Typeset | None = None
    pictures: list[Picture] = field(default_factory=list)
    printed: list[tuple[Typeset | None, Picture | None]] = field(default_factory=list)
    models: list[ModelCard] = field(default_factory=list)
    missing: int = 0


def _illustrate(pool: Pool, sections: list[_Section], seed: int) -> None:
    """Fills in the sections' formulas, models and plots. All are submitted before any is waited for."""
    cards = CardMaker(pool, seed, _SECONDS)

    def start(result: ResultOutcome) -> tuple[Any, ...]:
        claim, errata = result.claim, []
        symbols = frozenset({*(symbol.name for symbol in claim.symbols), *claim.scope.arities()})
        for outcome in result.errata:
            outcomes = erratum_outcomes(result, outcome)
            drawn = outcomes and pool.submit(picture, result.id, *outcomes, seconds=_SECONDS)
            errata.append((pool.submit(typeset, symbols, outcome.printed, seconds=_SECONDS), drawn))
        formula = None
        if claim.id in claim.scope.definitions:  # a derivation has no formula
            formula = pool.submit(typeset, symbols, claim.signature, claim.formula, seconds=_SECONDS)
        plots = [pool.submit(picture, result.id, check, seconds=_SECONDS) for check in worth_drawing(result)]
        return formula, plots, errata, cards.start(result)

    def finish(section: _Section, future: Future[T] | None) -> T | None:
        try:
            return future.result() if future else None
        except SparreError:
            section.missing += 1
            return None

    started = [(section, start(section.result)) for section in sections]
    for section, (formula, pictures, errata, models) in started:
        section.models = [wait() for wait in models]
        section.formula = finish(section, formula)
        section.pictures = [drawn for future in pictures if (drawn := finish(section, future))]
        section.printed = [(finish(section, form), finish(section, drawn)) for form, drawn in errata]


def _escape_controls(value: Any) -> Any:
    return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _render(report: RunOutcome, sections: list[_Section]) -> str:
    loader = PackageLoader(__package__, ".")
    templates = Environment(
        loader=loader,
        autoescape=True,
        finalize=_escape_controls,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"share": format_relative, "base64": lambda text: b64encode(text.encode()).decode()}
    templates.filters["upper_first"] = lambda text: text[:1].upper() + text[1:]
    style, script = (loader.get_source(templates, name)[0] for name in ("page.css", "page.js"))
    errata = [(section, erratum) for section in sections for erratum in section.result.errata]
    forms = [form for s in sections for form in (s.formula, *(form for form, _ in s.printed))]
    for card in (card for section in sections for card in section.models):
        forms += [line.form for lines in (card.equations, *(q for q, *_ in card.questions)) for line in lines]
    glyphs = {id: glyph for form in forms if form for id, glyph in form.glyphs.items()}
    page = templates.get_template("page.html").render(
        report=report,
        sections=sections,
        errata=sorted(errata, key=lambda entry: summaries.source_order(entry[1])),
        summaries=summaries,
        versions=versions(),
        glyphs=Markup("".join(glyphs.values())),
        style=Markup(style),
        script=Markup(script),
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page.lstrip()


def as_html(report: RunOutcome, pool: Pool) -> str:
    """The report as one self-contained page. Plots are dropped if it would exceed `MOST_BYTES`."""
    seen: Counter[str] = Counter()
    sections = []
    for result in report.results:
        seen[result.id] += 1
        sections.append(_Section(result.id + f"-{seen[result.id]}" * (seen[result.id] > 1), result))
    _illustrate(pool, sections, report.seed)
    page = _render(report, sections)
    if (excess := len(page.encode()) - MOST_BYTES) <= 0:
        return page
    # Drop the plots of results that passed before those of the others, each from the end of the page.
    for section in sorted(sections, key=lambda section: section.result.exit_code == 0)[::-1]:
        if excess > 0:
            dropped = [*section.pictures, *(card.paths for card in section.models if card.paths)]
            excess -= sum(len(drawn.svg) for drawn in dropped) * 4 // 3  # their size in base64
            section.missing, section.pictures = section.missing + len(dropped), []
            for card in section.models:
                card.paths = None
    return _render(report, sections)
