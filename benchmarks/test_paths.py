"""Exact and piecewise-linear paths, beside Dynare on the same equations."""

import tracemalloc

import numpy as np
import pytest
from models import countries
from octave import measured, needs_dynare
from workloads import PEAK, in_new_process, interleaved, workload

import dsge

SHOCKS = {"eta_a": {1: 0.05}, "eta_R": {"3:6": -0.01}}
BOUND = """
var x p i r d; varexo e; parameters floor; floor = -1;
model;
    x = x(+1) - (i - p(+1)) + d;
    p = 0.99 * p(+1) + 0.05 * x;
    r = 0.6 * r(-1) + 0.4 * (1.5 * p + 0.25 * x);
    [name='rate', relax='floor'] i = r;
    [name='rate', bind='floor'] i = floor;
    d = 0.8 * d(-1) + e;
end;
occbin_constraints; name 'floor'; bind r < floor; relax r > floor; end;
steady;
shocks(surprise); var e; periods {periods}; values {values}; end;
occbin_setup(simul_periods=1000);
"""


def median_seconds(work):
    return interleaved({"ours": lambda _: work()})["ours"].median()


@needs_dynare
def test_perfect_foresight(record, tmp_path):
    model = workload("Smets-Wouters").model
    text = model.to_dynare().partition("stoch_simul")[0]
    text += "shocks; var eta_a; periods 1; values 0.05; var eta_R; periods 3:6; values -0.01; end;\n"
    text += "perfect_foresight_setup(periods=300);\ntic;\nperfect_foresight_solver(tolf=1e-10, tolx=1e-10);\nt = toc;\n"
    theirs, output = measured(text, "t, oo_.endo_simul(strcmp(M_.endo_names, 'Y'), 5)", tmp_path)
    assert model.perfect_foresight(300, SHOCKS)["Y"][4] == pytest.approx(output, rel=1e-7)
    ours = median_seconds(lambda: model.perfect_foresight(300, SHOCKS))
    record("Smets-Wouters, 300 periods: Dynare; ours", f"{theirs:.2f} s; {ours * 1e3:.0f} ms; {theirs / ours:.0f}x")


@needs_dynare
def test_piecewise_linear(record, tmp_path):
    draws = np.random.default_rng(0).normal(0, 0.4, 1000)
    text = BOUND.format(periods=" ".join(map(str, range(1, 1001))), values=" ".join(f"({x})" for x in draws.tolist()))
    theirs, total = measured(
        f"{text}tic;\noccbin_solver;\nt = toc;\n", "t, sum(oo_.occbin.simul.piecewise(:, 1))", tmp_path
    )
    model = dsge.loads(text.replace("steady;", "") + "occbin_solver;")
    path = model.piecewise_linear()
    assert path["x"].sum() == pytest.approx(total, rel=1e-7)
    ours, share = median_seconds(model.piecewise_linear), path.attrs["share_binding"]["floor"]
    record(
        f"1,000 piecewise-linear periods, {share:.0%} at the bound: Dynare; ours",
        f"{theirs:.2f} s; {ours * 1e3:.0f} ms; {theirs / ours:.0f}x",
    )


def test_ten_times_the_periods(record):
    large, bounded = workload("Smets-Wouters").model, dsge.example("zero_lower_bound")
    for name, run in (
        ("an exact path", lambda periods: large.perfect_foresight(periods, SHOCKS)),
        ("a piecewise-linear one", lambda periods: bounded.piecewise_linear(4 * periods, seed=0)),
    ):
        assert len(run(3000)) == 10 * len(run(300))
        times = interleaved({periods: lambda _, run=run, periods=periods: run(periods) for periods in (300, 3000)})
        memory = peak_bytes(run, 3000) / peak_bytes(run, 300)
        record(
            f"ten times the periods of {name}: time; memory",
            f"{(times[3000] / times[300]).median():.1f}x; {memory:.1f}x",
        )


def peak_bytes(run, periods):
    tracemalloc.start()
    try:
        run(periods)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_twenty_countries(record):
    script = f"""
import time, dsge
model = dsge.loads({countries(20)!r}); model.perfect_foresight(5); start = time.perf_counter()
print(len(model.perfect_foresight(300, {{model.shocks[0]: 0.05}})), time.perf_counter() - start); {PEAK}"""
    periods, time, peak = in_new_process(script)
    assert periods == "300"
    record("20 countries, 300 periods: time; memory", f"{float(time):.1f} s; {peak} MB")
