"""Maximising a likelihood or a posterior: SciPy's optimisers, on the exact gradient."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize
from threadpoolctl import threadpool_limits

from ..errors import ParameterError, listing, warn
from ..solve.batch.pipeline import STATUSES
from ..solve.parameters import Kind
from ..support.arrays import Floats, Ints, chosen_names, named_values
from ..support.display import Tabular
from ..support.progress import announce
from .gradient import Slopes
from .likelihood import LogLikelihood

_ROUNDS = 20
_SLOPE_STEP = 1e-4  # steps are in conditional standard deviations
_WIDTH_STEP = 0.02
_HESSIAN_STEP = 1e-3
_LEVEL = 2e-3  # the largest rise over one of those standard deviations at a point that counts as level
_FLAT = 1e-7  # the least curvature that counts, beside a parameter's own


@dataclass(frozen=True, repr=False, eq=False)
class Mode(Tabular):
    """A maximum of a likelihood or of a posterior.

    Attributes:
        parameters, standard_errors: by name.
        covariance: the inverse of minus the Hessian.
        log_likelihood: at the maximum.
        log_posterior, log_marginal_likelihood: the kernel and Laplace's approximation; None for maximum likelihood.
        converged: whether the search ended where no step within the bounds helps.
        notes: what else a reader must know, such as a Hessian that had to be mended. Each was also a warning.
        rejected: the points that the search tried and that had no solution, by reason.
    """

    parameters: pd.Series
    standard_errors: pd.Series
    covariance: pd.DataFrame
    log_likelihood: float
    log_posterior: float | None
    log_marginal_likelihood: float | None
    converged: bool
    notes: tuple[str, ...]
    rejected: dict[str, int]

    def summary(self) -> pd.DataFrame:
        """The estimates and their standard errors."""
        return pd.DataFrame({"estimate": self.parameters, "standard_error": self.standard_errors})

    def _heading(self) -> str:
        if self.log_posterior is None:
            return "\n".join([f"Maximum likelihood: {self.log_likelihood:.4f}", *self.notes])
        values = (
            f"log posterior {self.log_posterior:.4f}, log marginal likelihood {self.log_marginal_likelihood:.2f}"
            " (Laplace)"
        )
        return "\n".join([f"Posterior mode: {values}", *self.notes])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Estimates": self.summary()}


@dataclass(frozen=True)
class Objective:
    evaluate: Callable[[Floats], tuple[Floats, Ints]]
    differentiate: Callable[[Floats], Slopes]
    lower: Floats
    upper: Floats
    spread: Floats  # no standard error is expected to be much larger
    counts: Ints = field(default_factory=lambda: np.zeros(len(STATUSES), np.intc))

    def __call__(self, thetas: Floats) -> Floats:
        values, codes = self.evaluate(np.atleast_2d(thetas))
        self.counts[:] += np.bincount(codes, minlength=len(STATUSES))
        return values

    def sides(self, x: Floats, steps: Floats) -> tuple[float, Floats, Floats]:
        """The value at x, and a step up and down along each axis."""
        values = self(np.vstack([x, x + np.diag(steps), x - np.diag(steps)]))
        return float(values[0]), values[1 : len(x) + 1], values[len(x) + 1 :]

    def gradients(self, thetas: Floats) -> Slopes:
        found = self.differentiate(thetas)
        self.counts[:] += np.bincount(found.codes, minlength=len(STATUSES))
        return found

    def gradient(self, x: Floats, widths: Floats) -> tuple[float, Floats]:
        """Zero at a rejected point. Differences stand in where there is no derivative, as for a root of zero."""
        (value,), (slope,), _ = self.gradients(x[None])
        if value == -np.inf:
            return value, np.zeros(len(x))
        if not (exists := np.isfinite(slope)).all():
            slope = np.where(exists, slope, self.differences(x, widths))
        return float(value), slope

    def differences(self, x: Floats, widths: Floats) -> Floats:
        """Central ones; one-sided beside a rejected point."""
        value, up, down = self.sides(x, _SLOPE_STEP * widths)
        span = _SLOPE_STEP * widths * np.maximum(1 * np.isfinite(up) + np.isfinite(down), 1)
        slope: Floats = (np.where(np.isfinite(up), up, value) - np.where(np.isfinite(down), down, value)) / span
        return slope

    def is_level(self, x: Floats, widths: Floats) -> bool:
        """Within the bounds. At a kink, such as the peak of a triangular prior, only differences can see that."""

        def is_small(slope: Floats) -> bool:
            allowed = np.clip(slope * widths, (self.lower - x) / widths, (self.upper - x) / widths)
            return bool(np.abs(allowed).max() < _LEVEL)

        return is_small(self.gradient(x, widths)[1]) or is_small(self.differences(x, widths))

    def widest(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(self.spread, np.abs(x)), self.upper - self.lower)

    def best_along_axes(self, x: Floats, widths: Floats) -> tuple[Floats, float]:
        """A level point may be no maximum: the slope in a standard deviation is always zero at zero."""
        reaches = np.outer([1, -1], 10.0 ** np.arange(-3, 4)).reshape(-1, 1, 1)
        points = np.clip((x + reaches * np.diag(widths)).reshape(-1, len(x)), self.lower, self.upper)
        values = self(points)
        return points[values.argmax()], float(values.max())

    def widths(self, x: Floats, guess: Floats) -> Floats:
        """Each parameter's standard deviation with the others held fixed, from the curvature along its axis."""
        for _ in range(3):
            steps = _WIDTH_STEP * guess
            (value, up, down), (_, far_up, far_down) = self.sides(x, steps), self.sides(x, 2 * steps)
            with np.errstate(invalid="ignore"):  # beside a wall of rejections, the curvature is taken on the other side
                falls = np.array([2 * value - up - down, 2 * up - value - far_up, 2 * down - value - far_down])
            fall = falls[np.isfinite(falls).argmax(axis=0), np.arange(len(x))]
            change = np.clip(_WIDTH_STEP / np.sqrt(np.abs(fall) + 1e-300), 1e-3, 30)
            guess = np.where(np.isfinite(fall), change, 0.2) * guess
            guess = np.clip(guess, 1e-9 * np.where(x, np.abs(x), self.spread), self.widest(x))
        return guess


