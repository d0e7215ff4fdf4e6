"""Recursive utility whose intermediate values no double holds, and parameters at which a model divides by zero."""

import numpy as np
import pandas as pd
import pytest
from models import identities
from numpy.testing import assert_allclose
from scipy import stats

import dsge

pytestmark = pytest.mark.filterwarnings("ignore::dsge.DsgeWarning")


def planner(value, extra="", scale=1, risk=2, psi=1.5):
    return f"""
    block P {{
        controls {{ C[], K[]; }};
        objective {{ V[] = {value}; }};
        constraints {{ C[] + K[] = scale * Z[] * K[-1]^0.3; }};
        identities {{ log(Z[]) = e[]; {extra} }};
        shocks {{ e[] ~ Normal(mu=0, sigma=0.02); }};
        calibration {{ beta = 0.96; scale = {scale}; risk = {risk}; psi = {psi}; theta = (1 - risk) / (1 - 1 / psi); }};
    }};"""


UNIT_ELASTICITY = {
    "powers": "C[]^(1 - beta) * E[][V[1]^(1 - risk)]^(beta / (1 - risk))",
    "numbers": "C[]^0.04 * E[][V[1]^(-89)]^(-0.96 / 89)",
    "logs": "log(C[]) + beta * log(E[][exp((1 - risk) * V[1])]) / (1 - risk)",
    "robust": "log(C[]) - beta / risk * log(E[][exp(-risk * V[1])])",
    "log of a power": "exp((1 - beta) * log(C[]) + beta / (1 - risk) * log(E[][V[1]^(1 - risk)]))",
    "two regimes": "log(C[]) - beta / risk * log(E[][0.9 * exp(-risk * V[1]) + 0.1 * exp(-risk * (V[1] - 0.01))])",
}


@pytest.mark.parametrize("scale", [1e-3, 1, 1e5])
@pytest.mark.parametrize("form", UNIT_ELASTICITY)
def test_risk_aversion_leaves_the_log_linear_rule_alone(form, scale):
    model = dsge.loads(planner(UNIT_ELASTICITY[form], scale=scale, risk=90))
    solution, capital = model.solve(loglin=False), (0.288 * scale) ** (1 / 0.7)
    assert solution.steady_state.values["K"] == pytest.approx(capital, rel=1e-9)
    assert_allclose([solution.P.loc["K", "K"], solution.Q.loc["K", "e"]], [0.3, capital], rtol=1e-8)


def test_the_likelihood_does_not_depend_on_risk_aversion():
    c = np.random.default_rng(1).normal(0, 0.02, 25)
    right = stats.norm.logpdf(c[0], 0, 0.02 / np.sqrt(0.91)) + stats.norm.logpdf(c[1:], 0.3 * c[:-1], 0.02).sum()
    model = dsge.loads(planner(UNIT_ELASTICITY["powers"], scale=1e5, risk=90))
    likelihood = model.likelihood(pd.DataFrame({"C": c}), ["risk"])
    assert_allclose(likelihood.batch(np.array([[2.0], [90], [900]])), right, rtol=1e-8)


@pytest.mark.parametrize("scale", [1e-3, 1e4])
@pytest.mark.parametrize(
    "value",
    [
        "((1 - beta) * C[]^(1 - 1 / psi) + beta * E[][V[1]^(1 - risk)]^((1 - 1 / psi) / (1 - risk)))"
        "^(1 / (1 - 1 / psi))",
        "((1 - beta) * C[]^((1 - risk) / theta) + beta * E[][V[1]^(1 - risk)]^(1 / theta))^(theta / (1 - risk))",
        "C[]^(1 - 1 / psi) + beta * E[][V[1]^(1 - risk)]^(1 / (1 - risk))",
    ],
)
def test_epstein_zin_is_expected_utility_at_first_order(value, scale):
    expected = dsge.loads(planner("C[]^(1 - 1 / psi) + beta * E[][V[1]]", scale=scale)).solve()
    solution = dsge.loads(planner(value, scale=scale, risk=250)).solve()
    assert solution.steady_state.values["K"] == pytest.approx((0.288 * scale) ** (1 / 0.7), rel=1e-9)
    assert_allclose(solution.irf(4)["e", "C"], expected.irf(4)["e", "C"], rtol=1e-7)


