"""The Kalman filter and smoother in plain NumPy, on the whole QZ solution. The compiled filter is held to it.

With u(t) = [s(t-1); e(t)] and e standard normal, all variables are x(t) = M u(t). The first period has an M of its own.
A diffuse start is an unknown vector d in s(0) (de Jong, 1991): each mean is a matrix that multiplies [1; d], and
least squares on the whitened prediction errors gives d. No state covariance is inverted, so singular ones do no harm.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from .._core import engine
from ..errors import DataError, listing
from ..solve.covariance import lower_factor
from ..solve.perturbation.rules import Rules
from ..solve.perturbation.unit_roots import unit_roots_first
from ..statistics.stationary import StateSpace
from ..support.arrays import Flags, Floats, Ints
from .measurement import ObservedSolution

_UNSEEN = 1e-8  # a loading on a unit root that is this small, in scaled units, is rounding error
_CONSTANT = 1e-11  # and so is a standard deviation this small beside the largest


class Singular(DataError):
    """A forecast variance is zero, so the data have no density."""


class Seen(NamedTuple):
    """What is known of one period: some variables' deviations, and the covariance of the errors in them."""

    label: object
    rows: Ints
    values: Floats
    noise: Floats


class Step(NamedTuple):
    """One period, with F = L L' the covariance of the prediction errors."""

    loading: Floats  # M
    mean: Floats  # of u, given earlier periods
    covariance: Floats
    whitened: Floats  # L^-1 M, on the rows that are seen
    errors: Floats  # L^-1 times the prediction errors
    gain: Floats
    log_determinant: float  # of F


@dataclass(frozen=True, eq=False)
class Filtered:
    steps: list[Step]
    ranks: Ints  # how many directions of d the data show, before each period and after the last
    impulses: Floats  # the shocks are these times e
    to_states: Floats  # s(t) is this times x(t)
    unknown_level: Flags  # by variable: a unit root reaches it, and the data do not show where that starts
    least_pivot: float  # the smallest variance of news, over those it is a difference of; digits are lost in proportion

    def errors(self, periods: int | None = None) -> Floats:
        return np.vstack([self.steps[0].errors[:0], *(step.errors for step in self.steps[:periods])])

    def log_likelihood(self, presample: int = 0) -> float:
        return self._cumulative(len(self.steps)) - self._cumulative(presample)

    def _cumulative(self, periods: int) -> float:
        errors = self.errors(periods)
        weights, _, sizes = least_squares(errors, int(self.ranks[periods]))
        logs = sum(step.log_determinant for step in self.steps[:periods]) + 2 * np.log(sizes).sum()
        return float(-0.5 * (len(errors) * np.log(2 * np.pi) + logs + ((errors @ weights) ** 2).sum()))


def least_squares(errors: Floats, rank: int) -> tuple[Floats, Floats, Floats]:
    """[1; d] for the d that makes the errors smallest, a factor of d's covariance, and the singular values."""
    if not rank:
        return np.eye(errors.shape[1])[0], np.zeros((errors.shape[1] - 1, 0)), np.zeros(0)
    left, sizes, right = np.linalg.svd(errors[:, 1:], full_matrices=False)
    factor = right[:rank].T / sizes[:rank]
    return np.append(1.0, -factor @ (left[:, :rank].T @ errors[:, 0])), factor, sizes[:rank]


def sample_of(solution: ObservedSolution) -> list[Seen]:
    seen, noise = [], solution.error_covariance
    for label, values in zip(solution.data.frame.index, solution.deviations, strict=True):
        here = ~np.isnan(values)
        seen.append(Seen(label, solution.rows[here], values[here], noise if here.all() else noise[np.ix_(here, here)]))
    return seen


def stationary_part(rules: Rules, impulses: Floats) -> tuple[StateSpace, Flags]:
    """The system of all variables without its unit roots, and which variables those reach."""
    system = StateSpace.of(rules, impulses)
    return system.stationary_part(rules.units) if system.has_unit_root() else (system, np.zeros(len(system.C), bool))


def shock_factor(rules: Rules) -> Floats:
    factor = lower_factor(rules.covariance)
    if factor is None:
        raise DataError("the shocks' covariance matrix is not positive semidefinite")
    return factor


