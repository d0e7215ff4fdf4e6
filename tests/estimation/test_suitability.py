"""Data that the model cannot have produced get a warning or an error, and data that it has produced get none."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dsge

TEXT = """
block ECONOMY
{
    identities
    {
        x[] = mean + rho * (x[-1] - mean) + e[];
        v[] = 0.4 * v[-1] + u[];
        y[] = loading * (x[] - mean) + v[];
        before[] = y[-1];
        log(Y[]) = 0.01 * v[];
        growth[] = 100 * log(Y[] / Y[-1]) + 0.5;
    };
    shocks { e[] ~ Normal(mu=0, sigma=1), u[] ~ Normal(mu=0, sigma=1); };
    calibration { rho = 0.6; mean = 2; loading = 1; };
};
"""


@pytest.fixture(scope="module")
def model():
    return dsge.loads(TEXT)


def drawn(model, names, periods=200, seed=0):
    return model.solve(False).simulate(periods + 500, seed=seed)[names].iloc[500:].reset_index(drop=True)


def said(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **keywords)
    return " ".join(str(w.message) for w in caught if "model's units" in str(w.message))


@pytest.mark.parametrize("rho", [-0.5, 0.6, 0.98])
def test_the_models_own_data_raise_no_alarm(model, rho):
    own = model.with_parameters(rho=rho)
    for seed in range(8):
        assert said(own.likelihood, drawn(own, ["x", "y"], 40 + 30 * seed, seed), loglin=False) == ""


@pytest.mark.parametrize(
    ("change", "options", "complaint", "remedy"),
    [
        (lambda x: x + 2, {}, "observe='levels'", {"observe": "levels"}),
        (lambda x: x + 4, {"observe": "levels"}, "steady state is 2.*demean=True", {"demean": True}),
        (lambda x: x + 0.2 * (x.index - 99.5), {}, "trends=", {"trends": {"x": 0.2}, "demean": True}),
        (lambda x: 4 * x, {}, "standard deviation of 4.*with sd 1.25.*annual or quarterly", None),
        (lambda x: x / 100, {}, "percent or fraction", None),
    ],
)
def test_a_warning_names_the_option_that_mends_it(model, change, options, complaint, remedy):
    data = drawn(model, ["x"]).apply(change)
    with pytest.warns(dsge.DsgeWarning, match=f"data for 'x'.*{complaint}"):
        model.likelihood(data, loglin=False, **options)
    assert remedy is None or said(model.likelihood, data, loglin=False, **options | remedy) == ""


def test_a_mean_is_judged_by_where_its_prior_can_take_it(model):
    data = drawn(model, ["x"]) + 6
    wide, tight = ({"mean": dsge.Prior("normal", mean=2, sd=sd)} for sd in (3, 0.1))
    assert said(model.posterior, data, wide, loglin=False, observe="levels") == ""
    assert "steady state is 2" in said(model.posterior, data, tight, loglin=False, observe="levels")


def test_a_measurement_equation_that_is_taken_in_logs(model):
    data = drawn(model, ["growth"])
    assert "relative to its steady state of 0.5" in said(model.likelihood, data)
    assert said(model.likelihood, data, loglin=["Y"]) == ""


def test_a_random_walk_that_drifts(model):
    walk = model.with_parameters(rho=1)
    data = pd.DataFrame({"x": (1 + np.random.default_rng(0).standard_normal(100)).cumsum()})
    with pytest.raises(dsge.DataError, match=r"x is non-stationary.*initial='diffuse'"):
        walk.likelihood(data, loglin=False)
    assert "trends=" in said(walk.likelihood, data, loglin=False, initial="diffuse")
    assert said(walk.likelihood, data, loglin=False, initial="diffuse", trends={"x": 1}) == ""


def test_a_special_value_at_the_start_refuses_nothing(model):
    data = drawn(model, ["y", "v"], 30)
    with pytest.warns(dsge.DsgeWarning, match="no value at its start.*ties y, v together"):
        likelihood = model.with_parameters(loading=0, rho=0).likelihood(data, ["loading"], loglin=False)
    v = data["v"].to_numpy()
    right = stats.norm.logpdf(v[0], scale=0.84**-0.5) + stats.norm.logpdf(v[1:], 0.4 * v[:-1]).sum()
    assert likelihood([2]) == pytest.approx(right + stats.norm.logpdf(data["y"] - v, scale=2).sum())


def test_singularity_is_judged_by_the_values_that_are_there(model):
    data = drawn(model, ["y", "before", "v"], 30).round(3)
    with pytest.raises(dsge.DataError, match="singularity in period 1: the model gives before exactly from earlier"):
        model.likelihood(data[["y", "before"]], ["rho"], loglin=False)
    every_third = data.where(pd.Series(data.index % 3 == 0), axis=0)  # three series, and two shocks
    assert np.isfinite(model.likelihood(every_third, loglin=False)())
