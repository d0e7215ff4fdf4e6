"""A reading as a plain `Description`."""

from __future__ import annotations

from . import algebra
from .description import Description, EquationText
from .kinks import find_kinks
from .printer import Printer
from .reading import Reading
from .system import Equation
from .unparse import unparse


def describe(reading: Reading) -> Description:
    system, text = reading.system, Printer()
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
        warnings=list(reading.warnings),
        labels=reading.labels,
        initial=system.initial,
        static=[_text(equation) for equation in system.steady_equations] if system.static else [],
        loglin=system.loglin,
        discretion=len(system.multipliers) if system.discretion else 0,
        kinks=find_kinks(system).texts,
    )


def _text(equation: Equation) -> EquationText:
    text, position = equation.text or f"{Printer()(unparse(equation.residual))} = 0", equation.position
    return EquationText(
        text, equation.block, position.line, equation.kind, equation.origin, getattr(position, "file", "")
    )
