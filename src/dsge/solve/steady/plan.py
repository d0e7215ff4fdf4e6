"""The order in which the core solves the steady-state equations, and what it may assume of the unknowns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._core import engine
from ...codegen.layout import FACTOR, LINEAR
from ...errors import SteadyStateError
from ...support.arrays import Flags, Floats, Ints
from ...support.incidence import Part, decompose
from ..evaluator import Evaluator

_LARGEST_BLOCK = 6000  # a block's Jacobian is held dense
_CALIBRATED_START = 0.5  # at 1, a share or an exponent makes most models degenerate


@dataclass(frozen=True)
class Recipe:
    """One way to pose the problem."""

    form: str = "search"  # or "plain"; see symbolic/steady_form.py
    fixed: bool = False  # the calibrating equations are dropped, and their parameters are inputs
    merged: bool = False  # all in one block
    bounded: bool = True  # the model file's signs and bounds hold
    pins: tuple[int, ...] = ()  # unknowns held at a chosen value, where the steady state is not unique
    dropped: tuple[int, ...] = ()  # the equations that this makes redundant
    given: bool = False  # the pins are the file's own steady state, which only its residuals can fault


@dataclass(frozen=True)
class _Fields:
    """dsge_plan of _core/steady/steady.h."""

    function_start: Ints
    functions: list[int]
    unknown_start: Ints
    unknowns: list[int]
    largest: int
    linear: list[bool]
    entry_column: list[int]
    checks: list[int]
    pins: Sequence[int]
    pin_source: list[int]
    verify_stated: bool
    allowed_residual: float
    sign: Ints
    likely: Ints
    is_input: Flags
    lift: Ints
    start: Floats
    lower: Floats
    upper: Floats
    guess: Floats
    watch_start: Ints
    watch_function: list[int]
    watch_lower: list[float]
    watch_upper: list[float]


class Plan:
    """`core` holds only indices into the layout, so it serves a loop on either back end."""

    def __init__(self, model: Evaluator, recipe: Recipe, guess: Floats) -> None:
        self.model, self.recipe = model, recipe
        layout, description = model.layout, model.description
        self.functions = layout.search if recipe.form == "search" else layout.plain
        calibrated = range(len(description.variables), len(description.variables) + len(description.calibrated))
        first = len(description.equations)
        self.inputs = {*recipe.pins, *(calibrated if recipe.fixed else ())}
        self.inactive = set(range(first, first + len(calibrated)) if recipe.fixed else ())
        self.checked = [k for k in range(len(layout.plain)) if k not in self.inactive]
        self.blocks = self._blocks()
        entry_column, self.linear = self._columns()
        self.core = engine.Plan(model.equations, self._fields(entry_column, guess, calibrated))

    def _blocks(self) -> list[Part]:
        layout, recipe = self.model.layout, self.recipe
        count = layout.unknowns if recipe.form == "search" else len(self.model.unknowns)
        unknowns = [slot for slot in range(count) if slot not in self.inputs]
        equations = [k for k in range(len(self.functions)) if k not in self.inactive and k not in recipe.dropped]
        if recipe.merged:
            parts = [Part(tuple(equations), tuple(unknowns))]
        elif self.inputs or recipe.dropped:
            column = {slot: j for j, slot in enumerate(unknowns)}
            incidence = [[column[s] for s in layout.slots_of(self.functions[k]) if s in column] for k in equations]
            found = decompose(incidence, len(unknowns)).parts
            parts = [
                Part(tuple(equations[i] for i in p.equations), tuple(unknowns[j] for j in p.unknowns)) for p in found
            ]
        else:
            parts = [Part(*map(tuple, pair)) for pair in layout.steady_blocks[recipe.form]]
        return [self._sparse_first(part) for part in parts]

    def _sparse_first(self, part: Part) -> Part:
        """Eliminating the least used unknowns first keeps a large block sparse."""
        if len(part.unknowns) > _LARGEST_BLOCK:
            raise SteadyStateError(
                f"{len(part.unknowns):,} equations must be solved together, and the limit is {_LARGEST_BLOCK:,}"
            )
        uses = Counter(slot for k in part.equations for slot in set(self.model.layout.slots_of(self.functions[k])))
        return Part(part.equations, tuple(sorted(part.unknowns, key=lambda slot: (uses[slot], slot))))

    def _columns(self) -> tuple[list[int], list[bool]]:
        """Each entry's column in its block's Jacobian, and whether each block is linear in its own unknowns."""
        layout = self.model.layout
        entry_column, linear = [-1] * len(layout.entry_slot), []
        for block in self.blocks:
            column = {slot: j for j, slot in enumerate(block.unknowns)}
            is_linear = True
            for function in (self.functions[k] for k in block.equations):
                own = [e for e in range(*layout.entry_start[function : function + 2]) if layout.entry_slot[e] in column]
                for entry in own:
                    entry_column[entry] = column[layout.entry_slot[entry]]
                is_linear &= all(layout.entry_flags[e] == LINEAR + FACTOR for e in own)
                is_linear &= len({layout.entry_term[e] for e in own}) == len(own)
            linear.append(is_linear)
        return entry_column, linear

    def _watches(self) -> list[list[tuple[int, float, float]]]:
        """The bounded functions, by the block after which they are known; then those that give the domain."""
        layout = self.model.layout
        block_of = {slot: b for b, block in enumerate(self.blocks) for slot in block.unknowns}
        groups: list[list[tuple[int, float, float]]] = [[] for _ in range(len(self.blocks) + 1)]
        for kind, _, function, lower, upper in layout.watched:
            if kind == "domain":
                groups[-1].append((function, lower, upper))
            elif self.recipe.bounded and (lower > -np.inf or upper < np.inf):
                last = max((block_of.get(slot, 0) for slot in layout.slots_of(function)), default=0)
                groups[last].append((function, lower, upper))
        return groups

    def _fields(self, entry_column: list[int], guess: Floats, calibrated: range) -> _Fields:
        layout, recipe, slots = self.model.layout, self.recipe, self.model.layout.slots
        sign, likely, lift = np.zeros(slots, int), np.ones(slots, int), np.full(slots, -1)
        start, lower, upper = np.ones(slots), np.full(slots, -np.inf), np.full(slots, np.inf)
        start[list(calibrated)], likely[layout.multipliers] = _CALIBRATED_START, 0
        if recipe.form == "search":
            sign[layout.positive] = 1
            lift[len(self.model.unknowns) : layout.unknowns] = layout.search[len(layout.plain) :]
        for slot, low, high in layout.bounds if recipe.bounded else ():
            lower[slot], upper[slot] = low, high
        is_input = np.arange(slots) >= layout.unknowns
        is_input[list(self.inputs)] = True
        groups, stated = self._watches(), {slot: k for k, slot in enumerate(layout.stated)}
        watches = [watch for group in groups for watch in group]
        return _Fields(
            function_start=np.cumsum([0, *(len(block.equations) for block in self.blocks)]),
            functions=[self.functions[k] for block in self.blocks for k in block.equations],
            unknown_start=np.cumsum([0, *(len(block.unknowns) for block in self.blocks)]),
            unknowns=[slot for block in self.blocks for slot in block.unknowns],
            largest=max((max(len(b.equations), len(b.unknowns)) for b in self.blocks), default=0),
            checks=[layout.plain[k] for k in self.checked],
            pins=recipe.pins,
            verify_stated=bool(layout.stated) and not recipe.fixed,
            linear=self.linear,
            pin_source=[stated.get(slot, -1) for slot in recipe.pins],
            allowed_residual=engine.Plan.GIVEN_RESIDUAL if recipe.given else 0.0,
            entry_column=entry_column,
            sign=sign,
            likely=likely,
            is_input=is_input,
            lift=lift,
            start=start,
            lower=lower,
            upper=upper,
            guess=guess,
            watch_start=np.cumsum([0, *map(len, groups)]),
            watch_function=[function for function, _, _ in watches],
            watch_lower=[low for _, low, _ in watches],
            watch_upper=[high for _, _, high in watches],
        )


@dataclass(frozen=True)
class Root:
    """A steady state: every slot's value."""

    z: Floats
    plan: Plan  # the one that found it, and that can follow it when parameters change
    notes: tuple[str, ...] = ()
    followed: bool = False  # from the root at the model file's own parameters

    @property
    def undetermined(self) -> tuple[int, ...]:
        """The unknowns whose values were chosen from a continuum."""
        return () if self.plan.recipe.given else self.plan.recipe.pins
