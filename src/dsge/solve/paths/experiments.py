"""From a caller's description of a scenario to its table of levels, for each method."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import DsgeError, DsgeWarning, ParameterError, SolutionError, unknown, warn
from ...solve.covariance import lower_factor
from ...support.arrays import Flags, Floats, Seed, generator, whole_number
from ..instance import Instance
from ..perturbation.rules import warn_of_default_sd
from ..steady.result import SteadyState
from .arguments import Dated, Levels, horizon, initial_levels, numbers_by_name
from .changes import resting_place, steady_after
from .equations import PathEquations, Scenario, path_equations, units_of
from .extended import extended
from .failures import doubts, ignored_constraints, spells
from .foresight import exact_path, switches_asked
from .newton import Path
from .pieces import Pieces
from .piecewise import piecewise_path

_RESTING_PLACES = 6
_SAME_PLACE = 1e-9


class Change(NamedTuple):
    """What holds for ever, by name."""

    parameters: dict[str, float]
    shocks: dict[str, float]
    variables: dict[str, float]  # after the last period


def foreseen(
    instance: Instance, periods: int | None, shocks: Mapping[str, Dated], initial: Levels, change: Change
) -> pd.DataFrame:
    description, model = instance.description, path_equations(instance.program)
    periods = horizon(description, periods, shocks)
    parameters, lasting, ends = change
    first, z = starting_point(instance, initial), steady_after(instance, parameters, lasting)
    table = shock_table(instance, periods + 1, shocks, lasting)
    scenario = Scenario(z, first, _boundary(model, z, z, ends, table[-1]), table)
    if ends or not instance.root().undetermined:
        return tabulated(model, scenario, exact_path(model, scenario))
    return tabulated(model, *_to_rest(instance, scenario, lasting))


def change_of(instance: Instance, terminal: Levels) -> Change:
    """A steady state brings its parameters with it."""
    description, given = instance.description, numbers_by_name("terminal", terminal)
    if isinstance(terminal, SteadyState):
        own = instance.steady_state().parameters
        settable = terminal.parameters.index.intersection([*description.free, *description.calibrated])
        given |= {name: value for name, value in terminal.parameters[settable].dropna().items() if value != own[name]}
    parameters = (*description.free, *description.calibrated, *description.formulas, *description.dependent)
    kinds = (parameters, description.shocks, description.variables)
    for name in given:
        if not any(name in kind for kind in kinds):
            raise unknown("parameter, shock or variable", name, [other for kind in kinds for other in kind])
    return Change(*({name: value for name, value in given.items() if name in kind} for kind in kinds))


def starting_point(instance: Instance, initial: Levels) -> Floats:
    """The variables in period 0. What is given for a variable holds for its longer lags too."""
    given, z = initial_levels(instance.description, initial), instance.root().z
    model = path_equations(instance.program)
    return _boundary(model, z, z, given, np.zeros(model.point.shocks))


def _boundary(model: PathEquations, z: Floats, steady: Floats, given: Mapping[str, float], shocks: Floats) -> Floats:
    names = model.description.variables
    levels = np.array([given.get(name, level) for name, level in zip(names, steady, strict=False)])
    return model.completed(z, levels[None], shocks[None], np.isin(names, list(given)))[0] if given else levels


def shock_table(
    instance: Instance, periods: int, shocks: Mapping[str, Dated], lasting: Mapping[str, float] | None = None
) -> Floats:
    """A shock's `lasting` value takes over after the last period that `shocks` gives for it."""
    table = np.zeros((periods, len(instance.description.shocks)))
    for column, name in zip(table.T, instance.description.shocks, strict=True):
        given = shocks.get(name, Dated(np.zeros(0, np.int64), np.zeros(0)))
        column[given.periods - 1] = given.values
        column[given.periods.max(initial=0) :] = (lasting or {}).get(name, 0.0)
    return table


