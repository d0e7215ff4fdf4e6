"""A density that is close to the posterior and easy to draw from: a mixture of bent Student t distributions.

In each part, a standard t vector z is correlated into y = factor z, and each margin is then bent by the sinh-arcsinh
map of Jones and Pewsey (2009): u = centre + scale sinh(tail (asinh y + skew)).

Every product is taken row by row, so that a point's value does not depend on its neighbours in a batch.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ...support.arrays import Floats
from .context import State, square_root

_LEAST_SHARE = 0.03  # of a part, so that chains keep trying it
_LEVELS = np.array([0.005, 0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.94, 0.98, 0.995])
_SKEWS, _TAILS = (np.ravel(grid) for grid in np.meshgrid(np.linspace(-1.2, 1.2, 41), np.geomspace(0.6, 2.2, 20)))
_MARGINS_MEMORY = 30  # in a refit, the old margins count as so many independent draws
_CORRELATIONS_MEMORY = 4  # and the old correlations as so many for each parameter


@dataclass(frozen=True, eq=False)
class Approximation:
    """Each array has the parts along its first axis."""

    shares: Floats
    centre: Floats
    scale: Floats
    skew: Floats
    tail: Floats
    factor: Floats

    @classmethod
    def around(cls, peaks: Floats, covariances: Sequence[Floats], shares: Floats) -> Approximation:
        scale = np.sqrt([np.diag(covariance) for covariance in covariances])
        factor = np.array([square_root(each / np.outer(sd, sd)) for each, sd in zip(covariances, scale, strict=True)])
        return cls(_floored(shares), peaks, scale, np.zeros_like(scale), np.ones_like(scale), factor)

    @classmethod
    def kept_in(cls, state: State) -> Approximation:
        return cls(*(state[field.name] for field in fields(cls)))

    def as_state(self) -> State:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def freedom(self) -> float:
        """The more parameters, the more a heavy tail wastes."""
        return float(6 + self.centre.shape[1] / 2)

    @cached_property
    def _whitener(self) -> Floats:
        return np.asarray(np.linalg.inv(self.factor), float)

    @cached_property
    def _constants(self) -> Floats:
        n, freedom = self.centre.shape[1], self.freedom
        student = special.gammaln((freedom + n) / 2) - special.gammaln(freedom / 2) - n / 2 * np.log(freedom * np.pi)
        volume = np.log(np.diagonal(self.factor, axis1=1, axis2=2) * self.scale * self.tail).sum(axis=1)
        return np.asarray(np.log(self.shares) + student - volume, float)

    def _straightened(self, points: Floats) -> tuple[Floats, Floats]:
        standard = (points[:, None] - self.centre) / self.scale
        return standard, _sinh(_arcsinh(standard) / self.tail - self.skew)

    def whitened(self, points: Floats) -> tuple[Floats, Floats]:
        """By point and part: z, and the log of the part's share times its density."""
        standard, y = self._straightened(points)
        white = (self._whitener @ y[..., None])[..., 0]
        slopes = np.log((1 + y * y) / (1 + standard * standard)).sum(axis=2) / 2
        falls = (self.freedom + points.shape[1]) / 2 * np.log1p((white * white).sum(axis=2) / self.freedom)
        return white, self._constants + slopes - falls

    def log_density(self, points: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(self.whitened(points)[1], axis=1), float)

    def memberships(self, points: Floats) -> Floats:
        """By point and part, the probability that the point was drawn from that part."""
        return np.asarray(special.softmax(self.whitened(points)[1], axis=1), float)

    def log_membership(self, points: Floats, part: int) -> tuple[Floats | float, Floats | float]:
        """The log of one part's membership at each point, and its gradient."""
        if len(self.shares) == 1:
            return 0.0, 0.0
        white, parts = self.whitened(points)
        standard, y = self._straightened(points)
        weight = (self.freedom + points.shape[1]) / (self.freedom + (white * white).sum(axis=2, keepdims=True))
        along_y = y / (1 + y * y) - weight * (white[..., None, :] @ self._whitener)[..., 0, :]
        wide = 1 + standard * standard
        gradients = (along_y * np.sqrt((1 + y * y) / wide) / self.tail - standard / wide) / self.scale
        shares = parts - np.logaddexp.reduce(parts, axis=1, keepdims=True)
        return shares[:, part], gradients[:, part] - (np.exp(shares)[..., None] * gradients).sum(axis=1)

    def located(self, white: Floats, parts: Any) -> Floats:
        """The point at each z, in that row's part."""
        y = (self.factor[parts] @ white[..., None])[..., 0]
        bent = _sinh(self.tail[parts] * (_arcsinh(y) + self.skew[parts]))
        return np.asarray(self.centre[parts] + self.scale[parts] * bent, float)

    def pulled_back(self, white: Floats, parts: Any, densities: Floats, gradients: Floats) -> tuple[Floats, Floats]:
        """A log density and its gradient at `located(white, parts)`, as those of z, but for a constant in each part."""
        factor, tail = self.factor[parts], self.tail[parts]
        y = (factor @ white[..., None])[..., 0]
        angle, root = tail * (np.arcsinh(y) + self.skew[parts]), np.sqrt(1 + y * y)
        slope = self.scale[parts] * tail * np.cosh(angle) / root
        along_y = gradients * slope + (tail * np.tanh(angle) - y / root) / root
        return densities + np.log(slope).sum(axis=1), (along_y[:, None] @ factor)[:, 0]

    def draws(self, count: int, rng: np.random.Generator, parts: Any = None) -> Floats:
        parts = rng.choice(len(self.shares), count, p=self.shares) if parts is None else parts
        radii = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        white = radii * rng.standard_normal((count, self.centre.shape[1]))
        points = np.empty_like(white)
        for part in range(len(self.shares)):
            points[parts == part] = self.located(white[parts == part], part)
        return points

    def part(self, k: int) -> Approximation:
        return Approximation(np.ones(1), *(getattr(self, field.name)[[k]] for field in fields(self)[1:]))

    def with_part_replaced(self, k: int, others: Sequence[Approximation]) -> Approximation:
        """`others` have one part each, and divide the share of the k-th between them."""
        new = [replace(other, shares=self.shares[[k]] / len(others)).as_state() for other in others]
        return Approximation(
            *(
                np.concatenate([np.delete(values, k, axis=0), *(each[name] for each in new)])
                for name, values in self.as_state().items()
            )
        )

    def refitted(self, points: Floats, effective: float, weights: Floats | float = 1.0) -> Approximation:
        """Moved towards a sample of the posterior that is worth `effective` independent draws: one round of EM."""
        memberships = self.memberships(points).T if len(self.shares) > 1 else np.ones((1, len(points)))
        memberships, order = memberships * weights + 1e-300, np.argsort(points.T)
        shares = memberships.sum(axis=1) / memberships.sum()
        parts = [self._refitted(k, points, order, memberships[k], effective * share) for k, share in enumerate(shares)]
        return Approximation(_floored(shares), *map(np.array, zip(*parts, strict=True)))

    def _refitted(self, k: int, points: Floats, order: Any, weights: Floats, effective: float) -> tuple[Floats, ...]:
        scores = np.arcsinh(special.stdtrit(self.freedom, _LEVELS))[:, None]
        old = self.centre[k] + self.scale[k] * np.sinh(self.tail[k] * (scores + self.skew[k]))
        quantiles = old + effective / (effective + _MARGINS_MEMORY) * (_quantiles(points, order, weights) - old)
        centre, scale, skew, tail = _bend_through(quantiles, scores)

        y = np.clip(_sinh(_arcsinh((points - centre) / scale) / tail - skew), -4, 4)
        seen = (y.T * weights) @ y / weights.sum()
        memory = _CORRELATIONS_MEMORY * len(centre) * self.factor[k] @ self.factor[k].T
        pooled = memory + effective * seen
        sd = np.sqrt(np.diag(pooled))
        return centre, scale, skew, tail, square_root(pooled / np.outer(sd, sd))


