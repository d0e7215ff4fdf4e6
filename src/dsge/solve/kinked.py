"""The dynamic equations in any regime, and the regime that holds at a point."""

from __future__ import annotations

import weakref

import numpy as np

from ..codegen.layout import Point
from ..codegen.program import Program
from ..support.arrays import Flags, Floats

_RESIDUALS, _JACOBIAN, _GAPS, _GAP_SLOPES, _DEFINITIONS = range(5)  # the routines of codegen/regimes.py

_loaded: weakref.WeakKeyDictionary[Program, Kinked] = weakref.WeakKeyDictionary()


def kinked(program: Program) -> Kinked:
    return _loaded.get(program) or _loaded.setdefault(program, Kinked(program))


class Kinked:
    """Each method takes the slots z, and a row of inputs for each period: a `Point`, then the kinks' weights, then
    their offsets. A regime gives each kink a weight of 0 or 1, for its first side or its second."""

    def __init__(self, program: Program) -> None:
        self.description = description = program.description
        self._runners, self._conditions, self.layout = program.regimes()
        self.point = Point(len(description.variables), len(description.shocks))
        self.kinks = description.kinks
        self.rows, self.columns = np.array(self.layout.entries, np.intc).reshape(-1, 2).T
        count, width = len(self.kinks), self.point.width
        self.weights, self.offsets = slice(width, width + count), slice(width + count, width + 2 * count)
        self.gapped = sum(kink.kind != "switch" for kink in self.kinks)  # the switches come last, and have no gap
        self.curvature = np.array([kink.curvature for kink in self.kinks[: self.gapped]], float)

    def inputs(self, path: Floats, shocks: Floats) -> Floats:
        """For periods 1 to T, with every kink slack. `path` holds periods 0 to T + 1, and `shocks` 1 to T + 1."""
        sides = np.zeros((len(path) - 2, 2 * len(self.kinks)))
        sides[:, : len(self.kinks)] = self.slack
        return np.hstack([path[2:], path[1:-1], path[:-2], shocks[:-1], shocks[1:], sides])

    def at_rest(self, levels: Floats, shocks: Floats | None = None) -> Floats:
        """One row, for variables and shocks that never change."""
        lasting = np.zeros(self.point.shocks) if shocks is None else shocks
        return self.inputs(np.tile(levels[: self.point.variables], (3, 1)), np.tile(lasting, (2, 1)))

    @property
    def slack(self) -> Flags:
        """The regime in which no constraint binds."""
        return np.array([kink.binding == 0 for kink in self.kinks], bool)

    def residuals(self, z: Floats, inputs: Floats) -> Floats:
        return self._run(_RESIDUALS, z, inputs)

    def jacobian(self, z: Floats, inputs: Floats) -> Floats:
        """Entry k is the derivative of equation `rows[k]` by `columns[k]` of the point."""
        return self._run(_JACOBIAN, z, inputs)

    def gaps(self, z: Floats, inputs: Floats) -> Floats:
        """A kink's first side holds where its gap is not negative."""
        return self._run(_GAPS, z, inputs)

    def gap_slopes(self, z: Floats, inputs: Floats) -> Floats:
        return self._run(_GAP_SLOPES, z, inputs)

    def definitions(self, z: Floats, inputs: Floats) -> Floats:
        return self._run(_DEFINITIONS, z, inputs)

    def switched(self, z: Floats, watched: Floats, sides: Flags) -> Flags:
        """The side that each switch's conditions ask for, given the one that it is on. Side 0 binds."""
        tests = self._conditions.choose().run_rows(0, z, watched) > 0
        return np.where(sides, ~tests[:, ::2], tests[:, 1::2])

    def take_sides(self, z: Floats, inputs: Floats, free: Flags, rounding: Floats | None = None) -> None:
        """Puts each kink that is `free` on the side that holds at its row's point, or rounds it off by a width."""
        if not free.any():
            return
        weights, offsets = inputs[:, self.weights][:, : self.gapped], inputs[:, self.offsets][:, : self.gapped]
        for _ in range(self.gapped if self.layout.nested else 1):  # each pass settles at least one more
            gaps, before = self.gaps(z, inputs), weights.copy()
            weights[:, free] = np.where(np.isnan(gaps), np.nan, gaps < 0)[:, free]
            if rounding is not None:
                # max(a, b) becomes (a + b + sqrt((a - b)^2 + width^2)) / 2.
                chosen, root = free & (self.curvature != 0), np.hypot(gaps, rounding)
                weights[:, chosen] = ((1 - gaps / root) / 2)[:, chosen]
                offsets[:, chosen] = (self.curvature * rounding**2 / (2 * root))[:, chosen]
            if np.array_equal(weights, before):
                break

    def free(self, limits: bool) -> Flags:
        """The kinks that follow their gaps. Without `limits`, those of a complementarity tag never bind."""
        return np.array([limits or kink.kind != "limit" for kink in self.kinks[: self.gapped]], bool)

    def regime_at(self, z: Floats, levels: Floats, shocks: Floats | None = None) -> Flags:
        """At a steady state, which knows nothing of limits and switches. A kink whose gap is unknown is slack."""
        inputs = self.at_rest(levels, shocks)
        self.take_sides(z, inputs, self.free(limits=False))
        weights = inputs[0, self.weights]
        return np.where(np.isnan(weights), self.slack, weights == 1)

    def _run(self, routine: int, z: Floats, inputs: Floats) -> Floats:
        return self._runners.choose().run_rows(routine, z, inputs)
