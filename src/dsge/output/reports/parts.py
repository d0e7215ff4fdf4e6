"""What the reports share: how a table is headed, and how many panels make a figure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from ...estimation.bands import Bands
from ...support.display import figure
from ..charts import model as charts
from ..results import Table
from .document import Document, Inline, Math

PANELS = 12  # in one figure
MOST_UNASKED = 24  # variables, and shocks, in the figures
_NO_SHARE = 1e-9  # a share or a correlation this small is rounding
_HEADINGS = {
    "std": "Std. dev.",
    "sd": "Std. dev.",
    "loglinear": "In logs",
    "r_hat": "R-hat",
    "ess_bulk": "Bulk ESS",
    "ess_tail": "Tail ESS",
    "hdi_lower": "HDI from",
    "hdi_upper": "HDI to",
    "z": "z",
    "prior_sd": "Prior s.d.",
    "sample_lower": "Samples from",
    "sample_upper": "Samples to",
}


def column_heading(word: str) -> str:
    return _HEADINGS.get(word, word.replace("_", " ").capitalize())


def share(value: float) -> str:
    return figure(0.0 if abs(value) < _NO_SHARE else value)


def figures(names: Sequence[str]) -> Iterator[Sequence[str]]:
    """The names in groups of about one size, each of which fills a figure."""
    count = -(-len(names) // PANELS)
    size = min(PANELS, 4 * -(-len(names) // (4 * max(count, 1))))
    for first in range(0, len(names), max(size, 1)):
        yield names[first : first + size]


def add_table(document: Document, table: Table, heading: bool = True, number: Callable[[float], str] = figure) -> None:
    headings: dict[str, Callable[[Any], Inline]] = {
        "words": column_heading,
        "names": document.name,
        "lagged names": lambda name: Math(document.notation.symbol(name, subscript="t-1")),
        "lags": lambda k: Math(f"k={k}"),
    }
    if table.frame.size:
        if heading:
            document.subsection(table.title)
        document.table(table.frame, headings[table.columns], number=number)


def add_responses(
    document: Document, responses: pd.DataFrame | Bands, shocks: Sequence[str], variables: Sequence[str], ending: str
) -> None:
    for shock in shocks[:MOST_UNASKED]:
        for names in figures(variables):
            drawing = charts.responses({"": responses}, [shock], names, document.notation)
            document.picture(drawing, "Responses to ", document.name(shock), ending)
