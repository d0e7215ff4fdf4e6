"""The model linearised around one steady state, in each of its regimes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import SolutionError
from ...support.arrays import Flags, Floats
from ..perturbation.first_order import solve_first_order
from ..perturbation.linearisation import Linearisation
from ..scaling import equilibrate, typical_sizes
from .equations import PathEquations
from .failures import cited

_MOST_KEPT = 20_000_000  # doubles, over all the regimes that have been met


@dataclass(frozen=True)
class Piece:
    """In one regime, the equations are constant + slopes p, where p is a point less the steady state's."""

    constant: Floats
    entries: Floats  # of the slopes, as the tape orders them
    slopes: Floats
    gaps: Floats  # the kinks' gaps are gaps + gap_slopes p
    gap_slopes: Floats


class Pieces:
    def __init__(self, model: PathEquations, z: Floats, levels: Floats, shocks: Floats | None = None) -> None:
        self.model, self.z, self.levels = model, z, levels[: model.point.variables]
        self._rest = model.at_rest(levels, shocks)
        self.home = model.regime_at(z, levels, shocks)  # the steady state's regime
        self._known: dict[bytes, Piece] = {}

    def __getitem__(self, regime: Flags) -> Piece:
        key = regime.tobytes()
        if key not in self._known:
            if len(self._known) * self.model.point.variables * self.model.point.width > _MOST_KEPT:
                self._known.clear()
            self._known[key] = self._linearise(regime)
        return self._known[key]

    def _linearise(self, regime: Flags) -> Piece:
        model, z, inputs = self.model, self.z, self._rest.copy()
        inputs[0, model.weights] = regime
        constant, entries = model.residuals(z, inputs)[0], model.jacobian(z, inputs)[0]
        slopes, gap_slopes = model.dense(entries), np.zeros((model.gapped, model.point.width))
        gap_slopes[tuple(np.array(model.layout.gap_entries, int).reshape(-1, 2).T)] = model.gap_slopes(z, inputs)[0]
        gaps = model.gaps(z, inputs)[0]
        broken = np.flatnonzero(~np.isfinite(constant + slopes.sum(axis=1))).tolist()
        broken += [model.kinks[k].equation for k in np.flatnonzero(~np.isfinite(gaps + gap_slopes.sum(axis=1)))]
        if broken:
            raise SolutionError(
                "the model cannot be linearised: at the steady state, a value or a derivative is not finite on one"
                f" side of\n{cited(model, broken[0])}"
            )
        at_home = np.array_equal(regime, self.home)
        return Piece(0 * constant if at_home else constant, entries, slopes, gaps, gap_slopes)

    @cached_property
    def rules(self) -> tuple[Floats, Floats]:
        """P and Q of x(t) = P x(t-1) + Q e(t), in the steady state's regime. P has a column for every variable."""
        model, n = self.model, self.model.point.variables
        slopes, system = self[self.home].slopes, model.system
        A, B, C = (slopes[:, k * n : (k + 1) * n] for k in range(3))
        rows, scale = equilibrate(np.abs([A, B, C]).max(axis=0), typical_sizes(self.levels))
        A, B, C = (rows[:, None] * matrix * scale for matrix in (A, B, C))
        D, everything = rows[:, None] * slopes[:, 3 * n : 3 * n + model.point.shocks], list(range(n))
        timing = system.is_state, np.count_nonzero(A, axis=0) > 0
        linear = Linearisation(A, B, C, D, scale, np.ones(D.shape[1]), *timing, [[everything, everything]], rows)
        solution, P = solve_first_order(linear, model.description), np.zeros((n, n))
        P[:, system.is_state] = scale[:, None] * solution.on_states / scale[system.is_state]
        return P, scale[:, None] * solution.on_shocks
