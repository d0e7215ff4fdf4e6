"""The export, run through real Dynare."""

import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import AR1, RANDOM_WALK, identities, rules, with_gaps
from numpy.testing import assert_allclose

import dsge
from dsge import Prior
from dsge.examples import example_names
from dsge.symbolic.functions import FUNCTIONS

DYNARE = Path("/usr/lib/dynare/matlab")  # where Debian's package puts it
AWKWARD = identities(
    "var[] = end * var[-1] + shocks[]; mean[] = -var[]^2 + pnorm(var[-2]) + mean[ss] / 2 + 0.1 * E[][mean[1]] +"
    " shocks[-1];var_v[] = 2^-var[];",
    "shocks",
    "end = 1 / 3;",
)
EVERY_FUNCTION = identities(
    "x[] = 0.3 + 0.5 * x[-1] + e[] - e[ss]; w[] = 1 / E[][exp(x[1] + e[1])];"
    + "".join(
        f"y{k}[] = {f.gcn(*['x[] + 1' if name == 'acosh' else 'x[]', '1 - x[-1]'][: f.arity])};"
        for k, (name, f) in enumerate(FUNCTIONS.items())
        if not f.infix
    ),
    "e",
)
FROM_DYNARE = """
var a y; varexo e; parameters rho; rho = 0.5;
model;
[static] a = 2;
[dynamic] a = a(-1) + e;
y = rho * y(-1) + a * ((a > 1) + 2 * (a >= 3) + 4 * (a < 3) + 8 * (a <= 1) + 16 * (a == 5) + 32 * (a != 5));
end;
initval; a = 2; y = 1; end;
shocks; var e; stderr 0.1; end;
"""
MODELS = {"awkward": AWKWARD, "every function": EVERY_FUNCTION, "comparisons and tags": FROM_DYNARE}

# A calibrated parameter, and formulas of free and of calibrated ones.
ECONOMY = """
block PLANNER {
    controls { C[], K[]; };
    objective { U[] = log(C[]) + beta * E[][U[1]]; };
    constraints { C[] + K[] = Y[] + (1 - delta) * K[-1] - G[]; };
    identities { log(A[]) = rho * log(A[-1]) + e[]; G[] = public * exp(u[]) * Y[ss];
                 gap[] = -1 + 0.5 * gap[-1] + v[]; };
    definitions { Y[] = A[] * K[-1]^alpha; };
    shocks { e[], u[], v[]; };
    calibration {
        rate = 4; beta = 1 / (1 + rate / 100); delta = 0.1; rho = 0.8; public = alpha / 2; slope = rate / 1000;
        K[ss] = 3 -> alpha;
    };
};
"""
needs_dynare = pytest.mark.skipif(
    not (shutil.which("octave-cli") and DYNARE.exists()), reason="Dynare and Octave are not installed"
)


def test_reserved_names_are_renamed_and_values_are_exact():
    text = dsge.loads(AWKWARD).to_dynare()
    assert "// Renamed: var is var_v2" in text
    assert "end_p = 0.3333333333333333;" in text


def ask_dynare(folder, script):
    """What an Octave script leaves in `answers`."""
    saving = "f = fopen('answers.json', 'w'); fputs(f, jsonencode(answers)); fclose(f);"
    command = ["octave-cli", "--quiet", "--eval", f"addpath {DYNARE}; {script}; {saving}".replace("\n", " ")]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    assert (folder / "answers.json").exists(), done.stdout[-2000:] + done.stderr
    return {key: np.ravel(value) for key, value in json.loads((folder / "answers.json").read_text()).items()}


