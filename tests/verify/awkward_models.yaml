# True results at the places where a simulator goes wrong: heavy tails, edges, walls, kinks and extreme scales.
models:
  - {id: bm, start: {x: x0}, flow: {dx: v*dt + s*dW}}
  - {id: w, start: {x: 0}, flow: {dx: dW}}
  - {id: w3, start: {x: 2, y: 0, z: 0}, flow: {dx: dW1, dy: dW2, dz: dW3}}
  - {id: disc, start: {x: 0, y: 0}, flow: {dx: dW1, dy: dW2}, reflect: x**2 + y**2 <= 1}
  - {id: cir, start: {x: 1}, flow: {dx: k*(th - x)*dt + s*sqrt(x)*dW}}
  - {id: wf, start: {x: 3/10}, flow: {dx: sqrt(x*(1 - x))*dW}}
  - {id: refl, start: {x: 0}, flow: {dx: -v*dt + dW}, reflect: x >= 0}
  - {id: box, start: {x: 0}, flow: {dx: dW}, reflect: 0 <= x <= L}
  - {id: sharp, start: {x: 0}, flow: {dx: dW}, events: [{every: T, do: {x: 0}}]}
  - {id: logistic, start: {x: 1/10}, flow: {dx: x*(1 - x)*dt}}
  - {id: osc, start: {x: 1, p: 0}, flow: {dx: p*dt, dp: -om**2*x*dt}}
  - {id: ball, start: {h: 1, u: 0, n: 0}, flow: {dh: u*dt, du: -dt}, events: [{when: h <= 0 and u < 0, do: {u: -u/2, n: n + 1}}]}
  - {id: nhpp, start: {n: 0}, events: [{rate: 1 + sin(5*time), do: {n: n + 1}}]}
  - {id: killed, start: {x: 0, dead: 0}, flow: {dx: dW}, events: [{rate: k*x**2, do: {dead: 1}}]}
  - {id: half, start: {x: 0, dead: 0}, flow: {dx: dW}, events: [{rate: k*(x > 0), do: {dead: 1}}]}
  - {id: rtp, start: {x: x0, s: 2*draw(bernoulli(1/2)) - 1}, flow: {dx: s*dt}, events: [{rate: 1, do: {s: -s}}]}
  - {id: rtpbox, start: {x: 0, s: 1}, flow: {dx: s*dt}, events: [{rate: 1, do: {s: -s}}], reflect: 0 <= x <= 1}
  - {id: rtpwell, start: {x: 0, s: 1}, flow: {dx: (s - x)*dt}, events: [{rate: 1, do: {s: -s}}]}
  - {id: kramers, start: {x: 0, p: 0}, flow: {dx: p*dt, dp: (-x - p/2)*dt + dW}}
  - {id: accel, start: {x: 0, p: 0}, flow: {dx: p*dt, dp: dW}}
  - {id: ou, start: {x: x0}, flow: {dx: -k*x*dt + dW}}
  - {id: gw, start: {z: 1}, step: {z: draw(poisson(2*z))}}
  - {id: bd, start: {n: 1}, events: [{rate: 3*n, do: {n: n + 1}}, {rate: n, do: {n: n - 1}}]}
  - {id: fleas, start: {x: 0}, step: {x: x + 1 - 2*draw(bernoulli(x/6))}}
  - {id: urn, start: {r: 1, b: 2}, step: {d: draw(bernoulli(r/(r + b))), r: r + d, b: b + 1 - d}}
  - {id: crowd, copies: N, start: {x: 0}, flow: {dx: dW}, events: [{rate: r, do: {x: 0}}]}
  - {id: gbm, start: {x: 1}, flow: {dx: x*dW}}
  - {id: bessel, start: {x: 1}, flow: {dx: dt/x + dW}}
  - {id: lif, start: {u: 0, n: 0}, flow: {du: (2 - u)*dt}, events: [{when: u >= 1, do: {u: 0, n: n + 1}}]}
  - {id: dry, start: {x: 0}, flow: {dx: -sign(x)*dt + dW}}
  - {id: shaken, start: {x: 1}, flow: {dx: cos(16*pi*time)*dt + dW/10}}
  - {id: flash, start: {n: 0}, events: [{rate: 1 + exp(-5000*(time - 0.37)**2)*sqrt(5000/pi), do: {n: n + 1}}]}
  - {id: tenths, start: {x: 3/10}, step: {x: x + draw(lattice)/10}}
  - id: moran
    start: {x: 1/N}
    events: [{rate: x*(1 - x), do: {x: x + 1/N}}, {rate: x*(1 - x), do: {x: x - 1/N}}]
