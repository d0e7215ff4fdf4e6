"""Derivatives on the graph, by reverse accumulation. A derivative is a node too, so it can be differentiated again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush

from ..symbolic.functions import FUNCTIONS
from .graph import Graph, Node
from .tape import ADD, DIVIDE, GATE, LOWERED, MULTIPLY, NEGATE, NET, POWER, SUBTRACT, Routine, Tape

_CALLED = {function.c: function for function in FUNCTIONS.values()}


class Differentiator:
    """Differentiates by the slots that are `wanted`. A gradient costs a few nodes for each node that it passes."""

    def __init__(self, graph: Graph, wanted: Iterable[int]) -> None:
        self.graph, self._wanted = graph, frozenset(wanted)
        self._varies: list[bool] = []
        self._switches: set[Node] = set()  # weights whose zero means that a branch is not taken

    def gradient(self, output: Node) -> dict[int, Node]:
        """By slot. A slot is left out only if the derivative is zero everywhere."""
        return self._accumulate([(output, self.graph.one)])

    def sweep(self, outputs: Sequence[Node], weights: Sequence[Node]) -> dict[int, Node]:
        """The gradient of a weighted sum, to which an output of zero weight adds nothing even if it is not finite."""
        self._switches.update(weights)
        return self._accumulate(zip(outputs, weights, strict=True))

    def _accumulate(self, seeds: Iterable[tuple[Node, Node]]) -> dict[int, Node]:
        graph, varies = self.graph, self._varying()
        adjoints: dict[Node, Node] = {}
        pending: list[int] = []  # negated, so that a node is reached only after all that use it
        found: dict[int, Node] = {}
        while True:
            for node, share in seeds:
                if node in adjoints:
                    adjoints[node] = self._add(adjoints[node], share)
                elif varies[node] and share != graph.zero:
                    adjoints[node] = share
                    heappush(pending, -node)
            if not pending:
                return found
            node = -heappop(pending)
            if node in graph.slots:
                found[graph.slots[node]], seeds = adjoints[node], ()
            else:
                seeds = self._shares(node, adjoints[node])

    def _varying(self) -> list[bool]:
        """For each node, whether it depends on a wanted slot."""
        graph, varies = self.graph, self._varies
        for node in range(len(varies), len(graph.operands)):
            varies.append(any(map(varies.__getitem__, graph.operands[node])) or graph.slots.get(node) in self._wanted)
        return varies

    def _add(self, a: Node, b: Node) -> Node:
        total = self.graph.add(a, b)
        if a in self._switches and b in self._switches:
            self._switches.add(total)
        return total

    def _shares(self, node: Node, adjoint: Node) -> Iterator[tuple[Node, Node]]:
        """What each operand gets of a node's adjoint."""
        graph, switched = self.graph, adjoint in self._switches
        for k, operand in enumerate(graph.operands[node]):
            if not self._varies[operand]:
                continue
            slope = self._slope(node, k)
            if switched:
                share = graph.gate(adjoint, slope)
            elif self._selects(node, k):
                share = graph.gate(slope, adjoint)
            else:
                yield operand, graph.multiply(adjoint, slope)
                continue
            if share not in graph.values:
                self._switches.add(share)
            yield operand, share

    def _selects(self, node: Node, k: int) -> bool:
        operation = self.graph.operations[node]
        return k == 1 if operation == GATE else operation in _CALLED and not _CALLED[operation].smooth

    def _slope(self, node: Node, k: int) -> Node:
        """The derivative of a node by its operand k."""
        graph = self.graph
        operation, operands = graph.operations[node], graph.operands[node]
        if operation in (MULTIPLY, GATE):
            return operands[1 - k]
        if operation in (ADD, SUBTRACT, NEGATE):
            return graph.one if operation == ADD or (operation, k) == (SUBTRACT, 0) else graph.constant(-1.0)
        if operation == DIVIDE:
            return graph.divide(graph.negate(node) if k else graph.one, operands[1])
        if k == 2:  # it only says how to compute the result
            return graph.zero
        if operation == NET:
            return graph.one
        if operation in (POWER, LOWERED):
            return self._by_exponent(node) if k else self._by_base(node)
        value, *arguments = (_Value(graph, each) for each in (node, *operands))
        return value.node_of(_CALLED[operation].slopes(_call, value, *arguments)[k])

    def _by_base(self, power: Node) -> Node:
        graph = self.graph
        base, exponent = graph.operands[power][:2]
        lowered = graph.apply(LOWERED, base, graph.add(exponent, graph.constant(-1.0)), power)
        return graph.gate(exponent, lowered)

    def _by_exponent(self, power: Node) -> Node:
        return self.graph.gate(power, self.graph.apply("log", self.graph.operands[power][0]))


