"""The steady state of a file that says where to begin, as Dynare's do.

Its author has solved the model from that point by Newton's method, on the equations as written. So the root that is
meant is the one found that way, whatever others there are.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._core import engine
from ...support.arrays import Floats
from ...support.incidence import Part
from ..evaluator import Evaluator
from .continuum import held_in_place
from .failures import not_a_steady_state
from .plan import Root
from .root_choice import without_noise
from .task import Task
from .uniqueness import null_spaces

_STEPS = 200
_SHORTEST_STEP = 1e-8
_CONVERGED = 1e-15
_RANK = 1e-12
_POLISHES = 4  # steps, once the residuals as a whole are rounding error


def from_first_guess(task: Task) -> Root | None:
    """The stated values, or else the root that Newton's method reaches from the first guess, or None."""
    start = _start(task)
    if task.model.layout.stated and (root := _as_stated(task, start)):
        return root
    plain, z = task.plain, _with_auxiliaries(task, start)
    whole = Part(tuple(plain.checked), tuple(slot for block in plain.blocks for slot in block.unknowns))
    # The blocks of a singular system mislead. One that is linear takes a single step, the shortest that solves it.
    for parts in ([whole],) if task.model.description.linear else (plain.blocks, [whole]):
        reached = _newton_by_part(task.model, parts, z)
        if np.isfinite(reached[list(whole.unknowns)]).all() and (root := _accepted(task, reached, z)):
            return root
    if (filled := _filled_in(task, z)) is not None:
        reached = _newton_by_part(task.model, [whole], filled)
        if np.isfinite(reached[list(whole.unknowns)]).all():
            return _accepted(task, reached, filled)
    return None


def _filled_in(task: Task, start: Floats) -> Floats | None:
    """A file may guess some variables well and leave out those that follow. Each is found from one equation."""
    layout, z = task.model.layout, start.copy()
    absent = {slot for block in task.plain.blocks for slot in block.unknowns if not np.nan_to_num(task.guess[slot])}
    if not absent or not np.nan_to_num(task.guess).any():
        return None
    holds = {k: set(layout.slots_of(layout.plain[k])) for k in task.plain.checked}
    with np.errstate(all="ignore"):
        while ready := [k for k, slots in holds.items() if len(slots & absent) == 1]:
            k = min(ready, key=lambda k: len(holds[k]))  # the simplest is the likeliest to be a definition
            part = Part((k,), tuple(holds.pop(k) & absent))
            if _linearised(task.model, part, z)[1].any():
                _newton(task.model, part, z)
                absent -= set(part.unknowns)
        if absent:
            _newton(task.model, Part(tuple(task.plain.checked), tuple(sorted(absent))), z)
    return z


def first_residuals(task: Task) -> Floats:
    """Of each steady-state equation, at the stated values or else at the first guess."""
    return task.model.residuals(task.model.layout.plain, _with_auxiliaries(task, _start(task)))[0]


def _start(task: Task) -> Floats:
    """The declared variables at their stated or guessed values, or at zero."""
    model, z = task.model, task.inputs.copy()
    free = [slot for slot in range(len(model.unknowns)) if slot not in task.plain.inputs]
    z[free] = np.nan_to_num(task.guess[free])
    z[model.layout.stated] = model.equations.stated(z)
    return z


def _auxiliary_part(task: Task) -> Part:
    """The variables of which the file knows nothing, and the equations that define them."""
    model = task.model
    named = {*(model.description.initial or ()), *(model.unknowns[slot] for slot in model.layout.stated)}
    return Part(
        tuple(k for k, text in enumerate(model.texts) if text.kind == "auxiliary"),
        tuple(slot for slot, name in enumerate(model.description.variables) if name not in named),
    )


def _with_auxiliaries(task: Task, start: Floats) -> Floats:
    """Each such equation reads w = f(...), so a pass of substitution settles at least one more of them."""
    model, part, z = task.model, _auxiliary_part(task), start.copy()
    for _ in part.unknowns:
        before = z.copy()
        for function in (model.layout.plain[k] for k in part.equations):
            slots = model.layout.slots_of(function)
            if own := set(slots).intersection(part.unknowns):
                terms, slopes = model.equations.static(function, z)
                slot = max(own)  # a variable is made after those that it is defined by
                with np.errstate(all="ignore"):
                    value = z[slot] - terms.sum() / slopes[np.equal(slots, slot)].sum()
                z[slot] = value if np.isfinite(value) else z[slot]
        if np.array_equal(z, before, equal_nan=True):
            break
    return z


