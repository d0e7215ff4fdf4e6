"""Smets-Wouters at second and third order, beside Dynare on the same equations. Derivatives are made beforehand."""

import subprocess
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from octave import DYNARE, needs_dynare
from scipy.io import loadmat, savemat
from workloads import in_new_process, interleaved, seconds

import dsge

RESPONSES = np.linspace(1.5, 2, 9)  # of the interest rate to inflation
PERIODS = 100_000


@cache
def model():
    """With its shocks taken as per cent, so that a non-linear path stays near the steady state."""
    whole = dsge.example("smets_wouters_2003")
    return whole.with_parameters(whole.parameters.filter(like="sd(") / 100)


def in_dynare(folder, order, script):
    """What an Octave script leaves in `took` and `found`, after Dynare has solved the model once."""
    text = model().to_dynare(order=order).replace("irf = 0", "irf = 0, nomoments, noprint")
    (folder / "exported.mod").write_text(text)
    command = f"addpath {DYNARE}; dynare exported nolog; {script}; save('-v7', 'answers.mat', 'took', 'found')"
    done = subprocess.run(
        ["octave-cli", "-q", "--eval", command], cwd=folder, capture_output=True, text=True, check=False
    )
    assert (folder / "answers.mat").exists(), done.stdout[-2000:] + done.stderr
    answers = loadmat(folder / "answers.mat", squeeze_me=True)
    return np.median(answers["took"]), answers["found"][: len(model().variables)]


def compared(theirs, ours, target):
    return f"{theirs * 1e3:.0f} ms; {ours * 1e3:.1f} ms; {theirs / ours:.1f}x (target {target}x)"


@needs_dynare
@pytest.mark.parametrize(("order", "target"), [(2, 10), (3, 3)])
def test_solution_at_new_parameters(order, target, record, tmp_path):
    """The parameter leaves the steady state as it is: the export holds the calibration, and cannot find another."""
    theirs, risk = in_dynare(
        tmp_path,
        order,
        f"took = []; for value = {RESPONSES.tolist()}, set_param_value('r_pi', value);"
        " tic; [r, info] = resol(0, M_, options_, oo_); took(end + 1) = toc; assert(~info(1)); end;"
        " found = r.ghs2(r.inv_order_var) / 2",
    )

    def solve(k):
        return model().with_parameters(r_pi=RESPONSES[k]).solve(loglin=False, order=order)

    assert_allclose(solve(-1).coefficients["risk"], risk, rtol=1e-5, atol=1e-9)
    ours = interleaved({"ours": solve}, len(RESPONSES))["ours"].median()
    record(f"Smets-Wouters, order {order} at new parameters: Dynare; ours", compared(theirs, ours, target))
    if order == 2:
        draws = pd.DataFrame({"r_pi": RESPONSES})
        batch = model().solve_batch(draws, False, order=2)
        assert_allclose(batch.coefficients()[-1, :, batch.terms.index("risk")], risk, rtol=1e-5, atol=1e-9)
        times = interleaved({"batch": lambda _: model().solve_batch(draws, False, threads=1, order=2)})
        record("The same by solve_batch, for each draw", compared(theirs, times["batch"].median() / len(draws), target))


@needs_dynare
def test_pruned_simulation(record, tmp_path):
    solution = model().solve(loglin=False, order=2)
    sd = np.sqrt(np.diag(model().shock_covariance))
    shocks = np.random.default_rng(0).standard_normal((PERIODS, len(sd))) * sd
    savemat(tmp_path / "draws.mat", {"draws": shocks})
    theirs, last = in_dynare(
        tmp_path,
        2,
        "load draws.mat; tic; y = simult_(M_, options_, oo_.dr.ys, oo_.dr, draws, 2); took = toc;"
        " found = y(:, end) - oo_.dr.ys",
    )
    assert_allclose(solution.simulate(PERIODS, shocks=shocks).iloc[-1], last, rtol=1e-5, atol=1e-8)
    ours = interleaved({"ours": lambda _: solution.simulate(PERIODS, shocks=shocks)}, 3)["ours"].median()
    record(f"Smets-Wouters, {PERIODS:,} pruned periods at order 2: Dynare; ours", compared(theirs, ours, 10))


def test_from_an_empty_cache(record, tmp_path):
    def cold(order):
        script = (
            f"import dsge, resource, sys; dsge.example('smets_wouters_2003').solve(order={order});"
            " print(resource.getrusage(0).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
        )
        words = []
        took = seconds(lambda: words.extend(in_new_process(script, DSGE_CACHE_DIR=str(tmp_path / str(order)))))
        return took, int(words[0])

    (first, _), (third, memory) = cold(1), cold(3)
    record(
        "Smets-Wouters, from an empty cache: order 1; order 3",
        f"{first:.1f} s; {third:.1f} s in {memory / 1e9:.2f} GB; {third / first:.1f}x (target: within 10x)",
    )


def test_welfare_of_many_rules(record):
    rules = pd.DataFrame({"r_pi": np.linspace(1.2, 3, 200)})
    assert model().solve_batch(rules, order=2).ok.all()
    times = interleaved({"batch": lambda _: model().solve_batch(rules, threads=1, order=2).welfare()}, 3)
    record("Smets-Wouters, welfare under one rule of a batch", f"{times['batch'].median() / len(rules) * 1e3:.1f} ms")