def run_filter(solution: ObservedSolution, periods: Sequence[Seen]) -> Filtered:
    rules, impulses = solution.rules, shock_factor(solution.rules)
    system = StateSpace.of(rules, impulses)
    later = np.hstack([system.C, system.D])
    to_states = np.eye(len(later))[rules.state_rows] / rules.units[rules.state_rows, None]
    start = first_state(solution, system, impulses, periods)
    loading, state, variance = start.loading, start.mean, start.covariance
    steps, least, largest, parts = list[Step](), 1.0, np.zeros(len(later)), np.zeros(len(later))
    for seen in periods:
        s, width = len(state), loading.shape[1]
        mean, covariance = np.zeros((width, state.shape[1])), np.eye(width)
        mean[:s], covariance[:s, :s] = state, variance
        if not steps:
            largest, parts = _first_variances(solution, loading, covariance), loading**2 @ covariance.diagonal()
        step, pivot = _update(rules, loading, mean, covariance, seen, largest, parts)
        steps.append(step)
        forward = loading[rules.state_rows] / rules.units[rules.state_rows, None]
        spread = forward @ step.gain
        state, variance = forward @ mean + spread @ step.errors, forward @ covariance @ forward.T - spread @ spread.T
        loading, variance, least = later, (variance + variance.T) / 2, min(least, pivot)
    return Filtered(steps, start.ranks, impulses, to_states, start.unknown_level, least)


def _first_variances(solution: ObservedSolution, loading: Floats, covariance: Floats) -> Floats:
    """What a forecast variance is judged against. A series that only rounding moves gets its neighbours' size."""
    variances, units = np.einsum("ij,ij->i", loading @ covariance, loading), solution.rules.units
    noise = (_CONSTANT * units) ** 2 * (variances / units**2).max()
    return np.asarray(np.where(variances <= noise, noise / engine.SINGULAR_FORECAST, variances))


def _update(
    rules: Rules, loading: Floats, mean: Floats, covariance: Floats, seen: Seen, largest: Floats, parts: Floats
) -> tuple[Step, float]:
    rows = loading[seen.rows]
    errors = -rows @ mean
    if not len(rows):
        return Step(loading, mean, covariance, rows, errors, rows.T, 0.0), 1.0
    errors[:, 0] += seen.values
    F = rows @ covariance @ rows.T + seen.noise
    L, failed = lapack.dpotrf(F, lower=True)
    sizes = np.maximum(np.maximum(largest[seen.rows], F.diagonal()), 1e-300)
    pivots = L.diagonal() ** 2
    if failed or not (pivots / sizes).min() > engine.SINGULAR_FORECAST:
        raise _singular(F / np.sqrt(sizes) / np.sqrt(sizes)[:, None], rules, seen)
    inverse = lapack.dtrtri(L, lower=True)[0]
    whitened = inverse @ rows
    logs, least = float(np.log(pivots).sum()), 1 / float((inverse**2 @ np.maximum(sizes, parts[seen.rows])).max())
    return Step(loading, mean, covariance, whitened, inverse @ errors, covariance @ whitened.T, logs), least


def _singular(scaled: Floats, rules: Rules, seen: Seen) -> Singular:
    weights = np.abs(np.linalg.eigh(np.nan_to_num(scaled))[1][:, 0])
    names = [rules.variables[row] for row in seen.rows[weights > 1e-5]]
    if len(names) > 1:
        cause = f"ties {listing(names)} together exactly, given any earlier values. Drop one, or give one"
    elif _is_constant(rules, names[0]):
        return Singular(f"stochastic singularity: no shock moves {names[0]}. Drop it, or give it a measurement error")
    else:
        cause = f"gives {names[0]} exactly from earlier values of the series. Drop it, or give it"
    return Singular(f"stochastic singularity in period {seen.label}: the model {cause} a measurement error")


def _is_constant(rules: Rules, name: str) -> bool:
    response, sizes = rules.on_shocks @ shock_factor(rules), np.zeros(len(rules.variables))
    for _ in range(len(rules.state_rows) + 1):
        sizes = np.maximum(sizes, np.linalg.norm(response, axis=1) / rules.units)
        response = rules.on_states @ response[rules.state_rows]
    return bool(sizes[rules.variables.index(name)] <= _CONSTANT * sizes.max())


class Start(NamedTuple):
    loading: Floats
    mean: Floats  # of what stands in for s(0)
    covariance: Floats
    ranks: Ints
    unknown_level: Flags


def first_state(solution: ObservedSolution, system: StateSpace, impulses: Floats, periods: Sequence[Seen]) -> Start:
    rules, initial = solution.rules, solution.data.observation.initial
    loading, no_ranks = np.hstack([system.C, system.D]), np.zeros(len(periods) + 1, np.intc)
    if not isinstance(initial, str):
        rows = np.union1d(rules.state_rows, solution.rows)
        scaled = loading / rules.units[:, None]  # the other variables are what these most simply imply
        first = loading @ np.linalg.pinv(scaled[rows], 1e-10) / rules.units[rows]
        first[rows] = np.eye(len(rows))
        first = np.hstack([first, 0 * system.D])
        return Start(first, np.zeros((len(rows), 1)), initial * np.eye(len(rows)), no_ranks, np.zeros(len(first), bool))
    stationary, wanders = stationary_part(rules, impulses)
    covariance = stationary.state_covariance()
    if stationary.basis is not None:
        covariance = stationary.basis @ covariance @ stationary.basis.T
    if initial == "diffuse":
        return _diffuse_start(solution, system, covariance, periods)
    if trending := [name for name, row in zip(solution.data.series, solution.rows, strict=True) if wanders[row]]:
        raise DataError(
            f"{listing(trending)} is non-stationary in the model: a unit root reaches it, so it has no stationary"
            " distribution to start from. Set initial='diffuse' (--initial diffuse), or observe its growth rate"
        )
    return Start(loading, np.zeros((len(covariance), 1)), covariance, no_ranks, wanders)


