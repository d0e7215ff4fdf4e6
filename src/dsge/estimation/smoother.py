"""What the data say of the past: smoothed and filtered paths, prediction errors and the historical decomposition."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..errors import ParameterError, listing, warn
from ..statistics.simulation import path
from ..support.arrays import Floats, chosen_names, named_values
from ..support.display import Tabular
from .bands import Bands, mixture_band
from .filtering import Filtered, real_time, run_filter, run_smoother, sample_of
from .many_filters import smoothed_moments
from .measurement import ObservedSolution


@dataclass(frozen=True, repr=False, eq=False)
class Smoothed(Tabular):
    """Expected values given the data, by date. Variables are in the data's units: deviations, or levels.

    Attributes:
        variables: every variable of the model, given all the data.
        shocks: the shocks, in their own units.
        filtered, predicted: the variables given the data up to each period, and up to the one before.
        prediction_errors: each series less its prediction, in logs where its log is compared. NaN in a period that
            only settles a diffuse start.
    """

    variables: pd.DataFrame
    shocks: pd.DataFrame
    filtered: pd.DataFrame
    predicted: pd.DataFrame
    prediction_errors: pd.DataFrame
    _solution: ObservedSolution = field(kw_only=True)
    _moments: tuple[Floats, Floats] = field(kw_only=True)

    def bands(self, level: float = 0.9) -> Bands:
        """The smoothed variables and shocks, with bands for what the data leave unknown at these parameters."""
        return _bands([self._solution], [self._moments], level)

    def decomposition(self, variable: str, groups: Mapping[str, str | Iterable[str]] | None = None) -> pd.DataFrame:
        """The variable's history as the sum of each shock's effect, and that of the `initial` state.

        `groups` maps a label to the shocks that it sums; the rest keep their own columns. Where the data have means
        or trends, those are the column `mean`. The parts of a level whose log is compared sum to that log.
        """
        solution, rules = self._solution, self._solution.rules
        row = rules.variables.index(chosen_names("variable", [variable], rules.variables)[0])
        units, shocks = solution.units(), self.shocks.to_numpy()
        parts = {
            label: units.factor[row] * path(rules, shocks * np.isin(rules.shocks, members))[:, row]
            for label, members in _grouped(rules.shocks, groups).items()
        }
        rest = {"initial": units.factor[row] * self._moments[0][:, row] - sum(parts.values())}
        if solution.data.observation.in_levels or units.offset[row] or units.slope[row]:
            rest["mean"] = units.centre(0, len(shocks))[:, row]
        frame = pd.DataFrame(parts | {name + "_" * (name in parts): v for name, v in rest.items()}, self.shocks.index)
        frame.attrs = self.variables.attrs | {"variable": variable}
        return frame

    def _heading(self) -> str:
        return f"Smoothed series, {self.variables.index[0]} to {self.variables.index[-1]}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Shocks": self.shocks, "Variables": self.variables}


def _grouped(shocks: Sequence[str], groups: Mapping[str, str | Iterable[str]] | None) -> dict[str, list[str]]:
    if groups is not None and not hasattr(groups, "items"):
        raise ParameterError("groups must map labels to shocks, as in {'supply': ['e_a', 'e_p']}")
    chosen = {label: chosen_names("shock", names, shocks) for label, names in named_values("groups", groups).items()}
    grouped = chosen_names("shock", [shock for members in chosen.values() for shock in members], shocks)
    alone = {shock: [shock] for shock in shocks if shock not in grouped}
    for label in chosen.keys() & alone.keys():
        raise ParameterError(f"the group '{label}' has the name of a shock that is not in it")
    return chosen | alone


def smooth(solution: ObservedSolution) -> Smoothed:
    rules, index, units = solution.rules, solution.data.frame.index, solution.units()
    filtered = run_filter(solution, sample_of(solution))
    warn_of_unknown_levels(solution, filtered)
    moments, (predicted, updated) = run_smoother(filtered), real_time(filtered)
    variables, shocks = np.hsplit(moments[0], [len(rules.variables)])
    errors = solution.deviations - predicted[:, solution.rows]
    errors[np.diff(filtered.ranks) > 0] = np.nan
    return Smoothed(
        solution.frame(units(variables), index),
        pd.DataFrame(shocks, index, rules.shocks),
        solution.frame(units(updated), index),
        solution.frame(units(predicted), index),
        pd.DataFrame(errors, index, solution.data.series),
        _solution=solution,
        _moments=moments,
    )


def smoothed_bands(solutions: Sequence[ObservedSolution], level: float) -> Bands:
    """The smoothed variables and shocks, mixed over the solutions."""

    def plainly(k: int) -> tuple[Floats, Floats]:
        return run_smoother(run_filter(solutions[k], sample_of(solutions[k])))

    return _bands(
        solutions,
        list(zip(*smoothed_moments(solutions, np.empty((len(solutions), 0, 0)), 0, plainly), strict=True)),
        level,
    )


def _bands(solutions: Sequence[ObservedSolution], moments: Sequence[tuple[Floats, Floats]], level: float) -> Bands:
    first, n = solutions[0], len(solutions[0].rules.variables)
    index, (means, sds) = first.data.frame.index, map(np.array, zip(*moments, strict=True))
    frames = mixed_frames(solutions, means[..., :n], sds[..., :n], index, 0, level)
    for frame, shocks in zip(frames, mixture_band(means[..., n:], sds[..., n:], level), strict=True):
        frame[list(first.rules.shocks)] = shocks
    return Bands(frames[0], frames[1], frames[2], level)


def mixed_frames(
    solutions: Sequence[ObservedSolution], means: Floats, sds: Floats, index: pd.Index, first: int, level: float
) -> list[pd.DataFrame]:
    """The mean, lower and upper paths in the data's units, from each solution's deviations in rows `first` on."""
    positive = np.all([each.rules.levels > 0 for each in solutions], axis=0)
    units = [each.units(positive) for each in solutions]
    centres = np.array([each.linear(mean, first) for each, mean in zip(units, means, strict=True)])
    spreads = np.array([each.factor for each in units])[:, None] * sds
    return [solutions[0].frame(units[0].finished(part), index) for part in mixture_band(centres, spreads, level)]


def warn_of_unknown_levels(solution: ObservedSolution, filtered: Filtered) -> None:
    if filtered.unknown_level.any():
        names = listing(np.array(solution.rules.variables)[filtered.unknown_level])
        warn(f"the data say nothing of the level of {names}: its trend is taken to start at zero")
