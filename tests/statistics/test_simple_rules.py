"""Optimised rules, held to the algebra of a New Keynesian model whose shocks last one period."""

import numpy as np
import pytest
from scipy import linalg, optimize

import dsge

# With white noise, gap = (d - phi u) / n and pi = (kappa d + (1 + psi) u) / n, where n = 1 + psi + kappa phi.
STATIC = """
block ECONOMY
{
    identities
    {
        gap[] = E[][gap[1]] - (i[] - E[][pi[1]]) + d[];
        pi[] = 0.99 * E[][pi[1]] + kappa * gap[] + u[];
        i[] = phi * pi[] + psi * gap[];
        p[] = p[-1] + pi[];
    };
    shocks { d[] ~ Normal(mu=0, sigma=1), u[] ~ Normal(mu=0, sigma=1); };
    calibration { kappa = 0.5; phi = 1.5; psi = 0; };
};
"""
BACKWARD = """
block ECONOMY
{
    identities
    {
        pi[] = 0.9 * pi[-1] + 0.3 * y[-1] + u[];
        y[] = 0.7 * y[-1] - 0.4 * i[-1] + 0.2 * pi[-1] + d[];
        i[] = a * pi[] + b * y[];
    };
    shocks { d[] ~ Normal(mu=0, sigma=1), u[] ~ Normal(mu=0, sigma=0.5); };
    calibration { a = 0; b = 0; };
};
"""


@pytest.fixture(scope="module")
def model():
    return dsge.loads(STATIC)


def test_a_rule_on_every_state_is_the_riccati_solution_from_an_explosive_start():
    A, B, Q = np.array([[0.9, 0.3], [0.2, 0.7]]), np.array([[0], [-0.4]]), np.array([[1, 0.1], [0.1, 0.5]])
    value = linalg.solve_discrete_are(A, B, Q, [[0.2]])
    rule = dsge.loads(BACKWARD).optimal_rule(["a", "b"], {"pi": 1, "y": 0.5, ("pi", "y"): 0.2, "i": 0.2})
    assert rule.parameters.to_numpy() == pytest.approx(-(B.T @ value @ A)[0] / (0.2 + B.T @ value @ B).item(), rel=1e-5)
    assert rule.loss == pytest.approx(0.25 * value[0, 0] + value[1, 1], rel=1e-10)
    assert (rule.initial_loss, rule.converged, rule.notes) == (np.inf, True, ())
    assert rule.model.parameters["a"] == rule.parameters["a"]


def test_an_interior_optimum(model):
    def loss(phi):
        return (1.25 + 0.1 * (1 + phi**2)) / (1 + 0.5 * phi) ** 2

    rule = model.optimal_rule("phi", {"pi": 1, "gap": 0.1})
    right = optimize.minimize_scalar(loss, bounds=(1, 50), options={"xatol": 1e-10})
    assert [rule.parameters["phi"], rule.loss, rule.initial_loss] == pytest.approx(
        [right.x, right.fun, loss(1.5)], 1e-5
    )


@pytest.mark.parametrize(
    ("weights", "bounds", "phi", "note"),
    [
        ({"pi": 1, "gap": 0.1}, {"phi": (None, 3)}, 3, "at the bound of phi"),
        ({"gap": 1}, {"phi": (0, 5)}, 1, "at the edge of the rules"),  # the Taylor principle
        ({"pi": 1}, None, None, "keeps falling"),
    ],
)
def test_an_optimum_that_is_not_interior_is_said(model, weights, bounds, phi, note):
    with pytest.warns(dsge.DsgeWarning, match=note):
        rule = model.optimal_rule(["phi"], weights, bounds)
    assert len(rule.notes) == 1
    assert rule.parameters["phi"] == pytest.approx(phi, abs=1e-3) if phi else abs(rule.parameters["phi"]) > 1000


def test_a_line_of_equally_good_rules_is_said(model):
    """With one shock, only phi / (1 + psi) matters, and the optimum has pi / gap = -weight / kappa."""
    rule = model.with_parameters({"sd(d)": 0}).optimal_rule(["phi", "psi"], {"pi": 1, "gap": 0.25})
    assert rule.parameters["phi"] / (1 + rule.parameters["psi"]) == pytest.approx(2, rel=1e-4)
    assert rule.notes == ("other values of phi, psi give the same loss. These are the nearest to the start",)
    assert abs(rule.parameters["phi"] - 1.5) < 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["phi"], {"p": 1}), "a unit root reaches one of p"),
        ((["phi"], {"pi": 1}, {"phi": (0, 0.9)}), r"no rule at or near the start .* \(\d+ indeterminate\)"),
        ((["fi"], {"pi": 1}), "unknown free parameter 'fi'"),
        (([], {"pi": 1}), "must name the coefficients"),
        ((["phi"], {"pie": 1}), "unknown variable 'pie'. Did you mean 'pi'"),
        ((["phi"], {"pi": 0}), "must give some variable a weight"),
        ((["phi"], {"pi": 1}, {"phi": (3, 2)}), "must be below the upper"),
        ((["phi"], {"pi": 1}, {"phi": 3}), "must be a pair"),
    ],
)
def test_what_cannot_be_optimised_is_named(model, arguments, message):
    with pytest.raises(dsge.DsgeError, match=message):
        model.optimal_rule(*arguments)
