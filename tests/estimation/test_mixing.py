import numpy as np
import pytest
from scipy import signal

from dsge.estimation.samplers import mixing
from dsge.estimation.samplers.diagnostics import arviz


def chains(rho, shape, seed=0):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(shape))


@pytest.mark.parametrize(("rho", "shape"), [(0, (2, 100)), (0.9, (4, 1001)), (-0.5, (3, 500)), (0.999, (4, 300))])
def test_the_figures_are_those_of_arviz(rho, shape):
    x, library = np.exp(np.round(chains(rho, shape), 1) / 3), arviz()  # skewed, with ties as a sampler leaves them
    assert mixing.r_hat(x) == pytest.approx(library.rhat(x))
    assert mixing.bulk_size(x) == pytest.approx(library.ess(x, method="bulk"))
    x = chains(rho, shape)  # among ties, the last bit of a quantile decides which draws are below it
    assert mixing.tail_size(x) == pytest.approx(library.ess(x, method="tail", prob=(0.05, 0.95)))


def test_the_effective_size_of_an_autoregression():
    assert mixing.bulk_size(chains(0.8, (4, 50_000))) == pytest.approx(200_000 * 0.2 / 1.8, rel=0.05)


def test_chains_that_are_stuck():
    assert mixing.r_hat(np.repeat([[1.0], [2.0]], 20, axis=1)) > 100
    assert np.isnan([check(np.ones((2, 20))) for check in (mixing.r_hat, mixing.bulk_size, mixing.tail_size)]).all()
