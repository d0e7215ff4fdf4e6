"""Samples that are long enough for the settled filter, against the textbook filter and differences."""

from functools import cache

import numpy as np
import pytest
from core.test_adjoints import OPTIONS, assert_gradient
from models import extended_precision_likelihood, identities
from numpy.testing import assert_allclose
from random_models import nearby, sample, stationary, wandering

import dsge

PERIODS = 403
GAPS = {"none": [], "a late start": [0, 1, 2, 3], "a ragged end": [-2, -1], "breaks": [5, 370, 371]}


def with_answer(model, data, names, theta=None, **options):
    likelihood = model.likelihood(data, names, **options)
    theta = nearby(likelihood, 0) if theta is None else np.array(theta)
    solution = model.with_parameters(dict(zip(names, theta, strict=True))).solve(**options)
    return likelihood, theta, extended_precision_likelihood(solution, data)


def assert_exact(likelihood, theta, expected, step=1e-4):
    assert_allclose([likelihood(theta), *likelihood.batch([theta])], expected, rtol=1e-11)
    assert_gradient(likelihood, theta, step)


@cache
def random_case(seed, series, gaps):
    model, names = stationary(seed)
    data = sample(model, series.split(), PERIODS)
    data.iloc[GAPS[gaps], -1] = np.nan
    return with_answer(model, data, names)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize(("seed", "series"), [(0, "x0 mix"), (0, "x0 x1 x2 x3"), (1, "w0 x0 w1"), (2, "x1 mix w2 x4")])
def test_random_models(seed, series, gaps, kernels):
    """Each w is a state."""
    assert_exact(*random_case(seed, series, gaps))


@pytest.mark.parametrize("option", OPTIONS)
def test_every_option_against_the_standard_filter(option):
    (model, names), options = stationary(0), OPTIONS[option]
    data = sample(model, ["x0", "mix", "x1"], PERIODS, levels="observe" in options)
    names = [*names, "measurement_sd(x0)", "measurement_sd(mix)", "measurement_cor(x0, mix)"]
    assert_same_as_the_standard_filter(model, data, names, options)


@pytest.mark.parametrize("series", [["y", "x0", "mix"], ["x0", "z", "y"], ["growth", "x0"]], ids=str)
def test_a_diffuse_start_against_the_standard_filter(series):
    model, names = wandering(0)
    data = sample(model, series, 700)
    assert_same_as_the_standard_filter(model, data, names, {"initial": "diffuse"})


def assert_same_as_the_standard_filter(model, data, names, options):
    """A series with no values adds nothing, and leaves every period to the standard filter."""
    data.iloc[-3, 0] = np.nan
    fast, plain = (model.likelihood(each, names, **options) for each in (data, data.assign(w0=np.nan)))
    theta = nearby(fast, 0)
    (value, gradient), (expected, slopes) = fast.value_and_gradient(theta), plain.value_and_gradient(theta)
    assert_allclose([value, fast(theta), *fast.batch([theta])], expected, rtol=1e-10)
    assert_allclose(gradient, slopes, rtol=1e-6, atol=1e-9 * np.abs(slopes).max())


@cache
def one_series(equations, noise, *values):
    model = dsge.loads(identities(equations, "e u", "rho = 0.6; mu = 0.5;"))
    data = sample(model, ["y"], PERIODS, loglin=False)
    names = ["rho", "sd(e)", "mu"][: len(values)]
    return with_answer(model.with_parameters({"sd(u)": noise}), data, names, values, loglin=False)


@pytest.mark.parametrize("noise", [0, 1e-4, 0.5])
@pytest.mark.parametrize("root", [0.5, 0.999, 1, 1.005, 1.03, 2])
def test_a_moving_average_whether_or_not_it_is_invertible(root, noise, kernels):
    """At a root of one the gain takes for ever to settle, and past it the gain without noise is unstable."""
    equations = "y[] = rho * y[-1] + m[] - mu * m[-1] + u[]; m[] = e[];"
    assert_exact(*one_series(equations, noise, 0.7, 1.2, root), step=1e-5)


@pytest.mark.parametrize(
    "equations",
    [
        "y[] = a[-1]; a[] = rho * a[-1] + e[] + u[];",
        "y[] = d[-1] + e[]; d[] = c[-1]; c[] = b[-1]; b[] = a[-1]; a[] = rho * a[-1] + u[];",
        "y[] = rho * y[-1] + 1e-6 * a[-1] + e[]; a[] = 0.9999 * a[-1] + u[];",
        "y[] = 0.1 * b[-1] + e[] + a[]; b[] = 0.5 * b[-1] + u[]; a[] = rho * a[-1] + 1e-5 * u[];",
    ],
    ids=["no surprise", "late news", "a faint and slow state", "a faint state beside a quick one"],
)
def test_shocks_that_are_slow_to_show(equations, kernels):
    assert_exact(*one_series(equations, 2, 0.999, 1), step=1e-6)


def test_a_draw_that_falls_back_leaves_its_neighbours_alone(kernels):
    model = dsge.loads(identities("y[] = 0.6 * y[-1] + m[] - mu * m[-1]; m[] = e[];", "e", "mu = 0.5;"))
    likelihood = model.likelihood(sample(model, ["y"], PERIODS, loglin=False), ["mu"])
    thetas = np.array([0.5, 3, 1, -0.9, 1.2, 0, -4, 0.99, 1.01])[:, None]
    assert np.array_equal(likelihood.batch(thetas), [likelihood.batch([theta])[0] for theta in thetas])
