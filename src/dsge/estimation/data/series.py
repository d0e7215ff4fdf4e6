"""Observed series, from a DataFrame or a file, matched to a model's variables and checked."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError, listing, nearest, suggest, warn
from ...support.arrays import Floats, named_values, real_number
from ...support.files import PathLike
from .dates import is_date_heading, looks_like_date, on_consecutive_periods
from .sheets import Sheet, read_sheet


def read_data(path: PathLike) -> pd.DataFrame:
    """Read series from a CSV or xlsx file. A first column of dates becomes the index."""
    return _from_sheet(
        read_sheet(path, lambda row: any(cell and is_date_heading(cell) for cell in row[:2])), None, None
    )


def observations(data: Any, variables: Sequence[str], columns: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Floats with a row for each period in turn, and columns named after variables."""
    mapping = None if columns is None else {str(k).strip(): v for k, v in named_values("columns", columns).items()}
    if isinstance(data, str | os.PathLike):
        wanted = {name.lower() for name in mapping or variables}
        return _from_sheet(read_sheet(data, lambda row: any(c.lower() in wanted for c in row)), variables, mapping)
    sheet, index = _as_sheet(data)
    return _from_sheet(sheet, variables, mapping, index)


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


def _as_sheet(data: Any) -> tuple[Sheet, pd.Index]:
    if isinstance(data, pd.Series):
        data = data.to_frame()
    try:
        frame = data if isinstance(data, pd.DataFrame) else pd.DataFrame(dict(data.items()))
    except (AttributeError, TypeError, ValueError):
        raise DataError(
            "data must be a DataFrame with a column for each observed variable, or the path of a CSV or xlsx file"
        ) from None

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return value.strip()
        if (
            value is None
            or value is pd.NA
            or value is pd.NaT
            or (isinstance(value, float | np.floating) and np.isnan(value))
        ):
            return ""
        return value.item() if isinstance(value, np.number) else value

    rows = [[cell(value) for value in row] for row in frame.astype(object).to_numpy()]
    return (
        Sheet("the data", [str(name).strip() for name in frame.columns], rows, list(frame.index), [], unit="row"),
        frame.index,
    )


def _from_sheet(
    sheet: Sheet, variables: Sequence[str] | None, mapping: Mapping[str, str] | None, index: pd.Index | None = None
) -> pd.DataFrame:
    if not sheet.rows or not sheet.header:
        raise DataError(f"{sheet.name} has no rows of data" if sheet.header else f"{sheet.name} has no columns")
    dated = _date_columns(sheet, [*(variables or ()), *(mapping or ())])
    others = [j for j in range(len(sheet.header)) if j not in dated]
    chosen = _match_columns(sheet, others, variables, mapping)
    sheet.check_decimal_marks(chosen.values())
    frame = pd.DataFrame({name: sheet.numbers(j) for name, j in chosen.items()}, index=index, dtype=float)
    if dated:
        frame.index = pd.Index(
            [_label(sheet, row, line, dated) for line, row in zip(sheet.lines, sheet.rows, strict=True)], dtype=object
        )
        frame.index.name = sheet.header[dated[0]] if len(dated) == 1 and sheet.header[dated[0]] else "date"
    elif sheet.blank_lines:
        where = f"{sheet.name}, line {sheet.blank_lines[0]}"
        raise DataError(
            f"{where} is empty, and without dates it may or may not be a period. Remove it, write NA in it, or add"
            " dates"
        )
    if frame.isna().to_numpy().all():
        raise DataError(f"{sheet.name} has only missing values")
    if empty := [name for name in frame if frame[name].isna().all()]:
        warn(f"{sheet.name} has only missing values for {listing(empty)}")
    try:
        return on_consecutive_periods(frame)
    except DataError as error:
        raise DataError(f"{sheet.name}: {error}" if index is None else str(error)) from None


def _date_columns(sheet: Sheet, reserved: Sequence[str]) -> list[int]:
    """The column of dates or row numbers; or the columns of years and of quarters or months."""
    free = {j: title.lower() for j, title in enumerate(sheet.header) if title not in reserved}
    first = sheet.rows[0]
    years = [j for j in free if free[j] in ("year", "yr")]
    parts = [j for j in free if free[j] in ("quarter", "qtr", "month") and not looks_like_date(first[j])]
    if years and parts:
        return [years[0], parts[0]]
    other_case = {name.lower() for name in reserved}
    headed = [j for j in free if is_date_heading(free[j]) and free[j] not in other_case and (free[j] or j == 0)]
    # Where columns are mapped, one of years under another heading would otherwise be left out, and its order with it.
    only_years = (
        [0] if 0 in free and all(re.fullmatch(r"(1[6-9]|20)\d\d(\.0)?", str(row[0])) for row in sheet.rows) else []
    )
    return ([j for j in free if looks_like_date(first[j])] or headed or only_years)[:1]


def _label(sheet: Sheet, row: list[Any], line: object, dated: list[int]) -> object:
    if any(row[j] == "" for j in dated):
        raise DataError(f"{sheet.name}, {sheet.unit} {line} has no date")
    if len(dated) == 1:
        return row[dated[0]]
    year, part = (str(row[j]).removesuffix(".0").lstrip("QqMm") for j in dated)
    return f"{year}{sheet.header[dated[1]][0]}{part}"


def _match_columns(
    sheet: Sheet, columns: list[int], variables: Sequence[str] | None, mapping: Mapping[str, str] | None
) -> dict[str, int]:
    """The column of each observed variable."""
    titles = [sheet.header[j] for j in columns]
    if mapping is None:
        has_values = [j for j in columns if sheet.header[j] or any(row[j] != "" for row in sheet.rows)]
        pairs = [(j, sheet.header[j]) for j in has_values if not _only_counts_rows(sheet, j)]
    else:
        pairs = []
        for title, variable in mapping.items():
            found = _resolve(title, titles)
            if found is None or titles.count(found) > 1:
                raise DataError(
                    f"{sheet.name} has {'no' if found is None else 'more than one'} column '{title}'."
                    f" {suggest(title, titles)}"
                )
            pairs.append((columns[titles.index(found)], variable))
    chosen: dict[str, int] = {}
    strangers = []
    for j, title in pairs:
        name = title if variables is None else _resolve(str(title), variables)
        if name is None:
            match = nearest(title, variables or ())
            strangers.append(f"'{title}'" + (f" (did you mean '{match}'?)" if match else ""))
        elif chosen.setdefault(name, j) != j:
            raise DataError(f"{sheet.name} has two columns for '{name}'")
    if strangers:
        raise DataError(
            f"{sheet.name} has a column that is not a variable of the model: {listing(strangers)}. "
            "Rename or remove it, or choose columns with columns={'gdp': 'Y'} (--map gdp=Y)"
        )
    if not chosen:
        raise DataError(f"{sheet.name} has no series")
    return chosen


def _only_counts_rows(sheet: Sheet, column: int) -> bool:
    """pandas and R write their row numbers in a first column that has no heading."""
    labels = [str(row[column]) for row in sheet.rows]
    unnamed = column == 0 and sheet.header[0].lower() in ("", "unnamed: 0")
    return unnamed and any(labels == [str(k + first) for k in range(len(labels))] for first in (0, 1))


def _resolve(title: str, known: Sequence[str]) -> str | None:
    """The known name that `title` is, or is but for letter case."""
    if title in known:
        return title
    alike = [name for name in known if name.lower() == title.lower()]
    if len(set(alike)) > 1:
        raise DataError(f"'{title}' could mean any of {listing(alike)}, which differ only in letter case")
    return alike[0] if alike else None
