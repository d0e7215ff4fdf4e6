"""SymPy's expressions as nodes of a graph. A name becomes a slot, so no text of the user's goes any further."""

from __future__ import annotations

import math
from collections.abc import Callable, Container

from ..symbolic import algebra
from ..symbolic.atoms import Expectation, Expr, Name, function_of, is_power
from ..symbolic.functions import FUNCTIONS
from .graph import Graph, Node
from .tape import LOWERED, NET, POWER


class Lowering:
    """`place` gives a name's node. `unknowns` are the names that a solver moves, besides the variables."""

    def __init__(self, graph: Graph, place: Callable[[Name], Node], unknowns: Container[Name]) -> None:
        self.graph, self._place, self._unknowns = graph, place, unknowns
        self._done: dict[Expr, Node] = {}

    def __call__(self, expr: Expr) -> Node:
        node = self._done.get(expr)
        if node is None:
            node = self._done[expr] = self._lower(expr)
        return node

    def bind(self, name: Name, value: Expr) -> Node:
        """From now on the name stands for this value, and not for its slot."""
        node = self._done[name] = self(value)
        return node

    def _lower(self, expr: Expr) -> Node:
        if isinstance(expr, Name):
            return self._place(expr)
        if expr.is_Atom:
            return self.graph.constant(_real(expr))
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Add:
            return self._sum(expr)
        if is_power(expr):
            return self._power(expr.base, expr.exp)
        if isinstance(expr, Expectation):  # along one path, what is expected comes true
            return self(expr.body)
        if function := function_of(expr):
            return self.graph.apply(function.c, *map(self, expr.args))
        raise TypeError(f"{type(expr).__name__} is not in the table of functions")

    def _sum(self, expr: Expr) -> Node:
        graph, terms = self.graph, [self(term) for term in expr.args]
        if any(name.time is not None or name in self._unknowns for name in algebra.names(expr)):
            return graph.sum(terms)
        *first, last = terms
        sizes = [graph.apply(FUNCTIONS["abs"].c, term) for term in first] if len(first) > 1 else []
        return graph.apply(NET, graph.sum(first), last, graph.sum(sizes))

    def _product(self, expr: Expr) -> Node:
        above, below = [], []
        for factor in expr.args:
            if factor.is_Pow and factor.exp == -1:
                below.append(self(factor.base))
            else:
                above.append(self(factor))
        return self.graph.divide(self.graph.product(above), self.graph.product(below))

    def _power(self, base: Expr, exponent: Expr) -> Node:
        return self.graph.power(self(base), self(exponent))


class PowerSharing(Lowering):
    """For derivatives that SymPy took, where x^(a-1) often follows x^a and can be had from it by a division."""

    def __init__(self, graph: Graph, place: Callable[[Name], Node], unknowns: Container[Name]) -> None:
        super().__init__(graph, place, unknowns)
        self._powers: dict[Expr, dict[Expr, Node]] = {}

    def _power(self, base: Expr, exponent: Expr) -> Node:
        node, known = super()._power(base, exponent), self._powers.setdefault(base, {})
        if self.graph.operations[node] == POWER:
            if known and exponent + 1 in known:
                node = self.graph.apply(LOWERED, self(base), self(exponent), known[exponent + 1])
            known[exponent] = node
        return node


def _real(number: Expr) -> float:
    """NaN for what is complex or infinite."""
    try:
        value = float(number)
    except (TypeError, OverflowError):
        return math.nan
    return value if math.isfinite(value) else math.nan
