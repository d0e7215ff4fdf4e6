"""MATLAB's statements and expressions. What cannot be read is kept as `Unread`, never refused."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..scanner import number
from ..tree import Access, Chain, Expr, Matrix, Number, Symbol, Text, Unary

COLON, END = Symbol(":", 0), Symbol("end", 0)

_SPACE = re.compile(r"(?:[ \t]+|\.\.\.[^\n]*\n?|%\{[ \t]*\n.*?\n[ \t]*%\}|(?:%|//|#)[^\n]*|/\*.*?\*/)*+", re.S)
_TOKEN = re.compile(
    r"""(?P<name>[A-Za-z_]\w*) | (?P<number>(?:\d+(?:\.(?![*/\\^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
    | (?P<string>'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*") | (?P<sign>[<>=~!]=|&&|\|\||\.[*/\\^']|.) | (?P<end>\Z)""",
    re.S | re.X | re.A,
)
_WORDS = re.compile(r"[ \t]+((?:[\w'.]|-[A-Za-z])[^;,\n%]*)")
_CALL = re.compile(r"(set_\w+_value)\s*\(\s*(?:'(\w+)'\s*,)?")
_LEVELS = ("||", "&&", "|", "&", "== ~= != < > <= >=", ":", "+ -", "* / \\ .* ./ .\\")
_PRECEDENCE = {op: level for level, ops in enumerate(_LEVELS, 1) for op in ops.split()}
_WITH_A_VALUE = ("if", "elseif", "while", "switch", "case")
_BARE = ("else", "otherwise", "try", "catch", "end", "break", "continue", "return")
_ENDS = ("endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_SEPARATORS = (";", ",", "\n", "")


class Assign(NamedTuple):
    targets: tuple[Expr, ...]
    value: Expr
    at: int


class Evaluate(NamedTuple):
    """An expression alone. `load data x` is the same as load('data', 'x')."""

    value: Expr
    at: int


class Keyword(NamedTuple):
    """`for` has its variable in `names`; `function` has its name, then its inputs, and its `outputs`."""

    word: str
    at: int
    value: Expr | None = None  # None too if it cannot be read
    names: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()


class Unread(NamedTuple):
    targets: tuple[Expr, ...]
    at: int


Line = Assign | Evaluate | Keyword | Unread


class _Unreadable(Exception):
    pass


def read_matlab(text: str, at: int = 0, end: int | None = None) -> list[Line]:
    reader = _Reader(text, at, len(text) if end is None else end)
    lines = []
    while reader.kind != "end":
        if reader.token in _SEPARATORS:
            reader.advance()
        else:
            lines.append(reader.statement())
    return lines


class _Reader:
    def __init__(self, text: str, at: int, limit: int) -> None:
        self.text, self.limit = text, limit
        self.token = self.kind = ""
        self.at = self.end = at
        self.spaced = self.in_matrix = False
        self.advance()

    def advance(self) -> str:
        token = self.token
        after_value = self.kind in ("name", "number") or token in (")", "]", "}", "'", ".'")
        space = _SPACE.match(self.text, self.end, self.limit)
        assert space
        self.at, self.spaced = space.end(), space.end() > self.end
        match = _TOKEN.match(self.text, self.at, self.limit)
        assert match
        self.kind, self.token, self.end = match.lastgroup or "", match[0], match.end()
        if after_value and not self.spaced and self.token[:1] == "'":
            self.kind, self.token, self.end = "sign", "'", self.at + 1
        return token

    def _seek(self, at: int) -> None:
        self.kind = self.token = ""
        self.end, self.in_matrix = at, False
        self.advance()

    def _accept(self, token: str) -> bool:
        return self.token == token and bool(self.advance())

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise _Unreadable

    def _name(self) -> str:
        if self.kind != "name":
            raise _Unreadable
        return self.advance()

    def statement(self) -> Line:
        at, word = self.at, "end" if self.token in _ENDS else self.token.replace("parfor", "for")
        keyword = word in (*_WITH_A_VALUE, *_BARE, "for", "function")
        targets: tuple[Expr, ...] = ()
        try:
            if keyword:
                self.advance()
                return self._keyword(word, at)
            if self.kind == "name" and (words := _WORDS.match(self.text, self.end, self.limit)):
                self._seek(words.end())
                arguments = tuple(Text(item.strip("'")) for item in re.findall(r"'[^']*'|\S+", words[1]))
                return Evaluate(Access(Symbol(word, at), "(", arguments), at)
            if re.match(r"\w+\s*(?:[-+*/^]=|\+\+|--)", self.text[at : at + 80]):
                targets = (Symbol(word, at),)
                raise _Unreadable
            value = self._expression()
            if self._accept("="):
                targets = value.rows[0] if isinstance(value, Matrix) and value.rows else (value,)
                value = self._expression()
            if self.token not in _SEPARATORS:
                raise _Unreadable
            return Assign(targets, value, at) if targets else Evaluate(value, at)
        except (_Unreadable, RecursionError):
            self._pass_over(at)
            if not (keyword or targets) and (call := _CALL.match(self.text, at, self.limit)):
                subject = Text(call[2]) if call[2] else COLON  # what set_param_value was to set must be forgotten
                return Evaluate(Access(Symbol(call[1], at), "(", (subject, COLON)), at)
            return Keyword(word, at) if keyword else Unread(targets, at)

    def _pass_over(self, at: int) -> None:
        """To the end of the statement that begins at `at`. Only square brackets and braces outlast a line."""
        self._seek(at)
        opened: list[str] = []
        while self.kind != "end":
            if self.token in _SEPARATORS and (not opened or (self.token == "\n" and opened[-1] == "(")):
                return
            if self.token in ("(", "[", "{"):
                opened.append(self.token)
            elif self.token in (")", "]", "}") and opened:
                opened.pop()
            self.advance()

    def _keyword(self, word: str, at: int) -> Keyword:
        if word in _WITH_A_VALUE:
            return Keyword(word, at, self._expression())
        if word == "for":
            bracketed, name = self._accept("("), self._name()
            self._expect("=")
            value = self._expression()
            if bracketed:
                self._expect(")")
            return Keyword(word, at, value, (name,))
        if word == "function":
            start = self.at
            while self.token not in ("\n", ";", ""):
                self.advance()
            left, _, right = re.sub("%.*", "", self.text[start : self.at]).rpartition("=")
            return Keyword(word, at, None, *(tuple(re.findall(r"\w+|~", side)) for side in (right, left)))
        return Keyword(word, at)

    def _level(self) -> int:
        """The precedence of the operator at hand. In [a -b] the sign begins a new element."""
        if (
            self.in_matrix
            and self.spaced
            and self.token in ("+", "-")
            and self.text[self.end : self.end + 1] not in " \t"
        ):
            return 0
        return _PRECEDENCE.get(self.token, 0)

    def _expression(self, above: int = 0) -> Expr:
        left = self._signed()
        while (level := self._level()) > above:
            rest = []
            while self._level() == level:
                rest.append((self.advance(), self._expression(level)))
            left = Chain(left, tuple(rest))
        return left

    def _signed(self, exponent: bool = False) -> Expr:
        if self.token in ("+", "-", "~", "!"):
            op = self.advance()
            if op == "~" and self.token in (",", "]"):
                return Symbol("~", self.at)
            operand = self._signed(exponent)
            if isinstance(operand, Number) and op in "+-":
                return Number(-operand.value if op == "-" else operand.value)
            return Unary(op, operand)
        result = self._accessed()
        while not exponent and self.token in ("^", ".^", "'", ".'"):
            op = self.advance()
            result = Unary("'", result) if op[-1] == "'" else Chain(result, ((op, self._signed(exponent=True)),))
        return result

    def _accessed(self) -> Expr:
        result = self._atom()
        while self.token in ("(", "{", ".") and not (self.in_matrix and self.spaced):
            if self._accept("."):
                result = Access(result, ".", self._subscripts() if self.token == "(" else (Text(self._name()),))
            else:
                result = Access(result, self.token, self._subscripts())
        return result

    def _subscripts(self) -> tuple[Expr, ...]:
        closing = ")" if self.advance() == "(" else "}"
        outer, self.in_matrix = self.in_matrix, False
        found: list[Expr] = []
        while not self._accept(closing):
            if found:
                self._expect(",")
            found.append(COLON if self._accept(":") else self._expression())
        self.in_matrix = outer
        return tuple(found)

    def _atom(self) -> Expr:
        if self.kind == "number":
            result = Number(number(self.advance()))
            if self.kind == "name" and not self.spaced:  # such as 2i or 1990Q1
                raise _Unreadable
            return result
        if self.kind == "string":
            quote = self.token[0]
            return Text(self.advance()[1:-1].replace(quote * 2, quote))
        if self.token in ("[", "{"):
            return self._matrix()
        if self.token == "(":
            inside = self._subscripts()
            if len(inside) != 1:
                raise _Unreadable
            return inside[0]
        if self._accept("@"):
            return self._function() if self.token == "(" else Unary("@", Text(self._name()))
        at = self.at
        return END if self._accept("end") else Symbol(self._name(), at)

    def _function(self) -> Access:
        inputs = self._subscripts()
        if not all(isinstance(item, Symbol) for item in inputs):
            raise _Unreadable
        return Access(self._expression(), "@", tuple(Text(item.name) for item in inputs if isinstance(item, Symbol)))

    def _matrix(self) -> Matrix:
        closing = "]" if self.advance() == "[" else "}"
        outer, self.in_matrix = self.in_matrix, True
        rows: list[list[Expr]] = [[]]
        while not self._accept(closing):
            if self._accept(";") or self._accept("\n"):
                rows.append([])
            elif not self._accept(","):
                rows[-1].append(self._expression())
        self.in_matrix = outer
        return Matrix(tuple(tuple(row) for row in rows if row), closing == "}")
