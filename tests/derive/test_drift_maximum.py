"""The mean maximum and the mean gaps of continuous walks with a drift, against sums that are known."""

import numpy as np
import pytest
import sympy as sp
from mpmath import mp
from scipy import optimize, special, stats

import derive
from derive.asymptotics.series import Series
from derive.derivations import drift_gains
from derive.derivations.kac import brownian_maximum
from derive.errors import NotApplicable, Undecided

n = sp.Symbol("n")


def gaussian_gains(drift, count):
    """Kac's formula for `gaussian`, whose variance is 2."""
    m = np.arange(1.0, count + 1)
    y = drift * np.sqrt(m / 2)
    return drift * special.ndtr(y) + np.sqrt(2 / m) * stats.norm.pdf(y)


@pytest.mark.parametrize("drift", [-12, -1, 0.01])
def test_gaussian_jumps(drift):
    top, gains = derive.free_maximum("gaussian", drift=drift), gaussian_gains(drift, 10**5)
    for size in (1, 100, 3000, 10**5):
        value, truth = top.exact(n=size), gains[:size].sum()
        assert abs(value - truth) <= value.error < 1e-10 * truth
    gap = derive.mean_gap("gaussian", drift=drift).exact(k=3, n=500)
    assert gap == pytest.approx(gaussian_gains(-drift, 3)[-1] + gains[496], rel=1e-11)


def test_the_limit_at_small_drift_is_that_of_chang_and_peres():
    beta = 0.01 / 2**0.5
    with mp.workdps(20):
        series = 1 / (2 * beta) + mp.zeta(0.5) / mp.sqrt(2 * mp.pi) + beta / 4
        series += beta**2 * mp.zeta(-0.5) / (2 * mp.sqrt(2 * mp.pi))
    limit = derive.free_maximum("gaussian", drift=-0.01).exact(n=10**30)
    assert limit == pytest.approx(float(series) * 2**0.5, rel=1e-11)


@pytest.mark.parametrize("y", [-2, 0.5])
def test_the_crossover(y):
    size, drift = 10**6, y * 2**0.5 / 1000
    crossover = 2**0.5 * 1000 * float(brownian_maximum(sp.Float(y)))
    assert gaussian_gains(drift, size).sum() - crossover == pytest.approx(-0.824, abs=0.002)


def test_light_tails():
    down, up = (derive.free_maximum("gaussian", drift=drift).expansion(3) for drift in (-1, 1))
    assert up.args[:3] == (n, *down.args[:2])
    gains = gaussian_gains(-1, 1000)
    assert float(down.args[0]) == pytest.approx(gains.sum(), rel=1e-10)
    assert float(sum(down.args[1:3]).subs(n, 400)) == pytest.approx(-gains[400:].sum(), rel=3e-3)


def test_the_waiting_time_of_a_queue():
    """In D/M/1 it is σ/(1 - σ), where σ = exp(-2(1 - σ)) at half the full load."""
    sigma = optimize.brentq(lambda x: x - np.exp(2 * x - 2), 0, 0.9, xtol=1e-15)
    wait = derive.free_maximum(stats.expon(), drift=-2).exact(n=10**6)
    assert abs(wait - sigma / (1 - sigma)) <= wait.error < 1e-8


def test_a_heavy_tail_makes_the_maximum_grow_against_the_drift():
    top = derive.free_maximum("stable(1.5)", drift=-1)
    expansion = top.expansion(3)
    assert expansion.args[:2] == (sp.sqrt(2) * sp.sqrt(n) / sp.sqrt(sp.pi), sp.log(n) / (2 * sp.pi))
    assert top.exact(n=10**12) == pytest.approx(float(expansion.removeO().subs(n, 10**12)), abs=1e-5)


def test_one_long_jump_gives_the_approach_to_the_limit():
    top = derive.free_maximum(stats.lomax(2.5), drift=-1)
    assert top.exact(n=1) == pytest.approx(2**-1.5 / 1.5, rel=1e-10)
    assert top.expansion().args[1] == -4 * sp.sqrt(3) / sp.sqrt(n)


def test_a_wrong_expansion_is_withheld(monkeypatch):
    right = drift_gains.damped_tail

    def wrong(*given):
        (first, c), *rest = (series := right(*given)).terms
        return Series(((first, 1.01 * c), *rest), series.error, series.depth)

    monkeypatch.setattr(drift_gains, "damped_tail", wrong)
    with pytest.raises(Undecided, match="withheld"):
        derive.free_maximum("gaussian", drift=-1).expansion()


def test_what_is_not_covered_is_named():
    with pytest.raises(NotApplicable, match="infinite"):
        derive.free_maximum("cauchy", drift=-1)
    with pytest.raises(NotApplicable, match="jumps against the drift"):
        derive.free_maximum("uniform + 5").expansion()
