"""The shipped models: each is a .gcn file, with its settings in a .toml file beside it."""

from __future__ import annotations

from pathlib import Path

from ..errors import ModelError, suggest


def example_names() -> list[str]:
    return sorted(path.stem for path in Path(__file__).parent.glob("*.gcn"))


def example_path(name: str) -> Path:
    if name not in example_names():
        raise ModelError(f"there is no example '{name}'. {suggest(name, example_names())}")
    return Path(__file__).with_name(f"{name}.gcn")
