"""Choosing one point where the steady state is not unique, as with a unit root."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import SteadyStateError, listing
from ...support.arrays import Floats
from ..evaluator import Evaluator
from .plan import Recipe, Root
from .task import Task
from .uniqueness import NullSpaces, nonzero_slots

_RUN_OFF = 1e5  # a free unknown this large, or this small, is on its way to a limit


def pinned(task: Task, root: Root, spaces: NullSpaces) -> Root | None:
    """Keeps the user's values, and sets the rest to 0, or to 1 if it cannot be 0. None if it is no true continuum."""
    model, given = task.model, task.given(root.z)
    nonzero = nonzero_slots(model)
    pins = _choose_pins(model, spaces, root.z, given, nonzero)
    if not pins:
        return root
    _require_calibration(model, spaces, given)
    recipe, inputs = _holding(root, pins, spaces), task.inputs.copy()
    for slot in pins:
        default = (-1.0 if root.z[slot] < 0 else 1.0) if slot in nonzero else 0.0
        inputs[slot] = default if np.isnan(given[slot]) else given[slot]
    settled = _solve_again(task, recipe, inputs, [slot for slot in nonzero if root.z[slot] != 0])
    if settled is None:
        if _has_run_off(root.z[pins]):
            return None
        settled = Root(root.z, task.plan(recipe))
    return replace(settled, notes=(*root.notes, _note(model, settled, given, spaces)))


def held_in_place(task: Task, root: Root, spaces: NullSpaces, start: Floats) -> Root:
    """The same point, which was reached from `start`, with a plan that can follow it."""
    unmoved = np.where(root.z == start, start, np.nan)
    pins = _choose_pins(task.model, spaces, root.z, unmoved, nonzero_slots(task.model))
    if not pins:
        return root
    held = Root(root.z, task.plan(_holding(root, pins, spaces)))
    return replace(held, notes=(_note(task.model, held, task.given(root.z), spaces),))


def _choose_pins(model: Evaluator, spaces: NullSpaces, z: Floats, given: Floats, nonzero: frozenset[int]) -> list[int]:
    """Given values first, then states that can be 0, then the levels nearest to 1, then the rest."""
    states = {model.unknown_slot[name] for name in model.description.states}

    def rank(slot: int) -> tuple[int, float]:
        if not np.isnan(given[slot]):
            return (0 if slot in states else 1), slot in nonzero
        if slot in nonzero:
            return 3, round(abs(np.log(abs(z[slot]) + 1e-300)), 6) + 1e-7 * (slot not in states)
        return (2 if slot in states else 4), 0

    return spaces.free_slots(sorted(sorted(spaces.slots), key=rank))


def _holding(root: Root, pins: Sequence[int], spaces: NullSpaces) -> Recipe:
    return replace(root.plan.recipe, merged=False, pins=tuple(pins), dropped=tuple(spaces.redundant_equations()))


def _solve_again(task: Task, recipe: Recipe, inputs: Floats, nonzero: list[int]) -> Root | None:
    recipes = (recipe, replace(recipe, merged=True), replace(recipe, form="plain"))
    found = (root for each in recipes for root in task.attempt(each, 0, inputs))
    return next((root for root in found if root.z[nonzero].all()), None)


def _has_run_off(values: Floats) -> bool:
    sizes = np.abs(values[values != 0])
    return bool(((sizes > _RUN_OFF) | (sizes < 1 / _RUN_OFF)).any())


def _require_calibration(model: Evaluator, spaces: NullSpaces, given: Floats) -> None:
    loose = spaces.free_slots([model.unknown_slot[name] for name in model.description.calibrated])
    idle = [model.texts[k] for k in spaces.dependent_equations() if model.texts[k].kind == "calibration"]
    if idle and np.isnan(given[loose]).any():
        raise SteadyStateError(
            f"the calibrating equations do not determine {listing(model.unknowns[slot] for slot in loose)}: this"
            f" one holds at any value.\n  {idle[0].cite()}\n    {idle[0]}\nChoose a target that the parameter"
            " affects, or give the parameter a value."
        )


def _note(model: Evaluator, root: Root, given: Floats, spaces: NullSpaces) -> str:
    kept = [
        f"{model.unknowns[slot]} is {'kept at your value of' if root.z[slot] == given[slot] else 'set to'}"
        f" {root.z[slot]:g}"
        for slot in root.undetermined
    ]
    return f"the steady state is not unique, as when {_cause(model, spaces)}: {listing(kept)}. A guess chooses another"


def _cause(model: Evaluator, spaces: NullSpaces) -> str:
    if model.description.dynamic:
        return "the model has a unit root or a rule in terms of x[ss]"
    texts = [model.texts[k] for k in spaces.dependent_equations()]
    lines = listing(sorted({text.line for text in texts if text.kind == "identity"} or {text.line for text in texts}))
    return f"no numeraire is set and one equation (line {lines}) is redundant by Walras' law"
