"""Adaptive random-walk Metropolis (Haario, Saksman and Tamminen, 2001), with several chains.

The chains move in coordinates without bounds, in stretches that run inside the core. During the burn-in, the
proposal's size and shape are learnt from all chains between stretches. They are then frozen, so the kept draws
are a true Markov chain.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, special, stats

from ...solve.batch.parallel import available_threads
from ...support.arrays import Floats
from ...support.progress import announce
from .context import Run, Sample, State, chain_lengths, square_root, tally

DEFAULT_DRAWS, DEFAULT_CHAINS = 40_000, 4
_ADAPTING_STRETCH, _STRETCH = 100, 500
_ACCEPTANCE = 0.234


def default_burn_in(draws: int, chains: int) -> int:
    return int(np.clip(draws // chains // 4, 1000, 20_000))


def begin(run: Run) -> State:
    """The chains start scattered about the mode, more widely than the posterior, so that R-hat means something."""
    posterior = run.posterior
    mode = run.mode or posterior.mode(threads=run.threads)
    peak, sd = mode.parameters.to_numpy(), mode.standard_errors.to_numpy()
    lower, upper = posterior.table[:, :2].T
    margin = np.minimum(sd / 2, (upper - lower) / 10)
    inside = np.clip(peak, lower + margin, upper - margin)
    centre, n = run.target.points(inside), len(peak)
    stretch = np.abs(run.target.points(inside + margin / 100) - centre) / (margin / 100)
    covariance = mode.covariance.to_numpy() * np.outer(stretch, stretch)

    def density(point: Floats) -> float:
        theta, jacobian = run.target.parameters(point[None])
        return posterior(theta[0]) + float(jacobian[0])

    fallback = max(
        [centre, run.target.points(np.clip(peak, lower + 1e-9 * margin, upper - 1e-9 * margin))], key=density
    )
    points, lowest = np.tile(fallback, (run.chains, 1)), density(fallback) - 5 * n - 10
    for chain, point in enumerate(points):
        spreads = 1.5 * 0.97 ** np.arange(200)[:, None]
        tries = centre + spreads * run.generator(0, chain).standard_normal((200, n)) @ square_root(covariance).T
        point[:] = next((x for x in tries if density(x) > lowest), fallback)
    return {
        "step": 0,
        "points": points,
        "densities": np.array([density(point) for point in points]),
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
    announce(
        f"Metropolis: {step / total:.0%} of {total:,} steps in each of {run.chains} chains" + " (burn-in)" * adapting
    )
    factor, tasks = state["size"] * square_root(_shape(state)), []
    for chain in range(run.chains):
        rng = run.generator(1, chain, step)
        steps = rng.standard_normal((length, n)) @ factor.T
        tasks.append(
            (state["points"][chain], float(state["densities"][chain]), steps, -rng.standard_exponential(length))
        )
    walks = run.spread(run.posterior, "walk", tasks, run.threads or available_threads())
    paths, densities, codes = map(np.array, zip(*walks, strict=True))
    moved = (np.diff(paths, axis=1, prepend=state["points"][:, None]) != 0).any(axis=2)

    state = state | {
        "step": step + length,
        "points": paths[:, -1],
        "densities": densities[:, -1],
        "counts": state["counts"] + tally(codes),
    }
    if adapting:
        state["size"] = state["size"] * np.exp(3 * (moved.mean() - _ACCEPTANCE) / np.sqrt(1 + step / _ADAPTING_STRETCH))
        if step >= run.burn_in // 5:  # before that, the chains are still coming in from their starts
            offsets = paths.reshape(-1, n) - state["centre"]
            state |= {
                "learnt": state["learnt"] + len(offsets),
                "sum": state["sum"] + offsets.sum(axis=0),
                "squares": state["squares"] + offsets.T @ offsets,
            }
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


def result(run: Run, state: State) -> Sample:
    kept = _kept(run)
    used = np.arange(kept) < chain_lengths(run)[:, None]
    points, densities = state["draws"][used], state["kept_densities"][used]
    draws, jacobians = run.target.parameters(points)
    rate = float(state["accepted"] / (kept * run.chains))
    return Sample(
        draws, np.nonzero(used)[0], densities - jacobians, harmonic_mean(points, densities), rate, state["counts"]
    )


def harmonic_mean(points: Floats, densities: Floats) -> float:
    """Geweke's (1999) modified harmonic mean, averaged over truncations from 0.1 to 0.9. NaN from too few draws.

    The weighting density is fitted to other draws than it is averaged over, since reusing them biases the
    estimate down. In unbounded coordinates none of its mass falls outside the prior, which would bias it up.
    """
    n, levels, terms = points.shape[1], np.linspace(0.1, 0.9, 9), []
    if len(np.unique(densities)) < 10 * (n + 1):
        return np.nan
    for fold in np.array_split(np.arange(len(points)), 4):
        others = np.delete(points, fold, axis=0)
        factor = square_root(np.atleast_2d(np.cov(others.T)))
        distances = (linalg.solve_triangular(factor, (points[fold] - others.mean(axis=0)).T, lower=True) ** 2).sum(
            axis=0
        )
        ratios = -0.5 * (n * np.log(2 * np.pi) + distances) - np.log(np.diag(factor)).sum() - densities[fold]
        terms.append(
            np.where(distances[:, None] <= stats.chi2.ppf(levels, n), ratios[:, None] - np.log(levels), -np.inf)
        )
    with np.errstate(divide="ignore"):
        estimates = np.log(len(points)) - special.logsumexp(np.vstack(terms), axis=0)
    return float(estimates[np.isfinite(estimates)].mean()) if np.isfinite(estimates).any() else np.nan
