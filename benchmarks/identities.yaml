# 100 identities from Fungrim, the Mathematical Functions Grimoire by Fredrik Johansson
# (https://github.com/fredrik-johansson/fungrim), put into the claim language. identities.py runs them.
# They measure Sparre on formulas that it was not built on, so do not tune it to them.
#
# The pool. Twenty topic files of pygrim/formulas, named under `source`, each at one commit or another: the
# first 16,000 characters of each, but 32,000 of bessel.py and digamma_function.py, and only the second 16,000
# of jacobi_theta.py. An entry is eligible if it equates finite values, in functions that Sparre offers, and
# can be restricted to real or integer variables. Left out are entries that are misprinted in that commit,
# those that Sparre's tests already use, and those of the form f = 0 with one term, which no factor can spoil.
#
# The rule. For each kind of entry, go round the files in alphabetical order, and take from each the lowest id
# not yet taken (the ids are arbitrary), until there are 32 integrals, 32 infinite sums or products, 16
# derivatives or limits, and 80 others. The 2nd, 5th and 8th of every eight were set aside for development.
# The rest are below. The lists were drawn up by reading the files, and not by a program.
#
# The translation. A domain is the real part of the entry's own. It is split at a point that is excluded or
# singular, and cut to one interval where there are infinitely many such points. Theta functions are taken at
# tau = I*t. Fungrim's Bernoulli numbers have B(1) = -1/2, which is bernoulli(n, 0).

