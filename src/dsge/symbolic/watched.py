"""What is evaluated beside the steady-state equations: quantities whose sign matters, and what is divided by."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy

from . import algebra
from .atoms import Expr, is_power
from .overflow import Tamer
from .system import System, is_generated


class Watched(NamedTuple):
    """A sum of terms that is no unknown. Its kind is one of:

    reduced      a variable that was substituted out, with its declared bounds
    denominator  such as 1 - N: a root at which it is negative lies beyond a pole
    domain       what the equations as written need, where the steady form has cancelled it or 1^inf hides it
    """

    kind: str
    name: str
    terms: tuple[Expr, ...]
    lower: float = -math.inf
    upper: float = math.inf


class Divisor(NamedTuple):
    """An expression of parameters that stands in a denominator."""

    value: Expr
    text: str
    parameters: list[str]
    equation: int  # among the steady-state equations; -1 - k for formula k
    in_exponent: bool  # then a zero need not show as NaN, for 1^inf is 1


def watched(system: System, residuals: Sequence[Expr], tamer: Tamer) -> tuple[Watched, ...]:
    unsigned = {*system.multipliers, *system.objectives}
    found = [
        Watched("reduced", name, sympy.Add.make_args(value), *system.bounds.get(name, ()))
        for name, value in system.reduced.items()
        if name in system.bounds or not (name in unsigned or is_generated(name))
    ]
    below = (base for residual in residuals for base, _ in _denominators(residual) if base.is_Add and _varies(base))
    found += [Watched("denominator", _text(base), base.args) for base in dict.fromkeys(below)]
    found += [Watched("domain", _text(base), sympy.Add.make_args(base), lower=0.0) for base in tamer.positive]
    found += [
        Watched("domain", _text(power.base), (power.value,))
        for power in tamer.powers
        if power.base not in tamer.positive
    ]
    exponents = (base for residual in residuals for base, above in _denominators(residual) if above)
    found += [
        Watched("domain", _text(base), (algebra.power(base, sympy.Integer(-2)),), upper=sys.float_info.max)
        for base in dict.fromkeys(exponents)
        if algebra.names(base) and not _varies(base)
    ]
    return tuple(found)


def divisors(system: System, residuals: Sequence[Expr]) -> tuple[Divisor, ...]:
    """Each one once, with the first equation or formula that has it."""
    formulas = [(-1 - k, value) for k, value in enumerate(system.parameters.formulas.values())]
    found: dict[tuple[Expr, bool], Divisor] = {}
    for place, expr in (*formulas, *enumerate(residuals)):
        for base, in_exponent in _denominators(expr):
            if not _varies(base) and (base, in_exponent) not in found and algebra.names(base):
                parameters = [name.base for name in algebra.ordered(algebra.names(base))]
                found[base, in_exponent] = Divisor(base, _text(base), parameters, place, in_exponent)
    return tuple(found.values())


def _varies(expr: Expr) -> bool:
    return any(name.time is not None for name in algebra.names(expr))


def _denominators(expr: Expr) -> Iterator[tuple[Expr, bool]]:
    """The bases of negative numeric powers, and whether each is in the exponent of a variable."""
    pending, seen = [(expr, False)], set()
    while pending:
        node, in_exponent = item = pending.pop()
        if not node.args or item in seen:
            continue
        seen.add(item)
        if is_power(node):
            if node.exp.is_Number and node.exp.is_negative:
                yield node.base, in_exponent
            pending += [(node.base, False), (node.exp, _varies(node.base))]
        else:
            pending += [(arg, in_exponent) for arg in node.args]


def _text(expr: Expr) -> str:
    """A short form for messages. SymPy's printer is slow, and knows nothing of our powers."""
    if expr.is_Number:
        return f"{float(expr):g}"
    if expr.is_Atom:
        return str(getattr(expr, "base", expr))
    if expr.is_Add:
        return " + ".join(map(_text, expr.args)).replace("+ -", "- ")
    parts = [f"({_text(arg)})" if arg.is_Add or (arg.is_Mul and is_power(expr)) else _text(arg) for arg in expr.args]
    if expr.is_Mul:
        return " * ".join(parts).replace("-1 * ", "-").replace(" * 1 / ", " / ")
    if is_power(expr):
        return f"1 / {parts[0]}" if expr.exp == -1 else "^".join(parts)
    return f"{type(expr).__name__}({', '.join(map(_text, expr.args))})"
