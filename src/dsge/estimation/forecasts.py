"""Forecasts, free or conditional on a path, and impulse responses: at one solution, or mixed over several."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, ParameterError, listing
from ..statistics import simulation
from ..support.arrays import Floats, chosen_names, real_array, whole_number
from .bands import Bands, coverage
from .data.dates import following
from .filtering import Seen, Singular, run_filter, run_smoother, sample_of
from .many_filters import smoothed_moments
from .measurement import ObservedSolution
from .smoother import mixed_frames, warn_of_unknown_levels

_LONGEST = 100_000


def forecast(solutions: Sequence[ObservedSolution], periods: int, level: float, conditions: Any = None) -> Bands:
    """The bands are quantiles of the mixture of each solution's normal forecast: no paths are simulated."""
    first, level = solutions[0], coverage(level)
    index = following(first.data.frame.index, whole_number("periods", periods, most=_LONGEST))
    given = _conditions(conditions, first.rules.variables, index)
    futures = np.array([_as_deviations(each, given, index) for each in solutions])
    means, sds = smoothed_moments(
        solutions, futures, len(first.data.frame), lambda k: _predict(solutions[k], futures[k], index, k == 0)
    )
    means, sds = means[..., : given.shape[1]], np.where(np.isnan(given), sds[..., : given.shape[1]], 0.0)
    mean, lower, upper = mixed_frames(solutions, means, sds, index, len(first.data.frame), level)
    return Bands(mean, lower, upper, level)


def responses(solutions: Sequence[ObservedSolution], periods: int, impulse: str, level: float) -> Bands:
    tail = (1 - coverage(level)) / 2
    paths = np.array([simulation.responses(each.rules, periods, impulse) for each in solutions])
    summaries = (paths.mean(axis=0), *np.quantile(paths, [tail, 1 - tail], axis=0))
    mean, lower, upper = (simulation.response_frame(solutions[0].rules, values, impulse) for values in summaries)
    return Bands(mean, lower, upper, level)


def _predict(solution: ObservedSolution, deviations: Floats, index: pd.Index, warns: bool) -> tuple[Floats, Floats]:
    """Conditions are future values that are seen without error (Banbura, Giannone and Lenza, 2015)."""
    past, future = sample_of(solution), []
    for label, values in zip(index, deviations, strict=True):
        rows = np.flatnonzero(~np.isnan(values)).astype(np.intc)
        future.append(Seen(label, rows, values[rows], np.zeros((len(rows), len(rows)))))
    try:
        filtered = run_filter(solution, [*past, *future])
    except Singular as error:
        run_filter(solution, past)  # the data's own fault, if it is one
        raise ParameterError(
            f"the shocks cannot meet all the conditions. It is a {str(error).partition('. Drop')[0]}. Give fewer"
        ) from None
    if warns:
        warn_of_unknown_levels(solution, filtered)
    return run_smoother(filtered, len(past))


def _as_deviations(solution: ObservedSolution, given: Floats, index: pd.Index) -> Floats:
    units = solution.units()
    for t, j in np.argwhere(units.exponential & (given <= 0))[:1]:
        raise DataError(
            f"the condition on '{solution.rules.variables[j]}' is {given[t, j]:g} in {index[t]}. The variable is in"
            " logs and the data are levels, so it must be positive"
        )
    linear = np.where(units.exponential, np.log(np.where(units.exponential, given, 1)), given)
    return (linear - units.centre(len(solution.data.frame), len(given))) / units.factor


def _conditions(conditions: Any, variables: Sequence[str], index: pd.Index) -> Floats:
    """By period and variable, with NaN where a variable is free."""
    given = np.full((len(index), len(variables)), np.nan)
    if isinstance(conditions, pd.Series) and conditions.name in variables:
        conditions = conditions.to_frame()
    if conditions is not None and not hasattr(conditions, "items"):
        raise ParameterError("conditions must map variables to paths, as in {'R': [1.0, 1.0, 1.25]}")
    paths = [] if conditions is None else list(conditions.items())
    chosen_names("variable", [name for name, _ in paths], variables)
    for name, path in paths:
        dated = pd.Series(path) if isinstance(path, dict) else path
        values = np.atleast_1d(real_array(f"the condition on '{name}'", dated))
        if values.ndim != 1 or len(values) > len(index) or np.isinf(values).any():
            raise ParameterError(f"the condition on '{name}' needs at most {len(index)} numbers, with NaN where free")
        given[_places(name, dated, index)[: len(values)], variables.index(name)] = values
    return given


def _places(name: str, path: Any, index: pd.Index) -> list[int]:
    """A path with dates says when each value holds. Any other starts in the first period of the forecast."""
    if not isinstance(path, pd.Series) or path.index.equals(pd.RangeIndex(len(path))):
        return list(range(len(index)))
    place = {text: t for labels in (index, index.astype(str)) for t, text in enumerate(map(str, labels))}
    if outside := [label for label in path.index if str(label) not in place]:
        raise ParameterError(
            f"the condition on '{name}' has dates outside the forecast, {index[0]} to {index[-1]}:"
            f" {listing(outside, 4)}"
        )
    return [place[str(label)] for label in path.index]
