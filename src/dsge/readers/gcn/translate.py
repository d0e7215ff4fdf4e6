"""Syntax tree to SymPy, resolving indices and a block's definitions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import sympy

from ...errors import Position, fault, listing, suggest
from ...support import limits
from ...symbolic import algebra
from ...symbolic.atoms import ONE, Expr, Index, Name, SetProduct, SetSum, Subscript, delta, reach
from ...symbolic.calculus import may_coincide
from . import tree
from .sets import Sets

Scope = Mapping[str, Index]


@dataclass
class Vocabulary:
    """What the whole file shares: its sets, and where each name is first written."""

    sets: Sets
    mentions: dict[tuple[str, bool], Position] = field(default_factory=dict)  # by (name, is a variable)
    taken: set[str] = field(default_factory=set)  # every name in the text, so that ours differ

    def unused(self, base: str) -> str:
        """`base`, changed if the user has a name that it could be confused with."""
        while base in self.taken:
            base += "_"
        return base


@dataclass
class _Definition:
    source: tree.Equation
    head: Name
    scope: Scope
    value: Expr | None = None


class Translator:
    """Translates the expressions of one block."""

    def __init__(self, vocabulary: Vocabulary, binders: Iterable[tree.Binder] = ()) -> None:
        self.vocabulary = vocabulary
        self.scope: Scope = {}
        self.binders, self.scope = self.bind(binders)
        self._definitions: dict[str, list[_Definition]] = {}
        self._open: list[_Definition] = []

    def bind(self, binders: Iterable[tree.Binder], outer: Scope | None = None) -> tuple[tuple[Index, ...], Scope]:
        """New indices, and the scope that has them."""
        scope, indices = dict(self.scope if outer is None else outer), []
        sets = self.vocabulary.sets
        for binder in binders:
            if binder.set_name not in sets:
                raise fault(f"unknown set '{binder.set_name}'", binder.position, suggest(binder.set_name, sets))
            excluded = tuple(self.subscript(item, scope) for item in binder.excluded)
            for item in binder.excluded:
                if item.literal and item.text not in sets[binder.set_name]:
                    hint = suggest(item.text, sets[binder.set_name])
                    raise fault(f"'{item.text}' is not in the set {binder.set_name}", item.position, hint)
            scope[binder.name] = Index(binder.name, binder.set_name, sets[binder.set_name], excluded)
            indices.append(scope[binder.name])
        return tuple(indices), scope

    def subscript(self, item: tree.Index, scope: Scope) -> Subscript:
        if item.literal:
            return item.text
        if item.text not in scope:
            running = f"The indices here are {listing(scope)}. " if scope else ""
            remedy = f"{running}Bind it as <{item.text}::SET>, or write '{item.text}' for an element."
            raise fault(f"the index '{item.text}' runs over no set", item.position, remedy)
        return scope[item.text]

    def name(self, symbol: tree.Symbol, scope: Scope) -> Name:
        """The name itself, even if it has a definition."""
        return Name(symbol.name, symbol.time, tuple(self.subscript(item, scope) for item in symbol.indices))

    def declared(self, symbol: tree.Symbol, scope: Scope, role: str) -> Name:
        """A variable that is given a role, such as control or shock."""
        name = self.name(symbol, scope)
        if not name.dated or name.period > 0 or (name.period < 0 and role != "control"):
            raise fault(
                f"the {role} '{symbol.name}' must be a variable of this period",
                symbol.position,
                f"Write {symbol.name}[].",
            )
        if any(may_coincide(name, other.head) for other in self._definitions.get(name.base, ())):
            raise fault(f"'{symbol.name}' is a definition, so it cannot be the block's {role}", symbol.position)
        self.vocabulary.mentions.setdefault((name.base, True), symbol.position)
        return name

    def define(self, equation: tree.Equation) -> None:
        if not isinstance(equation.left, tree.Symbol):
            raise fault(
                "the left side of a definition must be one name",
                equation.position,
                "An equation belongs in 'identities'.",
            )
        _, scope = self.bind(equation.binders)
        head = self.name(equation.left, scope)
        earlier = self._definitions.setdefault(head.base, [])
        if any(may_coincide(head, other.head) for other in earlier):
            raise fault(f"'{head.base}' is defined twice in this block", equation.position)
        earlier.append(_Definition(equation, head, scope))

    def residual(self, equation: tree.Equation, scope: Scope) -> Expr:
        """left - right, with any lead that stands outside an expectation put inside one."""
        return algebra.expect(self(equation.left, scope) - self(equation.right, scope))

    def __call__(self, node: tree.Expression, scope: Scope) -> Expr:
        result = self._translate(node, scope)
        if algebra.size(result) > limits.EXPANDED_TERMS:
            raise fault(f"written out, this expression passes the limit of {limits.EXPANDED_TERMS:,} terms")
        if algebra.depth(result) > limits.NESTING:
            raise fault(f"this expression is nested deeper than the limit of {limits.NESTING}")
        return result

    def _translate(self, node: tree.Expression, scope: Scope) -> Expr:
        match node:
            case tree.Number():
                return algebra.checked(sympy.Rational(Fraction(node.text)))
            case tree.Symbol():
                return self._symbol(node, scope)
            case tree.Sum():
                return sympy.Add(*(self(t, scope) if sign == "+" else -self(t, scope) for sign, t in node.terms))
            case tree.Product():
                factors = (
                    algebra.power(self(f, scope), -ONE) if op == "/" else self(f, scope) for op, f in node.factors
                )
                return algebra.product(factors)
            case tree.Power():
                return algebra.power(self(node.base, scope), self(node.exponent, scope))
            case tree.Call():
                return algebra.call(node.function, *(self(argument, scope) for argument in node.arguments))
            case tree.Expectation():
                return algebra.expect(self(node.body, scope), node.time)
            case tree.Aggregate():
                (index,), inner = self.bind([node.binder], scope)
                return (SetSum if node.kind == "SUM" else SetProduct).over(index, self(node.body, inner))
            case tree.Delta():
                return delta(self.subscript(node.left, scope), self.subscript(node.right, scope))

    def _symbol(self, symbol: tree.Symbol, scope: Scope) -> Expr:
        name = self.name(symbol, scope)
        for definition in self._definitions.get(name.base, ()):
            if may_coincide(name, definition.head):
                return self._instantiate(definition, name, symbol.position)
        self.vocabulary.mentions.setdefault((name.base, name.time is not None), symbol.position)
        return name

    def _instantiate(self, definition: _Definition, name: Name, position: Position) -> Expr:
        head = definition.head
        mapping: dict[Index, Subscript] = {}
        for pattern, item in zip(head.indices, name.indices, strict=True):
            if not reach(item) <= reach(pattern) or (
                isinstance(pattern, Index) and mapping.setdefault(pattern, item) != item
            ):
                raise fault(f"the definition of '{head.base}' covers only some of the elements used here", position)
        if definition.value is None:
            if any(definition is other for other in self._open):
                circle = " -> ".join(d.head.base for d in [*self._open, definition])
                raise fault(
                    f"the definition of '{head.base}' depends on itself: {circle}", position, "Make it an identity."
                )
            if len(self._open) >= limits.NESTING:
                raise fault(f"definitions are nested deeper than the limit of {limits.NESTING}", position)
            self._open.append(definition)
            try:
                definition.value = self(definition.source.right, definition.scope)
            finally:
                self._open.pop()
        value = algebra.reindex(definition.value, {k: v for k, v in mapping.items() if k != v})
        if stray := algebra.free_indices(definition.value) - set(mapping) - set(self.binders):
            raise fault(
                f"the left side of this definition lacks the index {listing(i.name for i in stray)}",
                definition.source.position,
            )
        if name.time is None or name.time == head.time:
            return value
        if not head.dated:
            raise fault(f"'{head.base}' is defined only in the steady state", position)
        value = algebra.move(value, name.period - head.period if name.dated else name.time)
        if any(n.dated and abs(n.period) > limits.LAG for n in algebra.names(value)):
            raise fault(f"this makes a lag or lead longer than the limit of {limits.LAG} periods", position)
        return value
