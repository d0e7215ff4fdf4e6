"""Dynare and gEconpy on the same equations. Each is skipped, with the reason, where it is absent."""

import os
import time

import numpy as np
import pytest
from octave import needs_dynare, posteriors_compared
from workloads import in_new_process, outside, seconds, workload


@needs_dynare
def test_dynares_likelihood(record, tmp_path):
    work = workload("euro area")
    posterior = work.model.posterior(work.data, outside("euro_area/priors.csv"))
    text, _, options = posterior.to_dynare(tmp_path / "exported.mod").read_text().partition("\nestimation(")
    text += f"\nestimation({options.partition(')')[0]}, mode_compute=0, mh_replic=0, nograph, plot_priors=0);"
    record("euro area, one log posterior: Dynare; ours", posteriors_compared(posterior, text, tmp_path, 1e-4))


def test_estimation(record):
    work = workload("euro area")
    posterior, qz, kalman = work.model.posterior(work.data, outside("euro_area/priors.csv")), work.qz(), work.kalman()
    record("euro area, the mode", f"{seconds(posterior.mode):.2f} s")
    for method in ("auto", "nuts", "rwmh"):
        figures = []
        for seed in range(3):
            unit, start = seconds(lambda: [(qz(), kalman()) for _ in range(1000)]), time.perf_counter()
            fit = posterior.sample(method, seed=seed, threads=1)
            taken = time.perf_counter() - start
            assert fit.converged or method == "rwmh"
            figures.append((taken, fit.summary()["ess_bulk"].min() * unit / taken))
        taken, draws = np.median(figures, axis=0)
        record(
            f"euro area, {method} on 1 thread: time; effective draws in 1,000 yardsticks", f"{taken:.1f} s; {draws:.0f}"
        )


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
