import pytest
import sympy as sp
from scipy.integrate import quad

from derive import catalog, doob
from derive.errors import InputError, NotApplicable

X, A, A_f, t, t_f, D, n, m, eta = sp.symbols("X A A_f t t_f D n m eta")


def equal(found, expected):
    points = [
        sp.S(point) for point in ("7/5, 1/3, 2, 1/4, 3, 5/2, 9, 4, -2/3", "3, -1, 1/7, 1, 6/5, 1/3, 5, 0, 4")
    ]
    values = (dict(zip((X, A, A_f, t, t_f, D, n, m, eta), point, strict=True)) for point in points)
    return all(abs((found / expected).subs(point).evalf(30) - 1) < 1e-25 for point in values)


@pytest.mark.parametrize(
    ("kind", "potential"),
    [
        ("bridge", lambda: catalog.bridge_potential(X, t_f, t)),
        ("excursion", lambda: catalog.excursion_potential(X, t_f, t, D)),
        ("meander", lambda: catalog.meander_potential(X, t_f, t, D)),
    ],
)
def test_the_effective_potentials(kind, potential):
    assert equal(doob(kind).formula, -potential().diff(X))
    assert equal(doob(kind).potential.diff(X), potential().diff(X))


def test_the_bridge_of_fixed_area():
    assert equal(doob("area_bridge", D=2).formula, catalog.area_bridge_drift(X, A, A_f, t_f, t))


def test_the_lattice_and_cauchy_bridges():
    assert equal(doob(jumps="lattice").formula.subs(eta, 1), catalog.lattice_bridge_step(n, m, X))
    assert equal(doob(jumps="2*cauchy").formula, catalog.bridge_jump_cauchy(2, n, m, X, eta))
    assert doob(jumps="cauchy").expansion(1).getO().expr == eta**-5


def test_the_users_own_propagators():
    assert doob("x").formula == 2 * D / X
    assert equal(doob("erf(X/sqrt(4*D*(t_f - t)))").formula, doob("meander").formula)
    pulled = doob("exp(-X**2/(2*(exp(2*(t_f - t)) - 1)))", D=1, drift="-X")
    assert equal(pulled.formula, -X / sp.tanh(t_f - t))
    assert doob("X + 1", jumps="lattice").exact(X=2, eta=1) == pytest.approx(2 / 3)
    assert doob("exp(X - m)", jumps="gaussian").exact(X=0, m=0, eta=2) == pytest.approx(
        (4 * 3.14159265) ** -0.5
    )


@pytest.mark.parametrize("law", ["uniform", "sech(x)", "student(3) + 1/2"])
def test_a_bridge_with_no_closed_form_is_normalised(law):
    bridge = doob(jumps=law)
    ends = (-(6**0.5), 6**0.5) if law == "uniform" else (-40, 40)
    assert quad(lambda y: bridge.exact(eta=y, X=1, m=2, n=6), *ends, epsabs=1e-4)[0] == pytest.approx(
        1, abs=1e-5
    )


def test_the_numerical_propagator_agrees_with_a_closed_one():
    point = {"eta": -0.5, "X": 1, "m": 2, "n": 6}
    assert doob(jumps="exp(-abs(x))").exact(**point) == pytest.approx(
        doob(jumps="laplace").exact(**point), 1e-10
    )


def test_far_from_the_end_a_meander_is_a_bessel_process():
    assert doob("meander").expansion(1).removeO() == 2 * D / X
    assert doob("meander").expansion(1, "X -> 0").removeO() == 2 * D / X


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: doob("exp(-X**2/(4*D*t))"), InputError, "time that is left"),
        (lambda: doob("exp(-X**2/(4.1*D*(t_f - t)))"), InputError, "backward equation"),
        (lambda: doob("X**2 + 1", jumps="lattice"), InputError, "backward equation"),
        (lambda: doob("exp(X - 1.01*m)", jumps="gaussian"), InputError, "backward equation"),
        (lambda: doob("brige"), InputError, "did you mean 'bridge'"),
        (lambda: doob("bridge").exact(X=1, t=3, t_f=2), InputError, "before t_f"),
        (lambda: doob("bridge").exact(X=1), InputError, "needs a value for t, t_f"),
        (lambda: doob(jumps="lattice").exact(eta=1, X=2, m=0, n=5), InputError, "cannot get from"),
        (lambda: doob("meander", jumps="cauchy"), NotApplicable, "no propagator in closed form"),
    ],
)
def test_bad_input(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
