"""What each stage of the derivation returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..errors import Position
from ..readers.gcn import tree
from ..readers.gcn.sets import Sets
from .atoms import Expr, Index, Name


@dataclass(frozen=True)
class Equation:
    """residual = 0, for every value of `binders`. After expansion there are no binders."""

    residual: Expr
    kind: str  # objective, constraint, condition, identity, auxiliary or calibration
    block: str
    position: Position
    binders: tuple[Index, ...] = ()
    written: tree.Equation | None = None  # None where we made the equation
    multiplier: Name | None = None
    control: Name | None = None  # of a first order condition
    excluded: bool = False  # enters the Lagrangian but not the system


@dataclass(frozen=True)
class Listed:
    """A name for every value of `binders`: a control, a shock or a generated variable."""

    name: Name
    binders: tuple[Index, ...]
    position: Position
    generated: bool = False


@dataclass(frozen=True)
class Objective:
    variable: Name
    value: Expr
    sign: int  # 1 to maximise, -1 to minimise
    equation: Equation


@dataclass(frozen=True)
class Block:
    """One agent or market, as a template. Its equations' binders leave out the block's own."""

    source: tree.Block
    binders: tuple[Index, ...]
    controls: tuple[Listed, ...] = ()
    objective: Objective | None = None
    constraints: tuple[Equation, ...] = ()
    identities: tuple[Equation, ...] = ()
    auxiliaries: tuple[Equation, ...] = ()  # the constraints that we added, on long lags and expectations
    conditions: tuple[Equation, ...] = ()
    reduced_conditions: tuple[Equation, ...] = ()
    generated: tuple[Listed, ...] = ()  # the variables that we made and that `reduced_conditions` still hold
    dynamic: bool = False

    @property
    def equations(self) -> tuple[Equation, ...]:
        """What the block adds to the system."""
        own = (*self.constraints, *self.auxiliaries, *self.identities, *self.reduced_conditions)
        first = (self.objective.equation,) if self.objective else ()
        return tuple(equation for equation in (*first, *own) if not equation.excluded)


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
class System:
    """The reduced model, with one lead and one lag. Nothing in it depends on the language of the source."""

    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    equations: tuple[Equation, ...]
    parameters: Parameters
    eliminated: tuple[str, ...] = ()
    stated: dict[Name, Expr] = field(default_factory=dict)  # the user's steady state, each after those that it uses
    bounds: dict[str, tuple[float, float]] = field(default_factory=dict)
    linear: bool = False
    objectives: dict[str, int] = field(default_factory=dict)  # 1 for one that is maximised, -1 for minimised
    multipliers: frozenset[str] = frozenset()  # their sign says nothing of whether a steady state makes sense


@dataclass(frozen=True)
class Derivation:
    """Every stage, for the report."""

    sets: Sets
    blocks: tuple[Block, ...]
    expanded: tuple[Equation, ...]
    system: System
    warnings: tuple[str, ...]


def is_generated(name: str) -> bool:
    """Whether the derivation made this variable: a multiplier, an expectation, or a link of a long lag or lead."""
    return name.startswith(("lambda__", "E__")) or "__lag_" in name or "__lead_" in name
