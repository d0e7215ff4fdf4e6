"""A solved model as seen through some series."""

from __future__ import annotations

from dataclasses import dataclass

from ..solve.perturbation.rules import Rules
from ..support.arrays import Floats, Ints


@dataclass(frozen=True)
class ObservedSystem:
    """y(t) = means + slopes t + the variables in `rows` + a measurement error, whose covariance is `noise`."""

    rules: Rules
    rows: Ints
    means: Floats
    slopes: Floats
    noise: Floats
