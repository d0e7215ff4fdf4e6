"""Optimised simple rules: the parameters that make a weighted sum of variances and covariances smallest."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import ParameterError, SolutionError, listing
from ..solve.batch.solutions import Batch
from ..support.arrays import Floats, chosen_names, named_values, real_number
from ..support.progress import announce

LARGEST = 1e6
"""The size that a coefficient without a bound may reach."""

_LARGE = 300  # times a coefficient's start, or 1: beyond any rule that was meant
_PULL = 1e-10  # of the loss, toward the start: of equally good rules, the nearest is chosen
_SETTLED = 1e-13  # the relative spread of the population's losses
_GENERATIONS = 2000
_PER_PARAMETER = 12
_STEP = 1e-3
_FLAT = 1e-5


class Optimum(NamedTuple):
    parameters: Floats
    loss: float
    initial_loss: float
    converged: bool
    notes: tuple[str, ...]


class Loss:
    """The loss of each row of parameters. It is infinite with no unique stable solution, or an infinite variance."""

    def __init__(
        self,
        solve: Callable[[pd.DataFrame], Batch],
        names: Sequence[str],
        weights: Any,
        variables: Sequence[str],
        threads: int | None,
    ) -> None:
        self.solve, self.names, self._threads = solve, list(names), threads
        terms = list(_terms(weights, variables))
        if not any(weight for _, _, weight in terms):
            raise ParameterError("weights must give some variable a weight, as in {'pi': 1, 'gap': 0.25}")
        self._rows, self._columns, self._weights = map(np.array, zip(*(t for t in terms if t[2]), strict=True))
        self.variables = [variables[k] for k in np.union1d(self._rows, self._columns)]

    def __call__(self, thetas: Floats) -> Floats:
        covariance = self.solve(pd.DataFrame(thetas, columns=self.names)).covariance(self._threads)
        losses = (covariance[:, self._rows, self._columns] * self._weights).sum(axis=1)
        return np.where(np.isfinite(losses), losses, np.inf)


def _terms(weights: Any, variables: Sequence[str]) -> Iterator[tuple[int, int, float]]:
    for key, weight in named_values("weights", weights).items():
        pair = key if isinstance(key, tuple) and len(key) == 2 else (key, key)
        i, j = (variables.index(chosen_names("variable", [name], variables)[0]) for name in pair)
        yield i, j, real_number(f"the weight on {key!r}", weight)


def limits_of(names: Sequence[str], bounds: Mapping[str, Any] | None) -> Floats:
    """A row (lower, upper) for each parameter."""
    limits = np.tile([-LARGEST, LARGEST], (len(names), 1))
    for name, pair in named_values("bounds", bounds).items():
        row = limits[names.index(chosen_names("parameter of the rule", [name], names)[0])]
        if not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
            raise ParameterError(f"the bounds of '{name}' must be a pair (lower, upper), with None for no bound")
        for side, (value, none) in enumerate(zip(pair, (-np.inf, np.inf), strict=True)):
            if value is not None and value != none:
                row[side] = real_number(f"a bound of '{name}'", value)
        if not row[0] < row[1]:
            raise ParameterError(f"the lower bound of '{name}' must be below the upper: {row[0]:g}, {row[1]:g}")
    return limits


def optimise(loss: Loss, start: Floats, limits: Floats) -> Optimum:
    """Differential evolution, a generation to a batch. It needs no slope, so an edge of determinacy does not stop it.

    It moves in u = asinh(theta), where a large coefficient is near and a small one keeps its scale.
    """
    from scipy.optimize import differential_evolution

    box = np.arcsinh(limits)
    origin = np.clip(np.arcsinh(np.nan_to_num(start)), *box.T)

    def at(points: Floats) -> Floats:
        return loss(np.clip(np.sinh(points), *limits.T))

    def pulled(columns: Floats) -> Floats:
        values = at(columns.T)
        return np.asarray(values + _PULL * np.abs(values) * np.hypot(1, np.linalg.norm(columns.T - origin, axis=1)))

    announce("optimising the rule")
    population = _first_population(at, origin, box, loss)
    with np.errstate(invalid="ignore"):  # the spread of losses, while some are infinite
        found = differential_evolution(
            pulled,
            box,
            maxiter=_GENERATIONS,
            tol=_SETTLED,
            atol=1e-24 * np.abs(at(population[:1])[0]),
            recombination=0.9,
            seed=0,
            polish=False,
            init=population,
            updating="deferred",
            vectorized=True,
        )
    best, value = np.clip(np.sinh(found.x), *limits.T), float(at(found.x[None])[0])
    notes = [*_notes(at, found.x, box, loss.names, np.abs(best) > _LARGE * np.fmax(1, np.abs(start)))]
    if not found.success:
        notes.append(f"the search had not settled after {_GENERATIONS:,} generations")
    return Optimum(best, value, float(loss(start[None])[0]), bool(found.success), tuple(notes))


def _first_population(at: Callable[[Floats], Floats], origin: Floats, box: Floats, loss: Loss) -> Floats:
    """The start, and rules around it at several distances, with those that have a finite loss first."""
    size, random = max(_PER_PARAMETER * len(origin), 24), np.random.default_rng(0)
    reach = np.minimum(np.exp(random.uniform(np.log(0.05), np.log(2), (8 * size, 1))), np.ptp(box, axis=1))
    points = np.vstack([origin, np.clip(origin + reach * random.standard_normal(reach.shape), *box.T)])
    finite = np.isfinite(at(points))
    if not finite.any():
        statuses = loss.solve(pd.DataFrame(np.sinh(points), columns=loss.names)).status
        if (statuses == "ok").any():
            raise SolutionError(
                f"the loss is infinite under every rule tried: a unit root reaches one of {listing(loss.variables)}."
                " Put the weight on a growth rate or a gap"
            )
        counts = listing(f"{count} {status}" for status, count in pd.Series(statuses).value_counts().items())
        raise SolutionError(
            f"no rule at or near the start has a unique stable solution ({counts})."
            f" Start {listing(loss.names)} from values that have one"
        )
    return points[np.argsort(~finite, kind="stable")[:size]]


def _notes(
    at: Callable[[Floats], Floats], best: Floats, box: Floats, listed: Sequence[str], large: Any
) -> Iterator[str]:
    """Why the optimum may not be the rule that was wanted."""
    names = np.array(listed)
    bound = (np.abs(best[:, None] - box) < _STEP).any(axis=1) & ~large
    if large.any():
        yield f"the loss keeps falling as the rule grows stronger in {listing(names[large])}. Give bounds"
    if bound.any():
        yield f"the optimum is at the bound of {listing(names[bound])}"
    if large.any() or bound.all():
        return
    steps, count = _STEP * np.eye(len(best))[~bound], int((~bound).sum())
    edge = ~np.isfinite(at(best + steps) + at(best - steps))
    if edge.any():
        yield f"the optimum is at the edge of the rules that have a unique solution, in {listing(names[~bound][edge])}"
        return
    corners = [a * steps[:, None] + b * steps[None] for a, b in ((1, 1), (1, -1), (-1, 1), (-1, -1))]
    values = at(best + np.reshape(corners, (-1, len(best))) / 2).reshape(4, count, count)
    if np.isfinite(values).all():
        curvatures, directions = np.linalg.eigh((values[0] - values[1] - values[2] + values[3]) / _STEP**2)
        flat = curvatures <= _FLAT * max(curvatures[-1], np.abs(values).max())
        if loose := list(names[~bound][np.linalg.norm(directions[:, flat], axis=1) > 0.05]):
            yield f"other values of {listing(loose)} give the same loss. These are the nearest to the start"
