"""The linear equations that the means of a task obey, on as few variables as possible.

The variables are split into a *base* x and a *fibre* y. The base moves by itself, and decides the stop. If
the generator maps a finite set of functions m₀(y), m₁(y), ... into their span, with coefficients that depend
on x, then the mean that starts from (x, y) is Σ uₙ(x) mₙ(y), and the uₙ obey coupled backward equations in x
alone. The mₙ are monomials times exponentials.

This one construction gives moment closure (an empty base), the Feynman–Kac formula (m = exp(-s·total)), the
moments of a passage time (m = timeᵏ), and the mean of a counter. Equations that close can still be wrong, if
a local martingale is no martingale. So a variable stays in the fibre only if it grows at most linearly.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import sympy as sp

from derive.errors import NotApplicable
from derive.models.terms import STOPPED, TIME, Draw, Functional, Term
from derive.solvers.declared.expressions import draws_in, substituted
from derive.solvers.declared.task import Jump, State, Task, pruned
from derive.solvers.declared.variates import averaged, expanded

Matrix = dict[tuple[int, int], sp.Expr]  # by (row, column); entries that are left out are 0
Vector = dict[int, sp.Expr]
_MOST_FUNCTIONS = 300  # in the basis; the moments of order 4 of six variables are 210
_MOST_EXPONENTS = 40  # distinct ones in the basis, beyond which they are taken to multiply without end


@dataclass(frozen=True)
class Transition:
    """A jump of the base. After it, u_k(x) is the mean over the draws of Σₙ weights[k, n]·uₙ(targets)."""

    jump: Jump
    weights: Matrix


@dataclass(frozen=True)
class BackwardSystem:
    """The backward equations of the uₙ, one for each function of the `basis`. The first of these is 1.

    `task` holds the base's own motion, its stop and its start, and no values. In continuous time,

        ∂u_k/∂t = (the base's flow acting on u_k) + Σₙ coupling[k, n]·uₙ + Σₓ Σₙ cross_drift[x][k, n]·∂uₙ/∂x
                  + Σ over the `transitions` with a rate of rate·(u_k after the jump - u_k).

    At the stop, uₙ is payoffs[j][n] for the j-th value; that may read `stopped`. The mean of the value is
    that of Σₙ first[n]·uₙ at the start. All these depend on the base, and the last two on draws too.
    `whole` is the task that the system was made from, with its fibre and its values.
    """

    task: Task
    basis: tuple[sp.Expr, ...]
    coupling: Matrix
    cross_drift: Mapping[sp.Symbol, Matrix]
    transitions: tuple[Transition, ...]
    payoffs: tuple[Vector, ...]
    first: Vector
    whole: Task | None = field(default=None, compare=False, repr=False)

    @property
    def base(self) -> tuple[sp.Symbol, ...]:
        """The variables that the uₙ depend on."""
        return tuple(self.task.start)


class _Open(Exception):
    """The equations do not close while these `variables` are all in the fibre."""

    def __init__(self, variables: Iterable[sp.Symbol]) -> None:
        self.variables = set(variables)


def backward_system(task: Task, base: Iterable[sp.Symbol] = ()) -> BackwardSystem:
    """The system with the smallest base that is found, which holds the variables that are asked for."""
    if task.given != sp.true:
        raise NotApplicable("a conditional mean is a ratio of two means, and has no equation of its own")
    if left := set().union(*(expr.atoms(Functional) for expr in task.expressions())):
        raise NotApplicable(f"{min(map(str, left))} is no function of a finite state")
    if task.until == sp.false:
        ends = {STOPPED: sp.S.Zero} | ({TIME: task.horizon} if task.horizon != sp.oo else {})
        task = replace(task, values=tuple(substituted(value, ends) for value in task.values))
    elif task.horizon == sp.oo and not task.endless:
        task = replace(task, values=tuple(substituted(v, {STOPPED: sp.S.One}) for v in task.values))
    task = pruned(replace(task, values=tuple(map(averaged, task.values))))
    tests = [task.until, *task.walls, *(jump.trigger for jump in task.jumps if jump.kind == "when")]
    chosen = task.read(tests) | (set(base) & task.start.keys())
    while True:
        chosen = task.upstream(chosen)
        try:
            return _Closure(task, chosen).system()
        except _Open as failure:
            chosen.add(_culprit(task, failure.variables))


def _culprit(task: Task, variables: set[sp.Symbol]) -> sp.Symbol:
    """The variable to move into the base: the one that costs it the fewest continuous variables."""

    def cost(x: sp.Symbol) -> tuple[int, int, str]:
        needed = task.upstream([x])
        return len(needed & task.flowing - {TIME}), len(needed), x.name

    return min(variables, key=cost)


class _Closure:
    """Applies the generator to the functions of the fibre until no new ones appear."""

    def __init__(self, task: Task, base: set[sp.Symbol]) -> None:
        self.task, self.base = task, [x for x in task.start if x in base]
        self.fibre = [y for y in task.start if y not in base]
        self.basis: dict[sp.Expr, int] = {sp.S.One: 0}

    def system(self) -> BackwardSystem:
        """The closed system. Raises `_Open` if there is none."""
        task = self.task
        payoffs = tuple(self._coordinates(value) for value in task.values)
        self._require_linear_growth()
        # An event with a rate that leaves the base alone is a part of the coupling.
        moving = [j for j in task.jumps if j.kind != "rate" or not j.targets.keys().isdisjoint(self.base)]
        coupling: Matrix = {}
        crosses: dict[sp.Symbol, Matrix] = {x: {} for x in self.base if x in task.noise}
        weights: list[Matrix] = [{} for _ in moving]
        column = 0
        while column < len(self.basis):
            m = list(self.basis)[column]
            images = [(coupling, self._generator(m, [j for j in task.jumps if j not in moving]))]
            for x, matrix in crosses.items():
                images.append((matrix, sp.Add(*(task.covariance(x, y) * m.diff(y) for y in self._in(m)))))
            for jump, matrix in zip(moving, weights, strict=True):
                images.append((matrix, self._after(m, jump.targets)))
            for matrix, image in images:
                matrix |= {(row, column): entry for row, entry in self._coordinates(image).items()}
            column += 1
        alone = replace(task.keeping(set(self.base)), values=(), jumps=tuple(map(self._on_base, moving)))
        first = {n: entry for m, n in self.basis.items() if (entry := self._after(m, task.start)) != 0}
        transitions = tuple(map(Transition, alone.jumps, weights))
        cross_drift = {x: matrix for x, matrix in crosses.items() if matrix}
        basis = tuple(self.basis)
        return BackwardSystem(alone, basis, coupling, cross_drift, transitions, payoffs, first, task)

    def _in(self, expr: sp.Basic) -> list[sp.Symbol]:
        symbols = expr.free_symbols
        return [y for y in self.fibre if y in symbols]

    def _on_base(self, jump: Jump) -> Jump:
        return replace(jump, targets={x: value for x, value in jump.targets.items() if x in self.base})

    def _after(self, m: sp.Expr, targets: State) -> sp.Expr:
        """m after a jump, averaged over the draws that do not move the base."""
        kept = draws_in(*(value for x, value in targets.items() if x in self.base))
        return averaged(substituted(m, targets), kept)

    def _generator(self, m: sp.Expr, jumps: list[Jump]) -> sp.Expr:
        """The generator of the flow and of these jumps, applied to a function of the fibre."""
        task, read = self.task, self._in(m)
        terms = [task.drift.get(y, 0) * m.diff(y) for y in read]
        terms += [task.covariance(y, z) * m.diff(y, z) / 2 for y, z in product(read, repeat=2)]
        for jump in (jump for jump in jumps if not jump.targets.keys().isdisjoint(read)):
            if (after := self._after(m, jump.targets)).has(Draw):
                raise _Open(jump.targets.keys() & read)
            terms.append(jump.trigger * (after - m))
        return sp.Add(*terms)

    def _terms(self, expr: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """The coefficient of each monomial times exponential of the fibre."""
        if not self._in(expr):
            return {sp.S.One: expr} if expr != 0 else {}
        hidden: dict[sp.Expr, sp.Dummy] = {}
        found: dict[sp.Expr, sp.Expr] = {}
        for term in filter(None, sp.Add.make_args(expanded(self._hiding(expr, hidden)))):
            coefficient, varying = term.as_independent(*self.fibre, as_Add=False)
            shown = _showing(hidden)
            m = self._basis_function(varying, shown)
            found[m] = found.get(m, sp.S.Zero) + shown(coefficient)
        return {m: coefficient for m, coefficient in found.items() if coefficient != 0}

    def _hiding(self, expr: sp.Expr, hidden: dict[sp.Expr, sp.Dummy]) -> sp.Expr:
        """The expression with a dummy for each part that is no polynomial and is free of the fibre."""
        if not self._in(expr):
            if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0):
                return expr.func(*(self._hiding(part, hidden) for part in expr.args))
            return expr if expr.is_Atom else hidden.setdefault(expr, sp.Dummy())
        if isinstance(expr, sp.sin | sp.cos | sp.sinh | sp.cosh):
            return self._hiding(
                expr.func(u := sp.Dummy()).rewrite(sp.exp).xreplace({u: expr.args[0]}), hidden
            )
        if expr.is_Add or expr.is_Mul or expr.is_Pow or isinstance(expr, sp.exp):
            return expr.func(*(self._hiding(part, hidden) for part in expr.args))
        if expr.is_Symbol:
            return expr
        raise _Open(self._in(expr))

    def _basis_function(self, varying: sp.Expr, shown: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The product in the standard form Π yᵏ·exp(Σ θy). Raises `_Open` if it has no such form."""
        monomial, exponent = sp.S.One, sp.S.Zero
        for factor in sp.Mul.make_args(varying):
            base, power = factor.as_base_exp()
            if factor == 1 or (base in self.fibre and power.is_Integer and power > 0):
                monomial *= factor
                continue
            slope, y = power.as_independent(*self.fibre, as_Add=False)
            theta = shown(slope * sp.log(base))
            if y not in self.fibre or self.task.read([theta]) or theta.has(Term, STOPPED, sp.zoo):
                raise _Open(self._in(factor))
            exponent += theta * y
        return monomial * sp.exp(sp.expand(exponent))

    def _coordinates(self, expr: sp.Expr) -> Vector:
        """The expression in the basis, which grows as needed."""
        terms = self._terms(expr)
        for m in (m for m in terms if m not in self.basis):
            self.basis[m] = len(self.basis)
            exponentials = {known.as_independent(sp.exp, as_Add=False)[1] for known in self.basis}
            if len(self.basis) > _MOST_FUNCTIONS or len(exponentials) > _MOST_EXPONENTS:
                raise _Open(self._in(m))
            for y in set().union(*(self._in(factor) for factor in m.atoms(sp.exp))):
                self._require_plain_increments(y)
        return {self.basis[m]: coefficient for m, coefficient in terms.items()}

    def _require_plain_increments(self, y: sp.Symbol) -> None:
        """exp(θy) closes only if the flow of y and the rates of its jumps do not read the fibre."""
        task = self.task
        rates = (jump.trigger for jump in task.jumps if y in jump.targets)
        motion = sp.Tuple(task.drift.get(y, 0), *task.noise.get(y, {}).values(), *rates)
        if culprits := self._in(motion):
            raise _Open(culprits)

    def _require_linear_growth(self) -> None:
        """In what feeds back on a variable, its change may have degree 1, and its variance degree 2."""
        task = self.task
        upstream = {y: task.upstream([y]) for y in self.fibre}
        for y in self.fibre:
            loop = [z for z in self.fibre if y in upstream[z] and z in upstream[y]]
            parts = [(1, task.drift.get(y, sp.S.Zero)), (2, task.covariance(y, y))]
            for order in (1, 2):
                jumps = (jump for jump in task.jumps if y in jump.targets)
                changes = (_rate(jump) * averaged((jump.targets[y] - y) ** order) for jump in jumps)
                parts.append((order, sp.Add(*changes)))
            for order, expr in parts:
                for m in self._terms(expr):
                    powers = m.as_independent(sp.exp, as_Add=False)[0].as_powers_dict()
                    degree = sum(powers.get(z, 0) for z in self.fibre)
                    if degree > order and any(z in powers for z in loop):
                        raise _Open(self._in(m))


def _rate(jump: Jump) -> sp.Expr:
    return jump.trigger if jump.kind == "rate" else sp.S.One


def _showing(hidden: Mapping[sp.Expr, sp.Dummy]) -> Callable[[sp.Expr], sp.Expr]:
    parts = {dummy: part for part, dummy in hidden.items()}
    return lambda expr: expr.xreplace(parts)
