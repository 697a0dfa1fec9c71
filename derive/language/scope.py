"""Named formulas that call each other.

A call stays a call in the expression, and is looked up when it is evaluated. So one formula can be swapped
for another (the printed form of an erratum), and every check that mentions it sees the swap.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.errors import NotApplicable
from derive.language.domains import Domains
from derive.lazy_mapping import LazyMapping
from derive.special.coefficient import coefficient
from derive.special.implicit_root import implicit_root

_BINDERS = (sp.Integral, sp.Sum, sp.Product, sp.Limit, implicit_root, coefficient)
_MAX_SYMBOLIC_ORDER = 8  # derivatives as formulas swell quickly with their order


@dataclass(frozen=True, eq=False)
class Definition:
    """A named formula. The keys of `domains` are its parameters, in the order that a call gives them."""

    name: str
    domains: Domains
    expr: sp.Expr

    def calls(self) -> set[str]:
        """The names that the formula, or a bound of its domain, calls."""
        bounds = (bound.value for domain in self.domains.values() for bound in (*domain.lower, *domain.upper))
        return calls(self.expr).union(*map(calls, bounds))


@dataclass(frozen=True, eq=False)
class Scope:
    """The definitions of one file, the enclosing scope, and the members of the jump law in force.

    For a member that the law lacks, `law` holds a string that says why.
    """

    definitions: Mapping[str, Definition] = field(default_factory=dict)
    parent: "Scope | None" = None
    law: Mapping[str, Definition | str] | None = None

    @cached_property
    def _enclosing(self) -> "Scope | None":
        """The parent scope, under this scope's jump law."""
        return self.parent and replace(self.parent, law=self.law)

    def find(self, name: str) -> tuple[Definition, "Scope"]:
        """A definition, and the scope in which the calls inside it are looked up.

        Raises NotApplicable for a member of the jump law if there is no law, or if the law lacks it.
        """
        if name.startswith("law."):
            member = "the formula needs a jump law" if self.law is None else self.law[name[4:]]
            if isinstance(member, str):
                raise NotApplicable(member)
            return member, self
        if name in self.definitions:
            return self.definitions[name], self
        assert self._enclosing, name
        return self._enclosing.find(name)

    def redefining(self, name: str, expr: sp.Expr) -> "Scope":
        """A copy in which the definition `name` has the formula `expr`, and keeps its domains."""
        old = self.definitions
        changed = replace(old[name], expr=expr)
        return replace(self, definitions=LazyMapping(old, lambda key: changed if key == name else old[key]))

    def under(self, law: Mapping[str, Definition | str]) -> "Scope":
        """A copy in which calls such as `law.cf(k)` refer to the members of `law`."""
        return replace(self, law=law)

    def arities(self) -> Mapping[str, int]:
        """The number of arguments of every definition, including those of enclosing scopes."""
        names = dict.fromkeys([*(self.parent.arities() if self.parent else ()), *self.definitions])
        return LazyMapping(names, lambda name: len(self.find(name)[0].domains))

    def _closure(self, names: set[str]) -> tuple[set[str], set[str]]:
        """The names that these call, directly or not, and themselves: those defined here, and the rest."""
        local: set[str] = set()
        while new := (names & self.definitions.keys()) - local:
            local |= new
            names = names.union(*(self.definitions[name].calls() for name in new))
        return local, names - local

    def reaches(self, *exprs: sp.Basic) -> set[str]:
        """The names of this scope's definitions that the expressions call, directly or not."""
        return self._closure(set().union(*map(calls, exprs)))[0]

    def narrowed(self, names: set[str]) -> "Scope":
        """A copy with only the definitions that these names need, which is far less to send to a worker."""
        local, others = self._closure(names)
        parent = self.parent and self.parent.narrowed(others)
        return Scope({name: self.definitions[name] for name in sorted(local)}, parent, self.law)

    def _leads_to_law(self, names: set[str]) -> bool:
        others = self._closure(names)[1]
        return self.parent._leads_to_law(others) if self.parent else bool(others)

    def needs_law(self, *exprs: sp.Basic) -> bool:
        """Whether any of the expressions uses a member of the jump law, directly or through its calls."""
        return self._leads_to_law(set().union(*map(calls, exprs)))


def calls(expr: sp.Basic) -> set[str]:
    """The names of the definitions and law members that the expression calls directly."""
    return {call.name for call in expr.atoms(AppliedUndef)}


