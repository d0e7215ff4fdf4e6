"""MATLAB's variables: the value of an expression in them, and assignment to them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..tree import Access, Call, Chain, Expr, Matrix, Number, Symbol, Text, Unary, symbols
from . import values
from .functions import FUNCTIONS
from .syntax import COLON, END
from .values import Handle, Subscript, Unknown, Value

_FAILURES = (ArithmeticError, ValueError, IndexError, KeyError, TypeError, RecursionError, MemoryError)


class Exhausted(Exception):
    """The limit on the work has been reached."""


@dataclass
class Budget:
    steps: float = 0

    def spend(self, steps: float) -> None:
        self.steps += steps
        if self.steps > limits.MATLAB_STEPS:
            raise Exhausted


Lookup = Callable[[str], Value | None]


class Workspace:
    """`call(name, arguments)` gives the value of any function that is not in our table, or raises `Unknown`."""

    def __init__(self, call: Callable[[str, list[Value]], Value], budget: Budget) -> None:
        self.variables: dict[str, Value] = {}
        self.call, self.budget = call, budget
        self._first: Lookup | None = None
        self._end = math.nan

    def evaluate(self, expr: Expr, first: Lookup | None = None) -> Value:
        """`first` is asked for each name before the variables are. What MATLAB would refuse is `Unknown` too."""
        outer, self._first = self._first, first
        try:
            with np.errstate(all="ignore"):
                return self._value(expr)
        except _FAILURES:
            raise Unknown from None
        finally:
            self._first = outer

    def assign(self, target: Expr, value: Value) -> None:
        try:
            self._assign(target, value)
        except _FAILURES:
            raise Unknown from None

    def forget(self, target: Expr) -> None:
        """A skipped statement may have set this. Numbers in Dynare's own structures become NaN."""
        root = target
        while isinstance(root, Access):
            root = root.base
        ours = isinstance(root, Symbol) and root.name == "M_"
        while isinstance(target, Access | Symbol):
            try:
                self.assign(target, self._blank(target) if ours else values.unknown)
                return
            except (Unknown, Exhausted):
                if isinstance(target, Symbol) or (ours and isinstance(target.base, Symbol)):
                    return
                target = target.base

    def _blank(self, target: Expr) -> Value:
        try:
            return values.numeric(self.evaluate(target)) * math.nan
        except (Unknown, Exhausted):
            if isinstance(target, Access) and target.bracket == ".":
                return values.unknown
            raise

    def _variable(self, name: str) -> Value | None:
        found = self._first(name) if self._first else None
        return _forced(self.variables[name]) if found is None and name in self.variables else found

    def _value(self, node: Expr) -> Value:
        if isinstance(node, Number):
            return np.array(((node.value,),))
        if isinstance(node, Text):
            return node.value
        result = self._compound(node)
        self.budget.spend(1 + math.prod(values.shape(result)) / 500)
        return result

    def _compound(self, node: Expr) -> Value:
        match node:
            case Symbol() if node is END:
                return values.matrix(self._end)
            case Symbol():
                found = self._variable(node.name)
                return self._function(node.name, ()) if found is None else found
            case Call():
                return self._access(Access(Symbol(node.name, node.at), "(", node.arguments))
            case Unary(op="@", operand=Text(value=name)):
                return Handle(lambda arguments: self.apply(name, arguments))
            case Access(bracket="@"):
                return self._handle(node)
            case Unary():
                operand = self._value(node.operand)
                if node.op == "'" and isinstance(operand, np.ndarray):
                    return operand.T
                number = values.numeric(operand)
                return -number if node.op == "-" else number if node.op == "+" else values.matrix(number == 0)
            case Chain():
                return self._chain(node)
            case Access():
                return self._access(node)
            case Matrix():
                return self._matrix(node)
        raise Unknown

    def _chain(self, node: Chain) -> Value:
        result = self._value(node.first)
        if node.rest[0][0] == ":":
            *step, last = (values.scalar(self._value(operand)) for _, operand in node.rest)
            return values.span(values.scalar(result), *(step or [1.0]), last)  # type: ignore[call-arg]
        for op, operand in node.rest:
            if op in ("&&", "||"):
                settled = values.truth(result) == (op == "||")
                result = values.matrix(op == "||" if settled else values.truth(self._value(operand)))
            else:
                result = values.operate(op, result, self._value(operand))
        return result

    def _matrix(self, node: Matrix) -> Value:
        if node.rows and not node.cell:
            numbers = [[item.value for item in row if isinstance(item, Number)] for row in node.rows]
            if list(map(len, numbers)) == list(map(len, node.rows)):
                return np.array(numbers, float)
        rows = [[self._value(item) for item in row] for row in node.rows]
        return values.join([values.cells(row).T if node.cell else values.join(row, 1) for row in rows], 0)

    def _function(self, name: str, arguments: Sequence[Expr]) -> Value:
        return self.apply(name, self._listed(arguments))

    def _listed(self, arguments: Sequence[Expr]) -> list[Value]:
        """c{:} stands for all the cells of c."""
        found: list[Value] = []
        for item in arguments:
            if isinstance(item, Access) and item.bracket == "{" and item.subscripts == (COLON,):
                whole = self._value(item.base)
                if not (isinstance(whole, np.ndarray) and values.is_cell(whole)):
                    raise Unknown
                found += whole.ravel("F").tolist()
            else:
                found.append(self._value(item))
        return found

    def apply(self, function: Value, arguments: list[Value]) -> Value:
        """`function` is a handle or a name."""
        if isinstance(function, Handle):
            return function.apply(arguments)
        name = values.text(function)
        try:
            return FUNCTIONS[name](*arguments) if name in FUNCTIONS else self.call(name, arguments)
        except _FAILURES:
            raise Unknown from None

    def _handle(self, node: Access) -> Handle:
        """It keeps the values that its body's names have now."""
        kept = {s.name: self.variables[s.name] for s in symbols(node.base) if s.name in self.variables}
        inputs = [values.text(self._value(name)) for name in node.subscripts]

        def apply(arguments: list[Value]) -> Value:
            outer, self.variables = self.variables, kept | dict(zip(inputs, arguments, strict=False))
            try:
                return self.evaluate(node.base)
            finally:
                self.variables = outer

        return Handle(apply)

    def _access(self, node: Access) -> Value:
        if isinstance(node.base, Symbol) and node.bracket == "(" and self._variable(node.base.name) is None:
            return self._function(node.base.name, node.subscripts)
        base = self._value(node.base)
        if node.bracket == ".":
            if not isinstance(base, dict):
                raise Unknown
            return _forced(base[values.text(self._value(node.subscripts[0]))])
        if isinstance(base, Handle) and node.bracket == "(":
            return base.apply(self._listed(node.subscripts))
        chosen = values.select(base, self._subscripts(node, base))
        if node.bracket == "(":
            return chosen
        if not (isinstance(chosen, np.ndarray) and values.is_cell(chosen)):
            raise Unknown
        item = chosen.item()
        return _forced(item) if isinstance(item, str | dict | Handle | np.ndarray) or callable(item) else values.EMPTY

    def _subscripts(self, node: Access, base: Value) -> list[Subscript]:
        outer, size = self._end, values.shape(base)
        found: list[Subscript] = []
        try:
            for k, subscript in enumerate(node.subscripts):
                self._end = math.prod(size) if len(node.subscripts) == 1 else size[k]
                found.append(None if subscript is COLON else self._value(subscript))
        finally:
            self._end = outer
        return found

    def _assign(self, target: Expr, value: Value) -> None:
        if isinstance(target, Symbol):
            self.variables[target.name] = value
        elif not isinstance(target, Access):
            raise Unknown
        elif target.bracket == ".":
            old = self._held(target.base)
            if not isinstance(old, dict) and 0 not in values.shape(old):
                raise Unknown
            name = values.text(self._value(target.subscripts[0]))
            self._assign(target.base, {**(old if isinstance(old, dict) else {}), name: value})
        else:
            old = self._held(target.base)
            new = values.store(
                old, self._subscripts(target, old), values.cells([value]) if target.bracket == "{" else value
            )
            self.budget.spend(math.prod(values.shape(new)) / 500)
            self._assign(target.base, new)

    def _held(self, target: Expr) -> Value:
        """What stands there now; empty if nothing does yet."""
        if isinstance(target, Symbol):
            return _forced(self.variables.get(target.name, values.EMPTY))
        if isinstance(target, Access) and target.bracket == ".":
            parent, name = self._held(target.base), values.text(self._value(target.subscripts[0]))
            return _forced(parent.get(name, values.EMPTY)) if isinstance(parent, dict) else values.EMPTY
        return self._value(target)


def _forced(value: Value) -> Value:
    return value() if callable(value) else value
