"""Terms of second and third order, against closed forms and against the equations themselves."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from models import GROWTH, identities
from numpy.testing import assert_allclose
from polynomials import factors, random_model

import dsge

SD = 0.1
AR = "x[] = 0.5 * x[-1] + e[];"


def solved(equations, order, calibration=""):
    return dsge.loads(identities(equations, "e", calibration)).with_parameters({"sd(e)": SD}).solve(False, order=order)


def assert_terms(row, expected):
    """Those that are not named are zero."""
    assert set(expected) <= set(row.index)
    assert_allclose(row, pd.Series(expected).reindex(row.index, fill_value=0), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("calibrated", [False, True])
def test_brock_mirman_in_levels(calibrated):
    """K = alpha beta A[-1]^rho exp(e) K[-1]^alpha, whatever the risk."""
    text = GROWTH.replace("alpha = 0.3;", "K[ss] / Y[ss] = 0.285 -> alpha;") if calibrated else GROWTH
    row = dsge.loads(text).with_parameters({"sd(e)": SD}).solve(False, order=3).coefficients.loc["K"]
    K = 0.285 ** (1 / 0.7)
    for term, value in row.items():
        k, a, e, risk = (factors(term).count(name) for name in ("K", "A", "e", "risk"))
        derivative = K ** (1 - k) * math.prod(0.3 - j for j in range(k)) * math.prod(0.8 - j for j in range(a))
        expected = 0 if risk else derivative / math.prod(map(math.factorial, (k, a, e)))
        assert value == pytest.approx(expected, rel=1e-8, abs=1e-11), term


def test_brock_mirman_is_linear_in_logs():
    solution = dsge.loads(GROWTH).with_parameters({"sd(e)": SD}).solve(["C", "K", "A", "Y"], order=3)
    assert_terms(solution.coefficients.loc["C"], {"K[-1]": 0.3, "A[-1]": 0.8, "e[]": 1})


def test_burnsides_asset_price():
    """The price is sum_i beta^i exp(theta mean i + variance_i + b_i x), where dividends grow at mean + x."""
    beta, theta, rho, mean, i = 0.95, -1.5, 0.5, 0.018, np.arange(1, 2000)
    b = theta * rho * (1 - rho**i) / (1 - rho)
    variance = np.cumsum((theta * SD * (1 - rho**i) / (1 - rho)) ** 2) / 2
    weights = beta**i * np.exp(theta * mean * i)
    solution = solved(f"{AR} y[] = {beta} * E[][exp({theta} * ({mean} + x[1])) * (1 + y[1])];", 3)
    for term, value in solution.coefficients.loc["y"].items():
        x, e, risk = (factors(term).count(name) for name in ("x", "e", "risk"))
        expected = weights @ (b ** (x + e) * (variance if risk else 1)) * rho**x / math.factorial(x) / math.factorial(e)
        assert value == pytest.approx(expected, rel=1e-9), term


def test_an_expectation_inside_a_function_keeps_its_risk():
    row = solved(f"{AR} y[] = log(E[][exp(x[1])]);", 3).coefficients.loc["y"]
    assert_terms(row, {"x[-1]": 0.25, "e[]": 0.5, "risk": SD**2 / 2})


def test_a_product_of_expectations_is_not_the_expectation_of_a_product():
    row = solved(f"{AR} y[] = E[][x[1] * x[1]] - E[][x[1]] * E[][x[1]];", 3).coefficients.loc["y"]
    assert_terms(row, {"risk": SD**2})


def test_a_shock_at_a_lead_is_kept():
    row = solved(f"{AR} y[] = E[][e[1]^2 * exp(x[])];", 3).coefficients.loc["y"]
    assert_terms(row, {"risk": SD**2, "risk*x[-1]": SD**2 / 2, "risk*e[]": SD**2})


def test_derivatives_that_vanish_at_the_steady_state_are_kept():
    table = solved(f"{AR} w[] = 0.2 * w[-1] + x[-1]^2; y[] = e[]^3 + x[-1] * w[-1];", 3).coefficients
    assert_terms(table.loc["w"], {"w[-1]": 0.2, "x[-1]^2": 1})
    assert_terms(table.loc["y"], {"e[]^3": 1, "x[-1]*w[-1]": 1})


def test_a_long_lead_has_the_risk_of_each_period():
    table = solved(f"{AR} y[] = E[][exp(x[3])];", 2).coefficients
    assert table.loc["y", "risk"] == pytest.approx(SD**2 * (1 + 0.25 + 0.0625) / 2)


@pytest.mark.parametrize("seed", range(4))
def test_residuals_shrink_at_the_rate_of_the_order(seed):
    """Halving the shocks divides the residuals of order k by 2^(k + 1)."""
    model = random_model(seed)
    halved = [model.with_parameters({"sd(e)": 0.01 / k, "sd(u)": 0.006 / k}) for k in (1, 2)]
    large, small = (each.solve(bool(seed % 2), order=3).accuracy(30).xs("mean", axis=1, level=1) for each in halved)
    assert_allclose(np.log2(large.sum() / small.sum()), [2, 3, 4], atol=0.1)


def test_means_are_the_same_in_logs_and_in_levels():
    logs, levels = (random_model(0).solve(loglin, order=2) for loglin in (True, False))
    assert_allclose(logs.moments().mean, levels.moments().mean, rtol=1e-10, atol=1e-12)
    assert_allclose(logs.stochastic_steady_state, levels.stochastic_steady_state, rtol=1e-10, atol=1e-12)


def test_a_missing_derivative_is_named():
    equations = f"{AR} y[] = x[]^2.5;"
    assert solved(equations, 2).order == 2
    with pytest.raises(dsge.SolutionError, match="third derivative by 'x' is not finite"):
        solved(equations, 3)


def test_what_is_refused(monkeypatch):
    monkeypatch.setenv("DSGE_BACKEND", "interpreted")
    model = dsge.loads(GROWTH).with_parameters({"sd(e)": SD})
    for order in (0, 4, 1.5, "2"):
        with pytest.raises(dsge.ParameterError, match="order"):
            model.solve(order=order)
    data = model.solve().simulate(5, seed=0)[["Y"]]
    for call in (lambda: model.likelihood(data, order=2), lambda: model.solve(order=2).smooth(data)):
        with pytest.raises(dsge.ParameterError, match="only available at first order"):
            call()
    draws = pd.DataFrame({"rho": [0.5]})
    for call in (lambda: model.solve_batch(draws, order=3), model.solve_batch(draws).welfare):
        with pytest.raises(dsge.ParameterError, match="order=2"):
            call()


@pytest.mark.parametrize("loglin", [True, False])
def test_a_batch_is_its_draws_one_at_a_time(loglin, monkeypatch):
    monkeypatch.setenv("DSGE_BACKEND", "interpreted")
    model, rng = dsge.example("epstein_zin"), np.random.default_rng(0)
    ranges = {"gamma": (2, 30), "beta": (0.97, 0.995), "sd(e_z)": (0, 0.02), "cor(e_z, e_s)": (-1, 1), "rho_z": (0, 1)}
    draws = pd.DataFrame({name: rng.uniform(*ends, 700) for name, ends in ranges.items()}, range(10, 710))
    draws.loc[11, "rho_z"], draws.loc[12, "rho_z"] = 1.5, 0.99999
    batch = model.solve_batch(draws, loglin, threads=2, order=2)
    assert list(np.flatnonzero(~batch.ok)) == [1]
    assert batch.welfare().loc[11].isna().all()
    coefficients = batch.coefficients()
    for k in (0, 2, 400, 699):
        solution = model.with_parameters(draws.iloc[k]).solve(loglin, order=2)
        assert batch.terms == tuple(solution.coefficients)
        assert_allclose(coefficients[k], solution.coefficients, rtol=1e-6, atol=1e-7)
        assert_allclose(batch.mean[k], solution.moments(None).mean, rtol=1e-6, atol=1e-8)
        assert_allclose(batch.welfare().iloc[k]["V"], solution.welfare().loc["V"], rtol=1e-6)
    with ThreadPoolExecutor(2) as executor:
        assert_allclose(model.solve_batch(draws[:130], loglin, executor=executor, order=2).mean, batch.mean[:130])


def test_a_batch_with_a_unit_root_and_a_missing_derivative(monkeypatch):
    monkeypatch.setenv("DSGE_BACKEND", "interpreted")
    text = identities(f"{AR} p[] = root * p[-1] + x[]; y[] = x[]^2 + (x[] + gap)^1.5;", "e", "root = 0.5; gap = 1;")
    model = dsge.loads(text).with_parameters({"sd(e)": SD})
    batch = model.solve_batch(pd.DataFrame({"root": [0.5, 1, 0.5], "gap": [1, 1, 0]}), False, order=2)
    assert list(batch.status) == ["ok", "ok", "not differentiable"]
    means = pd.DataFrame(batch.mean, columns=batch.variables)
    assert_allclose(means["y"], [*[1 + (1 + 0.375) * SD**2 / 0.75] * 2, np.nan])
    assert_allclose(means["p"], [0, np.nan, np.nan], atol=1e-14)
