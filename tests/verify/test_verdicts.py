import pytest

RIGHT, WRONG = "{at: {x: 2}, equals: 4}", "{at: {x: 2}, equals: 5}"
UNDECIDED = "{of: sin(f(x)), limit: x -> oo, equals: 0}"


def erratum(printed):
    return f"errata: [{{where: '1', printed: {printed}, reason: a slip}}]"


@pytest.mark.parametrize(
    ("entries", "verdict", "code"),
    [
        (f"checks: [{RIGHT}]", "confirmed", 0),
        (f"checks: [{RIGHT}, {WRONG}, {UNDECIDED}]", "refuted", 1),
        (f"checks: [{RIGHT}, {UNDECIDED}]", "inconclusive", 3),
        ("checks: []", "inconclusive", 3),
        ("checks: [{at: {x: 2}, equals: 5, effort: deep}]", "inconclusive", 3),
        (f"checks: [{RIGHT}], open: too slow", "inconclusive", 0),
        (f"checks: [{WRONG}], open: too slow", "refuted", 1),
        (f"checks: [{RIGHT}], {erratum('x**3')}", "confirmed", 0),
        (f"checks: [{RIGHT}], {erratum('2*x')}", "confirmed", 1),
        (f"checks: [{RIGHT}], {erratum('1/(x - 2)')}", "confirmed", 3),
    ],
)
def test_verdict_and_exit_code(run, claim_file, entries, verdict, code):
    report = run(claim_file(f"results: [{{id: f, symbols: {{x: positive}}, formula: x**2, {entries}}}]"))
    assert (report.verdict, report.exit_code) == (verdict, code)
    assert "f" in repr(report)


def test_estimates_do_not_depend_on_what_else_is_selected(run):
    alone, together = run("first_passage_rate"), run("reset_passage_time", "first_passage_rate")
    assert alone["first_passage_rate"].checks[-1] == together["first_passage_rate"].checks[-1]
    assert alone["first_passage_rate"].checks[-1] != run("first_passage_rate", seed=2).results[0].checks[-1]
