"""What `derive.solve` is asked, and the solver's answer to it at given values of the symbols."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from derive.claims.builtin_models import builtin_models
from derive.claims.checks import Distribution
from derive.claims.context import Context, declare_symbols
from derive.claims.document import from_python
from derive.derivations.declared.assumptions import assumed_domains, assumed_support
from derive.derivations.declared.candidate import Goal
from derive.errors import InputError, NotApplicable, Undecided, UnknownName, suggestion
from derive.evaluation.evaluate import Point, lies_in
from derive.language.coercion import read_formula, read_number
from derive.language.domains import Domains
from derive.language.functions import CONSTANTS
from derive.language.parser import Names
from derive.language.places import located
from derive.language.scope import Scope, substitute
from derive.language.syntax import plain
from derive.laws.law import JumpLaw
from derive.laws.notation import jump, jump_at
from derive.laws.symbols import short_fraction, symbols_in
from derive.models.declaration import Declaration
from derive.models.declared_question import DeclaredQuestion, ask
from derive.models.terms import symbol
from derive.numerics.symbolic_work import within_calls
from derive.parameters import REAL
from derive.solvers.declared.lifting import task_of
from derive.solvers.declared.solver import SYMBOLIC_CALLS, law_task, reduced, solve_task, task_at
from derive.solvers.declared.task import Solved, Task

PLACE = "derive.solve"  # stands in messages where a claim file would give its name and line


@dataclass(frozen=True)
class Query:
    """A `question`, whose parameters have the `arguments`: formulas in symbols that range over `domains`.

    The answer is a mean or, with a `distribution`, a law. The user declared no domain for the `assumed`.
    """

    question: DeclaredQuestion
    arguments: Mapping[str, sp.Expr]
    domains: Domains
    assumed: tuple[sp.Symbol, ...]
    jumps: JumpLaw | str | None  # a text if it names parameters
    distribution: Distribution | None

    @property
    def fixed(self) -> dict[str, sp.Expr]:
        """The arguments that are no symbol of the parameter's own name."""
        return {name: value for name, value in self.arguments.items() if str(value) != name}

    @property
    def horizon(self) -> sp.Symbol | None:
        """The symbol that is the horizon, if one is."""
        horizon = self.question.asked.horizon
        return value if horizon and (value := self.arguments.get(horizon.text)) in self.domains else None

    def axis(self, given: Collection[str]) -> sp.Symbol:
        """The symbol to plot against, of those not `given`: that of the law, the horizon, or the stop."""
        if not (free := [x for x in self.domains if x.name not in given]):
            raise InputError("no symbol is left to plot against; leave one out, or give it an array")
        until = self.question.outline.until
        named = {x.name for x in until.expr.free_symbols} if until else set()
        bounds = set().union(*(end.free_symbols for x in free for end in self.domains[x].ends()))
        first = [self.distribution and self.distribution.variable, self.horizon]
        first += [x for x in free if x.name in named and x not in bounds]
        return next((x for x in first if x in free), free[-1])

    def partial_point(self, values: Mapping[str, Any]) -> Point:
        """The user's values of some symbols. Raises InputError for an unknown name or a bad value."""
        symbols, point = {x.name: x for x in self.domains}, {}
        for name, value in values.items():
            if name in self.fixed and name not in symbols:
                raise InputError(f"{name} was fixed at {self.fixed[name]} when the question was asked")
            require_parameter(self.question, name, list(symbols))
            exact = read_number(name, value)
            point[symbols[name]] = short_fraction(value) if isinstance(value, float) else exact
        return point

    def point(self, values: Mapping[str, Any]) -> Point:
        """The same for all the symbols. Each value must lie in its domain, if the user has declared that."""
        given = self.partial_point(values)
        for x in (x for x in self.domains if x not in given):
            raise InputError(f"{self.question.name} needs a value for {x}, as in exact({x}=1)")
        point = {x: given[x] for x in self.domains}
        for x, domain in self.domains.items():
            if x not in self.assumed and not lies_in(x, domain, point, Scope()):
                raise InputError(f"{x} = {point[x]} lies outside its domain, {domain.text}")
        return point

    def setting(self, point: Point) -> dict[str, sp.Expr]:
        """The values of the model's parameters at the point."""
        return {name: substitute(value, point) for name, value in self.arguments.items()}

    def law_at(self, point: Point) -> JumpLaw | None:
        """The jump law at the point."""
        return jump_at(self.jumps, self.setting(point)) if isinstance(self.jumps, str) else self.jumps

    def solved(self, point: Point, places: Sequence[sp.Expr] = ()) -> Solved:
        """The solver's mean at the point or, for a law, its value at each of the `places`."""
        task = task_at(self.question, self.setting(point), self.law_at(point))
        if any(expr.has(sp.I, sp.zoo, sp.nan) for expr in task.expressions()):
            raise InputError(f"{self.question.name} has a term with no real value at {described(point)}")
        return solve_task(law_task(task, self.distribution.form, places) if self.distribution else task)

    def task(self, sample: Point) -> Task:
        """The task in symbols, before any law is taken. The `sample` only serves to validate it."""
        counts = (name for name, parameter in self.question.parameters.items() if parameter.integer)
        for name in (name for name in counts if not self.arguments[name].is_number):
            raise NotApplicable(f"{name} sets the number of variables; fix it, as in {name}=3")
        values = {symbol(name): value for name, value in self.arguments.items()}
        of_law = symbols_in(self.jumps) if isinstance(self.jumps, str) else []
        is_known = all(self.arguments[name].is_number for name in of_law if name in self.arguments)
        law = self.law_at(sample) if is_known else None
        problem = self.question.problem(self.setting(sample))
        return within_calls(lambda: task_of(problem, values, law), SYMBOLIC_CALLS)

    @property
    def aliases(self) -> dict[sp.Symbol, sp.Symbol]:
        """Other names for the symbols that share theirs with a variable of the model, as in `pdf="x"`."""
        shared = (x for x in self.domains if x.name in self.question.variables)
        return {x: self.domains[x].symbol(f"{x.name}'") for x in shared}

    def simplest(self, task: Task) -> Task:
        """The task whose one mean is the answer, after the reductions. It holds the `aliases`."""
        if law := self.distribution:
            task = law_task(task, law.form, [self.aliases.get(law.variable, law.variable)])
        return within_calls(lambda: reduced(task), SYMBOLIC_CALLS)

    def goal(self, task: Task, sample: Point) -> Goal:
        """What the techniques are to derive for that task."""
        aliases = self.aliases
        domains = {aliases.get(x, x): domain for x, domain in self.domains.items()}
        return Goal(task, domains, {aliases.get(x, x): value for x, value in sample.items()})


