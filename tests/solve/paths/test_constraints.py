"""Constraints that sometimes bind: exact and piecewise-linear paths, against an optimiser and closed forms."""

import re

import numpy as np
import pytest
from models import GROWTH, NEW_KEYNESIAN, identities
from scipy.optimize import minimize

import dsge

IRREVERSIBLE = GROWTH.replace("(1 - delta) * K[-1]; };", "(1 - delta) * K[-1]; K[] >= 0.97 * K[-1] : mu[]; };").replace(
    "delta = 1;", "delta = 0.1;"
)
BORROWER = """
block H {
    controls { C[], B[]; };
    objective { U[] = log(C[]) + beta * E[][U[1]]; };
    constraints { C[] + R * B[-1] = Y[] + B[]; B[] <= m * Y[] : mu[]; };
    identities { log(Y[]) = 0.9 * log(Y[-1]) + e[]; };
    shocks { e[]; };
    calibration { beta = 0.94; R = 1.05; m = 1; };
};"""
BOUNDED = NEW_KEYNESIAN.replace("i[] = smooth * i[-1]", "i[] = min(top, max(-1, r[])); r[] = smooth * r[-1]").replace(
    "sigma = 1;", "sigma = 1; top = 100;"
)


def test_the_path_is_the_constrained_optimum():
    model, periods = dsge.loads(IRREVERSIBLE), 40
    first = 1.6 * model.steady_state().values["K"]
    path = model.perfect_foresight(250, {"e": {2: -0.3}}, {"K": first})
    A, last = path["A"][:periods].to_numpy(), path["K"][periods]

    def stocks(inner):
        return np.r_[first, inner, last]

    def loss(inner):
        K = stocks(inner)
        return -(0.95 ** np.arange(periods)) @ np.log(A * K[:-1] ** 0.3 + 0.9 * K[:-1] - K[1:])

    limit = {"type": "ineq", "fun": lambda inner: stocks(inner)[1:] - 0.97 * stocks(inner)[:-1]}
    start = np.linspace(first, last, periods + 1)[1:-1]
    best = minimize(loss, start, method="SLSQP", jac="3-point", constraints=limit, tol=1e-15, options={"maxiter": 500})
    np.testing.assert_allclose(path["K"][: periods - 1], best.x, rtol=1e-5)
    slack = path["K"] - 0.97 * path["K"].shift(fill_value=first)
    assert (path["mu"] > 0).sum() > 3
    assert path["mu"].min() == 0
    assert slack.min() > -1e-12
    assert (path["mu"] * slack).abs().max() < 1e-12


def test_the_steady_state_finds_its_regime():
    assert dsge.loads(IRREVERSIBLE).steady_state().values["mu"] == pytest.approx(0, abs=1e-12)
    steady = dsge.loads(BORROWER).steady_state().values
    assert steady[["B", "C", "mu"]].tolist() == pytest.approx([1, 0.95, (1 - 0.94 * 1.05) / 0.95])


@pytest.mark.parametrize(("tag", "sign"), [("", "-"), ("@minimize", "")])
@pytest.mark.parametrize(("limit", "x", "multiplier"), [("x[] <= 1", 1, 4), ("1 >= x[]", 1, 4), ("x[] >= 1", 3, 0)])
def test_a_multiplier_is_never_negative(tag, sign, limit, x, multiplier):
    problem = f"controls {{ x[]; }}; objective {{ {tag} U[] = {sign}(x[] - 3)^2; }}; constraints {{ {limit} : m[]; }};"
    steady = dsge.loads(f"block A {{ {problem} }};").steady_state().values
    assert steady[["x", "m"]].tolist() == pytest.approx([x, multiplier])


def test_the_report_prints_the_kuhn_tucker_conditions(tmp_path):
    text = dsge.loads(BORROWER).report(tmp_path / "r.tex").read_text(encoding="utf-8")
    assert re.search(r"\\mu_\{t\} *&? *\\geq? *0", text)


def test_a_perturbation_says_that_it_stays_in_one_regime():
    with pytest.warns(dsge.DsgeWarning, match="regime|side"):
        solution = dsge.loads(BORROWER).solve()
    assert solution.Q.loc["B", "e"] == pytest.approx(1)


def test_a_constraint_that_binds_at_rest_goes_slack():
    model = dsge.loads(BORROWER)
    for path in (model.perfect_foresight(200, {"e": 0.05}), model.piecewise_linear(200, {"e": 0.05})):
        ((first, last),) = path.attrs["binding"]["mu"]
        assert 1 < first < last == 200
        np.testing.assert_allclose(path["mu"][: first - 1], 0, atol=1e-12)
        assert (path["B"][: first - 1] < path["Y"][: first - 1]).all()
        np.testing.assert_allclose(path["B"][first - 1 :], path["Y"][first - 1 :], rtol=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_with_linear_pieces_the_piecewise_solution_is_exact(seed):
    model = dsge.loads(BOUNDED).with_parameters(top=1.0)
    shocks = {name: np.random.default_rng([seed, k]).normal(0, 0.8, 25) for k, name in enumerate(["e_d", "m"])}
    piecewise = model.piecewise_linear(25, shocks)
    np.testing.assert_allclose(piecewise, model.extended_path(25, shocks, horizon=150), atol=1e-9)
    np.testing.assert_allclose(piecewise["i"], piecewise["r"].clip(-1, 1), atol=1e-10)
    assert sum(piecewise.attrs["share_binding"].values()) == pytest.approx((piecewise["r"].abs() > 1).mean())
    assert (piecewise["r"].abs() > 1).any()


def test_a_long_simulation_says_how_often_the_bound_binds():
    model = dsge.loads(identities("x[] = 0.5 * x[-1] + e[]; y[] = max(x[], -1); z[] = abs(x[] - 5);", "e"))
    path = model.with_parameters({"sd(e)": 0.75**0.5}).piecewise_linear(5000, seed=0)
    assert max(path.attrs["share_binding"].values()) == (path["x"] < -1).mean() == pytest.approx(0.1587, abs=0.03)
    np.testing.assert_allclose(path["z"], (path["x"] - 5).abs())


@pytest.mark.parametrize("method", ["perfect_foresight", "piecewise_linear"])
def test_a_model_with_no_consistent_regime_is_an_error(method):
    model = dsge.loads(identities("x[] = 2 * max(x[], 0) - 1 + z[]; z[] = 0.5 * z[-1] + e[];", "e")).with_guess(x=-1)
    with pytest.raises(dsge.SolutionError, match=r"(?s)no path was found.*period 1.*line 3"):
        getattr(model, method)(20, {"e": 1.5})
