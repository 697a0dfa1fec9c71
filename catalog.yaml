# Results of B. De Bruyne, "Extreme value statistics and optimization problems in stochastic processes",
# PhD thesis, Université Paris-Saclay, 2023 (NNT 2023UPASP127). `equations` are its equation numbers.
# docs/claim-files.md describes the format.
format: 1
results:

  # ---- Extremes of independent variables

  - id: iid_maximum
    title: Chance that the highest of n independent variables is below M
    equations: ["2.1"]
    tags: [iid]
    symbols: {n: "integer [1, oo)", M: real}
    formula: Integral(law.pdf(y), (y, -oo, M))**n
    checks:
      - simulate: iid.maximum
        cdf: M
        jumps: [laplace, cauchy]
        at: {n: 5}

  - id: iid_kth_maximum
    title: Chance that the k-th highest of them is below a level that each stays under with chance F
    equations: ["2.4"]
    tags: [iid]
    symbols: {n: "integer [1, oo)", k: "integer [1, n]", F: "[0, 1]"}
    formula: Sum(binomial(n, m) * (1 - F)**m * F**(n - m), (m, 0, k - 1))
    checks:
      - at: {k: 1}
        equals: F**n
      - simulate: iid.maximum
        symbols: {M: real}
        cdf: M
        equals: iid_kth_maximum(n, k, 1/2 + atan(M)/pi)
        jumps: [cauchy]
        at: {n: 7, k: [3, 7]}

  - id: gumbel
    title: Limiting law of the maximum, for a tail that falls faster than any power
    equations: ["2.2"]
    source: list under (2.2)
    tags: [iid]
    symbols: {z: real}
    formula: exp(-exp(-z))
    checks:
      - simulate: iid.maximum
        rescaled: model - log(n/2)
        cdf: z
        jumps: [laplace]
        as: n -> oo
        sizes: &few_dozen [12, 30, 90]
        corrections: [1/n]

  - id: frechet
    title: Limiting law of the maximum, for a density with the tail η^(-1 - mu)
    equations: ["2.2"]
    source: list under (2.2)
    tags: [iid]
    symbols: {mu: "(0, oo)", z: real}
    formula: Piecewise((exp(-z**-mu), z > 0), (0, True))
    checks:
      - simulate: iid.maximum
        rescaled: &frechet_unit model / (n*gamma(mu)*sin(pi*mu/2)/pi)**(1/mu)
        cdf: z
        jumps: [pareto(1.5), cauchy]
        at: {mu: law.mu}
        as: n -> oo
        sizes: *few_dozen
        corrections: [1/n]

  - id: weibull
    title: Limiting law of the maximum, for a density that ends as the power alpha - 1 of the distance
    equations: ["2.2"]
    source: list under (2.2)
    tags: [iid]
    symbols: {alpha: "(0, oo)", z: real}
    formula: Piecewise((exp(-(-z)**alpha), z < 0), (1, True))
    errata:
      - where: list under (2.2)
        printed: Piecewise((exp(-z**alpha), z > 0), (0, True))
        reason: >-
          The printed function falls with z, so it cannot be Prob(χ < z). It is Prob(-χ > z): the maximum lies
          below the edge, and χ is negative.
    checks:
      - note: The limit of (2.4) for the density alpha·(-η)^(alpha - 1) on (-1, 0).
        symbols: {n: "integer [1, oo)"}
        of: iid_kth_maximum(n, 1, 1 - (-z)**alpha/n)
        limit: n -> oo
        at: {alpha: [1/2, 3], z: [-1/3, -2]}
        equals: weibull(alpha, z)
      - simulate: iid.maximum
        rescaled: n*(model/sqrt(6) - 1)/2
        cdf: z
        jumps: [uniform]
        at: {alpha: 1}
        as: n -> oo
        sizes: *few_dozen
        corrections: [1/n]

  - id: iid_kth_limit
    title: Limiting law of the k-th maximum, where that of the first has the value g
    equations: ["2.6", "2.5"]
    tags: [iid]
    symbols: {k: "integer [1, oo)", g: "(0, 1]"}
    formula: g * Sum((-log(g))**j / factorial(j), (j, 0, k - 1))
    checks:
      - at: {k: 1}
        equals: g
      - symbols: {n: "integer [1, oo)"}
        of: iid_kth_maximum(n, k, g**(1/n))
        limit: n -> oo
        at: {k: 4}
        equals: iid_kth_limit(k, g)
      - simulate: iid.maximum
        symbols: {z: real}
        rescaled: model - log(n/2)
        cdf: z
        equals: iid_kth_limit(k, gumbel(z))
        jumps: [laplace]
        at: {k: 3}
        as: n -> oo
        sizes: [24, 60, 180]
        corrections: [1/n]

  - id: iid_gap_gumbel
    title: Limiting law of the k-th gap in the Gumbel class
    equations: ["2.9", "2.8"]
    tags: [iid]
    symbols: {k: "integer [1, oo)", z: "[0, oo)"}
    formula: 1 - exp(-k*z)
    checks:
      - note: Equation (2.9), with y = -log g(x).
        at: {k: [1, 4], z: 2/3}
        equals: Integral(exp(-y) * y**(k - 1) * (1 - exp(y - y*exp(z))), (y, 0, oo)) / factorial(k - 1)
      - simulate: iid.gap
        cdf: z
        with: {n: 40}
        note: Laplace variables are exponential above 0, so the limit is reached to within 1e-8.
        jumps: [laplace]
        at: {k: [1, 3]}

  - id: iid_gap_frechet
    title: Limiting law of the k-th gap in the Fréchet class
    equations: ["2.9", "2.8"]
    tags: [iid]
    symbols: {mu: "(0, oo)", k: "integer [1, oo)", z: "[0, oo)"}
    formula: >-
      1 - Integral(mu * (x + z)**(-1 - mu*k) * frechet(mu, x), (x, 0, oo)) / factorial(k - 1)
    notes:
      - This is (2.9) for the Fréchet law g, with the term that integrates to 1 taken out and x shifted by z.
    checks:
      - at: {z: 0, mu: 3/2, k: 2}
        equals: 0
      - simulate: iid.gap
        rescaled: *frechet_unit
        cdf: z
        jumps: [pareto(1.5)]
        at: {mu: law.mu, k: 2}
        as: n -> oo
        sizes: *few_dozen
        corrections: [1/n]

  # ---- Propagators

  - id: propagator
    title: Density of the position after n steps
    equations: ["1.23", "2.11"]
    tags: [propagators]
    hypotheses: [symmetric jumps with a density]
    symbols: {n: "integer [1, oo)", x: real}
    formula: Integral(law.cf(k)**n * cos(k*x), (k, 0, oo)) / pi
    checks:
      - jumps: [cauchy]
        at: {n: 3, x: 1}
        equals: n/(pi*(n**2 + x**2))
      - simulate: walk.density
        jumps: [student(3), "mix(cauchy, gaussian)"]
        at: {n: 4, x: 1}

  - id: walk_covariance
    title: Covariance of two positions, for jumps of variance 2
    source: text above (1.2)
    tags: [propagators]
    symbols: {m: "integer [0, oo)", n: "integer [0, oo)"}
    formula: 2*Min(m, n)
    checks:
      - simulate: walk.product
        jumps: [uniform]
        at: {m: [3, 8], n: 5}

  - id: stable_law
    title: Limiting density of the position, in units of n^(1/mu)
    equations: ["2.12"]
    tags: [propagators]
    hypotheses: [symmetric jumps with Lévy index mu]
    symbols: {mu: "(0, 2]", z: real}
    formula: stable_density(mu, z)
    checks:
      - at: {mu: 3/2, z: [0, 2]}
        equals: Integral(cos(k*z) * exp(-k**mu), (k, 0, oo)) / pi
      - at: {mu: 1, z: [0, 1/2, 30]}
        equals: 1/(pi*(1 + z**2))
      - simulate: walk.density
        with: {x: z*n**(1/mu)}
        rescaled: model*n**(1/mu)
        jumps: ["mix(cauchy, 3*cauchy)/2", laplace]
        at: {mu: law.mu, z: 1}
        as: n -> oo
        sizes: [4, 10, 30]
        corrections: [1/n]

  - id: stable_law_diffusive
    title: The same for jumps of finite variance
    equations: ["2.12"]
    source: text under (2.12)
    tags: [propagators]
    symbols: {z: real}
    formula: exp(-z**2/4) / sqrt(4*pi)
    errata:
      - where: text under (2.12)
        printed: exp(-z**2/2) / sqrt(2*pi)
        reason: The transform exp(-k²) in (2.12) belongs to a Gaussian of variance 2, not 1.
    checks:
      - equals: stable_law(2, z)
      - simulate: walk.position
        rescaled: model/sqrt(n)
        pdf: z
        jumps: [laplace]
        as: n -> oo
        sizes: [8, 20, 60]
        corrections: [1/n]

  # ---- Survival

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

  - id: three_eighths_steps
    title: The number of steps that a walk survives with chance 3/8
    equations: ["2.17"]
    source: text under (2.17)
    tags: [survival]
    formula: 2
    errata:
      - where: text under (2.17)
        printed: 3
        reason: The three wedges give S₂, so it is (2.15) at n = 2 that they match.
    checks:
      - of: sparre_andersen(three_eighths_steps)
        equals: 3/8
      - exact: walk.survival
        with: {n: three_eighths_steps}
        equals: 3/8

  - id: survival_series_asymmetric
    title: Generating function of the survival probability, for jumps that need not be symmetric
    equations: ["2.36"]
    tags: [survival]
    hypotheses: [continuous jumps]
    symbols: {s: "(0, 1)"}
    formula: exp(Sum(s**n/n * law.half_transform(n, 0), (n, 1, oo)))
    checks:
      - jumps: [gaussian]
        at: {s: 1/3}
        equals: 1/sqrt(1 - s)
      - simulate: stopped.survival
        rescaled: model/(1 - s)
        jumps: [gaussian + 1, gaussian - 1/2]
        at: {s: 2/3}
      - simulate: stopped.survival
        rescaled: model/(1 - s)
        jumps: [cauchy + 1]
        at: {s: 1/3}
        effort: standard

  - id: pollaczek_spitzer
    title: Survival from x0, as a generating function in n and a Laplace transform in x0
    equations: ["2.39", "2.38"]
    tags: [survival]
    hypotheses: [symmetric and continuous jumps]
    symbols: {s: "(0, 1)", p: "(0, oo)"}
    formula: exp(-p/pi * Integral(log(1 - s*law.cf(k)) / (p**2 + k**2), (k, 0, oo))) / (p*sqrt(1 - s))
    checks:
      - jumps: [laplace]
        at: {s: 1/2, p: 3}
        equals: (1 + p)/(p*sqrt(1 - s)*(p + sqrt(1 - s)))
      - simulate: stopped.survival
        with: {spread: 1/p}
        rescaled: model/(p*(1 - s))
        jumps: [gaussian, cauchy]
        at: {s: 0.9, p: 1/2}

  - id: survival_amplitude_transform
    title: Laplace transform of U(x0), the limit of √n times the survival probability
    equations: ["2.41", "2.40"]
    tags: [survival]
    hypotheses: [symmetric and continuous jumps]
    symbols: {lambda: "(0, oo)"}
    formula: exp(-lambda/pi * Integral(log(1 - law.cf(k)) / (lambda**2 + k**2), (k, 0, oo))) / (lambda*sqrt(pi))
    asymptotics:
      - note: U(0) = 1/√π.
        jumps: [laplace]
        as: lambda -> oo
        behaves: 1/(lambda*sqrt(pi))
        effort: standard
      - note: U grows as A·x0^(mu/2).
        jumps: [stable(1.5)]
        as: lambda -> 0
        behaves: survival_amplitude(law.mu) * gamma(1 + law.mu/2) / lambda**(1 + law.mu/2)
        effort: standard
    checks:
      - jumps: [laplace]
        at: {lambda: 2}
        equals: (1 + lambda)/(lambda**2*sqrt(pi))
      - simulate: walk.survival
        with: {spread: 1/lambda}
        rescaled: model*sqrt(n)/lambda
        jumps: [gaussian]
        at: {lambda: 2}
        as: n -> oo
        sizes: [5, 15, 60]
        corrections: [1/n]

  - id: survival_scaling_transform
    title: The function J that gives the double transform of the survival probability V(x0/n^(1/mu))
    equations: ["2.42", "2.40"]
    tags: [survival]
    hypotheses: [symmetric and continuous jumps with Lévy index mu]
    symbols: {mu: "(0, 2]", w: "(0, oo)"}
    formula: exp(-Integral(log(1 + (w*u)**mu) / (1 + u**2), (u, 0, oo)) / pi)
    notes:
      - J(w) is the mean of exp(-w·maximum), for the limiting process stopped at an exponential time.
    checks:
      - note: The transform of V at mu = 2.
        at: {mu: 2, w: 3}
        equals: 1/(1 + w)
      - simulate: stopped.maximum
        with: {s: 1 - 1/n}
        mean_of: exp(-w*model/n**(1/mu))
        jumps: [stable(1.5), stable(0.7)]
        at: {mu: law.mu, w: 1}
        as: n -> oo
        sizes: [8, 30, 120]
        corrections: [n**(-1/mu), 1/n]
        resolution: 4%

  - id: survival_scaling_diffusive
    title: Survival probability from x0 = z√n, for jumps of variance 2
    equations: ["2.40", "2.43"]
    source: text under (2.42)
    tags: [survival]
    symbols: {z: "[0, oo)"}
    formula: erf(z/2)
    asymptotics:
      - as: z -> 0
        behaves: survival_amplitude(2)*z
    checks:
      - simulate: walk.survival
        with: {x0: z*sqrt(n)}
        jumps: [laplace]
        at: {z: 1}
        as: n -> oo
        sizes: [8, 32, 128]
        corrections: [1/sqrt(n)]
        resolution: 4%

  - id: survival_amplitude
    title: The constant A in U(x0) ~ A·x0^(mu/2) and V(z) ~ A·z^(mu/2)
    source: text under (2.42)
    tags: [survival]
    symbols: {mu: "(0, 2]"}
    formula: 1/(sqrt(pi)*gamma(1 + mu/2))
    asymptotics:
      - symbols: {w: "(0, oo)"}
        of: survival_scaling_transform(mu, w)
        at: {mu: 1}
        as: w -> oo
        behaves: survival_amplitude(mu) * sqrt(pi)*gamma(1 + mu/2) / w**(mu/2)
        effort: standard
    checks:
      - exact: walk.first_gap_exceeds
        note: >-
          The first gap exceeds Delta with the square of the chance that a ladder height does. U is the renewal
          function of those heights over √π, so A fixes their tail.
        rescaled: model*Delta**mu
        equals: (2*sin(pi*mu/2)/(pi**1.5*mu*survival_amplitude(mu)))**2
        jumps: [stable(0.5), stable(1.5)]
        at: {mu: law.mu}
        as: Delta -> oo
        sizes: &wide_gaps {from: 1e6, times: 100, count: 6}
        corrections: [Delta**-mu, 1/Delta]

  # ---- Walks that stay in a half-space

  - id: half_space_probability
    title: Chance that a walk in d dimensions stays in some half-space through its start
    equations: ["2.19", "2.20", "2.21", "A.12"]
    tags: [half_space]
    hypotheses: [isotropic and continuous jumps]
    symbols: {n: "integer [1, oo)", d: "integer [1, oo)"}
    formula: >-
      2/factorial(n) * Sum(coefficient(rf((t + 1)/2, n), t, d - 2*k + 1), (k, 1, ceiling(d/2)))
    notes:
      - The polynomial (2.20) is 2ⁿ times the rising factorial of (t + 1)/2.
      - At d = 1 this is twice (2.15), since either half-line will do.
    asymptotics:
      - at: {d: [1, 2, 3]}
        as: n -> oo
        behaves: log(n)**(d - 1) / (2**(d - 2)*factorial(d - 1)*sqrt(pi*n))
        effort: standard
    checks:
      - at: {d: 1}
        equals: 2*sparre_andersen(n)
      - at: {n: [1, 3], d: 3}
        equals: 1
      - exact: walk.half_space
        at: {n: [3, 5], d: [1, 2, 3, 4]}
      - simulate: walk.half_space
        jumps: [gaussian, cauchy]
        at: {n: 20, d: [2, 3]}

  - id: tumbling_survival
    title: Chance that a run-and-tumble particle has stayed in some half-space through its start
    equations: ["A.2", "A.3", "A.10"]
    tags: [half_space]
    hypotheses: [tumbles at rate gamma, new directions are uniform, any law of speeds]
    symbols: {d: "integer [1, oo)", gamma: "(0, oo)", t: "[0, oo)"}
    formula: >-
      Sum(coefficient((1 + u)*hyper([(1 - u)/2], [2], -gamma*t), u, d - 2*k + 1), (k, 1, ceiling(d/2)))
    notes:
      - This is (A.2) with the sum over n carried out, so that it can be evaluated at any time.
    errata:
      - where: "A.10"
        printed: >-
          Sum(coefficient((1 + u)*hyper([(1 - u)/2], [2], -gamma*t), u, d - 2*k + 1), (k, 1, ceiling(d/2)))
          - exp(-gamma*t)
        reason: >-
          The sum over the number of tumbles should start at n = 0. Starting at n = 1 leaves out the paths
          with no tumble. The result (A.2) is not affected.
    asymptotics:
      - at: {d: [1, 2, 3], gamma: 2}
        as: t -> oo
        behaves: log(gamma*t)**(d - 1) / (2**(d - 2)*factorial(d - 1)*sqrt(pi*gamma*t))
        effort: standard
    checks:
      - at: {t: 0, gamma: 1, d: [1, 2, 3, 4]}
        equals: 1
      - note: Equation (A.2) as printed.
        at: {d: [1, 3], gamma: 2, t: 1/4}
        equals: Sum((gamma*t)**(n - 1)*exp(-gamma*t)/factorial(n - 1) * half_space_probability(n, d), (n, 1, oo))
        effort: standard
      - simulate: tumbling.half_space
        jumps: [lattice, laplace, cauchy]
        at: [{d: 1, gamma: 1, t: 1}, {d: [2, 3, 4], gamma: 2, t: 8}]

  - id: tumbling_survival_transform
    title: Its Laplace transform in time
    equations: ["A.13", "A.11"]
    tags: [half_space]
    symbols: {d: "integer [1, oo)", gamma: "(0, oo)", s: "(0, oo)"}
    formula: >-
      2/gamma * Sum(coefficient((1 + gamma/s)**((u + 1)/2) - 1, u, d - 2*k + 1), (k, 1, ceiling(d/2)))
    notes:
      - The sum over n is carried out, here and in the printed form.
    errata:
      - where: "A.13"
        printed: 2/gamma * Sum(coefficient((1 + gamma/s)**((u + 1)/2), u, d - 2*k + 1), (k, 1, ceiling(d/2)))
        reason: >-
          After the shift of the index, the sums in (A.11) and (A.13) should start at n = 1. The term n = 0 adds
          2/γ in odd dimensions. The result (A.2) is not affected.
    asymptotics:
      - note: The particle starts out alive.
        at: {d: [1, 2], gamma: 2}
        as: s -> oo
        behaves: 1/s
    checks:
      - simulate: tumbling.stopped_half_space
        rescaled: model/s
        jumps: [uniform]
        at: {d: [1, 2, 3], gamma: 2, s: 1/4}

  # ---- Time spent above the start

  - id: arcsine
    title: Law of the time spent above the start, and of the time of the maximum
    equations: ["2.32", "2.34", "2.35"]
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
        equals: occupation_series(s, z)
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

  - id: occupation_series
    title: Double generating function of the time spent above the start
    equations: ["2.31", "2.30"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    symbols: {s: "(0, 1)", z: "[0, 1]"}
    formula: 1/sqrt((1 - s)*(1 - s*z))
    checks:
      - note: Equation (2.30).
        at: {s: 1/5, z: 1/2}
        equals: Sum((s*(z - 1))**k / (1 - s)**(k + 1) * sparre_andersen(k), (k, 0, oo))
      - simulate: stopped.occupation_time
        mean_of: z**model
        rescaled: model/(1 - s)
        jumps: [cauchy]
        at: {s: 0.8, z: 1/2}

  - id: occupation_kernel_mass
    title: The kernel K̄ of (2.64), from the lower end of the counted region, integrated over its end point
    equations: ["2.70", "2.64"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    symbols: {s: "(0, 1)", w: "[0, 1)", z: "[0, 1)"}
    formula: 1/(w - 1) * (s*(w - 1)/(1 - s)) / sqrt(1 - s*(w - 1)/(1 - s))
    notes:
      - With u = s(w - 1)/(1 - s), the integral of Ẽ is u/√(1 - u). The symbol z appears only in the printed form.
    errata:
      - where: "2.70"
        printed: 1/(z - 1) * (s*(w - 1)/(1 - s)) / sqrt(1 - s*(w - 1)/(1 - s))
        reason: The prefactor of Ẽ should be 1/(w - 1), not 1/(z - 1). Equation (2.71) has it right.
    checks:
      - equals: s*occupation_series(s, w)
      - simulate: stopped.occupation_time
        mean_of: w**model
        rescaled: model*s/(1 - s)
        jumps: [gaussian]
        at: {s: 0.8, w: 1/2, z: 0}

  # ---- The maximum of a free walk

  - id: free_mean_maximum
    title: Mean maximum of a walk of n steps
    equations: ["1.22", "1.21"]
    tags: [maxima]
    hypotheses: [symmetric jumps with a density and a finite mean]
    symbols: {n: "integer [0, oo)"}
    formula: Sum(Integral(y * law.propagator(m, y), (y, 0, oo)) / m, (m, 1, n))
    checks:
      - exact: walk.maximum
        jumps: [gaussian, laplace]
        at: {n: 3}
      - simulate: walk.maximum
        jumps: [gaussian]
        at: {n: 6}
      - simulate: walk.maximum
        jumps: [stable(1.5)]
        at: {n: 2}
        effort: standard

  - id: free_constant
    title: The constant that follows 2√(n/π) in the mean maximum, for jumps of variance 2
    equations: ["1.25", "1.24", "1.34"]
    tags: [maxima]
    hypotheses: [symmetric jumps with a density, "nu > 3"]
    formula: Integral(log((1 - law.cf(k))/k**2) / k**2, (k, 0, oo)) / pi
    checks:
      - jumps: [gaussian]
        equals: zeta(1/2)/sqrt(pi)
      - note: A bridge has the same constant, as (1.34) says.
        jumps: [erlang(1)]
        equals: bridge_constant
        effort: standard
      - exact: walk.maximum
        rescaled: model - 2*sqrt(n/pi)
        jumps: [laplace, student(5)]
        as: n -> oo
        sizes: {from: 100, times: 4, count: 8}
        corrections: [1/sqrt(n)]
      - simulate: walk.maximum
        against: exact
        with: {n: 40}
        jumps: [student(5)]

  - id: free_h1
    title: Leading amplitude of the mean maximum of a free walk
    equations: ["1.29"]
    tags: [maxima]
    hypotheses: [symmetric jumps with a density and Lévy index mu]
    symbols: {mu: "(1, 2]"}
    formula: mu*gamma(1 - 1/mu)/pi
    checks:
      - at: {mu: 2}
        equals: 2/sqrt(pi)
      - limit: mu -> 1
        equals: oo
      - exact: walk.maximum
        rescaled: model/n**(1/mu)
        jumps: [stable(1.2), student(1.5), laplace]
        at: {mu: law.mu}
        as: n -> oo
        sizes: {from: 1e15, times: 100, count: 7}
        corrections: [n**(1 - 2/mu - KroneckerDelta(mu, 2)/2)]
      - simulate: walk.maximum
        against: exact
        with: {n: 40}
        jumps: [stable(1.2), student(1.5)]

  - id: spitzer_joint
    title: Generating function of the joint transform of the maximum and the last position
    equations: ["2.72"]
    tags: [maxima]
    hypotheses: [symmetric jumps with a density]
    symbols: {z: "(0, 1)", alpha: "[0, oo)", k: real}
    formula: >-
      exp(Sum(z**n/n * (law.half_transform(n, alpha - I*k) + law.half_transform(n, I*k)), (n, 1, oo)))
    checks:
      - jumps: [gaussian]
        at: {z: 1/4, alpha: 0, k: 1/2}
        equals: 1/(1 - z*law.cf(k))
      - simulate: stopped.joint_transform
        with: {s: z, phase: 0}
        rescaled: model/(1 - z)
        equals: re(spitzer_joint(z, alpha, k))
        jumps: [gaussian]
        at: &joint_point {z: 2/3, alpha: 1, k: 1/2}
      - simulate: stopped.joint_transform
        with: {s: z, phase: pi/2}
        rescaled: model/(1 - z)
        equals: im(spitzer_joint(z, alpha, k))
        jumps: [gaussian]
        at: *joint_point

  - id: maximum_series
    title: Generating function of the Laplace transform of the maximum
    equations: ["A.26", "A.25", "A.23", "A.24", "2.43"]
    tags: [maxima]
    hypotheses: [symmetric and continuous jumps]
    symbols: {z: "(0, 1)", s: "(0, oo)"}
    formula: exp(-s/pi * Integral(log(1 - z*law.cf(q)) / (s**2 + q**2), (q, 0, oo))) / sqrt(1 - z)
    errata:
      - where: "A.26"
        printed: exp(-s/pi * Integral(log(1 - law.cf(q)) / (s**2 + q**2), (q, 0, oo))) / sqrt(1 - z)
        reason: The last two lines lack a factor z. The logarithm should be that of 1 - z f̂(q), as in (2.39).
    checks:
      - note: Equation (A.25).
        jumps: [gaussian]
        at: {z: 1/4, s: 2}
        equals: exp(Sum(z**k/k * law.half_transform(k, s), (k, 1, oo))) / sqrt(1 - z)
      - simulate: stopped.maximum
        with: {s: z}
        mean_of: exp(-s*model)
        rescaled: model/(1 - z)
        jumps: [student(3), cauchy]
        at: {z: 0.8, s: 1/2}

  - id: majorant_face
    title: Chance that a walk of k steps stays below the chord between its ends
    equations: ["A.16"]
    tags: [maxima]
    hypotheses: [continuous jumps]
    symbols: {k: "integer [1, oo)"}
    formula: 1/k
    checks:
      - simulate: walk.faces
        with: {n: k}
        mean_of: Heaviside(3/2 - model)
        jumps: [laplace, cauchy + 1]
        at: {k: 5}

  - id: majorant_faces
    title: Chance that the concave majorant of a walk of n steps has l faces
    equations: ["A.17", "A.18", "A.22"]
    tags: [maxima]
    hypotheses: [continuous jumps]
    symbols: {n: "integer [1, oo)", l: "integer [1, n]"}
    formula: coefficient(rf(t, n), t, l) / factorial(n)
    notes:
      - This is (A.17), integrated over the increments and summed over the durations, as in (A.22) at s = 0.
      - In (A.19) the sum over the faces should start at i = 1; no face has the number 0.
    checks:
      - sum: l
        at: {n: [1, 5]}
        equals: 1
      - at: {n: 5, l: [1, 2, 3]}
        equals: coefficient((-log(1 - x))**l, x, n) / factorial(l)
      - simulate: walk.faces
        pmf: l
        jumps: [gaussian, cauchy + 1]
        at: {n: 6}

  - id: wendel
    title: Laplace transform of the k-th highest of x₀ ... xₙ, from a maximum and a minimum
    equations: ["2.44"]
    tags: [maxima]
    hypotheses: [symmetric jumps with a density]
    symbols: {n: "integer [1, oo)", k: "integer [1, n]", s: real}
    formula: >-
      coefficient(exp(Sum(z**j/j * (1/2 + law.half_transform(j, s)), (j, 1, n))), z, n - k + 1)
      * coefficient(exp(Sum(z**j/j * (1/2 + law.half_transform(j, -s)), (j, 1, n))), z, k - 1)
    notes:
      - Each factor is the transform of an extreme, by (A.25).
    errata:
      - where: "2.44"
        printed: >-
          coefficient(exp(Sum(z**j/j * (1/2 + law.half_transform(j, s)), (j, 1, n))), z, n - k)
          * coefficient(exp(Sum(z**j/j * (1/2 + law.half_transform(j, -s)), (j, 1, n))), z, k)
        reason: >-
          The thesis counts the global maximum as k = 1. The two walks then have n - k + 1 and k - 1 steps.
          The printed n - k and k hold if the count starts at 0.
    checks:
      - note: The first maximum of one step is the step's positive part.
        jumps: [gaussian]
        at: {n: 1, k: 1, s: 1}
        equals: 1/2 + law.half_transform(1, s)
      - simulate: walk.kth_maximum
        mean_of: exp(-s*model)
        jumps: [gaussian]
        at: {n: 5, k: [1, 3], s: [-1/3, 1/3]}

  # ---- The maximum of a bridge

  - id: bridge_mean_maximum
    title: Mean maximum of a bridge of n steps
    equations: ["1.26", "2.75"]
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
        note: A bridge goes less far than a free walk.
        holds: bridge_h1(mu) < free_h1(mu)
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

  - id: cauchy_bridge_constant
    title: Constant term of the mean maximum of a bridge with unit Cauchy jumps
    source: not from the thesis, which leaves the prefactor of (2.78) open
    tags: [bridges, new]
    formula: -log(2*pi)/(2*pi)
    notes:
      - >-
        For these jumps (1.26) is the sum of g(m/n)/(2π) over 0 < m < n, with g(x) = log(x/(1 - x))/(2x - 1).
        The integral of g gives πn/8. At each end g is -log of the distance, which by Stirling's formula takes
        log(2πn)/2 off the sum.
    checks:
      - exact: bridge.maximum
        rescaled: model - pi*n/8 + log(n)/(2*pi)
        jumps: [cauchy]
        as: n -> oo
        sizes: &cauchy_sizes {from: 100, times: 4, count: 8}
        corrections: &cauchy_corrections [1/n, log(n)/n]
      - simulate: bridge.maximum
        against: exact
        with: {n: 30}
        jumps: [cauchy]

  - id: lamb_survival
    title: Chance that a lamb survives lions of density rho, which make bridges of n steps
    equations: ["2.76", "2.77"]
    tags: [bridges]
    hypotheses: [symmetric jumps with a density]
    symbols: {rho: "(0, oo)", n: "integer [1, oo)"}
    formula: exp(-rho*bridge_mean_maximum(n))
    notes:
      - Equation (2.77) holds for the logarithm, by (1.27). The thesis points out that the ratio need not tend to 1.
    checks:
      - simulate: bridge.lamb_survival
        with: {reach: 12}
        note: A lion from further away arrives with a chance below 1e-15.
        jumps: [gaussian]
        at: {rho: 1/2, n: 4}

  - id: lamb_survival_cauchy
    title: Its decay for Cauchy jumps of scale gamma
    equations: ["2.78"]
    tags: [bridges]
    symbols: {rho: "(0, oo)", gamma: "(0, oo)", n: "(0, oo)"}
    formula: exp(-rho*gamma*cauchy_bridge_constant) * n**(rho*gamma/(2*pi)) * exp(-rho*gamma*pi*n/8)
    notes:
      - The thesis states this up to the constant first factor.
    checks:
      - exact: bridge.maximum
        rescaled: exp(-rho*model)
        jumps: [3*cauchy]
        at: {rho: 1/2, gamma: 3}
        as: n -> oo
        sizes: *cauchy_sizes
        corrections: *cauchy_corrections

  - id: bridge_jump
    title: Density of the next jump of a bridge of n steps that is at X after m steps
    equations: ["1.37", "1.38"]
    tags: [bridges]
    hypotheses: ["jumps with a density, which need not be symmetric"]
    symbols: {n: "integer [2, oo)", m: "integer [0, n - 2]", X: real, eta: real}
    formula: law.pdf(eta) * law.propagator(n - m - 1, -X - eta) / law.propagator(n - m, -X)
    checks:
      - integral: eta
        jumps: [laplace]
        at: {n: 5, m: 2, X: 1}
        equals: 1
      - simulate: bridge.position
        with: &next_jump {n: n - m, m: 1, x0: X}
        rescaled: model - X
        pdf: eta
        jumps: [gaussian + 1/2]
        at: {n: 7, m: 3, X: 2}

  - id: bridge_jump_cauchy
    title: The same for Cauchy jumps of scale gamma
    equations: ["1.40", "1.39"]
    tags: [bridges]
    symbols: {gamma: "(0, oo)", n: "integer [2, oo)", m: "integer [0, n - 2]", X: real, eta: real}
    formula: >-
      (n - m)/(gamma*pi*(n - m - 1)) / (1 + (eta/gamma)**2)
      * (1 + (X/(gamma*(n - m)))**2) / (1 + ((X + eta)/(gamma*(n - m - 1)))**2)
    asymptotics:
      - at: {gamma: 2, n: 7, m: 3, X: 5}
        as: eta -> oo
        behaves: gamma**3*(n - m)*(n - m - 1)*(1 + (X/(gamma*(n - m)))**2) / (pi*eta**4)
    checks:
      - jumps: [2*cauchy]
        at: {gamma: 2}
        equals: bridge_jump(n, m, X, eta)
      - simulate: bridge.position
        with: *next_jump
        rescaled: model - X
        pdf: eta
        jumps: [2*cauchy]
        at: {gamma: 2, n: 7, m: 3, X: 5}

  # ---- Gaps between the highest positions

  - id: mean_gap
    title: Mean of the k-th gap of an endless walk
    equations: ["1.6"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps with Lévy index above 1]
    symbols: {k: "integer [1, oo)"}
    formula: Integral((1 - law.cf(q)**k) / (pi*q**2), (q, 0, oo)) / k
    notes:
      - The gaps of x₁ ... xₙ are those of a walk of n - 1 steps with its start, so either convention has this limit.
    checks:
      - note: By (2.44) the mean gap is the gain of the mean maximum at step k.
        jumps: [laplace]
        at: {k: 2}
        equals: free_mean_maximum(k) - free_mean_maximum(k - 1)
        effort: standard
      - simulate: walk.gap
        jumps: [uniform]
        at: {k: 2}
        as: n -> oo
        sizes: &gap_walks [10, 40, 160]
        corrections: [1/sqrt(n)]
        resolution: 6%

  - id: mean_gap_laplace
    title: The same for Laplace jumps
    equations: ["1.7"]
    tags: [gaps]
    symbols: {k: "integer [1, oo)"}
    formula: gamma(k + 1/2) / (sqrt(pi)*k*gamma(k))
    asymptotics:
      - note: Equation (1.8).
        as: k -> oo
        behaves: mean_gap_stable(2, k)
    checks:
      - jumps: [laplace]
        at: {k: [1, 6]}
        equals: mean_gap(k)
      - simulate: walk.gap
        jumps: [laplace]
        at: {k: 1}
        as: n -> oo
        sizes: *gap_walks
        corrections: [1/sqrt(n)]
        resolution: 6%

  - id: mean_gap_stable
    title: The same for stable jumps, and for all jumps of that index at large k
    equations: ["1.7", "1.8"]
    tags: [gaps]
    symbols: {mu: "(1, 2]", k: "integer [1, oo)"}
    formula: gamma(1 - 1/mu) * k**(1/mu - 1) / pi
    asymptotics:
      - of: mean_gap(k)
        jumps: ["mix(stable(1.5), 2*stable(1.5))"]
        at: {mu: law.mu}
        as: k -> oo
        behaves: law.scale*mean_gap_stable(mu, k)
        effort: standard
    checks:
      - at: {mu: 2}
        equals: 1/sqrt(pi*k)
      - jumps: [stable(1.3)]
        at: {mu: law.mu, k: 3}
        equals: mean_gap(k)
      - simulate: walk.gap
        jumps: [gaussian]
        at: {mu: 2, k: 1}
        as: n -> oo
        sizes: *gap_walks
        corrections: [1/sqrt(n)]
        resolution: 6%
      - simulate: walk.maximum
        note: By (2.44), the first n mean gaps add up to the mean maximum of n steps.
        with: {n: k}
        equals: Sum(mean_gap_stable(mu, j), (j, 1, k))
        jumps: [stable(1.3)]
        at: {mu: law.mu, k: 4}

  - id: gap_scaling
    title: Limiting density of the k-th gap, in units of k^(1/mu - 1)
    equations: ["1.13", "1.12", "1.14", "1.15", "1.18", "1.19"]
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

  - id: gap_condensate_tail
    title: Tail of the density of the large gaps, in units of k^(1/mu)
    equations: ["1.20", "1.19"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps with Lévy index mu]
    symbols: {mu: "(1, 2)", u: "(0, oo)"}
    formula: mu / (gamma(1 - mu/2)**2 * u**(mu + 1))
    notes:
      - >-
        In the walk's own units this tail does not depend on k, and the exact route is for k = 1. The k highest
        points are then consecutive, between two large jumps; the chances that the maximum is the first, second,
        ... of them are (2.34), which add up to 1.
    checks:
      - exact: walk.first_gap_exceeds
        rescaled: model*Delta**mu
        equals: Integral(gap_condensate_tail(mu, y), (y, 1, oo))
        jumps: [stable(1.3), stable(1.8)]
        at: {mu: law.mu}
        as: Delta -> oo
        sizes: *wide_gaps
        corrections: [1/Delta]
      - simulate: walk.first_gap_exceeds
        against: exact
        with: {Delta: 1/2}
        jumps: [student(3)]
        as: n -> oo
        sizes: *gap_walks
        corrections: [1/sqrt(n)]
        resolution: 6%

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
    notes:
      - In the definition of erfc(z) under (2.49), the lower limit x stands for z.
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

  - id: visit_count
    title: Generating function of the number of visits to the shrinking interval
    equations: ["2.57", "2.55"]
    tags: [visits]
    hypotheses: [symmetric and continuous jumps with Lévy index mu, the width is Delta times (2.48)]
    symbols: {mu: "(1, 2]", Delta: "[0, oo)", z: "[0, 1]"}
    formula: mittag_leffler(1 - 1/mu, 1, (z - 1)*Delta)
    checks:
      - at: {z: 1}
        equals: 1
      - at: {mu: 3/2, Delta: 1/2, z: 1/3}
        equals: Sum(((z - 1)*Delta)**k / gamma(1 + k - k/mu), (k, 0, oo))
      - exact: walk.misses
        with: {width: "spitzer_width(mu, n)*Delta"}
        jumps: [laplace, stable(1.5)]
        at: {mu: law.mu, Delta: 2, z: [1/3, 0.9]}
        as: n -> oo
        sizes: *astronomic
        corrections: [n**(1/mu - 1)]
      - simulate: walk.visits
        with: {width: "spitzer_width(mu, n)*Delta"}
        symbols: {m: "integer [0, oo)"}
        pmf: m
        equals: coefficient(visit_count(mu, Delta, y), y, m)
        within: {m: "[0, 4]"}
        jumps: [gaussian]
        at: {mu: 2, Delta: 1}
        as: n -> oo
        sizes: [16, 64, 256]
        corrections: [1/sqrt(n)]
        resolution: 4%

  # ---- Brownian motion and its convex hull

  - id: brownian_maximum
    title: Chance that diffusion has stayed below M up to time t
    equations: ["2.81"]
    tags: [brownian]
    symbols: {D: "(0, oo)", t: "(0, oo)", M: "[0, oo)"}
    formula: erf(M/(2*sqrt(D*t)))
    checks:
      - equals: survival_scaling_diffusive(M/sqrt(D*t))
      - simulate: brownian.maximum
        cdf: M
        at: {D: 3, t: 1/2}

  - id: brownian_mean_maximum
    title: Mean maximum of diffusion
    equations: ["2.82"]
    tags: [brownian]
    symbols: {D: "(0, oo)", t: "(0, oo)"}
    formula: 2*sqrt(D*t/pi)
    checks:
      - at: {D: 3, t: 1/2}
        equals: Integral(1 - brownian_maximum(D, t, M), (M, 0, oo))
      - simulate: brownian.maximum
        at: {D: 3, t: 1/2}

  - id: walk_hull_perimeter
    title: Mean perimeter of the convex hull of a planar Gaussian walk, by Cauchy's formula
    equations: ["2.84", "2.83"]
    tags: [brownian]
    hypotheses: [each coordinate of a jump has variance 2]
    symbols: {n: "integer [1, oo)"}
    formula: 2*pi * Sum(1/sqrt(pi*m), (m, 1, n))
    checks:
      - jumps: [gaussian]
        at: {n: 3}
        equals: 2*pi*free_mean_maximum(n)
      - simulate: plane.hull_perimeter
        at: {n: [1, 12]}

  - id: brownian_hull_perimeter
    title: Mean perimeter of the convex hull of planar diffusion
    equations: ["2.84"]
    source: text under (2.84)
    tags: [brownian]
    symbols: {D: "(0, oo)", t: "(0, oo)"}
    formula: sqrt(16*pi*D*t)
    errata:
      - where: text under (2.84)
        printed: sqrt(8*pi*D*t)
        reason: 2π times (2.82) is √(16πDt). The classical √(8πt) is for D = 1/2.
    checks:
      - equals: 2*pi*brownian_mean_maximum(D, t)
      - simulate: plane.hull_perimeter
        rescaled: model*sqrt(D*t/n)
        at: {D: 1, t: 1}
        as: n -> oo
        sizes: [12, 48, 192]
        corrections: [1/sqrt(n)]

  # ---- Narrow escape, and the maximum in a reflecting ball, in units D = R = 1

  - id: disc_escape_time
    title: Mean time from the centre of a disc to a narrow window of half-angle epsilon
    equations: ["2.97", "2.96"]
    tags: [ball]
    symbols: {epsilon: "(0, pi)"}
    formula: log(1/epsilon) + log(2) + 1/4
    notes:
      - >-
        Here, as in the figure beside it, the window spans the angle 2ε. The share of the boundary, which (2.94)
        also calls ε, is smaller by a factor π.
    asymptotics:
      - note: Equation (2.96).
        as: epsilon -> 0
        behaves: log(1/epsilon)
        error: 1
    checks:
      - exact: ball.escape_time
        with: {d: 2, epsilon: 1/n}
        rescaled: exp(model - disc_escape_time(1/n))
        equals: 1
        as: n -> oo
        sizes: &narrow {from: 100, times: 10, count: 5}
        corrections: [1/n]

  - id: disc_mean_escape_time
    title: The same from a uniform start
    equations: ["2.98", "2.105a", "2.105b"]
    tags: [ball]
    symbols: {epsilon: "(0, pi)"}
    formula: log(1/epsilon) + log(2) + 1/8
    asymptotics:
      - note: Equation (2.105b).
        symbols: {depth: "(0, 1)"}
        of: disc_mean_escape_time(sqrt(2*depth))
        as: depth -> 0
        behaves: log(1/depth)/2
        error: 1
    checks:
      - exact: ball.mean_escape_time
        with: {d: 2, epsilon: 1/n}
        rescaled: exp(model - disc_mean_escape_time(1/n))
        equals: 1
        as: n -> oo
        sizes: *narrow
        corrections: [1/n]

  - id: disc_escape_survival
    title: Chance that a path from the centre has not yet found the window
    equations: ["2.101", "2.104"]
    tags: [ball]
    symbols: {epsilon: "(0, 1)", t: "(0, oo)"}
    formula: >-
      disc_escape_time(epsilon)/disc_mean_escape_time(epsilon) * exp(-t/disc_mean_escape_time(epsilon))
    checks:
      - exact: ball.stays
        note: Against the first correction to the exponential, since the prefactor itself tends to 1.
        with: {d: 2, epsilon: exp(-n), t: 2*n}
        rescaled: n*(model/disc_escape_survival(exp(-n), 2*n) - 1) + 1
        equals: 1
        as: n -> oo
        sizes: {from: 16, times: 1.4, count: 8}
        corrections: [1/n]

  - id: sphere_escape_time
    title: Mean time to a narrow window of radius epsilon in a sphere
    equations: ["2.99"]
    tags: [ball]
    symbols: {epsilon: "(0, 1)"}
    formula: (4*pi/3) / (4*epsilon)
    checks:
      - equals: escape_amplitude(3) * (4*pi/3)/epsilon
      - exact: ball.escape_time
        with: {d: 3, epsilon: 1/n}
        rescaled: model/sphere_escape_time(1/n)
        equals: 1
        as: n -> oo
        sizes: {from: 1e4, times: 5, count: 6}
        corrections: [log(n)/n, 1/n]

  - id: escape_amplitude
    title: The constant C in the time C·volume/epsilon^(d - 2) to a narrow window
    equations: ["2.100"]
    source: not from the thesis, which states (2.100) and leaves its constant open
    tags: [ball, new]
    symbols: {d: "integer [3, oo)"}
    formula: beta(1/2, d/2 - 1) * gamma(d/2) / (2*pi**(d/2))
    notes:
      - >-
        The window drains the ball at half the capacity of a flat disc. As a limit of ellipsoids, a unit disc has
        the capacity 2S/B(1/2, d/2 - 1), where S is the area of the unit sphere.
    checks:
      - exact: ball.escape_time
        with: {epsilon: 1/n}
        rescaled: model*gamma(d/2 + 1)/(pi**(d/2)*n**(d - 2))
        at: {d: [4, 5]}
        as: n -> oo
        sizes: {from: 12, times: 1.6, count: 9}
        corrections: [1/n]

  - id: cap_half_angle
    title: Half-angle of the arc that the chord x = M cuts from a circle of radius R
    equations: ["2.103"]
    source: caption of the figure above (2.94)
    tags: [ball]
    symbols: {R: "(0, oo)", M: "[0, R]"}
    formula: acos(M/R)
    errata:
      - where: caption of the figure above (2.94)
        printed: acos((R**2 - M**2)/R**2)
        reason: >-
          The printed angle tends to π/2 as the chord reaches the circle. The small-angle form beside it, which
          is the one that (2.103) uses, is right.
    asymptotics:
      - as: M -> R
        behaves: sqrt(2*(R - M)/R)
    checks:
      - simulate: ball.exit_point
        with: {d: 2}
        mean_of: pi*Heaviside(model - M/R)
        at: {R: 2, M: 1.8}

  - id: disc_amplitude
    title: The amplitude A₂ of the gap between the maximum and the wall of a disc
    equations: ["2.87"]
    source: text under (2.88)
    tags: [ball]
    formula: 2*exp(1/4)
    notes:
      - >-
        The thesis offers this value as a heuristic, since a chord might differ from its arc by a constant. The
        exact route is for the chord, and shows that it does not.
    checks:
      - exact: ball.time_to_depth
        with: {d: 2, depth: 1/n**2}
        rescaled: exp(2*model)/n**2
        as: n -> oo
        sizes: {from: 1e6, times: 10, count: 5}
        corrections: [log(n)/n]

  - id: disc_fluctuation_density
    title: Limiting density of χ₂, where 1 less the maximum is A₂·exp(-2tχ₂)
    equations: ["2.88", "2.87", "2.106"]
    tags: [ball]
    symbols: {chi: "(0, oo)"}
    formula: exp(-1/chi)/chi**2
    notes:
      - Δ has no dimension, so the Δ/(2R) in the caption under (2.93) is to be read at R = 1, as there.
    asymptotics:
      - as: chi -> oo
        behaves: chi**-2
    checks:
      - integral: chi
        equals: 1
      - of: chi*disc_fluctuation_density(chi)
        integral: chi
        equals: oo
      - exact: ball.short_of
        with: {d: 2, t: n/chi, depth: disc_amplitude*exp(-2*n)}
        equals: Integral(disc_fluctuation_density(y), (y, 0, chi))
        at: {chi: [1/3, 4]}
        as: n -> oo
        sizes: {from: 20, times: 1.5, count: 7}
        corrections: [1/n]
      - simulate: ball.short_of
        against: exact
        with: {d: 2, t: 1/2, depth: 0.3}
        as: steps -> oo
        sizes: &time_steps [20, 60, 180]
        corrections: [1/steps]
        resolution: 4%

  - id: disc_mean_depth
    title: Late decay of the mean of 1 less the maximum in a disc
    equations: ["2.89", "2.107"]
    tags: [ball]
    symbols: {t: "(0, oo)"}
    formula: 2**(1/4)*sqrt(pi)*disc_amplitude * t**(1/4) * exp(-2**(3/2)*sqrt(t))
    asymptotics:
      - note: The integral (2.107) is this Bessel function.
        of: disc_amplitude * 2*sqrt(2*t)*besselk(1, 2*sqrt(2*t))
        as: t -> oo
        behaves: disc_mean_depth(t)
    checks:
      - exact: ball.mean_depth
        with: {d: 2}
        as: t -> oo
        sizes: &late {from: 40, times: 1.6, count: 10}
        corrections: [1/sqrt(t)]
        resolution: 2%
        effort: standard

  - id: disc_hull_deficit
    title: Late decay of 2π less the mean perimeter of the convex hull in a disc
    equations: ["2.93"]
    tags: [ball]
    symbols: {t: "(0, oo)"}
    formula: 2**(5/4)*pi**(3/2)*disc_amplitude * t**(1/4) * exp(-2**(3/2)*sqrt(t))
    checks:
      - equals: 2*pi*disc_mean_depth(t)
      - exact: ball.mean_depth
        note: By Cauchy's formula (2.84).
        with: {d: 2}
        rescaled: 2*pi*model
        as: t -> oo
        sizes: *late
        corrections: [1/sqrt(t)]
        resolution: 2%
        effort: standard

  - id: sphere_amplitude
    title: The amplitude A₃ of the gap between the maximum and the wall of a ball
    equations: ["2.90"]
    source: text under (2.91)
    tags: [ball]
    formula: pi**2/18
    checks:
      - equals: ball_amplitude(3)
      - exact: ball.time_to_depth
        with: {d: 3, depth: 1/n**2}
        rescaled: (model/n)**2
        as: n -> oo
        sizes: {from: 1e4, times: 5, count: 6}
        corrections: [log(n)/n, 1/n]

  - id: ball_amplitude
    title: That amplitude in any dimension from 3 on
    source: not from the thesis, which leaves the amplitude of (2.90) open for d > 3
    tags: [ball, new]
    symbols: {d: "integer [3, oo)"}
    formula: (beta(1/2, d/2 - 1)/d)**(2/(d - 2)) / 2
    notes:
      - >-
        The cap beyond 1 - Δ is a flat disc of radius √(2Δ). It is found at the inverse of the rate that
        escape_amplitude gives, which is t times χ^(1 - d/2).
    checks:
      - equals: (escape_amplitude(d)*pi**(d/2)/gamma(d/2 + 1))**(2/(d - 2)) / 2
      - exact: ball.time_to_depth
        with: {depth: 1/n**2}
        rescaled: model**(2/(d - 2))/n**2
        at: {d: [4, 5]}
        as: n -> oo
        sizes: {from: 16, times: 1.6, count: 9}
        corrections: [1/n]
      - simulate: ball.short_of
        against: exact
        with: {d: 4, t: 1/2, depth: 0.3}
        as: steps -> oo
        sizes: *time_steps
        corrections: [1/steps]
        resolution: 4%

  - id: ball_fluctuation_density
    title: Limiting density of χ, where 1 less the maximum is A·χ/t^(2/(d - 2))
    equations: ["2.91", "2.90"]
    tags: [ball]
    symbols: {d: "integer [3, oo)", chi: "(0, oo)"}
    formula: (d - 2)/2 * exp(-chi**((d - 2)/2)) / chi**((4 - d)/2)
    checks:
      - integral: chi
        at: {d: [3, 6]}
        equals: 1
      - exact: ball.short_of
        with: {t: (ball_amplitude(d)*chi*n**2)**(d/2 - 1), depth: 1/n**2}
        equals: Integral(ball_fluctuation_density(d, y), (y, chi, oo))
        at: {d: [3, 4], chi: [1/2, 2]}
        as: n -> oo
        sizes: {from: 200, times: 2, count: 8}
        corrections: [log(n)/n, 1/n]

  - id: ball_mean_depth
    title: Late decay of the mean of 1 less the maximum in a ball
    equations: ["2.92"]
    tags: [ball]
    symbols: {d: "integer [3, oo)", t: "(0, oo)"}
    formula: ball_amplitude(d) * gamma(d/(d - 2)) / t**(2/(d - 2))
    checks:
      - at: {d: [3, 5], t: 7}
        equals: ball_amplitude(d) * Integral(y*ball_fluctuation_density(d, y), (y, 0, oo)) / t**(2/(d - 2))
      - exact: ball.mean_depth
        at: {d: [3, 4]}
        as: t -> oo
        sizes: {from: 100, times: 1.9, count: 8}
        corrections: [t**(-1/(d - 2)), log(t)/t]
        resolution: 1%
        effort: standard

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