def _to_rest(instance: Instance, scenario: Scenario, lasting: Mapping[str, float]) -> tuple[Scenario, Path]:
    """With a unit root, where the economy ends depends on the path. So the path ends on the stable solution around a
    steady state, which is then moved to where the path has gone."""
    model, path = path_equations(instance.program), None
    for _ in range(_RESTING_PLACES):
        with suppress(SolutionError):  # with no stable solution, the path can only end at the steady state itself
            scenario = replace(scenario, rule=Pieces(model, scenario.z, scenario.last, scenario.shocks[-1]).rules[0])
        path = exact_path(model, scenario, path and path.x)
        if scenario.rule is None:
            break
        heading = scenario.last + np.linalg.matrix_power(scenario.rule, 2**14) @ (path.x[-1] - scenario.last)
        if (np.abs(heading - scenario.last) <= _SAME_PLACE * units_of(path.x)).all():
            break
        try:
            with warnings.catch_warnings(action="ignore", category=DsgeWarning):
                moved = replace(scenario, last=resting_place(instance, scenario.z, heading, lasting))
        except DsgeError:  # as with a trend. The path has then not settled, and the caller is told so
            break
        solved, scenario = scenario, moved
    else:
        scenario = solved
    assert path
    return scenario, path


def surprised(instance: Instance, periods: int | None, shocks: Mapping[str, Dated] | None, seed: Seed) -> Floats:
    """A row of surprises for each period: those given, or else random ones."""
    periods = horizon(instance.description, periods, shocks or {})
    if shocks is not None:
        if seed is not None:
            raise ParameterError("give either shocks or a seed for drawing them, not both")
        return shock_table(instance, periods, shocks)
    warn_of_default_sd(instance.parameters.default_sd())
    factor = lower_factor(instance.shock_covariance())
    assert factor is not None, "a parameter set holds only true covariances"
    return generator(seed).standard_normal((periods, len(factor))) @ factor.T


def piecewise(instance: Instance, first: Floats, surprises: Floats) -> pd.DataFrame:
    model, z = path_equations(instance.program), instance.root().z
    return frame(model, piecewise_path(model, z, first, surprises), model.regime_at(z, z), "piecewise_linear")


def by_extension(instance: Instance, first: Floats, surprises: Floats, ahead: int, limits: bool = True) -> pd.DataFrame:
    model, z = path_equations(instance.program), instance.root().z
    quiet = np.zeros((whole_number("horizon", ahead, most=100_000) + 1, model.point.shocks))
    scenario = Scenario(z, first, z[: len(first)], quiet, limits=limits)
    if instance.root().undetermined:
        with suppress(SolutionError):
            scenario = replace(scenario, rule=Pieces(model, z, z).rules[0])
    return frame(model, extended(model, scenario, surprises), model.regime_at(z, z), "extended_path")


def tabulated(model: PathEquations, scenario: Scenario, path: Path) -> pd.DataFrame:
    """The table of an exact path, with a warning of anything doubtful."""
    for note in doubts(model, scenario, path):
        warn(note)
    if model.kinks and not (scenario.limits and scenario.switches):
        for note in ignored_constraints(model, scenario, path, switches_asked(model, scenario, path)):
            warn(note)
    return frame(model, path, model.regime_at(scenario.z, scenario.last, scenario.shocks[-1]), "perfect_foresight")


def frame(model: PathEquations, path: Path, home: Flags, method: str) -> pd.DataFrame:
    """A kink with no bound on either side counts as binding where it is not on the steady state's side, `home`."""
    table = pd.DataFrame(path.x + 0.0, pd.RangeIndex(1, len(path.x) + 1, name="period"), model.description.variables)
    binds = {
        kink.name: sides != usual if kink.binding is None else sides == kink.binding
        for kink, sides, usual in zip(model.kinks, path.regimes.T, home, strict=True)
    }
    table.attrs["method"] = method
    table.attrs["binding"] = {name: spells(flags) for name, flags in binds.items()}
    table.attrs["share_binding"] = {name: float(flags.mean()) for name, flags in binds.items()}
    return table
