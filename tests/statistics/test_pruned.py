"""The pruned system's paths and statistics, against plain NumPy, exact quadrature and closed forms."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from models import GROWTH, identities
from numpy.testing import assert_allclose
from polynomials import pruned_paths, random_model

import dsge
from dsge.support import memory

orders = pytest.mark.parametrize("order", [2, 3])
model_of = cache(random_model)


@cache
def forgetful():
    """No shock is felt for more than three periods, so quadrature over a few gives exact expectations."""
    equations = """
        a[] = exp(e[]) - 1;
        b[] = a[-1] * exp(e[] + a[-1]) + 0.5 * e[]^2;
        c[] = 0.7 * b[-1] + a[-1] * b[-1] + b[-1]^3 + log(E[][exp(a[1] * (1 + a[]))]);
        y[] = exp(c[-1] + b[] - 0.5 * a[]) + E[][exp(c[1] + b[1])];"""
    return dsge.loads(identities(equations, "e")).with_parameters({"sd(e)": 0.3})


def every_history(periods):
    """Shocks by period, history and shock, and the histories' weights. Exact up to degree 7 in each period."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    grid = np.array(list(product(range(4), repeat=periods))).T
    return 0.3 * nodes[grid, None], (weights / weights.sum())[grid].prod(axis=0)


@orders
@pytest.mark.parametrize("seed", range(2))
def test_simulation_is_the_truncated_series(order, seed):
    solution = model_of(seed).solve(bool(seed), order=order)
    shocks, initial = np.random.default_rng(seed).normal(0, 0.05, (200, 2)), {"a": 0.1, "b": -0.05}
    found = solution.simulate(200, shocks=shocks, initial=initial)
    assert_allclose(found, pruned_paths(solution, shocks[:, None], initial)[:, 0], atol=1e-13)


@orders
def test_moments_are_exact(order):
    solution, (shocks, weights) = forgetful().solve(False, order=order), every_history(6)
    paths = pruned_paths(solution, shocks)[3:]
    mean = weights @ paths[0]
    covariances = [(paths[lag] - mean).T * weights @ (paths[0] - mean) for lag in range(3)]
    moments, variance = solution.moments(None, lags=2, reference="b"), np.diag(covariances[0])
    at = solution.model.variables.index("b")
    assert_allclose(moments.mean, solution.steady_state.values + mean, atol=1e-12)
    assert_allclose(moments.covariance, covariances[0], atol=1e-12)
    for lag in (1, 2):
        assert_allclose(moments.autocorrelation[lag], np.diag(covariances[lag]) / variance, atol=1e-12)
        scale = np.sqrt(variance * variance[at])
        assert_allclose(moments.cross_correlation[lag], covariances[lag][:, at] / scale, atol=1e-12)
        assert_allclose(moments.cross_correlation[-lag], covariances[lag][at] / scale, atol=1e-12)


@orders
@pytest.mark.parametrize("start", ["steady_state", "stochastic_steady_state", "ergodic"])
def test_responses_are_changes_in_the_expected_path(order, start):
    solution, before = forgetful().solve(False, order=order), 0 if start == "steady_state" else 3
    shocks, weights = every_history(before + 3)
    shocks[:before] *= start == "ergodic"
    moved = shocks.copy()
    moved[before] -= 2 * 0.3
    expected = weights @ (pruned_paths(solution, moved) - pruned_paths(solution, shocks))[before:]
    assert_allclose(solution.irf(3, size=-2, start=start)["e"], expected, atol=1e-12)


@orders
@pytest.mark.parametrize("hp_lambda", [None, 1600])
def test_moments_agree_with_simulation(order, hp_lambda):
    solution = model_of(1).with_parameters({"sd(e)": 0.2, "sd(u)": 0.2}).solve(False, order=order)
    assert solution.check_moments(0, hp_lambda=hp_lambda).ok
    exact = solution.moments(hp_lambda)
    assert not solution.check_moments(0, hp_lambda=hp_lambda, theory=replace(exact, mean=exact.mean + 0.02)).ok
    assert_allclose(solution.moments(hp_lambda, periods=100_000, seed=0).std, exact.std, rtol=0.03)


@orders
def test_a_calm_path_ends_at_the_stochastic_steady_state(order):
    solution = model_of(0).solve(False, order=order)
    end = solution.simulate(300, shocks={}).iloc[-1] + solution.steady_state.values
    assert_allclose(end, solution.stochastic_steady_state, atol=1e-13)
    assert abs(end["q"] - 1) > 1e-4


