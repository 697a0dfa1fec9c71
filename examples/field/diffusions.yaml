# Diffusions: models whose flow has noise.
# docs/declared-models.md describes the language.
models:
  - id: free
    start: {x: x0}
    flow: {dx: v*dt + sqrt(2*D)*dW}
  - id: standard
    start: {x: 0}
    flow: {dx: dW}
  - id: reflected
    start: {x: 0}
    flow: {dx: sqrt(2*D)*dW}
    reflect: x >= 0
  - id: searcher
    start: {x: 0}
    flow: {dx: sqrt(2*D)*dW}
    events:
      - {rate: r, do: {x: 0}}
  - id: returned
    start: {x: 0}
    flow: {dx: dW}
    events:
      - {when: Abs(x) >= L, do: {x: 0}}
  - id: spring
    start: {x: x0}
    flow: {dx: -k*x*dt + sqrt(2*D)*dW}
  - id: double_well
    start: {x: -1}
    flow: {dx: (x - x**3)*dt + sqrt(2*D)*dW}
  - id: dragged
    start: {x: "draw(normal(0, 1/sqrt(k)))", work: 0}
    flow:
      dx: -k*(x - v*time)*dt + sqrt(2)*dW
      dwork: -k*(x - v*time)*v*dt
  - id: plane
    start: {x: r0, y: 0}
    flow: {dx: dW1, dy: dW2}
  - id: space
    start: {x: r0, y: 0, z: 0}
    flow: {dx: sqrt(2*D)*dW1, dy: sqrt(2*D)*dW2, dz: sqrt(2*D)*dW3}
  - id: swimmer
    start: {x: 0, y: 0, phi: 0}
    flow: {dx: v*cos(phi)*dt, dy: v*sin(phi)*dt, dphi: sqrt(2*Dr)*dW}
  - id: share
    start: {x: 1}
    flow: {dx: r*x*dt + sigma*x*dW}

