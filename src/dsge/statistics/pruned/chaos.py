"""The exact autocovariances of a pruned system, with no system of Kronecker products.

Each variable is a polynomial in past Gaussian shocks. Written in Hermite polynomials, it is its mean plus parts of
degree 1, 2 and 3 that are uncorrelated at all lags: Wiener's chaoses. Below, :a b: is what a product has of the highest
degree, v is the first order part of (states, shocks), and X the second order states less their mean. In each chaos

    y(t) = slopes a(t) + q(t),    a(t + 1) = the state rows of y(t),

where q is linear in one or two blocks, such as :v v:, whose forecasts need only the blocks before them. Wick's theorem
gives the blocks' covariances, so what remains are Stein equations in tensors with at most four axes of states.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ...solve.perturbation.higher.stationary import Stationary, along_each_axis
from ...solve.perturbation.monomials import count, mean_slopes, monomials, unpacked
from ...support.arrays import Floats

Blocks = list[Floats]
"""The covariance of some rows with each block. An axis of v may stop after the states, if the rest is zero."""


class _Chaos(Protocol):
    source: Blocks  # of q

    def load(self, blocks: Blocks) -> Floats:
        """The same rows' covariance with q."""

    def step(self, blocks: Blocks) -> Blocks:
        """Their covariance with the next period's blocks."""


def bytes_needed(order: int, variables: int, states: int, shocks: int) -> float:
    width = states + shocks
    return 8 * float(7 * variables * width**order + 7 * states ** (order + 1) + width * count(width, order))


def autocovariances(system: Stationary) -> Iterator[Floats]:
    """cov(y(t), y(t + lag)) for the lags 0, 1, 2 and so on."""
    curvature = unpacked(system.terms[1], len(system.V), 2)
    second = _Sequence(system, _Second(system, curvature))
    if len(system.terms) < 4:
        sequences = [second, _Sequence(system, _First(system))]
    else:
        first = _FirstAtThirdOrder(system, curvature)
        third = _Third(system, curvature, second.with_blocks[0], second.variance, first.W_variance)
        sequences = [second, _Sequence(system, first), _Sequence(system, third)]
    return map(sum, zip(*sequences, strict=True))  # type: ignore[arg-type]


class _Sequence:
    """One chaos's autocovariances. `with_blocks` and `variance` are the covariances of a."""

    def __init__(self, system: Stationary, chaos: _Chaos) -> None:
        self._system, self._chaos = system, chaos
        rows, transition = system.state_rows, system.slopes[system.state_rows]
        driven = chaos.step([block[rows] for block in chaos.source])
        self.with_blocks = [np.zeros_like(block) for block in driven]
        for k, block in enumerate(driven):
            fed = _rows(transition, chaos.step(self.with_blocks)[k]) if k else 0
            self.with_blocks[k] = system.stein(block + fed)
        self._with_q, self._of_q = chaos.load(self.with_blocks), chaos.load(chaos.source)
        crossed = transition @ self._with_q[:, rows]
        self.variance = system.stein(self._of_q[np.ix_(rows, rows)] + crossed + crossed.T)

    def __iter__(self) -> Iterator[Floats]:
        chaos, slopes, rows = self._chaos, self._system.slopes, self._system.state_rows
        crossed = slopes @ self._with_q
        covariance = slopes @ self.variance @ slopes.T + crossed + crossed.T + self._of_q
        yield covariance
        through_states, direct = chaos.step(self.with_blocks), chaos.step(chaos.source)
        blocks = [_rows(slopes, first) + second for first, second in zip(through_states, direct, strict=True)]
        while True:
            covariance = covariance[:, rows] @ slopes.T + chaos.load(blocks)
            yield covariance
            blocks = chaos.step(blocks)


class _First:
    """At second order the only block is v."""

    def __init__(self, system: Stationary) -> None:
        self._h, self._on_v = system.h, system.terms[0].copy()
        self._on_v[:, : system.states] = 0
        self.source = [self._on_v @ system.V]

    def load(self, blocks: Blocks) -> Floats:
        return _inner(blocks[0], self._on_v)

    def step(self, blocks: Blocks) -> Blocks:
        return [along_each_axis(self._h, blocks[0], 1)]


