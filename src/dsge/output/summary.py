"""A run on one screen, and the tables behind it for those who ask."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ..errors import listing
from ..support.arrays import chosen_names
from ..support.display import heading_of
from .results import Results, Table
from .terminal import show_table, show_text

_ROWS = 12


def show_results(found: Results, wanted: Sequence[str] | None, every_variable: bool) -> None:
    """The tables named in `wanted`, which may be ["all"], or else the summary."""
    tables = {key: table for key, table in found.tables.items() if table.frame.size}
    keys = chosen_names("table", list(tables) if wanted == ["all"] else wanted or (), found.tables)
    if found.moments:
        named = f". The reference variable is {found.moments.reference}" if found.moments.reference else ""
        show_text(f"{heading_of(found.moments)}{named}.")
    for key in keys:
        show_table(found.tables[key])
    if keys:
        return
    shown = found.variables if every_variable else found.variables[:_ROWS]
    show_table(Table("Summary", _summary(found).loc[shown]))
    if "welfare" in tables:
        show_table(tables["welfare"])
    total = len(tables["steady_state"].frame)
    more = f"--variables all shows all {total} variables. " * (len(shown) < total)
    show_text(f"\n{more}--show takes all, or any of: {listing(tables, len(tables))}.", "dim")


def _summary(found: Results) -> pd.DataFrame:
    steady, moments = found.tables["steady_state"].frame["value"], found.moments
    if moments is None:
        return steady.to_frame("steady state" if "P" in found.tables else "value")
    columns = {"steady state": steady, **({"mean": moments.mean} if moments.order > 1 else {}), "std": moments.std}
    if moments.reference:
        columns[f"std / std({moments.reference})"] = moments.std / moments.std[moments.reference]
        columns[f"corr. with {moments.reference}"] = moments.correlation[moments.reference]
    if 1 in moments.autocorrelation:
        columns["autocorr."] = moments.autocorrelation[1]
    return pd.DataFrame(columns)
