"""The JSON report. docs/reports.md describes its keys; a change that breaks a reader needs a new format."""

import platform
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from math import isfinite
from typing import Any

from verify.checks.findings import Finding
from verify.checks.outcomes import CheckOutcome
from verify.engine.declared_checks import declared_question, scheme_of, solver_of
from verify.engine.verdicts import ResultOutcome, RunOutcome

FORMAT = 1


def _version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _finite(value: Any) -> Any:
    """Replaces NaN and infinities, which JSON cannot hold, by None throughout nested dicts and tuples."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def _finding(finding: Finding) -> dict[str, Any]:
    routes = {"solver": finding.solver, "simulation": finding.simulation}
    plain = {"verdict": finding.verdict.value} | {
        key: part and _finding(part) for key, part in routes.items()
    }
    return dict(_finite(asdict(finding) | plain))


def _model(check: CheckOutcome) -> dict[str, Any]:
    """The key `model`, which only a check against a declared model has."""
    if not (question := declared_question(check)):
        return {}
    texts = {"declaration": question.declaration.yaml_lines(), "question": question.asked.yaml_lines()}
    model = {key: "\n".join(lines) for key, lines in texts.items()}
    routes = {"scheme": scheme_of(check.cases[0]), "solver": solver_of(check)}
    return {"model": {"id": question.declaration.id or None, **model, **routes}}


def _check(check: CheckOutcome) -> dict[str, Any]:
    return {
        "kind": check.kind,
        "statement": check.statement,
        "place": check.place,
        "independent": check.independent,
        "proof": check.proof or None,
        "argument": check.argument or None,
        "search": asdict(check.search) if check.search else None,
        **_model(check),
        **_finding(check.weakest),
        "points": [_finding(finding) for finding in check.findings],
    }


def _result(result: ResultOutcome) -> dict[str, Any]:
    return {
        "id": result.id,
        "title": result.claim.title,
        "formula": result.claim.formula,
        "verdict": result.verdict.value,
        "equations": list(result.claim.equations),
        "open": result.open or None,
        "command": result.command,
        "skipped": result.skipped,
        "hints": list(result.hints),
        "errata": [
            {
                "where": erratum.where,
                "printed": erratum.printed,
                "reason": erratum.reason,
                "verdict": erratum.verdict.value,
                "checks": [_check(check) for check in erratum.checks],
            }
            for erratum in result.errata
        ],
        "checks": [_check(check) for check in result.checks],
    }


def versions() -> dict[str, str | None]:
    """The versions of Python, Sparre and the libraries behind the numbers; None for one not installed."""
    packages = "sparre", "sympy", "mpmath", "python-flint", "numpy", "scipy", "numba", "hypothesis"
    return {"python": platform.python_version()} | {name: _version(name) for name in packages}


def as_dict(report: RunOutcome) -> dict[str, Any]:
    """The whole run as plain data that strict JSON can hold, down to the finding at each point."""
    return {
        "format": FORMAT,
        "seed": report.seed,
        "effort": report.effort,
        "verdict": report.verdict.value,
        "exit_code": report.exit_code,
        "seconds": round(report.seconds, 1),
        "command": report.command,
        "versions": versions(),
        "results": [_result(result) for result in report.results],
    }
