"""Tables for a terminal, for JSON and for CSV."""

from __future__ import annotations

import json
import math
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
    Console(highlight=False).print(Text(text, style), soft_wrap=True)


def show_table(table: Table) -> None:
    """A wide table continues below, with its row labels again."""
    frame = table.frame
    if not frame.size:
        return
    if table.columns in ("lagged names", "lags"):
        frame = frame.rename(columns=("k={}" if table.columns == "lags" else "{}[-1]").format)
    lines = frame.to_string(float_format=figure, na_rep="n/a", line_width=max(Console().width - 3, 40))
    show_text(f"\n{table.title}", "bold")
    show_text("\n".join(line.rstrip(" \\") for line in lines.splitlines()))


def as_json(facts: Mapping[str, Any], tables: Mapping[str, Table]) -> str:
    """A column of values is {name: value}, and any other table {row: {column: value}}. NaN and infinity are null."""
    frames = {key: table.frame for key, table in tables.items()}
    content = {
        key: (
            frame["value"].to_dict()
            if tables[key].columns == "words" and list(frame) == ["value"]
            else frame.to_dict("index")
        )
        for key, frame in frames.items()
    }
    return json.dumps(_plain({**facts, **content}), indent=1, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(folder: Path, frames: Mapping[str, pd.DataFrame]) -> None:
    """Every label is a name from the model or a parsed date, so none can begin as a spreadsheet formula does."""
    for key, frame in frames.items():
        if frame.size:
            write_atomically(folder / f"{key}.csv", frame.rename_axis(index=None).to_csv(lineterminator="\n"))
