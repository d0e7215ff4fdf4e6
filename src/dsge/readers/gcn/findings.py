"""Faults and warnings, gathered so that a user sees all of them in one go."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...errors import ModelError, Position, Problem
from ...symbolic.algebra import Undefined

_MOST = 20


class Findings:
    def __init__(self) -> None:
        self.problems: dict[Problem, None] = {}
        self.warnings: dict[str, None] = {}

    def refuse(self, message: str, position: Position | None = None, remedy: str = "") -> None:
        self.problems[Problem(message, position, remedy)] = None
        if len(self.problems) >= _MOST:
            self.stop_if_refused()

    def warn(self, message: str, position: Position) -> None:
        self.warnings[f"line {position.line}: {message}"] = None

    @contextmanager
    def at(self, position: Position) -> Iterator[None]:
        """Record a fault in the statement at `position`, and carry on with the next."""
        try:
            yield
        except Undefined as error:
            self.refuse(str(error), position)
        except ModelError as error:
            for problem in error.problems:
                self.problems[replace(problem, position=problem.position or position)] = None
            if len(self.problems) >= _MOST:
                self.stop_if_refused()

    def stop_if_refused(self) -> None:
        if self.problems:
            raise ModelError(sorted(self.problems, key=lambda problem: problem.position or Position(10**9)))
