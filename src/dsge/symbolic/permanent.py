"""A system whose shocks need not be zero in the steady state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from . import algebra
from .atoms import Expr, Name
from .system import Equation, System


def with_lasting_shocks(system: System, parameters: Mapping[str, str]) -> System:
    """Each shock gets the free parameter that `parameters` names added to it. What was stated no longer holds."""

    def moved(expr: Expr) -> Expr:
        shocks = (name for name in algebra.names(expr) if name.time is not None and name.base in parameters)
        return algebra.substitute(expr, {name: name + Name(parameters[name.base]) for name in shocks})

    def changed(equation: Equation) -> Equation:
        return replace(equation, residual=moved(equation.residual))

    free = system.parameters.free | dict.fromkeys(parameters.values(), 0.0)
    return replace(
        system,
        equations=tuple(map(changed, system.equations)),
        static={k: changed(equation) for k, equation in system.static.items()},
        eliminated={name: moved(value) for name, value in system.eliminated.items()},
        parameters=replace(system.parameters, free=free),
        stated={},
    )
