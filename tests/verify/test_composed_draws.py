"""The distributions that are read as arithmetic on other draws have the right laws."""

import numpy as np
import pytest

import derive
import verify

SIZE = 20_000
MOMENTS = {  # the mean and the mean square
    "beta(2, 3)": (2 / 5, 1 / 5),
    "beta(p, p)": (1 / 2, 5 / 12),
    "lognormal(1, p)": (np.exp(1 + 1 / 32), np.exp(2 + 1 / 8)),
    "geometric(p)": (4, 28),
    "geometric(1/2)": (2, 6),
    "geometric(1e-18)": (1e18, 2e36),
    "geometric(1)": (1, 1),
    "geometric(4*p)": (1, 1),
    "geometric(1 - draw(bernoulli(p))/2)": (5 / 4, 9 / 4),
}


@pytest.mark.parametrize("law", MOMENTS)
def test_the_first_two_moments(law):
    model = derive.model(start={"x": f"draw({law})"})
    given = dict.fromkeys(model.parameters, 1 / 4)
    x = verify.observe(model, horizon=0, value="x", size=SIZE, seed=1, workers=1, **given)
    for sample, expected in zip((x, x**2), MOMENTS[law], strict=True):
        assert abs(sample.mean() - expected) <= 4 * sample.std() / np.sqrt(SIZE)
