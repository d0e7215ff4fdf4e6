"""Rewriting expressions: substitution, shifts in time, expectations, and arithmetic that cannot run away."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache

import sympy

from ..support import limits
from .atoms import (
    CACHED,
    HEADS,
    ONE,
    Aggregate,
    Delta,
    Expectation,
    Expr,
    Index,
    Name,
    OpaquePower,
    Subscript,
    delta,
    is_power,
    rename,
)
from .functions import SPELLINGS, arities
from .tree import STEADY

_EXACT_BITS = 256  # longer fractions become floats


class Undefined(ArithmeticError):
    """A constant that is not a real number within the limit."""


def checked(value: Expr) -> Expr:
    """The expression, with its numeric coefficient made a float if it is long, and refused if it is too large."""
    coefficient, rest = value.as_coeff_Mul()
    if coefficient.is_Rational and max(abs(coefficient.p), coefficient.q).bit_length() <= _EXACT_BITS:
        return value
    if not abs(coefficient) <= limits.CONSTANT:
        raise Undefined(f"a constant here is larger than the limit of {limits.CONSTANT:g}")
    return _constant(float(coefficient)) * rest


def _constant(value: float) -> Expr:
    return sympy.Integer(int(value)) if value.is_integer() and abs(value) < 2**53 else sympy.Float(value)


def _evaluate(operation: Callable[..., float], *numbers: Expr) -> Expr:
    try:
        return checked(_constant(operation(*map(float, numbers))))
    except OverflowError:
        raise Undefined(f"a constant here is larger than the limit of {limits.CONSTANT:g}") from None
    except ValueError:
        raise Undefined("a constant here is not a real number") from None


def product(factors: Iterable[Expr]) -> Expr:
    """The product, with its numeric part checked at every step."""
    coefficient, others = ONE, []
    for factor in factors:
        number, rest = factor.as_coeff_Mul()
        if number is not ONE:
            coefficient = checked(coefficient * number)
        if rest is not ONE:
            others.append(rest)
    return sympy.Mul(coefficient, *others)


def power(base: Expr, exponent: Expr) -> Expr:
    """base^exponent. SymPy would raise a numeric factor exactly, which can take for ever."""
    if not exponent.is_Number:
        return ONE if base is ONE else OpaquePower(base, exponent)
    factor, rest = base.as_coeff_Mul()
    if factor.is_zero and exponent.is_negative:
        raise Undefined("this divides by zero")
    if abs(factor) == 1 and rest is not ONE:
        return sympy.Pow(base, checked(exponent))
    if exponent.is_Integer and factor.is_Rational and abs(exponent) <= 64:
        return checked(sympy.Pow(base, exponent))
    if rest is not ONE and factor.is_negative:
        factor, rest = -factor, -rest
    return _evaluate(math.pow, factor, exponent) * sympy.Pow(rest, exponent)


def call(function: str | Expr, *arguments: Expr) -> Expr:
    """A call, as a number if its arguments are. `function` is one of `functions.SPELLINGS`, or a call's `func`."""
    spelling = function if isinstance(function, str) else function.__name__
    entry = SPELLINGS[spelling]
    if len(arguments) not in arities(spelling):
        raise TypeError(f"{spelling} cannot take {len(arguments)} arguments")
    if len(arguments) > entry.arity:
        value, mean, deviation = arguments
        scale = power(deviation, -ONE)
        standard = call(entry.name, product([value - mean, scale]))
        return product([standard, scale]) if entry.name == "dnorm" else standard
    if entry.name == "sqrt":
        return power(arguments[0], sympy.S.Half)
    if any(argument is sympy.nan for argument in arguments):
        raise Undefined("a constant here is not a real number")
    if all(argument.is_Number for argument in arguments):
        return _evaluate(entry.value, *arguments)
    if entry.name == "exp":  # SymPy would turn exp(c * log(x)) into x^c, numeric factors and all
        holds_log = any(isinstance(factor, sympy.log) for factor in _factors_of_terms(arguments[0]))
        return sympy.exp(arguments[0], evaluate=not holds_log)
    return HEADS[entry.name](*arguments)


def _factors_of_terms(expr: Expr) -> Iterable[Expr]:
    return (factor for term in sympy.Add.make_args(expr) for factor in sympy.Mul.make_args(term))


def rebuild(node: Expr, args: list[Expr]) -> Expr:
    """A node of the same kind with new arguments."""
    if node.is_Add:
        return sympy.Add(*args)
    if node.is_Mul:
        return product(args)
    if is_power(node):
        return power(*args)
    if isinstance(node, Expectation):
        return expect(args[0], int(args[1]))
    if isinstance(node, Aggregate):
        return node.over(node.index, args[0])
    return call(node.func, *args)


def rewrite(expr: Expr, rule: Callable[[Expr, Callable[[Expr], Expr]], Expr | None]) -> Expr:
    """Apply `rule(node, recurse)` from the top down; where it returns None, go on into the arguments."""
    done: dict[Expr, Expr] = {}

    def visit(node: Expr) -> Expr:
        if node.is_Number:
            return node
        result = done.get(node)
        if result is None:
            result = rule(node, visit)
            if result is None:
                args = [visit(arg) for arg in node.args]
                result = node if all(a is b for a, b in zip(args, node.args, strict=True)) else rebuild(node, args)
            done[node] = result
        return result

    try:
        return visit(expr)
    finally:
        done.clear()  # `visit` refers to itself, and so would hold these until the garbage collector ran