def _as_stated(task: Task, start: Floats) -> Root | None:
    """The plan solves only for auxiliary variables, so following this root costs no search."""
    model, auxiliary = task.model, _auxiliary_part(task)
    slots = set(auxiliary.unknowns)
    defining = {k for k in auxiliary.equations if slots.intersection(model.layout.slots_of(model.layout.plain[k]))}
    pins = tuple(slot for slot in range(len(model.unknowns)) if slot not in slots)
    dropped = tuple(k for k in task.plain.checked if k not in defining)
    plan = task.plan(replace(task.plain.recipe, pins=pins, dropped=dropped, given=True, bounded=False))
    z = _with_auxiliaries(task, start)
    if plan.core.refine(z) < 0 and plan.core.satisfied(z):
        return Root(z, plan)
    if set(pins) <= set(model.layout.stated):
        raise not_a_steady_state(plan, z)
    return None


def _accepted(task: Task, z: Floats, start: Floats) -> Root | None:
    plain = task.plain
    for point in (without_noise(plain, z), np.where(np.abs(z) < _RANK, 0.0, z)):
        point[len(task.model.unknowns) :] = z[len(task.model.unknowns) :]
        if plain.core.satisfied(point):
            root, spaces = Root(point, plain), null_spaces(plain, point)
            return held_in_place(task, root, spaces, start) if spaces else root
    residuals = task.model.residuals([plain.functions[k] for k in plain.checked], start)[0]
    if (np.abs(residuals) <= engine.Plan.GIVEN_RESIDUAL).all() and null_spaces(plain, start):
        return _nearly_a_root(task, start, residuals)
    return None


def _nearly_a_root(task: Task, start: Floats, residuals: Floats) -> Root:
    """Rounded parameters can leave a model with a unit root just short of having any steady state."""
    pins, dropped = tuple(range(len(task.model.unknowns))), tuple(task.plain.checked)
    plan = task.plan(replace(task.plain.recipe, pins=pins, dropped=dropped, given=True, bounded=False))
    worst = np.abs(residuals).max()
    return Root(start, plan, (f"the first guess is kept, with a residual of {worst:.1e} that no nearby point removes",))


def _newton_by_part(model: Evaluator, parts: Sequence[Part], start: Floats) -> Floats:
    z = start.copy()
    with np.errstate(all="ignore"):
        for part in parts:
            if part.equations and part.unknowns:
                _newton(model, part, z)
    return z


def _newton(model: Evaluator, part: Part, z: Floats) -> None:
    """Moves z, halving each step until the residuals fall."""
    slots = list(part.unknowns)
    residuals, polishes = _residuals(model, part, z), 0
    for _ in range(_STEPS):
        sizes, jacobian = _linearised(model, part, z)
        if not np.isfinite(residuals).all() or (np.abs(residuals) <= _CONVERGED * sizes).all():
            return
        norm = np.linalg.norm(residuals)
        polishes += bool(norm <= _CONVERGED * np.linalg.norm(sizes))
        if polishes > _POLISHES:  # an equation whose terms are all noise never passes the test above
            return
        x, step, share = z[slots], _step(np.nan_to_num(jacobian, posinf=0, neginf=0), residuals), 1.0
        while True:
            z[slots] = x + share * step
            trial = _residuals(model, part, z)
            if np.linalg.norm(trial) < (1 - 1e-4 * share) * norm:
                break
            share /= 2
            if share < _SHORTEST_STEP or (np.abs(residuals) <= engine.Plan.VERIFIED * sizes).all():
                z[slots] = x
                return
        residuals = trial


def _step(jacobian: Floats, residuals: Floats) -> Floats:
    """Where the Jacobian is singular, the shortest step: along a continuum the point stays where it was put."""
    if jacobian.shape == (1, 1):
        return -residuals / jacobian[0] if jacobian[0, 0] else np.zeros(1)
    largest = np.abs(jacobian).max(axis=1)
    rows = 1 / np.where(largest > _RANK * largest.max(), largest, 1)
    return np.asarray(np.linalg.lstsq(rows[:, None] * jacobian, -rows * residuals, rcond=_RANK)[0], float)


def _residuals(model: Evaluator, part: Part, z: Floats) -> Floats:
    equations, plain = model.equations, model.layout.plain
    terms = [equations.static(plain[k], z)[0] for k in part.equations]
    rows = np.arange(len(terms)).repeat(list(map(len, terms)))
    return np.bincount(rows, np.concatenate([[], *terms]), len(terms)).astype(float)


def _linearised(model: Evaluator, part: Part, z: Floats) -> tuple[Floats, Floats]:
    """The sizes of each equation's terms, and the Jacobian."""
    rows, slots, slopes, sizes = model.entries([model.layout.plain[k] for k in part.equations], z)
    width = len(part.unknowns) + 1  # the last column takes the slots of other parts
    column = np.full(model.layout.slots, width - 1)
    column[list(part.unknowns)] = range(width - 1)
    jacobian, gross = (
        np.bincount(rows * width + column[slots], each, len(sizes) * width).reshape(-1, width)[:, :-1]
        for each in (slopes, np.abs(slopes))
    )
    return sizes, np.where(np.abs(jacobian) < _RANK * gross, 0.0, jacobian)  # 1 - beta * R is zero but for rounding
