"""The model's Jacobian at a steady state: A x(t+1) + B x(t) + C x(t-1) + D e(t) = 0, in well-scaled units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...codegen.layout import LEAD, SHOCK
from ...errors import SolutionError
from ...support.arrays import Flags, Floats
from ..evaluator import Evaluator
from ..scaling import OVERFLOW, equilibrate, reciprocal, typical_sizes

_WORTH_RESCALING = 1e3
_NOISE = 1e-12
_TINY_LEVEL = 1e-6


@dataclass(frozen=True)
class Linearisation:
    A: Floats
    B: Floats
    C: Floats
    D: Floats
    scale: Floats  # a variable's deviation in levels is its scale times x
    shock_scale: Floats
    is_state: Flags
    is_forward: Flags
    blocks: list[list[list[int]]]  # each one's equations and variables, in the order in which they can be solved
    row_scale: Floats  # each equation has been multiplied by this

    def part(self, equations: list[int], variables: list[int]) -> Linearisation:
        """One block by itself, with no shocks."""
        A, B, C = (matrix[np.ix_(equations, variables)] for matrix in (self.A, self.B, self.C))
        timing = self.is_state[variables], self.is_forward[variables]
        return Linearisation(
            A, B, C, B[:, :0], self.scale[variables], self.shock_scale[:0], *timing, [], self.row_scale[equations]
        )


def timing(model: Evaluator) -> tuple[Flags, Flags]:
    """Which variables are states, and which look forward."""
    layout, variables, states = model.layout, model.description.variables, set(model.description.states)
    leads = [column for column, kind in zip(layout.jacobian_column, layout.jacobian_kind, strict=True) if kind == LEAD]
    return np.array([name in states for name in variables], bool), np.bincount(
        np.array(leads, int), minlength=len(variables)
    ) > 0


def linearise(model: Evaluator, z: Floats) -> Linearisation:
    layout, description = model.layout, model.description
    n, values = len(description.variables), model.equations.jacobian(z)
    row, kind, column = (np.array(x, int) for x in (layout.jacobian_row, layout.jacobian_kind, layout.jacobian_column))
    for entry in np.flatnonzero(~np.isfinite(values))[:1]:
        name = (description.shocks if kind[entry] == SHOCK else description.variables)[column[entry]]
        text = description.equations[row[entry]]
        raise SolutionError(
            f"the model cannot be linearised: at the steady state, the derivative by '{name}' is {values[entry]} in\n "
            f" {text.cite()}\n    {text}\nLook for a root of zero or a division by it. {OVERFLOW}"
        )
    slopes, D = np.zeros((3, n, n)), np.zeros((n, len(description.shocks)))
    shock = kind == SHOCK
    slopes[kind[~shock], row[~shock], column[~shock]] = values[~shock]
    D[row[shock], column[shock]] = values[shock]

    sizes = np.abs(slopes).max(axis=0)
    levels = _without_near_zeros(sizes, z[:n])
    scale = _scale_by_block(sizes, np.abs(D).max(axis=1, initial=0), levels, layout.dynamic_blocks)
    rows = reciprocal((sizes * scale).max(axis=1))[:, None]
    shock_scale = reciprocal(np.abs(rows * D).max(axis=0, initial=0))
    A, B, C = rows * slopes * scale
    return Linearisation(
        A, B, C, rows * D * shock_scale, scale, shock_scale, *timing(model), layout.dynamic_blocks, rows[:, 0]
    )


def _without_near_zeros(sizes: Floats, levels: Floats) -> Floats:
    """A tiny level is no unit if the variable's slopes are ordinary, as with the log of what was calibrated to be 1."""
    tiny = (levels != 0) & (np.abs(levels) < _TINY_LEVEL)
    if not tiny.any():
        return levels
    others = (sizes * typical_sizes(levels))[:, ~tiny].max(axis=1, initial=0)
    shares = (sizes[others > 0] / others[others > 0, None]).max(axis=0, initial=0)
    return np.where(tiny & (shares > 0) & (shares < _WORTH_RESCALING), 0.0, levels)


def _scale_by_block(sizes: Floats, shocked: Floats, levels: Floats, blocks: list[list[list[int]]]) -> Floats:
    """The steady state is a variable's natural unit. Where it is zero or misleads, what drives its block decides."""
    natural, scale = typical_sizes(levels), np.zeros(len(levels))
    for equations, variables in blocks:
        if len(equations) == len(variables) == 1:  # as most are: its row's factor alone brings its one entry to 1
            (k,), (v,) = equations, variables
            row, columns = reciprocal(sizes[k, v] * natural[v]), natural[v : v + 1].copy()
            driven, at_zero, by_shocks = row * (sizes[k] * scale).max(), not levels[v], row * shocked[k]
        else:
            rows, columns = equilibrate(sizes[np.ix_(equations, variables)], natural[variables])
            driven = (rows * (sizes[equations] * scale).max(axis=1)).max()
            at_zero, by_shocks = not levels[variables].any(), (rows * shocked[equations]).max()
        if at_zero and by_shocks > _WORTH_RESCALING:
            driven = max(driven, by_shocks)
        if driven > _WORTH_RESCALING or (at_zero and _NOISE < driven < 1 / _WORTH_RESCALING):
            columns *= driven
        scale[variables] = columns
    return scale
