"""The system in the form E(t)[ f(x(t-1), x(t), x(t+1), e(t)) ] = 0, which can be expanded to any order.

At first order an expectation may simply be dropped, and so may a shock at a lead. Beyond it, only an expectation
that enters its equation linearly may be moved outside. Every other one, and every shock at a lead, gets a variable
here. A term with a lead beyond one has had its own since `timing`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import sympy

from . import algebra
from .atoms import Expectation, Expr, Name
from .steady_form import at_steady_state
from .system import Equation, System


@dataclass(frozen=True)
class ExactForm:
    """No residual of `system` holds an expectation: each is zero in expectation, as a whole.

    The added variables and their equations come last, in the same order. None stands at a lag, so the states are
    those of the first order system. `steady` gives their steady state, in that system's variables and parameters.
    """

    system: System
    steady: dict[str, Expr]


def exact_form(system: System) -> ExactForm:
    return _Lifter(system).run()


class _Lifter:
    def __init__(self, system: System) -> None:
        self.system, self.equations, self.shocks = system, list(system.equations), frozenset(system.shocks)
        parameters = system.parameters
        self.taken = {*system.variables, *system.shocks, *system.eliminated, *parameters.free, *parameters.formulas}
        self.taken |= {*parameters.calibrated, *parameters.dependent}
        self.serials = count(1)
        self.added: dict[Expr, Name] = {}  # by value
        self.source = system.equations[0]

    def run(self) -> ExactForm:
        for k, equation in enumerate(self.equations):  # the list grows as we go
            self.source = equation
            self.equations[k] = replace(equation, residual=self._outside(equation.residual))
        steady = {name.base: at_steady_state(value, self.shocks) for value, name in self.added.items()}
        variables = (*self.system.variables, *steady)
        return ExactForm(replace(self.system, variables=variables, equations=tuple(self.equations)), steady)

    def _outside(self, expr: Expr) -> Expr:
        """An expression whose expectation is `expr`, which is known now."""
        if not algebra.expectations(expr):
            return expr
        if isinstance(expr, Expectation):
            return self._lifted(expr.body)
        if expr.is_Add:
            return sympy.Add(*map(self._outside, expr.args))
        if expr.is_Mul:
            # E[a] * E[b] is not E[a * b], so only one factor may lose its expectations.
            linear = [f for f in expr.args if algebra.expectations(f) and (f.is_Add or isinstance(f, Expectation))]
            chosen = max(linear, key=algebra.size, default=None)
            return algebra.product(self._outside(f) if f is chosen else self._lifted(f) for f in expr.args)
        return self._lifted(expr)

    def _lifted(self, expr: Expr) -> Expr:
        """The same value in every state, with a variable for each expectation and for each shock at a lead."""

        def rule(node: Expr, _: Callable[[Expr], Expr]) -> Expr | None:
            if isinstance(node, Expectation):
                assert node.period == 0, "a system's expectations are all formed now"
                return self._variable(node)
            if isinstance(node, Name) and node.base in self.shocks and node.time == 1:
                return self._variable(node.at(0), f"{node.base}__lead_0").at(1)
            return None

        return algebra.rewrite(expr, rule)

    def _variable(self, value: Expr, base: str = "") -> Name:
        if value not in self.added:
            while not base or base in self.taken:
                base = f"E__{next(self.serials)}"
            self.taken.add(base)
            self.added[value] = Name(base, 0)
            self.equations.append(
                Equation(self.added[value] - value, "auxiliary", self.source.block, self.source.position)
            )
        return self.added[value]
