"""Learning the approximation from the chains' own draws."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Floats
from .approximation import Approximation

_MOST_POINTS = 5000
_MOST_PARTS = 4  # that splitting leads to
_DRAWS_FOR_A_PART = 8  # effective ones, for each parameter
_ROUNDS_AFTER_SPLIT = 3
_GAIN = 0.03  # in the mean log density of other chains' draws


def refit(q: Approximation, history: Floats) -> Approximation:
    """`history` is by chain, record and parameter. A part is split in two if that suits chains it was not fitted to."""
    effective, n = effective_draws(history), history.shape[2]
    history = history[:, :: -(-history[..., 0].size // _MOST_POINTS)]
    parts = len(q.shares)
    if parts < _MOST_PARTS and len(history) > 1 and effective > _DRAWS_FOR_A_PART * (parts + 1) * (n + 5):
        taught, held_out = history[::2].reshape(-1, n), history[1::2].reshape(-1, n)
        whole, split = q.refitted(taught, effective / 2), _split(q, taught)
        for _ in range(_ROUNDS_AFTER_SPLIT):
            split = split.refitted(taught, effective / 2)
        if (split.log_density(held_out) - whole.log_density(held_out)).mean() > _GAIN:
            q = split
    return q.refitted(history.reshape(-1, n), effective)


def effective_draws(history: Floats) -> float:
    """Those of a typical parameter, were each chain an AR(1)."""
    jumps = (np.diff(history, axis=1) ** 2).mean(axis=(0, 1)) / (history.var(axis=(0, 1)) + 1e-300)
    jump = min(float(np.median(jumps)), 2)
    return history[..., 0].size * jump / (4 - jump)


def _split(q: Approximation, points: Floats) -> Approximation:
    """The largest part is cut across the direction in which its third moments are largest: there it bends or forks."""
    k, n = int(q.shares.argmax()), points.shape[1]
    z, weights = np.clip(q.whitened(points)[0][:, k], -4, 4), q.memberships(points)[:, k]
    third = np.array([((z.T * (weights * column)) @ z).ravel() for column in z.T])
    side = z @ np.linalg.eigh(third @ third.T)[1][:, n - 1] > 0
    halves = [q.part(k).refitted(points, len(points), weights * (0.02 + chosen)) for chosen in (side, ~side)]
    return q.with_part_replaced(k, halves)
