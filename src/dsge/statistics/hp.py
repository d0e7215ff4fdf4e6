"""The Hodrick-Prescott filter: exactly, as a causal filter with the same gain, and on a sample."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ..errors import ParameterError
from ..support.arrays import Floats, real_number
from .stationary import StateSpace


def smoothing(hp_lambda: object) -> float | None:
    if hp_lambda is None:
        return None
    value = real_number("hp_lambda", hp_lambda)
    if not 1e-6 <= value <= 1e12:
        raise ParameterError(f"hp_lambda must be from 1e-6 to 1e12, or None for no filter, not {value:g}")
    return value


def pole(hp_lambda: float) -> complex:
    """r, where 1 + lambda |1 - z|^4 = c |phi(z)|^2 and phi(z) = (1 - r z)(1 - conj(r) z)."""
    half = 0.5j / np.sqrt(hp_lambda)
    root = 1 + half + np.sqrt(half * (2 + half))
    return complex(1 / root if abs(root) > 1 else root)


def cycle_filter(hp_lambda: float) -> StateSpace:
    """(lambda / c)(1 - z)^4 / phi(z)^2, whose gain is that of the two-sided filter's cycle.

    It is two equal sections in series. Each has a rotation as its transition, which stays well conditioned
    as the poles approach one.
    """
    r = pole(hp_lambda)
    gain = np.sqrt(hp_lambda) * abs(1 - r) ** 2
    residue = gain * (r - 1) ** 2 / (r - r.conjugate())
    A, B = np.array([[r.real, -r.imag], [r.imag, r.real]]), np.array([[1.0], [0.0]])
    C, D = 2 * np.array([[residue.real, -residue.imag]]), np.array([[gain]])
    return in_series(StateSpace(A, B, C, D), StateSpace(A, B, C, D))


def in_series(first: StateSpace, second: StateSpace) -> StateSpace:
    """`second`, driven by the output of `first`."""
    A = np.block([[second.A, second.B @ first.C], [np.zeros((len(first.A), len(second.A))), first.A]])
    return StateSpace(
        A, np.vstack([second.B @ first.D, first.B]), np.hstack([second.C, second.D @ first.C]), second.D @ first.D
    )


def cycle(series: Floats, hp_lambda: float) -> Floats:
    """The cycle of each column: K'(K K' + I / lambda)^-1 K x, with K the second difference."""
    bands = np.outer([1.0, -4.0, 6.0 + 1 / hp_lambda], np.ones(len(series) - 2))
    weights = scipy.linalg.solveh_banded(bands, np.diff(series, 2, axis=0), check_finite=False)
    return np.diff(np.pad(weights, ((2, 2), (0, 0))), 2, axis=0)
