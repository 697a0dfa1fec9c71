"""Generating functions of one population whose members act independently.

In continuous time the rates are linear in the size n, so ℒzⁿ = (A(z)·n/z + B(z))·zⁿ. The equation of the
generating function is then of the first order, and its characteristics solve it if A is at most quadratic.
The chances are read off if it is a product of at most two binomials or exponentials; else it is the
transform. In discrete time, the chance of extinction is the least fixed point of one member's generating
function.
"""

from collections.abc import Iterator

import sympy as sp

from derive.derivations.declared.candidate import Candidate, Derive, Goal, Transform
from derive.derivations.declared.closed_sums import closed_sum
from derive.derivations.declared.notation import equation, fresh, rate_equation
from derive.derivations.declared.rational import factored
from derive.derivations.declared.signs import positive
from derive.derivations.steps import Line, step
from derive.errors import NotApplicable
from derive.language.scope import substitute
from derive.models.terms import STOPPED, TIME, Draw, Indicator, Term
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.task import Task
from derive.solvers.declared.variates import averaged

_MOST_DERIVATIVES = 6  # that are taken for the chance of a given number


def _only_variable(task: Task) -> sp.Symbol | None:
    variables = task.start.keys() - {TIME}
    return variables.pop() if len(variables) == 1 and task.jumps and task.flowing <= {TIME} else None


