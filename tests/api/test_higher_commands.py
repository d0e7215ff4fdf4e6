"""Higher orders in a .mod file's commands, on the command line, and in reports, plots and exports."""

import json
from itertools import combinations_with_replacement

import numpy as np
import pytest
from models import GROWTH
from numpy.testing import assert_allclose
from scipy.io import loadmat

import dsge
import dsge.plot
from dsge.cli import main

ECONOMY = """
var c k a y; varexo e u; parameters beta; beta = 0.95;
model;
1 / c^2 = beta / c(+1)^2 * (0.3 * y(+1) / k + 0.9);
c + k = y + 0.9 * k(-1) + 0.1 * u;
y = a * k(-1)^0.3;
log(a) = 0.8 * log(a(-1)) + e;
end;
initval; c = 1; k = 2.6; a = 1; y = 1.3; end;
shocks; var e; stderr 0.1; var u; stderr 0.2; corr e, u = 0.3; end;
"""
RAMSEY = """
var c n p r a {w}; varexo e; parameters beta; beta = 0.95;
model;
a = 0.8 * a(-1) + e;
1 / c = beta * r / (c(+1) * p(+1));
p * (p - 1) / c = beta * p(+1) * (p(+1) - 1) / c(+1) + 7.5 * n^2 / 17 - 4 * exp(a) * n / (17 * c);
exp(a) * n = c + 8.5 * (p - 1)^2 + 0.1;
{definition}
end;
initval; r = 1 / beta; p = 1; c = 0.68; n = 0.78; end;
shocks; var e; stderr 0.02; end;
planner_objective log(c) - 0.75 * n^2;
"""
POLICY = RAMSEY.format(w="", definition="") + "ramsey_model(planner_discount = 0.95);"
WITH_WELFARE = RAMSEY.format(w="w", definition="w = log(c) - 0.75 * n^2 + beta * w(+1);")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def last_result(text):
        (tmp_path / "m.mod").write_text(text)
        return dsge.run("m.mod")[-1]

    return last_result


def command(line):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(line.split())


def saved():
    command("run m.mod --mat m.mat")
    return loadmat("m.mat", simplify_cells=True)["oo_"]


def test_the_default_is_second_order_means_with_first_order_variances(run):
    result = run(ECONOMY + "stoch_simul;")
    assert result.value.order == 2
    assert_allclose(result.tables["moments"]["mean"], result.value.moments(None).mean)
    assert_allclose(result.tables["moments"]["std"], result.model.solve().moments(None).std)
    assert_allclose(result.tables["irf"], result.value.irf(start="ergodic"), atol=1e-14)
    policy, terms = result.tables["policy"], result.value.coefficients
    assert_allclose(policy.loc["constant"], result.value.steady_state.values + terms["risk"])
    assert_allclose(policy.loc["k(-1)*e"], terms["k[-1]*e[]"])


@pytest.mark.parametrize("options", ["order=2, pruning", "order=3", "order=3, pruning, hp_filter=1600"])
def test_pruned_moments_and_their_spectrum(run, options):
    result = run(ECONOMY + f"stoch_simul({options}, spectral_density, irf=0);")
    exact = result.value.moments(1600 if "hp" in options else None, reference="k")
    assert_allclose(result.tables["moments"]["std"], exact.std)
    assert_allclose(result.tables["autocorrelation"], exact.autocorrelation)
    assert_allclose(2 * np.pi * result.tables["spectral_density"].mean(), exact.variance, rtol=1e-7)
    assert_allclose(saved()["autocorr"][1][:, 1], exact.cross_correlation[2])


def test_bands_share_out_the_pruned_variance(run):
    bands = ("bandpass_filter=[2 7.1]", "bandpass_filter=[7.1 100000]", "spectral_density")
    fast, slow, whole = (run(ECONOMY + f"stoch_simul(pruning, irf=0, {band});").tables for band in bands)
    at_zero = 2 * np.pi * whole["spectral_density"].iloc[0] / 512
    assert_allclose(fast["moments"]["variance"] + slow["moments"]["variance"] + at_zero, whole["moments"]["variance"])


