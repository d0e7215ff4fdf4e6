"""The part of a pruned system that has a stationary distribution, its Stein equations, and its mean."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from ...._core import engine
from ....support.arrays import Flags, Floats, Ints
from ..monomials import monomials, paired, substituted
from ..unit_roots import is_unit_root, negligible_loading, root_moduli, unit_roots_first
from .expansion import Expansion
from .orders import DEGREES

FORGOTTEN = 1e-9  # a power of the transition this small adds only its square, or less, to a Stein equation's sum


@dataclass(frozen=True)
class Stationary:
    """A pruned system with no unit root. Its first rows are the model's variables, and any others are its own states.

    Attributes:
        terms: as in `Expansion`.
        sizes: the states' typical sizes.
        basis: the model's states by these.
        wanders: the variables that a unit root reaches. Their rows mean nothing.
    """

    terms: tuple[Floats, ...]
    state_rows: Ints
    shock_covariance: Floats
    sizes: Floats
    basis: Floats
    wanders: Flags

    @property
    def states(self) -> int:
        return len(self.state_rows)

    @property
    def slopes(self) -> Floats:
        """Every row on the states."""
        return self.terms[0][:, : self.states]

    @cached_property
    def h(self) -> Floats:
        """The next states on v = (states, shocks), at first order."""
        return self.terms[0][self.state_rows]

    @cached_property
    def V(self) -> Floats:
        """The covariance of v's first order part."""
        impact = self.h[:, self.states :]
        whole: Floats = scipy.linalg.block_diag(
            self.stein(impact @ self.shock_covariance @ impact.T), self.shock_covariance
        )
        return whole

    @cached_property
    def second_order_mean(self) -> Floats:
        """The mean of every row. Neither the first order part nor the third adds to it."""
        return self.settled(paired(self.terms[1], self.V) + self.terms[2][:, 0])

    def settled(self, forcing: Floats) -> Floats:
        """Where every row comes to rest if `forcing` is added to it in each period."""
        transition = self.slopes[self.state_rows] * self.sizes / self.sizes[:, None]
        states = np.linalg.solve(np.eye(self.states) - transition, forcing[self.state_rows] / self.sizes)
        return forcing + self.slopes @ (states * self.sizes)

    def stein(self, tensor: Floats) -> Floats:
        """X = tensor + X with the transition applied to each of its two or more axes, by doubling."""
        for power in self._powers:
            tensor = tensor + along_each_axis(power, tensor)
        return tensor

    @cached_property
    def _powers(self) -> list[Floats]:
        powers, power = [], self.slopes[self.state_rows]
        while np.abs(power * self.sizes / self.sizes[:, None]).max(initial=0) > FORGOTTEN:
            powers.append(power)
            power = power @ power
        return powers


def in_levels(levels: Floats, in_logs: Flags, deviation: Floats, square: Floats | float = 0.0) -> Floats:
    """`square` is the deviation's square, to the solution's order."""
    return levels + np.where(in_logs, np.abs(levels) * deviation + levels * square / 2, deviation)


def mean(expansion: Expansion, system: Stationary) -> Floats:
    """NaN for a variable that a unit root reaches."""
    rules, n = expansion.rules, len(system.wanders)
    linear = system.terms[0][:n]
    variance = np.einsum("ij,ij->i", linear @ system.V, linear)
    return np.where(
        system.wanders, np.nan, in_levels(rules.levels, rules.in_logs, system.second_order_mean[:n], variance)
    )


def along_each_axis(matrix: Floats, tensor: Floats, kept: int = 0) -> Floats:
    """`matrix` applied to each axis but the first `kept`. An axis shorter than its rows takes their beginnings."""
    tensor = np.moveaxis(tensor, range(kept), range(-kept, 0))
    for _ in range(tensor.ndim - kept):  # the first axis is multiplied, and goes last
        length, *rest = tensor.shape
        flat = tensor.reshape(length, int(np.prod(rest)))
        tensor = (flat.T @ matrix[:, :length].T).reshape(*rest, len(matrix))
    return tensor


def stationary_part(expansion: Expansion, shocked: bool = True) -> Stationary:
    """Unless it is `shocked`, no shock comes though all are feared, so fewer unit roots may be set in motion."""
    rules = expansion.rules
    sizes = rules.units[rules.state_rows]
    transition = rules.transition * sizes / sizes[:, None]
    if not is_unit_root(root_moduli(transition)).any():
        wanders = np.zeros(len(rules.variables), bool)
        return Stationary(expansion.terms, rules.state_rows, rules.covariance, sizes, np.eye(len(sizes)), wanders)
    return _without_unit_roots(expansion, transition, shocked)


