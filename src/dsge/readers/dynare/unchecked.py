"""A model with drifting variables has no steady state, so its file states a point and tells Dynare not to check it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from ...errors import DsgeError, listing
from ...symbolic import algebra
from ...symbolic.atoms import ZERO, Expr, Name
from ...symbolic.system import System
from ...symbolic.tree import STEADY
from .model_file import ModelFile
from .state import State

_HOLDS = 1e-9  # the largest residual, beside the largest term
_NUDGE = 1e-3  # a drift may be zero at the file's values alone


def with_unchecked_steady_state(file: ModelFile, system: System, first: State | None) -> tuple[System, list[str]]:
    """The system with steady_state_model taken at its word, and a warning. A block that is right stays checked."""
    if not (system.stated and first and _waives_the_check(file)):
        return system, []
    unstated = {Name(name, STEADY): _number(first.guess[name]) for name in file.variables}
    whole = replace(system, stated={k: v for k, v in unstated.items() if k not in system.stated} | system.stated)
    own = {name: 0.5 if value is None else value for name, value in system.parameters.free.items()}
    nudged = {name: value * (1 - _NUDGE) or _NUDGE for name, value in own.items() if name in file.parameters}
    estimated = {entry.names[0] for entry in file.entries("estimated_params")} & nudged.keys()
    lines = _failing(file, whole, own) or _failing(file, whole, own | {name: nudged[name] for name in estimated})
    if not lines:
        return system, []
    waived = {k: replace(system.equations[k], residual=ZERO) for k in range(len(file.variables))}
    return replace(whole, static=waived), [
        f"line {listing(lines)}: steady_state_model does not solve {'this equation' if len(lines) == 1 else 'these'}."
        " As in Dynare with nocheck or diffuse_filter, the model is linearised there all the same, which is right"
        " only for the equations of trending variables"
    ]


def _waives_the_check(file: ModelFile) -> bool:
    commands = file.commands("steady", "check", "estimation", "calib_smoother", "shock_decomposition", "identification")
    asked = any(command.option("nocheck") or command.option("diffuse_filter") for command in commands)
    return asked or any(file.commands("unit_root_vars"))


def _number(value: float) -> Expr:
    return ZERO + value if value and math.isfinite(value) else ZERO


def _failing(file: ModelFile, system: System, parameters: Mapping[str, float]) -> list[int]:
    """The lines of the equations that the stated values do not solve. One that cannot be evaluated is left out."""
    values: dict[Name, Expr] = {Name(name): _number(value) for name, value in parameters.items()}
    formulas = {Name(name): formula for name, formula in system.parameters.formulas.items()}
    lines = []
    try:
        for name, formula in (formulas | system.stated).items():
            values[name] = algebra.substitute(formula, values)
        for equation in system.steady_equations[: len(file.variables)]:
            residual = algebra.steady(equation.residual, frozenset(file.shocks))
            terms = [algebra.substitute(term, values) for term in residual.as_ordered_terms()]
            if all(term.is_Number for term in terms) and abs(sum(terms)) > _HOLDS * max(1, *map(abs, terms)):
                lines.append(equation.position.line)
    except (DsgeError, ArithmeticError):
        return []
    return sorted(set(lines))
