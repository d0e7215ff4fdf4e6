"""The methods "auto" and "nuts", on posteriors whose answers come from quadrature."""

import numpy as np
import pytest
from models import NEW_KEYNESIAN, identities
from numpy.testing import assert_allclose
from scipy import special, stats

import dsge
from dsge import Prior
from dsge.estimation.samplers import adaptive, moves
from dsge.estimation.samplers.approximation import Approximation
from dsge.estimation.samplers.evidence import bridge


@pytest.fixture(scope="module")
def moving_average():
    """(theta, sd) and (1 / theta, sd theta) have the same likelihood, so only the priors tell the modes apart."""
    e = np.random.default_rng(0).standard_normal(201)
    x = e[1:] + 0.4 * e[:-1]
    model = dsge.loads(identities("u[] = e[]; x[] = u[] + theta * u[-1];", "e", "theta = 0.4;"))
    posterior = model.posterior({"x": x}, {"theta": Prior("normal", 1, 1), "sd(e)": Prior("gamma", 1, 0.5)})
    theta, sd = np.linspace(-0.2, 8, 1500)[:, None], np.linspace(0.05, 1.4, 500)
    angles = np.pi * np.arange(1, 201) / 201  # a tridiagonal Toeplitz matrix has known eigenvectors
    power = (np.sqrt(2 / 201) * np.sin(np.outer(angles, np.arange(1, 201))) @ x) ** 2
    roots = 1 + theta**2 + 2 * theta * np.cos(angles)
    kernel = -(
        np.log(roots).sum(1)[:, None] + 200 * np.log(2 * np.pi * sd**2) + (power / roots).sum(1)[:, None] / sd**2
    )
    kernel = kernel / 2 + stats.norm.logpdf(theta, 1, 1) + stats.gamma.logpdf(sd, 4, scale=0.25)
    evidence = special.logsumexp(kernel) + np.log((theta[1, 0] - theta[0, 0]) * (sd[1] - sd[0]))
    return posterior, evidence, special.softmax(kernel)[theta[:, 0] > 1].sum()


@pytest.mark.parametrize(("method", "seed"), [("auto", 0), ("auto", 1), ("nuts", 0)])
def test_a_second_mode_is_weighed_and_named(moving_average, method, seed):
    posterior, evidence, share = moving_average
    assert 0.1 < share < 0.9
    with pytest.warns(dsge.DsgeWarning, match=r"2 separate modes: \d+% near"):
        fit = posterior.sample(method, seed=seed)
    assert fit.converged
    assert (fit.draws["theta"] > 1).mean() == pytest.approx(share, abs=0.05)
    assert 0 < fit.log_marginal_likelihood_error < 0.05
    assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=4 * fit.log_marginal_likelihood_error)


def test_modes_that_no_chain_crosses_between_are_not_called_converged(moving_average, monkeypatch):
    monkeypatch.setattr(moves, "_FRESH", 0)
    monkeypatch.setattr(moves.CrankNicolson, "most_steps", 200)
    with pytest.warns(dsge.DsgeWarning) as caught:
        fit = moving_average[0].sample("auto", seed=0)
    assert not fit.converged
    assert "stopped at its limit of 200 steps in each chain, and has NOT converged" in " ".join(fit.notes)
    assert [str(warning.message) for warning in caught] == list(fit.notes)


def test_the_mode_of_a_fit_is_the_highest(moving_average):
    posterior = moving_average[0]
    low, high = sorted((posterior.mode(start) for start in ([0.4, 1], [2.5, 0.4])), key=lambda m: m.log_posterior)
    assert high.log_posterior - low.log_posterior > 0.1
    with pytest.warns(dsge.DsgeWarning, match="separate modes"):
        assert_allclose(posterior.sample("auto", seed=0, mode=low).mode.parameters, high.parameters, rtol=1e-3)


@pytest.mark.parametrize("method", ["auto", "nuts"])
def test_a_posterior_that_peaks_on_the_edge_of_determinacy(method):
    model = dsge.loads(NEW_KEYNESIAN).with_parameters({"sd(e_d)": 1, "sd(e_s)": 1, "sd(m)": 1})
    data = model.with_parameters(phi=1).solve().simulate(20, seed=0)[["x"]]
    posterior = model.posterior(data, {"phi": Prior("normal", 0.7, 0.2), "phi_x": Prior("uniform", lower=0, upper=1)})
    above, phi_x = np.meshgrid((np.arange(300) + 0.5) / 300, (np.arange(60) + 0.5) / 60)
    grid = np.column_stack([(1 - (1 - 0.99) / 0.2 * phi_x + above).ravel(), phi_x.ravel()])  # the Taylor principle
    kernel = posterior.batch(grid)
    assert above.ravel()[kernel.argmax()] < 0.01
    weights = special.softmax(kernel)
    means = weights @ grid

    fit = posterior.sample(method, seed=0)
    assert (fit.converged, fit.notes) == (True, ())
    assert fit.rejected["indeterminate"] > 50
    assert np.abs((fit.draws.mean() - means) / np.sqrt(weights @ (grid - means) ** 2)).max() < 0.15
    evidence = special.logsumexp(kernel) - np.log(len(grid))
    assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=4 * fit.log_marginal_likelihood_error)


