"""A CSV or xlsx file as a grid of cells, however it was saved."""

from __future__ import annotations

import csv
import io
import math
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ...errors import DataError
from ...support import files, limits
from .dates import is_date_heading, looks_like_date

MISSING = frozenset(["", "na", "n/a", "nan", ".", "..", "#n/a", "#na", "null", "none", "<na>", "#nv"])
_DELIMITERS = (",", ";", "\t", "|")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_MOST_CELLS = 5_000_000
_MOST_TITLE_ROWS = 50


@dataclass(frozen=True)
class Sheet:
    """A table under its header. Empty rows and columns are gone, and each row keeps its line in the file."""

    name: str
    header: list[str]
    rows: list[list[Any]]
    lines: list[Any]
    blank_lines: list[int]  # the empty rows that stood between rows of the table
    semicolons: bool = False
    unit: str = "line"  # what `lines` counts

    def numbers(self, column: int, also: Callable[[str], float | None] = lambda _: None) -> list[float]:
        """A column as numbers, with NaN for what is missing. `also` reads any words that the column allows."""
        values = []
        for line, row in zip(self.lines, self.rows, strict=True):
            value = self._number(row[column], also)
            if value is None:
                cell = f"'{row[column]!s:.40}' in column '{self.header[column]}'"
                raise DataError(
                    f"{self.name}, {self.unit} {line}: {cell} is not a finite number. Write a plain number, or NA if it"
                    " is missing"
                )
            values.append(value)
        return values

    def _number(self, cell: Any, also: Callable[[str], float | None]) -> float | None:
        if not isinstance(cell, str):
            return float(cell) if type(cell) in (int, float) and abs(cell) < 1e308 else None
        text = cell.lower()
        if text in MISSING:
            return math.nan
        if _NUMBER.fullmatch(plain := text.replace(",", ".")):
            return float(plain) if math.isfinite(float(plain)) else None
        return also(text)

    def check_decimal_marks(self, columns: Iterable[int]) -> None:
        """1,234 is a thousand or so where points are decimal, and it is never guessed at."""
        cells = [
            (line, row[j])
            for j in columns
            for line, row in zip(self.lines, self.rows, strict=True)
            if isinstance(row[j], str)
        ]
        marks = {
            mark: [(line, c) for line, c in cells if mark in c and _NUMBER.fullmatch(c.lower().replace(",", "."))]
            for mark in ",."
        }
        if not marks[","]:
            return
        line, cell = marks[","][0]
        if marks["."]:
            raise DataError(
                f"{self.name}: line {line} has '{cell}' and line {marks['.'][0][0]} has '{marks['.'][0][1]}'. Use one"
                " decimal mark, and no thousands separator"
            )
        if not self.semicolons and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", c) for _, c in marks[","]):
            raise DataError(
                f"{self.name}, line {line}: the comma in '{cell}' could mark decimals or thousands. Use a decimal"
                " point, and no separator"
            )


def read_sheet(path: files.PathLike, is_header: Callable[[list[str]], bool]) -> Sheet:
    """The table whose header is the first row that `is_header` accepts, or else the first that is as wide as most."""
    content = files.read_bytes(path, limits.DATA_BYTES, DataError)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path} is an old or encrypted Excel file. Save it as .xlsx or .csv")
    if content.startswith(b"PK\x03\x04"):
        delimiter, grids = "", _workbook(content, str(path))
    else:
        delimiter, grid = _delimited(files.plain(files.decode(content)), str(path), is_header)
        grids = [grid]
    grid = next((g for g in grids if _header_row(g, is_header) is not None), grids[0])
    return _table(grid, is_header, str(path), delimiter)


Grid = list[tuple[int, list[Any]]]


def _filled(row: list[Any]) -> int:
    return sum(cell != "" for cell in row)


def _header_row(grid: Grid, is_header: Callable[[list[str]], bool]) -> int | None:
    """A title may hold a column's name, so the header must also be about as wide as the table."""
    filled = [(k, row) for k, (_, row) in enumerate(grid[:2000]) if _filled(row)]
    widest = max((_filled(row) for _, row in filled), default=0)
    accepted = [(k, row) for k, row in filled[:_MOST_TITLE_ROWS] if is_header([str(cell) for cell in row])]
    return next((k for k, row in accepted if _filled(row) >= widest - 1), accepted[0][0] if accepted else None)