def substitute(expr: Expr, values: Mapping[Name, Expr]) -> Expr:
    return rewrite(expr, lambda node, _: node if values.keys().isdisjoint(names(node)) else values.get(node))


@lru_cache(maxsize=CACHED)
def names(expr: Expr) -> frozenset[Name]:
    if isinstance(expr, Name):
        return frozenset([expr])
    return frozenset().union(*map(names, expr.args))


def ordered(found: Iterable[Name]) -> list[Name]:
    """Names in an order that does not depend on Python's hashing."""
    return sorted(found, key=lambda name: name.name)


@lru_cache(maxsize=CACHED)
def expectations(expr: Expr) -> frozenset[Expectation]:
    own = [expr] if isinstance(expr, Expectation) else []
    return frozenset(own).union(*map(expectations, expr.args))


@lru_cache(maxsize=CACHED)
def size(expr: Expr) -> int:
    """The number of nodes once every sum over a set is written out."""
    if isinstance(expr, Aggregate):
        return 1 + len(expr.index.members) * size(expr.body)
    return 1 + sum(map(size, expr.args))


@lru_cache(maxsize=CACHED)
def depth(expr: Expr) -> int:
    return 1 + max(map(depth, expr.args), default=0)


@lru_cache(maxsize=CACHED)
def horizon(expr: Expr) -> float:
    """The first period in which the expression's value is known; minus infinity for a constant."""
    if isinstance(expr, Expectation) or (isinstance(expr, Name) and expr.dated):
        return expr.period
    return max(map(horizon, expr.args), default=-math.inf)


def expect(body: Expr, period: int = 0) -> Expr:
    """E(period)[body], with all that is known by then taken outside."""
    if horizon(body) <= period:
        return body
    if isinstance(body, Expectation):
        return expect(body.body, period)
    if body.is_Add:
        return sympy.Add(*(expect(term, period) for term in body.args))
    if body.is_Mul:
        known = [factor for factor in body.args if horizon(factor) <= period]
        if known:
            unknown = sympy.Mul(*(factor for factor in body.args if horizon(factor) > period))
            return sympy.Mul(*known, expect(unknown, period))
    return Expectation(body, sympy.Integer(period))


def shift(expr: Expr, periods: int) -> Expr:
    """The same expression, `periods` later."""

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if horizon(node) == -math.inf:
            return node
        if isinstance(node, Expectation):
            return Expectation(recurse(node.body), sympy.Integer(node.period + periods))
        return node.at(node.period + periods) if isinstance(node, Name) else None

    return rewrite(expr, rule) if periods else expr


def current(expr: Expr) -> Expr:
    """An equation that is known in advance says the same of every period: date it now."""
    known = horizon(expr)
    return shift(expr, -int(known)) if -math.inf < known < 0 else expr


def steady(expr: Expr, shocks: frozenset[str] = frozenset()) -> Expr:
    """The expression in the steady state, where expectations come true and `shocks` are zero."""

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Expectation):
            return recurse(node.body)
        if isinstance(node, Name) and node.time is not None:
            return sympy.S.Zero if node.base in shocks else node.at(STEADY)
        return None

    return rewrite(expr, rule)


def move(expr: Expr, time: object) -> Expr:
    """What a name dated now and equal to `expr` is at `time`: a period, or the steady state."""
    return shift(expr, time) if isinstance(time, int) else steady(expr)


def reindex(expr: Expr, mapping: Mapping[Index, Subscript]) -> Expr:
    """Put other subscripts in the place of free indices."""

    def rule(node: Expr, _: object) -> Expr | None:
        if isinstance(node, Name):
            return Name(node.base, node.time, tuple(rename(item, mapping) for item in node.indices))
        if isinstance(node, Delta):
            return delta(*(rename(item, mapping) for item in node.indices))
        if isinstance(node, Aggregate):
            index = node.index
            if index in mapping or not mapping.keys().isdisjoint(index.excluded):
                index = index.copy(mapping)
                return node.over(index, reindex(node.body, {**mapping, node.index: index}))
        return None

    return rewrite(expr, rule) if mapping else expr


@lru_cache(maxsize=CACHED)
def free_indices(expr: Expr) -> frozenset[Index]:
    if isinstance(expr, Aggregate):
        outer = frozenset(item for item in expr.index.excluded if isinstance(item, Index))
        return (free_indices(expr.body) | outer) - {expr.index}
    if isinstance(expr, Name | Delta):
        return frozenset(item for item in expr.indices if isinstance(item, Index))
    return frozenset().union(*map(free_indices, expr.args))


def solve_explicitly(residual: Expr, unknown: Name) -> Expr | None:
    """The value of `unknown` if the equation reads c * unknown + rest = 0, with c a number and rest free of it.

    A coefficient that is not a number could be zero, and dividing by it would change the model.
    """
    coefficient, rest = None, []
    for term in sympy.Add.make_args(residual):
        factor, core = term.as_coeff_Mul()
        if core == unknown:
            coefficient = factor
        elif any(name.base == unknown.base and name.time is not None for name in names(term)):
            return None
        else:
            rest.append(term)
    return None if coefficient is None else sympy.Add(*rest) / -coefficient
