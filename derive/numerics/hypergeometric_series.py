"""Series whose terms are hypergeometric: the ratio of neighbours is a rational function of the index.

The form of that ratio decides convergence exactly, by the tests of d'Alembert and Gauss. Only then is the
sum taken from Arb, whose pFq would give a divergent series the value of its analytic continuation.

Powers (k + c)**s, as in a Dirichlet series, are allowed beside the rational ratio. They leave the test of
convergence exact, but Arb has no such sum.
"""

from dataclasses import dataclass
from fractions import Fraction

from flint import acb
from mpmath import mp

from derive.numerics import balls, work
from derive.numerics.balls import Value

# Beyond 2F1, Arb can only add the terms, which takes too many of them outside this radius.
_QUICK_RADIUS = Fraction(19, 20)
_SQUARED_BITS_PER_UNIT = 1 << 9  # the work of a pFq grows with the square of the precision


@dataclass(frozen=True)
class HypergeometricTerm:
    """The term z**k · ΠΓ(k + a)/ΠΓ(k + b) · Π(k + c)**s, up to a constant factor.

    The a are `upper`, the b are `lower`, and `powers` holds the pairs (c, s).
    """

    z: Value
    upper: list[Value]
    lower: list[Value]
    powers: list[tuple[Value, Value]]

    @property
    def shifts(self) -> list[Value]:
        """All the a, b and c."""
        return [*self.upper, *self.lower, *(c for c, _ in self.powers)]

    @property
    def degree(self) -> int:
        """The degree in k of the ratio of neighbouring terms."""
        return len(self.upper) - len(self.lower)

    @property
    def is_positive(self) -> bool:
        """Whether z is real and positive, so that the factor z**k does not oscillate."""
        z = balls.ball(self.z)
        return balls.is_zero(z.imag) and z.real > 0

    def is_balanced(self) -> bool:
        """Whether the ratio tends to 1, so that the terms go like a power of k."""
        return self.degree == 0 and self.is_positive and self._outside() == 0

    def _outside(self) -> int:
        """The sign of |z| - 1."""
        return balls.sign(balls.subtract(abs(self.z), Fraction(1)))

    def first_regular(self) -> int | None:
        """The first index past every integer at which the ratio may have a zero or a pole; None if none."""
        roots = [balls.negate(shift) for shift in self.shifts]
        nearest = ((root, int(mp.nint(balls.mid(root).real))) for root in roots)
        return max(
            (n + 1 for root, n in nearest if balls.is_zero(balls.add(root, Fraction(-n)))), default=None
        )

    def first_steady(self) -> int:
        """An index from which every k + a, k + b and k + c has a real part above 1."""
        return max((int(mp.floor(-balls.mid(shift).real)) + 2 for shift in self.shifts), default=0)

    def converges(self) -> bool:
        """Whether the series converges, given that it does not terminate."""
        if self.degree or self._outside():
            return (self.degree or self._outside()) < 0
        # On the circle of convergence, the terms go like z**k·k**exponent.
        exponent = balls.add(*self.upper, *map(balls.negate, self.lower), *(s for _, s in self.powers))
        margin = balls.add(exponent, Fraction(self.is_positive))
        return balls.sign(margin.real if type(margin) is acb else margin) < 0

    def _parameters(self, start: int) -> tuple[list[Value], list[Value]]:
        """The parameters of the pFq whose terms are those from `start` on, without equal pairs."""
        upper = [Fraction(1), *(balls.add(a, Fraction(start)) for a in self.upper)]  # pFq divides by k!
        lower = []
        for b in (balls.add(b, Fraction(start)) for b in self.lower):
            same = (j for j, a in enumerate(upper) if type(a) is type(b) is Fraction and a == b)
            if (j := next(same, None)) is None:
                lower.append(b)
            else:
                del upper[j]
        return upper, lower

    def is_quick(self, start: int) -> bool:
        """Whether Arb has a quick way to the sum from `start` on."""
        inside = self.degree < 0 or balls.ball(abs(self.z)) < balls.ball(_QUICK_RADIUS)
        return not self.powers and (inside or len(self._parameters(start)[0]) <= 2)

    def relative_sum(self, start: int) -> Value:
        """The sum from `start` on, over its first term, if it `converges` and `is_quick`."""
        work.spend(mp.prec**2 // _SQUARED_BITS_PER_UNIT)
        rows = ([acb(balls.ball(x)) for x in row] for row in self._parameters(start))
        return balls.finite(acb(balls.ball(self.z)).hypgeom(*rows), "a series cancels too much")

    def logarithm(self, x: Value) -> Value:
        """The logarithm of the term at a real x beyond `first_steady`, for a positive z. Any x is cheap."""
        order = int(max(balls.size(x), 0))
        reach = max((balls.size(shift) for shift in self.shifts), default=0)
        parts = [balls.multiply(x, balls.log(self.z))]
        parts += [balls.multiply(s, balls.log(balls.add(x, c))) for c, s in self.powers]
        if self.degree == 0 and order > mp.prec + 2 * max(reach, 0) + len(self.upper):
            # Γ(x + a)/Γ(x + b) is x**(a - b) to within the precision.
            exponent = balls.add(*self.upper, *map(balls.negate, self.lower))
            return balls.add(
                *parts, balls.multiply(exponent, balls.log(x)), balls.estimate(mp.zero, -mp.prec)
            )
        work.spend(len(self.shifts))
        with balls.workprec(
            mp.prec + min(order, 2 * mp.prec)
        ):  # log Γ(x) is that much larger than the result
            for side, row in ((1, self.upper), (-1, self.lower)):
                parts += [side * acb(balls.ball(x) + balls.ball(a)).lgamma() for a in row]
            return balls.add(*parts)
