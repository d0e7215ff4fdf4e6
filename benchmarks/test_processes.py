"""What a new process waits for, and large models."""

from models import countries
from workloads import in_new_process, interleaved, outside, seconds

SOLVE = "import dsge; print(dsge.example('smets_wouters_2003').solve().P.shape[0])"
PEAK = (
    "import resource; print(max(resource.getrusage(w).ru_maxrss for w in (resource.RUSAGE_SELF,"
    " resource.RUSAGE_CHILDREN)) // 1024)"
)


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
    record(
        "Smets-Wouters from an empty cache, whole process",
        f"{seconds(lambda: in_new_process(SOLVE, DSGE_CACHE_DIR=str(tmp_path))):.1f} s",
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
import time, dsge.loading; start = time.perf_counter()
print(len(dsge.load({str(outside("gallery/cge_DAS.gcn"))!r}).variables), time.perf_counter() - start); {PEAK}"""
    (variables, cold, peak), (_, cached, _) = (in_new_process(script, DSGE_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert int(variables) > 900
    record(
        f"cge_DAS, {variables} variables: first load; cached; memory",
        f"{float(cold):.1f} s; {float(cached):.2f} s; {peak} MB",
    )
