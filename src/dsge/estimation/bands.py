"""Paths with their uncertainty, from one normal distribution or from a mixture over a posterior's draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from ..errors import ParameterError
from ..support.arrays import Floats, real_number
from ..support.display import Tabular

_BISECTIONS = 24


@dataclass(frozen=True, repr=False, eq=False)
class Bands(Tabular):
    """Paths with their uncertainty: a forecast, smoothed series or responses. `bands[name]` is `bands.mean[name]`.

    Attributes:
        mean, lower, upper: DataFrames of one shape. For a level whose log is forecast, `mean` is exp(mean of the log).
        level: the probability between `lower` and `upper`.
    """

    mean: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float

    def __getitem__(self, key: Any) -> Any:
        return self.mean[key]

    def __iter__(self) -> Iterator[Any]:
        yield from self.mean

    def __len__(self) -> int:
        return len(self.mean)

    def _heading(self) -> str:
        return f"Mean paths with {self.level:.0%} bands"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Mean": self.mean, "Lower": self.lower, "Upper": self.upper}


def coverage(level: object) -> float:
    value = real_number("level", level)
    if not 0 < value < 1:
        raise ParameterError(f"level must be between 0 and 1, such as 0.9, not {value:g}")
    return value


def mixture_band(means: Floats, sds: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """The mean and the two quantiles of an equal mixture of normals, whose components are along the first axis."""
    tail = (1 - coverage(level)) / 2
    return means.mean(axis=0), _quantile(means, sds, tail), _quantile(means, sds, 1 - tail)


def _quantile(means: Floats, sds: Floats, probability: float) -> Floats:
    """By bisection between the smallest and the largest of the components' own quantiles."""
    own = means + NormalDist().inv_cdf(probability) * sds
    low, high = own.min(axis=0), own.max(axis=0)
    if len(means) > 1:
        from scipy.special import ndtr

        precisions = 1 / np.maximum(sds, 1e-150)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = ndtr((middle - means) * precisions).mean(axis=0) < probability
            low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2, float)
