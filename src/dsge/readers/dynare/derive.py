"""The driver: a .mod file in, its system out. The values that a command finds come from `Walk`, not from here."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial

from ...errors import DsgeError, ModelError, counted, listing
from ...support.collector import collector_paused
from ...support.incidence import decompose
from ...symbolic import algebra
from ...symbolic.atoms import Expr, Name
from ...symbolic.description import Label
from ...symbolic.reading import Reading
from ...symbolic.system import Equation, Parameters, System
from ...symbolic.timing import one_lead_one_lag
from ..source import Source
from .constraints import limits_of, switches_of
from .equations import log_definitions, model_equations
from .expansion import Fault
from .model_file import (
    ModelFile,
    given_parameter,
    level_parameter,
    log_variable,
    multiplier,
    regime_parameter,
    trend_parameter,
)
from .opening import parsed
from .outline import outline_of
from .policy import policy_conditions
from .state import State
from .stated import Stated, stated_steady_state
from .translate import Translator, faults_at
from .unchecked import with_unchecked_steady_state
from .walk import Walk


def read(source: Source) -> Reading:
    file = parsed(source)
    try:
        with collector_paused():
            first = _first_state(file)
            system, unchecked = with_unchecked_steady_state(file, _system(file, first), first)
    except Fault as fault:
        raise file.expansion.errors([fault]) from None
    except ModelError as error:
        raise file.expansion.placed(error.problems) from None
    except RecursionError:
        raise file.expansion.error("the model's expressions are nested deeper than the limit") from None
    labels = {
        name: Label(entry.tex, entry.labels.get("long_name", ""))
        for name, entry in file.declarations.items()
        if entry.tex or "long_name" in entry.labels
    }
    return Reading(system, (*_unused(file, system), *unchecked), labels, cache(partial(outline_of, file)))


def _system(file: ModelFile, first: State | None) -> System:
    if not file.equations:
        raise file.expansion.error("the file has no model block", remedy="The equations go in: model; ... end;")
    translator, stated = Translator(file), stated_steady_state(file)
    equations, static = model_equations(file, translator)
    equations += log_definitions(file)
    declared = [*file.variables, *(log_variable(name) for name in file.variables if file.declarations[name].log)]
    variables, multipliers = declared, []
    if file.policy:
        if file.discretion:  # a state that holds a long lag binds later planners too
            equations, variables = _normalised(file, equations, variables)
        multipliers = [multiplier(k) for k in range(len(equations))]
        equations += policy_conditions(file, translator, equations, variables)
    else:
        _check_square(file, equations, variables)
    equations, variables = _normalised(file, equations, [*variables, *multipliers])
    limits, switches = limits_of(file, translator, equations), switches_of(file, translator)
    return System(
        variables=tuple(variables),
        shocks=file.shocks,
        equations=tuple(equations),
        parameters=_parameters(file, translator, stated, first.parameters if first else {}),
        stated=stated.values,
        linear="linear" in file.model_options,
        multipliers=frozenset(multipliers),
        initial=dict.fromkeys([*file.variables, *multipliers], 0.0),
        static=static,
        discretion=file.discretion,
        limits=limits,
        switches=switches,
        loglin=bool(first and first.options.get("loglinear")),
    )


def _first_state(file: ModelFile) -> State | None:
    """At the first computing command, as far as the text alone gives it. Other files are no part of a `Source`."""
    with suppress(DsgeError):
        return Walk(file, lambda name: None, lambda state: dict.fromkeys(file.variables, math.nan)).first()[1]
    return None


def _normalised(
    file: ModelFile, equations: Sequence[Equation], known: Sequence[str]
) -> tuple[list[Equation], list[str]]:
    """With one lead and one lag, and the variables with the auxiliary ones that this takes."""
    result = one_lead_one_lag(equations, frozenset(file.shocks), set(file.declarations))
    held = (name for equation in result[len(equations) :] for name in algebra.ordered(algebra.names(equation.residual)))
    added = (name.base for name in held if name.time == 0 and name.base not in file.declarations)
    return result, list(dict.fromkeys([*known, *added]))


def _parameters(file: ModelFile, translator: Translator, stated: Stated, values: Mapping[str, float]) -> Parameters:
    slopes = dict(_trend_slopes(file, translator))
    formulas = stated.formulas | translator.formulas | slopes
    moving = {
        name: Equation(Name(name) - value, "calibration", "", file.expansion.position(at))
        for name, (value, at) in stated.targets.items()
    }
    for name, value in list(formulas.items()):
        if any(other.base in moving for other in algebra.names(value)):
            position = file.expansion.position(file.declarations[name].at if name in file.declarations else 0)
            moving[name] = Equation(Name(name) - formulas.pop(name), "calibration", "", position)
    free = [name for name in file.parameters if name not in formulas and name not in moving]
    free += [*map(given_parameter, stated.given), *map(level_parameter, file.shocks_with_levels)]
    free += map(regime_parameter, file.constraints)
    return Parameters(
        free={name: values[name] if math.isfinite(values.get(name, math.nan)) else None for name in free},
        formulas=formulas,
        calibrated=(),
        calibration=(),
        dependent=moving,
        shock_sd=dict.fromkeys(file.shocks, 0.0),
        priors={},
    )


def _trend_slopes(file: ModelFile, translator: Translator) -> Iterator[tuple[str, Expr]]:
    for entry in file.entries("observation_trends"):
        assert entry.values[0] is not None
        with faults_at(entry.at):
            slope = translator(entry.values[0])
        if any(name.time is not None for name in algebra.names(slope)):
            raise Fault("the slope of a trend holds only parameters", entry.at)
        yield trend_parameter(entry.names[0]), slope


def _check_square(file: ModelFile, equations: Sequence[Equation], variables: Sequence[str]) -> None:
    column = {name: k for k, name in enumerate(variables)}
    rows = [
        sorted({column[n.base] for n in algebra.names(e.residual) if n.dated and n.base in column}) for e in equations
    ]
    counts = f"the model has {counted(len(equations), 'equation')} for {counted(len(variables), 'variable')}"
    held = {k for row in rows for k in row}
    if absent := [name for name in file.variables if column[name] not in held]:
        remedy = "Give it an equation, or remove it from var."
        raise Fault(f"{counts}, and none holds {listing(absent)}", file.declarations[absent[0]].at, remedy)
    if len(equations) == len(variables):
        return
    found = decompose(rows, len(variables))
    if len(equations) < len(variables):
        loose = listing(variables[k] for k in found.underdetermined.unknowns)
        remedy = "Add an equation, or leave the choice to a planner with ramsey_model."
        raise Fault(f"{counts}: too few determine {loose}", file.equations[-1].at, remedy)
    surplus = [equations[k].position for k in found.overdetermined.equations]
    at = next(e.at for e in reversed(file.equations) if file.expansion.position(e.at) in surplus)
    lines = listing(dict.fromkeys(position.line for position in surplus))
    raise Fault(
        f"{counts}: there are too many among those of line {lines}", at, "Remove one, or add a variable to var."
    )


def _unused(file: ModelFile, system: System) -> Iterator[str]:
    held = {name.base for e in (*system.equations, *system.static.values()) for name in algebra.names(e.residual)}
    unused = [name for name in file.shocks if name not in held]
    unused += [name for name in file.parameters if name not in held and not file.is_read(name)]
    if unused:
        place = file.expansion.place(min(file.declarations[name].at for name in unused))
        yield f"{place}: the model never uses {listing(unused)}"
