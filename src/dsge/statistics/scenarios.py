"""Forecasts from a known state: free, or held to a path by chosen shocks. All is in the solution's units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import ParameterError, listing
from ..solve.perturbation.rules import Rules
from ..support.arrays import Floats

_NO_EFFECT = 1e-10


@dataclass(frozen=True)
class Target:
    """A variable's path from the first period on, with NaN where it is free, and the shock that meets it."""

    variable: str
    shock: str
    path: Floats


@dataclass(frozen=True)
class Scenario:
    """Periods by variables, and then by shocks."""

    mean: Floats
    sd: Floats
    shocks_mean: Floats
    shocks_sd: Floats


def scenario(rules: Rules, initial: Floats, known: Floats, targets: Sequence[Target] = ()) -> Scenario:
    """`known` (periods by variables) is added to each period's rule. A target's shock is otherwise zero.

    The shocks that meet the targets are surprises, and linear in the state and in the other shocks. So the means and
    the variances follow exactly, with no simulation.
    """
    free = np.array([all(target.shock != shock for target in targets) for shock in rules.shocks], bool)
    covariance = rules.covariance * np.outer(free, free)
    state, variance, rows = initial, np.zeros((len(initial), len(initial))), rules.state_rows
    found: list[tuple[Floats, Floats, Floats, Floats]] = []
    for t, extra in enumerate(known):
        mean = rules.on_states @ state + extra
        spread = rules.on_states @ variance @ rules.on_states.T + rules.on_shocks @ covariance @ rules.on_shocks.T
        active = [target for target in targets if t < len(target.path) and not np.isnan(target.path[t])]
        held = [rules.variables.index(target.variable) for target in active]
        setting = _setting(rules, active, held)
        shocks = setting @ (np.array([target.path[t] for target in active]) - mean[held])
        shocks_variance = np.diag(covariance + setting @ spread[np.ix_(held, held)] @ setting.T)
        mean, effect = mean + rules.on_shocks @ shocks, rules.on_shocks @ setting
        spread = spread - effect @ spread[held]
        spread = spread - spread[:, held] @ effect.T
        spread[held] = spread[:, held] = 0
        state, variance = mean[rows], spread[np.ix_(rows, rows)]
        found.append((mean, _sd(np.diag(spread)), shocks, _sd(shocks_variance)))
    return Scenario(*map(np.array, zip(*found, strict=True)))


def _sd(variance: Floats) -> Floats:
    return np.sqrt(np.maximum(variance, 0))


def _setting(rules: Rules, targets: Sequence[Target], held: list[int]) -> Floats:
    """Shocks by targets: the shocks that move each target's variable by 1 and the others' not at all."""
    setting, used = np.zeros((len(rules.shocks), len(targets))), [rules.shocks.index(t.shock) for t in targets]
    if targets:
        effects = rules.on_shocks[:, used] / rules.units[:, None]
        relative = effects[held] / np.maximum(np.abs(effects).max(axis=0), np.finfo(float).tiny)
        if np.linalg.svd(relative, compute_uv=False)[-1] < _NO_EFFECT:
            raise ParameterError(
                f"{listing(t.shock for t in targets)} cannot set {listing(t.variable for t in targets)} within the"
                " period. Choose other shocks"
            )
        setting[used] = np.linalg.inv(rules.on_shocks[np.ix_(held, used)])
    return setting
