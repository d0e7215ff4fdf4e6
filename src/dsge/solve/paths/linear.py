"""The linear system of a whole path: A(t) x(t+1) + B(t) x(t) + C(t) x(t-1) = r(t), with x(0) = x(T+1) = 0."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._core import engine
from ...support.arrays import Flags, Floats, Ints
from ..scaling import reciprocal

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_ACCURATE = 1e-7  # a residual, relative to the right side
_MOST_WORK = 150_000_000  # doubles; past this the elimination's dense rules cost more memory than a sparse LU
_RIDGE = 1e-11


class Solved(NamedTuple):
    x: Floats
    loose: Flags  # shaped like x: the unknowns that no equation determines, which are zero
    exact: bool  # False if the system has no solution, and x only comes near


class StackedSystem:
    """Entry k is in equation `rows[k]` and in `columns[k]` of a `Point`. Those of shocks are passed over."""

    def __init__(self, rows: Ints, columns: Ints, variables: int) -> None:
        self.rows, self.columns, self.n = rows, columns, variables
        kind, variable = np.divmod(columns, variables)
        self.is_forward: Flags = np.isin(np.arange(variables), variable[kind == engine.LEAD])
        self.is_state: Flags = np.isin(np.arange(variables), variable[kind == engine.LAG])
        uses = np.bincount(variable[kind == engine.NOW], minlength=variables)
        order = np.lexsort([uses, self.is_state])  # the least used first, which keeps the rest sparse
        self.pattern = engine.StackPattern(rows, columns, order, int(self.is_state.sum()))

    def solve(self, values: Floats, right: Floats, units: Floats, end: Floats | None = None) -> Solved:
        """`values` has a row of entries for each period, `units` a size for each variable. `end` is added to B(T)."""
        if self.pattern.work(len(values)) <= _MOST_WORK:
            x, loose, residual = self.pattern.solve(values, right, units, end)
            if residual <= _ACCURATE:
                return Solved(x, loose, True)
        return self.solve_plainly(values, right, units, end)

    def solve_plainly(self, values: Floats, right: Floats, units: Floats, end: Floats | None = None) -> Solved:
        """By a sparse LU, which may pivot across periods; or, if the matrix is singular, by least squares."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        matrix = self._matrix(values, end) @ sparse.diags_array(np.tile(units, len(values)))
        weights = reciprocal(abs(matrix).max(axis=1).toarray().ravel())
        matrix, target = (sparse.diags_array(weights) @ matrix).tocsc(), weights * right.ravel()

        def solved(x: Floats) -> Solved:
            exact = np.abs(matrix @ x - target).max() <= _ACCURATE * np.abs(target).max()
            return Solved(x.reshape(right.shape) * units, np.zeros(right.shape, bool), bool(exact))

        with suppress(RuntimeError):  # SuperLU's word for a singular matrix
            if (found := solved(splu(matrix).solve(target))).exact:
                return found
        normal = (matrix.T @ matrix + _RIDGE * sparse.eye_array(len(target))).tocsc()
        return solved(splu(normal).solve(matrix.T @ target))

    def _matrix(self, values: Floats, end: Floats | None) -> csc_array:
        from scipy import sparse

        n, size, periods = self.n, len(values) * self.n, np.arange(len(values))[:, None]
        kind, variable = np.divmod(self.columns, n)
        rows, columns = periods * n + self.rows, (periods + 1 - kind) * n + variable
        inside = (kind < engine.SHOCK) & (columns >= 0) & (columns < size) & (values != 0)
        matrix = sparse.csc_array((values[inside], (rows[inside], columns[inside])), shape=(size, size))
        if end is not None:
            i, j = np.nonzero(end)
            matrix += sparse.csc_array((end[i, j], (size - n + i, size - n + j)), shape=(size, size))
        return matrix
