"""The SymPy objects that a model adds: dated and indexed names, expectations, sums over sets, deltas."""

from __future__ import annotations

import itertools
import types
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import sympy

from .functions import FUNCTIONS, Function
from .tree import STEADY, Time

Expr = Any  # SymPy ships no usable types
ZERO, ONE = sympy.S.Zero, sympy.S.One

CACHED = 200_000  # the results that each function of an expression remembers

_serials = itertools.count()


@dataclass(frozen=True)
class Index:
    """A running index with its range. Each has its own serial number, so none is ever captured by another."""

    name: str = field(compare=False)
    set_name: str = field(compare=False)
    members: tuple[str, ...] = field(compare=False, repr=False)
    excluded: tuple[Index | str, ...] = field(default=(), compare=False)
    serial: int = field(default_factory=_serials.__next__)

    def copy(self, mapping: Mapping[Index, Index | str] | None = None, also_excluding: Index | None = None) -> Index:
        """A new index over the same set, with `mapping` applied to what it excludes."""
        excluded = [rename(item, mapping or {}) for item in self.excluded] + (
            [also_excluding] if also_excluding else []
        )
        return replace(self, excluded=tuple(excluded), serial=next(_serials))


Subscript = Index | str
"""A running index, or an element of a set."""


def rename(item: Subscript, mapping: Mapping[Index, Subscript]) -> Subscript:
    return item if isinstance(item, str) else mapping.get(item, item)


def reach(item: Subscript) -> frozenset[str]:
    """The elements that a subscript may stand for."""
    if isinstance(item, str):
        return frozenset([item])
    return frozenset(item.members).difference(x for x in item.excluded if isinstance(x, str))


def _key(items: tuple[Subscript, ...]) -> str:
    return ",".join(item if isinstance(item, str) else f"#{item.serial:012d}" for item in items)


class Name(sympy.Symbol):
    """A parameter if `time` is None; otherwise a variable or a shock, in one period or at its steady state."""

    __slots__ = ("base", "indices", "time")
    base: str
    indices: tuple[Subscript, ...]
    time: Time

    def __new__(cls, base: str, time: Time = None, indices: tuple[Subscript, ...] = ()) -> Name:
        return _name(base, time, indices)

    def __getnewargs_ex__(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        return (self.base, self.time, self.indices), {}

    def at(self, time: Time) -> Name:
        return Name(self.base, time, self.indices)

    @property
    def dated(self) -> bool:
        return self.time is not None and self.time != STEADY

    @property
    def period(self) -> int:
        """The time of a dated name."""
        assert isinstance(self.time, int)
        return self.time


@lru_cache(maxsize=CACHED)
def _name(base: str, time: Time, indices: tuple[Subscript, ...]) -> Name:
    """SymPy remembers a thousand symbols. Past that, equal names would be different objects, and slow to compare."""
    text = base + (f"<{_key(indices)}>" if indices else "") + ("" if time is None else f"[{time or ''}]")
    name: Name = sympy.Symbol.__new__(Name, text)
    name.base, name.indices, name.time = base, indices, time
    return name


class Subscripted(sympy.Symbol):
    """A leaf that only carries subscripts."""

    __slots__ = ("indices",)
    indices: tuple[Subscript, ...]

    def __new__(cls, *indices: Subscript) -> Any:
        self = super().__new__(cls, f"{cls.__name__}<{_key(indices)}>")
        self.indices = indices
        return self


class Delta(Subscripted):
    """1 if its two subscripts are equal, else 0. Build it with `delta`."""

    __slots__ = ()


class Range(Subscripted):
    """The index that an `Aggregate` binds."""

    __slots__ = ()


class OpaquePower(sympy.Expr):
    """base^exp for an exponent that is not a number. Build it with `algebra.power`.

    SymPy would ask about the real and imaginary parts of its own Pow whenever one stood in a product, which
    simplifies nothing here and takes most of the time that a large model needs to load.
    """

    is_commutative = True

    @property
    def base(self) -> Expr:
        return self.args[0]

    @property
    def exp(self) -> Expr:
        return self.args[1]

    def _eval_power(self, exponent: Expr) -> Expr:
        return OpaquePower(self.base, self.exp * exponent) if exponent.is_Integer else None


def is_power(node: Expr) -> bool:
    return isinstance(node, sympy.Pow | OpaquePower)


class Expectation(sympy.Expr):
    """E(s)[body]. Build it with `algebra.expect`."""

    is_commutative = True

    @property
    def body(self) -> Expr:
        return self.args[0]

    @property
    def period(self) -> int:
        return int(self.args[1])


class Aggregate(sympy.Expr):
    """A sum or a product over an index. Build it with `over`."""

    is_commutative = True
    empty: Expr

    @classmethod
    def over(cls, index: Index, body: Expr) -> Expr:
        return body if body == cls.empty else cls(body, Range(index))

    @property
    def body(self) -> Expr:
        return self.args[0]

    @property
    def index(self) -> Index:
        index: Index = self.args[1].indices[0]
        return index


class SetSum(Aggregate):
    empty = ZERO


class SetProduct(Aggregate):
    empty = ONE


class Applied(sympy.Function):
    """A function of the table that SymPy lacks, or would rewrite in terms of complex numbers and conditions."""

    is_commutative = True

    def _eval_evalf(self, prec: int) -> Expr:
        arguments = [argument.evalf() for argument in self.args]
        known = all(argument.is_Number for argument in arguments)
        return sympy.Float(FUNCTIONS[type(self).__name__].value(*map(float, arguments))) if known else None


def _head(name: str) -> Expr:
    return types.new_class(name, (Applied,), exec_body=lambda members: members.update(__module__=__name__))


_SYMPYS_OWN = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
HEADS: dict[str, Expr] = {
    name: getattr(sympy, name) if name in _SYMPYS_OWN else _head(name)
    for name in FUNCTIONS
    if name != "sqrt"  # a power
}
"""The SymPy class of each function. Build a call with `algebra.call`."""
_FUNCTION_OF = {head: FUNCTIONS[name] for name, head in HEADS.items()}


def function_of(node: Expr) -> Function | None:
    """The table's entry, if the node is a call."""
    return _FUNCTION_OF.get(type(node))


def delta(a: Subscript, b: Subscript) -> Expr:
    if a == b:
        return ONE
    if not reach(a) & reach(b) or any(isinstance(x, Index) and y in x.excluded for x, y in ((a, b), (b, a))):
        return ZERO
    return Delta(*sorted((a, b), key=lambda item: (isinstance(item, Index), _key((item,)))))


def membership(item: Subscript, index: Index) -> Expr:
    """1 if `item` is in the range of `index`, else 0."""
    if not reach(item) & reach(index):
        return ZERO
    if reach(item) <= frozenset(index.members):
        return sympy.Mul(*(1 - delta(item, other) for other in set(index.excluded)))
    runner = index.copy()
    return SetSum.over(runner, delta(runner, item))


def copy_indices(
    binders: tuple[Index, ...], outer: Mapping[Index, Subscript]
) -> tuple[tuple[Index, ...], dict[Index, Subscript]]:
    """New indices over the same ranges, and `outer` extended by the map from the old to the new."""
    mapping = dict(outer)
    copies = []
    for index in binders:
        copies.append(index.copy(mapping))
        mapping[index] = copies[-1]
    return tuple(copies), mapping
