"""What is reported of a fit, on a model whose answers are known by algebra."""

import json
import pickle
import sys

import arviz
import numpy as np
import pandas as pd
import pytest
from models import identities
from numpy.testing import assert_allclose
from scipy import stats

import dsge
from dsge import Prior
from dsge.cli import main

MODEL = identities(
    "x[] = a * rho * x[-1] + e[]; log(y[]) = log(mu) + x[] + u[];", "e u", "rho = 0.7; a = 1; mu = 2; idle = 1;"
)
OPTIONS = {"observe": "levels", "loglin": ["y"]}
PRIORS = {"rho": Prior("beta", 0.5, 0.2), "mu": Prior("gamma", 2, 1), "sd(e)": Prior("inv_gamma", 0.1, 1)}


@pytest.fixture(scope="module")
def model():
    return dsge.loads(MODEL).with_parameters({"sd(e)": 0.1, "sd(u)": 0.05})


@pytest.fixture(scope="module")
def data(model):
    levels = 2 * np.exp(model.solve(["y"]).simulate(60, seed=1)[["y"]])
    return levels.set_axis(pd.period_range("1990Q1", periods=60, freq="Q"))


@pytest.fixture(scope="module")
def problem(model, data):
    return model.posterior(data, PRIORS, **OPTIONS)


@pytest.fixture(scope="module")
def fit(problem):
    return problem.sample("auto", seed=0)


def test_priors_beside_posteriors(problem, fit):
    table = fit.estimates(0.8)
    assert table.loc["mu", ["prior", "prior_mean", "prior_sd"]].tolist() == ["gamma", 2, 1]
    assert_allclose(table["mode"], problem.mode().parameters, rtol=1e-3)
    for name, draws in fit.draws.items():
        assert_allclose(list(table.loc[name, ["hdi_lower", "hdi_upper"]]), arviz.hdi(draws.to_numpy(), 0.8), rtol=0.01)


@pytest.mark.parametrize("way", ["file", "pickle"])
def test_a_fit_gives_back_its_model_mode_and_units(model, problem, fit, tmp_path, way):
    mode = fit.mode
    again = dsge.load_fit(fit.save(tmp_path / "fit")) if way == "file" else pickle.loads(pickle.dumps(fit))
    assert again.model.equations == model.equations
    assert again.model.parameters.equals(model.parameters)
    assert again.mode.covariance.equals(mode.covariance)
    assert again.units.loc["y"].tolist() == ["level", "log deviation", "log of the level"]
    assert again.units.loc["x"].tolist() == ["level", "level deviation", "not observed"]
    rebuilt = again.model.posterior(again.data, again.priors, **again.likelihood.options)
    assert_allclose(rebuilt.batch(fit.draws[:3]), fit.log_posterior[:3])


def test_moments_and_variance_shares_over_the_draws(fit, data):
    chosen = fit.draws.iloc[np.linspace(0, len(fit.draws) - 1, 50).round().astype(int)]
    rho, sd = chosen["rho"], chosen["sd(e)"]
    table, own = fit.moments(draws=50), sd**2 / (1 - rho**2)
    assert table.loc[("mean", "y"), "data"] == pytest.approx(np.log(data["y"]).mean())
    assert table.loc[("mean", "y"), "model"] == pytest.approx(np.log(chosen["mu"]).median())
    assert table.loc[("sd", "y"), "upper"] == pytest.approx(np.sqrt(own + 0.05**2).quantile(0.95))
    shares, two = fit.variance_decomposition([2, np.inf], draws=50), sd**2 * (1 + rho**2)
    assert shares.mean.loc[("y", 2), "e"] == pytest.approx((two / (two + 0.05**2)).mean())
    assert shares.lower.loc[("y", np.inf), "e"] == pytest.approx((own / (own + 0.05**2)).quantile(0.05))
    at_point = fit.likelihood.moments([0.6, 2, 0.1]).loc[("autocorrelation 1", "y"), "model"]
    assert at_point == pytest.approx(0.6 * (0.01 / 0.64) / (0.01 / 0.64 + 0.05**2))


def test_slices_pass_through_the_mode(problem, fit):
    table, mode = problem.slices(points=4), problem.mode()
    assert (table["log_posterior"].groupby("parameter").idxmax().str[1] == 0).all()
    point = mode.parameters.to_dict() | {"mu": table.loc[("mu", -3), "value"]}
    assert_allclose(table.loc[("mu", -3)].iloc[1:], [problem(point), problem.likelihood(point)])
    assert_allclose(fit.slices(points=4)["value"], table["value"], rtol=0.01)


