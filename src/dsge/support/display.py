"""How results show themselves in a terminal and in a notebook."""

from __future__ import annotations

import html

import pandas as pd

_ROUNDING = 1e-12  # what is left of a zero after solving a model


def figure(value: float) -> str:
    """A number for a table: four decimals, or as many as three significant digits need."""
    if value != value:
        return "n/a"
    if abs(value) < _ROUNDING:
        return "0.0000"
    scientific = f"{value:.2e}"
    if not 1e-4 <= abs(float(scientific)) < 1e9:
        return scientific
    return f"{value:.{max(4, 2 - int(scientific.partition('e')[2]))}f}"


def heading_of(result: Tabular) -> str:
    """What a result says of itself above its tables."""
    return result._heading()


def tables_of(result: Tabular) -> dict[str, pd.DataFrame]:
    """A result's tables, by title."""
    return result._tables()


class Tabular:
    """A result made of titled tables."""

    def _heading(self) -> str:
        raise NotImplementedError

    def _tables(self) -> dict[str, pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        width = pd.get_option("display.width")
        shown = [
            f"{title}\n{table.to_string(float_format=figure, max_rows=80, max_cols=40, line_width=width)}"
            for title, table in self._tables().items()
            if table.size
        ]
        return "\n\n".join([self._heading(), *shown])

    def _repr_html_(self) -> str:
        shown = [
            f"<details {'open' * (table.size <= 200)}><summary>{html.escape(title)}</summary>"
            f"{table.to_html(float_format=figure, max_rows=200, max_cols=60)}</details>"
            for title, table in self._tables().items()
            if table.size
        ]
        return f"<p><strong>{html.escape(self._heading())}</strong></p>{''.join(shown)}"
