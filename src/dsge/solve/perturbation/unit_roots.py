"""Which roots of a transition matrix are unit roots, by the core's rule. The matrix should be well scaled."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ..._core import engine
from ...errors import SolutionError
from ...support.arrays import Flags, Floats


def root_moduli(transition: Floats) -> Floats:
    """A repeated unit root has one modulus here, though rounding scatters its eigenvalues."""
    return (
        np.abs(engine.gathered_roots(np.linalg.eigvals(transition).astype(complex))) if transition.size else np.zeros(0)
    )


def is_unit_root(moduli: Floats) -> Flags:
    return moduli > engine.STATIONARY


def negligible_loading(transition: Floats) -> float:
    """The loading on the unit roots, relative to a variable's whole row of the rules, that counts as none."""
    moduli = root_moduli(transition)
    gap = np.abs(moduli[is_unit_root(moduli)] - 1).max(initial=0)
    return engine.negligible_loading(min(gap, 1 - engine.STATIONARY))


def unit_roots_first(transition: Floats) -> tuple[Floats, Floats, int]:
    """The real Schur form T = U' transition U, U, and the number of unit roots, which come first."""
    return _ordered_schur(transition, unit_first=True)


def stable_roots_first(transition: Floats) -> tuple[Floats, Floats, int]:
    """The same form in the other order, and the number of stationary roots."""
    return _ordered_schur(transition, unit_first=False)


def _ordered_schur(transition: Floats, unit_first: bool) -> tuple[Floats, Floats, int]:
    if not transition.size:
        return transition, transition, 0
    T, _, real, imaginary, U, _, failed = scipy.linalg.lapack.dgees(lambda re, im: 0, transition)
    if not failed:
        first = is_unit_root(np.abs(engine.gathered_roots(real + 1j * imaginary))) == unit_first
        T, U, _, _, count, _, _, failed = scipy.linalg.lapack.dtrsen(first, T, U, job="N")
    if failed:
        raise SolutionError("the solution's unit roots cannot be told from its stationary roots, as some are too close")
    return T, U, int(count)
