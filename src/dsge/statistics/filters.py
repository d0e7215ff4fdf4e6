"""Filters for simulated series, beside the two-sided one of hp.py. Each takes periods by series."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Floats

BAND_PASS_LAGS = 12


def band_pass(series: Floats, shortest: float, longest: float) -> Floats:
    """Baxter and King (1999). The result lacks `BAND_PASS_LAGS` periods at each end."""
    lags = np.arange(-BAND_PASS_LAGS, BAND_PASS_LAGS + 1)
    weights = 2 / shortest * np.sinc(2 * lags / shortest) - 2 / longest * np.sinc(2 * lags / longest)
    windows = np.lib.stride_tricks.sliding_window_view(series, len(lags), axis=0)
    return np.asarray(windows @ (weights - weights.mean()))


def one_sided_cycle(series: Floats, hp_lambda: float) -> Floats:
    """In each period, the last value of the HP cycle of the series up to then (Stock and Watson, 1999).

    That is a Kalman filter, for a trend whose second difference has 1 / lambda of the cycle's variance. The first two
    values fix the trend up to the cycle's own noise.
    """
    cycle, transition = np.zeros_like(series), np.array([[2.0, -1.0], [1.0, 0.0]])
    trend, variance = series[1::-1].copy(), np.eye(2)
    for t in range(2, len(series)):
        trend, variance = transition @ trend, transition @ variance @ transition.T + np.diag([1 / hp_lambda, 0])
        gain = variance[:, 0] / (variance[0, 0] + 1)
        trend, variance = trend + np.outer(gain, series[t] - trend[0]), variance - np.outer(gain, variance[0])
        cycle[t] = series[t] - trend[0]
    return cycle
