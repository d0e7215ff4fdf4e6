"""A report as data, which HTML and LaTeX each render. Plain strings are text and get escaped; `Math` is ours."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...support.display import figure
from ..mathematics import Piece
from ..notation import Notation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT, _LONGEST_FOLD = 8, 25  # rows


@dataclass(frozen=True)
class Math:
    latex: str


Inline = str | Math


@dataclass(frozen=True)
class Heading:
    level: int
    number: str
    title: tuple[Inline, ...]


@dataclass(frozen=True)
class Paragraph:
    content: tuple[Inline, ...]


@dataclass(frozen=True)
class Equation:
    pieces: tuple[Piece, ...]
    number: str
    mark: Math | None = None  # its multiplier or its control
    caption: str = ""


@dataclass(frozen=True)
class Table:
    columns: list[Inline]
    labels: list[Inline]
    cells: list[list[str]]

    def folded(self) -> list[Table]:
        """A long list of single values as short tables to stand side by side. Any other table is left whole."""
        if len(self.columns) > 1 or len(self.labels) <= _SHORT:
            return [self]
        step = min(-(-len(self.labels) // 4), _LONGEST_FOLD)
        return [
            Table(self.columns, self.labels[k : k + step], self.cells[k : k + step])
            for k in range(0, len(self.labels), step)
        ]


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: tuple[Inline, ...]


Element = Heading | Paragraph | Equation | Table | Picture


@dataclass
class Document:
    title: str
    subtitle: str
    notation: Notation
    elements: list[Element] = field(default_factory=list)
    _section: int = 0
    _subsection: int = 0
    _equation: int = 0

    def section(self, *title: Inline) -> None:
        self._section, self._subsection, self._equation = self._section + 1, 0, 0
        self.elements.append(Heading(1, str(self._section), title))

    def subsection(self, *title: Inline) -> None:
        self._subsection += 1
        self.elements.append(Heading(2, f"{self._section}.{self._subsection}", title))

    def text(self, *content: Inline) -> None:
        self.elements.append(Paragraph(content))

    def equation(self, pieces: Iterable[Piece], mark: str = "", caption: str = "") -> None:
        self._equation += 1
        self.elements.append(
            Equation(tuple(pieces), f"{self._section}.{self._equation}", Math(mark) if mark else None, caption)
        )

    def name(self, name: object) -> Inline:
        latex = self.notation.label(name)
        return str(name) if latex is None else Math(latex)

    def table(
        self,
        frame: pd.DataFrame,
        columns: Callable[[Any], Inline] = str,
        labels: Callable[[Any], Inline] | None = None,
        number: Callable[[float], str] = figure,
    ) -> None:
        def cell(value: object) -> str:
            if isinstance(value, bool | np.bool_):
                return "yes" if value else "no"
            if isinstance(value, numbers.Integral):
                return f"{value:,}"
            return number(value) if isinstance(value, float) else str(value)

        cells = [[cell(value) for value in row] for row in frame.astype(object).to_numpy()]
        self.elements.append(
            Table(list(map(columns, frame.columns)), list(map(labels or self.name, frame.index)), cells)
        )

    def picture(self, drawing: Figure, *caption: Inline) -> None:
        self.elements.append(Picture(drawing, caption))
