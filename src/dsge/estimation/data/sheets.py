"""The table in a file: its delimiter or worksheet, its header, and its columns without the notes around them."""

from __future__ import annotations

import gzip
import io
import re
import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...errors import DataError, listing, warn
from ...support import files, limits
from .cells import Column, is_missing, is_number
from .dates import is_date_heading, looks_like_date
from .grids import MOST_CELLS, Grid, Row, cut, is_workbook, split_text, worksheets
from .layouts import Wanted, dates_across, rows_as_columns

_DELIMITERS = (",", ";", "\t", "|")
_MOST_TITLE_ROWS = 100
_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Sheet:
    """Columns under their titles. Empty rows are gone, and their lines are noted where they may have been periods."""

    name: str
    columns: list[Column]
    semicolons: bool = False
    gaps: tuple[int, ...] = ()  # between rows of the table
    margins: tuple[int, ...] = ()  # just before its first row, or just after its last


class _Header(NamedTuple):
    """A row that may be the header. Of several, the greatest is."""

    above_numbers: bool
    is_wide: bool
    wanted: int
    is_distinct: bool
    heads_dates: bool
    is_adjacent: bool
    earliness: int  # minus its position

    @property
    def is_known(self) -> bool:
        return self.wanted > 0 or self.heads_dates


def read_sheet(
    path: files.PathLike, is_wanted: Wanted, sheet: str | int | None = None, cells: str | None = None
) -> Sheet:
    """The table in a text file or a workbook. `is_wanted` knows the titles that mark its header."""
    content, name = _unpacked(files.read_bytes(path, limits.DATA_BYTES, DataError), str(path)), str(path)
    if is_workbook(content):
        grids = worksheets(content, name, sheet)
    elif sheet is not None:
        raise DataError(f"{name} is not a workbook, so it has no sheet '{sheet}'")
    else:
        grids = [_delimited(files.plain(files.decode(content)), name, is_wanted)]
    grid = _best_worksheet([grid if cells is None else cut(grid, cells) for grid in grids], name, is_wanted)
    if across := dates_across(grid.rows[:_MOST_TITLE_ROWS]):
        return Sheet(name, rows_as_columns(grid, across, is_wanted, name), grid.delimiter == ";")
    return _table(grid, is_wanted, name)


def _unpacked(content: bytes, name: str) -> bytes:
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.DATA_BYTES + 1)
    except (OSError, EOFError, zlib.error) as reason:
        raise DataError(f"{name} is a damaged gzip file: {reason}") from None
    if len(content) > limits.DATA_BYTES:
        raise DataError(f"unpacked, {name} is larger than the limit of {limits.DATA_BYTES:,} bytes")
    return content


def _delimited(text: str, name: str, is_wanted: Wanted) -> Grid:
    if "\0" in text:
        raise DataError(f"{name} is not a text file or a workbook")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return split_text("\n" + text[declared.end() :], declared[1], name)
    sample = "\n".join(text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS])

    def merit(delimiter: str) -> tuple[bool, bool, bool, float, int]:
        try:
            rows = split_text(sample, delimiter, name).rows
        except DataError:
            return False, False, False, 0, 0
        header = _header(rows, is_wanted)
        widths = [len(row.cells) for row in rows[-header.earliness :] if row.filled] or [0]
        is_split = widths[0] > 1
        return (
            header.is_known,
            is_split and header.above_numbers,
            is_split,
            widths.count(widths[0]) / len(widths),
            widths[0],
        )

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    delimiter = max(merits, key=merits.__getitem__)
    if not all(merits[delimiter][:3]) and merit(" ")[:4] == (True, True, True, 1):
        delimiter = " "
    elif not merits[delimiter][2]:  # one column, in which a comma is a decimal mark
        delimiter = "\t"
    return split_text(text, delimiter, name)


