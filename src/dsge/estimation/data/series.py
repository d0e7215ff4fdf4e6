"""Observed series, from a DataFrame or a file, matched to a model's variables and checked."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, listing, suggest, warn
from ...support.arrays import Floats, chosen_names, named_values, real_number
from ...support.files import PathLike
from .cells import Column, read_numbers
from .dates import is_date_heading, looks_like_date, of_one_frequency, on_consecutive_periods
from .layouts import values_as_columns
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
    return replace(table, columns=values_as_columns(table.columns, is_wanted, table.name))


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
    dates, used = _date_columns(sheet, request.names)
    chosen = match_columns(sheet, [j for j in range(len(sheet.columns)) if j not in used], request)
    columns = [sheet.columns[j] for j in chosen.values()]
    if odd := next((column for column in columns if len(column.cells) != len(columns[0].cells)), None):
        first = columns[0]
        raise DataError(
            f"{sheet.name} has {len(first.cells)} values of '{first.title}', but {len(odd.cells)} of '{odd.title}'"
        )
    numbers = read_numbers(sheet.name, columns, sheet.semicolons)
    frame = pd.DataFrame(dict(zip(chosen, numbers, strict=True)), index=index, dtype=float)
    if frame.isna().to_numpy().all():
        raise DataError(f"{sheet.name} has only missing values")
    if empty := [name for name in frame if frame[name].isna().all()]:
        warn(f"{sheet.name} has only missing values for {listing(empty)}")
    if not dates:
        _check_empty_rows(sheet)
        return on_consecutive_periods(frame)
    # Downloads that are pasted side by side each have their own dates, on their left.
    own = {name: max((k for k in dates if k < j), default=min(dates)) for name, j in chosen.items()}
    parts = [
        _dated(frame[[name for name in own if own[name] == k]], dates[k], sheet.name, is_alone=len(dates) == 1)
        for k in sorted(set(own.values()))
    ]
    return _joined(parts, sheet.name)[list(chosen)]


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


def _date_columns(sheet: Sheet, reserved: Collection[str]) -> tuple[dict[int, Column], list[int]]:
    """The columns of dates or row numbers by position, and the positions that hold no series."""
    free = {j: column for j, column in enumerate(sheet.columns) if column.title not in reserved}
    titles = {j: column.title.lower() for j, column in free.items()}
    dates = [j for j in free if looks_like_date(free[j].cells[0])]
    years = [j for j in free if titles[j] in ("year", "yr")]
    parts = [j for j in free if titles[j] in ("quarter", "qtr", "month") and j not in dates]
    if years and parts:
        return {years[0]: _years_and_parts(free[years[0]], free[parts[0]])}, [years[0], parts[0], *dates]
    other_case = {name.lower() for name in reserved}
    headed = [j for j in free if is_date_heading(titles[j]) and titles[j] not in other_case and (titles[j] or j == 0)]
    if dates:  # a date under another heading, such as that of a revision, is not the series' own
        own = [j for j in dates if j == dates[0] or titles[j] in ("", "date", "dates", titles[dates[0]])]
        return {j: free[j] for j in own}, dates
    # Where columns are mapped, one of years under another heading would otherwise be left out, and its order with it.
    only_years = 0 in free and all(re.fullmatch(r"(1[6-9]|20)\d\d(\.0)?", str(cell)) for cell in free[0].cells)
    found = [j for j in headed if titles[j] == titles[headed[0]]] or [0] * only_years
    return {j: free[j] for j in found}, found


def _years_and_parts(years: Column, parts: Column) -> Column:
    def label(*cells: object) -> str:
        year, part = (str(cell).removesuffix(".0") for cell in cells)
        number = re.fullmatch(r"[QqMm]?(\d+)", part)
        return "" if "" in cells else f"{year}{parts.title[0]}{number[1]}" if number else f"{year} {part}"

    return Column("date", list(map(label, years.cells, parts.cells)), years.places)


def _dated(frame: pd.DataFrame, dates: Column, source: str, is_alone: bool) -> pd.DataFrame:
    if len(dates.cells) != len(frame):
        raise DataError(f"{source} has {len(dates.cells)} dates in '{dates.title}', for {len(frame)} values")
    is_empty = frame.isna().all(axis=1).tolist()
    for cell, place, empty in zip(dates.cells, dates.places, is_empty, strict=True):
        if cell == "" and (is_alone or not empty):
            raise DataError(f"{source}, {place} has no date")
    frame = frame.set_axis(pd.Index(list(dates.cells), dtype=object, name=dates.title or "date"))
    frame = frame[[cell != "" for cell in dates.cells]]
    try:
        return on_consecutive_periods(frame.iloc[of_one_frequency(list(frame.index))])
    except DataError as error:
        raise DataError(f"{source}: {error}") from None


def _joined(parts: list[pd.DataFrame], source: str) -> pd.DataFrame:
    if len(parts) == 1:
        return parts[0]
    if len({str(part.index.dtype) for part in parts}) > 1:
        raise DataError(f"{source} has columns of dates with different frequencies")
    return on_consecutive_periods(pd.concat(parts, axis=1).sort_index())
