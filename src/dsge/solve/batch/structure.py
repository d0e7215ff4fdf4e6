"""The dynamic equations and variables in the core's order, and the shortcuts that their structure allows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._core.records import Dynamics, FilterStates
from ...codegen.layout import LAG, SHOCK
from ...errors import SolutionError
from ...support.arrays import Flags, Ints
from ..evaluator import Evaluator
from ..perturbation.first_order import solve_first_order
from ..perturbation.linearisation import linearise, timing
from ..steady.plan import Root


class Structure:
    """A variable's place is its position in block order."""

    def __init__(self, model: Evaluator) -> None:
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

    def places(self, names: Sequence[str]) -> list[int]:
        return [int(self.place[self.model.unknown_slot[name]]) for name in names]

    def upstream_of(self, names: Sequence[str]) -> Flags:
        """By place, the variables in the blocks that these depend on, if each block has a unique solution by itself.

        The core proves that for every draw. Otherwise a later block may pin down an earlier one, and it uses them all.
        """
        needed = np.zeros(len(self.order), bool)
        needed[self.places(names)] = True
        for first, last in zip(self.block_start[-2::-1], self.block_start[:0:-1], strict=True):
            if needed[first:last].any():
                entries = slice(self.row_start[first], self.row_start[last])
                needed[first:last] = True
                needed[self.column[entries][self.kind[entries] != SHOCK]] = True
        return needed

    def dynamics(self, root: Root | None, needed: Flags, in_logs: Flags, fixed_units: bool) -> Dynamics:
        """Of a block that is not `needed`, the core finds only the roots."""
        order, description = self.order, self.model.description
        scale, shock_scale = np.ones(len(order)), np.ones(len(description.shocks))
        rules = np.zeros((len(order), len(description.states)))
        if root:
            with suppress(SolutionError):
                linear = linearise(self.model, root.z)
                scale, shock_scale = linear.scale, linear.shock_scale
                rules = solve_first_order(linear, description).on_states
        state_column = (np.cumsum(self.is_state) - 1)[order[self.is_state[order]]]
        return Dynamics(
            block_start=self.block_start,
            needed=needed[self.block_start[:-1]],
            row_start=self.row_start,
            entry_source=self.source,
            entry_kind=self.kind,
            entry_column=self.column,
            entry_scale=np.concatenate([scale, shock_scale])[self.original + len(order) * (self.kind == SHOCK)],
            states_before=np.cumsum([0, *self.is_state[order]]),
            forwards_before=np.cumsum([0, *self.is_forward[order]]),
            slot=order,
            in_logs=in_logs[order],
            fixed_units=fixed_units,
            scale=scale[order],
            shock_scale=shock_scale,
            anchor=rules[order[self.is_forward[order]]][:, state_column],
            output_row=np.argsort(states_first(self.is_state))[order],
            output_column=state_column,
        )

    def filter_states(self, equations: Flags) -> FilterStates:
        """The states whose lags stand in these equations, merged where their lags share one equation."""
        lags: dict[int, list[int]] = {}
        for entry in np.flatnonzero((self.kind == LAG) & equations[self.row]):
            lags.setdefault(int(self.column[entry]), []).append(int(entry))
        groups: dict[tuple[str, int], list[int]] = {}
        for state, entries in sorted(lags.items()):
            key = ("equation", int(self.row[entries[0]])) if len(entries) == 1 else ("state", state)
            groups.setdefault(key, []).append(state)
        members = [state for group in groups.values() for state in group]
        return FilterStates(
            group_start=np.cumsum([0, *map(len, groups.values())]),
            members=members,
            member_entry=[lags[state][0] for state in members],
        )


def states_first(is_state: Flags) -> Ints:
    """The variables in the order of a batch's rows."""
    return np.argsort(~is_state, kind="stable").astype(np.intc)
