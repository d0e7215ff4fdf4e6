"""The steady-state search: a fixed, finite sequence of ways to pose the problem, each handed to the core."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import DsgeError, SteadyStateError, listing
from ...support.arrays import Floats
from ...support.progress import announce
from ..evaluator import Evaluator
from ..parameters import ParameterSet
from .failures import no_steady_state
from .plan import Plan, Recipe
from .root_choice import choose, same_point, without_noise
from .uniqueness import NullSpaces, nonzero_slots, null_spaces

_ATTEMPTS = 32
_LATER_ROUNDS = 6
_SMALL_BLOCK = 80  # up to this size, other roots are looked for
_KEPT_ORIGINS = 8
_LARGE_BLOCK = 300  # past this size, one later round
_STATED_TOLERANCE = 1e-4  # as in _core/steady/track.c


@dataclass(frozen=True)
class Root:
    z: Floats
    plan: Plan  # the one that found it, and that can follow it when parameters change
    notes: tuple[str, ...] = ()
    followed: bool = False  # from the root at the model file's own parameters


def find_steady_state(model: Evaluator, parameters: ParameterSet, guess: Mapping[str, float]) -> Root:
    announce("finding the steady state")
    return Search(model, parameters, guess).run()


class Search:
    def __init__(self, model: Evaluator, parameters: ParameterSet, guess: Mapping[str, float]) -> None:
        self.model, self.parameters, self.named_guess = model, parameters, guess
        self.inputs = model.checked_slots(parameters)
        self.guess = guess_slots(model, guess)
        self.base = Recipe(fixed=parameters.calibration_fixed)
        self.plans: dict[Recipe, Plan] = {}
        self.failures: list[tuple[Plan, int, Floats]] = []

    def plan(self, recipe: Recipe) -> Plan:
        if recipe not in self.plans:
            self.plans[recipe] = Plan(self.model, recipe, self.guess)
        return self.plans[recipe]

    @property
    def plain(self) -> Plan:
        return self.plan(replace(self.base, form="plain"))

    def run(self) -> Root:
        root = next(self._settled(self.candidates()), None)
        if root is None:
            raise no_steady_state(self.model, self.failures)
        if np.isnan(self._given(root.z)).all() and not root.followed:
            root = self._best(root)
        self._verify_stated(root)
        return root

    def _settled(self, candidates: Iterator[Root]) -> Iterator[Root]:
        for candidate in candidates:
            root = self._nearer_the_guess(candidate) or candidate
            root = replace(root, z=without_noise(self.plain, root.z))
            spaces = null_spaces(self.plain, root.z)
            if settled := self._pin(root, spaces) if spaces else root:
                yield settled

    def _best(self, first: Root) -> Root:
        """With no word from the user, a few more rounds look for other roots, and the most sensible one is taken."""
        if first.plan.recipe.pins or self._largest_block() > _SMALL_BLOCK or all(self.plan(self.base).linear):
            return first
        roots = [first]
        for root in (
            root for round_ in range(1, 1 + _LATER_ROUNDS) for root in self._search(self.base, round_, attempts=8)
        ):
            if not any(same_point(self.model, root.z, other.z) for other in roots):
                roots += [other for other in self._settled(iter([root])) if not other.plan.recipe.pins]
        place, note = choose(self.model, [root.z for root in roots])
        return replace(roots[place], notes=(*roots[place].notes, *filter(None, [note])))

    def _largest_block(self) -> int:
        return max((len(block.unknowns) for block in self.plan(self.base).blocks), default=0)

    def candidates(self) -> Iterator[Root]:
        """Points that satisfy every equation, the most trusted first."""
        base = self.base
        followed = self._from_the_files_values()
        if not self.named_guess:  # first, so that a change of parameters stays on the file's own branch
            yield from followed
        yield from self._search(base, 0)
        yield from self._search(replace(base, form="plain"), 0)
        yield from followed
        for round_ in range(1, 2 if self._largest_block() > _LARGE_BLOCK else 1 + _LATER_ROUNDS):
            yield from self._search(base, round_)
            if round_ <= 2 and self.model.layout.unknowns <= _LARGE_BLOCK:
                yield from self._search(replace(base, merged=True), round_ - 1)
                yield from self._search(replace(base, form="plain"), round_)
        for form in ("search", "plain") if self.model.layout.bounds else ():
            for root in self._search(replace(base, form=form, bounded=False), 0):
                slack = 1e-9 * np.abs(root.z)
                outside = [
                    self.model.unknowns[s]
                    for s, low, high in self.model.layout.bounds
                    if not low - slack[s] <= root.z[s] <= high + slack[s]
                ]
                yield replace(
                    root,
                    notes=(f"the steady state is outside the declared bounds of {listing(outside)}",) * bool(outside),
                )

    def _search(
        self, recipe: Recipe, round_: int, inputs: Floats | None = None, attempts: int = _ATTEMPTS
    ) -> Iterator[Root]:
        plan, z = self.plan(recipe), (self.inputs if inputs is None else inputs).copy()
        failed = plan.core.search(z, round_, attempts)
        if failed < 0 and plan.core.satisfied(z):
            yield Root(z, plan)
        elif not recipe.merged and not recipe.pins:
            self.failures.append((plan, failed, z))

    def _from_the_files_values(self) -> Iterator[Root]:
        """Continuation from the model file's own parameters, which its author has presumably solved at."""
        own = {name: value for name, value in self.model.description.free.items() if value is not None}
        values, origins = self.parameters.values | own, self.model.origins
        if values == self.parameters.values:
            return
        key = repr((values, self.named_guess))
        if key not in origins:
            if len(origins) > _KEPT_ORIGINS:
                origins.clear()
            try:
                origin = Search(self.model, replace(self.parameters, values=values), self.named_guess).run()
            except DsgeError:
                origin = None
            origins[key] = origin
        origin, z = origins.get(key), self.inputs.copy()
        if origin and not origin.plan.recipe.pins and origin.plan.core.track(origin.z, z):
            yield Root(z, origin.plan, followed=True)

    def _given(self, z: Floats) -> Floats:
        """By slot, the value that the user guessed or stated, or NaN."""
        given, stated = self.guess.copy(), self.model.layout.stated
        if not self.base.fixed:
            given[stated] = self.model.equations.stated(z)
        given[[*self.plain.inputs]] = np.nan
        return given

    def _nearer_the_guess(self, root: Root) -> Root | None:
        """The search form passes over some true roots, such as those at zero. A user may have asked for one."""
        given = self._given(root.z)
        known = np.isfinite(given)

        def distance(z: Floats) -> float:
            return float(np.max(np.abs(z - given)[known] / (np.abs(given[known]) + 2e-5), initial=0))

        z = np.where(known, given, root.z)
        if distance(root.z) < 1e-6 or self.plain.core.refine(z) >= 0 or not self.plain.core.satisfied(z):
            return None
        return Root(z, self.plain, root.notes) if distance(z) < min(0.05, distance(root.z) / 2) else None

    def _pin(self, root: Root, spaces: NullSpaces) -> Root | None:
        """Choose among a continuum: keep the user's values, and set the rest to 0, or to 1 if it cannot be 0."""
        model, given = self.model, self._given(root.z)
        states, nonzero = {model.unknown_slot[name] for name in model.description.states}, nonzero_slots(model)

        def rank(slot: int) -> tuple[int, float]:
            if not np.isnan(given[slot]):
                return (0 if slot in states else 1), slot in nonzero
            if slot in nonzero:
                return 3, round(abs(np.log(abs(root.z[slot]) + 1e-300)), 6) + 1e-7 * (slot not in states)
            return (2 if slot in states else 4), 0

        pins = spaces.free_slots(sorted(sorted(spaces.slots), key=rank))
        if not pins:
            return root
        self._require_calibration(spaces, given)
        recipe = replace(root.plan.recipe, merged=False, pins=tuple(pins), dropped=tuple(spaces.redundant_equations()))
        inputs = self.inputs.copy()
        inputs[pins] = np.where(
            np.isnan(given[pins]), np.isin(pins, list(nonzero)) * np.where(root.z[pins] < 0, -1, 1) + 0.0, given[pins]
        )
        recipes = (recipe, replace(recipe, merged=True), replace(recipe, form="plain"))
        found = (other for each in recipes for other in self._search(each, 0, inputs))
        settled = next((other for other in found if all(other.z[s] != 0 for s in nonzero if root.z[s] != 0)), None)
        if settled is None:
            sizes = np.abs(root.z[pins])
            if ((sizes > 1e5) | ((sizes < 1e-5) & (sizes > 0))).any():
                return None  # an equation that only holds in the limit, not a continuum
            settled = Root(root.z, self.plan(recipe))
        kept = [
            (
                f"{model.unknowns[s]} is kept at your value of {given[s]:g}"
                if settled.z[s] == given[s]
                else f"{model.unknowns[s]} is set to {settled.z[s]:g}"
            )
            for s in pins
        ]
        cause = (
            "the model has a unit root or a rule in terms of x[ss]"
            if model.description.dynamic
            else self._redundancy(spaces)
        )
        note = f"the steady state is not unique, as when {cause}: {listing(kept)}. A guess chooses another"
        return replace(settled, notes=(*root.notes, note))

    def _require_calibration(self, spaces: NullSpaces, given: Floats) -> None:
        model = self.model
        loose = spaces.free_slots([model.unknown_slot[name] for name in model.description.calibrated])
        idle = [model.texts[k] for k in spaces.dependent_equations() if model.texts[k].kind == "calibration"]
        if idle and np.isnan(given[loose]).any():
            raise SteadyStateError(
                f"the calibrating equations do not determine {listing(model.unknowns[slot] for slot in loose)}: this"
                f" one holds at any value.\n  {idle[0].cite()}\n    {idle[0]}\nChoose a target that the parameter"
                " affects, or give the parameter a value."
            )

    def _redundancy(self, spaces: NullSpaces) -> str:
        texts = [self.model.texts[k] for k in spaces.dependent_equations()]
        lines = listing(
            sorted({text.line for text in texts if text.kind == "identity"} or {text.line for text in texts})
        )
        return f"no numeraire is set and one equation (line {lines}) is redundant by Walras' law"

    def _verify_stated(self, root: Root) -> None:
        if self.base.fixed:
            return  # the stated formulas may rest on the calibration's targets
        slots, stated = self.model.layout.stated, self.model.equations.stated(root.z)
        wrong = [
            f"  {self.model.unknowns[slot]}: stated {value:.8g}, but the equations give {root.z[slot]:.8g}"
            for slot, value in zip(slots, stated, strict=True)
            if not abs(value - root.z[slot]) <= _STATED_TOLERANCE * (abs(root.z[slot]) + 1e-5)
        ]
        if wrong:
            remedy = "Correct them, or remove them: the steady state is found without."
            raise SteadyStateError(
                "\n".join(["values in the STEADY_STATE block do not solve the model:", *wrong[:12], remedy])
            )


def guess_slots(model: Evaluator, guess: Mapping[str, float]) -> Floats:
    slots = np.full(model.layout.slots, np.nan)
    for name, value in guess.items():
        if name in model.unknown_slot:  # a guess for a variable that was reduced away is of no use
            slots[model.unknown_slot[name]] = value
    return slots
