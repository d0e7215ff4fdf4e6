"""Newton's method on the equations of all periods at once. At a kink it takes the slope of the side that holds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...support.arrays import Flags, Floats
from .equations import PathEquations, Scenario, units_of

_CONVERGED = 2e-14  # a residual, relative to the size of its equation's terms
_ACCEPTED = 1e-10  # if a step no longer lessens it
_SHORTEST_STEP = 1e-3
_MEMORY = 5  # a step must improve on the worst of this many iterates
_WORST_DETOUR = 1e3  # how far a step into a new regime may raise the residuals
_NEAREST_TO_ZERO = 0.1  # the share that one step leaves of a variable that must keep its sign


@dataclass(frozen=True)
class Stack:
    """The equations of periods 1 to T."""

    model: PathEquations
    scenario: Scenario
    switches: Flags | None = None  # by period, the side of each switch; by default all are slack
    shift: Floats | None = None  # taken from the residuals
    rounding: Floats | None = None  # by kink, the width over which it is rounded off

    def evaluate(self, x: Floats) -> Iterate:
        model, scenario = self.model, self.scenario
        inputs = model.inputs(scenario.framed(x), scenario.shocks)
        if self.switches is not None:
            inputs[:, model.weights][:, model.gapped :] = self.switches
        model.take_sides(scenario.z, inputs, model.free(scenario.limits), self.rounding)
        residuals = model.residuals(scenario.z, inputs)
        return Iterate(x, inputs, residuals if self.shift is None else residuals - self.shift)


class Iterate(NamedTuple):
    x: Floats
    inputs: Floats
    residuals: Floats


class Path(NamedTuple):
    x: Floats
    regimes: Flags  # periods by kinks
    loose: Flags  # shaped like x: what the equations leave open


class Stuck(NamedTuple):
    """The worst equation at the point where the iteration gave up."""

    period: int
    equation: int
    residual: float


def newton(stack: Stack, start: Floats, steps: int, keep_signs: bool = True) -> Path | Stuck:
    """With `keep_signs`, a denominator or the base of a power does not change its sign."""
    with np.errstate(all="ignore"):
        return _Newton(stack, start, keep_signs).run(steps)


class _Newton:
    def __init__(self, stack: Stack, start: Floats, keep_signs: bool) -> None:
        self.stack, self.model, self.scenario = stack, stack.model, stack.scenario
        self.now = stack.evaluate(start)
        signed = self.model.keeps_sign & ((start > 0).all(axis=0) | (start < 0).all(axis=0))
        self.signed = np.flatnonzero(signed & keep_signs)
        self.weights = np.ones(start.shape)
        self.norms: list[float] = []
        self.regimes: set[bytes] = set()

    def run(self, steps: int) -> Path | Stuck:
        loose, error = np.zeros(self.now.x.shape, bool), np.inf
        if not np.isfinite(self.now.residuals).all():
            return _worst(self.now.residuals, 1.0)
        for step in range(steps + 1):
            units, jacobian = units_of(self.now.x), self._jacobian()
            sizes = self._sizes(jacobian, units)
            before, error = error, float(np.abs(self.now.residuals / sizes).max())
            if error <= _CONVERGED or before / 4 < error <= _ACCEPTED:
                break
            if step == 0:  # the norm keeps these weights, so that it does not jump where a regime changes
                self.weights = 1 / sizes
            direction, loose, _ = self.model.system.solve(jacobian, -self.now.residuals, units, self._end(jacobian))
            blamed = self.now.residuals if step == steps else self._move(direction)
            if blamed is not None:
                if error <= _ACCEPTED:
                    break
                return _worst(blamed, sizes)
        return Path(self.now.x, self.now.inputs[:, self.model.weights] > 0.5, loose)

    def _jacobian(self) -> Floats:
        """An infinite slope, as of a root at zero, counts as none."""
        jacobian = self.model.jacobian(self.scenario.z, self.now.inputs)
        return jacobian if np.isfinite(jacobian.sum()) else np.nan_to_num(jacobian, posinf=0, neginf=0)

    def _sizes(self, jacobian: Floats, units: Floats) -> Floats:
        """How large each equation's terms are, judged by what moving each variable by its own size would do."""
        floors = np.concatenate([units, units, units, np.zeros(2 * self.model.point.shocks)])
        sizes = self.model.system.pattern.sizes(jacobian, self.now.inputs, floors)
        return np.where(sizes > 0, sizes, 1)

    def _end(self, jacobian: Floats) -> Floats | None:
        rule = self.scenario.rule
        return None if rule is None else self.model.dense(jacobian[-1])[:, : len(rule)] @ rule

    def _move(self, direction: Floats) -> Floats | None:
        """Takes the longest share of the step that does good. If none does, returns the residuals to blame."""
        self.norms.append(self._norm(self.now))
        self.regimes.add(self._regime(self.now))
        share = 1.0
        while share >= _SHORTEST_STEP:
            trial = self.stack.evaluate(self._moved(share * direction))
            norm = self._norm(trial)
            explores = share == 1 and self.stack.rounding is None and self._regime(trial) not in self.regimes
            if norm < (_WORST_DETOUR * self.norms[0] if explores else (1 - share / 100) * max(self.norms[-_MEMORY:])):
                self.now = trial
                return None
            share /= 2
        return self.now.residuals if np.isfinite(norm) else trial.residuals

    def _moved(self, step: Floats) -> Floats:
        x, old = self.now.x + step, self.now.x[:, self.signed]
        new = x[:, self.signed]
        x[:, self.signed] = np.where(new / old < _NEAREST_TO_ZERO, _NEAREST_TO_ZERO * old, new)
        return x

    def _norm(self, iterate: Iterate) -> float:
        return float(np.linalg.norm(iterate.residuals * self.weights))

    def _regime(self, iterate: Iterate) -> bytes:
        return (iterate.inputs[:, self.model.weights] > 0.5).tobytes()


def _worst(residuals: Floats, sizes: Floats | float) -> Stuck:
    badness = np.where(np.isfinite(residuals), np.abs(residuals / sizes), np.inf)
    period, equation = np.unravel_index(np.argmax(badness), badness.shape)
    return Stuck(int(period) + 1, int(equation), float(residuals[period, equation]))