def _sinh(x: Floats) -> Floats:
    """This and the next are much faster than NumPy's, which spend their time on relative accuracy near zero."""
    rising = np.exp(x)
    return np.asarray((rising - 1 / rising) / 2, float)


def _arcsinh(x: Floats) -> Floats:
    return np.asarray(np.copysign(np.log(np.abs(x) + np.sqrt(1 + x * x)), x), float)


def _floored(shares: Floats) -> Floats:
    raised = np.maximum(shares, _LEAST_SHARE)
    return np.asarray(raised / raised.sum(), float)


def _quantiles(points: Floats, order: Any, weights: Floats) -> Floats:
    """By level and parameter. Each row of `order` sorts one parameter."""
    levels = _LEVELS * weights.sum()
    return np.array([np.interp(levels, np.cumsum(weights[k]), x[k]) for x, k in zip(points.T, order, strict=True)]).T


def _bend_through(quantiles: Floats, scores: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each margin's centre, scale, skew and tail: least squares on its quantiles, over a grid of the last two."""
    weights = np.sqrt(_LEVELS * (1 - _LEVELS))
    weights /= weights.sum()
    shapes = np.sinh(_TAILS * (scores + _SKEWS))
    means = weights @ shapes
    variances, covariances = weights @ (shapes - means) ** 2, ((shapes - means).T * weights) @ quantiles
    best = (covariances / np.sqrt(variances)[:, None]).argmax(axis=0)
    scale = covariances[best, np.arange(len(best))] / variances[best]
    return weights @ quantiles - scale * means[best], scale, _SKEWS[best], _TAILS[best]
