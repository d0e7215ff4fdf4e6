"""Linear systems y(t) = C w(t-1) + D e(t), w(t) = A w(t-1) + B e(t), with e standard normal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._core import engine
from ..solve.perturbation.rules import Rules
from ..solve.perturbation.unit_roots import is_unit_root, negligible_loading, root_moduli, stable_roots_first
from ..support.arrays import Flags, Floats


@dataclass(frozen=True)
class StateSpace:
    A: Floats
    B: Floats
    C: Floats
    D: Floats
    basis: Floats | None = None  # of a stationary part: its states' directions among the whole system's

    @classmethod
    def of(cls, rules: Rules, impulses: Floats) -> StateSpace:
        """The solution, with its states in well-scaled units."""
        units, impact = rules.units[rules.state_rows], rules.on_shocks @ impulses
        C = rules.on_states * units
        return cls(C[rules.state_rows] / units[:, None], impact[rules.state_rows] / units[:, None], C, impact)

    def has_unit_root(self) -> bool:
        return bool(is_unit_root(root_moduli(self.A)).any())

    def state_covariance(self) -> Floats:
        if not self.A.size:
            return self.A
        covariance: Floats = scipy.linalg.solve_discrete_lyapunov(self.A, self.B @ self.B.T, method="bilinear")
        return (covariance + covariance.T) / 2

    def stationary_part(self, units: Floats) -> tuple[StateSpace, Flags]:
        """The system without its unit roots, and which outputs those reach. `units` are the outputs' sizes.

        An ordered Schur form puts the stable roots first, and a Sylvester equation uncouples them from the rest.
        """
        T, U, n = stable_roots_first(self.A)
        coupling = np.zeros((n, len(T) - n))
        if coupling.size:
            coupling = scipy.linalg.solve_sylvester(T[:n, :n], -T[n:, n:], -T[:n, n:])
        B, C = U.T @ self.B, self.C @ U
        loading, excited = C[:, :n] @ coupling + C[:, n:], B[n:]
        reach = np.zeros(self.D.shape)
        for _ in range(len(T) - n):
            reach, excited = np.maximum(reach, np.abs(loading @ excited)), T[n:, n:] @ excited
        rows = np.maximum(np.linalg.norm(C, axis=1), engine.SMALLEST_LOADING * units)
        reached = np.asarray((reach > negligible_loading(self.A) * np.outer(rows, self.shock_sizes(units))).any(axis=1))
        return StateSpace(T[:n, :n], B[:n] - coupling @ B[n:], C[:, :n], self.D, U[:, :n]), reached

    def shock_sizes(self, units: Floats) -> Floats:
        """Each shock's largest effect on impact, in well-scaled units. Its rounding errors are relative to this."""
        sizes: Floats = np.abs(np.vstack([self.B, self.D / units[:, None]])).max(axis=0, initial=0)
        return sizes
