"""Adaptive random-walk Metropolis (Haario, Saksman and Tamminen, 2001), with several chains.

The chains advance in stretches, each run inside the core. During the burn-in, the proposal's size and shape are
learnt from all chains between stretches. They are then frozen, so the kept draws are a true Markov chain.
"""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import linalg, special, stats

from ..arrays import Floats
from ..progress import announce
from ..solve.parallel import available_threads, run_on_executor
from .run import Run, Sample, State, square_root, tally

DEFAULT_DRAWS = 40_000
_ADAPTING_STRETCH, _STRETCH = 100, 500
_ACCEPTANCE = 0.234


def default_burn_in(draws: int, chains: int) -> int:
    return int(np.clip(draws // chains // 4, 1000, 20_000))


def begin(run: Run) -> State:
    """The chains start scattered about the mode, more widely than the posterior, so that R-hat means something."""
    posterior = run.posterior
    mode = posterior.mode(threads=run.threads)
    centre, covariance = mode.parameters.to_numpy(), mode.covariance.to_numpy()
    n, points = len(centre), np.tile(centre, (run.chains, 1))
    for chain, point in enumerate(points):
        spreads = 1.5 * 0.97 ** np.arange(200)[:, None]
        tries = centre + spreads * run.generator(0, chain).standard_normal((200, n)) @ square_root(covariance).T
        point[:] = next((x for x in tries if posterior(x) > mode.log_posterior - 5 * n - 10), centre)  # type: ignore[operator]
    return {
        "step": 0,
        "points": points,
        "densities": np.array([posterior(point) for point in points]),
        "centre": centre,
        "laplace": covariance,
        "size": 2.38 / np.sqrt(n),
        "learnt": 0.0,
        "sum": np.zeros(n),
        "squares": np.zeros((n, n)),
        "draws": np.zeros((run.chains, _kept(run), n)),
        "kept_densities": np.zeros((run.chains, _kept(run))),
        "accepted": 0,
        "counts": tally(np.zeros(0, int)),
    }


def _kept(run: Run) -> int:
    return -(-run.draws // run.chains)


def finished(run: Run, state: State) -> bool:
    return bool(state["step"] >= run.burn_in + _kept(run))


def advance(run: Run, state: State) -> State:
    step, total, n = int(state["step"]), run.burn_in + _kept(run), len(state["centre"])
    adapting = step < run.burn_in
    length = min(_ADAPTING_STRETCH, run.burn_in - step) if adapting else min(_STRETCH, total - step)
    announce(f"Metropolis: {step / total:.0%} of {total:,} steps in each of {run.chains} chains" + " (burn-in)" * adapting)
    factor, tasks = state["size"] * square_root(_shape(state)), []
    for chain in range(run.chains):
        rng = run.generator(1, chain, step)
        steps = rng.standard_normal((length, n)) @ factor.T
        tasks.append((state["points"][chain], float(state["densities"][chain]), steps, -rng.standard_exponential(length)))
    paths, densities, codes = map(np.array, zip(*_walk_all(run, tasks), strict=True))
    moved = (np.diff(paths, axis=1, prepend=state["points"][:, None]) != 0).any(axis=2)

    state = state | {"step": step + length, "points": paths[:, -1], "densities": densities[:, -1], "counts": state["counts"] + tally(codes)}
    if adapting:
        state["size"] = state["size"] * np.exp(3 * (moved.mean() - _ACCEPTANCE) / np.sqrt(1 + step / _ADAPTING_STRETCH))
        if step >= run.burn_in // 5:  # before that, the chains are still coming in from their starts
            offsets = paths.reshape(-1, n) - state["centre"]
            state |= {"learnt": state["learnt"] + len(offsets), "sum": state["sum"] + offsets.sum(axis=0), "squares": state["squares"] + offsets.T @ offsets}
    else:
        kept = slice(step - run.burn_in, step - run.burn_in + length)
        state["draws"][:, kept], state["kept_densities"][:, kept] = paths, densities
        state["accepted"] = state["accepted"] + int(moved.sum())
    return state


def _shape(state: State) -> Floats:
    """The chains' own covariance, pooled with the Laplace one, which counts as 2n independent draws."""
    count, n = max(state["learnt"], 1), len(state["centre"])
    seen = state["squares"] / count - np.outer(state["sum"], state["sum"]) / count**2
    effective = state["learnt"] * 0.3 / n  # what a well-tuned random walk achieves
    shape: Floats = (2 * n * state["laplace"] + effective * seen) / (2 * n + effective)
    return shape


def _walk_all(run: Run, tasks: list[tuple[Any, ...]]) -> list[Any]:
    if run.executor is not None:
        return run_on_executor(run.executor, run.posterior, "_walk", tasks)
    stop = threading.Event()
    with ThreadPoolExecutor(min(run.threads or available_threads(), len(tasks))) as pool:
        try:
            return list(pool.map(lambda task: run.posterior._walk(task[0], task[1], task[2], task[3], stop), tasks))
        finally:
            stop.set()


def result(run: Run, state: State) -> Sample:
    kept = _kept(run)
    lengths = (run.draws - np.arange(run.chains) + run.chains - 1) // run.chains
    used = np.arange(kept) < lengths[:, None]
    draws, densities = state["draws"][used], state["kept_densities"][used]
    evidence = harmonic_mean(run, draws, densities)
    return Sample(draws, np.nonzero(used)[0], densities, evidence, float(state["accepted"] / (kept * run.chains)), state["counts"])


def harmonic_mean(run: Run, draws: Floats, densities: Floats) -> float:
    """Geweke's (1999) modified harmonic mean, averaged over truncations from 0.1 to 0.9. NaN from too few draws.

    The weighting density is fitted to other draws than it is averaged over, since reusing them biases the
    estimate down. Its mass outside the prior's bounds is left out, since counting it biases the estimate up.
    """
    n, levels, folds = draws.shape[1], np.linspace(0.1, 0.9, 9), np.array_split(np.arange(len(draws)), 4)
    if len(np.unique(densities)) < 10 * (n + 1):
        return np.nan
    radii, table, terms = stats.chi2.ppf(levels, n), run.posterior._table, []
    normals = run.generator(2).standard_normal((20_000, n))
    for fold in folds:
        others = np.delete(draws, fold, axis=0)
        centre, factor = others.mean(axis=0), square_root(np.atleast_2d(np.cov(others.T)))
        trial = centre + normals @ factor.T
        allowed = ((trial >= table[:, 0]) & (trial <= table[:, 1])).all(axis=1)
        masses = levels * [allowed[(normals**2).sum(axis=1) <= radius].mean() for radius in radii]
        distances = (linalg.solve_triangular(factor, (draws[fold] - centre).T, lower=True) ** 2).sum(axis=0)
        ratios = -0.5 * (n * np.log(2 * np.pi) + distances) - np.log(np.diag(factor)).sum() - densities[fold]
        terms.append(np.where(distances[:, None] <= radii, ratios[:, None] - np.log(np.maximum(masses, 1e-300)), -np.inf))
    with np.errstate(divide="ignore"):
        estimates = np.log(len(draws)) - special.logsumexp(np.vstack(terms), axis=0)
    return float(estimates[np.isfinite(estimates)].mean()) if np.isfinite(estimates).any() else np.nan
