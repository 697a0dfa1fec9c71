import pytest

from derive.claims.reader import read_claims
from derive.errors import InputError

HEAD = 'results:\n  - id: f\n    symbols: {n: "integer [0, oo)"}\n'


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "empty"),
        ("format: 2\nresults: []\n", 1, "reads format 1"),
        (HEAD + "    formula: 2n\n", 4, r"2\*n"),
        (HEAD + "    formula: m\n", 4, "'m' is not declared"),
        (HEAD + "    formla: n\n", 4, "did you mean 'formula'"),
        (HEAD + "    formula: n\n    formula: n\n", 5, "repeated"),
        (HEAD + "    formula: n\n    checks: [{at: {n: 1}\n", 5, "not closed"),
        (HEAD + "    formula: n\n\tchecks: []\n", 5, "tab"),
        (HEAD + "    formula: n\n    checks:\n      - at: {n: 1}\n", 6, "needs one of the keys"),
        (HEAD + "    formula: n\n    checks:\n      - equals: f(n)\n", 6, "cannot fail"),
        (HEAD + "    formula: n\n    checks:\n      - {integral: n, equals: 1}\n", 6, "use 'sum'"),
        (HEAD + "    formula: n\n    checks:\n      - {equals: 1, effort: huge}\n", 6, "unknown effort"),
        (HEAD + "    formula: g\n  - {id: g, formula: f(1)}\n", "[45]", "circle"),
        (HEAD + "    formula: n\n  - {id: f, formula: 1}\n", 5, "repeated"),
        ('results:\n  - {id: f, formula: x, symbols: {x: "(1, 0)"}}\n', 2, "empty"),
    ],
)
def test_an_error_names_its_line_and_cause(claim_file, text, line, cause):
    with pytest.raises(InputError, match=rf"claims.yaml:{line}: .*{cause}"):
        read_claims(claim_file(text))


def test_a_long_decimal_is_not_rounded(claim_file):
    claims = read_claims(claim_file("results: [{id: f, formula: 0.12345678901234567890123}]"))
    assert claims["f"].expr * 10**23 == 12345678901234567890123


def test_a_claim_may_call_the_catalog_and_may_shadow_it(claim_file):
    claims = read_claims(
        claim_file("""
        results:
          - {id: trap_decay_rate, formula: 7}
          - {id: f, formula: trap_decay_rate + trap_diffusivity(10)}
        """)
    )
    assert float(claims["f"]()) == pytest.approx(7.78422841026)
