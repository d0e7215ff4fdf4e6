"""A parser's complaint as a message with a remedy, and a repair that lets reading go on."""

from __future__ import annotations

import re

from lark import Lark, UnexpectedInput, UnexpectedToken

from ...errors import Position, Problem, listing, nearest

_SECTIONS = ("definitions", "controls", "objective", "constraints", "identities", "shocks", "calibration")
_HEADINGS = ("block", "options", "indexsets", "tryreduce", "assumptions", "symbols")
_WORDS = {"NAME": "a name", "NUMBER": "a number", "ELEMENT": "an element such as 'a'", "STRING": "a quoted text"}
_NOT_CODE = re.compile(r'"[^"\n]*"|(?:#|%|//)[^\n]*')
_INEQUALITY = "An inequality is written with '<=' or '>='."
_HABITS = (  # of other languages
    (re.compile(r"[<>]=[^;]*[<>]="), "A constraint has one inequality. Write a lower and an upper bound apart."),
    (re.compile(r"=[<>]|(?<=[\s\])])[<>](?![=>])[^=;]*(?=;)"), _INEQUALITY),
    (re.compile(r"\bE\[\s*[A-Za-z(]\w*[\[(*]?"), "An expectation has two pairs of brackets: E[][x[1]]."),
    (re.compile(r"\[\s*t\s*[+-]"), "Periods are relative, without t: x[-1], x[] and x[1]."),
    (re.compile(r"\bEXPECTATION\([^()]*\)\s*\("), "An expectation formed a period ago is written E[-1][...]."),
    (re.compile(r"\]\(\s*[+-]?\d+\s*\)"), "A period stands inside the square brackets: x[-1], x[] and x[1]."),
    (re.compile(r"/\*"), "A comment starts with '#' and runs to the end of its line."),
    (re.compile(r"\b\d+,\d"), "Write a number with a decimal point: 0.99."),
)
_CLOSING = {"(": ")", "[": "]"}


def diagnose(error: UnexpectedInput, text: str, parser: Lark) -> tuple[Problem, str | None]:
    """The problem, and the text with the fault mended or blanked, or None if reading cannot go on."""
    code = _NOT_CODE.sub(lambda match: " " * len(match[0]), text)
    if isinstance(error, UnexpectedToken):
        ended, offset, found = error.token.type == "$END", error.token.start_pos or 0, str(error.token)
        expected = set(error.accepts or error.expected)
    else:
        ended, offset = False, error.pos_in_stream or 0
        found, expected = text[offset], set(getattr(error, "allowed", None) or ())
    if ended:
        return _unfinished(code), None
    here = _position(text, offset)
    start = max(code.rfind(mark, 0, offset) for mark in ";{}") + 1
    previous_end = len(code[:offset].rstrip())
    skipped = _blank_statement(text, code, start, offset)

    if word := re.match(r"[A-Za-z]\w*", code[offset:]):
        for terminal, kind, known in (("CONTROLS", "section", _SECTIONS), ("BLOCK", "keyword", _HEADINGS)):
            if terminal in expected:
                return _misplaced_word(word[0], kind, known, text, offset)
    if re.fullmatch(r"\s*[A-Za-z]\w*", code[start : offset + len(found)]) and "LBRACE" in expected:
        whole = code[start : offset + len(found)].strip()  # a keyword was read out of a longer word
        return _misplaced_word(whole, "keyword", _SECTIONS + _HEADINGS, text, offset + len(found) - len(whole))
    if found == "{" and code[start:offset].strip().lower() in _SECTIONS:
        return Problem("a section opens before the last one is closed", here, "Add '}' before this line."), None
    if found in "≤≥⩽⩾":
        return Problem(f"unexpected '{found}'", here, _INEQUALITY), skipped
    if not found.isascii() or found in "$`!":
        remedy = "Names use the letters A to Z, digits and '_': write alpha for a Greek letter."
        return Problem(f"the character {found!r} cannot stand outside a comment", here, remedy), skipped
    if found in "'\"":
        return Problem(
            "these quotes are not right", here, "An element is letters, digits and '_' in single quotes: 'a'."
        ), skipped

    for pattern, remedy in _HABITS:
        if any(
            match.start() < offset + len(found) and offset <= match.end() for match in pattern.finditer(code, start)
        ):
            return Problem(f"unexpected '{found}'", here, remedy), skipped

    opened = _open_bracket(code, start, offset)
    if opened is not None and found in ";=:})]":
        closing = _CLOSING[code[opened]]
        if {"RPAR", "RSQB"} & expected:
            message = f"this '{code[opened]}' is never closed: expected '{closing}' before '{found}'"
            return Problem(message, _position(text, opened), f"Add '{closing}'."), skipped
    if opened is None and found in ")]":
        return Problem(f"this '{found}' closes nothing", here, "Remove it, or add the opening bracket."), skipped
    if "SEMICOLON" in expected and (found == "}" or "\n" in text[previous_end:offset]):
        problem = Problem("expected ';' at the end of this statement", _position(text, previous_end), "Add ';'.")
        return problem, f"{text[:previous_end]};{text[previous_end:]}"
    if "TIMES" in expected and re.match(r"[\w(]", found):
        remedy = "A product needs '*', and a statement ends with ';'."
        return Problem(f"expected an operator or ';' before '{found}'", here, remedy), skipped
    if found == "=" and "SEMICOLON" in expected:
        return Problem("this statement has a second '='", here, "Is a ';' missing before it?"), skipped
    return Problem(f"unexpected '{found}'", here, f"Expected {_describe(expected, parser)}."), skipped