def _mean_power(expr: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """The mean of z to this power, over its draws."""
    if not expr.has(Draw):
        return z**expr
    theta = sp.Dummy(negative=True)
    if (mean := averaged(sp.exp(theta * expr))).has(Term):
        raise NotApplicable("the generating function of a draw is not known")
    return mean.subs(theta, sp.log(z))


def _characteristic(slope: sp.Expr, z: sp.Symbol, t: sp.Expr) -> sp.Expr:
    """F(t) with dF/dt = slope(F) and F(0) = z, for a polynomial of degree 2 at most that vanishes at 1."""
    rest = sp.Poly(factored(slope / (z - 1)), z)
    curvature, growth = rest.coeff_monomial(z), factored(rest.eval(1))
    spread = t if growth == 0 else (sp.exp(growth * t) - 1) / growth
    return 1 + (z - 1) * sp.exp(growth * t) / (
        1 - curvature * (z - 1) * spread
    )  # Bernoulli's equation for F - 1


def _immigrants(ratio: sp.Expr, z: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The exponential of the integral of a rational function, from z to the end."""
    total = sp.S.One
    for term in sp.Add.make_args(sp.apart(ratio, z)):
        top, bottom = sp.fraction(sp.factor(term))
        if not top.has(z) and sp.degree(bottom, z) == 1:
            total *= factored(bottom.xreplace({z: end}) / bottom) ** factored(top / bottom.diff(z))
        else:
            primitive = sp.integrate(term, z)
            total *= sp.exp(factored(primitive.xreplace({z: end}) - primitive))
    return total


def _factors(function: sp.Expr, z: sp.Symbol) -> tuple[sp.Expr, sp.Expr, dict[sp.Expr, sp.Expr], sp.Expr]:
    """The function as c·zᵐ·Π (1 - a·z)^e·exp(f): c, m, each a with its e, and f less its constant term."""
    constant, shift, powers, exponent = sp.S.One, sp.S.Zero, dict[sp.Expr, sp.Expr](), sp.S.Zero
    for factor in sp.Mul.make_args(function):
        base, power = factor.as_base_exp()
        if power.has(z):
            level, varying = sp.expand(power * sp.log(base)).as_independent(z, as_Add=True)
            constant, exponent = constant * sp.exp(factored(level)), exponent + varying
            continue
        level = sp.S.One
        for part in sp.Mul.make_args(factored(base) if base.has(z) else base):
            linear, order = part.as_base_exp()
            if linear == z:
                shift += order * power
            elif linear.has(z) and linear.is_polynomial(z) and sp.degree(linear, z) == 1:
                a, level = factored(-linear.diff(z) / linear.subs(z, 0)), level * linear.subs(z, 0) ** order
                powers[a] = powers.get(a, sp.S.Zero) + order * power
            elif linear.has(z):
                raise NotApplicable("the generating function is no product of binomials")
            else:
                level *= part
        constant *= factored(level) ** power
    return constant, shift, {a: e for a, e in powers.items() if e != 0}, exponent


def _binomial_term(a: sp.Expr, e: sp.Expr, k: sp.Expr) -> sp.Expr:
    """The coefficient of zᵏ in (1 - a·z)^e."""
    if e.could_extract_minus_sign():
        return a**k * (1 if e == -1 else sp.binomial(k - e - 1, k))
    return sp.binomial(e, k) * factored(-a) ** k


def coefficient_of(function: sp.Expr, z: sp.Symbol, j: sp.Expr, i: sp.Symbol) -> sp.Expr:
    """The coefficient of zʲ. `i` is the index of any convolution. Raises NotApplicable if it is not found."""
    constant, shift, powers, exponent = _factors(function, z)
    k, up, down = j - shift, factored(exponent.coeff(z, 1)), factored(exponent.coeff(z, -1))
    if factored(exponent - up * z - down / z) != 0 or (down != 0 and powers):
        raise NotApplicable("the exponent of the generating function is not linear")
    if down != 0:
        other = sp.besseli(abs(k), 2 * sp.sqrt(up * down)) * sp.sqrt(up / down) ** k if up != 0 else None
        return constant * (other or down**-k / sp.factorial(-k))
    series = [
        _binomial_term(a, e, i) for a, e in sorted(powers.items(), key=lambda pair: not pair[1].is_positive)
    ]
    series += [up**i / sp.factorial(i)] * (up != 0)
    if not 1 <= len(series) <= 2:
        raise NotApplicable("the generating function has too many factors")
    last, inside = series[-1].subs(i, k), Indicator(k >= 0)
    if len(series) == 1:
        return constant * last * inside
    if 1 in powers.values():
        later = factored(last + series[0].subs(i, 1) * series[1].subs(i, k - 1))
        return sp.Piecewise((constant, sp.Eq(k, 0)), (constant * later, k.is_nonnegative or k > 0), (0, True))
    return constant * closed_sum(series[0] * series[1].subs(i, k - i), i, sp.S.Zero, k) * inside


def _read_off(goal: Goal, function: sp.Expr, n: sp.Symbol, z: sp.Symbol) -> Iterator[Candidate]:
    """The mean of the goal's value from the generating function, if it is a chance or an exponential."""
    total, transform = sp.S.Zero, None
    for term in sp.Add.make_args(sp.expand_mul(goal.task.values[0], deep=False)):
        size, varying = term.as_independent(n, as_Add=False)
        test = varying.args[0] if isinstance(varying, Indicator) else None
        if test in (n > 0, n >= 1, sp.Ne(n, 0), n <= 0, n < 1):
            extinct = function.subs(z, 0)
            total += size * (extinct if test.subs(n, 0) else 1 - extinct)
        elif isinstance(test, sp.Eq) and abs(slope := (test.lhs - test.rhs).diff(n)) == 1:
            j = sp.expand(n - (test.lhs - test.rhs) / slope)
            if (
                j.is_Symbol
                and j.is_nonnegative
                and term == varying == goal.task.values[0]
                and not function.has(j)
            ):
                transform = Transform(function, z, j, discrete=True)
            try:
                total += size * coefficient_of(function, z, j, fresh(goal, "i l", integer=True))
            except NotApplicable:
                is_low = j.is_Integer and 0 <= j <= _MOST_DERIVATIVES
                total += size * function.diff(z, j).subs(z, 0) / sp.factorial(j) if is_low else sp.nan
        elif not (base := sp.exp(sp.expand_log(sp.log(varying), force=True) / n)).has(n):
            total += size * function.subs(z, base)
        else:
            return
    if not total.has(sp.nan, sp.zoo):
        yield Candidate(
            (step(f"The answer is read off from G, whose coefficients are the chances of {n}."),),
            total,
            transform,
        )
    if transform:
        yield Candidate((), transform=transform)


def _end_of_characteristic(
    goal: Goal, slope: sp.Expr, z: sp.Symbol, is_fed: bool
) -> tuple[sp.Expr, sp.Basic]:
    """Where the characteristic from z is at the horizon, and the condition for that."""
    if goal.task.horizon != sp.oo:
        return factored(_characteristic(slope, z, goal.task.horizon)), sp.true
    growth = slope.diff(z).subs(z, 1)
    if substitute(growth, goal.sample) > 0 and not is_fed and sp.degree(slope, z) == 2:
        return sp.solve(factored(slope / (z - 1)), z)[0], positive([growth], goal.domains)
    return sp.S.One, positive([-growth], goal.domains) if growth != 0 or is_fed else sp.true


def by_characteristics(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The law of a population with linear rates. If no rate reads its size, they may read the time."""
    task, z, t = goal.task, fresh(goal, "z w", positive=True), goal.task.horizon
    if (n := _only_variable(task)) is None or task.until != sp.false or task.values[0].has(TIME):
        return
    if any(jump.kind != "rate" for jump in task.jumps):
        return
    gain = factored(sp.Add(*(j.trigger * (_mean_power(j.targets[n] - n, z) - 1) for j in task.jumps)))
    slope, source = factored(z * gain.diff(n)), factored(gain.subs(n, 0))
    if gain.has(Term) or slope.has(n) or not slope.is_polynomial(z) or sp.degree(slope, z) > 2:
        return
    if slope != 0 and gain.has(TIME):
        return
    generating, path = sp.Function("G")(z), sp.Symbol("F")
    change = Line(
        "∂G/∂t", r"\frac{\partial G}{\partial t}", slope * sp.Derivative(generating, z) + source * generating
    )
    said = f"The rates are linear in {n}, so G, the mean of {z}^{n}, obeys an equation of the first order."
    steps, (end, provided) = [step(said, change)], _end_of_characteristic(goal, slope, z, source != 0)
    if slope == 0:
        newcomers = sp.exp(sp.integrate(sp.expand(source), (TIME, 0, t)))
    else:
        newcomers = _immigrants(factored(source / slope), z, end)
        said = f"Its characteristics start at F = {z}" + ", and tend to a fixed point" * (t == sp.oo)
        lines = rate_equation(path, sp.Symbol("t"), slope.xreplace({z: path})), equation(path, end)
        steps.append(step(f"{said}.", *lines))
    function = _mean_power(task.start[n], z).subs(z, end) * newcomers
    steps.append(step("With the start, that gives G.", equation(generating, function)))
    for found in _read_off(goal, function, n, z):
        yield Candidate((*steps, *found.steps), found.formula, found.transform, provided)


def by_fixed_point(goal: Goal, _: Derive) -> Iterator[Candidate]:
    """The chance that a Galton–Watson process dies out."""
    task, z = goal.task, fresh(goal, "s z", positive=True)
    if (n := _only_variable(task)) is None or not task.discrete or not task.endless or len(task.jumps) > 1:
        return
    value, whole = task.values[0], sp.Dummy(integer=True, positive=True)
    if task.until not in (sp.Eq(n, 0), n <= 0, n < 1) or value.has(Draw, TIME):
        return
    lost, kept = (
        substituted(value, {n: sp.S.Zero, STOPPED: sp.S.One}),
        substituted(value, {n: whole, STOPPED: sp.S.Zero}),
    )
    total = _mean_power(task.jumps[0].targets[n], z)
    offspring = total.subs(n, 1)
    if kept.has(whole) or sp.simplify(total.subs(n, 2) - offspring**2) != 0:
        return
    mean, q = offspring.diff(z).subs(z, 1), sp.Symbol("q")
    steps = (
        step(
            "Members breed independently, and the offspring of one has the generating function g.",
            equation(sp.Function("g")(z), offspring),
        ),
        step(
            "One line dies out with the least chance q that g leaves fixed. That is 1 unless a member has "
            "more than one child on average.",
            equation(q, offspring.subs(z, q)),
        ),
    )
    if substitute(mean, goal.sample) <= 1:
        yield Candidate(steps, lost, provided=positive([1 - mean], goal.domains) if mean != 1 else sp.true)
        return
    roots = {root: complex(substitute(root, goal.sample)) for root in sp.solve(offspring - z, z, check=False)}
    for root in (
        root for root, size in roots.items() if abs(size.imag) < 1e-12 and 0 <= size.real < 1 - 1e-9
    ):
        dead = _mean_power(task.start[n], z).subs(z, root)
        yield Candidate(steps, kept + (lost - kept) * dead, provided=positive([mean - 1], goal.domains))
