"""The filter and smoother of filtering.py for many solutions at once, so that each period is one pass through NumPy.

It takes no diffuse start, and explains no failure: those are left to the plain route.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._core import engine
from ..statistics.stationary import StateSpace
from ..support.arrays import Floats, Ints
from .filtering import first_state, shock_factor
from .measurement import ObservedSolution

_MOST_KEPT = 10_000_000  # doubles in the covariances of one group of solutions

Moments = tuple[Floats, Floats]
_Period = tuple[Ints, Floats, Floats | float]  # the rows that are seen; by solution, their values and their noise


def smoothed_moments(
    solutions: Sequence[ObservedSolution], futures: Floats, first: int, plainly: Callable[[int], Moments]
) -> Moments:
    """By solution, what `run_smoother` gives from row `first` on. `plainly(k)` gives that for solution k alone.

    `futures` holds deviations that are seen without error after the data, by solution, period and variable.
    """
    rules, periods = solutions[0].rules, len(solutions[0].data.frame) + futures.shape[1]
    size = max(_MOST_KEPT // (periods * (len(rules.state_rows) + len(rules.shocks) + 1) ** 2), 1)
    found = [plainly(0)]
    for start in range(1, len(solutions), size):
        group = range(start, min(start + size, len(solutions)))
        together = _together([solutions[k] for k in group], futures[group], first)
        found += map(plainly, group) if together is None else zip(*together, strict=True)
    means, sds = map(np.array, zip(*found, strict=True))
    return means, sds


def _periods(solutions: Sequence[ObservedSolution], futures: Floats) -> Iterator[_Period]:
    noise = np.array([each.error_covariance for each in solutions])
    for values in np.stack([each.deviations for each in solutions], axis=1):
        here = ~np.isnan(values[0])
        yield solutions[0].rows[here], values[:, here], noise[:, here][:, :, here]
    for values in futures.swapaxes(0, 1):
        rows = np.flatnonzero(~np.isnan(values[0])).astype(np.intc)
        yield rows, values[:, rows], 0.0


def _flipped(matrices: Floats) -> Floats:
    return matrices.swapaxes(1, 2)


def _together(solutions: Sequence[ObservedSolution], futures: Floats, first: int) -> Moments | None:
    if solutions[0].data.observation.initial == "diffuse":
        return None
    impulses = np.array([shock_factor(each.rules) for each in solutions])
    systems = [StateSpace.of(each.rules, factor) for each, factor in zip(solutions, impulses, strict=True)]
    starts = [first_state(*parts, ()) for parts in zip(solutions, systems, impulses, strict=True)]
    loading, variance = np.array([each.loading for each in starts]), np.array([each.covariance for each in starts])
    later = np.array([np.hstack([system.C, system.D]) for system in systems])
    states = solutions[0].rules.state_rows
    units = np.array([each.rules.units[states, None] for each in solutions])
    state, steps, largest = np.zeros((*variance.shape[:2], 1)), [], None
    for t, (rows, values, noise) in enumerate(_periods(solutions, futures)):
        s, width = state.shape[1], loading.shape[2]
        mean, covariance = np.zeros((len(state), width, 1)), np.tile(np.eye(width), (len(state), 1, 1))
        mean[:, :s], covariance[:, :s, :s] = state, variance
        largest = ((loading @ covariance) * loading).sum(axis=2) if largest is None else largest
        seen, forward = loading[:, rows], loading[:, states] / units
        try:
            factor = np.linalg.cholesky(seen @ covariance @ _flipped(seen) + noise)
        except np.linalg.LinAlgError:
            return None
        if not (np.diagonal(factor, 0, 1, 2) ** 2 > engine.SINGULAR_FORECAST * largest[:, rows]).all():
            return None
        inverse = np.linalg.inv(factor)
        whitened, errors = inverse @ seen, inverse @ (values[..., None] - seen @ mean)
        spread = forward @ covariance @ _flipped(whitened)
        if t >= first:
            steps.append((loading, mean, covariance, whitened, errors, forward - spread @ whitened))
        state = forward @ mean + spread @ errors
        variance = forward @ covariance @ _flipped(forward) - spread @ _flipped(spread)
        loading, variance = later, (variance + _flipped(variance)) / 2
    return _backwards(steps, impulses, len(states))


def _backwards(steps: Sequence[Sequence[Floats]], impulses: Floats, states: int) -> Moments:
    count, shocks = impulses.shape[:2]
    r, N, means, variances = np.zeros((count, states, 1)), np.zeros((count, states, states)), [], []
    for loading, mean, covariance, whitened, errors, kept in reversed(steps):
        rest = loading.shape[2] - shocks
        outputs = np.concatenate([loading, np.concatenate([np.zeros((count, shocks, rest)), impulses], axis=2)], axis=1)
        r = _flipped(whitened) @ errors + _flipped(kept) @ r
        N = _flipped(whitened) @ whitened + _flipped(kept) @ N @ kept
        half = outputs @ covariance
        means.append((outputs @ mean + half @ r)[..., 0])
        variances.append(((outputs - half @ N) * half).sum(axis=2))
        r, N = r[:, :rest], N[:, :rest, :rest]
    return np.stack(means[::-1], axis=1), np.sqrt(np.maximum(np.stack(variances[::-1], axis=1), 0))
