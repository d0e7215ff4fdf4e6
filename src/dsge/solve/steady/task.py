"""One steady-state problem: a model, its parameters, what the user said of the answer, and the plans made for it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..._core import engine
from ...support.arrays import Floats
from ..evaluator import Evaluator
from ..parameters import ParameterSet
from .divisions import checked_inputs
from .failures import Failure
from .plan import Plan, Recipe, Root

ATTEMPTS = 32


class Task:
    def __init__(self, model: Evaluator, parameters: ParameterSet, guess: Mapping[str, float]) -> None:
        self.model = model
        self.inputs = checked_inputs(model, parameters)
        self.guess = guess_slots(model, guess)
        self.base = Recipe(fixed=parameters.calibration_fixed)
        self.failures: list[Failure] = []
        self._plans: dict[Recipe, Plan] = model.plans_for(self.guess)

    def plan(self, recipe: Recipe) -> Plan:
        if recipe not in self._plans:
            self._plans[recipe] = Plan(self.model, recipe, self.guess)
        return self._plans[recipe]

    @property
    def plain(self) -> Plan:
        return self.plan(replace(self.base, form="plain"))

    @property
    def largest_block(self) -> int:
        return max((len(block.unknowns) for block in self.plan(self.base).blocks), default=0)

    def attempt(
        self,
        recipe: Recipe,
        round_: int,
        inputs: Floats | None = None,
        attempts: int = ATTEMPTS,
        guess: Floats | None = None,
    ) -> Iterator[Root]:
        """The root that one round of the core's search finds, if it finds one."""
        plan, z = self.plan(recipe), (self.inputs if inputs is None else inputs).copy()
        failed = plan.core.search(z, round_, attempts, guess)
        if failed < 0 and plan.core.satisfied(z):
            yield Root(z, plan)
        elif not recipe.merged and not recipe.pins:
            self.failures.append(Failure(plan, failed, z))

    def given(self, z: Floats) -> Floats:
        """By slot, the value that the user guessed or stated, or NaN."""
        given = self.guess.copy()
        if not self.base.fixed:
            given[self.model.layout.stated] = self.model.equations.stated(z)
        given[[*self.plain.inputs]] = np.nan
        return given

    def misstated(self, z: Floats) -> dict[int, float]:
        """The stated values that are not z's. A fixed calibration excuses them, as they may rest on its targets."""
        if self.base.fixed:
            return {}
        return {
            slot: value
            for slot, value in zip(self.model.layout.stated, self.model.equations.stated(z), strict=True)
            if not abs(value - z[slot]) <= engine.Plan.STATED_TOLERANCE * (abs(z[slot]) + engine.Plan.STATED_FLOOR)
        }


def distance(z: Floats, given: Floats) -> float:
    """The largest relative gap between z and the given values that are numbers."""
    known = np.isfinite(given)
    return float(np.max(np.abs(z - given)[known] / (np.abs(given[known]) + 2e-5), initial=0))


def guess_slots(model: Evaluator, guess: Mapping[str, float]) -> Floats:
    """The guess by slot, and NaN elsewhere. A zero in the file's first guess is its default, and says nothing."""
    initial = {name: value for name, value in (model.description.initial or {}).items() if value}
    slots = np.full(model.layout.slots, np.nan)
    for name, value in {**initial, **guess}.items():
        if name in model.unknown_slot:  # a guess for a variable that was reduced away is of no use
            slots[model.unknown_slot[name]] = value
    return slots
