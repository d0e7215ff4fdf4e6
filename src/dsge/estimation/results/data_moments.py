"""The data's moments beside the model's."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy.linalg

from ...statistics.observed import ObservedSystem
from ...statistics.stationary import StateSpace
from ...support.arrays import Flags, Floats

_SAMPLES = 400  # simulated in all, whatever the number of draws
_MOST_DIFFERENCES = 2


def data_moments(
    systems: Sequence[ObservedSystem], data: pd.DataFrame, with_means: bool, lags: int, level: float
) -> pd.DataFrame:
    """Rows by (moment, series). `data` are in the units of `systems`, of which there is one for each draw.

    A series with a trend or a unit root has no moments, so it is differenced, and is then named d(y) or d(d(y)).
    The columns are `data`; the median over the draws of the `model`'s own moment, between `lower` and `upper`; and
    `sample_lower` and `sample_upper`, which hold `level` of its values in simulated samples with the data's length and
    gaps. Only that last band allows for a sample's error and bias, so it is the one to judge the data by.
    """
    orders = np.max([_differences_needed(system) for system in systems], axis=0)
    seen = np.column_stack([_differenced(data[name], order) for name, order in zip(data, orders, strict=True)])
    rng, exact, simulated = np.random.default_rng(0), [], []
    for system in systems:
        series, wanders = _series(system, orders)
        means = np.where(wanders, np.nan, np.choose(orders, [system.means, system.slopes, 0]))
        state = series.state_covariance()
        exact.append(_population(series, state, means, lags))
        paths = _simulate(series, state, len(data), -(-_SAMPLES // len(systems)), rng)
        simulated.append(np.where(np.isnan(seen), np.nan, means + paths))
    tails = [(1 - level) / 2, (1 + level) / 2]
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # series that never overlap have no correlation
        columns = {
            "data": _sample(seen[None], lags)[0],
            "model": np.median(exact, axis=0),
            **dict(zip(["lower", "upper"], np.quantile(exact, tails, axis=0), strict=True)),
            **dict(
                zip(
                    ["sample_lower", "sample_upper"],
                    np.quantile(_sample(np.concatenate(simulated), lags), tails, axis=0),
                    strict=True,
                )
            ),
        }
    names = ["d(" * order + str(name) + ")" * order for name, order in zip(data, orders, strict=True)]
    table = pd.DataFrame(columns, _labels(names, lags))
    table = table if len(systems) > 1 else table.drop(columns=["lower", "upper"])
    return table if with_means else table.iloc[len(names) :]


def _labels(names: list[str], lags: int) -> pd.MultiIndex:
    own = ["mean", "sd", *(f"autocorrelation {lag}" for lag in range(1, lags + 1))]
    pairs = [("correlation", f"{names[i]}, {names[j]}") for i, j in zip(*np.triu_indices(len(names), 1), strict=True)]
    rows = [(moment, name) for moment in own for name in names]
    return pd.MultiIndex.from_tuples([*rows, *pairs], names=["moment", "series"])


def _differenced(series: pd.Series, order: int) -> Floats:
    for _ in range(order):
        series = series.diff()
    return np.asarray(series, float)


def _differences_needed(system: ObservedSystem) -> np.ndarray:
    orders = (system.slopes != 0).astype(int)
    for _ in range(_MOST_DIFFERENCES):
        if not (wanders := _series(system, orders)[1]).any():
            break
        orders = np.minimum(orders + wanders, _MOST_DIFFERENCES)
    return np.asarray(orders)


def _series(system: ObservedSystem, orders: np.ndarray) -> tuple[StateSpace, Flags]:
    """The stationary system of the differenced series, with their measurement errors; and which of them have none."""
    rules, rows = system.rules, system.rows
    model, units = StateSpace.of(rules, rules.impulses()), rules.units[rows]
    unit_root = model.has_unit_root()
    A, C = model.A, model.C[rows]
    B, D = np.hstack([model.B, np.zeros((len(A), len(rows)))]), np.hstack([model.D[rows], _root(system.noise)])
    for order in range(orders.max()):
        lagged = np.flatnonzero(orders > order)  # each becomes a state, which is subtracted a period later
        A = np.pad(np.vstack([A, C[lagged] / units[lagged, None]]), ((0, 0), (0, len(lagged))))
        B, C = np.vstack([B, D[lagged] / units[lagged, None]]), np.hstack([C, -np.diag(units)[:, lagged]])
    series = StateSpace(A, B, C, D)
    return series.stationary_part(units) if unit_root else (series, np.zeros(len(rows), bool))


def _root(covariance: Floats) -> Floats:
    """A square root of a matrix that may be singular, found from its correlations so that units cost no digits."""
    if not covariance.size:
        return covariance
    sd = np.sqrt(np.maximum(np.diag(covariance), 0))
    values, vectors = scipy.linalg.eigh(covariance / np.outer(*[np.where(sd > 0, sd, 1)] * 2))
    root: Floats = sd[:, None] * vectors * np.sqrt(np.clip(values, 0, len(sd)))
    return root


def _population(series: StateSpace, state: Floats, means: Floats, lags: int) -> Floats:
    covariance = series.C @ state @ series.C.T + series.D @ series.D.T
    variance = np.where(np.isnan(means), np.nan, np.maximum(np.diag(covariance), 0))
    inverse = 1 / np.sqrt(np.where(variance > 0, variance, np.nan))
    parts, ahead = [means, np.sqrt(variance)], series.A @ state @ series.C.T + series.B @ series.D.T
    for _ in range(lags):
        parts.append(np.einsum("ij,ji->i", series.C, ahead) * inverse**2)
        ahead = series.A @ ahead
    return np.concatenate([*parts, (covariance * np.outer(inverse, inverse))[np.triu_indices(len(means), 1)]])


def _simulate(series: StateSpace, state: Floats, periods: int, count: int, rng: np.random.Generator) -> Floats:
    """By sample, period and series, from the stationary distribution."""
    shocks = rng.standard_normal((periods, count, series.D.shape[1]))
    states = np.concatenate([rng.standard_normal((1, count, len(state))) @ _root(state).T, shocks[:-1] @ series.B.T])
    for t in range(1, periods):
        states[t] += states[t - 1] @ series.A.T
    paths: Floats = (states @ series.C.T + shocks @ series.D.T).swapaxes(0, 1)
    return paths


def _sample(paths: Floats, lags: int) -> Floats:
    """A row of moments for each sample, from the periods that it has."""
    columns = np.ascontiguousarray(np.moveaxis(paths, 2, 0))
    own = [_correlation(x[:, lag:], x[:, :-lag]) for lag in range(1, lags + 1) for x in columns]
    pairs = [_correlation(columns[i], columns[j]) for i, j in zip(*np.triu_indices(len(columns), 1), strict=True)]
    return np.column_stack([np.nanmean(paths, axis=1), np.nanstd(paths, axis=1, ddof=1), *own, *pairs])


def _correlation(x: Floats, y: Floats) -> Floats:
    """All samples have the same gaps."""
    both = ~np.isnan(x[0] + y[0])
    x, y = (values[:, both] - values[:, both].mean(axis=1, keepdims=True) for values in (x, y))
    correlation: Floats = (x * y).sum(axis=1) / np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1))
    return correlation
