"""Observed series, from a DataFrame or a file, matched to a model's variables and checked."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, listing, suggest, warn
from ...support.arrays import Floats, chosen_names, named_values, real_number
from ...support.files import PathLike
from .cells import Column, read_numbers
from .dates import on_consecutive_periods
from .dating import date_columns, on_dates
from .layouts import values_as_columns, without_flags
from .matching import Request, match_columns
from .matlab import is_matlab_file, read_matlab
from .sheets import Sheet, read_sheet


def read_data(path: PathLike, *, sheet: str | int | None = None, cells: str | None = None) -> pd.DataFrame:
    """Read series from a CSV, Excel or MATLAB file. Their dates become the index.

    Args:
        sheet: a worksheet's title, or its number from 1. By default, the first visible one with a table of numbers.
        cells: the range that holds the table and its header, such as "B2:D200".
    """
    return _series(_from_file(path, (), sheet, cells), Request())


def observations(
    data: Any,
    variables: Sequence[str],
    columns: Mapping[str, str] | None = None,
    observed: Sequence[str] | None = None,
    *,
    sheet: str | int | None = None,
    cells: str | None = None,
) -> pd.DataFrame:
    """Floats with a row for each period in turn, and columns named after variables.

    With `observed`, they are those variables in that order, and the data's other columns are ignored.
    """
    mapping = None if columns is None else {str(k).strip(): v for k, v in named_values("columns", columns).items()}
    request = Request(variables, mapping, None if observed is None else chosen_names("variable", observed, variables))
    if isinstance(data, str | os.PathLike):
        return _series(_from_file(data, request.titles, sheet, cells), request)
    frame = _as_frame(data)
    return _series(_from_frame(frame), request, frame.index)


def measurement_errors(given: Mapping[str, float] | None, series: Sequence[str]) -> Floats:
    sd = np.zeros(len(series))
    for name, value in named_values("measurement_sd", given).items():
        sd[series_position(name, series)] = number = real_number(f"the measurement error of '{name}'", value)
        if number < 0:
            raise DataError(f"the measurement error of '{name}' has a negative standard deviation")
    return sd


def series_position(name: str, series: Sequence[str]) -> int:
    if name not in series:
        raise DataError(f"'{name}' has a measurement error but is not in the data. {suggest(name, series)}")
    return list(series).index(name)


def _from_file(path: PathLike, titles: Collection[str], sheet: str | int | None, cells: str | None) -> Sheet:
    if is_matlab_file(path):
        return read_matlab(path)
    wanted = {title.lower() for title in titles}

    def is_wanted(title: str) -> bool:
        return title.lower() in wanted

    table = read_sheet(path, is_wanted, sheet, cells)
    return replace(table, columns=without_flags(values_as_columns(table.columns, is_wanted, table.name), is_wanted))


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        return data.to_frame()
    try:
        return data if isinstance(data, pd.DataFrame) else pd.DataFrame(dict(data.items()))
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            "data must be a DataFrame with a column for each observed variable, or the path of a data file"
        ) from None


def _from_frame(frame: pd.DataFrame) -> Sheet:
    def cell(value: Any) -> object:
        if isinstance(value, str):
            return value.strip()
        is_nan = isinstance(value, float | np.floating) and np.isnan(value)
        if is_nan or value is None or value is pd.NA or value is pd.NaT:
            return ""
        return value.item() if isinstance(value, np.number) else value

    places = [f"row {label}" for label in frame.index]
    columns = [Column(str(name).strip(), [*map(cell, values.astype(object))], places) for name, values in frame.items()]
    return Sheet("the data", columns)


def _series(sheet: Sheet, request: Request, index: pd.Index | None = None) -> pd.DataFrame:
    if not sheet.columns or not sheet.columns[0].cells:
        raise DataError(f"{sheet.name} has no rows of data" if sheet.columns else f"{sheet.name} has no columns")
    dates, taken = date_columns(sheet.columns, request.names)
    chosen = match_columns(sheet, [j for j in range(len(sheet.columns)) if j not in taken], request)
    frame = _numbers(sheet, chosen, index)
    if dates:
        return on_dates(frame, chosen, dates, sheet.name)
    _check_empty_rows(sheet)
    return on_consecutive_periods(frame)


def _numbers(sheet: Sheet, chosen: dict[str, int], index: pd.Index | None) -> pd.DataFrame:
    first, *_ = columns = [sheet.columns[j] for j in chosen.values()]
    if odd := next((column for column in columns if len(column.cells) != len(first.cells)), None):
        raise DataError(
            f"{sheet.name} has {len(first.cells)} values of '{first.title}', but {len(odd.cells)} of '{odd.title}'"
        )
    numbers = read_numbers(sheet.name, columns, sheet.semicolons)
    frame = pd.DataFrame(dict(zip(chosen, numbers, strict=True)), index=index, dtype=float)
    if frame.isna().to_numpy().all():
        raise DataError(f"{sheet.name} has only missing values")
    if empty := [name for name in frame if frame[name].isna().all()]:
        warn(f"{sheet.name} has only missing values for {listing(empty)}")
    return frame


def _check_empty_rows(sheet: Sheet) -> None:
    if sheet.gaps:
        raise DataError(
            f"{sheet.name}, line {sheet.gaps[0]} is empty, and with no dates it may or may not be a period."
            " Remove it, or write NA in it"
        )
    if sheet.margins:
        warn(
            f"{sheet.name}, line {listing(sheet.margins, most=5)} is empty, and is not counted as a period."
            " If it is one, write NA in it"
        )
