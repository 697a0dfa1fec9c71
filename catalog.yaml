# Results of B. De Bruyne, "Extreme value statistics and optimization problems in stochastic processes",
# PhD thesis, Université Paris-Saclay, 2023 (NNT 2023UPASP127). `equations` are its equation numbers.
# docs/claim-files.md describes the format.
format: 1
results:

  # ---- Survival and the arc-sine laws

  - id: sparre_andersen
    title: Chance that a walk stays at or above its start
    equations: ["2.15"]
    tags: [survival]
    hypotheses: [symmetric and continuous jumps]
    symbols: {n: "integer [0, oo)"}
    formula: binomial(2*n, n) / 4**n
    asymptotics:
      - as: n -> oo
        behaves: 1/sqrt(pi*n)
        error: n**(-3/2)
    checks:
      - at: {n: 1}
        equals: 1/2
      - at: {n: 2}
        equals: 3/8
      - symbols: {z: "(0, 1)"}
        of: z**n * sparre_andersen(n)
        sum: n
        at: {z: [1/10, 1/2, 9/10]}
        equals: 1/sqrt(1 - z)
        effort: standard
      - exact: walk.survival
        at: {n: [0, 1, 2, 3, 5, 7]}
      - simulate: walk.survival
        jumps: [gaussian, uniform, cauchy, stable(0.5), pareto(1.5)]
        at: {n: [3, 50]}

  - id: arcsine
    title: Law of the time spent above the start, and of the time of the maximum
    equations: ["2.32", "2.31", "2.34", "2.35"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    symbols: {n: "integer [0, oo)", m: "integer [0, n]"}
    formula: binomial(2*m, m) * binomial(2*(n - m), n - m) / 4**n
    checks:
      - sum: m
        equals: 1
      - equals: sparre_andersen(m) * sparre_andersen(n - m)
      - symbols: {s: "(0, 1)", z: "(0, 1]"}
        of: s**n * Sum(z**j * arcsine(n, j), (j, 0, n))
        sum: n
        at: {s: 1/20, z: 1/3}
        effort: standard
        equals: 1/sqrt((1 - s)*(1 - s*z))
      - exact: walk.occupation_time
        at: {n: 6, m: [0, 1, 2, 3, 4, 5, 6]}
      - exact: walk.time_of_maximum
        at: {n: 6, m: [0, 1, 2, 3, 4, 5, 6]}
      - simulate: walk.occupation_time
        pmf: m
        jumps: [laplace, cauchy]
        at: {n: [10, 100]}
      - simulate: walk.time_of_maximum
        pmf: m
        jumps: [gaussian, stable(0.7)]
        at: {n: [10, 100]}

  - id: arcsine_density
    title: Limiting density of the share x = m/n of the time
    equations: ["2.33"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    symbols: {x: "(0, 1)"}
    formula: 1/(pi*sqrt(x*(1 - x)))
    asymptotics:
      - symbols: {n: "integer [1, oo)"}
        of: n * arcsine(n, floor(n*x))
        as: n -> oo
        behaves: arcsine_density(x)
    checks:
      - integral: x
        equals: 1
      - simulate: walk.occupation_time
        rescaled: model/n
        cdf: x
        equals: &arcsine_cdf Integral(arcsine_density(y), (y, 0, x))
        jumps: [student(3)]
        as: n -> oo
        sizes: [50, 100, 200]
        corrections: [1/n]
      - simulate: walk.time_of_maximum
        rescaled: model/n
        cdf: x
        equals: *arcsine_cdf
        jumps: [cauchy]
        as: n -> oo
        sizes: [50, 100, 200]
        corrections: [1/n]

  # ---- The maximum of a bridge

  - id: bridge_mean_maximum
    title: Mean maximum of a bridge of n steps
    equations: ["1.26"]
    tags: [bridges]
    hypotheses: [symmetric jumps with a density]
    symbols: {n: "integer [1, oo)"}
    formula: >-
      Sum(Integral(y * law.propagator(m, y) * law.propagator(n - m, y), (y, 0, oo)) / m, (m, 1, n - 1))
      / law.propagator(n, 0)
    notes:
      - The printed sum runs to m = n. That term is zero, since a walk of no steps stays at y = 0.
    checks:
      - jumps: [gaussian]
        at: {n: 3}
        equals: Sum(sqrt((n - m)/(pi*m*n)), (m, 1, n - 1))
      - exact: bridge.maximum
        jumps: [gaussian, laplace, cauchy]
        at: {n: [2, 5]}
        effort: standard
      - simulate: bridge.maximum
        jumps: [gaussian, laplace, cauchy]
        at: {n: 4}

  - id: bridge_h1
    title: Leading amplitude of the mean maximum of a bridge
    equations: ["1.28", "1.27"]
    tags: [bridges]
    hypotheses: [symmetric jumps with a density and Lévy index mu]
    symbols: {mu: "(0, 2]"}
    formula: mu*pi / (8*gamma(1 + 1/mu))
    checks:
      - at: {mu: 2}
        equals: sqrt(pi)/2
      - within: {mu: "(1, 2]"}
        note: A bridge goes less far than a free walk, whose amplitude is (1.29).
        holds: bridge_h1(mu) < mu*gamma(1 - 1/mu)/pi
      - exact: bridge.maximum
        rescaled: model / n**(1/mu)
        jumps: [stable(0.4), cauchy, stable(1.5), laplace]
        at: {mu: law.mu}
        as: n -> oo
        sizes: {from: 1e12, times: 100, count: 5}
        corrections: [n**(-1/mu), 1/n]
      - simulate: bridge.maximum
        rescaled: model / n**(1/mu)
        jumps: [laplace, stable(1.5), stable(0.7)]
        at: {mu: law.mu}
        as: n -> oo
        sizes: [8, 32, 128]
        corrections: [n**(-1/mu), 1/n]
        effort: standard

  - id: bridge_constant
    title: Second term of the mean maximum of a bridge in phase I, a constant
    equations: ["1.31a", "1.34"]
    tags: [bridges]
    hypotheses: [symmetric jumps with a density, "1 < mu <= 2 and nu > mu + 1"]
    formula: Integral(log((1 - law.cf(k)) / (law.scale*k)**law.mu) / k**2, (k, 0, oo)) / pi
    checks:
      - jumps: [gaussian]
        equals: zeta(1/2)/sqrt(pi)
      - jumps: [laplace]
        equals: -1
      - exact: bridge.maximum
        rescaled: model - law.scale * bridge_h1(law.mu) * n**(1/law.mu)
        jumps: [gaussian, stable(1.5), "mix(laplace, 3*gaussian)"]
        as: n -> oo
        sizes: {from: 1000, times: 4, count: 10}
        corrections: [n**(1/law.mu - 1)]
      - simulate: bridge.maximum
        rescaled: model - bridge_h1(2)*sqrt(n)
        jumps: [gaussian]
        as: n -> oo
        sizes: [4, 12, 36]
        corrections: [1/sqrt(n)]
        resolution: 10%

  - id: bridge_h2
    title: Amplitude of the second term of the mean maximum of a bridge in phase II
    equations: ["1.32"]
    tags: [bridges]
    hypotheses: ["symmetric jumps with a density and transform 1 - |k|^mu + b|k|^nu + ..."]
    symbols: {mu: "(0, 2]", nu: "(mu, 2*mu] and (0, mu + 1)"}
    formula: >-
      (gamma(nu/mu)/pi * Integral((v**nu - 1)*(v**(mu - nu) - 1) / ((v**2 - 1)*(v**mu - 1)), (v, 0, oo))
      - pi*gamma((nu + 1)/mu) / (4*gamma(1 + 1/mu))) / (2*gamma(1 + 1/mu))
    notes:
      - With the corrected factor, the prefactor of the integral in (1.32) reduces to -Γ(ν/μ)/π, as written here.
    errata:
      - where: "1.32"
        printed: >-
          -(pi*gamma((nu + 1)/mu) / (4*gamma(1 + 1/mu))
          + (nu - mu)*csc(pi*nu/mu) / (mu*gamma(-nu/mu))
          * Integral((v**nu - 1)*(v**(mu - nu) - 1) / ((v**2 - 1)*(v**mu - 1)), (v, 0, oo)))
          / (2*gamma(1 + 1/mu))
        reason: The factor Γ(-ν/μ) should be Γ(2 - ν/μ).
    checks:
      - note: Equation (1.33b), which is held to the logarithm of phase III as nu tends to 3.
        at: {mu: 2, nu: 2.9}
        equals: bridge_h2_diffusive(nu)
      - note: At nu = mu the term b|k|^nu only rescales the jumps.
        at: {mu: 4/5}
        limit: nu -> mu
        equals: -bridge_h1(mu)/mu
        effort: standard
      - exact: bridge.maximum
        rescaled: &second_term (model/law.scale - bridge_h1(mu)*n**(1/mu)) / (law.b * n**((1 + mu - nu)/mu))
        jumps: &logarithmic ["mix(cauchy, stable(1.5))", "mix(stable(1.5), gaussian)"]
        note: With nu - mu = 1/2, the square of the correction is of phase III, and brings a logarithm.
        at: {mu: law.mu, nu: law.nu}
        as: n -> oo
        sizes: &decades {from: 1e5, times: 10, count: 12}
        corrections: &with_logarithm [n**((mu - nu)/mu), log(n)*n**((mu - nu)/mu)]
      - exact: bridge.maximum
        rescaled: *second_term
        jumps: ["mix(stable(0.5), stable(0.8))", "mix(stable(1.2), stable(1.6))"]
        at: {mu: law.mu, nu: law.nu}
        as: n -> oo
        sizes: *decades
        corrections: &powers [n**((mu - nu)/mu), n**((nu - mu - 1)/mu), 1/n]
        effort: standard
      - simulate: bridge.maximum
        against: exact
        jumps: *logarithmic
        with: {n: 30}

  - id: bridge_h2_cauchy
    title: The amplitude h2 at mu = 1
    equations: ["1.33a"]
    tags: [bridges]
    symbols: {nu: "(1, 2)"}
    formula: >-
      -pi*gamma(nu + 1)/8
      - (nu - 1)*(pi*(2*nu - 1)*cot(pi*nu) + pi*csc(pi*nu) - 2) / (4*sin(pi*nu)*gamma(2 - nu))
    errata:
      - where: "1.33a"
        printed: >-
          (pi**2 - 2*(nu - 1)*(pi*(2*nu - 1)*cot(pi*nu) + pi*csc(pi*nu) - 2)) / (8*sin(pi*nu)*gamma(-nu))
        reason: It inherits the factor Γ(-ν) of (1.32), which should be Γ(2 - ν) in the second term.
    asymptotics:
      - note: The pole must turn into the logarithm of phase III.
        as: nu -> 2
        behaves: bridge_log_term(1, 1)/(2 - nu)
    checks:
      - equals: bridge_h2(1, nu)
      - exact: bridge.maximum
        symbols: {mu: "(0, 2]"}
        rescaled: *second_term
        jumps: ["mix(cauchy, stable(1.5))"]
        at: {mu: 1, nu: law.nu}
        as: n -> oo
        sizes: *decades
        corrections: *with_logarithm

  - id: bridge_h2_diffusive
    title: The amplitude h2 at mu = 2
    equations: ["1.33b"]
    tags: [bridges]
    symbols: {nu: "(2, 3)"}
    formula: sqrt(pi)*(nu - 2)*(nu - 1)*sec(pi*nu/2) / (4*gamma(2 - nu/2)) - gamma((nu + 1)/2)/2
    errata:
      - where: "1.33b"
        printed: sqrt(pi)*(nu - 2)*(nu - 1)*sec(pi*nu/2) / (4*gamma(-nu/2)) - gamma((nu + 1)/2)/2
        reason: It inherits the factor Γ(-ν/2) of (1.32), which should be Γ(2 - ν/2).
    asymptotics:
      - note: The pole must turn into the logarithm of phase III.
        as: nu -> 3
        behaves: 2*bridge_log_term(2, 1)/(3 - nu)
    checks:
      - equals: bridge_h2(2, nu)
      - exact: bridge.maximum
        symbols: {mu: "(0, 2]"}
        rescaled: *second_term
        jumps: [student(2.4)]
        at: {mu: 2, nu: law.nu}
        as: n -> oo
        sizes: {from: 1e7, times: 100, count: 11}
        corrections: *powers
      - simulate: bridge.maximum
        against: exact
        jumps: [student(2.4)]
        with: {n: 30}

  - id: bridge_power_term
    title: Coefficient of n^((1 + mu - nu)/mu) in the mean maximum of a bridge in phase II
    equations: ["1.31b"]
    tags: [bridges]
    hypotheses: ["symmetric jumps with a density and transform 1 - |k|^mu + b|k|^nu + ..."]
    symbols: {mu: "(0, 2]", nu: "(mu, 2*mu] and (0, mu + 1)", b: real}
    formula: b*bridge_h2(mu, nu) + KroneckerDelta(nu, 2*mu) * bridge_h1(mu)*(mu + 1)/(2*mu**2)
    errata:
      - where: "1.31b"
        printed: b*bridge_h2(mu, nu)
        reason: >-
          On the edge ν = 2μ, which the stated domain includes, the first correction in 1/n to the leading
          term is of the same order. It adds h₁(μ)(μ + 1)/(2μ²), whatever b is.
    checks:
      - note: >-
          Stable jumps have nu = 2 mu and b = 1/2. For them (1.26) is a Riemann sum, whose first error is half
          its term at m = 0.
        at: {mu: 1/2, nu: 2*mu, b: 1/2}
        equals: -tan(pi*mu/2)/(4*gamma(1 + 1/mu))
      - exact: bridge.maximum
        rescaled: (model/law.scale - bridge_h1(mu)*n**(1/mu)) / n**((1 + mu - nu)/mu)
        jumps: ["mix(stable(0.6), 9*stable(0.6))"]
        at: {mu: law.mu, nu: law.nu, b: law.b}
        as: n -> oo
        sizes: {from: 100, times: 5, count: 8}
        corrections: *powers
      - exact: bridge.maximum
        rescaled: (model/law.scale - bridge_h1(mu)*n**(1/mu)) / n**((1 + mu - nu)/mu)
        jumps: ["mix(stable(1.2), stable(1.6))"]
        at: {mu: law.mu, nu: law.nu, b: law.b}
        as: n -> oo
        sizes: *decades
        corrections: *powers

  - id: bridge_log_term
    title: Coefficient of log(n) in the mean maximum of a bridge in phase III
    equations: ["1.31c"]
    tags: [bridges]
    hypotheses: ["symmetric jumps with a density and transform 1 - |k|^mu + b|k|^(mu + 1) + ..."]
    symbols: {mu: "[1, 2]", b: real}
    formula: -b/(pi*mu)
    checks:
      - exact: bridge.maximum
        rescaled: (model/law.scale - bridge_h1(mu)*n**(1/mu)) / log(n)
        jumps: [cauchy, "mix(cauchy, gaussian)", student(3)]
        at: {mu: law.mu, b: law.b}
        as: n -> oo
        sizes: {from: 1e4, times: 10, count: 12}
        corrections: [1/log(n)]
      - simulate: bridge.maximum
        against: exact
        jumps: [student(3)]
        with: {n: 30}

  # ---- Gaps between the highest positions

  - id: gap_scaling
    title: Limiting density of the k-th gap, in units of k^(1/mu - 1)
    equations: ["1.13", "1.12", "1.14", "1.15", "1.18"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps with Lévy index mu, "first n -> oo, then k -> oo"]
    symbols: {mu: "(1, 2]", x: "[0, oo)"}
    formula: >-
      mu/(sin(pi/mu)*(mu - 1)**2)
      * (mu*mittag_leffler(1 - 1/mu, -1/mu, -x/sin(pi/mu))
      + (2*mu - 1)*mittag_leffler(1 - 1/mu, 1 - 1/mu, -x/sin(pi/mu)))
    notes:
      - >-
        The simulations take n in proportion to k^mu. The effects of finite n and of finite k then both go as
        k^(1/mu - 1), and one extrapolation removes them.
    asymptotics:
      - as: x -> 0
        behaves: 2/(sin(pi/mu)*gamma(2 - 1/mu))
      - within: {mu: "(1, 2)"}
        as: x -> oo
        behaves: 2*sin(pi/mu)**2 / (gamma(2/mu - 1)*x**3)
    checks:
      - integral: x
        at: {mu: [6/5, 3/2]}
        equals: 1
      - of: x*gap_scaling(mu, x)
        integral: x
        at: {mu: 3/2}
        equals: sin(pi/mu)/gamma(1/mu)
      - simulate: walk.gaps
        with: {n: 4*k**mu, exponent: 1 - 1/mu}
        pdf: x
        jumps: [stable(1.5)]
        at: {mu: law.mu}
        as: k -> oo
        sizes: [4, 25, 256]
        corrections: [k**(1/mu - 1)]
        resolution: 6%
      - simulate: walk.gaps
        with: {n: 16*k**2, exponent: 1/2}
        pdf: x
        jumps: [laplace]
        at: {mu: 2}
        as: k -> oo
        sizes: [2, 6, 24]
        corrections: [1/sqrt(k)]
        effort: standard

  - id: gap_scaling_diffusive
    title: Limiting density of the k-th gap for jumps of finite variance
    equations: ["1.11", "1.10"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps of variance 2, "first n -> oo, then k -> oo"]
    symbols: {x: "[0, oo)"}
    formula: 2*(2*(1 + x**2)/sqrt(pi) - exp(x**2)*x*(2*x**2 + 3)*erfc(x))
    asymptotics:
      - as: x -> oo
        behaves: 3/(sqrt(pi)*x**4)
        error: x**-6
    checks:
      - equals: gap_scaling(2, x)
      - integral: x
        equals: 1
      - simulate: walk.gaps
        with: {n: 8*k**2, exponent: 1/2}
        pdf: x
        jumps: [gaussian]
        as: k -> oo
        sizes: [2, 8, 32]
        corrections: [1/sqrt(k)]
        resolution: 4%
      - simulate: walk.gaps
        with: {n: 8*k**2, exponent: 1/2}
        pdf: x
        jumps: [uniform]
        as: k -> oo
        sizes: [2, 8, 32]
        corrections: [1/sqrt(k)]
        resolution: 4%
        effort: standard

  - id: gap_scaling_cauchy
    title: Limiting density of the k-th gap at mu = 1, in units of 1/log(k)
    equations: ["1.17", "1.16"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps with Lévy index 1, "first n -> oo, then k -> oo"]
    symbols: {x: "[0, oo)"}
    formula: 2*pi**2/(pi + x)**3
    checks:
      - integral: x
        equals: 1
      - note: As mu tends to 1, log(k) takes the place of k^(1 - 1/mu)/(mu - 1).
        symbols: {mu: "(1, 2]"}
        of: (mu - 1)*gap_scaling(mu, (mu - 1)*x)
        limit: mu -> 1
        at: {x: [0, 2]}
        equals: gap_scaling_cauchy(x)
        effort: standard
      - simulate: walk.gaps
        with: {n: 4*k}
        rescaled: model*(log(k) + 2)
        note: >-
          Any constant beside log(k) leaves the limit as it is; this one keeps the first correction small.
          The scaling form needs gaps smaller than a jump, which at these k means x below 5. That is 85% of
          the mass.
        within: {x: "[0, 5]"}
        pdf: x
        jumps: [cauchy]
        as: k -> oo
        sizes: [6, 32, 400]
        corrections: [1/(log(k) + 2)]
        resolution: 8%
        effort: standard

  # ---- Visits to a small interval

  - id: spitzer_limit
    title: Chance that a long walk never lands in a shrinking interval
    equations: ["2.47"]
    tags: [visits]
    hypotheses: [symmetric and continuous jumps with Lévy index mu, the width is Delta times (2.48)]
    symbols: {mu: "[1, 2]", Delta: "[0, oo)"}
    formula: mittag_leffler(1 - 1/mu, 1, -Delta)
    checks:
      - at: {Delta: 0}
        equals: 1
      - note: Equation (2.49).
        at: {mu: 2}
        equals: exp(Delta**2)*erfc(Delta)
      - note: Equation (2.50).
        at: {mu: 1}
        equals: 1/(1 + Delta)
      - exact: walk.misses
        with: {width: "spitzer_width(mu, n)*Delta", centre: 3}
        jumps: [gaussian, stable(1.5), stable(1.2)]
        at: {mu: law.mu, Delta: [1/2, 3]}
        as: n -> oo
        sizes: &astronomic {from: 1e20, times: 1e8, count: 6}
        corrections: [n**(1/mu - 1)]
      - simulate: walk.misses
        with: {width: "spitzer_width(mu, n)*Delta"}
        jumps: [gaussian, stable(1.5)]
        at: {mu: law.mu, Delta: 1}
        as: n -> oo
        sizes: [4, 30, 400]
        corrections: [n**(1/mu - 1)]
        resolution: 8%
      - simulate: walk.misses
        against: exact
        with: {n: 50, width: 1, centre: 3}
        jumps: [laplace, stable(1.5)]

  - id: spitzer_width
    title: The unit of width in Spitzer's limit
    equations: ["2.48", "2.49"]
    tags: [visits]
    symbols: {mu: "[1, 2]", n: "(1, oo)"}
    formula: Piecewise((mu*sin(pi/mu)*n**(1/mu - 1), mu > 1), (pi/log(n), True))
    checks:
      - at: {mu: 2}
        equals: 2/sqrt(n)
      - exact: walk.misses
        with: {width: "spitzer_width(mu, n)"}
        equals: spitzer_limit(mu, 1)
        jumps: [laplace, stable(1.7)]
        at: {mu: law.mu}
        as: n -> oo
        sizes: *astronomic
        corrections: [n**(1/mu - 1)]
      - exact: walk.misses
        with: {width: "spitzer_width(1, n)"}
        equals: spitzer_limit(1, 1)
        jumps: [cauchy]
        as: n -> oo
        sizes: &logarithmic_sizes {from: 1e10, times: 1e10, count: 8}
        corrections: [1/log(n)]

  - id: spitzer_cauchy_width
    title: Width of an interval that a long Cauchy walk misses with chance 1/(1 + Delta)
    equations: ["2.50"]
    tags: [visits]
    hypotheses: [symmetric and continuous jumps with Lévy index 1]
    symbols: {Delta: "(0, oo)", n: "(1, oo)"}
    formula: pi*Delta/log(n)
    errata:
      - where: "2.50"
        printed: Delta/(pi*log(n))
        reason: The factor π belongs in the numerator of the width, as (2.48) has it.
    checks:
      - equals: Delta*spitzer_width(1, n)
      - exact: walk.misses
        with: {width: "spitzer_cauchy_width(Delta, n)"}
        equals: 1/(1 + Delta)
        jumps: [cauchy]
        at: {Delta: [1, 4]}
        as: n -> oo
        sizes: *logarithmic_sizes
        corrections: [1/log(n)]
      - simulate: walk.misses
        with: {width: "spitzer_cauchy_width(Delta, n)"}
        equals: 1/(1 + Delta)
        jumps: [cauchy]
        at: {Delta: 1}
        as: n -> oo
        sizes: [8, 40, 400]
        corrections: [1/log(n)]
        resolution: 10%

  # ---- Diffusion among periodic traps, in units D = L = 1

  - id: trap_decay_rate
    title: Rate at which particles die among periodic traps of Sherwood number W
    equations: ["3.58"]
    tags: [traps]
    symbols: {W: "[0, oo)"}
    formula: >-
      Piecewise((implicit_root(W*cos(sqrt(G)/2) - 2*sqrt(G)*sin(sqrt(G)/2), (G, 0, pi**2)), W > 0), (0, True))
    asymptotics:
      - as: W -> 0
        behaves: W
      - as: W -> oo
        behaves: pi**2
    checks:
      - within: {W: "(0, oo)"}
        of: cot(sqrt(trap_decay_rate(W))/2)
        equals: 2*sqrt(trap_decay_rate(W))/W
      - exact: traps.decay_rate
        at: {W: [1/100, 1, 10, 1000]}
      - simulate: traps.survival
        rescaled: -log(model)/t
        at: {W: 3}
        as: t -> oo
        sizes: [0.12, 0.3, 1]
        corrections: [1/t]
        resolution: 4%

  - id: trap_diffusivity
    title: Diffusion coefficient of the particles that survive, over that of free ones
    equations: ["3.61", "3.60", "3.62"]
    tags: [traps]
    symbols: {W: "[0, oo)"}
    formula: 1/(sin(sqrt(trap_decay_rate(W))/2)**2 * (2/trap_decay_rate(W) + 2/W + W/(2*trap_decay_rate(W))))
    asymptotics:
      - as: W -> 0
        behaves: 1
      - as: W -> oo
        behaves: 2*pi**2/W
        error: W**-2
    checks:
      - within: {W: "(0, oo)"}
        holds: trap_diffusivity(W) < 1
      - exact: traps.diffusivity
        at: {W: [0, 1/100, 1, 10, 1000]}
      - simulate: traps.squared_position
        rescaled: model/(2*t)
        at: {W: 8}
        as: t -> oo
        sizes: [0.12, 0.25, 0.6]
        corrections: [1/t]
        resolution: 8%

  # ---- Resetting

  - id: reset_passage_time
    title: Mean time to reach M under resetting at rate r
    equations: ["4.2"]
    tags: [resetting]
    symbols: {r: "(0, oo)", M: "(0, oo)", D: "(0, oo)"}
    formula: (exp(M*sqrt(r/D)) - 1)/r
    asymptotics:
      - as: r -> 0
        behaves: M/sqrt(r*D) + M**2/(2*D)
    checks:
      - exact: resetting.first_passage_time
        at: {r: [1/10, 5], M: [1, 3], D: 2}
      - simulate: resetting.first_passage_time
        at: {r: [1/2, 5], M: 3/2, D: 2}

  - id: reset_best_rate
    title: The resetting rate that makes that time least
    source: text under (4.2)
    tags: [resetting]
    symbols: {M: "(0, oo)", D: "(0, oo)"}
    formula: D/M**2 * implicit_root(z/2 - 1 + exp(-z), (z, 1, 2))**2
    checks:
      - symbols: {r: "(0, oo)"}
        of: diff(reset_passage_time(r, M, D), r)
        at: {r: "reset_best_rate(M, D)"}
        equals: 0
      - exact: resetting.best_rate
        at: [{M: 1, D: 1}, {M: 3, D: 2}]

  - id: reset_boundary
    title: Distance at which it is best to reset, for the reward -x² and the cost v of a reset
    equations: ["4.19"]
    tags: [resetting]
    hypotheses: [discount rate and diffusion coefficient 1]
    symbols: {v: "(0, oo)"}
    formula: implicit_root(v - u**2 + 2*u*tanh(u/2), (u, 0, oo))
    asymptotics:
      - as: v -> 0
        behaves: sqrt(2)*(3*v)**(1/4)
      - as: v -> oo
        behaves: sqrt(v) + 1
    checks:
      - exact: control.best_boundary
        at: {v: [1/100, 1, 20]}

  - id: reset_payoff
    title: Discounted payoff from x under the best resetting policy
    equations: ["4.18"]
    tags: [resetting]
    hypotheses: [discount rate and diffusion coefficient 1, the reward is -x² and a reset costs v]
    symbols: {x: real, v: "(0, oo)"}
    formula: >-
      Piecewise(
      (-2 - x**2 + 2*reset_boundary(v)*cosh(x)/sinh(reset_boundary(v)), abs(x) < reset_boundary(v)),
      (-2 + 2*reset_boundary(v)/sinh(reset_boundary(v)) - v, True))
    notes:
      - Equation (4.18) covers |x| < u(v). Beyond that the particle is reset at once, as the text above it says.
    checks:
      - note: Resets too dear to use leave the free payoff.
        limit: v -> oo
        equals: -2 - x**2
      - note: Equation (4.17).
        within: {x: "[-1, 1]", v: "[1, oo)"}
        equals: diff(reset_payoff(x, v), x, 2) - x**2
      - note: At the boundary a reset neither gains nor loses.
        at: {v: [1/10, 7]}
        limit: x -> reset_boundary(v)-
        equals: reset_payoff(0, v) - v
      - exact: control.payoff
        at: {x: [0, -1/2, 5], v: [1/10, 1, 20]}
      - simulate: control.payoff
        with: {boundary: reset_boundary(v)}
        at: [{x: 1/2, v: 1}, {x: 4, v: 5}]

  - id: first_passage_position
    title: Mean position, over L, of a drifting particle that restarts from 0 on reaching L
    equations: ["4.23"]
    tags: [resetting]
    symbols: {Pe: real}
    formula: ((2*Pe**2 - 2*Pe + 1)*exp(2*Pe) - 1) / (2*Pe*((2*Pe - 1)*exp(2*Pe) + 1))
    asymptotics:
      - as: Pe -> oo
        behaves: 1/2
      - as: Pe -> -oo
        behaves: -1/(2*Pe)
    checks:
      - at: {Pe: 0}
        equals: 1/3
      - exact: breakdown.payoff
        with: {C: 0}
        at: {Pe: [-3, 0, 1, 20]}
      - simulate: breakdown.payoff
        with: {C: 0}
        at: {Pe: [-1, 2]}

  - id: first_passage_rate
    title: Its breakdowns per unit time, in units of D/L²
    equations: ["4.25"]
    tags: [resetting]
    symbols: {Pe: real}
    formula: 4*Pe**2/(2*Pe - 1 + exp(-2*Pe))
    asymptotics:
      - as: Pe -> oo
        behaves: 2*Pe + 1
    checks:
      - at: {Pe: 0}
        equals: 2
      - exact: breakdown.rate
        at: {Pe: [-3, 0, 1, 20]}
      - simulate: breakdown.rate
        at: {Pe: [0, 2]}

  - id: first_passage_payoff
    title: Its mean position, less the cost C of each breakdown
    equations: ["4.26", "4.22"]
    tags: [resetting]
    symbols: {Pe: real, C: "[0, oo)"}
    formula: first_passage_position(Pe) - C*first_passage_rate(Pe)
    checks:
      - at: {Pe: 0}
        equals: 1/3 - 2*C
      - exact: breakdown.payoff
        at: {Pe: [-3, 0, 1, 20], C: [1/100, 1]}
      - simulate: breakdown.payoff
        at: [{Pe: 1, C: 1/100}, {Pe: 3, C: 1/2}]

  - id: first_passage_best_drift
    title: The Péclet number with the highest payoff
    source: text under (4.26)
    tags: [resetting]
    symbols: {C: "(0, oo)"}
    formula: implicit_root(diff(first_passage_payoff(Pe, C), Pe), (Pe, -oo, oo))
    checks:
      - symbols: {Pe: real}
        at: {C: [1/100, 1/10]}
        holds: first_passage_payoff(Pe, C) < first_passage_payoff(first_passage_best_drift(C), C)
        effort: standard
      - exact: breakdown.best_drift
        at: {C: [1/1000, 1/100, 1/10]}
