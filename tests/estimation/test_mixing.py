import arviz
import numpy as np
import pytest
from scipy import signal

from dsge.estimation.samplers import mixing


def chains(rho, shape, seed=0):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(shape))


@pytest.mark.parametrize(("rho", "shape"), [(0, (2, 100)), (0.9, (4, 1001)), (-0.5, (3, 500)), (0.999, (4, 300))])
def test_the_figures_are_those_of_arviz(rho, shape):
    x = np.exp(np.round(chains(rho, shape), 1) / 3)  # skewed, with ties as a sampler leaves them
    assert mixing.measures(x)[0] == pytest.approx(arviz.rhat(x))
    assert mixing.measures(x)[1] == mixing.bulk_size(x) == pytest.approx(arviz.ess(x, method="bulk"))
    x = chains(rho, shape)  # among ties, the last bit of a quantile decides which draws are below it
    assert mixing.measures(x)[2] == pytest.approx(arviz.ess(x, method="tail", prob=(0.05, 0.95)))


def test_the_effective_size_of_an_autoregression():
    assert mixing.bulk_size(chains(0.8, (4, 50_000))) == pytest.approx(200_000 * 0.2 / 1.8, rel=0.05)


def test_chains_that_are_stuck():
    assert mixing.measures(np.repeat([[1.0], [2.0]], 20, axis=1))[0] > 100
    assert np.isnan(mixing.measures(np.ones((2, 20)))).all()
