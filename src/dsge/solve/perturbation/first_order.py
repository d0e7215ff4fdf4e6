"""The first order solution by SciPy's ordered QZ, with a diagnosis where there is none.

With the static variables eliminated and y(t) = [s(t-1); f(t)], the model is D y(t+1) = E y(t) (Klein, 2000).
A variable that is both a state and forward-looking is in y twice, and a row of its own equates the two.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..._core import engine
from ...errors import SolutionError, counted, listing
from ...support.arrays import Floats
from ...symbolic.description import Description
from .linearisation import Linearisation
from .sylvester import Sylvester

STABLE = engine.STABLE
SMALLEST_IN_LOGS = engine.SMALLEST_IN_LOGS

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class ScaledSolution:
    """x(t) = on_states s(t-1) + on_shocks e(t), in the linearisation's units."""

    on_states: Floats
    on_shocks: Floats
    eigenvalues: Complex


def solve_first_order(model: Linearisation, description: Description) -> ScaledSolution:
    s, f = model.is_state, model.is_forward
    D, E = form_pencil(model, description)
    ahead, roots = np.zeros((f.sum(), s.sum())), np.zeros(0, complex)
    if len(D):
        try:
            *_, alpha, beta, _, Z = scipy.linalg.ordqz(E, D, sort=_is_stable, output="real", check_finite=False)
        except (ValueError, np.linalg.LinAlgError):
            raise _dependent_equations(model, description) from None
        if (np.maximum(np.abs(alpha), np.abs(beta)) < engine.SINGULAR).any():
            raise _dependent_equations(model, description)
        roots = _roots(alpha, beta)
        roots = roots[np.argsort(np.abs(roots), kind="stable")]
        stable = int(_is_stable(alpha, beta).sum())
        if stable != s.sum():
            raise _wrong_count(model, description, roots, stable)
        if stable:
            left, values, _ = np.linalg.svd(Z[:stable, :stable])
            if values[-1] < engine.SINGULAR:
                raise _rank_failure(description, roots, left[:, -1])
            ahead = np.linalg.solve(Z[:stable, :stable].T, Z[stable:, :stable].T).T

    try:
        X = -np.linalg.solve(_on_present(model, ahead), np.hstack([model.C[:, s], model.D]))
    except np.linalg.LinAlgError:
        raise _dependent_equations(model, description) from None
    X = _refined(model, X)
    residual = np.linalg.norm(_residuals(model, X))
    if not residual <= engine.QZ_RESIDUAL * (1 + np.linalg.norm(X)):
        raise SolutionError(
            f"the solution is too inaccurate to use (residual {residual:.1e}): the model is close to a rank failure"
        )
    X[np.abs(X) < 1e-15] = 0
    return ScaledSolution(X[:, : s.sum()], X[:, s.sum() :], roots)


def _on_present(model: Linearisation, ahead: Floats) -> Floats:
    """The equations' slopes by x(t), where f(t+1) = ahead s(t)."""
    G = model.B.copy()
    G[:, model.is_state] += model.A[:, model.is_forward] @ ahead
    return G


def _residuals(model: Linearisation, X: Floats) -> Floats:
    s, f = model.is_state, model.is_forward
    left: Floats = model.A[:, f] @ (X[f, : s.sum()] @ X[s]) + model.B @ X + np.hstack([model.C[:, s], model.D])
    return left


def _refined(model: Linearisation, X: Floats) -> Floats:
    """X after a step of Newton's method, if that helps. Near a rank failure QZ loses digits that the model has."""
    s, f, residuals = model.is_state, model.is_forward, _residuals(model, X)
    size = np.linalg.norm(residuals)
    rounding = engine.ROUNDING_RESIDUAL * min(1 + float(np.linalg.norm(X)), engine.ORDINARY_RULES)
    if not (s.any() and f.any() and rounding < size < np.inf):
        return X
    G, forward = _on_present(model, X[f, : s.sum()]), np.flatnonzero(f).astype(np.intc)
    step = Sylvester(G[None], model.A[None, :, f], forward, X[None, s])
    moved: Floats = X + step.solve(residuals[None], 1)[0][0]
    return moved if np.linalg.norm(_residuals(model, moved)) < size else X


def blanchard_kahn(eigenvalues: Complex, states: int) -> str:
    """The verdict on a model that was solved."""
    forwards = len(eigenvalues) - states
    counts = (
        f"{counted(forwards, 'eigenvalue')} outside the unit circle for {counted(forwards, 'forward-looking variable')}"
    )
    return f"The Blanchard-Kahn conditions hold: {counts}, so the stable solution is unique."


def _roots(alpha: Complex, beta: Floats) -> Complex:
    finite = np.abs(beta) > 1e-13 * np.abs(alpha)
    return engine.gathered_roots(np.where(finite, alpha / np.where(finite, beta, 1), np.inf))


