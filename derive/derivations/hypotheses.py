"""What the theorems assume of a jump law. Each error names the derivation and the hypothesis that fails."""

import sympy as sp

from derive.errors import NotApplicable
from derive.laws.law import JumpLaw


def continuous(law: JumpLaw, name: str) -> None:
    """Raises NotApplicable, in the name of the derivation `name`, if the law has atoms."""
    if law.atoms and not law.discrete:
        raise NotApplicable(
            f"{name} assumes jumps that have either a density or only atoms, but {law} has both"
        )
    if not law.continuous:
        raise NotApplicable(f"{name} assumes continuous jumps, but {law} has atoms, on a lattice")


def symmetric(law: JumpLaw, name: str) -> None:
    """Raises NotApplicable unless the law is continuous and symmetric."""
    continuous(law, name)
    if not law.symmetric:
        raise NotApplicable(f"{name} assumes symmetric jumps, but {law} is asymmetric")


def finite_mean(law: JumpLaw, name: str) -> None:
    """Raises NotApplicable unless the law is continuous, with a Lévy index μ > 1."""
    continuous(law, name)
    if not law.symmetric:
        if law.tail_index <= 1:
            raise NotApplicable(
                f"{name} assumes a Lévy index μ > 1, but {law} has a tail of index {law.tail_index:g}: the "
                "mean size of a jump is infinite"
            )
    elif law.mu <= 1:
        raise NotApplicable(
            f"{name} assumes a Lévy index μ > 1, but {law} has μ = {law.mu}: the mean size of a jump is "
            "infinite, and so is this mean"
        )


def no_lattice(law: JumpLaw, name: str, reason: str) -> None:
    """Raises NotApplicable for a discrete law, with the `reason` why the limit does not exist for it."""
    if law.discrete:
        raise NotApplicable(f"{name} assumes continuous jumps, but {law} is discrete: {reason}")


def recurrent(law: JumpLaw, name: str) -> None:
    """Raises NotApplicable unless the law is continuous and symmetric, with a Lévy index μ ≥ 1."""
    symmetric(law, name)
    if law.mu < 1:
        raise NotApplicable(
            f"{name} assumes a recurrent walk, with μ ≥ 1, but {law} has μ = {law.mu}, and is transient"
        )


def scale(law: JumpLaw) -> sp.Expr:
    """The length a in f̂(k) ≈ 1 - |ak|^μ. Raises NotApplicable if f̂ does not start that way."""
    try:
        return law.precise_scale
    except NotApplicable as error:
        raise NotApplicable(
            f"the expansion assumes that the transform starts as 1 - |ak|^μ, but {error}. "
            "Exact values are still available"
        ) from None