results:
  # Integral: 20 entries
  - id: fungrim_90a864
    source: Fungrim, entry 90a864 (atan.py)
    symbols: {z: real}
    formula: atan(z)
    checks:
      - equals: Integral(1/(1 + t**2), (t, 0, z))

  - id: fungrim_7ae3ed
    source: Fungrim, entry 7ae3ed (bessel.py)
    symbols: {nu: real, z: "(0, oo)"}
    formula: besseli(nu, z)
    checks:
      - equals: >-
          Integral(exp(z*cos(t))*cos(nu*t), (t, 0, pi))/pi - sin(pi*nu)/pi*Integral(exp(-z*cosh(t) - nu*t),
          (t, 0, oo))

  - id: fungrim_99c077
    source: Fungrim, entry 99c077 (bessel.py)
    symbols: {n: integer, z: real}
    formula: besselj(n, z)
    checks:
      - equals: Integral(cos(n*t - z*sin(t)), (t, 0, pi))/pi

  - id: fungrim_3e08b6
    source: Fungrim, entry 3e08b6 (beta_function.py)
    symbols: {x: "[0, 1]", a: "(0, oo)", b: "(0, oo)"}
    formula: betainc(a, b, 0, x)
    checks:
      - equals: Integral(t**(a - 1)*(1 - t)**(b - 1), (t, 0, x))

  - id: fungrim_a1941b
    source: Fungrim, entry a1941b (beta_function.py)
    symbols: {x: "[0, 1]", a: "(0, oo)", b: "(0, oo)"}
    formula: betainc_regularized(a, b, 0, x)
    checks:
      - equals: Integral(t**(a - 1)*(1 - t)**(b - 1), (t, 0, x))/beta(a, b)

  - id: fungrim_473c36
    source: Fungrim, entry 473c36 (chebyshev.py)
    symbols: {n: "integer [0, oo)", m: "integer [0, oo)"}
    formula: Integral(chebyshevu(n, x)*chebyshevu(m, x)*sqrt(1 - x**2), (x, -1, 1))
    checks:
      - equals: Piecewise((0, n != m), (pi/2, True))

  - id: fungrim_08cda4
    source: Fungrim, entry 08cda4 (const_catalan.py)
    formula: Catalan
    checks:
      - equals: -Integral(log(tan(x)), (x, 0, pi/4))

  - id: fungrim_1f1fb4
    source: Fungrim, entry 1f1fb4 (const_catalan.py)
    formula: Catalan
    checks:
      - equals: Integral(elliptic_k(m**2), (m, 0, 1))/2

  - id: fungrim_270e67
    source: Fungrim, entry 270e67 (const_catalan.py)
    formula: Catalan
    checks:
      - equals: Integral(log(cot(x)), (x, 0, pi/4))

  - id: fungrim_4f5575
    source: Fungrim, entry 4f5575 (digamma_function.py)
    symbols: {z: "(0, oo)"}
    formula: digamma(z)
    checks:
      - equals: log(z) - 1/(2*z) - Integral(exp(-z*t)*(1/2 - 1/t + 1/(exp(t) - 1)), (t, 0, oo))

  - id: fungrim_36ef64
    source: Fungrim, entry 36ef64 (error_functions.py)
    symbols: {z: real}
    formula: erfc(z)
    checks:
      - equals: 2/sqrt(pi)*Integral(exp(-t**2), (t, z, oo))

  - id: fungrim_622772
    source: Fungrim, entry 622772 (error_functions.py)
    symbols: {z: real}
    formula: erfi(z)
    checks:
      - equals: 2/sqrt(pi)*Integral(exp(t**2), (t, 0, z))

  - id: fungrim_4e4e0f
    source: Fungrim, entry 4e4e0f (gamma.py)
    symbols: {z: "(0, oo)"}
    formula: gamma(z)
    checks:
      - equals: Integral(t**(z - 1)*exp(-t), (t, 0, oo))

  - id: fungrim_0455b3
    source: Fungrim, entry 0455b3 (legendre_elliptic.py)
    symbols: {m: "(-oo, 1)"}
    formula: elliptic_k(m)
    checks:
      - equals: Integral(1/sqrt(1 - m*sin(x)**2), (x, 0, pi/2))

  - id: fungrim_190843
    source: Fungrim, entry 190843 (legendre_elliptic.py)
    symbols: {m: real}
    formula: elliptic_e(m)
    checks:
      - equals: Integral(sqrt(1 - m*sin(x)**2), (x, 0, pi/2))

  - id: fungrim_2ff7e7
    source: Fungrim, entry 2ff7e7 (legendre_elliptic.py)
    symbols: {phi: "[-pi/2, pi/2]", m: real}
    formula: elliptic_e(phi, m)
    checks:
      - equals: Integral(sqrt(1 - m*sin(x)**2), (x, 0, phi))

  - id: fungrim_e36542
    source: Fungrim, entry e36542 (legendre_polynomial.py)
    symbols: {n: "integer [0, oo)", m: "integer [0, oo)"}
    formula: Integral(legendre(n, x)*legendre(m, x), (x, -1, 1))
    checks:
      - equals: 2/(2*n + 1)*KroneckerDelta(n, m)

  - id: fungrim_792f7b
    source: Fungrim, entry 792f7b (riemann_zeta.py)
    symbols: {N: "integer [1, oo)", M: "integer [1, oo)", s: "(1 - 2*M, oo)"}
    formula: zeta(s)
    checks:
      - within: {s: "(-oo, 1)"}
        equals: >-
          Sum(1/k**s, (k, 1, N - 1)) + N**(1 - s)/(s - 1) + (1/2 + Sum(bernoulli(2*k)/factorial(2*k)*rf(s,
          2*k - 1)/N**(2*k - 1), (k, 1, M)))/N**s - Integral(bernoulli(2*M, t -
          floor(t))/factorial(2*M)*rf(s, 2*M)/t**(s + 2*M), (t, N, oo))
      - within: {s: "(1, oo)"}
        equals: >-
          Sum(1/k**s, (k, 1, N - 1)) + N**(1 - s)/(s - 1) + (1/2 + Sum(bernoulli(2*k)/factorial(2*k)*rf(s,
          2*k - 1)/N**(2*k - 1), (k, 1, M)))/N**s - Integral(bernoulli(2*M, t -
          floor(t))/factorial(2*M)*rf(s, 2*M)/t**(s + 2*M), (t, N, oo))

  - id: fungrim_08583a
    source: Fungrim, entry 08583a (sinc.py)
    symbols: {z: real}
    formula: sinc(z)
    checks:
      - equals: Integral(exp(I*z*x), (x, -1, 1))/2

  - id: fungrim_108daa
    source: Fungrim, entry 108daa (sinc.py)
    symbols: {a: real, b: real}
    formula: Integral(sinc(a*x)*sinc(b*x), (x, -oo, oo))
    checks:
      - within: {a: "(-oo, 0)", b: "(-oo, 0)"}
        equals: pi/2*(Abs(a + b) - Abs(a - b))/(a*b)
      - within: {a: "(-oo, 0)", b: "(0, oo)"}
        equals: pi/2*(Abs(a + b) - Abs(a - b))/(a*b)
      - within: {a: "(0, oo)", b: "(-oo, 0)"}
        equals: pi/2*(Abs(a + b) - Abs(a - b))/(a*b)
      - within: {a: "(0, oo)", b: "(0, oo)"}
        equals: pi/2*(Abs(a + b) - Abs(a - b))/(a*b)

  # Infinite sum or product: 20 entries
  - id: fungrim_522b04
    source: Fungrim, entry 522b04 (bernoulli_numbers.py)
    symbols: {z: "(-2*pi, 2*pi)"}
    formula: z/(exp(z) - 1)
    checks:
      - within: {z: "(-oo, 0)"}
        equals: Sum(bernoulli(n, 0)*z**n/factorial(n), (n, 0, oo))
      - within: {z: "(0, oo)"}
        equals: Sum(bernoulli(n, 0)*z**n/factorial(n), (n, 0, oo))

  - id: fungrim_f79ff0
    source: Fungrim, entry f79ff0 (bernoulli_numbers.py)
    symbols: {z: "(-2*pi, 2*pi)", x: real}
    formula: z*exp(x*z)/(exp(z) - 1)
    checks:
      - within: {z: "(-oo, 0)"}
        equals: Sum(bernoulli(n, x)*z**n/factorial(n), (n, 0, oo))
      - within: {z: "(0, oo)"}
        equals: Sum(bernoulli(n, x)*z**n/factorial(n), (n, 0, oo))

  - id: fungrim_a61f01
    source: Fungrim, entry a61f01 (confluent_hypergeometric.py)
    symbols: {a: real, b: "(0, oo)", z: real}
    formula: hyper([a], [b], z)
    checks:
      - equals: Sum(rf(a, k)/rf(b, k)*z**k/factorial(k), (k, 0, oo))

  - id: fungrim_0bd544
    source: Fungrim, entry 0bd544 (const_catalan.py)
    formula: Catalan
    checks:
      - equals: pi/8*log(2 + sqrt(3)) + 3/8*Sum(1/((2*n + 1)**2*binomial(2*n, n)), (n, 0, oo))

  - id: fungrim_37fb5f
    source: Fungrim, entry 37fb5f (const_catalan.py)
    formula: Catalan
    checks:
      - equals: >-
          Sum(256**n*(580*n**2 - 184*n + 15)/(n**3*(2*n - 1)*binomial(6*n, 3*n)*binomial(6*n,
          4*n)*binomial(4*n, 2*n)), (n, 1, oo))/64

  - id: fungrim_a8657e
    source: Fungrim, entry a8657e (const_catalan.py)
    formula: Catalan
    checks:
      - equals: 1 - Sum(n*zeta(2*n + 1)/16**n, (n, 1, oo))

  - id: fungrim_d43f30
    source: Fungrim, entry d43f30 (const_catalan.py)
    formula: Catalan
    checks:
      - equals: Sum(4**n/((2*n + 1)**2*binomial(2*n, n)), (n, 0, oo))/2

  - id: fungrim_21e21a
    source: Fungrim, entry 21e21a (digamma_function.py)
    symbols: {a: "(0, oo)", b: "(0, oo)"}
    formula: Sum(1/((n + a)*(n + b)), (n, 0, oo))
    checks:
      - equals: Piecewise(((digamma(a) - digamma(b))/(a - b), a != b), (polygamma(1, a), True))

  - id: fungrim_4e3853
    source: Fungrim, entry 4e3853 (digamma_function.py)
    symbols: {z: "(-1, 1)"}
    formula: Sum(digamma(n)*z**n, (n, 1, oo))
    checks:
      - equals: z*(EulerGamma + log(1 - z))/(z - 1)

  - id: fungrim_ad8db2
    source: Fungrim, entry ad8db2 (gauss_hypergeometric.py)
    symbols: {a: real, b: real, c: "(0, oo)", z: "(-1, 1)"}
    formula: hyper([a, b], [c], z)
    checks:
      - equals: Sum(rf(a, k)*rf(b, k)/rf(c, k)*z**k/factorial(k), (k, 0, oo))

  - id: fungrim_448d90
    source: Fungrim, entry 448d90 (hurwitz_zeta.py)
    symbols: {s: "(1, oo)", a: "(0, oo)"}
    formula: zeta(s, a)
    checks:
      - equals: Sum(1/(n + a)**s, (n, 0, oo))

  - id: fungrim_77e507
    source: Fungrim, entry 77e507 (hurwitz_zeta.py)
    symbols: {s: "(1, oo)", a: "(0, oo)", r: "integer [0, oo)"}
    formula: diff(zeta(s, a), s, r)
    checks:
      - equals: (-1)**r*Sum(log(n + a)**r/(n + a)**s, (n, 0, oo))

  - id: fungrim_06633e
    source: Fungrim, entry 06633e (jacobi_theta.py)
    symbols: {z: real, t: "(0, oo)"}
    formula: jtheta(2, pi*z, exp(-pi*t))
    checks:
      - equals: 2*exp(-pi*t/4)*Sum(exp(-pi*t*n*(n + 1))*cos((2*n + 1)*pi*z), (n, 0, oo))

  - id: fungrim_13d2a1
    source: Fungrim, entry 13d2a1 (jacobi_theta.py)
    symbols: {z: real, t: "(0, oo)"}
    formula: jtheta(3, pi*z, exp(-pi*t))
    checks:
      - equals: >-
          Product((1 - exp(-2*n*pi*t))*(1 + exp(-(2*n - 1)*pi*t)*exp(2*pi*I*z))*(1 + exp(-(2*n -
          1)*pi*t)*exp(-2*pi*I*z)), (n, 1, oo))

  - id: fungrim_1842d9
    source: Fungrim, entry 1842d9 (jacobi_theta.py)
    symbols: {z: real, t: "(0, oo)", r: "integer [0, oo)"}
    formula: diff(jtheta(4, pi*z, exp(-pi*t)), z, r)
    checks:
      - equals: (2*pi*I)**r*Sum((-1)**n*n**r*exp(-pi*t*n**2)*exp(2*pi*I*n*z), (n, -oo, oo))

  - id: fungrim_58c19a
    source: Fungrim, entry 58c19a (lambertw.py)
    symbols: {z: "(-1/E, 1/E)"}
    formula: LambertW(z)
    checks:
      - equals: Sum((-n)**(n - 1)/factorial(n)*z**n, (n, 1, oo))

  - id: fungrim_69fe63
    source: Fungrim, entry 69fe63 (pi.py)
    formula: pi
    checks:
      - equals: 2*Product(4*k**2/(4*k**2 - 1), (k, 1, oo))

  - id: fungrim_da2fdb
    source: Fungrim, entry da2fdb (riemann_zeta.py)
    symbols: {s: "(1, oo)"}
    formula: zeta(s)
    checks:
      - equals: Sum(1/k**s, (k, 1, oo))

  - id: fungrim_4f9844
    source: Fungrim, entry 4f9844 (sinc.py)
    symbols: {z: real}
    formula: sinc(z)
    checks:
      - equals: Sum((-1)**n*z**(2*n)/factorial(2*n + 1), (n, 0, oo))

  - id: fungrim_f64eef
    source: Fungrim, entry f64eef (sinc.py)
    symbols: {z: real}
    formula: sinc(pi*z)
    checks:
      - equals: Product(1 - z**2/n**2, (n, 1, oo))

  # Derivative or limit: 10 entries
  - id: fungrim_51b241
    source: Fungrim, entry 51b241 (airy.py)
    symbols: {z: real, C: real, D: real}
    formula: diff(C*airyai(z) + D*airybi(z), z, 2) - z*(C*airyai(z) + D*airybi(z))
    checks:
      - equals: 0

  - id: fungrim_70ec9f
    source: Fungrim, entry 70ec9f (airy.py)
    symbols: {z: real}
    formula: diff(airybi(z), z, 2)
    checks:
      - equals: z*airybi(z)

  - id: fungrim_e89eb5
    source: Fungrim, entry e89eb5 (bernoulli_numbers.py)
    symbols: {n: "integer [1, oo)", x: real}
    formula: diff(bernoulli(n, x), x, 1)
    checks:
      - equals: n*bernoulli(n - 1, x)

  - id: fungrim_15ac84
    source: Fungrim, entry 15ac84 (bessel.py)
    symbols: {n: integer, r: "integer [0, oo)", z: real}
    formula: (r**2 + 4*r - n**2 + 4)*diff(besselj(n, z), z, r + 2) + (r + 1)*(r + 2)*diff(besselj(n, z), z, r)
    checks:
      - at: {z: 0}
        equals: 0

  - id: fungrim_18ef23
    source: Fungrim, entry 18ef23 (confluent_hypergeometric.py)
    symbols: {a: real, n: integer, z: real}
    formula: hyperu(a, n, z)
    checks:
      - within: {z: "(-oo, 0)"}
        equals: >-
          limit(gamma(1 - b)/gamma(a - b + 1)*hyper([a], [b], z) + gamma(b - 1)/gamma(a)*z**(1 - b)*hyper([a
          - b + 1], [2 - b], z), b, n)
      - within: {z: "(0, oo)"}
        equals: >-
          limit(gamma(1 - b)/gamma(a - b + 1)*hyper([a], [b], z) + gamma(b - 1)/gamma(a)*z**(1 - b)*hyper([a
          - b + 1], [2 - b], z), b, n)

  - id: fungrim_21f4f9
    source: Fungrim, entry 21f4f9 (digamma_function.py)
    symbols: {n: "integer [0, oo)", m: "integer [0, oo)", z: "(0, oo)"}
    formula: diff(polygamma(m, z), z, n)
    checks:
      - equals: polygamma(m + n, z)

  - id: fungrim_f1bd89
    source: Fungrim, entry f1bd89 (gauss_hypergeometric.py)
    symbols: {a: real, b: real, c: "(0, oo)", z: "(-oo, 1)"}
    formula: >-
      z*(1 - z)*diff(hyper([a, b], [c], z), z, 2) + (c - (a + b + 1)*z)*diff(hyper([a, b], [c], z), z, 1) -
      a*b*hyper([a, b], [c], z)
    checks:
      - equals: 0

  - id: fungrim_72b6ca
    source: Fungrim, entry 72b6ca (lambertw.py)
    symbols: {k: integer, z: real}
    formula: diff(LambertW(z, k), z, 1)
    checks:
      - within: {z: "(-oo, -1/E)"}
        equals: LambertW(z, k)/(z*(1 + LambertW(z, k)))
      - within: {z: "(-1/E, 0)"}
        equals: LambertW(z, k)/(z*(1 + LambertW(z, k)))
      - within: {z: "(0, oo)"}
        equals: LambertW(z, k)/(z*(1 + LambertW(z, k)))

  - id: fungrim_27688e
    source: Fungrim, entry 27688e (legendre_polynomial.py)
    symbols: {n: "integer [0, oo)", z: real}
    formula: (1 - z**2)*diff(legendre(n, z), z, 2) - 2*z*diff(legendre(n, z), z, 1) + n*(n + 1)*legendre(n, z)
    checks:
      - equals: 0

  - id: fungrim_1c3766
    source: Fungrim, entry 1c3766 (sinc.py)
    symbols: {n: "integer [0, oo)", z: real}
    formula: diff(sinc(z), z, n)
    checks:
      - at: {z: 0}
        equals: Piecewise(((-1)**floor(n/2)/(n + 1), Mod(n, 2) == 0), (0, True))

  # Closed form or finite sum: 50 entries
  - id: fungrim_01bbb6
    source: Fungrim, entry 01bbb6 (airy.py)
    symbols: {z: real}
    formula: airyai(z)
    checks:
      - equals: airyai(0)*hyper([], [2/3], z**3/9) + z*airyaiprime(0)*hyper([], [4/3], z**3/9)

  - id: fungrim_4d65e5
    source: Fungrim, entry 4d65e5 (airy.py)
    symbols: {z: real}
    formula: airybiprime(z)
    checks:
      - equals: airybiprime(0)*hyper([], [1/3], z**3/9) + z**2/2*airybi(0)*hyper([], [5/3], z**3/9)

  - id: fungrim_693cfe
    source: Fungrim, entry 693cfe (airy.py)
    formula: airyai(0)
    checks:
      - equals: 1/(3**(2/3)*gamma(2/3))

  - id: fungrim_807917
    source: Fungrim, entry 807917 (airy.py)
    formula: airyaiprime(0)
    checks:
      - equals: -1/(3**(1/3)*gamma(1/3))

  - id: fungrim_9a8d4d
    source: Fungrim, entry 9a8d4d (airy.py)
    formula: airybi(0)
    checks:
      - equals: 1/(3**(1/6)*gamma(2/3))

  - id: fungrim_0ee626
    source: Fungrim, entry 0ee626 (atan.py)
    symbols: {z: real}
    formula: atan(-z)
    checks:
      - equals: -atan(z)

  - id: fungrim_03ee0b
    source: Fungrim, entry 03ee0b (bernoulli_numbers.py)
    symbols: {n: "integer [0, oo)"}
    formula: bernoulli(n, 1/2)
    checks:
      - equals: (2**(1 - n) - 1)*bernoulli(n)

  - id: fungrim_14ecc4
    source: Fungrim, entry 14ecc4 (bernoulli_numbers.py)
    symbols: {n: "integer [1, oo)"}
    formula: bernoulli(2*n)
    checks:
      - equals: (-1)**(n + 1)*2*factorial(2*n)*zeta(2*n)/(2*pi)**(2*n)

  - id: fungrim_555e10
    source: Fungrim, entry 555e10 (bernoulli_numbers.py)
    symbols: {n: "integer [0, oo)", x: real}
    formula: bernoulli(n, x)
    checks:
      - equals: Sum(binomial(n, k)*bernoulli(n - k, 0)*x**k, (k, 0, n))

  - id: fungrim_829185
    source: Fungrim, entry 829185 (bernoulli_numbers.py)
    symbols: {n: "integer [0, oo)"}
    formula: bernoulli(n, 1)
    checks:
      - equals: (-1)**n*bernoulli(n, 0)

  - id: fungrim_0c09cc
    source: Fungrim, entry 0c09cc (bessel.py)
    symbols: {z: real}
    formula: besselk(3/2, z)
    checks:
      - within: {z: "(-oo, 0)"}
        equals: sqrt(pi*z/2)*exp(-z)*(1/z + 1/z**2)
      - within: {z: "(0, oo)"}
        equals: sqrt(pi*z/2)*exp(-z)*(1/z + 1/z**2)

  - id: fungrim_121b21
    source: Fungrim, entry 121b21 (bessel.py)
    symbols: {z: real}
    formula: besselj(1/2, z)
    checks:
      - within: {z: "(-oo, 0)"}
        equals: sqrt(2*z/pi)*sin(z)/z
      - within: {z: "(0, oo)"}
        equals: sqrt(2*z/pi)*sin(z)/z

  - id: fungrim_1dce21
    source: Fungrim, entry 1dce21 (bessel.py)
    symbols: {nu: real, z: real}
    formula: hankel2(nu, z)
    checks:
      - within: {z: "(-oo, 0)"}
        equals: besselj(nu, z) - I*bessely(nu, z)
      - within: {z: "(0, oo)"}
        equals: besselj(nu, z) - I*bessely(nu, z)

  - id: fungrim_2a4195
    source: Fungrim, entry 2a4195 (bessel.py)
    symbols: {nu: "(0, 1)", z: real}
    formula: bessely(nu, z)
    checks:
      - within: {z: "(-oo, 0)"}
        equals: (cos(pi*nu)*besselj(nu, z) - besselj(-nu, z))/sin(pi*nu)
      - within: {z: "(0, oo)"}
        equals: (cos(pi*nu)*besselj(nu, z) - besselj(-nu, z))/sin(pi*nu)

  - id: fungrim_315b3d
    source: Fungrim, entry 315b3d (beta_function.py)
    symbols: {x: real, a: "(0, oo)", b: "(0, oo)"}
    formula: betainc_regularized(a, b, 0, x)
    checks:
      - equals: 1 - betainc_regularized(b, a, 0, 1 - x)

  - id: fungrim_6bcfa6
    source: Fungrim, entry 6bcfa6 (beta_function.py)
    symbols: {a: "(0, oo)", b: "(0, oo)"}
    formula: betainc_regularized(a, b, 0, 1)
    checks:
      - equals: 1

  - id: fungrim_0649c9
    source: Fungrim, entry 0649c9 (chebyshev.py)
    symbols: {n: integer, x: real}
    formula: chebyshevt(n, x)
    checks:
      - equals: (chebyshevu(n, x) - chebyshevu(n - 2, x))/2

  - id: fungrim_0cbe75
    source: Fungrim, entry 0cbe75 (chebyshev.py)
    symbols: {n: integer, x: real}
    formula: chebyshevt(n, x)
    checks:
      - equals: ((x + sqrt(x**2 - 1))**n + (x - sqrt(x**2 - 1))**n)/2

  - id: fungrim_2760e7
    source: Fungrim, entry 2760e7 (chebyshev.py)
    symbols: {n: integer}
    formula: chebyshevt(n, -1)
    checks:
      - equals: (-1)**n

  - id: fungrim_2a5337
    source: Fungrim, entry 2a5337 (chebyshev.py)
    symbols: {n: integer}
    formula: chebyshevu(2*n, 0)
    checks:
      - equals: (-1)**n

  - id: fungrim_2df3e3
    source: Fungrim, entry 2df3e3 (confluent_hypergeometric.py)
    symbols: {a: "(0, oo)", z: real}
    formula: hyper([], [a], z)
    checks:
      - within: {a: "(-oo, 1/2)"}
        equals: exp(-2*sqrt(z))*hyper([a - 1/2], [2*a - 1], 4*sqrt(z))
      - within: {a: "(1/2, oo)"}
        equals: exp(-2*sqrt(z))*hyper([a - 1/2], [2*a - 1], 4*sqrt(z))

  - id: fungrim_be533c
    source: Fungrim, entry be533c (confluent_hypergeometric.py)
    symbols: {a: real, b: "(0, oo)", z: real}
    formula: hyper([a], [b], z)
    checks:
      - equals: exp(z)*hyper([b - a], [b], -z)

  - id: fungrim_2744d4
    source: Fungrim, entry 2744d4 (const_catalan.py)
    formula: Catalan
    checks:
      - equals: (polygamma(1, 1/4) - pi**2)/8

  - id: fungrim_4c166d
    source: Fungrim, entry 4c166d (const_catalan.py)
    formula: Catalan
    checks:
      - equals: lerchphi(-1, 2, 1/2)/4

  - id: fungrim_00c02a
    source: Fungrim, entry 00c02a (digamma_function.py)
    symbols: {n: "integer [1, oo)"}
    formula: digamma(n)
    checks:
      - equals: harmonic(n - 1) - EulerGamma

  - id: fungrim_039051
    source: Fungrim, entry 039051 (digamma_function.py)
    symbols: {m: "integer [0, oo)", z: "(0, oo)"}
    formula: polygamma(m, z + 1)
    checks:
      - equals: polygamma(m, z) + (-1)**m*factorial(m)/z**(m + 1)

  - id: fungrim_03aca0
    source: Fungrim, entry 03aca0 (digamma_function.py)
    formula: polygamma(2, 1/4)
    checks:
      - equals: -2*pi**3 - 56*zeta(3)

  - id: fungrim_03e2a6
    source: Fungrim, entry 03e2a6 (digamma_function.py)
    symbols: {y: real}
    formula: im(digamma(I*y))
    checks:
      - within: {y: "(-oo, 0)"}
        equals: pi/2*coth(pi*y) + 1/(2*y)
      - within: {y: "(0, oo)"}
        equals: pi/2*coth(pi*y) + 1/(2*y)

  - id: fungrim_14af98
    source: Fungrim, entry 14af98 (gamma.py)
    symbols: {z: "(1, oo)"}
    formula: gamma(z - 1)
    checks:
      - equals: gamma(z)/(z - 1)

  - id: fungrim_1976db
    source: Fungrim, entry 1976db (gamma.py)
    symbols: {y: real}
    formula: Abs(gamma(I*y))
    checks:
      - within: {y: "(-oo, 0)"}
        equals: sqrt(pi/(y*sinh(pi*y)))
      - within: {y: "(0, oo)"}
        equals: sqrt(pi/(y*sinh(pi*y)))

  - id: fungrim_19d480
    source: Fungrim, entry 19d480 (gamma.py)
    formula: gamma(2)
    checks:
      - equals: 1

  - id: fungrim_48ac55
    source: Fungrim, entry 48ac55 (gamma.py)
    formula: gamma(3/2)
    checks:
      - equals: sqrt(pi)/2

  - id: fungrim_0e0393
    source: Fungrim, entry 0e0393 (gauss_hypergeometric.py)
    symbols: {a: real, b: real, c: "(0, oo)", z: real}
    formula: hyper([a, b], [c], z)
    checks:
      - within: {z: "(-oo, 1)"}
        equals: hyper([b, a], [c], z)
      - within: {z: "(1, oo)"}
        equals: hyper([b, a], [c], z)

  - id: fungrim_18d955
    source: Fungrim, entry 18d955 (gauss_hypergeometric.py)
    symbols: {a: real, b: real, c: "(0, oo)"}
    formula: hyper([a, b], [c], 0)
    checks:
      - equals: 1

  - id: fungrim_3d6d7e
    source: Fungrim, entry 3d6d7e (gauss_hypergeometric.py)
    symbols: {a: real, b: real, c: "(0, oo)", z: "(-oo, 1)"}
    formula: hyper([a, b], [c], z)
    checks:
      - equals: conjugate(hyper([conjugate(a), conjugate(b)], [conjugate(c)], conjugate(z)))

  - id: fungrim_6d936e
    source: Fungrim, entry 6d936e (lambertw.py)
    symbols: {k: integer, z: "(0, oo)"}
    formula: LambertW(conjugate(z), k)
    checks:
      - equals: conjugate(LambertW(z, -k))

  - id: fungrim_8654a3
    source: Fungrim, entry 8654a3 (lambertw.py)
    symbols: {x: "[-1, oo)"}
    formula: LambertW(x*exp(x))
    checks:
      - equals: x

  - id: fungrim_88168b
    source: Fungrim, entry 88168b (lambertw.py)
    symbols: {k: integer, z: real}
    formula: LambertW(z, k)*exp(LambertW(z, k))
    checks:
      - within: {z: "(-oo, 0)"}
        equals: z
      - within: {z: "(0, oo)"}
        equals: z

  - id: fungrim_1b881e
    source: Fungrim, entry 1b881e (legendre_elliptic.py)
    symbols: {m: real}
    formula: elliptic_e(pi/2, m)
    checks:
      - equals: elliptic_e(m)

  - id: fungrim_2245df
    source: Fungrim, entry 2245df (legendre_elliptic.py)
    symbols: {k: integer}
    formula: elliptic_e(pi*k/2, 1)
    checks:
      - equals: k

  - id: fungrim_2573ba
    source: Fungrim, entry 2573ba (legendre_elliptic.py)
    formula: elliptic_e(pi/2, -1)
    checks:
      - equals: sqrt(2)*(gamma(1/4)**2/(8*sqrt(pi)) + pi**(3/2)/gamma(1/4)**2)

  - id: fungrim_13f971
    source: Fungrim, entry 13f971 (legendre_polynomial.py)
    symbols: {z: real}
    formula: legendre(5, z)
    checks:
      - equals: (63*z**5 - 70*z**3 + 15*z)/8

  - id: fungrim_367ac2
    source: Fungrim, entry 367ac2 (legendre_polynomial.py)
    symbols: {n: "integer [1, oo)", z: real}
    formula: (n + 1)*legendre(n + 1, z) - (2*n + 1)*z*legendre(n, z) + n*legendre(n - 1, z)
    checks:
      - equals: 0

  - id: fungrim_0c9939
    source: Fungrim, entry 0c9939 (pi.py)
    formula: pi
    checks:
      - equals: 4*atan(1)

  - id: fungrim_3ff35f
    source: Fungrim, entry 3ff35f (pi.py)
    formula: pi
    checks:
      - equals: 2*acos(0)

  - id: fungrim_590136
    source: Fungrim, entry 590136 (pi.py)
    formula: pi
    checks:
      - equals: -I*log(-1)

  - id: fungrim_9ee8bc
    source: Fungrim, entry 9ee8bc (riemann_zeta.py)
    symbols: {s: "(-oo, 1)"}
    formula: zeta(s)
    checks:
      - within: {s: "(-oo, 0)"}
        equals: 2*(2*pi)**(s - 1)*sin(pi*s/2)*gamma(1 - s)*zeta(1 - s)
      - within: {s: "(0, oo)"}
        equals: 2*(2*pi)**(s - 1)*sin(pi*s/2)*gamma(1 - s)*zeta(1 - s)

  - id: fungrim_a01b6e
    source: Fungrim, entry a01b6e (riemann_zeta.py)
    formula: zeta(2)
    checks:
      - equals: pi**2/6

  - id: fungrim_01422b
    source: Fungrim, entry 01422b (sinc.py)
    symbols: {z: real}
    formula: sinc(z)
    checks:
      - equals: Piecewise((sin(z)/z, z != 0), (1, True))

  - id: fungrim_19d7d9
    source: Fungrim, entry 19d7d9 (sinc.py)
    symbols: {z: real}
    formula: sinc(z)
    checks:
      - within: {z: "(-oo, 0)"}
        equals: (2*z/pi)**(-1/2)*besselj(1/2, z)
      - within: {z: "(0, oo)"}
        equals: (2*z/pi)**(-1/2)*besselj(1/2, z)
