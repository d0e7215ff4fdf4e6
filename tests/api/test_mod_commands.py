"""Each command of a .mod file, held to closed forms."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, io, optimize, stats

import dsge
from dsge.api.commands import table
from dsge.cli import main
from dsge.examples import example_path
from dsge.readers.dynare import blocks, limits, parser

MODEL = """
var x y; varexo e u; parameters rho m; rho = 0.5; m = 2;
model; x = rho*x(-1) + e; y = m + x + u; end;
shocks; var e; stderr 0.3; var u; stderr 0.4; end;
"""
VARIANCE = 0.09 / 0.75
BETA, KAPPA, WEIGHT, RHO = 0.99, 0.2, 0.25, 0.5
PHILLIPS = f"""
var pie gap cost; varexo e; parameters phi; phi = 1;
model(linear); pie = {BETA}*pie(+1) + {KAPPA}*gap + cost; cost = {RHO}*cost(-1) + e; RULE end;
shocks; var e = 1; end;
"""
PLANNER = PHILLIPS.replace("RULE", "") + f"planner_objective pie^2 + {WEIGHT}*gap^2;"
RULE = PHILLIPS.replace("RULE", "gap = -phi*pie;") + "osr_params phi;"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DSGE_BACKEND", "interpreted")


def run(commands, model=MODEL):
    Path("m.mod").write_text(model + commands)
    return dsge.run("m.mod")


def tables(commands, model=MODEL):
    return run(commands, model)[-1].tables


def test_commands_run_in_order_with_the_values_that_they_find():
    results = run("resid; steady;\nm = 3; resid; rho = 0.25; check;\nfor k = 4:5\nm = k;\nsteady;\nend")
    assert [result.command for result in results] == ["resid", "steady", "resid", "check", "steady", "steady"]
    assert [result.line for result in results] == [5, 5, 6, 6, 9, 9]
    assert_allclose([results[0].value, results[2].value], [[0, -2], [0, -1]], atol=1e-12)
    assert_allclose([results[k].value.values["y"] for k in (1, 4, 5)], [2, 4, 5])
    assert np.abs(results[3].value.eigenvalues).min() == pytest.approx(0.25)


def test_check_reports_an_explosive_model_and_stoch_simul_refuses_it():
    with pytest.warns(dsge.DsgeWarning, match=r"line 5 \(check\)"):
        assert run("rho = 2; check;")[0].value is None
    with pytest.raises(dsge.SolutionError, match=r"line 5 \(stoch_simul\)"):
        run("rho = 2; stoch_simul(order=1);")


def test_diagnostics_and_structure():
    assert run("model_diagnostics;")[0].value == ()
    assert "singular" in run("rho = 1; model_diagnostics;")[0].value[0]
    assert run("model_info;")[0].value["timing"].tolist() == ["state", "static"]


def test_stoch_simul():
    found = tables("stoch_simul(order=1, irf=3, ar=2, conditional_variance_decomposition=[1 2]) y;")
    assert_allclose(found["policy"]["y"], [2, 0.5, 1, 1])
    assert_allclose(found["moments"].loc["y", ["mean", "variance"]], [2, VARIANCE + 0.16])
    assert_allclose(found["autocorrelation"], [VARIANCE / (VARIANCE + 0.16) * np.array([0.5, 0.25])])
    assert_allclose(found["irf"], [[0.3, 0.4], [0.15, 0], [0.075, 0]], atol=1e-12)
    assert_allclose(found["conditional_variance_decomposition"]["u"], [16 / 0.25, 16 / 0.2725])


def test_loglinear_and_relative_responses():
    model = MODEL.replace("x = rho*x(-1)", "x = 1 + rho*x(-1)")
    found = tables("stoch_simul(order=1, loglinear, irf=2, irf_shocks=(e), relative_irf);", model)
    assert_allclose(found["moments"]["mean"], np.log([2, 4]))
    assert_allclose(found["irf"], [[50, 25], [25, 12.5]])


def hp_gain(omega):
    return 1 - 1 / (1 + 4 * 1600 * (1 - np.cos(omega)) ** 2)


@pytest.mark.parametrize(
    ("option", "gain", "ends", "tolerance"),
    [
        ("hp_filter=1600", hp_gain, (0, np.pi), 1e-8),
        ("bandpass_filter=[6 32], hp_ngrid=20000", np.ones_like, (np.pi / 16, np.pi / 3), 1e-3),
    ],
)
def test_filtered_moments(option, gain, ends, tolerance):
    expected = integrate.quad(lambda omega: gain(omega) ** 2 * 0.09 / (1.25 - np.cos(omega)) / np.pi, *ends)[0]
    found = tables(f"stoch_simul(order=1, {option});")["moments"]
    assert found.loc["x", "variance"] == pytest.approx(expected, rel=tolerance)


def test_a_simulation_starts_at_histval_and_follows_the_seed():
    command = "set_dynare_seed(3);\nstoch_simul(order=1, periods=30, drop=10);\n"
    first, second = (result.tables for result in run("histval; x(0) = 4; end;\n" + command * 2))
    x, e = first["simulation"]["x"].to_numpy(), first["simulated_shocks"]["e"]
    assert_allclose(x, 0.5 * np.r_[4, x[:-1]] + e)
    assert first["moments"].loc["x", "mean"] == pytest.approx(x[10:].mean())
    assert second["simulation"].equals(first["simulation"])


@pytest.mark.parametrize(("start", "x"), [("", 0), ("initval; x = 4; end;", 0), ("histval; x(0) = 4; end;", 4)])
def test_forecast(start, x):
    bands, t = run(start + "stoch_simul(order=1); forecast(periods=3);")[-1].value, np.arange(1, 4)
    assert_allclose(bands.mean["y"], 2 + x * 0.5**t)
    assert_allclose((bands.upper - bands.mean)["x"], stats.norm.ppf(0.95) * np.sqrt(VARIANCE * (1 - 0.25**t)))


def test_a_forecast_foresees_deterministic_shocks():
    model = "var p; varexo e; varexo_det d; model(linear); p = 0.5*p(+1) + d + e; end;"
    found = run("shocks; var e = 1; var d; periods 3; values 8; end; stoch_simul; forecast(periods=4);", model)
    assert_allclose(found[-1].value.mean["p"], [2, 4, 8, 0], atol=1e-12)


def test_a_conditional_forecast_leaves_the_periods_between_free():
    result = run(
        "conditional_forecast_paths; var y; periods 1 3; values 6 2; end;"
        "conditional_forecast(parameter_set=calibration, controlled_varexo=(e), periods=4);"
    )[-1]
    assert_allclose(result.value.mean["y"], [2, 6, 4, 2, 2], atol=1e-12)
    assert_allclose(result.tables["controlled_shocks"]["e"], [4, 0, -1], atol=1e-12)
    assert (result.value.upper - result.value.mean).loc[1, "x"] == pytest.approx(0.4 * stats.norm.ppf(0.9))


def test_the_smoother_and_the_decomposition_recover_the_shocks():
    data = pd.DataFrame(np.random.default_rng(0).normal([0, 2], size=(12, 2)), columns=["x", "y"])
    data.to_csv("d.csv", index=False)
    smoothed, parts = run("varobs x y; calib_smoother(datafile=d); shock_decomposition y;")
    assert_allclose(smoothed.value.shocks["e"].iloc[1:], (data.x - 0.5 * data.x.shift()).iloc[1:])
    assert_allclose(parts.tables["decomposition_y"]["u"], data.y - 2 - data.x)


@pytest.mark.parametrize(
    ("commands", "groups"),
    [
        ("varobs y;", []),
        ("varobs x;", [("sd(u)",), ("m",)]),
        ("varobs y; estimated_params; stderr u, 0.4; stderr y, 0.1; rho, 0.5; end;", [("sd(u)", "measurement_sd(y)")]),
        ("shocks; var u = 0; end; varobs x y;", []),
        ("varobs x; estimated_params; rho, beta_pdf, 0.7, 0.1; m, normal_pdf, 1, 1; end;", [("m",)]),
    ],
)
def test_identification_needs_no_data(commands, groups):
    assert sorted(run(commands + "identification;")[-1].value.unidentified) == sorted(groups)


def test_the_strength_of_identification_is_that_of_an_autoregression():
    found = tables("varobs x; estimated_params; rho, beta_pdf, 0.7, 0.1; end; identification(periods=200);")
    assert_allclose(
        found["strength"].loc["rho", ["value", "standard_error"]].tolist(), [0.7, (0.51 / 200) ** 0.5], 0.01
    )


def test_commitment():
    """Clarida, Gali and Gertler (1999): the gap falls with the price level."""
    a = WEIGHT / (WEIGHT * (1 + BETA) + KAPPA**2)
    root = (1 - np.sqrt(1 - 4 * BETA * a**2)) / (2 * a * BETA)
    prices = np.convolve(root ** np.arange(5), RHO ** np.arange(5))[:5] * root / (1 - root * BETA * RHO)
    found = tables(f"ramsey_model(planner_discount={BETA}); stoch_simul(order=1, irf=5);", PLANNER)["irf"]["e"]
    assert_allclose(found["pie"].cumsum(), prices)
    assert_allclose(found["gap"], -KAPPA / WEIGHT * prices)


def test_discretion():
    found = tables(f"discretionary_policy(planner_discount={BETA}, instruments=(gap), irf=5);", PLANNER)["irf"]["e"]
    scale = RHO ** np.arange(5) / (KAPPA**2 + WEIGHT * (1 - BETA * RHO))
    assert_allclose(found[["pie", "gap"]], np.outer(scale, [WEIGHT, -KAPPA]), rtol=1e-6)


@pytest.mark.parametrize(("cross", "upper"), [(0, 10), (0.1, 10), (0, 1.2)])
def test_an_optimised_rule_holds_for_later_commands_and_a_covariance_counts_once(cross, upper):
    def loss(phi):
        return (1 + WEIGHT * phi**2 - cross * phi) / (1 - BETA * RHO + KAPPA * phi) ** 2 / (1 - RHO**2)

    best = optimize.minimize_scalar(loss, bounds=(0, upper), options={"xatol": 1e-10})
    weights = f"optim_weights; pie 1; gap {WEIGHT}; pie, gap {cross}; end; osr_params_bounds; phi, 0, {upper}; end;"
    rule, later = run(weights + "osr(opt_algo=9, irf=2); check;", RULE)
    assert rule.value.loss == pytest.approx(best.fun)
    assert later.model.parameters["phi"] == pytest.approx(best.x, rel=1e-4)
    assert rule.tables["irf"]["e"]["pie"][1] == pytest.approx(1 / (1 - BETA * RHO + KAPPA * best.x), rel=1e-4)


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ("steady; dynare_sensitivity;", "dynare_sensitivity is not supported"),
        ("bvar_density(bvar_prior_train=10) 8;", "bvar_density is not supported"),
        ("stoch_simul(hp_fitler=1600);", "Did you mean 'hp_filter'"),
        ("stoch_simul(partial_information);", "changes the answer"),
        ("stoch_simul(order=1, irf=2.5);", "whole number"),
        ("stoch_simul(order=1, loglinear);", "positive steady state"),
        ("osr;", "osr_params"),
        ("osr_params rho; osr;", "optim_weights"),
        ("identification;", "varobs"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_its_line(commands, words):
    with pytest.raises(dsge.ModelError, match=f"(?s)line 5.*{words}"):
        run(commands)


def test_results_under_dynares_names():
    Path("m.mod").write_text(MODEL + "steady; stoch_simul(order=1, irf=2);")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["run", "m.mod", "--set", "m=3", "--mat", "m.mat"])
    saved = io.loadmat("m.mat", simplify_cells=True)
    model, results = saved["M_"], saved["oo_"]
    assert (list(model["endo_names"]), list(model["params"])) == (["x", "y"], [0.5, 3])
    assert_allclose(model["Sigma_e"], np.diag([0.09, 0.16]))
    assert_allclose(results["steady_state"], [0, 3], atol=1e-12)
    assert_allclose(results["dr"]["order_var"], [2, 1])
    assert_allclose(results["dr"]["ghu"], [[1, 1], [1, 0]], atol=1e-12)
    assert_allclose(results["irfs"]["y_e"], [0.3, 0.15])
    assert_allclose(results["var"], VARIANCE + np.diag([0, 0.16]))


def test_a_saved_fit_needs_none_of_the_models_files():
    pd.DataFrame({"y": np.random.default_rng(0).normal(3, 0.5, 30)}).to_csv("d.csv", index=False)
    Path("part.mod").write_text(MODEL + "m = @{M}; observation_trends; y (m/1000); end;")
    Path("m.mod").write_text(
        '@#include "part.mod"\nvarobs y; estimated_params; rho, beta_pdf, 0.5, 0.2; end; estimation(datafile=d);'
    )
    fit = dsge.load("m.mod", defines={"M": 3}).posterior().sample("rwmh", draws=200, chains=2, seed=1)
    fit.save("m.fit")
    for name in ("m.mod", "part.mod", "d.csv"):
        Path(name).unlink()
    again = dsge.load_fit("m.fit")
    assert again.model.steady_state().values["y"] == pytest.approx(3)
    assert again.likelihood([0.4]) == pytest.approx(fit.likelihood([0.4]), rel=1e-12)
    assert_allclose(again.smooth().shocks, fit.smooth().shocks)


def test_the_example_with_and_without_spenders():
    def impact(**defines):
        return dsge.run(example_path("savers_and_spenders"), defines=defines)[-1].tables["irf"]["e_g"].loc[1]

    both, savers = impact(), impact(SPENDERS=0)
    assert savers["c"] == pytest.approx(savers["c_s"])
    assert both["c"] == pytest.approx(0.7 * both["c_s"] + 0.3 * both["c_h"])
    assert both["y"] == pytest.approx(0.8 * both["c"] + 0.2 * 0.01)


def test_the_table_has_all_that_the_reader_knows():
    assert table.COMMANDS.keys() == parser.COMMANDS
    assert table.BLOCKS.keys() == {"model", *blocks.READERS}


def test_the_page_for_dynares_users_shows_the_table_and_the_limits():
    page = (Path(__file__).parents[2] / "docs" / "from-dynare.md").read_text(encoding="utf-8")
    shown = {}
    for status, names in re.findall(r"^\| (Supported|Ignored|Refused) \| (.*) \|$", page, re.M):
        shown |= {name: status.lower() for name in re.findall(r"`(\w+)`", names)}
    for name, rows in re.findall(r"^### (\w+)\n\n(.*?)(?=^#|\Z)", page, re.M | re.S):
        base = re.search(r"Those of `(\w+)`", rows)
        shown[name] = dict(shown[base[1]]) if base else {}
        for status, names in re.findall(r"^- (\w+): (.*?)(?=^-|^$|\Z)", rows, re.M | re.S):
            shown[name] |= dict.fromkeys(re.findall(r"`(\w+)`", names), status.lower())
    whole = {table.IGNORED: "ignored", table.REFUSED: "refused"}
    entries = table.COMMANDS | table.BLOCKS
    assert shown == {name: entry.options or whole.get(entry.handler, "supported") for name, entry in entries.items()}
    for name, value in vars(limits).items():
        assert not name.isupper() or f"| {value:,} |" in page
