"""The exact gradient of a log-likelihood, by the adjoints in `_core/adjoint`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core import engine
from ..codegen.program import Program
from ..solve.batch.parallel import run_on_threads, thread_count
from ..support.arrays import Floats, Ints

_COST = 3  # in likelihoods, which is what `thread_count` counts


class Slopes(NamedTuple):
    """By draw: the value, its gradient, and the place in STATUSES. A rejected draw has -inf and NaNs."""

    values: Floats
    gradients: Floats
    codes: Ints


class Gradient:
    def __init__(self, pipeline: engine.Pipeline, program: Program) -> None:
        self.core = engine.Gradient(pipeline, program.reverse().choose())
        self._size = _COST * len(program.description.variables)

    def run(self, thetas: Floats, threads: int | None) -> Slopes:
        rows, count = np.ascontiguousarray(thetas), len(thetas)
        found = Slopes(np.empty(count), np.empty(rows.shape), np.zeros(count, np.intc))
        threads = thread_count(threads, count, self._size)
        run_on_threads(lambda queue: self.core.many(queue, rows, *found), count, threads)
        return found
