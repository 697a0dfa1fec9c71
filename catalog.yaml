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
      - exact: iid.below
        with: {M: z + log(n/2)}
        jumps: [laplace]
        at: {z: [-1, 3/2]}
        as: n -> oo
        sizes: &many {from: 1000, times: 4, count: 6}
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
      - exact: iid.below
        with: {M: z*(n*gamma(mu)*sin(pi*mu/2)/pi)**(1/mu)}
        jumps: [pareto(1.5), pareto(0.5)]
        at: {mu: law.mu, z: [-1, 2/3, 3]}
        as: n -> oo
        sizes: *many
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
          The printed function falls with z, so it cannot be Prob(χ < z). For z > 0 it is Prob(-χ > z): the
          maximum lies below the edge, and χ is negative.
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
      - exact: iid.below
        with: {M: 1 + z*sqrt(2/n)}
        jumps: ["Max(1 - abs(x), 0)"]
        at: {alpha: 2, z: [-3/2, -1/3, 1/2]}
        as: n -> oo
        sizes: *many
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
      - exact: iid.below
        with: {M: log(n/2) - log(-log(g))}
        jumps: [laplace]
        at: {k: [1, 4], g: 1/5}
        as: n -> oo
        sizes: *many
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
      - exact: iid.gap_exceeds
        with: {Delta: z*(n*gamma(mu)*sin(pi*mu/2)/pi)**(1/mu)}
        rescaled: 1 - model
        jumps: [pareto(1.5)]
        at: {mu: law.mu, k: [1, 3], z: 1/3}
        as: n -> oo
        sizes: *many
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
    universal: {mu: 2}
    symbols: {m: "integer [0, oo)", n: "integer [0, oo)"}
    formula: 2*Min(m, n)
    checks:
      - simulate: walk.product
        jumps: [uniform]
        at: {m: [3, 8], n: 5}
      - simulate: walk.product
        note: The product has a variance only if the jumps have a fourth moment.
        rescaled: model/law.scale**2
        jumps: {nu: 4}
        at: {m: 3, n: 5}
        effort: standard

  - id: stable_law
    title: Limiting density of the position, in units of n^(1/mu)
    equations: ["2.12"]
    tags: [propagators]
    hypotheses: [symmetric jumps with Lévy index mu]
    universal: any
    symbols: {mu: "(0, 2]", z: real}
    notes:
      - The remainder in (1.5) is to be read as o(|q|^mu). As printed it would exclude the laws of (1.30).
    formula: stable_density(mu, z)
    checks:
      - at: {mu: 3/2, z: [0, 2]}
        equals: Integral(cos(k*z) * exp(-k**mu), (k, 0, oo)) / pi
      - at: {mu: 1, z: [0, 1/2, 30]}
        equals: 1/(pi*(1 + z**2))
      - simulate: walk.density
        note: Stable jumps are at the limit from the first step on.
        with: {n: 3, x: z*3**(1/mu)}
        rescaled: model*3**(1/mu)
        jumps: [stable(0.7), stable(1.5)]
        at: {mu: law.mu, z: 1}
      - simulate: walk.density
        with: {x: z*n**(1/mu)}
        rescaled: model*n**(1/mu)
        jumps: [laplace]
        at: {mu: law.mu, z: 1}
        as: n -> oo
        sizes: [4, 10, 30]
        corrections: [1/n]
      - exact: walk.density
        with: {x: z*law.scale*n**(1/mu)}
        rescaled: model*law.scale*n**(1/mu)
        jumps: &close {decades: 1}
        at: {mu: law.mu, z: 1}
        as: n -> oo
        note: At these sizes the first correction, of which the rest are mostly powers, goes from 1e-5 to 1e-10.
        sizes: &far
          from: ceiling(1e5**(law.mu/(law.nu - law.mu)))
          times: ceiling(10**(law.mu/(law.nu - law.mu)))
          count: 6
        corrections: &slowest [n**(1 - law.nu/law.mu), n**(-1/law.mu)]
        effort: standard

  - id: stable_law_diffusive
    title: The same for jumps of finite variance
    equations: ["2.12"]
    source: text under (2.12)
    tags: [propagators]
    universal: {mu: 2}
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
      - exact: walk.density
        with: {x: z*law.scale*sqrt(n)}
        rescaled: model*law.scale*sqrt(n)
        jumps: any
        at: {z: 3/2}
        as: n -> oo
        sizes: *far
        corrections: *slowest

  # ---- Survival

  - id: sparre_andersen
    title: Chance that a walk stays at or above its start
    equations: ["2.15"]
    tags: [survival]
    hypotheses: [symmetric and continuous jumps]
    universal: any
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
      - exact: walk.survival
        jumps: any
        at: {n: 5}
      - simulate: walk.survival
        jumps: any
        at: {n: [3, 20]}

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
        note: The wedges count the walks of two steps. This is (2.15), for a real number of steps.
        with: {n: 2}
        equals: gamma(three_eighths_steps + 1/2)/(sqrt(pi)*gamma(three_eighths_steps + 1))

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
        at: {lambda: [2/3, 3]}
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
        at: {mu: law.mu, w: 3/2}
        as: n -> oo
        sizes: [8, 30, 120]
        corrections: [n**(-1/mu), 1/n]
        resolution: 4%

  - id: survival_scaling_diffusive
    title: Survival probability from x0 = z√n, for jumps of variance 2
    equations: ["2.40", "2.43"]
    source: text under (2.42)
    tags: [survival]
    universal: {mu: 2}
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
      - exact: walk.survival_from
        with: {x0: z*law.scale*sqrt(n)}
        jumps: any
        at: {z: 1}
        as: n -> oo
        sizes: *far
        corrections: *slowest

  - id: survival_amplitude
    title: The constant A in U(x0) ~ A·x0^(mu/2) and V(z) ~ A·z^(mu/2)
    source: text under (2.42)
    tags: [survival]
    universal: any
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
      - exact: walk.survival_from
        with: {x0: law.scale*n**(1/(2*mu))}
        rescaled: model*n**(1/4)
        note: From this start, both forms hold.
        jumps: *close
        at: {mu: law.mu}
        as: n -> oo
        sizes: &further
          from: ceiling(1e5**(law.mu/(law.nu - law.mu)))
          times: ceiling(20**(law.mu/(law.nu - law.mu)))
          count: 6
        corrections: [n**((1 - law.nu/mu)/2), n**(-1/(2*mu))]
        effort: standard

  # ---- Walks that stay in a half-space

  - id: half_space_probability
    title: Chance that a walk in d dimensions stays in some half-space through its start
    equations: ["2.19", "2.20", "2.21", "A.12"]
    tags: [half_space]
    hypotheses: [isotropic and continuous jumps]
    universal: any
    symbols: {n: "integer [1, oo)", d: "integer [1, oo)"}
    formula: >-
      2/factorial(n) * Sum(coefficient(rf((t + 1)/2, n), t, d - 2*k + 1), (k, 1, ceiling(d/2)))
    notes:
      - The polynomial (2.20) is 2ⁿ times the rising factorial of (t + 1)/2.
    asymptotics:
      - at: {d: [1, 2, 3]}
        as: n -> oo
        behaves: log(n)**(d - 1) / (2**(d - 2)*factorial(d - 1)*sqrt(pi*n))
        effort: standard
    checks:
      - at: {n: [1, 3], d: 3}
        equals: 1
      - exact: walk.half_space
        at: {n: [3, 5], d: [1, 2, 3, 4]}
      - simulate: walk.half_space
        jumps: [gaussian, cauchy]
        at: {n: 20, d: [2, 3]}
      - exact: walk.half_space
        jumps: any
        at: {n: 4, d: [2, 3]}
      - simulate: walk.half_space
        jumps: any
        at: {n: 12, d: 2}

  - id: half_line_probability
    title: The same in one dimension
    equations: ["2.19"]
    source: text under (2.20)
    tags: [half_space]
    universal: any
    symbols: {n: "integer [1, oo)"}
    formula: 2*sparre_andersen(n)
    errata:
      - where: text under (2.20)
        printed: sparre_andersen(n)
        reason: At d = 1, (2.19) gives twice (2.15) and not (2.15) itself, since either half-line will do.
    checks:
      - equals: half_space_probability(n, 1)
      - exact: walk.half_space
        with: {d: 1}
        at: {n: [1, 4]}
      - exact: walk.half_space
        with: {d: 1}
        jumps: any
        at: {n: 4}

  - id: tumbling_survival
    title: Chance that a run-and-tumble particle has stayed in some half-space through its start
    equations: ["A.2", "A.3", "A.10"]
    tags: [half_space]
    hypotheses: [tumbles at rate gamma, new directions are uniform, any law of speeds that has no atom at 0]
    universal: any
    symbols: {d: "integer [1, oo)", gamma: "(0, oo)", t: "[0, oo)"}
    formula: >-
      Sum(coefficient((1 + u)*hyper([(1 - u)/2], [2], -gamma*t), u, d - 2*k + 1), (k, 1, ceiling(d/2)))
    notes:
      - This is (A.2) with the sum over n carried out, so that it can be evaluated at any time.
      - In (A.1) and (A.10) to (A.12), the set of positions stands for its convex hull.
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
      - simulate: tumbling.half_space
        jumps: any
        at: {d: 2, gamma: 2, t: 4}

  - id: tumbling_survival_transform
    title: Its Laplace transform in time
    equations: ["A.13", "A.11"]
    tags: [half_space]
    universal: any
    symbols: {d: "integer [1, oo)", gamma: "(0, oo)", s: "(0, oo)"}
    formula: >-
      2/gamma * Sum(coefficient((1 + gamma/s)**((u + 1)/2) - 1, u, d - 2*k + 1), (k, 1, ceiling(d/2)))
    notes:
      - The sum over n is carried out, here and in the printed form.
    errata:
      - where: "A.13"
        printed: 2/gamma * Sum(coefficient((1 + gamma/s)**((u + 1)/2), u, d - 2*k + 1), (k, 1, ceiling(d/2)))
        reason: >-
          After the shift of the index, the sums in (A.11) and (A.13) should start at n = 1. In (A.13) the term
          n = 0 adds 2/γ in odd dimensions. The result (A.2) is not affected.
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
      - simulate: tumbling.stopped_half_space
        rescaled: model/s
        jumps: any
        at: {d: 2, gamma: 2, s: 1/4}
        effort: standard

  # ---- Time spent above the start

  - id: arcsine
    title: Law of the time spent above the start, and of the time of the maximum
    equations: ["2.32", "2.34", "2.35"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    universal: any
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
      - exact: walk.occupation_time
        jumps: any
        at: &five_steps {n: 5, m: [0, 1, 2, 5]}
      - exact: walk.time_of_maximum
        jumps: any
        at: *five_steps
      - simulate: walk.occupation_time
        pmf: m
        jumps: any
        at: {n: 10}

  - id: arcsine_density
    title: Limiting density of the share x = m/n of the time
    equations: ["2.33"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    universal: any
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
      - simulate: walk.occupation_time
        rescaled: model/n
        cdf: x
        equals: *arcsine_cdf
        jumps: any
        as: n -> oo
        sizes: [50, 100, 200]
        corrections: [1/n]
        resolution: 5%
        effort: standard

  - id: occupation_series
    title: Double generating function of the time spent above the start
    equations: ["2.31", "2.30"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    universal: any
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
    equations: ["2.70a", "2.70", "2.64"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    universal: any
    symbols: {s: "(0, 1)", w: "[0, 1)", z: "[0, 1)"}
    formula: 1/(w - 1) * (s*(w - 1)/(1 - s)) / sqrt(1 - s*(w - 1)/(1 - s))
    notes:
      - With u = s(w - 1)/(1 - s), the integral of Ẽ is u/√(1 - u). The symbol z appears only in the printed form.
    errata:
      - where: "2.70a"
        printed: 1/(z - 1) * (s*(w - 1)/(1 - s)) / sqrt(1 - s*(w - 1)/(1 - s))
        reason: The prefactor of Ẽ should be 1/(w - 1), not 1/(z - 1). Equation (2.71) has it right.
    checks:
      - equals: s*occupation_series(s, w)
      - simulate: stopped.occupation_time
        mean_of: w**model
        rescaled: model*s/(1 - s)
        jumps: [gaussian]
        at: {s: 0.8, w: 1/2, z: 0}

  - id: occupation_free_end
    title: The generating function H̄ of (2.65), from the lower end of the counted region
    equations: ["2.65", "2.70b", "2.62"]
    tags: [occupation]
    hypotheses: [symmetric and continuous jumps]
    universal: any
    symbols: {s: "(0, 1)", w: "[0, 1)"}
    formula: 1/((1 - s)*sqrt(1 - s*(w - 1)/(1 - s)))
    notes:
      - In the text above (2.61), the bounds i₀ and iₗ₊₁ are exclusive, and so stand for 0 and n + 1.
    errata:
      - where: text under (2.62)
        printed: 1 + occupation_kernel_mass(s, w, 0)
        reason: >-
          H for i steps is the integral of K for i + 1 steps, not for i, since K does not count its last step.
          Equation (2.65) has it right.
    checks:
      - equals: occupation_series(s, w)
      - simulate: stopped.occupation_time
        mean_of: w**model
        rescaled: model/(1 - s)
        jumps: [gaussian]
        at: {s: 0.8, w: 1/2}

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
    universal: {mu: 2, nu: "(3, 4]"}
    formula: Integral(log((1 - law.cf(k))/(law.scale*k)**2) / k**2, (k, 0, oo)) / pi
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
      - exact: walk.maximum
        rescaled: model - 2*law.scale*sqrt(n/pi)
        jumps: {smooth: true, decades: 1}
        as: n -> oo
        sizes: {from: 1e4, times: 10, count: 10}
        corrections: [n**((3 - law.nu)/2), 1/sqrt(n)]

  - id: free_h1
    title: Leading amplitude of the mean maximum of a free walk
    equations: ["1.29"]
    tags: [maxima]
    hypotheses: [symmetric jumps with a density and Lévy index mu]
    universal: {mu: "(1, 2]"}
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
      - exact: walk.maximum
        rescaled: model/(law.scale*n**(1/mu))
        jumps: *close
        at: {mu: law.mu}
        as: n -> oo
        sizes: *far
        corrections: *slowest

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
    universal: {asymmetric: true}
    symbols: {k: "integer [1, oo)"}
    formula: 1/k
    checks:
      - simulate: walk.faces
        with: {n: k}
        mean_of: Heaviside(3/2 - model)
        jumps: [laplace, cauchy + 1]
        at: {k: 5}
      - exact: walk.faces
        with: {n: k, m: 1}
        jumps: any
        at: {k: [3, 6]}

  - id: majorant_faces
    title: Chance that the concave majorant of a walk of n steps has l faces
    equations: ["A.17", "A.18", "A.22"]
    tags: [maxima]
    hypotheses: [continuous jumps]
    universal: {asymmetric: true}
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
      - exact: walk.faces
        with: {m: l}
        jumps: any
        at: {n: 5, l: [1, 2, 4]}
      - simulate: walk.faces
        pmf: l
        jumps: any
        at: {n: 6}
        effort: standard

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
    universal: any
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
      - exact: bridge.maximum
        rescaled: model/(law.scale*n**(1/mu))
        jumps: *close
        at: {mu: law.mu}
        as: n -> oo
        sizes: *far
        corrections: *slowest

  - id: bridge_constant
    title: Second term of the mean maximum of a bridge in phase I, a constant
    equations: ["1.31a", "1.34"]
    tags: [bridges]
    hypotheses: [symmetric jumps with a density, "1 < mu <= 2 and nu > mu + 1"]
    universal: {mu: "(1, 2]", nu: "(mu + 1, 2*mu]"}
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
      - exact: bridge.maximum
        rescaled: model - law.scale * bridge_h1(law.mu) * n**(1/law.mu)
        jumps: {smooth: true, decades: 1}
        as: n -> oo
        sizes: {from: 1e4, times: 8, count: 10}
        corrections: [n**((1 + law.mu - law.nu)/law.mu), n**(-1/law.mu)]

  - id: bridge_h2
    title: Amplitude of the second term of the mean maximum of a bridge in phase II
    equations: ["1.32"]
    tags: [bridges]
    hypotheses: ["symmetric jumps with a density and transform 1 - |k|^mu + b|k|^nu + ..."]
    universal: {nu: "(mu, 2*mu) and (0, mu + 1)"}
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
      - exact: bridge.maximum
        rescaled: *second_term
        jumps: *close
        at: {mu: law.mu, nu: law.nu}
        as: n -> oo
        sizes: &second_sizes
          from: ceiling(1e4**(mu/(nu - mu)))
          times: ceiling(6**(mu/(nu - mu)))
          count: 9
        corrections: *powers
        resolution: 1%

  - id: bridge_h2_cauchy
    title: The amplitude h2 at mu = 1
    equations: ["1.33a"]
    tags: [bridges]
    universal: {mu: 1, nu: "(1, 2)"}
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
      - exact: bridge.maximum
        symbols: {mu: "(0, 2]"}
        rescaled: *second_term
        jumps: *close
        at: {mu: 1, nu: law.nu}
        as: n -> oo
        sizes: *second_sizes
        corrections: [n**(1 - nu), n**(nu - 2), log(n)*n**(nu - 2)]
        resolution: 1%
        effort: standard

  - id: bridge_h2_diffusive
    title: The amplitude h2 at mu = 2
    equations: ["1.33b"]
    tags: [bridges]
    universal: {mu: 2, nu: "(2, 3)"}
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
      - exact: bridge.maximum
        symbols: {mu: "(0, 2]"}
        rescaled: *second_term
        jumps: *close
        at: {mu: 2, nu: law.nu}
        as: n -> oo
        sizes: *second_sizes
        corrections: *powers
        resolution: 1%
        effort: standard

  - id: bridge_power_term
    title: Coefficient of n^((1 + mu - nu)/mu) in the mean maximum of a bridge in phase II
    equations: ["1.31b"]
    tags: [bridges]
    hypotheses: ["symmetric jumps with a density and transform 1 - |k|^mu + b|k|^nu + ..."]
    universal: {nu: "(mu, 2*mu] and (0, mu + 1)"}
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
      - exact: bridge.maximum
        rescaled: (model/law.scale - bridge_h1(mu)*n**(1/mu)) / n**((1 + mu - nu)/mu)
        jumps: *close
        at: {mu: law.mu, nu: law.nu, b: law.b}
        as: n -> oo
        sizes: *second_sizes
        corrections: *powers
        resolution: 1%
        effort: standard

  - id: bridge_log_term
    title: Coefficient of log(n) in the mean maximum of a bridge in phase III
    equations: ["1.31c"]
    tags: [bridges]
    hypotheses: ["symmetric jumps with a density and transform 1 - |k|^mu + b|k|^(mu + 1) + ..."]
    universal: {mu: "[1, 2]", nu: mu + 1}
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
      - exact: bridge.maximum
        rescaled: (model/law.scale - bridge_h1(mu)*n**(1/mu)) / log(n)
        jumps: *close
        at: {mu: law.mu, b: law.b}
        as: n -> oo
        sizes: {from: ceiling(1e4**mu), times: ceiling(5**mu), count: 10}
        corrections: [1/log(n)]
        resolution: 2%
        effort: standard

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
    equations: ["1.37", "1.35", "1.36", "1.38", "3.12", "3.13", "3.14", "3.15"]
    tags: [bridges, samplers]
    hypotheses: ["jumps with a density, which need not be symmetric"]
    symbols: {n: "integer [2, oo)", m: "integer [0, n - 2]", X: real, eta: real}
    formula: law.pdf(eta) * law.propagator(n - m - 1, -X - eta) / law.propagator(n - m, -X)
    notes:
      - Equation (3.15) follows from the forward equation (3.13). The backward one, which the text names, normalises it.
    errata:
      - where: "1.36"
        printed: law.pdf(eta) * law.propagator(n - m - 2, -X - eta) / law.propagator(n - m - 1, -X)
        reason: >-
          The jump from step m - 1 to step m takes (1.37) at m - 1, as (3.15) has it. Taken at m, it would bring
          the walk home one step early.
    checks:
      - jumps: [gaussian]
        at: {n: 7, m: 3}
        equals: exp(-(eta + X/4)**2/3) / sqrt(3*pi)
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
      - simulate: sampled.bridge_jump
        with: &sampled_jump {n: n - m, start: X}
        pdf: eta
        jumps: [laplace]
        at: {n: 7, m: 3, X: 2}
        effort: standard
      - sample: bridge
        with: {n: 7}
        jumps: [student(3), stable(1.5), uniform, "Heaviside(x + 1/2)*exp(-x)"]
      - sample: bridge
        with: {n: 7, start: 1}
        jumps: [gaussian, pareto(0.7), cauchy + 1, "mix(laplace/10 + 1, laplace/10 - 1)"]
        effort: standard
      - sample: excursion
        with: {n: 6}
        jumps: [student(1.5), lattice]

  - id: bridge_jump_cauchy
    title: The same for Cauchy jumps of scale gamma
    equations: ["1.40", "1.39"]
    tags: [bridges, samplers]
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
      - simulate: sampled.bridge_jump
        with: *sampled_jump
        pdf: eta
        jumps: [2*cauchy]
        at: {gamma: 2, n: 7, m: 3, X: 5}

  # ---- Gaps between the highest positions

  - id: mean_gap
    title: Mean of the k-th gap of an endless walk
    equations: ["1.6"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps with Lévy index above 1]
    universal: {mu: "(1, 2]"}
    symbols: {k: "integer [1, oo)"}
    formula: Integral((1 - law.cf(q)**k) / (pi*q**2), (q, 0, oo)) / k
    notes:
      - The gaps of x₁ ... xₙ are those of a walk of n - 1 steps with its start, so either convention has this limit.
    checks:
      - note: The simulation below resolves only 6%, so a sharp check runs at every effort.
        jumps: [gaussian]
        at: {k: 3}
        equals: 1/sqrt(pi*k)
      - note: By (2.44) the mean gap is the gain of the mean maximum at step k.
        jumps: [laplace]
        at: {k: 2}
        equals: free_mean_maximum(k) - free_mean_maximum(k - 1)
        effort: standard
      - simulate: walk.gap
        jumps: [erlang(1)]
        at: {k: 2}
        as: n -> oo
        sizes: &gap_walks [10, 40, 160]
        corrections: [1/sqrt(n)]
        resolution: 6%
      - exact: walk.gap
        jumps: [gaussian, laplace]
        at: {k: [1, 3]}
      - exact: walk.gap
        jumps: {smooth: true, decades: 1}
        at: {k: 2}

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
      - exact: walk.gap
        jumps: [laplace]
        at: {k: [1, 2, 1000]}

  - id: mean_gap_stable
    title: The same for stable jumps, and for all jumps of that index at large k
    equations: ["1.7", "1.8"]
    tags: [gaps]
    universal: {mu: "(1, 2]"}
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
      - exact: walk.gap
        with: {k: n}
        rescaled: model/law.scale
        equals: mean_gap_stable(mu, n)
        jumps: *close
        at: {mu: law.mu}
        as: n -> oo
        sizes: *far
        corrections: *slowest

  - id: gap_scaling
    title: Limiting density of the k-th gap, in units of k^(1/mu - 1)
    equations: ["1.13", "1.12", "1.14", "1.15", "1.18", "1.19"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps with Lévy index mu, "first n -> oo, then k -> oo"]
    universal: {mu: "(1, 2]"}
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
      - note: The typical gaps carry only this share of the mean (1.8).
        of: Integral(y*gap_scaling(mu, y), (y, 0, oo)) / mean_gap_stable(mu, 1)
        at: {mu: 7/4}
        equals: sin(pi/mu)**2
        effort: standard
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
      - exact: walk.gap_exceeds
        symbols: {X: "(0, oo)"}
        with: {k: n, Delta: X*law.scale*n**(1/mu - 1)}
        equals: 1 - Integral(gap_scaling(mu, y), (y, 0, X))
        jumps: *close
        at: {mu: law.mu, X: 1/2}
        as: n -> oo
        sizes: &endless {from: 1e40, times: 1e15, count: 5}
        corrections: &narrow_corrections [n**(1 - law.nu/law.mu), n**(1/law.mu - 1)]
      - simulate: walk.gaps
        with: {n: 8*k**2, exponent: 1/2}
        rescaled: model/law.scale
        pdf: x
        jumps: {mu: 2, nu: 4, smooth: true, decades: 1}
        at: {mu: 2}
        as: k -> oo
        sizes: [3, 10, 32]
        corrections: [1/sqrt(k)]
        resolution: 8%
        effort: standard

  - id: gap_scaling_diffusive
    title: Limiting density of the k-th gap for jumps of finite variance
    equations: ["1.11", "1.10"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps of variance 2, "first n -> oo, then k -> oo"]
    universal: {mu: 2}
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
      - exact: walk.gap_exceeds
        symbols: {X: "(0, oo)"}
        with: {k: n, Delta: X*law.scale/sqrt(n)}
        equals: 1 - Integral(gap_scaling_diffusive(y), (y, 0, X))
        jumps: *close
        at: {X: 1}
        as: n -> oo
        sizes: *endless
        corrections: *narrow_corrections
        effort: standard

  - id: gap_scaling_cauchy
    title: Limiting density of the k-th gap at mu = 1, in units of 1/log(k)
    equations: ["1.17", "1.16"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps with Lévy index 1, "first n -> oo, then k -> oo"]
    universal: {mu: 1}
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
      - exact: walk.gap_exceeds
        symbols: {X: "(0, oo)"}
        with: {k: n, Delta: X*law.scale/log(n)}
        equals: 1 - Integral(gap_scaling_cauchy(y), (y, 0, X))
        jumps: {smooth: true, decades: 0}
        at: {X: 2}
        as: n -> oo
        sizes: {from: 1e40, times: 1e11, count: 8}
        corrections: [1/log(n)]
        resolution: 1%
        effort: standard

  - id: gap_condensate_tail
    title: Tail of the density of the large gaps, in units of k^(1/mu)
    equations: ["1.20", "1.19"]
    tags: [gaps]
    hypotheses: [symmetric and continuous jumps with Lévy index mu]
    universal: {mu: "(1, 2)"}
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
      - exact: walk.first_gap_exceeds
        rescaled: model*(Delta/law.scale)**mu
        equals: Integral(gap_condensate_tail(mu, y), (y, 1, oo))
        jumps: *close
        at: {mu: law.mu}
        as: Delta -> oo
        sizes: {from: 1e30, times: 1e6, count: 6}
        corrections: [Delta**(mu - law.nu)]
        effort: standard

  # ---- Visits to a small interval

  - id: spitzer_limit
    title: Chance that a long walk never lands in a shrinking interval
    equations: ["2.47"]
    tags: [visits]
    hypotheses: [symmetric and continuous jumps with Lévy index mu, the width is Delta times (2.48)]
    universal: {mu: "[1, 2]"}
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
      - exact: walk.misses
        with: {width: "law.scale*spitzer_width(mu, n)*Delta"}
        jumps: &above_one {mu: "(1, 2]", smooth: true, decades: 1}
        at: {mu: law.mu, Delta: 1}
        as: n -> oo
        sizes: *endless
        corrections: *narrow_corrections
      - simulate: walk.misses
        with: {width: "law.scale*spitzer_width(mu, n)*Delta"}
        jumps: {mu: 2, nu: 4, smooth: true, decades: 1}
        at: {mu: 2, Delta: 1}
        as: n -> oo
        sizes: [50, 200, 800]
        corrections: [1/sqrt(n)]
        resolution: 8%
        effort: standard

  - id: spitzer_width
    title: The unit of width in Spitzer's limit
    equations: ["2.48", "2.49"]
    tags: [visits]
    notes:
      - In the definition of erfc(z) under (2.49), the lower limit x stands for z.
    universal: {mu: "[1, 2]"}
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
      - exact: walk.misses
        with: {width: "law.scale*spitzer_width(mu, n)"}
        equals: spitzer_limit(mu, 1)
        jumps: *above_one
        at: {mu: law.mu}
        as: n -> oo
        sizes: *endless
        corrections: *narrow_corrections
      - exact: walk.misses
        note: The unit, as read from the chance 1/(1 + Δ) of a miss.
        with: {width: 2/log(n)}
        rescaled: 2/log(n) / (1/model - 1)
        jumps: [cauchy]
        at: {mu: 1}
        as: n -> oo
        sizes: *logarithmic_sizes
        corrections: [1/log(n)]

  - id: spitzer_cauchy_width
    title: Width of an interval that a long Cauchy walk misses with chance 1/(1 + Delta)
    equations: ["2.50"]
    tags: [visits]
    hypotheses: [symmetric and continuous jumps with Lévy index 1]
    universal: {mu: 1}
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
      - exact: walk.misses
        with: {width: "law.scale*spitzer_cauchy_width(Delta, n)"}
        equals: 1/(1 + Delta)
        jumps: {smooth: true, decades: 0}
        at: {Delta: 1}
        as: n -> oo
        sizes: {from: 1e40, times: 1e20, count: 8}
        corrections: [1/log(n)]
        resolution: 1%
      - exact: walk.misses
        with: {width: 2/log(n)}
        rescaled: 2*Delta/log(n) / (1/model - 1)
        jumps: [cauchy]
        at: {Delta: 3}
        as: n -> oo
        sizes: *logarithmic_sizes
        corrections: [1/log(n)]

  - id: visit_count
    title: Generating function of the number of visits to the shrinking interval
    equations: ["2.57", "2.55"]
    tags: [visits]
    hypotheses: [symmetric and continuous jumps with Lévy index mu, the width is Delta times (2.48)]
    universal: {mu: "(1, 2]"}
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
      - exact: walk.misses
        with: {width: "law.scale*spitzer_width(mu, n)*Delta"}
        jumps: *above_one
        at: {mu: law.mu, Delta: 2, z: 1/3}
        as: n -> oo
        sizes: *endless
        corrections: *narrow_corrections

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
        at: {D: 3, t: 1/2}
        as: n -> oo
        sizes: [12, 48, 192]
        corrections: [1/sqrt(n)]
      - exact: walk.maximum
        note: By Cauchy's formula (2.84).
        rescaled: 2*pi*model*sqrt(D*t/n)
        jumps: [gaussian]
        at: {D: 3, t: 1/2}
        as: n -> oo
        sizes: *many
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
      - exact: ball.escape_time
        note: The leading order alone.
        with: {d: 2, epsilon: exp(-n)}
        equals: disc_escape_time(exp(-n))
        as: n -> oo
        sizes: &exponents {from: 16, times: 1.4, count: 8}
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
      - exact: ball.mean_escape_time
        note: The leading order alone.
        with: {d: 2, epsilon: exp(-n)}
        equals: disc_mean_escape_time(exp(-n))
        as: n -> oo
        sizes: *exponents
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
        sizes: *exponents
        corrections: [1/n]
      - exact: ball.stays
        with: {d: 2, epsilon: exp(-n), t: 3*n/2}
        equals: disc_escape_survival(exp(-n), 3*n/2)
        as: n -> oo
        sizes: *exponents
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
    notes:
      - >-
        The saddle point of (2.107) lies at χ₂ = 1/√(2t). So the stretched exponential comes from small χ₂, and
        not from the heavy tail to which the text under (2.89) ascribes it.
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
        The cap beyond 1 - Δ is a flat disc of radius √(2Δ). The mean time to find it, from
        escape_amplitude, equals t·χ^(1 - d/2).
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

  # ---- Constrained Brownian motion

  - id: brownian_bridge_covariance
    title: Covariance of a Brownian bridge at the times t and u
    equations: ["3.3", "3.8"]
    tags: [constrained]
    symbols: {D: "(0, oo)", t_f: "(0, oo)", t: "[0, t_f]", u: "[0, t_f]"}
    formula: 2*D*Min(t, u) - 2*D*t*u/t_f
    checks:
      - simulate: brownian.bridge_position
        mean_of: model**2
        at: {D: 2, t_f: 3, t: 1, u: 1}
      - simulate: brownian.bridge_position
        note: The mean at u, given the position at t.
        with: {x0: 4, t: u - t, t_f: t_f - t}
        equals: 4*brownian_bridge_covariance(D, t_f, t, u)/brownian_bridge_covariance(D, t_f, t, t)
        at: {D: 2, t_f: 3, t: 1, u: 3/2}

  - id: bridge_potential
    title: Effective potential of a Brownian bridge
    equations: ["3.5", "3.4"]
    tags: [constrained, samplers]
    symbols: {X: real, t_f: "(0, oo)", t: "[0, t_f)"}
    formula: X**2/(2*(t_f - t))
    checks:
      - simulate: brownian.bridge_position
        note: The mean of a bridge moves at a constant speed, so any stretch of time gives the drift.
        with: &from_here {x0: X, t: 1/2, t_f: t_f - t}
        rescaled: 2*(model - X)
        equals: -diff(bridge_potential(X, t_f, t), X)
        at: {X: 2, t_f: 2, t: 1/2}
      - sample: brownian_bridge
        with: {n: 40, D: 1/2}
        drift: -diff(bridge_potential(X, t_f, t), X)
        at: {t_f: 2}
      - sample: brownian_bridge
        with: {n: 6, D: 1/2}
        at: {t_f: 2}

  - id: doob_drift
    title: The drift that conditions diffusion to be at 0 at t_f
    equations: ["3.11", "3.10"]
    tags: [constrained]
    symbols: {X: real, t_f: "(0, oo)", t: "(0, t_f)", D: "(0, oo)"}
    formula: 2*D*diff(log(exp(-X**2/(4*D*(t_f - t))) / sqrt(4*pi*D*(t_f - t))), X)
    errata:
      - where: "3.11"
        printed: 2*D*diff(log(exp(-X**2/(4*D*t)) / sqrt(4*pi*D*t)), X)
        reason: Here and in (3.10), the backward propagator takes the time that is left, t_f - t, as in (3.8).
    checks:
      - equals: -diff(bridge_potential(X, t_f, t), X)
      - simulate: brownian.bridge_position
        with: *from_here
        rescaled: 2*(model - X)
        at: {X: 2, t_f: 2, t: 1/2, D: 1}

  - id: excursion_potential
    title: Effective potential of a Brownian excursion
    equations: ["3.6"]
    tags: [constrained, samplers]
    symbols: {X: "(0, oo)", t_f: "(0, oo)", t: "[0, t_f)", D: "(0, oo)"}
    formula: X**2/(2*(t_f - t)) - 2*D*log(X/sqrt(4*D*(t_f - t)))
    checks:
      - simulate: brownian.maximum
        note: exp(-U/2D)/(√π s) is the density of a first passage after the time s = t_f - t.
        with: {t: t_f - t}
        mean_of: Heaviside(model - X)
        equals: Integral(exp(-excursion_potential(X, s + t, t, D)/(2*D)) / (sqrt(pi)*s), (s, 0, t_f - t))
        at: {X: [1, 3], t_f: 2, t: 1/2, D: 3/2}
      - sample: brownian_excursion
        with: {n: 300}
        drift: -diff(excursion_potential(X, t_f, t, D), X)
        at: {t_f: 2, D: 3/2}
        resolution: 4%
      - sample: brownian_excursion
        with: {n: 5}
        at: {t_f: 2, D: 3/2}

  - id: meander_potential
    title: Effective potential of a Brownian meander
    equations: ["3.7"]
    tags: [constrained, samplers]
    symbols: {X: "(0, oo)", t_f: "(0, oo)", t: "[0, t_f)", D: "(0, oo)"}
    formula: -2*D*log(erf(X/sqrt(4*D*(t_f - t))))
    errata:
      - where: "3.7"
        printed: -log(erf(X/sqrt(4*D*(t_f - t))))
        reason: The factor 2D is missing. By (3.11) the potential is -2D log Q, as (3.6) has it.
    checks:
      - note: Q = exp(-U/2D) solves the backward equation.
        of: -diff(exp(-meander_potential(X, t_f, t, D)/(2*D)), t)
        equals: D*diff(exp(-meander_potential(X, t_f, t, D)/(2*D)), X, 2)
        at: {t_f: 2, t: 1/2, D: 3/2, X: [1/10, 1, 5]}
      - simulate: brownian.maximum
        with: {t: t_f - t}
        mean_of: Heaviside(X - model)
        rescaled: -2*D*log(model)
        at: {X: 1, t_f: 2, t: 1/2, D: 3/2}
      - sample: brownian_meander
        with: {n: 200}
        drift: -diff(meander_potential(X, t_f, t, D), X)
        at: {t_f: 2, D: 3/2}
        resolution: 6%
      - sample: brownian_meander
        with: {n: 5}
        at: {t_f: 2, D: 3/2}

  - id: area_bridge_drift
    title: Drift of a Brownian bridge of area A_f, which has swept the area A so far
    equations: ["3.32a", "3.32b", "3.32"]
    tags: [constrained, samplers]
    symbols: {X: real, A: real, A_f: real, t_f: "(0, oo)", t: "[0, t_f)"}
    formula: -6*(A - A_f)/(t_f - t)**2 - 4*X/(t_f - t)
    checks:
      - simulate: brownian.area_position
        with: {x0: X, t: 1/n, t_f: t_f - t, area: A_f - A, D: 1/4}
        rescaled: n*(model - X)
        at: [{X: 0, A: 0, A_f: 1/3, t_f: 1, t: 0}, {X: 1/2, A: 1, A_f: 1, t_f: 2, t: 1}]
        as: n -> oo
        sizes: [3, 6, 15]
        corrections: [1/n]
        resolution: 8%
      - exact: brownian.area_position
        with: {x0: X, t: 1/n, t_f: t_f - t, area: A_f - A}
        rescaled: n*(model - X)
        at: {X: 1/2, A: -1/3, A_f: 5/4, t_f: 3, t: 1/2}
        as: n -> oo
        sizes: {from: 4, times: 2, count: 6}
        corrections: [1/n]
      - sample: brownian_area_bridge
        with: {n: 60, area: A_f}
        drift: area_bridge_drift(X, A, A_f, t_f, t)
        at: {A_f: 1, t_f: 2}
      - sample: brownian_area_bridge
        with: {n: 4, area: 1/2}
        at: {t_f: 2}
      - sample: area_bridge
        with: {n: 6, area: 3}
        jumps: [gaussian, lattice]

  - id: occupation_bridge_force
    title: The function G in the drift of a Brownian bridge of fixed occupation time
    equations: ["3.35", "3.34"]
    tags: [constrained, samplers]
    symbols: {y: "[0, oo)", nu: "(0, oo)"}
    formula: >-
      (sqrt(pi*nu)*y*(y**2 - 6)*erfcx(y/(2*sqrt(nu))) - 2*nu*(y**2 - 2) - 4)
      / (4*nu*y - 2*sqrt(pi*nu)*(y**2 - 2)*erfcx(y/(2*sqrt(nu))))
    checks:
      - note: >-
          G is the slope of log Q. For Q, a first passage at s is followed by a bridge, whose occupation time is
          uniform.
        at: {y: 1, nu: [1/3, 2]}
        of: occupation_bridge_force(y, nu) * Integral(y*exp(-y**2/(4*s)) / (s*(1 - s))**(3/2), (s, 0, nu/(1 + nu)))
        equals: Integral((1 - y**2/(2*s))*exp(-y**2/(4*s)) / (s*(1 - s))**(3/2), (s, 0, nu/(1 + nu)))
      - simulate: brownian.bridge_occupation
        note: The density of the occupation time at nu/(1 + nu) is Q over the free propagator.
        with: {x0: y, steps: 8*n}
        mean_of: n*Heaviside(1/(2*n) - abs(model - nu/(1 + nu)))
        rescaled: log(model) - y**2/4
        equals: Integral(occupation_bridge_force(u, nu), (u, 0, y))
        at: {y: 2, nu: 2}
        as: n -> oo
        sizes: [3, 6, 12]
        corrections: [1/n]
        resolution: 10%
      - exact: brownian.occupation_density
        with: {x0: y, T: nu/(1 + nu)}
        rescaled: log(model) - y**2/4
        equals: Integral(occupation_bridge_force(u, nu), (u, 0, y))
        at: {y: 3/2, nu: [1/3, 3]}
      - sample: brownian_occupation_bridge
        symbols: {X: real, t: "[0, 1)", T: "[0, 1)"}
        with: {n: 512, occupation: 0.6}
        drift: 2*sign(X)/sqrt(1 - t) * occupation_bridge_force(abs(X)/sqrt(1 - t), ((0.6 - T)/(0.4 - t + T))**sign(X))
        resolution: 8%
        effort: standard
      - sample: brownian_occupation_bridge
        with: {n: 8, occupation: 0.6}
        resolution: 4%

  - id: interface_stiffness
    title: The factor K in the stationary weight exp(-K∫h'²) of the interface (3.25)
    equations: ["3.27", "3.25"]
    tags: [constrained]
    formula: 1
    errata:
      - where: "3.27"
        printed: 1/2
        reason: >-
          The factor 1/2 belongs to a noise of strength 2. Under (3.25) the noise has strength 1, which makes
          the factor 1. Nothing that follows depends on it.
    checks:
      - note: The slope's mode k gathers the noise at the rate k², and forgets it at the rate 2k².
        of: 1/(2*interface_stiffness)
        symbols: {k: "(0, oo)"}
        at: {k: 3}
        equals: Integral(k**2*exp(-2*k**2*t), (t, 0, oo))
      - exact: interface.slope_variance
        rescaled: 1/(2*model)
        as: n -> oo
        sizes: {from: 8, times: 2, count: 6}
        corrections: [1/n]
        resolution: 1%

  # ---- Constrained walks

  - id: lattice_propagator
    title: Chance that a lattice walk from Y is at 0 after m steps
    equations: ["3.17", "3.16"]
    tags: [constrained]
    hypotheses: [m + Y is even]
    symbols: {m: "integer [0, oo)", Y: "integer [-m, m]"}
    formula: binomial(m, (m + Y)/2) / 2**m
    checks:
      - simulate: walk.position
        with: {n: m}
        mean_of: Heaviside(1/2 - abs(model + Y))
        jumps: [lattice]
        at: [{m: 7, Y: 3}, {m: 2, Y: -2}]

  - id: lattice_bridge_step
    title: Chance that a lattice bridge of n steps goes up from Y after m steps
    equations: ["3.18"]
    tags: [constrained, samplers]
    symbols: {n: "integer [1, oo)", m: "integer [0, n)", Y: "integer [m - n, n - m]"}
    formula: (1 - Y/(n - m))/2
    checks:
      - at: {n: 20, m: 7, Y: [-13, -5, 11]}
        equals: lattice_propagator(n - m - 1, Y + 1) / (2*lattice_propagator(n - m, Y))
      - exact: bridge.lattice_position
        with: {n: n - m, m: 1, x0: Y, X: Y + 1}
        at: {n: 20, m: 7, Y: [-5, 1, 13]}
      - simulate: sampled.bridge_jump
        with: {n: n - m, start: Y}
        mean_of: Heaviside(model)
        jumps: [lattice]
        at: {n: 20, m: 7, Y: -5}
      - sample: bridge
        with: {n: 10}
        jumps: [lattice]

  - id: lattice_bridge_law
    title: Chance that a lattice bridge of n steps is at X after m steps
    equations: ["3.19"]
    tags: [constrained]
    hypotheses: [n and m + X are even]
    symbols: {n: "integer [0, oo)", m: "integer [0, n]", X: "integer [-m, m]"}
    formula: binomial(m, (m + X)/2) * binomial(n - m, (n - m + X)/2) / binomial(n, n/2)
    checks:
      - exact: bridge.lattice_position
        at: {n: 100, m: 75, X: [-7, 1, 25]}

  - id: meander_jump
    title: Density of the next jump of a meander of n steps that is at X after m steps, for Laplace jumps
    equations: ["3.21", "3.20"]
    tags: [constrained, samplers]
    symbols: {n: "integer [1, oo)", m: "integer [0, n)", X: "[0, oo)", eta: "(-X, oo)"}
    formula: >-
      exp(-abs(eta))/2
      * coefficient((1 - (1 - sqrt(1 - s))*exp(-(X + eta)*sqrt(1 - s)))/(1 - s), s, n - m - 1)
      / coefficient((1 - (1 - sqrt(1 - s))*exp(-X*sqrt(1 - s)))/(1 - s), s, n - m)
    notes:
      - The survival probabilities are those of (2.39), which has a closed form for these jumps.
      - Equations (3.21) and (3.22) hold for X + eta >= 0, and the density is zero below that.
    checks:
      - simulate: walk.surviving_jump
        with: *sampled_jump
        mean_of: Heaviside(-model)
        equals: Integral(meander_jump(n, m, X, y), (y, -X, 0))
        jumps: [laplace]
        at: {n: 5, m: 1, X: 1}
      - simulate: sampled.meander_jump
        with: *sampled_jump
        pdf: eta
        jumps: [laplace]
        at: {n: 5, m: 2, X: 1}
        effort: standard
      - sample: meander
        with: {n: 8}
        jumps: [cauchy, lattice, gaussian - 1/2]

  - id: endless_meander_jump
    title: The same for a walk that stays above 0 for ever, with Laplace jumps of scale a
    equations: ["3.23", "3.22"]
    tags: [constrained, samplers]
    symbols: {a: "(0, oo)", X: "[0, oo)", eta: "(-X, oo)"}
    formula: (a + X + eta)/(2*a*(a + X)) * exp(-abs(eta)/a)
    notes:
      - For heavy tails, the heavier tail of (3.22) is the growth of U that survival_amplitude_transform checks.
    checks:
      - integral: eta
        at: {a: 2, X: [0, 3]}
        equals: 1
      - simulate: walk.surviving_jump
        with: {start: X}
        pdf: eta
        jumps: [2*laplace]
        at: {a: 2, X: 1}
        as: n -> oo
        sizes: [6, 15, 50]
        corrections: [1/n]
      - simulate: sampled.endless_meander_jump
        with: {n: 1, start: X}
        pdf: eta
        jumps: [2*laplace]
        at: {a: 2, X: 1}
      - sample: endless_meander
        with: {n: 4}
        jumps: [uniform, lattice]
        effort: standard

  # ---- Run-and-tumble bridges

  - id: telegraph_correlation
    title: Correlation of the direction over a time t
    equations: ["3.39", "3.37", "3.38"]
    tags: [constrained]
    symbols: {gamma: "(0, oo)", t: "[0, oo)"}
    formula: exp(-2*gamma*t)
    notes:
      - In (3.39) and above it, t₂ - t₁ stands for its absolute value.
    checks:
      - note: With v0² = 2Dγ, the noise has the strength 2D.
        of: 2*(2*gamma)*telegraph_correlation(gamma, t)
        integral: t
        equals: 2
      - simulate: tumbling.direction
        at: {gamma: 2, t: 1/5}

  - id: tumbling_rate_right
    title: Tumbling rate at x, going right, of a particle that must reach 0 going left after the time tau
    equations: ["3.47a", "3.47", "3.44", "3.45", "3.46", "3.48", "3.49"]
    tags: [constrained, samplers]
    symbols: {gamma: "(0, oo)", v0: "(0, oo)", tau: "(0, oo)", x: "(-v0*tau, v0*tau)"}
    formula: >-
      gamma*sqrt((tau + x/v0)/(tau - x/v0))
      * besseli(1, gamma*sqrt(tau**2 - x**2/v0**2)) / besseli(0, gamma*sqrt(tau**2 - x**2/v0**2))
    notes:
      - The delta term of (3.47) is the tumble that is forced on the edge of the light cone.
    checks:
      - exact: tumbling.bridge_rate
        at: {gamma: [1/2, 20], v0: 2, tau: 3, x: [-5, 1]}
      - simulate: tumbling.first_tumble
        symbols: &before_the_cone {s: "(0, 5/4)"}
        with: &going_right {t_f: tau, start: x, sigma_0: 1, sigma_f: -1}
        cdf: s
        equals: &tumbles_right 1 - exp(-Integral(tumbling_rate_right(gamma, v0, tau - u, x + v0*u), (u, 0, s)))
        at: &tumbling_point {gamma: 5/4, v0: 2, tau: 3, x: 1}
        effort: standard
      - simulate: sampled.first_tumble
        symbols: *before_the_cone
        with: *going_right
        cdf: s
        equals: *tumbles_right
        at: *tumbling_point
      - sample: tumbling_bridge
        with: {n: 8, t_f: 3}
        at: {gamma: 1, v0: 2}
      - sample: tumbling_bridge
        with: {n: 8, t_f: 3, sigma_0: -1, sigma_f: -1, start: 1}
        at: {gamma: 2, v0: 1}

  - id: tumbling_rate_left
    title: The same, going left
    equations: ["3.47b", "3.47", "3.45"]
    tags: [constrained, samplers]
    symbols: {gamma: "(0, oo)", v0: "(0, oo)", tau: "(0, oo)", x: "(-v0*tau, v0*tau)"}
    formula: gamma**2/tumbling_rate_right(gamma, v0, tau, x)
    checks:
      - simulate: tumbling.first_tumble
        with: &going_left {t_f: tau, start: x, sigma_0: -1, sigma_f: -1}
        mean_of: Heaviside(model - 1)
        equals: &runs_left exp(-Integral(tumbling_rate_left(gamma, v0, tau - u, x - v0*u), (u, 0, 1)))
        at: *tumbling_point
      - simulate: sampled.first_tumble
        with: *going_left
        mean_of: Heaviside(model - 1)
        equals: *runs_left
        at: *tumbling_point

  - id: tumbling_rate_diffusive
    title: Those rates for fast tumbling, with v0² = 2Dγ, going in the direction sigma
    equations: ["3.52"]
    tags: [constrained]
    symbols: {gamma: "(0, oo)", D: "(0, oo)", tau: "(0, oo)", x: real, sigma: "integer [-1, 1]"}
    formula: gamma + sigma*x*sqrt(gamma)/(tau*sqrt(2*D)) + x**2/(4*D*tau**2) - sigma/(2*tau)
    errata:
      - where: "3.52"
        printed: gamma + sigma*x*sqrt(gamma)/(tau*sqrt(2*D))
        reason: >-
          The two printed terms are right, but the remainder is O(1) and not O(1/γ). The term that is shown
          here comes next. The diffusive limit is not affected.
    asymptotics:
      - of: tumbling_rate_right(gamma, sqrt(2*D*gamma), tau, x)
        at: {D: 2, tau: 3, x: [-1, 5]}
        as: gamma -> oo
        behaves: tumbling_rate_diffusive(gamma, D, tau, x, 1)
        error: 1/sqrt(gamma)
      - of: tumbling_rate_left(gamma, sqrt(2*D*gamma), tau, x)
        at: {D: 2, tau: 3, x: 5}
        as: gamma -> oo
        behaves: tumbling_rate_diffusive(gamma, D, tau, x, -1)
        error: 1/sqrt(gamma)
    checks:
      - exact: tumbling.bridge_rate
        with: {v0: sqrt(2*D*gamma)}
        rescaled: model - tumbling_rate_diffusive(gamma, D, tau, x, 1) + 1
        equals: 1
        at: {D: 2, tau: 3, x: 1}
        as: gamma -> oo
        sizes: {from: 30, times: 3, count: 8}
        corrections: [1/sqrt(gamma)]
      - exact: tumbling.bridge_rate
        note: The rates for the two directions multiply to γ².
        with: {v0: sqrt(2*D*gamma)}
        rescaled: gamma**2/model - tumbling_rate_diffusive(gamma, D, tau, x, -1) + 1
        equals: 1
        at: {D: 2, tau: 3, x: 5/2}
        as: gamma -> oo
        sizes: {from: 30, times: 3, count: 8}
        corrections: [1/sqrt(gamma)]

  # ---- Diffusion among periodic traps, in units D = L = 1

  - id: trap_decay_rate
    title: Rate at which particles die among periodic traps of Sherwood number W
    equations: ["3.58", "3.55"]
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
    equations: ["3.61", "3.62"]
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

  - id: trap_effective_diffusion
    title: That diffusion coefficient, for traps of strength beta at the distance L
    equations: ["3.60", "3.53"]
    tags: [traps]
    symbols: {D: "(0, oo)", beta: "[0, oo)", L: "(0, oo)"}
    formula: D*trap_diffusivity(beta*L/D)
    errata:
      - where: caption of the figure above (3.55)
        printed: trap_diffusivity(beta*L/D)
        reason: The factor D is missing. Equation (3.60) has it.
    checks:
      - at: {beta: 0, D: 3, L: 2}
        equals: D
      - exact: traps.diffusivity
        with: {W: beta*L/D}
        rescaled: D*model
        at: {D: 3, beta: 5, L: 2}

  - id: trap_potential
    title: Effective potential of the particles that survive for ever
    equations: ["3.57", "3.56", "3.59"]
    tags: [traps, samplers]
    symbols: {X: real, D: "(0, oo)", beta: "(0, oo)", L: "(0, oo)"}
    formula: -2*D*log(cos(sqrt(trap_decay_rate(beta*L/D)) * asin(sin(pi*X/L))/pi))
    notes:
      - The arc sine makes (3.57) periodic.
    asymptotics:
      - note: The cusp (3.59).
        of: trap_potential(X, D, beta, L) + 2*D*log(cos(sqrt(trap_decay_rate(beta*L/D))/2))
        at: {D: 3, beta: 5, L: 2}
        as: X -> 3*L/2
        behaves: -beta*abs(X - 3*L/2)
    checks:
      - exact: traps.ground_state
        with: {W: beta*L/D, x: X/L}
        rescaled: -2*D*log(model)
        at: {D: 3, beta: 5, L: 2, X: [-2/3, 7/2]}
      - simulate: traps.squared_position
        note: Late survivors lie in their cells with a density in proportion to exp(-U/2D).
        with: {W: 4, t: 0.3}
        mean_of: 1 + 8*cos(2*pi*sqrt(model))
        equals: >-
          Integral((1 + 8*cos(2*pi*y))*exp(-trap_potential(y, 1, 4, 1)/2), (y, 0, 1/2))
          / Integral(exp(-trap_potential(y, 1, 4, 1)/2), (y, 0, 1/2))
        resolution: 4%
      - sample: trap_survivor
        with: {n: 1000, t_f: 0.4}
        drift: -diff(trap_potential(X, D, beta, L), X)
        at: {D: 3, beta: 15, L: 2}
        resolution: 6%
        effort: standard
      - sample: trap_survivor
        with: {n: 4, t_f: 0.4}
        at: {D: 3, beta: 5, L: 2}
        resolution: 4%

  - id: trap_lap_transform
    title: Laplace transform of the time of one lap, from an integer to the next, alive
    source: not from the thesis, which uses it in (3.73) and leaves it to the cited paper
    tags: [traps, new]
    symbols: {W: "(0, oo)", s: "(-pi**2, oo)"}
    formula: re(1/(cosh(sqrt(s)) + W*sinh(sqrt(s))/(2*sqrt(s))))
    checks:
      - at: {s: 0}
        equals: 1/(1 + W/2)
      - note: By (3.76) and (3.77), the pole at which this is 1 gives the diffusivity (3.67).
        of: -1/(2*coefficient(trap_lap_transform(W, u - trap_decay_rate(W)), u, 1))
        at: {W: [1, 10]}
        equals: trap_diffusivity(W)
      - simulate: traps.laps
        with: {power: 2}
        equals: trap_winding_norm(W, s)*s * trap_lap_transform(W, s)/(1 - trap_lap_transform(W, s))
        at: &winding_point {W: 1, s: 3}
        effort: standard
      - simulate: traps.laps
        note: By (3.77).
        with: {power: 0}
        equals: (1 - trap_lap_transform(W, s)*(1 + W*sinh(sqrt(s)/2)/sqrt(s))) / (1 - trap_lap_transform(W, s))
        at: *winding_point

  - id: trap_winding_norm
    title: Laplace transform of the survival probability, from the laps
    equations: ["3.77", "3.64"]
    tags: [traps]
    symbols: {W: "(0, oo)", s: "(0, oo)"}
    formula: (1 - trap_lap_transform(W, s)*(1 + W*sinh(sqrt(s)/2)/sqrt(s)))/s / (1 - trap_lap_transform(W, s))
    notes:
      - The first factor is the transform of the chance to be alive and still within the first lap.
    checks:
      - limit: W -> 0
        at: {s: 2}
        equals: 1/s
      - simulate: traps.laps
        with: {power: 0}
        rescaled: model/s
        at: *winding_point

  - id: trap_winding
    title: Laplace transform of the chance to be alive with k laps in all
    equations: ["3.75", "3.74", "3.76", "3.63"]
    tags: [traps]
    symbols: {W: "(0, oo)", s: "(0, oo)", k: integer}
    formula: >-
      trap_winding_norm(W, s)*(1 - trap_lap_transform(W, s)) / sqrt(1 - trap_lap_transform(W, s)**2)
      * ((1 - sqrt(1 - trap_lap_transform(W, s)**2))/trap_lap_transform(W, s))**abs(k)
    notes:
      - k is the last integer that the particle has touched. The floor in (3.65) differs from it by at most 1.
    checks:
      - note: Equation (3.77).
        sum: k
        at: *winding_point
        equals: trap_winding_norm(W, s)
      - note: Equation (3.76).
        of: k**2*trap_winding(W, s, k)
        sum: k
        at: *winding_point
        equals: trap_winding_norm(W, s) * trap_lap_transform(W, s)/(1 - trap_lap_transform(W, s))
      - note: Equation (3.74).
        at: {W: 1, s: 1, k: -2}
        equals: >-
          trap_winding_norm(W, s)*(1 - trap_lap_transform(W, s))
          * Sum(binomial(2*m + abs(k), m) * (trap_lap_transform(W, s)/2)**(2*m + abs(k)), (m, 0, oo))
      - simulate: traps.winding
        rescaled: model/s
        at: {W: 1, s: 1, k: -1}
        effort: standard
      - simulate: traps.winding
        rescaled: model/s
        at: {W: 1, s: 4, k: 0}

  - id: trap_winding_pole
    title: The value of s that governs (3.76) and (3.77) at late times
    source: text under (3.77)
    tags: [traps]
    symbols: {W: "(0, oo)"}
    formula: -trap_decay_rate(W)
    notes:
      - s is in units of D/L².
    errata:
      - where: text under (3.77)
        printed: 0
        reason: >-
          Survivors die out exponentially, so both transforms are regular at s = 0. Late times come from their
          pole at negative s, which does give (3.61).
    checks:
      - of: trap_lap_transform(W, trap_winding_pole(W))
        at: {W: [1, 10]}
        equals: 1
      - exact: traps.decay_rate
        rescaled: -model
        at: {W: 10}

  # ---- The resetting Brownian bridge, with R = r·t_f

  - id: reset_bridge_msd
    title: Mean squared position at the share a of the time, over 2D·t_f
    equations: ["4.5", "4.3", "4.4a", "4.4b", "4.6"]
    source: the thesis states (4.5) and its limits; the function itself is derived here
    tags: [resetting, samplers, new]
    symbols: {a: "[0, 1]", R: "[0, oo)"}
    formula: >-
      (a*(1 - a)*exp(-R)
      + (1 - a)*sqrt(pi*R)*(1 + 2*R*(1 - a))*(erf(sqrt(R)) - erf(sqrt(R*(1 - a))))
      + 2*R*(1 - a)*((1 - a)*exp(-R) - sqrt(1 - a)*exp(-R*(1 - a)))
      + sqrt(pi*R)*erf(sqrt(R*(1 - a)))*(1 - exp(-R*a))/R)
      / (exp(-R) + sqrt(pi*R)*erf(sqrt(R)))
    notes:
      - >-
        By renewal at the last reset, both propagators in (4.3) are a free Gaussian with the weight exp(-Rt), plus
        an integral over the age of that reset. In Q this integral does not depend on x. The last line of the
        numerator comes from it, and the denominator is the weight of all bridges.
    asymptotics:
      - within: {a: "(0, 1)"}
        as: R -> oo
        behaves: 1/R
    checks:
      - at: {R: 0}
        equals: a*(1 - a)
      - exact: reset_bridge.squared_position
        at: {a: [0.2, 0.7], R: [1/2, 6]}
      - simulate: reset_bridge.position
        with: {width: 1/n}
        mean_of: model**2
        at: {a: 0.7, R: 2}
        as: n -> oo
        sizes: &windows [3, 6, 16]
        corrections: [1/n]
        resolution: 6%
      - sample: resetting_bridge
        with: {n: 4, t_f: 2, r: 1}
        resolution: 3%

  - id: reset_bridge_hit
    title: Chance to reach the level m·√(2D·t_f)
    equations: ["4.9", "4.7", "4.8"]
    source: the thesis states (4.9) and its limit; the function itself is derived here
    tags: [resetting, new]
    symbols: {R: "[0, oo)", m: "(0, oo)"}
    formula: >-
      sqrt(2/pi)/(exp(-R) + sqrt(pi*R)*erf(sqrt(R))) * Integral(re(
      exp((sqrt(2*R + 2) + m + I*y)**2/2 - R - m*(sqrt(2*R + 2) + m + I*y)) * (sqrt(2*R + 2) + m + I*y)**2
      * (exp(-m*(sqrt(2*R + 2) + m + I*y)) + 2*R/((sqrt(2*R + 2) + m + I*y)**2 - 2*R))
      / ((sqrt(2*R + 2) + m + I*y)**2 - 2*R + 2*R*exp(-m*(sqrt(2*R + 2) + m + I*y)))), (y, 0, oo))
    notes:
      - >-
        With k = √(2(s + R)), renewal gives the transforms (s + R)exp(-mk)/(s + R·exp(-mk)) of the first passage
        and (exp(-mk) + R/s)/k of the way back. Their product is inverted along a vertical line in k, to the right
        of every pole.
    checks:
      - at: {R: 0, m: [1/2, 3]}
        equals: exp(-2*m**2)
      - exact: reset_bridge.hit
        at: [{R: 1/2, m: 1}, {R: 6, m: 0.3}]
      - simulate: reset_bridge.maximum
        with: {width: 1/n}
        mean_of: Heaviside(model - m)
        at: {R: 2, m: 1}
        as: n -> oo
        sizes: *windows
        corrections: [1/n]
        resolution: 6%

  - id: reset_bridge_maximum
    title: Mean maximum, over √(πD·t_f)
    source: the caption under (4.9) names it q(R); the function itself is derived here
    tags: [resetting, new]
    symbols: {R: "[0, oo)"}
    formula: >-
      Piecewise((1/2, Eq(R, 0)),
      (Integral(re(exp((sqrt(2*R + 2) + I*y)**2/2 - R) * (sqrt(2*R + 2) + I*y)
      * (1 + (2*R/((sqrt(2*R + 2) + I*y)**2 - 2*R) - ((sqrt(2*R + 2) + I*y)**2 - 2*R)/(2*R))
      * log(1 + 2*R/((sqrt(2*R + 2) + I*y)**2 - 2*R)))), (y, 0, oo))
      / (pi*R*(exp(-R) + sqrt(pi*R)*erf(sqrt(R)))), True))
    notes:
      - This is √(2/π) times the integral of reset_bridge_hit over m, which can be done before the inversion.
    checks:
      - limit: R -> 0
        equals: reset_bridge_maximum(0)
        effort: deep
      - exact: reset_bridge.maximum
        rescaled: model*sqrt(2/pi)
        at: {R: [0, 1/2, 6]}
      - simulate: reset_bridge.maximum
        with: {width: 1/n}
        rescaled: model*sqrt(2/pi)
        at: {R: 2}
        as: n -> oo
        sizes: *windows
        corrections: [1/n]
        resolution: 4%

  - id: reset_bridge_widest_rate
    title: The R at which the peak of the mean squared position is highest, to three decimals
    source: text under (4.6)
    tags: [resetting]
    formula: 0.895
    checks:
      - symbols: {R: "(0, oo)", a: "(0, 1)", b: "(0, 1)"}
        at:
          R: [reset_bridge_widest_rate - 0.001, reset_bridge_widest_rate + 0.001]
          a: "implicit_root(diff(reset_bridge_msd(c, R), c), (c, 0.3, 0.95))"
          b: "implicit_root(diff(reset_bridge_msd(c, reset_bridge_widest_rate), c), (c, 0.3, 0.95))"
        holds: reset_bridge_msd(a, R) < reset_bridge_msd(b, reset_bridge_widest_rate)
      - exact: reset_bridge.widest_rate
        last_place: 0.001

  - id: reset_bridge_surest_rate
    title: The R at which the chance to reach m = 1 is highest, to three decimals
    source: caption under (4.9)
    tags: [resetting]
    formula: 1.514
    errata:
      - where: caption under (4.9)
        printed: 1.671
        reason: >-
          The maximum of h(R, 1) lies at R = 1.514. It is very flat: at the printed R the chance is only 0.13%
          lower. The two other quoted optima are right.
    checks:
      - symbols: {R: "(0, oo)"}
        at: {R: [reset_bridge_surest_rate - 0.001, reset_bridge_surest_rate + 0.001]}
        holds: reset_bridge_hit(R, 1) < reset_bridge_hit(reset_bridge_surest_rate, 1)
      - exact: reset_bridge.surest_rate
        with: {m: 1}
        last_place: 0.001

  - id: reset_bridge_highest_rate
    title: The R at which the mean maximum is highest, to three decimals
    source: caption under (4.9)
    tags: [resetting]
    formula: 2.153
    checks:
      - symbols: {R: "(0, oo)"}
        at: {R: [reset_bridge_highest_rate - 0.001, reset_bridge_highest_rate + 0.001]}
        holds: reset_bridge_maximum(R) < reset_bridge_maximum(reset_bridge_highest_rate)
        effort: standard
      - exact: reset_bridge.highest_rate
        last_place: 0.001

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

  - id: steering_force
    title: Best force at x, a time tau before the penalty alpha·(x - x_f)²/2
    equations: ["4.11", "4.10"]
    source: text under (4.11)
    tags: [resetting]
    symbols: {x: real, tau: "[0, oo)", alpha: "(0, oo)", x_f: real}
    formula: -alpha*(x - x_f)/(1 + alpha*tau)
    checks:
      - note: An endless penalty makes a bridge.
        limit: alpha -> oo
        at: {tau: 2, x_f: 0}
        equals: -diff(bridge_potential(x, 2, 0), x)
      - exact: control.steering
        at: {x: [-1, 3], tau: [0, 2], alpha: 5, x_f: 1}

  - id: reset_edge_slope
    title: Slope of the payoff at the boundary of the domain, if the cost of a reset has the slope kappa there
    equations: ["4.16", "4.15", "4.14"]
    source: text under (4.16)
    tags: [resetting]
    symbols: {kappa: "[0, oo)"}
    formula: -kappa
    notes:
      - The inequality in (4.15) is to be read as strict, as in (4.19), since equality holds all through the reset region.
    errata:
      - where: text under (4.16)
        printed: 0
        reason: >-
          The Neumann condition holds only if the cost does not depend on the position, as in the thesis's
          examples. In general J + c has no normal slope at the boundary.
    checks:
      - note: >-
          For the reward -x² and the cost 1 + kappa·|x|, a threshold u earns -2 - x² + A(u)·cosh(x). The best
          threshold makes A largest.
        symbols: {u: "(0, oo)"}
        at: {kappa: [0, 1/2], u: "implicit_root(diff((w**2 - 1 - kappa*w)/(cosh(w) - 1), w), (w, 1, 10))"}
        equals: -2*u + (u**2 - 1 - kappa*u)*sinh(u)/(cosh(u) - 1)
      - exact: control.edge_slope
        with: {v: 1, slope: kappa}
        at: {kappa: [1/2, 2]}

  - id: critical_prize
    title: The least prize at x_f for which a reset of cost c ever pays
    source: text under (4.19)
    tags: [resetting]
    symbols: {x_f: "(0, oo)", c: "(0, oo)"}
    formula: x_f*c*sqrt(2*pi*E)
    notes:
      - This needs a horizon of at least x_f²/(2D), which the thesis leaves unsaid. A shorter one needs a larger prize.
    checks:
      - at: {x_f: 1, c: 1}
        about: 4.13273
      - exact: control.critical_prize
        with: {D: 2}
        at: {x_f: 3, c: 1/2}
        resolution: 1%

  - id: first_reset_time
    title: For a larger prize alpha, the least time before the end at which one pays
    source: text under (4.19)
    tags: [resetting]
    symbols: {x_f: "(0, oo)", c: "(0, oo)", D: "(0, oo)", alpha: "(critical_prize(x_f, c), oo)"}
    formula: implicit_root(alpha*exp(-x_f**2/(4*D*tau)) - c*sqrt(4*pi*D*tau), (tau, 0, x_f**2/(2*D)))
    checks:
      - exact: control.first_reset
        at: [{x_f: 1, c: 1, D: 1, alpha: 10}, {x_f: 3, c: 1/2, D: 2, alpha: 7}]
        resolution: 1%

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
    equations: ["4.18", "4.17"]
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
