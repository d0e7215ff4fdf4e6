"""The moments that stoch_simul reports: exact or from a simulation, and under each of its filters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import listing, warn
from ...output.results import Table
from ...solve.perturbation.higher.expansion import Expansion
from ...solve.perturbation.higher.stationary import stationary_part
from ...solve.perturbation.rules import Rules
from ...statistics import filters, hp, spectral
from ...statistics.moments import CONSTANT, Moments, filter_name, moments
from ...statistics.pruned import spectral as pruned
from ...statistics.pruned.moments import exact_system
from ...support.arrays import Floats
from .job import Job
from .solving import centre

_BUSINESS_CYCLE = (6.0, 32.0)
_NO_VARIANCE = 1e-24  # of a simulated series, beside its mean square
_SIMULATE = "Ask for simulated ones, as in periods=100000, or for nomoments."


@dataclass(frozen=True)
class Filter:
    hp_lambda: float | None = None
    one_sided: bool = False
    band: tuple[float, float] | None = None

    @classmethod
    def of(cls, job: Job) -> Filter:
        two_sided, one_sided = (job.number(name, 0) for name in ("hp_filter", "one_sided_hp_filter"))
        band = job.numbers("bandpass_filter") if job.flag("bandpass_filter") else []
        if sum(map(bool, (two_sided, one_sided, band))) > 1:
            raise job.error("choose one of hp_filter, one_sided_hp_filter and bandpass_filter")
        band = list(_BUSINESS_CYCLE) if band == [1] else band
        if band and not (len(band) == 2 and 2 <= band[0] < band[1]):
            raise job.error("bandpass_filter takes two rising periods from 2 up, as in [6 32]", "bandpass_filter")
        return cls(hp.smoothing(two_sided or one_sided or None), bool(one_sided), (band[0], band[1]) if band else None)

    def __str__(self) -> str:
        if self.band:
            return f"band-pass filtered ({self.band[0]:g} to {self.band[1]:g} periods)"
        return "one-sided " * self.one_sided + filter_name(self.hp_lambda)

    def gain(self, job: Job) -> Floats:
        points = job.whole("filtered_theoretical_moments_grid", job.whole("hp_ngrid", 512, 2), least=2)
        if self.band:
            return spectral.band_gain(points, *self.band)
        return spectral.hp_gain(points, self.hp_lambda) if self.hp_lambda else np.ones(points)

    def apply(self, series: Floats) -> Floats:
        if self.band:
            return filters.band_pass(series, *self.band)
        if self.hp_lambda:
            return (filters.one_sided_cycle if self.one_sided else hp.cycle)(series, self.hp_lambda)
        return series


@dataclass(frozen=True)
class Summary:
    """Of the listed variables. One that is constant has NaN for its correlations."""

    title: str
    names: list[str]
    mean: Floats
    covariance: Floats
    own_lags: Floats  # autocorrelations, by variable and lag
    lagged: Callable[[], Floats]  # cov(y(t), y(t-k)) for k from 1, which only --mat needs
    shares: pd.DataFrame | None = None
    shape: pd.DataFrame | None = None  # skewness and excess kurtosis

    @property
    def std(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def _correlations(self, covariances: Floats) -> Floats:
        std = np.where(self.std > 0, self.std, np.nan)
        return np.asarray(covariances / np.outer(std, std))

    def tables(self) -> dict[str, Table]:
        names, lags = self.names, range(1, self.own_lags.shape[1] + 1)
        basic = pd.DataFrame({"mean": self.mean, "std": self.std, "variance": self.std**2}, names)
        tables = {"moments": Table(self.title, basic if self.shape is None else basic.join(self.shape))}
        if self.shares is not None:
            tables["variance_decomposition"] = Table("Variance decomposition, in percent", 100 * self.shares, "names")
        correlation = pd.DataFrame(self._correlations(self.covariance), names, names)
        return tables | {
            "correlation": Table("Correlations", correlation, "names"),
            "autocorrelation": Table("Autocorrelations", pd.DataFrame(self.own_lags, names, lags), "lags"),
        }

    def fields(self) -> dict[str, object]:
        lagged = [self._correlations(covariances) for covariances in self.lagged()]
        fields = {"mean": self.mean, "var": self.covariance, "var_list": self.names, "autocorr": tuple(lagged)}
        fields["contemporaneous_correlation"] = self._correlations(self.covariance)
        if self.shape is not None:
            return fields | {name: column.to_numpy() for name, column in self.shape.items()}
        if self.shares is None:
            return fields | {"gamma_y": [self.covariance, *lagged]}
        shares = self.shares.to_numpy()
        return fields | {"variance_decomposition": 100 * shares, "gamma_y": [self.covariance, *lagged, shares]}


def theoretical(job: Job, expansion: Expansion) -> Summary:
    """At second order, unless pruning is asked for, only the mean has the second order's terms, as in Dynare."""
    summary = _at_first_order(job, expansion.rules)
    if expansion.order == 1:
        return summary
    rows, chosen = _rows(job, expansion.rules), Filter.of(job)
    system = exact_system(expansion, _SIMULATE) if _is_pruned(job, expansion) else stationary_part(expansion)
    mean = np.where(system.wanders[rows], np.nan, summary.mean + system.second_order_mean[rows])
    if drifting := [name for name, row in zip(job.variables, rows, strict=True) if system.wanders[row]]:
        warn(f"a unit root reaches {listing(drifting)}, whose mean does not exist and is NaN")
    if not _is_pruned(job, expansion):
        return replace(summary, title=f"{summary.title}: means of second order, the rest of first", mean=mean)
    lags = job.whole("ar", 5)
    if chosen.band:
        found = pruned.filtered_autocovariances(system, rows, chosen.gain(job), lags)
    else:
        found = pruned.hp_autocovariances(system, rows, chosen.hp_lambda, lags)
    scaled = np.sqrt(np.abs(np.diag(found[0]))) / expansion.rules.units[rows]
    moves = (summary.std > 0) | (scaled > CONSTANT * np.nanmax(scaled, initial=0))
    found *= np.outer(moves, moves)
    own = np.diagonal(found[1:], axis1=1, axis2=2).T / np.where(moves, np.diag(found[0]), np.nan)[:, None]
    title = f"Theoretical moments of the pruned solution, {chosen}"
    return Summary(title, job.variables, mean, found[0], own, lambda: found[1:])


