"""Looking for other steady states than the first that was found, and taking the most sensible."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...support.arrays import Floats
from .plan import Plan, Root
from .root_choice import choose, is_suspect, same_point
from .task import Task, distance

_ROUNDS = 6
_ATTEMPTS = 8
_SMALL_BLOCK = 80  # up to this size, other roots are looked for
_SHOVES = (1.03, 0.97, 1.3, 0.7, 4.0, 0.2, 50.0, 0.01, -1.0)
_SHOVED_IN_A_BLOCK = 4
_MOST_SHOVED = 24


def best_root(task: Task, first: Root, settle: Callable[[Root], Root | None]) -> Root:
    """Only a root that is as near to the user's values as `first` can replace it. `settle` finishes a raw root."""
    recipe = replace(first.plan.recipe, merged=False) if first.undetermined else task.base
    plan, given = task.plan(recipe), task.given(first.z)
    if task.largest_block > _SMALL_BLOCK or all(plan.linear):
        return first
    if _each_block_is_guessed(plan, given) and not task.misstated(first.z) and not is_suspect(task.model, first.z):
        return first
    inputs = task.inputs.copy()
    inputs[list(recipe.pins)] = first.z[list(recipe.pins)]
    roots, seen = [first], [first.z]

    def consider(found: Iterator[Root]) -> tuple[int, str]:
        for raw in found:
            if not any(same_point(task.model, raw.z, z) for z in seen):
                seen.append(raw.z)
                root = settle(raw) if not first.undetermined else replace(raw, notes=first.notes)
                if root and root.undetermined == first.undetermined and _is_eligible(task, root, first):
                    roots.append(root)
        roots[:] = [root for root in roots if not task.misstated(root.z)] or roots
        return choose(task.model, [root.z for root in roots])

    place, note = consider(r for k in range(1, 1 + _ROUNDS) for r in task.attempt(recipe, k, inputs, _ATTEMPTS))
    # The search form splits exp(a * (x - b)) into factors that may overflow, so the plain form has its turn too.
    for form in dict.fromkeys([recipe, replace(recipe, form="plain")]):
        if is_suspect(task.model, roots[place].z):
            guesses = _shoved(task.plan(form), roots[place].z)
            place, note = consider(r for guess in guesses for r in task.attempt(form, 0, inputs, 2, guess))
    return replace(roots[place], notes=(*roots[place].notes, *filter(None, [note])))


def _each_block_is_guessed(plan: Plan, given: Floats) -> bool:
    blocks = (block for block, linear in zip(plan.blocks, plan.linear, strict=True) if not linear)
    return all(np.isfinite(given[list(block.unknowns)]).any() for block in blocks)


def _is_eligible(task: Task, root: Root, first: Root) -> bool:
    return distance(root.z, task.given(root.z)) <= distance(first.z, task.given(first.z)) * (1 + 1e-6) + 1e-6


def _shoved(plan: Plan, z: Floats) -> Iterator[Floats]:
    """Guesses that move one unknown of a non-linear block off a root, and leave the rest of the block to follow.

    Scattered starts can all drain into one root. These begin on each side of it, near and far.
    """
    named = len(plan.model.unknowns)
    blocks = [block.unknowns for block, linear in zip(plan.blocks, plan.linear, strict=True) if not linear]
    choices = [
        (block, slot)
        for block in sorted(blocks, key=len, reverse=True)
        for slot in sorted(block, key=lambda slot: (slot >= named, slot))[:_SHOVED_IN_A_BLOCK]
    ]
    for block, slot in choices[:_MOST_SHOVED]:
        for factor in _SHOVES:
            guess = z.copy()
            guess[list(block)] = np.nan
            guess[slot] = z[slot] * factor if z[slot] else factor - 1
            yield guess
