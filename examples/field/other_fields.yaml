# Exact results from twelve fields, each held to a model that this file declares.
models:
  # Epidemics: one case and two susceptible people share a household.
  - id: household
    start: {S: 2, I: 1, R: 0}
    events:
      - {rate: beta*S*I, do: {S: S - 1, I: I + 1}}
      - {rate: gamma*I, do: {I: I - 1, R: R + 1}}

  # Chemical kinetics: a gene makes messengers m, which make proteins p of mean lifetime 1.
  - id: gene
    start: {m: 0, p: 0}
    events:
      - {rate: a, do: {m: m + 1}}
      - {rate: g*m, do: {m: m - 1}}
      - {rate: b*m, do: {p: p + 1}}
      - {rate: p, do: {p: p - 1}}

  # Population genetics: n of N individuals carry a mutation of relative fitness r.
  - id: moran
    start: {n: 1}
    events:
      - {rate: r*n*(N - n)/N, do: {n: n + 1}}
      - {rate: n*(N - n)/N, do: {n: n - 1}}

  # Finance: a share price with no drift and volatility s.
  - id: share
    start: {S: 1}
    flow: {dS: s*S*dW}

  # Insurance: a reserve earns premiums at rate c, and pays exponential claims.
  - id: insurer
    start: {x: u}
    flow: {dx: c*dt}
    events:
      - {rate: lam, do: {x: x - draw(exponential(mu))}}

  # Neuroscience: a leaky membrane fires at the voltage 1, and starts again from 0.
  - id: neuron
    start: {v: 0, spikes: 0}
    flow: {dv: (mu - v)*dt + s*dW}
    events:
      - {when: v >= 1, do: {v: 0, spikes: spikes + 1}}

  # Magnetism: N spins on a ring flip at Glauber's rates, with coupling K.
  - id: ising_ring
    copies: N
    start: {s: 1}
    events:
      - rate: (1 - tanh(2*K)*s*(copy(s, index - 1) + copy(s, index + 1))/2)/2
        do: {s: -s}

  # Networks: a congestion window grows steadily, and each lost packet halves it.
  - id: tcp
    start: {w: 1}
    flow: {dw: dt}
    events:
      - {rate: p*w, do: {w: w/2}}

  # Thermodynamics: a harmonic trap drags a bead at speed v, from equilibrium at kT = 1.
  - id: dragged_bead
    start: {x: "draw(normal(0, 1))", work: 0}
    flow:
      dx: (v*time - x)*dt + sqrt(2)*dW
      dwork: v*(v*time - x)*dt

  # Surface chemistry: a molecule diffuses beside a wall, whose contact time sets its chance to react.
  - id: near_wall
    start: {x: 0}
    flow: {dx: sqrt(2*D)*dW}
    reflect: x >= 0

  # Random recursions: each round adds 1 to a stock, and keeps a uniform share of it.
  - id: perpetuity
    start: {x: 0}
    step: {x: "draw(uniform(0, 1))*(x + 1)"}

  # Seismology: each shock raises the rate of further shocks by a, and the excess fades at rate b.
  - id: aftershocks
    start: {lam: mu, n: 0}
    flow: {dlam: -b*(lam - mu)*dt}
    events:
      - {rate: lam, do: {lam: lam + a, n: n + 1}}

