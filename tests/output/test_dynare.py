"""The export, run through real Dynare."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from models import identities, rules
from numpy.testing import assert_allclose

import dsge
from dsge.examples import example_names

DYNARE = Path("/usr/lib/dynare/matlab")  # where Debian's package puts it
AWKWARD = identities(
    "var[] = end * var[-1] + shocks[]; mean[] = -var[]^2 + pnorm(var[-2]) + mean[ss] / 2 + 0.1 * E[][mean[1]] +"
    " shocks[-1];var_v[] = 2^-var[];",
    "shocks",
    "end = 1 / 3;",
)


def test_reserved_names_are_renamed_and_values_are_exact():
    text = dsge.loads(AWKWARD).to_dynare()
    assert "// Renamed: var is var_v2" in text
    assert "end_p = 0.3333333333333333;" in text


@pytest.mark.skipif(not (shutil.which("octave") and DYNARE.exists()), reason="Dynare and Octave are not installed")
@pytest.mark.parametrize("name", [*example_names(), "awkward"])
def test_dynare_finds_the_same_decision_rules(name, tmp_path):
    model = dsge.loads(AWKWARD) if name == "awkward" else dsge.example(name)
    model.to_dynare(tmp_path / "exported.mod")
    script = f"""addpath {DYNARE}; dynare exported nolog; r = oo_.dr; f = fopen('rules.json', 'w');
    fputs(f, jsonencode(struct('ghx', r.ghx(r.inv_order_var, :)(:), 'ghu', r.ghu(r.inv_order_var, :)(:), 'ys', r.ys,
          'states', r.state_var, 'sigma', M_.Sigma_e(:)))); fclose(f);""".replace("\n", " ")
    done = subprocess.run(
        ["octave", "--no-gui", "--quiet", "--eval", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (tmp_path / "rules.json").exists(), done.stdout[-2000:] + done.stderr
    theirs = {key: np.ravel(value) for key, value in json.loads((tmp_path / "rules.json").read_text()).items()}
    n, count = len(model.variables), len(theirs["ys"])
    on_states, on_shocks = rules(model.solve(loglin=False))
    states = [model.variables[k - 1] for k in theirs["states"]]
    assert_allclose(theirs["ys"][:n], model.steady_state().values, atol=1e-9)
    assert_allclose(theirs["ghx"].reshape(-1, count).T[:n], on_states[states], rtol=1e-6, atol=1e-7)
    assert_allclose(theirs["ghu"].reshape(-1, count).T[:n], on_shocks, rtol=1e-6, atol=1e-7)
    assert_allclose(theirs["sigma"], model.shock_covariance.to_numpy().ravel())
