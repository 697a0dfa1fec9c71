"""The command line. Each command imports what it needs, so that `--help` starts at once."""

import gc
import sys
import traceback
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from derive.errors import InputError, SparreError
from verify.execution.crashes import describe_exception
from verify.reports.escapes import visible

# Allocations between runs of the garbage collector. Importing sympy makes many objects and frees none, so at
# Python's default the collector would slow the start for nothing.
_GC_THRESHOLD = 100_000
# Exit codes. 1 is kept for a refutation. A closed pipe gets the code that a shell gives to death by SIGPIPE.
_BAD_INPUT, _UNDECIDED, _CRASH, _CLOSED_PIPE = 2, 3, 4, 141

app = typer.Typer(
    help="Check formulas about random walks, extreme values and resetting.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Targets = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="ID | TAG | FILE.yaml",
        help="Ids, tags, equation numbers or claim files. With none, the whole catalog.",
        show_default=False,
    ),
]


class EffortName(StrEnum):
    """The values of `--effort`, as an enumeration from which Typer builds the choices."""

    quick = "quick"
    standard = "standard"
    deep = "deep"


EffortOption = Annotated[EffortName, typer.Option(help="How many digits and samples.")]
Seed = Annotated[int, typer.Option(help="Fixes every estimate.")]
Workers = Annotated[int | None, typer.Option(help="Processes. By default, one for each core.")]
JsonFile = Annotated[Path | None, typer.Option("--json", metavar="FILE", help="Write a report for programs.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Simulate on this Dask cluster.")]
Jumps = Annotated[str | None, typer.Option(metavar="LAW", help="A name, a density in x or a transform in k.")]
PlotFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a figure, as .png, .pdf or .svg.")]


@app.command()
def verify(
    targets: Targets = None,
    effort: EffortOption = EffortName.standard,
    seed: Seed = 1,
    workers: Workers = None,
    json_file: JsonFile = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a page with plots.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write a report for CI.")] = None,
    scheduler: Scheduler = None,
    resume: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep finished blocks here, and reuse them.")
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show every check.")] = False,
) -> None:
    """Check results, and print a verdict on each.

    Exits 0 if all is as stated, 1 on a refutation, 2 on bad input, 3 if a result is inconclusive, and 4 if
    Sparre itself crashes.
    """
    from verify.engine.settings import open_context
    from verify.reports import files

    files.check_outputs([json_file, html, junit], targets or [])
    with open_context(effort.value, seed, workers, scheduler, resume) as context:
        from verify.reports import console, progress, terminal
        from verify.reports.junit import as_junit
        from verify.reports.report import Report

        with progress.show_progress() as watch:
            report = Report.of_run(context, targets or (), watch)
    try:
        if json_file:
            files.write_json(json_file, report.to_dict())
        if junit:
            files.write_atomically(junit, as_junit(report))
        if html:
            files.write_atomically(html, report.to_html(workers=workers))
    finally:
        terminal.print_report(console.console(), report, everything=verbose)
    if faults := [fault for result in report.results for fault in result.faults]:
        raise InputError(faults[0])  # standard error names the cause of every exit code 2
    raise typer.Exit(report.exit_code)


@app.command()
def audit(
    targets: Targets = None,
    effort: EffortOption = EffortName.standard,
    seed: Seed = 1,
    seeds: Annotated[int, typer.Option(min=0, max=10**5, help="For the calibration; 0 skips it.")] = 200,
    workers: Workers = None,
    json_file: JsonFile = None,
) -> None:
    """Test the verifier: it must refute altered formulas, and spare true ones on many seeds.

    Exits 0 if it meets its targets, 1 if not, 2 on bad input, and 4 if Sparre itself crashes.
    """
    from verify.audit.run import run_audit
    from verify.engine.settings import open_context
    from verify.engine.targets import resolve_targets
    from verify.reports import audits, console, files, progress

    files.check_outputs([json_file], targets or [])
    results = [chosen.result for chosen in resolve_targets(targets or ())]
    with open_context(effort.value, seed, workers) as context, progress.show_progress() as watch:
        found = run_audit(context, results, watch, whole=not targets, seeds=seeds)
    try:
        if json_file:
            files.write_json(json_file, audits.as_dict(found))
    finally:
        audits.print_audit(console.console(), found)
    raise typer.Exit(0 if found.passed else 1)


