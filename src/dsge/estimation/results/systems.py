"""A likelihood's series as a linear system: what their moments and the identification are computed from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...errors import ParameterError, SolutionError
from ...statistics.identification.analysis import Identification, Region, identify
from ...statistics.observed import ObservedSystem
from ...support.arrays import Floats, whole_number
from ...support.progress import announce
from ..bands import coverage
from ..density import PosteriorDensity
from ..likelihood import LogLikelihood
from ..measurement import ObservedSolution
from ..priors.families import Prior
from .data_moments import data_moments


def system_of(solution: ObservedSolution) -> ObservedSystem:
    return ObservedSystem(solution.rules, solution.rows, solution.means, solution.slopes, solution.error_covariance)


def moments_beside_data(solutions: Sequence[ObservedSolution], lags: int, level: float) -> pd.DataFrame:
    """Over the periods that the likelihood counts, and in its units."""
    data = solutions[0].data
    compared = pd.DataFrame(data.compared(solutions[0].in_logs), data.frame.index, data.series)
    counted, lags = compared.iloc[data.observation.presample :], whole_number("lags", lags, least=0, most=1000)
    systems = [system_of(solution) for solution in solutions]
    return data_moments(systems, counted, not data.observation.demean, min(lags, len(counted) - 1), coverage(level))


def likelihood_identification(likelihood: LogLikelihood, theta: Floats, region: Region | None = None) -> Identification:
    def solve(thetas: Floats) -> list[ObservedSystem | None]:
        usable = likelihood.run(thetas, None)[1] == 0
        found = iter(likelihood.solved_at_each(thetas[usable]) if usable.any() else ())
        solutions = [next(found) if ok else None for ok in usable]
        return [None if solution is None else system_of(solution) for solution in solutions]

    if len(theta) and likelihood(theta) == -np.inf:
        raise SolutionError(
            f"identification is judged where the likelihood has a value. Here, {likelihood.explain(theta)}"
        )
    announce("checking the identification")
    counted = likelihood.data.frame.iloc[likelihood.data.observation.presample :]
    return identify(solve, likelihood.names, theta, int(counted.notna().any(axis=1).sum()), region)


def solution_identification(
    likelihood: LogLikelihood, theta: Floats, periods: int, region: Region | None = None
) -> Identification:
    """For a sample of `periods`. The data only name the series, which may outnumber the shocks or have unit roots."""

    def solve(thetas: Floats) -> list[ObservedSystem | None]:
        try:
            return [None if found is None else system_of(found) for found in likelihood.solved_at_each(thetas)]
        except (ParameterError, SolutionError):  # such as a measurement error's sd below zero
            return [None] if len(thetas) == 1 else [solve(row[None])[0] for row in thetas]

    likelihood.solved_at(theta)  # it says why there is no solution
    announce("checking the identification")
    return identify(solve, likelihood.names, theta, periods, region)


def region_of(priors: Mapping[str, Prior]) -> Region | None:
    if not priors:
        return None
    lower, upper = np.array([prior.support for prior in priors.values()], float).T
    return Region(lower, upper, np.array([np.diff(prior.quantile([0.16, 0.84]))[0] / 2 for prior in priors.values()]))


def posterior_identification(posterior: PosteriorDensity, theta: Floats | None = None) -> Identification:
    """By default at the start or, if that has no solution, at the best of some prior draws."""
    point = posterior.usable_start(None, None)[0] if theta is None else theta
    return likelihood_identification(posterior.likelihood, point, region_of(posterior.priors))
