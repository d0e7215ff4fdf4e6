"""`Posterior`: the front to Bayesian estimation."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import nullcontext
from pathlib import Path
from typing import Any, Generic

import pandas as pd

from ..errors import ParameterError, warn
from ..estimation.archive import describe_problem
from ..estimation.density import PosteriorDensity, describe_priors
from ..estimation.mode import Mode
from ..estimation.priors.families import Prior
from ..estimation.results.estimates import posterior_slices
from ..estimation.results.modes import PosteriorMode, adopted, with_problem
from ..estimation.results.record import FitRecord
from ..estimation.results.systems import posterior_identification
from ..estimation.samplers.driver import Request, sample
from ..statistics.identification.analysis import Identification
from ..support.arrays import Floats
from ..support.display import Tabular
from ..support.files import PathLike
from ..support.progress import announce, on_terminal
from .fit import Fit
from .likelihood import Likelihood
from .origin import ModelMaker, ModelT


class Posterior(Tabular, Generic[ModelT]):
    """The log of likelihood times prior, as a function of the parameters. Get one from `Model.posterior`."""

    def __init__(self, posterior: PosteriorDensity, make_model: ModelMaker[ModelT]) -> None:
        self._density, self._make_model = posterior, make_model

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

    def identification(self, theta: Any = None) -> Identification:
        """Which parameters the series' means and autocovariances can tell apart near theta, by default the start."""
        point = None if theta is None else self._density.likelihood.vector(theta)
        return posterior_identification(self._density, point)

    def mode(self, start: Any = None, threads: int | None = None) -> PosteriorMode:
        """The posterior mode, with standard errors and the Laplace marginal likelihood."""
        found = self._density.mode(None if start is None else self._density.likelihood.vector(start), threads)
        return with_problem(found, describe_problem(self._density))

    def slices(self, width: float = 3.0, points: int = 15, *, mode: Mode | PathLike | None = None) -> pd.DataFrame:
        """The log posterior and log-likelihood along each parameter's axis through the mode, by (parameter, step).

        There are `points` steps to each side, over `width` standard deviations with the other parameters held fixed.
        """
        peak = self._density.mode() if mode is None else adopted(self._density, mode, None)
        return posterior_slices(self._density, peak, width, points)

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
        mode: Mode | PathLike | None = None,
    ) -> Fit[ModelT]:
        """Draw from the posterior. A seed gives the same draws on any number of threads, and on any executor.

        Args:
            method: "auto" for what converges soonest, "nuts" for the No-U-Turn sampler, "smc" for tempered
                sequential Monte Carlo, or "rwmh" for adaptive random-walk Metropolis.
            draws: how many are kept in all. By default "auto" and "nuts" go on until every R-hat is at most 1.01 and
                every effective sample is at least 400; "smc" has 2,000 particles, and "rwmh" 40,000 draws.
            seed: a whole number; by default a new one, which the fit records.
            threads: by default, all cores. With an executor, the threads of each task; by default one.
            executor: any `concurrent.futures.Executor`, to run chains or particles on.
            checkpoint: a file that keeps the run's state. Calling again with it resumes, to the same result.
            chains, burn_in: by default 16 chains for "auto" and else 4; and the steps that each discards first.
            progress: show progress on standard error.
            mode: a mode, or its file, to start from. "smc" starts from the prior, and takes none.
        """
        if mode is not None and method == "smc":
            raise ParameterError("the method 'smc' starts from the prior. To start from a mode, use 'auto' or 'rwmh'")
        with on_terminal() if progress else nullcontext():
            peak = None if mode is None else adopted(self._density, mode, threads)
            request = Request(method, draws, seed, threads, executor, checkpoint, chains, burn_in)
            record = FitRecord(*sample(self._density, request, peak), self._density)
            if known := peak or self._density.found_mode:
                record.keep_mode(known)
            announce("checking convergence")
            for note in record.notes:
                warn(note)
        return Fit(record, self._make_model)

    def to_dynare(self, path: PathLike) -> Path:
        """Write this estimation as a Dynare `.mod` file, and its data beside it as `NAME_data.m`."""
        from ..output.dynare.model import export_posterior

        return export_posterior(self._density, path)

    def _heading(self) -> str:
        return f"Posterior of {self._density.model_name}. {self._density.likelihood.heading}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Priors": describe_priors(self._density.priors).assign(start=self._density.start)}


def density_of(posterior: Posterior[Any]) -> PosteriorDensity:
    """For the fronts above this one."""
    return posterior._density
