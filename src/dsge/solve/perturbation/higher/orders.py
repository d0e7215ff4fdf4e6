"""The terms of second and third order, each from those below it.

With v = (states, shocks), and next period's shocks e scaled by a parameter that is then set to 1, the rules are

    y = linear v + quadratic[v, v] + risk + cubic[v, v, v] + risk_slopes v,

where risk and risk_slopes go with that parameter's square. Odd powers of it drop out, as the shocks are symmetric.
The equations are a polynomial in the point z = (y', y, states, shocks, e), and so is z in v and e. Below, z_v is the
part of z that is linear in v, z_vv the quadratic part, and so on; z_risk is the mean of its other second order terms.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....support.arrays import Flags, Floats, Ints
from ..monomials import count, mean_slopes, monomials, paired, unpacked
from ..sylvester import Sylvester
from .equations import ExactEquations
from .taylor import Polynomial, Taylor, taylor

DEGREES = (1, 2, 0, 3, 1)  # of linear, quadratic, risk, cubic and risk_slopes

_WORTH_WIDENING = 1e5
_ATTEMPTS = 8


@dataclass(frozen=True)
class FirstOrders:
    """First order solutions in the solution's units, with the draw first."""

    state_rows: Ints
    slots: Floats
    linear: Floats  # variables by states and shocks
    covariance: Floats
    units: Floats
    in_logs: Flags

    def of(self, draws: np.ndarray) -> FirstOrders:
        arrays = self.slots, self.linear, self.covariance, self.units
        slots, linear, covariance, units = (array[draws] for array in arrays)
        return FirstOrders(self.state_rows, slots, linear, covariance, units, self.in_logs[draws])

    def columns(self, units: Floats) -> Floats:
        """The units of the states and shocks, as a row."""
        return np.hstack([units[:, self.state_rows], np.ones(self.covariance.shape[:2])])[:, None]


@dataclass(frozen=True)
class HigherTerms:
    terms: list[Floats]  # quadratic and risk; then cubic and risk_slopes. Each is draws by variables by monomials
    differentiable: Flags
    solvable: Flags


def higher_terms(equations: ExactEquations, first: FirstOrders, order: int) -> HigherTerms:
    """Only the second order takes more than one draw."""
    with np.errstate(all="ignore"):
        return _well_scaled(equations, first, order, np.ones((len(first.slots), equations.point.variables)), _ATTEMPTS)


def _well_scaled(
    equations: ExactEquations, first: FirstOrders, order: int, widening: Floats, attempts: int
) -> HigherTerms:
    """An adjustment cost is zero but for rounding, and so are its slopes. Its unit at first order is then far too small
    for its curvature, whose rounding errors would swamp the other variables. So a draw is solved again, with its units
    times `widening`, until they suit the result."""
    found, wanted = _attempt(equations, first, order, widening)
    again = found.differentiable & (np.maximum(wanted / widening, widening / wanted) > _WORTH_WIDENING).any(axis=1)
    if not attempts:
        found.solvable[again] = False
    elif again.any():
        better = _well_scaled(equations, first.of(again), order, wanted[again], attempts - 1)
        for old, new in zip(found.terms, better.terms, strict=True):
            old[again] = new
        found.solvable[again] = better.solvable & better.differentiable
    return found


def _attempt(equations: ExactEquations, first: FirstOrders, order: int, widening: Floats) -> tuple[HigherTerms, Floats]:
    """With the widening that its result asks for."""
    own = equations.own
    units = first.units * widening[:, :own]
    rows, columns = units[:, :, None], first.columns(units)
    model = taylor(equations, order, first.slots, units, first.in_logs, widening[:, own:])
    solver = _Solver(model, first.state_rows, first.linear * columns / rows, first.covariance)
    scaled = solver.second_order()
    scaled += solver.third_order(*scaled) if order > 2 else []

    effects = np.abs(first.linear[:, :, solver.s :] / first.units[:, :, None]).max(axis=1, initial=1)
    moves = 1 / np.hstack([widening[:, first.state_rows], effects])[:, None]  # of v at first order, in scaled units
    wanted, terms = np.ones_like(widening), []
    for values, degree in zip(scaled, DEGREES[1:], strict=False):
        if degree > 1:
            sizes = np.abs(values * monomials(solver.m, degree).of(moves)).max(axis=2, initial=0)
            wanted = np.fmax(wanted, widening * sizes)
        terms.append(values[:, :own] * rows / (monomials(solver.m, degree).of(columns) if degree else 1))
    finite = np.logical_and.reduce([np.isfinite(values).all(axis=(1, 2)) for values in terms])
    return HigherTerms(terms, model.finite, finite & solver.sylvester.solvable), wanted


