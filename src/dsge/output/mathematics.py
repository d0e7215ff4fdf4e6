"""A syntax tree as LaTeX, in pieces between which a long equation may break."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from ..symbolic import tree
from ..symbolic.functions import FUNCTIONS, SPELLINGS
from ..symbolic.printer import ATOM, POWER, PRODUCT, SUM, Printer
from .notation import Notation, upright

_WIDEST_PIECE = 42  # in characters of ordinary size; about half a line
_SIZES = (r"\Big", r"\big")


@dataclass(frozen=True)
class Piece:
    """Mathematics that stays on one line. A break before it is better the smaller its `depth`."""

    latex: str
    operator: str = ""  # what joins it to the piece before: +, -, a relation or nothing
    depth: int = 0


class Latex(Printer):
    def __init__(self, notation: Notation) -> None:
        self.notation, self._in_exponent = notation, False

    def bracket(self, text: str) -> str:
        return rf"\left({text}\right)" if re.search(r"\\frac|\\sum|\\prod|\\left|\^", text) else f"({text})"

    def number(self, node: tree.Number) -> tuple[str, int]:
        mantissa, _, exponent = node.text.lower().partition("e")
        mantissa = ("0" * mantissa.startswith(".") + mantissa).rstrip(".")
        return (rf"{mantissa}\times 10^{{{int(exponent)}}}", PRODUCT) if exponent else (mantissa, ATOM)

    def index(self, index: tree.Index) -> str:
        if index.literal:
            return upright(index.text)
        name = index.text.rstrip("'")
        return (name if len(name) == 1 else r"\mathit{" + name.replace("_", r"\_") + "}") + "'" * (
            len(index.text) - len(name)
        )

    def symbol(self, node: tree.Symbol) -> str:
        return self.notation.symbol(node.name, [self.index(index) for index in node.indices], period(node.time))

    def call(self, node: tree.Call) -> tuple[str, int]:
        function, arguments = FUNCTIONS[node.function], [self(argument) for argument in node.arguments]
        if function.name == "sqrt":
            return rf"\sqrt{{{arguments[0]}}}", POWER
        if function.infix:  # an indicator
            return rf"\mathbf{{1}}\left[{arguments[0]} {function.latex} {arguments[1]}\right]", POWER
        if function.name == "abs":
            return rf"\left|{arguments[0]}\right|", ATOM
        return function.latex + self.bracket(", ".join(arguments)), POWER

    def product(self, node: tree.Product) -> str:
        if self._in_exponent:  # a fraction is too small to read up there
            (_, first), *rest = node.factors
            return self(first, PRODUCT) + "".join(
                "/" + self(f, POWER) if op == "/" else self._join([f], True) for op, f in rest
            )
        # a / b * c is written in that order, as a fraction and then c.
        done, above, below = "", list[tree.Expression](), list[tree.Expression]()
        for operator, factor in (*node.factors, ("*", None)):
            if operator == "*" and below:
                fraction = rf"\frac{{{self._side(above)}}}{{{self._side(below)}}}"
                done, above, below = done + r"\," * bool(done) + fraction, [], []
            if factor is not None:
                (above if operator == "*" else below).append(factor)
        return done + self._join(above, bool(done))

    def _side(self, factors: list[tree.Expression]) -> str:
        return self(factors[0]) if len(factors) == 1 else self._join(factors, False)

    def _join(self, factors: list[tree.Expression], continues: bool) -> str:
        text = ""
        for k, factor in enumerate(factors):
            part = self(factor, PRODUCT if k + 1 < len(factors) or not isinstance(factor, tree.Aggregate) else SUM)
            text += (_gap(part) if k or continues else "") + part
        return text

    def sum(self, node: tree.Sum) -> str:
        terms = [(sign, self(t, SUM if isinstance(t, tree.Aggregate) else PRODUCT)) for sign, t in node.terms]
        return " ".join(f"{sign} {text}" for sign, text in terms).removeprefix("+ ")

    def power(self, node: tree.Power) -> str:
        base = node.base
        raised = isinstance(base, tree.Symbol) and self.notation.parts(base.name, ["i"] * len(base.indices))[1]
        text = f"({self(base)})" if raised or isinstance(base, tree.Delta) else self(base, ATOM)
        return f"{text}^{{{self.exponent(node.exponent)}}}"

    def exponent(self, node: tree.Expression) -> str:
        outer, self._in_exponent = self._in_exponent, True
        try:
            return self(node)
        finally:
            self._in_exponent = outer

    def expectation(self, node: tree.Expectation) -> str:
        return rf"{_expectation(node)}\left[{self(node.body)}\right]"

    def aggregate(self, node: tree.Aggregate) -> tuple[str, int]:
        return (
            f"{self.operator(node)} {self(node.body, SUM if isinstance(node.body, tree.Aggregate) else PRODUCT)}",
            SUM,
        )

    def operator(self, node: tree.Aggregate) -> str:
        return rf"\{'sum' if node.kind == 'SUM' else 'prod'}\limits_{{{self.binder(node.binder)}}}"

    def binder(self, binder: tree.Binder) -> str:
        excluded = ",".join(map(self.index, binder.excluded))
        name = self.index(tree.Index(binder.name, False))
        return rf"{name}\in {upright(binder.set_name)}" + (rf"\setminus\{{{excluded}\}}" if excluded else "")

    def delta(self, node: tree.Delta) -> str:
        return rf"\delta^{{\langle {self.index(node.left)},{self.index(node.right)}\rangle}}"

    def equation(self, left: tree.Expression, right: tree.Expression, relation: str = "=") -> list[Piece]:
        first, *rest = self.pieces(right)
        between = relation if relation == "=" else SPELLINGS[relation].latex
        sign = first.operator + " " if first.operator else ""
        if isinstance(right, tree.Number):  # "= 0" never stands on a line by itself
            *most, last = self.pieces(left)
            return [*most, replace(last, latex=f"{last.latex} {between} {first.latex}")]
        return [*self.pieces(left), Piece(sign + first.latex, between, -1), *rest]

    def pieces(self, node: tree.Expression, depth: int = 0, at_least: int = SUM) -> list[Piece]:
        """The node whole if it is short, and otherwise its parts. Brackets that span parts have a fixed size."""
        if (_width(node) <= _WIDEST_PIECE and (depth or not isinstance(node, tree.Sum))) or isinstance(
            node, tree.Symbol | tree.Number | tree.Delta
        ):
            return [Piece(self(node, at_least), depth=depth)]
        if self.render(node)[1] < at_least:
            return self._enclosed("", "(", node, ")", "", depth)
        match node:
            case tree.Sum():
                found = []
                for k, (sign, term) in enumerate(node.terms):
                    first, *rest = self.pieces(term, depth + 1, SUM if isinstance(term, tree.Aggregate) else PRODUCT)
                    head = replace(first, operator=sign) if k else replace(first, latex=sign.strip("+") + first.latex)
                    found += [replace(head, depth=depth), *rest]
                return found
            case tree.Product():
                found = []
                for operator, factor in node.factors:
                    first, *rest = self.pieces(factor, depth + 1, POWER if operator == "/" else PRODUCT)
                    joint = r"\Big/" if operator == "/" else _gap(first.latex) if found else ""
                    found += [replace(first, latex=joint + first.latex), *rest]
                return found
            case tree.Power():
                return self._enclosed("", "(", node.base, ")", f"^{{{self.exponent(node.exponent)}}}", depth)
            case tree.Call(function="sqrt"):
                return self._enclosed("", "(", node.arguments[0], ")", "^{1/2}", depth)
            case tree.Call():
                return self._call_pieces(node, depth)
            case tree.Expectation():
                return self._enclosed(_expectation(node), "[", node.body, "]", "", depth)
            case tree.Aggregate():
                return self._enclosed(self.operator(node), "(", node.body, ")", "", depth)

    def _call_pieces(self, node: tree.Call, depth: int) -> list[Piece]:
        function = FUNCTIONS[node.function]
        if function.arity == 1:
            return self._enclosed(function.latex, "(", node.arguments[0], ")", "", depth)
        head, between, brackets = (
            (r"\mathbf{1}", function.latex, "[]") if function.infix else (function.latex, ",", "()")
        )
        first, second = (self.pieces(argument, depth + 1) for argument in node.arguments)
        first[-1] = replace(first[-1], latex=f"{first[-1].latex} {between} {{}}")
        return _bracketed(head, brackets[0], first + second, brackets[1], "", depth)

    def _enclosed(
        self, before: str, opening: str, node: tree.Expression, closing: str, after: str, depth: int
    ) -> list[Piece]:
        return _bracketed(before, opening, self.pieces(node, depth + 1), closing, after, depth)


def _bracketed(before: str, opening: str, found: list[Piece], closing: str, after: str, depth: int) -> list[Piece]:
    size = _SIZES[depth > 4]
    found[0] = replace(found[0], latex=f"{before}{size}{opening}{found[0].latex}", depth=depth)
    found[-1] = replace(found[-1], latex=f"{found[-1].latex}{size}{closing}{after}")
    return found


def period(time: tree.Time) -> str:
    return "" if time is None else r"\mathrm{ss}" if time == tree.STEADY else f"t{time:+d}" if time else "t"


def _expectation(node: tree.Expectation) -> str:
    return rf"\mathrm{{E}}_{{{period(node.time)}}}"


def _gap(following: str) -> str:
    return r"\cdot " if following[0].isdigit() else r"\,"


def _width(node: tree.Expression) -> float:
    """Roughly, in characters."""
    match node:
        case tree.Number():
            return len(node.text)
        case tree.Symbol():
            head, *rest = node.name.split("_")
            above = sum(map(len, rest)) + sum(len(index.text) + 2 for index in node.indices)
            return min(len(head), 1.5 if head.islower() and len(head) < 8 else 99) + 0.7 * max(
                above, 3 * bool(node.time) + 1
            )
        case tree.Sum():
            return sum(_width(term) + 2.5 for _, term in node.terms)
        case tree.Product():
            return max(sum(_width(factor) + 0.3 for op, factor in node.factors if op == side) for side in "*/")
        case tree.Power():
            return _width(node.base) + 1.5 + 0.7 * _width(node.exponent)
        case tree.Call():
            return 5 + sum(map(_width, node.arguments))
        case tree.Expectation() | tree.Aggregate():
            return 5 + _width(node.body)
        case tree.Delta():
            return 5
