"""Text to syntax tree, reporting as many syntax errors as one reading can find."""

from __future__ import annotations

from lark import Token, UnexpectedInput

from ...errors import ModelError, Problem
from . import tree
from .builder import Builder
from .grammar import parser
from .syntax_errors import diagnose

_MOST_ERRORS = 10
_MOST_REPARSED = 200_000  # characters, over all attempts after the first


def parse(text: str) -> tree.File:
    """The tree of a model's text, which `files.plain` has tidied."""
    problems: list[Problem] = []
    current: str | None = text
    while current is not None and len(problems) < _MOST_ERRORS and len(problems) * len(text) <= _MOST_REPARSED:
        builder = Builder()
        try:
            file = _read(current, builder)
        except UnexpectedInput as error:
            problem, current = diagnose(error, current, parser())
            if problems and _line(problem) <= _line(problems[-1]):
                break  # the repair did not get past the fault
            problems.append(problem)
        except ModelError as error:
            problems += error.problems
            break
        else:
            problems += builder.problems
            if not problems:
                return file
            break
    raise ModelError(sorted(problems, key=_line)[: 2 * _MOST_ERRORS])


def _read(text: str, builder: Builder) -> tree.File:
    session = parser().parse_interactive(text)
    brackets = 0
    token = None
    # Counting while reading refuses a hostile nesting before it has used any memory.
    for token in session.iter_parse():
        brackets += (token in ("(", "[")) - (token in (")", "]"))
        builder.check_token(token, brackets)
    return builder.build(session.feed_eof(token if token is not None else Token("$END", "", 0, 1, 1)))


def _line(problem: Problem) -> int:
    return problem.position.line if problem.position else 0
