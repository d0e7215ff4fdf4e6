"""Cells as statistical offices, vendors and spreadsheets write them, read as numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...errors import DataError

# A lone dash is not here: offices use it both for zero and for what is missing. The second line is Excel's #N/A
# in several languages.
_MISSING = re.compile(
    r"|n[./]?[ad]\.?|nan|null|none|<na>|\.+|\u2026|-{2,}|n/a n/a|\(na\)|\[[xcz]\]|: ?[bcdefnprsuz]{0,3}"
    r"|#(n/?a( .*)?|nv|n/[db]|i/t|saknas|puuttuu!?|hi\xe1nyzik|nen\xed_k_dispozici|yok|\u043d/\u0434|\u03b4/\u03c5)"
)
_FLAG = re.compile(r"(?<=\d)( [bcdefnprsuz]{1,3}| ?[(\[][bepr][)\]])$")  # provisional, estimated, a break ...
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d+)?", re.ASCII)
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", re.ASCII),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?", re.ASCII),
}


@dataclass(frozen=True)
class Column:
    """A column's cells, each with its place in the file, as in "line 7". An empty cell is the empty text."""

    title: str
    cells: Sequence[object]
    places: Sequence[str]


def is_missing(cell: object) -> bool:
    return isinstance(cell, str) and bool(_MISSING.fullmatch(cell.lower()))


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return type(cell) in (int, float)
    text = _bare(cell)
    return bool(_NUMBER.fullmatch(text)) or any(pattern.fullmatch(text) for pattern in _GROUPED.values())


def _bare(cell: str) -> str:
    """The text without a flag, and without the spaces that group its digits."""
    text = _FLAG.sub("", cell.lower())
    return text.replace(" ", "").replace("'", "") if _SPACED.fullmatch(text) else text


def read_numbers(
    source: str,
    columns: Sequence[Column],
    semicolons: bool = False,
    also: Callable[[str], float | None] = lambda _: None,
) -> list[list[float]]:
    """The columns as numbers, with NaN for what is missing. `also` reads any words that they allow."""
    texts = [
        (place, _bare(cell))
        for column in columns
        for place, cell in zip(column.places, column.cells, strict=True)
        if isinstance(cell, str)
    ]
    separator = _thousands_separator(source, texts, semicolons)
    numbers: list[list[float]] = [[] for _ in columns]
    for column, values in zip(columns, numbers, strict=True):
        for place, cell in zip(column.places, column.cells, strict=True):
            value = _number(cell, separator, also)
            if value is None:
                raise DataError(f"{source}, {place}: '{cell!s:.40}' in column '{column.title}' {_fault(cell)}")
            values.append(value)
    return numbers


def _fault(cell: object) -> str:
    if str(cell).startswith("="):
        return "is a formula that was never calculated. Open the workbook in a spreadsheet, and save it"
    if str(cell).endswith("%"):
        return "is in percent, which may mean a hundredth of it. Write the number that the model's variable takes"
    return "is not a finite number. Write a plain number, or NA if it is missing"


def _number(cell: object, separator: str, also: Callable[[str], float | None]) -> float | None:
    if not isinstance(cell, str):
        is_real = isinstance(cell, int | float) and not isinstance(cell, bool)
        return float(cell) if is_real and abs(cell) < 1e308 else None  # type: ignore[arg-type]
    if is_missing(cell):
        return math.nan
    text = _bare(cell)
    if separator and _GROUPED[separator].fullmatch(text):
        text = text.replace(separator, "")
    if not _NUMBER.fullmatch(text):
        return also(text)
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def _thousands_separator(source: str, texts: list[tuple[str, str]], semicolons: bool) -> str:
    """1,234 is never guessed at: its comma groups digits only if another cell, such as 1,234.5, proves that."""
    marked = [(place, text) for place, text in texts if "," in text or "." in text]
    proofs = {
        mark: [(place, text) for place, text in marked if pattern.fullmatch(text) and not _NUMBER.fullmatch(text)]
        for mark, pattern in _GROUPED.items()
    }
    separator = next((mark for mark in proofs if proofs[mark]), "")
    decimals = [
        (place, text)
        for place, text in marked
        if _NUMBER.fullmatch(text) and not (separator and _GROUPED[separator].fullmatch(text))
    ]
    commas = [cell for cell in decimals if "," in cell[1]] + proofs["."]
    points = [cell for cell in decimals if "." in cell[1]] + proofs[","]
    if commas and points:
        raise DataError(
            f"{source}: {commas[0][0]} has '{commas[0][1]}' and {points[0][0]} has '{points[0][1]}'. Use one"
            " decimal mark, and no thousands separator"
        )
    if commas and not (semicolons or separator) and all(_GROUPED[","].fullmatch(text) for _, text in commas):
        raise DataError(
            f"{source}, {commas[0][0]}: the comma in '{commas[0][1]}' could mark decimals or thousands. Use a decimal"
            " point, and no separator"
        )
    return separator
