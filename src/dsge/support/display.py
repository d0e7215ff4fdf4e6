"""How results show themselves in a terminal and in a notebook."""

from __future__ import annotations

import html

import pandas as pd


def figure(value: float, digits: int = 4) -> str:
    """A number for a table: fixed decimals, unless those would hide it or run long."""
    if value != value:
        return "n/a"
    if abs(value) < 1e-12:
        return f"{0:.{digits}f}"
    return f"{value:.{digits}f}" if 10**-digits / 2 <= abs(value) < 1e9 else f"{value:.{digits - 2}e}"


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
