"""The linear equation that gives each order's unknown terms X, which are of some degree in v = (states, shocks):

    G X(v) + A X_f(h v, 0) + known(v) = 0.

X_f are the rows of the forward-looking variables, and h v are the next states at first order. The terms of X_f in the
states alone meet Y + K Y (h x ... x h) = D, which Schur forms of K and h make triangular (Kamenik, 2005). The rest of X
follows from them.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..._core import engine
from ...support.arrays import Floats, Ints
from .monomials import monomials, transformed


class Sylvester:
    """`solvable` says, by draw, whether every equation so far has had a unique solution."""

    def __init__(self, G: Floats, A: Floats, forward: Ints, h: Floats) -> None:
        self._forward, self._states, self._width = forward, *h.shape[1:]
        self.minus_inverse = -inverses(G)
        self._feedback = self.minus_inverse @ A
        self._K = -self._feedback[:, forward]
        self._T, self._U = engine.complex_schur(self._K)  # all four are transposed
        self._S, self._V = engine.complex_schur(h[:, :, : self._states])
        self._back = self._V.conj() @ h
        self.solvable = np.ones(len(G), bool)

    def constant(self, known: Floats) -> Floats:
        """X of degree zero, as a column."""
        direct = self.minus_inverse @ known
        ahead = inverses(np.eye(len(self._forward)) + self._K) @ direct[:, self._forward]
        return direct + self._feedback @ ahead

    def solve(self, known: Floats, degree: int) -> tuple[Floats, Floats]:
        """X(v) and X_f(h v, 0), as coefficients of monomials."""
        X, terms = self.minus_inverse @ known, monomials(self._states, degree)
        entries = X[:, self._forward, : len(terms.first)] / terms.orderings
        D = transformed(entries.swapaxes(1, 2), self._V.swapaxes(1, 2), degree)
        Y = np.ascontiguousarray(D.swapaxes(1, 2) @ self._U.conj().swapaxes(1, 2))
        pivots = engine.triangular_sylvester(degree, self._T.view(float), self._S.view(float), Y.view(float))
        self.solvable &= pivots > engine.SINGULAR
        ahead = transformed(Y @ self._U, self._back, degree).real * monomials(self._width, degree).orderings
        X += self._feedback @ ahead
        return X, ahead


def inverses(matrices: Floats) -> Floats:
    """NaN for one that is singular."""
    with suppress(np.linalg.LinAlgError):
        return np.linalg.inv(matrices).astype(float, copy=False)
    if len(matrices) == 1:
        return np.full_like(matrices, np.nan)
    return np.concatenate([inverses(matrix[None]) for matrix in matrices])
