"""The places at which a model's equations change form, and the system on one side of each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy

from . import algebra
from .atoms import ONE, ZERO, Expr, Name, function_of
from .description import KinkText
from .system import Equation, System


class Sides(NamedTuple):
    """A function that is `first` where gap >= 0, and `second` elsewhere."""

    gap: Expr
    first: Expr
    second: Expr
    curvature: int  # 1 if it is the larger of the two, -1 if the smaller, and 0 for a jump


def sides_of(node: Expr) -> Sides | None:
    """None unless the node is a kink or a jump that a variable or a shock can cross."""
    function = function_of(node)
    if function is None or function.smooth or not _moves(node):
        return None
    a, b = node.args[0], node.args[-1]
    return {
        "max": Sides(a - b, a, b, 1),
        "min": Sides(b - a, a, b, -1),
        "abs": Sides(2 * a, a, -a, 1),
        "sign": Sides(a, algebra.call("not_equal", a, ZERO), -ONE, 0),
        "greater_equal": Sides(a - b, ONE, ZERO, 0),
        "less_equal": Sides(b - a, ONE, ZERO, 0),
        "greater": Sides(b - a, ZERO, ONE, 0),
        "less": Sides(a - b, ZERO, ONE, 0),
    }.get(function.name)


def _moves(expr: Expr) -> bool:
    return any(name.dated for name in algebra.names(expr))


class Kinks(NamedTuple):
    residuals: list[Expr]  # of the system's equations, with their limits written in
    nodes: list[Expr]  # the inner ones first
    texts: list[KinkText]  # one for each node, and then one for each of the system's switches


def find_kinks(system: System) -> Kinks:
    residuals = [equation.residual for equation in system.equations]
    limited = {}
    for limit in system.limits:
        room = Name(limit.variable, 0) - limit.bound
        node = residuals[limit.equation] = algebra.call(
            "min" if limit.lower else "max", residuals[limit.equation], room
        )
        limited[node] = limit.variable
    found: dict[Expr, KinkText] = {}
    seen: set[Expr] = set()
    for row, residual in enumerate(residuals):
        for node, sides in _inside_out(residual, seen):
            found[node] = _text(node, sides, system.equations[row], row, limited.get(node, ""))
    switches = [KinkText(s.name, "switch", _first_user(system, Name(s.parameter)), 0, 0) for s in system.switches]
    return Kinks(residuals, list(found), _named_apart([*found.values(), *switches]))


def _inside_out(node: Expr, seen: set[Expr]) -> Iterator[tuple[Expr, Sides]]:
    if node.args and node not in seen:
        seen.add(node)
        for arg in node.args:
            yield from _inside_out(arg, seen)
        if sides := sides_of(node):
            yield node, sides


def _text(node: Expr, sides: Sides, equation: Equation, row: int, limited: str) -> KinkText:
    if limited:
        return KinkText(limited, "limit", row, sides.curvature, 1)
    if equation.multiplier_name and node == equation.residual:
        return KinkText(equation.label or equation.multiplier_name, "inequality", row, -1, 1, equation.multiplier_name)
    fixed = [side for side, value in enumerate((sides.first, sides.second)) if not _moves(value)]
    name = equation.label or _defined_by(equation, node) or type(node).__name__
    return KinkText(name, "function", row, sides.curvature, fixed[0] if len(fixed) == 1 else None)


def _defined_by(equation: Equation, node: Expr) -> str:
    """R, in R[] = max(...), if it is the only variable that stands outside."""
    outside = algebra.rewrite(equation.residual, lambda part, _: sympy.Dummy() if part == node else None)
    bases = {name.base for name in algebra.names(outside) if name.dated}
    return bases.pop() if len(bases) == 1 else ""


def _first_user(system: System, parameter: Name) -> int:
    return next((k for k, equation in enumerate(system.equations) if parameter in algebra.names(equation.residual)), 0)


def _named_apart(texts: Sequence[KinkText]) -> list[KinkText]:
    counts: dict[str, int] = {}
    named = []
    for text in texts:
        counts[text.name] = count = counts.get(text.name, 0) + 1
        named.append(text._replace(name=f"{text.name} ({count})") if count > 1 else text)
    return named


def in_regime(system: System, regime: Sequence[int]) -> System:
    """The smooth system that has side 0 or 1 in place of each kink. `regime` follows `find_kinks`."""
    chosen = dict(zip(find_kinks(system).nodes, regime, strict=False))

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        sides = sides_of(node) if node in chosen else None
        return recurse(sides.second if chosen[node] else sides.first) if sides else None

    def smooth(equation: Equation) -> Equation:
        try:
            return replace(equation, residual=algebra.rewrite(equation.residual, rule))
        except algebra.Undefined:
            return replace(equation, residual=ONE)  # no point is in such a regime

    return replace(system, equations=tuple(map(smooth, system.equations)), limits=(), switches=())
