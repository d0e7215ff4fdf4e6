"""The system in the form E(t)[ f(x(t-1), x(t), x(t+1), e(t), e(t+1)) ] = 0, which can be expanded to any order.

At first order an expectation may simply be dropped. Beyond it, only one that enters its equation linearly may be moved
outside, and every other gets a variable here. A term with a lead beyond one has had its own since `timing`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import sympy

from . import algebra
from .atoms import Expectation, Expr, Name
from .system import Equation, System


@dataclass(frozen=True)
class ExactForm:
    """No residual holds an expectation: each is zero in expectation, as a whole.

    `added` gives what each new variable is the expectation of. One appears only in the present period, so the states
    and the forward-looking variables are those of the first order. `definitions` says the same as equations.
    """

    equations: tuple[Equation, ...]
    added: dict[str, Equation]

    @property
    def definitions(self) -> tuple[Equation, ...]:
        return tuple(replace(value, residual=Name(name, 0) - value.residual) for name, value in self.added.items())


def exact_form(system: System) -> ExactForm:
    lifter = _Lifter(system)
    return ExactForm(tuple(map(lifter.equation, system.equations)), lifter.added)


class _Lifter:
    def __init__(self, system: System) -> None:
        parameters = system.parameters
        taken = {*system.variables, *system.shocks, *system.eliminated, *parameters.free, *parameters.formulas}
        taken |= {*parameters.calibrated, *parameters.dependent}
        self._free_names = (name for k in count(1) if (name := f"E__{k}") not in taken)
        self._variables: dict[Expr, Name] = {}  # by expectation
        self._source = system.equations[0]
        self.added: dict[str, Equation] = {}

    def equation(self, equation: Equation) -> Equation:
        self._source = equation
        return replace(equation, residual=self._outside(equation.residual))

    def _outside(self, expr: Expr) -> Expr:
        """An expression with the same expectation, and none inside it."""
        if not algebra.expectations(expr):
            return expr
        if isinstance(expr, Expectation):
            return self._lifted(expr.body)
        if expr.is_Add:
            return sympy.Add(*map(self._outside, expr.args))
        if expr.is_Mul and algebra.horizon(expr) <= 0:
            # E[a] * E[b] is not E[a * b], so only one factor may lose its expectations.
            linear = [f for f in expr.args if algebra.expectations(f) and (f.is_Add or isinstance(f, Expectation))]
            chosen = max(linear, key=algebra.size, default=None)
            return algebra.product(self._outside(f) if f is chosen else self._lifted(f) for f in expr.args)
        return self._lifted(expr)

    def _lifted(self, expr: Expr) -> Expr:
        """The same value in every state, with a variable for each expectation."""

        def rule(node: Expr, _: Callable[[Expr], Expr]) -> Expr | None:
            if isinstance(node, Expectation):
                return self._variable(node)
            return None if algebra.expectations(node) else node

        return algebra.rewrite(expr, rule)

    def _variable(self, expectation: Expectation) -> Name:
        assert expectation.period == 0, "a system's expectations are all formed now"
        if expectation not in self._variables:
            value, name = self._lifted(expectation.body), next(self._free_names)
            self._variables[expectation] = Name(name, 0)
            self.added[name] = Equation(value, "auxiliary", self._source.block, self._source.position)
        return self._variables[expectation]
