"""`Fit`: draws from a posterior, and all that is needed to use them again."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Generic

import numpy as np
import pandas as pd

from ..errors import DsgeError, warn
from ..estimation import forecasts
from ..estimation.bands import Bands
from ..estimation.priors.families import Prior
from ..estimation.results.estimates import Estimates, posterior_slices
from ..estimation.results.modes import PosteriorMode
from ..estimation.results.record import FitRecord
from ..estimation.results.systems import moments_beside_data
from ..estimation.samplers import diagnostics
from ..estimation.smoother import Smoothed, smooth, smoothed_bands
from ..readers.settings import Settings
from ..statistics.horizons import HORIZONS, Horizons
from ..support.display import Tabular
from ..support.files import PathLike
from .likelihood import Likelihood
from .origin import ModelMaker, ModelT


class Fit(Tabular, Generic[ModelT]):
    """Draws from a posterior. Get one from `Posterior.sample` or `load_fit`.

    Attributes:
        draws: a row for each draw, chain after chain, and a column for each parameter.
        chain, log_posterior: each draw's chain and log posterior kernel.
        log_marginal_likelihood: by bridge sampling for "auto" and "nuts", from the weights for "smc", and the
            modified harmonic mean for "rwmh".
        log_marginal_likelihood_error: its standard error; NaN for "smc" and "rwmh".
        method, seed: those of the run.
        acceptance_rate: the share of proposals that were taken, after any burn-in.
        rejected: the proposals that had no posterior density, by reason.
        priors: by name.
    """

    def __init__(self, record: FitRecord, make_model: ModelMaker[ModelT]) -> None:
        self._record, self._make_model = record, make_model
        self.priors: dict[str, Prior] = dict(record.priors)
        self.draws = record.draws
        self.chain = pd.Series(record.arrays["chain"], self.draws.index, name="chain", copy=True)
        self.log_posterior = pd.Series(
            record.arrays["log_posterior"], self.draws.index, name="log_posterior", copy=True
        )
        self.log_marginal_likelihood = record.log_marginal_likelihood
        self.log_marginal_likelihood_error = record.log_marginal_likelihood_error
        self.method = record.method
        self.seed: int = record.header["options"]["seed"]
        self.acceptance_rate: float = record.header["acceptance_rate"]
        self.rejected: dict[str, int] = dict(record.header["rejected"])

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self._record, self._make_model)

    @property
    def data(self) -> pd.DataFrame:
        """The series that the model was fitted to."""
        return self.likelihood.data

    @property
    def model(self) -> ModelT:
        """The model, with the values that it had before the estimation."""
        density = self._record.density
        return self._make_model(density.likelihood.instance, density.model_name, Settings())

    @property
    def likelihood(self) -> Likelihood:
        """The likelihood that was used, with its options."""
        return Likelihood(self._record.density.likelihood)

    @property
    def mode(self) -> PosteriorMode:
        """The highest mode. If the run did not need one, it is searched for from the best draw."""
        return self._record.mode()

    @property
    def units(self) -> pd.DataFrame:
        """By variable, its unit in `paths` (smoothed and forecast), in `responses`, and in the `likelihood`."""
        return self._estimates.units()

    @property
    def converged(self) -> bool:
        """Whether every R-hat is at most 1.01, and every effective sample at least 400."""
        return self._record.converged

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know, such as a second mode or chains that disagree. Each was also a warning."""
        return self._record.notes

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Mean, sd, median and an equal-tailed interval; R-hat and effective sample sizes."""
        for note in self.notes:
            warn(note)
        return self._record.summary(level)

    def estimates(self, level: float = 0.9) -> pd.DataFrame:
        """A paper's table: each prior beside the posterior's mode, mean, sd and highest-density interval."""
        for note in self.notes:
            warn(note)
        return self._record.beside_priors(level)

    def slices(self, width: float = 3.0, points: int = 15) -> pd.DataFrame:
        """As `Posterior.slices`, through this fit's mode."""
        return posterior_slices(self._record.density, self.mode, width, points)

    def to_arviz(self) -> Any:
        """The draws as ArviZ's data structure, with the log posterior as the sample statistic `lp`."""
        library, arrays = _arviz(), self._record.arrays
        draws, heights = (diagnostics.by_chain(arrays[name], arrays["chain"]) for name in ("draws", "log_posterior"))
        groups = {
            "posterior": dict(zip(self._record.priors, np.moveaxis(draws, 2, 0), strict=True)),
            "sample_stats": {"lp": heights},
        }
        return library.from_dict(**groups) if library.__version__.startswith("0.") else library.from_dict(groups)

    def save(self, path: PathLike) -> Path:
        """Write the fit, with its model, data and priors, as one file that `load_fit` reads."""
        return self._record.write(path)

    def forecast(self, periods: int, *, level: float = 0.9, draws: int = 200, conditions: Any = None) -> Bands:
        """Forecasts whose bands allow for future shocks, the unknown state and the parameters, over `draws` draws.

        `conditions` are as in `Solution.forecast`.
        """
        return forecasts.forecast(self._estimates.solutions(draws), periods, level, conditions)

    def irf(self, periods: int = 40, impulse: str = "cholesky", *, level: float = 0.9, draws: int = 200) -> Bands:
        """Impulse responses, as in `Solution.irf`, with posterior bands from `draws` draws."""
        return forecasts.responses(self._estimates.solutions(draws), periods, impulse, level)

    def variance_decomposition(self, horizons: Horizons = HORIZONS, *, level: float = 0.9, draws: int = 200) -> Bands:
        """As `Solution.variance_decomposition`, with posterior bands from `draws` draws."""
        return self._estimates.variance_decomposition(horizons, level, draws)

    def moments(self, lags: int = 1, *, level: float = 0.9, draws: int = 200) -> pd.DataFrame:
        """The data's means, sds, autocorrelations and correlations beside the model's, by (moment, series).

        `model` is the posterior median, between `lower` and `upper`. `sample_lower` and `sample_upper` hold `level`
        of the values in simulated samples as long as the data: judge the data by those.
        """
        return moments_beside_data(self._estimates.solutions(draws), lags, level)

    def smooth(self) -> Smoothed:
        """The smoothed variables and shocks at the posterior mean or, if that is no likely point, at the best draw."""
        return smooth(self._estimates.solution)

    def smoothed_bands(self, *, level: float = 0.9, draws: int = 100) -> Bands:
        """The smoothed variables and shocks, with bands that allow for the parameters too, over `draws` draws."""
        return smoothed_bands(self._estimates.solutions(draws), level)

    def report(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        periods: int = 20,
        level: float = 0.9,
        horizons: Horizons = HORIZONS,
        groups: Mapping[str, str | Iterable[str]] | None = None,
        conditions: Any = None,
        variables: Iterable[str] | None = None,
    ) -> Path:
        """Write the estimation report as `.html`, `.tex` or `.pdf`.

        Args:
            path, title: the file and its heading.
            periods: the length of the forecasts and the responses.
            level: that of every interval and band.
            horizons: of the variance decomposition.
            groups: of shocks, as in `Smoothed.decomposition`.
            conditions: for a second forecast, as in `forecast`.
            variables: to show beside the observed ones.
        """
        from ..output.findings import Findings, Wishes
        from ..output.reports.estimation import write_estimation_report

        wishes = Wishes(periods, level, horizons, groups, conditions, variables)
        return write_estimation_report(Findings(self._estimates, wishes), path, title)

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(self._record.density, self._record)

    def _heading(self) -> str:
        return "\n".join([self._record.heading, self._record.verdict, *self.notes])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "Posterior": self._record.shown_summary(),
            "Rejected proposals": pd.Series(self.rejected, dtype=int).to_frame("count"),
        }


def record_of(fit: Fit[Any]) -> FitRecord:
    """For the fronts above this one."""
    return fit._record


def _arviz() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it announces its own next release
            import arviz
    except Exception as reason:  # a clash with NumPy, or a home folder that cannot be written, raises anything
        raise DsgeError(f"ArviZ cannot be imported ({reason}). Install it with: pip install --upgrade arviz") from None
    return arviz
