"""The options of commands and blocks. Any option is read; whoever runs the command judges it."""

from __future__ import annotations

import re

from . import limits
from .expansion import Fault
from .scanner import NUMBER, Scanner, number
from .tree import Expr, Option, Setting

_SIGNED = rf"[-+]?\s*(?:{NUMBER}|(?i:inf|nan))"
_ITEM = re.compile(r"""'[^']*'|"[^"]*"|[()\[\]]|(?:[^\s,;()\[\]:]|\s*:\s*)+""")
_COMMENT = re.compile(r"""('[^']*'|"[^"\n]*")|//[^\n]*|%[^\n]*|/\*.*?\*/""", re.S)


def uncommented(text: str) -> str:
    """On one line."""
    return " ".join(_COMMENT.sub(lambda match: match[1] or " ", text).split())


def read_options(scanner: Scanner, in_model: bool = False) -> tuple[dict[str, Option], tuple[Setting, ...]]:
    """The named options and the bare values in the parentheses that may come next."""
    options: dict[str, Option] = {}
    arguments: list[Setting] = []
    opening = scanner.at
    if not scanner.accept("("):
        return options, ()
    while not scanner.accept(")"):
        at = scanner.at
        if scanner.kind == "name" and scanner.peek() == "=":
            name = scanner.advance().lower()
            scanner.advance()
            options[name] = _value(scanner, opening, in_model)._replace(at=at)
        else:
            bare = _value(scanner, opening, in_model)
            if bare.text.isidentifier():
                options[bare.text.lower()] = Option(True, at, bare.text)
            else:
                arguments.append(bare.value)
        if scanner.token != ")":
            scanner.expect(",")
    return options, tuple(arguments)


def _value(scanner: Scanner, opening: int, in_model: bool) -> Option:
    at, depth = scanner.at, 0
    while depth or scanner.token not in (",", ")"):
        if scanner.kind == "end" or (scanner.token == ";" and not depth):
            raise Fault("this '(' is never closed", opening)
        if scanner.token == "=" and not depth:
            raise Fault("a ',' is missing between two options", scanner.at)
        depth += (scanner.token in ("(", "[")) - (scanner.token in (")", "]"))
        scanner.advance()
    if scanner.at == at:
        raise scanner.unexpected("an option or its value")
    text, after = uncommented(scanner.text[at : scanner.previous_end]), scanner.at
    expression: Expr | None
    try:
        scanner.seek(at)
        expression = scanner.model_expression() if in_model else scanner.expression()
        if scanner.at != after:
            raise scanner.unexpected("',' or ')'")
    except Fault:
        if in_model:
            raise
        expression = None
    scanner.seek(after)
    return Option(setting(text, at), at, text, expression)


def setting(text: str, at: int) -> Setting:
    if re.fullmatch(_SIGNED, text):
        return number(text.replace(" ", ""))
    if re.fullmatch(r"""'[^']*'|"[^"]*\"""", text):
        return text[1:-1]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"-?\d{1,9}\s*:\s*-?\d{1,9}", text):
        first, last = map(int, text.split(":"))
        if last - first > limits.PERIODS:
            raise Fault(f"this range is longer than the limit of {limits.PERIODS:,}", at)
        return tuple(map(float, range(first, last + 1)))
    return _nested(text, at) if text[0] in "([" and text[-1] in ")]" else text


def _nested(text: str, at: int) -> Setting:
    """A list, with its ranges written out; or the text itself, if it only begins and ends like one."""
    stack: list[list[Setting]] = [[]]
    for item in _ITEM.findall(text):
        if item in ("(", "["):
            stack.append([])
        elif item in (")", "]"):
            if len(stack) == 1:
                return text
            closed = tuple(stack.pop())
            stack[-1].append(closed)
        else:
            value = setting(item, at)
            stack[-1] += value if isinstance(value, tuple) else [value]
    return stack[0][0] if len(stack[0]) == 1 else text