@app.command("list")
def list_(
    targets: Targets = None,
    observables: Annotated[bool, typer.Option("--observables", help="List what can be simulated.")] = False,
    routes: Annotated[bool, typer.Option("--routes", help="List what can be computed exactly.")] = False,
    paths: Annotated[bool, typer.Option("--paths", help="List the constrained samplers.")] = False,
    laws: Annotated[bool, typer.Option("--laws", help="List the named jump laws.")] = False,
    models: Annotated[bool, typer.Option("--models", help="List the built-in models, or a file's.")] = False,
) -> None:
    """List results, or the models that a check can use."""
    from derive.solvers.route import Route
    from verify.checks.methods import attached
    from verify.constrained.sampler import Sampler
    from verify.engine.exhibits import models_in
    from verify.engine.targets import resolve_targets
    from verify.reports import console, listings
    from verify.simulation.observable import Observable

    screen = console.console()
    if observables:
        listings.list_methods(screen, dict(sorted(attached(Observable).items())))
    if paths:
        listings.list_methods(screen, attached(Sampler))
    if routes:
        listings.list_methods(screen, attached(Route))
    if laws:
        listings.list_laws(screen)
    if models:
        listings.list_models(screen, models_in(targets or ()))
    elif targets or not (observables or routes or paths or laws):
        listings.list_results(screen, (chosen.result for chosen in resolve_targets(targets or ())))


@app.command()
def show(targets: Annotated[list[str], typer.Argument(metavar="ID ...", show_default=False)]) -> None:
    """Show a result: its formula, domain, errata and checks. An equation number finds it too.

    A model, or an observable such as walk.maximum, is shown as a claim file to copy.
    """
    from verify.engine.exhibits import resolve_exhibits
    from verify.reports import console, listings

    screen, exhibits = console.console(), resolve_exhibits(targets)
    for index, result in enumerate(exhibits.results):
        screen.line(bool(index))
        listings.show_result(screen, result)
    if exhibits.models:
        screen.line(bool(exhibits.results))
        listings.show_models(screen, exhibits.models, exhibits.observables)


def _split_words(words: list[str]) -> tuple[list[str], dict[str, str]]:
    """Separates a command's words into plain names and a mapping of those written as name=value."""
    values = {}
    for name, _, value in (word.partition("=") for word in words if "=" in word):
        if name in values:
            raise InputError(f"{name} is given twice")
        values[name] = value
    return [word for word in words if "=" not in word], values


@app.command("eval")
def eval_(
    words: Annotated[list[str], typer.Argument(metavar="[FILE.yaml] ID name=value ...", show_default=False)],
    digits: Annotated[int, typer.Option(help="Significant digits, all of them right.")] = 15,
    jumps: Annotated[str | None, typer.Option(metavar="LAW", help="For a formula that needs one.")] = None,
) -> None:
    """Print the value of a result. A value may be a formula, such as 3/2 or 10^6."""
    from mpmath import mp

    from verify.engine.targets import has_yaml_ending, resolve_targets

    names, values = _split_words(words)
    starts_with_file = names and has_yaml_ending(names[0])
    if not names or len(chosen := resolve_targets(names[: 2 if starts_with_file else 1])) != 1:
        raise InputError("name one result, then its values: sparre eval bridge_h2 mu=1 nu=3/2")
    if stray := names[1 + (chosen[0].file is not None) :]:
        raise InputError(f"write each value as name=value, not as '{stray[0]}'")
    print(mp.nstr(chosen[0].result.at(values, digits, jumps), digits))


def _text_option(metavar: str, said: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=said, show_default=False)


