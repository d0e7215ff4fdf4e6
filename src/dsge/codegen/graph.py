"""The graph from which routines are cut. Equal operations are one node, and trivial ones are folded away."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import reduce

from .tape import ADD, CODES, DIVIDE, GATE, MULTIPLY, NEGATE, POWER, SUBTRACT, Routine

Node = int
"""A place in a graph. A node comes after its operands."""

_INPUT, _CONSTANT = "input", "constant"
_MOST_REPEATED = 4  # a whole power up to this is a product


class Graph:
    def __init__(self) -> None:
        self.operations: list[str] = []
        self.operands: list[tuple[Node, ...]] = []
        self.values: dict[Node, float] = {}  # of the constants
        self.slots: dict[Node, int] = {}  # of the inputs
        self._known: dict[tuple[str, object], Node] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def _node(self, operation: str, identity: object, operands: tuple[Node, ...] = ()) -> Node:
        node = self._known.setdefault((operation, identity), len(self.operations))
        if node == len(self.operations):
            self.operations.append(operation)
            self.operands.append(operands)
        return node

    def apply(self, operation: str, *operands: Node) -> Node:
        """The operation as it stands, with no folding."""
        return self._node(operation, operands, operands)

    def input(self, slot: int) -> Node:
        node = self._node(_INPUT, slot)
        self.slots[node] = slot
        return node

    def constant(self, value: float) -> Node:
        node = self._node(_CONSTANT, value if value == value else None)
        self.values.setdefault(node, float(value))
        return node

    def negate(self, a: Node) -> Node:
        if a in self.values:
            return self.constant(-self.values[a])
        return self.operands[a][0] if self.operations[a] == NEGATE else self.apply(NEGATE, a)

    def add(self, a: Node, b: Node) -> Node:
        if a == self.zero or b == self.zero:
            return b if a == self.zero else a
        if a in self.values and b in self.values:
            return self.constant(self.values[a] + self.values[b])
        if self.operations[b] == NEGATE:
            return self.apply(SUBTRACT, a, self.operands[b][0])
        if self.operations[a] == NEGATE:
            return self.apply(SUBTRACT, b, self.operands[a][0])
        return self.apply(ADD, a, b) if a < b else self.apply(ADD, b, a)

    def multiply(self, a: Node, b: Node) -> Node:
        """Signs move outwards, where a sum or a constant absorbs them. As in SymPy, zero times anything is zero."""
        if b in self.values:
            a, b = b, a
        if (value := self.values.get(a)) is not None:
            if b in self.values:
                return self.constant(value * self.values[b])
            if value in (0, 1, -1):
                return a if value == 0 else b if value == 1 else self.negate(b)
            if self.operations[b] == NEGATE:
                a, b = self.negate(a), self.negate(b)
        elif self.operations[a] == NEGATE:
            return self.negate(self.multiply(self.negate(a), b))
        elif self.operations[b] == NEGATE:
            return self.negate(self.multiply(a, self.negate(b)))
        return self.apply(MULTIPLY, a, b) if a < b else self.apply(MULTIPLY, b, a)

    def divide(self, a: Node, b: Node) -> Node:
        if b == self.one:
            return a
        if a in self.values and self.values.get(b):
            return self.constant(self.values[a] / self.values[b])
        if self.operations[a] == NEGATE:
            return self.negate(self.divide(self.negate(a), b))
        return self.apply(DIVIDE, a, b)

    def gate(self, weight: Node, x: Node) -> Node:
        """A product that is zero wherever `weight` is, whatever x is there."""
        if weight in self.values or math.isfinite(self.values.get(x, math.nan)):
            return self.multiply(weight, x)
        return self.apply(GATE, weight, x)

    def sum(self, terms: Iterable[Node]) -> Node:
        return reduce(self.add, terms, self.zero)

    def product(self, factors: Iterable[Node]) -> Node:
        return reduce(self.multiply, factors, self.one)

    def power(self, base: Node, exponent: Node) -> Node:
        value = self.values.get(exponent, math.nan)
        if value.is_integer() and abs(value) <= _MOST_REPEATED:
            repeated = self.product([base] * abs(int(value)))
            return repeated if value >= 0 else self.divide(self.one, repeated)
        return self.apply("sqrt", base) if value == 0.5 else self.apply(POWER, base, exponent)

    def needed_by(self, outputs: Iterable[Node]) -> list[Node]:
        """The outputs and all that they are computed from, in order."""
        found = set(outputs)
        pending = list(found)
        while pending:
            for operand in self.operands[pending.pop()]:
                if operand not in found:
                    found.add(operand)
                    pending.append(operand)
        return sorted(found)

    def routine(self, outputs: Sequence[Node]) -> Routine:
        nodes = self.needed_by(outputs)
        inputs = [node for node in nodes if node in self.slots]
        constants = [node for node in nodes if node in self.values]
        instructions = [node for node in nodes if self.operands[node]]
        register = {node: k for k, node in enumerate(inputs + constants + instructions)}
        code: list[int] = []
        for node in instructions:
            code += (CODES[self.operations[node]], *map(register.__getitem__, self.operands[node]), 0, 0)[:4]
        return Routine(
            [self.slots[node] for node in inputs],
            [self.values[node] for node in constants],
            code,
            [register[node] for node in outputs],
        )

    def replay(self, routine: Routine, inputs: Iterable[Node]) -> list[Node]:
        """A routine's outputs, with these nodes for its inputs."""
        nodes = [*inputs, *map(self.constant, routine.constants)]
        for operation, registers in routine.instructions():
            nodes.append(self.apply(operation, *(nodes[k] for k in registers)))
        return [nodes[k] for k in routine.outputs]
