"""The equations' Taylor polynomials at the steady state, in the solution's logs and levels, and well scaled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._core import engine
from ....support.arrays import Flags, Floats, Ints
from ...scaling import reciprocal, typical_sizes
from .equations import ExactEquations


@dataclass(frozen=True)
class Polynomial:
    """Sparse and homogeneous, with one for each draw and row. A term may be repeated."""

    index: Ints  # a row for each term, in sorted order: the polynomial's row, then a variable for each factor
    values: Floats  # draws by terms

    @classmethod
    def of(cls, parts: Sequence[tuple[Ints, Floats]]) -> Polynomial:
        index = np.concatenate([index for index, _ in parts])
        order = np.lexsort(index.T[::-1])
        return cls(index[order], np.concatenate([values for _, values in parts], axis=1).take(order, axis=1))

    def add_to(self, out: Floats, place: Ints, *forms: Floats) -> None:
        """Put a linear form in for each factor. `place` says to which column of `out` each product of theirs goes."""
        engine.contract(self.index, self.values, [np.ascontiguousarray(form) for form in forms], place.ravel(), out)

    def add_cross_term(self, out: Floats, place: Ints, first: Floats, second: Floats) -> None:
        """Of a quadratic, the part of p(first + second) that has both. `place` has an axis for each."""
        self.add_to(out, place, first, second)
        self.add_to(out, place.T, second, first)


@dataclass(frozen=True)
class Taylor:
    jacobian: Floats  # draws by rows by the columns of a point
    higher: list[Polynomial]  # from the second degree up
    forward: Ints  # the variables that appear at a lead
    finite: Flags  # by draw


def taylor(
    equations: ExactEquations, order: int, slots: Floats, units: Floats, in_logs: Flags, added: Floats
) -> Taylor:
    """In terms of w, where a variable's deviation in the solution's units is `units` times w.

    An added variable's unit is `added` times its steady state.
    """
    point, levels = equations.point, slots[:, : equations.own]
    sizes = np.where(in_logs, units * np.abs(levels), units)
    terms = scaled_terms(equations, order, slots, sizes, added)
    finite = np.logical_and.reduce([np.isfinite(values).all(axis=1) for values in terms])
    indices = [equations.derivatives(degree).index for degree in range(1, order + 1)]
    rows, columns = indices[0].T
    jacobian = np.zeros((len(slots), point.variables, point.width))
    jacobian[:, rows, columns] = terms[0]

    # A variable in logs is its steady state plus its size times w + c w^2 / 2 + c^2 w^3 / 6.
    c = _by_column(equations, np.where(in_logs, units * np.sign(levels), 0), 0, 0)
    parts = [[(index, values)] for index, values in zip(indices[1:], terms[1:], strict=True)]
    if in_logs.any():
        parts[0].append((indices[0][:, [0, 1, 1]], terms[0] * c[:, columns] / 2))
    if in_logs.any() and order > 2:
        parts[1].append((indices[0][:, [0, 1, 1, 1]], terms[0] * c[:, columns] ** 2 / 6))
        parts[1] += [(indices[1][:, [0, 1, k, 2]], terms[1] * c[:, indices[1][:, k]] / 2) for k in (1, 2)]
    forward = np.unique(columns[columns < point.variables])
    return Taylor(jacobian, [Polynomial.of(part) for part in parts], forward, finite)


def scaled_terms(
    equations: ExactEquations, order: int, slots: Floats, sizes: Floats, added: Floats | float
) -> list[Floats]:
    """The coefficients of each degree, with each variable measured in its size and each row's largest slope at 1."""
    n, points = equations.point.variables, equations.steady_points(slots)
    scale = _by_column(equations, sizes, added * typical_sizes(points[:, n + equations.own : 2 * n]), 1)
    terms, weights = [], np.zeros((len(slots), n))
    for degree in range(1, order + 1):
        derivatives = equations.derivatives(degree)
        values, (rows, *factors) = derivatives(slots, points) * derivatives.taylor, derivatives.index.T
        for columns in factors:
            values *= scale[:, columns]
        if degree == 1:
            np.maximum.at(weights.T, rows, (np.abs(values) * (factors[0] < 3 * n)).T)
            weights = reciprocal(weights)
        terms.append(values * weights[:, rows])
    return terms


def _by_column(equations: ExactEquations, own: Floats, added: Floats | float, shocks: float) -> Floats:
    point = equations.point
    period = np.empty((len(own), point.variables))
    period[:, : equations.own], period[:, equations.own :] = own, added
    return np.hstack([period, period, period, np.full((len(own), 2 * point.shocks), shocks)])