def test_identification_by_algebra(model, data, problem):
    assert problem.identification().ok
    more = PRIORS | {"a": Prior("normal", 1, 0.1), "idle": Prior("normal", 1, 1)}
    assert model.posterior(data, more, **OPTIONS).identification().unidentified == (("rho", "a"), ("idle",))
    assert model.posterior(data, PRIORS, demean=True, **OPTIONS).identification().unidentified == (("mu",),)
    noisy = model.likelihood(data, ["sd(u)", "measurement_sd(y)", "rho"], **OPTIONS)
    assert noisy.identification().unidentified == (("sd(u)", "measurement_sd(y)"),)
    assert noisy.identification([0.05, 0, 0.7]).rank == 2  # on a bound, where half of the steps are refused


def test_a_saved_mode_is_sampled_from_without_a_search(model, data, problem, tmp_path, monkeypatch):
    mode, expected = problem.mode(), problem.sample("rwmh", 4000, seed=1)
    loaded = dsge.load_mode(path := mode.save(tmp_path / "mode"))
    assert repr(loaded) == repr(mode)
    with pytest.warns(dsge.DsgeWarning, match="from another data set, so it is searched for again"):
        moved = model.posterior(data * 1.1, PRIORS, **OPTIONS).sample("rwmh", 4000, seed=1, mode=path).mode
    assert moved.parameters["mu"] == pytest.approx(1.1 * mode.parameters["mu"], rel=0.01)
    with pytest.raises(dsge.ParameterError, match="does not estimate mu"):
        model.posterior(data, {"rho": PRIORS["rho"]}, **OPTIONS).sample("auto", mode=path)
    with pytest.raises(dsge.DataError, match="is a dsge mode, not a fit"):
        dsge.load_fit(path)
    monkeypatch.setattr("dsge.estimation.density.find_mode", None)
    fit = model.posterior(data, PRIORS, **OPTIONS).sample("rwmh", 4000, seed=1, mode=path)
    assert fit.draws.equals(expected.draws)
    assert fit.mode.parameters.equals(mode.parameters)


def test_a_bayes_factor_in_closed_form(model, data, tmp_path):
    """With rho = 0, log y is normal about log mu, so a lognormal prior gives a normal marginal likelihood."""
    flat, exact = model.with_parameters(rho=0), {}
    for name, sd in {"tight": 0.05, "loose": 1.0}.items():
        mean = 2 * np.exp(sd**2 / 2)
        posterior = flat.posterior(data, {"mu": Prior("lognormal", mean, mean * np.sqrt(np.expm1(sd**2)))}, **OPTIONS)
        posterior.sample("auto", seed=0).save(tmp_path / f"{name}.fit")
        exact[name] = stats.multivariate_normal.logpdf(np.log(data["y"] / 2), cov=0.0125 * np.eye(60) + sd**2)
    table = dsge.compare([tmp_path / "tight.fit", tmp_path / "loose.fit"], prior={"tight": 1, "loose": 3})
    odds = np.exp(exact["loose"] - exact["tight"])
    assert table.loc["loose", "bayes_factor"] == pytest.approx(odds, rel=0.03)
    assert table.loc["loose", "probability"] == pytest.approx(3 * odds / (1 + 3 * odds), rel=0.03)
    laplace = dsge.compare({"mode": posterior.mode(), "fit": tmp_path / "loose.fit"})
    assert laplace["method"].tolist() == ["Laplace", "bridge sampling"]
    assert laplace["log_bayes_factor"].min() > -0.03


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loglin": False}, "different units"),
        ({"presample": 2}, "one sample and presample"),
        ({"demean": True}, "units"),
    ],
)
def test_densities_of_other_numbers_are_not_compared(model, data, fit, options, words):
    other = model.posterior(data, {"rho": PRIORS["rho"]}, **OPTIONS | options).mode()
    with pytest.raises(dsge.DataError, match=words):
        dsge.compare([fit, other])


def test_too_few_draws_for_a_marginal_likelihood_is_said(problem, fit):
    with pytest.warns(dsge.DsgeWarning, match="too few, or too alike, to give a marginal likelihood"):
        short = problem.sample("rwmh", 20, seed=0)
    with pytest.raises(dsge.ParameterError, match="no marginal likelihood for short"):
        dsge.compare({"short": short, "long": fit})


