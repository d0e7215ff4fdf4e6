"""What counts as a covariance matrix, by the core's thresholds."""

from __future__ import annotations

import numpy as np

from .._core import engine
from ..support.arrays import Floats


def lower_factor(covariance: Floats) -> Floats | None:
    """The lower Cholesky factor of a matrix that may be singular; None if it is not a covariance."""
    factor, variances = np.zeros_like(covariance), np.diag(covariance)
    for j, variance in enumerate(variances):
        left = covariance[j:, j] - factor[j:, :j] @ factor[j, :j]
        stray = left[1:] ** 2 > engine.STRAY_COVARIANCE * variance * variances[j + 1 :]
        if left[0] > engine.ZERO_PIVOT * variance:
            factor[j:, j] = left / np.sqrt(left[0])
        elif left[0] < -engine.NEGATIVE_PIVOT * variance or stray.any():
            return None
    return factor
