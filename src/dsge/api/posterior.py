"""`Posterior`: the front to Bayesian estimation."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import nullcontext
from copy import deepcopy
from pathlib import Path
from typing import Any

import pandas as pd

from ..estimation.density import PosteriorDensity, describe_priors
from ..estimation.mode import Mode
from ..estimation.priors.families import Prior
from ..estimation.samplers.driver import sample
from ..support.arrays import Floats
from ..support.display import Tabular
from ..support.files import PathLike
from ..support.progress import announce, on_terminal
from .fit import Fit
from .likelihood import Likelihood


class Posterior(Tabular):
    """The log of likelihood times prior, as a function of the parameters. Get one from `Model.posterior`."""

    def __init__(self, posterior: PosteriorDensity) -> None:
        self._density = posterior

    @property
    def names(self) -> tuple[str, ...]:
        """The estimated parameters, in the order of theta."""
        return self._density.likelihood.names

    @property
    def start(self) -> Floats:
        """Each prior's `start`; else the model's value, if the prior allows it; else the prior's median."""
        return self._density.start.copy()

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood of the same parameters."""
        return Likelihood(self._density.likelihood)

    @property
    def priors(self) -> dict[str, Prior]:
        """By name, in the order of theta."""
        return dict(self._density.priors)

    def __call__(self, theta: Any) -> float:
        """The log posterior kernel; -inf outside the prior, or with no unique stable solution."""
        return self._density(self._density.likelihood.vector(theta))

    def log_prior(self, theta: Any) -> float:
        """The log prior density. Bounds cut it without rescaling."""
        return self._density.log_prior(self._density.likelihood.vector(theta))

    def batch(self, thetas: Any, threads: int | None = None, *, executor: Executor | None = None) -> Floats:
        """The log posterior kernel of each row."""
        prior, likelihood, _ = self._density.evaluate(self._density.likelihood.matrix(thetas), threads, executor)
        return prior + likelihood

    def value_and_gradient(self, theta: Any) -> tuple[float, Floats]:
        """The log posterior kernel and its exact gradient; (-inf, NaNs) for a rejected draw."""
        return self._density.value_and_gradient(self._density.likelihood.vector(theta))

    def values_and_gradients(
        self, thetas: Any, threads: int | None = None, *, executor: Executor | None = None
    ) -> tuple[Floats, Floats]:
        """`value_and_gradient` for each row, as in `batch`."""
        return self._density.gradients(self._density.likelihood.matrix(thetas), threads, executor)[:2]

    def mode(self, start: Any = None, threads: int | None = None) -> Mode:
        """The posterior mode, with standard errors and the Laplace marginal likelihood."""
        return deepcopy(self._density.mode(None if start is None else self._density.likelihood.vector(start), threads))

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
        with on_terminal() if progress else nullcontext():
            record = sample(self._density, method, draws, seed, threads, executor, checkpoint, chains, burn_in)
            fit = Fit(*record, self._density)
            announce("checking convergence")
            fit.summary()
        return fit

    def to_dynare(self, path: PathLike) -> Path:
        """Write this estimation as a Dynare `.mod` file, and its data beside it as `NAME_data.m`."""
        from ..output.dynare.model import export_posterior

        return export_posterior(self._density, path)

    def _heading(self) -> str:
        return f"Posterior of {self._density.model_name}. {self._density.likelihood.heading}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Priors": describe_priors(self._density.priors).assign(start=self._density.start)}


def density_of(posterior: Posterior) -> PosteriorDensity:
    """For the fronts above this one."""
    return posterior._density
