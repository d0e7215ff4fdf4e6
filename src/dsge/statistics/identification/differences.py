"""Derivatives of the moments by finite differences, in batches, each with a bound on its own error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from ..observed import ObservedSystem
from .spectrum import Change, Matrices, Spectrum

Solver = Callable[[Floats], Sequence[ObservedSystem | None]]
"""The system at each row of parameters, or None where there is no unique stable solution."""

_NODES = np.array([1, -1, 2, -2, 3, -3])
_STEPS = (1e-3, 1e-4, 1e-5, 1e-6)  # times a parameter's scale
_SOLVER_ERROR = 1e-13  # the least that a solution is taken to be wrong by
_MARGIN = 30  # two orders of differences share most of their rounding, so their gap understates it
_RESOLUTION = 1e-8  # no derivative is trusted further than this
_GOOD = 1e-6


@dataclass(frozen=True)
class Derivative:
    change: Change
    error: float  # a bound on the length of its column's error


def derivatives(
    solve: Solver, theta: Floats, scales: Floats, centre: ObservedSystem, spectrum: Spectrum
) -> list[Derivative | None]:
    """One for each parameter; None if it cannot move either way. The step shrinks for as long as that helps."""
    found: list[Derivative | None] = [None] * len(theta)
    pending, origin = list(range(len(theta))), Matrices.of(centre)
    for relative in _STEPS:
        points = np.tile(theta, (len(pending), len(_NODES), 1))
        for row, j in zip(points, pending, strict=True):
            row[:, j] += relative * scales[j] * _NODES
        systems, unsettled = solve(points.reshape(-1, len(theta))), []
        for k, j in enumerate(pending):
            beside = systems[k * len(_NODES) : (k + 1) * len(_NODES)]
            new, old = _derivative(origin, beside, relative * scales[j], spectrum), found[j]
            improved = new is not None and (old is None or new.error < old.error)
            found[j] = best = new if improved else old
            if best is None or (improved and best.error > _GOOD * spectrum.size(best.change)):
                unsettled.append(j)
        if not (pending := unsettled):
            break
    return found


def _derivative(
    origin: Matrices, beside: Sequence[ObservedSystem | None], step: float, spectrum: Spectrum
) -> Derivative | None:
    """The slope of the polynomial through the solvable points. That without the outermost ones shows its error."""
    solved = np.array([system is not None for system in beside])
    sides = [side for side in (_NODES > 0, _NODES < 0) if solved[side].all()]
    if not sides:
        return None
    used = np.any(sides, axis=0)
    nodes = _NODES[used]
    points = [Matrices.of(system) for system, wanted in zip(beside, used, strict=True) if wanted and system]
    rises = [np.array(values) - start for start, *values in zip(origin, *points, strict=True)]

    def combined(weights: Floats) -> Change:
        return spectrum.change(Matrices(*(np.tensordot(weights / step, rise, 1) for rise in rises)))

    fine, inner = _weights(nodes), np.abs(nodes) < np.abs(nodes).max()
    gap = fine.copy()
    gap[inner] -= _weights(nodes[inner])
    change = combined(fine)
    error = _MARGIN * spectrum.size(combined(gap)) + _SOLVER_ERROR / step + _RESOLUTION * spectrum.size(change)
    return Derivative(change, error)


def _weights(nodes: Floats) -> Floats:
    """The slope at 0 as a sum over f(node) - f(0)."""
    powers = nodes ** np.arange(1.0, len(nodes) + 1)[:, None]
    return np.linalg.solve(powers, np.eye(len(nodes))[0]).astype(float)
