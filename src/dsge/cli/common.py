"""Arguments that several commands take."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import ModelError, ParameterError, nearest
from ..examples import example_names, example_path
from ..readers.source import MacroText
from ..support.files import check_writable, plain

if TYPE_CHECKING:
    from ..api.mod_file import ModFile
    from ..api.model import Model

Source = Annotated[
    str, typer.Argument(metavar="MODEL", help="A .gcn or .mod file, or the name of an example.", show_default=False)
]
Logs = Annotated[
    bool | None,
    typer.Option("--logs/--levels", help="Linearise in logs (the default for .gcn) or in levels.", show_default=False),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Csv = Annotated[Path | None, typer.Option("--csv", metavar="FOLDER", help="Write each table as a CSV file.")]
Report = Annotated[
    Path | None, typer.Option("--report", metavar="FILE", help="Write the report, as .html, .tex or .pdf.")
]


def pairs(option: str, items: Iterable[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in plain(item).rpartition("="))
        if not (name and equals and value):
            raise ParameterError(f"{option} takes NAME=VALUE, not '{item}'")
        if found.setdefault(name, value) != value:
            raise ParameterError(f"{option} gives '{name}' twice")
    return found


def numbers(option: str, items: Iterable[str] | None) -> dict[str, float]:
    found = {}
    for name, text in pairs(option, items).items():
        try:
            found[name] = float(text)
        except ValueError:
            found[name] = math.nan
        if not math.isfinite(found[name]):
            raise ParameterError(f"{option} {name}: '{text}' is not a number. Write it as 0.5 or 1e-3")
    return found


def names(text: str | None) -> list[str] | None:
    return None if text is None else plain(text).replace(",", " ").split()


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None]) -> None:
    """Before any work: each output can be written, and is neither an input nor another output."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise ParameterError(f"'{path}' is named twice, and writing it would destroy the other file")
        taken.add(os.path.realpath(path))
        check_writable(path)


def is_example(source: str) -> bool:
    return source in example_names() and not Path(source).is_file()


@dataclass(frozen=True)
class ModelOptions:
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Set a parameter, such as beta=0.98 or 'sd(e)=0.01'. Repeatable."
        ),
    ] = None
    guesses: Annotated[
        list[str] | None,
        typer.Option("--guess", metavar="NAME=VALUE", help="A starting value for the steady state. Repeatable."),
    ] = None
    settings: Annotated[
        Path | None,
        typer.Option("--settings", metavar="FILE", help="Settings; by default the .toml file beside the model."),
    ] = None
    defines: Annotated[
        list[str] | None,
        typer.Option("-D", "--define", metavar="NAME=VALUE", help="Set a macro variable of a .mod file. Repeatable."),
    ] = None

    def open(self, source: str, fix_calibration: bool = False) -> Model:
        values, guess = numbers("--set", self.changes), numbers("--guess", self.guesses)
        path = _model_path(source)
        from ..api.loading import load

        model = load(path, self.settings, defines=self._macros()).with_guess(guess)
        return (model.fix_calibration() if fix_calibration else model).with_parameters(values)

    def open_commands(self, source: str) -> ModFile | None:
        """None for a .gcn file, which has no commands."""
        values, guess = numbers("--set", self.changes), numbers("--guess", self.guesses)
        path = _model_path(source)
        from ..api.loading import open_commands

        return open_commands(path, self.settings, self._macros(), values, guess)

    def _macros(self) -> dict[str, MacroText]:
        """A name with no value is 1, as in Dynare."""
        given = (plain(item).partition("=") for item in self.defines or ())
        return {name.strip(): MacroText(value if equals else "1") for name, equals, value in given}


def _model_path(source: str) -> Path | str:
    if is_example(source):
        return example_path(source)
    if Path(source).exists():
        return source
    if Path(f"{source}.mod").is_file():  # Dynare's users leave the suffix out
        return f"{source}.mod"
    beside = (str(path) for suffix in ("gcn", "mod") for path in Path(source).parent.glob(f"*.{suffix}"))
    match = nearest(source, [*example_names(), *beside])
    raise ModelError(
        f"there is no file or example '{source}'. "
        + (f"Did you mean '{match}'?" if match else "'dsge examples' lists the examples")
    )
