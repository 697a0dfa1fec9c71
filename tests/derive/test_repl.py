import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from matplotlib import pyplot

import derive
from derive import catalog
from derive.errors import InputError


@pytest.fixture(autouse=True)
def _no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_importing_derive_loads_nothing_heavy():
    code = "import sys, derive; print({'sympy', 'numpy', 'scipy', 'matplotlib'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_results_complete_and_are_suggested():
    assert "bridge_h2" in dir(catalog)
    assert catalog.bridge_h2 is catalog["bridge_h2"]
    with pytest.raises(AttributeError, match="did you mean 'gap_scaling'"):
        _ = catalog.gap_scalling
    with pytest.raises(AttributeError, match="did you mean 'bridge_maximum'"):
        _ = derive.bridge_max


def test_results_take_arrays_and_symbols():
    table = catalog.arcsine(n=np.array([[2], [3]]), m=np.arange(3))
    assert table.tolist() == [[3 / 8, 1 / 4, 3 / 8], [5 / 16, 3 / 16, 3 / 16]]
    assert catalog.sparre_andersen(sp.Symbol("j")).subs("j", 2) == sp.Rational(3, 8)
    with pytest.raises(InputError, match="outside its domain"):
        catalog.sparre_andersen([1, -1])
    with pytest.raises(InputError, match="shapes"):
        catalog.arcsine([4, 5], [1, 2, 3])


def test_every_result_prints_as_mathematics():
    assert "─" in repr(catalog.bridge_h1)
    for result in catalog.values():
        assert result.signature in repr(result)
        assert result._repr_latex_().count("$") == 2


def test_a_result_plots_with_its_asymptotes():
    curve, small, large = catalog.gap_scaling.plot(mu=1.5).axes[0].lines
    assert small.get_ydata()[0] == pytest.approx(curve.get_ydata()[0], rel=0.05)
    assert large.get_ydata()[-1] == pytest.approx(curve.get_ydata()[-1], rel=0.05)
    assert len(catalog.gap_scaling.plot(mu=2, x=np.linspace(0, 3, 7)).axes[0].lines) == 2
    with pytest.raises(InputError, match="no symbol left"):
        catalog.sparre_andersen.plot(n=3)


def test_derivations_plot():
    values, residuals = derive.free_maximum("laplace").plot().axes
    assert [line.get_label() for line in values.lines] == ["exact", "1 term", "2 terms"]
    found, stated = residuals.lines
    assert np.interp(found.get_xdata()[5], *stated.get_data()) == pytest.approx(
        found.get_ydata()[5], rel=0.05
    )
    assert len(derive.free_maximum("student(2)").plot().axes) == 1
    assert len(derive.doob("meander").plot(D=1).axes[0].lines) == 3
    assert len(derive.doob(jumps="cauchy").plot(X=5).axes[0].lines) == 2
