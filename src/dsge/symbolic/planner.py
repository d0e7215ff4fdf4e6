"""The first order conditions of a planner, who takes a model's equations as constraints."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import sympy

from . import algebra
from .atoms import Expr, Name
from .calculus import partial


def planner_conditions(
    objective: Expr, constraints: dict[str, Expr], variables: Sequence[str], discount: Expr, commits: bool = True
) -> list[Expr]:
    """For each variable, the derivative of E sum_t discount^t (objective + sum_i multiplier_i * constraint_i).

    `constraints` holds each residual by the name of its multiplier. Past promises are kept, as in the timeless
    perspective, unless `commits` is False. Then their terms are left out, and solve/perturbation/discretion.py puts
    the effect on later planners in their place.
    """
    terms: dict[str, list[Expr]] = defaultdict(list)
    chosen = set(variables)
    for weight, expr in ((sympy.S.One, objective), *((Name(name, 0), c) for name, c in constraints.items())):
        for name in algebra.ordered(algebra.names(expr)):
            if name.dated and name.base in chosen and (commits or name.period <= 0):
                slope = algebra.shift(weight * partial(expr, name), -name.period)
                terms[name.base].append(algebra.power(discount, sympy.Integer(-name.period)) * slope)
    return [algebra.expect(sympy.Add(*terms[name])) for name in variables]
