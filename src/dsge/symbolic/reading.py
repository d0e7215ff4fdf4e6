"""What a reader returns, whatever its language: the system, and what the report shows of the source."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ..errors import ModelError, Problem
from . import tree
from .description import Label
from .system import System

ZERO = tree.Number("0")


@dataclass(frozen=True)
class Goal:
    """What stands before an objective: max or min, over each control for every value of its binders."""

    maximise: bool
    controls: tuple[tuple[tree.Expression, tuple[tree.Binder, ...]], ...]


@dataclass(frozen=True)
class Formula:
    """left = right, for every value of `binders`."""

    left: tree.Expression
    right: tree.Expression = ZERO
    label: str = ""
    binders: tuple[tree.Binder, ...] = ()
    mark: tree.Expression | None = None  # set beside it: a constraint's multiplier, or a condition's control
    goal: Goal | None = None
    relation: str = "="  # or "<=" or ">="


@dataclass(frozen=True)
class Passage:
    """Formulas and words, under a subheading unless the title is empty."""

    title: str
    entries: tuple[Formula | str, ...]


@dataclass(frozen=True)
class Section:
    title: str
    passages: tuple[Passage, ...]
    binders: tuple[tree.Binder, ...] = ()


@dataclass(frozen=True)
class Outline:
    """The model as its author set it out. The report shows this, and then the system."""

    sections: tuple[Section, ...] = ()
    sets: dict[str, tuple[str, ...]] = field(default_factory=dict)
    templates: tuple[Formula, ...] = ()  # the system before it is written out over `sets`
    steady_templates: tuple[Formula, ...] = ()
    names: frozenset[str] = frozenset()  # any that it shows and the system may lack


@dataclass(frozen=True)
class Reading:
    system: System
    warnings: tuple[str, ...] = ()  # each begins with its place: "line 3: ..."
    labels: dict[str, Label] = field(default_factory=dict)  # by variable, shock or parameter
    outline: Callable[[], Outline] = Outline  # called only for a report or a notebook


class NotSquare(ModelError):
    """The equations do not match the variables. `reading` lets a caller look for the redundant ones."""

    reading: Reading

    @classmethod
    def of(cls, problems: Sequence[Problem], reading: Reading) -> NotSquare:
        error = cls(problems)
        error.reading = reading
        return error
