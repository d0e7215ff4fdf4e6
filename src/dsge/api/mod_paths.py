"""The scenario that a .mod file has set up by one of its commands, with Dynare's meaning."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import ModelError, ParameterError, listing
from ..readers.dynare.model_file import given_parameter, level_parameter
from ..readers.dynare.stage import Stage
from ..readers.dynare.state import ShockPath, State, Values
from ..solve.instance import Instance
from ..solve.paths.arguments import horizon
from ..solve.paths.equations import PathEquations, Scenario, path_equations
from ..solve.paths.experiments import tabulated
from ..solve.paths.foresight import exact_path, linearised_path
from ..support.arrays import Flags, Floats
from .mod_history import Dates, history_file, initval_file

_FORESEEING = ("simul", "perfect_foresight_solver")
_OCCBIN_PERIODS = 100


class _Outline(NamedTuple):
    """Levels by name, endogenous and exogenous. Each end lists its periods in order."""

    before: Dates  # up to period 0
    during: Dates  # periods 1 to T, or one entry for them all; its endogenous values are only a guess
    after: Dates  # from period T + 1
    steady: Mapping[str, float]  # what steady_state(x) means


def exogenous_levels(instance: Instance) -> dict[str, float]:
    return {name: instance.parameters.values.get(level_parameter(name), 0.0) for name in instance.description.shocks}


def foreseen(instance: Instance, stage: Stage, periods: int | None) -> pd.DataFrame:
    """The values and shocks are those at perfect_foresight_setup, and the parameters those at the solver."""
    state, model = _as_set_up(stage), path_equations(instance.program)
    periods = horizon(instance.description, _periods(stage, state) if periods is None else periods, {})
    outline = _outline(instance, stage, state, periods)
    scenario, guess = _scenario(instance, stage, state, outline, periods)
    if stage.state.options.get("linear_approximation"):
        z = instance.root().z
        return tabulated(model, replace(scenario, z=z), linearised_path(model, replace(scenario, z=z)))
    path = exact_path(model, scenario, guess)
    return tabulated(model, scenario if scenario.rule is None else replace(scenario, last=path.x[-1]), path)


def _as_set_up(stage: Stage) -> State:
    command, state = stage.command, stage.state
    if command and command.name == "perfect_foresight_solver":
        if "perfect_foresight_setup" not in state.prepared:
            raise stage.file.expansion.error("perfect_foresight_setup must come before this", command.at)
        return state.prepared["perfect_foresight_setup"]
    if command and command.name != "simul" and any(stage.file.commands(*_FORESEEING)):
        raise ParameterError(
            f"the model stands at the file's first computing command, {command.name}, before its scenario is set up."
            " Use dsge.run(), or give shocks, initial or terminal"
        )
    return state


def _periods(stage: Stage, state: State) -> int | None:
    given = state.options.get("periods")
    if not stage.command or stage.command.name not in _FORESEEING:
        return None
    if not (isinstance(given, float) and given.is_integer() and given >= 1):
        remedy = "Give a whole number, as in perfect_foresight_setup(periods=200);"
        raise stage.file.expansion.error("the number of periods is not set", stage.command.at, remedy)
    return int(given)


def _outline(instance: Instance, stage: Stage, state: State, periods: int) -> _Outline:
    """initval gives the start and endval the rest. Either one alone gives both, and histval overrides the start."""
    if from_file := initval_file(stage, state, periods):
        outline = _Outline(*from_file, steady=from_file[0][0])
    else:
        asked = stage.command is not None and stage.command.name in _FORESEEING
        if asked and not state.states_steady_state:
            end = _levels(instance, stage, state.current, instance.guess)
        else:
            end = _levels(instance, stage, Values(state.current.values, True, state.parameters), instance.guess)
        start = _levels(instance, stage, state.initval, None) if state.endval else end
        outline = _Outline([start, start], [end], [end], end)  # twice, as a shocks block may change period 0
    if history := history_file(stage, state) or _histval(state):
        outline = outline._replace(before=history)
    return outline


def _levels(instance: Instance, stage: Stage, values: Values, guess: dict[str, float] | None) -> dict[str, float]:
    """After `steady`, the steady state at the parameters of that moment, with any that the caller has changed."""
    if not values.steady:
        return dict(values.values)
    own, now = instance.parameters.values, _with_given(stage.state.parameters)
    then = _with_given(values.parameters) if values.parameters else now
    older = {name: then[name] for name in own if _differ(then[name], now[name]) and not _differ(own[name], now[name])}
    if guess is None:
        guess = {name: x for name in stage.file.variables if (x := values.values[name]) and math.isfinite(x)}
    if older or guess != instance.guess:
        instance = Instance(instance.program, replace(instance.parameters, values=own | older), guess)
    return {**values.values, **dict(zip(instance.description.variables, instance.root().z.tolist(), strict=False))}


def _with_given(parameters: Mapping[str, float]) -> dict[str, float]:
    return {**parameters, **{given_parameter(name): value for name, value in parameters.items()}}


def _differ(a: float, b: float) -> bool:
    return a != b and not (math.isnan(a) and math.isnan(b))


def _histval(state: State) -> Dates:
    """Whatever it leaves out is zero, so the earliest entry is empty."""
    if state.histval is None:
        return []
    earliest = min((period for _, period in state.histval), default=0)
    return [{name: x for (name, period), x in state.histval.items() if period == t} for t in range(earliest - 1, 1)]


def first_levels(instance: Instance, state: State) -> Floats:
    """The variables in period 0, from histval."""
    description, history = instance.description, _histval(state)
    exogenous, declared = exogenous_levels(instance), np.isin(description.variables, list(description.initial or ()))
    shocks = _table(history, list(exogenous)) - list(exogenous.values())
    levels = _table(history, description.variables)
    first: Floats = path_equations(instance.program).completed(instance.root().z, levels, shocks, declared)[-1]
    return first


def _table(dates: Dates, names: list[str]) -> Floats:
    return np.array([[date.get(name, 0.0) for name in names] for date in dates], float)


def _scenario(
    instance: Instance, stage: Stage, state: State, outline: _Outline, periods: int
) -> tuple[Scenario, Floats | None]:
    """With it, the file's own guess at the path, if it has one."""
    model, names, exogenous = (
        path_equations(instance.program),
        instance.description.variables,
        exogenous_levels(instance),
    )
    dates = [*outline.before, *outline.during, *outline.after]
    lead = len(outline.before)
    repeats = np.ones(len(dates), int)
    repeats[lead] = periods if len(outline.during) == 1 else 1
    levels, shocks = (_table(dates, group).repeat(repeats, axis=0) for group in (names, list(exogenous)))
    _apply(stage, [path for path in state.shock_paths if not path.surprise], shocks, lead, periods, state)
    edited = _edit(stage, levels, shocks, names, lead)
    z = _slots(instance, model, outline.steady, shocks[-1] - list(exogenous.values()))
    shocks, given = shocks - list(exogenous.values()), np.isin(names, list(instance.description.initial or ()))
    first = model.completed(z, levels[:lead], shocks[:lead], given)[-1]
    last = model.completed(z, levels[lead + periods :], shocks[lead + periods :], given)[0]
    for end, row in ((first, lead - 1), (last, lead + periods)):
        end[edited[row]] = levels[row, edited[row]]
    _require_numbers(stage, model, first, last, shocks)
    options, during = stage.state.options, slice(lead, lead + periods)
    limits = bool(options.get("lmmcp")) or (options.get("stack_solve_algo"), options.get("solve_algo")) == (7, 10)
    scenario = Scenario(z, first, last, shocks[lead : lead + periods + 1], _flat_end(stage, model), limits, False)
    return scenario, model.completed(z, levels[during], shocks[during], given) if len(outline.during) > 1 else None


