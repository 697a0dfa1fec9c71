# The built-in models, in the language of docs/declared-models.md. A check may name any of them, unless its own
# file has a model with that id. `sparre list --models` lists them, and `sparre show` prints one.
models:

  - id: random_walk
    title: A walk from 0, with independent jumps
    start: {x: 0}
    step: {x: x + draw(law)}

  - id: displaced_walk
    title: A walk from x0 plus an exponential variable of mean spread
    start: {x: x0 + spread*draw(exponential(1))}
    step: {x: x + draw(law)}

  - id: walk_after_jump
    title: A walk from start that has made its first jump, and remembers it
    start: {first: draw(law), x: start + first}
    step: {x: x + draw(law)}

  # After a huge jump the position would round small jumps away, and miss a new maximum. The depth does not.
  - id: walk_depth
    title: How far a walk lies below its earlier maximum; negative at a record
    start: {depth: 0}
    step: {depth: "Max(depth, 0) - draw(law)"}

  - id: stopped_walk
    title: A walk from 0 that goes on with chance s at each step, and so makes n steps in all
    start: {x: 0, n: floor(draw(exponential(-log(s))))}
    step: {x: x + draw(law)}

  - id: stopped_displaced_walk
    title: A stopped walk from x0 plus an exponential variable of mean spread
    start: {x: x0 + spread*draw(exponential(1)), n: floor(draw(exponential(-log(s))))}
    step: {x: x + draw(law)}

  - id: independent_draws
    title: Independent variables from the jump law, one at each time from 0 on
    start: {x: draw(law)}
    step: {x: draw(law)}

  - id: planar_walk
    title: Diffusion in the plane with D = 1, seen at whole times
    start: {x: 0, y: 0}
    step: {x: "x + draw(normal(0, sqrt(2)))", y: "y + draw(normal(0, sqrt(2)))"}

  - id: free_diffusion
    title: Diffusion on the line from 0
    start: {x: 0}
    flow: {dx: sqrt(2*D)*dW}

  - id: displaced_diffusion
    title: Diffusion on the line from x0
    start: {x: x0}
    flow: {dx: sqrt(2*D)*dW}

  - id: stepped_bridge
    title: A Brownian bridge from x0 to 0 with D = t_f = 1, in so many straight steps, and its time above 0
    start: {x: x0, above: 0}
    step:
      kept: 1 - 1/(steps - time)
      y: draw(normal(kept*x, sqrt(2*kept/steps)))
      above: above + (Max(x, 0) + Max(y, 0))/(Abs(x) + Abs(y))/steps
      x: y

  - id: spatial_diffusion
    title: Diffusion with D = 1 from the origin, in d dimensions
    copies: d
    start: {x: 0}
    flow: {dx: sqrt(2)*dW}

  # `top` is the maximum of the first coordinate, with that of a Brownian bridge drawn within each step.
  - id: mirrored_in_ball
    title: Diffusion with D = 1 up to time t, in so many steps, each mirrored into the unit ball
    copies: d
    shared: [top, before, after]
    start: {x: 0, top: 0}
    step:
      before: copy(x, 1)
      free: x + draw(normal(0, sqrt(2*t/steps)))
      x: free*Min(1, 2/sqrt(sum(free**2)) - 1)
      after: copy(x, 1)
      top: Max(top, (before + after + sqrt((after - before)**2 + 4*t/steps*draw(exponential(1))))/2)

  - id: telegraph_noise
    title: A direction that starts at +1, and flips at the rate gamma
    start: {sigma: 1}
    events:
      - {rate: gamma, do: {sigma: -sigma}}

  # The traps are the zeros of cos(pi*x), where its slope is pi. So the local times at all of them add up to
  # pi*local_time(cos(pi*x), 0), and the particle dies once W times that exceeds its `endurance`.
  - id: among_traps
    title: Diffusion with D = 1 from 0, with the endurance that traps must wear down to kill it
    start: {x: 0, endurance: draw(exponential(1))}
    flow: {dx: sqrt(2)*dW}

  - id: laps_among_traps
    title: Diffusion among traps, with the last integer touched and a clock that rings at the rate s
    start: {x: 0, endurance: draw(exponential(1)), lap: 0, rung: 0}
    flow: {dx: sqrt(2)*dW}
    events:
      - {when: x >= lap + 1, do: {lap: lap + 1}}
      - {when: x <= lap - 1, do: {lap: lap - 1}}
      - {rate: s, do: {rung: 1}}

  - id: resetting_diffusion
    title: Diffusion from 0 that returns there at the rate r
    start: {x: 0}
    flow: {dx: sqrt(2*D)*dW}
    events:
      - {rate: r, do: {x: 0}}

  - id: unit_resetting
    title: Diffusion with 2D = 1 from 0 that returns there at the rate R
    start: {x: 0}
    flow: {dx: dW}
    events:
      - {rate: R, do: {x: 0}}

  - id: watched_resetting
    title: Resetting diffusion with 2D = 1 that keeps its position at time a as seen
    start: {x: 0, seen: 0, waiting: 1}
    flow: {dx: dW}
    events:
      - {when: waiting and time >= a, do: {seen: x, waiting: 0}}
      - {rate: R, do: {x: 0}}

  # Discounting at rate 1 is the same as stopping at an exponential time, and taking the reward there.
  - id: threshold_policy
    title: Diffusion with D = 1 from x that is reset to 0 at ±boundary, with a clock that rings at rate 1
    start: {y: x, resets: 0, rung: 0}
    flow: {dy: sqrt(2)*dW}
    events:
      - {when: y >= boundary or y <= -boundary, do: {y: 0, resets: resets + 1}}
      - {rate: 1, do: {rung: 1}}

  # `recent` counts the breakdowns, and forgets them at rate 1. So at long times its mean is their rate.
  - id: wearing_machine
    title: Diffusion on [0, 1] with D = 1 and drift 2·Pe, reflected at 0 and reset from 1 to 0
    start: {x: 0, recent: 0}
    flow: {dx: 2*Pe*dt + sqrt(2)*dW, drecent: -recent*dt}
    events:
      - {when: x >= 1, do: {x: 0, recent: recent + 1}}
    reflect: x >= 0