def _misplaced_word(word: str, kind: str, known: tuple[str, ...], text: str, offset: int) -> tuple[Problem, str | None]:
    here = _position(text, offset)
    if word.lower() in _SECTIONS + _HEADINGS and word.lower() not in known:
        remedy = "Add '}' before it." if kind == "section" else "Put it in a block, or remove an extra '}' before it."
        return Problem(f"'{word}' cannot stand here", here, remedy), None
    if match := nearest(word, known):
        mended = text[:offset] + match + text[offset + len(word) :]
        return Problem(f"unknown {kind} '{word}'", here, f"Did you mean '{match}'?"), mended
    return Problem(f"unknown {kind} '{word}'", here, f"Expected one of: {listing(known)}."), None


def _unfinished(code: str) -> Problem:
    opened: list[int] = []
    for match in re.finditer("[{}]", code):
        if match[0] == "{":
            opened.append(match.start())
        elif opened:
            opened.pop()
    if opened:
        return Problem("the file ends before this '{' is closed", _position(code, opened[-1]), "Add '}'.")
    return Problem("the file ends in the middle of a statement", _position(code, len(code.rstrip())))


def _open_bracket(code: str, start: int, end: int) -> int | None:
    opened: list[int] = []
    for offset in range(start, end):
        if code[offset] in "([":
            opened.append(offset)
        elif code[offset] in ")]" and opened:
            opened.pop()
    return opened[-1] if opened else None


def _blank_statement(text: str, code: str, start: int, offset: int) -> str | None:
    end = re.compile("[;{}]").search(code, offset)
    if end is None or end[0] != ";":
        return None
    return text[:start] + re.sub(r"[^\n]", " ", text[start : end.end()]) + text[end.end() :]


def _position(text: str, offset: int) -> Position:
    return Position(text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset))


def _describe(expected: set[str], parser: Lark) -> str:
    if {"NUMBER", "LPAR"} <= expected:
        return "a number, a name or '('"
    spellings = {t.name: f"'{t.pattern.value}'" for t in parser.terminals if t.pattern.type == "str"} | _WORDS
    return " or ".join(sorted(spellings[name] for name in expected if name in spellings)[:8]) or "the end of the file"
