"""Opening a model: from a file, from text, or from the shipped examples."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from ..codegen.program import Program, open_program
from ..errors import ModelError, ParameterError, Problem, warn
from ..examples import example_path
from ..readers.settings import Settings, read_settings
from ..solve.instance import Instance
from ..solve.parameters import ParameterSet
from ..support import files, limits
from .model import Model


def load(path: files.PathLike, settings: files.PathLike | None = None) -> Model:
    """Read a `.gcn` file. `settings` is a TOML file; by default the one of the same name beside it, if any."""
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"load() takes a file's path, not {type(path).__name__}")
    if isinstance(path, str) and "{" in path and "\n" in path:
        raise ModelError("load() takes a file's path. For a model's text, use loads()")
    text = files.decode(files.read_bytes(path, limits.MODEL_BYTES, ModelError))
    beside = Path(path).with_suffix(".toml")
    return _open(
        text,
        settings if settings is not None else beside if beside.is_file() else None,
        Path(path).stem,
        os.fspath(path),
    )


def loads(text: str | bytes, settings: files.PathLike | None = None) -> Model:
    """Read a model from its text."""
    if not isinstance(text, str | bytes):
        raise ModelError(f"loads() takes a model's text, not {type(text).__name__}. For a file, use load()")
    return _open(files.decode(text) if isinstance(text, bytes) else text, settings, "model", "")


def example(name: str) -> Model:
    """One of the shipped models. `dsge examples` lists them."""
    return load(example_path(name))


def _open(raw: str, settings_path: files.PathLike | None, name: str, file: str) -> Model:
    if len(raw) > limits.MODEL_BYTES:
        raise ModelError(f"the model is longer than the limit of {limits.MODEL_BYTES:,} characters")
    text = files.plain(raw)
    settings = Settings() if settings_path is None else read_settings(settings_path)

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
            return [configured(Program(text, error.reading))._instance.name_redundancy(error.problems[0])]
        except ParameterError:
            pass
    return list(error.problems)
