"""The example that is estimated on real data."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from statsmodels.datasets import macrodata

import dsge
from dsge.examples import example_path


@pytest.fixture
def model():
    return dsge.example("new_keynesian")


def test_the_derived_conditions_are_the_textbook_equations(model):
    """With no habit, in log deviations: the IS curve, the Phillips curve and the rule."""
    p = model.parameters
    beta = np.exp(-p["impatience"] / 400)
    responses = model.with_parameters(h=0).solve(["Y", "R", "Pi", "Z"]).irf(12, impulse="unit")
    for shock in model.shocks:
        y, r, pi, z, d = (responses[shock][name].to_numpy() for name in ("Y", "R", "Pi", "Z", "d"))
        assert y[:-1] == pytest.approx(y[1:] - (r[:-1] - pi[1:] - z[1:]) + d[:-1] - d[1:], abs=1e-10)
        assert pi[:-1] == pytest.approx(beta * pi[1:] + p["kappa"] * (1 + p["phi"]) * y[:-1], abs=1e-10)
        aim = p["a_pi"] * pi[1:] + p["a_y"] * (np.diff(y) + z[1:])
        assert r[1:] == pytest.approx(p["rho_R"] * r[:-1] + (1 - p["rho_R"]) * aim, abs=1e-10)


def test_the_series_are_those_of_their_source(model):
    raw = macrodata.load_pandas().data
    right = np.c_[100 * np.log(raw.realgdp / raw["pop"]).diff(), 400 * np.log(raw.cpi).diff(), raw.tbilrate]
    data = model.likelihood().data
    assert (str(data.index[0]), str(data.index[-1])) == ("1984Q1", "2007Q4")
    np.testing.assert_allclose(data, right[raw.year.between(1984, 2007)], atol=6e-5)


def test_the_mode_is_found_with_no_warning_and_has_the_means_of_the_data(model):
    with warnings.catch_warnings():
        warnings.simplefilter("error", dsge.DsgeWarning)
        posterior = model.posterior()
        mode = posterior.mode()
    means, found, error = posterior.likelihood.data.mean(), mode.parameters, mode.standard_errors
    assert mode.converged
    assert abs(found["trend"] - means["growth"]) < 2 * error["trend"]
    assert abs(found["target"] - means["inflation"]) < 2 * error["target"]


def test_the_tutorial_builds_the_shipped_files():
    page = (Path(__file__).parent.parent / "docs" / "tutorial.md").read_text(encoding="utf-8")
    parts = re.findall(r"^```(gcn|toml) part\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    shipped = example_path("new_keynesian")
    for suffix, text in parts:
        assert text in shipped.with_suffix(f".{suffix}").read_text(encoding="utf-8")
    assert sum(text.count("block ") for _, text in parts) == shipped.read_text(encoding="utf-8").count("\nblock ")
