"""Models with several steady states, of which one makes sense."""

import numpy as np
import pytest
from models import identities
from scipy.optimize import brentq

import dsge

pytestmark = pytest.mark.filterwarnings("ignore::dsge.DsgeWarning")

RULES = {
    "convex": "R[] = 1 + (top - 1) * (p[] / goal)^(phi * top / (top - 1));",
    "exponential": "R[] = 1 + (top - 1) * exp(phi * (p[] - goal) / (beta * (top - 1)));",
    "softplus": "R[] = 1 + log(1 + (exp(400 * (top - 1)) - 1) * exp(400 * phi * (p[] - goal))) / 400;",
    "norm": "R[]^300 = 1 + (top^300 - 1) * (p[] / goal)^(300 * phi);",
    "kink": "R[]^2 - R[] * (1 + top * (p[] / goal)^phi) + top * (p[] / goal)^phi = 0;",
}
SETTINGS = {
    "plain": ("0.7", "", {}),
    "unit root": ("1", "", {}),
    "stated": ("0.7", "block STEADY_STATE { identities { y[ss] = 1; }; };", {}),
    "guessed": ("0.7", "", {"y": 1.3}),
}


def monetary(rule, persistence, goal=1.01, phi=2):
    return identities(
        f"y[]^(-2) = beta * R[] * E[][y[1]^(-2) / p[1]]; log(y[]) = {persistence} * log(y[-1]) + e[]; {rule}",
        "e",
        f"beta = 0.995; goal = {goal}; phi = {phi}; top = goal / beta;",
    )


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("rule", RULES)
def test_inflation_is_at_its_target_and_not_in_the_trap(rule, setting):
    persistence, stated, guess = SETTINGS[setting]
    values = dsge.loads(monetary(RULES[rule], persistence) + stated).with_guess(guess).steady_state().values
    assert values[["p", "R", "y"]].tolist() == pytest.approx([1.01, 1.01 / 0.995, 1], rel=1e-9)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("goal", "phi"), [(1, 1.5), (1.005, 3), (1.1, 1.3)])
def test_the_target_is_found_for_other_policies(rule, goal, phi):
    assert dsge.loads(monetary(RULES[rule], 0.7, goal, phi)).steady_state().values["p"] == pytest.approx(goal)


def test_the_trap_is_kept_where_it_is_stated():
    trap = brentq(lambda p: 1 + (1.01 / 0.995 - 1) * (p / 1.01) ** (2 * 1.01 / 0.015) - p / 0.995, 0.99, 1.003)
    text = monetary(RULES["convex"], 1) + f"block STEADY_STATE {{ identities {{ p[ss] = {trap!r}; }}; }};"
    assert dsge.loads(text).steady_state().values["p"] == pytest.approx(trap)


@pytest.mark.parametrize("weight", [0.02, 0.1, 1, 6])
@pytest.mark.parametrize(("consumption", "leisure"), [(2, 2), (2, 4), (4, 2), (3, 3)])
def test_hours_stay_below_the_endowment_with_whole_curvatures(consumption, leisure, weight):
    text = f"""
    block H {{
        controls {{ C[], N[]; }};
        objective {{
            U[] = C[]^(1 - {consumption}) / (1 - {consumption})
                + {weight} * (1 - N[])^(1 - {leisure}) / (1 - {leisure});
        }};
        constraints {{ C[] = 3 * N[] - 0.4; }};
    }};"""
    hours = brentq(lambda n: 3 * (1 - n) ** leisure - weight * (3 * n - 0.4) ** consumption, 0.4 / 3, 1)
    assert dsge.loads(text).steady_state().values["N"] == pytest.approx(hours)


@pytest.mark.parametrize("reduce", ["", "tryreduce { C[]; };"])
@pytest.mark.parametrize(("low", "high"), [(0.5, 3), (1, 9), (2, 400), (0.01, 0.05)])
def test_the_root_with_positive_consumption_is_taken(low, high, reduce):
    text = identities(f"Y[]^2 + {low * high} = {low + high} * Y[]; C[] = Y[] - {(low + high) / 2};", before=reduce)
    assert dsge.loads(text).steady_state().values["Y"] == pytest.approx(high)


@pytest.mark.parametrize(("sign", "price"), [("positive", 7), ("negative", 1)])
def test_a_reduced_variable_keeps_its_declared_sign(sign, price):
    before = f"tryreduce {{ gap[], twice[]; }}; assumptions {{ {sign} {{ twice[]; }}; }};"
    model = dsge.loads(identities("twice[] = 2 * gap[]; gap[] = P[] - c; P[]^2 + 7 = 8 * P[];", "", "c = 3;", before))
    assert list(model.variables) == ["P"]
    assert model.steady_state().values["P"] == pytest.approx(price)


def test_a_reduced_variable_that_no_root_suits_is_named():
    before = "tryreduce { gap[]; }; assumptions { positive { gap[]; }; };"
    model = dsge.loads(identities("gap[] = P[] - c; P[]^3 = 8;", "", "c = 1;", before))
    with pytest.warns(dsge.DsgeWarning, match="outside the declared bounds of gap"):
        assert model.with_parameters(c=np.pi).steady_state().values["P"] == pytest.approx(2)