def _without_unit_roots(expansion: Expansion, transition: Floats, shocked: bool) -> Stationary:
    """The states are turned so that some span the unit roots. Those go, with every state that comes to feel them."""
    rules, tolerance = expansion.rules, negligible_loading(transition)
    n, s, k = len(rules.variables), len(transition), len(rules.shocks)
    rotation, unit = _rotation(transition, tolerance)
    shear, basis = _shear(rotation.T @ transition @ rotation, unit), rules.units[rules.state_rows, None] * rotation
    change, inverse = scipy.linalg.block_diag(basis + basis @ shear, np.eye(k)), (np.eye(s) - shear) @ rotation.T
    terms = []
    for values, degree in zip(expansion.terms, DEGREES, strict=False):
        turned = substituted(values, change, degree) if degree else values
        terms.append(np.vstack([turned, inverse @ (turned / rules.units[:, None])[rules.state_rows]]))

    felt = _felt(terms, np.append(rules.units, np.ones(s)), np.diag(rules.covariance), tolerance)
    moving = _spread(felt, np.append(np.zeros(s, bool), shocked & (np.diag(rules.covariance) > 0)), s)
    drifting = _spread(felt, moving & np.append(unit, np.zeros(k, bool)), s, among=moving)
    kept = np.append((moving & ~drifting)[:s], np.ones(k, bool))
    return Stationary(
        terms=tuple(
            values[:, kept[monomials(s + k, degree).index].all(axis=0)] if degree else values
            for values, degree in zip(terms, DEGREES, strict=False)
        ),
        state_rows=(n + np.flatnonzero(kept[:s])).astype(np.intc),
        shock_covariance=rules.covariance,
        sizes=np.ones(kept[:s].sum()),
        basis=(basis + basis @ (shear * ~drifting[:s, None]))[:, kept[:s]],
        wanders=_reached(felt, drifting, moving)[:n],
    )


def _rotation(transition: Floats, tolerance: float) -> tuple[Floats, Flags]:
    """It leaves alone the states that no unit root moves. With it, which of its columns span the unit roots."""
    _, vectors, roots = unit_roots_first(transition)
    moved = np.flatnonzero(np.abs(vectors[:, :roots]).max(axis=1) > tolerance)
    rotation, unit = np.eye(len(transition)), np.zeros(len(transition), bool)
    rotation[np.ix_(moved, moved)] = np.linalg.svd(vectors[moved, :roots])[0]
    unit[moved[:roots]] = True
    return rotation, unit


def _shear(transition: Floats, unit: Flags) -> Floats:
    """With the basis I + this, the other states do not feed the unit roots, which then move only for good.

    So a root that nothing sets in motion is seen to stay at rest, like a planner's multiplier on a welfare recursion.
    """
    shear = np.zeros_like(transition)
    if not unit.all():
        own, fed, rest = (transition[np.ix_(a, b)] for a, b in ((unit, unit), (unit, ~unit), (~unit, ~unit)))
        shear[np.ix_(unit, ~unit)] = scipy.linalg.solve_sylvester(own, -rest, -fed)
    return shear


def _felt(terms: list[Floats], units: Floats, variances: Floats, tolerance: float) -> list[Flags]:
    """Which coefficients are more than rounding error."""
    linear = np.abs(terms[0]) / units[:, None]
    states = linear.shape[1] - len(variances)
    effects = linear[:, states:].max(axis=0, initial=0)
    columns = np.append(np.ones(states), 1 / np.where(effects > 0, effects, 1))
    risk = (effects**2 * variances).max(initial=0)
    felt = []
    for values, degree, least in zip(terms, DEGREES, (engine.SMALLEST_LOADING, 1, risk, 1, risk), strict=False):
        sizes = np.abs(values) / units[:, None] * (monomials(len(columns), degree).of(columns) if degree else 1)
        felt.append(sizes > tolerance * sizes.max(axis=1, initial=least, keepdims=True))
    return felt


def _reached(felt: list[Flags], sources: Flags, among: Flags | None) -> Flags:
    """The rows with a term in `sources` alone or, given `among`, a term within those that has any source."""
    rows = np.zeros(len(felt[0]), bool)
    for flags, degree in zip(felt, DEGREES, strict=False):
        index = monomials(len(sources), degree).index if degree else np.zeros((0, 1), int)
        live = sources[index].all(axis=0) if among is None else sources[index].any(axis=0) & among[index].all(axis=0)
        rows |= flags[:, live].any(axis=1)
    return rows


def _spread(felt: list[Flags], sources: Flags, states: int, among: Flags | None = None) -> Flags:
    """`sources`, with all the states that they reach in time. The states are the last rows."""
    while True:
        more = sources.copy()
        more[:states] |= _reached(felt, sources, among)[-states:]
        if (more == sources).all():
            return more
        sources = more
