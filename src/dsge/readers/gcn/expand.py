"""Templates written out for every element of their sets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

import sympy

from ...errors import fault
from ...support import limits
from ...symbolic import algebra
from ...symbolic.atoms import ONE, ZERO, Aggregate, Delta, Expr, Index, Name, SetSum, Subscript, rename
from ...symbolic.system import Equation
from .templates import Template

Assignment = Mapping[Index, Subscript]


def assignments(binders: tuple[Index, ...], outer: Assignment | None = None) -> Iterator[Assignment]:
    """Every choice of elements for the indices, the last running fastest."""
    if math.prod(len(index.members) for index in binders) > limits.EQUATIONS:
        raise fault(f"this has more instances than the limit of {limits.EQUATIONS:,}")
    chosen = outer or {}
    if not binders:
        yield chosen
        return
    excluded = {rename(item, chosen) for item in binders[0].excluded}
    for element in binders[0].members:
        if element not in excluded:
            yield from assignments(binders[1:], {**chosen, binders[0]: element})


def flat_name(name: Name, chosen: Assignment) -> str:
    """x<'PL','DE'> is x__PL__DE."""
    return "__".join([name.base, *(str(rename(item, chosen)) for item in name.indices)])


def expand(expr: Expr, chosen: Assignment) -> Expr:
    """The expression with elements in place of indices, and its sums and products written out."""

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Name):
            return Name(flat_name(node, chosen), node.time) if node.indices else node
        if isinstance(node, Delta):
            return ONE if len({rename(item, chosen) for item in node.indices}) == 1 else ZERO
        if isinstance(node, Aggregate):
            parts = [expand(node.body, inner) for inner in assignments((node.index,), chosen)]
            return sympy.Add(*parts) if isinstance(node, SetSum) else algebra.product(parts)
        if node.is_Mul and any(isinstance(factor, Delta) and recurse(factor) is ZERO for factor in node.args):
            return ZERO
        return None

    return algebra.rewrite(expr, rule)


class Budget:
    """Counts what expansion will produce, so that a model past the limits is refused before any work."""

    def __init__(self) -> None:
        self.equations = self.terms = 0

    def spend(self, binders: tuple[Index, ...], expr: Expr) -> None:
        instances = math.prod(len(index.members) for index in binders)
        self.equations += instances
        self.terms += instances * algebra.size(expr)
        if self.equations > limits.EQUATIONS:
            raise fault(f"written out, the model passes the limit of {limits.EQUATIONS:,} equations")
        if self.terms > limits.EXPANDED_TERMS:
            raise fault(f"written out, the model passes the limit of {limits.EXPANDED_TERMS:,} terms")


def instances(equation: Template, block_binders: tuple[Index, ...]) -> Iterator[Equation]:
    for chosen in assignments((*block_binders, *equation.binders)):
        control = equation.control and expand(equation.control, chosen)
        residual = expand(equation.residual, chosen)
        if control is not None and residual == 0:
            raise fault(f"the control '{control.base}' does not affect the problem of block {equation.block}")
        role = f"condition for {control.base}" if control else equation.role
        own = Equation(residual, equation.kind, equation.block, equation.position, equation.label, role)
        if equation.inequality and equation.multiplier:
            own = replace(own, multiplier_name=flat_name(equation.multiplier, chosen))
        yield own


def distinct(equations: Iterable[Equation]) -> list[Equation]:
    """The equations without repeats or 0 = 0. A template repeats any equation that lacks its index."""
    seen: dict[frozenset[Name], set[Expr]] = {frozenset(): {ZERO}}  # by names, as negating every equation is slow
    kept = []
    for equation in equations:
        alike = seen.setdefault(algebra.names(equation.residual), set())
        if not alike or (equation.residual not in alike and -equation.residual not in alike):
            alike.add(equation.residual)
            kept.append(equation)
    return kept
