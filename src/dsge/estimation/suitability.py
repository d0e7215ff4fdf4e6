"""Whether a model can describe a data set at all. These checks run once, before any estimation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import DataError, counted, listing, warn
from ..solve.perturbation.rules import Rules
from ..statistics.stationary import StateSpace
from ..support.arrays import Flags, Floats, lower_factor

_FAR = 20  # times the model's standard deviation


def check_count(data: pd.DataFrame, shocks: int, errors: int) -> None:
    together = int(data.notna().sum(axis=1).max())
    if together > shocks + errors:
        raise DataError(
            f"stochastic singularity: the data have {together} series, and the model has only"
            f" {counted(shocks, 'shock')} and {counted(errors, 'measurement error')} with a variance. Drop a series, or"
            " give one a measurement error"
        )


def observed_part(rules: Rules, series: Sequence[str], impulses: Floats) -> tuple[StateSpace, Flags]:
    """The stationary system of all variables, and which of them a unit root reaches. No series may be one of those."""
    system, wanders = StateSpace.of(rules, impulses), np.zeros(len(rules.variables), bool)
    if system.has_unit_root():
        system, wanders = system.stationary_part(rules.units)
    if trending := [name for name in series if wanders[rules.variables.index(name)]]:
        raise DataError(
            f"{listing(trending)} is non-stationary in the model: a unit root reaches it, so it has no stationary "
            "distribution to start from. Observe its growth rate, or make the root smaller than one"
        )
    return system, wanders


def check_fit(rules: Rules, data: pd.DataFrame, measurement_sd: Floats, free_to_vary: bool) -> None:
    """`free_to_vary` says that a shock or an error with no variance now will be given one."""
    impulses = lower_factor(rules.covariance)
    assert impulses is not None
    system, _ = observed_part(rules, list(data.columns), impulses)
    rows = [rules.variables.index(name) for name in data.columns]
    C, D = system.C[rows], system.D[rows]
    covariance = C @ system.state_covariance() @ C.T + D @ D.T + np.diag(measurement_sd**2)
    sd = np.sqrt(np.maximum(np.diag(covariance), 0))
    if not free_to_vary and data.notna().all(axis=1).any():
        _check_independence(covariance, sd, rules.units[rows], list(data.columns))

    with np.errstate(all="ignore"):
        mean, spread = data.mean().to_numpy(), data.std(ddof=0).to_numpy()
        counts = data.notna().sum().to_numpy()
        off_centre = (np.abs(mean) > 4 * np.maximum(spread, np.minimum(sd, 5 * spread))) & (counts >= 12) | (
            np.abs(mean) > _FAR * sd
        )
        off_scale = ((spread > _FAR * sd) | ((spread < sd / (2 * _FAR)) & (counts >= 12))) & ~off_centre
    for j in np.flatnonzero((off_centre | off_scale) & (sd > 0)):
        unit = (
            "a relative deviation from the steady state (0.01 is 1%)"
            if rules.in_logs[rows[j]]
            else "a deviation from the steady state"
        )
        found = f"a mean of {mean[j]:.3g}" if off_centre[j] else f"a standard deviation of {spread[j]:.3g}"
        warn(
            f"the data for '{data.columns[j]}' may not be in the model's units: they have {found}, and the model"
            f" expects {unit}, with mean 0 and sd {sd[j]:.3g}"
        )


def _check_independence(covariance: Floats, sd: Floats, units: Floats, names: list[str]) -> None:
    constant = sd / units <= 1e-11 * (sd / units).max()
    if constant.any():
        raise DataError(
            f"stochastic singularity: no shock moves {listing(np.array(names)[constant])}. Drop it, or give it a"
            " measurement error"
        )
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    if values[0] < 1e-13:
        tied = [name for name, weight in zip(names, vectors[:, 0], strict=True) if abs(weight) > 1e-5]
        raise DataError(
            f"stochastic singularity: the model ties {listing(tied)} together exactly. Drop one, or give one a"
            " measurement error"
        )
