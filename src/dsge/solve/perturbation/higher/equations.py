"""The exact form of a model's equations at any point, and its derivatives at the steady state."""

from __future__ import annotations

import weakref
from dataclasses import dataclass

import numpy as np

from ....codegen.backend import Runners
from ....codegen.layout import Point
from ....codegen.program import Program
from ....errors import ParameterError
from ....support.arrays import Floats, Ints

_known: weakref.WeakKeyDictionary[Program, dict[int, Derivatives]] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Derivatives:
    """The distinct derivatives of one order that are not zero everywhere."""

    runners: Runners
    index: Ints  # a row for each: the equation, then the point's columns, which do not fall
    taylor: Floats  # what turns each into its monomial's coefficient

    def __call__(self, slots: Floats, points: Floats) -> Floats:
        """A row for each point. `slots` is one vector, or has a row for each point."""
        if slots.ndim == 2:
            slots, points = slots[0, :0], np.hstack([slots, points])
        return self.runners.choose().run_rows(0, slots, points)


class ExactEquations:
    """The rows are the model's equations, then one for each added variable, which is an expectation."""

    def __init__(self, program: Program) -> None:
        if program.description.discretion:
            raise ParameterError(
                "policy under discretion is solved as a linear-quadratic problem, so it has only a first order solution"
                " and no non-linear equations to expand"
            )
        self._program, self.description = program, program.description
        self.sources = self.derivatives(0).index[:, 0]  # the model's equation behind each row
        self.own = len(self.description.variables)
        self.point = Point(len(self.sources), len(self.description.shocks))

    def derivatives(self, order: int) -> Derivatives:
        known = _known.setdefault(self._program, {})
        if order not in known:
            runners, entries = self._program.exact(order)
            index = np.array(entries, np.intc).reshape(-1, 1 + order)
            repeats = np.tril(index[:, 1:, None] == index[:, None, 1:]).sum(axis=2)
            known[order] = Derivatives(runners, index, 1 / repeats.prod(axis=1))
        return known[order]

    def points(self, ahead: Floats, now: Floats, before: Floats, shocks: Floats, next_shocks: Floats) -> Floats:
        """Points from the levels of the model's own variables, with NaN for the added ones. Leading axes broadcast."""
        n, k = self.point.variables, self.point.shocks
        points = np.full((*ahead.shape[:-1], self.point.width), np.nan)
        for period, values in enumerate((ahead, now, before)):
            points[..., period * n : period * n + self.own] = values
        points[..., 3 * n : 3 * n + k], points[..., 3 * n + k :] = shocks, next_shocks
        return points

    def steady_points(self, slots: Floats) -> Floats:
        levels, zero = slots[:, : self.own], np.zeros(())
        points = self.points(levels, levels, levels, zero, zero)
        if self.own < self.point.variables:
            self.expected(slots, points[:, None], np.ones(1))
        return points

    def expected(self, slots: Floats, points: Floats, weights: Floats) -> Floats:
        """The model's residuals, averaged over the points' second axis, which holds what may happen next.

        The added variables are filled in on the way. One may depend on another, so that is repeated until they settle.
        """
        n = self.point.variables
        added = points[..., n + self.own : 2 * n]
        while True:
            values = self.derivatives(0)(slots, points.reshape(-1, self.point.width))
            means: Floats = weights @ values.reshape(*points.shape[:2], n)
            if np.array_equal(means[:, self.own :], added[:, 0], equal_nan=True):
                return means[:, : self.own]
            added[:] = means[:, None, self.own :]

    def name(self, column: int) -> str:
        """A column of the point, for a message."""
        description, n = self.description, self.point.variables
        if column >= 3 * n:
            return f"'{description.shocks[(column - 3 * n) % self.point.shocks]}'"
        return f"'{description.variables[column % n]}'" if column % n < self.own else "an expectation"
