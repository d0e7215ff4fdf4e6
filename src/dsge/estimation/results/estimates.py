"""All that follows from an estimation: over a fit's draws or, if there are none, at the mode."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...errors import warn
from ...statistics import horizons as by_horizon
from ...support.arrays import Floats, whole_number
from ..bands import Bands, coverage
from ..density import PosteriorDensity
from ..measurement import ObservedSolution
from ..mode import Mode
from .record import FitRecord
from .slices import slices


@dataclass(frozen=True, eq=False)
class Estimates:
    posterior: PosteriorDensity
    source: FitRecord | Mode
    _solved: dict[int, list[ObservedSolution]] = field(default_factory=dict)

    @property
    def fit(self) -> FitRecord | None:
        return self.source if isinstance(self.source, FitRecord) else None

    @property
    def mode(self) -> Mode:
        return self.source.mode() if isinstance(self.source, FitRecord) else self.source

    @cached_property
    def centre(self) -> tuple[Floats, str]:
        """The one point that stands for the estimates, and its name."""
        if self.fit is None:
            return self.mode.parameters.to_numpy(), "the mode"
        mean, heights = self.fit.arrays["draws"].mean(axis=0), self.fit.arrays["log_posterior"]
        if (height := self.posterior(mean)) >= heights.min():
            return mean, "the posterior mean"
        why = "has no solution" if height == -np.inf else "is less likely than any draw"
        warn(f"the posterior mean {why}, so the series are smoothed at the best draw")
        return self.fit.best_draw, "the best draw"

    @cached_property
    def solution(self) -> ObservedSolution:
        return self.posterior.likelihood.solved_at(self.centre[0])

    def solutions(self, draws: int) -> list[ObservedSolution]:
        if self.fit is None:
            return [self.solution]
        if whole_number("draws", draws) not in self._solved:
            self._solved.clear()
            self._solved[draws] = self.posterior.likelihood.solved_over(self.fit.arrays["draws"], draws)
        return self._solved[draws]

    def units(self) -> pd.DataFrame:
        likelihood = self.posterior.likelihood
        variables, in_levels = likelihood.instance.description.variables, likelihood.data.observation.in_levels
        deviations = np.where(likelihood.in_logs, "log deviation", "level deviation")
        compared = np.where(likelihood.in_logs, "log of the level", "level") if in_levels else deviations
        columns = {
            "paths": "level" if in_levels else deviations,
            "responses": deviations,
            "likelihood": np.where(np.isin(variables, likelihood.data.series), compared, "not observed"),
        }
        return pd.DataFrame(columns, variables)

    def variance_decomposition(self, horizons: by_horizon.Horizons, level: float, draws: int) -> Bands:
        steps, tail, solutions = by_horizon.checked_horizons(horizons), (1 - coverage(level)) / 2, self.solutions(draws)
        rules = solutions[0].rules
        shares = np.array([by_horizon.error_shares(each.rules, steps, rules.shocks) for each in solutions])
        summaries = (shares.mean(axis=0), *np.quantile(shares, [tail, 1 - tail], axis=0))
        mean, lower, upper = (by_horizon.share_frame(each, rules.variables, steps, rules.shocks) for each in summaries)
        return Bands(mean, lower, upper, level)


def posterior_slices(posterior: PosteriorDensity, mode: Mode, width: float = 3, points: int = 15) -> pd.DataFrame:
    def evaluate(thetas: Floats) -> dict[str, Floats]:
        prior, likelihood, _ = posterior.evaluate(thetas, None, None)
        return {"log_posterior": prior + likelihood, "log_likelihood": likelihood}

    return slices(evaluate, mode.parameters, mode.covariance.to_numpy(), posterior.table[:, :2], width, points)
