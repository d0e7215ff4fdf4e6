"""The names of estimated quantities: a model's parameters, and those of its series' measurement errors."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import ParameterError, counted, listing
from ..solve.instance import Instance
from ..solve.parameters import Kind, Target
from ..support.arrays import Floats, real_array
from .data.series import series_position

OF_MEASUREMENT = (Kind.MEASUREMENT_SD, Kind.MEASUREMENT_COR)
_MEASUREMENT = re.compile(r"\s*(measurement_)?(?:sd\s*\(\s*(\w+)|cor\s*\(\s*(\w+)\s*,\s*(\w+))\s*\)\s*")


def measurement_target(instance: Instance, name: object) -> Target | None:
    """What measurement_sd(y) or measurement_cor(y, c) sets. Of variables, sd(y) and cor(y, c) mean the same."""
    match = _MEASUREMENT.fullmatch(name) if isinstance(name, str) else None
    series = sorted(filter(None, match.groups()[1:])) if match else []
    if not match or not (match[1] or set(series) <= set(instance.description.variables)):
        return None
    if len(set(series)) < len(series):
        raise ParameterError(f"'{name}' is not right: a correlation takes two different series")
    return Target(Kind.MEASUREMENT_SD if len(series) == 1 else Kind.MEASUREMENT_COR, *series)


def estimated_targets(instance: Instance, names: Sequence[str], series: Sequence[str]) -> list[Target]:
    measured = [measurement_target(instance, name) for name in names]
    others = iter(instance.parameters.targets(name for name, t in zip(names, measured, strict=True) if not t))
    for target in filter(None, measured):
        for variable in filter(None, target[1:]):
            series_position(str(variable), series)
        if measured.count(target) > 1:
            raise ParameterError(f"the measurement error of '{target.first}' is named twice")
    return [target or next(others) for target in measured]


def as_vector(names: Sequence[str], theta: Any) -> Floats:
    """A Series or a dict is read by name."""
    if isinstance(theta, dict) or (hasattr(theta, "keys") and not pd.api.types.is_integer_dtype(theta.keys())):
        require_names(names, theta.keys())
        theta = [theta[name] for name in names]
    vector = np.atleast_1d(real_array("theta", theta))
    if vector.shape != (len(names),):
        raise ParameterError(
            f"theta must hold {counted(len(names), 'number')} ({listing(names)}), not an array of shape {vector.shape}"
        )
    return vector


def as_matrix(names: Sequence[str], thetas: Any) -> Floats:
    """A DataFrame is read by column name."""
    if isinstance(thetas, pd.DataFrame) and not pd.api.types.is_integer_dtype(thetas.columns):
        require_names(names, thetas.columns)
        thetas = thetas[list(names)].to_numpy()
    matrix = real_array("thetas", thetas)
    if matrix.shape == (0,):
        return np.empty((0, len(names)))
    if matrix.shape[1:] != (len(names),):
        raise ParameterError(
            f"thetas must have a row for each draw and {counted(len(names), 'column')}, not the shape {matrix.shape}"
        )
    return matrix


def require_names(names: Sequence[str], given: Iterable[object]) -> None:
    if odd := set(given) ^ set(names):
        raise ParameterError(
            "the names must be exactly those that are estimated. These are missing or extra:"
            f" {listing(sorted(map(str, odd)))}"
        )