def test_relative_responses_are_to_a_hundredth(run):
    result = run(ECONOMY + "stoch_simul(order=3, relative_irf, irf_shocks=(u), nomoments);")
    assert_allclose(
        result.tables["irf"]["u"], result.value.irf(40, "unit", size=0.01, start="ergodic")["u"], atol=1e-14
    )


def test_a_simulation_is_pruned_only_if_asked(run):
    result = run(ECONOMY + "stoch_simul(order=3, periods=20, nomoments, irf=0, pruning);")
    solution, shocks = result.value, result.tables["simulated_shocks"].to_numpy()
    assert_allclose(result.tables["simulation"], solution.simulate(20, shocks=shocks) + solution.steady_state.values)


@pytest.mark.parametrize("order", [2, 3])
def test_dynares_fields_give_the_unpruned_simulation(run, order):
    run(ECONOMY + f"stoch_simul(order={order}, periods=20, nomoments, irf=0);")
    found = saved()
    r, rows = found["dr"], found["dr"]["order_var"].astype(int) - 1
    deviations = found["endo_simul"].T - r["ys"]
    x, u, kron = deviations[-2, r["state_var"].astype(int) - 1], found["exo_simul"][-1], np.kron
    y = r["ghs2"] / 2 + r["ghx"] @ x + r["ghu"] @ u
    y += r["ghxx"] @ kron(x, x) / 2 + r["ghxu"] @ kron(x, u) + r["ghuu"] @ kron(u, u) / 2
    if order == 3:
        y += (r["ghxxx"] @ kron(kron(x, x), x) + r["ghuuu"] @ kron(kron(u, u), u)) / 6
        y += (r["ghxxu"] @ kron(kron(x, x), u) + r["ghxuu"] @ kron(kron(x, u), u) + r["ghxss"] @ x + r["ghuss"] @ u) / 2
        z, folded = np.append(x, u), r["g_0"].copy()
        for degree, counts in ((1, [1]), (2, [1, 2]), (3, [1, 3, 6])):
            products = combinations_with_replacement(range(4), degree)
            folded += r[f"g_{degree}"] @ [counts[len(set(p)) - 1] * z[list(p)].prod() for p in products]
        assert_allclose(folded, y)
    assert_allclose(y, deviations[-1, rows])


def test_an_explosion_is_told_of(run):
    text = "var x; varexo e; model; x = 0.9 * x(-1) + x(-1)^2 + e; end; shocks; var e = 1; end;"
    with pytest.warns(dsge.DsgeWarning, match="without pruning the simulation overflows"):
        assert np.isfinite(run(text + "stoch_simul(periods=200);").tables["simulation"]).all(axis=None)


def test_a_fourth_order_is_refused(run):
    with pytest.raises(dsge.ModelError, match="order=4 is not supported"):
        run(ECONOMY + "stoch_simul(order=4);")


def test_the_planners_objective_is_the_value_of_its_recursion(run):
    history = "histval; a(0) = 0.05; end; shocks; var e; periods 1; values 0.03; end;"
    found = run(POLICY + history + "stoch_simul(irf=0); evaluate_planner_objective;").value
    solution = run(WITH_WELFARE + "ramsey_model(planner_discount = 0.95); stoch_simul(irf=0);").value
    steady = solution.steady_state.values
    assert found["unconditional"] == pytest.approx(solution.welfare("w").loc["w", "unconditional"], rel=1e-10)
    promises = {name: -steady[name] for name in solution.model.states if name.startswith("MULT_")}
    for key, start in (("steady_initial_multiplier", {}), ("zero_initial_multiplier", promises)):
        path = solution.simulate(1, shocks={"e": [0.03]}, initial={"a": 0.05, **start})
        assert found[key] == pytest.approx(steady["w"] + path["w"][0], rel=1e-10)
    assert found["zero_initial_multiplier"] > found["steady_initial_multiplier"]


