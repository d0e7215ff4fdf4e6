"""The steady-state equations, as written and in a form that is easy to solve from far away.

The search form writes each equation as a sum of terms c * x1^a1 * x2^a2 * ... A sum that stands under a
logarithm or a fractional power becomes a positive unknown of its own, so no iterate can leave the domain.
Like terms are collected and common factors cancelled, which splits the system into smaller blocks and
removes the roots at which a multiplier is zero. The form assumes that each factor under such a power is
positive. A root that it finds is therefore checked against the plain form, which is also the fallback.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy

from ..support.incidence import decompose
from . import algebra
from .atoms import ONE, ZERO, Expectation, Expr, Name, is_power
from .calculus import partial
from .overflow import Steep, Tamer, may_overflow, merged
from .system import Equation, System
from .tree import STEADY
from .watched import Divisor, Watched, divisors, watched

Monomial = frozenset[tuple[Expr, Expr]]  # (base, exponent)
Signomial = dict[Monomial, Expr]  # each monomial's coefficient, which holds no unknown
Terms = tuple[Expr, ...]

_MOST_TERMS = 48
_CONSTANT: Monomial = frozenset()


@dataclass(frozen=True)
class SteadyForm:
    """Equations are the model's, then the calibrating ones, then the formulas of calibrated parameters."""

    unknowns: tuple[Name, ...]  # variables, calibrated and dependent parameters, then the lifted sums
    plain: tuple[Terms, ...]
    search: tuple[Terms, ...]  # one more for each lifted sum, whose first term is minus that unknown
    positive: frozenset[Name]
    watched: tuple[Watched, ...]
    divisors: tuple[Divisor, ...]


def steady_equations(system: System) -> list[Equation]:
    return [*system.steady_equations, *system.parameters.calibration, *system.parameters.dependent.values()]


def at_steady_state(expr: Expr, shocks: Iterable[str]) -> Expr:
    """NaN if the steady state makes it divide by zero, or the like."""
    try:
        return algebra.steady(expr, frozenset(shocks))
    except algebra.Undefined:
        return sympy.nan


def steady_slope(residual: Expr, name: Name, shocks: Iterable[str]) -> Expr:
    """An equation's derivative at the steady state. Where it may overflow, all of them share a factor."""
    shocks = frozenset(shocks)
    try:
        slope = algebra.steady(partial(_certain(residual), name), shocks)
        if not may_overflow(residual):
            return slope
        scale = _row_scale(residual, shocks)
        return sympy.Add(*(merged(term, *scale) for term in sympy.Add.make_args(Tamer()(slope))))
    except algebra.Undefined:
        return sympy.nan


@lru_cache(maxsize=64)
def _certain(residual: Expr) -> Expr:
    """At first order, expectations come true."""

    def rule(node: Expr, recurse: Callable[[Expr], Expr]) -> Expr | None:
        if isinstance(node, Expectation):
            return recurse(node.body)
        return None if algebra.expectations(node) else node

    return algebra.rewrite(residual, rule)


@lru_cache(maxsize=64)
def _row_scale(residual: Expr, shocks: frozenset[str]) -> tuple[Steep, ...]:
    """Like terms are kept apart: in C^-g = C[1]^-g they would cancel, and hide their size."""
    return Tamer().equation([algebra.steady(term, shocks) for term in sympy.Add.make_args(residual)])[1]


def _steady_residual(residual: Expr, shocks: Iterable[str], tamer: Tamer) -> Expr:
    if not may_overflow(residual):
        return at_steady_state(residual, shocks)
    try:
        return tamer.equation([at_steady_state(term, shocks) for term in sympy.Add.make_args(residual)])[0]
    except algebra.Undefined:
        return sympy.nan


