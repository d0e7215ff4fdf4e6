"""Recursive utility at the steady state, with its huge factors cancelled before a double has to hold them.

E[V^(1-g)]^(1/(1-g)) is V there, though V^(1-g) may be 1e-400. A factor is steep if it raises a variable to a
parameter or to a large number, or is the exponential of a variable times one. For positive x:

    (x^a y)^b = x^(ab) y^b      log(x^a y) = a log(x) + log(y)      x^a y^b = (x/y)^a y^(a+b)

A steep factor that all the terms of a sum hold is taken outside it, and an equation is divided by such a factor.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import sympy

from . import algebra
from .atoms import ONE, ZERO, Expectation, Expr, Name, is_power

_LARGE = 8  # a numeric exponent past this is steep
_LONGEST_EXPONENT = 120


class Steep(NamedTuple):
    """base^exponent. The base of an exponential is sympy.E."""

    base: Expr
    exponent: Expr

    @property
    def value(self) -> Expr:
        if self.base is sympy.E:
            return algebra.call(sympy.exp, self.exponent)
        return ONE if self.exponent == 0 else algebra.power(self.base, self.exponent)

    @property
    def inverse(self) -> Steep:
        return Steep(self.base, -self.exponent)


def _varies(expr: Expr) -> bool:
    return any(name.time is not None for name in algebra.names(expr))


def _causes(exponent: Expr) -> set[Expr]:
    """What may make an exponent large: its parameters, and ONE for a large number."""
    numbers = (term.as_coeff_Mul()[0] for term in sympy.Add.make_args(exponent))
    large = {ONE} if any(number.is_finite and abs(number) > _LARGE for number in numbers) else set()
    return large | {name for name in algebra.names(exponent) if name.time is None}


def _as_steep(node: Expr) -> Steep | None:
    if isinstance(node, sympy.exp):
        return Steep(sympy.E, node.args[0]) if _varies(node) and _causes(node.args[0]) else None
    return Steep(node.base, node.exp) if is_power(node) and _varies(node.base) and _causes(node.exp) else None


def _factors(term: Expr) -> Iterator[Expr]:
    for factor in sympy.Mul.make_args(term):
        yield from _factors(factor.body) if isinstance(factor, Expectation) else [factor]


def _steep_factors(term: Expr) -> list[Steep]:
    return [steep for steep in map(_as_steep, _factors(term)) if steep]


def _looks_ahead(steep: Steep) -> bool:
    return max(map(algebra.horizon, steep)) > 0


def _related(a: Steep, b: Steep) -> bool:
    return (a.base is sympy.E) == (b.base is sympy.E) and bool(_causes(a.exponent) & _causes(b.exponent))


def _shared_factor(terms: Sequence[Expr]) -> Steep | None:
    """A steep factor of the first term that has its like in every other term."""
    if len(terms) < 2:
        return None
    first, *others = map(_steep_factors, terms)
    return next((a for a in first if all(any(_related(a, b) for b in term) for term in others)), None)


@lru_cache(maxsize=20_000)
def may_overflow(residual: Expr) -> bool:
    """Whether a steep factor with a lead is undone: by a power or a logarithm, a like factor, or the other side."""
    terms = sympy.Add.make_args(residual)
    balanced = _shared_factor(terms) and any(_looks_ahead(s) for term in terms for s in _steep_factors(term))
    return bool(balanced) or _is_undone(residual)


def _is_undone(node: Expr) -> bool:
    if isinstance(node, Name) or (algebra.horizon(node) <= 0 and not algebra.expectations(node)):
        return False
    if is_power(node) or isinstance(node, sympy.log):
        inner = node.args[0].body if isinstance(node.args[0], Expectation) else node.args[0]
        if any(_looks_ahead(s) for term in sympy.Add.make_args(inner) for s in _steep_factors(term)):
            return True
    if node.is_Mul and any(_looks_ahead(a) and _related(a, b) for a, b in permutations(_steep_factors(node), 2)):
        return True
    return any(map(_is_undone, node.args))


@lru_cache(maxsize=20_000)
def _simplified(exponent: Expr) -> Expr:
    """In lowest terms, so that what cancels is gone."""
    if exponent.is_Atom or algebra.size(exponent) > _LONGEST_EXPONENT:
        return exponent
    divides = any(power.exp.is_negative for power in exponent.atoms(sympy.Pow))
    return sympy.cancel(exponent) if divides and not _varies(exponent) else sympy.expand_mul(exponent)


def _split(term: Expr) -> tuple[list[Steep], Expr]:
    factors = sympy.Mul.make_args(term)
    return _steep_factors(term), sympy.Mul(*(factor for factor in factors if not _as_steep(factor)))


def merged(term: Expr, *more: Steep) -> Expr:
    """The product, with one power of each base, and with opposite powers of two bases made one power of their ratio."""
    steep, rest = _split(term)
    if len(steep) < 2 and not more:
        return term
    exponents: dict[Expr, Expr] = {}
    for base, exponent in (*steep, *more):
        exponents[base] = _simplified(exponents[base] + exponent) if base in exponents else exponent
    ratios = []
    for x, y in permutations([base for base in exponents if base is not sympy.E], 2):
        a, b = exponents[x], exponents[y]
        if (_causes(a) & _causes(b)) - _causes(total := _simplified(a + b)):
            ratios.append(Steep(x / y, a))
            exponents[x], exponents[y] = ZERO, total
    return sympy.Mul(rest, *(factor.value for factor in (*ratios, *map(Steep._make, exponents.items()))))


class Tamer:
    """Rewrites steady-state expressions, and keeps what a point must satisfy for the old ones to equal the new."""

    def __init__(self) -> None:
        self.powers: dict[Steep, None] = {}  # each must be a real number
        self.positive: dict[Expr, None] = {}

    def __call__(self, expr: Expr) -> Expr:
        return algebra.rewrite(expr, self._rule)

    def equation(self, terms: Sequence[Expr]) -> tuple[Expr, tuple[Steep, ...]]:
        """The sum of the terms, times any factor that brings them to an ordinary size; and that factor."""
        tamed = [self(term) for term in terms]
        scale = (shared.inverse,) if (shared := _shared_factor(tamed)) else ()
        return sympy.Add(*(merged(term, *scale) for term in tamed)), scale

    def _rule(self, node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if not _varies(node):
            return node
        if node.is_Mul:
            return merged(algebra.product(map(recurse, node.args)))
        if node.is_Add:
            total = sympy.Add(*map(recurse, node.args))
            shared = _shared_factor(sympy.Add.make_args(total))
            return shared.value * sympy.Add(*(merged(t, shared.inverse) for t in total.args)) if shared else total
        if is_power(node):
            return self._power(recurse(node.base), node.exp)
        if isinstance(node, sympy.log):
            steep, rest = self._split_positive(recurse(node.args[0]))
            logs = (a if x is sympy.E else a * sympy.log(x) for x, a in steep)
            return sympy.Add(*logs, algebra.call(sympy.log, rest))
        return None

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        steep, rest = _split(base) if exponent.is_Integer else self._split_positive(base)
        outer = algebra.power(rest, exponent)
        if own := _as_steep(outer):
            self.powers[own] = None
        return merged(outer, *(Steep(x, _simplified(a * exponent)) for x, a in steep))

    def _split_positive(self, expr: Expr) -> tuple[list[Steep], Expr]:
        steep, rest = _split(expr)
        self.positive.update(dict.fromkeys(base for base, _ in steep if base is not sympy.E))
        return steep, rest
