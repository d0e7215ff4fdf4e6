"""The core's shortcuts are exact on random structures: its likelihood is that of QZ with a dense Gaussian density."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
import random_structures as plain
from scipy import linalg

import dsge
from dsge._core import engine
from dsge.solve.batch.pipeline import STATUSES, Observed, prepare

SEEDS, DRAWS, PERIODS = range(16), 11, 20
WIDE = 10.0


@dataclass(frozen=True)
class Case:
    structure: plain.Structure
    model: dsge.Model
    observed: Observed
    thetas: np.ndarray


@cache
def case(seed):
    rng = np.random.default_rng(seed)
    structure = plain.random_structure(rng)
    chosen = rng.permutation(structure.size)[: rng.integers(1, 4)]
    names = [f"d{i}" if i in structure.differenced and rng.random() < 0.8 else f"x{i}" for i in chosen]
    data = rng.standard_normal((PERIODS, len(names)))
    data[rng.random(data.shape) < rng.choice([0, 0.2])] = np.nan
    observed = Observed(names, data, rng.choice([0, 0, 0.5], len(names)), trends=rng.choice([0, 0.1], len(names)))
    thetas = np.array([structure.draw(rng) for _ in range(DRAWS)])
    return Case(structure, dsge.loads(structure.text()), observed, thetas)


def dense_likelihood(case, theta, initial):
    """The value and the kind of draw; or the statuses that would be right."""
    structure, observed = case.structure, case.observed
    if (solution := structure.solve(theta)) is None:
        return {"indeterminate", "no stable solution", "rank failure"}, "unsolved"
    T, R = solution
    moduli, infinite = abs(linalg.eigvals(T)), None
    if ((moduli > 0.9) & (abs(moduli - 1) > 1e-3)).any() or abs(T).max() > 100:
        return None, "too close to call"
    rows = [structure.variables.index(name) for name in observed.names]
    if initial == "stationary":
        if (covariance := plain.stationary_covariance(T, R, rows, PERIODS)) is None:
            return {"not stationary"}, "wandering"
    elif initial == "diffuse":
        covariance, infinite = plain.diffuse_covariances(T, R, structure.states, rows, PERIODS)
    else:
        first = np.diag(initial * np.isin(range(len(T)), [*structure.states, *rows]))
        covariance = plain.covariance_from(first, T, R, rows, PERIODS)
    covariance += np.diag(np.tile(observed.measurement_sd**2, PERIODS))
    data = observed.data - np.outer(np.arange(1, PERIODS + 1), observed.trends)
    kind = "pinned down later" if theta.max() > 1 else "unit root" if moduli.max() > 0.99 else "stationary"
    return plain.log_density(data, covariance, infinite), kind


@cache
def answers(seed, initial):
    return [dense_likelihood(case(seed), theta, initial) for theta in case(seed).thetas]


@cache
def pipeline(seed, initial):
    instance, structure = case(seed).model._instance, case(seed).structure
    in_logs = np.zeros(len(instance.description.variables), bool)
    observed = replace(case(seed).observed, initial=initial)
    return prepare(instance, instance.parameters.targets(structure.parameters), in_logs, observed)


@pytest.mark.parametrize("initial", ["stationary", "diffuse", WIDE])
def test_the_likelihood_is_the_dense_density(initial, kernels):
    kinds = Counter()
    for seed in SEEDS:
        core, thetas = pipeline(seed, initial), case(seed).thetas
        values, codes = np.empty(DRAWS), np.zeros(DRAWS, np.intc)
        queue = engine.Queue(DRAWS)
        while not queue.empty:
            core.likelihoods(queue, thetas, values, codes)
        for k, (expected, kind) in enumerate(answers(seed, initial)):
            kinds[kind] += 1
            found, where = [values[k], core.likelihood(thetas[k])], f"seed {seed}, draw {k}: {kind}"
            if isinstance(expected, set):
                assert STATUSES[codes[k]] in expected, where
                assert found == [-np.inf] * 2, where
            elif expected is not None:
                assert found == pytest.approx([expected] * 2, rel=1e-7), where
    assert min(kinds[kind] for kind in ("stationary", "unit root", "pinned down later", "unsolved")) >= 5, kinds
    assert kinds["too close to call"] < kinds.total() / 10


def test_moments_and_batches_agree_on_what_a_unit_root_reaches():
    wandering = 0
    for seed in SEEDS:
        structure, model = case(seed).structure, case(seed).model
        model = model.with_parameters({f"sd({shock})": 1 for shock in model.shocks})
        order = [model.variables.index(name) for name in structure.variables]
        for theta, (_, kind) in zip(case(seed).thetas, answers(seed, "diffuse"), strict=True):
            if kind != "unit root":
                continue
            draw = dict(zip(structure.parameters, theta, strict=True))
            responses = plain.powers(*structure.solve(theta), plain.HORIZON)
            expected = np.where(abs(responses[-1]).max(axis=1) > 1e-5, np.nan, (responses**2).sum(axis=(0, 2)))
            batch = model.solve_batch({name: [value] for name, value in draw.items()}, loglin=False)
            with pytest.warns(dsge.DsgeWarning, match="a unit root reaches"):
                single = model.with_parameters(draw).solve(loglin=False).moments(hp_lambda=None).variance
            for found in (batch.covariance()[0].diagonal(), single.to_numpy()):
                assert found[order] == pytest.approx(expected, rel=1e-6, nan_ok=True), f"seed {seed}: {draw}"
            wandering += np.isnan(expected).sum()
    assert wandering > 20
