"""The form that the solver needs: one lag, one lead, current shocks, and expectations formed now."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy

from ..errors import fault
from ..support import limits
from . import algebra
from .atoms import Expectation, Expr, Name
from .system import Equation


def one_lead_one_lag(equations: Sequence[Equation], shocks: frozenset[str], taken: set[str]) -> list[Equation]:
    """The same model with auxiliary variables, whose equations come last. Every step is exact, at any order."""
    return _Normaliser(equations, shocks, taken).run()


class _Normaliser:
    def __init__(self, equations: Sequence[Equation], shocks: frozenset[str], taken: set[str]) -> None:
        self.equations, self.shocks = list(equations), shocks
        self.taken = taken | {name.base for equation in equations for name in algebra.names(equation.residual)}
        self.source = self.equations[0] if equations else None
        self.known: dict[Expr, Name] = {}
        for equation in equations:
            if equation.kind == "auxiliary":  # an agent's own lag controls serve everyone
                for name in algebra.names(equation.residual):
                    if name.time == 0 and (value := algebra.solve_explicitly(equation.residual, name)) is not None:
                        self.known[value] = name
        self.numbered = sum(name.base.startswith("E__") for name in self.known.values())

    def run(self) -> list[Equation]:
        for k, equation in enumerate(self.equations):  # the list grows as we go
            self.source = equation
            residual = algebra.rewrite(algebra.current(equation.residual), self._remove_expectations)
            self.equations[k] = replace(equation, residual=algebra.rewrite(residual, self._shorten_lag))
        return self.equations

    def _variable(self, value: Expr, base: str = "") -> Name:
        """A variable that equals `value` in every period."""
        assert self.source
        if value not in self.known:
            if len(self.equations) >= limits.EQUATIONS:
                raise fault(
                    f"long lags and leads take the model past the limit of {limits.EQUATIONS:,} equations",
                    self.source.position,
                )
            base = base or f"E__{self.numbered + 1}"
            while base in self.taken:
                base += "_"
            self.taken.add(base)
            self.numbered += base.startswith("E__")
            self.known[value] = Name(base, 0)
            self.equations.append(
                Equation(self.known[value] - value, "auxiliary", self.source.block, self.source.position)
            )
        return self.known[value]

    def _remove_expectations(self, node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if not isinstance(node, Expectation):
            return None if algebra.expectations(node) else node
        if node.period != 0:
            return self._expected(algebra.shift(node, -node.period)).at(node.period)
        return algebra.expect(self._shorten_leads(recurse(node.body)))

    def _shorten_leads(self, body: Expr) -> Expr:
        """E(t)[a(t+1) g(t+2)] is E(t)[a(t+1) w(t+1)], where w(t) = E(t)[g(t+1)]."""
        if algebra.horizon(body) <= 1:
            return body
        if body.is_Add:
            return sympy.Add(*map(self._shorten_leads, body.args))
        factors = sympy.Mul.make_args(body)
        far = sympy.Mul(*(factor for factor in factors if algebra.horizon(factor) > 1))
        near = sympy.Mul(*(factor for factor in factors if algebra.horizon(factor) <= 1))
        return near * self._expected(algebra.expect(algebra.shift(far, -1))).at(1)

    def _expected(self, value: Expr) -> Name:
        simple = isinstance(value, Expectation) and isinstance(value.body, Name)
        return self._variable(value, f"{value.body.base}__lead_{value.body.period}" if simple else "")

    def _shorten_lag(self, node: Expr, _: object) -> Expr | None:
        if not isinstance(node, Name) or not node.dated or node.period >= (0 if node.base in self.shocks else -1):
            return None
        link = self._variable(node.at(0), f"{node.base}__lag_0") if node.base in self.shocks else node
        for lag in range(1, -node.period):
            link = self._variable(link.at(-1), f"{node.base}__lag_{lag}")
        return link.at(-1)
