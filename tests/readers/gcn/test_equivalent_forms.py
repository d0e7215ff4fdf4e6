"""Two ways of writing one economy give the same responses."""

import random
import re

import numpy as np
import pytest
from models import GROWTH, identities
from numpy.testing import assert_allclose

import dsge
from dsge.examples import example_path


def responses(text, names):
    frame = dsge.loads(text).solve(loglin=False).irf(12, impulse="unit")
    return frame.loc[:, (slice(None), names)].sort_index(axis=1)


@pytest.mark.parametrize("seed", range(3))
def test_reduction_changes_no_response(seed):
    text = example_path("time_to_build").read_text()
    candidates = ["lambda_U", "lambda_c", "N_d", "X", "L", "pi", "W", "Y", "a", "N", "LAMBDA", "U", "PI"]
    chosen = [random.Random(seed).sample(candidates, 7), ["U"], candidates][seed]
    other = re.sub(r"tryreduce \{.*\};", f"tryreduce {{ {', '.join(f'{name}[]' for name in chosen)}; }};", text)
    assert set(dsge.loads(other).variables) != set(dsge.loads(text).variables)
    assert_allclose(responses(other, ["C", "K", "Z"]), responses(text, ["C", "K", "Z"]), atol=1e-9)


def test_a_template_equals_its_written_out_form():
    templated, written = (
        dsge.example(name).solve(False).irf(20, "unit") for name in ("two_country_templated", "two_country")
    )
    for name in "CHIKUWY":
        for suffix, element in (("", "__H"), ("_ast", "__F")):
            assert_allclose(templated["epsilon_Z__H", name + element], written["epsilon_Z", name + suffix], atol=1e-9)


def test_minimising_a_loss_is_maximising_its_negative():
    loss = GROWTH.replace("objective { U[] = log", "objective { @minimize U[] = -log")
    assert_allclose(responses(loss, ["C", "K"]), responses(GROWTH, ["C", "K"]), atol=1e-10)


def test_a_continuation_value_in_a_constraint_is_still_dynamic():
    inline = GROWTH.replace("log(C[]) + beta * E[][U[1]]", "C[]^0.1 * E[][U[1]^-3]^(-0.9 / 3)")
    apart = inline.replace("E[][U[1]^-3]", "V[]").replace("controls { ", "controls { V[], ")
    apart = apart.replace("constraints { ", "constraints { V[] = E[][U[1]^-3]; ")
    assert_allclose(responses(apart, ["C", "K", "U"]), responses(inline, ["C", "K", "U"]), atol=1e-9)


PLANNER = """
block BANK {{
    controls {{ p[], x[]; }};
    objective {{ V[] = -(p[]^2 + 0.25 * x[]^2) / 2 + 0.99 * E[][V[1]]; }};
    constraints {{ {curve} }};
    identities {{ u[] = 0.5 * u[-1] + e[]; }};
    shocks {{ e[]; }};
}};"""


@pytest.mark.parametrize(
    "curve", ["p[] = 0.99 * E[][p[1]] + 0.1 * x[] + u[];", "p[-1] = 0.99 * E[-1][p[]] + 0.1 * x[-1] + u[-1];"]
)
def test_commitment_gives_the_known_targeting_rule(curve):
    paths = responses(PLANNER.format(curve=curve), ["p", "x"])["e"]
    assert abs(paths["p"][0]) > 0.1
    assert_allclose(paths["p"], -0.25 / 0.1 * np.diff(paths["x"], prepend=0), atol=1e-10)


def test_a_planner_takes_over_templated_households():
    """Each household works L = (1 - tax) w, and revenue peaks at a tax of one half."""
    text = """
    indexsets { H = {'a', 'b'}; };
    block <h::H> HOUSEHOLD {
        controls { C<h>[], L<h>[]; };
        objective { U<h>[] = C<h>[] - L<h>[]^2 / 2; };
        constraints { C<h>[] = (1 - tax[]) * w<h> * L<h>[]; };
    };
    block STATE {
        controls { tax[], <h::H> C<h>[] @ HOUSEHOLD<h>, <h::H> L<h>[] @ HOUSEHOLD<h>; };
        objective { R[] = tax[] * SUM<h::H>(w<h> * L<h>[]); };
        constraints { <h::H> constraints, focs @ HOUSEHOLD<h>; };
        calibration { w<'a'> = 1; w<'b'> = 3; };
    };"""
    values = dsge.loads(text).steady_state().values
    assert_allclose(values[["tax", "L__a", "L__b", "R"]], [0.5, 0.5, 1.5, 2.5])


def test_long_lags_leads_and_old_expectations():
    text = identities(
        "x[] = 0.5 * x[-1] + e[]; old[] = x[-4]; far[] = x[3]; stale[] = E[-2][x[]]; news[] = e[-2];"
        "bent[] = E[][exp(x[1]) * E[1][exp(x[2])]^2];",
        "e",
    )
    paths = dsge.loads(text).solve(False).irf(8, "unit")["e"]
    x, t = 0.5 ** np.arange(8), np.arange(8)
    expected = {
        "old": 16 * x * (t >= 4),
        "far": x / 8,
        "stale": x * (t >= 2),
        "news": t == 2,
        "bent": x / 2 + 2 * x / 4,
    }
    for name, path in expected.items():
        assert_allclose(paths[name], path, atol=1e-12, err_msg=name)


def test_reduction_never_divides_by_what_may_be_zero():
    model = dsge.loads(
        identities("g * v[] = x[] - 1; x[] + v[] = 3;", calibration="g = 0;", before="tryreduce { v[]; };")
    )
    assert model.steady_state().values["x"] == pytest.approx(1)
