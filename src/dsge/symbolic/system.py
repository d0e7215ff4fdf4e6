"""A model as equations and parameters, whatever language it was written in."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..errors import Position
from . import algebra
from .atoms import Expr, Name
from .tree import STEADY

_LARGEST_REDUCED = 2000
_ROLES = {"auxiliary": "auxiliary equation", "calibration": "calibrating equation"}


@dataclass(frozen=True)
class Equation:
    """residual = 0."""

    residual: Expr
    kind: str  # objective, constraint, condition, identity, auxiliary or calibration
    block: str  # the agent or market that it belongs to; empty if the source has none
    position: Position
    label: str = ""  # the name that the user gave it
    role: str = ""  # what messages call it, if not its kind: "condition for K", "equation 3"
    text: str = ""  # how messages show it, if the reader prints it in a language of its own
    tags: dict[str, str] = field(default_factory=dict, hash=False)  # whatever else the user attached to it
    multiplier_name: str = ""  # of an inequality, whose residual is then min(multiplier, slack)

    @property
    def origin(self) -> str:
        """Such as: constraint "budget" in HOUSEHOLD."""
        words = [self.role or _ROLES.get(self.kind, self.kind), self.label and f'"{self.label}"']
        return " ".join(filter(None, [*words, self.block and f"in {self.block}"]))


@dataclass(frozen=True)
class Parameters:
    free: dict[str, float | None]
    formulas: dict[str, Expr]  # of free parameters and earlier formulas
    calibrated: tuple[str, ...]
    calibration: tuple[Equation, ...]
    dependent: dict[str, Equation]  # formulas of calibrated parameters, solved with the steady state
    shock_sd: dict[str, float | str]  # a number, or the parameter that gives it
    priors: dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Limit:
    """On a path, an equation gives way where a variable would pass its bound. Its residual is then positive at a
    lower bound, and negative at an upper one. The steady state and a perturbation know nothing of it."""

    equation: int
    variable: str
    bound: Expr
    lower: bool


@dataclass(frozen=True)
class Switch:
    """A constraint whose regimes the user wrote out. The equations hold `parameter`, which is 1 where it binds."""

    name: str
    parameter: str
    bind: Expr  # positive where a slack constraint must bind
    relax: Expr  # positive where a binding one must be slack


@dataclass(frozen=True)
class System:
    """The reduced model, with one lead and one lag."""

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    equations: tuple[Equation, ...]
    parameters: Parameters
    # Each variable that was substituted out, with its value now, which may use those that come after it.
    eliminated: dict[str, Expr] = field(default_factory=dict)
    stated: dict[Name, Expr] = field(default_factory=dict)  # the user's steady state, each after those that it uses
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)  # of eliminated variables too
    linear: bool = False
    objectives: dict[str, int] = field(default_factory=dict)  # 1 for one that is maximised, -1 for minimised
    multipliers: frozenset[str] = frozenset()  # their sign says nothing of whether a steady state makes sense
    initial: dict[str, float] | None = None  # the source's first guess for the steady state, if its language has one
    static: dict[int, Equation] = field(default_factory=dict)  # each replaces that equation in the steady state only
    # The last equations are the conditions of a planner who cannot commit, and the last variables its multipliers.
    discretion: bool = False
    loglin: bool = True  # whether a solution is in logs when the caller does not say
    limits: tuple[Limit, ...] = ()
    switches: tuple[Switch, ...] = ()

    @property
    def steady_equations(self) -> tuple[Equation, ...]:
        """The equations that the steady state must meet, calibration aside."""
        return tuple(self.static.get(k, equation) for k, equation in enumerate(self.equations))

    @cached_property
    def reduced(self) -> dict[str, Expr]:
        """The steady state of the user's eliminated variables, in the parameters and the variables that remain.

        One that is undefined there, or very long, is left out.
        """
        needed = {name for name in self.eliminated if not is_generated(name)}
        for name, value in self.eliminated.items():
            if name in needed:
                needed.update(other.base for other in algebra.names(value) if other.time is not None)
        shocks, remaining, values = frozenset(self.shocks), set(self.variables), dict[Name, Expr]()
        for name in filter(needed.__contains__, reversed(self.eliminated)):
            with suppress(algebra.Undefined):
                value = algebra.substitute(algebra.steady(self.eliminated[name], shocks), values)
                complete = all(other.time is None or other.base in remaining for other in algebra.names(value))
                if complete and algebra.size(value) <= _LARGEST_REDUCED:
                    values[Name(name, STEADY)] = value
        return {name.base: value for name, value in reversed(values.items()) if not is_generated(name.base)}


def is_generated(name: str) -> bool:
    """Whether the derivation made this variable: a multiplier, an expectation, or a link of a long lag or lead."""
    return name.startswith(("lambda__", "E__")) or "__lag_" in name or "__lead_" in name
