"""How the chains of "auto" move: by Crank-Nicolson steps, which leave the approximation q as it is.

A part of the mixture is chosen by its membership, and the point's z there becomes sqrt(1 - s^2) z + s noise. The
noise is scaled so that the part's Student t is kept (Grumitt, Karamanis and Seljak, 2024). A step of s = 1 forgets
the point, and then goes to any part, which is how chains cross between modes. Either is reversible under q, so it is
accepted by the change in posterior / q alone, and the better q fits, the longer the steps can be.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from ...support.arrays import Floats
from .approximation import Approximation
from .context import tally
from .coordinates import Unbounded

_FRESH = 0.25  # the share of steps that forget the point
_SHORTEST, _LONGEST = 0.4, 1.4  # times the tuned size. Short steps get a chain out of where q is too thin


@dataclass(frozen=True)
class Plan:
    """What all chains do in one stretch."""

    approximation: Approximation
    size: float  # of a step
    records: int
    thinning: int  # steps for each record


@dataclass(frozen=True)
class Stretch:
    """Each array but `counts` has the chains along its first axis."""

    points: Floats
    densities: Floats
    accepted: Floats  # the share of steps
    tuning: Floats  # the acceptance rate that the step's size is tuned by
    divergences: Any  # by record
    counts: Any  # by place in STATUSES


class Mover(Protocol):
    title: ClassVar[str]
    chains: ClassVar[int]  # by default
    together: ClassVar[int]  # the fewest chains that are worth a task of their own
    most_steps: ClassVar[int]
    acceptance: ClassVar[float]

    def __init__(self, target: Unbounded) -> None: ...

    @staticmethod
    def thinning(parameters: int) -> int: ...

    def stretch(
        self,
        plan: Plan,
        points: Floats,
        densities: Floats,
        generators: Sequence[np.random.Generator],
        stop: threading.Event | None = None,
    ) -> Stretch: ...


@dataclass(frozen=True)
class CrankNicolson:
    target: Unbounded

    title: ClassVar[str] = "Crank-Nicolson"
    chains: ClassVar[int] = 16
    together: ClassVar[int] = 4
    most_steps: ClassVar[int] = 50_000
    acceptance: ClassVar[float] = 0.3

    @staticmethod
    def thinning(parameters: int) -> int:
        return 2 + parameters // 8

    def stretch(
        self,
        plan: Plan,
        points: Floats,
        densities: Floats,
        generators: Sequence[np.random.Generator],
        stop: threading.Event | None = None,
    ) -> Stretch:
        """The chains step together, so that each step is one batch."""
        q, (chains, n), steps = plan.approximation, points.shape, plan.records * plan.thinning
        drawn = zip(*(_noise(plan, steps, rng) for rng in generators), strict=True)
        sizes, noise, choices, thresholds = (np.stack(each, axis=1) for each in drawn)
        fresh, kept = sizes == 1, np.sqrt(1 - sizes**2)
        points, densities, rows = points.copy(), densities.copy(), np.arange(chains)
        white, parts = q.whitened(points)
        weights = densities - np.logaddexp.reduce(parts, axis=1)
        path, heights = np.empty((chains, plan.records, n)), np.empty((chains, plan.records))
        taken, codes = np.zeros((steps, chains), bool), np.zeros((steps, chains), np.intc)
        for step in range(steps):
            if stop is not None and stop.is_set():
                break
            part = (np.where(fresh[step, :, None], np.log(q.shares), parts) + choices[step]).argmax(axis=1)
            z = white[rows, part]
            radius = np.sqrt(q.freedom + np.where(fresh[step], 0, (z * z).sum(axis=1)))
            proposals = q.located(kept[step, :, None] * z + radius[:, None] * noise[step], part)
            new_densities, codes[step] = self.target.densities(proposals)
            new_white, new_parts = q.whitened(proposals)
            new_weights = new_densities - np.logaddexp.reduce(new_parts, axis=1)
            taken[step] = new_weights - weights > thresholds[step]
            k = np.flatnonzero(taken[step])
            points[k], densities[k], weights[k] = proposals[k], new_densities[k], new_weights[k]
            white[k], parts[k] = new_white[k], new_parts[k]
            path[:, step // plan.thinning], heights[:, step // plan.thinning] = points, densities
        tuning = (taken & ~fresh).sum(axis=0) / np.maximum((~fresh).sum(axis=0), 1)
        return Stretch(path, heights, taken.mean(axis=0), tuning, np.zeros(heights.shape, int), tally(codes))


def _noise(plan: Plan, steps: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """One chain's random numbers, by step: s, s noise but for its radius, the parts' lots, and log uniforms."""
    (parts, n), freedom = plan.approximation.centre.shape, plan.approximation.freedom
    fresh = rng.random(steps) < _FRESH * plan.size
    sizes = np.where(fresh, 1, np.minimum(plan.size * rng.uniform(_SHORTEST, _LONGEST, steps), 0.999))
    scales = sizes / np.sqrt(rng.chisquare(np.where(fresh, freedom, freedom + n)))
    noise = scales[:, None] * rng.standard_normal((steps, n))
    return sizes, noise, rng.gumbel(size=(steps, parts)), -rng.standard_exponential(steps)