@app.command()
def derive(
    words: Annotated[
        list[str],
        typer.Argument(metavar="QUANTITY | [FILE.yaml] MODEL [name=value ...]", show_default=False),
    ],
    jumps: Jumps = None,
    terms: Annotated[int, typer.Option(min=1, max=100, help="Of a quantity's expansion.")] = 2,
    latex: Annotated[bool, typer.Option("--latex", help="Print LaTeX.")] = False,
    plot: PlotFile = None,
    value: Annotated[str | None, _text_option("EXPR", "What to measure on a path of the model.")] = None,
    until: Annotated[str | None, _text_option("CONDITION", "Stop when this holds.")] = None,
    horizon: Annotated[str | None, _text_option("TIME", "Stop at this time; oo for the long run.")] = None,
    given: Annotated[str | None, _text_option("CONDITION", "Keep only the paths that end so.")] = None,
    pin: Annotated[list[str] | None, _text_option("x=END", "Pin a variable at the horizon.")] = None,
    pmf: Annotated[str | None, _text_option("SYMBOL", "Derive the value's chances, in this symbol.")] = None,
    pdf: Annotated[str | None, _text_option("SYMBOL", "Or its density.")] = None,
    cdf: Annotated[str | None, _text_option("SYMBOL", "Or its distribution function.")] = None,
    symbol: Annotated[list[str] | None, _text_option("name=DOMAIN", "A domain, as in 'v=(-1, 1)'.")] = None,
    with_: Annotated[list[str] | None, _text_option("name=EXPR", "Fix a parameter.", "--with")] = None,
) -> None:
    """Derive a result for a jump law or for a declared model, and print the steps.

    The quantities are free_maximum, bridge_maximum, mean_gap, gap_scaling, spitzer_limit, survival and doob.
    A value such as x0=2 sets a parameter, and one such as n=100 adds the exact value there.

    A model needs --value, and --until or --horizon. Values for all its symbols add the solver's number
    there, and values for some of them fix those.
    """
    from verify.cli.derivations import print_derivation, print_solution
    from verify.engine.targets import has_yaml_ending
    from verify.reports import files

    names, values = _split_words(words)
    if plot:
        files.check_writable(plot)
    texts = {"value": value, "until": until, "horizon": horizon, "given": given}
    question: dict[str, Any] = texts | {"pmf": pmf, "pdf": pdf, "cdf": cdf}
    for key, option, entries in (("pin", "pin", pin), ("symbols", "symbol", symbol), ("at", "with", with_)):
        stray, mapping = _split_words(entries or [])
        if stray:
            raise InputError(f"--{option} takes name=..., not '{stray[0]}'")
        question[key] = mapping or None
    if any(part is not None for part in question.values()) or any(map(has_yaml_ending, names)):
        print_solution(names, question | {"jumps": jumps}, values, latex, plot)
    elif len(names) == 1:
        print_derivation(names[0], jumps, values, terms, latex, plot)
    else:
        raise InputError("name one quantity, then any values: sparre derive survival x0=2 --jumps laplace")


@app.command()
def schema() -> None:
    """Print the JSON Schema of claim files, from which an editor can complete keys."""
    from derive.claims.shipped import shipped

    print(shipped("claims.schema.json").read_text(encoding="utf-8"), end="")


@app.command()
def shell() -> None:
    """Start Python with the catalog, symbols and jump laws at hand. Uses IPython if it is installed."""
    from verify.cli.shell import start

    start()


COMMANDS = frozenset(typer.main.get_group(app).commands)


def _fail(message: str, code: int) -> NoReturn:
    print(f"sparre: {visible(message)}", file=sys.stderr)
    sys.exit(code)


def _crash(error: BaseException) -> NoReturn:
    if sys.flags.dev_mode:
        traceback.print_exception(error)
    advice = "This is no verdict. Set PYTHONDEVMODE=1 to see where it happened."
    _fail(f"crashed with {describe_exception(error)}\n{advice}", _CRASH)


def main() -> None:
    """Runs `sparre`. A failure prints without a traceback, and never exits with the code of a refutation."""
    gc.set_threshold(_GC_THRESHOLD)
    try:
        for stream in (sys.stdout, sys.stderr):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        app(prog_name="sparre")
    except SparreError as error:
        _fail(str(error), _BAD_INPUT if isinstance(error, InputError) else _UNDECIDED)
    except Exception as error:
        _crash(error)
    except SystemExit as leaving:
        # Typer and Rich catch these two errors themselves, and exit with 1.
        if isinstance(cause := leaving.__context__, BrokenPipeError):
            sys.exit(_CLOSED_PIPE)
        if isinstance(cause, typer.Abort):
            _crash(cause.__cause__ or cause)
        raise
    finally:
        gc.freeze()  # spares Python a last collection over all of sympy's objects as it exits
