"""The No-U-Turn sampler (Hoffman and Gelman, 2014), with multinomial sampling of each trajectory (Betancourt, 2017).

It moves in the approximation's whitened coordinates, which stand in for a mass matrix and also straighten skewed
margins. Each trajectory takes a part of the mixture at random, by its membership, and stays where that part has a
say. A draw from the whole approximation follows each, since no trajectory crosses between modes.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from ...support.arrays import Floats
from .approximation import Approximation
from .context import tally
from .coordinates import Unbounded
from .moves import Plan, Stretch

_DEEPEST = 8  # doublings of a trajectory
_DIVERGENCE = 1000  # an error in the energy


@dataclass(frozen=True)
class NoUTurn:
    target: Unbounded

    title: ClassVar[str] = "NUTS"
    chains: ClassVar[int] = 4
    together: ClassVar[int] = 1
    most_steps: ClassVar[int] = 10_000
    acceptance: ClassVar[float] = 0.8

    @staticmethod
    def thinning(parameters: int) -> int:
        return 1

    def stretch(
        self,
        plan: Plan,
        points: Floats,
        densities: Floats,
        generators: Sequence[np.random.Generator],
        stop: threading.Event | None = None,
    ) -> Stretch:
        chains = [_Chain(self.target, plan, rng) for rng in generators]
        shape = (len(chains), plan.records)
        path, heights, divergences = np.empty((*shape, points.shape[1])), np.empty(shape), np.zeros(shape, int)
        for k, (chain, point, density) in enumerate(zip(chains, points, densities, strict=True)):
            for step in range(plan.records * plan.thinning):
                if stop is not None and stop.is_set():
                    break
                point, density, diverged = chain.step(point, density)
                path[k, step // plan.thinning], heights[k, step // plan.thinning] = point, density
                divergences[k, step // plan.thinning] |= diverged
        rates = np.array([np.mean(chain.acceptances or 0) for chain in chains])
        tuning = np.array([np.mean(chain.tunings or self.acceptance) for chain in chains])
        return Stretch(path, heights, rates, tuning, divergences, tally([code for c in chains for code in c.codes]))


@dataclass(frozen=True)
class _Phase:
    """A point of a trajectory. `height` is the log density of z, and `density` that of `point`."""

    z: Floats
    momentum: Floats
    slope: Floats
    height: float
    point: Floats
    density: float

    @property
    def log_weight(self) -> float:
        return self.height - float(self.momentum @ self.momentum) / 2


@dataclass(frozen=True)
class _Tree:
    """`near` and `far` are its ends, in the order in which it was grown."""

    near: _Phase
    far: _Phase
    chosen: _Phase
    log_weight: float
    momentum: Floats  # summed

    def turns_with(self, other: _Tree) -> bool:
        """Whether this tree followed by `other` doubles back: as a whole, or across the seam."""
        spans = (
            (self.near, other.far, self.momentum + other.momentum),
            (self.near, other.near, self.momentum + other.near.momentum),
            (self.far, other.far, self.far.momentum + other.momentum),
        )
        return any(total @ first.momentum <= 0 or total @ last.momentum <= 0 for first, last, total in spans)


@dataclass
class _Chain:
    target: Unbounded
    plan: Plan
    rng: np.random.Generator
    codes: list[int] = field(default_factory=list)
    acceptances: list[float] = field(default_factory=list)
    tunings: list[float] = field(default_factory=list)

    def step(self, point: Floats, density: float) -> tuple[Floats, float, bool]:
        """One trajectory and one leap. Also whether the trajectory diverged."""
        q = self.plan.approximation
        white, parts = q.whitened(point[None])
        trajectory = _Trajectory(self, int((parts[0] + self.rng.gumbel(size=len(q.shares))).argmax()))
        if end := trajectory.follow(white[0, trajectory.part]):
            point, density = end.point, end.density
        self.acceptances.append(float(np.mean(trajectory.acceptances or 0)))
        if solved := [chance for chance in trajectory.acceptances if chance > 0]:
            self.tunings.append(float(np.mean(solved)))
        return *self._leap(q, point, density), trajectory.diverged

    def _leap(self, q: Approximation, point: Floats, density: float) -> tuple[Floats, float]:
        proposal = q.draws(1, self.rng)
        (found,), (code,) = self.target.densities(proposal)
        self.codes.append(int(code))
        old, new = q.log_density(np.vstack([point, proposal]))
        taken = found - new - density + old > -self.rng.standard_exponential()
        return (proposal[0], float(found)) if taken else (point, density)


@dataclass
class _Trajectory:
    """Its target is the posterior times the membership of `part`, so that choosing the part is a Gibbs step."""

    chain: _Chain
    part: int
    acceptances: list[float] = field(default_factory=list)
    diverged: bool = False

    def follow(self, z: Floats) -> _Phase | None:
        """None if there is no gradient at the start."""
        rng = self.chain.rng
        start = self._phase(z, rng.standard_normal(len(z)), 0)
        if not np.isfinite(start.log_weight):
            return None
        tree, direction = _Tree(start, start, start, start.log_weight, start.momentum), 1
        size = self.chain.plan.size * rng.uniform(0.7, 1.1)
        for depth in range(_DEEPEST):
            if rng.random() < 0.5:
                tree, direction = replace(tree, near=tree.far, far=tree.near), -direction
            new = self._grow(tree.far, direction * size, depth, start.log_weight)
            if new is None:
                break
            turned = tree.turns_with(new)
            tree = _joined(tree, new, new.log_weight - tree.log_weight > -rng.standard_exponential())
            if turned:
                break
        return tree.chosen

    def _grow(self, edge: _Phase, size: float, depth: int, first_weight: float) -> _Tree | None:
        """2^depth steps on from `edge`. None if they turn, diverge, or reach a point with no solution."""
        if depth == 0:
            momentum = edge.momentum + size / 2 * edge.slope
            phase = self._phase(edge.z + size * momentum, momentum, size / 2)
            error = first_weight - phase.log_weight
            if phase.density == -np.inf or np.isnan(error):  # an edge, which no shorter step would avoid
                self.acceptances.append(0.0)
                return None
            self.acceptances.append(float(np.exp(-np.clip(error, 0, 700))))
            self.diverged |= bool(error > _DIVERGENCE)
            return None if error > _DIVERGENCE else _Tree(phase, phase, phase, phase.log_weight, phase.momentum)
        first = self._grow(edge, size, depth - 1, first_weight)
        second = first and self._grow(first.far, size, depth - 1, first_weight)
        if first is None or second is None or first.turns_with(second):
            return None
        odds = second.log_weight - np.logaddexp(first.log_weight, second.log_weight)
        return _joined(first, second, odds > -self.chain.rng.standard_exponential())

    def _phase(self, z: Floats, momentum: Floats, kick: float) -> _Phase:
        q = self.chain.plan.approximation
        with np.errstate(all="ignore"):  # a diverging trajectory overflows
            point = q.located(z[None], self.part)
            density, gradient, (code,) = self.chain.target.gradients(point)
            share, pull = q.log_membership(point, self.part)
            (height,), (slope,) = q.pulled_back(z[None], self.part, density + share, gradient + pull)
            self.chain.codes.append(int(code))
            return _Phase(z, momentum + kick * slope, slope, float(height), point[0], float(density[0]))


def _joined(first: _Tree, second: _Tree, takes_second: Any) -> _Tree:
    weight = float(np.logaddexp(first.log_weight, second.log_weight))
    chosen = second.chosen if takes_second else first.chosen
    return _Tree(first.near, second.far, chosen, weight, first.momentum + second.momentum)
