"""The first order conditions of a planner, who takes a model's equations as constraints."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import sympy

from . import algebra
from .atoms import Expr, Name
from .calculus import partial


def planner_conditions(
    objective: Expr, constraints: dict[str, Expr], variables: Sequence[str], discount: Expr
) -> list[Expr]:
    """For each variable, the derivative of E sum_t discount^t (objective + sum_i multiplier_i * constraint_i).

    `constraints` holds each residual by the name of its multiplier. Past promises are kept: the timeless perspective.
    """
    terms: dict[str, list[Expr]] = defaultdict(list)
    chosen = set(variables)
    for weight, expr in ((sympy.S.One, objective), *((Name(name, 0), c) for name, c in constraints.items())):
        for name in algebra.ordered(algebra.names(expr)):
            if name.dated and name.base in chosen:
                slope = algebra.shift(weight * partial(expr, name), -name.period)
                terms[name.base].append(algebra.power(discount, sympy.Integer(-name.period)) * slope)
    return [algebra.expect(sympy.Add(*terms[name])) for name in variables]


def without_promises(constraint: Expr, variables: Sequence[str], shocks: frozenset[str]) -> Expr:
    """The constraint as a planner who cannot commit sees it: linear, and with no hold on expectations.

    solve/perturbation/discretion.py adds the hold that the planner has through the states that it leaves behind.
    """
    chosen = (name for name in algebra.names(constraint) if name.dated and name.period <= 0 and name.base in variables)
    return sympy.Add(*(algebra.steady(partial(constraint, name), shocks) * name for name in chosen))