results:
  - id: search_time
    symbols: {L: "(0, oo)", r: "(0, oo)", D: "(0, oo)"}
    formula: (exp(L*sqrt(r/D)) - 1)/r
    checks:
      - {model: searcher, until: x >= L, value: time, at: [{L: 1, r: 2, D: 1}, {L: 1/2, r: 1, D: 1/2}]}
  - id: searcher_density
    symbols: {y: real, r: "(0, oo)", D: "(0, oo)"}
    formula: sqrt(r/D)*exp(-sqrt(r/D)*Abs(y))/2
    checks:
      - {model: searcher, horizon: oo, value: x, pdf: y, at: [{r: 2, D: 1}, {r: 1, D: 2}]}
  - id: returned_density
    symbols: {L: "(0, oo)", y: "(-L, L)"}
    formula: (L - Abs(y))/L**2
    checks:
      - {model: returned, horizon: oo, value: x, pdf: y, at: {L: [1, 3/2]}}
  - id: spring_survival
    symbols: {x0: "(0, oo)", k: "(0, oo)", D: "(0, oo)", t: "(0, oo)"}
    formula: erf(x0*sqrt(k/(2*D*(exp(2*k*t) - 1))))
    checks:
      - {model: spring, until: x <= 0, horizon: t, value: 1 - stopped, at: [{x0: 1, k: 1, D: 1/2, t: 1}, {x0: 2, k: 2, D: 1, t: 1/2}]}
  - id: spring_passage
    symbols: {a: "(0, oo)"}
    formula: sqrt(pi/2)*Integral(exp(y**2/2)*(1 + erf(y/sqrt(2))), (y, 0, a))
    checks:
      - {model: spring, with: {x0: 0, k: 1, D: 1}, until: x >= a, value: time, at: {a: [1/2, 1]}}
  - id: barrier_time
    symbols: {D: "(0, oo)"}
    formula: Integral(Integral(exp((y**4/4 - y**2/2 - z**4/4 + z**2/2)/D), (z, -oo, y)), (y, -1, 0))/D
    checks:
      - {model: double_well, until: x >= 0, value: time, at: {D: [1/2, 1]}}
  - id: winner_time
    symbols: {L: "(0, oo)", x0: "(0, L)", D: "(0, oo)"}
    formula: (L**2 - x0**2)/(6*D)
    checks:
      - {model: free, with: {v: 0}, until: x <= 0 or x >= L, given: x > L/2, value: time, at: [{L: 2, x0: 1/2, D: 1}, {L: 1, x0: 1/3, D: 1/2}]}
  - id: drifting_maximum
    symbols: {v: "(0, oo)", D: "(0, oo)", t: "(0, oo)"}
    formula: v*t/2 + (D/v + v*t/2)*erf(v*sqrt(t/(4*D))) + sqrt(D*t/pi)*exp(-v**2*t/(4*D))
    checks:
      - {model: free, with: {x0: 0}, horizon: t, value: maximum(x), at: [{v: 1, D: 1/2, t: 1}, {v: 1/3, D: 1, t: 2}]}
  - id: moving_wall
    symbols: {a: "(0, oo)", b: real, t: "(0, oo)"}
    formula: (erfc((a + b*t)/sqrt(2*t)) + exp(-2*a*b)*erfc((a - b*t)/sqrt(2*t)))/2
    checks:
      - {model: standard, until: x >= a + b*time, horizon: t, value: stopped, at: [{a: 1/2, b: 1/2, t: 1}, {a: 1, b: -1, t: 1/2}]}
  - id: drawdown
    symbols: {t: "(0, oo)"}
    formula: sqrt(pi*t/2)
    checks:
      - {model: standard, horizon: t, value: maximum(maximum(x) - x), at: {t: [1/2, 2]}}
  - id: three_arcsines
    symbols: {t: "(0, oo)", s: "(0, t)"}
    formula: 1/(pi*sqrt(s*(t - s)))
    checks:
      - {model: standard, horizon: t, value: total(x > 0), pdf: s, at: {t: [1, 2]}}
      - {model: standard, horizon: t, value: time_of_maximum(x), pdf: s, at: {t: 1}}
      - {model: standard, horizon: t, value: "Min(last_time(x >= 0), last_time(x <= 0))", pdf: s, at: {t: 1}}
  - id: occupation_transform
    symbols: {s: "(0, oo)", t: "(0, oo)"}
    formula: exp(-s*t/2)*besseli(0, s*t/2)
    checks:
      - {model: standard, horizon: t, value: exp(-s*total(x > 0)), at: [{s: 1, t: 1}, {s: 3, t: 2}]}
  - id: time_at_origin
    symbols: {D: "(0, oo)", t: "(0, oo)"}
    formula: sqrt(t/(pi*D))
    checks:
      - {model: free, with: {x0: 0, v: 0}, horizon: t, value: "local_time(x, 0)", at: [{D: 1/2, t: 1}, {D: 1, t: 3}]}
  - id: reflected_mean
    symbols: {D: "(0, oo)", t: "(0, oo)"}
    formula: sqrt(4*D*t/pi)
    checks:
      - {model: reflected, horizon: t, value: x, at: [{D: 1/2, t: 1}, {D: 2, t: 1/2}]}
  - id: annulus
    symbols: {a: "(0, oo)", b: "(a, oo)", r0: "(a, b)"}
    formula: log(r0/a)/log(b/a)
    checks:
      - model: plane
        until: x**2 + y**2 <= a**2 or x**2 + y**2 >= b**2
        value: x**2 + y**2 > a*b
        at: [{a: 1/2, b: 2, r0: 1}, {a: 1, b: 3, r0: 5/2}]
  - id: ball_exit
    symbols: {R: "(0, oo)", r0: "[0, R)", D: "(0, oo)"}
    formula: (R**2 - r0**2)/(6*D)
    checks:
      - {model: space, until: x**2 + y**2 + z**2 >= R**2, value: time, at: [{R: 2, r0: 1, D: 1}, {R: 1, r0: 0, D: 1/4}]}
  - id: swimmer_spread
    symbols: {v: "(0, oo)", Dr: "(0, oo)", t: "(0, oo)"}
    formula: 2*v**2*(Dr*t - 1 + exp(-Dr*t))/Dr**2
    checks:
      - {model: swimmer, horizon: t, value: x**2 + y**2, at: [{v: 1, Dr: 1, t: 3}, {v: 2, Dr: 3, t: 1}]}
  - id: mean_work
    symbols: {k: "(0, oo)", v: real, t: "(0, oo)"}
    formula: v**2*(t - (1 - exp(-k*t))/k)
    checks:
      - {model: dragged, horizon: t, value: work, at: [{k: 1, v: 2, t: 2}, {k: 3, v: 3, t: 1}]}
  - id: call_price
    symbols: {K: "(0, oo)", r: real, sigma: "(0, oo)", t: "(0, oo)"}
    formula: >-
      (erfc((log(K) - (r + sigma**2/2)*t)/(sigma*sqrt(2*t)))
      - K*exp(-r*t)*erfc((log(K) - (r - sigma**2/2)*t)/(sigma*sqrt(2*t))))/2
    checks:
      - {model: share, horizon: t, value: "exp(-r*t)*Max(x - K, 0)", at: [{K: 1, r: 1/10, sigma: 1/2, t: 1}, {K: 4/5, r: 0, sigma: 1/4, t: 2}]}
