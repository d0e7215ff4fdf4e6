"""Optimal policy without commitment, in a linear-quadratic model: the Markov-perfect equilibrium.

The constraints are A x(t+1) + B x(t) + C x(t-1) + D e(t) = 0, with multipliers m. A planner who expects its successors
to follow x(t+1) = H x(t) and m(t+1) = M x(t) has the conditions

    W x(t) + (B + A H)' m(t) + discount C' M x(t) = 0.

Solving both for x(t) and m(t) gives the next H and M. From zero, this is backward induction over an ever longer
horizon (Oudiz and Sachs, 1985; Dennis, 2007). The system's own equations hold all of this but the term in A H.
"""

from __future__ import annotations

import numpy as np

from ..._core import engine
from ...errors import SolutionError
from ...support.arrays import Floats
from ...symbolic.description import Description
from .first_order import STABLE, ScaledSolution
from .linearisation import Linearisation

_MOST_STEPS = 20_000
_CONVERGED = 1e-14
_ACCEPTED = 1e-10  # where rounding keeps the steps from getting any shorter
_NO_MULTIPLIER = 1e-8


def solve_discretion(model: Linearisation, description: Description, z: Floats) -> ScaledSolution:
    constraints, s = description.discretion, model.is_state
    chosen = len(s) - constraints
    if np.abs(z[chosen : len(s)]).max() > _NO_MULTIPLIER:
        raise SolutionError(
            "under discretion the planner's objective must be flat at the steady state, and this one is not.\n"
            "Write it as a quadratic in the variables' deviations from their steady state."
        )
    on_states, shortest = np.zeros((len(s), s.sum())), np.inf
    for _ in range(_MOST_STEPS):
        now = _coefficients(model, on_states, constraints)
        before, on_states = on_states, _solve(now, -model.C[:, s])
        step = np.abs(on_states - before).max(initial=0) / (1 + np.abs(on_states).max(initial=0))
        if not step > _CONVERGED or shortest <= step < _ACCEPTED:
            break
        shortest = min(shortest, step)
    if not step < _ACCEPTED:
        raise SolutionError("no time-consistent policy was found: those with a finite horizon do not converge")
    sizes = np.linalg.svd(now, compute_uv=False)
    if sizes[-1] < engine.SINGULAR * sizes[0]:
        raise SolutionError(
            "the planner's objective does not determine its instruments: some choice has no effect on it"
        )
    roots = engine.gathered_roots(np.linalg.eigvals(on_states[s]).astype(complex))
    if np.abs(roots).max(initial=0) > STABLE:
        raise SolutionError(f"the time-consistent policy is not stable: it has a root of {np.abs(roots).max():.6g}")
    return ScaledSolution(on_states, _solve(now, -model.D), roots[np.argsort(np.abs(roots), kind="stable")])


def _coefficients(model: Linearisation, on_states: Floats, constraints: int) -> Floats:
    """Of this period's variables and multipliers, once next period's are expected to follow `on_states`."""
    chosen, expected = len(model.B) - constraints, np.zeros_like(model.B)
    expected[:, model.is_state] = model.A @ on_states
    hold = expected[:constraints, :chosen] / np.outer(model.row_scale[:constraints], model.scale[:chosen])
    expected[constraints:, chosen:] += hold.T * np.outer(model.row_scale[constraints:], model.scale[chosen:])
    return model.B + expected


def _solve(matrix: Floats, given: Floats) -> Floats:
    """Near the end of the horizon an instrument may have no effect, and any value of it will do."""
    if not np.isfinite(matrix).all():
        return np.full(given.shape, np.nan)
    return np.asarray(np.linalg.lstsq(matrix, given, rcond=engine.SINGULAR)[0], float)