def _is_stable(alpha: Complex, beta: Floats) -> NDArray[np.bool_]:
    return np.abs(_roots(alpha, beta)) <= STABLE


def form_pencil(model: Linearisation, description: Description) -> tuple[Floats, Floats]:
    s, f = model.is_state, model.is_forward
    static = model.B[:, ~(s | f)]
    rows = np.eye(len(s))
    if static.size:
        Q, R, _ = scipy.linalg.qr(static, pivoting=True, check_finite=False)
        if np.abs(np.diag(R)).min() < engine.SINGULAR:
            raise _dependent_equations(model, description)
        rows = Q[:, static.shape[1] :].T
    both = np.eye(len(s))[s & f]
    D = np.block([[rows @ model.B[:, s], rows @ model.A[:, f]], [both[:, s], 0 * both[:, f]]])
    E = np.block([[-rows @ model.C[:, s], -rows @ (model.B * ~s)[:, f]], [0 * both[:, s], both[:, f]]])
    return D, E


def _largest(weights: NDArray[np.generic], names: list[str]) -> str:
    sizes = np.abs(weights)
    order = [j for j in np.argsort(-sizes, kind="stable") if sizes[j] > 0.05 * sizes.max()]
    return listing(dict.fromkeys(names[j] for j in order), most=8)


def _nearest_one(roots: Complex) -> str:
    moduli = np.abs(roots)
    nearest = np.sort(moduli[np.argsort(np.abs(np.log(np.clip(moduli, 1e-300, 1e300))))[:6]])
    return f"The eigenvalues nearest to 1 have moduli {listing(f'{modulus:.6g}' for modulus in nearest)}."


def _wrong_count(model: Linearisation, description: Description, roots: Complex, stable: int) -> SolutionError:
    states, forwards = int(model.is_state.sum()), int(model.is_forward.sum())
    counts = (
        f"{counted(len(roots) - stable, 'eigenvalue')} outside the unit circle for"
        f" {counted(forwards, 'forward-looking variable')}"
    )
    involved = _culprit(model, description, too_stable=stable > states)
    if stable > states:
        verdict = f"the model is indeterminate: it has {counts}, so many stable solutions exist"
        remedy = "Look for a policy rule that reacts too weakly, or a state that is dated as if it looked forward."
    else:
        verdict = f"the model has no stable solution: it has {counts}"
        remedy = "Look for an explosive process, or a variable that should look forward and is dated as a state."
    return SolutionError(f"{verdict}.\n{_nearest_one(roots)}\n{involved}\n{remedy}")


def _culprit(model: Linearisation, description: Description, too_stable: bool) -> str:
    """In the first block whose own count is off that way, the root that would first have to cross the unit circle."""
    for equations, variables in model.blocks:
        part = model.part(equations, variables)
        D, E = form_pencil(part, description)
        if not len(D):
            continue
        (alpha, beta), vectors = scipy.linalg.eig(E, D, homogeneous_eigvals=True)
        moduli, stable = np.abs(alpha) / np.maximum(np.abs(beta), 1e-200), int(_is_stable(alpha, beta).sum())
        if stable > part.is_state.sum() if too_stable else stable < part.is_state.sum():
            k, own = np.argsort(moduli)[stable - too_stable], np.array(description.variables)[variables]
            names = _largest(vectors[:, k], [*own[part.is_state], *own[part.is_forward]])
            return f"The one at {moduli[k] if moduli[k] < 1e13 else np.inf:.6g} mostly moves {names}."
    return ""


def _rank_failure(description: Description, roots: Complex, direction: Floats) -> SolutionError:
    return SolutionError(
        "the model has a rank failure: it has as many unstable eigenvalues as forward-looking variables, "
        f"but those variables cannot offset an explosive path of {_largest(direction, description.states)}.\n"
        f"{_nearest_one(roots)}\nOne part of the model has no stable solution, while another is indeterminate."
    )


def _dependent_equations(model: Linearisation, description: Description) -> SolutionError:
    point = 0.7 + 0.4j  # any point that is not an eigenvalue
    left, _, right = np.linalg.svd(model.A * point + model.B + model.C / point)
    weights = np.abs(left[:, -1])
    texts = [text for text, weight in zip(description.equations, weights, strict=True) if weight > 1e-6 * weights.max()]
    lines = listing(sorted({text.line for text in texts}), most=20)
    walras = any(text.kind == "constraint" for text in texts) and any(text.kind == "identity" for text in texts)
    remedy = (
        "One market's clearing condition is redundant by Walras' law: replace it, by a numeraire for example."
        if walras
        else "An equation may repeat others, or have no first order terms."
    )
    return SolutionError(
        f"the model has a rank failure: once linearised, the equations of line {lines} are not independent, "
        f"and nothing determines {_largest(right[-1], description.variables)}.\n{remedy}"
    )
