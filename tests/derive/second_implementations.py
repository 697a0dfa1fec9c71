"""A second implementation of every function in the table, none of which uses Arb.

It is mpmath's, or a formula in mpmath where mpmath is wrong, has another convention, or is what Sparre uses.
Each comes with its signatures, in which a letter stands for the kind of an argument:

z any number, x any real one, p a parameter (any number but a huge one), r a real parameter, k an integer,
n a natural number, u a number inside the unit circle, a a positive parameter, i one of 1 to 4,
d one of 0 to 2.

A function raises NoValue, or returns an infinity, where Sparre must give no value. It raises NoOpinion where
it cannot say.
"""

import math
from functools import partial

import sympy as sp
from mpmath import mp
from sympy.functions.combinatorial import numbers


class NoValue(Exception):
    pass


class NoOpinion(Exception):
    pass


def pole(x):
    return mp.isint(x) and mp.re(x) <= 0


def unless(condition, function, error=NoValue):
    def guarded(*arguments):
        if condition(*arguments):
            raise error
        return function(*arguments)

    return guarded


def on_integers(function):
    return lambda *arguments: mp.mpf(int(function(*map(int, arguments))))


def hurwitz(s, a=1, order=0):
    """mpmath is wrong at a negative a, so the first terms are added one by one."""
    if s == 1 or (pole(a) and (order or (mp.re(s) >= 0 and s != 0))):
        raise NoValue
    steps = max(0, int(mp.ceil(1 - mp.re(a))))
    head = mp.fsum(x**-s * (-mp.log(x)) ** order if x else int(s == 0) for x in (a + k for k in range(steps)))
    with mp.extraprec(int(max(0, mp.re(s)) * mp.log(abs(a + steps) + 1, 2))):  # its error is an absolute one
        return head + mp.zeta(s, a + steps, int(order))


def polygamma(n, z):
    if pole(z):
        raise NoValue
    if pole(-n):
        return mp.digamma(z) if n == 0 else (-1) ** (n + 1) * mp.factorial(n) * hurwitz(n + 1, z)
    return (hurwitz(n + 1, z, 1) + (mp.euler + mp.digamma(-n)) * hurwitz(n + 1, z)) * mp.rgamma(-n)


def harmonic(n, m=1):
    return mp.digamma(n + 1) + mp.euler if m == 1 else hurwitz(m) - hurwitz(m, n + 1)


def binomial(n, k):
    return 0 if pole(k + 1) else mp.binomial(n, k)


def beta(a, b):
    return mp.gammaprod([a, b], [a + b])


def lowergamma(a, z):
    if pole(a) or (z == 0 and mp.re(a) <= 0):
        raise NoValue
    return z and z**a / a * mp.hyp1f1(a, a + 1, -z)


def uppergamma(a, z):
    if z == 0:
        return mp.gamma(a) if mp.re(a) > 0 else mp.inf
    return mp.gammainc(a, z) if mp.isint(a) and mp.re(z) > 0 else mp.exp(-z) * mp.hyperu(1 - a, 1 - a, z)


def expint(p, z):
    if z == 0:
        return 1 / (p - 1) if mp.re(p) > 1 else mp.inf
    return z ** (p - 1) * uppergamma(1 - p, z)


def betainc(a, b, *ends):
    start, end = (0, *ends)[-2:]
    if mp.re(b) <= 0 and 1 in ends:
        raise NoValue
    if pole(a) and 0 < mp.re(start) < 1 and 0 < mp.re(end) < 1:
        return mp.quad(lambda t: t ** (a - 1) * (1 - t) ** (b - 1), [start, end])
    if pole(a):
        raise NoOpinion
    return (end and mp.betainc(a, b, 0, end)) - (start and mp.betainc(a, b, 0, start))


