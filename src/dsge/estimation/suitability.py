"""Whether the data look like something that the model can produce. Each warning names the option that mends it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import DataError, counted, warn
from ..support.arrays import Floats
from .filtering import Filtered, real_time, shock_factor, stationary_part
from .measurement import ObservedSolution
from .observation import DataSet

_ENOUGH = 12  # values, for a sample's own mean and spread to say anything
_UNLIKELY = 4  # standard errors of a mean
_FAR = 20  # a ratio of spreads that is suspect wherever the estimated parameters may go
_BEYOND = 3.5  # a ratio to the spreads that they allow: annual rates for quarterly ones are 4
_LARGE_IN_LOGS = 0.25
_LONGEST_LAG = 2000


@dataclass(frozen=True)
class Latitude:
    """How far estimation can move the model from its start."""

    solutions: Sequence[ObservedSolution]  # at other values of the estimated parameters
    from_prior: bool  # they span what is plausible, and are not just near the start
    is_fixed: bool  # nothing is estimated


class _Expected(NamedTuple):
    """By series. NaN where a unit root reaches it."""

    sd: Floats
    spread: Floats  # about the sample's own mean, which is less than `sd` in a short sample
    mean_error: Floats  # the sd of the sample's mean


def check_count(data: DataSet, shocks: int, errors: int) -> None:
    """With gaps, fewer shocks than series may be enough, and only the filter can tell."""
    together = int(data.frame.notna().all().sum())
    if together > shocks + errors:
        raise DataError(
            f"stochastic singularity: the data have {together} series, and the model has only"
            f" {counted(shocks, 'shock')} and {counted(errors, 'measurement error')} with a variance. Drop a series, or"
            " give one a measurement error"
        )


def warn_of_units(
    solution: ObservedSolution, filtered: Filtered, latitude: Latitude, reported: Collection[str]
) -> None:
    """`reported` are the variables that no other equation uses."""
    expected, others = _expected(solution), [_expected(each) for each in latitude.solutions]
    for j, name in enumerate(solution.data.series):
        values = solution.deviations[:, j]
        if np.isnan(values).all():
            continue
        if np.isnan(expected.sd[j]):
            complaints = [_of_predictions(solution, filtered, j, latitude)]
        else:
            spreads = np.array([each.spread[j] for each in (expected, *others)])
            complaints = [
                _of_mean(solution, j, expected, latitude),
                _of_scale(solution, j, expected, spreads, latitude),
            ]
        for complaint in filter(None, [*complaints, _of_logs(solution, j, expected, name in reported)]):
            warn(f"the data for '{name}' may not be in the model's units: {complaint}")


def _expected(solution: ObservedSolution) -> _Expected:
    system, wanders = stationary_part(solution.rules, shock_factor(solution.rules))
    C, D, periods = system.C[solution.rows], system.D[solution.rows], len(solution.data.frame)
    half = system.state_covariance() @ C.T
    variance = np.einsum("ij,ji->i", C, half) + (D**2).sum(axis=1) + np.diag(solution.error_covariance)
    present = (~np.isnan(solution.deviations)).astype(float)
    counts = np.maximum(present.sum(axis=0), 1)
    pairs = np.fft.irfft(np.abs(np.fft.rfft(present, 2 * periods, axis=0)) ** 2, axis=0)  # by their distance
    total, ahead = counts * variance, system.A @ half + system.B @ D.T
    for lag in range(1, min(periods, _LONGEST_LAG)):
        total = total + 2 * pairs[lag] * np.einsum("ij,ji->i", C, ahead)
        ahead = system.A @ ahead
    variance, of_mean = (np.where(wanders[solution.rows], np.nan, v) for v in (variance, total / counts**2))
    return _Expected(*(np.sqrt(np.maximum(v, 0)) for v in (variance, variance - of_mean, of_mean)))


def _present(solution: ObservedSolution, j: int) -> Floats:
    values: Floats = solution.deviations[:, j]
    return values[~np.isnan(values)]


def _of_mean(solution: ObservedSolution, j: int, expected: _Expected, latitude: Latitude) -> str:
    values, options = _present(solution, j), solution.data.observation
    gap, spread = float(values.mean()), float(values.std())
    gaps = np.array([_present(each, j).mean() for each in latitude.solutions])
    moved = float(np.std([gap, *gaps]))
    if moved > 1e-9 * (abs(gap) + spread) and not latitude.from_prior:
        return ""  # estimated, and with no prior to hold it
    limit = _FAR * expected.sd[j]
    if len(values) >= _ENOUGH and expected.spread[j] > 0:
        ratio = spread / expected.spread[j]  # the shocks' sizes may be far off, so the data give the scale
        error = _UNLIKELY * expected.mean_error[j] * max(ratio, min(1, 3 * ratio))
        limit = error if latitude.is_fixed else max(error, (_UNLIKELY - 1) * _own_mean_error(values))
    if moved > 0:
        gap = min(gap, float(np.median(gaps)), key=abs)
    if not abs(gap) > np.hypot(limit, _UNLIKELY * moved) or not expected.sd[j] > 0:
        return ""
    logs = " in logs" * bool(solution.in_logs[j])
    if options.has_means:
        return (
            f"they have a mean of {values.mean() + solution.means[j]:.3g}{logs}, and the steady state is"
            f" {solution.means[j]:.3g}{logs}. Estimate a parameter that moves it, rescale the series, or set"
            " demean=True (--demean)"
        )
    return (
        f"they have a mean of {values.mean():.3g}, and the model expects {_unit(solution, j)}, with mean 0."
        " If the series is the variable itself, set observe='levels' (--observe levels); or"
        " set demean=True (--demean)"
    )


def _own_mean_error(values: Floats) -> float:
    """As for an AR(1) with the sample's persistence, which estimation may come to share."""
    centred = values - values.mean()
    rho = float(np.clip(centred[1:] @ centred[:-1] / (centred @ centred or 1), 0, 0.99))
    return float(values.std() * np.sqrt(min(1, (1 + rho) / (1 - rho) / len(values))))