results:
  - id: outbreak_size
    title: The chance that k people fall ill in all
    symbols: {k: "integer [1, 3]", beta: "(0, oo)", gamma: "(0, oo)"}
    formula: >-
      Piecewise((gamma/(gamma + 2*beta), k == 1),
      (2*beta/(gamma + 2*beta)*(gamma/(gamma + beta))**2, k == 2),
      (2*beta/(gamma + 2*beta)*(1 - (gamma/(gamma + beta))**2), True))
    checks:
      - {model: household, until: I == 0, value: R, pmf: k, at: {beta: 1, gamma: 3/2}}

  - id: protein_variance
    title: The stationary variance of the number of proteins
    symbols: {a: "(0, oo)", b: "(0, oo)", g: "(0, oo)"}
    formula: a*b/g*(1 + b/(g + 1))
    checks:
      - {model: gene, horizon: oo, value: (p - a*b/g)**2, at: {a: 2, b: 6, g: 3}}

  - id: fixation
    title: The chance that one mutant takes over
    symbols: {r: "(1, oo)", N: "integer [2, oo)"}
    formula: (1 - 1/r)/(1 - r**-N)
    checks:
      - {model: moran, until: n == 0 or n == N, value: n == N, at: {r: 1.1, N: 20}}

  - id: lookback_put
    title: The price of the right to sell at the highest price up to T, at zero interest
    symbols: {s: "(0, oo)", T: "(0, oo)"}
    formula: (1 + s**2*T/4)*(1 + erf(s*sqrt(T/8))) + s*sqrt(T/(2*pi))*exp(-s**2*T/8) - 1
    checks:
      - {model: share, horizon: T, value: maximum(S) - S, at: {s: 0.3, T: 1}}

  - id: ruin_chance
    title: The chance that the reserve ever falls below 0
    symbols: {u: "[0, oo)", lam: "(0, oo)", mu: "(0, oo)", c: "(lam/mu, oo)"}
    formula: lam/(c*mu)*exp(-(mu - lam/c)*u)
    checks:
      - {model: insurer, until: x < 0, horizon: oo, value: stopped, at: {u: [0, 3], lam: 1, mu: 1, c: 1.25}}

  - id: spike_interval
    title: The mean time between spikes
    symbols: {mu: real, s: "(0, oo)"}
    formula: sqrt(pi)*Integral(exp(z**2)*(1 + erf(z)), (z, -mu/s, (1 - mu)/s))
    checks:
      - {model: neuron, until: spikes == 1, value: time, at: {mu: 0.8, s: 0.5}}

  - id: neighbour_correlation
    title: The correlation of neighbouring spins in equilibrium
    symbols: {K: "(0, oo)", N: "integer [3, oo)"}
    formula: (tanh(K) + tanh(K)**(N - 1))/(1 + tanh(K)**N)
    checks:
      - {model: ising_ring, horizon: oo, value: "mean(s*copy(s, index + 1))", at: {K: 0.7, N: 6}}

  - id: window_square
    title: The stationary mean square of the window
    symbols: {p: "(0, oo)"}
    formula: 2/p
    checks:
      - {model: tcp, horizon: oo, value: w**2, at: {p: 0.01}}

  - id: protocol_work
    title: The mean work up to T
    symbols: {v: real, T: "(0, oo)"}
    formula: v**2*(T - 1 + exp(-T))
    checks:
      - {model: dragged_bead, horizon: T, value: work, at: {v: 2, T: 2}}

  - id: jarzynski
    title: The mean of exp(-work), when the free energy does not change
    formula: 1
    checks:
      - {model: dragged_bead, with: {v: 1/2}, horizon: 2, value: exp(-work)}

  - id: unreacted
    title: The chance that a wall of reactivity k has not taken the molecule by time t
    symbols: {k: "(0, oo)", D: "(0, oo)", t: "(0, oo)"}
    formula: exp(k**2*t/D)*erfc(k*sqrt(t/D))
    checks:
      - {model: near_wall, horizon: t, value: "exp(-k*local_time(x, 0))", at: {k: 1, D: 2, t: 1}}

  - id: dickman_transform
    title: The Laplace transform of the stationary stock, which has Dickman's law
    symbols: {s: "(0, oo)"}
    formula: exp(-EulerGamma - expint(1, s))/s
    checks:
      - {model: perpetuity, horizon: oo, value: exp(-s*x), at: {s: [1, 3]}}

  - id: shock_count
    title: The mean number of shocks up to time t
    symbols: {mu: "(0, oo)", b: "(0, oo)", a: "(0, b)", t: "(0, oo)"}
    formula: mu*b*t/(b - a) - mu*a*(1 - exp(-(b - a)*t))/(b - a)**2
    checks:
      - {model: aftershocks, horizon: t, value: n, at: {mu: 1, b: 2, a: 1, t: 5}}
