"""The gradient against differences of the likelihood, on random models, and against closed forms."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from models import AR1, NEW_KEYNESIAN, identities, with_gaps
from numpy.testing import assert_allclose
from random_models import nearby, sample, stationary, wandering

import dsge

SEEDS = range(3)


def differences(function, theta, step=1e-4):
    """Five points along each axis."""
    steps = np.diag(step * np.where(theta == 0, 1, np.abs(theta)))
    at = {k: function.batch(theta + k * steps) for k in (-2, -1, 1, 2)}
    return (8 * (at[1] - at[-1]) - (at[2] - at[-2])) / (12 * steps.diagonal())


def assert_gradient(function, theta, step=1e-4, tolerance=1e-6):
    theta = np.asarray(theta, float)
    value, gradient = function.value_and_gradient(theta)
    assert value == pytest.approx(function(theta), rel=1e-10)
    sizes, expected = np.where(theta == 0, 1, np.abs(theta)), differences(function, theta, step)
    assert np.isfinite(expected).all()
    assert_allclose(gradient * sizes, expected * sizes, rtol=tolerance, atol=0.01 * tolerance * (abs(value) + 100))
    return gradient


OPTIONS = {
    "logs": {},
    "no logs": {"loglin": False},
    "means": {"observe": "levels"},
    "means without logs": {"observe": "levels", "loglin": False},
    "demeaned": {"observe": "levels", "demean": True, "presample": 3},
    "trends": {"observe": "levels", "trends": {"x0": "b1", "mix": 0.001, "x1": "whole"}},
    "demeaned trends": {"observe": "levels", "trends": {"x1": "c0"}, "demean": True},
    "wide": {"initial": 10.0, "presample": 2},
    "wide without logs": {"initial": 0.01, "loglin": False},
    "diffuse": {"initial": "diffuse"},
}


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("seed", SEEDS)
def test_every_option_on_random_models(seed, option, gaps):
    (model, names), options = stationary(seed), OPTIONS[option]
    data = sample(model, ["x0", "mix", "x1"], 70, levels="observe" in options)
    errors = ["measurement_sd(x0)", "measurement_sd(mix)", "measurement_cor(x0, mix)"] if seed else []
    likelihood = model.likelihood(with_gaps(data) if gaps else data, names + errors, **options)
    theta = nearby(likelihood, seed)
    if errors:
        theta[-1] = 0.4
    assert_gradient(likelihood, theta)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("series", "options"),
    [
        (["growth", "x0"], {}),
        (["growth", "x0"], {"initial": "diffuse"}),
        (["y", "x0", "mix"], {"initial": "diffuse", "observe": "levels"}),
        (["x0", "z", "y"], {"initial": "diffuse"}),
        (["z", "x1"], {"initial": "diffuse", "presample": 2, "measurement_sd": {"z": 0.01}}),
        (["y", "z"], {"initial": 5.0}),
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", SEEDS[:2])
def test_unit_roots(seed, series, options, gaps):
    model, names = wandering(seed)
    data = sample(model, series, 50, levels="observe" in options)
    if gaps:
        data = with_gaps(data)
        data.iloc[:7, 0] = np.nan
    likelihood = model.likelihood(data, names, **options)
    assert_gradient(likelihood, nearby(likelihood, seed), step=1e-3)


@pytest.mark.parametrize("count", [1, 4, 9])
def test_a_long_sample_of_any_number_of_series(count, kernels):
    """The gain settles, after which only the mean is filtered."""
    model, names = stationary(2)
    series = [*(f"x{i}" for i in range(6)), "w0", "w1", "mix"][:count]
    errors = dict.fromkeys(series, 0.02)
    likelihood = model.likelihood(sample(model, series, 400), names, errors, presample=1)
    assert_gradient(likelihood, nearby(likelihood, count))


@pytest.mark.parametrize("gaps", [False, True])
def test_nearly_singular_series(gaps):
    """Here the square-root filter runs."""
    model = dsge.loads(identities("x[] = a * x[-1] + e[]; y[] = b * x[] + c * x[-1] + u[];", "e u", "a=0.9; b=2; c=1;"))
    model = model.with_parameters({"sd(e)": 1, "sd(u)": 1e-4})
    data = sample(model, ["x", "y"], 40, loglin=False)
    likelihood = model.likelihood(with_gaps(data) if gaps else data, ["a", "b", "c", "sd(e)", "sd(u)"])
    assert_gradient(likelihood, likelihood.start, tolerance=1e-5)


@pytest.mark.parametrize("initial", ["stationary", "diffuse", 3.0])
def test_a_draw_that_only_qz_can_solve(initial):
    """Prices alone are indeterminate, and debt alone explodes."""
    equations = "phi * p[] = E[][p[1]] + d[]; b[] = g * b[-1] - k * p[] + u[]; d[] = rho * d[-1] + e[];"
    model = dsge.loads(identities(equations, "e u", "phi = 0.6; g = 1.05; k = 0.8; rho = 0.5;"))
    data = sample(model, ["p", "d"], 40, loglin=False)
    likelihood = model.likelihood(data, ["phi", "g", "k", "rho", "sd(u)"], initial=initial)
    assert assert_gradient(likelihood, nearby(likelihood, 0)).all()


def test_parameters_at_zero_that_would_merge_or_free_states():
    equations = "x[] = rho * x[-1] + m[] - mu * m[-1]; m[] = e[]; y[] = c * x[] + n * E[][y[1]] + u[];"
    model = dsge.loads(identities(equations, "e u", "rho = 0.5; mu = 0.2; c = 1; n = 0.3;"))
    likelihood = model.likelihood(sample(model, ["x", "y"], 40, loglin=False), ["rho", "mu", "c", "n", "cor(e, u)"])
    for theta in ([0, 0, 0, 0, 0], [0, 0.3, 1, 0, 0], [0.4, 0, 0, 0.5, 0.2]):
        assert assert_gradient(likelihood, theta)[:3].all()


def test_a_steady_state_that_the_draw_leaves_open():
    model = dsge.loads(identities("a[] = rho * a[-1] + e[]; g[] = k * (a[] - a[-1]) + k;", "e", "rho = 0.9; k = 2;"))
    data = {"g": np.random.default_rng(0).normal(2, 2, 30)}
    likelihood = model.likelihood(data, ["rho", "k"], loglin=False, observe="levels")
    news = data["g"] / 2 - 1
    assert likelihood.value_and_gradient([1, 2])[1][1] == pytest.approx((news * (news + 1) - 1).sum() / 2)


@pytest.mark.parametrize("rho", [0, -0.9, 0.9999])
def test_an_autoregression_in_closed_form(rho, kernels):
    x, variance = np.random.default_rng(0).normal(size=500), 4
    news = x[1:] - rho * x[:-1]
    squares = (1 - rho**2) * x[0] ** 2 + news @ news
    by_rho = (rho * x[0] ** 2 + news @ x[:-1]) / variance - rho / (1 - rho**2)
    likelihood = dsge.loads(AR1).likelihood({"x": x}, ["rho", "var(e)"])
    expected = [by_rho, (squares / variance - len(x)) / (2 * variance)]
    assert_allclose(likelihood.value_and_gradient([rho, variance])[1], expected, rtol=1e-9)


def test_a_model_without_states_and_a_variance_at_zero():
    x = np.random.default_rng(0).normal(size=20)
    model = dsge.loads(identities("p[] = 0.5 * E[][p[1]] + 2 * e[] + u[];", "e u"))
    gradient = model.likelihood({"p": x}, ["var(e)", "var(u)"]).value_and_gradient([0, 1])[1]
    assert_allclose(gradient, np.array([4, 1]) * (x @ x - len(x)) / 2)


@pytest.fixture(scope="module")
def posterior():
    model = dsge.loads(NEW_KEYNESIAN)
    priors = {
        "phi": dsge.Prior("normal", 1.4, 0.5),
        "rho_d": dsge.Prior("beta", 0.6, 0.2),
        "sd(m)": dsge.Prior("inv_gamma", 1, 2),
    }
    return model.posterior(model.solve().simulate(30, seed=0)[["x", "p", "i"]], priors)


def test_the_posterior_and_rejected_draws(posterior):
    assert_gradient(posterior, posterior.start)
    for function, theta in ((posterior, [1.5, 1.2, 1]), (posterior, [0.5, 0.5, 1]), (posterior.likelihood, [2, 0, -1])):
        value, gradient = function.value_and_gradient(theta)
        assert value == -np.inf
        assert np.isnan(gradient).all()
        assert gradient.shape == (3,)


def test_batches_are_single_calls_on_any_threads(posterior):
    thetas = posterior.start * np.random.default_rng(0).uniform(0.5, 1.4, (140, 3))
    for function in (posterior, posterior.likelihood, pickle.loads(pickle.dumps(posterior))):
        expected = [np.array(part) for part in zip(*map(function.value_and_gradient, thetas), strict=True)]
        assert 0 < np.isfinite(expected[0]).sum() < len(thetas)
        with ThreadPoolExecutor(2) as pool:
            for options in ({"threads": 1}, {"threads": 3}, {"executor": pool}):
                np.testing.assert_equal(function.values_and_gradients(thetas, **options), expected)
        assert function.values_and_gradients([])[1].shape == (0, 3)


def test_theta_is_read_by_name_or_refused(posterior):
    named = dict(zip(posterior.names[::-1], posterior.start[::-1], strict=True))
    np.testing.assert_equal(posterior.value_and_gradient(named), posterior.value_and_gradient(posterior.start))
    with pytest.raises(dsge.ParameterError, match="theta must hold 3 numbers"):
        posterior.likelihood.value_and_gradient([1, 2])


def test_wild_draws_give_the_likelihood_s_own_verdict():
    (model, names), rng = stationary(0), np.random.default_rng(0)
    likelihood = model.likelihood(sample(model, ["x0", "x1"], 20), names)
    wild = rng.choice([0, 1, -1, 1e-300, 1e300, 1e-9, 1e9, np.nan, np.inf, 0.5], (100, len(names)))
    thetas = np.where(rng.random(wild.shape) < 0.05, wild, likelihood.start)
    values, gradients = likelihood.values_and_gradients(thetas)
    assert_allclose(values, [likelihood(theta) for theta in thetas], rtol=1e-9)
    assert np.isnan(gradients[values == -np.inf]).all()


def test_both_back_ends_agree(monkeypatch):
    found = []
    for backend in ("interpreted", "compiled"):
        monkeypatch.setenv("DSGE_BACKEND", backend)
        model, names = stationary(0)
        likelihood = model.likelihood(sample(model, ["x0", "x1"], 20), names)
        found.append(likelihood.value_and_gradient(nearby(likelihood, 0))[1])
    assert_allclose(*found, rtol=1e-8, atol=1e-8)
