"""The dynamic equations with the side of each kink as an input, so that one tape serves every regime.

The tape reads the layout's slots, a `Point`, a weight w for each kink, and an offset for each. A kink's value is

    (1 - w) * first + w * second + offset.

So w is 0 or 1 in a regime, and a weight between them with an offset rounds the kink off.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from typing import Any

from ..symbolic import algebra
from ..symbolic.atoms import Expr, Name, function_of
from ..symbolic.functions import FUNCTIONS
from ..symbolic.kinks import find_kinks, sides_of
from ..symbolic.system import System, is_generated
from .derivatives import sparse_derivatives
from .dynamic import placement
from .graph import Graph, Node
from .layout import Point, RegimeLayout
from .lowering import Lowering
from .tape import Tape

_TIE, _TIE_AT_ZERO = 1e-11, 1e-13  # relative and absolute: two sides of a condition this close are equal


def emit_regimes(system: System, slots: int) -> dict[str, Any]:
    """The two tapes and their `RegimeLayout`, as JSON."""
    kinks, graph = find_kinks(system), Graph()
    count, first = len(kinks.texts), slots + Point(len(system.variables), len(system.shocks)).width
    weights = [graph.input(first + k) for k in range(count)]
    inputs = {node: (weights[k], graph.input(first + count + k)) for k, node in enumerate(kinks.nodes)}
    switches = {Name(s.parameter): w for s, w in zip(system.switches, weights[len(kinks.nodes) :], strict=True)}
    place, solved = placement(system, slots, graph)
    lower = _Switching(graph, lambda n: _rest(graph, switches[n]) if n in switches else place(n), solved, inputs)

    residuals = graph.routine([lower(residual) for residual in kinks.residuals])
    gap_nodes = [lower(sides.gap) for sides in map(sides_of, kinks.nodes) if sides]
    gaps, defined = graph.routine(gap_nodes), _definitions(system)
    jacobian, entries = sparse_derivatives(residuals, range(slots, first), 1)
    gap_slopes, gap_entries = sparse_derivatives(gaps, range(slots, first), 1)
    plain = Lowering(graph, place, solved)
    definitions = graph.routine([plain(value) for value in defined.values()])
    conditions, watched = _conditions(system, slots)
    layout = RegimeLayout(
        entries=[(row, slot - slots) for row, slot in entries],
        gap_entries=[(row, slot - slots) for row, slot in gap_entries],
        nested=not set(gaps.inputs).isdisjoint(range(first, first + count)),
        defined=[system.variables.index(name) for name in defined],
        watched=watched,
    )
    tape = Tape(first + 2 * count, [residuals, jacobian, gaps, gap_slopes, definitions])
    return {"tape": tape.to_json(), "conditions": conditions.to_json(), "layout": vars(layout)}


def _rest(graph: Graph, weight: Node) -> Node:
    return graph.add(graph.one, graph.negate(weight))


class _Switching(Lowering):
    def __init__(
        self,
        graph: Graph,
        place: Callable[[Name], Node],
        unknowns: Container[Name],
        inputs: Mapping[Expr, tuple[Node, Node]],
    ) -> None:
        super().__init__(graph, place, unknowns)
        self._inputs = inputs

    def _lower(self, expr: Expr) -> Node:
        sides = sides_of(expr) if expr in self._inputs else None
        if sides is None:
            return super()._lower(expr)
        graph, (weight, offset) = self.graph, self._inputs[expr]
        first = graph.gate(_rest(graph, weight), self(sides.first))
        return graph.sum([first, graph.gate(weight, self(sides.second)), offset])


def _definitions(system: System) -> dict[str, Expr]:
    """The value of each variable that only carries a long lag, a long lead or an expectation."""
    found: dict[str, Expr] = {}
    ours = {name for name in system.variables if is_generated(name) or name not in (system.initial or (name,))}
    for equation in system.equations:
        own = algebra.ordered(algebra.names(equation.residual)) if equation.kind == "auxiliary" else []
        for name in (name for name in own if name.time == 0 and name.base in ours and name.base not in found):
            if (value := algebra.solve_explicitly(equation.residual, name)) is not None:
                found[name.base] = value
                break
    return found


def _conditions(system: System, slots: int) -> tuple[Tape, list[int]]:
    """For each switch, whether it starts to bind and whether it stops. The tape reads the slots, then the variables
    that are listed."""
    tests = [test for switch in system.switches for test in (switch.bind, switch.relax)]
    watched = algebra.ordered({name for test in tests for name in algebra.names(test) if name.dated})
    graph = Graph()
    place, solved = placement(system, slots, graph)
    lower = _Tolerant(graph, lambda n: graph.input(slots + watched.index(n)) if n.dated else place(n), solved)
    tape = Tape(slots + len(watched), [graph.routine([lower(test) for test in tests])])
    return tape, [system.variables.index(name.base) for name in watched]


class _Tolerant(Lowering):
    """Where r = bound is the regime's own equation, rounding error must not decide whether r > bound."""

    def _lower(self, expr: Expr) -> Node:
        function = function_of(expr)
        if function is None or not function.infix:
            return super()._lower(expr)
        graph, size = self.graph, FUNCTIONS["abs"].c
        a, b = map(self, expr.args)
        gap = graph.add(a, graph.negate(b))
        tie = graph.add(graph.multiply(graph.constant(_TIE), graph.apply(size, b)), graph.constant(_TIE_AT_ZERO))
        apart = graph.apply(FUNCTIONS["greater"].c, graph.apply(size, gap), tie)
        return graph.apply(function.c, graph.multiply(apart, gap), graph.zero)