def _bound_by(binder: sp.Expr) -> set[sp.Symbol]:
    return {binder.args[1]} if isinstance(binder, sp.Limit) else set(binder.bound_symbols)


def bound_symbols(expr: sp.Basic) -> set[sp.Symbol]:
    """The variables of all the integrals, sums, products, limits, roots and coefficients in `expr`."""
    return {symbol for binder in expr.atoms(*_BINDERS) for symbol in _bound_by(binder)}


def substitute(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Replace free symbols, all at once, and without letting an integral or a sum capture one."""
    if expr in values:
        return values[expr]
    if not expr.args or expr.free_symbols.isdisjoint(values):
        return expr
    if isinstance(expr, _BINDERS):
        mentioned = set(values).union(*(value.free_symbols for value in values.values()))
        if clash := _bound_by(expr) & mentioned:
            fresh = {symbol: sp.Dummy(symbol.name, **symbol.assumptions0) for symbol in clash}
            return _rebound(expr, fresh, values)
    return expr.func(*(substitute(argument, values) for argument in expr.args))


def _rebound(expr: sp.Expr, fresh: dict[sp.Symbol, sp.Dummy], values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Substitutes into an integral, sum or the like, while its bound variables become the `fresh` ones."""
    if isinstance(expr, sp.Limit):
        body, variable, point, side = expr.args
        body = substitute(body, {**values, **fresh})
        return sp.Limit(body, fresh[variable], substitute(point, values), side)
    body, *limits = expr.args
    renamed, inside = [], dict(values)
    # The outermost limits come last, and do not see the variables bound inside them.
    for variable, *ends in reversed(limits):
        renamed.append((fresh.get(variable, variable), *(substitute(end, inside) for end in ends)))
        inside[variable] = renamed[-1][0]
    return expr.func(substitute(body, inside), *reversed(renamed))


@lru_cache(maxsize=1024)
def inline_calls(expr: sp.Basic, scope: Scope) -> sp.Basic:
    """The expression with each call replaced by its definition, and each derivative carried out.

    A derivative that sympy cannot take, or whose order is a symbol or is high, becomes a Taylor coefficient.
    Calls of the jump law's members stay as they are while the scope has no law.
    """
    if not expr.has(AppliedUndef, sp.Derivative):
        return expr
    if isinstance(expr, sp.Derivative):
        return reduce(_differentiated, expr.variable_count, inline_calls(expr.expr, scope))
    arguments = [inline_calls(argument, scope) for argument in expr.args]
    if not isinstance(expr, AppliedUndef) or (scope.law is None and expr.name.startswith("law.")):
        return expr.func(*arguments)
    definition, home = scope.find(expr.name)
    body = inline_calls(definition.expr, home)
    return substitute(body, dict(zip(definition.domains, arguments, strict=True)))


def is_unfinished(derivative: sp.Expr) -> bool:
    """Whether sympy has left a derivative undone, or has written it in functions that cannot be evaluated."""
    return bool(derivative.has(sp.Derivative, sp.meijerg))


def _is_low(order: sp.Expr) -> bool:
    return bool(order.is_Integer and order <= _MAX_SYMBOLIC_ORDER)


@lru_cache(maxsize=1024)
def _is_numerical(derivative: sp.Derivative, scope: Scope) -> bool:
    """Whether a derivative becomes a Taylor coefficient. For speed, only first derivatives are tried."""
    body, pairs = inline_calls(derivative.expr, scope), derivative.variable_count
    return any(not _is_low(order) or is_unfinished(body.diff(x)) for x, order in pairs)


def _differentiated(body: sp.Expr, variable_and_order: sp.Tuple) -> sp.Expr:
    x, order = variable_and_order
    if _is_low(order) and not is_unfinished(derivative := body.diff(x, order)):
        return derivative
    step = sp.Dummy("h", real=True)
    return sp.factorial(order, evaluate=False) * coefficient(substitute(body, {x: x + step}), (step, order))


def is_costly(expr: sp.Basic, scope: Scope, also: tuple[type, ...] = ()) -> bool:
    """Whether evaluation, calls included, needs a slow operation or one of the types in `also`.

    Integrals, sums, products, limits and Taylor coefficients are slow. A float counts too, since a higher
    precision cannot add to its digits.
    """
    if expr.has(sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Float, coefficient, *also):
        return True
    if any(_is_numerical(node, scope) for node in expr.atoms(sp.Derivative)):
        return True
    found = (scope.find(call.name) for call in expr.atoms(AppliedUndef))
    return any(is_costly(definition.expr, home, also) for definition, home in found)
