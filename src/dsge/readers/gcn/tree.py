"""The syntax tree of a file: what the user wrote, in the order in which they wrote it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ...errors import Position
from ...symbolic.tree import NOWHERE as NOWHERE
from ...symbolic.tree import STEADY as STEADY
from ...symbolic.tree import Aggregate as Aggregate
from ...symbolic.tree import Binder as Binder
from ...symbolic.tree import Call as Call
from ...symbolic.tree import Delta as Delta
from ...symbolic.tree import Expectation as Expectation
from ...symbolic.tree import Expression as Expression
from ...symbolic.tree import Index as Index
from ...symbolic.tree import Number as Number
from ...symbolic.tree import Power as Power
from ...symbolic.tree import Product as Product
from ...symbolic.tree import Sum as Sum
from ...symbolic.tree import Symbol as Symbol
from ...symbolic.tree import Time as Time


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
    relation: str = "="  # or "<=" or ">="

    @property
    def label(self) -> str:
        return self.tags.get("name", "")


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
class Caption:
    """What `symbols` says of how to show a name."""

    name: str
    tex: str
    long_name: str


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
    captions: tuple[Caption, ...]
    blocks: tuple[Block, ...]
