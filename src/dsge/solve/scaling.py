"""Units in which a matrix's entries are of one size, so that tolerances mean the same at 1e-8 as at 1e8."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Floats

OVERFLOW = "A large power may overflow: scale what is raised to it, as in (V[1] / V[ss])^n."


def reciprocal(sizes: Floats) -> Floats:
    """1 / sizes, and 1 where a size is zero."""
    return 1 / np.where(sizes > 1e-300, sizes, 1)


def equilibrate(sizes: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Row and column factors that bring the largest entry of each row and column near one (Ruiz's iteration)."""
    columns = start.copy()
    rows = reciprocal((sizes * columns).max(axis=1, initial=0))
    for _ in range(30):
        largest = (rows[:, None] * sizes * columns).max(axis=0, initial=0)
        if not ((largest > 0) & (largest < 0.1)).any():
            break
        columns *= np.sqrt(reciprocal(largest))
        rows = reciprocal((sizes * columns).max(axis=1, initial=0))
    return rows, columns


def typical_sizes(levels: Floats) -> Floats:
    return np.where(levels != 0, np.abs(levels), 1.0)
