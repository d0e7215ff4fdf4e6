"""`Fit`: draws from a posterior, and all that is needed to use them again."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DsgeError, warn
from ..estimation import forecasts
from ..estimation.archive import read_archive, readable, restore_density, restore_priors, write_archive
from ..estimation.bands import Bands, coverage
from ..estimation.density import PosteriorDensity
from ..estimation.measurement import ObservedSolution
from ..estimation.priors.families import Prior
from ..estimation.samplers import diagnostics
from ..estimation.smoother import Smoothed, smooth, smoothed_bands
from ..support.arrays import whole_number
from ..support.display import Tabular
from ..support.files import PathLike

_METHODS = {"smc": "sequential Monte Carlo", "rwmh": "random-walk Metropolis"}


class Fit(Tabular):
    """Draws from a posterior. Get one from `Posterior.sample` or `load_fit`.

    Attributes:
        draws: a row for each draw, chain after chain, and a column for each parameter.
        chain, log_posterior: each draw's chain and log posterior kernel.
        log_marginal_likelihood: SMC's own estimate, or the modified harmonic mean of Metropolis draws.
        method, seed: those of the run.
        acceptance_rate: the share of proposals that were taken, after any burn-in.
        rejected: the proposals that had no posterior density, by reason.
        priors: by name.
    """

    def __init__(
        self, header: dict[str, Any], arrays: dict[str, Any], posterior: PosteriorDensity | None = None
    ) -> None:
        self._header, self._arrays, self._sampled = header, arrays, posterior
        self.priors: dict[str, Prior] = restore_priors(header["problem"])
        self.draws = pd.DataFrame(arrays["draws"], columns=list(self.priors), copy=True)
        self.chain = pd.Series(arrays["chain"], self.draws.index, name="chain", copy=True)
        self.log_posterior = pd.Series(arrays["log_posterior"], self.draws.index, name="log_posterior", copy=True)
        self.log_marginal_likelihood = float(arrays["log_marginal_likelihood"])
        self.method: str = header["options"]["method"]
        self.seed: int = header["options"]["seed"]
        self.acceptance_rate: float = header["acceptance_rate"]
        self.rejected: dict[str, int] = header["rejected"]

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self._header, self._arrays)

    @property
    def data(self) -> pd.DataFrame:
        """The series that the model was fitted to."""
        return self._density.likelihood.data.frame.copy()

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """Mean, sd, median and an equal-tailed interval; and, with ArviZ, R-hat and effective sample sizes."""
        for complaint in self._diagnosis[1]:
            warn(complaint)
        return self._summary(level)

    def to_arviz(self) -> Any:
        """The draws as ArviZ's data structure, with the log posterior as the sample statistic `lp`."""
        library, chain = diagnostics.arviz(), self._arrays["chain"]
        draws = dict(
            zip(self.priors, np.moveaxis(diagnostics.by_chain(self._arrays["draws"], chain), 2, 0), strict=True)
        )
        groups = {
            "posterior": draws,
            "sample_stats": {"lp": diagnostics.by_chain(self._arrays["log_posterior"], chain)},
        }
        return library.from_dict(**groups) if library.__version__.startswith("0.") else library.from_dict(groups)

    def save(self, path: PathLike) -> Path:
        """Write the fit, with its model, data and priors, as one file that `load_fit` reads."""
        return write_archive(path, "fit", self._header, self._arrays)

    def forecast(self, periods: int, *, level: float = 0.9, draws: int = 200, conditions: Any = None) -> Bands:
        """Forecasts whose bands allow for future shocks, the unknown state and the parameters, over `draws` draws."""
        return forecasts.forecast(self._solved_over(draws), periods, level, conditions)

    def irf(self, periods: int = 40, impulse: str = "cholesky", *, level: float = 0.9, draws: int = 200) -> Bands:
        """Impulse responses, as in `Solution.irf`, with posterior bands from `draws` draws."""
        return forecasts.responses(self._solved_over(draws), periods, impulse, level)

    def smooth(self) -> Smoothed:
        """The smoothed variables and shocks at the posterior mean or, if that cannot be solved, at the best draw."""
        likelihood, draws = self._density.likelihood, self._arrays["draws"]
        solvable = np.isfinite(likelihood(draws.mean(axis=0)))
        if not solvable:
            warn("the posterior mean has no solution, so the series are smoothed at the best draw")
        return smooth(
            likelihood.solved_at(draws.mean(axis=0) if solvable else draws[self._arrays["log_posterior"].argmax()])
        )

    def smoothed_bands(self, *, level: float = 0.9, draws: int = 100) -> Bands:
        """The smoothed variables and shocks, with bands that allow for the parameters too, over `draws` draws."""
        return smoothed_bands(self._solved_over(draws), level)

    def _solved_over(self, draws: int) -> list[ObservedSolution]:
        return self._density.likelihood.solved_over(self._arrays["draws"], whole_number("draws", draws))

    def report(self, path: PathLike, *, title: str | None = None, periods: int = 20) -> Path:
        """Write the estimation report as `.html`, `.tex` or `.pdf`, with forecasts and responses of `periods`."""
        from ..output.reports.estimation import write_estimation_report

        return write_estimation_report(self._density, self._density.found_mode, self, path, title, periods)

    @cached_property
    def _density(self) -> PosteriorDensity:
        """A loaded fit rebuilds it, when first needed, from the model and the data that it holds."""
        with readable("this fit", "fit"):
            return self._sampled or restore_density(self._header["problem"], self._header["model_name"])

    @cached_property
    def _diagnosis(self) -> tuple[pd.DataFrame, list[str]]:
        try:
            table = diagnostics.diagnose(self._arrays["draws"], self._arrays["chain"], list(self.priors))
        except DsgeError as error:
            return pd.DataFrame(), [f"convergence was not checked: {error}"]
        return table, diagnostics.complaints(table)

    def _summary(self, level: float = 0.9) -> pd.DataFrame:
        draws, tail = pd.DataFrame(self._arrays["draws"], columns=list(self.priors)), (1 - coverage(level)) / 2
        interval = {f"{100 * p:g}%": draws.quantile(p) for p in (tail, 1 - tail)}
        return pd.DataFrame({"mean": draws.mean(), "sd": draws.std(), "median": draws.median(), **interval}).join(
            self._diagnosis[0]
        )

    def _heading(self) -> str:
        return (
            f"{len(self.draws):,} draws by {_METHODS[self.method]} (seed {self.seed}). "
            f"Log marginal likelihood {self.log_marginal_likelihood:.2f}, acceptance rate {self.acceptance_rate:.0%}"
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "Posterior": self._summary(),
            "Rejected proposals": pd.Series(self.rejected, dtype=int).to_frame("count"),
        }


def load_fit(path: PathLike) -> Fit:
    """Read a fit that `Fit.save` wrote. Nothing in the file is run as code."""
    header, arrays = read_archive(path, "fit")
    with readable(path, "fit"):
        return Fit({key: value for key, value in header.items() if not key.startswith(("format", "written"))}, arrays)