def steady_form(system: System) -> SteadyForm:
    unknowns = [Name(name, STEADY) for name in system.variables]
    unknowns += [Name(name) for name in (*system.parameters.calibrated, *system.parameters.dependent)]
    equations, tamer = steady_equations(system), Tamer()
    residuals = [_steady_residual(equation.residual, system.shocks, tamer) for equation in equations]
    former = _Former(frozenset(unknowns))
    for expr in (*residuals, *(power.value for power in tamer.powers)):  # the first pass learns what is positive
        former.safely(expr)
    former.done.clear()
    sums = [former.safely(residual) for residual in residuals]
    definitions: list[Signomial] = []
    while len(definitions) < len(former.lifted):
        definitions += [former.safely(total) for total in list(former.lifted)[len(definitions) :]]
    unknowns += former.lifted.values()
    search = [
        tuple(map(merged, _terms(total))) if may_overflow(equation.residual) else _terms(total)
        for equation, total in zip(equations, _cancel(sums, definitions, unknowns, former.positive), strict=True)
    ]
    for name, total in zip(former.lifted.values(), definitions, strict=True):
        search.append((-name, *(map(merged, _terms(total)) if tamer.powers else _terms(total))))
    return SteadyForm(
        unknowns=tuple(unknowns),
        plain=tuple(sympy.Add.make_args(residual) for residual in residuals),
        search=tuple(search),
        positive=frozenset(former.positive),
        watched=watched(system, residuals, tamer),
        divisors=divisors(system, residuals),
    )


def _terms(total: Signomial) -> Terms:
    terms = (sympy.Mul(c, *(algebra.power(base, exponent) for base, exponent in m)) for m, c in total.items())
    return tuple(sympy.Add.make_args(sympy.Add(*terms)))


@lru_cache(maxsize=20_000)
def _canonical(exponent: Expr) -> Expr:
    """Exponents are multiplied out so that equal ones cancel."""
    return exponent if exponent.is_Atom or algebra.size(exponent) > 40 else sympy.expand_mul(exponent)


def _monomial(factors: Iterable[tuple[Expr, Expr]]) -> Monomial:
    exponents: dict[Expr, Expr] = {}
    for base, exponent in factors:
        exponents[base] = exponents[base] + exponent if base in exponents else exponent
    return frozenset((base, exponent) for base, exponent in exponents.items() if exponent != 0)


def _collect(terms: Iterable[tuple[Monomial, Expr]]) -> Signomial:
    groups: dict[Monomial, list[Expr]] = {}
    for monomial, coefficient in terms:
        groups.setdefault(monomial, []).append(coefficient)
    return {monomial: total for monomial, group in groups.items() if (total := sympy.Add(*group)) != 0}


def _single(base: Expr, exponent: Expr = ONE) -> Signomial:
    return {frozenset([(base, exponent)]): ONE}


def _times(a: Signomial, b: Signomial) -> Signomial:
    return _collect((_monomial([*m, *n]), c * d) for m, c in a.items() for n, d in b.items())


