"""One derivative for everything: through expectations, sums over sets and subscripts."""

from __future__ import annotations

import sympy

from .algebra import call, expect, names, ordered, power, reindex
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
