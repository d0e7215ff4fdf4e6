"""What each option of the likelihood, the interpreter and the gradient cost, against a plain compiled call."""

import numpy as np
import pytest
from workloads import interleaved, workload


def cost(plain, other, thetas):
    assert np.isfinite([plain(thetas[0]), other(thetas[0])]).all()
    ways = {"plain": plain, "other": other}
    times = interleaved({name: lambda _, way=way: [way(theta) for theta in thetas] for name, way in ways.items()}, 21)
    return f"{(times['other'] / times['plain']).median():.2f}x"


def test_means_and_trends(record):
    work = workload("Smets-Wouters")
    trend = 1e-3 * np.arange(1, len(work.data) + 1)[:, None]
    levels = work.model.steady_state().values[list(work.data)] * np.exp(work.data + trend)
    plain = work.model.likelihood(work.data, work.names)
    other = work.model.likelihood(levels, work.names, observe="levels", trends=dict.fromkeys(levels, 1e-3))
    assert other(other.start) == pytest.approx(plain(plain.start), rel=1e-8)
    record("a likelihood with means and trends", cost(plain, other, work.thetas(0)))


def test_the_diffuse_filter(record):
    """Government spending becomes a random walk."""
    work = workload("Smets-Wouters")
    names = [name for name in work.names if name != "rho_G"]
    plain = work.model.likelihood(work.data, names)
    other = work.model.with_parameters(rho_G=1).likelihood(work.data, names, initial="diffuse")
    thetas = np.delete(work.thetas(0), work.names.index("rho_G"), axis=1)
    record("a diffuse likelihood with a unit root", cost(plain, other, thetas))


def test_the_interpreter(record, monkeypatch):
    work = workload("Smets-Wouters")
    compiled = work.model.likelihood(work.data, work.names)
    monkeypatch.setenv("DSGE_BACKEND", "interpreted")
    interpreted = work.model.with_parameters().likelihood(work.data, work.names)
    assert interpreted(compiled.start) == compiled(compiled.start)
    record("an interpreted likelihood", cost(compiled, interpreted, work.thetas(0)))


@pytest.mark.parametrize(
    "name", ["Smets-Wouters", "Smets-Wouters with gaps", "euro area", "small model", "20 countries"]
)
def test_the_gradient(name, record):
    work = workload(name)
    likelihood = work.model.likelihood(work.data, work.names)
    thetas = work.thetas(0)[:50]
    record(
        f"a value with its gradient, {name}", cost(likelihood, lambda x: likelihood.value_and_gradient(x)[0], thetas)
    )
