"""A solution beside a data set, and the map between its deviations and the data's units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import DataError, ParameterError
from ..solve.perturbation.rules import Rules
from ..statistics.simulation import with_units
from ..support.arrays import Flags, Floats, Ints
from .observation import DataSet


@dataclass(frozen=True, eq=False)
class DataUnits:
    """By variable: x = offset + slope * t + factor * deviation, or the exponential of that. t is 0 in the first row."""

    offset: Floats
    slope: Floats
    factor: Floats
    exponential: Flags

    def centre(self, first: int, periods: int) -> Floats:
        """The linear part, where the deviation is zero, from row `first` on."""
        return self.offset + self.slope * np.arange(first, first + periods)[:, None]

    def linear(self, deviations: Floats, first: int = 0) -> Floats:
        return self.centre(first, len(deviations)) + self.factor * deviations

    def finished(self, linear: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.where(self.exponential, np.exp(linear), linear)

    def __call__(self, deviations: Floats, first: int = 0) -> Floats:
        return self.finished(self.linear(deviations, first))


@dataclass(frozen=True, eq=False)
class ObservedSolution:
    """All that gives the data a distribution, at one set of parameters."""

    rules: Rules
    data: DataSet
    error_covariance: Floats  # of the measurement errors, by series
    slopes: Floats  # of the trends, by series

    @cached_property
    def rows(self) -> Ints:
        """Each series' place among the variables."""
        return np.array([self.rules.variables.index(name) for name in self.data.series], np.intc)

    @property
    def in_logs(self) -> Flags:
        """By series."""
        return self.rules.in_logs[self.rows]

    @cached_property
    def means(self) -> Floats:
        """By series, the constant in `compared`: the steady state or its log where that is observed, else zero."""
        if not self.data.observation.has_means:
            return np.zeros(len(self.rows))
        levels = self.rules.levels[self.rows]
        for j in np.flatnonzero(self.in_logs & (levels <= 0)):
            raise DataError(
                f"the steady state of '{self.data.series[j]}' is {levels[j]:g}, which has no log, and the variable is"
                " in logs. Name only the other variables in loglin= (--loglin), or set loglin=False (--levels)"
            )
        return np.where(self.in_logs, np.log(np.where(self.in_logs, levels, 1)), levels)

    @cached_property
    def deviations(self) -> Floats:
        """The series as deviations in the solution's units, by period."""
        times = self.data.first_times() + np.arange(len(self.data.frame))[:, None]
        return self.data.compared(self.in_logs) - self.means - self.slopes * times

    def units(self, positive: Flags | None = None) -> DataUnits:
        """`positive` marks the variables whose steady state may be logged; by default those that are positive here."""
        rules, rows, in_levels = self.rules, self.rows, self.data.observation.in_levels
        exponential = rules.in_logs & in_levels & (rules.levels > 0 if positive is None else positive)
        offset, slope, factor = np.zeros(len(exponential)), np.zeros(len(exponential)), np.ones(len(exponential))
        if in_levels:
            offset = np.where(exponential, np.log(np.where(exponential, rules.levels, 1)), rules.levels)
            factor = np.where(rules.in_logs & ~exponential, np.abs(rules.levels), 1.0)
        offset[rows] = self.means + self.data.sample_means(self.in_logs) + self.slopes * self.data.first_times()
        slope[rows], factor[rows], exponential[rows] = self.slopes, 1.0, self.in_logs & in_levels
        return DataUnits(offset, slope, factor, exponential)

    def frame(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        """Values of all variables in the data's units, marked so that a plot can label its axes."""
        frame = with_units(pd.DataFrame(values, index, self.rules.variables), self.rules)
        frame.attrs["observe"] = self.data.observation.observe
        return frame


def trend_slopes(data: DataSet, parameters: dict[str, float]) -> Floats:
    """By series, with each slope that is a parameter at its value in `parameters`."""
    given = [data.observation.trends.get(name, 0.0) for name in data.series]
    slopes = np.array([parameters[slope] if isinstance(slope, str) else slope for slope in given], float)
    for j in np.flatnonzero(~np.isfinite(slopes)):
        raise ParameterError(f"the trend of '{data.series[j]}' is '{given[j]}', which has no value")
    return slopes
