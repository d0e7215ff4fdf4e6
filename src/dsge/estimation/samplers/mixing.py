"""Rank-normalised R-hat and effective sample sizes (Vehtari, Gelman, Simpson, Carpenter and Buerkner, 2021).

Every run is checked with these, so they depend on no optional library. Each takes one parameter's draws, a row for
each chain, and gives NaN if the chains are too short or never move.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, special

from ...support.arrays import Floats

_SHORTEST = 4


def measures(chains: Floats) -> tuple[float, float, float]:
    """R-hat, and the effective sizes of the bulk and of the tails.

    R-hat is the larger of the values for the chains' locations and for their spreads. The tails' size is the smaller
    of those for the 5% and 95% quantiles.
    """
    if _unusable(chains):
        return np.nan, np.nan, np.nan
    halves = _split(chains)
    scores, spreads = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    tails = [_effective_size(1.0 * (halves <= q)) for q in np.quantile(chains, [0.05, 0.95])]
    r_hat = np.fmax(_variance_ratio(scores), _variance_ratio(spreads))
    return float(r_hat), _effective_size(scores), float(np.fmin(tails[0], tails[1]))


def bulk_size(chains: Floats) -> float:
    return np.nan if _unusable(chains) else _effective_size(_normal_scores(_split(chains)))


def _unusable(chains: Floats) -> bool:
    return chains.shape[1] < _SHORTEST or not np.ptp(chains) > 0


def _split(chains: Floats) -> Floats:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(x: Floats) -> Floats:
    """Equal values share their mean rank."""
    _, places, counts = np.unique(x, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return np.asarray(special.ndtri((ranks - 3 / 8) / (x.size + 1 / 4))[places].reshape(x.shape), float)


def _variances(chains: Floats) -> tuple[float, float]:
    """Within the chains, and over all of them."""
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def _variance_ratio(chains: Floats) -> float:
    within, total = _variances(chains)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.sqrt(total / within))


def _effective_size(chains: Floats) -> float:
    """Geyer's rule: autocorrelations are summed in pairs while those are positive, and are made to fall."""
    (within, total), length = _variances(chains), chains.shape[1]
    if not total > 0:
        return np.nan
    size = fft.next_fast_len(2 * length, real=True)
    power = np.abs(fft.rfft(chains - chains.mean(axis=1, keepdims=True), size)) ** 2
    correlations = 1 - (within - fft.irfft(power.mean(axis=0), size)[:length] / length) / total
    correlations[0] = 1
    pairs = correlations[: max((length - 1) // 2, 1) * 2].reshape(-1, 2).sum(axis=1)
    kept = int(np.append(pairs[:-1] <= 0, True).argmax())
    time = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + max(correlations[2 * kept], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