class _FirstAtThirdOrder:
    """The blocks are v and W, where W[a, b] is the part of v[a] X[b] of degree 1. W' = h W h' + N v."""

    def __init__(self, system: Stationary, curvature: Floats) -> None:
        linear, _, _, cubic, risk_slopes = system.terms
        s, rows, V, h = system.states, system.state_rows, system.V, system.h
        self._h, self._on_W = h, 2 * curvature[:, :s, :s]
        self._on_v = risk_slopes + mean_slopes(cubic, V) + 2 * curvature[:, :, :s] @ system.second_order_mean[rows]
        self._on_v[:, s:] += linear[:, s:]
        self._N = N = 2 * (h @ V @ curvature[rows]).swapaxes(0, 1)

        with_v = system.stein(_inner_last(h @ V, N))  # cov(v, W)
        crossed = np.tensordot(N[:, :, :s], along_each_axis(h, with_v, 1), 1)
        self.W_variance = system.stein(_inner_last(N @ V, N) + crossed + crossed.transpose(2, 3, 0, 1))
        self.source = [self._on_v @ V, _rows(self._on_v[:, :s], with_v) + np.tensordot(self._on_W, self.W_variance)]
        self.source[0][:, :s] += _inner(self._on_W, with_v)

    def load(self, blocks: Blocks) -> Floats:
        return _inner(blocks[0], self._on_v) + _inner(blocks[1], self._on_W)

    def step(self, blocks: Blocks) -> Blocks:
        v, W = blocks
        return [along_each_axis(self._h, v, 1), along_each_axis(self._h, W, 1) + _inner_last(v, self._N)]


class _Second:
    """The block is :v v:."""

    def __init__(self, system: Stationary, curvature: Floats) -> None:
        self._h, self._quadratic = system.h, system.terms[1]
        self.source = [2 * along_each_axis(system.V, curvature, 1)]

    def load(self, blocks: Blocks) -> Floats:
        return _through(blocks[0], self._quadratic)

    def step(self, blocks: Blocks) -> Blocks:
        return [along_each_axis(self._h, blocks[0], 1)]


class _Third:
    """The blocks are T = :v v v: and U = :v X:. R is cov(X, :v v:), in the states."""

    def __init__(
        self, system: Stationary, curvature: Floats, R: Floats, X_variance: Floats, W_variance: Floats
    ) -> None:
        s, V = system.states, system.V
        self._h, self._cubic, self._on_U = system.h, system.terms[3], 2 * curvature[:, :, :s]
        self._next_X = system.terms[1][system.state_rows]
        cubic, weighted = unpacked(self._cubic, len(V), 3), V @ self._on_U

        T = 6 * along_each_axis(V, cubic, 1)
        mixed = np.tensordot(weighted, R, 1)  # cov(U[a, b], T[c, d, e]) is V[a, c] R[b, d, e], for each place of c
        T[:, :, :s, :s] += mixed
        T[:, :s, :, :s] += mixed.transpose(0, 2, 1, 3)
        T[:, :s, :s, :] += mixed.transpose(0, 2, 3, 1)

        U = 3 * V @ np.tensordot(cubic[:, :, :s, :s], R, ((2, 3), (1, 2))) + weighted @ X_variance
        U[:, :s] += np.tensordot(self._on_U[:, :s], W_variance, ((1, 2), (0, 3))).swapaxes(1, 2)
        self.source = [T, U]

    def load(self, blocks: Blocks) -> Floats:
        return _through(blocks[0], self._cubic) + _inner(blocks[1], self._on_U)

    def step(self, blocks: Blocks) -> Blocks:
        T, U = blocks
        fed = self._h[:, : T.shape[1]] @ _through(T, self._next_X, kept=2)
        return [along_each_axis(self._h, T, 1), along_each_axis(self._h, U, 1) + fed]


def _rows(matrix: Floats, tensor: Floats) -> Floats:
    return np.tensordot(matrix, tensor, 1)


def _inner(block: Floats, coefficients: Floats) -> Floats:
    """Summed over all axes but the first of each."""
    axes = range(1, block.ndim)
    return np.tensordot(block, coefficients[:, : block.shape[1]], (axes, axes))


def _inner_last(block: Floats, coefficients: Floats) -> Floats:
    return np.tensordot(block, coefficients[..., : block.shape[-1]], (-1, -1))


def _through(block: Floats, coefficients: Floats, kept: int = 1) -> Floats:
    """Polynomials, with a symmetric block in the place of their monomials."""
    terms = monomials(block.shape[-1], block.ndim - kept)
    flat = block.reshape(*block.shape[:kept], len(terms.place))
    return _inner_last(flat.take(terms.first, axis=-1), coefficients)