@needs_dynare
@pytest.mark.parametrize("name", [*example_names(), *MODELS])
def test_dynare_finds_the_same_decision_rules(name, tmp_path):
    model = dsge.loads(MODELS[name]) if name in MODELS else dsge.example(name)
    if name == "epstein_zin":  # at its own risk aversion, Dynare's QZ finds 5e-6 for a slope that is exactly zero
        model = model.with_parameters(gamma=5)
    model.to_dynare(tmp_path / "exported.mod")
    theirs = ask_dynare(
        tmp_path,
        """dynare exported nolog; r = oo_.dr; answers = struct('ghx', r.ghx(r.inv_order_var, :)(:), 'ys', r.ys,
        'ghu', r.ghu(r.inv_order_var, :)(:), 'states', r.state_var, 'sigma', M_.Sigma_e(:))""",
    )
    n, count = len(model.variables), len(theirs["ys"])
    on_states, on_shocks = rules(model.solve(loglin=False))
    states = [model.variables[k - 1] for k in theirs["states"]]
    assert_allclose(theirs["ys"][:n], model.steady_state().values, atol=1e-9)
    assert_allclose(theirs["ghx"].reshape(-1, count).T[:n], on_states[states], rtol=1e-6, atol=1e-7)
    assert_allclose(theirs["ghu"].reshape(-1, count).T[:n], on_shocks, rtol=1e-6, atol=1e-7)
    assert_allclose(theirs["sigma"], model.shock_covariance.to_numpy().ravel())


def economy():
    return dsge.loads(ECONOMY).with_parameters({"sd(e)": 0.02, "sd(u)": 0.1, "sd(v)": 0.3, "cor(e, v)": 0.3})


def in_deviations():
    model = economy()
    priors = {
        "rate": Prior("gamma", 4, 1, minimum=1),
        "rho": Prior("beta", 0.7, 0.1, minimum=-1, maximum=1),
        "delta": Prior("uniform", lower=0.05, upper=0.2),
        "sd(e)": Prior("inv_gamma", 0.02, np.inf),
        "var(u)": Prior("inv_gamma2", arguments={"alpha": 3, "beta": 0.02}),
        "cor(e, u)": Prior("normal", 0.1, 0.3, lower=-0.7, upper=0.7, start=0.2),
        "measurement_sd(C)": Prior("exponential", 0.01),
    }
    return model.posterior(with_gaps(model.solve().simulate(30, seed=0)[["C", "G", "gap"]]), priors, {"G": 0.02})


def in_levels(**options):
    model = economy()
    series = ["K", "C", "gap"]
    deviations, steady = model.solve(loglin=False).simulate(30, seed=0)[series], model.steady_state().values[series]
    priors = {"rate": Prior("weibull", 4, 1), "rho": Prior("beta", 0.7, 0.1), "sd(v)": Prior("gamma", 0.3, 0.1)}
    return model.posterior(deviations + steady, priors, {"K": 0.01}, observe="levels", **options)


def with_a_linked_shock():
    model = dsge.loads(
        AR1.replace("rho = 0.5;", "rho = 0.5; size = 2; s = size / 10;").replace("{ e[];", "{ e[] ~ Normal(sigma=s);")
    )
    return model.posterior(model.solve().simulate(30, seed=0), {"size": Prior("gamma", 2, 1)})


POSTERIORS = {
    "deviations": in_deviations,
    "levels and trends": lambda: in_levels(loglin=["C"], trends={"C": "slope", "gap": 0.01}, presample=2),
    "demeaned": lambda: in_levels(loglin=["C"], demean=True),
    "wide start": lambda: in_levels(loglin=False, initial=10),
    "linked shock": with_a_linked_shock,
    "US example": lambda: dsge.example("new_keynesian").posterior(),
}


def dynares_densities(posterior, folder, shifts=(-0.03,)):
    """Dynare's log posterior and log prior beside the start, where all that follows a parameter has moved.

    It prints the first to four decimals.
    """
    text = posterior.to_dynare(folder / "exported.mod").read_text()
    subjects = re.findall(r"(?m)^((?:stderr |corr \w+, )?\w+), .*_pdf", text)
    points = [posterior.start * (1 + shift) for shift in shifts]
    head, command = text.split("\nestimation(")
    command = f"estimation(mode_compute = 0, mh_replic = 0, plot_priors = 0, nograph, {command}"
    for k, point in enumerate(points):
        starts = "".join(f"{name}, {value!r};\n" for name, value in zip(subjects, point.tolist(), strict=True))
        exact = "options_.solve_tolf = 1e-12; options_.dynatol.f = 1e-12; options_.riccati_tol = 0;"
        (folder / f"at{k}.mod").write_text(f"{head}\nestimated_params_init;\n{starts}end;\n{exact}\n{command}")
    script = "".join(
        f"""said = evalc('dynare at{k} nolog noclearall');
        answers.posterior({k + 1}) = str2double(regexp(said, 'or likelihood.: (\\S+)', 'tokens'){{1}});
        b = bayestopt_; x = get_all_parameters(estim_params_, M_);
        answers.prior({k + 1}) = priordens(x, b.pshape, b.p6, b.p7, b.p3, b.p4, 1);"""
        for k in range(len(points))
    )
    return points, ask_dynare(folder, script)


