"""The JUnit report, and how report files are written."""

from pathlib import Path
from time import sleep
from xml.etree import ElementTree as xml

import pytest

from derive.errors import InputError
from verify.reports.files import write_atomically
from verify.reports.junit import as_junit

CLAIMS = """
results:
  - {id: right, formula: 1/2, checks: [{equals: sin(pi/6)}]}
  - {id: wrong, symbols: {x: real}, formula: x/4, checks: [{equals: x*sin(pi/6)}]}
  - {id: untried, formula: 1}
  - {id: hard, formula: 1, open: "a < b & \\e]]>"}
"""


def test_junit_has_a_case_for_each_result(run, claim_file):
    suite = xml.fromstring(as_junit(run(claim_file(CLAIMS))).encode()).find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "errors", "skipped")] == ["4", "1", "1", "1"]
    cases = {case.get("name"): case for case in suite.iter("testcase")}
    assert [[part.tag for part in case] for case in cases.values()] == [
        [],
        ["failure"],
        ["error"],
        ["skipped"],
    ]
    assert suite.find("properties/property[@name='place of wrong']").get("value").endswith("claims.yaml:4")
    assert "times 2" in cases["wrong"][0].text
    assert "a < b & \\x1b]]>" in cases["hard"][0].get("message")


def test_junit_has_only_the_attributes_of_the_usual_schema(run, claim_file):
    allowed = {  # by junit-10.xsd
        "testsuites": "name time tests failures errors",
        "testsuite": "name tests failures errors group time skipped timestamp hostname id package file",
        "properties": "",
        "property": "name value",
        "testcase": "name time classname group",
        **dict.fromkeys(("failure", "error", "skipped"), "type message"),
    }
    for element in xml.fromstring(as_junit(run(claim_file(CLAIMS))).encode()).iter():
        assert set(element.attrib) <= set(allowed[element.tag].split()), element.tag


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    def fills_the_disk(path, text, encoding):
        path.write_bytes(text[:2].encode())
        raise OSError(28, "No space left on device")

    (report := tmp_path / "report.json").write_text("old")
    monkeypatch.setattr(Path, "write_text", fills_the_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(report, "new text")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"report.json": "old"}


def test_a_check_that_hangs_leaves_the_others_to_report(run, claim_file, pool, monkeypatch):
    submit = pool.submit

    def hurried(function, *arguments, seconds):
        hangs = function.__name__ == "decide_nearby" and hasattr(arguments[0].check, "condition")
        return submit(sleep, 600, seconds=0.2) if hangs else submit(function, *arguments, seconds=seconds)

    monkeypatch.setattr(pool, "submit", hurried)
    report = run(
        claim_file("results: [{id: f, formula: 1/2, checks: [{holds: f < 1}, {equals: sin(pi/6)}]}]")
    )
    hung, other = report["f"].checks
    assert (hung.verdict, other.verdict, report.exit_code) == ("inconclusive", "confirmed", 3)
    assert "stopped after" in hung.weakest.detail
