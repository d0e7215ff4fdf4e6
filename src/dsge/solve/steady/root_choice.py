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
_FEW_UNKNOWNS = 30  # in a larger model some variable is nearly always negative by right


def without_noise(plain: Plan, z: Floats) -> Floats:
    """z, with the unknowns that are zero but for rounding made zero. Left as they are, they would pass for units."""
    model, layout = plain.model, plain.model.layout
    suspects = {slot for block in plain.blocks for slot in block.unknowns if z[slot]} - nonzero_slots(model)
    functions = [layout.plain[k] for k in plain.checked if suspects.intersection(layout.slots_of(layout.plain[k]))]
    rows, slots, slopes, sizes = model.entries(functions, z)
    with np.errstate(all="ignore"):
        effects = np.abs(slopes * z[slots]) / sizes[rows]
    negligible = {slot for slot in suspects if abs(z[slot]) < _NOISE}
    negligible |= suspects.intersection(slots[(effects > 0) & (effects < _NOISE)].tolist())
    # In q * B with B at rounding level, q looks negligible too. The equations in which it has weight object.
    while negligible:
        cleared = z.copy()
        cleared[list(negligible)] = 0
        residuals, sizes = model.residuals(functions, cleared)
        holds = np.abs(residuals) <= np.abs(model.residuals(functions, z)[0]) + 10 * _NOISE * sizes
        if holds.all():
            return cleared
        needed = negligible.intersection(slots[(effects >= _NOISE) & ~holds[rows]].tolist())
        negligible = negligible - needed if needed else set()
    return z


def same_point(model: Evaluator, a: Floats, b: Floats) -> bool:
    named = len(model.unknowns)
    return bool(np.allclose(a[:named], b[:named], rtol=_SAME, atol=1e-9 * np.abs(b[:named]).max()))


def negative_quantities(model: Evaluator, z: Floats) -> list[int]:
    """The variables that are tied to positive ones and yet negative. Multipliers and objectives may well be."""
    free = {*model.layout.multipliers, *(slot for slot, _ in model.layout.objectives)}
    return [slot for slot in sorted(nonzero_slots(model) - free) if z[slot] < 0]


def _beyond_poles(model: Evaluator, z: Floats) -> int:
    """How many denominators, such as 1 - N, are negative."""
    return _count_negative(model, "denominator", z)


def _count_negative(model: Evaluator, kind: str, z: Floats) -> int:
    values, sizes = model.residuals([function for own, _, function, _, _ in model.layout.watched if own == kind], z)
    return int((values < -_SAME * sizes).sum())


def _negative_variables(model: Evaluator, z: Floats) -> int:
    """Reduced ones count too. Any may be a balance or a logarithm, so this only settles a tie."""
    free = {*model.layout.multipliers, *(slot for slot, _ in model.layout.objectives)}
    return sum(z[slot] < 0 for slot in range(len(model.unknowns)) if slot not in free) + _count_negative(
        model, "reduced", z
    )


def _faults(model: Evaluator, z: Floats) -> tuple[int, bool]:
    return len(negative_quantities(model, z)) + _beyond_poles(model, z), not is_determinate(model, z)


def is_suspect(model: Evaluator, z: Floats) -> bool:
    """Whether a root is doubtful enough to look harder for another."""
    small = len(model.unknowns) <= _FEW_UNKNOWNS
    return any(_faults(model, z)) or (small and _negative_variables(model, z) > 0)


def choose(model: Evaluator, roots: Sequence[Floats]) -> tuple[int, str]:
    """The best root's place, and a note if another is as good.

    Fewer negative quantities come first, then a unique stable solution, then fewer negative variables of any kind,
    then being better for every agent.
    """
    if len(roots) == 1:
        return 0, ""
    ranks = [_faults(model, z) for z in roots]
    best = [k for k, rank in enumerate(ranks) if rank == min(ranks)]
    negatives = {k: _negative_variables(model, roots[k]) for k in best}
    fewest = [k for k in best if negatives[k] == min(negatives.values())]
    welfare = {k: np.array([sign * roots[k][slot] for slot, sign in model.layout.objectives]) for k in fewest}
    dominant = [
        k
        for k in fewest
        if all((welfare[k] >= other - _SAME * np.abs(other) - 1e-12).all() for other in welfare.values())
    ]
    place = (dominant or fewest)[0]
    if len(best) == 1:
        return place, ""
    chosen, other = roots[place], roots[next(k for k in best if k != place)]
    apart = [slot for slot in range(len(model.unknowns)) if not np.isclose(chosen[slot], other[slot], rtol=_SAME)]
    differences = listing((f"{model.unknowns[s]} = {other[s]:.6g} (not {chosen[s]:.6g})" for s in apart), most=3)
    return place, f"there is another steady state, with {differences}. A guess chooses between them"


def is_determinate(model: Evaluator, z: Floats) -> bool:
    try:
        solve_first_order(linearise(model, z), model.description)
    except SolutionError:
        return False
    return True
