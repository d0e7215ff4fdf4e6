"""Which roots of a transition matrix are unit roots."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ...support.arrays import Floats


def unit_roots_first(transition: Floats) -> tuple[Floats, Floats, int]:
    """The real Schur form T = U' transition U, U, and the number of unit roots, which come first."""
    if not transition.size:
        return transition, transition, 0
    T, U, count = scipy.linalg.schur(transition, sort=lambda re, im: np.hypot(re, im) > 1 - 1e-6)
    return T, U, int(count)
