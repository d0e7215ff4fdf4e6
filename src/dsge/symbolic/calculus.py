"""One derivative for everything: through expectations, sums over sets and subscripts."""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from .algebra import call, expect, names, ordered, power, product, rebuild, reindex
from .atoms import (
    ONE,
    ZERO,
    Aggregate,
    Expectation,
    Expr,
    Index,
    Name,
    SetProduct,
    SetSum,
    delta,
    function_of,
    is_power,
    membership,
    reach,
)
from .tree import STEADY


def may_coincide(a: Name, b: Name) -> bool:
    """Whether two names can denote one variable, time aside."""
    if a.base != b.base or len(a.indices) != len(b.indices) or (a.time is None) != (b.time is None):
        return False
    return all(reach(x) & reach(y) for x, y in zip(a.indices, b.indices, strict=True))


def derivative(expr: Expr, wanted: Name, free: frozenset[Index] = frozenset()) -> Expr:
    """d expr / d wanted, state by state. `free` are the indices of `expr` that no sum in it binds.

    x<j> is differentiated as a symbol of its own, and the sum over j then keeps only the term in which
    j is the wanted subscript. Subscripts that no sum binds leave a Kronecker delta.
    """
    terms = []
    for occurrence in ordered(n for n in names(expr) if n.time == wanted.time and may_coincide(n, wanted)):
        conditions = []
        for item, target in zip(occurrence.indices, wanted.indices, strict=True):
            bound = isinstance(item, Index) and item not in free
            conditions.append(delta(wanted.indices[occurrence.indices.index(item)] if bound else item, target))
        terms.append(sympy.Mul(*conditions, _Chain(occurrence, wanted)(expr)))
    return sympy.Add(*terms)


def partial(expr: Expr, name: Name) -> Expr:
    """d expr / d name, for an expression without indices."""
    return _Chain(name, name)(expr)


class SteadyGradients:
    """Derivatives by dated names, at the steady state, for expressions without indices.

    One pass gives what `algebra.steady(partial(expr, name))` would for every name, and never builds the dated
    derivatives. It raises `Undefined` if the steady state makes any part of the expression undefined.
    """

    def __init__(self, shocks: frozenset[str]) -> None:
        self._shocks = shocks
        self._values: dict[Expr, Expr] = {}
        self._gradients: dict[Expr, dict[Name, Expr]] = {}

    def __call__(self, node: Expr) -> dict[Name, Expr]:
        if node.is_Atom:
            return {node: ONE} if isinstance(node, Name) and node.dated else {}
        if node not in self._gradients:
            terms: dict[Name, list[Expr]] = {}
            for argument, factors in self._slopes(node):
                for name, inner in self(argument).items():
                    terms.setdefault(name, []).append(product([*factors, inner]) if factors else inner)
            self._gradients[node] = {name: sympy.Add(*group) for name, group in terms.items()}
        return self._gradients[node]

    def _slopes(self, node: Expr) -> Iterator[tuple[Expr, list[Expr]]]:
        """Each argument that moves, with the factors of the node's derivative by it."""
        args, value = node.args, self._value
        for k, argument in enumerate(args):
            if not self(argument):
                continue
            if node.is_Add or isinstance(node, Expectation):
                yield argument, []
            elif node.is_Mul:
                yield argument, [*map(value, args[:k]), *map(value, args[k + 1 :])]
            elif not is_power(node):
                function = function_of(node)
                assert function, node
                yield argument, [sympy.S(function.slopes(call, value(node), *map(value, args))[k])]
            elif k == 0:
                yield argument, [value(node.exp), power(value(node.base), value(node.exp) - 1)]
            else:
                yield argument, [value(node), call("log", value(node.base))]

    def _value(self, node: Expr) -> Expr:
        if node not in self._values:
            if isinstance(node, Name) and node.time is not None:
                value = ZERO if node.base in self._shocks else node.at(STEADY)
            elif isinstance(node, Expectation):
                value = self._value(node.body)
            else:
                args = [self._value(argument) for argument in node.args]
                value = node if all(a is b for a, b in zip(args, node.args, strict=True)) else rebuild(node, args)
            self._values[node] = value
        return self._values[node]


class _Chain:
    """The chain rule for one occurrence of a name."""

    def __init__(self, occurrence: Name, wanted: Name) -> None:
        self.occurrence, self.wanted = occurrence, wanted
        self.done: dict[Expr, Expr] = {occurrence: ONE}

    def __call__(self, node: Expr) -> Expr:
        if self.occurrence not in names(node):
            return ZERO
        if node not in self.done:
            self.done[node] = self._differentiate(node)
        return self.done[node]

    def _differentiate(self, node: Expr) -> Expr:
        args = node.args
        if node.is_Add:
            return sympy.Add(*(self(arg) for arg in args if self.occurrence in names(arg)))
        if node.is_Mul:
            inner = (k for k, arg in enumerate(args) if self.occurrence in names(arg))
            return sympy.Add(*(sympy.Mul(*args[:k], self(args[k]), *args[k + 1 :]) for k in inner))
        if is_power(node):
            base, exponent = args
            result = ZERO
            if self.occurrence in names(base):
                result = sympy.Mul(exponent, power(base, exponent - 1), self(base))
            if self.occurrence in names(exponent):
                result += sympy.Mul(node, call(sympy.log, base), self(exponent))
            return result
        if isinstance(node, Expectation):
            # A choice made after the expectation is formed affects only the state in which it is made.
            period = max(node.period, self.wanted.period) if self.wanted.dated else node.period
            return expect(self(node.body), period)
        if isinstance(node, Aggregate):
            return self._through_aggregate(node)
        function = function_of(node)
        assert function, node
        slopes = function.slopes(call, node, *args)
        return sympy.Add(*(sympy.Mul(slope, self(arg)) for slope, arg in zip(slopes, args, strict=True)))

    def _through_aggregate(self, node: Aggregate) -> Expr:
        index, inner = node.index, self(node.body)
        if isinstance(node, SetProduct):
            other = index.copy(also_excluding=index)
            inner *= SetProduct.over(other, reindex(node.body, {index: other}))
        if index not in self.occurrence.indices:
            return SetSum.over(index, inner)
        target = self.wanted.indices[self.occurrence.indices.index(index)]
        return membership(target, index) * reindex(inner, {index: target})
