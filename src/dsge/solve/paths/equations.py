"""A program's equations as the path solvers use them, and the problem that a path solves."""

from __future__ import annotations

import weakref
from dataclasses import dataclass

import numpy as np

from ...codegen.program import Program
from ...errors import ParameterError
from ...support.arrays import Flags, Floats
from ..kinked import Kinked
from .linear import StackedSystem

_ROUNDING_ERROR = 1e-13  # a variable that is never larger is zero, and has no size of its own
_SMALLEST_UNIT = 1e-3  # for a variable that passes through zero

_loaded: weakref.WeakKeyDictionary[Program, PathEquations] = weakref.WeakKeyDictionary()


def path_equations(program: Program) -> PathEquations:
    return _loaded.get(program) or _loaded.setdefault(program, PathEquations(program))


class PathEquations(Kinked):
    def __init__(self, program: Program) -> None:
        if program.description.discretion:
            raise ParameterError("paths are not supported under discretionary_policy. Use solve()")
        super().__init__(program)
        n = self.point.variables
        self.system = StackedSystem(self.rows, self.columns, n)
        self.keeps_sign = np.isin(np.arange(n), [*program.layout.positive, *program.layout.nonzero])

    def dense(self, entries: Floats) -> Floats:
        """One period's Jacobian: equations by the columns of a point."""
        matrix = np.zeros((self.point.variables, self.point.width))
        matrix[self.rows, self.columns] = entries
        return matrix

    def completed(self, z: Floats, levels: Floats, shocks: Floats, given: Flags | None = None) -> Floats:
        """`levels`, a row for each of some periods, with the auxiliary variables that are not `given` worked out.

        The periods before the first and after the last are like them.
        """
        levels, defined = levels.copy(), np.array(self.layout.defined, int)
        wanted = np.ones(len(defined), bool) if given is None else ~given[defined]
        for _ in range(wanted.sum()):  # each pass settles at least one more
            inputs = self.inputs(np.vstack([levels[:1], levels, levels[-1:]]), np.vstack([shocks, shocks[-1:]]))
            values = self.definitions(z, inputs)[:, wanted]
            if np.array_equal(values, levels[:, defined[wanted]], equal_nan=True):
                break
            levels[:, defined[wanted]] = values
        return levels


@dataclass(frozen=True)
class Scenario:
    """All that fixes a path of T periods."""

    z: Floats  # the slots: the parameters, and the steady state that x[ss] means
    first: Floats  # the variables in period 0
    last: Floats  # and in period T + 1
    shocks: Floats  # a row for each period from 1 to T + 1
    rule: Floats | None = None  # if given, x(T+1) = last + rule (x(T) - last) instead
    limits: bool = True  # whether complementarity tags hold
    switches: bool = True  # whether regimes that the user wrote out may change

    @property
    def periods(self) -> int:
        return len(self.shocks) - 1

    def framed(self, x: Floats) -> Floats:
        """Periods 0 to T + 1, from periods 1 to T."""
        after = self.last if self.rule is None else self.last + self.rule @ (x[-1] - self.last)
        return np.vstack([self.first, x, after])


def units_of(x: Floats) -> Floats:
    """For each variable of a path, the size below which it counts as small."""
    sizes = np.abs(x)
    least, largest = sizes.min(axis=0), sizes.max(axis=0)
    keeps_its_size = (least > _ROUNDING_ERROR) & (least > _SMALLEST_UNIT * largest)
    otherwise = np.maximum(np.clip(largest, _SMALLEST_UNIT, 1), _SMALLEST_UNIT**2 * largest)
    return np.asarray(np.where(keeps_its_size, least, otherwise), float)
