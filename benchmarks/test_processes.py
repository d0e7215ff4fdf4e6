"""What a new process waits for, and large models."""

import numpy as np
from models import countries
from workloads import PEAK, in_new_process, interleaved, outside

SOLVE = "import dsge; print(dsge.example('smets_wouters_2003').solve().P.shape[0])"


def test_a_cached_model(record):
    assert in_new_process(SOLVE) == ["19"]
    times = interleaved(
        {
            "imports": lambda _: in_new_process("import numpy, scipy.linalg, pandas"),
            "solve": lambda _: in_new_process(SOLVE),
        },
        11,
    )
    record(
        "a new process solves a cached model, against its imports",
        f"{(times['solve'] / times['imports']).median():.2f}x",
    )


def test_from_cold(record, tmp_path):
    times = interleaved(
        {
            "imports": lambda _: in_new_process("import numpy, scipy.linalg, pandas, sympy"),
            "solve": lambda k: in_new_process(SOLVE, DSGE_CACHE_DIR=str(tmp_path / str(k))),
        }
    )
    record(
        "Smets-Wouters from an empty cache, whole process; against imports with SymPy",
        f"{times['solve'].median():.1f} s; {(times['solve'] / times['imports']).median():.2f}x",
    )


def test_ten_times_the_model(record, tmp_path):
    """Memory is what the process gains after a first, small model."""
    script = """
import time, dsge
dsge.example("time_to_build").solve(); {peak}; start = time.perf_counter()
print(len(dsge.loads({text!r}).variables), time.perf_counter() - start); {peak}"""
    scripts = [script.format(text=countries(count), peak=PEAK) for count in (30, 300)]
    runs = [[in_new_process(each, DSGE_CACHE_DIR=str(tmp_path / str(k))) for each in scripts] for k in range(3)]
    before, variables, time, after = np.median(np.array(runs, float), axis=0).T
    assert variables[1] > 9.9 * variables[0]
    record(
        f"loading {variables[1]:.0f} variables against {variables[0]:.0f}: time; memory gained",
        f"{time[1] / time[0]:.1f}x; {after[1] - before[1]:.0f} MB against {after[0] - before[0]:.0f} MB",
    )


def test_twenty_countries(record, tmp_path):
    script = f"""
import time; start = time.perf_counter()
import dsge
model = dsge.loads({countries(20)!r}); model.solve(); cold = time.perf_counter()
model.with_parameters(eta=2.5, alpha__F=0.35).solve()
print(len(model.variables), cold - start, time.perf_counter() - cold); {PEAK}"""
    variables, cold, again, peak = in_new_process(script, DSGE_CACHE_DIR=str(tmp_path))
    assert int(variables) > 200
    record(
        f"20 countries, {variables} variables: from cold; again; memory",
        f"{float(cold):.1f} s; {float(again):.2f} s; {peak} MB",
    )


def test_a_large_static_model(record, tmp_path):
    script = f"""
import time, dsge; start = time.perf_counter()
print(len(dsge.load({str(outside("gallery/cge_DAS.gcn"))!r}).variables), time.perf_counter() - start); {PEAK}"""
    (variables, cold, peak), (_, cached, _) = (in_new_process(script, DSGE_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert int(variables) > 900
    record(
        f"cge_DAS, {variables} variables: first load; cached; memory",
        f"{float(cold):.1f} s; {float(cached):.2f} s; {peak} MB",
    )
