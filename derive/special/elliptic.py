"""Elliptic integrals, theta functions and Jacobi's elliptic functions, on balls.

All take the parameter m = k², as sympy and mpmath do, where the DLMF takes the modulus k.
"""

from math import factorial

from flint import acb, acb_series, arb

from derive.errors import Undecided
from derive.numerics import balls
from derive.numerics.balls import Value, divide
from derive.special.arb_calls import ONE, ZERO, Rule, equals, from_arb, integer, method, taylor_coefficient
from derive.special.ball_rules import trigonometric

_COST = 20
# Outside the domain of Carlson's algorithm, Arb computes the third kind by quadrature, which is slow.
_QUADRATURE = {"cost": 3000, "max_bits": 500, "reach": [24] * 3}


def _no_branch_point(phi: arb, m: arb) -> bool:
    """Whether 1 - m sin²θ surely stays positive for θ from 0 to φ."""
    return bool(m < 1 or (abs(phi) < arb.pi() / 2 and m * phi.sin() ** 2 < 1))


complete_first = from_arb(acb.elliptic_k, real=lambda m: m < 1, pole=lambda m: equals(m, 1))
incomplete_first = from_arb(acb.elliptic_f, real=_no_branch_point, cost=_COST)
_complete_second = from_arb(acb.elliptic_e, real=lambda m: m <= 1)
_incomplete_second = from_arb(
    acb.elliptic_e_inc, real=lambda phi, m: m <= 1 or _no_branch_point(phi, m), cost=_COST
)
_agm = from_arb(acb.agm, real=lambda a, b: a * b > 0)


def second_kind(*arguments: Value) -> Value:
    """E(m), or E(φ, m)."""
    return (_complete_second if len(arguments) == 1 else _incomplete_second)(*arguments)


def third_kind(*arguments: Value) -> Value:
    """Π(n, m), or Π(n, φ, m). Raises Undecided if a real path of integration crosses the pole."""
    n, *amplitude, m = map(balls.ball, arguments)
    phi = (
        amplitude[0] if amplitude else arb(2)
    )  # any amplitude beyond π/2 meets all that the complete one does
    real = acb not in map(type, (n, phi, m))
    if real and n > 1 and (abs(phi) > arb.pi() / 2 or n * phi.sin() ** 2 > 1):
        raise Undecided("elliptic_pi has a pole inside its integral")
    regular = real and _no_branch_point(phi, n) and _no_branch_point(phi, m)
    return from_arb(
        acb.elliptic_pi_inc if amplitude else acb.elliptic_pi,
        real=lambda *_: regular,
        pole=lambda n, *rest: not amplitude and (equals(n, 1) or equals(rest[-1], 1)),
        **({"cost": _COST} if regular else _QUADRATURE),
    )(*arguments)


def agm(a: Value, b: Value = ONE) -> Value:
    """The arithmetic-geometric mean. It is a M(1, b/a), and is refused on the cut b/a < 0."""
    if acb not in (type(a), type(b)) and balls.ball(a) * balls.ball(b) < 0:
        raise Undecided("agm has no agreed value for arguments of opposite signs")
    return ZERO if equals(a, 0) or equals(b, 0) else _agm(a, b)


def theta(n: Value, z: Value, q: Value, order: Value = ZERO) -> Value:
    """Jacobi's θₙ(z, q), or its derivative of this `order` in z. q^(1/4) is the principal root."""
    kind, count = integer(n, "the index of jtheta", 1), integer(order, "the order of a derivative", 0)
    if kind > 4:
        raise Undecided("the index of jtheta must be 1, 2, 3 or 4")
    if abs(q) >= 1:
        raise Undecided("jtheta needs |q| < 1")
    if equals(q, 0):
        return ONE if kind > 2 and not count else ZERO
    if equals(z, 0) and (count + (kind == 1)) % 2:
        return ZERO

    def function(z: acb, q: acb) -> acb:
        tau = q.log() / acb(0, arb.pi())
        if not count:
            return (z / arb.pi()).modular_theta(tau)[kind - 1]
        term = taylor_coefficient(lambda x: acb_series.modular_theta(x / arb.pi(), tau)[kind - 1], z, count)
        return term * factorial(count)

    return from_arb(function, real=lambda z, q: kind > 2 or q > 0, cost=_COST * (1 + count))(z, q)


def jacobi_function(name: str) -> Rule:
    """The rule for "sn", "cn" or "dn" of (u, m), as a quotient of theta functions."""
    top = ("sn", "cn", "dn").index(name)

    def function(u: acb, m: acb) -> acb:
        quarter = m.elliptic_k()
        tau = acb(0, 1) * (1 - m).elliptic_k() / quarter
        moving, fixed = (u / (2 * quarter)).modular_theta(tau), acb(0).modular_theta(tau)
        scale = fixed[2] / fixed[1] if name == "sn" else fixed[3] / fixed[top]
        return scale * moving[top] / moving[3]

    general = from_arb(function, cost=_COST)
    circular = (lambda u: ONE) if name == "dn" else trigonometric({"sn": "sin", "cn": "cos"}[name], "")

    def rule(u: Value, m: Value) -> Value:
        if equals(m, 0) or equals(u, 0):
            return circular(u)
        if equals(m, 1):
            return divide(method("sinh")(u) if name == "sn" else ONE, method("cosh")(u))
        return general(u, m)

    return rule
