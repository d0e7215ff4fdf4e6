"""What a command's handler is given, and what it hands back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import ModelError, suggest
from ...output.results import Table
from ...readers.dynare.model_file import ModelFile
from ...readers.dynare.state import State
from ...readers.dynare.tree import Command, Setting
from ...readers.dynare.walk import Walk
from ...solve.instance import Instance
from ...support.arrays import Floats
from ...support.display import Tabular
from ..mod_file import ModFile
from ..model import Model, origin_of

Fields = Mapping[str, object]
"""Parts of Dynare's `oo_` by name: numbers, texts, arrays, lists and tuples for cells, and mappings for structures."""


@dataclass(frozen=True)
class Outcome:
    value: Any = None  # the library's own result: a SteadyState, a Solution, a Fit, a DataFrame
    tables: Mapping[str, Table] = field(default_factory=dict)
    summary: str = ""  # a sentence or two, shown above the tables
    unprinted: frozenset[str] = frozenset()  # the tables that only Python, JSON and CSV get
    fields: Callable[[], Fields] = dict  # called only for --mat
    report: Callable[[Path], Path] | None = None  # --report takes that of the last command that has one


class CommandResult(Tabular):
    """What one command of a .mod file gave. `dsge.run` returns a list of these."""

    def __init__(self, command: str, line: int, model: Model, outcome: Outcome) -> None:
        self._command, self._line, self._model, self._outcome = command, line, model, outcome

    @property
    def command(self) -> str:
        """Its name, such as "stoch_simul"."""
        return self._command

    @property
    def line(self) -> int:
        """Where it stands, in the model's file or in an included one."""
        return self._line

    @property
    def model(self) -> Model:
        """The model, with the values that the command found it with."""
        return self._model

    @property
    def value(self) -> Any:
        """The result as the rest of the library gives it, such as the `Solution` of a stoch_simul."""
        return self._outcome.value

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """All that the command asked for, by name."""
        return {key: table.frame for key, table in self._outcome.tables.items()}

    def _heading(self) -> str:
        return f"{self.command}, line {self.line}. {self._outcome.summary}".rstrip(". ") + "."

    def _tables(self) -> dict[str, pd.DataFrame]:
        outcome = self._outcome
        return {table.title: table.frame for key, table in outcome.tables.items() if key not in outcome.unprinted}


def outcome_of(result: CommandResult) -> Outcome:
    """For later commands, and for the command line."""
    return result._outcome


@dataclass(frozen=True, eq=False)
class Job:
    """One command, at its turn. The getters see its own options and those that earlier commands left, as in Dynare."""

    command: Command
    state: State
    opened: ModFile
    walk: Walk
    earlier: Sequence[CommandResult]
    random: np.random.Generator

    @property
    def file(self) -> ModelFile:
        return self.opened.file

    @cached_property
    def model(self) -> Model:
        return self.opened.model(self.command, self.state)

    @property
    def instance(self) -> Instance:
        return origin_of(self.model).instance

    @property
    def variables(self) -> list[str]:
        """Those listed after the command, or else all that are declared."""
        return self._known(self.command.names or self.file.variables, self.model.variables, "variable", "")

    def last(self, *commands: str) -> CommandResult | None:
        return next((result for result in reversed(self.earlier) if result.command in commands), None)

    def leave(self, parameters: Mapping[str, float], covariance: Floats | None = None) -> None:
        """Later commands find these values, as after estimation or osr. `covariance` is that of the varexo."""
        self.walk.set_parameters({name: value for name, value in parameters.items() if name in self.file.parameters})
        self.opened.release(parameters)
        if covariance is not None:
            self.walk.session.covariance = covariance
            self.opened.release([name for name in self.opened.settings.parameters if "(" in name])

    def error(self, message: str, option: str = "", remedy: str = "") -> ModelError:
        """It points to the option, if this command gives it, and else to the command."""
        at = self.command.options[option].at if option in self.command.options else self.command.at
        return self.file.expansion.error(message, at, remedy)

    def flag(self, option: str) -> bool:
        return bool(self.state.options.get(option))

    def number(self, option: str, default: float) -> float:
        value = self.state.options.get(option, default)
        if not isinstance(value, int | float) or self.command.option(option) is True:
            raise self.error(f"{option} takes a number", option)
        return float(value)

    def whole(self, option: str, default: int, least: int = 0) -> int:
        value = self.number(option, default)
        if not (value.is_integer() and value >= least):
            raise self.error(f"{option} takes a whole number from {least} up, not {value:g}", option)
        return int(value)

    def numbers(self, option: str) -> list[float]:
        """Empty if the option is not given."""
        items = self._items(option)
        found = [float(item) for item in items if isinstance(item, int | float)]
        if len(found) < len(items):
            raise self.error(f"{option} takes numbers, as in [1 4 8]", option)
        return found

    def names(self, option: str, known: Sequence[str], kind: str) -> list[str]:
        """Empty if the option is not given."""
        return self._known(tuple(map(str, self._items(option))), known, kind, option)

    def _items(self, option: str) -> tuple[Setting, ...]:
        value = self.state.options.get(option, ())
        return value if isinstance(value, tuple) else (value,)

    def _known(self, names: Sequence[str], known: Sequence[str], kind: str, option: str) -> list[str]:
        for name in names:
            if name not in known:
                raise self.error(f"the model has no {kind} '{name}'", option, suggest(name, known))
        return list(dict.fromkeys(names))