def rejections(counts: Any) -> dict[str, int]:
    return {reason: int(count) for reason, count in zip(STATUSES[1:], counts[1:], strict=True) if count}


def maximum_likelihood(
    likelihood: LogLikelihood, start: Any, bounds: Mapping[str, Any] | None, threads: int | None
) -> Mode:
    names = likelihood.names
    if not names:
        raise ParameterError("nothing is estimated: name the parameters in estimate=")
    natural = dict.fromkeys((Kind.SD, Kind.VAR, Kind.MEASUREMENT_SD), (0.0, np.inf)) | dict.fromkeys(
        (Kind.COR, Kind.MEASUREMENT_COR), (-1.0, 1.0)
    )
    ranges = np.array([natural.get(target.kind, (-np.inf, np.inf)) for target in likelihood.targets])
    given = named_values("bounds", bounds)
    for name in chosen_names("estimated parameter", given, names):
        try:
            low, high = (
                default if end is None else float(end)
                for end, default in zip(given[name], ranges[names.index(name)], strict=True)
            )
        except (TypeError, ValueError):
            low = high = np.nan
        if not low < high:
            raise ParameterError(f"the bounds of '{name}' must be a pair (lower, upper), with None for no bound")
        ranges[names.index(name)] = low, high
    point = np.clip(likelihood.start if start is None else likelihood.vector(start), *ranges.T)
    if likelihood(point) == -np.inf:
        raise ParameterError(
            f"the search needs a start at which the model can be solved. At this one, {likelihood.explain(point)}"
        )
    spread = np.minimum(np.maximum(np.abs(point), 0.1), ranges[:, 1] - ranges[:, 0])
    evaluate, differentiate = (
        partial(likelihood.evaluate, threads=threads),
        partial(likelihood.gradients, threads=threads),
    )
    objective = Objective(evaluate, differentiate, ranges[:, 0], ranges[:, 1], spread)
    return find_mode(objective, likelihood, point, [], is_posterior=False)


def find_mode(
    objective: Objective, likelihood: LogLikelihood, start: Floats, notes: list[str], is_posterior: bool
) -> Mode:
    names = np.array(likelihood.names)
    with threadpool_limits(1, "blas"):  # idle BLAS threads would spin on the cores that our own need
        x, value, widths, converged = _climb(objective, start)
        announce("computing the Hessian")
        covariance, trouble = _covariance(objective, x, widths, names)
    likelihood.verify(x)  # a structure that the start hid may show here
    if not converged:
        notes.append(
            "the search stopped where the slope is not zero: the maximum may lie at the edge of the region where the"
            " model can be solved"
        )
    if (stuck := np.minimum(x - objective.lower, objective.upper - x) < 1e-3 * widths).any():
        notes.append(
            f"at a bound: {listing(names[stuck])}. Standard errors and the Laplace approximation do not allow for that"
        )
    if (
        is_posterior
        and (spike := np.abs(x) < 1e-12 * objective.spread).any()
        and value > objective(np.where(spike, 1e-6 * objective.spread, x))[0] + 3
    ):
        notes.append(
            f"the prior density of {listing(names[spike])} has no bound at zero, so the mode and the Laplace"
            " approximation mean little"
        )
    for note in (notes := [*notes, *trouble]):
        warn(note)
    laplace = value + len(x) / 2 * np.log(2 * np.pi) + np.linalg.slogdet(covariance)[1] / 2
    return Mode(
        parameters=pd.Series(x, likelihood.names, name="estimate"),
        standard_errors=pd.Series(np.sqrt(np.diag(covariance)), likelihood.names, name="standard_error"),
        covariance=pd.DataFrame(covariance, likelihood.names, likelihood.names),
        log_likelihood=likelihood(x),
        log_posterior=value if is_posterior else None,
        log_marginal_likelihood=float(laplace) if is_posterior else None,
        converged=converged,
        notes=tuple(notes),
        rejected=rejections(objective.counts),
    )


