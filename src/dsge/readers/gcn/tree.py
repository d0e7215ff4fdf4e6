"""The syntax tree: what the user wrote, in the order in which they wrote it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Final, Literal, NamedTuple

from ...errors import Position

STEADY: Final = "ss"
Time = int | Literal["ss"] | None
"""A period relative to now, the steady state, or None for a parameter."""

FUNCTIONS = ("sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "pnorm")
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
    argument: Expression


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


@dataclass(frozen=True)
class Distribution:
    """`Name(inner, key=value, ...)`, the right side of `~`."""

    name: str
    inner: Distribution | None
    arguments: dict[str, Expression]
    position: Position


@dataclass(frozen=True)
class Item:
    """An entry of a list of controls, shocks, calibrated parameters or variables to reduce."""

    binders: tuple[Binder, ...]
    symbol: Symbol
    owner: Symbol | None = None
    law: Distribution | None = None


@dataclass(frozen=True)
class Equation:
    binders: tuple[Binder, ...]
    left: Expression
    right: Expression
    position: Position
    multiplier: Symbol | None = None
    targets: tuple[Item, ...] = ()
    tags: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Reference:
    """`objective, constraints @ BLOCK;`."""

    binders: tuple[Binder, ...]
    parts: tuple[str, ...]
    owner: Symbol


@dataclass(frozen=True)
class Block:
    name: str
    binders: tuple[Binder, ...]
    position: Position
    definitions: tuple[Equation, ...] = ()
    controls: tuple[Item, ...] = ()
    objective: tuple[Equation, ...] = ()
    constraints: tuple[Equation | Reference, ...] = ()
    identities: tuple[Equation, ...] = ()
    shocks: tuple[Item, ...] = ()
    calibration: tuple[Equation, ...] = ()
    priors: tuple[Item, ...] = ()


@dataclass(frozen=True)
class SetExpression:
    """`kind` is name, affix, list or range, with strings as parts; or chain, with operands and operators in turn."""

    kind: str
    parts: tuple[Any, ...]
    position: Position


@dataclass(frozen=True)
class SetStatement:
    """A definition if `operator` is '=', otherwise a check."""

    left: SetExpression
    operator: str
    right: SetExpression


@dataclass(frozen=True)
class Bounds:
    """What `assumptions` or `symbols` say of a name's range. None is no bound."""

    item: Item
    lower: Expression | None
    upper: Expression | None


@dataclass(frozen=True)
class Option:
    name: str
    value: str
    position: Position


@dataclass(frozen=True)
class File:
    options: tuple[Option, ...]
    sets: tuple[SetStatement, ...]
    tryreduce: tuple[Item, ...]
    bounds: tuple[Bounds, ...]
    blocks: tuple[Block, ...]
