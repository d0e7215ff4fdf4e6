from dataclasses import replace

import numpy as np
import pytest
from models import RANDOM_WALK
from numpy.testing import assert_allclose
from scipy import stats

import dsge
from dsge.estimation.results.data_moments import data_moments
from dsge.estimation.results.intervals import highest_density
from dsge.statistics.observed import ObservedSystem


@pytest.fixture(scope="module")
def solution():
    return dsge.loads(RANDOM_WALK).with_parameters({"sd(e)": 0.5, "sd(u)": 0.8}).solve()


def observed(solution, names, errors=(0, 0), means=(0, 0), slopes=(0, 0)):
    rows = np.array([solution.model.variables.index(name) for name in names])
    return ObservedSystem(
        solution._rules, rows, np.array(means, float), np.array(slopes, float), np.diag(errors) ** 2.0
    )


def test_a_walk_is_differenced_with_its_measurement_error(solution):
    data = solution.simulate(300, seed=0)[["c", "a"]]
    data.iloc[[5, 50], 0] = np.nan
    table = data_moments([observed(solution, data, (0.5, 0.2), (3, 7), (0, 0.1))], data, True, 1, 0.9)
    c, change = data["c"], data["a"].diff()
    expected = {
        ("mean", "c"): (c.mean(), 3),
        ("mean", "d(a)"): (change.mean(), 0.1),
        ("sd", "c"): (c.std(), 1.25**0.5),
        ("sd", "d(a)"): (change.std(), 0.33**0.5),
        ("autocorrelation 1", "c"): (c.autocorr(), 0.6 / 1.25),
        ("autocorrelation 1", "d(a)"): (change.autocorr(), -0.04 / 0.33),
        ("correlation", "c, d(a)"): (c.corr(change), 0),
    }
    assert list(table.index) == list(expected)
    assert_allclose(table[["data", "model"]], list(expected.values()), atol=1e-12)
    band = table.loc[("mean", "c"), ["sample_lower", "sample_upper"]].to_numpy()
    assert_allclose(band - 3, np.array([-1.645, 1.645]) * (4.25 / 300) ** 0.5, rtol=0.15)


def test_bands_over_draws(solution):
    data = solution.simulate(50, seed=0)[["c", "growth"]]
    one = observed(solution, data)
    draws = [replace(one, rules=replace(one.rules, covariance=k**2 * one.rules.covariance)) for k in range(1, 22)]
    table = data_moments(draws, data, False, 0, 0.9)
    assert list(table.index.unique("moment")) == ["sd", "correlation"]
    assert_allclose(table.loc[("sd", "c"), ["lower", "model", "upper"]], [2, 11, 20])


def test_highest_density_intervals():
    grid = (np.arange(100_000) + 0.5) / 100_000
    draws = np.column_stack([stats.norm.ppf(grid), stats.expon.ppf(grid), stats.gamma(3).ppf(grid)])
    lower, upper = highest_density(np.random.default_rng(0).permutation(draws), 0.9)
    assert_allclose([lower[:2], upper[:2]], [[-1.645, 0], [1.645, np.log(10)]], atol=1e-3)
    assert stats.gamma(3).pdf(lower[2]) == pytest.approx(stats.gamma(3).pdf(upper[2]), rel=1e-3)
    assert ((draws >= lower) & (draws <= upper)).mean(axis=0) == pytest.approx([0.9] * 3)
