"""Means and second moments of the pruned system: exact, or from a simulation."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from ...errors import DsgeWarning, ParameterError, listing, warn
from ...solve.perturbation.higher import stationary
from ...solve.perturbation.higher.expansion import Expansion
from ...solve.perturbation.higher.stationary import Stationary, stationary_part
from ...support.arrays import Flags, Floats, Seed, whole_number
from ...support.memory import require_memory
from .. import hp
from ..check import MomentCheck, burn_in, check_moments
from ..moments import CONSTANT, Autocovariances, Moments, labelled, moments
from ..simulation import checked_periods, random_shocks
from . import chaos
from .paths import AT_REST, one_point, path

_NEGLIGIBLE = 1e-17  # of a lag's weight in a filtered moment, or of all the autocovariances at a lag
_PERIODS = 100_000
_SIMULATE = f"Ask for simulated ones, as in moments(periods={_PERIODS:_})."


def pruned_moments(
    expansion: Expansion,
    hp_lambda: float | None,
    lags: int,
    reference: str | None,
    shock_order: Iterable[str] | None,
    periods: int | None = None,
    seed: Seed = None,
) -> Moments:
    """The first order's moments check the arguments, and give the variance decomposition, which only they have."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "a unit root reaches", DsgeWarning)
        first = moments(expansion.rules, hp_lambda, lags, reference, shock_order)
    return _exact(expansion, first) if periods is None else _simulated(expansion, first, periods, seed)


def affordable_moments(
    expansion: Expansion, hp_lambda: float | None, lags: int, reference: str | None, shock_order: Iterable[str] | None
) -> Moments:
    """Exact if they fit in memory, and otherwise simulated, with a warning."""
    try:
        exact_system(expansion, f"These come from {_PERIODS:,} simulated periods.")
    except ParameterError as reason:
        warn(str(reason))
        return pruned_moments(expansion, hp_lambda, lags, reference, shock_order, _PERIODS, 0)
    return pruned_moments(expansion, hp_lambda, lags, reference, shock_order)


def exact_system(expansion: Expansion, remedy: str = _SIMULATE) -> Stationary:
    """Refused before any work, if its exact moments would not fit in memory."""
    rules, n = expansion.rules, len(expansion.rules.variables)
    require_memory(
        chaos.bytes_needed(expansion.order, n, len(rules.state_rows), len(rules.shocks)),
        f"exact moments of order {expansion.order} for {n} variables and {len(rules.state_rows)} states",
        remedy,
    )
    return stationary_part(expansion)


def _exact(expansion: Expansion, first: Moments) -> Moments:
    """With the filter, the lags and the reference of `first`."""
    n, system = len(expansion.rules.variables), exact_system(expansion)
    if system.wanders.any():
        warn(
            f"a unit root reaches {listing(first.std.index[system.wanders])}, whose exact moments are NaN above first"
            " order. moments(periods=...) gives those of a simulated sample"
        )
    sequence = (covariance[:n, :n] for covariance in chaos.autocovariances(system))
    found = _filtered(sequence, first.hp_lambda, first.autocorrelation.shape[1], _reference(first))
    return _labelled(expansion, first, found, stationary.mean(expansion, system), system.wanders)


def _simulated(expansion: Expansion, first: Moments, periods: int, seed: Seed) -> Moments:
    rules, lags, at = expansion.rules, first.autocorrelation.shape[1], _reference(first)
    periods = checked_periods(whole_number("periods", periods, least=lags + 10), len(rules.variables))
    skipped = burn_in(rules, None)
    x, mean = _sample(expansion, one_point(expansion, AT_REST), random_shocks(rules, skipped + periods, seed), skipped)
    x = hp.cycle(x, first.hp_lambda) if first.hp_lambda else x - x.mean(axis=0)
    pairs = [(x[: periods - lag], x[lag:]) for lag in range(lags + 1)]
    own = np.array([np.einsum("ti,ti->i", now, later) for now, later in pairs])
    cross = [*(later[:, at] @ now for now, later in pairs[:0:-1]), *(now[:, at] @ later for now, later in pairs)]
    found = Autocovariances(x.T @ x / periods, own[1:].T / periods, np.array(cross).T / periods)
    return replace(_labelled(expansion, first, found, mean, np.zeros(len(mean), bool)), periods=periods)


