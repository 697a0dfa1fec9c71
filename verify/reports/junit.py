"""The JUnit report: a test case for each result, which fails if it alone would make the run fail."""

from xml.etree import ElementTree as xml

from verify.checks.findings import CONFIRMED, REFUTED
from verify.reports import summaries
from verify.reports.escapes import visible
from verify.verdicts import Report, ResultOutcome


def _problem(result: ResultOutcome) -> tuple[str, str]:
    """A line, and the whole story."""
    checks = sorted((c for c in result.checks if c.verdict != CONFIRMED), key=lambda c: c.verdict != REFUTED)
    lines = [f"{c.verdict} {c.place}: {c.statement}; {summaries.weakest_point(c)}" for c in checks]
    lines += [summaries.erratum_heading(e) for e in result.errata if e.verdict != REFUTED]
    lines = [*filter(None, [summaries.why(result)]), *lines, *result.hints, f"repeat with: {result.command}"]
    return visible(lines[0]), visible("\n".join(lines))


def as_junit(report: Report) -> str:
    suite = xml.Element(
        "testsuite", name="sparre", tests=str(len(report.results)), time=f"{report.seconds:.1f}"
    )
    settings = xml.SubElement(suite, "properties")
    for name, value in {"seed": report.seed, "effort": report.effort, "command": report.command}.items():
        xml.SubElement(settings, "property", name=name, value=visible(str(value)))
    for result in report.results:
        file, _, line = visible(result.claim.place).rpartition(":")
        where = {"file": file, "line": line} if file else {}
        case = xml.SubElement(suite, "testcase", where, classname=file or "sparre", name=result.id)
        if tag := {1: "failure", 3: "error", 0: "skipped" * bool(result.open)}[result.exit_code]:
            message, story = _problem(result)
            xml.SubElement(case, tag, message=message, type=summaries.state(result)).text = story
    for name, tag in {"failures": "failure", "errors": "error", "skipped": "skipped"}.items():
        suite.set(name, str(len(suite.findall(f"testcase/{tag}"))))
    root = xml.Element("testsuites")
    root.append(suite)
    xml.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{xml.tostring(root, encoding="unicode")}\n'
