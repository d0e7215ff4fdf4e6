"""The tokens of Dynare's language, and its expressions."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from ...support import limits
from .expansion import Fault
from .tree import Access, Call, Chain, Expr, Matrix, Number, Symbol, Text, Unary

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(
    rf"""(?:\s+|//[^\n]*|%[^\n]*|/\*.*?\*/)*+
    (?: (?P<name>[A-Za-z_]\w*) | (?P<number>{NUMBER}) | (?P<string>'[^']*'|"[^"\n]*") | (?P<tex>\$[^$]*\$)
      | (?P<sign>[<>=!~]=|/\*|.) | (?P<end>\Z) )""",
    re.S | re.X | re.A,
)
_SHIFT = re.compile(r"\(\s*([-+]?)\s*(\d{1,9})\s*\)")
_LEVELS = {"==": 1, "!=": 1, "<": 2, ">": 2, "<=": 2, ">=": 2, "+": 3, "-": 3, "*": 4, "/": 4}
_ONE_ARGUMENT = (
    "exp log ln log10 sqrt cbrt sign abs sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf erfc"
)

FUNCTIONS = dict.fromkeys(_ONE_ARGUMENT.split(), (1,)) | {
    "max": (2,),
    "min": (2,),
    "normcdf": (1, 3),
    "normpdf": (1, 3),
}
"""The numbers of arguments that each built-in function takes."""
OPERATORS = {"steady_state": (1,), "diff": (1,), "expectation": (2,), "adl": (2, 3)}
"""The same for what only the model's equations may hold."""


def number(text: str) -> float:
    return float(text.replace("d", "e").replace("D", "e"))


class Scanner:
    """One token at a time, since only the parser knows where MATLAB code begins."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.token = self.kind = ""
        self.at = self.end = self.previous_end = self.depth = 0
        self.in_model = False  # whether x(-1) is a lag, not an element of a matrix
        self.declared: Callable[[str], bool] = lambda name: False
        self.declare: Callable[[str, str, int], None] = lambda name, letter, at: None
        self.advance()

    def seek(self, at: int) -> None:
        self.end = at
        self.advance()

    def advance(self) -> str:
        """Move on, and return the token that is left behind."""
        token, self.previous_end = self.token, self.end
        match = _TOKEN.match(self.text, self.end)
        assert match
        self.kind = kind = match.lastgroup or ""
        self.token = match[kind]
        self.at, self.end = match.span(kind)
        if self.token == "/*":
            raise Fault("this comment has no closing '*/'", self.at)
        return token

    def peek(self) -> str:
        match = _TOKEN.match(self.text, self.end)
        return match[match.lastgroup or 0] if match else ""

    def accept(self, token: str) -> bool:
        """Keywords are the same in any letter case."""
        found = self.token == token or (self.kind == "name" and self.token.lower() == token)
        if found:
            self.advance()
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.unexpected(f"'{token}'")

    def unexpected(self, wanted: str) -> Fault:
        found = "the end of the file" if self.kind == "end" else f"'{self.token[:40]}'"
        if wanted == "';'" and (self.kind == "end" or "\n" in self.text[self.previous_end : self.at]):
            return Fault(f"a ';' is missing before {found}", self.previous_end)
        remedy = ""
        if not self.token.isascii():
            remedy = "Names hold only the letters A to Z, digits and '_'."
        elif wanted in ("';'", "')'") and (self.kind in ("name", "number") or self.token == "("):
            remedy = "An operator such as '*' may be missing."
        return Fault(
            f"expected {wanted}, but found {found}", self.previous_end if self.kind == "end" else self.at, remedy
        )

    def name(self) -> str:
        if self.kind != "name":
            raise self.unexpected("a name")
        if len(self.token) > limits.NAME_LENGTH:
            raise Fault(f"this name is longer than the limit of {limits.NAME_LENGTH} characters", self.at)
        return self.advance()

    def string(self) -> str:
        if self.kind != "string":
            raise self.unexpected("a text in quotes")
        return self.advance()[1:-1]

    def integer(self) -> int:
        sign = -1 if self.token in ("+", "-") and self.advance() == "-" else 1
        if not (self.kind == "number" and self.token.isdigit() and len(self.token) < 10):
            raise self.unexpected("a whole number")
        return sign * int(self.advance())

    def model_expression(self) -> Expr:
        self.in_model = True
        try:
            return self.expression()
        finally:
            self.in_model = False

    def expression(self, above: int = 0) -> Expr:
        left = self.signed()
        while (level := _LEVELS.get(self.token, 0)) > above:
            rest = []
            while _LEVELS.get(self.token) == level:
                rest.append((self.advance(), self.expression(level)))
            left = Chain(left, tuple(rest))
        return left

    def _negative(self) -> bool:
        negative = False
        while self.token in ("+", "-"):
            negative ^= self.advance() == "-"
        return negative

    def signed(self) -> Expr:
        """A power binds more tightly than the sign before it."""
        negative, result = self._negative(), self.atom()
        if self.token == "^":
            self.advance()
            exponent = Unary("-", self.atom()) if self._negative() else self.atom()
            result = Chain(result, (("^", exponent),))
            if self.token == "^":
                raise Fault("a^b^c can be read in two ways", self.at, "Write (a^b)^c or a^(b^c).")
        return Unary("-", result) if negative else result

    def atom(self) -> Expr:
        if self.kind == "number":
            return Number(number(self.advance()))
        if self.kind == "name":
            return self._named()
        if self.kind == "string" and not self.in_model:
            return Text(self.string())
        if self.token != "(":
            raise self.unexpected("a number, a name or '('")
        at, inside = self.at, self._arguments()
        if len(inside) != 1:
            raise Fault("these parentheses must hold one expression", at, "A decimal point is written '.', not ','.")
        return inside[0]

    def _arguments(self) -> tuple[Expr, ...]:
        opening = self.at
        self.depth += 1
        if self.depth > limits.NESTING:
            raise Fault(f"parentheses are nested deeper than the limit of {limits.NESTING}", self.at)
        try:
            self.expect("(")
            found = [] if self.token == ")" else [self.expression()]
            while self.accept(","):
                found.append(self.expression())
        finally:
            self.depth -= 1
        if self.token in (";", "="):
            raise Fault("this '(' is never closed", opening)
        self.expect(")")
        return tuple(found)

    def _named(self) -> Expr:
        at, name = self.at, self.advance()
        if self.token == "(":
            return self._applied(name, at)
        if self.token == "|" and self.in_model:
            self.advance()
            if self.token not in ("e", "x", "p"):
                raise self.unexpected("'e', 'x' or 'p', to declare the name")
            self.declare(name, self.advance(), at)
        elif self.token == "." and not self.in_model:
            return self._fields(Symbol(name, at))
        elif name.lower() in ("inf", "nan") and not self.declared(name):
            return Number(math.inf if name.lower() == "inf" else math.nan)
        return Symbol(name, at)

    def _fields(self, base: Expr) -> Expr:
        while self.token in (".", "("):
            base = Access(base, ".", (Text(self.name()),)) if self.accept(".") else Access(base, "(", self._arguments())
        return base

    def _applied(self, name: str, at: int) -> Expr:
        word = name.lower()
        if not self.declared(name) and (word in FUNCTIONS or (self.in_model and word in OPERATORS)):
            if word == "adl":
                return self._distributed_lag(at)
            arguments = self._arguments()
            if word == "expectation":
                arguments += self._arguments()
            return Call("log" if word == "ln" else word, arguments, at)
        if self.in_model and name in ("logncdf", "lognpdf") and not self.declared(name):
            return self._lognormal(name, at)
        if self.in_model and (match := _SHIFT.match(self.text, self.at)):
            self.seek(match.end())
            return Symbol(name, at, int(match[1] + match[2]))
        if self.in_model and word in ("pac_expectation", "var_expectation", "pac_target_nonstationary"):
            raise Fault(f"{word}() belongs to semi-structural models, which are not supported", at)
        arguments = self._arguments()
        if self.in_model and len(arguments) == 1 and (shift := whole_number(arguments[0])) is not None:
            return Symbol(name, at, shift)
        return Call(name, arguments, at)

    def _lognormal(self, name: str, at: int) -> Expr:
        """MATLAB's own functions, which models of default declare as external."""
        arguments = self._arguments()
        if len(arguments) not in (1, 3):
            raise Fault(f"{name} takes 1 or 3 arguments, not {len(arguments)}", at)
        normal = Call(f"norm{name[-3:]}", (Call("log", arguments[:1], at), *arguments[1:]), at)
        return normal if name == "logncdf" else Chain(normal, (("/", arguments[0]),))

    def _distributed_lag(self, at: int) -> Expr:
        """adl(x, 'b', [1 3]) is b_lag_1*x(-1) + b_lag_3*x(-3)."""
        self.expect("(")
        body = self.expression()
        self.expect(",")
        stem, lags = self.string(), [1]
        if self.accept(","):
            if self.accept("["):
                lags = []
                while not self.accept("]"):
                    lags.append(self.integer())
                    self.accept(",")
            else:
                lags = list(range(1, min(self.integer(), limits.LAG + 1) + 1))
        self.expect(")")
        for lag in lags:
            self.declare(f"{stem}_lag_{lag}", "p", at)
        terms = tuple((Number(lag), Symbol(f"{stem}_lag_{lag}", at)) for lag in lags)
        return Call("adl", (body, Matrix(terms)), at)


def whole_number(expr: Expr) -> int | None:
    if isinstance(expr, Unary) and (inner := whole_number(expr.operand)) is not None:
        return -inner
    return int(expr.value) if isinstance(expr, Number) and float(expr.value).is_integer() else None
