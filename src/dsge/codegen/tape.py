"""A tape: single-assignment instructions over array slots. The core interprets it, and the C is printed from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .._core import engine
from ..symbolic.functions import FUNCTIONS

ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE = engine.OPERATIONS[:5]
POWER, LOWERED, GATE, NET = "pow", "dsge_lowered", "dsge_gate", "dsge_net"  # see _core/dsge_model.h

CODES = {operation: code for code, operation in enumerate(engine.OPERATIONS)}
ARITY = {function.c: function.arity for function in FUNCTIONS.values()}
ARITY |= {ADD: 2, SUBTRACT: 2, MULTIPLY: 2, DIVIDE: 2, NEGATE: 1, POWER: 2, GATE: 2, LOWERED: 3, NET: 3}


@dataclass(frozen=True)
class Routine:
    """One function of the slots. Its registers are its inputs, then its constants, then one for each instruction."""

    inputs: list[int]  # the slots that it reads
    constants: list[float]
    code: list[int]  # four numbers for each instruction: the operation, and three registers, with 0 for any unused
    outputs: list[int]  # registers

    def instructions(self) -> Iterator[tuple[str, list[int]]]:
        """Each operation, with its operands' registers."""
        for k in range(0, len(self.code), 4):
            operation = engine.OPERATIONS[self.code[k]]
            yield operation, self.code[k + 1 : k + 1 + ARITY[operation]]


@dataclass(frozen=True)
class Tape:
    """Routines that all read one vector of slots."""

    slots: int
    routines: list[Routine]

    def to_json(self) -> dict[str, Any]:
        return {"slots": self.slots, "routines": [vars(routine) for routine in self.routines]}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Tape:
        return cls(fields["slots"], [Routine(**routine) for routine in fields["routines"]])
