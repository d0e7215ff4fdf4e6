"""Paths of the solved model: impulse responses, and simulation from random or given shocks."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._core import engine
from ..errors import ParameterError
from ..solve.perturbation.rules import Rules
from ..support.arrays import Floats, Seed, chosen_names, generator, named_values, real_array, real_number, whole_number

_MOST_VALUES = 10**9


def path(rules: Rules, shocks: Floats, initial: Floats | None = None) -> Floats:
    """The variables in each period, given the shocks and the states before the first."""
    states = np.zeros((len(shocks) + 1, len(rules.state_rows)))
    if initial is not None:
        states[0] = initial
    states[1:] = shocks @ rules.on_shocks[rules.state_rows].T
    engine.propagate(np.ascontiguousarray(rules.transition), states)
    return states[:-1] @ rules.on_states.T + shocks @ rules.on_shocks.T


def responses(rules: Rules, periods: int, impulse: str) -> Floats:
    """By period, shock and variable."""
    chosen_names("impulse", [impulse], ["cholesky", "unit"])
    result = np.empty((checked_periods(periods, rules.on_shocks.size), len(rules.shocks), len(rules.variables)))
    result[0] = (rules.on_shocks @ rules.impulses() if impulse == "cholesky" else rules.on_shocks).T
    for t in range(1, periods):
        result[t] = result[t - 1][:, rules.state_rows] @ rules.on_states.T
    return result


def response_frame(rules: Rules, values: Floats, impulse: str) -> pd.DataFrame:
    columns = pd.MultiIndex.from_product([rules.shocks, rules.variables], names=["shock", "variable"])
    frame = with_units(
        pd.DataFrame(values.reshape(len(values), -1), pd.RangeIndex(len(values), name="period"), columns), rules
    )
    frame.attrs["impulse"] = impulse
    return frame


def with_units(frame: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """The frame, noting which variables are in logs, so that a plot can label its axes."""
    frame.attrs["loglinear"] = dict(zip(rules.variables, rules.in_logs.tolist(), strict=True))
    return frame


def simulate(rules: Rules, periods: int, seed: Seed, shocks: Any, initial: Any) -> pd.DataFrame:
    values, index = shocks_of_path(rules, periods, seed, shocks)
    return with_units(pd.DataFrame(path(rules, values, initial_states(rules, initial)), index, rules.variables), rules)


def shocks_of_path(rules: Rules, periods: int, seed: Seed, shocks: Any) -> tuple[Floats, pd.Index]:
    """The given shocks, or else random ones, and the path's index."""
    periods = checked_periods(periods, len(rules.variables))
    index = (
        shocks.index
        if isinstance(shocks, pd.DataFrame) and len(shocks) == periods
        else pd.RangeIndex(periods, name="period")
    )
    return random_shocks(rules, periods, seed) if shocks is None else _given_shocks(rules, shocks, periods), index


def random_shocks(rules: Rules, periods: int, seed: Seed) -> Floats:
    return generator(seed).standard_normal((periods, len(rules.shocks))) @ rules.impulses().T


def initial_states(rules: Rules, initial: Any) -> Floats:
    start = named_values("initial", initial)
    for name in chosen_names("variable", start, rules.variables):
        if name not in rules.states and len(start) < len(rules.variables):  # a whole row of an earlier path is fine
            raise ParameterError(
                f"'{name}' is not a state, so its initial value has no effect. The states are {', '.join(rules.states)}"
            )
    return np.array([real_number(f"the initial '{name}'", start.get(name, 0)) for name in rules.states])


def checked_periods(periods: int, width: int) -> int:
    return whole_number("periods", periods, most=_MOST_VALUES // max(width, 1))


def _given_shocks(rules: Rules, shocks: Any, periods: int) -> Floats:
    """Shocks that are not named, and periods past the end of what is given, are zero."""
    if isinstance(shocks, pd.Series) and shocks.name in rules.shocks:
        shocks = {shocks.name: shocks}
    if hasattr(shocks, "items"):
        chosen_names("shock", [name for name, _ in shocks.items()], rules.shocks)
        columns = {name: _in_its_periods(column, periods) for name, column in shocks.items()}
    else:
        table = real_array("shocks", shocks)
        table = table[:, None] if table.ndim == 1 else table
        if table.ndim != 2 or table.shape[1] != len(rules.shocks):
            raise ParameterError(
                f"shocks must have a row for each period and {len(rules.shocks)} columns, not the shape {table.shape}"
            )
        columns = dict(zip(rules.shocks, table.T, strict=True))
    values = np.zeros((periods, len(rules.shocks)))
    for name, column in columns.items():
        if column.ndim != 1 or len(column) > periods or not np.isfinite(column).all():
            raise ParameterError(f"the shock '{name}' needs at most {periods} finite numbers, one for each period")
        values[: len(column), rules.shocks.index(name)] = column
    return values


def _in_its_periods(column: Any, periods: int) -> Floats:
    """A Series that is shorter than the path says by its index when each shock comes."""
    if isinstance(column, pd.Series) and 0 < len(column) < periods:
        if not column.index.is_unique or not column.index.isin(range(periods)).all():
            raise ParameterError(f"shocks for fewer than all periods need an index of periods from 0 to {periods - 1}")
        column = column.reindex(range(periods), fill_value=0)
    return np.atleast_1d(real_array("shocks", column))
