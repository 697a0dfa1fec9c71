# Jump processes and piecewise deterministic motion: all chance lies in the events.
# docs/declared-models.md describes the language.
models:
  - id: tumbler
    start: {x: 0, s: 1}
    flow: {dx: v*s*dt}
    events:
      - {rate: g, do: {s: -s}}
  - id: population
    start: {n: 1}
    events:
      - {rate: lam*n, do: {n: n + 1}}
      - {rate: mu*n, do: {n: n - 1}}
  - id: queue
    start: {n: 1}
    events:
      - {rate: lam, do: {n: n + 1}}
      - {rate: mu*(n > 0), do: {n: n - 1}}
  - id: gene
    start: {active: 0, m: 0}
    events:
      - {rate: a*(1 - active), do: {active: 1}}
      - {rate: b*active, do: {active: 0}}
      - {rate: k*active, do: {m: m + 1}}
      - {rate: m, do: {m: m - 1}}
  - id: hawkes
    start: {y: 0, count: 0}
    flow: {dy: -b*y*dt}
    events:
      - {rate: mu + y, do: {y: y + a, count: count + 1}}
  - id: shots
    start: {x: 0}
    flow: {dx: -x*dt}
    events:
      - {rate: k, do: {x: x + draw(exponential(1))}}
  - id: renewal
    start: {clock: draw(gamma(2)), count: 0}
    flow: {dclock: -dt}
    events:
      - {when: clock <= 0, do: {clock: draw(gamma(2)), count: count + 1}}

results:
  - id: tumbler_spread
    symbols: {v: "(0, oo)", g: "(0, oo)", t: "(0, oo)"}
    formula: v**2*(2*g*t - 1 + exp(-2*g*t))/(2*g**2)
    checks:
      - {model: tumbler, horizon: t, value: x**2, at: [{v: 1, g: 1, t: 3}, {v: 2, g: 3, t: 1}]}
  - id: tumbler_survival
    symbols: {g: "(0, oo)", t: "(0, oo)"}
    formula: exp(-g*t)*(besseli(0, g*t) + besseli(1, g*t))
    checks:
      - {model: tumbler, with: {v: 1}, until: x < 0, horizon: t, value: 1 - stopped, at: [{g: 1, t: 3}, {g: 2, t: 1/2}]}
  - id: yule
    symbols: {lam: "(0, oo)", t: "(0, oo)", j: "integer [1, oo)"}
    formula: exp(-lam*t)*(1 - exp(-lam*t))**(j - 1)
    checks:
      - {model: population, with: {mu: 0}, horizon: t, value: n, pmf: j, at: [{lam: 1, t: 1}, {lam: 3, t: 1/2}]}
  - id: extinction
    symbols: {lam: "(0, oo)", mu: "(0, oo)", t: "(0, oo)"}
    formula: mu*(exp((lam - mu)*t) - 1)/(lam*exp((lam - mu)*t) - mu)
    checks:
      - {model: population, until: n == 0, horizon: t, value: stopped, at: [{lam: 2, mu: 1, t: 1}, {lam: 1, mu: 3/2, t: 2}]}
  - id: busy_period
    symbols: {mu: "(0, oo)", lam: "(0, mu)"}
    formula: 1/(mu - lam)
    checks:
      - {model: queue, until: n == 0, value: time, at: [{mu: 2, lam: 1}, {mu: 3, lam: 1/2}]}
  - id: transcript_pairs
    symbols: {a: "(0, oo)", b: "(0, oo)", k: "(0, oo)"}
    formula: k**2*a*(a + 1)/((a + b)*(a + b + 1))
    checks:
      - {model: gene, horizon: oo, value: m*(m - 1), at: [{a: 1, b: 2, k: 10}, {a: 1/2, b: 1/2, k: 4}]}
  - id: hawkes_count
    symbols: {mu: "(0, oo)", b: "(0, oo)", a: "(0, b)", t: "(0, oo)"}
    formula: mu*b*t/(b - a) - mu*a*(1 - exp(-(b - a)*t))/(b - a)**2
    checks:
      - {model: hawkes, horizon: t, value: count, at: [{mu: 1, b: 2, a: 1, t: 3}, {mu: 2, b: 3, a: 5/2, t: 1}]}
  - id: shot_density
    symbols: {k: "(0, oo)", y: "(0, oo)"}
    formula: y**(k - 1)*exp(-y)/gamma(k)
    checks:
      - {model: shots, horizon: oo, value: x, pdf: y, at: {k: [3/2, 3]}}
  - id: renewal_count
    symbols: {t: "(0, oo)"}
    formula: t/2 - 1/4 + exp(-2*t)/4
    checks:
      - {model: renewal, horizon: t, value: count, at: {t: [1, 4]}}
