import numpy as np
import pytest
from models import AR1, NEW_KEYNESIAN, identities
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

import dsge


@pytest.fixture(scope="module")
def series():
    return dsge.loads(AR1).with_parameters({"rho": 0.8, "sd(e)": 0.3}).solve().simulate(300, seed=0)


def test_maximum_likelihood_is_statsmodels(series):
    theirs = ARIMA(series["x"], order=(1, 0, 0), trend="n").fit(
        cov_type="approx", method_kwargs={"pgtol": 1e-6, "factr": 1e4}
    )
    ours = dsge.loads(AR1).likelihood(series, ["rho", "var(e)"]).maximize()
    assert (ours.converged, ours.notes, ours.log_posterior) == (True, (), None)
    assert ours.log_likelihood == pytest.approx(theirs.llf, abs=1e-5)
    assert_allclose(ours.parameters, theirs.params, rtol=1e-3)
    assert_allclose(ours.standard_errors, theirs.bse, rtol=1e-2)


def test_a_bound_that_binds_is_reported(series):
    with pytest.warns(dsge.DsgeWarning, match="at a bound: rho"):
        found = dsge.loads(AR1).likelihood(series, ["rho", "sd(e)"]).maximize(bounds={"rho": (None, 0.6)})
    assert found.parameters["rho"] == pytest.approx(0.6)


def test_parameters_that_the_data_cannot_tell_apart_are_reported(series):
    model = dsge.loads(identities("x[] = (a + b) * x[-1] + e[];", "e", "a = 0.2; b = 0.3;"))
    with pytest.warns(dsge.DsgeWarning, match="not positive definite, along a, b"):
        found = model.likelihood(series, ["a", "b", "sd(e)"]).maximize()
    assert np.linalg.eigvalsh(found.covariance).min() > 0
    assert found.parameters[["a", "b"]].sum() == pytest.approx(0.8, abs=0.07)


def test_a_rejected_start_is_replaced(posterior):
    with pytest.warns(dsge.DsgeWarning, match=r"start was rejected \(indeterminate\)"):
        found = posterior.mode(start=[0.2, 0.5, 1, 0.2])
    assert_allclose(found.parameters, posterior.mode().parameters, rtol=1e-3)


def test_a_maximum_on_the_edge_of_determinacy(posterior):
    priors = {"phi": dsge.Prior("normal", 0.5, 0.01), "rho_d": dsge.Prior("beta", 0.6, 0.2)}
    with pytest.warns(dsge.DsgeWarning, match="edge of the region"):
        found = dsge.loads(NEW_KEYNESIAN).posterior(posterior.likelihood.data, priors).mode()
    assert found.parameters["phi"] == pytest.approx(0.995, abs=1e-3)
    assert found.rejected["indeterminate"] > 0
    assert not found.converged


@pytest.mark.parametrize(("name", "start", "size"), [("var(e)", 1, 1e3), ("var(e)", 1, 1e-5), ("sd(e)", 1e-4, 1e3)])
def test_a_start_on_another_scale(name, start, size):
    x = size * np.random.default_rng(0).normal(size=100)
    found = dsge.loads(AR1).with_parameters(rho=0).likelihood({"x": x}, [name]).maximize([start])
    power = 1 if name == "var(e)" else 0.5
    assert found.parameters[name] == pytest.approx((x**2).mean() ** power, rel=1e-3)
    assert found.standard_errors[name] == pytest.approx(power * 0.02**0.5 * (x**2).mean() ** power, rel=1e-2)


def test_a_start_at_zero_variance_is_left_though_its_slope_is_zero():
    x = np.random.default_rng(0).normal(0, 3, 100)
    likelihood = dsge.loads(AR1).with_parameters(rho=0).likelihood({"x": x}, ["measurement_sd(x)"])
    assert likelihood.maximize([0]).parameters.iloc[0] == pytest.approx(((x**2).mean() - 1) ** 0.5, rel=1e-3)


def test_standard_errors_keep_their_digits():
    x = np.random.default_rng(0).normal(0, 3, 100)
    found = dsge.loads(AR1).with_parameters(rho=0).likelihood({"x": x}, ["var(e)"]).maximize()
    assert found.standard_errors.iloc[0] == pytest.approx(0.02**0.5 * (x**2).mean(), rel=1e-5)


def test_a_curved_ridge_is_reported(series):
    model = dsge.loads(identities("x[] = a * b^2 * x[-1] + e[];", "e", "a = 0.5; b = 1.1;"))
    with pytest.warns(dsge.DsgeWarning, match="not positive definite, along a, b"):
        model.likelihood(series, ["a", "b", "sd(e)"]).maximize()


def test_a_start_where_there_is_no_derivative(series):
    likelihood = dsge.loads(identities("x[] = a^0.5 * x[-1] + e[];", "e", "a = 0.5;")).likelihood(
        series, ["a", "sd(e)"]
    )
    assert not np.isfinite(likelihood.value_and_gradient([0, 1])[1][0])
    found = likelihood.maximize([0, 1], bounds={"a": (0, 1)})
    assert_allclose(found.parameters, likelihood.maximize().parameters, rtol=1e-4)
