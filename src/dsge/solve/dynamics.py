"""The dynamic equations away from the steady state: their residuals, and sparse derivatives of any order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core import engine
from ..codegen.layout import Point
from ..codegen.program import Program
from ..support.arrays import Floats, Ints


@dataclass(frozen=True)
class Dynamics:
    """Entry k is the derivative of equation `rows[k]` by the columns `columns[k]` of a point, in rising order.

    Order 0 gives the residuals. An entry is left out only if it is zero at every point.
    """

    point: Point
    rows: Ints
    columns: Ints  # entries by order
    runner: engine.Runner

    def __call__(self, z: Floats, points: Floats) -> Floats:
        """A row of entries for each row of `points`. The slots `z` give the parameters and the steady state."""
        return self.runner.run_rows(0, z, np.ascontiguousarray(points, float))

    def along(self, z: Floats, path: Floats, shocks: Floats) -> Floats:
        """The entries in periods 1 to T. `path` holds the variables in periods 0 to T + 1, and `shocks` 1 to T + 1."""
        return self(z, np.hstack([path[2:], path[1:-1], path[:-2], shocks[:-1], shocks[1:]]))

    def at_steady_state(self, z: Floats) -> Floats:
        path = np.tile(z[: self.point.variables], (3, 1))
        entries: Floats = self.along(z, path, np.zeros((2, self.point.shocks)))[0]
        return entries


def dynamics(program: Program, order: int, loop: bool = False) -> Dynamics:
    """Made when first asked for, and cached. See `Runners.choose` for `loop`."""
    runners, entries = program.dynamic(order)
    description = program.description
    index = np.array(entries, np.intc).reshape(-1, 1 + order)
    point = Point(len(description.variables), len(description.shocks))
    return Dynamics(point, index[:, 0], index[:, 1:], runners.choose(loop))
