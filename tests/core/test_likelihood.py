"""The compiled likelihood against statsmodels' filter on the QZ solution, and against closed forms."""

import _thread
import gc
import pickle
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pandas as pd
import pytest
from core.test_batch import WIDE, uniform
from models import (
    AR1,
    GROWTH,
    NEW_KEYNESIAN,
    RANDOM_WALK,
    countries,
    extended_precision_likelihood,
    identities,
    statsmodels_filter,
    with_gaps,
)
from scipy import linalg, stats

import dsge

SERIES = ["C", "L", "I", "pi", "R", "W", "Y"]
NAMES = ["h", "sigma_c", "xi_p", "r_pi", "rho_a", "alpha", "sd(eta_a)", "var(eta_R)", "cor(eta_a, eta_G)"]


@pytest.fixture(scope="module")
def data(smets_wouters):
    return smets_wouters.solve().simulate(150, seed=0)[SERIES]


@pytest.fixture(scope="module")
def likelihood(smets_wouters, data):
    return smets_wouters.likelihood(data, NAMES)


def around(likelihood, count, seed=0):
    return (likelihood.start + np.eye(len(NAMES))[-1] * 0.3) * np.random.default_rng(seed).uniform(
        0.8, 1.05, (count, len(NAMES))
    )


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("errors", [None, {"Y": 0.2, "W": 0.05}])
def test_smets_wouters(smets_wouters, data, gaps, errors, kernels):
    data = with_gaps(data) if gaps else data
    likelihood = smets_wouters.likelihood(data, NAMES, errors)
    for theta in around(likelihood, 5):
        solution = smets_wouters.with_parameters(dict(zip(NAMES, theta, strict=True))).solve()
        assert likelihood(theta) == pytest.approx(statsmodels_filter(solution, data, errors)[0].loglike(), rel=1e-8)


@cache
def six_countries(count):
    """Likelihoods of that many series, without gaps and with them, and statsmodels' values."""
    model = dsge.loads(countries(6))
    solution = model.solve(False)
    names = [name for name in model.variables if name.startswith(("Y__", "G_d__"))][:count]
    data = solution.simulate(40, seed=count)[names]
    return [
        (model.likelihood(frame, loglin=False), statsmodels_filter(solution, frame)[0].loglike())
        for frame in (data, with_gaps(data))
    ]


@pytest.mark.parametrize("count", range(1, 13))
def test_any_number_of_series(count, kernels):
    for likelihood, expected in six_countries(count):
        assert likelihood() == pytest.approx(expected, rel=1e-9)


@pytest.fixture(scope="module")
def autoregression():
    x = np.random.default_rng(0).normal(size=3000)
    return x, dsge.loads(AR1).likelihood({"x": x}, ["rho", "sd(e)"])


@pytest.mark.parametrize("rho", [0, -0.9, 0.5, 0.9999, 0.999998])
def test_autoregression_in_closed_form(autoregression, rho, kernels):
    x, likelihood = autoregression
    expected = stats.norm(0, 2 / np.sqrt(1 - rho**2)).logpdf(x[0]) + stats.norm(rho * x[:-1], 2).logpdf(x[1:]).sum()
    assert likelihood([rho, 2]) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("gaps", [False, True])
def test_nearly_singular_series_keep_their_digits(smets_wouters, data, gaps, kernels):
    """Tiny mark-up shocks leave inflation and wages almost predictable."""
    changes = {"sd(eta_p)": 1e-3, "sd(eta_w)": 1e-3}
    data = with_gaps(data[:40]) if gaps else data[:40]
    expected = extended_precision_likelihood(smets_wouters.with_parameters(changes).solve(), data)
    assert smets_wouters.likelihood(data, list(changes))(changes) == pytest.approx(expected, rel=1e-8)


def test_rounding_that_large_gains_magnify_is_noticed(smets_wouters, kernels):
    """No variance falls below 1e-7 of its series' own, and yet the standard filter is off by up to 7e-8."""
    data = smets_wouters.solve().simulate(200, seed=0)[SERIES][:30]
    draws = uniform(WIDE, 10_000).loc[[7926, 7948, 3029, 2474]]
    expected = [
        extended_precision_likelihood(smets_wouters.with_parameters(draw).solve(), data) for _, draw in draws.iterrows()
    ]
    likelihood = smets_wouters.likelihood(data, list(draws))
    assert likelihood.batch(draws) == pytest.approx(expected, rel=1e-9)
    assert [likelihood(theta) for theta in draws.to_numpy()] == pytest.approx(expected, rel=1e-9)


def test_a_model_without_states():
    x = np.random.default_rng(0).normal(size=20)
    likelihood = dsge.loads(identities("p[] = 0.5 * E[][p[1]] + 2 * e[];", "e")).likelihood(
        {"p": x}, ["measurement_sd(p)"]
    )
    assert likelihood([1.5]) == pytest.approx(stats.norm(0, 2.5).logpdf(x).sum())


