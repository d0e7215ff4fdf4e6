"""Whole matrices of a pruned system's autocovariances under any filter, and its spectrum."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...solve.perturbation.higher.stationary import Stationary
from ...support.arrays import Floats
from . import chaos
from .moments import filter_weights

_NEGLIGIBLE = 1e-13  # a correlation


def hp_autocovariances(system: Stationary, rows: list[int], hp_lambda: float | None, lags: int) -> Floats:
    """cov(y(t), y(t-k)) for k from 0 to `lags`. NaN for a variable that a unit root reaches."""
    weights = filter_weights(hp_lambda)
    reach = len(weights) + lags
    circle = np.concatenate([weights, np.zeros(2 * lags + 1), weights[:0:-1]])
    return _weighted(islice(_sequence(system, rows), reach), circle, lags)


def filtered_autocovariances(system: Stationary, rows: list[int], gain: Floats, lags: int) -> Floats:
    """The same, for a filter's gain on a grid of frequencies."""
    return _weighted(_sequence(system, rows), np.fft.ifft(gain**2).real, lags)


def spectral_density(system: Stationary, rows: list[int], gain: Floats) -> Floats:
    """By frequency and variable."""
    folded = np.zeros((len(gain), len(rows)))
    for lag, covariance in enumerate(_sequence(system, rows)):
        folded[lag % len(gain)] += covariance.diagonal() * (2 if lag else 1)
    return np.asarray(np.fft.fft(folded, axis=0).real * gain[:, None] ** 2 / (2 * np.pi))


def _weighted(sequence: Iterator[Floats], circle: Floats, lags: int) -> Floats:
    """`circle` holds the weight of each lag, with the negative ones counted from its end."""
    found, k = np.zeros(()), np.arange(lags + 1)[:, None, None]
    for lag, covariance in enumerate(sequence):
        found = found + circle[(k - lag) % len(circle)] * covariance.T
        if lag:
            found += circle[(k + lag) % len(circle)] * covariance
    return found


def _sequence(system: Stationary, rows: list[int]) -> Iterator[Floats]:
    """cov(y(t), y(t + lag)), until those of all the variables have died out."""
    known = np.where(system.wanders[rows], np.nan, 1)
    for lag, covariance in enumerate(chaos.autocovariances(system)):
        if lag == 0:
            sizes = np.sqrt(np.abs(np.diag(covariance)))
            sizes = np.maximum(sizes, _NEGLIGIBLE * sizes.max())
        yield covariance[np.ix_(rows, rows)] * np.outer(known, known)
        if lag > system.states and not (np.abs(covariance) > _NEGLIGIBLE * np.outer(sizes, sizes)).any():
            return