results:
  - id: fractional_steps
    formula: 12
    checks:
      - {simulate: tenths, until: x <= 0 or x >= 7/10, value: time}
      - {simulate: tenths, until: visited(x) == 4, value: 2*time}
      - {simulate: moran, with: {N: 10}, until: x == 0 or x == 1, value: 12*floor(N*x)}
  - id: commensurate_force
    formula: 1
    checks:
      - {simulate: shaken, horizon: 1, value: x}
  - id: short_pulse
    formula: 2
    checks:
      - {simulate: flash, horizon: 1, value: n}
  - id: levy_cdf
    symbols: {t: "(0, oo)"}
    formula: erfc(1/sqrt(2*t))
    checks:
      - {simulate: w, until: x >= 1, value: time, cdf: t}
  - id: levy_lt
    formula: exp(-sqrt(2))
    checks:
      - {simulate: w, until: x >= 1, value: exp(-time)}
  - id: ruin
    formula: exp(-1)
    checks:
      - {simulate: bm, with: {x0: 1, v: 1/2, s: 1}, until: x <= 0, horizon: oo, value: stopped}
  - id: sphere
    formula: 1/2
    checks:
      - {simulate: w3, until: x**2 + y**2 + z**2 <= 1, horizon: oo, value: stopped}
  - id: gw_ext
    formula: -LambertW(-2*exp(-2))/2
    checks:
      - {simulate: gw, until: z == 0, horizon: oo, value: stopped}
  - id: bd_ext
    formula: 1/3
    checks:
      - {simulate: bd, until: n == 0, horizon: oo, value: stopped}
  - id: cir_mean
    formula: 1/4 + 3/4*exp(-2)
    checks:
      - {simulate: cir, with: {k: 1, th: 1/4, s: 1}, horizon: 2, value: x}
  - id: cir_law
    symbols: {y: "(0, oo)"}
    formula: 4*y*exp(-2*y)
    checks:
      - {simulate: cir, with: {k: 1, th: 1, s: 1}, horizon: oo, value: x, pdf: y}
  - id: wf_fix
    formula: 3/10
    checks:
      - {simulate: wf, until: x <= 0 or x >= 1, value: x >= 1}
  - id: refl_time
    formula: 4
    checks:
      - {simulate: refl, with: {v: 0}, until: x >= 2, value: time}
  - id: refl_law
    symbols: {y: "(0, oo)"}
    formula: 2*exp(-2*y)
    checks:
      - {simulate: refl, with: {v: 1}, horizon: oo, value: x, pdf: y}
  - id: refl_local
    formula: 2*sqrt(2/pi)
    checks:
      - {simulate: refl, with: {v: 0}, horizon: 1, value: "local_time(x, 0)"}
  - id: refl_max
    formula: sqrt(pi/2)
    checks:
      - {simulate: refl, with: {v: 0}, horizon: 1, value: maximum(x)}
      - {simulate: w, horizon: 1, value: maximum(Abs(x))}
  - id: box_law
    symbols: {L: "(0, oo)"}
    formula: L**2/3
    checks:
      - {simulate: box, horizon: oo, value: x**2, at: {L: [1/1000, 50]}}
      - {simulate: box, horizon: 1, value: x**2, at: {L: 1/4}}
  - id: disc_law
    formula: 1/2
    checks:
      - {simulate: disc, horizon: oo, value: x**2 + y**2}
  - id: sharp_var
    formula: 1/2
    checks:
      - {simulate: sharp, with: {T: 1}, horizon: oo, value: x**2}
      - {simulate: sharp, with: {T: 1}, horizon: 7/2, value: x**2}
  - id: logistic_x
    formula: 1/(1 + 9*exp(-3))
    checks:
      - {simulate: logistic, horizon: 3, value: x}
  - id: osc_t
    formula: pi/2000
    checks:
      - {simulate: osc, with: {om: 1000}, until: x <= 0, value: time}
  - id: ball_t
    formula: sqrt(2)*(1 + 1 + 1/2)
    checks:
      - {simulate: ball, until: n == 3, value: time}
  - id: scales
    symbols: {L: "(0, oo)"}
    formula: L**2
    checks:
      - {simulate: w, until: Abs(x) >= L, value: time, at: {L: [1e-6, 1e6]}}
  - id: nhpp_n
    formula: 3 + (1 - cos(15))/5
    checks:
      - {simulate: nhpp, horizon: 3, value: n}
  - id: killed_s
    formula: 1/sqrt(cosh(2))
    checks:
      - {simulate: killed, with: {k: 2}, until: dead, horizon: 1, value: 1 - stopped}
  - id: half_s
    formula: "exp(-5)*besseli(0, 5)"
    checks:
      - {simulate: half, with: {k: 10}, until: dead, horizon: 1, value: 1 - stopped}
  - id: rtp_exit
    formula: 2
    checks:
      - {simulate: rtp, with: {x0: 0}, until: Abs(x) >= 1, value: time}
  - id: rtp_wall
    formula: 1/2
    checks:
      - {simulate: rtpbox, horizon: oo, value: x == 0 or x == 1}
  - id: rtp_well
    formula: 1/3
    checks:
      - {simulate: rtpwell, horizon: oo, value: x**2}
  - id: kramers_x
    formula: 1
    checks:
      - {simulate: kramers, horizon: oo, value: x**2}
      - {simulate: kramers, horizon: oo, value: total(x**2)/time}
  - id: accel_x
    formula: 1/3
    checks:
      - {simulate: accel, horizon: 1, value: x**2}
  - id: ou_slow
    formula: 5e5
    checks:
      - {simulate: ou, with: {x0: 5000, k: 1e-6}, horizon: oo, value: x**2}
  - id: ou_pin
    formula: sinh(1/2)**2/sinh(1)
    checks:
      - {simulate: ou, with: {x0: 0, k: 1}, horizon: 1, pin: {x: 0}, until: time >= 1/2, value: x**2}
  - id: fleas_law
    symbols: {j: "integer [0, 6]"}
    formula: "binomial(6, j)/64"
    checks:
      - {simulate: fleas, horizon: oo, value: x, pmf: j}
  - id: urn_law
    symbols: {y: "(0, 1)"}
    formula: 2*(1 - y)
    checks:
      - {simulate: urn, horizon: oo, value: r/(r + b), pdf: y}
  - id: slab
    formula: erfc(1/sqrt(2))
    checks:
      - {simulate: w, until: 1 < x < 1.0001, horizon: 1, value: stopped}
      - {simulate: w, until: x == 1, horizon: 1, value: x == 1}
      - {simulate: w, until: x > 1, horizon: 1, value: x > 1}
      - {simulate: w, until: maximum(x) >= 1, horizon: 1, value: maximum(x) >= 1}
      - {simulate: w, horizon: 1, value: "local_time(x, 1) > 0"}
  - id: drawdown_t
    formula: 1
    checks:
      - {simulate: w, until: maximum(x) - x >= 1, value: time}
      - {simulate: w, until: maximum(x) - x >= 1, value: maximum(x)}
      - {simulate: w, until: Abs(x) >= 1, value: "local_time(x, 0)"}
  - id: exit_max
    formula: log(2)
    checks:
      - {simulate: w, until: Abs(x) >= 1, value: maximum(x)}
  - id: crowd_max
    formula: 3/(2*sqrt(pi))*sqrt(pi)/2
    checks:
      - {simulate: crowd, with: {N: 3, r: 1}, horizon: oo, value: highest(x)}
  - id: bessel_t
    formula: 1
    checks:
      - {simulate: bessel, until: x >= 2, value: time}
  - id: lif_rate
    formula: 1/log(2)
    checks:
      - {simulate: lif, horizon: oo, value: n/time}
  - id: dry_x
    formula: 1/2
    checks:
      - {simulate: dry, horizon: oo, value: Abs(x)}
  - id: feller_ext
    formula: exp(-1)
    checks:
      - {simulate: cir, with: {k: 0, th: 0, s: 1}, until: x <= 0, horizon: 2, value: stopped}
      - {simulate: cir, with: {k: 0, th: 0, s: 1}, horizon: 2, value: x <= 0}
  - id: gbm_bar
    formula: (erfc((log(2) + 1/2)/sqrt(2)) + erfc((log(2) - 1/2)/sqrt(2))/2)/2
    checks:
      - {simulate: gbm, until: x >= 2, horizon: 1, value: stopped}
  - id: gbm_log
    formula: -1/2
    checks:
      - {simulate: gbm, horizon: 1, value: log(x)}
