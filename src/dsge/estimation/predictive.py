"""Forecasts and impulse responses over the posterior's draws."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..errors import SolutionError
from ..solve.batch.solutions import BatchSolver
from ..solve.batch.structure import states_first
from ..solve.parameters import Kind
from ..solve.perturbation.rules import Rules
from ..statistics import simulation
from ..support.arrays import Floats, whole_number
from .likelihood import Likelihood
from .smoother import Bands, coverage, dated_bands, predict


def solutions(likelihood: Likelihood, draws: Floats, count: int) -> list[tuple[Rules, Floats]]:
    """The rules and the measurement errors at `count` evenly spaced draws."""
    chosen = draws[np.linspace(0, len(draws) - 1, min(whole_number("draws", count), len(draws))).round().astype(int)]
    model = likelihood._solved_at(chosen[0])[0]
    structural = [j for j, target in enumerate(likelihood._targets) if target.kind != Kind.MEASUREMENT_SD]
    solver = BatchSolver(likelihood._instance, tuple(likelihood._targets[j] for j in structural), likelihood._in_logs)
    solved = solver.run(chosen[:, structural], None)
    if solved.codes.any():
        raise SolutionError("some of the fit's draws have no solution, so they do not belong to this model")
    s = len(model.state_rows)
    rules = solved.rules[:, np.argsort(states_first(np.isin(model.variables, model.states)))]
    return [
        (
            replace(model, on_states=rule[:, :s], on_shocks=rule[:, s:], covariance=covariance),
            likelihood._errors_at(theta),
        )
        for rule, covariance, theta in zip(rules, solved.shock_covariance, chosen, strict=True)
    ]


def forecast(likelihood: Likelihood, draws: Floats, periods: int, level: float, count: int) -> Bands:
    """The bands are quantiles of the mixture of each draw's normal forecast: no paths are simulated."""
    tail, solved = (1 - coverage(level)) / 2, solutions(likelihood, draws, count)
    means, sds = map(
        np.array, zip(*(predict(rules, likelihood._data, errors, periods) for rules, errors in solved), strict=True)
    )
    lower, upper = (_mixture_quantile(means, sds, probability) for probability in (tail, 1 - tail))
    return dated_bands(solved[0][0], likelihood._data, (means.mean(axis=0), lower, upper), level)


def responses(likelihood: Likelihood, draws: Floats, periods: int, impulse: str, level: float, count: int) -> Bands:
    tail, solved = (1 - coverage(level)) / 2, solutions(likelihood, draws, count)
    paths = np.array([simulation.responses(rules, periods, impulse) for rules, _ in solved])
    summaries = (paths.mean(axis=0), *np.quantile(paths, [tail, 1 - tail], axis=0))
    mean, lower, upper = (simulation.response_frame(solved[0][0], values, impulse) for values in summaries)
    return Bands(mean, lower, upper, level)


def _mixture_quantile(means: Floats, sds: Floats, probability: float) -> Floats:
    """By bisection between the smallest and the largest of the components' own quantiles."""
    own = means + special.ndtri(probability) * sds
    low, high = own.min(axis=0), own.max(axis=0)
    for _ in range(24):
        middle = (low + high) / 2
        below = special.ndtr((middle - means) / np.maximum(sds, 1e-150)).mean(axis=0) < probability
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    middle = (low + high) / 2
    return np.asarray(middle, float)