def _best_worksheet(grids: list[Grid], name: str, is_wanted: Wanted) -> Grid:
    if len(grids) == 1:
        return grids[0]
    headers = [_header(grid.rows, is_wanted) for grid in grids]
    merits = [
        (header.above_numbers, header.wanted > 0, not grid.hidden, header.is_known)
        for grid, header in zip(grids, headers, strict=True)
    ]
    best, *rivals = [grid for grid, merit in zip(grids, merits, strict=True) if merit == max(merits)]
    if best.hidden:
        warn(f"{name} is read from its hidden sheet '{best.title}'")
    elif rivals and max(merits)[0]:
        warn(
            f"{name} is read from its sheet '{best.title}', and not from {listing(repr(g.title) for g in rivals)}."
            " To choose, use read_data(path, sheet=...)"
        )
    return best


def _is_value(cell: object) -> bool:
    return is_missing(cell) or is_number(cell) or looks_like_date(cell)


def _header(rows: list[Row], is_wanted: Wanted) -> _Header:
    """Titles and notes may hold a column's name too, so the header is the row that is most like one."""
    rows = rows[:_SAMPLE_ROWS]
    if across := dates_across(rows[:_MOST_TITLE_ROWS]):
        wanted = sum(is_wanted(str(cell)) for row in rows[across.at :] for cell in row.cells[: min(across.dates)])
        return _Header(True, True, wanted, True, True, True, -across.at)
    numeric = [k for k, row in enumerate(rows) if any(map(is_number, row.cells))]
    width = max((row.filled for row in [rows[k] for k in numeric] or rows), default=0)
    candidates: list[_Header] = []
    for k, row in [(k, row) for k, row in enumerate(rows) if row.filled][:_MOST_TITLE_ROWS]:
        titles = [str(cell) for cell in row.cells if cell != ""]
        values = sum(_is_value(cell) for cell in row.cells if cell != "")
        wanted, heads_dates = sum(map(is_wanted, titles)), any(map(is_date_heading, titles[:2]))
        if values == row.filled >= width - 1 and not wanted and (candidates or values == width):
            break
        if not values or (2 * values < row.filled and (wanted or heads_dates)) or wanted == row.filled:
            first = next((j for j in numeric if j > k), 0)
            is_adjacent = all(other.filled for other in rows[k:first])
            is_distinct, is_wide = len(set(titles)) == len(titles), row.filled >= width - 1
            candidates.append(_Header(first > 0, is_wide, wanted, is_distinct, heads_dates, is_adjacent, -k))
    first = next((k for k, row in enumerate(rows) if row.filled >= max(width - 1, 1)), 0)
    return max(candidates, key=_rank, default=_Header(False, False, 0, False, False, False, -first))


def _rank(header: _Header) -> tuple[object, ...]:
    """A row that names a wanted column and the dates is the header, even if other columns have no title."""
    return header.above_numbers, header.wanted > 0 and header.heads_dates, *header


def _table(grid: Grid, is_wanted: Wanted, name: str) -> Sheet:
    if not any(row.filled for row in grid.rows):
        raise DataError(f"{name} is empty")
    start = -_header(grid.rows, is_wanted).earliness
    titles, below = [str(cell) for cell in grid.rows[start].cells], grid.rows[start + 1 :]
    body = _without_notes([row for row in below if row.filled], name)
    if grid.delimiter and _has_row_names(titles, body):
        titles.insert(0, "")
    width = max((j + 1 for j, title in enumerate(titles) if title), default=0)
    _check_widths(body, width, grid.delimiter, name)
    places = [f"line {row.line}" for row in body]
    columns = [
        Column(title, [row.cells[j] if j < len(row.cells) else "" for row in body], places)
        for j, title in enumerate(titles[:width])
    ]
    if columns and body and not is_wanted(titles[0]) and titles[0].lower() in ("title", "cdid"):
        columns[0] = replace(columns[0], title="date")  # the ONS heads its dates with the name of the header's row
    kept = [column for column in columns if column.title or any(cell != "" for cell in column.cells)]
    return Sheet(name, kept, grid.delimiter == ";", *_empty_rows(below, body, grid.delimiter, width))