def test_a_growth_rate_is_observable_though_its_level_is_not(kernels):
    model = dsge.loads(RANDOM_WALK)
    data = model.solve().simulate(30, seed=0)
    cycle = linalg.toeplitz(0.6 ** np.arange(31) / 0.64)
    covariance = np.eye(30) + np.diff(np.diff(cycle, axis=0), axis=1)
    assert model.likelihood(data[["growth"]])() == pytest.approx(
        stats.multivariate_normal(cov=covariance).logpdf(data["growth"])
    )
    near = model.likelihood(data[["growth"]], ["rho"]).batch(1 - 10.0 ** -np.arange(6, 17)[:, None])
    assert near == pytest.approx(model.likelihood(data[["growth"]])(), abs=1e-3)
    with pytest.raises(dsge.DataError, match="y is non-stationary"):
        model.likelihood(data[["y"]])
    assert model.with_parameters(rho=0.9).likelihood(data[["y"]], ["rho"]).explain([1]).startswith("not stationary")


def test_stochastic_singularity_is_named_before_starting():
    data = dsge.loads(GROWTH).solve().simulate(30, seed=0)[["C", "A"]]
    with pytest.raises(dsge.DataError, match="2 series, and the model has only 1 shock"):
        dsge.loads(GROWTH).likelihood(data)
    assert np.isfinite(dsge.loads(GROWTH).likelihood(data, ["measurement_sd(C)"])([0.1]))
    twins = dsge.loads(identities("x[] = e[] + u[]; y[] = 2 * x[];", "e u"))
    with pytest.raises(dsge.DataError, match="ties x, y together"):
        twins.likelihood({"x": [1.0, 2], "y": [2.0, 4]})


@pytest.mark.parametrize(
    ("change", "words"), [(lambda x: 100 * x, "standard deviation of"), (lambda x: x + 50, "mean of")]
)
def test_data_in_other_units_get_a_warning(change, words):
    model = dsge.loads(AR1).with_parameters({"sd(e)": 1})
    with pytest.warns(dsge.DsgeWarning, match=f"not be in the model's units.*{words}"):
        model.likelihood(change(model.solve().simulate(100, seed=0)))


def test_a_bad_draw_is_minus_infinity_and_can_be_explained():
    model = dsge.loads(NEW_KEYNESIAN)
    likelihood = model.likelihood(model.solve().simulate(20, seed=0)[["x", "p", "i"]], ["phi", "rho_d", "sd(m)"])
    draws = {
        "indeterminate": [0.5, 0.8, 1],
        "no stable": [1.5, 2, 1],
        "invalid": [1.5, 0.8, -1],
        "singular": [1.5, 0.8, 0],
    }
    assert (likelihood.batch(list(draws.values())) == -np.inf).all()
    for reason, theta in draws.items():
        assert likelihood.explain(theta).startswith(reason)


def test_wild_draws_never_give_nan(likelihood, kernels):
    rng = np.random.default_rng(0)
    wild = rng.choice([0, 1, -1, 1e-300, 1e300, -1e300, 1e-9, 1e9, np.nan, np.inf, 0.5], (150, len(NAMES)))
    values = likelihood.batch(np.where(rng.random(wild.shape) < 0.2, wild, likelihood.start))
    assert (values < np.inf).all()
    assert 0 < np.isfinite(values).sum() < len(values)


def test_a_pure_function_on_any_threads(likelihood):
    thetas = around(likelihood, 40)
    thetas[::7, 3] = 0.2  # rejected draws leave their own traces in the workspace
    single = np.array([likelihood(theta) for theta in thetas])
    batch = likelihood.batch(thetas, threads=1)
    assert batch == pytest.approx(single, rel=1e-10)
    assert np.array_equal(likelihood.batch(thetas[::-1], threads=3)[::-1], batch)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(likelihood, thetas)), single)
    assert np.array_equal(pickle.loads(pickle.dumps(likelihood)).batch(thetas), batch)


def test_any_array_or_a_clear_error(likelihood):
    thetas = around(likelihood, 4).astype(np.float32).astype(float)
    expected = likelihood.batch(thetas)
    unaligned = np.frombuffer(b"\0" + thetas.tobytes(), offset=1).reshape(thetas.shape)
    named = pd.DataFrame(thetas, columns=NAMES).iloc[:, ::-1]
    for same in (
        np.asfortranarray(thetas),
        thetas.astype(np.float32),
        thetas.astype(">f8"),
        unaligned,
        thetas.tolist(),
        named,
    ):
        assert np.array_equal(likelihood.batch(same), expected)
        assert likelihood(same.iloc[1] if same is named else same[1]) == likelihood(thetas[1])
    assert likelihood.batch([]).shape == (0,)
    for wrong in (thetas[0, 1:], thetas, None, "text", thetas[0] * 1j, {"h": 0.5}):
        with pytest.raises(dsge.ParameterError):
            likelihood(wrong)
    for wrong in (thetas[0], thetas.T, thetas[None]):
        with pytest.raises(dsge.ParameterError):
            likelihood.batch(wrong)


def test_calls_leave_no_memory_behind(likelihood):
    theta = likelihood.start
    likelihood(theta)
    tracemalloc.start()
    for _ in range(500):
        likelihood(theta)
    gc.collect()
    snapshot = tracemalloc.take_snapshot()
    tracemalloc.stop()
    ours = tracemalloc.Filter(True, f"{dsge.__path__[0]}/*")  # the test runner has threads of its own
    assert sum(trace.size for trace in snapshot.filter_traces([ours]).traces) < 2000


def test_ctrl_c_stops_a_batch_and_its_threads(likelihood, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    thetas = np.tile(likelihood.start, (1_000_000, 1))  # minutes of work
    threads, timer = threading.active_count(), threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        likelihood.batch(thetas, threads=2)
    timer.join()
    assert threading.active_count() <= threads
