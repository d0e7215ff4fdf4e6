"""Where a file calibrates with fsolve, fzero or csolve: a root of the same arithmetic, from the same start."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ....support.arrays import Floats
from .values import Unknown, Value, matrix, numeric, unknown

OWN_ARGUMENTS = {"fsolve": 3, "fzero": 3, "csolve": 5}
"""How many arguments each solver takes for itself. Any more are handed to the function."""

_RESIDUAL = 1e-10  # beside that at the start, or 1
_OUTSIDE = 1e10  # the residual where the function has no real value, which turns the search back


def find_root(solver: str, apply: Callable[[Value, list[Value]], Value], arguments: Sequence[Value]) -> list[Value]:
    """The solver's outputs. A point that is no root is `Unknown`, whatever MATLAB would have returned."""
    from scipy import optimize

    if len(arguments) < 2:
        raise Unknown
    function, start, more = arguments[0], numeric(arguments[1]), arguments[OWN_ARGUMENTS[solver] :]
    bracketed = solver == "fzero" and start.size == 2
    shape, first = (1, 1) if bracketed else start.shape, start.ravel("F")

    def residuals(x: Floats | float) -> Floats:
        found = numeric(apply(function, [matrix(np.array(x).reshape(shape, order="F")), *more])).ravel("F")
        return np.where(np.isfinite(found), found, _OUTSIDE)

    size = np.abs(residuals(first[0] if bracketed else first)).max(initial=1)
    for method in ("brentq",) if bracketed else ("hybr", "lm"):
        with suppress(ValueError, TypeError, RuntimeError), np.errstate(all="ignore"):
            if bracketed:
                x = optimize.brentq(lambda x: residuals(x).item(), *first, xtol=1e-300)
            else:
                x = optimize.root(residuals, first, method=method, tol=1e-13, options={"factor": 0.1}).x
            left = residuals(x)
            if size < _OUTSIDE and np.abs(left).max() <= _RESIDUAL * size:
                root = matrix(np.reshape(x, shape, order="F"))
                return [root, matrix(0)] if solver == "csolve" else [root, matrix(left).T, matrix(1), unknown]
    raise Unknown
