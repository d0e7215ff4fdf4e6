"""What a caller says of a scenario, checked and put into arrays."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ...errors import ParameterError, unknown
from ...support.arrays import Floats, named_values, real_array, real_number, whole_number
from ...symbolic.description import Description
from ..steady.result import SteadyState

ShockTable: TypeAlias = pd.DataFrame | pd.Series | Mapping[str, Any] | None
Levels: TypeAlias = Mapping[str, float] | pd.Series | SteadyState | None

DEFAULT_PERIODS = 200
_MOST_VALUES = 50_000_000  # periods times variables
_RANGE = re.compile(r"\s*(\d{1,6})\s*(?::\s*(\d{1,6})\s*)?")
_FORM = 'a table whose index gives the periods, or a mapping such as {"e": {1: 0.01}}'


class Dated(NamedTuple):
    """One shock's values in some periods, counted from 1."""

    periods: np.ndarray[Any, np.dtype[np.int64]]
    values: Floats


def dated_shocks(description: Description, shocks: ShockTable) -> dict[str, Dated]:
    """A number is the value in period 1, and a list gives the periods from 1. NaN in a table stands for no entry."""
    if isinstance(shocks, pd.Series) and shocks.name in description.shocks:
        shocks = {str(shocks.name): shocks}
    if shocks is not None and not hasattr(shocks, "items"):
        raise ParameterError(f"shocks must be {_FORM}")
    found: dict[str, Dated] = {}
    for name, column in () if shocks is None else shocks.items():
        if name not in description.shocks:
            raise _not_a_shock(description, name)
        if name in found:
            raise ParameterError(f"the shock '{name}' is named twice")
        found[str(name)] = _dated(str(name), column)
    return found


def _not_a_shock(description: Description, name: object) -> ParameterError:
    if name in (*description.free, *description.calibrated, *description.formulas):
        return ParameterError(
            f"'{name}' is a parameter, which has no date. To change it for ever from period 1, give it in terminal. To"
            " change it later or for a while, make it a variable that a shock moves"
        )
    if name in description.variables:
        return ParameterError(f"'{name}' is a variable, not a shock. Its value in period 0 goes in initial")
    return (
        unknown("shock", name, description.shocks)
        if isinstance(name, str)
        else ParameterError(f"shocks must be {_FORM}")
    )


def _dated(name: str, column: Any) -> Dated:
    if isinstance(column, Mapping):
        column = _written_out(name, column)
    labelled = isinstance(column, pd.Series | Mapping)
    values = np.atleast_1d(
        real_array(f"the shock '{name}'", list(column.values()) if isinstance(column, Mapping) else column)
    )
    periods = np.array(list(column.keys())) if labelled else np.arange(1, len(values) + 1)
    if values.ndim != 1 or np.isinf(values).any() or (np.isnan(values).any() and not isinstance(column, pd.Series)):
        raise ParameterError(f"the shock '{name}' needs one finite number for each of its periods")
    if len(periods) and (periods.ndim != 1 or periods.dtype.kind not in "iuf" or (periods % 1 != 0).any()):
        raise ParameterError(f"the periods of the shock '{name}' must be whole numbers, such as 1, not {periods[0]}")
    if (periods < 1).any():
        raise ParameterError(
            f"the shock '{name}' is given for period {periods.min():g}, but periods count from 1. Give the table an"
            " index, as in pd.DataFrame({'e': [0.01]}, index=[1])"
        )
    if len(np.unique(periods)) < len(periods):
        raise ParameterError(f"the shock '{name}' has two values for one period")
    return Dated(np.minimum(periods, 2**40).astype(np.int64)[~np.isnan(values)], values[~np.isnan(values)])


def _written_out(name: str, column: Mapping[Any, Any]) -> dict[Any, Any]:
    """A period may be a text, as in a settings file: "3", or "1:4" with both ends."""
    entries = []
    for key, value in column.items():
        match = _RANGE.fullmatch(key) if isinstance(key, str) else None
        if isinstance(key, str) and not (match and int(match[1]) <= int(match[2] or match[1])):
            raise ParameterError(f"the shock '{name}' has the period '{key}'. Write a number, or a range such as 1:4")
        entries += [(t, value) for t in (range(int(match[1]), int(match[2] or match[1]) + 1) if match else [key])]
    if len(dict(entries)) < len(entries):
        raise ParameterError(f"the shock '{name}' has two values for one period")
    return dict(entries)


def horizon(description: Description, periods: int | None, shocks: Mapping[str, Dated]) -> int:
    """By default, at least twice as long as the shocks last."""
    latest = {name: int(dated.periods.max(initial=0)) for name, dated in shocks.items()}
    wanted = max([DEFAULT_PERIODS, *(2 * period for period in latest.values())]) if periods is None else periods
    checked = whole_number("periods", wanted, most=_MOST_VALUES // len(description.variables))
    for name, period in latest.items():
        if period > checked:
            raise ParameterError(f"the shock '{name}' has a value in period {period}, but there are only {checked}")
    return checked


def numbers_by_name(what: str, values: Levels) -> dict[str, float]:
    given = named_values(what, values.values if isinstance(values, SteadyState) else values)
    return {name: real_number(f"'{name}' in {what}", value) for name, value in given.items()}


def initial_levels(description: Description, initial: Levels) -> dict[str, float]:
    """A whole row of an earlier path is fine. Otherwise each name must be a state's."""
    given = numbers_by_name("initial", initial)
    for name in given:
        if name in description.eliminated:
            raise ParameterError(f"'{name}' was substituted out. Take it from tryreduce to give it an initial value")
        if name not in description.variables:
            raise unknown("variable", name, description.variables)
        if name not in description.states and len(given) < len(description.variables):
            states = f"The states are {', '.join(description.states)}" if description.states else "The model has none"
            raise ParameterError(f"'{name}' is not a state, so its initial value has no effect. {states}")
    return given