def _of_scale(solution: ObservedSolution, j: int, expected: _Expected, spreads: Floats, latitude: Latitude) -> str:
    values = _present(solution, j)
    spread, lowest, highest = float(values.std()), expected.spread[j] / (2 * _FAR), _FAR * expected.sd[j]
    if len(values) >= 2 * _ENOUGH and (latitude.is_fixed or (latitude.from_prior and len(spreads) > _ENOUGH)):
        low, high = np.nanquantile(spreads, [0.1, 0.9])
        lowest, highest = max(lowest, low / _BEYOND), min(highest, high * _BEYOND)
    if not (spread > highest or (spread < lowest and len(values) >= _ENOUGH)) or not expected.sd[j] > 0:
        return ""
    remedy = "Rescale the series (percent or fraction, annual or quarterly), or change the shocks' sds or their priors"
    if len(values) >= _ENOUGH and spread > highest and np.corrcoef(values, np.arange(len(values)))[0, 1] ** 2 > 0.8:
        remedy = "It has a trend: give its slope in trends= (--trend), or observe its growth rate"
    elif solution.in_logs[j]:
        remedy += ". If it is not in logs, name only the other variables in loglin= (--loglin)"
    return (
        f"they have a standard deviation of {spread:.3g}, and the model expects {_unit(solution, j)}, with sd"
        f" {expected.sd[j]:.3g}. {remedy}"
    )


def _of_predictions(solution: ObservedSolution, filtered: Filtered, j: int, latitude: Latitude) -> str:
    """A series with a unit root has no mean or sd, so its one-step errors are judged."""
    row, steps, first = solution.rows[j], filtered.steps, int(np.argmax(filtered.ranks == filtered.ranks[-1])) + 1
    errors = (solution.deviations[: len(steps), j] - real_time(filtered)[0][:, row])[first:]
    variances = np.array([step.loading[row] @ step.covariance @ step.loading[row] for step in steps[first:]])
    if (here := ~np.isnan(errors)).sum() < _ENOUGH:
        return ""
    errors, sd = errors[here], np.sqrt(np.median(variances[here]) + solution.error_covariance[j, j])
    drift_moves = any(each.slopes[j] != solution.slopes[j] for each in latitude.solutions)
    if abs(errors.mean()) > _UNLIKELY * _own_mean_error(errors) and not drift_moves:
        return (
            f"its one-step prediction errors have a mean of {errors.mean():.3g}, so it drifts where the model does not."
            " Give its slope in trends= (--trend)"
        )
    far = _BEYOND if latitude.is_fixed else _FAR
    if not sd / far / 2 <= errors.std() <= sd * far:
        return (
            f"its one-step prediction errors have a standard deviation of {errors.std():.3g}, and the model expects"
            f" {sd:.3g}. Rescale the series, check loglin= (--loglin), or change the shocks' sds or their priors"
        )
    return ""


def _of_logs(solution: ObservedSolution, j: int, expected: _Expected, is_reported: bool) -> str:
    """A rate or a growth rate that is taken in logs by default is rescaled by its own steady state."""
    level, spread = abs(solution.rules.levels[solution.rows[j]]), float(_present(solution, j).std())
    if not solution.in_logs[j] or spread < _LARGE_IN_LOGS or np.isnan(expected.sd[j]):
        return ""
    if solution.data.observation.in_levels:
        is_suspect = is_reported
    else:
        off = np.abs(np.log(spread / np.maximum(expected.spread[j] * np.array([1, level]), 1e-300)))
        is_suspect = (is_reported and abs(level - 1) > 0.05) or (off[0] > np.log(2.5) and off[1] < np.log(1.5))
    if not is_suspect:
        return ""
    return (
        f"the variable is in logs, so it is measured relative to its steady state of {level:.3g}, and an sd"
        f" of {spread:.3g} means {spread:.0%} of that. If its equation already gives the data's units, name only the"
        " other variables in loglin= (--loglin), or set loglin=False (--levels)"
    )


def _unit(solution: ObservedSolution, j: int) -> str:
    if solution.in_logs[j]:
        return "a relative deviation from the steady state (0.01 is 1%)"
    return "a deviation from the steady state"
