"""A model that the user has declared, in a claim file or with `derive.model`."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from derive.models.expressions import OverCopies, Vocabulary
from derive.models.problem import Line
from derive.models.process import write_process, writer_for
from derive.models.template import read_template
from derive.models.terms import KthMaximum
from derive.models.texts import ModelText, quoted
from derive.parameters import REAL, Parameter, Parameters

_UNDECIDED = frozenset("E")  # only a question settles whether it is Euler's number
_COUNT = Parameter(1, integer=True)


@dataclass(frozen=True, repr=False)
class Declaration(ModelText):
    """A model as it was written. It prints as YAML, to be copied under `models` in a claim file."""

    id: str = ""
    title: str = ""

    def validate(self) -> None:
        """Raises InputError for any fault that does not depend on a question or on values of parameters."""
        template = read_template(self, _UNDECIDED)
        write_process(template, writer_for(template, None))

    @property
    def name(self) -> str:
        """What messages call the model."""
        return self.id or "the model"

    @property
    def parameters(self) -> Parameters:
        """The names that need a value, in the order in which they first appear."""
        template = read_template(self, _UNDECIDED)
        found = parameters_of(list(template.lines()), template.copies, template.vocabulary)
        return {name: parameter for name, parameter in found.items() if name not in _UNDECIDED}

    def __repr__(self) -> str:
        title = [f"title: {quoted(self.title)}"] * bool(self.title)
        return "\n  ".join([f"- id: {self.id or 'unnamed'}", *title, *self.yaml_lines()])


def counts(lines: Iterable[Line], copies: Line | None) -> list[sp.Expr]:
    """The number of copies and all ranks."""
    calls = [call for line in lines for call in line.expr.atoms(OverCopies, KthMaximum)]
    ranks = [call.args[-1] for call in calls if isinstance(call, KthMaximum) or call.call == "ranked"]
    return [copies.expr, *ranks] if copies else ranks


def parameters_of(lines: list[Line], copies: Line | None, vocabulary: Vocabulary) -> Parameters:
    """The parameters that these lines name. One that is itself a count or a rank is an integer."""
    whole = counts(lines, copies)
    symbols = (s for line in lines for s in sorted(line.expr.free_symbols, key=str))
    return {s.name: _COUNT if s in whole else REAL for s in symbols if vocabulary.is_parameter(s.name)}
