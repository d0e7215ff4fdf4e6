"""Telling roots apart, and choosing the one that makes economic sense."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import SolutionError, listing
from ...support.arrays import Floats
from ..evaluator import Evaluator
from ..perturbation.first_order import solve_first_order
from ..perturbation.linearisation import linearise
from .plan import Plan
from .uniqueness import nonzero_slots

_NOISE = 1e-11
_SAME = 1e-5


def without_noise(plain: Plan, z: Floats) -> Floats:
    """z, with the unknowns that are zero but for rounding made zero. Left as they are, they would pass for units."""
    model, layout = plain.model, plain.model.layout
    suspects = {slot for block in plain.blocks for slot in block.unknowns if z[slot]} - nonzero_slots(model)
    negligible, weighty = {slot for slot in suspects if abs(z[slot]) < _NOISE}, {}
    for function in (layout.plain[k] for k in plain.checked):
        if suspects.intersection(slots := layout.slots_of(function)):
            terms, slopes = model.equations.static(function, z)
            with np.errstate(all="ignore"):
                effects = np.abs(slopes * z[slots]) / np.abs(terms).sum()
            negligible |= suspects.intersection(np.compress((effects > 0) & (effects < _NOISE), slots).tolist())
            weighty[function] = set(np.compress(effects >= _NOISE, slots).tolist())
    # In q * B with B at rounding level, q looks negligible too. The equations in which it has weight object.
    while negligible:
        cleared = z.copy()
        cleared[list(negligible)] = 0
        residuals, sizes = model.residuals(list(weighty), cleared)
        holds = np.abs(residuals) <= np.abs(model.residuals(list(weighty), z)[0]) + 10 * _NOISE * sizes
        if holds.all():
            return cleared
        needed = negligible & {
            slot for slots, ok in zip(weighty.values(), holds, strict=True) if not ok for slot in slots
        }
        negligible = negligible - needed if needed else set()
    return z


def same_point(model: Evaluator, a: Floats, b: Floats) -> bool:
    named = len(model.unknowns)
    return bool(np.allclose(a[:named], b[:named], rtol=_SAME, atol=1e-9 * np.abs(b[:named]).max()))


def negative_quantities(model: Evaluator, z: Floats) -> list[int]:
    """The variables that are tied to positive ones and yet negative. Multipliers and objectives may well be."""
    free = {*model.layout.multipliers, *(slot for slot, _ in model.layout.objectives)}
    return [slot for slot in sorted(nonzero_slots(model) - free) if z[slot] < 0]


def choose(model: Evaluator, roots: Sequence[Floats]) -> tuple[int, str]:
    """The best root's place, and a note if another is as good.

    Fewer negative quantities come first, then a unique stable solution, then being better for every agent.
    """
    if len(roots) == 1:
        return 0, ""
    ranks = [(len(negative_quantities(model, z)), not _is_determinate(model, z)) for z in roots]
    best = [k for k, rank in enumerate(ranks) if rank == min(ranks)]
    welfare = {k: np.array([sign * roots[k][slot] for slot, sign in model.layout.objectives]) for k in best}
    dominant = [
        k
        for k in best
        if all((welfare[k] >= other - _SAME * np.abs(other) - 1e-12).all() for other in welfare.values())
    ]
    place = (dominant or best)[0]
    if len(best) == 1:
        return place, ""
    chosen, other = roots[place], roots[next(k for k in best if k != place)]
    apart = [slot for slot in range(len(model.unknowns)) if not np.isclose(chosen[slot], other[slot], rtol=_SAME)]
    differences = listing((f"{model.unknowns[s]} = {other[s]:.6g} (not {chosen[s]:.6g})" for s in apart), most=3)
    return place, f"there is another steady state, with {differences}. A guess chooses between them"


def _is_determinate(model: Evaluator, z: Floats) -> bool:
    try:
        solve_first_order(linearise(model, z), model.description)
    except SolutionError:
        return False
    return True