def _climb(objective: Objective, x: Floats) -> tuple[Floats, float, Floats, bool]:
    """Rounds of L-BFGS-B, each rescaled by the curvature where it begins. Nelder-Mead follows a wall of rejections."""
    value, widths, level = float(objective(x)[0]), objective.widths(x, objective.spread / 10), False
    for _ in range(_ROUNDS):
        announce(f"searching for the maximum, now {value:.3f}")
        before = value
        x, value = _round(objective, x, value, widths, "L-BFGS-B")
        widths = objective.widths(x, widths)
        level = objective.is_level(x, widths)
        if value - before < 1e-3 and (probe := objective.best_along_axes(x, widths))[1] > value + 1e-4:
            (x, value), level = probe, False
            widths = objective.widths(x, widths)
            continue
        if level and value - before < 1e-3:
            break
        if not level and value - before < 1e-3:
            x, value = _round(objective, x, value, widths, "Nelder-Mead")
            if value - before < 1e-5:
                break
    return x, value, widths, level


def _round(objective: Objective, origin: Floats, height: float, widths: Floats, method: str) -> tuple[Floats, float]:
    best: list[Any] = [origin, height]

    def loss(u: Floats) -> Any:
        x = np.clip(origin + widths * u, objective.lower, objective.upper)
        value, slope = objective.gradient(x, widths) if method == "L-BFGS-B" else (float(objective(x)[0]), u)
        if value > best[1]:
            best[:] = x, value
        # A line search can back away from a finite wall, but not from an infinite one.
        fall = height - value if np.isfinite(value) else 10 + abs(height - best[1])
        return (fall, -slope * widths) if method == "L-BFGS-B" else fall

    n = len(origin)
    bounds = optimize.Bounds((objective.lower - origin) / widths, (objective.upper - origin) / widths)
    if method == "L-BFGS-B":
        options: dict[str, Any] = {"maxcor": max(10, 2 * n), "ftol": 1e-13, "gtol": 1e-5, "maxiter": 100 + 10 * n}
    else:
        simplex = np.vstack(
            [
                np.zeros(n),
                np.diag(np.where(bounds.ub >= -bounds.lb, np.minimum(bounds.ub, 1), np.maximum(bounds.lb, -1))),
            ]
        )
        options = {"maxfev": 200 * n, "adaptive": n > 2, "initial_simplex": simplex, "fatol": 1e-7}
    optimize.minimize(
        loss, np.zeros(n), jac=method == "L-BFGS-B" or None, method=method, bounds=bounds, options=options
    )
    return best[0], float(best[1])


def _curvature(objective: Objective, x: Floats, widths: Floats) -> Floats:
    """Minus the Hessian in units of `widths`, a row from the gradient's change along each axis. NaN where unknown."""
    n, steps = len(x), _HESSIAN_STEP * widths
    _, up, down = objective.sides(x, 2 * steps)
    centre = x + 2 * steps * (1 * np.isfinite(up) - np.isfinite(down))  # step back from a wall
    slopes = objective.gradients(np.vstack([centre + np.diag(steps), centre - np.diag(steps)])).gradients
    slopes = np.where(np.isfinite(slopes), slopes, np.nan) * widths
    curvature: Floats = (slopes[n:] - slopes[:n]) / (2 * _HESSIAN_STEP)
    return np.where(np.isnan(curvature), curvature.T, curvature)


def _covariance(objective: Objective, x: Floats, widths: Floats, names: Any) -> tuple[Floats, list[str]]:
    """The inverse of minus the Hessian, mended if need be, and what had to be mended."""
    curvature, notes = _curvature(objective, x, widths), []
    if (unknown := np.isnan(curvature)).any():
        notes.append(
            "rejected points lie beside the maximum, so the Hessian is incomplete for"
            f" {listing(names[unknown.any(axis=0)])}"
        )
        curvature = np.where(unknown, np.eye(len(x)), curvature)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    errors = np.linalg.norm((curvature - curvature.T) @ vectors, axis=0)  # each pair was measured in two ways
    if (flat := values < np.maximum(_FLAT, errors)).any():
        involved = names[(vectors[:, flat] ** 2).sum(axis=1) > 0.05]
        notes.append(
            f"the Hessian is not positive definite, along {listing(involved)}: those may not be identified. "
            "It was mended, so the standard errors and the Laplace approximation are rough"
        )
        widest = 1 / ((vectors * (objective.widest(x) / widths)[:, None]) ** 2).sum(axis=0)
        values = np.where(flat, np.maximum(np.abs(values), widest), values)
    return (vectors / values) @ vectors.T * np.outer(widths, widths), notes