def polylog(s, z):
    if z == 1:
        return mp.zeta(s) if mp.re(s) > 1 else mp.inf
    if abs(z) < 0.9:
        return z * lerch(z, s, 1)
    if mp.isint(s):
        return mp.polylog(int(s), z)
    # Jonquière's formula. The tiny turn puts the cut on its lower side.
    u = mp.log(-z * mp.expj(-mp.eps)) / (2j * mp.pi)
    pair = 1j ** (1 - s) * mp.zeta(1 - s, 0.5 + u) + 1j ** (s - 1) * mp.zeta(1 - s, 0.5 - u)
    return mp.gamma(1 - s) / (2 * mp.pi) ** (1 - s) * pair


def lerch(z, s, a):
    if pole(a) and not pole(s):
        raise NoValue
    terms = 40 + int(abs(a) + (mp.prec + 12 * abs(s)) / -mp.log(abs(z), 2)) if z else 1
    return mp.fsum(z**k * (k + a) ** -s for k in range(terms))


def stieltjes(n, a=1):
    """From a derivative of ζ(s, a) just beside its pole. mpmath's own function takes seconds."""
    t = mp.ldexp(1, -56)
    return (-1) ** n * hurwitz(1 + t, a, n) - mp.factorial(n) / t ** (n + 1)


def hyper(upper, lower, z):
    ends = [int(-a.real) for a in upper if pole(a)]
    if any(pole(b) and -b.real < min(ends, default=math.inf) for b in lower):
        raise NoValue
    if ends:
        ratio = partial(lambda row, k: mp.fprod(mp.rf(a, k) for a in row))
        return mp.fsum(
            ratio(upper, k) / ratio(lower, k) * z**k / mp.factorial(k) for k in range(min(ends) + 1)
        )
    if z == 1 and len(upper) > len(lower) and mp.re(sum(lower) - sum(upper)) <= 0:
        raise NoValue
    return mp.hyper(upper, lower, z, zeroprec=2 * mp.prec if abs(z) <= 1 else None)


