"""Homogeneous polynomials, as the coefficients of their distinct monomials along an array's last axis.

A monomial's indices do not rise, and monomials come in the order (0,0), (1,0), (1,1), (2,0) and so on. Those in the
first few variables therefore come first: with the states before the shocks, a slice gives the terms in states alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats, Ints

Numbers = NDArray[Any]  # real or complex

_WORKING_ENTRIES = 2_000_000  # of a full tensor that is only a step on the way


@dataclass(frozen=True)
class Monomials:
    """`place` gives the monomial of each entry of a full tensor, and `first` one entry of each monomial."""

    index: Ints  # degree by monomials
    orderings: Floats
    place: Ints
    first: NDArray[np.intp]

    def of(self, vectors: Floats) -> Floats:
        """Each monomial's value."""
        values: Floats = np.prod([vectors[..., index] for index in self.index], axis=0)
        return values


def count(width: int, degree: int) -> int:
    return math.comb(width + degree - 1, degree) if width else 0


@lru_cache(maxsize=16)
def monomials(width: int, degree: int) -> Monomials:
    rising = np.sort(np.indices((width,) * degree, np.intc).reshape(degree, -1), axis=0)
    place = np.zeros(width**degree, np.intc)
    for k, indices in enumerate(rising, 1):
        place += np.array([count(i, k) for i in range(width)], np.intc)[indices]
    first = np.zeros(count(width, degree), np.intp)
    first[place] = np.arange(len(place))
    return Monomials(rising[::-1, first], np.bincount(place, minlength=len(first)).astype(float), place, first)


def unpacked(coefficients: Floats, width: int, degree: int) -> Floats:
    """The symmetric tensor of the terms in the first `width` variables."""
    terms = monomials(width, degree)
    entries = coefficients[..., : len(terms.first)] / terms.orderings
    return entries.take(terms.place, axis=-1).reshape(*coefficients.shape[:-1], *(width,) * degree)


def transformed(entries: Numbers, matrix: Numbers, degree: int) -> Numbers:
    """A symmetric tensor with each index multiplied by `matrix`, by one matrix product for each index.

    `entries` are its distinct ones, as draws by monomials by rows. The result is draws by rows by monomials.
    """
    (draws, _, rows), (before, after) = entries.shape, matrix.shape[1:]
    place, first = monomials(before, degree).place, monomials(after, degree).first
    result = np.zeros((draws, rows, len(first)), np.result_type(entries, matrix))
    step = max(1, _WORKING_ENTRIES // max(draws * max(before, after) ** degree, 1))
    for start in range(0, rows if before and after else 0, step):
        tensor = entries[:, :, start : start + step].take(place, axis=1)
        for _ in range(degree):  # the first index is multiplied, and goes last
            tensor = tensor.reshape(draws, before, -1).swapaxes(1, 2) @ matrix
        result[:, start : start + step] = tensor.reshape(draws, -1, after**degree).take(first, axis=2)
    return result


def substituted(coefficients: Floats, matrix: Floats, degree: int) -> Floats:
    """p(matrix v) as a polynomial in v, for the terms of p in as many variables as `matrix` has rows."""
    before, after = (monomials(width, degree) for width in matrix.shape)
    entries = (coefficients[:, : len(before.first)] / before.orderings).T
    result: Floats = transformed(entries[None], matrix[None], degree)[0] * after.orderings
    return result


def paired(quadratic: Floats, covariance: Floats) -> Floats:
    """The mean of a quadratic in variables with this covariance and mean zero. Leading axes are kept."""
    a, b = monomials(covariance.shape[-1], 2).index
    means: Floats = (quadratic @ covariance[..., a, b, None])[..., 0]
    return means


def mean_slopes(cubic: Floats, covariance: Floats) -> Floats:
    """The mean of a cubic's gradient, in variables with this covariance and mean zero."""
    index = monomials(len(covariance), 3).index
    weights = np.zeros((index.shape[1], len(covariance)))
    for k in range(3):
        weights[np.arange(len(weights)), index[k]] += covariance[index[k - 1], index[k - 2]]
    return cubic @ weights
