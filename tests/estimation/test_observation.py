"""The ways of observing, held to one dense Gaussian density of the whole sample, and to statsmodels."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from statsmodels.tsa.statespace.structural import UnobservedComponents

import dsge
from dsge.cli import main
from dsge.estimation import likelihood as internals

# log(Y) and r are independent AR(1)s, and gap = r - 2 log(Y / level).
RAW = """
block ECONOMY
{
    identities
    {
        log(Y[]) = (1 - rho) * log(level) + rho * log(Y[-1]) + e[];
        r[] = mean + 0.5 * (r[-1] - mean) + u[];
        gap[] = r[] - 2 * log(Y[] / level);
    };
    shocks { e[] ~ Normal(mu=0, sigma=0.02), u[] ~ Normal(mu=0, sigma=0.7); };
    calibration { rho = 0.8; level = 50; mean = 3; percent = 0.4; growth = percent / 100; };
};
"""
LOCAL_TREND = """
block TREND
{
    identities { x[] = x[-1] + slope[-1] + e[]; slope[] = slope[-1] + u[]; };
    shocks { e[] ~ Normal(mu=0, sigma=0.5), u[] ~ Normal(mu=0, sigma=0.1); };
};
"""
PERIODS = 40
TIME = np.arange(1, PERIODS + 1)
ESTIMATED = ["rho", "level", "mean", "percent"]
OPTIONS = {"loglin": ["Y"], "observe": "levels", "trends": {"Y": "growth", "r": -0.01}}


def ar1(periods, rho, sd):
    return linalg.toeplitz(rho ** np.arange(periods)) * sd**2 / (1 - rho**2)


def joint(periods, rho=0.8, level=50, mean=3, percent=0.4):
    """The mean and covariance of [log Y; r] over all periods."""
    time = np.arange(1, periods + 1)
    centre = np.concatenate([np.log(level) + percent / 100 * time, mean - 0.01 * time])
    return centre, linalg.block_diag(ar1(periods, rho, 0.02), ar1(periods, 0.5, 0.7))


def stacked(data):
    return np.concatenate([np.log(data["Y"]), data["r"]])


def density(values, centre, covariance):
    seen = ~np.isnan(values)
    return stats.multivariate_normal.logpdf(values[seen], centre[seen], covariance[np.ix_(seen, seen)])


def conditional(values, centre, covariance):
    seen = ~np.isnan(values)
    weights = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
    return centre + weights @ (values - centre)[seen], np.sqrt(np.abs(np.diag(covariance - weights @ covariance[seen])))


@pytest.fixture(scope="module")
def model():
    return dsge.loads(RAW)


@pytest.fixture(scope="module")
def data():
    logs, rate = np.random.default_rng(1).multivariate_normal(*joint(PERIODS)).reshape(2, -1)
    frame = pd.DataFrame({"Y": np.exp(logs), "r": rate}, pd.period_range("1990Q1", periods=PERIODS, freq="Q"))
    frame.iloc[[0, 7, 8], 0] = frame.iloc[[8, 30], 1] = np.nan
    return frame


@pytest.mark.parametrize("presample", [0, 4])
def test_means_and_trends_follow_each_draw(model, data, presample):
    likelihood = model.likelihood(data, ESTIMATED, presample=presample, **OPTIONS)
    thetas = np.array([[0.8, 50, 3, 0.4], [0.3, 47, -1, 0.9]])
    early = stacked(data.where(pd.Series(presample >= TIME, data.index), axis=0))
    right = [
        density(stacked(data), *joint(PERIODS, *theta)) - (density(early, *joint(PERIODS, *theta)) if presample else 0)
        for theta in thetas
    ]
    assert likelihood.batch(thetas) == pytest.approx(right, rel=1e-9)
    assert pickle.loads(pickle.dumps(likelihood))(thetas[1]) == pytest.approx(right[1], rel=1e-9)
    assert model.likelihood(likelihood.data, ESTIMATED, **likelihood.options)(thetas[1]) == likelihood(thetas[1])


def test_demeaning_removes_the_mean_of_the_series_and_of_its_trend(model, data):
    centre, covariance = joint(PERIODS)
    values = (stacked(data) - centre).reshape(2, -1)
    right = density((values - np.nanmean(values, axis=1, keepdims=True)).ravel(), 0 * centre, covariance)
    likelihood = model.likelihood(data, ["level", "mean"], demean=True, **OPTIONS)
    assert [likelihood([50, 3]), likelihood([2, -7])] == pytest.approx([right, right], rel=1e-9)


def test_time_starts_with_the_sample(model, data):
    right = density(stacked(data.iloc[4:24]), *joint(20))
    assert model.likelihood(data, sample="1991Q1:1995Q4", **OPTIONS)() == pytest.approx(right, rel=1e-9)


def test_a_number_is_the_variance_of_the_first_period(model, data):
    rate = data[["r"]].iloc[:8] - 3
    values = rate["r"].to_numpy()
    right = stats.norm.logpdf(values[0], scale=10**0.5) + stats.norm.logpdf(values[1:], 0.5 * values[:-1], 0.7).sum()
    likelihood = model.likelihood(rate, loglin=False, initial=10)
    assert likelihood() == pytest.approx(right, rel=1e-10)
    assert likelihood.smooth().variables["r"].to_numpy() == pytest.approx(values)


def test_correlated_measurement_errors(model, data):
    centre, covariance = joint(PERIODS)
    errors = np.kron([[0.01**2, -0.6 * 0.01 * 0.3], [-0.6 * 0.01 * 0.3, 0.3**2]], np.eye(PERIODS))
    likelihood = model.likelihood(data, ["measurement_cor(r, Y)", "sd(r)"], {"Y": 0.01}, **OPTIONS)
    assert likelihood([-0.6, 0.3]) == pytest.approx(density(stacked(data), centre, covariance + errors), rel=1e-9)
    assert likelihood([1.2, 0.3]) == -np.inf


def test_smoothed_paths_and_their_bands_are_in_the_units_of_the_data(model, data):
    smoothed = model.likelihood(data, **OPTIONS).smooth()
    centre, covariance = joint(PERIODS)
    mean, sd = conditional(stacked(data), centre, covariance)
    assert stacked(smoothed.variables) == pytest.approx(mean)
    assert stacked(smoothed.bands(0.8).upper) == pytest.approx(mean + stats.norm.ppf(0.9) * sd, abs=1e-6)
    logs, rate = (mean - centre).reshape(2, -1)
    assert smoothed.variables["gap"].to_numpy() == pytest.approx(3 + rate - 2 * logs)
    parts = smoothed.decomposition("Y", {"all": ["e", "u"]})
    assert list(parts) == ["all", "initial", "mean"]
    assert parts["mean"].to_numpy() == pytest.approx(centre[:PERIODS])
    assert parts.sum(axis=1).to_numpy() == pytest.approx(mean[:PERIODS])


def test_filtered_values_use_no_later_data(model, data):
    smoothed = model.solve(["Y"]).smooth(data, observe="levels", trends=OPTIONS["trends"])
    for t in (1, 8, 9):
        known = [stacked(data.where(pd.Series(last > TIME, data.index), axis=0)) for last in (t + 2, t + 1)]
        now, before = (conditional(values, *joint(PERIODS))[0][t::PERIODS] for values in known)
        assert stacked(smoothed.filtered)[t::PERIODS] == pytest.approx(now)
        assert stacked(smoothed.predicted)[t::PERIODS] == pytest.approx(before)
        errors = stacked(data)[t::PERIODS] - before
        assert smoothed.prediction_errors.iloc[t].to_numpy() == pytest.approx(errors, nan_ok=True)


@pytest.mark.parametrize("conditions", [None, {"Y": [np.nan, 61.0], "r": {"2000Q3": 5.0}}])
def test_forecasts_continue_the_trend_and_meet_their_conditions(model, data, conditions):
    ahead = model.likelihood(data, **OPTIONS).forecast((), 4, conditions=conditions)
    longer = data.reindex(pd.period_range("1990Q1", periods=PERIODS + 4, freq="Q"))
    if conditions:
        longer.loc["2000Q2", "Y"], longer.loc["2000Q3", "r"] = 61, 5
    mean, sd = (
        values.reshape(2, -1)[:, PERIODS:].ravel() for values in conditional(stacked(longer), *joint(PERIODS + 4))
    )
    assert stacked(ahead.mean) == pytest.approx(mean)
    assert stacked(ahead.lower) == pytest.approx(mean - stats.norm.ppf(0.95) * sd, abs=1e-6)


def test_more_conditions_than_shocks_are_refused(model, data):
    with pytest.raises(dsge.ParameterError, match=r"cannot meet all the conditions.*2000Q1.*Y, r, gap"):
        model.likelihood(data, **OPTIONS).forecast((), 2, conditions={"Y": [60], "r": [3], "gap": [0]})


@pytest.mark.parametrize("presample", [0, 1, 5])
def test_the_diffuse_filter_and_smoother_are_statsmodels(presample):
    series = 100 + np.random.default_rng(2).standard_normal(30).cumsum()
    series[[1, 12]] = np.nan
    theirs = UnobservedComponents(series, "lltrend", use_exact_diffuse=True).smooth([0.3**2, 0.5**2, 0.1**2])
    likelihood = dsge.loads(LOCAL_TREND).likelihood(
        pd.DataFrame({"x": series}), (), {"x": 0.3}, initial="diffuse", presample=presample
    )
    assert likelihood() == pytest.approx(theirs.llf_obs[presample:].sum(), rel=1e-9)
    smoothed = likelihood.smooth()
    assert smoothed.variables[["x", "slope"]].to_numpy() == pytest.approx(theirs.smoothed_state.T, rel=1e-8)
    assert smoothed.filtered[["x", "slope"]].to_numpy()[2:] == pytest.approx(theirs.filtered_state.T[2:], rel=1e-8)
    width = (smoothed.bands().upper - smoothed.variables)["slope"].to_numpy() / stats.norm.ppf(0.95)
    assert width == pytest.approx(np.sqrt(theirs.smoothed_state_cov[1, 1]), rel=1e-6)
    assert smoothed.prediction_errors["x"].isna().to_numpy().nonzero()[0].tolist() == [0, 1, 2, 12]


def test_units_are_the_same_for_every_draw(model, data):
    """A steady state below 1e-4 would put a single solution in levels."""
    deviations = np.log(data[["Y"]] / 50).sub(0.004 * TIME, axis=0)
    likelihood = model.likelihood(deviations, ["level"])
    right = density(deviations["Y"].to_numpy(), np.zeros(PERIODS), ar1(PERIODS, 0.8, 0.02))
    assert likelihood.batch([[50], [1e-3], [1e-6]]) == pytest.approx([right] * 3, rel=1e-8)


def test_python_the_settings_and_the_command_line_give_one_posterior(data, tmp_path, capsys):
    priors = '[priors]\nrho = { distribution = "beta", mean = 0.7, sd = 0.1 }\n'
    options = """[estimation]
        data = "raw.csv"
        observed = ["Y", "r"]
        loglin = ["Y"]
        observe = "levels"
        trends = { Y = "growth", r = -0.01 }
        sample = "1990Q1:1998Q4"
        presample = 2
        initial = 10
        measurement_sd = { r = 0.1 }
    """
    for name, settings in {"bare": priors, "set": priors + options}.items():
        (tmp_path / f"{name}.gcn").write_text(RAW)
        (tmp_path / f"{name}.toml").write_text(settings)
    data.assign(population=1.0).to_csv(tmp_path / "raw.csv", index_label="date")
    keywords = OPTIONS | {"sample": "1990Q1:1998Q4", "presample": 2, "initial": 10, "measurement_sd": {"r": 0.1}}
    posterior = dsge.load(tmp_path / "bare.gcn").posterior(data, **keywords)
    right = posterior.mode().log_posterior
    assert dsge.load(tmp_path / "set.gcn").posterior().mode().log_posterior == pytest.approx(right, abs=1e-8)
    flags = (
        "--observed Y,r --loglin Y --observe levels --trend Y=growth --trend r=-0.01 --sample 1990Q1:1998Q4"
        " --presample 2 --initial 10 --measurement-sd r=0.1"
    )
    for line in ([tmp_path / "set.gcn"], [tmp_path / "bare.gcn", "--data", tmp_path / "raw.csv", *flags.split()]):
        with pytest.raises(SystemExit):
            main(["estimate", *map(str, line), "--method", "mode", "--json"])
        assert json.loads(capsys.readouterr().out)["log_posterior"] == pytest.approx(right, abs=1e-8)

    fit = posterior.sample("rwmh", draws=40, seed=0, chains=1, burn_in=20, threads=1)
    loaded = dsge.load_fit(fit.save(tmp_path / "run.fit"))
    assert loaded.forecast(3).mean.equals(fit.forecast(3).mean)
    assert loaded.smooth().variables["Y"]["1995Q1"] == pytest.approx(data["Y"]["1995Q1"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"observe": "level"}, "observe must be 'deviations' or 'levels', not 'level'"),
        ({"obsreve": "levels"}, "unknown option 'obsreve'. Did you mean 'observe'"),
        ({"initial": "exact"}, "'stationary' or 'diffuse', or a variance"),
        ({"initial": 0}, "must be positive"),
        ({"presample": 40}, "1990Q1 to 1999Q4, has no values after a presample of 40"),
        ({"demean": "yes"}, "demean must be True or False"),
        ({"trends": {"gap": 1}}, "'gap' has a trend but is not in the data"),
        ({"trends": {"Y": "grwth"}}, "the trend of 'Y' is 'grwth'.*Did you mean 'growth'"),
    ],
)
def test_bad_options_are_named(model, data, options, message):
    with pytest.raises(dsge.DsgeError, match=message):
        model.likelihood(data, **options)


def test_a_value_with_no_log_is_named_with_its_period(model, data):
    with pytest.raises(dsge.DataError, match=r"'r' is -1 in 1991Q2, which has no log.*loglin"):
        model.likelihood(data.assign(r=data["r"].mask(data.index == "1991Q2", -1)), observe="levels")


def test_a_fast_route_that_is_wrong_is_caught(model, data, monkeypatch):
    prepare = internals.prepare

    def with_a_fault(instance, targets, in_logs, observed):
        return prepare(instance, targets, np.zeros_like(in_logs), observed)

    monkeypatch.setattr(internals, "prepare", with_a_fault)
    with pytest.raises(dsge.SolutionError, match="cannot be trusted"):
        model.likelihood(data, **OPTIONS)
    unsolvable = model.with_parameters(rho=30).likelihood(data, ["rho"], **OPTIONS)
    with pytest.raises(dsge.SolutionError, match="cannot be trusted"):
        unsolvable([0.8])
