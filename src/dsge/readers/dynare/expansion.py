"""The text without macros, and the way back from any offset in it to the line that the user wrote."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import ModelError, Position, Problem, listing


class Place(NamedTuple):
    file: str  # an included file's name, or "" for the model's own file
    line: int
    column: int = 1

    @property
    def position(self) -> Position:
        return Position(self.line, self.column, self.file)

    def __str__(self) -> str:
        return f"line {self.line} of {self.file}" if self.file else f"line {self.line}"


class Fault(Exception):
    """A fault at an offset in the text being read. Whoever knows that text turns it into a `ModelError`."""

    def __init__(self, message: str, at: int, remedy: str = "") -> None:
        super().__init__(message)
        self.message, self.at, self.remedy = message, at, remedy


@dataclass(frozen=True)
class Expansion:
    text: str
    starts: tuple[int, ...]  # the offset of each piece of the text
    places: tuple[Place, ...]  # where that piece begins
    files: Mapping[str, str]  # the text of each file, by `Place.file`
    path: str = ""  # of the model's own file, for messages

    def place(self, at: int) -> Place:
        if not self.starts:
            return Place("", 1)
        piece = max(bisect_right(self.starts, at) - 1, 0)
        file, line, column = self.places[piece]
        return Place(file, line, column + at - self.starts[piece])

    def position(self, at: int) -> Position:
        return self.place(at).position

    def placed(self, problems: Sequence[Problem]) -> ModelError:
        """An error that shows the lines of these problems, which stand in one file."""
        file = next((problem.position.file for problem in problems if problem.position), "")
        return ModelError(problems, self.files[file], file or self.path)

    def error(self, message: str, at: int | None = None, remedy: str = "") -> ModelError:
        if at is None:
            return ModelError([Problem(message, None, remedy)], "", self.path)
        return self.errors([Fault(message, at, remedy)])

    def errors(self, faults: Iterable[Fault]) -> ModelError:
        """One error for all the faults that stand in the same file as the first."""
        placed = [(self.place(fault.at), fault) for fault in faults]
        file = placed[0][0].file
        problems = [Problem(f.message, place.position, f.remedy) for place, f in placed if place.file == file]
        return self.placed(list(dict.fromkeys(problems)))

    def lines(self, offsets: Iterable[int]) -> str:
        """Such as "lines 3-5, 9 and line 2 of other.mod"."""
        by_file: dict[str, set[int]] = {}
        for place in map(self.place, offsets):
            by_file.setdefault(place.file, set()).add(place.line)
        parts = []
        for file, numbers in by_file.items():
            firsts = sorted(n for n in numbers if n - 1 not in numbers)
            lasts = sorted(n for n in numbers if n + 1 not in numbers)
            runs = listing(f"{a}-{b}" if b > a else a for a, b in zip(firsts, lasts, strict=True))
            parts.append(f"line{'s' * (len(numbers) > 1)} {runs}" + (f" of {file}" if file else ""))
        return " and ".join(parts)
