"""estimation: the mode or the maximum of the likelihood, draws from the posterior, and what follows from them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import SolutionError, warn
from ...estimation.bands import Bands
from ...estimation.mode import Mode
from ...estimation.smoother import Smoothed
from ...output.results import Table
from ...support.display import heading_of
from ..fit import Fit
from ..likelihood import Likelihood
from ..mod_estimation import FileEstimation
from ..model import origin_of
from ..posterior import Posterior
from . import smoothing
from .job import Fields, Job, Outcome

_LEAST_DRAWS = 100  # of a chain: fewer cannot be summarised
_GROUPS = {  # by the function in an estimate's name, its place in oo_
    "": "parameters",
    "sd": "shocks_std",
    "cor": "shocks_corr",
    "measurement_sd": "measurement_errors_std",
    "measurement_cor": "measurement_errors_corr",
}


@dataclass(frozen=True)
class _Estimates:
    """On one sample. With mode_compute=0 there is no `mode`, and `point` is the start."""

    likelihood: Likelihood
    point: pd.Series
    posterior: Posterior | None = None
    mode: Mode | None = None
    fit: Fit | None = None

    @cached_property
    def tables(self) -> dict[str, Table]:
        if self.mode:
            tables = {"mode": Table(heading_of(self.mode).splitlines()[0], self.mode.summary())}
        else:
            tables = {"mode": Table("The values given, with no search for a mode", self.point.to_frame("estimate"))}
        return tables | ({"posterior": Table(heading_of(self.fit), self.fit.summary())} if self.fit else {})

    @property
    def left(self) -> pd.Series:
        return self.fit.draws.mean() if self.fit else self.point

    @cached_property
    def smoothed(self) -> Smoothed:
        return self.fit.smooth() if self.fit else self.likelihood.smooth(self.point)


def estimation(job: Job) -> Outcome:
    own = origin_of(job.model).file_estimation
    assert own is not None
    own.check()
    if not own.names:
        if not (job.flag("smoother") or job.flag("forecast")):
            raise job.error("there is nothing to estimate", remedy="Put an estimated_params block before the command.")
        return _calibrated(job)
    is_recursive = len(own.plan.data.windows) > 1
    samples: list[Any] = own.samples(job.opened.settings.estimation) if is_recursive else [None]
    *_, last = runs = [_estimate(job, own, sample) for sample in samples]
    smoothing.leave(job, last.left)
    extra = _Extras(job, last)
    tables = last.tables | (_recursive_tables(job, runs) if is_recursive else {}) | extra.tables()
    return Outcome(
        last.fit or last.mode or last.point,
        tables,
        f"{smoothing.periods_of(last.likelihood)}. {_values_at(last)}",
        unprinted=frozenset(tables) - {"mode", "posterior", "recursive_estimates"},
        fields=lambda: {**_fields(last), **extra.fields()},
        report=(lambda path: _report(job, last, path)) if last.fit or (last.posterior and last.mode) else None,
    )


def _calibrated(job: Job) -> Outcome:
    """With no estimated_params, the command only smooths and forecasts."""
    estimates = _Estimates(job.model.likelihood(), pd.Series(dtype=float))
    extra = _Extras(job, estimates)
    tables = extra.tables()
    summary = f"{smoothing.periods_of(estimates.likelihood)}. {_values_at(estimates)}"
    return Outcome(estimates.smoothed, tables, summary, frozenset(tables), extra.fields)


def _estimate(job: Job, own: FileEstimation, sample: Any) -> _Estimates:
    seeks_mode = own.plan.search.seeks_mode
    if not seeks_mode:
        own.saved_mode  # noqa: B018 - the file is then the result, so a fault in it is an error
    if own.is_maximum_likelihood:
        likelihood = job.model.likelihood(estimate=own.names, sample=sample)
        mode = likelihood.maximize(own.start(), own.bounds()) if seeks_mode else None
        return _Estimates(likelihood, mode.parameters if mode else _usable(likelihood, own.start()), None, mode)
    posterior = job.model.posterior(sample=sample)
    mode = posterior.mode() if seeks_mode else None
    point = mode.parameters if mode else _usable(posterior.likelihood, posterior.start)
    return _Estimates(posterior.likelihood, point, posterior, mode, _sample(job, own, posterior))


def _usable(likelihood: Likelihood, start: Any) -> pd.Series:
    if not np.isfinite(likelihood(start)):
        raise SolutionError(f"mode_compute=0 takes the starting values as they are, but {likelihood.explain(start)}")
    return pd.Series(start, likelihood.names)


def _sample(job: Job, own: FileEstimation, posterior: Posterior) -> Fit | None:
    draws, chains = own.plan.search.draws, own.plan.search.chains
    if job.command.option("load_mh_file"):
        warn(f"{own.plan.place}: load_mh_file is for Dynare's own files of draws, so the draws are made anew")
        earlier = job.last("estimation")
        before = len(earlier.value.draws) if earlier and isinstance(earlier.value, Fit) else 0
        draws = (draws or 0) + before or None
    if draws == 0:
        return None
    seed = int(job.random.integers(2**31))
    return posterior.sample("rwmh", draws and max(draws, _LEAST_DRAWS * (chains or 4)), seed, chains=chains)


def _values_at(estimates: _Estimates) -> str:
    where = "At the mode" if estimates.mode else "At these values"
    text = f"{where}, the log-likelihood is {estimates.likelihood(estimates.point):.4f}"
    return text + (f" and the log posterior {estimates.posterior(estimates.point):.4f}" if estimates.posterior else "")


def _report(job: Job, estimates: _Estimates, path: Path) -> Path:
    from ...estimation.results.estimates import Estimates
    from ...output.findings import Findings, Wishes
    from ...output.reports.estimation import write_estimation_report
    from ..posterior import density_of

    if estimates.fit:
        return estimates.fit.report(path)
    assert estimates.posterior is not None
    assert estimates.mode is not None
    findings = Findings(Estimates(density_of(estimates.posterior), estimates.mode), Wishes())
    return write_estimation_report(findings, path, None)


def _recursive_tables(job: Job, runs: list[_Estimates]) -> dict[str, Table]:
    spans = [f"{run.likelihood.data.index[0]}:{run.likelihood.data.index[-1]}" for run in runs]
    by_sample = pd.DataFrame({span: run.left for span, run in zip(spans, runs, strict=True)})
    tables = {"recursive_estimates": Table("Estimates by sample", by_sample)}
    for number, (span, run) in enumerate(zip(spans, runs, strict=True), 1):
        if bands := _Extras(job, run).forecast:
            tables |= band_tables(f"forecast_{number}", f"Forecast from the sample {span}", bands)
    return tables


@dataclass(frozen=True)
class _Extras:
    """What the command's options ask for beyond the estimates."""

    job: Job
    estimates: _Estimates

    @property
    def level(self) -> float:
        return self.job.number("mh_conf_sig" if self.estimates.fit else "conf_sig", 0.9)

    @property
    def smooths(self) -> bool:
        """Dynare always smooths at the mode, and over the draws only when asked."""
        return not self.estimates.fit or self.job.flag("smoother") or self.job.flag("filtered_vars")

    @cached_property
    def forecast(self) -> Bands | None:
        periods, fit, level = self.job.whole("forecast", 0), self.estimates.fit, self.level
        if not periods:
            return None
        at_point = self.estimates.likelihood.forecast
        return self._shown(
            fit.forecast(periods, level=level) if fit else at_point(self.estimates.point, periods, level=level)
        )

    def _shown(self, bands: Bands) -> Bands:
        mean, lower, upper = (smoothing.as_dynare_shows(self.job, f) for f in (bands.mean, bands.lower, bands.upper))
        return Bands(mean, lower, upper, bands.level)

    def tables(self) -> dict[str, Table]:
        job, fit = self.job, self.estimates.fit
        tables = smoothing.smoothed_tables(job, self.estimates.smoothed) if self.smooths else {}
        if fit and job.flag("smoother"):
            bands = self._shown(fit.smoothed_bands(level=self.level))
            tables |= band_tables("posterior_smoothed", "Smoothed variables over the draws", bands)
        if self.forecast:
            tables |= band_tables("forecast", "Forecast", self.forecast)
        if fit and job.flag("bayesian_irf"):
            tables |= self._responses(fit)
        return tables

    def _responses(self, fit: Fit) -> dict[str, Table]:
        job, tables = self.job, dict[str, Table]()
        bands = fit.irf(job.whole("irf", 40) or 40, level=self.level)
        for shock in job.names("irf_shocks", job.model.shocks, "shock") or job.file.names("varexo"):
            mean, lower, upper = (frame[shock][job.variables] for frame in (bands.mean, bands.lower, bands.upper))
            tables |= band_tables(f"irf_{shock}", f"Responses to {shock}", Bands(mean, lower, upper, bands.level))
        return tables

    def fields(self) -> Fields:
        fields = dict(smoothing.smoothed_fields(self.job, self.estimates.smoothed)) if self.smooths else {}
        if bands := self.forecast:
            parts = {"Mean": bands.mean, "HPDinf": bands.lower, "HPDsup": bands.upper}
            name = "PointForecast" if self.estimates.fit else "forecast"
            fields[name] = {part: smoothing.by_name(frame) for part, frame in parts.items()}
        return fields