def reverse(tape: Tape) -> Tape:
    """The tape that `dsge_sweep` of _core/tape.h needs to sweep any routine of this one."""
    slots = max(len(routine.inputs) + len(routine.outputs) for routine in tape.routines)
    return Tape(slots, [_reversed(routine) for routine in tape.routines])


def _reversed(routine: Routine) -> Routine:
    graph, count = Graph(), len(routine.inputs)
    outputs = graph.replay(routine, map(graph.input, range(count)))
    weights = [graph.input(count + k) for k in range(len(outputs))]
    adjoints = Differentiator(graph, range(count)).sweep(outputs, weights)
    return graph.routine([adjoints.get(k, graph.zero) for k in range(count)])


def sparse_derivatives(routine: Routine, wanted: Iterable[int], order: int) -> tuple[Routine, list[tuple[int, ...]]]:
    """A routine for the derivatives of one order that are not zero everywhere, and what each of them is.

    Each is named by the output and then the slots, in rising order: the other orders are equal by symmetry.
    """
    graph = Graph()
    outputs = graph.replay(routine, map(graph.input, routine.inputs))
    differentiator = Differentiator(graph, wanted)
    found: dict[tuple[int, ...], Node] = {(row,): node for row, node in enumerate(outputs)}
    for _ in range(order):
        found = {
            (*index, slot): derivative
            for index, node in found.items()
            for slot, derivative in sorted(differentiator.gradient(node).items())
            if derivative != graph.zero and (len(index) == 1 or slot >= index[-1])
        }
    return graph.routine(list(found.values())), list(found)


@dataclass(frozen=True)
class _Value:
    """A node with the arithmetic in which the table of functions writes its derivatives."""

    graph: Graph
    node: Node

    def node_of(self, other: _Value | float) -> Node:
        return other.node if isinstance(other, _Value) else self.graph.constant(other)

    def __neg__(self) -> _Value:
        return _Value(self.graph, self.graph.negate(self.node))

    def __add__(self, other: _Value | float) -> _Value:
        return _Value(self.graph, self.graph.add(self.node, self.node_of(other)))

    def __sub__(self, other: _Value | float) -> _Value:
        return self + -other

    def __rsub__(self, other: float) -> _Value:
        return -self + other

    def __mul__(self, other: _Value | float) -> _Value:
        return _Value(self.graph, self.graph.multiply(self.node, self.node_of(other)))

    def __truediv__(self, other: _Value | float) -> _Value:
        return _Value(self.graph, self.graph.divide(self.node, self.node_of(other)))

    def __rtruediv__(self, other: float) -> _Value:
        return _Value(self.graph, self.graph.divide(self.node_of(other), self.node))

    def __pow__(self, exponent: int) -> _Value:
        return _Value(self.graph, self.graph.power(self.node, self.node_of(exponent)))

    __radd__, __rmul__ = __add__, __mul__


def _call(name: str, *arguments: _Value) -> _Value:
    graph = arguments[0].graph
    return _Value(graph, graph.apply(FUNCTIONS[name].c, *(argument.node for argument in arguments)))
