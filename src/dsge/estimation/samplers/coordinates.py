"""The samplers' coordinates, in which a posterior is more normal: logits between two bounds, and logs from one."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._core import engine
from ...support.arrays import Floats, Ints
from ..density import PosteriorDensity


@dataclass(frozen=True)
class Unbounded:
    """A posterior as a density over points that have no bounds."""

    posterior: PosteriorDensity

    def parameters(self, points: Floats) -> tuple[Floats, Floats]:
        """The parameters at each point, and the log Jacobian."""
        return engine.bounded(self.posterior.table, np.ascontiguousarray(points))

    def points(self, thetas: Floats) -> Floats:
        lower, upper = self.posterior.table[:, :2].T
        above, below = (np.log(np.maximum(gap, 1e-300)) for gap in (thetas - lower, upper - thetas))
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        return np.where(has_lower, above - np.where(has_upper, below, 0), np.where(has_upper, below, thetas))

    def densities(
        self, points: Floats, threads: int | None = 1, executor: Executor | None = None
    ) -> tuple[Floats, Ints]:
        """The log density at each point, and its place in STATUSES."""
        thetas, jacobians = self.parameters(points)
        prior, likelihood, codes = self.posterior.evaluate(thetas, threads, executor)
        return np.fmax(prior + likelihood + jacobians, -np.inf), codes

    def gradients(
        self, points: Floats, threads: int | None = 1, executor: Executor | None = None
    ) -> tuple[Floats, Floats, Ints]:
        """As `densities`, with the gradients between. A point whose gradient is not finite counts as rejected."""
        thetas, jacobians = self.parameters(points)
        values, slopes, codes = self.posterior.gradients(thetas, threads, executor)
        lower, upper = self.posterior.table[:, :2].T
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        both, one = has_lower & has_upper, has_lower ^ has_upper
        with np.errstate(over="ignore", invalid="ignore"):
            between = (upper - lower) * special.expit(points) * special.expit(-points)
            stretch = np.where(both, between, np.where(one, np.where(has_lower, 1, -1) * np.exp(points), 1))
            gradients = slopes * stretch + np.where(both, -np.tanh(points / 2), one)
        usable = np.isfinite(gradients).all(axis=1) & np.isfinite(values + jacobians)
        return np.where(usable, values + jacobians, -np.inf), np.where(usable[:, None], gradients, 0), codes
