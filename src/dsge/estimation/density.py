"""The log posterior density, for the optimiser and the samplers: a likelihood and the priors of its parameters."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core import engine
from ..errors import ParameterError
from ..solve.batch.pipeline import OUTSIDE_PRIOR
from ..solve.instance import Instance
from ..support.arrays import Flags, Floats, Ints
from .gradient import Slopes
from .likelihood import LogLikelihood
from .mode import Mode, Objective, find_mode
from .observation import DataSet
from .preparation import OTHER_POINTS, prepare_likelihood
from .priors.families import Prior, prior_table
from .priors.sources import given_priors
from .targets import measurement_target

_TRIES_FOR_A_START = 500


class PosteriorDensity:
    """The log of likelihood times prior, as a function of the parameters."""

    def __init__(self, likelihood: LogLikelihood, priors: dict[str, Prior], start: Floats, model_name: str) -> None:
        self.likelihood, self.priors, self.start, self.model_name = likelihood, priors, start, model_name
        self.table = prior_table(list(priors.values()))
        self.found_mode: Mode | None = None

    @classmethod
    def build(cls, instance: Instance, data: DataSet, priors: Any, in_logs: Flags, model_name: str) -> PosteriorDensity:
        chosen = given_priors(priors)
        structural = [name for name in chosen if not measurement_target(instance, name)]
        targets = dict(zip(structural, instance.parameters.targets(structural), strict=True))
        # The checks before estimation, and the anchor, need a value for whatever the model leaves open.
        open_ = [*(n for n, v in instance.parameters.values.items() if v != v), *instance.parameters.default_sd()]
        filled = {
            name: first_value(chosen[name], np.nan) for name, t in targets.items() if t.first in open_ and not t.second
        }
        instance = replace(instance, parameters=instance.parameters.updated(filled))
        likelihood = LogLikelihood(instance, data, tuple(chosen), in_logs)
        start = np.array(
            [first_value(prior, value) for prior, value in zip(chosen.values(), likelihood.start, strict=True)]
        )
        return cls(prepare_likelihood(likelihood, start, other_points(chosen)), chosen, start, model_name)

    def __reduce__(self) -> tuple[Any, ...]:
        return PosteriorDensity, (self.likelihood, self.priors, self.start, self.model_name)

    def __call__(self, theta: Floats) -> float:
        prior = self.log_prior(theta)
        return prior + self.likelihood(theta) if prior > -np.inf else prior

    def log_prior(self, theta: Floats) -> float:
        return float(engine.log_priors(self.table, theta[None])[0])

    def mode(self, start: Floats | None = None, threads: int | None = None) -> Mode:
        if start is None and self.found_mode:
            return self.found_mode
        uncut = prior_table(list(self.priors.values()), bounded=False)  # differences may step just past a bound

        def evaluate(thetas: Floats) -> tuple[Floats, Ints]:
            prior, likelihood, codes = self.evaluate(thetas, threads, None, uncut)
            return prior + likelihood, codes

        spread = np.array([np.diff(prior.quantile([0.16, 0.84]))[0] / 2 for prior in self.priors.values()])
        objective = Objective(
            evaluate,
            lambda thetas: self.gradients(thetas, threads, None, uncut),
            self.table[:, 0],
            self.table[:, 1],
            spread,
        )
        point, notes = self.usable_start(start, threads)
        mode = find_mode(objective, self.likelihood, point, notes, is_posterior=True)
        self.found_mode = mode if start is None else self.found_mode
        return mode

    def evaluate(
        self, thetas: Floats, threads: int | None, executor: Executor | None, table: Floats | None = None
    ) -> tuple[Floats, Floats, Ints]:
        """Each row's log prior, log-likelihood and place in STATUSES. A row outside the prior is not solved."""
        prior = engine.log_priors(self.table if table is None else table, np.ascontiguousarray(thetas))
        inside = prior > -np.inf
        likelihood, codes = np.full(len(thetas), -np.inf), np.full(len(thetas), OUTSIDE_PRIOR, np.intc)
        likelihood[inside], codes[inside] = self.likelihood.evaluate(thetas[inside], threads, executor)
        return prior, likelihood, codes

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        prior, slope = self.log_prior(theta), engine.log_prior_gradients(self.table, theta[None])[0]
        if prior == -np.inf:
            return prior, slope
        value, gradient = self.likelihood.value_and_gradient(theta)
        return prior + value, slope + gradient

    def gradients(
        self, thetas: Floats, threads: int | None, executor: Executor | None = None, table: Floats | None = None
    ) -> Slopes:
        """Of the log posterior. A row outside the prior is not solved."""
        table, rows = self.table if table is None else table, np.ascontiguousarray(thetas)
        values, gradients = engine.log_priors(table, rows), engine.log_prior_gradients(table, rows)
        inside, codes = values > -np.inf, np.full(len(rows), OUTSIDE_PRIOR, np.intc)
        found = self.likelihood.gradients(rows[inside], threads, executor)
        values[inside] += found.values
        gradients[inside] += found.gradients
        codes[inside] = found.codes
        return Slopes(values, gradients, codes)

    def walk(
        self, start: Floats, density: float, steps: Floats, log_uniforms: Floats, stop: threading.Event | None = None
    ) -> tuple[Floats, Floats, Ints]:
        """One stretch of a Metropolis chain: the states, their densities, and each proposal's status."""
        path, densities, codes = (
            np.empty((len(steps) + 1, len(start))),
            np.empty(len(steps) + 1),
            np.zeros(len(steps), np.intc),
        )
        path[0], densities[0], done = start, density, 0
        while done < len(steps) and not (stop and stop.is_set()):
            done = engine.metropolis(
                self.likelihood.pipeline, self.table, steps, log_uniforms, path, densities, codes, done
            )
        return path[1:], densities[1:], codes

    def prior_draws(self, count: int, rng: np.random.Generator) -> Floats:
        return _draws(self.priors, count, rng)

    def why_rejected(self, theta: Floats) -> str:
        return self.likelihood.explain(theta) if self.log_prior(theta) > -np.inf else "it is outside the prior"

    def usable_start(self, start: Floats | None, threads: int | None) -> tuple[Floats, list[str]]:
        point = self.start if start is None else start
        if self(point) > -np.inf:
            return point, []
        why = self.why_rejected(point)
        candidates = self.prior_draws(_TRIES_FOR_A_START, np.random.default_rng(0))
        values = np.add(*self.evaluate(candidates, threads, None)[:2])
        if not np.isfinite(values).any():
            raise ParameterError(
                f"the start and {len(values)} draws from the prior were all rejected. At the start, {why}"
            )
        return candidates[values.argmax()], [
            f"the start was rejected ({why.partition(':')[0]}), so the search began at the best of {len(values)} prior"
            " draws"
        ]


def other_points(priors: Mapping[str, Prior]) -> Floats:
    """Where a likelihood is checked if its start will not do."""
    return _draws(priors, OTHER_POINTS, np.random.default_rng(0))


def _draws(priors: Mapping[str, Prior], count: int, rng: np.random.Generator) -> Floats:
    return np.column_stack([prior.quantile(rng.random(count)) for prior in priors.values()])


def describe_priors(priors: Mapping[str, Prior]) -> pd.DataFrame:
    rows = [
        (
            p.distribution,
            p.to_scipy().mean() if p.mean is None else p.mean,
            p.to_scipy().std() if p.sd is None else p.sd,
            *p.support,
        )
        for p in priors.values()
    ]
    return pd.DataFrame(rows, list(priors), ["distribution", "mean", "sd", "lower", "upper"])


def first_value(prior: Prior, own: float) -> float:
    if prior.start is not None:
        return prior.start
    return own if np.isfinite(prior.log_density(own)) else float(prior.quantile(0.5))
