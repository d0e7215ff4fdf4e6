"""Solutions, moments, batches and likelihoods treat a unit root alike, against closed forms."""

import numpy as np
import pytest
from models import AR1, identities
from scipy import integrate, stats

import dsge
from dsge._core import engine

pytestmark = pytest.mark.filterwarnings("ignore::dsge.DsgeWarning")

NOISE = np.random.default_rng(1).standard_normal(40)

SAVER = """
block SAVER {
    controls { C[], W[]; };
    objective { U[] = -exp(-C[]) + beta * E[][U[1]]; };
    constraints { W[] = W[-1] / beta + Y[] - C[]; };
    identities { Y[] = 2 + e[]; growth[] = C[] - C[-1]; saving[] = W[] - W[-1]; };
    shocks { e[]; };
    calibration { beta = 0.9; };
};
"""


def variances(model, draw):
    """By the moments of one solution, and by a batch."""
    single = model.with_parameters(draw).solve(loglin=False).moments(hp_lambda=None).variance
    batch = model.solve_batch({name: [value] for name, value in draw.items()}, loglin=False)
    return single.to_dict(), dict(zip(batch.variables, batch.covariance()[0].diagonal(), strict=True))


def autoregression_density(x, rho):
    return stats.norm.logpdf(x[0], scale=(1 - rho**2) ** -0.5) + stats.norm.logpdf(x[1:], rho * x[:-1]).sum()


@pytest.mark.parametrize(
    "past",
    [
        "2 * x[-1] - x[-2]",
        "3 * x[-1] - 3 * x[-2] + x[-3]",
        "-2 * x[-1] - x[-2]",
        "x[-4]",
        "x[-1] + x[-4] - x[-5]",
        "-2 * x[-2] - x[-4]",
    ],
)
def test_repeated_and_seasonal_roots(past):
    model = dsge.loads(identities(f"x[] = {past} + u[]; u[] = r * u[-1] + e[]; d[] = x[] - ({past});", "e", "r = 0.4;"))
    for found in variances(model, {"r": 0.6}):
        assert [found["u"], found["d"], found["x"]] == pytest.approx([1 / 0.64, 1 / 0.64, np.nan], nan_ok=True)
    likelihood = model.likelihood({"d": NOISE}, ["r"])
    assert [likelihood([0.6]), *likelihood.batch([[0.6]])] == pytest.approx([autoregression_density(NOISE, 0.6)] * 2)


def test_a_root_that_arises_inside_the_model():
    """Consumption takes the annuity 1 - beta of each shock for ever, and the rest is saved."""
    model = dsge.loads(SAVER)
    for found in variances(model, {"beta": 0.8}):
        assert [found["growth"], found["saving"], found["C"]] == pytest.approx([0.04, 0.64, np.nan], nan_ok=True)
    for name, sd in (("growth", 0.2), ("saving", 0.8)):
        likelihood = model.likelihood({name: sd * NOISE}, ["beta"], loglin=False)
        assert likelihood([0.8]) == pytest.approx(stats.norm.logpdf(sd * NOISE, scale=sd).sum())


def test_a_stationary_combination_of_trending_variables():
    text = "a[] = a[-1] + u[]; b[] = b[-1] + 3 * u[] - k * gap[-1] + e[]; gap[] = b[] - 3 * a[];"
    model = dsge.loads(identities(text, "e u", "k = 0.5;"))
    for found in variances(model, {"k": 0.2}):
        assert found == pytest.approx({"a": np.nan, "b": np.nan, "gap": 1 / 0.36}, nan_ok=True)
    assert model.likelihood({"gap": NOISE}, ["k"])([0.2]) == pytest.approx(autoregression_density(NOISE, 0.8))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("margins", [-1.1, -0.9, 0, 0.9, 1.1])
def test_one_threshold(margins, sign):
    model, rho = dsge.loads(AR1), sign * (1 + margins * (engine.STABLE - 1))
    likelihood = model.likelihood({"x": NOISE}, ["rho"])
    values = [likelihood([rho]), *likelihood.batch([[rho]])]
    if margins > 1:
        with pytest.raises(dsge.SolutionError, match="no stable solution"):
            model.with_parameters(rho=rho).solve()
        assert model.solve_batch({"rho": [rho]}).status[0] == "no stable solution"
    else:
        expected = 1 / (1 - rho**2) if margins < -1 else np.nan
        assert [found["x"] for found in variances(model, {"rho": rho})] == pytest.approx([expected] * 2, nan_ok=True)
    assert values == pytest.approx([autoregression_density(NOISE, rho) if margins < -1 else -np.inf] * 2)


@pytest.mark.parametrize("size", [1e-12, 1e9, 1e15])
@pytest.mark.parametrize("rho", [0.8, 1])
def test_moments_in_any_units(rho, size):
    def cycle_sd(rho):
        def spectrum(w):
            return (1 + 1 / (1600 * (2 - 2 * np.cos(w)) ** 2)) ** -2 / (1 - 2 * rho * np.cos(w) + rho**2)

        return np.sqrt(integrate.quad(spectrum, 0, np.pi, points=[0.15])[0] / np.pi)

    text = f"Y[] = {rho} * Y[-1] + size * e[]; r[] = 0.3 * r[-1] + u[]; share[] = Y[] / size;"
    std = dsge.loads(identities(text, "e u", f"size = {size};")).solve(loglin=False).moments(hp_lambda=1600).std
    assert [std["Y"] / size, std["share"], std["r"]] == pytest.approx([cycle_sd(rho), cycle_sd(rho), cycle_sd(0.3)])