@pytest.mark.parametrize("level", [1e-6, 1e6])
@pytest.mark.parametrize(
    "equations",
    [
        "W[]^(1 - g) = E[][V[1]^(1 - g)]; q[] = b * E[][V[1]^(1 - g) * C[] / C[1]] * W[]^(g - 1);",
        "W[] = E[][V[1]^(1 - g)]^(1 / (1 - g)); q[] = b * E[][(V[1] / W[])^(1 - g) * C[] / C[1]];",
        "exp(-g * log(W[])) = E[][exp(-g * log(V[1]))]; q[] = b * E[][V[1]^(1 - g) / W[]^(1 - g) * C[] / C[1]];",
    ],
)
def test_a_discount_factor_written_by_hand(equations, level):
    common = f"V[] = C[]^(1 - b) * W[]^b; log(C[] / {level}) = 0.5 * log(C[-1] / {level}) + e[];"
    solution = dsge.loads(identities(common + equations, "e", "b = 0.9; g = 120;")).solve(loglin=False)
    assert_allclose(solution.steady_state.values[["V", "W", "q"]], [level, level, 0.9], rtol=1e-9)
    assert_allclose(solution.S.loc[["V", "q"], "e"], [level * 0.1 / 0.55, 0.9 * 0.5], rtol=1e-8)


def test_cancelled_powers_still_need_a_positive_base():
    text = planner("-1 / C[] + beta * E[][V[1]^(1 - risk)]^(1 / (1 - risk))", risk=7.5)
    with pytest.raises(dsge.SteadyStateError, match="no steady state"):
        dsge.loads(text).steady_state()
    values = dsge.loads(text.replace("+ beta * E[][V[1]^", "- beta * E[][(-V[1])^")).steady_state().values
    assert values["V"] == pytest.approx(-25 / values["C"])


def test_a_curvature_of_one_is_named_with_its_line():
    model = dsge.loads(planner("(C[]^(1 - psi) - 1) / (1 - psi) + beta * E[][V[1]]").replace("1 / psi", "psi / 9"))
    words = r"(?s)at psi = 1 the model divides by zero: the denominator 1 - psi vanishes in\s+line 4"
    with pytest.raises(dsge.SteadyStateError, match=words):
        model.with_parameters(psi=1).steady_state()
    likelihood = model.likelihood(pd.DataFrame({"C": [0.01, -0.02, 0.0]}), ["psi"])
    assert likelihood([1.0]) == -np.inf
    assert "the denominator 1 - psi vanishes" in likelihood.explain([1.0])


def test_a_formula_that_divides_by_zero_is_named():
    model = dsge.loads(identities("x[] = t;", "", "psi = 1; t = 2 / (1 - 1 / psi);"))
    with pytest.raises(dsge.ParameterError, match=r"at psi = 1 .* the denominator 1 - 1 / psi vanishes in\s+t = "):
        model.steady_state()


def test_ces_at_a_unit_elasticity_is_not_taken_for_one():
    ces = "K[] = 4; L[] = 9; Y[] = (0.5 * K[]^((s - 1) / s) + 0.5 * L[]^((s - 1) / s))^(s / (s - 1));"
    model = dsge.loads(identities(ces, "", "s = 2;"))
    with pytest.raises(dsge.SteadyStateError, match="at s = 1 the model divides by zero"):
        model.with_parameters(s=1).steady_state()
    batch = model.solve_batch({"s": [2, 1]})
    assert batch.status.tolist() == ["ok", "no steady state"]
    assert batch.steady_state[0, batch.variables.index("Y")] == pytest.approx(6.25)
