"""Which columns of a table hold its dates, and the series put on those dates."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import accumulate
from typing import NamedTuple

import pandas as pd

from ...errors import DataError
from .cells import Column, is_number
from .dates import on_consecutive_periods
from .periods import of_one_frequency
from .spelling import is_date_heading, looks_like_date

_YEAR = re.compile(r"(1[6-9]|20)\d\d(\.0)?")
_YEAR_TITLES = ("year", "yr", "jahr", "année", "año", "anno", "ano", "jaar", "år")
_QUARTER_TITLES = ("quarter", "qtr", "quartal", "trimestre", "kwartaal", "kvartal")
_MONTH_TITLES = ("month", "monat", "mois", "mes", "mese", "mês", "maand")


class DateColumns(NamedTuple):
    dates: dict[int, Column]  # of dates or row numbers, by position
    taken: list[int]  # the positions that hold no series


def date_columns(columns: list[Column], reserved: Collection[str]) -> DateColumns:
    """`reserved` are the titles of series."""
    free = {j: column for j, column in enumerate(columns) if column.title not in reserved}
    titles = {j: column.title.lower() for j, column in free.items()}
    dated = [j for j in free if looks_like_date(free[j].cells[0])]
    years = [j for j in free if titles[j] in _YEAR_TITLES]
    parts = [j for j in free if titles[j] in _QUARTER_TITLES + _MONTH_TITLES and j not in dated]
    if years and parts:
        return DateColumns({years[0]: _years_and_parts(free[years[0]], free[parts[0]])}, [years[0], parts[0], *dated])
    if dated:  # a date under another heading, such as that of a revision, is not the series' own
        own = [j for j in dated if titles[j] in ("", "date", "dates", titles[dated[0]])]
        return DateColumns({j: free[j] for j in own}, dated)
    found = _headed_as_dates(titles, reserved) or ([0] if 0 in free and _holds_years(free[0]) else [])
    return DateColumns({j: free[j] for j in found}, found)


def _headed_as_dates(titles: dict[int, str], reserved: Collection[str]) -> list[int]:
    other_case = {name.lower() for name in reserved}
    headed = [j for j, title in titles.items() if is_date_heading(title) and title not in other_case]
    headed = [j for j in headed if titles[j] or j == 0]
    return [j for j in headed if titles[j] == titles[headed[0]]]


def _holds_years(column: Column) -> bool:
    """Years, alone or in dates that we cannot read. To pass over such a column would lose the order of the rows."""
    texts = [(str(cell), is_number(cell)) for cell in column.cells]
    return all(_YEAR.fullmatch(text) if is_plain else _YEAR.search(text) for text, is_plain in texts)


def _years_and_parts(years: Column, parts: Column) -> Column:
    """A year may be written only beside its first quarter or month."""
    letter = "Q" if parts.title.lower() in _QUARTER_TITLES else "M"

    def label(*cells: object) -> str:
        year, part = (str(cell).removesuffix(".0") for cell in cells)
        number = re.fullmatch(r"[QqMm]?(\d+)", part)
        return "" if "" in cells else f"{year}{letter}{number[1]}" if number else f"{year} {part}"

    repeated: Iterable[object] = accumulate(years.cells, lambda above, year: above if year == "" else year)
    return Column("date", list(map(label, repeated, parts.cells)), years.places)


def on_dates(frame: pd.DataFrame, positions: Mapping[str, int], dates: dict[int, Column], source: str) -> pd.DataFrame:
    """Downloads that are pasted side by side each have their own dates, on their left."""
    own = {name: max((k for k in dates if k < j), default=min(dates)) for name, j in positions.items()}
    parts = [
        _dated(frame[[name for name in own if own[name] == k]], dates[k], source, is_alone=len(dates) == 1)
        for k in sorted(set(own.values()))
    ]
    return _joined(parts, source)[list(positions)]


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