def _apply(stage: Stage, paths: list[ShockPath], shocks: Floats, lead: int, periods: int, state: State) -> None:
    """Writes them into `shocks`, whose row `lead` is period 1."""
    for path in paths:
        last = path.first + len(path.values) - 1
        if last > periods + 1 or path.learnt_in != 1 or path.kind not in ("values", "multiply", "add"):
            raise _unusable(stage, path, last, periods)
        base, values = state.current.values[path.name], np.array(path.values)
        column = shocks[:, stage.file.shocks.index(path.name)]
        column[lead + path.first - 1 : lead + last] = {"multiply": base * values, "add": base + values}.get(
            path.kind, values
        )


def _edit(stage: Stage, levels: Floats, shocks: Floats, names: list[str], lead: int) -> Flags:
    """Makes the changes that the file made to oo_.endo_simul and oo_.exo_simul, and marks those of `levels`."""
    edits, edited = stage.state.edits, np.zeros(levels.shape, bool)
    if edits is None:
        raise ParameterError(
            "the file changes oo_.endo_simul or oo_.exo_simul with MATLAB that is more than arithmetic, which is never"
            " run. Use histval and shocks, or give the scenario from Python"
        )
    undeclared = np.flatnonzero(~np.isin(names, stage.file.variables))
    for (name, period), value in edits.items():
        if (row := lead + period - 1) >= len(levels):
            continue
        if name in stage.file.shocks:
            shocks[row, stage.file.shocks.index(name)] = value
        else:
            columns = names.index(name) if name else undeclared
            levels[row, columns], edited[row, columns] = value, True
    return edited


