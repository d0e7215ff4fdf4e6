"""Tables that do not have a column for each series: those with dates across the top, and those with one value a row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from ...errors import DataError
from .cells import Column, is_missing, is_number
from .grids import Grid, Row
from .periods import as_periods
from .spelling import is_date_heading, looks_like_date

Wanted = Callable[[str], bool]  # whether a title is that of a column which the caller looks for

_YEAR = re.compile(r"((?:1[6-9]|2[01])\d\d)(\.0| \[YR\d{4}\])?")
_PART = re.compile(r"q[1-4]|i{1,3}|iv|m\d\d?|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_VALUE_TITLES = ("obs_value", "value", "observation value", "datavalue")
_ATTRIBUTE = re.compile(r"obs[_ ].*|.*(status|flag|comment|note|remark).*|codes", re.IGNORECASE)


class DatesAcross(NamedTuple):
    """A header of dates."""

    at: int  # the position of its last row
    dates: dict[int, object]  # by column


def dates_across(rows: Sequence[Row]) -> DatesAcross | None:
    """The row of dates above the first numbers, if there is one. Years may stand above their quarters or months."""
    for k, row in enumerate(rows):
        years = {j: found[1] for j, cell in enumerate(row.cells) if (found := _YEAR.fullmatch(str(cell)))}
        if years and k + 1 < len(rows) and (dates := _years_above_parts(years, rows[k + 1])):
            return DatesAcross(k + 1, dates)
        dates = {j: cell for j, cell in enumerate(row.cells) if looks_like_date(cell)}
        if len(dates) > 1 or _are_consecutive(years):
            dates = dict(sorted((years | dates).items()))
            if _heads_series(row, dates, rows[k + 1 :]):
                return DatesAcross(k, dates)
        if 2 * sum(is_number(cell) or looks_like_date(cell) for cell in row.cells) > max(row.filled, 2):
            return None
    return None


def _heads_series(row: Row, dates: dict[int, object], below: Sequence[Row]) -> bool:
    """Not so a row of data, nor one that says when each column was published."""
    series = [other for other in below if _holds_series(other, dates)]
    if not series or any(is_number(cell) for j, cell in enumerate(row.cells) if j not in dates):
        return False
    is_dated_down = all(
        looks_like_date(other.cells[0]) or _YEAR.fullmatch(str(other.cells[0])) for other in series[-2:]
    )
    return not is_dated_down and not any(map(looks_like_date, _under(series[0], dates)))


def _are_consecutive(years: dict[int, str]) -> bool:
    numbers = [int(year) for year in years.values()]
    steps = {b - a for a, b in pairwise(numbers)}
    return steps in ({1}, {-1}) and min(years) > 0


def _years_above_parts(years: dict[int, str], row: Row) -> dict[int, object]:
    parts = {j: cell for j, cell in enumerate(row.cells) if _PART.fullmatch(str(cell))}
    if len(parts) < 2 or min(parts) != min(years):
        return {}
    return {j: f"{years[max(i for i in years if i <= j)]} {part}" for j, part in parts.items()}


def _under(row: Row, dates: dict[int, object]) -> list[object]:
    return list(map(row.cell, dates))


def _holds_series(row: Row, dates: dict[int, object]) -> bool:
    is_named = any(cell != "" for cell in row.cells[: min(dates)])
    return is_named and any(cell != "" and (is_number(cell) or is_missing(cell)) for cell in _under(row, dates))


def rows_as_columns(grid: Grid, across: DatesAcross, is_wanted: Wanted, name: str) -> list[Column]:
    """A column of dates, and a column for each row of numbers."""
    dates = across.dates
    rows = [row for row in grid.rows[across.at + 1 :] if _holds_series(row, dates)]
    width = len(grid.rows[across.at].cells)
    for line, cells in rows if grid.delimiter else ():
        if len(cells) <= max(dates) or any(cell != "" for cell in cells[width:]):
            raise DataError(f"{name}, line {line} has {len(cells)} cells under a header of {width}")
    keys = [[str(row.cells[j]) for row in rows] for j in range(min(dates))]
    if len(keys) == 1 and "\\" in str(grid.rows[across.at].cells[0]):  # Eurostat's "unit,item,geo\TIME_PERIOD"
        keys += [list(part) for part in zip(*(key.split(",") for key in keys[0]), strict=False)]
    titles = _series_names(keys, lambda names: len(set(names)) == len(names), is_wanted)
    series = [
        Column(title, _under(row, dates), [f"line {row.line}, {date}" for date in dates.values()])
        for title, row in zip(titles, rows, strict=True)
    ]
    return [Column("date", list(dates.values()), [f"column {j + 1}" for j in dates]), *series]


def _series_names(keys: list[list[str]], tell_apart: Callable[[list[str]], bool], is_wanted: Wanted) -> list[str]:
    """Each row's series: from the column of wanted names, or one that tells the series apart, or all that vary."""
    if not keys:
        return []
    named = max(keys, key=lambda names: sum(map(is_wanted, set(names))))
    if any(map(is_wanted, set(named))):
        return named
    words = [names for names in keys if all(names) and not all(map(is_number, names))]
    varying = [names for names in keys if len(set(names)) > 1] or keys
    joined = [".".join(filter(None, parts)) for parts in zip(*varying, strict=True)]
    return next(filter(tell_apart, words), joined)