class _Former:
    def __init__(self, unknowns: frozenset[Name]) -> None:
        self.unknowns = unknowns
        self.positive: set[Name] = set()
        self.lifted: dict[Expr, Name] = {}  # by the sum as it stands in the plain form
        self.done: dict[Expr, Signomial] = {}

    def safely(self, expr: Expr) -> Signomial:
        try:
            return self(expr)
        except algebra.Undefined:
            return {_CONSTANT: sympy.nan}

    def __call__(self, node: Expr) -> Signomial:
        if node not in self.done:
            self.done[node] = self._convert(node)
        return self.done[node]

    def _convert(self, node: Expr) -> Signomial:
        if self.unknowns.isdisjoint(algebra.names(node)):
            return _collect([(_CONSTANT, node)])
        if isinstance(node, Name):
            return _single(node)
        if node.is_Add:
            return _collect(term for arg in node.args for term in self(arg).items())
        if node.is_Mul:
            product = {_CONSTANT: ONE}
            for factor in sorted(map(self._factor, node.args), key=len):
                small = len(product) == 1 or len(product) * len(factor) <= _MOST_TERMS
                product = _times(product, factor if small else _single(sympy.Add(*_terms(factor))))
            return product
        if is_power(node):
            return self._power(node.base, node.exp)
        if isinstance(node, sympy.log):
            monomial, coefficient = self._positive(node.args[0])
            logs = [_times(self(exponent), _single(sympy.log(base))) for base, exponent in monomial]
            return _collect(
                [(_CONSTANT, algebra.call(sympy.log, coefficient)), *(t for total in logs for t in total.items())]
            )
        if isinstance(node, sympy.exp):
            return self._exponential(self(node.args[0]))
        return _single(algebra.call(node.func, *map(self._whole, node.args)))

    def _whole(self, node: Expr) -> Expr:
        return sympy.Add(*_terms(self(node)))

    def _factor(self, node: Expr) -> Signomial:
        return _single(self.lifted[node]) if node in self.lifted else self(node)

    def _power(self, base: Expr, exponent: Expr) -> Signomial:
        if self.unknowns.isdisjoint(algebra.names(base)):
            return _single(sympy.exp(algebra.call(sympy.log, base) * self._whole(exponent), evaluate=False))
        if not self(base):
            return self(algebra.power(ZERO, exponent)) if exponent.is_Number else {}
        if exponent.is_Integer and base not in self.lifted:
            if len(self(base)) > 1:
                return _single(self._whole(base), exponent)
            ((monomial, coefficient),) = self(base).items()
        else:
            monomial, coefficient = self._positive(base)
        raised = {_monomial((b, _canonical(e * exponent)) for b, e in monomial): ONE}
        return _times(raised, self(algebra.power(coefficient, exponent)))

    def _positive(self, node: Expr) -> tuple[Monomial, Expr]:
        """An expression that must be positive, as one term whose every factor is positive."""
        terms = list(self(node).items())
        if not terms:
            raise algebra.Undefined
        monomial, coefficient = terms[0]
        bases = [base for base, _ in monomial]
        simple = all(isinstance(base, Name | sympy.exp) for base in bases) and not any(
            e.is_even for _, e in monomial if e.is_Integer
        )
        if len(terms) == 1 and simple and not coefficient.as_coeff_Mul()[0].is_negative:
            self.positive.update(base for base in bases if isinstance(base, Name))
            return monomial, coefficient
        name = self.lifted.setdefault(node, Name(f"_{len(self.lifted)}", STEADY))
        self.positive.add(name)
        return frozenset([(name, ONE)]), ONE

    def _exponential(self, argument: Signomial) -> Signomial:
        """exp(c * log(x) + rest) is x^c * exp(rest)."""
        factors, coefficient = [], ONE
        for monomial, weight in argument.items():
            (base, exponent), *others = monomial or [(ONE, ONE)]
            if not monomial:
                coefficient = algebra.call(sympy.exp, weight)
            elif isinstance(base, sympy.log) and exponent == 1 and not others:
                factors.append((base.args[0], _canonical(weight)))
            else:
                factors.append((sympy.exp(*_terms({monomial: weight}), evaluate=False), ONE))
        return {_monomial(factors): coefficient}


def _cancel(
    sums: list[Signomial], lifts: list[Signomial], unknowns: Sequence[Name], positive: set[Name]
) -> list[Signomial]:
    """Divide each equation by its common factors.

    In b * (1 - beta * R) = 0 it may be b that is zero. The structure tells: cancelling b then leaves too
    many equations for R, and those equations keep every factor that can vanish.
    """
    column = {name: k for k, name in enumerate(unknowns)}

    def held(total: Signomial) -> list[int]:
        return sorted(
            {column[n] for m in total for pair in m for part in pair for n in algebra.names(part) if n in column}
        )

    safe = [_divided(total, positive, boldly=False) for total in sums]
    bold = [_divided(total, positive, boldly=True) for total in sums]
    first_lift = len(unknowns) - len(lifts)
    lift_rows = [[first_lift + k, *held(total)] for k, total in enumerate(lifts)]
    surplus = set(decompose([*map(held, bold), *lift_rows], len(unknowns)).overdetermined.equations)
    return [safe[k] if k in surplus else bold[k] for k in range(len(sums))]


def _divided(total: Signomial, positive: set[Name], boldly: bool) -> Signomial:
    tables = [dict(monomial) for monomial in total]
    common = {}
    for base, exponent in tables[0].items() if tables else ():
        exponents = [table.get(base, ZERO) for table in tables]
        whole = all(e.is_Integer for e in exponents)
        if base in positive or isinstance(base, sympy.exp) or (whole and exponent < 0):
            if len(set(exponents)) == 1:
                common[base] = exponent
        elif boldly and isinstance(base, Name) and whole and min(exponents) > 0:
            common[base] = min(exponents)
    divided = {_monomial([*m, *((b, -e) for b, e in common.items())]): c for m, c in total.items()}
    if boldly and not any(n.time is not None for m in divided for base, _ in m for n in algebra.names(base)):
        return _divided(total, positive, boldly=False)
    return divided
