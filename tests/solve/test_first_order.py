import pickle

import numpy as np
import pytest
from models import AR1, EXCHANGE, GROWTH, NEW_KEYNESIAN, identities
from numpy.testing import assert_allclose

import dsge


def test_growth_model_in_closed_form():
    solution = dsge.loads(GROWTH).solve()
    assert_allclose(solution.P.loc[["K", "A"], ["K", "A"]], [[0.3, 0.8], [0, 0.8]], atol=1e-13)
    assert_allclose(solution.S.loc[["C", "Y"], "e"], 1)
    assert_allclose(np.abs(solution.eigenvalues[:4]), [0.3, 0.8, 1 / 0.95, 1 / 0.285])


def test_units():
    model = dsge.loads(GROWTH)
    levels, mixed, logs = model.solve(False), model.solve(["U"]), model.solve()
    steady = levels.steady_state.values
    assert steady["U"] < 0 < logs.S.loc["U", "e"]  # a rise is positive, whatever the steady state's sign
    assert mixed.S.loc["U", "e"] == pytest.approx(levels.S.loc["U", "e"] / -steady["U"])
    assert mixed.S.loc["C", "e"] == pytest.approx(steady["C"])


def test_no_states_no_leads_and_no_shocks():
    forward = dsge.loads(identities("p[] = 0.5 * E[][p[1]] + 2 * e[];", "e")).solve()
    assert (forward.P.shape, forward.S.loc["p", "e"]) == ((0, 0), 2)
    backward = dsge.loads(identities("x[] = 1 + 0.5 * x[-1];")).solve()
    assert (backward.Q.shape, backward.P.loc["x", "x"]) == ((1, 0), 0.5)
    assert backward.simulate(3, initial={"x": 1})["x"].tolist() == [0.5, 0.25, 0.125]
    assert dsge.loads(EXCHANGE).solve().eigenvalues.size == 0


@pytest.mark.parametrize(
    ("text", "changes", "words", "status"),
    [
        (NEW_KEYNESIAN, {"phi": 0.5}, r"(?s)indeterminate.*nearest to 1.*moves .*p", "indeterminate"),
        (GROWTH, {"rho": 1.1}, r"(?s)no stable solution.*one at 1\.1 mostly moves A", "no stable solution"),
        (AR1, {"rho": 1.00001}, r"(?s)no stable solution.*1\.00001.*moves x", "no stable solution"),
        (
            identities("x[] = a * x[-1]; p[] = 2 * E[][p[1]];", "", "a = 0;"),
            {"a": 2},
            "rank failure.*path of x",
            "rank failure",
        ),
        (
            identities("x[] + y[] = 1; x[-1] + a * y[-1] = 1;", "", "a = 2;"),
            {"a": 1},
            "not independent",
            "rank failure",
        ),
        (
            identities("x[] = a + e[]; y[] = x[]^b;", "e", "a = 1; b = 0.5;"),
            {"a": 0},
            "derivative by 'x'",
            "not differentiable",
        ),
    ],
)
def test_both_routes_name_the_failure(text, changes, words, status):
    model = dsge.loads(text)
    with pytest.raises(dsge.SolutionError, match=words):
        model.with_parameters(changes).solve()
    assert model.solve_batch({name: [value] for name, value in changes.items()}).status.tolist() == [status]


def test_a_root_just_above_one_counts_as_stable():
    assert dsge.loads(AR1).with_parameters(rho=1 + 5e-7).solve().P.loc["x", "x"] == pytest.approx(1 + 5e-7, abs=1e-12)


def test_a_model_is_immutable_and_pickles():
    model = dsge.loads(NEW_KEYNESIAN)
    other = model.with_parameters({"var(e_d)": 4, "cov(e_s, e_d)": -1}, kappa=0.3)
    assert (model.parameters["kappa"], model.parameters["sd(e_d)"]) == (0.2, 1)
    assert other.with_parameters({"sd(e_s)": 3}).shock_covariance.loc["e_d", "e_s"] == -3  # the correlation stays
    again = pickle.loads(pickle.dumps(other.solve()))
    assert again.P.equals(other.solve().P)
    assert again.model._instance.evaluator is model._instance.evaluator


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"kapa": 1}, "Did you mean 'kappa'"),
        ({"sd(e_x)": 1}, "unknown shock"),
        ({"e_d": 1}, r"sd\(e_d\)"),
        ({"x": 1}, "is a variable"),
        ({"sd(m)": -1}, "from 0"),
        ({"sd(m)": 1, "var(m)": 1}, "already sets"),
        ({"cor(e_d, m)": 1.5}, "from -1 to 1"),
        ({"cor(e_d, m)": 0.9, "cor(e_s, m)": 0.9, "cor(e_d, e_s)": -0.9}, "semidefinite"),
        ({"kappa": np.nan}, "finite"),
        ({"kappa": "0.1"}, "finite"),
    ],
)
def test_wrong_parameters(changes, words):
    with pytest.raises(dsge.ParameterError, match=words):
        dsge.loads(NEW_KEYNESIAN).with_parameters(changes)


def test_a_parameter_needs_a_value_only_when_solving():
    model = dsge.loads(AR1.replace("rho = 0.5;", ""))
    with pytest.raises(dsge.ParameterError, match="'rho' has no value"):
        model.solve()
    assert model.with_parameters(rho=0.25).solve().P.iloc[0, 0] == 0.25
    assert model.solve_batch({"rho": [0.1, 0.7]}).P.ravel().tolist() == pytest.approx([0.1, 0.7])


@pytest.mark.parametrize("level", [4e-10, 1e-13])
def test_a_level_that_is_nearly_zero_is_not_taken_for_a_unit(level):
    text = """
    var x u c; varexo e; parameters level; level = {};
    model;
    x = 0.5*x(-1) + e;
    u - level = 0.5*(EXPECTATION(-1)(u(+1)) - level) + 0.2*EXPECTATION(-1)(c(+1)) + x;
    c = 0.3*c(+1) + 0.1*(u - level) + 0.1*(EXPECTATION(-1)(u(+1)) - level);
    end;
    steady_state_model; x = 0; u = level; c = 0; end;
    """
    found, wanted = (dsge.loads(text.format(each), language="dynare").solve(loglin=False) for each in (level, 0))
    assert_allclose(found.irf(6, impulse="unit"), wanted.irf(6, impulse="unit"), atol=1e-12)
