"""What both samplers share: the options of a run, its random numbers, and its state."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core import engine
from ...solve.batch.pipeline import STATUSES
from ...support.arrays import Floats
from ..density import PosteriorDensity

State = dict[str, Any]
"""All that a sampler needs to go on, as arrays and numbers. A checkpoint is this, written to a file."""


@dataclass(frozen=True)
class Run:
    posterior: PosteriorDensity
    draws: int
    chains: int
    burn_in: int
    seed: int
    threads: int | None
    executor: Executor | None

    def generator(self, *place: int) -> np.random.Generator:
        """The random numbers of one place in the run. They depend on nothing else, so no generator is ever saved."""
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=place)))

    def bounded(self, points: Floats) -> tuple[Floats, Floats]:
        """The parameters at points in the samplers' coordinates, and the log Jacobian at each."""
        return engine.bounded(self.posterior.table, np.ascontiguousarray(points))

    def unbounded(self, thetas: Floats) -> Floats:
        """The samplers' coordinates, in which a posterior is more normal: logits in two bounds, logs from one."""
        lower, upper = self.posterior.table[:, :2].T
        above, below = (np.log(np.maximum(gap, 1e-300)) for gap in (thetas - lower, upper - thetas))
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        return np.where(has_lower, above - np.where(has_upper, below, 0), np.where(has_upper, below, thetas))


@dataclass(frozen=True)
class Sample:
    draws: Floats
    chain: Any  # of each draw
    log_posterior: Floats
    log_marginal_likelihood: float
    acceptance_rate: float
    counts: Any  # by place in STATUSES


def tally(codes: Any) -> Any:
    return np.bincount(np.ravel(codes), minlength=len(STATUSES))


def square_root(covariance: Floats) -> Floats:
    """A lower Cholesky factor, with a ridge that rounding or a small sample cannot make singular."""
    return np.linalg.cholesky(covariance + np.diag(1e-10 * np.diag(covariance) + 1e-300)).astype(float)