def _diffuse_start(
    solution: ObservedSolution, system: StateSpace, covariance: Floats, periods: Sequence[Seen]
) -> Start:
    """d spans the unit roots that the data show, and has unit size in the solution's units in the first period."""
    rules = solution.rules
    T, U, count = unit_roots_first(system.A)
    roots, on_roots = U[:, :count], system.C @ U[:, :count]
    shown, ranks = _shown(on_roots / rules.units[:, None], T[:count, :count], periods)
    rows = rules.state_rows
    if solution.data.observation.diffuse_on_observed:
        rows = np.union1d(rows, solution.rows)
    directions, unknown = np.zeros((len(U), 0)), np.zeros(len(on_roots), bool)
    if count:
        hidden = scipy.linalg.null_space(shown) if len(shown) else np.eye(count)
        unknown = np.linalg.norm(on_roots @ hidden, axis=1) > _UNSEEN * rules.units
    if len(shown):
        to_roots = np.linalg.inv(np.linalg.qr(on_roots[rows]).R)
        directions = roots @ to_roots @ np.linalg.qr((shown @ to_roots).T)[0]
        # A finite variance beside an infinite one changes nothing, and it keeps the first forecasts regular.
        spanned = np.linalg.qr(directions)[0]
        covariance = covariance + ((system.B**2).sum() or 1.0) * spanned @ spanned.T
    mean = np.hstack([np.zeros((len(U), 1)), directions])
    return Start(np.hstack([system.C, system.D]), mean, covariance, ranks, unknown)


def _shown(loadings: Floats, transition: Floats, periods: Sequence[Seen]) -> tuple[Floats, Ints]:
    """Orthonormal rows that span what the data show of the unit roots' start, and their count before each period."""
    count = len(transition)
    basis, ranks, power = np.zeros((0, count)), [0], np.eye(count)
    for seen in periods:
        for row in loadings[seen.rows] @ power if len(basis) < count else ():
            left = row - row @ basis.T @ basis
            left -= left @ basis.T @ basis
            if np.linalg.norm(left) > _UNSEEN * max(np.linalg.norm(row), np.linalg.norm(power)):
                basis = np.vstack([basis, left / np.linalg.norm(left)])
        ranks.append(len(basis))
        power = transition @ power
    return basis, np.array(ranks, np.intc)


def run_smoother(filtered: Filtered, first: int = 0) -> tuple[Floats, Floats]:
    """The means and sds of the variables, then the shocks, given all periods: by period, from row `first` on."""
    weights, spread, _ = least_squares(filtered.errors(), int(filtered.ranks[-1]))
    states, shocks = len(filtered.to_states), len(filtered.impulses)
    r, N = np.zeros((states, len(weights))), np.zeros((states, states))
    means, variances, loading = [], [], None
    for step in reversed(filtered.steps[first:]):
        if step.loading is not loading:
            loading, width = step.loading, step.loading.shape[1]
            forward = filtered.to_states @ loading
            outputs = np.vstack([loading, np.hstack([np.zeros((shocks, width - shocks)), filtered.impulses])])
        kept = forward - (forward @ step.gain) @ step.whitened
        r = step.whitened.T @ step.errors + kept.T @ r
        N = step.whitened.T @ step.whitened + kept.T @ N @ kept
        half = outputs @ step.covariance
        mean = outputs @ step.mean + half @ r
        means.append(mean @ weights)
        variances.append(np.einsum("ij,ij->i", outputs - half @ N, half) + ((mean[:, 1:] @ spread) ** 2).sum(axis=1))
        r, N = r[: width - shocks], N[: width - shocks, : width - shocks]
    return np.array(means[::-1]), np.sqrt(np.maximum(variances[::-1], 0))


def real_time(filtered: Filtered) -> tuple[Floats, Floats]:
    """By period, the variables' means given earlier periods, and given that period too."""
    summary, predicted, updated = filtered.errors(0), [], []
    weights = least_squares(summary, 0)[0]
    for step, rank in zip(filtered.steps, filtered.ranks[1:], strict=True):
        predicted.append(step.loading @ (step.mean @ weights))
        if rank:
            summary = np.linalg.qr(np.vstack([summary, step.errors])).R
            weights = least_squares(summary, int(rank))[0]
        updated.append(step.loading @ ((step.mean + step.gain @ step.errors) @ weights))
    return np.array(predicted), np.array(updated)
