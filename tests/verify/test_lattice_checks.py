from scipy import stats

import derive
import verify
from derive.derivations.doob_lattice import LatticeJump
from derive.derivations.quantity import Quantity
from derive.solvers.route import Computed

CASES = [
    ("survival", {"jumps": "{-1: 2, 2: 1}/10", "x0": 0.3}),  # in doubles, 0.3 - 0.1 - 0.1 - 0.1 is below 0
    ("survival", {"jumps": "mix((1, 0), (2, lattice))", "strict": True}),
    ("free_maximum", {"jumps": stats.binom(4, 0.5), "drift": -3}),
    ("free_maximum", {"jumps": "gaussian", "drift": -1}),
    ("mean_gap", {"jumps": "lattice", "drift": 0.25}),
    ("bridge_maximum", {"jumps": {-1: 3, 0: 1, 2: 1}}),
    ("doob", {"jumps": {-1: 3, 0: 1, 2: 1}}),
    ("doob", {"propagator": "1 - 2**(-X - 1)", "jumps": {-1: 1, 1: 2}}),
]


def verdicts():
    report = verify.run(*(getattr(derive, name)(**given) for name, given in CASES), effort="quick", workers=1)
    return [result.verdict for result in report.results], report


def test_simulation_confirms_discrete_and_drifting_walks():
    found, report = verdicts()
    assert found == ["confirmed"] * len(CASES), report


def test_simulation_refutes_wrong_values(monkeypatch):
    computed, jump = Quantity._computed, LatticeJump._value
    monkeypatch.setattr(Quantity, "_computed", lambda *given: Computed(0.93 * computed(*given).value, 0.0))
    monkeypatch.setattr(Quantity, "_checks", lambda self: self._simulation_checks())
    monkeypatch.setattr(LatticeJump, "_value", lambda *given: 0.93 * jump(*given))
    found, report = verdicts()
    assert found == ["refuted"] * len(CASES), report
