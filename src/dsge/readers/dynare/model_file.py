"""A whole .mod file, parsed: what holds throughout, and the statements that run in order."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from .expansion import Expansion
from .options import uncommented
from .tree import Block, Command, Declaration, Entry, Equation, Expr, Kind, Number, Option, Statement

POLICY_COMMANDS = ("ramsey_model", "ramsey_policy", "discretionary_policy")
DISCOUNT = "optimal_policy_discount_factor"
"""The parameter that holds the planner's discount factor."""


def level_parameter(shock: str) -> str:
    """The parameter that holds an exogenous variable's steady value. The shock is the deviation from it."""
    return f"{shock}__level"


def regime_parameter(constraint: str) -> str:
    """The parameter that is 1 where an occasionally binding constraint binds, and 0 where it is slack."""
    return f"{constraint}__binds"


def given_parameter(parameter: str) -> str:
    """The value that steady_state_model reads from a parameter before it sets that parameter."""
    return f"{parameter}__given"


def log_variable(variable: str) -> str:
    """What stands in the model for a variable that is declared by var(log)."""
    return f"LOG_{variable}"


def multiplier(equation: int) -> str:
    """A planner's multiplier on an equation, counted from 0."""
    return f"MULT_{equation + 1}"


def trend_parameter(variable: str) -> str:
    """The formula for the slope that observation_trends gives to a series."""
    return f"{variable}__trend"


@dataclass(frozen=True)
class ModelFile:
    expansion: Expansion
    declarations: Mapping[str, Declaration]
    locals: Mapping[str, Expr]  # the model's # expressions
    equations: tuple[Equation, ...]
    model_options: Mapping[str, Option]
    predetermined: frozenset[str]
    planner_objective: Expr | None
    statements: tuple[Statement, ...]
    switches: frozenset[str] = frozenset()  # Dynare's command-line options, from the file's first line

    def names(self, *kinds: Kind) -> tuple[str, ...]:
        return tuple(name for kind in kinds for name, entry in self.declarations.items() if entry.kind == kind)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return self.names("var")

    @cached_property
    def shocks(self) -> tuple[str, ...]:
        """Those of varexo, then those of varexo_det."""
        return self.names("varexo", "varexo_det")

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        return self.names("parameters")

    def kind(self, name: str) -> Kind | None:
        return self.declarations[name].kind if name in self.declarations else None

    def commands(self, *names: str) -> Iterator[Command]:
        return (s for s in self.statements if isinstance(s, Command) and s.name in names)

    def entries(self, *blocks: str) -> Iterator[Entry]:
        """The entries of every block with one of these names."""
        return (entry for s in self.statements if isinstance(s, Block) and s.name in blocks for entry in s.entries)

    @cached_property
    def policy(self) -> Command | None:
        """The command that leaves the instruments to a planner. It bears on the whole file."""
        return next(self.commands(*POLICY_COMMANDS), None)

    @property
    def discretion(self) -> bool:
        return self.policy is not None and self.policy.name == "discretionary_policy"

    @cached_property
    def instruments(self) -> tuple[str, ...]:
        given = self.policy.option("instruments", ()) if self.policy else ()
        return tuple(map(str, given if isinstance(given, tuple) else [given]))

    @cached_property
    def _mentions(self) -> Counter[str]:
        return Counter(re.findall(r"\b(\w+)\b(?!\s*=[^=])", uncommented(self.expansion.text)))

    def is_read(self, parameter: str) -> bool:
        """Whether the text names it anywhere but in its declaration and before an '='."""
        return self._mentions[parameter] > 1 or parameter == DISCOUNT

    @cached_property
    def constraints(self) -> tuple[str, ...]:
        """The names in occbin_constraints."""
        return tuple(entry.names[0] for entry in self.entries("occbin_constraints") if entry.kind == "name")

    @cached_property
    def shocks_with_levels(self) -> tuple[str, ...]:
        """The exogenous variables that may be other than zero in a steady state: each has a `level_parameter`."""
        if any(self.commands("load_params_and_steady_state", "initval_file")):
            return self.shocks
        entries = self.entries("initval", "endval", "homotopy_setup")
        given = {entry.names[0] for entry in entries if entry.values != (Number(0.0),)}
        return tuple(shock for shock in self.shocks if shock in given)