def _delimited(text: str, name: str, is_header: Callable[[list[str]], bool]) -> tuple[str, Grid]:
    if "\0" in text:
        raise DataError(f"{name} is not a text file or an .xlsx workbook")
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return declared[1], _split("\n" + text[declared.end() :], declared[1], name)
    sample = "\n".join(text.split("\n", 300)[:300])

    def merit(delimiter: str) -> tuple[bool, bool, float, int]:
        try:
            grid = _split(sample, delimiter, name)
        except DataError:
            return False, False, 0, 0
        at = _header_row(grid, is_header)
        widths = [len(row) for _, row in grid[at or 0 :] if _filled(row)] or [0]
        return at is not None, widths[0] > 1, widths.count(widths[0]) / len(widths), widths[0]

    delimiter = max(_DELIMITERS, key=merit)
    if not merit(delimiter)[1]:  # one column, in which a comma is a decimal mark; or columns apart by spaces
        delimiter = " " if merit(" ")[:3] == (True, True, 1) else "\t"
    return delimiter, _split(text, delimiter, name)


def _split(text: str, delimiter: str, name: str) -> Grid:
    lines = (line.strip() + "\n" if delimiter == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        grid = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as reason:
        raise DataError(f"{name}, line {reader.line_num}: {reason}") from None
    # A comment has words. A spreadsheet's error, such as #DIV/0!, also starts with the sign, and must be seen.
    return [(line, row) for line, row in grid if not (row and row[0].startswith("#") and " " in row[0])]


def _workbook(content: bytes, name: str) -> list[Grid]:
    try:
        import openpyxl
    except ImportError:
        raise DataError("reading .xlsx needs openpyxl: pip install openpyxl") from None
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > 4 * limits.DATA_BYTES:
            raise DataError(f"unpacked, {name} is larger than the limit of {4 * limits.DATA_BYTES:,} bytes")
        books = [
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values) for values in (True, False)
        ]
        return [_worksheet(a, b, name) for a, b in zip(*(book.worksheets for book in books), strict=True)] or [[]]
    except DataError:
        raise
    except Exception as reason:  # openpyxl passes on whatever its zip and XML readers raise
        raise DataError(f"{name} is not a readable .xlsx workbook: {reason}") from None


def _worksheet(values: Any, formulas: Any, name: str) -> Grid:
    """A formula that was never calculated is kept as text, so that it is refused and not read as missing."""
    grid, cells = [], 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()
    for line, pair in enumerate(
        zip(values.iter_rows(values_only=True), formulas.iter_rows(values_only=True), strict=True), 1
    ):
        row = [formula if value is None else value for value, formula in zip(*pair, strict=True)]
        grid.append((line, ["" if c is None else files.plain(c).strip() if isinstance(c, str) else c for c in row]))
        if (cells := cells + 1 + len(row)) > _MOST_CELLS:
            raise DataError(f"{name} has more cells than the limit of {_MOST_CELLS:,}")
    return grid


def _has_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R writes dates or row numbers in a first column, and no heading for it."""
    shape = bool(rows) and all(len(row) == len(header) + 1 for row in rows) and any(row[-1] for row in rows)
    counted = all(row[0] == str(k + 1) for k, row in enumerate(rows))
    return shape and not is_date_heading(header[0]) and (counted or all(looks_like_date(row[0]) for row in rows))


def _table(grid: Grid, is_header: Callable[[list[str]], bool], name: str, delimiter: str) -> Sheet:
    start = _header_row(grid, is_header)
    if start is None:
        widths = Counter(_filled(row) for _, row in grid if _filled(row))
        if not widths:
            raise DataError(f"{name} is empty")
        start = next(k for k, (_, row) in enumerate(grid) if _filled(row) >= max(widths.most_common(1)[0][0] - 1, 1))
    header, body = (
        [str(cell) for cell in grid[start][1]],
        [(line, row) for line, row in grid[start + 1 :] if _filled(row)],
    )
    if delimiter and _has_row_names(header, [row for _, row in body]):
        header.insert(0, "")
    named = max(j for j, title in enumerate(header) if title) + 1
    for line, row in body:
        if _filled(row[named:]) or (delimiter and len(row) < named):
            advice = (
                " If its numbers have decimal commas, separate the columns by semicolons"
                if delimiter == "," and len(row) > named
                else ""
            )
            raise DataError(f"{name}, line {line} has {len(row)} cells under a header of {named}.{advice}")
    if len(body) * named > _MOST_CELLS:
        raise DataError(f"{name} has more cells than the limit of {_MOST_CELLS:,}")
    rows = [[*row, *[""] * (named - len(row))] for _, row in body]
    kept = [j for j in range(named) if header[j] or any(row[j] != "" for row in rows)]
    lines = [line for line, _ in body]
    blank = [line for line, row in grid if lines and lines[0] < line < lines[-1] and not _filled(row)]
    has_cells = {line for line, row in grid if row}
    if delimiter and blank == [line + 1 for line in lines[:-1]] and has_cells.isdisjoint(blank):
        blank = []  # only double spacing
    return Sheet(
        name, [header[j] for j in kept], [[row[j] for j in kept] for row in rows], lines, blank, delimiter == ";"
    )