def test_a_run_that_goes_on_keeps_a_bounded_history(posterior, monkeypatch):
    monkeypatch.setattr(adaptive, "_MOST_RECORDS", 40)
    monkeypatch.setattr(moves.CrankNicolson, "most_steps", 600)
    with pytest.warns(dsge.DsgeWarning, match="stopped at its limit"):
        fit = posterior.sample("auto", seed=0, chains=2)
    assert 40 <= len(fit.draws) <= 80
    assert_allclose(posterior.batch(fit.draws), fit.log_posterior)


@pytest.mark.parametrize("method", ["auto", "nuts"])
def test_an_interrupted_run_resumes_to_the_same_result(posterior, tmp_path, monkeypatch, method):
    options, advance = {"draws": 320, "burn_in": 40, "seed": 3}, adaptive.Adaptive.advance

    def interrupted(self, run, state):
        if state["step"] > 50:
            raise KeyboardInterrupt
        return advance(self, run, state)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(adaptive.Adaptive, "advance", interrupted)
        patch.setattr("time.monotonic", (10.0**k for k in range(0, 300, 2)).__next__)  # a save is always due
        posterior.sample(method, checkpoint=tmp_path / "run", **options)
    resumed, whole = (
        posterior.sample(method, checkpoint=tmp_path / "run", **options),
        posterior.sample(method, **options),
    )
    assert resumed.draws.equals(whole.draws)
    assert (resumed.log_marginal_likelihood, resumed.rejected) == (whole.log_marginal_likelihood, whole.rejected)


def test_a_prior_with_no_solution_is_explained(posterior):
    hopeless = dsge.loads(NEW_KEYNESIAN).posterior(
        posterior.likelihood.data, {"phi": Prior("beta", 0.3, 0.1, upper=0.9)}
    )
    with pytest.raises(dsge.ParameterError, match=r"were all rejected\. At the start, indeterminate"):
        hopeless.sample("auto")


@pytest.fixture
def mixture():
    rng = np.random.default_rng(0)
    factor = np.tril(rng.uniform(-0.5, 0.5, (2, 2, 2)), -1) + np.eye(2)
    centre, skew, scale, tail = *rng.uniform(-0.6, 0.6, (2, 2, 2)), *rng.uniform(0.6, 1.2, (2, 2, 2))
    return Approximation(np.array([0.3, 0.7]), centre, scale, skew, tail, factor)


def test_the_approximation_draws_from_its_own_density(mixture):
    axis = np.linspace(-30, 30, 601)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    weights, draws = np.exp(mixture.log_density(grid)) * 0.1**2, mixture.draws(100_000, np.random.default_rng(0))
    assert weights.sum() == pytest.approx(1, abs=1e-4)
    assert_allclose(np.tanh(draws).mean(axis=0), weights @ np.tanh(grid), atol=0.01)
    assert np.tanh(draws).prod(axis=1).mean() == pytest.approx(weights @ np.tanh(grid).prod(axis=1), abs=0.01)


def test_the_gradient_in_whitened_coordinates(mixture):
    def along(z):
        points = mixture.located(z, 1)
        share, pull = mixture.log_membership(points, 1)
        return mixture.pulled_back(z, 1, share - (points**2).sum(axis=1), pull - 2 * points)

    z = np.array([[0.3, -1.1]])
    assert_allclose(along(z)[1][0], (along(z + 1e-6 * np.eye(2))[0] - along(z - 1e-6 * np.eye(2))[0]) / 2e-6, rtol=1e-6)


def test_the_bridge_has_the_standard_error_that_it_states():
    """The posterior is a half normal with mass 1/2, q is N(0.5, 1), and each draw is repeated five times."""
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        chains, fresh = np.abs(rng.standard_normal((4, 100))).repeat(5, axis=1), rng.normal(0.5, 1, 500)
        found.append(bridge(*(np.where(x > 0, 0.125 - x / 2, -np.inf) for x in (chains, fresh))))
    estimates, errors = np.array(found).T
    assert estimates.mean() == pytest.approx(np.log(0.5), abs=0.007)
    assert estimates.std() == pytest.approx(errors.mean(), rel=0.15)
