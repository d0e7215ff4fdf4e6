"""Dynare and gEconpy on the same equations. Each is skipped, with the reason, where it is absent."""

import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from workloads import in_new_process, interleaved, outside, seconds, workload

import dsge

DYNARE = Path("/usr/lib/dynare/matlab")  # where Debian's package puts it
needs_dynare = pytest.mark.skipif(
    not (shutil.which("octave") and DYNARE.exists()), reason="Dynare and Octave are not installed"
)


def dynare(work, priors, options, afterwards, folder):
    """Runs Dynare's estimation command on our export, then Octave code that prints one line after MEASURED."""
    named = {re.sub(r"sd\((.*)\)", r"stderr \1", name): prior for name, prior in priors.items()}
    lines = [
        f"{name}, {p.start}, {p.lower}, {p.upper}, {p.distribution}_pdf, {p.mean}, {p.sd};" for name, p in named.items()
    ]
    text = work.model.to_dynare().partition("stoch_simul")[0] + "\n".join(["estimated_params;", *lines, "end;"])
    text += (
        f"\nvarobs {' '.join(work.data)};\nestimation(datafile = 'data.mat', nograph, plot_priors = 0, {options});\n"
    )
    (folder / "exported.mod").write_text(text)
    savemat(folder / "data.mat", {name: work.data[[name]].to_numpy() for name in work.data})
    command = [
        "octave",
        "--no-gui",
        "--quiet",
        "--eval",
        f"addpath {DYNARE}; began = time; dynare exported nolog noclearall; {afterwards}",
    ]
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert "MEASURED" in output.stdout, output.stdout[-2000:] + output.stderr
    return [float(word) for word in output.stdout.partition("MEASURED")[2].split()]


@needs_dynare
def test_dynares_likelihood(record, tmp_path):
    work, priors = workload("euro area"), dsge.read_priors(outside("euro_area/priors.csv"))
    call = "dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_)"
    loop = (
        "options_.qz_criterium = 1 - 1e-6; x = get_all_parameters(estim_params_, M_); bounds ="
        f" prior_bounds(bayestopt_, 0); tic; for k = 1:100, f = {call}; end;"
    )
    value, each = dynare(
        work, priors, "mode_compute = 0, mh_replic = 0", f"{loop} printf('MEASURED %.10g %g', -f, toc / 100)", tmp_path
    )
    posterior = work.model.posterior(work.data, priors)
    assert posterior(posterior.start) == pytest.approx(value, abs=1e-4)
    ours = interleaved({"ours": lambda _: [posterior(posterior.start) for _ in range(1000)]})["ours"].median() / 1000
    record(
        "euro area, one log posterior: Dynare on Octave; ours",
        f"{each * 1e3:.1f} ms; {ours * 1e3:.2f} ms; {each / ours:.0f}x",
    )
    whole = estimate_in_new_process()
    record(
        "30,000 of Dynare's evaluations, against our mode and 30,000 draws",
        f"{30_000 * each:.0f} s; {30_000 * each / whole:.0f}x",
    )


@cache
def estimate_in_new_process():
    """Seconds for the mode and 30,000 draws, from the start of Python to the convergence diagnostics."""
    files = [
        str(outside(name)) for name in ("gallery/SW_03_loglin_est.gcn", "euro_area/data.csv", "euro_area/priors.csv")
    ]
    script = (
        "import dsge; p = dsge.load({!r}).posterior({!r}, {!r}); assert p.mode().log_posterior > -268.09;"
        " p.sample('rwmh', 30_000, 0)"
    )
    workload("euro area").model.solve()
    return np.median([seconds(lambda: in_new_process(script.format(*files))) for _ in range(3)])


def test_estimation(record):
    record("euro area, the mode and 30,000 draws, whole process", f"{estimate_in_new_process():.1f} s")
    work = workload("euro area")
    posterior = work.model.posterior(work.data, outside("euro_area/priors.csv"))
    record("euro area, the mode", f"{seconds(posterior.mode):.1f} s")
    posterior.sample("rwmh", 400, 0, burn_in=0)  # imports ArviZ
    whole = seconds(lambda: posterior.sample("rwmh", 30_000, 0, threads=1, burn_in=0))
    inside = seconds(lambda: posterior.batch(np.tile(posterior.start, (30_000, 1)), threads=1))
    record("30,000 Metropolis steps on 1 thread, against 30,000 likelihoods", f"{whole / inside:.2f}x")
    record("euro area, SMC at its defaults", f"{seconds(lambda: posterior.sample(seed=0)):.0f} s")


@pytest.mark.skipif(
    "DSGE_BENCH_GECONPY" not in os.environ, reason="set DSGE_BENCH_GECONPY to a Python that has gEconpy"
)
def test_geconpy(record, tmp_path):
    """gEconpy is given the derived equations and the steady state. We start from the agents' problems."""
    model = workload("Smets-Wouters").model
    steady = model.steady_state()
    levels = "".join(f"{name}[ss] = {value!r};" for name, value in steady.values.to_dict().items())
    values = "".join(f"{name} = {value!r};" for name, value in steady.parameters.to_dict().items())
    shocks = ", ".join(f"{name}[]" for name in model.shocks)
    body = f"identities {{ {'; '.join(model.equations)}; }}; shocks {{ {shocks}; }}; calibration {{ {values} }};"
    (path := tmp_path / "model.gcn").write_text(
        f"block STEADY_STATE {{ identities {{ {levels} }}; }};\nblock M {{ {body} }};"
    )
    theirs = f"""
import time; start = time.perf_counter()
import gEconpy
model = gEconpy.model_from_gcn({str(path)!r}, verbose=False)
T, _ = model.solve_model(verbose=False); first = time.perf_counter()
for _ in range(50): model.solve_model(verbose=False)
print(first - start, (time.perf_counter() - first) / 50, T.trace())"""
    ours = """
import time; start = time.perf_counter()
import dsge; P = dsge.example("smets_wouters_2003").solve().P
print(time.perf_counter() - start, P.to_numpy().trace())"""
    # The second run of gEconpy has its own caches warm. Ours is empty.
    *_, cold, each, trace = [in_new_process(theirs, os.environ["DSGE_BENCH_GECONPY"]) for _ in range(2)][-1]
    our_cold, our_trace = in_new_process(ours, DSGE_CACHE_DIR=str(tmp_path / "cache"))
    assert float(our_trace) == pytest.approx(float(trace), rel=1e-5)
    record("Smets-Wouters, import to first solution: gEconpy; ours", f"{float(cold):.1f} s; {float(our_cold):.1f} s")
    record("Smets-Wouters, one more solution in gEconpy, steady state given", f"{float(each) * 1e3:.1f} ms")
