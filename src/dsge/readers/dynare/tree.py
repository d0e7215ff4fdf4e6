"""A .mod file as plain records. Each `at` is an offset in the text without macros."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias


class Number(NamedTuple):
    value: float


class Text(NamedTuple):
    value: str


class Symbol(NamedTuple):
    name: str
    at: int
    shift: int = 0  # a lead, or minus a lag


class Call(NamedTuple):
    """A built-in function, in lower case; outside the model also a MATLAB function, or an element of a matrix.

    `expectation` has the period of its information as its first argument.
    """

    name: str
    arguments: tuple[Expr, ...]
    at: int


class Unary(NamedTuple):
    op: str
    operand: Expr


class Chain(NamedTuple):
    """Operators of one precedence, applied from the left. A long sum is thus no deep tree."""

    first: Expr
    rest: tuple[tuple[str, Expr], ...]


class Access(NamedTuple):
    """MATLAB's `base(...)`, `base{...}` and `base.name`, whose one subscript is the field's name.

    With the bracket "@" it is a function: `base` is its body, and the subscripts are the names of its inputs.
    """

    base: Expr
    bracket: str  # "(", "{", "." or "@"
    subscripts: tuple[Expr, ...]


class Matrix(NamedTuple):
    rows: tuple[tuple[Expr, ...], ...]
    cell: bool = False


Expr: TypeAlias = Number | Text | Symbol | Call | Unary | Chain | Access | Matrix


def nodes(expr: Expr) -> Iterator[Expr]:
    """The expression and all its parts, from the left."""
    stack = [expr]
    while stack:
        node = stack.pop()
        yield node
        if isinstance(node, Chain):
            stack += [operand for _, operand in reversed(node.rest)]
            stack.append(node.first)
        elif isinstance(node, Call):
            stack += reversed(node.arguments)
        elif isinstance(node, Unary):
            stack.append(node.operand)
        elif isinstance(node, Access):
            stack += [*reversed(node.subscripts), node.base]
        elif isinstance(node, Matrix):
            stack += [item for row in reversed(node.rows) for item in reversed(row)]


def symbols(expr: Expr) -> Iterator[Symbol]:
    return (node for node in nodes(expr) if isinstance(node, Symbol))


Kind = Literal["var", "varexo", "varexo_det", "parameters", "trend_var", "model_local_variable"]


@dataclass(frozen=True)
class Declaration:
    name: str
    kind: Kind
    at: int
    tex: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)  # long_name, and any partitions
    trend: Expr | None = None  # a variable's deflator, or a trend variable's growth factor
    additive: bool = False  # whether that is a log_deflator or a log_growth_factor
    log: bool = False  # var(log)


@dataclass(frozen=True)
class Equation:
    left: Expr
    right: Expr
    at: int
    text: str  # as written, once the macros have run
    tags: Mapping[str, str] = field(default_factory=dict)  # `static` and `dynamic` have the value ""


Setting: TypeAlias = "bool | float | str | tuple[Setting, ...]"


class Option(NamedTuple):
    """`value` is True for a bare flag, a float, a str for a name, file, date or string, or a tuple for a list."""

    value: Setting
    at: int
    text: str = ""
    expression: Expr | None = None  # where the text reads as one


@dataclass(frozen=True)
class Command:
    """`name(options) names;`. Its name and its options' names are in lower case."""

    name: str
    at: int
    options: Mapping[str, Option] = field(default_factory=dict)
    names: tuple[str, ...] = ()
    arguments: tuple[Setting, ...] = ()  # what has no name: a file, a seed, a number of periods

    def option(self, name: str, default: Setting | None = None) -> Setting | None:
        return self.options[name].value if name in self.options else default


@dataclass(frozen=True)
class Entry:
    """One entry of a block. `blocks.py` gives, for each block, its kinds and the meaning of the values."""

    kind: str
    names: tuple[str, ...]
    values: tuple[Expr | None, ...]  # None for a field left empty
    at: int
    periods: tuple[tuple[int, int], ...] = ()  # ranges, with both ends
    word: str = ""  # a prior's shape, a group's name, or the text of an entry that we do not read


@dataclass(frozen=True)
class Block:
    name: str
    at: int
    options: Mapping[str, Option]
    entries: tuple[Entry, ...]


class Assignment(NamedTuple):
    """Of a parameter."""

    name: str
    value: Expr
    at: int


class Native(NamedTuple):
    """MATLAB code: the text from `at` to `end`."""

    at: int
    end: int


Statement: TypeAlias = Command | Block | Assignment | Native
