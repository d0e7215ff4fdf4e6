"""Estimation from a .mod file, held to a dense Gaussian density and to SciPy's distributions."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io, stats

import dsge
from dsge.api.commands.job import outcome_of
from dsge.cli import main

MODEL = """
var y c; varexo e u; parameters rho m g;
rho = 0.6; m = 2; g = 0.01;
model;
log(y/m) = rho*log(y(-1)/m) + e;
c = exp(u);
end;
steady_state_model; y = m; c = 1; end;
"""
SHOCKS = "shocks; var e; stderr 0.1; var u; stderr 0.2; end;\nvarobs y c;\n"
PRIORS = "estimated_params; rho, beta_pdf, 0.5, 0.2; stderr e, inv_gamma_pdf, 0.1, inf; end;\n"
TREND = "observation_trends; y (g/2); end;\n"
NOISE = np.random.default_rng(0).standard_normal((30, 2))
DATA = pd.DataFrame(np.exp([np.log(2), 0] + NOISE * [0.1, 0.2]), columns=["y", "c"])


@pytest.fixture(autouse=True)
def beside_the_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DSGE_BACKEND", "interpreted")
    DATA.assign(other=1.0).to_csv("series.csv", index=False)


def written(*parts):
    Path("model.mod").write_text(MODEL + "".join(parts))
    return "model.mod"


def load(*parts):
    return dsge.load(written(*parts))


def density(deviations, rho=0.6, sd=(0.1, 0.2), correlation=0, errors=((0, 0), (0, 0))):
    """Of the two series in logs, stacked."""
    t = np.arange(len(deviations))
    lags = t[:, None] - t
    own, across = sd[0] ** 2 * rho ** abs(lags) / (1 - rho**2), correlation * sd[0] * sd[1] * np.tril(rho ** abs(lags))
    covariance = np.block([[own, across], [across.T, sd[1] ** 2 * np.eye(len(t))]]) + np.kron(errors, np.eye(len(t)))
    return stats.multivariate_normal.logpdf(np.ravel(deviations, "F"), cov=covariance)


LOGS = np.log(DATA.to_numpy() / [2, 1])
TIME = np.arange(1, 31)[:, None] * [0.005, 0]
LIKELIHOODS = {
    "estimation(datafile=series);": density(DATA.to_numpy() - [2, 1], sd=(0.2, 0.2)),
    "estimation(datafile=series, loglinear);": density(LOGS),
    "estimation(datafile='series.csv', loglinear, first_obs=4, nobs=20);": density(LOGS[3:23]),
    "estimation(datafile=series, loglinear, presample=5);": density(LOGS) - density(LOGS[:5]),
    "estimation(datafile=series, loglinear, prefilter=1, nobs=9);": density(LOGS[:9] - LOGS[:9].mean(axis=0)),
    TREND + "estimation(datafile=series, loglinear, first_obs=4);": density((LOGS - TIME)[3:]),
    TREND + "set_time(1990Q3); data(file=series, first_obs=1991Q2, last_obs=1992Q4); estimation(loglinear);": density(
        LOGS[3:10] - TIME[:7]
    ),
    "options_.nobs = 12;\nestimation(datafile=series, loglinear);": density(LOGS[:12]),
    "estimation(datafile=series, loglinear, nobs=[10 12], forecast=2);": density(LOGS[:12]),
    "stoch_simul(order=1, loglinear); calib_smoother(datafile=series);": density(LOGS),
    "shocks; var y; stderr 0.05; var c = 0.01; corr c, y = 0.3; end; estimation(datafile=series, loglinear);": density(
        LOGS, errors=[[0.0025, 0.0015], [0.0015, 0.01]]
    ),
}


@pytest.mark.parametrize("commands", LIKELIHOODS)
def test_the_options_give_the_density_that_they_describe(commands):
    assert load(SHOCKS, commands).likelihood()() == pytest.approx(LIKELIHOODS[commands], abs=1e-9)


def test_a_wide_start():
    found = load(SHOCKS, "estimation(datafile=series, loglinear, lik_init=2);").likelihood()()
    later = stats.norm.logpdf(LOGS[1:] - LOGS[:-1] * [0.6, 0], scale=[0.1, 0.2]).sum()
    assert found == pytest.approx(later + stats.norm.logpdf(LOGS[0], scale=10**0.5).sum())


def test_every_kind_of_data_file_gives_the_same_series():
    logs = np.log(DATA)
    io.savemat("saved.mat", {**{name: logs[[name]].to_numpy() for name in logs}, "short": [[1.0, 2.0]], "label": "a"})
    Path("typed.m").write_text("".join(f"{name} = {logs[name].tolist()}';\n" for name in logs))
    np.savetxt("raw.txt", DATA)
    Path("loaded.m").write_text("load raw.txt;\nx = log(raw);\ny = x(:, 1);\nc = x(:, end);\nplot(y)\n")
    with pd.ExcelWriter("book.xlsx") as book:
        DATA.to_excel(book, sheet_name="levels", index=False)
        logs.to_excel(book, sheet_name="logs", index=False, startcol=1, startrow=2)
    Path("sheet.m").write_text(
        "[n, t] = xlsread('book.xlsx', 'logs');\ny = n(:, strcmp('y', t(1, :)));\n"
        "c = log(xlsread('book', 1, 'B2:B31'));"
    )
    for file in ("saved", "typed", "loaded", "sheet", "book, xls_sheet=logs, xls_range=B3:C33"):
        model = load(SHOCKS, f"estimation(datafile={file}, loglinear, logdata);")
        with warnings.catch_warnings():
            warnings.simplefilter("error", dsge.DsgeWarning)
            np.testing.assert_allclose(model.likelihood().data, DATA, rtol=1e-13, err_msg=file)


def test_a_callers_file_is_read_as_the_command_says_and_a_table_is_taken_whole():
    model = load(SHOCKS, TREND, "estimation(datafile=absent, loglinear, first_obs=4, nobs=20);")
    own = model.likelihood("series.csv")
    assert list(own.data.index) == list(range(4, 24))
    assert own() == pytest.approx(density((LOGS - TIME)[3:23]))
    assert pickle.loads(pickle.dumps(model)).likelihood(own.data, **own.options)() == own()
    assert model.likelihood("series.csv", sample="2:9")() == pytest.approx(density((LOGS - TIME)[1:9]))


SHAPES = {
    "rho, beta_pdf, 0.5, 0.2": (stats.beta(2.625, 2.625), 0.5),
    "rho, 0.3, -0.5, 0.9, beta_pdf, 0, 0.5, -1, 1": (stats.beta(1.5, 1.5, -1, 2), 0.3),
    "rho, uniform_pdf, , , -0.5, 0.9": (stats.uniform(-0.5, 1.4), 0.2),
    "rho, 0.4, , , uniform_pdf, NaN, NaN, 0, 1, 0.2": (stats.uniform(), 0.4),
    "rho, uniform_pdf, 0.5, sqrt(1/12)": (stats.uniform(), 0.5),
    "rho, normal_pdf, 0.5, 0.2, 0.45, 0.55": (stats.norm(0.5, 0.2), 0.5),
    "m, gamma_pdf, 2, 0.5, 1": (stats.gamma(4, 1, 0.25), 2),
    "m, weibull_pdf, 2, 1.5, 0.5": (stats.expon(0.5, 1.5), 2),
    "stderr e, inv_gamma2_pdf, 0.1, 0.1": (stats.invgamma(3, scale=0.2), 0.1),
    "stderr y, inv_gamma1_pdf, sqrt(pi)/10, inf": (stats.gengamma(1, -2, scale=0.1), np.pi**0.5 / 10),
    "corr u, e, normal_pdf, 0.1, 0.2": (stats.norm(0.1, 0.2), 0.1),
}


@pytest.mark.parametrize("entry", SHAPES)
def test_priors_and_their_starts(entry):
    (prior,) = load(SHOCKS, f"estimated_params; {entry}; end;").priors.values()
    law, start = SHAPES[entry]
    points = law.ppf([0.3, 0.5, 0.9])
    assert prior.log_density(points) == pytest.approx(law.logpdf(points))
    assert prior.start == pytest.approx(start)


def test_starts_and_bounds_from_the_other_blocks():
    priors = load(
        SHOCKS,
        "estimated_params; rho, beta_pdf, 0.5, 0.2; m, normal_pdf, 1, 1; g, gamma_pdf, 1, 0.5, 0.5;"
        " stderr e, gamma_pdf, 1, 0.5; stderr y, gamma_pdf, 0.3, 0.1; end;",
        "estimated_params_init(use_calibration); m, 1.5; end; estimated_params_bounds; rho, 0.1, 0.7; end;",
        "estimation(datafile=series, prior_trunc=0.0001);",
    ).priors
    starts = {"rho": 0.6, "m": 1.5, "g": 1, "sd(e)": 0.1, "measurement_sd(y)": 0.3}
    assert {name: prior.start for name, prior in priors.items()} == pytest.approx(starts)
    assert priors["rho"].support == (0.1, 0.7)
    assert priors["m"].support == pytest.approx(stats.norm(1, 1).ppf([0.0001, 0.9999]))


def test_a_stated_correlation_holds_while_its_standard_deviations_are_estimated():
    model = load(
        "shocks; var u; stderr 0.2; corr e, u = 0.4; end; varobs y c;",
        "estimated_params; stderr e, 0.1; end; estimation(datafile=series, loglinear);",
    )
    assert model.likelihood(estimate=["sd(e)"])([0.15]) == pytest.approx(density(LOGS, 0.6, (0.15, 0.2), 0.4))


def test_the_estimation_sees_what_the_file_changes_after_its_first_command():
    model = load(SHOCKS, "stoch_simul(order=1);\nrho = 0.3;\nestimation(datafile=series, loglinear);")
    assert model.parameters["rho"] == 0.6
    with pytest.warns(dsge.DsgeWarning, match="has changed rho"):
        assert model.likelihood()() == pytest.approx(density(LOGS, rho=0.3))
    assert model.with_parameters(rho=0.1).likelihood()() == pytest.approx(density(LOGS, rho=0.1))


@pytest.mark.parametrize("names", [None, ["e", "rho"], ["rho", "gone", "e"]])
def test_a_mode_file_is_read_by_name_or_in_dynares_order(names):
    values = [[{"e": 0.12, "rho": 0.25, "gone": 9}[name]] for name in names or ["e", "rho"]]
    io.savemat("best.mat", {"xparam1": values, **({"parameter_names": np.array(names, object)} if names else {})})
    command = "estimation(datafile=series, loglinear, mode_file=best, mode_compute=0, mh_replic=0);"
    (result,) = dsge.run(written(SHOCKS, PRIORS, command))
    assert result.value.to_dict() == {"rho": 0.25, "sd(e)": 0.12}
    assert f"{density(LOGS, 0.25, (0.12, 0.2)):.4f}" in str(result)


def test_a_missing_mode_file_matters_only_where_it_is_the_result():
    command = "estimation(datafile=series, mode_file=best, mode_compute=0);"
    with pytest.warns(dsge.DsgeWarning, match="'best' cannot be found"):
        assert load(SHOCKS, PRIORS, command).posterior().start == pytest.approx([0.5, 0.1])
    with pytest.raises(dsge.ModelError, match="'best' cannot be found"):
        dsge.run("model.mod")


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ("estimation(datafile=series, order=2);", "line 11: estimation beyond first order"),
        ("estimation(datafile=series, dsge_var=1);", "line 11: dsge_var"),
        ("estimation(datafile=series, lik_init=5);", "lik_init=5 is not supported"),
        ("estimation(datafile=series, nobs=2.5);", "nobs must be a whole number"),
        ("estimation(datafile=series, first_obs=20, nobs=12);", "has 30 periods.*first_obs=20 and nobs=12"),
        ("estimation(datafile=absent);", "line 11: cannot find the data file 'absent'"),
        ("estimation;", "names no data file"),
        ("filter_initial_state; y(0) = 1; end; estimation(datafile=series);", "filter_initial_state"),
        ("estimated_params; rho, 0.5; m, normal_pdf, 2, 1; end;", "'rho' has no prior"),
        ("estimated_params; rho, 0.5, 0, fzero(@f, 1); end;", "MATLAB|expected"),
        ("shocks; var e, u = 0.01; end; estimated_params; stderr e, 0.1; end;", "fixed covariance"),
    ],
)
def test_what_cannot_be_honoured_is_refused(commands, words):
    with pytest.raises(dsge.DsgeError, match=words):
        load(SHOCKS, commands).likelihood()


def test_a_fault_in_the_estimation_does_not_stop_a_solution():
    model = load(SHOCKS, "estimated_params; rho, beta_pdf, 0.5, 0.9; end; estimation(datafile=absent);")
    assert model.solve().P.loc["y"].item() == pytest.approx(0.6)
    with pytest.raises(dsge.ParameterError, match="line 11, the prior of rho"):
        model.posterior()


def test_a_name_that_fits_two_files_is_refused():
    io.savemat("series.mat", dict(DATA))
    with pytest.raises(dsge.DataError, match=r"series\.mat, series\.csv"):
        load(SHOCKS, "estimation(datafile=series);").likelihood()


ML = "estimated_params; stderr u, 0.5, 0.01, 2; end; estimation(datafile=series, loglinear, forecast=3);\n"
BEST_SD = np.sqrt(np.mean(LOGS[:, 1] ** 2))


def test_maximum_likelihood_leaves_its_estimates_for_later_commands():
    again = "estimated_params; rho, 0.2; end; estimation(datafile=series, loglinear, mode_compute=0);"
    first, later, last = dsge.run(written(SHOCKS, ML, "stoch_simul(order=1, irf=0);", again))
    assert first.value.parameters["sd(u)"] == pytest.approx(BEST_SD, rel=1e-5)
    assert later.model.parameters["sd(u)"] == pytest.approx(BEST_SD, rel=1e-5)
    assert first.tables["forecast"]["y"].tolist() == pytest.approx(np.log(2) + LOGS[-1, 0] * 0.6 ** np.arange(1, 4))
    assert outcome_of(first).fields()["mle_mode"]["shocks_std"]["u"] == first.value.parameters["sd(u)"]
    assert last.value.to_dict() == {"rho": 0.2}


def test_a_recursive_estimation_has_an_estimate_for_each_sample():
    (result,) = dsge.run(written(SHOCKS, ML.replace("forecast", "nobs=[28:30], forecast")))
    right = [np.sqrt(np.mean(LOGS[:count, 1] ** 2)) for count in (28, 29, 30)]
    assert result.tables["recursive_estimates"].loc["sd(u)"].tolist() == pytest.approx(right, rel=1e-5)


def test_sampling_and_the_decomposition_at_the_posterior_mean():
    estimation, decomposition = dsge.run(
        written(
            SHOCKS + PRIORS + "shock_groups(name=all); both = e, u; end;",
            "estimation(datafile=series, loglinear, mh_replic=800, mh_nblocks=3, bayesian_irf, irf=4, smoother) y;",
            "shock_decomposition(use_shock_groups=all) y;",
        )
    )
    fit, parts = estimation.value, decomposition.tables["decomposition_y"]
    assert (len(fit.draws), fit.chain.nunique()) == (1200, 3)
    assert estimation.tables["irf_e"]["y"].iloc[0] == pytest.approx(fit.draws["sd(e)"].mean(), rel=0.05)
    assert list(parts) == ["both", "initial", "mean"]
    np.testing.assert_allclose(parts.sum(axis=1), np.log(DATA["y"]))
    np.testing.assert_allclose(
        decomposition.value.shocks["e"][1:], LOGS[1:, 0] - fit.draws["rho"].mean() * LOGS[:-1, 0]
    )


@pytest.mark.parametrize(("name", "rho"), [("calibration", 0.6), ("prior_mean", 0.4), ("prior_mode", 1 / 3)])
def test_the_smoother_at_each_parameter_set(name, rho):
    priors = "estimated_params; rho, beta_pdf, 0.4, 0.2; end;"
    (result,) = dsge.run(written(SHOCKS, priors, f"calib_smoother(datafile=series, loglinear, parameter_set={name});"))
    np.testing.assert_allclose(result.tables["smoothed_shocks"]["e"][1:], LOGS[1:, 0] - rho * LOGS[:-1, 0], atol=1e-7)
    np.testing.assert_allclose(result.tables["smoothed_variables"], np.log(DATA))


def test_a_drift_needs_no_steady_state_under_the_diffuse_filter():
    text = """
    var y; varexo e; parameters g; g = 0.005;
    model; y = y(-1) + g + e; end;
    steady_state_model; y = 0; end;
    shocks; var e; stderr 0.1; end;
    varobs y; observation_trends; y (g); end;
    estimation(datafile=series, diffuse_filter);
    """
    with pytest.warns(dsge.DsgeWarning, match="line 3: steady_state_model does not solve"):
        likelihood = dsge.loads(text).likelihood("series.csv", estimate=["g"])
    right = [stats.norm.logpdf(np.diff(DATA["y"]), g, 0.1).sum() for g in (0.005, 0.1)]
    assert likelihood([0.1]) - likelihood([0.005]) == pytest.approx(right[1] - right[0])
    with pytest.raises(dsge.SteadyStateError):
        dsge.loads(text.replace(", diffuse_filter", "")).solve()


def estimated(capsys, *options):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["estimate", "model.mod", "--json", *options])
    return json.loads(capsys.readouterr().out)


def test_the_command_line_follows_the_file(capsys):
    written(SHOCKS, ML)
    assert estimated(capsys)["mode"]["sd(u)"]["estimate"] == pytest.approx(BEST_SD, rel=1e-5)
    written(SHOCKS, PRIORS, "estimation(datafile=series, loglinear, mh_replic=0);")
    found = estimated(capsys)
    rho, sd = (found["mode"][name]["estimate"] for name in ("rho", "sd(e)"))
    assert (found["method"], found["log_likelihood"]) == ("mode", pytest.approx(density(LOGS, rho, (sd, 0.2))))
