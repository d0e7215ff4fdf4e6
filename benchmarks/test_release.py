"""The likelihood beside that of an earlier release, each in a process of its own, in turn."""

import os
from pathlib import Path

import numpy as np
import pytest
from workloads import in_new_process, workload

SCRIPT = """
import time, numpy as np, dsge
likelihood, thetas = dsge.example("smets_wouters_2003").likelihood({data!r}, {names!r}), np.load({thetas!r})
print(likelihood.batch(thetas).sum())
for way in (lambda: [likelihood(theta) for theta in thetas], lambda: likelihood.batch(thetas, threads=1)):
    times = []
    for _ in range(9):
        start = time.perf_counter(); way(); times.append(time.perf_counter() - start)
    print(np.median(times))"""


@pytest.mark.skipif("DSGE_BENCH_RELEASE" not in os.environ, reason="set DSGE_BENCH_RELEASE to a built release's src")
@pytest.mark.parametrize("target", ["avx512", "avx2"])
def test_against_a_release(target, record, tmp_path):
    from dsge._core import engine

    if target not in engine.TARGETS:
        pytest.skip(f"this processor has no {target}")
    work = workload("Smets-Wouters")
    work.data.to_csv(data := str(tmp_path / "data.csv"))
    np.save(thetas := str(tmp_path / "thetas.npy"), work.thetas(0))
    script = SCRIPT.format(data=data, names=work.names, thetas=thetas)
    sides = {"PYTHONPATH": str(Path(os.environ["DSGE_BENCH_RELEASE"]).absolute())}, {"DSGE_KERNELS": target}
    old, new = np.array([[in_new_process(script, **side) for side in sides] for _ in range(5)], float).swapaxes(0, 1)
    assert new[0, 0] == pytest.approx(old[0, 0], rel=1e-8)
    _, one, batch = np.median(old / new, axis=0)
    record(f"{target}, against the release: one call; batch, 1 thread", f"{one:.2f}x; {batch:.2f}x")
