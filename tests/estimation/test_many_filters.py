"""Smoothing and forecasting many solutions at once equals doing so one by one."""

import numpy as np
import pytest
from models import with_gaps
from numpy.testing import assert_allclose
from random_models import nearby, sample, stationary, wandering

from dsge.estimation import many_filters
from dsge.estimation.forecasts import forecast
from dsge.estimation.smoother import smoothed_bands


@pytest.mark.parametrize(
    ("make", "series", "options"),
    [
        (stationary, ["x0", "mix"], {"measurement_sd": {"mix": 0.01}}),
        (stationary, ["x0", "mix", "x1"], {"initial": 3.0, "trends": {"x1": 0.01}}),
        (wandering, ["growth", "x0"], {}),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_together_and_one_by_one(seed, make, series, options, monkeypatch):
    model, names = make(seed)
    likelihood = model.likelihood(with_gaps(sample(model, series, 20)), names, **options)
    solutions = likelihood._function.solved_at_each(np.array([nearby(likelihood, k) for k in range(4)]))

    def results():
        both = smoothed_bands(solutions, 0.8), forecast(solutions, 4, 0.8, {"x0": [0.01, np.nan, -0.02]})
        return [frame for bands in both for frame in (bands.mean, bands.lower, bands.upper)]

    together, taken = many_filters._together, []
    monkeypatch.setattr(many_filters, "_together", lambda *given: taken.append(together(*given)) or taken[-1])
    found = results()
    assert [moments is not None for moments in taken] == [True, True]
    monkeypatch.setattr(many_filters, "_together", lambda *given: None)
    for fast, plain in zip(found, results(), strict=True):
        assert_allclose(fast, plain, rtol=1e-7, atol=1e-7)
