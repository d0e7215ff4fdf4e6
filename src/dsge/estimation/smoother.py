"""The Kalman smoother, the historical decomposition and forecasts, at one set of parameters.

The filter runs on w(t-1), the states before period t: y(t) = C w(t-1) + D e(t) + error, w(t) = A w(t-1) + B e(t).
The disturbance smoother (Durbin and Koopman, 2012, section 4.5) gives the shocks and the first state, and
simulating from those gives every variable. It inverts no state covariance, so singular ones do no harm.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from ..errors import DataError, ParameterError, listing, warn
from ..solve.perturbation.rules import Rules
from ..statistics.simulation import path, with_units
from ..statistics.stationary import StateSpace
from ..support.arrays import Floats, Ints, chosen_names, real_number, whole_number
from ..support.display import Tabular
from . import suitability
from .data.dates import following
from .data.series import measurement_errors, observations


@dataclass(frozen=True, repr=False, eq=False)
class Smoothed(Tabular):
    """Expected values given all the data, by date.

    Attributes:
        variables: every variable of the model, in the solution's units.
        shocks: the shocks, in their own units.
    """

    variables: pd.DataFrame
    shocks: pd.DataFrame
    _rules: Rules = field(kw_only=True)

    def decomposition(self, variable: str) -> pd.DataFrame:
        """The variable's history as the sum of each shock's effect, and that of the `initial` state."""
        rules = self._rules
        row = rules.variables.index(chosen_names("variable", [variable], rules.variables)[0])
        alone = np.eye(len(rules.shocks))
        parts = {shock: path(rules, self.shocks.to_numpy() * alone[j])[:, row] for j, shock in enumerate(rules.shocks)}
        frame = with_units(pd.DataFrame(parts, self.variables.index), rules)
        frame["initial_" if "initial" in parts else "initial"] = self.variables[variable] - frame.sum(axis=1)
        frame.attrs["variable"] = variable
        return frame

    def _heading(self) -> str:
        return f"Smoothed series, {self.variables.index[0]} to {self.variables.index[-1]}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Shocks": self.shocks, "Variables": self.variables}


@dataclass(frozen=True, repr=False, eq=False)
class Bands(Tabular):
    """Paths with their uncertainty: a forecast, or impulse responses. `bands[name]` is `bands.mean[name]`.

    Attributes:
        mean, lower, upper: DataFrames of one shape.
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


@dataclass(frozen=True)
class _Filtered:
    system: StateSpace
    first: Floats  # the covariance of the state before the sample
    mean: Floats  # of the last state
    covariance: Floats
    steps: list[tuple[Ints, Floats, Floats]]  # each period's rows, F^-1 v, and gain


def coverage(level: object) -> float:
    value = real_number("level", level)
    if not 0 < value < 1:
        raise ParameterError(f"level must be between 0 and 1, such as 0.9, not {value:g}")
    return value


def checked_data(
    rules: Rules, data: Any, measurement_sd: Mapping[str, float] | None, columns: Mapping[str, str] | None
) -> tuple[pd.DataFrame, Floats]:
    frame = observations(data, rules.variables, columns)
    errors = measurement_errors(measurement_sd, list(frame.columns))
    suitability.check_count(frame, int((np.diag(rules.covariance) > 0).sum()), int((errors > 0).sum()))
    suitability.check_fit(rules, frame, errors, free_to_vary=False)
    return frame, errors


def smooth(rules: Rules, data: pd.DataFrame, errors: Floats) -> Smoothed:
    impulses = rules.impulses()
    filtered = _filter(rules, data, errors, impulses)
    system, weight, shocks = filtered.system, np.zeros(len(filtered.first)), []
    for rows, surprise, gain in reversed(filtered.steps):
        correction = surprise - gain.T @ weight
        shocks.append(system.D[rows].T @ correction + system.B.T @ weight)
        weight = system.C[rows].T @ correction + system.A.T @ weight
    values = np.array(shocks[::-1]).reshape(len(data), -1) @ impulses.T
    variables = path(rules, values, filtered.first @ weight * rules.units[rules.state_rows])
    frame = with_units(pd.DataFrame(variables, data.index, rules.variables), rules)
    return Smoothed(frame, pd.DataFrame(values, data.index, rules.shocks), _rules=rules)


def predict(rules: Rules, data: pd.DataFrame, errors: Floats, periods: int) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of every variable in each period after the data."""
    filtered = _filter(rules, data, errors, rules.impulses())
    system, mean, covariance = filtered.system, filtered.mean, filtered.covariance
    means, variances = np.empty((2, whole_number("periods", periods, most=100_000), len(rules.variables)))
    for t in range(periods):
        means[t] = system.C @ mean
        variances[t] = np.einsum("ij,ij->i", system.C @ covariance, system.C) + (system.D**2).sum(axis=1)
        mean, covariance = system.A @ mean, system.A @ covariance @ system.A.T + system.B @ system.B.T
    return means, np.sqrt(np.maximum(variances, 0))


def forecast(rules: Rules, data: pd.DataFrame, errors: Floats, periods: int, level: float) -> Bands:
    width = NormalDist().inv_cdf(0.5 + coverage(level) / 2)
    mean, sd = predict(rules, data, errors, periods)
    return dated_bands(rules, data, (mean, mean - width * sd, mean + width * sd), level)


def dated_bands(rules: Rules, data: pd.DataFrame, paths: tuple[Floats, Floats, Floats], level: float) -> Bands:
    index = following(data.index, len(paths[0]))
    mean, lower, upper = (with_units(pd.DataFrame(values, index, rules.variables), rules) for values in paths)
    return Bands(mean, lower, upper, level)


def _filter(rules: Rules, data: pd.DataFrame, errors: Floats, impulses: Floats) -> _Filtered:
    system = StateSpace.of(rules, impulses)
    stationary, wanders = suitability.observed_part(rules, list(data.columns), impulses)
    first = stationary.state_covariance()
    if stationary.basis is not None:
        first = stationary.basis @ first @ stationary.basis.T
        if wanders.any():
            warn(
                f"the data say nothing of the level of {listing(np.array(rules.variables)[wanders])}: its trend is"
                " taken to start at zero"
            )
    observed = np.array([rules.variables.index(name) for name in data.columns])
    A, noise = system.A, system.B @ system.B.T
    mean, covariance, steps = np.zeros(len(A)), first, []
    for date, y in zip(data.index, data.to_numpy(), strict=True):
        present = ~np.isnan(y)
        rows = observed[present]
        C, D = system.C[rows], system.D[rows]
        half = covariance @ C.T
        F, cross = C @ half + D @ D.T + np.diag(errors[present] ** 2), A @ half + system.B @ D.T
        solved = np.column_stack([y[present] - C @ mean, cross.T])
        if len(rows):
            factor, solved, info = scipy.linalg.lapack.dposv(F, solved)
            if info or (np.diag(factor) ** 2 < 1e-13 * np.diag(F)).any():
                raise DataError(
                    f"stochastic singularity at {date}: the model ties some series together exactly. Give one a"
                    " measurement error"
                )
        surprise, gain = solved[:, 0], solved[:, 1:].T
        steps.append((rows, surprise, gain))
        mean, covariance = A @ mean + cross @ surprise, A @ covariance @ A.T + noise - gain @ cross.T
        covariance = (covariance + covariance.T) / 2
    return _Filtered(system, first, mean, covariance, steps)