def _unusable(stage: Stage, path: ShockPath, last: int, periods: int) -> ModelError:
    error = stage.file.expansion.error
    if last > periods:
        return error(f"'{path.name}' has a value in period {last}, but there are only {periods}", path.at)
    return error("a shock that is learnt later, or that has scales, is not supported here", path.at)


def _slots(instance: Instance, model: PathEquations, steady: Mapping[str, float], shocks: Floats) -> Floats:
    """Only parameters that are solved with the steady state need one to be found."""
    description = instance.description
    z = instance.root().z.copy() if description.dependent else instance.evaluator.checked_slots(instance.parameters)
    levels = np.array([steady.get(name, 0.0) for name in description.variables])
    z[: len(levels)] = levels
    z[: len(levels)] = model.completed(z, levels[None], shocks[None], np.isin(description.variables, list(steady)))[0]
    return z


def _require_numbers(stage: Stage, model: PathEquations, first: Floats, last: Floats, shocks: Floats) -> None:
    system, description = model.system, model.description
    lacking = np.concatenate(
        [np.isnan(first) & system.is_state | np.isnan(last) & system.is_forward, np.isnan(shocks).any(axis=0)]
    )
    if names := [
        name for name, lacks in zip([*description.variables, *description.shocks], lacking, strict=True) if lacks
    ]:
        lost = [item.at for item in stage.state.skipped if not item.only_shows]
        why = (
            f" MATLAB that is more than arithmetic is never run: see {stage.file.expansion.lines(lost)}."
            if lost
            else ""
        )
        raise ParameterError(
            f"the file's scenario gives no number for {listing(names)}.{why} Give the scenario from Python, through"
            " shocks, initial and terminal"
        )


def _flat_end(stage: Stage, model: PathEquations) -> Floats | None:
    """With differentiate_forward_vars, the variables stop moving after the last period, wherever they are."""
    option = stage.file.model_options.get("differentiate_forward_vars")
    if option is None:
        return None
    chosen = option.value if isinstance(option.value, tuple) else (option.value,)
    flat = np.isin(model.description.variables, [str(name) for name in chosen]) | (option.value is True)
    return np.diag((flat & model.system.is_forward).astype(float))


def surprises(instance: Instance, stage: Stage, periods: int | None) -> Floats | None:
    """A row for each period, as they stood at occbin_setup. None if the file has none and does not ask for them."""
    command, state = stage.command, stage.state
    solves = command is not None and command.name == "occbin_solver"
    paths = [path for path in state.prepared.get("occbin_setup", state).shock_paths if path.surprise]
    if not paths and not solves:
        return None
    for path in paths:
        if path.first < 1 or not np.isfinite(path.values).all():
            message = f"the surprises of '{path.name}' need periods from 1, and values from no MATLAB but arithmetic"
            raise stage.file.expansion.error(message, path.at)
    latest = max((path.first + len(path.values) - 1 for path in paths), default=1)
    if periods is None:
        commands = [c for c in (*state.earlier, command) if c and c.name in ("occbin_setup", "occbin_solver")]
        asked = [c.option("simul_periods") for c in commands if "simul_periods" in c.options] or [_OCCBIN_PERIODS]
        if not isinstance(asked[-1], int | float) or asked[-1] % 1:
            raise stage.file.expansion.error("simul_periods takes a whole number", commands[-1].at)
        periods = max(int(asked[-1]), latest)
    periods = horizon(instance.description, periods, {})
    table = np.zeros((max(periods, latest), len(stage.file.shocks)))
    for path in paths:
        table[path.first - 1 : path.first - 1 + len(path.values), stage.file.shocks.index(path.name)] = path.values
    return table[:periods]
