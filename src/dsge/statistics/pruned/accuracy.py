"""Each equation's expected residual along a simulation, with the expectation taken by quadrature."""

from __future__ import annotations

from itertools import combinations, product

import numpy as np
import pandas as pd

from ..._core import engine
from ...errors import listing, warn
from ...solve.instance import Instance
from ...solve.perturbation.higher.equations import ExactEquations
from ...solve.perturbation.higher.expansion import Expansion
from ...solve.perturbation.rules import Rules
from ...solve.scaling import reciprocal
from ...support.arrays import Floats, Seed, whole_number
from ..simulation import random_shocks
from .paths import AT_REST, one_point, path, steps

_SKIPPED = 100  # periods, before those that count
_HERMITE_NODES = {0: 1, 1: 9, 2: 7, 3: 5}  # for each of so many shocks
_VALUES_AT_A_TIME = 1_000_000


def accuracy(instance: Instance, expansion: Expansion, periods: int, seed: Seed) -> pd.DataFrame:
    equations, slots = ExactEquations(instance.program), instance.root().z
    rules, periods = expansion.rules, whole_number("periods", periods, most=10**6)
    shocks = random_shocks(rules, _SKIPPED + periods, seed)
    weights, columns = _weights(equations, slots), {}
    for order in range(1, expansion.order + 1):
        errors = np.abs(expected_residuals(equations, slots, expansion.truncated(order), shocks, _SKIPPED)) * weights
        columns[order, "mean"], columns[order, "max"] = errors.mean(axis=0), errors.max(axis=0)
    names = [f"{k}: {text.cite()}" for k, text in enumerate(equations.description.equations, 1)]
    table = pd.DataFrame(columns, pd.Index(names, name="equation")).rename_axis(columns=["order", "residual"])
    if outside := [k for k, row in enumerate(table.to_numpy(), 1) if not np.isfinite(row).all()]:
        warn(
            f"the simulation leaves the domain of equation {listing(outside)}, whose residual is then not a number."
            " Solving in logs keeps variables positive"
        )
    return table


def expected_residuals(
    equations: ExactEquations, slots: Floats, expansion: Expansion, shocks: Floats, skipped: int
) -> Floats:
    """By period after the `skipped`, of which there is at least one, and by equation."""
    rules = expansion.rules
    history = np.empty((len(shocks), expansion.order, len(rules.state_rows)))
    levels = _levels(rules, path(expansion, shocks, one_point(expansion, AT_REST), history))
    impulses = rules.impulses()
    impulses = impulses[:, impulses.any(axis=0)]
    nodes, weights = normal_quadrature(impulses.shape[1])
    nodes, found = nodes @ impulses.T, []
    step = 1 + _VALUES_AT_A_TIME // (len(nodes) * equations.point.width)
    for first in range(skipped, len(shocks), step):
        t = np.arange(first, min(first + step, len(shocks)))
        ahead = steps(expansion, history[t].repeat(len(nodes), axis=0), np.tile(nodes, (len(t), 1)))
        ahead = _levels(rules, ahead).reshape(len(t), len(nodes), -1)
        points = equations.points(ahead, levels[t, None], levels[t - 1, None], shocks[t, None], nodes)
        with np.errstate(all="ignore"):
            found.append(equations.expected(slots, points, weights))
    return np.concatenate(found)


def normal_quadrature(dimensions: int) -> tuple[Floats, Floats]:
    """Nodes and weights for independent standard normals: Gauss-Hermite in a few, and otherwise a rule of degree 5."""
    if dimensions in _HERMITE_NODES:
        nodes, weights = np.polynomial.hermite_e.hermegauss(_HERMITE_NODES[dimensions])
        grid = np.array(list(product(range(len(nodes)), repeat=dimensions)), int)
        return nodes[grid], (weights / weights.sum())[grid].prod(axis=1)
    # The centre, two points on each axis and four in each plane of two axes, all at the one-dimensional rule's nodes.
    axes = np.sqrt(3) * np.eye(dimensions)
    planes = [a + sign * b for a, b in combinations(axes, 2) for sign in (1, -1)]
    half, shares = np.array([*axes, *planes]), np.repeat([(4 - dimensions) / 18, 1 / 36], [dimensions, len(planes)])
    return np.vstack([np.zeros(dimensions), half, -half]), np.concatenate([[1 - 2 * shares.sum()], shares, shares])


def _levels(rules: Rules, deviations: Floats) -> Floats:
    with np.errstate(over="ignore"):
        grown = rules.levels * np.exp(np.sign(rules.levels) * deviations * rules.in_logs)
    return np.where(rules.in_logs, grown, rules.levels + deviations)


def _weights(equations: ExactEquations, slots: Floats) -> Floats:
    """They turn a residual into the relative change, in the variable that matters most, that would remove it."""
    points, slopes = equations.steady_points(slots[None]), equations.derivatives(1)
    (rows, columns), sizes = slopes.index.T, np.abs(points[0])
    own = (columns < 3 * equations.point.variables) & (columns % equations.point.variables < equations.own)
    sizes = np.where(own & (sizes[columns] < engine.SMALLEST_IN_LOGS), 1, sizes[columns])
    largest = np.zeros(equations.point.variables)
    np.maximum.at(largest, rows, np.abs(slopes(slots, points)[0]) * sizes)
    return reciprocal(largest[: equations.own])
