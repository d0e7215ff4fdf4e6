import numpy as np
import pandas as pd
import pytest
from models import AR1, NEW_KEYNESIAN, RANDOM_WALK, statsmodels_filter, with_gaps
from numpy.testing import assert_allclose
from scipy import stats

import dsge


@pytest.fixture(scope="module")
def case():
    solution = dsge.loads(NEW_KEYNESIAN).with_parameters({"cor(e_d, m)": 0.5, "sd(e_s)": 0.3}).solve()
    data = solution.simulate(40, seed=0)[["x", "p"]].set_axis(pd.period_range("2000Q1", periods=40, freq="Q"))
    return solution, with_gaps(data)


def test_the_smoother_is_statsmodels(case):
    solution, data = case
    kalman, names = statsmodels_filter(solution, data, {"x": 0.4})
    smoothed = solution.smooth(data, {"x": 0.4})
    assert smoothed.variables.index.equals(data.index)
    assert_allclose(smoothed.variables.join(smoothed.shocks)[names], kalman.smooth().smoothed_state.T, atol=1e-9)


def test_a_forecast_is_the_filter_run_through_missing_data(case):
    solution, data = case
    ahead = solution.forecast(data, 6, level=0.8)
    assert str(ahead.mean.index[0]) == "2010Q1"
    theirs = statsmodels_filter(solution, data.reindex([*data.index, *ahead.mean.index]))[0].filter()
    assert_allclose(ahead.mean[["x", "p"]], theirs.forecasts.T[-6:], atol=1e-10)
    assert_allclose(ahead.upper["p"] - ahead["p"], stats.norm.ppf(0.9) * np.sqrt(theirs.forecasts_error_cov[1, 1, -6:]))


def test_the_decomposition_gives_each_shocks_part_and_the_starts():
    x = np.array([2.0, 0.0, 1.0, -1.0])
    parts = dsge.loads(AR1).solve().smooth({"x": x}).decomposition("x")
    assert_allclose(parts["initial"], 0.5 ** np.arange(1, 5) * (0.5 * x[0]))  # E[x(-1) | x(0)] = rho x(0)
    assert_allclose(parts["e"], x - parts["initial"])


def test_smoothing_a_growth_rate():
    solution = dsge.loads(RANDOM_WALK).solve()
    data = solution.simulate(30, seed=0)[["growth"]]
    with pytest.warns(dsge.DsgeWarning, match="level of a, y"):
        variables = solution.smooth(data).variables
    assert_allclose(np.diff(variables["y"]), data["growth"][1:], atol=1e-10)


def test_posterior_bands_mix_each_draws_own():
    data, model = {"x": [0.3, 1.0, 0.2, 2.0]}, dsge.loads(AR1)
    fit = model.posterior(data, {"rho": dsge.Prior("beta", 0.5, 0.2)}).sample("smc", 100, seed=0)
    rho, ahead, responses = fit.draws["rho"], fit.forecast(2), fit.irf(3)
    assert ahead["x"].iloc[1] == pytest.approx((2 * rho**2).mean())
    assert stats.norm.cdf(ahead.upper["x"].iloc[0], 2 * rho).mean() == pytest.approx(0.95, abs=1e-6)
    assert responses.lower["e", "x"][2] == pytest.approx((rho**2).quantile(0.05))
