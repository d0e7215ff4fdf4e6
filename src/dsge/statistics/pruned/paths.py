"""Pruned paths, and the states from which they start."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._core import engine
from ...errors import ParameterError, warn
from ...solve.perturbation.higher.expansion import Expansion
from ...solve.perturbation.higher.stationary import stationary_part
from ...support.arrays import Floats, Seed, chosen_names
from .. import simulation

STEADY_STATE, AT_REST, ERGODIC = "steady_state", "stochastic_steady_state", "ergodic"

_PRODUCTS_AT_A_TIME = 10**9  # so that Ctrl-C is prompt
_MOST_AT_A_TIME = 4096  # periods, so that their states stay in the cache


@dataclass(frozen=True)
class Start:
    """The states before the first period: the mean of each order's part, and the covariance of the first."""

    parts: Floats
    covariance: Floats


def starting_at(expansion: Expansion, start: Any) -> Start:
    """`start` is one of the three names above, or maps states to deviations, which count as of the first order."""
    rules = expansion.rules
    states = len(rules.state_rows)
    parts, covariance = np.zeros((expansion.order, states)), np.zeros((states, states))
    if not isinstance(start, str):
        parts[0] = simulation.initial_states(rules, start)
    elif chosen_names("start", [start], [STEADY_STATE, AT_REST, ERGODIC]) != [STEADY_STATE] and expansion.order > 1:
        system = stationary_part(expansion, shocked=start == ERGODIC)
        centre = system.second_order_mean if start == ERGODIC else system.settled(system.terms[2][:, 0])
        parts[1] = system.basis @ centre[system.state_rows]
        if start == ERGODIC:
            covariance = system.basis @ system.V[: system.states, : system.states] @ system.basis.T
    return Start(parts, covariance)


def one_point(expansion: Expansion, start: Any) -> Floats:
    """The parts of the states, where a distribution will not do."""
    if isinstance(start, str) and start == ERGODIC:
        raise ParameterError(f"'{ERGODIC}' is a distribution, and this needs one point, such as '{AT_REST}'")
    return starting_at(expansion, start).parts


def path(expansion: Expansion, shocks: Floats, start: Floats | None = None, history: Floats | None = None) -> Floats:
    """The variables in each period. `history`, if given, gets the parts of the states after each."""
    rules, shocks = expansion.rules, np.ascontiguousarray(shocks)
    core, out = engine.Pruned(rules.state_rows, expansion.terms), np.empty((len(shocks), len(rules.variables)))
    step = min(_MOST_AT_A_TIME, 1 + _PRODUCTS_AT_A_TIME // (1 + sum(terms.size for terms in expansion.terms)))
    parts = np.zeros((min(step, len(shocks)) + 1, expansion.order, len(rules.state_rows)))
    parts[0] = 0 if start is None else start
    for first in range(0, len(shocks), step):
        periods, length = slice(first, first + step), min(step, len(shocks) - first)
        core.run(shocks[periods], parts[: length + 1], out[periods])
        if history is not None:
            history[periods] = parts[1 : length + 1]
        parts[0] = parts[length]
    return out


def steps(expansion: Expansion, parts: Floats, shocks: Floats) -> Floats:
    """The variables one period on from each of many states, each with its own shocks."""
    out = np.empty((len(shocks), len(expansion.rules.variables)))
    core = engine.Pruned(expansion.rules.state_rows, expansion.terms)
    core.run(np.ascontiguousarray(shocks), np.ascontiguousarray(parts), out)
    return out


def unpruned_path(expansion: Expansion, shocks: Floats, initial: Floats) -> Floats:
    """The polynomial fed its own states, which may explode. With the whole state as its first part, a step is that."""
    rows, shocks = expansion.rules.state_rows, np.ascontiguousarray(shocks)
    core, out = engine.Pruned(rows, expansion.terms), np.empty((len(shocks), len(expansion.rules.variables)))
    parts = np.zeros((1, expansion.order, len(rows)))
    parts[0, 0] = initial
    for t in range(len(shocks)):
        core.run(shocks[t : t + 1], parts, out[t : t + 1])
        parts[0, 0] = out[t, rows]
    return out


def simulate(expansion: Expansion, periods: int, seed: Seed, shocks: Any, initial: Any) -> pd.DataFrame:
    rules = expansion.rules
    values, index = simulation.shocks_of_path(rules, periods, seed, shocks)
    found = path(expansion, values, one_point(expansion, initial))
    if not np.isfinite(found[-1]).all():
        warn("the simulation overflowed: the shocks or the initial states are far too large for this approximation")
    return simulation.with_units(pd.DataFrame(found, index, rules.variables, copy=False), rules)
