"""All that the core needs to go from a parameter vector to a solution, prepared once.

The model's own parameter values give the anchor: one solved point from which every draw starts, whatever
came before it. That is what makes a draw's result a pure function of the draw.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from ..._core import engine
from ...codegen.layout import LAG, SHOCK
from ...errors import ParameterError, SolutionError, SteadyStateError
from ...support.arrays import Flags, Floats, Ints
from ..evaluator import Evaluator, missing_values
from ..instance import Instance
from ..parameters import Kind, Target
from ..perturbation.first_order import solve_first_order
from ..perturbation.linearisation import linearise, timing
from ..steady.plan import Plan, Recipe
from ..steady.search import Root, guess_slots

STATUSES = (
    "ok",
    "invalid parameters",
    "no steady state",
    "not differentiable",
    "indeterminate",
    "no stable solution",
    "rank failure",
    "not stationary",
    "singular forecast",
    "outside the prior",
)
"""By the codes of _core/core.h, and one more of _core/sampling.pxi."""


@dataclass(frozen=True)
class Observed:
    names: Sequence[str]
    data: Floats
    measurement_sd: Floats


def prepare(
    instance: Instance, targets: Sequence[Target], in_logs: Flags, observed: Observed | None = None
) -> engine.Pipeline:
    model, parameters = instance.evaluator, instance.parameters
    supplied = {target.first for target in targets if target.kind == Kind.PARAMETER}
    if unset := [name for name in model.unset(parameters) if name not in supplied]:
        raise missing_values(unset)
    root = None
    with suppress(ParameterError, SteadyStateError):  # then each draw is searched for from nothing
        root = instance.root()
    guess, base = guess_slots(model, instance.guess), Recipe(fixed=parameters.calibration_fixed)
    searches = [Plan(model, replace(base, form=form), guess).core for form in ("search", "plain")]
    structure = _Structure(model, observed)
    return engine.Pipeline(
        model.equations,
        [root.plan.core if root else None, *searches],
        _inputs(instance, targets, root, observed),
        structure.dynamics(root, in_logs),
        structure.observations(observed) if observed else None,
    )


def _inputs(
    instance: Instance, targets: Sequence[Target], root: Root | None, observed: Observed | None
) -> SimpleNamespace:
    model, shocks = instance.evaluator, {name: k for k, name in enumerate(instance.description.shocks)}
    places = dict.fromkeys(Kind, shocks) | {Kind.PARAMETER: model.parameter_slot}
    places[Kind.MEASUREMENT_SD] = {name: j for j, name in enumerate(observed.names if observed else ())}
    links = instance.parameters.relinked(targets)
    sd = [links.get(shock, 1.0) for shock in shocks]
    return SimpleNamespace(
        target_kind=[target.kind for target in targets],
        target_first=[places[target.kind][target.first] for target in targets],
        target_second=[shocks.get(target.second, 0) for target in targets],
        sd_slot=[model.parameter_slot[value] if isinstance(value, str) else -1 for value in sd],
        sd=[0.0 if isinstance(value, str) else value for value in sd],
        correlation=instance.parameters.correlation(),
        anchor=root.z if root else model.slots(instance.parameters),
    )


class _Structure:
    """The dynamic equations and variables in block order: dsge_dynamics and dsge_observations of _core/core.h."""

    def __init__(self, model: Evaluator, observed: Observed | None) -> None:
        self.model, layout = model, model.layout
        self.is_state, self.is_forward = timing(model)
        row, kind, column = (
            np.array(x, int) for x in (layout.jacobian_row, layout.jacobian_kind, layout.jacobian_column)
        )
        uses = Counter(column[kind != SHOCK].tolist())
        # Within a block: static variables first and sparse ones early, which limits fill; forward ones together.
        self.blocks = [
            sorted(variables, key=lambda v: (self.is_forward[v], uses[v], v)) for _, variables in layout.dynamic_blocks
        ]
        self.order = np.array([v for block in self.blocks for v in block], int)
        self.place = np.argsort(self.order)
        row_place = np.argsort([k for equations, _ in layout.dynamic_blocks for k in equations])
        self.source = np.argsort(row_place[row], kind="stable")
        self.row, self.kind, self.original = row_place[row][self.source], kind[self.source], column[self.source]
        self.column = self.original.copy()
        self.column[self.kind != SHOCK] = self.place[self.original[self.kind != SHOCK]]
        self.block_start = np.cumsum([0, *map(len, self.blocks)])
        self.row_start = np.searchsorted(self.row, np.arange(len(self.order) + 1))
        self.needed = self._upstream_of(observed.names) if observed else np.ones(len(self.order), bool)

    def _upstream_of(self, names: Sequence[str]) -> Flags:
        """By place, the variables in blocks that these depend on. The others' roots still count for the verdict."""
        needed = np.zeros(len(self.order), bool)
        needed[self.place[[self.model.unknown_slot[name] for name in names]]] = True
        for first, last in zip(self.block_start[-2::-1], self.block_start[:0:-1], strict=True):
            if needed[first:last].any():
                entries = slice(self.row_start[first], self.row_start[last])
                needed[first:last] = True
                needed[self.column[entries][self.kind[entries] != SHOCK]] = True
        return needed

    def dynamics(self, root: Root | None, in_logs: Flags) -> SimpleNamespace:
        order, description = self.order, self.model.description
        scale, shock_scale = np.ones(len(order)), np.ones(len(description.shocks))
        rules = np.zeros((len(order), len(description.states)))
        if root:
            with suppress(SolutionError):
                linear = linearise(self.model, root.z)
                scale, shock_scale = linear.scale, linear.shock_scale
                rules = solve_first_order(linear, description).on_states
        state_column = (np.cumsum(self.is_state) - 1)[order[self.is_state[order]]]
        return SimpleNamespace(
            block_start=self.block_start,
            needed=self.needed[self.block_start[:-1]],
            row_start=self.row_start,
            entry_source=self.source,
            entry_kind=self.kind,
            entry_column=self.column,
            entry_scale=np.concatenate([scale, shock_scale])[self.original + len(order) * (self.kind == SHOCK)],
            states_before=np.cumsum([0, *self.is_state[order]]),
            forwards_before=np.cumsum([0, *self.is_forward[order]]),
            slot=order,
            in_logs=in_logs[order],
            scale=scale[order],
            shock_scale=shock_scale,
            anchor=rules[order[self.is_forward[order]]][:, state_column],
            output_row=np.argsort(states_first(self.is_state))[order],
            output_column=state_column,
        )

    def observations(self, observed: Observed) -> SimpleNamespace:
        """The filter's states are those that the series depend on, merged where their lags share one equation."""
        lags: dict[int, list[int]] = {}
        for entry in np.flatnonzero((self.kind == LAG) & self.needed[self.row]):
            lags.setdefault(int(self.column[entry]), []).append(int(entry))
        groups: dict[tuple[str, int], list[int]] = {}
        for state, entries in sorted(lags.items()):
            key = ("equation", int(self.row[entries[0]])) if len(entries) == 1 else ("state", state)
            groups.setdefault(key, []).append(state)
        members = [state for group in groups.values() for state in group]
        return SimpleNamespace(
            observed=self.place[[self.model.unknown_slot[name] for name in observed.names]],
            group_start=np.cumsum([0, *map(len, groups.values())]),
            members=members,
            member_entry=[lags[state][0] for state in members],
            data=observed.data,
            measurement_sd=observed.measurement_sd,
        )


def states_first(is_state: Flags) -> Ints:
    """The variables in the order of a batch's rows."""
    return np.argsort(~is_state, kind="stable").astype(np.intc)
