"""The steady-state search: a fixed, finite sequence of ways to pose the problem, each handed to the core."""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..._core import engine
from ...errors import DsgeError, listing
from ...support.arrays import Floats
from ..evaluator import Evaluator
from ..parameters import ParameterSet
from .continuum import held_in_place, pinned
from .failures import no_steady_state, wrongly_stated
from .first_guess import from_first_guess
from .plan import Recipe, Root
from .rivals import best_root
from .root_choice import without_noise
from .task import Task, distance
from .uniqueness import null_spaces

_LATER_ROUNDS = 6
_KEPT_ORIGINS = 8
_LARGE_BLOCK = 300  # past this size, one later round

# The roots at each model file's own parameters. A Root would keep its model alive, so its parts are kept.
_origins: weakref.WeakKeyDictionary[Evaluator, dict[str, tuple[Floats, Recipe] | None]] = weakref.WeakKeyDictionary()


class Search:
    def __init__(self, model: Evaluator, parameters: ParameterSet, guess: Mapping[str, float]) -> None:
        self.model, self.parameters, self.guess = model, parameters, guess
        self.task = Task(model, parameters, guess)

    def run(self, offered: Iterable[Root] = ()) -> Root:
        """`offered` are roots of related models, with the same unknowns. The first that solves this one is taken."""
        root = from_first_guess(self.task) if self.model.description.initial is not None else None
        root = root or next(filter(None, map(self._adopted, offered)), None) or self._from_nothing()
        if wrong := self.task.misstated(root.z):
            raise wrongly_stated(self.model, wrong, root.z)
        return root

    def _adopted(self, other: Root) -> Root | None:
        z, named, plain = self.task.inputs.copy(), len(self.model.unknowns), self.task.plain
        z[:named] = other.z[:named]
        if not plain.core.satisfied(z):
            return None
        root, spaces = Root(z, plain), null_spaces(plain, z)
        return replace(held_in_place(self.task, root, spaces, z) if spaces else root, notes=other.notes)

    def _from_nothing(self) -> Root:
        root = next(filter(None, map(self._settled, self.candidates())), None)
        if root is None:
            raise no_steady_state(self.model, self.task.failures)
        return root if root.followed else best_root(self.task, root, self._settled)

    def _settled(self, candidate: Root) -> Root | None:
        root = self._nearer_the_guess(candidate) or candidate
        root = replace(root, z=without_noise(self.task.plain, root.z))
        spaces = null_spaces(self.task.plain, root.z)
        return pinned(self.task, root, spaces) if spaces else root

    def candidates(self) -> Iterator[Root]:
        """Points that satisfy every equation, the most trusted first."""
        base, attempt = self.task.base, self.task.attempt
        followed = self._from_the_files_values()
        if not self.guess:  # first, so that a change of parameters stays on the file's own branch
            yield from followed
        yield from attempt(base, 0)
        yield from attempt(replace(base, form="plain"), 0)
        yield from followed
        for round_ in range(1, 2 if self.task.largest_block > _LARGE_BLOCK else 1 + _LATER_ROUNDS):
            yield from attempt(base, round_)
            if round_ <= 2 and self.model.layout.unknowns <= _LARGE_BLOCK:
                yield from attempt(replace(base, merged=True), round_ - 1)
                yield from attempt(replace(base, form="plain"), round_)
        yield from self._ignoring_bounds()

    def _ignoring_bounds(self) -> Iterator[Root]:
        layout = self.model.layout
        if not layout.bounds and not any(np.isfinite(w[3:]).any() for w in layout.watched if w[0] == "reduced"):
            return
        for form in ("search", "plain"):
            for root in self.task.attempt(replace(self.task.base, form=form, bounded=False), 0):
                outside = _outside_bounds(self.model, root.z)
                note = f"the steady state is outside the declared bounds of {listing(outside)}"
                yield replace(root, notes=(note,) if outside else ())

    def _from_the_files_values(self) -> Iterator[Root]:
        """Continuation from the model file's own parameters, which its author has presumably solved at."""
        own = {name: value for name, value in self.model.description.free.items() if value is not None}
        values = self.parameters.values | own
        if values == self.parameters.values or not (origin := self._origin(values)):
            return
        anchor, recipe = origin
        plan, z = self.task.plan(recipe), self.task.inputs.copy()
        if plan.core.track(anchor, z) and not _outside_bounds(self.model, z):
            yield Root(z, plan, followed=True)

    def _origin(self, values: dict[str, float]) -> tuple[Floats, Recipe] | None:
        origins, key = _origins.setdefault(self.model, {}), repr((values, self.guess))
        if key in origins:
            return origins.get(key)
        try:
            root = Search(self.model, replace(self.parameters, values=values), self.guess).run()
            origin = None if root.plan.recipe.pins else (root.z, root.plan.recipe)
        except DsgeError:
            origin = None
        if len(origins) > _KEPT_ORIGINS:
            origins.clear()
        origins[key] = origin
        return origin

    def _nearer_the_guess(self, root: Root) -> Root | None:
        """The search form passes over some true roots, such as those at zero. A user may have asked for one."""
        given, plain = self.task.given(root.z), self.task.plain
        z, gap = np.where(np.isfinite(given), given, root.z), distance(root.z, given)
        if gap < 1e-6 or plain.core.refine(z) >= 0 or not plain.core.satisfied(z):
            return None
        return Root(z, plain, root.notes) if distance(z, given) < min(0.05, gap / 2) else None


def _outside_bounds(model: Evaluator, z: Floats) -> list[str]:
    """The variables, reduced ones too, that break their declared bounds."""
    found = [(model.unknowns[slot], z[slot], abs(z[slot]), low, high) for slot, low, high in model.layout.bounds]
    for kind, name, function, low, high in model.layout.watched:
        if kind == "reduced" and np.isfinite([low, high]).any():
            (value,), (size,) = model.residuals([function], z)
            found.append((name, value, size, low, high))
    slack = engine.Plan.BOUND_SLACK
    return [name for name, x, size, low, high in found if not low - slack * size <= x <= high + slack * size]
