"""The JUnit report: a test case for each result, which fails if it alone would make the run fail.

It uses only attributes of junit-10.xsd, the schema that Jenkins's xUnit plugin and pytest follow.
"""

from xml.etree import ElementTree as xml

from verify.checks.findings import CONFIRMED, REFUTED
from verify.engine.verdicts import ResultOutcome, RunOutcome
from verify.reports import summaries
from verify.reports.escapes import visible


def _problem(result: ResultOutcome) -> tuple[str, str]:
    """The one-line message and the full text for a result that did not pass."""
    checks = sorted((c for c in result.checks if c.verdict != CONFIRMED), key=lambda c: c.verdict != REFUTED)
    lines = [
        f"{c.verdict} {c.place}: {c.statement}; {summaries.weakest_point(c)}. {summaries.basis(c)}".strip()
        for c in checks
    ]
    lines += [summaries.erratum_heading(e) for e in result.errata if e.verdict != REFUTED]
    reason = summaries.why_undecided(result)
    lines = [*result.faults, *filter(None, [reason]), *lines, *result.hints, f"repeat with: {result.command}"]
    return visible(lines[0]), visible("\n".join(lines))


def as_junit(report: RunOutcome) -> str:
    """The XML text. Exit code 1 makes a result a failure, 2 or 3 an error; an open one is skipped."""
    root = xml.Element("testsuites")
    suite = xml.SubElement(root, "testsuite", name="sparre", tests=str(len(report.results)))
    suite.set("time", f"{report.seconds:.1f}")
    settings = xml.SubElement(suite, "properties")
    # The schema gives a test case no attribute for its line, so that stands among the suite's properties.
    places = [(f"place of {result.id}", result.claim.place) for result in report.results]
    for name, value in ("seed", report.seed), ("effort", report.effort), ("command", report.command), *places:
        xml.SubElement(settings, "property", name=name, value=visible(str(value)))
    for result in report.results:
        file = visible(result.claim.place).rpartition(":")[0]
        case = xml.SubElement(suite, "testcase", classname=file or "sparre", name=result.id)
        if tag := {1: "failure", 2: "error", 3: "error", 0: "skipped" * bool(result.open)}[result.exit_code]:
            message, details = _problem(result)
            kind = {} if tag == "skipped" else {"type": summaries.state(result)}
            xml.SubElement(case, tag, kind, message=message).text = details
    for name, tag in {"failures": "failure", "errors": "error", "skipped": "skipped"}.items():
        suite.set(name, str(len(suite.findall(f"testcase/{tag}"))))
    xml.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{xml.tostring(root, encoding="unicode")}\n'
