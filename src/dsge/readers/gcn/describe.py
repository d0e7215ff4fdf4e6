"""A derivation as a plain `Description`."""

from __future__ import annotations

from ...symbolic import algebra
from ...symbolic.description import Description, EquationText
from ...symbolic.system import Derivation, Equation
from .printer import Printer
from .unparse import unparse

_ORIGINS = {"auxiliary": "auxiliary equation", "calibration": "calibrating equation"}


def describe(derivation: Derivation) -> Description:
    system, text = derivation.system, Printer()
    parameters = system.parameters
    dated = {name for equation in system.equations for name in algebra.names(equation.residual) if name.dated}
    lagged = {name.base for name in dated if name.period < 0}
    return Description(
        variables=list(system.variables),
        states=[name for name in system.variables if name in lagged],
        shocks=list(system.shocks),
        free=parameters.free,
        formulas={name: text(unparse(value)) for name, value in parameters.formulas.items()},
        calibrated=list(parameters.calibrated),
        dependent=list(parameters.dependent),
        equations=[_text(equation) for equation in system.equations],
        calibration=[_text(equation) for equation in (*parameters.calibration, *parameters.dependent.values())],
        eliminated=list(system.eliminated),
        shock_sd=parameters.shock_sd,
        priors=parameters.priors,
        dynamic=bool(system.shocks) or any(name.period for name in dated),
        linear=system.linear,
        warnings=list(derivation.warnings),
    )


def _text(equation: Equation) -> EquationText:
    role = f"condition for {equation.control.base}" if equation.control else _ORIGINS.get(equation.kind, equation.kind)
    label = equation.written.tags.get("name") if equation.written else None
    origin = f'{role} "{label}" in {equation.block}' if label else f"{role} in {equation.block}"
    text = f"{Printer()(unparse(equation.residual))} = 0"
    return EquationText(text, equation.block, equation.position.line, equation.kind, origin)
