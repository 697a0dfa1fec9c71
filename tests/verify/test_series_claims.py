"""Claims about series, partial sums and derivatives are confirmed if right, and refuted if wrong."""

import pytest

COUNT = 'n: "integer [1, oo)"'


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("log(n) + EulerGamma", "confirmed"),
        ("log(n) + 1.01*EulerGamma", "refuted"),
        ("log(n) + EulerGamma, error: n**-2", "refuted"),
    ],
)
def test_asymptotics_of_a_partial_sum(check, claim, verdict):
    outcome = check("Sum(1/k, (k, 1, n))", COUNT, f"as: n -> oo, behaves: {claim}", "asymptotics")
    assert outcome.verdict == verdict


@pytest.mark.parametrize(
    ("factor", "verdict"), [("2**n", "confirmed"), ("1.01*2**n", "refuted"), ("2*n", "refuted")]
)
def test_a_derivative_of_symbolic_order(check, factor, verdict):
    outcome = check("diff(exp(2*x), (x, n))", f"x: real, {COUNT}", f"at: {{x: 1}}, equals: {factor}*E**2")
    assert outcome.verdict == verdict


@pytest.mark.parametrize(("domain", "verdict"), [("(-1, 1)", "confirmed"), ("(-3, 1)", "refuted")])
def test_a_series_holds_only_within_its_radius(check, domain, verdict):
    assert check("Sum(x**k, (k, 0, oo))", f'x: "{domain}"', "equals: 1/(1 - x)").verdict == verdict
