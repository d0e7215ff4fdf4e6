"""The expected discounted sum of a function of the variables, to second order.

With U the function and v = (states, shocks), the sum W = U + discount E W' is w0 + w1 v + v' W2 v. Each of the three
meets a linear equation, given those of lower degree.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ...solve.perturbation.higher.expansion import Expansion
from ...solve.perturbation.higher.stationary import stationary_part
from ...solve.perturbation.monomials import unpacked
from ...support.arrays import Floats


@dataclass(frozen=True)
class DiscountedSum:
    """U is `level` + `slopes` y + y' `curvature` y / 2, where y are the deviations of the variables in `rows`.

    An expansion of the first order is taken to be exact, as it is in a linear model.
    """

    expansion: Expansion
    rows: list[int]
    level: float
    slopes: Floats
    curvature: Floats
    discount: float

    def unconditional(self) -> float:
        """NaN if a unit root reaches one of the variables."""
        system = stationary_part(self._second_order())
        if system.wanders[self.rows].any():
            return math.nan
        linear = system.terms[0][self.rows]
        spread = np.sum(self.curvature * (linear @ system.V @ linear.T)) / 2
        return float(self.level + self.slopes @ system.second_order_mean[self.rows] + spread) / (1 - self.discount)

    def conditional(self, v: Floats) -> Floats:
        """For each row of `v`: last period's states, then this period's shocks."""
        expansion, beta = self._second_order(), self.discount
        states, width = expansion.rules.state_rows, expansion.linear.shape[1]
        s, h, linear = len(states), expansion.linear[states], expansion.linear[self.rows]
        sizes = expansion.rules.units[states]
        transition, squares = h[:, :s] * sizes / sizes[:, None], np.outer(sizes, sizes)

        worth = np.zeros(len(expansion.linear))  # of each variable, now and through the states that it leaves
        worth[self.rows] = self.slopes
        worth[states] += (
            beta * np.linalg.solve(np.eye(s) - beta * transition.T, self.slopes @ linear[:, :s] * sizes) / sizes
        )
        W2 = unpacked(worth @ expansion.quadratic, width, 2) + linear.T @ self.curvature @ linear / 2
        if s:
            ahead = scipy.linalg.solve_discrete_lyapunov(math.sqrt(beta) * transition.T, W2[:s, :s] * squares)
            W2 += beta * h.T @ (ahead / squares) @ h
        w0 = (self.level + worth @ expansion.risk + beta * np.sum(W2[s:, s:] * expansion.rules.covariance)) / (1 - beta)
        return np.asarray(w0 + v @ (worth @ expansion.linear) + np.sum(v @ W2 * v, axis=1))

    def _second_order(self) -> Expansion:
        if self.expansion.order > 1:
            return self.expansion.truncated(2)
        n, width = self.expansion.linear.shape
        return Expansion.of(self.expansion.rules, np.zeros((n, width * (width + 1) // 2)), np.zeros((n, 1)))