def test_ramsey_policy_is_three_commands(run):
    apart = run(POLICY + "stoch_simul(order=1); evaluate_planner_objective;").value
    together = run(POLICY.replace("ramsey_model", "ramsey_policy"))
    assert together.value.order == 1
    assert_allclose(together.tables["planner_objective_value"]["value"], apart)
    assert saved()["planner_objective_value"]["unconditional"] == pytest.approx(apart["unconditional"])


def test_the_objective_under_discretion_in_closed_form(run):
    """With a cost shock that does not last, p = u / (1 + kappa^2) and x = -kappa p."""
    found = run(
        """var p x u; varexo e; model(linear); p = 0.9 * p(+1) + 0.5 * x + u; u = e; end; shocks; var e = 4; end;
        planner_objective p^2 + x^2; discretionary_policy(planner_discount = 0.9, instruments = (x), irf = 0);
        evaluate_planner_objective;"""
    ).value
    assert_allclose(found, np.array([1, 0.9, 0.9]) * 4 / 1.25 / 0.1)


def test_the_objective_along_a_path(run):
    text = WITH_WELFARE + "ramsey_model(planner_discount = 0.95); steady; shocks; var e; periods 1; values 0.03; end;"
    text += "perfect_foresight_setup(periods=150); perfect_foresight_solver;"
    assert run(text + "evaluate_planner_objective;").value["conditional"] == pytest.approx(run(text).value["w"][1])


@pytest.mark.parametrize(
    ("text", "message"), [(ECONOMY, "needs ramsey_model"), (POLICY.replace("(planner_discount = 0.95)", ""), "below 1")]
)
def test_an_objective_that_has_no_value(run, text, message):
    with pytest.raises(dsge.ModelError, match=message):
        run(text + "evaluate_planner_objective;")


def test_the_order_on_the_command_line_and_in_the_settings(run, tmp_path, capsys):
    def output(line):
        capsys.readouterr()
        command(line)
        return capsys.readouterr().out

    (tmp_path / "g.gcn").write_text(GROWTH)
    (tmp_path / "g.toml").write_text('[parameters]\n"sd(e)" = 0.1\n[report]\norder = 2')
    found = json.loads(output("run g.gcn --json"))
    assert found["order"] == 2
    assert found["risk"]["A"]["mean"] == pytest.approx(1 + 0.01 / 0.36 / 2)
    assert "order 3" in output("run g.gcn --order 3")
    assert "Welfare" not in output("run g.gcn --order 1")
    assert "stoch_simul(order = 2, pruning" in output("export g.gcn")
    assert "stoch_simul(order = 3, pruning" in output("export g.gcn --order 3")
    run(ECONOMY + "stoch_simul(order=1);")
    assert "Order 3" in output("run m.mod --order 3")


def test_an_export_has_the_same_third_order(run):
    model = dsge.example("epstein_zin")
    names, found = list(model.variables), run(model.to_dynare(order=3)).tables["moments"]
    exact = model.solve(False, order=3).moments(None)
    assert_allclose(found["mean"][: len(names)], exact.mean, rtol=1e-7, atol=1e-9)
    assert_allclose(found["std"][: len(names)], exact.std, rtol=1e-7, atol=1e-9)


def test_the_report_and_the_plots(tmp_path):
    model = dsge.loads(GROWTH).with_parameters({"sd(e)": 0.1})
    text = model.report(tmp_path / "r.html", loglin=False, order=3, variables=["K"]).read_text(encoding="utf-8")
    for words in ("The third order solution", "Stochastic steady state", "Welfare", "Max at order 3", "agree with"):
        assert words in text
    third = model.solve(False, order=3)
    figure = dsge.plot.irf({"first": model.solve(False), "third": third}, "K")
    assert any(np.array_equal(line.get_ydata(), third.irf()["e", "K"]) for line in figure.axes[0].lines)
