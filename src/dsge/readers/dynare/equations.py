"""The model block as the equations of a system: regimes merged, and [static] paired with [dynamic]."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy

from ...errors import suggest
from ...symbolic import algebra
from ...symbolic.atoms import Expr, Name
from ...symbolic.system import Equation
from . import tree
from .expansion import Fault
from .model_file import ModelFile, log_variable, regime_parameter
from .translate import Translator


def model_equations(file: ModelFile, translator: Translator) -> tuple[list[Equation], dict[int, Equation]]:
    """The dynamic equations, in order, and those that take the place of some of them in the steady state."""
    groups = _by_regime([equation for equation in file.equations if "static" not in equation.tags])
    equations = [_equation(file, translator, group, number) for number, group in enumerate(groups, 1)]
    places = [k for k, group in enumerate(groups) if "dynamic" in group[0].tags]
    static = [equation for equation in file.equations if "static" in equation.tags]
    if len(places) != len(static):
        at = static[-1].at if len(static) > len(places) else groups[places[-1]][0].at
        raise Fault(f"{len(static)} equations are [static] and {len(places)} are [dynamic], but they come in pairs", at)
    replacing = {k: _equation(file, translator, [e], k + 1) for k, e in zip(places, static, strict=True)}
    return equations, replacing


def log_definitions(file: ModelFile) -> Iterator[Equation]:
    """For each var(log), the equation that ties it to the logarithm that stands for it in the model."""
    for name, declaration in file.declarations.items():
        if declaration.log:
            residual = Name(log_variable(name), 0) - sympy.log(Name(name, 0))
            yield Equation(residual, "auxiliary", "", file.expansion.position(declaration.at))


def _by_regime(equations: Sequence[tree.Equation]) -> list[list[tree.Equation]]:
    """Equations that share a name and say in which regime they hold are forms of one equation."""
    groups: dict[str | int, list[tree.Equation]] = {}
    for k, equation in enumerate(equations):
        switching = "bind" in equation.tags or "relax" in equation.tags
        if switching and "name" not in equation.tags:
            raise Fault("an equation with a bind or relax tag needs a name tag too", equation.at)
        groups.setdefault(equation.tags["name"] if switching else k, []).append(equation)
    return list(groups.values())


def _equation(file: ModelFile, translator: Translator, forms: Sequence[tree.Equation], number: int) -> Equation:
    weights = [_regime_weight(file, form) for form in forms]
    if sympy.expand(sympy.Add(*weights)) != 1:
        message = f"the equations named '{forms[0].tags['name']}' must hold one form for each regime"
        raise Fault(message, forms[0].at, "Give one with relax='NAME' for each with bind='NAME'.")
    residual = sympy.Add(*(weight * translator.residual(form) for weight, form in zip(weights, forms, strict=True)))
    first = next((form for form in forms if "bind" not in form.tags), forms[0])
    return Equation(
        algebra.expect(residual),
        "identity",
        "",
        file.expansion.position(first.at),
        label=first.tags.get("name", ""),
        role=f"equation {number}",
        text=first.text,
        tags=dict(first.tags),
    )


def _regime_weight(file: ModelFile, equation: tree.Equation) -> Expr:
    factors = []
    for tag in ("bind", "relax"):
        for name in filter(None, map(str.strip, equation.tags.get(tag, "").split(","))):
            if name not in file.constraints:
                message = f"occbin_constraints has no constraint '{name}'"
                raise Fault(message, equation.at, suggest(name, file.constraints))
            binds = Name(regime_parameter(name))
            factors.append(binds if tag == "bind" else 1 - binds)
    return sympy.Mul(*factors)
