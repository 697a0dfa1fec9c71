"""Solver and simulation agree on generated models."""

from dataclasses import replace

import pytest
import sympy as sp
from hypothesis import assume, find, given, settings

from derive.claims.checks import RouteCheck
from derive.language.scope import Scope
from derive.models.declared_question import ask
from verify.checks.cases import expand_cases
from verify.checks.dispatch import run_check
from verify.checks.effort import EFFORTS
from verify.checks.executor import Inline
from verify.checks.run_context import RunContext
from verify.strategies import small_models

BRIEF = replace(EFFORTS["quick"], work=1e7, most_work=1e8)


@settings(max_examples=settings().max_examples // 4)  # each compiles a kernel
@given(small_models())
def test_solver_and_simulation_agree(example):
    check = RouteCheck(
        place="a generated model",
        statement="the solver's mean is the simulation's",
        domains={},
        rows=({},),
        laws=(),
        question=ask(example.model, **example.question),
        arguments={name: sp.S(value) for name, value in example.at.items()},
        resolution=0.1,
    )
    finding = run_check(RunContext(Inline(), BRIEF, 1), expand_cases(check, Scope())).weakest
    assert finding.verdict != "refuted", finding.detail
    assert finding.stop not in ("error", "divergent", "faulty model"), finding.detail
    assume(finding.verdict == "confirmed")  # only examples that both routes answer are counted


@pytest.mark.parametrize("words", ["step:", "reflect:", "v*u", "draw(normal"])
def test_the_models_are_of_every_kind(words):
    assert find(
        small_models(),
        lambda example: words in repr(example.model),
        settings=settings(max_examples=200, phases=["generate"]),
    )