# Each observable as a question about one of those models. `jumps` and `with` are only an example, which
# `sparre show` prints and the tests run. Ranges and defaults stand where verify/simulation attaches the name.
observables:

  walk.position: {model: random_walk, horizon: n, value: x, jumps: laplace, with: {n: 3}}
  walk.maximum: {model: random_walk, horizon: n, value: maximum(x), jumps: laplace, with: {n: 10}}
  walk.occupation_time: {model: random_walk, horizon: n, value: total(x > 0), jumps: lattice, with: {n: 10}}
  walk.time_of_maximum:
    {model: walk_depth, horizon: n, value: last_time(depth < 0), jumps: lattice, with: {n: 10}}
  walk.joint_transform:
    model: random_walk
    horizon: n
    value: exp(-alpha*maximum(x))*cos(k*x - phase)
    jumps: laplace
    with: {n: 5, alpha: 1/2, k: 1/3, phase: 1}
  walk.product:
    model: random_walk
    horizon: Max(m, n)
    value: x*total(x if time == Min(m, n) else 0)
    jumps: laplace
    with: {m: 3, n: 5}
  walk.visits:
    model: random_walk
    horizon: n
    value: total(Abs(x - centre) < width/2)
    jumps: laplace
    with: {n: 10, width: 2, centre: 1}
  walk.misses:
    model: random_walk
    until: time > 0 and Abs(x - centre) < width/2
    horizon: n
    value: not stopped
    jumps: laplace
    with: {n: 10, width: 1, centre: 1/4}
  walk.survival:
    model: displaced_walk
    until: x < 0
    horizon: n
    value: not stopped
    jumps: laplace
    with: {n: 10, x0: 1, spread: 2}
  walk.surviving_jump:
    model: walk_after_jump
    until: x < 0
    horizon: n - 1
    given: not stopped
    value: first
    jumps: laplace
    with: {n: 3, start: 1}
  walk.kth_maximum:
    {model: random_walk, horizon: n, value: "kth_maximum(x, k)", jumps: laplace, with: {n: 5, k: 3}}
  # The gaps of x₁ ... xₙ are those of the n - 1 steps that follow x₁.
  walk.gap:
    model: random_walk
    horizon: n - 1
    value: kth_maximum(x, k) - kth_maximum(x, k + 1)
    jumps: laplace
    with: {n: 5, k: 3}
  walk.first_gap_exceeds:
    model: random_walk
    horizon: n - 1
    value: maximum(x) - kth_maximum(x, 2) > Delta
    jumps: laplace
    with: {n: 5, Delta: 1/2}

  stopped.maximum: {model: stopped_walk, until: time >= n, value: maximum(x), jumps: laplace, with: {s: 2/3}}
  stopped.occupation_time:
    {model: stopped_walk, until: time >= n, value: total(x > 0), jumps: laplace, with: {s: 2/3}}
  stopped.joint_transform:
    model: stopped_walk
    until: time >= n
    value: exp(-alpha*maximum(x))*cos(k*x - phase)
    jumps: laplace
    with: {s: 2/3, alpha: 1/2, k: 1/3, phase: 1}
  stopped.survival:
    model: stopped_displaced_walk
    until: time >= n or x < 0
    value: x >= 0
    jumps: laplace
    with: {s: 2/3, x0: 1, spread: 2}

  iid.maximum:
    {model: independent_draws, horizon: n - 1, value: "kth_maximum(x, k)", jumps: laplace, with: {n: 5, k: 2}}
  iid.gap:
    model: independent_draws
    horizon: n - 1
    value: kth_maximum(x, k) - kth_maximum(x, k + 1)
    jumps: laplace
    with: {n: 5, k: 2}

  plane.hull_perimeter: {model: planar_walk, horizon: n, value: "hull_perimeter(x, y)", with: {n: 12}}

  brownian.maximum: {model: free_diffusion, horizon: t, value: maximum(x), with: {t: 1/2, D: 3}}
  # A free path is kept with a chance in proportion to the density of going on to meet the constraint.
  brownian.bridge_position:
    model: displaced_diffusion
    horizon: t
    given: draw(exponential(1)) > x**2/(4*D*(t_f - t))
    value: x
    with: {t: 1, t_f: 3, D: 2, x0: 4}
  brownian.area_position:
    model: displaced_diffusion
    horizon: t
    given: >-
      draw(exponential(1)) > x**2/(4*D*(t_f - t)) + 3*(area - (x0*t + x*t_f)/2)**2/(D*(t**3 + (t_f - t)**3))
    value: x
    with: {t: 1/2, t_f: 2, D: 1/4, x0: 1/2, area: 1}
  brownian.bridge_occupation: {model: stepped_bridge, horizon: steps, value: above, with: {x0: 1/2, steps: 8}}

  ball.exit_point: {model: spatial_diffusion, until: sum(x**2) >= 1, value: "copy(x, 1)", with: {d: 2}}
  ball.short_of:
    model: mirrored_in_ball
    until: top >= 1 - depth
    horizon: steps
    value: not stopped
    with: {d: 2, t: 1/2, depth: 3/10, steps: 20}

  tumbling.direction: {model: telegraph_noise, horizon: t, value: sigma, with: {gamma: 2, t: 1/5}}

  traps.survival:
    model: among_traps
    horizon: t
    value: W*pi*local_time(cos(pi*x), 0) < endurance
    with: {W: 3, t: 3/10}
  traps.squared_position:
    model: among_traps
    horizon: t
    given: W*pi*local_time(cos(pi*x), 0) < endurance
    value: x**2
    with: {W: 4, t: 3/10}
  traps.winding:
    model: laps_among_traps
    until: rung
    value: lap == k and W*pi*local_time(cos(pi*x), 0) < endurance
    with: {W: 1, s: 3, k: -1}
  traps.laps:
    model: laps_among_traps
    until: rung
    value: lap**power if W*pi*local_time(cos(pi*x), 0) < endurance else 0
    with: {W: 1, s: 3, power: 2}

  resetting.first_passage_time:
    {model: resetting_diffusion, until: x >= M, value: time, with: {r: 1/2, M: 3/2, D: 2}}
  reset_bridge.position:
    {model: watched_resetting, horizon: 1, given: Abs(x) < width, value: seen, with: {a: 3/5, R: 2, width: 1/4}}
  reset_bridge.maximum:
    {model: unit_resetting, horizon: 1, given: Abs(x) < width, value: maximum(x), with: {R: 2, width: 1/4}}

  control.payoff:
    {model: threshold_policy, until: rung, value: -y**2 - v*resets, with: {x: 1/2, boundary: 3/2, v: 1}}

  breakdown.payoff: {model: wearing_machine, horizon: oo, value: x - C*recent, with: {Pe: 1, C: 1/2}}
  breakdown.rate: {model: wearing_machine, horizon: oo, value: recent, with: {Pe: 2}}
