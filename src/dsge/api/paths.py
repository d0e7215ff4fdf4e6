"""The paths of a `Model`: from a caller's arguments, from its .mod file, or from its settings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ..errors import DsgeError, ParameterError
from ..solve.paths import experiments
from ..solve.paths.arguments import DEFAULT_PERIODS, Dated, Levels, ShockTable, dated_shocks, numbers_by_name
from ..support.arrays import Floats, Seed, chosen_names
from .origin import Origin


def perfect_foresight(
    origin: Origin, periods: int | None, shocks: ShockTable, initial: Levels, terminal: Levels
) -> pd.DataFrame:
    instance, dated = origin.instance, dated_shocks(origin.instance.description, shocks)
    if origin.stage is None:
        return experiments.foreseen(instance, periods, dated, initial, experiments.change_of(instance, terminal))
    from . import mod_paths

    if shocks is None and initial is None and terminal is None:
        return mod_paths.foreseen(instance, origin.stage, periods)
    # In a .mod file an exogenous variable has a level, and the model's shock is the distance from it.
    levels, change = mod_paths.exogenous_levels(instance), experiments.change_of(instance, terminal)
    origin.warn_of_stale(change.parameters)
    change = change._replace(shocks={name: value - levels[name] for name, value in change.shocks.items()})
    dated = {name: Dated(given.periods, given.values - levels[name]) for name, given in dated.items()}
    return experiments.foreseen(instance, periods, dated, initial, change)


def piecewise_linear(
    origin: Origin, periods: int | None, shocks: ShockTable, initial: Levels, seed: Seed
) -> pd.DataFrame:
    surprises = _surprises(origin, periods, shocks, seed)
    return experiments.piecewise(origin.instance, experiments.starting_point(origin.instance, initial), surprises)


def extended_path(
    origin: Origin, periods: int | None, shocks: ShockTable, initial: Levels, seed: Seed, horizon: int
) -> pd.DataFrame:
    surprises, first = _surprises(origin, periods, shocks, seed), experiments.starting_point(origin.instance, initial)
    return experiments.by_extension(origin.instance, first, surprises, horizon)


def _surprises(origin: Origin, periods: int | None, shocks: ShockTable, seed: Seed) -> Floats:
    dated = None if shocks is None else dated_shocks(origin.instance.description, shocks)
    if origin.stage and shocks is None and seed is None:
        from . import mod_paths

        if (own := mod_paths.surprises(origin.instance, origin.stage, periods)) is not None:
            return own
    return experiments.surprised(origin.instance, periods, dated, seed)


def scenarios(
    origin: Origin, names: str | Iterable[str] | None, overrides: Mapping[str, Any] | None = None
) -> dict[str, pd.DataFrame]:
    known, found = origin.settings.scenarios, {}
    if not known:
        raise ParameterError("the model has no scenario. Add one to its settings file, headed [scenarios.NAME]")
    for name in known if names is None else chosen_names("scenario", names, known):
        try:
            found[name] = run_scenario(origin, {**known[name], **(overrides or {})})
        except DsgeError as error:
            error.args = (f"scenario '{name}': {error}",)
            raise
    return found


def run_scenario(origin: Origin, entries: Mapping[str, Any]) -> pd.DataFrame:
    """`entries` are those of one table of the settings file."""
    changes = numbers_by_name("parameters", entries.get("parameters"))
    if changes:
        origin.warn_of_stale(changes)
        origin = replace(
            origin, instance=replace(origin.instance, parameters=origin.instance.parameters.updated(changes))
        )
    periods, shocks, initial = (entries.get(key) for key in ("periods", "shocks", "initial"))
    method = entries.get("method", "perfect_foresight")
    unused = {"perfect_foresight": ("seed", "horizon"), "piecewise_linear": ("terminal", "horizon")}
    for key in unused.get(method, ("terminal",)):
        if key in entries:
            raise ParameterError(f"the method {method} takes no {key}")
    if method == "perfect_foresight":
        return perfect_foresight(origin, periods, shocks, initial, entries.get("terminal"))
    if method == "piecewise_linear":
        return piecewise_linear(origin, periods, shocks, initial, entries.get("seed"))
    return extended_path(origin, periods, shocks, initial, entries.get("seed"), entries.get("horizon", DEFAULT_PERIODS))