@needs_dynare
@pytest.mark.parametrize("name", POSTERIORS)
def test_dynare_finds_the_same_likelihood_and_prior(name, tmp_path):
    posterior = POSTERIORS[name]()
    points, theirs = dynares_densities(posterior, tmp_path)
    assert_allclose(theirs["prior"], [posterior.log_prior(point) for point in points], atol=1e-5)
    assert_allclose(theirs["posterior"] - theirs["prior"], posterior.likelihood.batch(points), rtol=0, atol=1e-4)


@needs_dynare
def test_a_diffuse_start_and_a_half_normal_prior_differ_by_constants(tmp_path):
    model = dsge.loads(RANDOM_WALK).with_parameters({"sd(e)": 1, "sd(u)": 0.5})
    data = model.solve().simulate(30, seed=0)[["y"]]
    posterior = model.posterior(data, {"sd(e)": Prior("half_normal", 1)}, initial="diffuse")
    points, theirs = dynares_densities(posterior, tmp_path, shifts=(0, -0.3))
    assert_allclose(theirs["prior"] + np.log(2), [posterior.log_prior(point) for point in points])
    assert_allclose(np.diff(theirs["posterior"]), np.diff(posterior.batch(points)), atol=1e-4)


def test_a_model_carries_its_own_priors_and_observed_variables(tmp_path):
    model = dsge.example("new_keynesian")
    alone, whole = model.to_dynare(), model.posterior().to_dynare(tmp_path / "us.mod").read_text()
    assert "varobs growth_v inflation interest;" in alone
    for pattern in (r"(?s)\nmodel;.*?end;", r"_pdf.*"):
        assert re.findall(pattern, alone) == re.findall(pattern, whole) != []
    assert "\nestimation(datafile = 'us_data.m'" in whole
    assert "\nestimation(" not in alone
    assert dsge.read_data(tmp_path / "us_data.m").shape == (96, 3)


def test_a_prior_that_dynare_lacks_is_named(tmp_path):
    (settings := tmp_path / "ar.toml").write_text(
        '[priors]\nrho = { distribution = "lognormal", mean = 0.5, sd = 0.1 }'
    )
    model = dsge.loads(AR1, settings).with_parameters({"sd(e)": 1})
    with pytest.warns(dsge.DsgeWarning, match="leaves out the priors.*no lognormal prior.*'rho'"):
        assert model.to_dynare() == dsge.loads(AR1).to_dynare()
    with pytest.raises(dsge.ParameterError, match=r"no lognormal prior.*'rho'"):
        model.posterior(pd.DataFrame({"x": [0.1, -0.4]})).to_dynare(tmp_path / "ar.mod")
    assert list(tmp_path.iterdir()) == [settings]


def test_a_start_that_dynare_cannot_make_is_said_aloud(tmp_path):
    with pytest.warns(dsge.DsgeWarning, match="not initial=3 here"):
        in_levels(loglin=False, initial=3).to_dynare(tmp_path / "wide.mod")


def test_a_shock_that_no_equation_uses_is_left_out():
    text = dsge.loads(identities("x[] = 0.5 * x[-1] + e[] + steady[ss];", "e spare steady")).to_dynare()
    assert "varexo e;" in text
    assert re.findall(r"(?m)^.*spare.*", text) == ["// Left out, since no equation uses them: spare steady"]


@pytest.mark.parametrize("path", [3, ["a.mod"], "", io.StringIO()], ids=["number", "list", "empty", "open file"])
def test_a_path_of_the_wrong_type_is_refused(path):
    model, posterior = dsge.loads(AR1), with_a_linked_shock()
    for action in (model.to_dynare, posterior.to_dynare, model.report, lambda path: dsge.loads(AR1, settings=path)):
        with pytest.raises(dsge.ParameterError, match="path of a file"):
            action(path)
