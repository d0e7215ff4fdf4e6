"""Generalised impulse responses in closed form: what an impulse does to the expected path.

The impulse comes on top of the period's random shocks, and all later shocks are averaged over (Koop, Pesaran and
Potter, 1996). The first order part is Gaussian, so each expectation needs only its mean, its covariance, and its
covariance with the second order part.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from ...solve.perturbation.higher.expansion import Expansion
from ...solve.perturbation.monomials import monomials, unpacked
from ...support.arrays import Floats, real_number
from .. import simulation
from .paths import Start, starting_at


def generalised_responses(expansion: Expansion, periods: int, impulse: str, size: float, start: Any) -> pd.DataFrame:
    rules, size, states = expansion.rules, real_number("size", size), starting_at(expansion, start)
    values = size * simulation.responses(rules, periods, impulse)
    if expansion.order > 1:
        impulses = size * (rules.impulses().T if impulse == "cholesky" else np.eye(len(rules.shocks)))
        values += beyond_first_order(expansion, periods, impulses, states)
    return simulation.response_frame(rules, values, impulse)


def beyond_first_order(expansion: Expansion, periods: int, impulses: Floats, start: Start) -> Floats:
    """What the higher terms add to the responses: by period, row of `impulses` and variable."""
    paths = _expected_paths(expansion, np.vstack([np.zeros(impulses.shape[1]), impulses]), start)
    return np.array([means[1:] - means[0] for means in islice(paths, periods)])


def _expected_paths(expansion: Expansion, impulses: Floats, start: Start) -> Iterator[Floats]:
    """The mean of the variables' parts above the first order, in each period and for each row of `impulses`."""
    rules, linear, cases = expansion.rules, expansion.linear, len(impulses)
    rows, s, m = rules.state_rows, len(rules.state_rows), linear.shape[1]
    h, (i, j) = linear[rows], monomials(m, 2).index
    curvature = 2 * unpacked(expansion.quadratic[rows], m, 2)
    parts = np.zeros((expansion.order, cases, m))  # the mean of each order's part of v
    parts[:, :, :s], parts[0, :, s:] = start.parts[:, None], impulses
    V = scipy.linalg.block_diag(start.covariance, rules.covariance)
    crossed = np.zeros((cases, m, m))  # the covariance of the second order part with the first
    while True:
        first, means = parts[0], parts @ linear.T
        means[1] += (first[:, i] * first[:, j] + V[i, j]) @ expansion.quadratic.T + expansion.risk
        if expansion.order > 2:
            products = crossed + parts[1][:, :, None] * first[:, None, :]
            means[2] += (products[:, i, j] + products[:, j, i]) @ expansion.quadratic.T
            means[2] += _mean_cubes(first, V) @ expansion.cubic.T + first @ expansion.risk_slopes.T
            crossed[:, :s, :s] = (h @ crossed + np.einsum("rab,ca->crb", curvature, first) @ V) @ h.T
        yield means[1:].sum(axis=0)
        parts[:, :, :s], parts[0, :, s:] = means[:, :, rows], 0
        V[:s, :s] = h @ V @ h.T


def _mean_cubes(mean: Floats, V: Floats) -> Floats:
    i, j, k = monomials(len(V), 3).index
    cubes: Floats = mean[:, i] * (mean[:, j] * mean[:, k] + V[j, k]) + mean[:, j] * V[i, k] + mean[:, k] * V[i, j]
    return cubes
