"""What a paper reports of an estimation. Each result is computed once, for both the report and the CSV files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ..errors import SolutionError
from ..estimation import forecasts
from ..estimation.bands import Bands, coverage
from ..estimation.density import describe_priors
from ..estimation.measurement import ObservedSolution
from ..estimation.results.estimates import Estimates, posterior_slices
from ..estimation.results.intervals import prior_columns
from ..estimation.results.systems import moments_beside_data, posterior_identification
from ..estimation.smoother import Smoothed, smooth, smoothed_bands
from ..statistics.horizons import HORIZONS, Horizons, checked_horizons
from ..statistics.identification.analysis import Identification
from ..support.arrays import chosen_names
from ..support.progress import announce

_DRAWS, _SMOOTHED_DRAWS = 200, 100  # as in the methods of a Fit
FILES = (
    *("estimates", "identification", "slices", "moments", "variance_decomposition", "smoothed", "smoothed_bands"),
    *("shocks", "filtered", "predicted", "prediction_errors", "decomposition", "forecast", "conditional_forecast"),
    "responses",
)


@dataclass(frozen=True)
class Wishes:
    """The arguments of `Fit.report`."""

    periods: int = 20
    level: float = 0.9
    horizons: Horizons = HORIZONS
    groups: Mapping[str, str | Iterable[str]] | None = None
    conditions: Any = None
    variables: Iterable[str] | None = None

    def shown(self, solution: ObservedSolution) -> list[str]:
        others = [] if self.variables is None else chosen_names("variable", self.variables, solution.rules.variables)
        return list(dict.fromkeys([*solution.data.series, *others]))

    def check(self, solution: ObservedSolution) -> None:
        """Try them on any one solution, so that a long run does not end in a mistake that was plain at its start."""
        checked_horizons(self.horizons)
        self.shown(solution)
        forecasts.forecast([solution], self.periods, coverage(self.level), self.conditions)
        if self.groups is not None:
            smooth(solution).decomposition(solution.data.series[0], self.groups)


@dataclass(frozen=True, eq=False)
class Findings:
    estimates: Estimates
    wishes: Wishes

    @cached_property
    def variables(self) -> list[str]:
        return self.wishes.shown(self.estimates.solution)

    @cached_property
    def beside_priors(self) -> pd.DataFrame:
        if fit := self.estimates.fit:
            return fit.beside_priors(self.wishes.level)
        mode, priors = self.estimates.mode, prior_columns(describe_priors(self.estimates.posterior.priors))
        return priors.assign(mode=mode.parameters, standard_error=mode.standard_errors)

    @cached_property
    def identification(self) -> Identification | SolutionError:
        """Or why it could not be judged, which is no reason to lose the rest."""
        try:
            return posterior_identification(self.estimates.posterior, self.estimates.centre[0])
        except SolutionError as error:
            return error

    @cached_property
    def slices(self) -> pd.DataFrame:
        return posterior_slices(self.estimates.posterior, self.estimates.mode)

    @cached_property
    def moments(self) -> pd.DataFrame:
        announce("computing the moments")
        return moments_beside_data(self.estimates.solutions(_DRAWS), 1, self.wishes.level)

    @cached_property
    def variance_decomposition(self) -> Bands:
        return self.estimates.variance_decomposition(self.wishes.horizons, self.wishes.level, _DRAWS)

    @cached_property
    def responses(self) -> Bands:
        return forecasts.responses(self.estimates.solutions(_DRAWS), self.wishes.periods, "cholesky", self.wishes.level)

    @cached_property
    def forecast(self) -> Bands:
        announce("forecasting")
        return forecasts.forecast(self.estimates.solutions(_DRAWS), self.wishes.periods, self.wishes.level)

    @cached_property
    def conditional_forecast(self) -> Bands | None:
        if (wishes := self.wishes).conditions is None:
            return None
        return forecasts.forecast(self.estimates.solutions(_DRAWS), wishes.periods, wishes.level, wishes.conditions)

    @cached_property
    def smoothed(self) -> Smoothed:
        return smooth(self.estimates.solution)

    @cached_property
    def smoothed_bands(self) -> Bands:
        announce("smoothing")
        return smoothed_bands(self.estimates.solutions(_SMOOTHED_DRAWS), self.wishes.level)

    @cached_property
    def decompositions(self) -> dict[str, pd.DataFrame]:
        return {name: self.smoothed.decomposition(name, self.wishes.groups) for name in self.variables}

    def frames(self) -> dict[str, pd.DataFrame]:
        """By the names in FILES. Each has one row of headings, so bands are in long form."""
        smoothed, conditional, judged = self.smoothed, self.conditional_forecast, self.identification
        frames = (
            self.beside_priors,
            judged.table if isinstance(judged, Identification) else None,
            self.slices,
            self.moments,
            _long(self.variance_decomposition, ["variable", "horizon", "shock"]),
            smoothed.variables,
            _long(self.smoothed_bands, ["period", "variable"]),
            smoothed.shocks,
            smoothed.filtered,
            smoothed.predicted,
            smoothed.prediction_errors,
            pd.concat(self.decompositions, names=["variable", "period"]).fillna(0),
            _long(self.forecast, ["period", "variable"]),
            None if conditional is None else _long(conditional, ["period", "variable"]),
            _long(self.responses, ["period", "shock", "variable"]),
        )
        return {name: frame for name, frame in zip(FILES, frames, strict=True) if frame is not None}


def _long(bands: Bands, names: list[str]) -> pd.DataFrame:
    """A row for each cell."""
    rows, columns = ([label if isinstance(label, tuple) else (label,) for label in axis] for axis in bands.mean.axes)
    index = pd.MultiIndex.from_tuples([(*row, *column) for row in rows for column in columns], names=names)
    return pd.DataFrame({part: getattr(bands, part).to_numpy().ravel() for part in ("mean", "lower", "upper")}, index)
