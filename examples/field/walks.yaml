# Walks, urns and branching: models in discrete time.
# docs/declared-models.md describes the language.
models:
  - id: gambler
    start: {x: k}
    step: {x: x + 2*draw(bernoulli(p)) - 1}
  - id: walk_records
    start: {x: 0, top: 0, count: 1}
    step:
      x: x + draw(law)
      count: count + (x > top)
      top: Max(top, x)
  - id: independent_records
    start: {top: 0, count: 0}
    step:
      y: draw(exponential(1))
      count: count + (y > top)
      top: Max(top, y)
  - id: flight
    start: {x: x0}
    step: {x: x + draw(laplace)}
  - id: urn
    start: {red: 1, blue: 1}
    step:
      drawn: draw(bernoulli(red/(red + blue)))
      red: red + drawn
      blue: blue + 1 - drawn
  - id: family
    start: {z: 1}
    step: {z: draw(poisson(m*z))}
  - id: elephant
    start: {x: 0}
    step:
      x: x + 2*draw(bernoulli((1 + a*x/Max(time, 1))/2)) - 1
  - id: lindley
    start: {w: 0}
    step:
      w: Max(0, w + draw(exponential(mu)) - draw(exponential(lam)))
  - id: fleas
    start: {x: 0}
    step: {x: x + 1 - 2*draw(bernoulli(x/N))}

results:
  - id: ruin_win
    symbols: {N: "integer [2, oo)", k: "integer [1, N - 1]", p: "(0, 1)"}
    formula: (1 - ((1 - p)/p)**k)/(1 - ((1 - p)/p)**N)
    checks:
      - {model: gambler, until: x <= 0 or x >= N, value: x >= N, at: {N: 10, k: [2, 5], p: [9/20, 3/5]}}
  - id: ruin_duration
    symbols: {N: "integer [2, oo)", k: "integer [1, N - 1]"}
    formula: k*(N - k)
    checks:
      - {model: gambler, with: {p: 1/2}, until: x <= 0 or x >= N, value: time, at: {N: [6, 20], k: [1, 4]}}
  - id: walk_record_count
    symbols: {n: "integer [0, oo)"}
    formula: (2*n + 1)*binomial(2*n, n)/4**n
    checks:
      - {model: walk_records, jumps: [gaussian, cauchy], horizon: n, value: count, at: {n: [5, 100]}}
  - id: independent_record_count
    symbols: {n: "integer [1, oo)"}
    formula: harmonic(n)
    checks:
      - {model: independent_records, horizon: n, value: count, at: {n: [3, 50]}}
  - id: flight_exit
    symbols: {L: "(0, oo)", x0: "[0, L]"}
    formula: 1 + L/2 + x0*(L - x0)/2
    checks:
      - {model: flight, until: x < 0 or x > L, value: time, at: {L: [2, 5], x0: [0, 3/2]}}
  - id: urn_is_flat
    symbols: {n: "integer [1, oo)", j: "integer [0, n]"}
    formula: 1/(n + 1)
    checks:
      - {model: urn, horizon: n, value: red - 1, pmf: j, at: {n: [4, 12]}}
  - id: progeny
    symbols: {m: "(0, 1)"}
    formula: 1/(1 - m)
    checks:
      - {model: family, until: z == 0, value: 1 + total(z), at: {m: [1/4, 2/3]}}
  - id: elephant_spread
    symbols: {a: "(0, 1)", n: "integer [1, oo)"}
    formula: n/(2*a - 1)*(gamma(n + 2*a)/(gamma(n + 1)*gamma(2*a)) - 1)
    checks:
      - {model: elephant, horizon: n, value: x**2, at: {a: [1/4, 4/5], n: [10, 200]}}
  - id: waiting_time
    symbols: {mu: "(0, oo)", lam: "(0, mu)"}
    formula: lam/(mu*(mu - lam))
    checks:
      - {model: lindley, horizon: oo, value: w, at: {mu: [2, 3], lam: [1/2, 1]}}
  - id: recurrence_time
    symbols: {N: "integer [1, oo)"}
    formula: 2**N
    checks:
      - {model: fleas, until: x == 0 and time > 0, value: time, at: {N: [3, 6]}}
