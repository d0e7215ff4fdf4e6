"""An expression as plain text, as in `x[-1]^a`. Other notations override the parts that differ."""

from __future__ import annotations

from . import tree
from .functions import SPELLINGS

SUM, PRODUCT, POWER, ATOM = range(4)


class Printer:
    """Prints an expression with the fewest brackets that keep its meaning."""

    def __call__(self, node: tree.Expression, at_least: int = SUM) -> str:
        text, strength = self.render(node)
        return self.bracket(text) if strength < at_least else text

    def render(self, node: tree.Expression) -> tuple[str, int]:
        """The text, and how tightly it binds."""
        match node:
            case tree.Number():
                return self.number(node)
            case tree.Symbol():
                return self.symbol(node), ATOM
            case tree.Call():
                return self.call(node)
            case tree.Sum():
                return self.sum(node), SUM
            case tree.Product():
                return self.product(node), PRODUCT
            case tree.Power():
                return self.power(node), POWER
            case tree.Expectation():
                return self.expectation(node), ATOM
            case tree.Aggregate():
                return self.aggregate(node)
            case tree.Delta():
                return self.delta(node), ATOM

    def bracket(self, text: str) -> str:
        return f"({text})"

    def number(self, node: tree.Number) -> tuple[str, int]:
        return node.text, ATOM

    def index(self, index: tree.Index) -> str:
        return f"'{index.text}'" if index.literal else index.text

    def symbol(self, node: tree.Symbol) -> str:
        indices = f"<{','.join(map(self.index, node.indices))}>" if node.indices else ""
        return node.name + indices + ("" if node.time is None else f"[{node.time or ''}]")

    def call(self, node: tree.Call) -> tuple[str, int]:
        function, arguments = SPELLINGS[node.function], [self(argument) for argument in node.arguments]
        if function.infix:
            return self.bracket(f" {function.infix} ".join(arguments)), ATOM
        return function.gcn(*arguments), ATOM

    def sum(self, node: tree.Sum) -> str:
        (sign, first), *rest = node.terms
        return "".join([sign.strip("+"), self(first, PRODUCT), *(f" {s} {self(t, PRODUCT)}" for s, t in rest)])

    def product(self, node: tree.Product) -> str:
        (_, first), *rest = node.factors
        return self(first, PRODUCT) + "".join(f" {op} {self(f, POWER if op == '/' else PRODUCT)}" for op, f in rest)

    def power(self, node: tree.Power) -> str:
        return f"{self(node.base, ATOM)}^{self(node.exponent, ATOM)}"

    def expectation(self, node: tree.Expectation) -> str:
        return f"E[{node.time or ''}][{self(node.body)}]"

    def aggregate(self, node: tree.Aggregate) -> tuple[str, int]:
        excluded = "".join(f"\\{self.index(index)}" for index in node.binder.excluded)
        return f"{node.kind}<{node.binder.name}::{node.binder.set_name}{excluded}>({self(node.body)})", SUM

    def delta(self, node: tree.Delta) -> str:
        return f"KRONECKER_DELTA<{self.index(node.left)},{self.index(node.right)}>"
