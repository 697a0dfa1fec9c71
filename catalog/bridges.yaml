# The maximum of a bridge. catalog.yaml includes this file, and names the source.
format: 1
results:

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
        rescaled: &second_term (model/law.scale - bridge_h1(mu)*n**(1/mu)) / (law.b * n**((1 + mu - nu)/mu))
        jumps: ["mix(cauchy, stable(1.5))"]
        at: {mu: 1, nu: law.nu}
        as: n -> oo
        sizes: &decades {from: 1e5, times: 10, count: 12}
        corrections: [n**((mu - nu)/mu), log(n)*n**((mu - nu)/mu)]
      - exact: bridge.maximum
        symbols: {mu: "(0, 2]"}
        rescaled: *second_term
        jumps: &close {decades: 1}
        at: {mu: 1, nu: law.nu}
        as: n -> oo
        sizes: &second_sizes
          from: ceiling(250**(mu/(nu - mu)))
          times: ceiling(6**(mu/(nu - mu)))
          count: 11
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
        corrections: &powers [n**((mu - nu)/mu), n**((nu - mu - 1)/mu), 1/n]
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
        sizes: {from: ceiling(400**mu), times: ceiling(3**mu), count: 17}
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
