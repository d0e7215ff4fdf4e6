"""Whole matrices of autocovariances: exact for the variables themselves, and on a grid of frequencies once filtered."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..solve.perturbation.rules import Rules
from ..support.arrays import Floats
from .stationary import StateSpace

_ON_A_ROOT = 1e-6


def frequencies(points: int) -> Floats:
    return 2 * np.pi * np.arange(points) / points


def band_gain(points: int, shortest: float, longest: float) -> Floats:
    """Of the ideal filter that passes the cycles of `shortest` to `longest` periods."""
    folded = np.minimum(np.arange(points), points - np.arange(points))
    return ((folded * shortest <= points) & (folded * longest >= points)).astype(float)


def hp_gain(points: int, hp_lambda: float) -> Floats:
    weight = 4 * hp_lambda * (1 - np.cos(frequencies(points))) ** 2
    return np.asarray(weight / (1 + weight))


def transfers(rules: Rules, gain: Floats, rows: list[int]) -> NDArray[np.complex128]:
    """By frequency, variable and orthogonal shock: gain * (D + C (z I - A)^-1 B) at z = exp(i frequency).

    NaN where a root on the unit circle meets a frequency that the filter passes.
    """
    model = StateSpace.of(rules, rules.impulses())
    C, D, roots = model.C[rows], model.D[rows], np.linalg.eigvals(model.A)
    result = np.zeros((len(gain), *D.shape), complex)
    for k in np.flatnonzero(gain[: len(gain) // 2 + 1]):
        z = np.exp(2j * np.pi * k / len(gain))
        if np.abs(roots - z).min(initial=1) < _ON_A_ROOT:
            result[k] = np.nan
        else:
            result[k] = gain[k] * (D + C @ np.linalg.solve(z * np.eye(len(roots)) - model.A, model.B))
        result[-k] = result[k].conj()
    return result


def filtered_autocovariances(transfer: NDArray[np.complex128], lags: int) -> Floats:
    """cov(y(t), y(t-k)) for k from 0 to `lags`."""
    phases = np.exp(1j * np.outer(np.arange(lags + 1), frequencies(len(transfer))))
    flat = transfer.transpose(1, 0, 2).reshape(transfer.shape[1], -1)
    weights = np.repeat(phases, transfer.shape[2], axis=1)
    return np.array([((flat * weight) @ flat.conj().T).real / len(transfer) for weight in weights])


def autocovariances(rules: Rules, lags: int, rows: list[int]) -> Floats:
    """cov(y(t), y(t-k)) for k from 0 to `lags`, unfiltered. NaN for a variable that a unit root reaches."""
    model, wanders = StateSpace.of(rules, rules.impulses()), np.zeros(len(rules.variables), bool)
    if model.has_unit_root():
        model, wanders = model.stationary_part(rules.units)
    C, D = model.C[rows], model.D[rows]
    half = model.state_covariance() @ C.T
    found, ahead = [C @ half + D @ D.T], model.A @ half + model.B @ D.T
    for _ in range(lags):
        found.append(C @ ahead)
        ahead = model.A @ ahead
    known = np.where(wanders[rows], np.nan, 1)
    return np.asarray(np.array(found) * np.outer(known, known))
