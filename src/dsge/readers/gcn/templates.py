"""A block and its equations before they are written out for each element of their sets."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...errors import Position
from ...symbolic import algebra
from ...symbolic.atoms import Expr, Index, Name
from ...symbolic.system import Equation
from . import tree


@dataclass(frozen=True, kw_only=True)
class Template(Equation):
    """An equation for every value of `binders`."""

    binders: tuple[Index, ...] = ()
    written: tree.Equation | None = None  # None where we made the equation
    multiplier: Name | None = None
    control: Name | None = None  # of a first order condition
    excluded: bool = False  # enters the Lagrangian but not the system
    inequality: bool = False  # residual <= 0

    @property
    def in_system(self) -> Template:
        """An inequality enters as its Kuhn-Tucker conditions: of its multiplier and its slack, the smaller is zero."""
        if not self.inequality:
            return self
        residual = algebra.call("min", self.multiplier, -self.residual)
        return replace(self, residual=residual, role="Kuhn-Tucker condition")


@dataclass(frozen=True)
class Listed:
    """A name for every value of `binders`: a control, a shock or a generated variable."""

    name: Name
    binders: tuple[Index, ...]
    position: Position
    generated: bool = False
    kept: bool = False  # never substituted out: an inequality's multiplier shows where it binds


@dataclass(frozen=True)
class Objective:
    variable: Name
    value: Expr
    sign: int  # 1 to maximise, -1 to minimise
    equation: Template


@dataclass(frozen=True)
class Block:
    """One agent or market, as a template. Its equations' binders leave out the block's own."""

    source: tree.Block
    binders: tuple[Index, ...]
    controls: tuple[Listed, ...] = ()
    objective: Objective | None = None
    constraints: tuple[Template, ...] = ()
    identities: tuple[Template, ...] = ()
    auxiliaries: tuple[Template, ...] = ()  # the constraints that we added, on long lags and expectations
    conditions: tuple[Template, ...] = ()
    reduced_conditions: tuple[Template, ...] = ()
    generated: tuple[Listed, ...] = ()  # the variables that we made and that `reduced_conditions` still hold
    dynamic: bool = False

    @property
    def equations(self) -> tuple[Template, ...]:
        """What the block adds to the system."""
        own = (*self.constraints, *self.auxiliaries, *self.identities, *self.reduced_conditions)
        first = (self.objective.equation,) if self.objective else ()
        return tuple(equation.in_system for equation in (*first, *own) if not equation.excluded)
