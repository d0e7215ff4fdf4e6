"""The MATLAB functions with which a data script reads tables and takes out means and trends.

Each gives what MATLAB would, or raises `Unknown`, so that its line is skipped with a warning.
"""

from __future__ import annotations

import datetime
import re
from pathlib import Path

import numpy as np

from ...errors import DataError
from ...readers.dynare.matlab import values
from ...readers.dynare.matlab.interpreter import Provided, evaluate_script
from ...readers.dynare.matlab.values import Unknown, Value
from ...readers.dynare.opening import Folder
from ...support import files
from ...support.arrays import Flags, Floats
from .grids import Grid, cut, is_workbook, worksheets


def script_variables(text: str, folder: Path) -> tuple[dict[str, Value], list[int]]:
    """What the script's arithmetic gives, and the lines that are skipped."""
    tables = _Tables(Folder(folder))
    functions: Provided = {
        "load": tables.plain,
        "importdata": tables.plain,
        "csvread": lambda name, *corner: tables.delimited(name, ",", *corner),
        "dlmread": tables.delimited,
        "xlsread": tables.workbook,
        "demean": lambda x: [_without_trend(x, 0)],
        "detrend": _detrend,
    }
    return evaluate_script(text, tables.folder.read, functions)


class _Tables:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder

    def _content(self, name: Value, *suffixes: str) -> bytes:
        found = (self.folder.read(values.text(name) + suffix) for suffix in ("", *suffixes))
        if (content := next(filter(None, found), None)) is None:
            raise Unknown
        return content

    def _lines(self, name: Value) -> list[str]:
        return files.plain(files.decode(self._content(name))).split("\n")

    def plain(self, name: Value) -> list[Value]:
        return [_matrix([re.sub(r"[,;]", " ", line.partition("%")[0]).split() for line in self._lines(name)])]

    def delimited(self, name: Value, delimiter: Value = "", *corner: Value) -> list[Value]:
        """An empty cell is not read, since MATLAB would make it zero."""
        top, left = map(values.whole, corner) if corner else (0, 0)
        sign, lines = values.text(delimiter).replace("\\t", "\t"), self._lines(name)[top:]
        rows = [line.split(sign) if sign.strip() else line.replace(",", " ").split() for line in lines if line.strip()]
        return [_matrix([row[left:] for row in rows])]

    def workbook(self, name: Value, *parts: Value) -> list[Value]:
        """The numbers and the texts, each without the rows and columns around them that hold none."""
        words = [part if isinstance(part, str) else str(values.whole(part)) for part in parts]
        ranges, sheets = [word for word in words if ":" in word], [word for word in words if word and ":" not in word]
        content = self._content(name, ".xls", ".xlsx")
        if not is_workbook(content):
            raise Unknown
        try:
            (grid,) = worksheets(content, values.text(name), sheets[0] if sheets else 1)
            cells = _cells(cut(grid, ranges[0]) if ranges else grid)
        except DataError:
            raise Unknown from None
        is_number = np.vectorize(lambda cell: isinstance(cell, int | float), otypes=[bool])(cells)
        numbers, texts = np.where(is_number, cells, np.nan).astype(float), np.where(is_number, "", cells)
        return [numbers[_around(is_number)], texts[_around(texts != "")]]


def _matrix(rows: list[list[str]]) -> Floats:
    found: Floats = np.array([list(map(float, row)) for row in rows if row], ndmin=2)
    return found


def _cells(grid: Grid) -> np.ndarray:
    """MATLAB takes a date for a text on some systems and for a number on others, which moves every column."""
    width = max((len(row.cells) for row in grid.rows), default=0)
    cells = np.array([[row.cell(j) for j in range(width)] for row in grid.rows], object, ndmin=2)
    if any(isinstance(cell, datetime.date | datetime.time) or str(cell).startswith("=") for cell in cells.flat):
        raise Unknown
    return cells


def _around(marked: Flags) -> tuple[slice, ...]:
    return tuple(slice(at.min(), at.max() + 1) if at.size else slice(0) for at in np.nonzero(marked))


def _detrend(x: Value, how: Value = "linear") -> list[Value]:
    return [_without_trend(x, {"constant": 0, "linear": 1}[how] if isinstance(how, str) else values.whole(how))]


def _without_trend(x: Value, degree: int) -> Floats:
    """Of each column, or of a row."""
    given = values.numeric(x)
    series = given.T if len(given) == 1 else given
    if not np.isfinite(series).all() or not 0 <= degree < min(len(series), 10):
        raise Unknown
    powers = np.vander(np.linspace(-1, 1, len(series)), degree + 1)
    rest: Floats = series - powers @ np.linalg.lstsq(powers, series, rcond=None)[0]
    return rest.reshape(given.shape)