def test_welfare_in_closed_form():
    """U = x^2 + beta E U', with x an AR(1). A calm first period leaves the later ones' variances to add up."""
    text = identities("x[] = 0.5 * x[-1] + e[]; U[] = x[]^2 + 0.9 * E[][U[1]];", "e")
    solution = dsge.loads(text).with_parameters({"sd(e)": 0.1}).solve(order=2)
    slope = 1 / (1 - 0.9 * 0.25)
    assert_allclose(solution.welfare("U").loc["U"], [0, 0.9 * slope * 0.01 / 0.1, 0.01 / 0.75 / 0.1], atol=1e-13)
    assert solution.welfare("U", start={"x": 2}).loc["U", "conditional"] == pytest.approx(slope * 1.09)
    with pytest.raises(dsge.ParameterError, match="no agent's objective"):
        solution.welfare()


def test_risk_leaves_brock_mirmans_welfare_alone():
    welfare = dsge.loads(GROWTH).with_parameters({"sd(e)": 0.1}).solve(order=3).welfare()
    assert_allclose(welfare.loc["U"], np.log(0.715 * 0.285 ** (0.3 / 0.7)) / 0.05)


def test_a_unit_root_spoils_only_the_variables_that_it_reaches():
    text = identities("x[] = 0.5 * x[-1] + e[]; p[] = p[-1] + x[]; y[] = x[]^2; w[] = p[]^2;", "e")
    with pytest.warns(dsge.DsgeWarning):
        moments = dsge.loads(text).with_parameters({"sd(e)": 0.3}).solve(False, order=2).moments(None)
    assert_allclose(moments.mean[["x", "y", "p", "w"]], [0, 0.12, np.nan, np.nan], atol=1e-14)
    assert moments.variance["y"] == pytest.approx(2 * 0.12**2)


@orders
def test_a_unit_root_that_nothing_moves_spoils_nothing(order):
    equations = "x[] = 0.5 * x[-1] + m[-1] + 0.2 * x[-1]^2 + e[]; y[] = exp(x[] + m[]); m[] = {} * m[-1];"
    models = (dsge.loads(identities(equations.format(root), "e")).with_guess(x=0, m=0) for root in (1, 0.5))
    found, expected = (model.with_parameters({"sd(e)": 0.1}).solve(False, order=order) for model in models)
    assert_allclose(found.moments().mean, expected.moments().mean, atol=1e-13)
    assert_allclose(found.moments().covariance, expected.moments().covariance, atol=1e-13)
    assert_allclose(found.irf(5, start="ergodic"), expected.irf(5, start="ergodic"), atol=1e-13)


def test_moments_that_would_not_fit_are_refused_before_trying(monkeypatch):
    equations = "".join(f"x{k}[] = 0.5 * x{k}[-1] + 0.1 * x{(k + 1) % 32}[-1]^2 + e[];" for k in range(32))
    guess = {f"x{k}": 0 for k in range(32)}
    solution = dsge.loads(identities(equations, "e")).with_guess(guess).with_parameters({"sd(e)": 0.1}).solve(order=3)
    monkeypatch.setattr(memory, "available_bytes", lambda: 5e7)
    with pytest.raises(dsge.ParameterError, match=r"would need about 0\.1 GB.*moments\(periods=100_000\)"):
        solution.moments()
    assert solution.moments(None, periods=2000, seed=0).std["x0"] == pytest.approx(0.1 / 0.75**0.5, rel=0.1)


def test_the_examples_premium_is_the_covariance_with_the_discount_factor():
    """log M' moves by -dC / psi - (gamma - 1 / psi) dV in logs, and E Rk' - Rf = -Rf cov(log M', Rk')."""
    model = dsge.example("epstein_zin")
    values, impact = model.parameters, model.solve().irf(1).loc[0, "e_z"]
    discount = -impact["C"] / values["psi"] - (values["gamma"] - 1 / values["psi"]) * impact["V"]
    table = model.solve(order=3).coefficients.loc["premium"]
    assert table["risk"] == pytest.approx(-400 * discount * impact["Rk"] / values["beta"], rel=1e-6)
    assert table["risk*e_s[]"] == pytest.approx(2 * table["risk"], rel=1e-6)  # the variance is exp(2 s)