def regularized(*arguments):
    *upper, c, z = arguments
    c += mp.ldexp(1, -mp.prec // 2) if pole(c) else 0
    return hyper(upper, [c], z) * mp.rgamma(c)


def hyperu(a, b, z):
    if z == 0 and not pole(a):
        return mp.gamma(1 - b) * mp.rgamma(a - b + 1) if mp.re(b) < 1 else mp.inf
    return (-1) ** a * mp.rf(b, -a) if z == 0 else mp.hyperu(a, b, z)


def family(front, series):
    """A polynomial with parameters, as the limit in its first parameter if the degree is an integer."""

    def function(n, a, *rest):
        if pole(n + 1) and mp.isint(2 * a):
            raise NoOpinion
        if mp.isint(n):
            a += mp.ldexp(1, -mp.prec // 2)
        elif mp.isint(2 * a):
            a += mp.ldexp(1, -mp.prec // 2)
            if abs(front(n, a)) > 2 ** (mp.prec // 3):
                raise NoValue
        return front(n, a) and front(n, a) * series(n, a, *rest)

    return function


def at_zero(function):
    return unless(lambda *arguments: arguments[-1] == 0, function, NoOpinion)


def at_the_ends(function):
    return unless(lambda *arguments: arguments[-1] in (1, -1), function, NoOpinion)


def gegenbauer(n, a, x):
    if pole(-n):
        term = lambda k: mp.rf(a, n - k) * (2 * x) ** (n - 2 * k) / mp.factorial(n - 2 * k)  # noqa: E731
        return mp.fsum((-1) ** k * term(k) / mp.factorial(k) for k in range(int(n) // 2 + 1))
    if pole(a):
        raise NoOpinion
    series = at_the_ends(lambda n, a, x: hyper([-n, n + 2 * a], [a + 0.5], (1 - x) / 2))
    return family(lambda n, a: mp.rf(2 * a, n) * mp.rgamma(n + 1), series)(n, a, x)


def first_kind(function):
    return unless(lambda nu, z: z == 0 and not mp.isint(nu) and mp.re(nu) <= 0, function)


def second_kind(function):
    return unless(lambda nu, z: z == 0, function)


def spherical(function):
    return at_zero(lambda n, z: mp.sqrt(mp.pi / 2) / mp.sqrt(z) * function(n + 0.5, z))


def ferrers_p(n, m, x):
    return (1 + x) ** (m / 2) / (1 - x) ** (m / 2) * regularized(-n, n + 1, 1 - m, (1 - x) / 2)


def ferrers_q(n, m, x):
    m += mp.ldexp(1, -mp.prec // 2) if mp.isint(m) else 0
    reflected = mp.gamma(n + m + 1) * mp.rgamma(n - m + 1) * ferrers_p(n, -m, x)
    return mp.pi / 2 * (mp.cospi(m) * ferrers_p(n, m, x) - reflected) / mp.sinpi(m)


def third_kind(n, *rest):
    phi, m = (mp.pi / 2, *rest)[-2:]
    with mp.workprec(90):
        return mp.quad(
            lambda t: 1 / (1 - n * mp.sin(t) ** 2) / mp.sqrt(1 - m * mp.sin(t) ** 2), [0, phi / 2, phi]
        )


def theta(n, z, q, order=0):
    """The defining series; mpmath takes another root of a negative q."""
    if not q:
        return int(n > 2 and not order)
    shifts = [k + (0.5 if n < 3 else 0) for k in range(-60, 60)]
    phase = {1: lambda k: mp.expjpi(k - 1), 4: mp.expjpi}.get(int(n), lambda k: 1)
    return mp.fsum(phase(k) * q ** (k * k) * (2j * k) ** order * mp.expj(2 * k * z) for k in shifts)


def stable_density(mu, x):
    if mu > 2:
        raise NoValue
    if mu < 0.3 or abs(x) > 100:
        raise NoOpinion
    with mp.workprec(90):
        ray = mp.expjpi(1 / mp.mpf(8))
        along = mp.quad(lambda t: mp.exp(1j * t * ray * abs(x) - (t * ray) ** mu), [0, 1, 10, 100, mp.inf])
        return mp.re(ray * along) / mp.pi


def mittag_leffler(alpha, beta, z):
    if alpha < 0.3 or abs(z) ** (1 / alpha) > 40:
        raise NoOpinion
    return mp.fsum(z**k * mp.rgamma(alpha * k + beta) for k in range(int((200 + abs(beta)) / alpha)))


def inverse_erfc(x):
    if not 0 < x < 2:
        raise NoValue
    with mp.extraprec(200):
        return mp.erfinv(1 - x)


_SAME_IN_MPMATH = """
    exp sqrt cbrt expm1 log1p log10 sin cos tan cot sec csc sinc asin acos atan asec acsc sinh cosh tanh coth
    sech csch asinh acosh atanh asech acsch re im sign gamma rgamma loggamma factorial digamma erf erfc erfi
    fresnels fresnelc airyai airybi li fibonacci
"""

SECOND = {name: (getattr(mp, name), "z") for name in _SAME_IN_MPMATH.split()} | {
    "log": (unless(lambda z, *base: z == 0 or 0 in base, mp.log), "z za"),
    "log2": (lambda z: mp.log(z, 2), "z"),
    "root": (at_zero(lambda z, n: z ** (1 / n)), "zi"),
    "LambertW": (lambda z, k=0: mp.lambertw(z, int(k)), "z zk"),
    "acot": (at_zero(mp.acot), "z"),
    "acoth": (at_zero(mp.acoth), "z"),
    "atan2": (unless(lambda y, x: y == x == 0, mp.atan2, NoOpinion), "xx"),
    "arg": (at_zero(mp.arg), "z"),
    "Abs": (abs, "z"),
    "conjugate": (mp.conj, "z"),
    "Heaviside": (lambda x, middle=0.5: int(x > 0) if x else middle, "x xr"),
    "KroneckerDelta": (lambda a, b: int(a == b), "ii zz"),
    "floor": (mp.floor, "x"),
    "ceiling": (mp.ceil, "x"),
    "frac": (mp.frac, "x"),
    "Mod": (lambda a, b: a - b * mp.floor(a / b + mp.eps**0.5), "xr"),
    "Min": (min, "xx xxx"),
    "Max": (max, "xx xxx"),
    "factorial2": (mp.fac2, "p"),
    "binomial": (binomial, "zp kk"),
    "rf": (mp.rf, "zp kk"),
    "ff": (mp.ff, "zp kk"),
    "catalan": (lambda n: 4**n * mp.gamma(n + 0.5) * mp.rgamma(n + 2) / mp.sqrt(mp.pi), "z"),
    "beta": (unless(lambda a, b: pole(a) and pole(b), beta), "zp kk"),
    "barnesg": (mp.barnesg, "p"),
    "trigamma": (partial(polygamma, 1), "p"),
    "polygamma": (polygamma, "pp np"),
    "harmonic": (harmonic, "z pp"),
    "uppergamma": (uppergamma, "pz"),
    "lowergamma": (lowergamma, "pz"),
    "uppergamma_regularized": (at_zero(lambda a, z: uppergamma(a, z) * mp.rgamma(a)), "pz"),
    "lowergamma_regularized": (lambda a, z: 1 if pole(a) else lowergamma(a, z) / mp.gamma(a), "pz"),
    "betainc": (betainc, "ppuu aapp"),
    "betainc_regularized": (lambda a, b, *ends: betainc(a, b, *ends) / mp.beta(a, b), "aap aauu"),
    "zeta": (hurwitz, "p pp ppd"),
    "dirichlet_eta": (mp.altzeta, "p"),
    "polylog": (polylog, "pz"),
    "lerchphi": (lerch, "upp"),
    "stieltjes": (stieltjes, "d dp"),
    "lucas": (lambda n: mp.phi**n + mp.cospi(n) / mp.phi**n, "z"),
    "bell": (on_integers(sp.bell), "n"),
    "stirling1": (on_integers(partial(numbers.stirling, kind=1, signed=True)), "nn"),
    "stirling2": (on_integers(numbers.stirling), "nn"),
    "partition": (on_integers(sp.partition), "n"),
    "totient": (unless(pole, on_integers(sp.totient)), "k"),
    "mobius": (unless(pole, on_integers(sp.mobius)), "k"),
    "gcd": (on_integers(sp.gcd), "kk"),
    "lcm": (on_integers(lambda a, b: abs(sp.lcm(a, b))), "kk"),
    "erfcx": (lambda z: mp.exp(z**2) * mp.erfc(z), "z"),
    "dawson": (lambda z: z * mp.hyp1f1(1, 1.5, -(z**2)), "z"),
    "erfinv": (unless(lambda x: abs(x) >= 1, mp.erfinv), "x"),
    "erfcinv": (inverse_erfc, "x"),
    "expint": (expint, "pz"),
    "E1": (mp.e1, "z"),
    "Ei": (mp.ei, "z"),
    "Li": (partial(mp.li, offset=True), "z"),
    "Si": (mp.si, "z"),
    "Ci": (mp.ci, "z"),
    "Shi": (mp.shi, "z"),
    "Chi": (mp.chi, "z"),
    "besselj": (first_kind(mp.besselj), "pz"),
    "besseli": (first_kind(lambda nu, z: mp.besseli(-nu if pole(nu) else nu, z)), "pz"),
    "bessely": (second_kind(mp.bessely), "pz"),
    "besselk": (second_kind(mp.besselk), "pz"),
    "hankel1": (second_kind(mp.hankel1), "pp"),
    "hankel2": (second_kind(mp.hankel2), "pp"),
    "jn": (spherical(mp.besselj), "kz"),
    "yn": (spherical(mp.bessely), "kz"),
    "airyaiprime": (partial(mp.airyai, derivative=1), "z"),
    "airybiprime": (partial(mp.airybi, derivative=1), "z"),
    "struveh": (at_zero(mp.struveh), "pz"),
    "struvel": (at_zero(mp.struvel), "pz"),
    "hyp0f1": (lambda b, z: hyper([], [b], z), "pz"),
    "hyp1f1": (lambda a, b, z: hyper([a], [b], z), "ppz kkz"),
    "hyp2f1": (lambda a, b, c, z: hyper([a, b], [c], z), "pppz kkkz"),
    "hyp0f1_regularized": (regularized, "pz"),
    "hyp1f1_regularized": (regularized, "ppz"),
    "hyp2f1_regularized": (at_the_ends(regularized), "pppz"),
    "hyperu": (hyperu, "ppz kkz"),
    "whitm": (at_zero(unless(lambda k, m, z: pole(1 + 2 * m), mp.whitm, NoOpinion)), "ppz"),
    "whitw": (at_zero(mp.whitw), "ppz"),
    "pcfd": (mp.pcfd, "pz"),
    "pcfu": (mp.pcfu, "pz"),
    "pcfv": (mp.pcfv, "pp"),
    "chebyshevt": (mp.chebyt, "pz kz"),
    "chebyshevu": (
        lambda n, x: (n + 1) and (n + 1) * hyper([-n, n + 2], [mp.mpf(1.5)], (1 - x) / 2),
        "pz kz",
    ),
    "legendre": (mp.legendre, "pz kz"),
    "hermite": (mp.hermite, "pz kz"),
    "hermite_prob": (lambda n, x: mp.exp(x**2 / 4) * mp.pcfd(n, x), "pz"),
    "laguerre": (lambda n, x: mp.hyp1f1(-n, 1, x), "pz kz"),
    "assoc_laguerre": (
        family(lambda n, a: mp.rf(a + 1, n) * mp.rgamma(n + 1), lambda n, a, x: hyper([-n], [a + 1], x)),
        "ppz nkz",
    ),
    "gegenbauer": (gegenbauer, "ppz npz"),
    "jacobi": (
        family(
            lambda n, a: mp.rf(a + 1, n) * mp.rgamma(n + 1),
            at_the_ends(lambda n, a, b, x: hyper([-n, n + a + b + 1], [a + 1], (1 - x) / 2)),
        ),
        "pppz nkkz",
    ),
    "assoc_legendre": (at_the_ends(ferrers_p), "ppp kku"),
    "legenq": (unless(lambda n, m, x: x in (1, -1) or pole(n + m + 1), ferrers_q), "ppp pdu"),
    "bernoulli": (lambda n, x=0: mp.bernpoly(int(n), x), "n nz"),
    "euler": (lambda n, *x: mp.eulerpoly(int(n), *x) if x else mp.eulernum(int(n)), "n nz"),
    "elliptic_k": (mp.ellipk, "z"),
    "elliptic_e": (mp.ellipe, "z pu rr"),
    "elliptic_f": (unless(lambda phi, m: m == 1, mp.ellipf, NoOpinion), "pu rr"),
    "elliptic_pi": (third_kind, "uu uuu"),
    "agm": (
        unless(lambda a, b=1: not mp.im(a) and a * b < 0, lambda a, b=1: a and a * mp.agm(1, b / a)),
        "a za",
    ),
    "jtheta": (theta, "iuu irud"),
    "jacobi_sn": (partial(mp.ellipfun, "sn"), "pu ur"),
    "jacobi_cn": (partial(mp.ellipfun, "cn"), "pu ur"),
    "jacobi_dn": (partial(mp.ellipfun, "dn"), "pu ur"),
    "stable_density": (stable_density, "ax"),
    "mittag_leffler": (mittag_leffler, "arx"),
}