def described(point: Mapping[Any, Any]) -> str:
    """The values for a message, as in "L = 1, r = 2"."""
    return ", ".join(f"{name} = {value}" for name, value in point.items())


def _by_name(what: str, example: str, mapping: Any) -> dict[str, Any]:
    if not isinstance(mapping, Mapping | None):
        raise InputError(f"{what} is a mapping, as in {what}={example}")
    return {plain(str(name)): value for name, value in (mapping or {}).items()}


def named_values(at: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The values that are given as keywords, and those under `at`, which serves for names like `lambda`."""
    first, second = _by_name("at", "{'lambda': 2}", at), _by_name("at", "", keywords)
    for name in sorted(first.keys() & second.keys()):
        raise InputError(f"{name} is given twice")
    return first | second


def require_parameter(question: DeclaredQuestion, name: str, known: Sequence[str]) -> None:
    """Raises InputError unless the name is among the `known` ones."""
    if name in question.variables and name not in known:
        advice = "to set its start, use a parameter such as x0"
        raise InputError(f"{name} is a variable of {question.name}; {advice}")
    if name not in known:
        raise InputError(f"{question.name} has no parameter '{name}'{suggestion(name, known)}")


def _argument(name: str, given: Any) -> sp.Expr:
    """A number or a formula, in the symbols that a model has."""
    with located(f"{PLACE}: {name}"):
        value = read_formula(given) if given == given else sp.nan  # nan is no name
        if value.has(sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo):
            raise InputError(f"a parameter must be finite and real, not {given!r}")
    value = short_fraction(given) if isinstance(given, float) else value
    return value.xreplace({x: symbol(x.name) for x in value.free_symbols})


def _outline(question: DeclaredQuestion, arguments: Mapping[str, sp.Expr]) -> Task:
    """The task as far as it can be had before the domains are known."""
    values = {symbol(name): value for name, value in arguments.items()}
    with suppress(Undecided):
        problem = replace(question.outline, pins=())
        return within_calls(lambda: task_of(problem, values, None), SYMBOLIC_CALLS)
    return Task({}, (sp.S.Zero,))


def _declaring(context: Context, symbols: Mapping[str, Any]) -> Context:
    return declare_symbols(from_python(dict(symbols), f"{PLACE}: symbols"), context) if symbols else context


def read_query(
    model: Any,
    asked: Mapping[str, Any],
    symbols: Any,
    jumps: Any,
    forms: Mapping[Any, Any],
    fixed: Mapping[str, Any],
) -> Query:
    """The query for the arguments of `derive.solve`. Raises InputError for any fault in them."""
    if isinstance(model, str) and model not in builtin_models():
        raise UnknownName(f"no built-in model is called '{model}'{suggestion(model, builtin_models())}")
    if not isinstance(model := builtin_models()[model] if isinstance(model, str) else model, Declaration):
        raise InputError(f"a model comes from derive.model, or is the id of one, not {type(model).__name__}")
    if asked["value"] is None or isinstance(asked["value"], list | tuple):
        raise InputError(f"say which one quantity to measure on a path of {model.name}, as in value='time'")
    declared = _by_name("symbols", "{'L': '(0, oo)'}", symbols)
    question = ask(model, **asked, supplied={*declared, *fixed})
    if question.uses_law != (jumps is not None):
        needs = "needs a jump law, such as jumps='laplace'" if question.uses_law else "takes no jumps"
        raise InputError(f"{question.name} {needs}")
    if len(forms := {form: plain(str(name)) for form, name in forms.items() if name is not None}) > 1:
        raise InputError(f"give one of {' and '.join(forms)}, not both")

    of_law = (
        [name for name in symbols_in(str(jumps)) if name not in CONSTANTS]
        if isinstance(jumps, str | sp.Expr)
        else []
    )
    parameters = list(dict.fromkeys([*question.parameters, *of_law]))
    for name in fixed:
        require_parameter(question, name, parameters)
    arguments = {name: _argument(name, fixed[name]) if name in fixed else symbol(name) for name in parameters}
    free = list(dict.fromkeys(x.name for value in arguments.values() for x in sp.ordered(value.free_symbols)))
    for form in (
        form for form, name in forms.items() if not name.isidentifier() or name in ("True", "False")
    ):
        raise InputError(f"{form} takes the name of the law's variable, as in {form}='y'")
    for name in (name for name in forms.values() if name in free or name in fixed):
        raise InputError(f"{name} is a parameter of {question.name}; give the law a symbol of its own")
    for name in (*free, *declared):
        require_parameter(question, name, [*parameters, *forms.values(), *set(free) - question.variables])

    context = _with_domains(question, arguments, free, declared, forms)
    names = {symbol(name): x for name, x in context.names.symbols.items()}
    laws = [Distribution(form, context.names.symbols[name]) for form, name in forms.items()]
    for law in (law for law in laws if law.form != "cdf"):
        if context.domains[law.variable].integer != (law.form == "pmf"):
            raise InputError(f"a {law.form} needs {'an integer' if law.form == 'pmf' else 'a real'} symbol")
    return Query(
        question,
        {name: value.xreplace(names) for name, value in arguments.items()},
        context.domains,
        tuple(x for x in context.domains if x.name not in declared),
        str(jumps) if of_law else None if jumps is None else jump(jumps),
        laws[0] if laws else None,
    )


def _with_domains(
    question: DeclaredQuestion,
    arguments: Mapping[str, sp.Expr],
    free: Sequence[str],
    declared: Mapping[str, Any],
    forms: Mapping[str, str],
) -> Context:
    """The `free` symbols and that of the law. A declared bound may name any parameter, even a fixed one."""

    def filled(word: re.Match[str]) -> str:
        return f"({arguments[word[0]]})" if word[0] in arguments and word[0] not in free else word[0]

    def assuming(context: Context, names: Iterable[str]) -> Context:
        whole = {symbol(name): question.parameters.get(name, REAL).integer for name in names}
        return _declaring(context, assumed_domains(outline, whole, list(map(symbol, context.names.symbols))))

    outline, kept = _outline(question, arguments), {*free, *forms.values()}
    texts = {
        name: re.sub(r"\w+", filled, plain(str(text))) for name, text in declared.items() if name in kept
    }
    named = set(re.findall(r"\w+", " ".join(texts.values())))
    context = assuming(Context(Names(), {}, sp.S.Zero), (n for n in free if n in named and n not in texts))
    context = _declaring(context, texts)
    context = assuming(context, (name for name in free if name not in context.names.symbols))
    supports = {name: assumed_support(outline, form) for form, name in forms.items() if name not in texts}
    return _declaring(context, supports)
