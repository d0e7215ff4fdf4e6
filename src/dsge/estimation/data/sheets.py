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
from .cells import Column
from .grids import MOST_CELLS, Grid, Row, cut, is_workbook, split_text, worksheets
from .headers import MOST_TITLE_ROWS, SAMPLE_ROWS, find_header, is_dated, without_notes
from .layouts import Wanted, dates_across, rows_as_columns
from .spelling import is_date_heading, looks_like_date

_DELIMITERS = (",", ";", "\t", "|")


@dataclass(frozen=True)
class Sheet:
    """Columns under their titles. Empty rows are gone, and their lines are noted where they may have been periods."""

    name: str
    columns: list[Column]
    semicolons: bool = False
    gaps: tuple[int, ...] = ()  # between rows of the table
    margins: tuple[int, ...] = ()  # just before its first row, or just after its last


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
    if across := dates_across(grid.rows[:MOST_TITLE_ROWS]):
        return Sheet(name, rows_as_columns(grid, across, is_wanted, name), grid.delimiter == ";")
    return _table(grid, is_wanted, name, is_range=cells is not None)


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


class _Merit(NamedTuple):
    """What speaks for a delimiter, in the order of weight."""

    has_known_titles: bool = False
    has_numbers: bool = False
    splits: bool = False
    regularity: float = 0  # the share of rows that are as wide as the header
    width: int = 0

    @property
    def is_convincing(self) -> bool:
        return self.has_known_titles and self.has_numbers and self.splits


def _delimited(text: str, name: str, is_wanted: Wanted) -> Grid:
    if "\0" in text:
        raise DataError(f"{name} is not a text file or a workbook")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return split_text("\n" + text[declared.end() :], declared[1], name)
    sample = "\n".join(text.split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS])
    return split_text(text, _delimiter(sample, is_wanted), name)


def _delimiter(sample: str, is_wanted: Wanted) -> str:
    merits = {delimiter: _merit(sample, delimiter, is_wanted) for delimiter in _DELIMITERS}
    best = max(merits, key=merits.__getitem__)
    if not merits[best].is_convincing:
        spaces = _merit(sample, " ", is_wanted)
        if spaces.is_convincing and spaces.regularity == 1:
            return " "
    return best if merits[best].splits else "\t"  # in one column, a comma is a decimal mark


def _merit(sample: str, delimiter: str, is_wanted: Wanted) -> _Merit:
    try:
        rows = split_text(sample, delimiter, "").rows
    except DataError:
        return _Merit()
    header = find_header(rows, is_wanted)
    widths = [len(row.cells) for row in rows[header.position :] if row.filled] or [0]
    splits = widths[0] > 1
    return _Merit(
        header.is_known, splits and header.above_numbers, splits, widths.count(widths[0]) / len(widths), widths[0]
    )


def _best_worksheet(grids: list[Grid], name: str, is_wanted: Wanted) -> Grid:
    if len(grids) == 1:
        return grids[0]
    headers = [find_header(grid.rows, is_wanted) for grid in grids]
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
            " To choose, give sheet= (--sheet)"
        )
    return best


def _table(grid: Grid, is_wanted: Wanted, name: str, is_range: bool) -> Sheet:
    if not any(row.filled for row in grid.rows):
        raise DataError(f"{name} is empty")
    start = find_header(grid.rows, is_wanted).position
    titles, below = [str(cell) for cell in grid.rows[start].cells], grid.rows[start + 1 :]
    body = without_notes([row for row in below if row.filled], name)
    if is_range and body and not (grid.delimiter or is_dated(body)):  # whoever gave the range counted its empty rows
        body = below = [row for row in below if row.line <= body[-1].line]
    if grid.delimiter and _has_row_names(titles, body):
        titles.insert(0, "")
    width = max((j + 1 for j, title in enumerate(titles) if title), default=0)
    _check_widths(body, width, grid.delimiter, name)
    places = [f"line {row.line}" for row in body]
    columns = [Column(title, [row.cell(j) for row in body], places) for j, title in enumerate(titles[:width])]
    if columns and body and not is_wanted(titles[0]) and titles[0].lower() in ("title", "cdid"):
        columns[0] = replace(columns[0], title="date")  # the ONS heads its dates with the name of the header's row
    kept = [column for column in columns if column.title or any(cell != "" for cell in column.cells)]
    return Sheet(name, kept, grid.delimiter == ";", *_empty_rows(below, body, grid.delimiter, width))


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
    lines = {row.line for row in body}
    empty = [row for row in below if not row.filled and row.line not in lines]
    gaps = [row for row in empty if body[0].line < row.line < body[-1].line]
    is_double_spaced = [row.line - 1 for row in gaps] == [row.line for row in body[:-1]]
    if delimiter and is_double_spaced and not any(row.cells for row in gaps):
        gaps = []
    before = [row for row in empty if row.line < body[0].line and (row.cells or not delimiter or width == 1)]
    after = [row for row in empty if row.line > body[-1].line and row.cells and delimiter]
    return tuple(row.line for row in gaps), tuple(row.line for row in before + after)
