import multiprocessing
import os
import pickle
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from models import NEW_KEYNESIAN, identities
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import dsge
from dsge import Prior

SMALL = {
    "smc": {"draws": 200},
    "rwmh": {"draws": 1001, "burn_in": 200},
    "auto": {},
    "nuts": {"draws": 61, "burn_in": 24},
}


@pytest.fixture(scope="module")
def conjugate():
    """x = mu + e, so an inverse gamma prior on e's variance is conjugate; and u's is cut by a bound that matters."""
    x, y = np.random.default_rng(0).normal(0, [[2], [0.5]], (2, 25))
    priors = {"var(e)": Prior("inv_gamma2", 3, 3**0.5), "var(u)": Prior("inv_gamma2", 1, 1, upper=0.4)}
    posterior = dsge.loads(identities("x[] = e[]; y[] = u[];", "e u")).posterior({"x": x, "y": y}, priors)
    evidence, means, sds = 0, [], []
    for data, shape, scale, upper in ((x, 5, 12, np.inf), (y, 3, 2, 0.4)):
        a, b = shape + 12.5, scale + data @ data / 2
        law = stats.invgamma(a, scale=b)
        evidence += shape * np.log(scale) - a * np.log(b) + special.gammaln(a) - special.gammaln(shape)
        evidence += law.logcdf(upper) - 12.5 * np.log(2 * np.pi)
        means.append(law.expect(ub=upper, conditional=True))
        sds.append(law.expect(lambda v: (v - means[-1]) ** 2, ub=upper, conditional=True) ** 0.5)
    return posterior, evidence, np.array(means), np.array(sds)


@pytest.mark.parametrize(("method", "draws"), [("smc", 6000), ("rwmh", 60_000), ("auto", 12_001), ("nuts", 4000)])
def test_a_posterior_known_in_closed_form(conjugate, method, draws):
    posterior, evidence, means, sds = conjugate
    fit = posterior.sample(method, draws, seed=0)
    assert len(fit.draws) == draws
    assert np.abs((fit.draws.mean() - means) / sds).max() < 0.06
    assert_allclose(fit.draws.std(), sds, rtol=0.06)
    assert fit.log_marginal_likelihood == pytest.approx(evidence, abs=0.06)
    assert_allclose(fit.log_posterior[:5], posterior.batch(fit.draws[:5]))
    assert fit.summary()["r_hat"].max() < 1.01


def test_three_marginal_likelihoods_agree_with_quadrature_where_draws_are_rejected(posterior):
    one = dsge.loads(NEW_KEYNESIAN).posterior(posterior.likelihood.data, {"phi": Prior("normal", 1, 0.5)})
    mode = one.mode()
    area = integrate.quad(lambda x: np.exp(one([x]) - mode.log_posterior), 0.996, 4, points=mode.parameters)[0]
    smc, rwmh = one.sample("smc", 3000, seed=0), one.sample("rwmh", 10_000, seed=0)
    assert smc.rejected["indeterminate"] > 1000
    for result in (mode, smc, rwmh):
        assert result.log_marginal_likelihood == pytest.approx(mode.log_posterior + np.log(area), abs=0.1)


def test_poor_mixing_is_a_warning(posterior):
    with pytest.warns(dsge.DsgeWarning, match="effective sample size is below"):
        posterior.sample("rwmh", 100, seed=0, burn_in=0)


@pytest.fixture(scope="module", params=SMALL)
def fit(request, posterior):
    return posterior.sample(request.param, seed=7, threads=1, **SMALL[request.param])


def again(posterior, fit, **options):
    other = posterior.sample(fit.method, seed=7, **SMALL[fit.method], **options)
    assert other.draws.equals(fit.draws)
    assert other.log_marginal_likelihood == fit.log_marginal_likelihood
    assert other.rejected == fit.rejected


def test_a_seed_gives_the_same_draws_on_any_threads(posterior, fit):
    again(posterior, fit, threads=3)
    assert not posterior.sample(fit.method, seed=8, **SMALL[fit.method]).draws.equals(fit.draws)


