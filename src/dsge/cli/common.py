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
from ..support.files import check_writable, plain

if TYPE_CHECKING:
    from ..api.model import Model

Source = Annotated[
    str, typer.Argument(metavar="MODEL", help="A .gcn file, or the name of an example.", show_default=False)
]
Logs = Annotated[
    bool | None,
    typer.Option("--logs/--levels", help="Linearise in logs (the default) or in levels.", show_default=False),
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

    def open(self, source: str, fix_calibration: bool = False) -> Model:
        values, guess = numbers("--set", self.changes), numbers("--guess", self.guesses)
        if not is_example(source) and not Path(source).exists():
            match = nearest(source, [*example_names(), *map(str, Path(source).parent.glob("*.gcn"))])
            raise ModelError(
                f"there is no file or example '{source}'. "
                + (f"Did you mean '{match}'?" if match else "'dsge examples' lists the examples")
            )
        from ..api.loading import load

        model = load(example_path(source) if is_example(source) else source, self.settings).with_guess(guess)
        return (model.fix_calibration() if fix_calibration else model).with_parameters(values)
