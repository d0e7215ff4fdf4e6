"""Exact second moments, by one Lyapunov equation for each orthogonal shock."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import ParameterError, listing, warn
from ..solve.perturbation.rules import Rules
from ..support.arrays import Flags, Floats, chosen_names, whole_number
from ..support.display import Tabular
from . import hp
from .stationary import StateSpace

CONSTANT = 1e-11  # an sd this small, beside the largest from the same shock in scaled units, is rounding error


@dataclass(frozen=True, repr=False, eq=False)
class Moments(Tabular):
    """Second moments in the solution's units. A constant variable has an sd of 0, and NaN for its correlations.

    Attributes:
        std, variance: by variable.
        covariance, correlation: variables by variables.
        variance_decomposition: each orthogonalised shock's share; rows sum to 1.
        autocorrelation: columns 1 to `lags`.
        cross_correlation: column k holds corr(x(t+k), reference(t)). None without a reference.
        relative: steady state, std and variance over the reference's. None without a reference.
        mean: unfiltered, and in levels. At first order it is the steady state.
        order: of the solution. The variance decomposition is always that of the first order.
        periods: the length of the simulation, if the moments come from one.
    """

    std: pd.Series
    variance: pd.Series
    covariance: pd.DataFrame
    correlation: pd.DataFrame
    variance_decomposition: pd.DataFrame
    autocorrelation: pd.DataFrame
    cross_correlation: pd.DataFrame | None
    relative: pd.DataFrame | None
    hp_lambda: float | None
    reference: str | None
    mean: pd.Series
    order: int = 1
    periods: int | None = None

    def _heading(self) -> str:
        order = f" of the pruned solution of order {self.order}" * (self.order > 1)
        sample = f", from {self.periods:,} simulated periods" if self.periods else ""
        return f"Moments{order}, {filter_name(self.hp_lambda)}{sample}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "Means, in levels": self.mean.to_frame() if self.order > 1 or self.periods else None,
            "Standard deviations": pd.concat([self.std, self.variance], axis=1),
            "Correlations": self.correlation,
            "Autocorrelations, by lag": self.autocorrelation,
            f"Relative to {self.reference}": self.relative,
            f"Correlation of x(t+k) with {self.reference}(t), by k": self.cross_correlation,
            "Variance decomposition" + ", at first order" * (self.order > 1): self.variance_decomposition,
        }
        return {title: table for title, table in tables.items() if table is not None}


@dataclass(frozen=True)
class Autocovariances:
    covariance: Floats
    own: Floats  # variables by lags from 1
    cross: Floats  # variables by k from -lags to lags: the covariance of x(t+k) with the reference at t


def filter_name(hp_lambda: float | None) -> str:
    return "unfiltered" if hp_lambda is None else f"HP-filtered (lambda = {hp_lambda:g})"


def moments(
    rules: Rules,
    hp_lambda: float | None,
    lags: int,
    reference: str | None,
    shock_order: Iterable[str] | None,
    shown: Iterable[str] | None = None,
) -> Moments:
    """With `shown`, only those variables are worth a warning."""
    hp_lambda, lags = hp.smoothing(hp_lambda), whole_number("lags", lags, least=0, most=10_000)
    names = pd.Index(rules.variables)
    at = 0 if reference is None else names.get_loc(chosen_names("variable", [reference], names)[0])
    shocks = list(rules.shocks) if shock_order is None else chosen_names("shock", shock_order, rules.shocks)
    if len(shocks) != len(rules.shocks):
        raise ParameterError(
            f"shock_order must name every shock, and lacks {listing(s for s in rules.shocks if s not in shocks)}"
        )

    model = StateSpace.of(rules, rules.impulses([rules.shocks.index(shock) for shock in shocks]))
    covariance, shares, own, cross, wanders = _autocovariances(model, rules.units, hp_lambda, lags, at)
    if (noted := wanders if shown is None else wanders & names.isin(list(shown))).any():
        advice = "" if hp_lambda else " HP-filtered ones may exist"
        warn(
            f"a unit root reaches {listing(names[noted])}, whose {filter_name(hp_lambda)} moments do not exist and"
            f" are NaN.{advice}"
        )
    by_shock = np.sqrt(np.maximum(shares, 0)) / rules.units[:, None]
    constant = (by_shock <= CONSTANT * by_shock.max(axis=0)).all(axis=1)
    weight = np.where(wanders, np.nan, ~constant)
    variance = np.diag(covariance) * weight
    shares = np.maximum(shares, 0) / np.where(variance > 0, variance, np.nan)[:, None]
    found = Autocovariances(covariance, own, cross)
    return labelled(rules, found, weight, pd.DataFrame(shares, names, shocks), hp_lambda, reference)


def labelled(
    rules: Rules,
    found: Autocovariances,
    weight: Floats,
    shares: pd.DataFrame,
    hp_lambda: float | None,
    reference: str | None,
) -> Moments:
    """`weight` is 1 for a variable that moves, 0 for one that does not, and NaN for one that has no moments."""
    names, own, cross, lags = shares.index, found.own, found.cross, found.own.shape[1]
    at = 0 if reference is None else rules.variables.index(reference)
    std = np.sqrt(np.maximum(np.diag(found.covariance), 0)) * weight
    covariance = found.covariance * np.outer(weight, weight)
    inverse = 1 / np.where(std > 0, std, np.nan)

    def table(values: Floats, columns: Iterable[object]) -> pd.DataFrame:
        return pd.DataFrame(values, names, columns)

    relative = crossed = None
    if reference is not None:
        level = rules.levels / (rules.levels[at] or np.nan)
        relative = table(
            np.column_stack([level, std * inverse[at], (std * inverse[at]) ** 2]), ["steady_state", "std", "variance"]
        )
        crossed = table(np.clip(cross * inverse[:, None] * inverse[at], -1, 1), range(-lags, lags + 1))
    return Moments(
        std=pd.Series(std, names, name="std"),
        variance=pd.Series(std**2, names, name="variance"),
        covariance=table(covariance, names),
        correlation=table(np.clip(covariance * np.outer(inverse, inverse), -1, 1), names),
        variance_decomposition=shares,
        autocorrelation=table(own * inverse[:, None] ** 2, range(1, lags + 1)),
        cross_correlation=crossed,
        relative=relative,
        hp_lambda=hp_lambda,
        reference=reference,
        mean=pd.Series(rules.levels + 0.0, names, name="mean"),
    )


def _autocovariances(
    model: StateSpace, units: Floats, hp_lambda: float | None, lags: int, reference: int
) -> tuple[Floats, Floats, Floats, Floats, Flags]:
    """The covariance, each shock's part of the variances, own and cross covariances by lag, and who has none.

    cov(y(t+k), y(t)) = C A^(k-1) (A V C' + B D'), with V the covariance of the states.
    """
    n, k = model.D.shape
    covariance, shares, own, cross = (
        np.zeros((n, n)),
        np.zeros((n, k)),
        np.zeros((n, lags)),
        np.zeros((n, 2 * lags + 1)),
    )
    wanders, unit_root = np.zeros(n, bool), model.has_unit_root()
    cycle = hp.cycle_filter(hp_lambda) if hp_lambda else None
    for j, size in enumerate(model.shock_sizes(units)):
        if not size:
            continue
        # A huge shock would make the filter's states and the model's differ in scale, so its size is applied last.
        part = replace(model, B=model.B[:, [j]] / size, D=model.D[:, [j]] / size)
        if cycle:
            part = hp.in_series(cycle, part)
        if unit_root:
            part, reached = part.stationary_part(units)
            wanders |= reached
        part = replace(part, C=part.C * size, D=part.D * size)
        half = part.state_covariance() @ part.C.T
        contribution = part.C @ half + part.D @ part.D.T
        covariance += contribution
        shares[:, j] = np.diag(contribution)
        ahead = part.A @ half + part.B @ part.D.T
        for lag in range(1, lags + 1):
            own[:, lag - 1] += np.einsum("ij,ji->i", part.C, ahead)
            cross[:, lags + lag] += part.C @ ahead[:, reference]
            cross[:, lags - lag] += part.C[reference] @ ahead
            ahead = part.A @ ahead
    cross[:, lags] = covariance[:, reference]
    return (covariance + covariance.T) / 2, shares, own, cross, wanders
