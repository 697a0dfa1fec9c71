"""The general solution of a small system M(∂)u + f = 0 with constant coefficients, on one piece.

The exponents are the roots of det M(λ), and the vectors are columns of its adjugate. The sources are
polynomials times exponentials. Towards an infinite end, the solutions are kept that would decay if paths were
killed quickly. They are those with the smallest exponents, so they are found by counting. That gives the
least solution, which is the mean, also where an exponent is 0 and boundedness alone would not decide.
"""

from collections.abc import Iterator, Sequence
from functools import cmp_to_key

import sympy as sp

from derive.derivations.declared.continuous.boundary import End, Equation
from derive.derivations.declared.continuous.polynomials import coefficients, roots, shapes
from derive.derivations.declared.continuous.signs import Signs
from derive.errors import Divergent, NotApplicable

EXPONENT = sp.Dummy("lambda")
Waves = dict[tuple[sp.Expr, int], sp.Expr]  # the coefficient of each xᵏ·exp(κx), by (κ, k)


def waves(expr: sp.Expr, x: sp.Symbol, signs: Signs) -> Waves | None:
    """The expression as a sum of polynomials times exponentials, or None if it is not one."""
    found: Waves = {}
    for shape, coefficient in shapes(expr, x, signs).items():
        rate, power = sp.S.Zero, 0
        for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(shape) if factor != 1):
            if base == x and exponent.is_Integer and exponent > 0:
                power = int(exponent)
            elif not base.has(x) and len(terms := coefficients(exponent, x, signs) or []) == 2:
                rate, coefficient = rate + terms[1] * sp.log(base), coefficient * base ** terms[0]
            else:
                return None
        found[rate, power] = found.get((rate, power), 0) + coefficient
    return found


def general_solution(
    matrix: sp.Matrix, sources: Sequence[Waves], equations: Sequence[Equation], x: sp.Symbol, signs: Signs
) -> tuple[sp.Matrix, list[sp.Matrix]]:
    """A particular solution, and the homogeneous ones that the ends admit. The matrix holds `EXPONENT`."""
    algebra = signs.algebra
    determinant = algebra.tidy(matrix.det(method="berkowitz"))
    adjugate = matrix.adjugate(method="berkowitz") if matrix.rows > 1 else sp.eye(1)
    if determinant == 0:
        raise NotApplicable("the equations do not determine the functions")
    found = [(root, j) for root, order in roots(determinant, EXPONENT, signs) for j in range(order)]
    if not all(signs.value(root).is_real for root, _ in found):
        return _oscillating(determinant, adjugate, found, sources, equations[0], x, signs)
    kept, far = set(found), sp.zeros(matrix.rows, 1)
    for index in (index for index, end in enumerate(equations[0].ends) if end.point.is_infinite):
        ends = [equation.ends[index] for equation in equations]
        way = ends[0].way
        count = sum(e.diffusion != 0 or signs(e.drift) == -way for e in equations)
        ranked = _ranked(found, way, signs)
        kept -= {*ranked[count:]}
        if dropped := ranked[count:]:
            rates = {rate for source in sources for rate, _ in source}
            if any(signs(way * (dropped[0][0] - rate)) <= 0 for rate in rates):
                raise Divergent("the mean is infinite")
            if (0, 0) in dropped:
                far += _escape(matrix, ends, x, signs)
    particular = far + sum(
        _particular(determinant, adjugate, found, sources, x, signs), sp.zeros(matrix.rows, 1)
    )
    return particular, [_homogeneous(adjugate, root, j, x, signs) for root, j in found if (root, j) in kept]


def _oscillating(
    determinant: sp.Expr,
    adjugate: sp.Matrix,
    found: list[tuple[sp.Expr, int]],
    sources: Sequence[Waves],
    equation: Equation,
    x: sp.Symbol,
    signs: Signs,
) -> tuple[sp.Matrix, list[sp.Matrix]]:
    """Complex exponents come from a weight that grows. Its mean is finite on less than half a wave."""
    if adjugate.rows > 1:
        raise NotApplicable("the solutions oscillate")
    (rate, wave), (low, high) = signs.algebra.parts(found[0][0]), equation.span
    wave *= signs(wave)
    if not (high - low).is_finite or signs(sp.pi**2 - (wave * (high - low)) ** 2) <= 0:
        raise Divergent("the mean is infinite")
    free = [sp.Matrix([sp.exp(rate * x) * kind(wave * (x - (low + high) / 2))]) for kind in (sp.cos, sp.sin)]
    return sum(_particular(determinant, adjugate, found, sources, x, signs), sp.zeros(1, 1)), free


def _ranked(found: list[tuple[sp.Expr, int]], way: int, signs: Signs) -> list[tuple[sp.Expr, int]]:
    """The solutions xʲ·exp(root·x), from the slowest to the fastest to grow in this direction."""

    def compared(a: tuple[sp.Expr, int], b: tuple[sp.Expr, int]) -> int:
        if a[0] == b[0]:
            return a[1] - b[1]
        return way * (signs(a[0]) - signs(b[0]) or signs.peek(a[0] - b[0]))

    return sorted(found, key=cmp_to_key(compared))


def _escape(matrix: sp.Matrix, ends: Sequence[End], x: sp.Symbol, signs: Signs) -> sp.Matrix:
    """The constant solution that gives paths which run off for ever their value."""
    values = {end.value for end in ends if end.value is not None}
    if len(values) != 1 or (value := values.pop()).has(x):
        raise Divergent("some paths never stop")
    if not all(map(signs.algebra.is_zero, matrix.xreplace({EXPONENT: 0}) * sp.ones(matrix.rows, 1) * value)):
        raise NotApplicable("the value of a path that never stops has no limit")
    return sp.ones(matrix.rows, 1) * value


def _homogeneous(adjugate: sp.Matrix, root: sp.Expr, j: int, x: sp.Symbol, signs: Signs) -> sp.Matrix:
    for column in range(adjugate.cols):
        vector = adjugate[:, column]
        at_root = vector.xreplace({EXPONENT: root}).applyfunc(signs.algebra.tidy)
        if (scale := next((entry for entry in at_root if entry != 0), None)) is not None:
            wave = (vector * sp.exp(EXPONENT * x)).diff(EXPONENT, j).xreplace({EXPONENT: root})
            return (wave / scale).applyfunc(signs.algebra.tidy)
    raise NotApplicable("an exponent belongs to several solutions")


def _particular(
    determinant: sp.Expr,
    adjugate: sp.Matrix,
    found: list[tuple[sp.Expr, int]],
    sources: Sequence[Waves],
    x: sp.Symbol,
    signs: Signs,
) -> Iterator[sp.Matrix]:
    """For the source xᵏ·exp(κx), differentiate exp(λx)/det M in λ, once more for each root that equals κ."""
    for column, source in enumerate(sources):
        for (rate, k), size in source.items():
            m = sum(signs.algebra.is_zero(root - rate) for root, _ in found)
            rest = determinant
            if m:  # the quotient by (λ - κ)ᵐ, as far as its Taylor series matters
                slopes = (
                    determinant.diff(EXPONENT, m + i).xreplace({EXPONENT: rate}) for i in range(k + m + 1)
                )
                rest = sp.Add(
                    *(c * (EXPONENT - rate) ** i / sp.factorial(m + i) for i, c in enumerate(slopes))
                )
            wave = (adjugate[:, column] * sp.exp(EXPONENT * x) / rest).diff(EXPONENT, k + m)
            term = -size * sp.factorial(k) / sp.factorial(k + m) * wave.xreplace({EXPONENT: rate})
            yield term.applyfunc(signs.algebra.tidy)
