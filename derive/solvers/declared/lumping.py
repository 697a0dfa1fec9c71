"""Replaces several variables by one function of them, if that function is a Markov process by itself.

The candidates are the linear and quadratic forms that stand in the task: x - y, a sum over copies,
x - v·time, x² + y². Itô's formula gives the motion of u = f(x, y, ...). Each expression is then reduced
modulo f - u, which changes no value, and the lumping holds if the old variables have vanished. A radius is
lumped as its square, whose coefficients are polynomials.

The test is by algebra, path by path. So it misses a symmetry that holds only in law, as that of a walk in the
plane with isotropic steps.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import sympy as sp

from derive.models.terms import TIME, Draw, Greatest, Least, Term
from derive.solvers.declared.expressions import substituted
from derive.solvers.declared.lifting import fresh_variable
from derive.solvers.declared.reduction import ito, noted, size_of
from derive.solvers.declared.task import Jump, Task, pruned

_MOST_CANDIDATES = 8  # those of the question come first; a lattice of spins offers dozens more, all in vain


def lumped(task: Task) -> Task | None:
    """The task in terms of the first candidate that closes and makes the base smaller, or None."""
    size = None
    for f, pivot in islice(_candidates(task), _MOST_CANDIDATES):
        if (smaller := _Lumping(task, f, pivot).changed()) is not None:
            size = size or size_of(task)
            if size_of(smaller) < size:
                return smaller
    return None


def _candidates(task: Task) -> Iterator[tuple[sp.Expr, sp.Symbol]]:
    """Each form, with a variable whose highest power has the coefficient 1 in it."""
    if len(task.start) < 2:
        return
    seen = set()
    for expr in (task.until, *task.walls, *task.expressions()):
        for node in sp.preorder_traversal(expr):
            if isinstance(node, sp.Rel | Greatest | Least) and len(node.args) == 2:
                node = node.args[0] - node.args[1]
            if not node.is_Add:
                continue
            terms = [term for term in node.args if task.read([term]) and not term.has(Term)]
            timeless = [term for term in terms if task.read([term]) != {TIME}]
            squares = [term for term in timeless if term.as_independent(*task.start)[1].is_Pow]
            for form in (sp.Add(*part) for part in (terms, timeless, squares)):
                if form not in seen and len(task.read([form])) > 1:
                    found = _monic(task, form)
                    if found and found[0] not in seen:
                        seen.add(found[0])
                        yield found
                    seen.add(form)


def _monic(task: Task, form: sp.Expr) -> tuple[sp.Expr, sp.Symbol] | None:
    variables = [x for x in reversed(list(task.start)) if x != TIME and form.has(x)]
    if not form.is_polynomial(*variables) or not _is_entire(form):
        return None
    poly = sp.Poly(form, *variables)
    if (degree := poly.total_degree()) > 2 or (degree == 2 and form.has(TIME)):
        return None
    leads = {x: poly.coeff_monomial(x**degree) for x in variables}
    if not (usable := [x for x, lead in leads.items() if lead != 0 and not lead.has(TIME)]):
        return None
    # The least coefficient keeps a form in integers whole, where that is possible.
    pivot = min(usable, key=lambda x: abs(leads[x]) if leads[x].is_comparable else sp.oo)
    return sp.Add(*(term / leads[pivot] for term in sp.Add.make_args(form))), pivot


def _is_entire(expr: sp.Expr) -> bool:
    """Whether the expression is plainly smooth at all times."""
    if expr.is_polynomial(TIME):
        return True
    return isinstance(expr, sp.Add | sp.Mul | sp.exp | sp.sin | sp.cos) and all(map(_is_entire, expr.args))


def _is_arithmetic(node: sp.Basic) -> bool:
    return bool(node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0))


class _Lumping:
    """The change from the `old` variables to u = f."""

    def __init__(self, task: Task, f: sp.Expr, pivot: sp.Symbol) -> None:
        self.task, self.f, self.pivot = task, f, pivot
        self.old = task.read([f]) - {TIME}
        self.linear = sp.degree(f, pivot) == 1
        self.u = fresh_variable(task, "u" if self.linear else "rho")
        self._done: dict[sp.Basic, sp.Basic] = {}

    def changed(self) -> Task | None:
        """The task with u in place of the old variables or, if some are still read, of the pivot alone."""
        task, u = self.task, self.u
        drift, noise = ito(task, self.f)
        if (walls := self._walls()) is None or self._reads_old(self.rewritten(drift)):
            return None
        jumps = []
        for jump in task.jumps:
            if self._reads_old(target := self.rewritten(substituted(self.f, jump.targets))):
                return None
            jumps.append(replace(jump, targets={**jump.targets, u: _as_extreme(target)}))
        both = replace(
            task,
            start={u: substituted(self.f, task.start), **task.start},
            drift={**task.drift, u: drift},
            noise={**task.noise, u: noise},
            jumps=tuple(jumps),
            walls=(),
        )
        new = self._without(both, self.old)
        if self._reads_old(*new.expressions()):
            # A wall would push the variables that remain, along a normal that the new ones do not show.
            if not self.linear or self._reads_old(*task.walls):
                return None
            new = self._without(both, {self.pivot})
        sentence = "The motion closes on one function of the variables, so take that as a variable."
        return noted(pruned(replace(new, walls=walls)), sentence, (u, self.f))

    def _reads_old(self, *expressions: sp.Basic) -> bool:
        return any(not self.old.isdisjoint(expr.free_symbols) for expr in expressions)

    def _walls(self) -> tuple[sp.Expr, ...] | None:
        """The walls once the old variables are gone. One that pushes u has to be a bound on u alone."""
        walls = []
        for gap in self.task.walls:
            named = self.task.read([gap]) - {TIME}
            if named.isdisjoint(self.old):
                walls.append(gap)
            elif not named <= self.old:
                return None
            elif not self._reads_old(bound := self.rewritten(gap)):
                walls.append(bound)
            elif sp.expand(sp.Add(*(gap.diff(x) * self.f.diff(x) for x in named))) != 0:
                return None
        return tuple(walls)

    def _without(self, both: Task, gone: set[sp.Symbol]) -> Task:
        """The rewritten task without these variables. It is valid if it no longer reads them."""
        task = both.keeping(both.start.keys() - gone).mapped(self.rewritten)
        task = replace(task, jumps=_merged(task.jumps)).mapped(self.rewritten)
        u, others = self.u, task.noise.keys() - {self.u}
        if self._reads_old(*task.noise.get(u, {}).values()) and not any(
            self.rewritten(both.covariance(u, x)) != 0 for x in others
        ):  # By Lévy's theorem, noises that are independent of the rest add up to one Wiener process.
            size = sp.sqrt(sp.factor_terms(self.rewritten(both.covariance(u, u))))
            task = replace(task, noise={**task.noise, u: {f"dW[{u}]": size}})
        return task

    def rewritten(self, node: sp.Basic) -> sp.Basic:
        """The same function of the state, with u wherever that removes the pivot or its square."""
        if node not in self._done:
            self._done[node] = self._rewrite(node) if self._reads_old(node) else node
        return self._done[node]

    def _rewrite(self, node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Rel):
            constant, varying = self.rewritten(node.lhs - node.rhs).as_independent(
                self.u, *self.task.start, Draw, as_Add=True
            )
            if varying.could_extract_minus_sign():
                node, constant, varying = node.reversed, -constant, -varying
            if varying == sp.sqrt(self.u) and constant.is_nonpositive:
                return node.func(self.u, constant**2)
            return node.func(varying, -constant)
        if node.is_Symbol or _is_arithmetic(node):
            return self._remainder(node)
        parts = [self.rewritten(part) for part in node.args]
        if isinstance(node, Greatest | Least):
            common = parts[0].as_independent(*self.old, as_Add=True)[1]
            if not self._reads_old(*(rest := [part - common for part in parts])):
                return common + substituted(node.func(*rest), {})
        return substituted(node.func(*parts), {})

    def _remainder(self, expr: sp.Expr) -> sp.Expr:
        """The remainder modulo f - u, with the parts that are no polynomials as coefficients."""
        hidden: dict[sp.Expr, sp.Dummy] = {}

        def hiding(node: sp.Expr, *, fresh: bool = True) -> sp.Expr:
            if node.is_Atom:
                return node
            if _is_arithmetic(node):
                return node.func(*(hiding(part, fresh=fresh) for part in node.args))
            if fresh:
                return hiding(self.rewritten(node), fresh=False)
            return hidden.setdefault(node, sp.Dummy())

        plain, modulus = hiding(expr), hiding(self.f - self.u, fresh=False)
        if self.linear:
            plain = plain.xreplace({self.pivot: self.pivot - modulus})
        elif plain.has(self.pivot):
            plain = sp.rem(plain, modulus, self.pivot)
        shown = sp.expand(plain).xreplace({dummy: part for part, dummy in hidden.items()})
        return self._cancelled(shown) if self._reads_old(shown) else shown

    def _cancelled(self, expr: sp.Expr) -> sp.Expr:
        """Adds up fractions whose denominators read the same variables, as x/(x - y) + y/(y - x)."""
        groups: dict[frozenset[sp.Symbol], sp.Expr] = {}
        for term in sp.Add.make_args(expr):
            below = frozenset(sp.denom(term).free_symbols & self.old)
            groups[below] = groups.get(below, sp.S.Zero) + term
        for below, part in groups.items():
            if below and part.is_Add and not part.has(Term) and not self._reads_old(short := sp.cancel(part)):
                groups[below] = short
        return sp.Add(*groups.values())


def _merged(jumps: tuple[Jump, ...]) -> tuple[Jump, ...]:
    """The jumps, with one event at the total rate for all that do the same."""
    kept: dict[object, Jump] = {}
    for index, jump in enumerate(jumps):
        key = frozenset(jump.targets.items()) if jump.kind == "rate" else index
        kept[key] = replace(jump, trigger=kept[key].trigger + jump.trigger) if key in kept else jump
    return tuple(kept.values())


def _as_extreme(target: sp.Expr) -> sp.Expr:
    """Greatest(a, b) + c as Greatest(a + c, b + c), which is the form of Lindley's recursion."""
    extremes = [term for term in sp.Add.make_args(target) if isinstance(term, Greatest | Least)]
    if len(extremes) != 1:
        return target
    return substituted(extremes[0].func(*(part + target - extremes[0] for part in extremes[0].args)), {})
