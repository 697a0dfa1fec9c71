"""Finds the method that answers a question.

A route, an observable or a sampler attaches to its question when its module loads. Every module of a package
is loaded once a method of its kind is needed, and no sooner, since numba takes a second to load.
"""

from dataclasses import replace
from importlib import import_module
from pkgutil import iter_modules
from typing import TypeVar, cast

from derive.claims.builtin_models import restatements
from derive.errors import UnknownName, suggestion
from derive.models.builtin import QUESTIONS
from derive.models.declared_question import DeclaredQuestion
from derive.models.model import Method, Question
from derive.solvers.route import Route

M = TypeVar("M", bound=Method)
_SIMULATORS = "verify.simulation", "verify.constrained"


def attached(kind: type[M]) -> dict[str, M]:
    """Every method of this class, by the name of its question."""
    for package in ["derive.solvers"] if kind is Route else _SIMULATORS:
        for module in iter_modules(import_module(package).__path__):
            import_module(f"{package}.{module.name}")
    return {name: question.methods[kind] for name, question in QUESTIONS.items() if kind in question.methods}


def method_of(question: Question, kind: type[M]) -> M:
    """The question's method of this class. Raises `UnknownName` if it has none."""
    if isinstance(question, DeclaredQuestion) and kind.noun == "observable":
        from verify.simulation.observable import observable_of

        return cast(M, observable_of(question))
    if kind not in question.methods and question.name not in (known := attached(kind)):
        raise UnknownName(f"unknown {kind.noun} '{question.name}'{suggestion(str(question.name), known)}")
    method = question.methods[kind]
    if kind.noun == "observable" and not (method.has_kernel or method.declared):
        method = question.methods[kind] = replace(method, declared=restatements()[question.name].question)
    return method