def heads_one_value_a_row(row: Row) -> bool:
    titles = [str(cell).lower() for cell in row.cells if cell != ""]
    return any(title in _VALUE_TITLES for title in titles) and any(map(is_date_heading, titles))


def without_flags(columns: list[Column], is_wanted: Wanted) -> list[Column]:
    """Offices put a column of remarks, such as "provisional", beside each series."""
    return [
        column
        for column in columns
        if is_wanted(column.title) or not _ATTRIBUTE.fullmatch(column.title) or any(map(is_number, column.cells))
    ]


def values_as_columns(columns: list[Column], is_wanted: Wanted, name: str) -> list[Column]:
    """If each row holds a date, a series' name and one value, as SDMX files do: a column for each series."""
    values = next((c for title in _VALUE_TITLES for c in columns if c.title.lower() == title), None)
    headed = [c for c in columns if c.title and is_date_heading(c.title) and c.cells and c.cells[0] != ""]
    if values is None or not headed or any(is_wanted(column.title) for column in columns):
        return columns
    dates = next((column for column in headed if looks_like_date(column.cells[0])), headed[0])
    keys = [[str(cell) for cell in column.cells] for column in columns if column is not values and _is_key(column)]
    if not keys:
        return columns

    def tell_apart(key: list[str]) -> bool:
        return len(set(zip(key, dates.cells, strict=True))) == len(key)

    if len(set(dates.cells)) == len(dates.cells) and not any(is_wanted(cell) for key in keys for cell in set(key)):
        return [dates, values]
    names = _series_names(keys, tell_apart, is_wanted)
    _check_one_value_each(names, dates, is_wanted, name)
    return _spread(names, dates, values)


def _is_key(column: Column) -> bool:
    """Whether it may say which series a row belongs to."""
    if is_date_heading(column.title) or _ATTRIBUTE.fullmatch(column.title):
        return False
    return not all(is_missing(cell) or is_number(cell) for cell in column.cells)


def _check_one_value_each(names: list[str], dates: Column, is_wanted: Wanted, name: str) -> None:
    is_choosing = any(map(is_wanted, set(names)))
    for (series, date), count in Counter(zip(names, dates.cells, strict=True)).items():
        if count > 1 and (is_wanted(series) or not is_choosing):
            raise DataError(f"{name} has {count} values of '{series}' for {date}. Keep one country, unit and vintage")


def _spread(names: list[str], dates: Column, values: Column) -> list[Column]:
    place = dict(zip(dates.cells, dates.places, strict=True))
    labels = _in_order(list(place))
    rows = {pair: k for k, pair in enumerate(zip(names, dates.cells, strict=True))}

    def column(series: str) -> Column:
        found = [rows.get((series, label)) for label in labels]
        cells = ["" if k is None else values.cells[k] for k in found]
        return Column(series, cells, ["" if k is None else values.places[k] for k in found])

    return [Column(dates.title, labels, [place[label] for label in labels]), *map(column, dict.fromkeys(names))]


def _in_order(labels: list[object]) -> list[object]:
    """The rows of such a file come in any order. Dates that cannot be read are left for the usual error."""
    try:
        labels = sorted(labels, key=str)
        return [labels[k] for k in as_periods(pd.Index(labels, dtype=object)).argsort()]
    except DataError:
        return labels
