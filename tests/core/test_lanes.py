"""A batch in the lanes against single calls and the plain filter, on random non-linear models."""

import numpy as np
import pandas as pd
import pytest
from models import extended_precision_likelihood, with_gaps
from numpy.testing import assert_allclose
from random_models import sample, stationary

import dsge


def wide_draws(model, names, seed, count=19):
    """Some are far enough from the anchor for Newton's method to fail, and some have no solution."""
    rng = np.random.default_rng(seed)
    spread = rng.choice([0.02, 0.3, 1.2], (count, 1))
    return model.parameters[names].to_numpy() * np.exp(spread * rng.uniform(-1, 1, (count, len(names))))


@pytest.mark.parametrize("seed", range(3))
def test_a_draw_is_the_same_alone_and_beside_any_others(seed, kernels):
    model, names = stationary(seed)
    names = [name for name in names if "(" not in name]
    likelihood = model.likelihood(sample(model, ["x0", "mix", "x1"], 40, levels=True), names, observe="levels")
    thetas = wide_draws(model, names, seed)
    values = likelihood.batch(thetas, threads=1)
    assert 5 < np.isfinite(values).sum() < len(values)
    assert_allclose(values, [likelihood(theta) for theta in thetas], rtol=1e-9)
    order = np.random.default_rng(seed).permutation(len(thetas))
    assert np.array_equal(likelihood.batch(thetas[order], threads=2), values[order])
    assert np.array_equal([likelihood.batch([theta])[0] for theta in thetas], values)


@pytest.mark.parametrize("seed", range(3))
def test_the_steady_states_are_those_of_the_search(seed, kernels):
    model, names = stationary(seed)
    names = [name for name in names if "(" not in name]
    draws = pd.DataFrame(
        model.parameters[names].to_numpy() * np.random.default_rng(seed).uniform(0.9, 1.1, (9, len(names))),
        columns=names,
    )
    batch = model.solve_batch(draws)
    expected = [model.with_parameters(draw).steady_state().values for _, draw in draws[batch.ok].iterrows()]
    assert len(expected) > 4
    assert_allclose(batch.steady_state[batch.ok], expected, rtol=1e-11)


@pytest.mark.parametrize("gaps", [[], ["w1"], ["w0", "w1", "x0"]])
@pytest.mark.parametrize("seed", range(3))
def test_series_that_are_states(seed, gaps, kernels):
    """Each w is a state. One without gaps is left out of the filter."""
    model = stationary(seed)[0]
    data = sample(model, ["w0", "x0", "w1"], 50)
    data[gaps] = with_gaps(data)[gaps] if gaps else data[gaps]
    likelihood, expected = model.likelihood(data), extended_precision_likelihood(model.solve(), data)
    assert_allclose([likelihood([]), *likelihood.batch(np.empty((3, 0)))], expected, rtol=1e-10)


def test_a_misfit_on_nearly_singular_series_leaves_no_noise(kernels):
    """Rounding in the Chandrasekhar recursions would be a hundred times this, and would spoil differences."""
    model = dsge.example("smets_wouters_2003")
    data = model.solve().simulate(200, seed=0)[["C", "L", "I", "pi", "R", "W", "Y"]]
    likelihood = model.likelihood(data, ["r_pi", "rho", "rho_a", "varphi", "sd(eta_R)"])
    thetas = [1.3, 0.9, 0.97, 4, 0.12] * (1 + 1e-15 * np.random.default_rng(0).integers(-20, 20, (16, 5)))
    values = likelihood.batch(thetas)
    assert values.std() < 3e-12 * abs(values[0])
