# True claims, one for each kind of statistical test. `sparre audit` runs each on many seeds.
format: 1
results:
  - id: frequency
    formula: sparre_andersen(5)
    checks: [{simulate: walk.survival, with: {n: 5}, jumps: [cauchy]}]
  - id: rare_frequency
    title: A few dozen hits in a sample
    formula: 2**-14
    checks: [{simulate: walk.misses, with: {n: 1, width: 2/tan(pi/2**15)}, jumps: [cauchy]}]
  - id: mean
    formula: Sum(1/sqrt(pi*m), (m, 1, 5))
    checks: [{simulate: walk.maximum, with: {n: 5}, jumps: [gaussian]}]
  - id: skewed_mean
    title: A finite variance, but no third moment
    formula: Integral(x*law.pdf(x), (x, 0, oo))
    checks: [{simulate: walk.maximum, with: {n: 1}, jumps: [student(2.5)]}]
  - id: rare_mean
    title: A mean that a few hundred paths carry
    formula: (1 + 7)*exp(-7)/2
    checks: [{simulate: walk.position, with: {n: 1}, mean_of: model*Heaviside(model - 7), jumps: [laplace]}]
  - id: infinite_variance
    formula: Sum(mean_gap_stable(1.2, k), (k, 1, 5))
    checks: [{simulate: walk.maximum, with: {n: 5}, jumps: [stable(1.2)]}]
  - id: weighted_mean
    title: A ratio of weighted sums, for jumps with no mean
    formula: 1/pi
    checks: [{simulate: bridge.maximum, with: {n: 2}, jumps: [cauchy]}]
  - id: mass_function
    symbols: {m: "integer [0, 8]"}
    formula: arcsine(8, m)
    checks: [{simulate: walk.occupation_time, with: {n: 8}, pmf: m, jumps: [stable(0.7)]}]
  - id: distribution
    symbols: {x: real}
    formula: 1/2 + atan(x/3)/pi
    checks: [{simulate: walk.position, with: {n: 3}, cdf: x, jumps: [cauchy]}]
  - id: correlated_values
    title: Both ends of a walk of two steps have the same gap
    symbols: {x: "[0, oo)"}
    formula: 1 - exp(-x)
    checks: [{simulate: walk.gaps, with: {n: 2, k: 1}, cdf: x, jumps: [laplace]}]
  - id: limit_of_a_mean
    formula: 2/sqrt(pi)
    checks:
      - simulate: walk.maximum
        rescaled: model/sqrt(n)
        jumps: [gaussian]
        as: n -> oo
        sizes: [4, 16, 64]
        corrections: [1/sqrt(n)]
        resolution: 10%
  - id: limit_of_a_distribution
    symbols: {z: real}
    formula: gumbel(z)
    checks:
      - simulate: iid.maximum
        rescaled: model - log(n/2)
        cdf: z
        jumps: [laplace]
        as: n -> oo
        sizes: [12, 30, 90]
        corrections: [1/n]
        resolution: 10%
  - id: sampler
    symbols: {X: real, t: "[0, 1)"}
    formula: -X/(1 - t)
    checks:
      - {sample: brownian_bridge, with: {n: 4}, resolution: 4%}
      - {sample: brownian_bridge, with: {n: 40}, drift: "sampler(X, t)", resolution: 4%}
  - id: generated_laws
    formula: sparre_andersen(5)
    checks: [{simulate: walk.survival, with: {n: 5}, jumps: any}]
