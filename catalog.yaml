# Results of B. De Bruyne, "Extreme value statistics and optimization problems in stochastic processes",
# PhD thesis, Université Paris-Saclay, 2023 (NNT 2023UPASP127). `equations` are its equation numbers.
# The eight headline families stand here, and all other results in the included files.
# docs/claim-files.md describes the format.
format: 1
include:
  - catalog/iid.yaml
  - catalog/propagators.yaml
  - catalog/survival.yaml
  - catalog/half_space.yaml
  - catalog/occupation.yaml
  - catalog/maxima.yaml
  - catalog/bridges.yaml
  - catalog/gaps.yaml
  - catalog/visits.yaml
  - catalog/brownian.yaml
  - catalog/ball.yaml
  - catalog/constrained_brownian.yaml
  - catalog/constrained_walks.yaml
  - catalog/tumbling.yaml
  - catalog/traps.yaml
  - catalog/reset_bridge.yaml
  - catalog/resetting.yaml
results:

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
        jumps: &close {decades: 1}
        at: {mu: law.mu}
        as: n -> oo
        sizes:
          from: ceiling(1e5**(law.mu/(law.nu - law.mu)))
          times: ceiling(10**(law.mu/(law.nu - law.mu)))
          count: 6
        corrections: [n**(1 - law.nu/law.mu), n**(-1/law.mu)]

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
        corrections: [n**((mu - nu)/mu), log(n)*n**((mu - nu)/mu)]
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
        sizes:
          from: ceiling(250**(mu/(nu - mu)))
          times: ceiling(6**(mu/(nu - mu)))
          count: 11
        corrections: *powers
        resolution: 1%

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
        sizes: {from: 1e20, times: 1e8, count: 6}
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
        jumps: {mu: "(1, 2]", smooth: true, decades: 1}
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