def _is_pruned(job: Job, expansion: Expansion) -> bool:
    """Without pruning the third order has no moments of its own."""
    return expansion.order > 2 or (expansion.order == 2 and job.flag("pruning"))


def _rows(job: Job, rules: Rules) -> list[int]:
    return [rules.variables.index(name) for name in job.variables]


def _at_first_order(job: Job, rules: Rules) -> Summary:
    chosen, names, lags = Filter.of(job), job.variables, job.whole("ar", 5)
    if chosen.one_sided:
        raise job.error("one_sided_hp_filter is for simulated moments", "one_sided_hp_filter", "Give periods too.")
    rows, title = _rows(job, rules), f"Theoretical moments, {chosen}"
    if chosen.band:
        return _in_band(job, rules, title, chosen.gain(job), rows)

    def lagged() -> Floats:
        if chosen.hp_lambda:
            return spectral.filtered_autocovariances(spectral.transfers(rules, chosen.gain(job), rows), lags)[1:]
        return spectral.autocovariances(rules, lags, rows)[1:]

    exact = moments(rules, chosen.hp_lambda, lags, None, None, names)
    return from_moments(job, exact, title, centre(rules)[rows], lagged)


def from_moments(job: Job, exact: Moments, title: str, mean: Floats, lagged: Callable[[], Floats]) -> Summary:
    """As in Dynare, a variable with no variance to speak of has no mean either."""
    names, shocks = job.variables, list(job.file.names("varexo"))
    covariance, shares = exact.covariance.loc[names, names].to_numpy(), exact.variance_decomposition
    mean = np.where(np.isnan(np.diag(covariance)), np.nan, mean)
    decomposed = None if job.flag("nodecomposition") or shares is None else shares.loc[names, shocks]
    return Summary(title, names, mean, covariance, exact.autocorrelation.loc[names].to_numpy(), lagged, decomposed)


def _in_band(job: Job, rules: Rules, title: str, gain: Floats, rows: list[int]) -> Summary:
    transfer = spectral.transfers(rules, gain, rows)
    found = spectral.filtered_autocovariances(transfer, job.whole("ar", 5))
    variance = np.where(np.diag(found[0]) > 0, np.diag(found[0]), np.nan)[:, None]
    shares = pd.DataFrame((np.abs(transfer) ** 2).mean(axis=0) / variance, job.variables, rules.shocks)
    decomposed = None if job.flag("nodecomposition") else shares[list(job.file.names("varexo"))]
    own = np.diagonal(found[1:], axis1=1, axis2=2).T / variance
    return Summary(title, job.variables, centre(rules)[rows], found[0], own, lambda: found[1:], decomposed)


def simulated(job: Job, paths: pd.DataFrame) -> Summary:
    chosen, lags, drop = Filter.of(job), job.whole("ar", 5), job.whole("drop", 100)
    least = drop + lags + 3 + 2 * filters.BAND_PASS_LAGS * bool(chosen.band)
    if len(paths) < least:
        remedy = "Raise periods or lower drop, or ask for nomoments."
        raise job.error(f"with drop={drop}, the moments need at least {least} periods", "periods", remedy)
    kept = paths[job.variables].to_numpy()[drop:]
    cycle = chosen.apply(kept)
    cycle = cycle - cycle.mean(axis=0)
    cycle *= (cycle**2).mean(axis=0) > _NO_VARIANCE * (kept**2).mean(axis=0)
    found = np.array([cycle[k:].T @ cycle[: len(cycle) - k] / (len(cycle) - k) for k in range(lags + 1)])
    variance = np.where(np.diag(found[0]) > 0, np.diag(found[0]), np.nan)
    shape = {"skewness": (cycle**3).mean(axis=0) / variance**1.5, "kurtosis": (cycle**4).mean(axis=0) / variance**2 - 3}
    return Summary(
        f"Moments of {len(kept):,} simulated periods, {chosen}",
        job.variables,
        kept.mean(axis=0),
        found[0],
        np.diagonal(found[1:], axis1=1, axis2=2).T / variance[:, None],
        lambda: found[1:],
        shape=pd.DataFrame(shape, job.variables),
    )


def spectral_density(job: Job, expansion: Expansion) -> pd.DataFrame:
    """By frequency, from 0 to 2 pi."""
    gain, rows = Filter.of(job).gain(job), _rows(job, expansion.rules)
    if _is_pruned(job, expansion):
        density = pruned.spectral_density(exact_system(expansion, "Leave spectral_density out."), rows, gain)
    else:
        density = (np.abs(spectral.transfers(expansion.rules, gain, rows)) ** 2).sum(axis=2) / (2 * np.pi)
    return pd.DataFrame(density, pd.Index(spectral.frequencies(len(gain)), name="frequency"), job.variables)
