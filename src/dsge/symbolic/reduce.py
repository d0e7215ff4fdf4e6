"""Reduction: substituting variables out where an equation gives them explicitly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ..support import limits
from . import algebra
from .atoms import Expr, Name
from .system import Equation

_PASSES = (1, 8, 2000)  # the largest value substituted in each: simple ones first, which keeps equations short
_LARGEST_EQUATION = 50_000


def reduce_system(
    equations: Sequence[Equation], candidates: Sequence[str], shocks: frozenset[str]
) -> tuple[list[Equation], dict[str, Expr]]:
    """The remaining equations, and each eliminated variable's value in the order of elimination.

    Calibrating equations take the substitutions but never supply one.
    """
    reducer = _Reducer(equations, shocks)
    eliminated: dict[str, Expr] = {}
    for largest in _PASSES:
        progress = True
        while progress:
            progress = False
            for variable in candidates:
                if variable not in eliminated and (value := reducer.eliminate(variable, largest)) is not None:
                    eliminated[variable], progress = value, True
    return list(reducer.equations.values()), eliminated


class _Reducer:
    def __init__(self, equations: Sequence[Equation], shocks: frozenset[str]) -> None:
        self.equations, self.shocks = dict(enumerate(equations)), shocks
        self.users: dict[str, set[int]] = defaultdict(set)  # may hold equations that no longer use the name
        for key in self.equations:
            self._register(key)

    def _register(self, key: int) -> None:
        for name in algebra.names(self.equations[key].residual):
            self.users[name.base].add(key)

    def eliminate(self, variable: str, largest: int) -> Expr | None:
        users = sorted(self.users[variable] & self.equations.keys())
        options = []
        for key in users:
            equation = self.equations[key]
            if equation.kind != "calibration" and algebra.size(equation.residual) <= 2 * largest + 6:
                value = algebra.solve_explicitly(equation.residual, Name(variable, 0))
                if value is not None and algebra.size(value) <= largest:
                    options.append((algebra.size(value), key, value))
        for _, key, value in sorted(options, key=lambda option: option[:2]):
            changed = self._substitute(variable, value, [user for user in users if user != key])
            if changed is not None and len(self.equations) > 1:
                del self.equations[key]
                for user, residual in changed.items():
                    self.equations[user] = replace(self.equations[user], residual=residual)
                    self._register(user)
                return value
        return None

    def _substitute(self, variable: str, value: Expr, users: list[int]) -> dict[int, Expr] | None:
        """The users' new residuals, or None if the substitution would harm the model's form."""
        uses = {
            n
            for key in users
            for n in algebra.names(self.equations[key].residual)
            if n.base == variable and n.time is not None
        }
        if not all(self._fits(value, use.period) for use in uses if use.dated):
            return None
        try:
            values = {
                u: algebra.shift(value, u.period) if u.dated else algebra.steady(value, self.shocks) for u in uses
            }
            changed = {key: algebra.substitute(self.equations[key].residual, values) for key in users}
        except algebra.Undefined:
            return None
        if any(algebra.size(r) > _LARGEST_EQUATION or algebra.depth(r) > limits.NESTING for r in changed.values()):
            return None
        return changed

    def _fits(self, value: Expr, period: int) -> bool:
        """Whether `value`, moved to `period`, needs no longer lag or lead than the variable did."""
        if period == 0:
            return True
        for name in algebra.names(value):
            earliest = 0 if name.base in self.shocks else min(-1, period)
            if name.dated and not earliest <= name.period + period <= max(1, period):
                return False
        return all(node.period + period == 0 for node in algebra.expectations(value))
