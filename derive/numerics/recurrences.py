"""Guesses a recurrence from the first terms of a sequence, and solves it if that is simple.

The recurrences are linear, with polynomials in n for coefficients and perhaps for a right-hand side. For each
shape, the smallest first, exact linear algebra finds the coefficients from as few terms as fix them.
The later terms are then predictions, and each is worth the digits that it takes to write it down, given the
term before. See M. Kauers and P. Paule, The Concrete Tetrahedron, on guessing.

Solved are polynomials and rational functions, products (order 1), sums of those, interlaced products, and
constant coefficients. sympy's `rsolve` is not used, since it errs. Sequences that obey no such recurrence, as
nⁿ or the primes, are not found.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import lcm, log10

import sympy as sp
from flint import fmpz_mat

N, A = sp.Symbol("n"), sp.Function("a")
_REPEAT = 0.25  # the digits that a repeated term is worth: a little less than the toss of a coin
_MOST_UNKNOWNS, _HIGHEST_ORDER = 40, 10


@dataclass(frozen=True)
class Recurrence:
    """Σ coefficients[j]·a(n + j) = right, and the evidence for it."""

    coefficients: tuple[sp.Expr, ...]
    right: sp.Expr
    spare_terms: int
    spare_digits: float

    @property
    def equation(self) -> sp.Eq:
        """The recurrence, solved for its last term."""
        *lower, last = self.coefficients
        terms = [sp.factor(-c / last) * A(N + j) for j, c in enumerate(lower)]
        return sp.Eq(A(N + len(lower)), sp.Add(*terms, sp.factor(self.right / last)), evaluate=False)


@cache
def _shapes() -> list[tuple[tuple[int, ...], int, int]]:
    """The shifts that appear, the degree of their coefficients, and the number of unknowns on the right."""
    shifts = [tuple(range(order + 1)) for order in range(_HIGHEST_ORDER + 1)] + [(0, 2), (0, 3), (0, 4)]
    found = [
        (own, degree, right)
        for own in shifts
        for degree in range(_MOST_UNKNOWNS // len(own))
        for right in (range(1, _MOST_UNKNOWNS // 2) if own == (0,) else sorted({0, 1, degree + 1}))
        if len(own) > 1 or degree <= right + 2
    ]
    return sorted(
        found, key=lambda shape: (len(shape[0]) * (shape[1] + 1) + shape[2], shape[0][-1], shape[1])
    )


def _surprise(terms: Sequence[Fraction], index: int) -> float:
    """The digits of a term, or of its distance from an earlier one if that is shorter."""
    nearest = (terms[index] - earlier for earlier in (Fraction(0), *terms[max(index - 2, 0) : index]))
    return min(log10(2 * abs(x.numerator) + 1) + log10(x.denominator) for x in nearest) or _REPEAT


def _rows(
    terms: Sequence[Fraction], start: int, shifts: tuple[int, ...], degree: int, right: int
) -> list[list[int]]:
    """One linear equation in the unknown coefficients for each n, with integer entries."""
    rows = []
    for i in range(len(terms) - shifts[-1]):
        scale = lcm(*(terms[i + j].denominator for j in shifts))
        whole = [terms[i + j].numerator * scale // terms[i + j].denominator for j in shifts]
        row = [term * (start + i) ** k for term in whole for k in range(degree + 1)]
        rows.append(row + [-scale * (start + i) ** k for k in range(right)])
    return rows


def recurrences(terms: Sequence[Fraction], start: int) -> Iterator[Recurrence]:
    """The recurrences that all the terms obey and that fewer of them would fix, the simplest first."""
    for tried, (shifts, degree, right) in enumerate(_shapes(), 1):
        unknowns = len(shifts) * (degree + 1) + right
        if len(terms) - shifts[-1] < unknowns or unknowns > _MOST_UNKNOWNS:
            continue
        rows = _rows(terms[: 3 * _MOST_UNKNOWNS], start, shifts, degree, right)
        basis, nullity = fmpz_mat(rows).nullspace()
        if nullity != 1:
            continue
        solution, rows = (
            [int(basis[j, 0]) for j in range(unknowns)],
            _rows(terms, start, shifts, degree, right),
        )
        if any(sum(c * x for c, x in zip(solution, row, strict=True)) for row in rows):
            continue
        parts = {j: solution[i * (degree + 1) : (i + 1) * (degree + 1)] for i, j in enumerate(shifts)}
        if not any(parts[0]) or not any(parts[shifts[-1]]):
            continue
        # An equation that adds to the rank was used up in the fit. Any other predicts its last term, unless
        # the coefficient of that vanishes.
        reduced, _, rank = fmpz_mat(rows).transpose().rref()
        used = {next(i for i, x in enumerate(row) if x) for row in reduced.tolist()[:rank]}
        last = _polynomial(parts[shifts[-1]])
        if any(last.subs(N, start + i) == 0 for i in range(max(used, default=0), len(rows))):
            continue
        predicted = [i + shifts[-1] for i in range(max(used, default=-1) + 1, len(rows))]
        digits = sum(_surprise(terms, i) for i in predicted) - log10(tried) / 2
        coefficients = tuple(_polynomial(parts.get(j, [])) for j in range(shifts[-1] + 1))
        yield Recurrence(coefficients, _polynomial(solution[unknowns - right :]), len(predicted), digits)


def _polynomial(coefficients: list[int]) -> sp.Expr:
    return sp.Add(*(c * N**k for k, c in enumerate(coefficients)))


def _product(ratio: sp.Expr, first: sp.Expr, step: int) -> sp.Expr | None:
    """The product of ratio(k) for k = `first`, `first` + `step`, ... below n, if it has a closed form."""
    count, result = (N - first) / step, sp.S.One
    for polynomial, side in zip(sp.fraction(sp.cancel(ratio)), (1, -1), strict=True):
        constant, factors = sp.factor_list(polynomial, N)
        result *= constant ** (side * count)
        for factor, times in factors:
            own = sp.Poly(factor, N)
            if own.degree() == 1:
                slope, offset = own.all_coeffs()
                x = (first + offset / slope) / step
                rising = sp.rf(x, count, evaluate=False) if x.is_Integer and x <= 0 else None
                rising = sp.gamma(x + count) / sp.gamma(x) if rising is None else rising
                result *= ((slope * step) ** count * rising) ** (side * times)
            elif (shift := _telescopes(own, ratio, step)) is None:
                return None
            elif side > 0:  # q(k + shift·step)/q(k) leaves the values of q at the two ends
                low = min(-shift, 0)
                ends = (
                    factor.subs(N, N + j * step) / factor.subs(N, first + j * step)
                    for j in range(low, low + abs(shift))
                )
                result *= sp.Mul(*ends) ** (times * sp.sign(shift))
    return result


def _telescopes(factor: sp.Poly, ratio: sp.Expr, step: int) -> int | None:
    """The number of steps by which a factor of the ratio is ahead of its shifted copy on the other side."""
    above, below = (sp.Poly(part, N) for part in sp.fraction(sp.cancel(ratio)))
    other = below if above.rem(factor).is_zero else above
    shifts = (j for size in range(1, _HIGHEST_ORDER) for j in (size, -size))
    return next((j for j in shifts if other.rem(factor.shift(-j * step)).is_zero), None)


def _tidied(expr: sp.Expr) -> sp.Expr:
    """The product in factorials and the central binomial coefficient, where those are shorter."""
    m = sp.Dummy("n", integer=True, positive=True)
    expr = sp.powsimp(sp.expand_power_exp(expr.subs(N, m)))
    basic = expr.replace(sp.gamma, lambda z: sp.expand_func(sp.gamma(z)))
    basic = basic.xreplace(
        {sp.gamma(m + sp.S.Half): sp.binomial(2 * m, m) * sp.factorial(m) * sp.sqrt(sp.pi) / 4**m}
    )
    basic = sp.factor(basic.xreplace({sp.gamma(m): sp.factorial(m) / m}))
    whole = expr.replace(sp.gamma, lambda z: sp.factorial(z - 1) if z.is_integer else sp.gamma(z))
    forms = [basic, whole, _merged_powers(basic, m), _merged_powers(whole, m)]
    return min(forms, key=lambda form: len(str(form)) + 10 * form.count(sp.gamma)).subs(m, N)


def _merged_powers(expr: sp.Expr, m: sp.Symbol) -> sp.Expr:
    """The product with all its powers of numbers in one."""
    base, rest = sp.S.One, sp.S.One
    for factor in sp.Mul.make_args(expr):
        own, exponent = factor.as_base_exp()
        if own.is_Rational and exponent.has(m) and (slope := exponent.diff(m)).is_Integer:
            base, factor = base * own**slope, own ** exponent.subs(m, 0)
        rest *= factor
    return rest * sp.numer(base) ** m / sp.denom(base) ** m


def _products(recurrence: Recurrence, terms: list[sp.Expr], start: int) -> sp.Expr | None:
    """The solution of a(n + step) = ratio(n)·a(n), one for each residue of n."""
    step, ratio = len(recurrence.coefficients) - 1, -recurrence.coefficients[0] / recurrence.coefficients[-1]
    cases = []
    for j in range(step):
        index = next((i for i in range(j, len(terms), step) if terms[i]), None)
        product = sp.S.Zero if index is None else _product(ratio, sp.Integer(start + index), step)
        if product is None:
            return None
        cases.append((_tidied(terms[index or 0] * product), sp.Eq(sp.Mod(N, step), (start + j) % step)))
    return sp.Piecewise(*cases[:-1], (cases[-1][0], True))


def _exponentials(recurrence: Recurrence, terms: list[sp.Expr], start: int) -> sp.Expr | None:
    """The solution for constant coefficients, if the characteristic roots need no more than square roots."""
    x = sp.Dummy("x")
    characteristic = sp.Poly(recurrence.coefficients[::-1], x) * sp.Poly(x - 1 if recurrence.right else 1, x)
    roots = sp.roots(characteristic, cubics=False, quartics=False)
    if sum(roots.values()) < characteristic.degree() or any(
        f.degree() > 2 for f, _ in characteristic.factor_list()[1]
    ):
        return None
    basis = []
    for root, times in roots.items():
        waves = [sp.cos(sp.arg(root) * N), sp.sin(sp.arg(root) * N)] if sp.im(root) > 0 else []
        modes = [root**N] if root.is_real else [abs(root) ** N * wave for wave in waves]
        basis += [N**k * mode for mode in modes for k in range(times)]
    matrix = sp.Matrix(
        [[sp.expand(sp.expand_trig(b.subs(N, start + i))) for b in basis] for i in range(len(basis))]
    )
    weights = matrix.to_DM(extension=True).to_field().inv().to_Matrix() * sp.Matrix(terms[: len(basis)])
    return sp.Add(*(sp.expand(w) * b for w, b in zip(weights, basis, strict=True)))


def _candidates(recurrence: Recurrence, terms: list[sp.Expr], start: int) -> Iterator[sp.Expr | None]:
    first, *others = recurrence.coefficients
    if not others:
        yield sp.factor(recurrence.right / first)
        return
    if not any(c.has(N) for c in (first, *others, recurrence.right)):
        yield _exponentials(recurrence, terms, start)
    if not recurrence.right and not any(others[:-1]):
        yield _products(recurrence, terms, start)
    elif len(others) == 1 and (product := _product(-first / others[0], sp.Integer(start), 1)) is not None:
        k = sp.Symbol("k")  # variation of constants
        summand = _tidied(recurrence.right.subs(N, N - 1) / others[0].subs(N, N - 1) / product)
        if summand.subs(N, start) == terms[0]:
            yield _tidied(product) * sp.Sum(summand.subs(N, k), (k, start, N))
        yield _tidied(product) * (terms[0] + sp.Sum(summand.subs(N, k), (k, start + 1, N)))


def solved(recurrence: Recurrence, terms: Sequence[Fraction], start: int) -> sp.Expr | None:
    """A solution in n of the recurrence that gives the terms, or None."""
    exact = [sp.Rational(term) for term in terms]

    def fits(formula: sp.Expr) -> bool:
        for i, term in enumerate(exact[:_MOST_UNKNOWNS]):
            value = formula.subs(N, start + i).doit().evalf(40)
            if not (value.is_finite and abs(value - term) <= 1e-30 * (abs(term) or 1)):
                return False
        return True

    return next((f for f in _candidates(recurrence, exact, start) if f is not None and fits(f)), None)
