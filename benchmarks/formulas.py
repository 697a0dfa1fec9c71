"""Derives the results of examples/field from their models alone, and compares each with its stated formula.

    python benchmarks/formulas.py [FILE.yaml ...] [ID ...]

With no file it takes the 38 results of diffusions, events and walks. A result counts as derived if the
question of each of its checks gets a formula, which agrees with the stated one at the check's own points.
Times are those of the processor, and include the solver's runs that test a formula. It exits 1 if a formula
differs.
"""

import sys
import time
from pathlib import Path

import sympy as sp

import derive
from derive.claims.checks import ModelCheck
from derive.claims.reader import read_claims
from derive.claims.result import Result
from derive.derivations.declared.points import pool
from derive.derivations.declared.solution import Solution
from derive.evaluation.evaluate import evaluate, to_number
from derive.laws.law import JumpLaw
from verify.checks.cases import expand_cases, needed_scope

FIELD = Path(__file__).parent.parent / "examples" / "field"
FILES = [FIELD / f"{name}.yaml" for name in ("diffusions", "events", "walks")]
TOLERANCE = 1e-10  # relative
PLACES = 4  # values of a law's variable at each point


def solution_of(check: ModelCheck, law: JumpLaw | None) -> Solution:
    """Asks what the check asks, as a user would. The stated formula takes no part."""
    asked, distribution = check.question.asked, getattr(check, "distribution", None)
    texts = {"value": asked.values[0], "until": asked.until, "horizon": asked.horizon, "given": asked.given}
    question = {key: text.text for key, text in texts.items() if text}
    question |= {distribution.form: distribution.variable.name} if distribution else {}
    counts = {x.name: value for x, value in check.rows[0].items() if is_count(check, x.name)}
    return derive.solve(
        check.question.declaration,
        **question,
        pin={name: end.text for name, end in asked.pin} or None,
        jumps=law,
        symbols={x.name: domain.text for x, domain in check.domains.items()},
        at={name: str(value) for name, value in (check.arguments | counts).items()},
    )


def is_count(check: ModelCheck, name: str) -> bool:
    """Whether the parameter is a number of copies or a rank, which a formula needs as a number."""
    return name in check.question.parameters and check.question.parameters[name].integer


def agrees(formula: sp.Expr, check: ModelCheck, result: Result, law: JumpLaw | None) -> bool:
    """Whether the formula is the stated one at the points of the check."""
    for case in expand_cases(check, needed_scope(check, result.scope)):
        if case.law != law or any(
            is_count(check, x.name) and case.point[x] != v for x, v in check.rows[0].items()
        ):
            continue
        for point in pool(check.domains, case.point)[:PLACES]:
            stated = case.number(check.expected, more=point)
            derived = to_number(
                evaluate(formula, {sp.Symbol(x.name): value for x, value in point.items()}), 64
            )
            if abs(derived - stated) > TOLERANCE * abs(stated):
                return False
    return True


def outcome(result: Result) -> tuple[str, str]:
    """Whether the result is "derived", is "different", has a "transform" or has "none"; and what came."""
    found = ""
    for check in (check for check in result.checks if isinstance(check, ModelCheck)):
        for law in check.laws or [None]:
            solution = solution_of(check, law)
            if (formula := solution.formula) is None:
                transform = solution.transform
                return (
                    ("none", solution.steps[-1].text) if transform is None else ("transform", str(transform))
                )
            if not agrees(formula, check, result, law):
                return "different", str(formula)
            found = found or str(formula)
    return "derived", found


def main(words: list[str]) -> int:
    """Prints a line for each result, and then the counts."""
    files, ids = (
        [word for word in words if word.endswith(".yaml")],
        [word for word in words if "." not in word],
    )
    results = [r for file in files or FILES for r in read_claims(file).values() if not ids or r.id in ids]
    kinds, seconds = [], []
    for result in results:
        started = time.process_time()
        kind, found = outcome(result)
        kinds.append(kind)
        seconds.append(time.process_time() - started)
        print(f"{result.id:26} {kind:9} {seconds[-1]:5.1f} s  {found}", flush=True)
    print(
        f"\n{kinds.count('derived')} of {len(results)} derived, {kinds.count('transform')} as transforms, "
        f"{kinds.count('different')} different; {sum(seconds):.0f} s in all, and {max(seconds):.1f} s at most"
    )
    return int("different" in kinds)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
