"""Jump laws and small models for your own hypothesis tests."""

from typing import Any

from hypothesis.strategies import SearchStrategy

from derive.laws.classes import LawClass
from derive.laws.law import JumpLaw
from derive.laws.notation import jump
from verify.universality.mixture_components import component_choices
from verify.universality.recipes import recipes
from verify.universality.small_models import Example, examples

__all__ = ["jump_laws", "small_models"]


def jump_laws(
    *,
    mu: Any = None,
    nu: Any = None,
    asymmetric: bool = False,
    atoms: bool = False,
    smooth: bool = False,
    decades: int = LawClass.decades,
) -> SearchStrategy[JumpLaw]:
    """Symmetric, continuous laws; or also `asymmetric` ones, and ones with `atoms`.

    `mu` and `nu` are a value, a closed interval as a pair, or a domain such as "(1, 2]". Each law knows its
    `mu`, `scale` and `characteristic`, and prints as text that `derive.jump` reads. A failure shrinks towards
    one named law.

    >>> from hypothesis import find
    >>> find(jump_laws(mu=1.5), lambda law: True)
    stable(3/2)
    """
    laws = LawClass()
    given = {
        "mu": mu,
        "nu": nu,
        "asymmetric": asymmetric,
        "atoms": atoms,
        "smooth": smooth,
        "decades": decades,
    }
    for key, value in given.items():
        if value is not None:
            text = f"[{', '.join(map(str, value))}]" if isinstance(value, tuple | list) else value
            laws = laws.setting(key, text)
    component_choices(laws)  # an empty class fails here, and not inside the user's test
    return recipes(laws).map(lambda recipe: jump(recipe.text))


def small_models() -> SearchStrategy[Example]:
    """Chains, walks, diffusions and switching flows, with walls, reflection, resets and jumps.

    Each example has a declared `model`, the keywords of a `question` whose mean is finite, and the values of
    the parameters under `at`. A failure shrinks towards the exit time of a plain chain.

    >>> from hypothesis import find
    >>> example = find(small_models(), lambda example: "until" in example.question)
    >>> set(example.model.parameters) <= set(example.at)
    True
    """
    return examples()
