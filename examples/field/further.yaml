# Copies, pinned ends, hulls, visited sites, Gaussian processes and ranks.
# docs/declared-models.md describes the language.
models:
  - id: crowd
    title: N independent Brownian motions
    copies: N
    start: {x: 0}
    flow: {dx: dW}
  - id: dyson
    title: Dyson's Brownian motion, from the points 1 ... N
    copies: N
    start: {x: index}
    flow: {dx: dW + beta/2*others(1/(x - other(x)))*dt}
  - id: motion
    start: {x: 0}
    flow: {dx: dW}
  - id: planar_motion
    start: {x: 0, y: 0}
    flow: {dx: dW1, dy: dW2}
  - id: spatial_motion
    start: {x: 0, y: 0, z: 0}
    flow: {dx: dW1, dy: dW2, dz: dW3}
  - id: ring_walk
    start: {x: 0}
    step: {x: "Mod(x + 2*draw(bernoulli(1/2)) - 1, N)"}
  - id: cubic_walk
    start: {x: 0, y: 0, z: 0}
    step:
      axis: draw(integer(1, 3))
      move: 2*draw(bernoulli(1/2)) - 1
      x: x + move*(axis == 1)
      y: y + move*(axis == 2)
      z: z + move*(axis == 3)
  - id: fractional
    title: Fractional Brownian motion with Hurst exponent H
    gaussian: {x: (s**(2*H) + t**(2*H) - Abs(t - s)**(2*H))/2}
  - id: jumper
    start: {x: 0}
    step: {x: x + draw(law)}

results:
  - id: highest_of_three
    symbols: {t: "(0, oo)"}
    formula: 3*sqrt(t)/(2*sqrt(pi))
    checks:
      - {model: crowd, with: {N: 3}, horizon: t, value: highest(x), at: {t: [1, 4]}}
  - id: dyson_spread
    title: Growth of the mean sum of squares
    symbols: {N: "integer [1, oo)", beta: "[1, oo)", t: "(0, oo)"}
    formula: N*t*(1 + beta*(N - 1)/2)
    checks:
      - {model: dyson, horizon: t, value: sum(x**2 - index**2), at: [{N: 3, beta: 2, t: 1}, {N: 4, beta: 4, t: 1/2}]}
  - id: bridge_range
    symbols: {t: "(0, oo)"}
    formula: sqrt(pi*t/2)
    checks:
      - {model: motion, horizon: t, pin: {x: 0}, value: maximum(x) - minimum(x), at: {t: [1, 3]}}
  - id: excursion_area
    symbols: {t: "(0, oo)"}
    formula: sqrt(pi/8)*t**(3/2)
    checks:
      - note: An excursion is the distance from the origin of a bridge in three dimensions.
        model: spatial_motion
        horizon: t
        pin: {x: 0, y: 0, z: 0}
        value: total(sqrt(x**2 + y**2 + z**2))
        at: {t: [1, 2]}
  - id: planar_hull_perimeter
    symbols: {t: "(0, oo)"}
    formula: sqrt(8*pi*t)
    checks:
      - {model: planar_motion, horizon: t, value: "hull_perimeter(x, y)", at: {t: [1, 2]}}
  - id: planar_hull_area
    symbols: {t: "(0, oo)"}
    formula: pi*t/2
    checks:
      - {model: planar_motion, horizon: t, value: "hull_area(x, y)", at: {t: [1, 2]}}
  - id: cover_time
    symbols: {N: "integer [2, oo)"}
    formula: N*(N - 1)/2
    checks:
      - {model: ring_walk, until: visited(x) == N, value: time, at: {N: [5, 12]}}
  - id: escape_chance
    title: Chance that a walk on the cubic lattice never returns, 0.659463
    formula: 32*pi**3/(sqrt(6)*gamma(1/24)*gamma(5/24)*gamma(7/24)*gamma(11/24))
    checks:
      - about: 0.659463
      - {model: cubic_walk, until: x == 0 and y == 0 and z == 0 and time > 0, horizon: oo, value: 1 - stopped}
  - id: fractional_integral_variance
    symbols: {H: "(0, 1)", t: "(0, oo)"}
    formula: t**(2*H + 2)/(2*H + 2)
    checks:
      - {model: fractional, horizon: t, value: total(x)**2, at: [{H: 1/4, t: 1}, {H: 3/4, t: 2}]}
  - id: ranked_maximum
    title: Mean of the k-th highest of the n + 1 positions of a walk
    symbols: {n: "integer [1, oo)", k: "integer [1, n + 1]"}
    formula: free_mean_maximum(n + 1 - k) - free_mean_maximum(k - 1)
    checks:
      - {model: jumper, jumps: [gaussian, laplace], horizon: n, value: "kth_maximum(x, k)", at: {n: 20, k: [2, 4]}}
  - id: ranked_gap
    title: Mean gap between the k-th highest position and the next, for Laplace jumps
    symbols: {n: "integer [1, oo)", k: "integer [1, n]"}
    formula: mean_gap_laplace(k) + mean_gap_laplace(n + 1 - k)
    checks:
      - model: jumper
        jumps: [laplace]
        horizon: n
        value: kth_maximum(x, k) - kth_maximum(x, k + 1)
        at: {n: 20, k: [1, 3]}
