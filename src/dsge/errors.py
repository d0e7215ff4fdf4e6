"""The exceptions and the warning that the library raises, and the wording that they share."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from types import FrameType
from typing import NamedTuple

_EXCERPT_WIDTH = 110


class DsgeError(Exception):
    """Base class of every error that comes from a user's model, parameters, data or machine."""


class ParameterError(DsgeError, ValueError):
    """A parameter, setting or argument is unknown, missing or out of range."""


class SteadyStateError(DsgeError):
    """No steady state was found, or the one stated in the model file is wrong."""


class SolutionError(DsgeError):
    """The linearised model has no unique stable solution."""


class DataError(DsgeError, ValueError):
    """Data, priors or a saved fit cannot be read, or do not suit the model."""


class BuildError(DsgeError):
    """The model's C code could not be compiled or loaded."""


class DsgeWarning(UserWarning):
    """Something that deserves a look, but does not stop the work."""


class Position(NamedTuple):
    """A place in a model's text, counted from 1."""

    line: int
    column: int = 1
    file: str = ""  # empty for the model's own file


@dataclass(frozen=True)
class Problem:
    """One fault in a model's text."""

    message: str
    position: Position | None = None
    remedy: str = ""

    def render(self, text: str = "", file: str = "") -> str:
        """The message, then the line with a caret under the fault, then the remedy."""
        file = (self.position and self.position.file) or file
        where = ", ".join(filter(None, [file, f"line {self.position.line}" if self.position else ""]))
        parts = [f"{where}: {self.message}" if where else self.message]
        lines = text.split("\n")
        if self.position and text and self.position.line <= len(lines):
            line, column = lines[self.position.line - 1], self.position.column - 1
            first = max(min(len(line) - len(line.lstrip()), column), column - _EXCERPT_WIDTH // 2, 0)
            shown = "".join(c if c.isprintable() else " " for c in line[first : first + _EXCERPT_WIDTH])
            parts += [f"    {shown.rstrip()}", f"    {' ' * (column - first)}^"]
        return "\n".join([*parts, f"  {self.remedy}"] if self.remedy else parts)


class ModelError(DsgeError):
    """The model's text is wrong. The message lists every fault found; `line` is that of the first."""

    def __init__(self, problems: str | Sequence[Problem], text: str = "", file: str = "") -> None:
        super().__init__(problems, text, file)
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        self.line: int | None = next((p.position.line for p in self.problems if p.position), None)
        self._text, self._file = text, file

    def __str__(self) -> str:
        return "\n\n".join(problem.render(self._text, self._file) for problem in self.problems)

    def __repr__(self) -> str:
        return f"ModelError({str(self)!r})"


def fault(message: str, position: Position | None = None, remedy: str = "") -> ModelError:
    """A `ModelError` with one problem."""
    return ModelError([Problem(message, position, remedy)])


def nearest(name: object, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most resembles, letter case aside."""
    others = [other for other in known if other != name]
    wanted = str(name)[:200]
    folded = {other.lower(): other for other in reversed(others)}
    match = difflib.get_close_matches(wanted.lower(), folded, n=1, cutoff=cutoff)
    return folded[match[0]] if match else None


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the known ones."""
    names = list(known)
    if match := nearest(name, names):
        return f"Did you mean '{match}'?"
    return f"Choose from: {listing(names)}." if names else "There are none."


def unknown(kind: str, name: object, known: Iterable[str]) -> ParameterError:
    """The error for a name that a caller gave and the model lacks."""
    return ParameterError(f"unknown {kind} '{name}'. {suggest(name, known)}")


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names joined by commas, cut short when there are many."""
    items = [str(name) for name in names]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def warn(message: str) -> None:
    """Issue a `DsgeWarning` that points at the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in ("dsge", "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DsgeWarning, stacklevel=level)
