"""Macro expressions, each read once into a function of the macro variables."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ....errors import nearest
from .. import limits
from . import values
from .values import MacroFault, Value

_TOKEN = re.compile(r'\s*(//.*|"[^"]*"|(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|\w+|[<>=!]=|&&|\|\||\S)')
_LEVELS = ("||", "&&", "== !=", "< > <= >=", "in", ":", "|", "&", "+ -", "* /", "", "^")
_PRECEDENCE = {op: level for level, ops in enumerate(_LEVELS, 1) for op in ops.split()}
_UNARY = _PRECEDENCE["^"] - 1
SUBSTITUTION = re.compile(r'@\{((?:"[^"]*"|[^}"])*)(\}?)')
_CASTS = ("bool", "real", "string", "tuple", "array")


class Function(NamedTuple):
    parameters: tuple[str, ...]
    body: Expression


@dataclass
class Scope:
    variables: dict[str, Value] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)
    steps: float = 0
    flat_ranges: bool = False  # whether [1:3] is 1:3, as in Dynare 4, and not an array that holds it

    def spend(self, steps: float) -> None:
        self.steps += steps
        if self.steps > limits.MACRO_STEPS:
            raise MacroFault(f"the macros take more than the limit of {limits.MACRO_STEPS:,} steps")

    def value(self, name: str) -> Value:
        if name not in self.variables:
            match = nearest(name, self.variables)
            advice = f"Did you mean '{match}'?" if match else f"Give it a value with @#define, or with -D{name}=VALUE."
            raise MacroFault(f"the macro variable '{name}' is not defined. {advice}")
        return self.variables[name]

    def defines(self, name: str) -> bool:
        return name in self.variables or name in self.functions

    def call(self, name: str, arguments: list[Value]) -> Value:
        if name not in self.functions:
            if name.lower() not in values.FUNCTIONS:
                raise MacroFault(f"the macro function '{name}' is not defined")
            return values.call(name.lower(), arguments, self.spend)
        parameters, body = self.functions[name]
        if len(parameters) != len(arguments):
            raise MacroFault(f"{name}() takes {len(parameters)} arguments, not {len(arguments)}")
        self.spend(2 + len(self.variables) / 100)
        outer, self.variables = self.variables, self.variables | dict(zip(parameters, arguments, strict=True))
        try:
            return body(self)
        finally:
            self.variables = outer


Expression = Callable[[Scope], Value]


class Loop(NamedTuple):
    """`names in items when condition`, of a directive or a comprehension."""

    names: tuple[str, ...]
    items: Expression
    condition: Expression | None

    def turns(self, scope: Scope) -> Iterator[Value]:
        items = self.items(scope)
        if not isinstance(items, list):
            raise MacroFault(f"a loop runs over an array, not {values.kind(items)}")
        for item in items:
            scope.spend(1)
            parts = values.parts(item) if len(self.names) > 1 else (item,)
            if len(parts) != len(self.names):
                raise MacroFault(f"the loop has {len(self.names)} names, but an element has {len(parts)} values")
            scope.variables.update(zip(self.names, parts, strict=True))
            if self.condition is None or values.truth(self.condition(scope)):
                yield item


class Reader:
    def __init__(self, text: str) -> None:
        self.tokens: list[str] = [token for token in _TOKEN.findall(text) if not token.startswith("//")] + [""]
        self.k = 0

    @property
    def token(self) -> str:
        return self.tokens[self.k]

    def accept(self, token: str) -> bool:
        found = self.token.lower() == token
        self.k += found
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self._unexpected(f"'{token}'")

    def finish(self) -> None:
        """A stray semicolon or a MATLAB comment after a directive can mean nothing else, so both pass."""
        self.accept(";")
        if self.token not in ("", "%"):
            raise self._unexpected("the end")

    def _unexpected(self, wanted: str) -> MacroFault:
        found = f"'{self.token}'" if self.token else "nothing more"
        hint = ". A macro's strings take double quotes" if self.token == "'" else ""
        return MacroFault(f"expected {wanted} in this macro expression, but found {found}{hint}")

    def name(self) -> str:
        if not self.token.isidentifier():
            raise self._unexpected("a name")
        self.k += 1
        return self.tokens[self.k - 1]

    def names(self) -> tuple[str, ...]:
        """One name, or several in parentheses."""
        if not self.accept("("):
            return (self.name(),)
        found: list[str] = []
        while not self.accept(")"):
            if found:
                self.expect(",")
            found.append(self.name())
        return tuple(found)

    def loop(self) -> Loop:
        names = self.names()
        self.expect("in")
        return Loop(names, self.expression(), self.expression() if self.accept("when") else None)

    def expression(self, above: int = 0) -> Expression:
        left = self._operand()
        while (level := _PRECEDENCE.get(op := self.token.lower(), 0)) > above:
            self.k += 1
            right = self.expression(level)
            if op == ":":
                left = _range(left, right, self.expression(level) if self.accept(":") else None)
            else:
                left = _binary(op, left, right)
        return left

    def _operand(self) -> Expression:
        if self.token in ("-", "+", "!"):
            op, self.k = self.token, self.k + 1
            inner = self.expression(_UNARY)
            if op == "!":
                return lambda scope: not values.truth(inner(scope))
            return lambda scope: values.real(inner(scope)) * (-1 if op == "-" else 1) + 0.0
        ahead = self.tokens[self.k : self.k + 3]
        if ahead[::2] == ["(", ")"] and ahead[1] in _CASTS:
            self.k += 3
            return _cast(ahead[1], self.expression(_UNARY))
        result = self._atom()
        while self.accept("["):
            result = _index(result, self._list("]"))
        return result

    def _atom(self) -> Expression:
        token = self.token
        if self.accept("("):
            items = self._list(")")
            single = len(items) == 1 and self.tokens[self.k - 2] != ","
            return items[0] if single else lambda scope: tuple(_all(items, scope))
        if self.accept("["):
            return self._array()
        if token.isidentifier() and token.lower() not in ("true", "false"):
            return self._named(self.name())
        constant: Value
        if token.lower() in ("true", "false"):
            constant = token.lower() == "true"
        elif len(token) > 1 and token[0] == '"':
            constant = token[1:-1]
            if "@{" in constant:
                self.k += 1
                return _interpolated(constant)
        elif re.fullmatch(r"[\d.]*\d[\d.]*([eEdD][-+]?\d+)?", token):
            constant = float(token.lower().replace("d", "e"))
        else:
            raise self._unexpected("a value")
        self.k += 1
        return lambda _: constant

    def _named(self, name: str) -> Expression:
        if self.token != "(":
            return lambda scope: scope.value(name)
        self.k += 1
        if name == "defined":
            asked = self.name()
            self.expect(")")
            return lambda scope: scope.defines(asked)
        arguments = self._list(")")
        return lambda scope: scope.call(name, _all(arguments, scope))

    def _list(self, closing: str, first: Expression | None = None) -> list[Expression]:
        items = [first] if first else []
        while not self.accept(closing):
            if items and not self.accept(","):
                raise self._unexpected(f"',' or '{closing}'")
            if self.token != closing:
                items.append(self.expression())
        return items

    def _array(self) -> Expression:
        start = self.k
        first = None if self.token == "]" else self.expression()
        if first and self.accept("for"):
            loop = self.loop()
            self.expect("]")
            return lambda scope: [first(scope) for _ in loop.turns(scope)]
        if self.token.lower() == "when":
            self.k = start
            loop = self.loop()
            self.expect("]")
            return lambda scope: list(loop.turns(scope))
        items = self._list("]", first)
        if len(items) == 1 and ":" in self.tokens[start : self.k]:
            return _bracketed_range(items[0])
        return lambda scope: _all(items, scope)


def _all(items: list[Expression], scope: Scope) -> list[Value]:
    scope.spend(1 + len(items) / 4)
    return [item(scope) for item in items]


def _bracketed_range(inner: Expression) -> Expression:
    def apply(scope: Scope) -> Value:
        (value,) = _all([inner], scope)
        return value if scope.flat_ranges and isinstance(value, list) else [value]

    return apply


def _interpolated(text: str) -> Expression:
    """A string with @{...} in it, which is filled in each time that the string is evaluated."""
    pieces = SUBSTITUTION.split(text)
    if not all(pieces[2::3]):
        raise MacroFault("this '@{' has no '}'")
    inner = list(map(read_expression, pieces[1::3]))

    def apply(scope: Scope) -> Value:
        found = _all(inner, scope)
        values.weight([*found, text], scope.spend)
        return "".join(before + values.show(value) for before, value in zip(pieces[::3], [*found, ""], strict=True))

    return apply


def _binary(op: str, left: Expression, right: Expression) -> Expression:
    def apply(scope: Scope) -> Value:
        scope.spend(1)
        if op == "&&":
            return values.truth(left(scope)) and values.truth(right(scope))
        if op == "||":
            return values.truth(left(scope)) or values.truth(right(scope))
        return values.binary(op, left(scope), right(scope), scope.spend)

    return apply


def _range(first: Expression, second: Expression, third: Expression | None) -> Expression:
    def apply(scope: Scope) -> Value:
        a, b = values.real(first(scope)), values.real(second(scope))
        step, last = (b, values.real(third(scope))) if third else (1.0, b)
        return values.span(a, step, last, scope.spend)

    return apply


def _index(whole: Expression, subscripts: list[Expression]) -> Expression:
    def apply(scope: Scope) -> Value:
        chosen = _all(subscripts, scope)
        values.weight(chosen, scope.spend)
        return values.index(whole(scope), chosen)

    return apply


def _cast(to: str, inner: Expression) -> Expression:
    def apply(scope: Scope) -> Value:
        value = inner(scope)
        values.weight(value, scope.spend)
        return values.cast(to, value)

    return apply


def read_expression(text: str) -> Expression:
    reader = Reader(text)
    expression = reader.expression()
    reader.finish()
    return expression
