"""What the samplers share: the options of a run, its random numbers, its workers and its state."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...solve.batch.parallel import run_on_executor
from ...solve.batch.pipeline import STATUSES
from ...support.arrays import Floats
from ..density import PosteriorDensity
from ..mode import Mode
from .coordinates import Unbounded

State = dict[str, Any]
"""All that a sampler needs to go on, as arrays and numbers. A checkpoint is this, written to a file."""


@dataclass(frozen=True)
class Run:
    posterior: PosteriorDensity
    draws: int  # 0 for as many as convergence takes
    chains: int
    burn_in: int
    seed: int
    threads: int | None
    executor: Executor | None
    mode: Mode | None = None  # to start from

    @property
    def target(self) -> Unbounded:
        return Unbounded(self.posterior)

    def generator(self, *place: int) -> np.random.Generator:
        """The random numbers of one place in the run. They depend on nothing else, so no generator is ever saved."""
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=place)))

    def spread(self, owner: object, method: str, tasks: Sequence[Sequence[Any]], threads: int) -> list[Any]:
        """`owner.method(*task)` for each task. On threads, it is also given an event that asks it to stop."""
        if self.executor is not None:
            return run_on_executor(self.executor, owner, method, tasks)
        stop = threading.Event()
        with ThreadPoolExecutor(min(threads, len(tasks))) as pool:
            try:
                return list(pool.map(lambda task: getattr(owner, method)(*task, stop), tasks))
            finally:
                stop.set()


@dataclass(frozen=True)
class Sample:
    draws: Floats
    chain: Any  # of each draw
    log_posterior: Floats
    log_marginal_likelihood: float
    acceptance_rate: float
    counts: Any  # by place in STATUSES
    log_marginal_likelihood_error: float = np.nan
    notes: tuple[str, ...] = ()


class Sampler(Protocol):
    def begin(self, run: Run) -> State: ...
    def finished(self, run: Run, state: State) -> bool: ...
    def advance(self, run: Run, state: State) -> State: ...
    def result(self, run: Run, state: State) -> Sample: ...


def tally(codes: Any) -> Any:
    return np.bincount(np.ravel(codes).astype(int), minlength=len(STATUSES))


def chain_lengths(run: Run) -> Any:
    """How many of the draws come from each chain."""
    return (run.draws - np.arange(run.chains) + run.chains - 1) // run.chains


def square_root(covariance: Floats) -> Floats:
    """A lower Cholesky factor, with a ridge that rounding or a small sample cannot make singular."""
    return np.linalg.cholesky(covariance + np.diag(1e-10 * np.diag(covariance) + 1e-300)).astype(float)
