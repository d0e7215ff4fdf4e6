"""Whether a steady state is locally unique and, if not, what is free and what is redundant."""

from __future__ import annotations

import weakref
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from ...codegen.layout import FACTOR
from ...support.arrays import Floats
from ..evaluator import Evaluator
from ..scaling import equilibrate, typical_sizes
from .plan import Plan

_SINGULAR = 1e-11
_INVOLVED = 1e-6
_nonzero: weakref.WeakKeyDictionary[Evaluator, frozenset[int]] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class NullSpaces:
    """Orthonormal bases, in scaled units, of the free directions and of the dependences among equations."""

    slots: list[int]
    directions: Floats
    equations: list[int]
    dependences: Floats

    def free_slots(self, preference: Sequence[int]) -> list[int]:
        """As many unknowns as there are free directions, which together span them."""
        place = {slot: j for j, slot in enumerate(self.slots)}
        remaining, chosen = self.directions.copy(), []
        for slot in (slot for slot in preference if slot in place):
            row = remaining[place[slot]]
            if np.linalg.norm(row) > _INVOLVED:
                chosen.append(slot)
                remaining -= np.outer(remaining @ row, row) / (row @ row)
        return chosen

    def redundant_equations(self) -> list[int]:
        """A set whose removal leaves the others independent."""
        if not self.dependences.size:
            return []
        order = scipy.linalg.qr(self.dependences.T, pivoting=True, mode="r")[1]
        return [self.equations[i] for i in order[: self.dependences.shape[1]]]

    def dependent_equations(self) -> list[int]:
        """All that take part in a dependence."""
        return [k for k, row in zip(self.equations, self.dependences, strict=True) if np.linalg.norm(row) > _INVOLVED]


def null_spaces(plain: Plan, z: Floats) -> NullSpaces | None:
    """None if the Jacobian of the plain equations is regular at z."""
    layout = plain.model.layout
    slots = [slot for block in plain.blocks for slot in block.unknowns]
    equations = [k for block in plain.blocks for k in block.equations]
    # Sizes are taken term by term, so that a derivative which cancels to rounding error is seen to be small.
    slopes, sizes = np.zeros((2, len(equations), layout.unknowns))
    rows, columns, values, _ = plain.model.entries([layout.plain[k] for k in equations], z)
    values = np.nan_to_num(values, posinf=0, neginf=0)
    np.add.at(slopes, (rows, columns), values)
    np.add.at(sizes, (rows, columns), np.abs(values))
    slopes, sizes, levels = slopes[:, slots], sizes[:, slots], typical_sizes(z[slots])

    def scaled(rows: slice, columns: slice) -> Floats:
        left, right = equilibrate(sizes[rows, columns], levels[columns])
        return left[:, None] * slopes[rows, columns] * right

    start, regular = 0, True
    for block in plain.blocks:
        part = slice(start, start := start + len(block.unknowns))
        if len(block.equations) != len(block.unknowns):
            regular = False
        elif len(block.unknowns) == 1:
            regular = abs(slopes[part, part].item()) > _SINGULAR * sizes[part, part].item()
        else:
            regular = np.linalg.svd(scaled(part, part), compute_uv=False)[-1] > _SINGULAR
        if not regular:
            left, values, right = np.linalg.svd(scaled(slice(None), slice(None)))
            rank = int((values > _SINGULAR).sum())
            return NullSpaces(slots, right[rank:].T, equations, left[:, rank:])
    return None


def nonzero_slots(model: Evaluator) -> frozenset[int]:
    """The unknowns that must be positive, and those that an equation of two terms ties to such, as in I = delta K."""
    if model not in _nonzero:
        _nonzero[model] = _tied_to_positives(model)
    return _nonzero[model]


def _tied_to_positives(model: Evaluator) -> frozenset[int]:
    layout, pairs = model.layout, []
    for function in (f for f in layout.search if layout.terms[f] == 2):
        entries = range(*layout.entry_start[function : function + 2])
        if all(layout.entry_flags[e] & FACTOR for e in entries):
            pairs.append([{layout.entry_slot[e] for e in entries if layout.entry_term[e] == term} for term in (0, 1)])
    nonzero, before = {*layout.positive, *layout.nonzero}, -1
    while len(nonzero) > before:
        before = len(nonzero)
        for left, right in pairs:
            if left <= nonzero or right <= nonzero:
                nonzero |= left | right
    return frozenset(slot for slot in nonzero if slot < len(model.unknowns))
