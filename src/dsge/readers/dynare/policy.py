"""A model whose instruments are left to a planner, completed by the planner's first order conditions."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import sympy

from ...symbolic import algebra
from ...symbolic.atoms import Name
from ...symbolic.calculus import partial
from ...symbolic.planner import planner_conditions, without_promises
from ...symbolic.system import Equation
from .expansion import Fault
from .model_file import DISCOUNT, ModelFile, multiplier
from .options import uncommented
from .translate import Translator, faults_at
from .tree import symbols


def policy_conditions(
    file: ModelFile, translator: Translator, constraints: Sequence[Equation], variables: Sequence[str]
) -> list[Equation]:
    """One condition for each variable. The multiplier on equation k is `multiplier(k)`."""
    command = file.policy
    assert command
    if file.planner_objective is None:
        raise Fault(f"{command.name} needs a planner_objective", command.at)
    _count_instruments(file, len(variables) - len(constraints))
    commits = not file.discretion
    with faults_at(command.at):
        objective = translator.detrended(translator(file.planner_objective), command.at)
        if not commits and any(name.dated and name.period for name in algebra.names(objective)):
            remedy = "Give the lead or lag a variable of its own in the model."
            raise Fault("under discretion, the planner's objective holds only this period's values", command.at, remedy)
        residuals = {multiplier(k): equation.residual for k, equation in enumerate(constraints)}
        if not commits:
            residuals = {name: without_promises(c, variables, frozenset(file.shocks)) for name, c in residuals.items()}
        conditions = planner_conditions(objective, residuals, variables, Name(DISCOUNT))
    position, bounds = file.expansion.position(command.at), _bounds(file)
    return [
        Equation(
            residual,
            "condition",
            "",
            position,
            role=f"the planner's condition for {name}",
            tags={"mcp": bounds[name]} if name in bounds else {},
        )
        for name, residual in zip(variables, conditions, strict=True)
    ]


class Objective:
    """The planner's objective for one period, as a function of the variables and the parameters, by name."""

    def __init__(self, file: ModelFile, at: int) -> None:
        if file.planner_objective is None:
            raise file.expansion.error("the file has no planner_objective", at)
        translator = Translator(file)
        self._expr = translator.detrended(translator(file.planner_objective), at)
        self._dated = algebra.ordered(name for name in algebra.names(self._expr) if name.dated)
        if any(name.period or name.base in file.shocks for name in self._dated):
            remedy = "Give the lead, lag or shock a variable of its own in the model."
            raise file.expansion.error("to be evaluated, the objective holds only this period's variables", at, remedy)
        self.variables = [name.base for name in self._dated]

    def value(self, steady: Mapping[str, float], now: Mapping[str, float], by: Sequence[str] = ()) -> float:
        """Or its derivative by the variables in `by`. `steady` holds the parameters too. NaN where it is undefined."""
        expr = self._expr
        for name in by:
            expr = partial(expr, Name(name, 0))
        numbers = {name: sympy.Float((now if name.dated else steady)[name.base]) for name in algebra.names(expr)}
        try:
            return float(algebra.substitute(expr, numbers))
        except (algebra.Undefined, TypeError):
            return math.nan


def _count_instruments(file: ModelFile, spare: int) -> None:
    command = file.policy
    assert command
    if spare < 1:
        message = "the model has an equation for every variable, which leaves the planner nothing to choose"
        raise Fault(message, command.at, "Remove the policy rule.")
    for name in file.instruments:
        if file.kind(name) != "var":
            raise Fault(f"the instrument '{name}' is not an endogenous variable", command.at)
    if file.discretion and len(file.instruments) != spare:
        message = f"the model leaves {spare} to the planner, but instruments=(...) names {len(file.instruments)}"
        raise Fault(message, command.at)


def _bounds(file: ModelFile) -> dict[str, str]:
    """Each entry of ramsey_constraints as written, by its variable."""
    text, found = file.expansion.text, {}
    for entry in file.entries("ramsey_constraints"):
        assert entry.values[0] is not None
        names = [symbol.name for symbol in symbols(entry.values[0]) if file.kind(symbol.name) == "var"]
        if len(names) != 1 or names[0] in found:
            raise Fault("each of ramsey_constraints bounds one variable, and no two the same, as in i > 0;", entry.at)
        found[names[0]] = uncommented(text[entry.at : text.index(";", entry.at)])
    return found
