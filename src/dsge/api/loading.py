"""Opening a model: from a file, from text, or from the shipped examples."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from ..codegen.program import Program, open_program
from ..errors import ModelError, ParameterError, Problem, unknown, warn
from ..examples import example_path
from ..readers.settings import Settings, read_settings
from ..readers.source import Language, recognise
from ..solve.instance import Instance
from ..solve.parameters import ParameterSet
from ..support import files, limits
from .model import Model, origin_of

if TYPE_CHECKING:
    from .commands.job import CommandResult
    from .mod_file import ModFile

Defines = Mapping[str, object]


def load(path: files.PathLike, settings: files.PathLike | None = None, *, defines: Defines | None = None) -> Model:
    """Read a `.gcn` file, or a `.mod` file as it stands at its first computing command.

    Args:
        path: the model's file.
        settings: a TOML file; by default the one of the same name beside it, if any.
        defines: values for a `.mod` file's macro variables, as with Dynare's `-D`.
    """
    text = _text_of(path, "load")
    return _open(text, recognise(text, Path(path).suffix), _settings_of(path, settings), defines, os.fspath(path))


def loads(
    text: str | bytes,
    settings: files.PathLike | None = None,
    *,
    language: Language | None = None,
    defines: Defines | None = None,
) -> Model:
    """Read a model from its text. `language` is "gecon" or "dynare"; by default it is recognised from the text."""
    if not isinstance(text, str | bytes):
        raise ModelError(f"loads() takes a model's text, not {type(text).__name__}. For a file, use load()")
    if language not in (None, *get_args(Language)):
        raise unknown("language", language, get_args(Language))
    raw = files.decode(text) if isinstance(text, bytes) else text
    _check_length(raw, limits.MOD_BYTES)
    plain = files.plain(raw)
    return _open(plain, language or recognise(plain), settings, defines, "")


def run(
    path: files.PathLike, settings: files.PathLike | None = None, *, defines: Defines | None = None
) -> list[CommandResult]:
    """Run every command of a `.mod` file in order, and return the results. The arguments are those of `load`."""
    from .commands.running import run_commands

    opened = open_commands(path, settings, defines)
    if opened is None:
        raise ModelError(f"'{path}' is a .gcn model, which has no commands. Use load(), and then solve()")
    return list(run_commands(opened, opened.walk()))


def example(name: str) -> Model:
    """One of the shipped models. `dsge examples` lists them."""
    return load(example_path(name))


def open_commands(
    path: files.PathLike,
    settings_path: files.PathLike | None,
    defines: Defines | None,
    parameters: Mapping[str, float] | None = None,
    guess: Mapping[str, float] | None = None,
) -> ModFile | None:
    """A `.mod` file, ready to run, with `parameters` and `guess` over its settings. None for a `.gcn` file."""
    text = _text_of(path, "run")
    if recognise(text, Path(path).suffix) != "dynare":
        return None
    settings = _read(_settings_of(path, settings_path))
    settings = replace(
        settings, parameters={**settings.parameters, **(parameters or {})}, guess={**settings.guess, **(guess or {})}
    )
    return _mod_file(text, os.fspath(path), settings, defines)


def _text_of(path: object, function: str) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"{function}() takes a file's path, not {type(path).__name__}")
    if isinstance(path, str) and "\n" in path and ("{" in path or ";" in path):
        raise ModelError(f"{function}() takes a file's path. For a model's text, use loads()")
    is_gcn = files.as_path(path, ModelError).suffix.lower() == ".gcn"
    limit = limits.MODEL_BYTES if is_gcn else limits.MOD_BYTES
    return files.plain(files.decode(files.read_bytes(path, limit, ModelError)))


def _check_length(text: str, limit: int) -> None:
    if len(text) > limit:
        raise ModelError(f"the model is longer than the limit of {limit:,} characters")


def _settings_of(path: files.PathLike, given: files.PathLike | None) -> files.PathLike | None:
    beside = Path(path).with_suffix(".toml")
    return given if given is not None else beside if beside.is_file() else None


def _read(settings_path: files.PathLike | None) -> Settings:
    return Settings() if settings_path is None else read_settings(settings_path)


def _mod_file(text: str, file: str, settings: Settings, defines: Defines | None) -> ModFile:
    from .mod_file import ModFile

    if not isinstance(defines, Mapping | None):
        raise ParameterError(f'defines maps names to values, as in {{"N": 2}}, and cannot be {defines!r:.60}')
    return ModFile(text, file, settings, defines or {})


def _open(
    text: str, language: Language, settings_path: files.PathLike | None, defines: Defines | None, file: str
) -> Model:
    settings = _read(settings_path)
    if language == "dynare":
        return _mod_file(text, file, settings, defines).first_model()
    if defines:
        raise ParameterError("defines are for the macros of a .mod file, and this model is in the .gcn language")
    _check_length(text, limits.MODEL_BYTES)
    name = Path(file).stem if file else "model"

    def configured(program: Program) -> Model:
        model = Model(Instance(program, ParameterSet.of_file(program.description)), name, settings)
        try:
            return model.with_parameters(settings.parameters).with_guess(settings.guess)
        except ParameterError as error:
            raise ParameterError(f"{settings_path}: {error}") from None

    try:
        program = open_program(text)
    except ModelError as error:
        raise ModelError(_diagnosed(error, text, configured), text, file) from None
    for message in program.description.warnings:
        warn(f"{file}, {message}" if file else message)
    return configured(program)


def _diagnosed(error: ModelError, text: str, configured: Callable[[Program], Model]) -> list[Problem]:
    """The error's problems. A surplus equation is named by solving the model with it."""
    from ..symbolic.reading import NotSquare

    if not isinstance(error, NotSquare) or len(error.problems) > 1:
        return list(error.problems)
    if len(error.reading.system.equations) > len(error.reading.system.variables):
        try:
            return [origin_of(configured(Program(text, error.reading))).instance.name_redundancy(error.problems[0])]
        except ParameterError:
            pass
    return list(error.problems)
