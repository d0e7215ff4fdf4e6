"""Rank-normalised R-hat and effective sample sizes (Vehtari, Gelman, Simpson, Carpenter and Buerkner, 2021).

Every run is checked with these, so they depend on no optional library. Each takes one parameter's draws, a row for
each chain, and gives NaN if the chains are too short or never move.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, special, stats

from ...support.arrays import Floats

_SHORTEST = 4


def r_hat(chains: Floats) -> float:
    """The larger of the values for the chains' locations and for their spreads."""
    if _unusable(chains):
        return np.nan
    halves = _split(chains)
    return float(np.fmax(*(_variance_ratio(_normal_scores(x)) for x in (halves, np.abs(halves - np.median(halves))))))


def bulk_size(chains: Floats) -> float:
    return np.nan if _unusable(chains) else _effective_size(_normal_scores(_split(chains)))


def tail_size(chains: Floats) -> float:
    """The smaller of the effective sizes for the 5% and 95% quantiles."""
    if _unusable(chains):
        return np.nan
    return float(np.fmin(*(_effective_size(_split(1.0 * (chains <= q))) for q in np.quantile(chains, [0.05, 0.95]))))


def _unusable(chains: Floats) -> bool:
    return chains.shape[1] < _SHORTEST or not np.ptp(chains) > 0


def _split(chains: Floats) -> Floats:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(x: Floats) -> Floats:
    return np.asarray(special.ndtri((stats.rankdata(x).reshape(x.shape) - 3 / 8) / (x.size + 1 / 4)), float)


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
    size = fft.next_fast_len(2 * length)
    power = np.abs(fft.rfft(chains - chains.mean(axis=1, keepdims=True), size)) ** 2
    correlations = 1 - (within - fft.irfft(power.mean(axis=0), size)[:length] / length) / total
    correlations[0] = 1
    pairs = correlations[: max((length - 1) // 2, 1) * 2].reshape(-1, 2).sum(axis=1)
    kept = int(np.append(pairs[:-1] <= 0, True).argmax())
    time = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + max(correlations[2 * kept], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
