"""The shipped models: each is a .mod file, or a .gcn file with its settings in a .toml file beside it."""

from __future__ import annotations

from pathlib import Path

from ..errors import ModelError, suggest


def _paths() -> dict[str, Path]:
    return {path.stem: path for path in Path(__file__).parent.iterdir() if path.suffix in (".gcn", ".mod")}


def example_names() -> list[str]:
    return sorted(_paths())


def example_path(name: str) -> Path:
    if name not in example_names():
        raise ModelError(f"there is no example '{name}'. {suggest(name, example_names())}")
    return _paths()[name]
