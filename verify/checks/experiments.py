"""What a check can simulate: the models, and the constrained samplers, which the models must not know."""

from typing import ClassVar

from verify.constrained import kinds
from verify.simulation import experiment
from verify.simulation.observable import Observable


class Experiment(experiment.Experiment):
    known: ClassVar[dict[str, Observable]] = experiment.Experiment.known | kinds.OBSERVABLES
