"""Tables for a terminal, for JSON and for CSV."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.text import Text

from ..support.display import figure
from ..support.files import write_atomically
from .results import Table


def show_text(text: str, style: str = "") -> None:
    """On a terminal, lines break between words. In a pipe or a file they stay whole."""
    console = Console(highlight=False)
    console.print(Text(wrapped(text, console.width) if console.is_terminal else text, style), soft_wrap=True)


def wrapped(text: str, width: int) -> str:
    """A word that is longer than the line, such as a path, is left whole."""
    return "\n".join(
        textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False) if len(line) > width else line
        for line in text.split("\n")
    )


def show_table(table: Table) -> None:
    """A wide table continues below, with its row labels again."""
    frame = table.frame
    if not frame.size:
        return
    if table.columns in ("lagged names", "lags"):
        frame = frame.rename(columns=("k={}" if table.columns == "lags" else "{}[-1]").format)
    console = Console(highlight=False)
    lines = frame.to_string(float_format=figure, na_rep="n/a", line_width=max(console.width - 3, 20))
    show_text(f"\n{table.title}", "bold")
    console.print(Text("\n".join(line.rstrip(" \\") for line in lines.splitlines())), soft_wrap=True)


def as_json(facts: Mapping[str, Any], tables: Mapping[str, Table]) -> str:
    """A column of values is {name: value}, and any other table {row: {column: value}}. NaN and infinity are null."""
    frames = {key: table.frame for key, table in tables.items()}
    content = {
        key: (
            frame["value"].to_dict() if tables[key].columns == "words" and list(frame) == ["value"] else _by_row(frame)
        )
        for key, frame in frames.items()
    }
    return json.dumps(_plain({**facts, **content}), indent=1, allow_nan=False)


def _by_row(frame: pd.DataFrame) -> dict[Any, Any]:
    """Each level of the rows' labels is one level of nesting."""
    if frame.index.nlevels == 1:
        return dict(frame.to_dict("index"))
    return {label: _by_row(part.droplevel(0)) for label, part in frame.groupby(level=0, sort=False)}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(folder: Path, frames: Mapping[str, pd.DataFrame]) -> None:
    """Every label is a name from the model or a parsed date, so none can begin as a spreadsheet formula does."""
    for key, frame in frames.items():
        if frame.size:
            table = frame.rename_axis(index=None) if frame.index.nlevels == 1 else frame
            write_atomically(folder / f"{key}.csv", table.to_csv(lineterminator="\n"))