def check_pruned_moments(expansion: Expansion, theory: Moments, seed: Seed, periods: int) -> MomentCheck:
    sampler = partial(_sample, expansion, one_point(expansion, AT_REST))
    return check_moments(expansion.rules, theory, seed, periods, sampler)


def _sample(expansion: Expansion, start: Floats, shocks: Floats, skipped: int) -> tuple[Floats, Floats]:
    """A path without its first periods, and its mean in levels."""
    rules, x = expansion.rules, path(expansion, shocks, start)[skipped:]
    square: Floats | float = 0.0
    if expansion.order > 1 and rules.in_logs.any():
        square = (path(expansion.truncated(1), shocks)[skipped:] ** 2).mean(axis=0)
    return x, stationary.in_levels(rules.levels, rules.in_logs, x.mean(axis=0), square)


def _reference(first: Moments) -> int:
    return 0 if first.reference is None else list(first.std.index).index(first.reference)


def _labelled(expansion: Expansion, first: Moments, found: Autocovariances, mean: Floats, wanders: Flags) -> Moments:
    scaled = np.where(wanders, 0, np.sqrt(np.abs(np.diag(found.covariance)))) / expansion.rules.units
    moves = (first.std.to_numpy() > 0) | (scaled > CONSTANT * scaled.max())
    weight = np.where(wanders, np.nan, moves)
    shares, (hp_lambda, reference) = first.variance_decomposition, (first.hp_lambda, first.reference)
    result = labelled(expansion.rules, found, weight, shares, hp_lambda, reference)
    return replace(result, mean=pd.Series(mean, first.std.index, name="mean"), order=expansion.order)


def _filtered(sequence: Iterator[Floats], hp_lambda: float | None, lags: int, reference: int) -> Autocovariances:
    """A filtered autocovariance is a weighted sum of unfiltered ones, of which only a few entries are kept."""
    weights = filter_weights(hp_lambda)
    reach, own, after, before = len(weights) - 1, [], [], []
    for lag, covariance in enumerate(islice(sequence, reach + lags + 1)):
        if lag == 0:
            half, sizes = weights[0] * covariance / 2, np.sqrt(np.abs(np.diag(covariance)))
        elif lag <= reach:
            half += weights[lag] * covariance
        own.append(covariance.diagonal().copy())
        after.append(covariance[reference].copy())
        before.append(covariance[:, reference].copy())
        if (np.abs(covariance) <= _NEGLIGIBLE * np.outer(sizes, sizes)).all() and lag > len(covariance):
            break

    def smoothed(earlier: list[Floats], later: list[Floats]) -> Floats:
        missing = reach + lags + 1 - len(later)
        series = np.pad(np.array([*earlier[:0:-1], *later]), ((missing, missing), (0, 0)))
        both = np.concatenate([weights[:0:-1], weights])
        return np.array([both @ series[k : k + len(both)] for k in range(2 * lags + 1)]).T

    return Autocovariances(half + half.T, smoothed(own, own)[:, lags + 1 :], smoothed(before, after))


def filter_weights(hp_lambda: float | None) -> Floats:
    """From lag 0 on, the Fourier coefficients of the filter's squared gain."""
    if hp_lambda is None:
        return np.ones(1)
    reach = 4 + math.ceil(math.log(_NEGLIGIBLE) / math.log(abs(hp.pole(hp_lambda))))
    ratio = 16 * hp_lambda * np.sin(np.linspace(0, np.pi / 2, 2 * reach + 1)) ** 4
    return np.fft.irfft((ratio / (1 + ratio)) ** 2)[: reach + 1]
