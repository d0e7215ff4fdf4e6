"""A text file or a workbook as grids of cells, however it was saved."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...errors import DataError, suggest, warn
from ...support import files, limits
from .cells import is_missing

MOST_CELLS = 5_000_000
_XLS, _XLSX = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


class Row(NamedTuple):
    line: int
    cells: list[Any]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    def cell(self, j: int) -> object:
        return self.cells[j] if j < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """A worksheet, or a text split at one delimiter. An empty cell is the empty text."""

    rows: list[Row]
    delimiter: str = ""
    title: str = ""
    hidden: bool = False


def is_workbook(content: bytes) -> bool:
    return content.startswith((_XLS, _XLSX))


def split_text(text: str, delimiter: str, name: str) -> Grid:
    lines = (line.strip() + "\n" if delimiter == " " else line for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, _whole_names(cells, delimiter)) for cells in reader]
    except csv.Error as reason:
        raise DataError(f"{name}, line {reader.line_num}: {reason}") from None
    return Grid([row for row in rows if not (row.cells and _is_comment(row.cells[0]))], delimiter)


def _is_comment(cell: str) -> bool:
    """A comment has words. A spreadsheet's error, such as #DIV/0!, also starts with the sign, and must be seen."""
    return cell.startswith("#") and " " in cell and not is_missing(cell)


def _whole_names(cells: Sequence[str], delimiter: str) -> list[str]:
    """The cells, trimmed. A name such as cor(a, b), typed without quotes, is one cell."""
    whole: list[str] = []
    for cell in map(str.strip, cells):
        if whole and cell.endswith(")") and "(" not in cell and re.fullmatch(r"\w[^()]*\([^()]+", whole[-1]):
            whole[-1] += f"{delimiter.strip()} {cell}"
        else:
            whole.append(cell)
    return whole


def worksheets(content: bytes, name: str, sheet: str | int | None = None) -> list[Grid]:
    """Every worksheet; or the one with this title, or this number counted from 1."""
    grids = (_xls if content.startswith(_XLS) else _xlsx)(content, name) or [Grid([])]
    if sheet is None:
        return grids
    chosen = [grid for grid in grids if grid.title.lower() == str(sheet).lower()]
    chosen = chosen or [grid for number, grid in enumerate(grids, 1) if str(number) == str(sheet)]
    if not chosen:
        raise DataError(f"{name} has no sheet '{sheet}'. {suggest(sheet, [grid.title for grid in grids])}")
    return [replace(chosen[0], hidden=False)]


def cut(grid: Grid, cells: str) -> Grid:
    """The part of a grid in a range such as B2:D200, or B:D."""
    found = re.fullmatch(r"([A-Z]{1,3})(\d{0,9}):([A-Z]{1,3})(\d{0,9})", re.sub(r"[$\s]", "", str(cells).upper()))
    if found:
        left, right = (sum(26**k * (ord(c) - 64) for k, c in enumerate(found[j][::-1])) for j in (1, 3))
        top, bottom = int(found[2] or 1), int(found[4] or MOST_CELLS)
        if left <= right and top <= bottom:
            rows = [Row(row.line, row.cells[left - 1 : right]) for row in grid.rows if top <= row.line <= bottom]
            return replace(grid, rows=rows)
    raise DataError(f"'{cells!s:.40}' is not a range of cells. Write it as B2:D200")


@contextmanager
def _reading(name: str, suffix: str, library: str) -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except ImportError:
        raise DataError(f"reading {suffix} needs {library}: pip install {library}") from None
    except Exception as reason:  # the libraries pass on whatever their zip and XML readers raise
        raise DataError(f"{name} is not a readable {suffix} workbook, or it is encrypted: {reason}") from None


def _tidy(value: object) -> object:
    return "" if value is None else files.plain(value).strip() if isinstance(value, str) else value


def _xls(content: bytes, name: str) -> list[Grid]:
    with _reading(name, ".xls", "xlrd"):
        import xlrd

        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

        def value(cell: Any) -> object:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            if cell.ctype == xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code[cell.value]
            return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else _tidy(cell.value)

        return [
            Grid([Row(k, [*map(value, row)]) for k, row in enumerate(s.get_rows(), 1)], "", s.name, s.visibility > 0)
            for s in book.sheets()
        ]


def _xlsx(content: bytes, name: str) -> list[Grid]:
    with _reading(name, ".xlsx", "openpyxl"):
        import openpyxl

        parts = zipfile.ZipFile(io.BytesIO(content))
        if sum(part.file_size for part in parts.infolist()) > 4 * limits.DATA_BYTES:
            raise DataError(f"unpacked, {name} is larger than the limit of {4 * limits.DATA_BYTES:,} bytes")
        if "[Content_Types].xml" not in parts.namelist():
            raise DataError(f"{name} is a zip archive, and not a workbook. Unpack it, and give the file with the data")
        settings = parts.read("xl/workbook.xml") if "xl/workbook.xml" in parts.namelist() else b""
        from_script = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        books = [openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)]
        sheets = zip(*(book.worksheets for book in books), strict=True)
        return [_worksheet(values, formulas, from_script, name) for values, formulas in sheets]


def _worksheet(values: Any, formulas: Any, from_script: bool, name: str) -> Grid:
    """A formula that was never calculated is kept as its text, so that it is refused and not read as 0 or missing.

    A script that cannot calculate leaves no result, or zero, and asks the spreadsheet to calculate on opening.
    """
    rows: list[Row] = []
    zeros: list[tuple[Row, int, str]] = []
    calculated, count = set(), 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()
    for line, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        rows.append(row := Row(line, [_tidy(cell.value) for cell in pair[0]]))
        for j, (result, written) in enumerate(zip(*pair, strict=True)):
            if written.data_type != "f":
                continue
            formula = str(getattr(written.value, "text", written.value))
            if result.value is None and result.data_type != "str":
                row.cells[j] = formula
            elif from_script and result.value == 0:
                zeros.append((row, j, formula))
            else:
                calculated.add(j)
        if (count := count + 1 + len(row.cells)) > MOST_CELLS:
            raise DataError(f"{name} has more cells than the limit of {MOST_CELLS:,}")
    for row, j, formula in zeros:
        row.cells[j] = 0 if j in calculated else formula
    if doubtful := next((row for row, j, _ in zeros if j in calculated), None):
        warn(f"{name}, line {doubtful.line} of '{values.title}': a formula's result is 0, and may not be calculated")
    return Grid(rows, "", values.title, values.sheet_state != "visible")