def _without_notes(body: list[Row], name: str) -> list[Row]:
    """The rows but for units and codes under the header of a dated table, and footnotes under any."""

    def has_date(row: Row) -> bool:
        return any(looks_like_date(c) or re.fullmatch(r"\d{4}(\.\d+)?", str(c)) for c in row.cells[:2])

    def has_numbers(row: Row) -> bool:
        return any(map(is_number, row.cells))

    numeric = [row for row in body if has_numbers(row)]
    if not numeric:
        return body
    margin = min(next(j for j, cell in enumerate(row.cells) if cell != "") for row in numeric)

    def label(row: Row) -> object:
        return row.cells[margin] if margin < len(row.cells) else ""

    def starts_with_date(row: Row) -> bool:
        return has_date(Row(row.line, [label(row)]))

    def is_footnote(row: Row) -> bool:
        if is_dated:
            return not has_numbers(row) and not starts_with_date(row)
        return row.filled == 1 < numeric[-1].filled and not _is_value(label(row)) and " " in str(label(row))

    def is_heading(row: Row) -> bool:
        if has_numbers(row):
            return label(row) != "" and not re.search(r"\d", str(label(row))) and not is_missing(label(row))
        return not starts_with_date(row)

    is_dated = 2 * sum(map(starts_with_date, numeric[-_SAMPLE_ROWS:])) > len(numeric[-_SAMPLE_ROWS:])
    first = next(k for k, row in enumerate(body) if not (is_dated and is_heading(row)))
    last = next(k for k in reversed(range(len(body))) if not is_footnote(body[k]))
    if skipped := [f"{row.line} ('{label(row)!s:.30}')" for row in body[:first] if has_numbers(row)]:
        warn(f"{name}: line {listing(skipped)} has no date, and is left out")
    return body[first : last + 1]


def _has_row_names(titles: list[str], body: list[Row]) -> bool:
    """R writes dates or row numbers in a first column, and no heading for it."""
    rows = [row.cells for row in body]
    shape = bool(rows) and all(len(row) == len(titles) + 1 for row in rows) and any(row[-1] for row in rows)
    if not shape or is_date_heading(titles[0]):
        return False
    return all(row[0] == str(k + 1) for k, row in enumerate(rows)) or all(looks_like_date(row[0]) for row in rows)


def _check_widths(body: list[Row], width: int, delimiter: str, name: str) -> None:
    for line, cells in body:
        if any(cell != "" for cell in cells[width:]) or (delimiter and len(cells) < width):
            may_be_decimals = delimiter == "," and len(cells) > width
            advice = " If its numbers have decimal commas, separate the columns by semicolons" * may_be_decimals
            raise DataError(f"{name}, line {line} has {len(cells)} cells under a header of {width}.{advice}")
    if len(body) * width > MOST_CELLS:
        raise DataError(f"{name} has more cells than the limit of {MOST_CELLS:,}")


def _empty_rows(below: list[Row], body: list[Row], delimiter: str, width: int) -> tuple[tuple[int, ...], ...]:
    """The lines of the empty rows within the body, and of those beside it that are written as a period would be."""
    if not body:
        return (), ()
    empty = [row for row in below if not row.filled]
    gaps = [row for row in empty if body[0].line < row.line < body[-1].line]
    is_double_spaced = [row.line - 1 for row in gaps] == [row.line for row in body[:-1]]
    if delimiter and is_double_spaced and not any(row.cells for row in gaps):
        gaps = []
    before = [row for row in empty if row.line < body[0].line and (row.cells or not delimiter or width == 1)]
    after = [row for row in empty if row.line > body[-1].line and row.cells and delimiter]
    return tuple(row.line for row in gaps), tuple(row.line for row in before + after)
