"""What `sparre list` and `sparre show` print."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rich.console import Console
from rich.table import Table

from derive.claims.builtin_models import restatements
from derive.claims.result import Result
from derive.laws.families import FAMILIES
from derive.models.builtin import QUESTIONS
from derive.models.declaration import Declaration
from derive.models.model import Method
from derive.models.texts import quoted
from verify.checks.methods import method_of
from verify.reports.console import print_block, text
from verify.reports.summaries import facts


def _print_rows(screen: Console, rows: Iterable[tuple[str, ...]]) -> None:
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(style="bold", no_wrap=True)
    for row in rows:
        while len(table.columns) < len(row):
            table.add_column(overflow="fold")
        table.add_row(*map(text, row))
    print_block(screen, table)


def list_results(screen: Console, results: Iterable[Result]) -> None:
    """Prints a row for each result: its signature, first equation number and title."""

    def title(result: Result) -> str:
        return result.title + " [erratum]" * bool(result.errata) + " [open]" * bool(result.open)

    _print_rows(screen, ((r.signature, r.equations[0] if r.equations else "", title(r)) for r in results))


def list_methods(screen: Console, models: Mapping[str, Method]) -> None:
    """Prints a row for each observable, route or sampler: its name, arguments and summary."""

    def arguments(model: Method) -> str:
        names = [key if p.default is None else f"{key}={p.default:g}" for key, p in model.parameters.items()]
        return ", ".join(["jumps"] * model.uses_law + names)

    _print_rows(screen, ((name, arguments(model), model.summary) for name, model in models.items()))


def list_models(screen: Console, models: Iterable[Declaration]) -> None:
    """Prints a row for each declared model: its id, parameters and title."""
    _print_rows(screen, ((model.id, ", ".join(model.parameters), model.title) for model in models))


def list_laws(screen: Console) -> None:
    """Prints a row for each family of jump laws, with the range of its parameter if it has one."""
    rows = []
    for name, family in FAMILIES.items():
        symbol, allowed = family.parameter or ("", None)
        signature = f"{name}({symbol})".removesuffix("()")
        rows.append((signature, family.summary, f"{symbol} is {allowed}" * bool(symbol)))
    _print_rows(screen, rows)


def show_result(screen: Console, result: Result) -> None:
    """Prints all that the claim file states about a result, without running any check."""
    sections = {
        "formula": [result.formula],
        **facts(result),
        "open": [result.open],
        "errata": [f"{e.where} prints {e.printed}\n{e.reason}" for e in result.errata],
        "asymptotics": [check.statement for check in result.asymptotics],
        "checks": [c.statement + f" for {', '.join(map(str, c.laws))}" * bool(c.laws) for c in result.checks],
    }
    screen.print(text(result.signature, "bold") + text(f": {result.title}" if result.title else ""))
    rows = []
    for name, entries in sections.items():
        lines = [line for line in entries if line]
        for index, line in enumerate(lines):
            rows.append((f"  {name}" if index == 0 else "", f"- {line}" if len(lines) > 1 else line))
    _print_rows(screen, rows)


def _example(name: str) -> Iterator[str]:
    """The lines of a result whose check asks the question of this built-in observable."""
    from verify.simulation.observable import Observable  # numba takes a second to load

    restated, observable = restatements()[name], method_of(QUESTIONS[name], Observable)
    yield f"- id: {name.replace('.', '_')}"
    yield f"  title: {quoted(f'{name}: {observable.summary}')}"
    yield "  formula: 1  # put your claim about the mean here"
    yield "  checks:"
    yield f"    - simulate: {restated.question.name}"
    yield from (f"      {line}" for line in restated.question.asked.yaml_lines())
    yield from [f"      jumps: {restated.jumps}"] if restated.jumps else []
    yield "      with:"
    for key, allowed in observable.parameters.items():
        default = "" if allowed.default is None else f", by default {allowed.default:g}"
        yield f"        {key}: {restated.arguments[key]}  # {name} takes {allowed}{default}"


def show_models(screen: Console, models: Iterable[Declaration], observables: Sequence[str]) -> None:
    """Prints a claim file with these models, and with a result for each of these built-in observables."""
    lines = ["models:", *(f"  {line}" for model in models for line in repr(model).split("\n"))]
    if observables:
        lines += ["results:", *(f"  {line}" for name in observables for line in _example(name))]
    for line in lines:
        screen.print(text(line), soft_wrap=True)