def test_a_broken_arviz_costs_only_the_export(fit, tmp_path, monkeypatch):
    (tmp_path / "arviz.py").write_text("raise ValueError('dtype size changed')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "arviz")
    assert dsge.load_fit(fit.save(tmp_path / "fit")).summary()["r_hat"].max() <= 1.01
    with pytest.raises(dsge.DsgeError, match="dtype size changed"):
        fit.to_arviz()


def test_plots_show_the_results(fit, problem):
    assert len(dsge.plot.trace(fit, "mu").axes[0].lines) == 16
    assert_allclose(dsge.plot.slices(table := fit.slices()).axes[1].lines[0].get_xdata(), table.loc["mu", "value"])
    (panel,) = dsge.plot.smoothed(smoothed := fit.smooth(), "y", filtered=True).axes
    assert_allclose(panel.lines[1].get_ydata(), smoothed.filtered["y"])
    assert (panel.get_ylabel(), panel.get_ylim()[0] > 1) == ("level", True)
    stacked = dsge.plot.decomposition(parts := smoothed.decomposition("y")).axes[0]
    assert_allclose(stacked.lines[0].get_ydata(), np.log(fit.data["y"]) - parts["mean"])
    assert len(dsge.plot.variance_decomposition(fit.variance_decomposition([1, 4], draws=5), "y").axes[0].patches) == 4
    assert len(dsge.plot.moments(fit.moments(draws=5)).axes) == 3
    assert len(dsge.plot.identification(problem.identification()).axes[0].patches) == 3
    with pytest.raises(dsge.ParameterError, match="the result of slices"):
        dsge.plot.slices(fit.summary())


@pytest.fixture
def run(data, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.to_csv("data.csv")
    (tmp_path / "m.gcn").write_text(MODEL)
    rows = [f"{name},{prior.distribution},{prior.mean},{prior.sd}" for name, prior in PRIORS.items()]
    for name, more in {"priors": [], "more": ["a,normal,1,0.1"]}.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(["parameter,distribution,mean,sd", *rows, *more]))

    def call(command, line, status=0):
        common = "m.gcn --data data.csv --observe levels --loglin y --set sd(e)=0.1 --set sd(u)=0.05"
        with pytest.raises(SystemExit) as stopped:
            main(f"{command} {common * (command != 'compare')} {line}".split())
        captured = capsys.readouterr()
        assert stopped.value.code == status, captured.err
        return captured

    return call


def test_the_command_line_gives_what_python_gives(run, fit, tmp_path):
    wishes = "--group all=e,u --condition y=2.1,,2.2 --horizons 2,inf --periods 3 --variables x --level 0.8"
    said = json.loads(run("estimate", f"--priors priors.csv --seed 0 --json --csv out --report r.html {wishes}").out)
    assert (said["method"], said["chains_converged"]) == ("auto", True)
    assert said["log_marginal_likelihood"] == pytest.approx(fit.log_marginal_likelihood)

    def table(name, levels=1):
        return pd.read_csv(tmp_path / "out" / f"{name}.csv", index_col=list(range(levels)))

    assert_allclose(table("estimates")["hdi_upper"], fit.estimates(0.8)["hdi_upper"])
    assert_allclose(table("prediction_errors"), fit.smooth().prediction_errors)
    assert_allclose(table("decomposition", 2).loc["y"], fit.smooth().decomposition("y", {"all": ["e", "u"]}))
    ahead = fit.forecast(3, level=0.8, conditions={"y": [2.1, np.nan, 2.2]})
    assert_allclose(table("conditional_forecast", 2)["lower"].unstack()[["x", "y"]], ahead.lower[["x", "y"]])
    shares = table("variance_decomposition", 3)["mean"]
    assert shares["y", 2, "u"] == pytest.approx(fit.variance_decomposition(2).mean.loc[("y", 2), "u"])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for words in ("HDI from", "Converged:", "Identified:", "Conditional on a path for y", "80% bands", "y, inf ahead"):
        assert words in page


def test_modes_and_comparisons_on_the_command_line(run, tmp_path):
    run("estimate", "--priors priors.csv --method mode --save small.mode --report r.tex")
    assert "Slices through the mode" in (tmp_path / "r.tex").read_text(encoding="utf-8")
    done = run("estimate", "--priors more.csv --mode small.mode --draws 4000 --seed 0 --save large.fit")
    assert "not identified: rho and a cannot be told apart" in done.err.replace("rho, a", "rho and a")
    assert "random-walk Metropolis" in done.out
    table = json.loads(run("compare", "small.mode large.fit --json").out)["comparison"]
    assert table["large"]["log_marginal_likelihood"] == dsge.load_fit("large.fit").log_marginal_likelihood
    assert "at least two" in run("compare", "small.mode", 1).err
    assert "NOT identified" in run("check", "--priors more.csv").out
    assert "idle has no effect" in run("check", "").out


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--group g=v", "unknown shock 'v'"),
        ("--condition y=-1", "positive"),
        ("--horizons 0", "horizon"),
        ("--level 9", "0.9"),
    ],
)
def test_a_mistaken_wish_is_refused_before_sampling(run, monkeypatch, option, words):
    monkeypatch.setattr(dsge.Posterior, "sample", None)
    assert words in run("estimate", f"--priors priors.csv {option}", 1).err
