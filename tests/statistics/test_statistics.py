from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models import AR1, NEW_KEYNESIAN, RANDOM_WALK, rules
from numpy.testing import assert_allclose
from statsmodels.tsa.filters.hp_filter import hpfilter

import dsge
from dsge.statistics import hp


@pytest.fixture(scope="module")
def solution():
    return (
        dsge.loads(NEW_KEYNESIAN)
        .with_parameters({"sd(e_d)": 0.5, "sd(e_s)": 2, "sd(m)": 1, "cor(e_d, m)": 0.6})
        .solve()
    )


def spectral_covariance(solution, hp_lambda, lag):
    """cov(x(t+lag), x(t)), by integrating the spectrum over a grid."""
    on_states, on_shocks = (frame.to_numpy() for frame in rules(solution))
    P, Q, total = solution.P.to_numpy(), solution.Q.to_numpy(), 0
    shocks = solution.model.shock_covariance.to_numpy()
    for z in np.exp(-2j * np.pi * (np.arange(4000) + 0.5) / 4000):
        response = on_states @ np.linalg.solve(np.eye(len(P)) - P * z, Q) * z + on_shocks
        gain = 1 - 1 / (1 + hp_lambda * abs(1 - z) ** 4) if hp_lambda else 1
        total += gain**2 * response @ shocks @ response.conj().T / z**lag
    return total.real / 4000


@pytest.mark.parametrize("hp_lambda", [None, 6.25, 1600, 400_000])
def test_moments_equal_the_spectrums_integral(solution, hp_lambda):
    m = solution.moments(hp_lambda, lags=2, reference="p")
    now, later = (spectral_covariance(solution, hp_lambda, lag) for lag in (0, 2))
    std, p = np.sqrt(np.diag(now)), solution.model.variables.index("p")
    assert_allclose(m.covariance, now, atol=1e-9)
    assert_allclose(m.autocorrelation[2], np.diag(later) / std**2, atol=1e-9)
    assert_allclose(m.cross_correlation[2], later[:, p] / std / std[p], atol=1e-9)
    assert_allclose(m.cross_correlation[-2], later[p] / std / std[p], atol=1e-9)
    assert_allclose(m.relative["std"], std / std[p])


def test_variance_decomposition_follows_the_order_of_correlated_shocks(solution):
    first = solution.moments().variance_decomposition
    last = solution.moments(shock_order=["m", "e_s", "e_d"]).variance_decomposition
    assert_allclose(first.sum(axis=1), 1)
    assert first.loc["d"].to_dict() == pytest.approx({"e_d": 1, "e_s": 0, "m": 0}, abs=1e-12)
    assert last.loc["d"].to_dict() == pytest.approx({"m": 0.36, "e_s": 0, "e_d": 0.64}, abs=1e-12)


def test_a_constant_has_no_correlations(smets_wouters):
    m = smets_wouters.with_parameters({"sd(eta_G)": 0}).solve().moments()
    assert m.std[["nu_p", "P_j_f", "G"]].tolist() == [0, 0, 0]
    assert m.correlation["nu_p"].isna().all()


def test_unit_roots():
    solution = dsge.loads(RANDOM_WALK).solve()
    assert_allclose(solution.moments().covariance, spectral_covariance(solution, 1600, 0), atol=1e-9)
    with pytest.warns(dsge.DsgeWarning, match="unit root reaches a, y,"):
        variance = solution.moments(None).variance
    assert variance.to_dict() == pytest.approx({"a": np.nan, "c": 1 / 0.64, "y": np.nan, "growth": 2.25}, nan_ok=True)
    assert solution.check_moments(seed=0, periods=20_000).ok
    assert np.isnan(dsge.loads(AR1).with_parameters(rho=-1).solve().moments().std["x"])  # no filter removes this root


def test_the_default_sd_is_announced():
    with pytest.warns(dsge.DsgeWarning, match="no standard deviation is set for e, so 1 is used"):
        dsge.loads(AR1).solve().moments()


def test_a_response_is_the_path_after_one_impulse(solution):
    responses = solution.irf(10)
    assert_allclose(solution.simulate(10, shocks={"e_d": [0.5], "m": [0.6]}), responses["e_d"], atol=1e-14)
    assert_allclose(solution.simulate(10, shocks=pd.DataFrame({"m": [0.8]}, [2]))[2:], responses["m"][:8], atol=1e-14)
    assert_allclose(solution.simulate(10, shocks=[[0, 0, 0.8]]), responses["m"], atol=1e-14)


def test_a_simulation_repeats_and_continues(solution):
    assert solution.simulate(5, seed=1).equals(solution.simulate(5, seed=1))
    shocks = pd.DataFrame(np.random.default_rng(0).normal(size=(8, 3)), columns=["m", "e_d", "e_s"])
    whole = solution.simulate(8, shocks=shocks)
    assert_allclose(solution.simulate(3, shocks=shocks[5:], initial=whole.loc[4]), whole[5:])


@pytest.mark.parametrize(
    "call",
    [
        lambda s: s.moments(reference="q"),
        lambda s: s.moments(hp_lambda=0),
        lambda s: s.moments(shock_order=["m"]),
        lambda s: s.irf(0),
        lambda s: s.irf(impulse="big"),
        lambda s: s.simulate(2, shocks={"m": [1, 2, 3]}),
        lambda s: s.simulate(2, shocks={"m": [np.nan]}),
        lambda s: s.simulate(2, initial={"x": 1}),
        lambda s: s.simulate(2, seed=-1),
    ],
)
def test_wrong_arguments(solution, call):
    with pytest.raises(dsge.ParameterError):
        call(solution)


def test_the_samples_filter_is_statsmodels():
    x = np.random.default_rng(0).normal(size=(90, 1)).cumsum(axis=0)
    assert_allclose(hp.cycle(x, 1600)[:, 0], hpfilter(x[:, 0], 1600)[0], atol=1e-9)


@pytest.mark.parametrize("hp_lambda", [None, 1600])
def test_the_check_passes_right_moments_and_catches_a_wrong_one(solution, hp_lambda):
    check, right = solution.check_moments(seed=0, hp_lambda=hp_lambda), solution.moments(hp_lambda)
    assert check.ok
    assert (
        0.3 < check.table["z"].drop(("correlation with x", "x")).std() < 2
    )  # the standard errors are of the right size
    wrong = solution.check_moments(seed=0, theory=replace(right, std=right.std * [1, 1, 1.03, 1, 1]))
    assert not wrong.ok
    assert wrong.table["z"].abs().idxmax() == ("std", right.std.index[2])
    assert not solution.check_moments(seed=0, theory=replace(right, autocorrelation=right.autocorrelation - 0.02)).ok
