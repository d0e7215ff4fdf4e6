"""The objective along each parameter's axis through its maximum."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ...errors import ParameterError
from ...support.arrays import Floats, real_number, whole_number


def slices(
    evaluate: Callable[[Floats], Mapping[str, Floats]],
    peak: pd.Series,
    covariance: Floats,
    bounds: Floats,
    width: float,
    points: int,
) -> pd.DataFrame:
    """Rows by (parameter, step), with step 0 at the peak and `points` steps to each side. One batch serves them all.

    A slice holds the other parameters fixed, so its `width` is in standard deviations given those, which can be far
    below the standard errors. It stops at `bounds`, a row for each parameter.
    """
    if real_number("width", width) <= 0:
        raise ParameterError(f"width must be above 0, not {width:g}")
    steps = np.arange(-whole_number("points", points, most=10_000), points + 1)
    centre, errors = peak.to_numpy(), np.sqrt(np.diag(covariance))
    reach = width * errors / np.sqrt(np.diag(np.linalg.inv(covariance / np.outer(errors, errors))))
    below, above = (np.minimum(reach, room)[:, None] for room in (centre - bounds[:, 0], bounds[:, 1] - centre))
    values = np.clip(centre[:, None] + np.where(steps < 0, below, above) * steps / points, *bounds.T[:, :, None])
    thetas = np.tile(centre, (len(centre), len(steps), 1))
    thetas[np.arange(len(centre)), :, np.arange(len(centre))] = values
    index = pd.MultiIndex.from_product([peak.index, steps], names=["parameter", "step"])
    return pd.DataFrame({"value": values.ravel(), **evaluate(thetas.reshape(-1, len(centre)))}, index)
