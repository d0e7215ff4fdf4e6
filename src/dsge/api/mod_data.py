"""A data file as a .mod file's command reads it: its name, its window of rows, and its logs."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError, listing
from ..estimation.data.dates import in_sample
from ..estimation.data.periods import periods_from, without_year_mark
from ..readers.dynare.estimation import DataFile, Window
from ..readers.dynare.opening import Folder

_SUFFIXES = (".m", ".mat", ".csv", ".xls", ".xlsx")


def candidates(folder: Folder, name: str) -> list[Path]:
    """The files that a name may mean, since its suffix may be left out."""
    names = [name] if Path(name).suffix.lower() in _SUFFIXES else [name + suffix for suffix in _SUFFIXES]
    return list(filter(None, map(folder.find, names))) or list(filter(None, [folder.find(name)]))


def data_path(folder: Folder, source: DataFile, place: str) -> Path:
    if not source.name:
        raise DataError(
            f"{place}: the model names no data file, and data that MATLAB makes are never read. Write datafile=NAME,"
            " or give the data with data= (--data)"
        )
    found = candidates(folder, source.name)
    if not found:
        raise DataError(
            f"{place}: cannot find the data file '{source.name}' beside the model. If MATLAB was to write it, that is"
            " never run: save the file first, or give the data with data= (--data)"
        )
    if len(found) > 1:
        raise DataError(
            f"{place}: the data file '{source.name}' could be any of {listing(path.name for path in found)}."
            f" Write datafile='{source.name}{found[0].suffix}'"
        )
    return found[0]


def labelled(frame: pd.DataFrame, source: DataFile) -> pd.DataFrame:
    """Rows with no dates are numbered from 1, as first_obs counts them, or dated from set_time."""
    if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0:
        return frame.set_axis(periods_from(source.first_date or "1", len(frame)))
    return frame


def rows_in(frame: pd.DataFrame, window: Window, path: object) -> pd.DataFrame:
    first, last = (without_year_mark(end) if isinstance(end, str) else None for end in (window.first, window.last))
    rows = in_sample(frame, (first, last)).iloc[window.first - 1 if isinstance(window.first, int) else 0 :]
    if len(rows) < (window.length or 1):
        asked = f"first_obs={window.first}" + f" and nobs={window.length}" * bool(window.length)
        raise DataError(f"{path} has {len(frame)} periods, which is too few for {asked}")
    return rows.iloc[: window.length]


def as_levels(logs: pd.DataFrame, path: object) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        levels = np.exp(logs)
    for name in logs.columns[(np.isinf(levels) | (levels < np.finfo(float).tiny)).any()]:
        raise DataError(f"logdata says that {path} holds logs, but '{name}' reaches {logs[name].abs().max():g} in size")
    return levels
