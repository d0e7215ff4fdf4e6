"""A .mod file's expressions in SymPy, with Dynare's timing and with its trends removed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache

import sympy

from ...support import limits
from ...symbolic import algebra
from ...symbolic.atoms import ONE, ZERO, Expr, Name
from . import tree
from .expansion import Fault
from .model_file import ModelFile, level_parameter, log_variable
from .scanner import whole_number


@contextmanager
def faults_at(at: int) -> Iterator[None]:
    try:
        yield
    except algebra.Undefined as reason:
        raise Fault(str(reason) or "this has no value", at) from None


@lru_cache(maxsize=4096)
def _number(value: float) -> Expr:
    """A short decimal is kept exact, so that 1 - 0.3 - 0.7 is zero."""
    if not abs(value) <= limits.CONSTANT:
        raise algebra.Undefined(f"a constant here is not a number within the limit of {limits.CONSTANT:g}")
    return algebra.checked(sympy.Rational(*Fraction(repr(value)).as_integer_ratio()))


def _sum(terms: list[Expr]) -> Expr:
    """log(x) - log(x_ss) becomes log(x / x_ss). In Dynare's complex arithmetic it is real if both are negative."""
    for k in range(1, len(terms)):
        sign, base = terms[k].as_coeff_Mul()
        paired = sign == -1 and isinstance(base, sympy.log) and isinstance(terms[k - 1], sympy.log)
        if paired and not any(name.dated for name in algebra.names(base)):
            ratio = algebra.product([terms[k - 1].args[0], algebra.power(base.args[0], -ONE)])
            terms[k - 1 : k + 1] = ZERO, algebra.call("log", ratio)
    return sympy.Add(*terms)


class Arithmetic:
    """Numbers, operators and built-in functions. A subclass says what a name stands for."""

    def __call__(self, node: tree.Expr) -> Expr:
        match node:
            case tree.Number():
                return _number(float(node.value))
            case tree.Symbol():
                return self.symbol(node)
            case tree.Unary():
                return -self(node.operand)
            case tree.Chain():
                return self._chain(node)
            case tree.Call():
                return self.call(node)
        raise AssertionError(node)

    def symbol(self, node: tree.Symbol) -> Expr:
        raise NotImplementedError

    def call(self, node: tree.Call) -> Expr:
        return algebra.call(node.name, *map(self, node.arguments))

    def _chain(self, node: tree.Chain) -> Expr:
        result, rest = self(node.first), [(op, self(operand)) for op, operand in node.rest]
        if rest[0][0] in ("+", "-"):
            return _sum([result, *(term if op == "+" else -term for op, term in rest)])
        if rest[0][0] in ("*", "/"):
            return algebra.product([result, *(x if op == "*" else algebra.power(x, -ONE) for op, x in rest)])
        for op, operand in rest:
            result = algebra.power(result, operand) if op == "^" else algebra.call(op, result, operand)
        return result


class Translator(Arithmetic):
    """For the model block. `formulas` gathers the # expressions that hold only parameters."""

    def __init__(self, file: ModelFile) -> None:
        self.file = file
        self.formulas: dict[str, Expr] = {}
        self._values: dict[str, Expr] = {}
        self._open: set[str] = set()
        self._with_levels = frozenset(file.shocks_with_levels)

    def residual(self, equation: tree.Equation) -> Expr:
        with faults_at(equation.at):
            return self.detrended(self(equation.left) - self(equation.right), equation.at)

    def detrended(self, expr: Expr, at: int) -> Expr:
        """Each trend variable relative to its value now."""
        if algebra.size(expr) > limits.EXPANDED_TERMS:
            raise Fault(f"with its # expressions, this has more than the limit of {limits.EXPANDED_TERMS:,} terms", at)
        trends = [name for name in algebra.names(expr) if self.file.kind(name.base) == "trend_var"]
        return algebra.substitute(expr, {name: self._growth(name) for name in trends}) if trends else expr

    def _growth(self, trend: Name) -> Expr:
        declaration, period = self.file.declarations[trend.base], trend.period if trend.dated else 0
        assert declaration.trend is not None
        factor = self(declaration.trend)
        if any(self.file.kind(name.base) == "trend_var" for name in algebra.names(factor)):
            raise Fault(f"the growth factor of '{trend.base}' must not have a trend itself", declaration.at)
        steps = [algebra.shift(factor, k) for k in range(min(period, 0) + 1, max(period, 0) + 1)]
        if declaration.additive:
            return sympy.Add(*steps) * (1 if period > 0 else -1)
        return algebra.power(algebra.product(steps), ONE if period > 0 else -ONE)

    def symbol(self, node: tree.Symbol) -> Expr:
        if node.name not in self._values:
            if node.name in self._open:
                raise Fault(f"'{node.name}' is defined in terms of itself", node.at)
            self._open.add(node.name)
            self._values[node.name] = self._meaning(self.file.declarations[node.name])
        return algebra.shift(self._values[node.name], node.shift)

    def _meaning(self, declaration: tree.Declaration) -> Expr:
        """What the bare name stands for."""
        name = declaration.name
        if declaration.kind == "parameters":
            return Name(name)
        if declaration.kind == "model_local_variable":
            return self._local(name)
        if declaration.kind != "var":
            return Name(name, 0) + (Name(level_parameter(name)) if name in self._with_levels else ZERO)
        period = -1 if name in self.file.predetermined else 0
        value = sympy.exp(Name(log_variable(name), period)) if declaration.log else Name(name, period)
        if declaration.trend is None:
            return value
        deflator = algebra.shift(self(declaration.trend), period)
        return value + deflator if declaration.additive else value * deflator

    def _local(self, name: str) -> Expr:
        with faults_at(self.file.declarations[name].at):
            value = self(self.file.locals[name])
        if value.is_Atom or any(other.time is not None for other in algebra.names(value)):
            return value
        self.formulas[name] = value
        return Name(name)

    def call(self, node: tree.Call) -> Expr:
        first, *others = node.arguments
        if node.name == "steady_state":
            return algebra.steady(self.detrended(self(first), node.at), frozenset(self.file.shocks))
        if node.name == "diff":
            value = self(first)
            return value - algebra.shift(value, -1)
        if node.name == "expectation":
            return algebra.expect(self(others[0]), whole_number(first) or 0)
        if node.name == "adl":
            assert isinstance(others[0], tree.Matrix)
            terms = ((whole_number(lag) or 0, self(weight)) for lag, weight in others[0].rows)
            return sympy.Add(*(weight * algebra.shift(self(first), -lag) for lag, weight in terms))
        return super().call(node)
