"""Reduction: substituting variables out where an equation gives them explicitly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import sympy

from ..support import limits
from . import algebra
from .atoms import ZERO, Expr, Name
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
    return [replace(equations[key], residual=terms.whole()) for key, terms in reducer.residuals.items()], eliminated


class _Terms:
    """A residual term by term, so that a change to one term of a long sum does not rebuild the sum."""

    def __init__(self, residual: Expr) -> None:
        self._terms: dict[Expr, Expr] = {}  # by the term without its numeric coefficient
        self._holders: dict[str, dict[Expr, None]] = defaultdict(dict)  # may hold terms that are gone
        self._nodes = 0
        self.add(residual)
        self._whole: Expr | None = residual

    @property
    def size(self) -> int:
        return self._nodes + (len(self._terms) != 1)

    def whole(self) -> Expr:
        if self._whole is None:
            self._whole = sympy.Add(*self._terms.values())
        return self._whole

    def holding(self, variable: str) -> list[Expr]:
        return [self._terms[core] for core in self._holders[variable] if core in self._terms]

    def remove(self, term: Expr) -> None:
        self._nodes -= algebra.size(self._terms.pop(term.as_coeff_Mul()[1]))
        self._whole = None

    def add(self, expr: Expr) -> None:
        self._whole = None
        for term in sympy.Add.make_args(expr):
            core = term.as_coeff_Mul()[1]
            if (alike := self._terms.get(core)) is not None:
                self.remove(alike)
                term += alike
            if term is not ZERO:
                self._terms[core] = term
                self._nodes += algebra.size(term)
                for name in algebra.names(core):
                    self._holders[name.base][core] = None


_Change = dict[Expr, Expr]  # an equation's terms that hold a variable, each with what it becomes


class _Reducer:
    def __init__(self, equations: Sequence[Equation], shocks: frozenset[str]) -> None:
        self.residuals, self.shocks = {key: _Terms(e.residual) for key, e in enumerate(equations)}, shocks
        self.sources = {key for key, equation in enumerate(equations) if equation.kind != "calibration"}
        self.users: dict[str, set[int]] = defaultdict(set)  # may hold equations that no longer use the name
        for key, equation in enumerate(equations):
            self._register(key, equation.residual)

    def _register(self, key: int, expr: Expr) -> None:
        for name in algebra.names(expr):
            self.users[name.base].add(key)

    def eliminate(self, variable: str, largest: int) -> Expr | None:
        users = sorted(key for key in self.users[variable] if key in self.residuals)
        for source, value in self._options(variable, users, largest):
            changes = self._substitute(variable, value, [user for user in users if user != source])
            if changes is not None and len(self.residuals) > 1:
                del self.residuals[source]
                for key, change in changes.items():
                    self._apply(key, change)
                return value
        return None

    def _options(self, variable: str, users: list[int], largest: int) -> list[tuple[int, Expr]]:
        """The equations that give the variable explicitly, with its value, the shortest first."""
        options = []
        for key in filter(self.sources.__contains__, users):
            terms = self.residuals[key]
            if terms.size <= 2 * largest + 6 and terms.holding(variable):
                value = algebra.solve_explicitly(terms.whole(), Name(variable, 0))
                if value is not None and algebra.size(value) <= largest:
                    options.append((key, value))
        return sorted(options, key=lambda option: algebra.size(option[1]))

    def _apply(self, key: int, change: _Change) -> None:
        for old in change:
            self.residuals[key].remove(old)
        for new in change.values():
            self.residuals[key].add(new)
            self._register(key, new)

    def _substitute(self, variable: str, value: Expr, users: list[int]) -> dict[int, _Change] | None:
        """What changes in each user, or None if the substitution would harm the model's form."""
        held = {key: self.residuals[key].holding(variable) for key in users}
        names = (name for terms in held.values() for term in terms for name in algebra.names(term))
        uses = {name for name in names if name.base == variable and name.time is not None}
        if not all(self._fits(value, use.period) for use in uses if use.dated):
            return None
        try:
            values = {
                u: algebra.shift(value, u.period) if u.dated else algebra.steady(value, self.shocks) for u in uses
            }
            changes = {key: {term: algebra.substitute(term, values) for term in held[key]} for key in users}
        except algebra.Undefined:
            return None
        return changes if all(self._within_limits(key, change) for key, change in changes.items()) else None

    def _within_limits(self, key: int, change: _Change) -> bool:
        growth = sum(algebra.size(new) - algebra.size(old) for old, new in change.items())
        shallow = all(algebra.depth(new) < limits.NESTING for new in change.values())
        return shallow and self.residuals[key].size + growth <= _LARGEST_EQUATION

    def _fits(self, value: Expr, period: int) -> bool:
        """Whether `value`, moved to `period`, needs no longer lag or lead than the variable did."""
        if period == 0:
            return True
        for name in algebra.names(value):
            earliest = 0 if name.base in self.shocks else min(-1, period)
            if name.dated and not earliest <= name.period + period <= max(1, period):
                return False
        return all(node.period + period == 0 for node in algebra.expectations(value))
