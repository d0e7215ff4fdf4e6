"""Where a table begins and ends, among the titles, units and footnotes around it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import listing, warn
from .cells import is_missing, is_number
from .grids import Row
from .layouts import Wanted, dates_across, heads_one_value_a_row
from .spelling import is_date_heading, looks_like_date

MOST_TITLE_ROWS = 100
SAMPLE_ROWS = 300


class Header(NamedTuple):
    """A row that may be the header, with what speaks for it in the order of weight."""

    above_numbers: bool = False
    is_wide: bool = False
    wanted: int = 0  # how many of its titles the caller looks for
    is_distinct: bool = False
    heads_dates: bool = False
    is_adjacent: bool = False  # no empty row parts it from the numbers
    position: int = 0

    @property
    def is_known(self) -> bool:
        return self.wanted > 0 or self.heads_dates

    @property
    def rank(self) -> tuple[int, ...]:
        """A row that names a wanted column and the dates is the header, even if other columns have no title."""
        return self.above_numbers, self.wanted > 0 and self.heads_dates, *self[:-1], -self.position


def find_header(rows: list[Row], is_wanted: Wanted) -> Header:
    """Titles and notes may hold a column's name too, so the header is the row that is most like one."""
    rows = rows[:SAMPLE_ROWS]
    if across := dates_across(rows[:MOST_TITLE_ROWS]):
        wanted = sum(is_wanted(str(cell)) for row in rows[across.at :] for cell in row.cells[: min(across.dates)])
        return Header(True, True, wanted, True, True, True, across.at)
    width = max((row.filled for row in list(filter(_has_numbers, rows)) or rows), default=0)
    first_wide = next((k for k, row in enumerate(rows) if row.filled >= max(width - 1, 1)), 0)
    return max(_candidates(rows, width, is_wanted), key=lambda h: h.rank, default=Header(position=first_wide))


def _candidates(rows: list[Row], width: int, is_wanted: Wanted) -> Iterator[Header]:
    """The rows of words above the first row that is plainly data."""
    numeric, has_found = [k for k, row in enumerate(rows) if _has_numbers(row)], False
    for k in [k for k, row in enumerate(rows) if row.filled][:MOST_TITLE_ROWS]:
        cells = [cell for cell in rows[k].cells if cell != ""]
        values, header = sum(map(_is_value, cells)), _judged(rows, k, numeric, width, is_wanted)
        if values == len(cells) and header.is_wide and not header.wanted and (has_found or values == width):
            return
        if not values or (2 * values < len(cells) and header.is_known) or header.wanted == len(cells):
            has_found = True
            yield header
        if heads_one_value_a_row(rows[k]):  # the rows below hold the series' names too
            return


def _judged(rows: list[Row], k: int, numeric: list[int], width: int, is_wanted: Wanted) -> Header:
    titles = [str(cell) for cell in rows[k].cells if cell != ""]
    first_numbers = next((j for j in numeric if j > k), 0)
    return Header(
        above_numbers=first_numbers > 0,
        is_wide=len(titles) >= width - 1,
        wanted=sum(map(is_wanted, titles)),
        is_distinct=len(set(titles)) == len(titles),
        heads_dates=any(map(is_date_heading, titles[:2])),
        is_adjacent=all(row.filled for row in rows[k:first_numbers]),
        position=k,
    )


def _is_value(cell: object) -> bool:
    return is_missing(cell) or is_number(cell) or looks_like_date(cell)


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))


def without_notes(body: list[Row], name: str) -> list[Row]:
    """The rows but for units and codes under the header of a dated table, and footnotes under any."""
    numeric = list(filter(_has_numbers, body))
    if not numeric:
        return body
    margin = _margin(numeric)
    if is_dated(numeric):
        return _dated_rows(body, margin, name)
    is_one_column = numeric[-1].filled == 1
    last = next(k for k in reversed(range(len(body))) if is_one_column or not _is_sentence(body[k], margin))
    return body[: last + 1]


def is_dated(body: list[Row]) -> bool:
    """Whether most rows of numbers begin with a date."""
    sample = list(filter(_has_numbers, body))[-SAMPLE_ROWS:]
    margin = _margin(sample)
    return 2 * sum(_is_date(row.cell(margin)) for row in sample) > len(sample)


def _margin(rows: list[Row]) -> int:
    return min((next(j for j, cell in enumerate(row.cells) if cell != "") for row in rows), default=0)


def _dated_rows(body: list[Row], margin: int, name: str) -> list[Row]:
    first = next(k for k, row in enumerate(body) if not _describes_columns(row, margin))
    last = next(k for k in reversed(range(len(body))) if not _is_remark(body[k], margin))
    if skipped := [f"{row.line} ('{row.cell(margin)!s:.30}')" for row in body[:first] if _has_numbers(row)]:
        warn(f"{name}: line {listing(skipped)} has no date, and is left out")
    return body[first : last + 1]


def _is_date(label: object) -> bool:
    return looks_like_date(label) or bool(re.fullmatch(r"\d{4}(\.\d+)?", str(label)))


def _is_sentence(row: Row, margin: int) -> bool:
    return row.filled == 1 and not _is_value(row.cell(margin)) and " " in str(row.cell(margin))


def _describes_columns(row: Row, margin: int) -> bool:
    """Numbers beside a word are such as multipliers. Beside anything like a date, they are data."""
    label = row.cell(margin)
    if _has_numbers(row):
        return not re.search(r"\d", str(label)) and not is_missing(label)
    return _is_remark(row, margin)


def _is_remark(row: Row, margin: int) -> bool:
    return not (_has_numbers(row) or _is_date(row.cell(margin)) or all(map(is_missing, row.cells)))
