"""The log posterior: a likelihood and the priors of its parameters."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import engine
from ..arrays import Floats, Ints
from ..display import Tabular
from ..errors import ParameterError
from ..files import PathLike
from ..progress import on_terminal
from ..solve.economy import Economy, Loglin
from ..solve.problem import STATUSES
from .likelihood import Likelihood, is_measurement_error
from .mode import Mode, Objective, find_mode
from .prior_sources import given_priors
from .priors import Prior, prior_table

if TYPE_CHECKING:
    from .fit import Fit

_TRIES_FOR_A_START = 500


class Posterior(Tabular):
    """The log of likelihood times prior, as a function of the parameters. Get one from `Model.posterior`."""

    def __init__(self, likelihood: Likelihood, priors: dict[str, Prior], start: Floats, model_name: str) -> None:
        self._likelihood, self._priors, self._start, self._model_name = likelihood, priors, start, model_name
        self._table = prior_table(list(priors.values()))
        self._mode: Mode | None = None

    @classmethod
    def _build(
        cls,
        economy: Economy,
        data: Any,
        priors: Any,
        measurement_sd: Mapping[str, float] | None,
        loglin: Loglin,
        columns: Mapping[str, str] | None,
        model_name: str,
    ) -> Posterior:
        chosen = given_priors(priors)
        structural = [name for name in chosen if not is_measurement_error(economy, name)]
        targets = dict(zip(structural, economy.parameters.targets(structural), strict=True))
        # The checks before estimation, and the anchor, need a value for whatever the model leaves open.
        open_ = [*(n for n, v in economy.parameters.values.items() if v != v), *economy.parameters.default_sd()]
        filled = {name: _first_value(chosen[name], np.nan) for name, t in targets.items() if t.first in open_ and not t.second}
        economy = replace(economy, parameters=economy.parameters.updated(filled))
        likelihood = Likelihood._build(economy, data, chosen, measurement_sd, loglin, columns)
        start = np.array([_first_value(prior, value) for prior, value in zip(chosen.values(), likelihood.start, strict=True)])
        return cls(likelihood, chosen, start, model_name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self._likelihood, self._priors, self._start, self._model_name)

    @property
    def names(self) -> tuple[str, ...]:
        """The estimated parameters, in the order of theta."""
        return self._likelihood.names

    @property
    def start(self) -> Floats:
        """Each prior's `start`; else the model's value, if the prior allows it; else the prior's median."""
        return self._start.copy()

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the same parameters."""
        return self._likelihood

    @property
    def priors(self) -> dict[str, Prior]:
        """By name, in the order of theta."""
        return dict(self._priors)

    def __call__(self, theta: Any) -> float:
        """The log posterior kernel; -inf outside the prior, or with no unique stable solution."""
        vector = self._likelihood._vector(theta)
        prior = float(engine.log_priors(self._table, vector[None])[0])
        return prior + self._likelihood(vector) if prior > -np.inf else prior

    def log_prior(self, theta: Any) -> float:
        """The log prior density. Bounds cut it without rescaling."""
        return float(engine.log_priors(self._table, self._likelihood._vector(theta)[None])[0])

    def batch(self, thetas: Any, threads: int | None = None, *, executor: Executor | None = None) -> Floats:
        """The log posterior kernel of each row."""
        prior, likelihood, _ = self._evaluate(self._likelihood._matrix(thetas), threads, executor)
        return prior + likelihood

    def mode(self, start: Any = None, threads: int | None = None) -> Mode:
        """The posterior mode, with standard errors and the Laplace marginal likelihood."""
        if start is None and self._mode:
            return self._mode
        uncut = prior_table(list(self._priors.values()), bounded=False)  # differences may step just past a bound

        def evaluate(thetas: Floats) -> tuple[Floats, Ints]:
            prior, likelihood, codes = self._evaluate(thetas, threads, None, uncut)
            return prior + likelihood, codes

        spread = np.array([np.diff(prior.quantile([0.16, 0.84]))[0] / 2 for prior in self._priors.values()])
        objective = Objective(evaluate, self._table[:, 0], self._table[:, 1], spread)
        point, notes = self._usable_start(start, threads)
        mode = find_mode(objective, self._likelihood, point, notes, is_posterior=True)
        self._mode = mode if start is None else self._mode
        return mode

    def sample(
        self,
        method: str = "smc",
        draws: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        checkpoint: PathLike | None = None,
        *,
        chains: int | None = None,
        burn_in: int | None = None,
        progress: bool = False,
    ) -> Fit:
        """Draw from the posterior. A seed gives the same draws on any number of threads, and on any executor.

        Args:
            method: "smc" for tempered sequential Monte Carlo, or "rwmh" for adaptive random-walk Metropolis.
            draws: how many are kept in all. By default 2,000 particles, or 40,000 Metropolis draws.
            seed: a whole number; by default a new one, which the fit records.
            threads: by default, all cores. With an executor, the threads of each task; by default one.
            executor: any `concurrent.futures.Executor`, to run chains or particles on.
            checkpoint: a file that keeps the run's state. Calling again with it resumes, to the same result.
            chains, burn_in: for "rwmh": 4 chains by default, and the adaptive steps that each discards first.
            progress: show progress on standard error.
        """
        from .sampling import sample

        with on_terminal() if progress else nullcontext():
            return sample(self, method, draws, seed, threads, executor, checkpoint, chains, burn_in)

    def _evaluate(self, thetas: Floats, threads: int | None, executor: Executor | None, table: Floats | None = None) -> tuple[Floats, Floats, Ints]:
        """Each row's log prior, log-likelihood and place in STATUSES. A row outside the prior is not solved."""
        prior = engine.log_priors(self._table if table is None else table, np.ascontiguousarray(thetas))
        inside = prior > -np.inf
        likelihood, codes = np.full(len(thetas), -np.inf), np.full(len(thetas), len(STATUSES) - 1, np.intc)
        likelihood[inside], codes[inside] = self._likelihood._evaluate(thetas[inside], threads, executor)
        return prior, likelihood, codes

    def _walk(
        self, start: Floats, density: float, steps: Floats, log_uniforms: Floats, stop: threading.Event | None = None
    ) -> tuple[Floats, Floats, Ints]:
        """One stretch of a Metropolis chain: the states, their densities, and each proposal's status."""
        path, densities, codes = np.empty((len(steps) + 1, len(start))), np.empty(len(steps) + 1), np.zeros(len(steps), np.intc)
        path[0], densities[0], done = start, density, 0
        while done < len(steps) and not (stop and stop.is_set()):
            done = engine.metropolis(self._likelihood._problem, self._table, steps, log_uniforms, path, densities, codes, done)
        return path[1:], densities[1:], codes

    def _prior_draws(self, count: int, rng: np.random.Generator) -> Floats:
        return np.column_stack([prior.quantile(rng.random(count)) for prior in self._priors.values()])

    def _usable_start(self, start: Any, threads: int | None) -> tuple[Floats, list[str]]:
        point = self.start if start is None else self._likelihood._vector(start)
        if self(point) > -np.inf:
            return point, []
        why = self._likelihood.explain(point) if self.log_prior(point) > -np.inf else "it is outside the prior"
        candidates = self._prior_draws(_TRIES_FOR_A_START, np.random.default_rng(0))
        values = self.batch(candidates, threads)
        if not np.isfinite(values).any():
            raise ParameterError(f"the start and {len(values)} draws from the prior were all rejected. At the start, {why}")
        return candidates[values.argmax()], [f"the start was rejected ({why.partition(':')[0]}), so the search began at the best of {len(values)} prior draws"]

    def _heading(self) -> str:
        return f"Posterior of {self._model_name}. {self._likelihood._heading()}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Priors": describe_priors(self._priors).assign(start=self._start)}


def describe_priors(priors: Mapping[str, Prior]) -> pd.DataFrame:
    rows = [
        (p.distribution, p.to_scipy().mean() if p.mean is None else p.mean, p.to_scipy().std() if p.sd is None else p.sd, *p.support)
        for p in priors.values()
    ]
    return pd.DataFrame(rows, list(priors), ["distribution", "mean", "sd", "lower", "upper"])


def _first_value(prior: Prior, own: float) -> float:
    if prior.start is not None:
        return prior.start
    return own if np.isfinite(prior.log_density(own)) else float(prior.quantile(0.5))
