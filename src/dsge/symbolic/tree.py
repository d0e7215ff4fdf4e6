"""Expressions as a person writes them, term by term and in order. It needs no SymPy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final, Literal, NamedTuple

from ..errors import Position

STEADY: Final = "ss"
Time = int | Literal["ss"] | None
"""A period relative to now, the steady state, or None for a parameter."""

NOWHERE = Position(0, 0)


class Index(NamedTuple):
    """A running index, or a set's element if `literal`."""

    text: str
    literal: bool
    position: Position = NOWHERE


class Binder(NamedTuple):
    """`<index::set\\excluded>`."""

    name: str
    set_name: str
    excluded: tuple[Index, ...] = ()
    position: Position = NOWHERE


@dataclass(frozen=True)
class Number:
    text: str


@dataclass(frozen=True)
class Symbol:
    name: str
    indices: tuple[Index, ...] = ()
    time: Time = None
    position: Position = NOWHERE


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Expression, ...]

    @property
    def argument(self) -> Expression:
        """Of a function that takes one."""
        (only,) = self.arguments
        return only


@dataclass(frozen=True)
class Sum:
    """Terms, each with '+' or '-'. A negation is a sum of one term."""

    terms: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True)
class Product:
    """Factors, each with '*' or '/'. The first has '*'."""

    factors: tuple[tuple[str, Expression], ...]


@dataclass(frozen=True)
class Power:
    base: Expression
    exponent: Expression


@dataclass(frozen=True)
class Expectation:
    time: int
    body: Expression


@dataclass(frozen=True)
class Aggregate:
    kind: str  # SUM or PROD
    binder: Binder
    body: Expression


@dataclass(frozen=True)
class Delta:
    left: Index
    right: Index


Expression = Number | Symbol | Call | Sum | Product | Power | Expectation | Aggregate | Delta