@pytest.fixture(scope="module")
def executors(tmp_path_factory):
    """Their workers start with an empty cache."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": None}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DSGE_CACHE_DIR", str(tmp_path_factory.mktemp("workers") / "cache"))
        with (
            ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
            LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
            Client(cluster) as client,
        ):
            yield {"processes": pool, "dask": client.get_executor()}


@pytest.mark.parametrize("kind", ["processes", "dask"])
def test_an_executor_changes_nothing(posterior, fit, executors, kind):
    executor = executors[kind]
    again(posterior, fit, executor=executor)
    assert np.array_equal(posterior.batch(fit.draws, executor=executor), posterior.batch(fit.draws))
    model, draws = dsge.loads(NEW_KEYNESIAN), fit.draws[["phi"]]
    assert np.array_equal(model.solve_batch(draws, executor=executor).P, model.solve_batch(draws).P)


@pytest.mark.parametrize(("method", "draws"), [("smc", 1500), ("rwmh", 80_000)])
def test_a_killed_run_resumes_to_the_same_result(posterior, tmp_path, method, draws):
    (problem := tmp_path / "posterior").write_bytes(pickle.dumps(posterior))
    checkpoint = tmp_path / "run"
    script = f"""
import pickle, time, dsge.estimation.samplers.{"smc" if method == "smc" else "metropolis"} as sampler
advance = sampler.advance
def slowly(*arguments):
    time.sleep(1)
    return advance(*arguments)
sampler.advance = slowly
pickle.load(open({str(problem)!r}, "rb")).sample({method!r}, {draws}, checkpoint={str(checkpoint)!r})
"""
    from dsge.estimation.archive import read_archive

    def progress():
        state = read_archive(checkpoint, "checkpoint")[1] if checkpoint.exists() else {}
        return state.get("stage", state.get("step", 0))

    with subprocess.Popen([sys.executable, "-c", script]) as process:
        deadline = time.monotonic() + 200
        while not progress() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
        process.kill()
    assert progress()
    resumed = posterior.sample(method, draws, checkpoint=checkpoint)
    assert resumed.draws.equals(posterior.sample(method, draws, seed=resumed.seed).draws)


def test_a_checkpoint_of_another_run_is_refused_and_kept(posterior, tmp_path):
    model, data, priors, path = dsge.loads(NEW_KEYNESIAN), posterior.likelihood.data, posterior.priors, tmp_path / "run"
    model.posterior(data, priors).sample("smc", 50, seed=1, checkpoint=path)
    saved = path.read_bytes()
    others = {
        "model": dsge.loads(NEW_KEYNESIAN.replace("+ m[]", "- m[]")).posterior(data, priors),
        "parameter values": model.with_parameters(kappa=0.3).posterior(data, priors),
        "data set": model.posterior(data * 1.0001, priors),
        "prior": model.posterior(data, priors | {"phi": Prior("normal", 1.4, 0.4)}),
        "seed": model.posterior(data, priors),
    }
    for part, other in others.items():
        with pytest.raises(dsge.DataError, match=f"another {part}"):
            other.sample("smc", 50, seed=1 + (part == "seed"), checkpoint=path)
    assert path.read_bytes() == saved


def test_a_saved_fit_is_whole(fit, tmp_path):
    loaded = dsge.load_fit(path := fit.save(tmp_path / "fit"))
    assert loaded.draws.equals(fit.draws)
    assert loaded.data.equals(fit.data)
    assert loaded.forecast(4, draws=10).upper.equals(fit.forecast(4, draws=10).upper)
    chains = {"smc": 2, "auto": 16}.get(fit.method, 4)
    assert loaded.to_arviz().posterior["phi"].shape == (chains, len(fit.draws) // chains)
    assert loaded.notes == fit.notes

    header = zipfile.ZipFile(path).read("header.json")
    with zipfile.ZipFile(newer := tmp_path / "newer", "w") as archive:
        archive.writestr("header.json", header.replace(b'"format_version": 2', b'"format_version": 3'))
    with pytest.raises(dsge.DataError, match="Upgrade"):
        dsge.load_fit(newer)
    for damaged in (path.read_bytes()[:-40], pickle.dumps(os.getpid), b""):
        path.write_bytes(damaged)
        with pytest.raises(dsge.DataError, match="not a dsge fit"):
            dsge.load_fit(path)