def band_tables(key: str, title: str, bands: Bands) -> dict[str, Table]:
    return {
        key: Table(title, bands.mean, "names"),
        f"{key}_lower": Table(f"{title}: lower end of the {bands.level:.0%} band", bands.lower, "names"),
        f"{key}_upper": Table(f"{title}: upper end of the {bands.level:.0%} band", bands.upper, "names"),
    }


def _fields(estimates: _Estimates) -> Fields:
    mode, fit, prefix = estimates.mode, estimates.fit, "posterior" if estimates.posterior else "mle"
    fields: dict[str, object] = {f"{prefix}_mode": _grouped(estimates.point)}
    marginal = {}
    if mode:
        fields[f"{prefix}_std_at_mode"] = _grouped(mode.standard_errors)
    if mode and estimates.posterior:
        marginal["LaplaceApproximation"] = mode.log_marginal_likelihood
    if fit:
        draws = fit.draws
        statistics = {"mean": draws.mean(), "median": draws.median(), "std": draws.std(), "variance": draws.var()}
        fields |= {f"posterior_{name}": _grouped(values) for name, values in statistics.items()}
        marginal["ModifiedHarmonicMean"] = fit.log_marginal_likelihood
    return fields | ({"MarginalDensity": marginal} if marginal else {})


def _grouped(values: pd.Series) -> dict[str, dict[str, float]]:
    groups: dict[str, dict[str, float]] = {}
    for name, value in values.items():
        function, _, inside = name.rpartition("(")
        groups.setdefault(_GROUPS[function], {})[inside.rstrip(")").replace(", ", "_")] = float(value)
    return groups
