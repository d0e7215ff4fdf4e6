"""A solved model as arrays, which is what statistics and estimation work on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._core import engine
from ...errors import ParameterError, listing, warn
from ...support.arrays import Flags, Floats, Ints, whole_number
from ..covariance import lower_factor
from .first_order import Complex, blanchard_kahn

MATRIX_TITLES = {
    "P": "P: states on last period's states",
    "Q": "Q: states on shocks",
    "R": "R: other variables on last period's states",
    "S": "S: other variables on shocks",
}


@dataclass(frozen=True)
class Rules:
    """x(t) = on_states s(t-1) + on_shocks e(t), for all variables x, in the solution's units."""

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    state_rows: Ints
    on_states: Floats
    on_shocks: Floats
    covariance: Floats
    levels: Floats
    in_logs: Flags
    units: Floats  # each variable's typical size, against which rounding error is judged
    eigenvalues: Complex
    default_sd: tuple[str, ...] = ()  # the shocks whose sd was never set
    discretion: bool = False  # of a planner who cannot commit; `eigenvalues` are then only the transition's

    @property
    def verdict(self) -> str:
        if self.discretion:
            return "The policy is time-consistent and stable: it is the limit of those with a finite horizon."
        return blanchard_kahn(self.eigenvalues, len(self.state_rows))

    @property
    def states(self) -> list[str]:
        return [self.variables[row] for row in self.state_rows]

    @property
    def transition(self) -> Floats:
        return self.on_states[self.state_rows]

    def matrix(self, name: str) -> pd.DataFrame:
        """P, Q, R or S."""
        rows = np.isin(np.arange(len(self.variables)), self.state_rows) == (name in "PQ")
        values, columns = (self.on_states, self.states) if name in "PR" else (self.on_shocks, list(self.shocks))
        return pd.DataFrame(values[rows] + 0.0, pd.Index(self.variables)[rows], columns)

    def impulses(self, order: list[int] | None = None) -> Floats:
        """Columns of orthogonal one-sd impulses: the Cholesky factor with the shocks taken in `order`."""
        warn_of_default_sd(self.default_sd)
        chosen = list(range(len(self.shocks))) if order is None else order
        factor = lower_factor(self.covariance[np.ix_(chosen, chosen)])
        if factor is None:
            raise ParameterError("the shocks' covariance matrix is not positive semidefinite")
        return factor[np.argsort(chosen)]


def checked_order(order: object) -> int:
    return whole_number("order", order, most=engine.HIGHEST_ORDER)


def warn_of_default_sd(shocks: tuple[str, ...]) -> None:
    if shocks:
        warn(f"no standard deviation is set for {listing(shocks)}, so 1 is used. Set 'sd({shocks[0]})' as a parameter")
