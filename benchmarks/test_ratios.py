"""The estimation loop beside its yardstick, and what its speed must not cost."""

import resource

import numpy as np
import pandas as pd
import pytest
from models import extended_precision_likelihood
from workloads import interleaved, simulated, workload

import dsge


@pytest.mark.parametrize(
    "name", ["Smets-Wouters", "Smets-Wouters with gaps", "euro area", "small model", "20 countries"]
)
def test_likelihood(name, record):
    work = workload(name)
    likelihood, qz, kalman = work.model.likelihood(work.data, work.names), work.qz(), work.kalman()
    assert likelihood(likelihood.start) == pytest.approx(kalman(), rel=1e-6)
    assert np.isfinite(likelihood.batch(work.thetas(0))).all()
    times = interleaved(
        {
            "yardstick": lambda k: [(qz(), kalman()) for _ in work.thetas(k)],
            "one call": lambda k: [likelihood(theta) for theta in work.thetas(k)],
            "batch, 1 thread": lambda k: likelihood.batch(work.thetas(k), threads=1),
            "batch, 2 threads": lambda k: likelihood.batch(work.thetas(k), threads=2),
        }
    )
    for way in times:
        ratio = (times["yardstick"] / times[way]).median()
        record(f"likelihood, {name}: {way}", f"{times[way].median() / work.draws * 1e6:8.0f} us {ratio:6.1f}x")


def test_solutions_and_moments(record):
    work = workload("Smets-Wouters")
    qz, solution = work.qz(), work.model.solve()
    assert work.model.solve_batch(pd.DataFrame(work.thetas(0), columns=work.names)).ok.all()
    times = interleaved(
        {
            "qz": lambda k: [qz() for _ in range(work.draws)],
            "batch": lambda k: work.model.solve_batch(pd.DataFrame(work.thetas(k), columns=work.names), threads=1),
            "moments": lambda k: solution.moments(reference="Y"),
        }
    )
    record("solve_batch, 1 thread, against the QZ alone", f"{(times['qz'] / times['batch']).median():.1f}x")
    record("all HP-filtered moments, in QZs", f"{(times['moments'] / times['qz']).median() * work.draws:.0f}")


def test_time_is_linear_and_memory_is_flat(record):
    work = workload("Smets-Wouters")
    short, long = (work.model.likelihood(simulated(work.model, list(work.data), n), work.names) for n in (500, 5000))
    few, many = work.thetas(0)[:50], np.tile(work.thetas(0)[:50], (10, 1))
    times = interleaved(
        {
            "base": lambda _: short.batch(few, 1),
            "periods": lambda _: long.batch(few, 1),
            "draws": lambda _: short.batch(many, 1),
        }
    )
    for what in ("periods", "draws"):
        record(f"time for ten times the {what}", f"{(times[what] / times['base']).median():.1f}x")
    small = workload("small model")
    likelihood, theta = small.model.likelihood(small.data, small.names), small.thetas(0)[0]
    first, before = likelihood(theta), resident_kilobytes()
    assert all(likelihood(theta) == first for _ in range(1_000_000))
    record("memory growth over a million calls", f"{resident_kilobytes() - before} kB")


def resident_kilobytes():
    try:
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * resource.getpagesize() // 1024
    except OSError:
        pytest.skip("needs Linux's /proc")


def test_both_routes_agree_over_wide_ranges(record):
    from core.test_batch import WIDE, uniform

    work, draws = workload("Smets-Wouters"), uniform(WIDE, 10_000)
    samples = work.data[:30], work.data  # the first is too short for the settled filter
    values = np.array([work.model.likelihood(data, list(draws)).batch(draws) for data in samples]).T
    status, worst = work.model.solve_batch(draws).status, np.zeros(len(samples))
    for k, draw in draws.iterrows():
        try:
            solution = work.model.with_parameters(draw).solve()
        except dsge.DsgeError as error:
            verdict = str(error)
            assert status[k] in verdict
            assert (values[k] == -np.inf).all()
            continue
        assert status[k] == "ok"
        expected = [extended_precision_likelihood(solution, data) for data in samples]
        worst = np.maximum(worst, np.abs(values[k] / expected - 1))
    record("verdicts on 10,000 wide draws, equal on both routes", pd.Series(status).value_counts().to_dict())
    for data, gap in zip(samples, worst, strict=True):
        record(f"largest relative gap to QZ with a filter in long doubles, {len(data)} periods", f"{gap:.1e}")
    assert worst.max() < 1e-8
