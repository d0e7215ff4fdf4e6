"""The second order terms of many draws, from their first order solutions, and what risk does to their variables."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from ...support.arrays import Flags, Floats
from ..perturbation.higher.equations import ExactEquations
from ..perturbation.higher.expansion import Expansion
from ..perturbation.higher.orders import FirstOrders, higher_terms
from ..perturbation.higher.stationary import FORGOTTEN, in_levels, mean, stationary_part
from ..perturbation.monomials import count, paired
from ..perturbation.rules import Rules

T = TypeVar("T")

_ENTRIES_AT_A_TIME = 200_000  # of the quadratic terms, so that the working arrays stay in the cache
_DOUBLINGS = 18  # a draw that still remembers its start after these may have a unit root, and is taken by itself


class Risk(NamedTuple):
    """By draw. The levels are by variable too."""

    differentiable: Flags
    solvable: Flags
    conditional: Floats  # the levels in a calm period that begins at the steady state
    mean: Floats


@dataclass(frozen=True)
class SecondOrders:
    """The terms take far more memory than what is made of them, so they are found a few draws at a time."""

    equations: ExactEquations
    first: FirstOrders

    def risk(self, solved: Flags, threads: int) -> Risk:
        """Only the `solved` draws are looked at."""
        conditional, means = np.full((2, *self.first.units.shape), np.nan)
        whole = Risk(np.ones_like(solved), np.ones_like(solved), conditional, means)
        for draws, part in self._by_groups(self._risk, solved, threads):
            for array, values in zip(whole, part, strict=True):
                array[draws] = values
        return whole

    def coefficients(self, solved: Flags, threads: int) -> Floats:
        """By draw, variable and term, in the order of `Expansion.terms`."""

        def terms(first: FirstOrders) -> Floats:
            return np.concatenate([first.linear, *higher_terms(self.equations, first, 2).terms], axis=2)

        draws, variables, width = self.first.linear.shape
        whole = np.full((draws, variables, count(width + 1, 2)), np.nan)
        for places, part in self._by_groups(terms, solved, threads):
            whole[places] = part
        return whole

    def _by_groups(
        self, work: Callable[[FirstOrders], T], wanted: Flags, threads: int
    ) -> Iterator[tuple[np.ndarray, T]]:
        _, variables, width = self.first.linear.shape
        size = 1 + _ENTRIES_AT_A_TIME // (variables * max(count(width, 2), 3 * variables))
        places = np.flatnonzero(wanted)
        groups = [places[k : k + size] for k in range(0, len(places), size)]
        for degree in (1, 2):  # made once, and not by each thread
            self.equations.derivatives(degree)
        with ThreadPoolExecutor(threads) as pool:
            yield from zip(groups, pool.map(lambda group: work(self.first.of(group)), groups), strict=True)

    def _risk(self, first: FirstOrders) -> Risk:
        found, levels = higher_terms(self.equations, first, 2), first.slots[:, : self.equations.own]
        (quadratic, risk), description = found.terms, self.equations.description
        with np.errstate(all="ignore"):
            means, stationary = _means(first, levels, quadratic, risk[:, :, 0])
            conditional = in_levels(levels, first.in_logs, risk[:, :, 0])
        for k in np.flatnonzero(~stationary & found.differentiable & found.solvable):
            on_states, on_shocks = np.hsplit(first.linear[k], [len(first.state_rows)])
            rules = Rules(
                tuple(description.variables),
                tuple(description.shocks),
                first.state_rows,
                on_states,
                on_shocks,
                first.covariance[k],
                levels[k],
                first.in_logs[k],
                first.units[k],
                eigenvalues=np.zeros(0, complex),
            )
            expansion = Expansion.of(rules, quadratic[k], risk[k])
            means[k] = mean(expansion, stationary_part(expansion))
        return Risk(found.differentiable, found.solvable, conditional, means)


def _means(first: FirstOrders, levels: Floats, quadratic: Floats, risk: Floats) -> tuple[Floats, Flags]:
    """`mean` for all draws at once, and the draws for which it holds: those whose transition's powers die out."""
    rows, s = first.state_rows, len(first.state_rows)
    impact, sizes = first.linear[:, rows, s:], first.units[:, rows]
    power, covariance = first.linear[:, rows, :s], impact @ first.covariance @ impact.swapaxes(1, 2)
    total = np.tile(np.eye(s), (len(levels), 1, 1))  # of all the transition's powers
    for _ in range(_DOUBLINGS):
        stationary = (np.abs(power) * sizes[:, None] <= FORGOTTEN**2 * sizes[:, :, None]).all(axis=(1, 2))
        if stationary.all():
            break
        covariance = covariance + power @ covariance @ power.swapaxes(1, 2)
        total, power = total + power @ total, power @ power
    V = np.zeros((len(levels), *first.linear.shape[2:] * 2))
    V[:, :s, :s], V[:, s:, s:] = covariance, first.covariance
    forcing = paired(quadratic, V) + risk
    deviation = forcing + (first.linear[:, :, :s] @ (total @ forcing[:, rows, None]))[:, :, 0]
    return in_levels(levels, first.in_logs, deviation, (first.linear @ V * first.linear).sum(axis=2)), np.asarray(
        stationary
    )