class _Solver:
    def __init__(self, model: Taylor, state_rows: Ints, linear: Floats, covariance: Floats) -> None:
        self.model, self.state_rows, self.forward, self.covariance = model, state_rows, model.forward, covariance
        self.draws, self.n, self.columns = model.jacobian.shape
        self.s, self.k, self.m = len(state_rows), covariance.shape[1], linear.shape[2]
        n, s, k = self.n, self.s, self.k

        self.h, self.slopes = linear[:, state_rows], linear[:, self.forward, :s]
        self.A, G = model.jacobian[:, :, self.forward], model.jacobian[:, :, n : 2 * n].copy()
        G[:, :, state_rows] += self.A @ self.slopes
        self.sylvester = Sylvester(G, self.A, self.forward, self.h)

        self.z_v = self._point(self.slopes @ self.h, linear)
        self.z_v[:, [*(2 * n + state_rows), *range(3 * n, 3 * n + k)], range(self.m)] = 1
        if (own := linear.shape[1]) < n:  # the added variables, which the first order solution lacks
            self.z_v[:, n + own : 2 * n] = self.sylvester.minus_inverse[:, own:] @ (model.jacobian @ self.z_v)
        self.z_e = self._point(linear[:, self.forward, s:])
        self.z_e[:, 3 * n + k :] = np.eye(k)
        self.z_e_weighted = self.z_e @ covariance  # a trace against z_e is then an expectation
        self.risk_of_v = np.zeros((self.draws, self.m, self.m))
        self.risk_of_v[:, s:, s:] = covariance

    def _point(self, ahead: Floats, now: Floats | None = None) -> Floats:
        z = np.zeros((self.draws, self.columns, ahead.shape[2]))
        z[:, self.forward] = ahead
        if now is not None:
            z[:, self.n : self.n + now.shape[1]] = now
        return z

    def _zeros(self, columns: int) -> Floats:
        return np.zeros((self.draws, self.n, columns))

    def second_order(self) -> list[Floats]:
        f2, known = self.model.higher[0], self._zeros(count(self.m, 2))
        f2.add_to(known, monomials(self.m, 2).place, self.z_v, self.z_v)
        quadratic, self.quadratic_ahead = self.sylvester.solve(known, 2)

        self.jensen = paired(quadratic[:, self.forward], self.risk_of_v)[:, :, None]
        known = self.A @ self.jensen
        f2.add_to(known, np.eye(self.k, dtype=np.intc) - 1, self.z_e, self.z_e_weighted)
        return [quadratic, self.sylvester.constant(known)]

    def third_order(self, quadratic: Floats, risk: Floats) -> list[Floats]:
        cubic = self._cubic(quadratic)
        return [cubic, self._risk_slopes(quadratic, risk, cubic)]

    def _cubic(self, quadratic: Floats) -> Floats:
        (f2, f3), m = self.model.higher, self.m
        place = monomials(m, 3).place.reshape(m, m * m)
        by_pair = place[:, monomials(m, 2).first]
        next_states = quadratic[:, self.state_rows]

        ahead = np.zeros((self.draws, len(self.forward), count(m, 3)))
        self._in_states(quadratic[:, self.forward]).add_cross_term(ahead, by_pair, self.h, next_states)
        known = self.A @ ahead
        z_vv = self._point(self.slopes @ next_states + self.quadratic_ahead, quadratic)
        f2.add_cross_term(known, by_pair, self.z_v, z_vv)
        f3.add_to(known, place, self.z_v, self.z_v, self.z_v)
        return self.sylvester.solve(known, 3)[0]

    def _in_states(self, quadratic: Floats) -> Polynomial:
        pairs, rows = monomials(self.s, 2).index.T, np.arange(quadratic.shape[1], dtype=np.intc)
        index = np.column_stack([rows.repeat(len(pairs)), np.tile(pairs, (len(rows), 1))])
        return Polynomial.of([(index, quadratic[:, :, : len(pairs)].reshape(self.draws, -1))])

    def _risk_slopes(self, quadratic: Floats, risk: Floats, cubic: Floats) -> Floats:
        (f2, f3), s, k, m = self.model.higher, self.s, self.k, self.m
        curvature, h = 2 * unpacked(quadratic[0, self.forward], m, 2), self.h[0]
        by_state = curvature[:, :s, :s] @ risk[0, self.state_rows, 0]
        by_state += mean_slopes(cubic[0, self.forward], self.risk_of_v[0])[:, :s]
        known = self.A @ (by_state @ h)

        z_risk = self._point(self.slopes @ risk[:, self.state_rows] + self.jensen + risk[:, self.forward], risk)
        z_ev = self._point((curvature[:, s:, :s] @ h).reshape(1, len(self.forward), k * m))
        v = np.arange(m, dtype=np.intc)
        trace = np.where(np.eye(k, dtype=bool)[:, :, None], v, np.intc(-1))
        f2.add_cross_term(known, v[:, None], self.z_v, z_risk)
        f2.add_cross_term(known, trace.reshape(k, k * m), self.z_e_weighted, z_ev)
        forms = (self.z_e, self.z_e_weighted, self.z_v)
        for axes in ((0, 1, 2), (0, 2, 1), (2, 0, 1)):
            f3.add_to(known, trace.transpose(axes), *(forms[axis] for axis in axes))
        return self.sylvester.solve(known, 1)[0]
