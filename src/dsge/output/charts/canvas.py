"""The look that all charts share. Figures are made without pyplot, so no global state changes."""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...errors import ParameterError
from ..notation import Notation

COLOURS = ("#1f5c99", "#d1603d", "#3a9278", "#e0a526", "#7d5ba6", "#56b4e9", "#c2529b", "#8a9a2b", "#8c5a3c", "#334155")
STYLES = ("-", "--", "-.", ":")
GREY = "#8a94a3"
LEVEL = "level"
WIDTH = 9.2  # inches
_MOST_PANELS = 120


class Chart(Figure):
    """A Figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def fill(k: int) -> dict[str, Any]:
    """The look of the k-th of stacked parts. Hatching tells them apart once the colours come round again."""
    return {"facecolor": colour(k), "hatch": "//" * (k // len(COLOURS)), "edgecolor": "white", "linewidth": 0.4}


def panels(count: int, legend: int = 0, columns: int | None = None, height: float = 1.85) -> tuple[Chart, list[Axes]]:
    """Small multiples, with room above for a legend of so many entries. Margins are fixed, which is fast."""
    if not 0 < count <= _MOST_PANELS:
        raise ParameterError(
            f"a figure takes 1 to {_MOST_PANELS} panels, not {count}. Name the variables or shocks to draw"
        )
    columns = columns or (count if count <= 3 else 2 if count == 4 else 3 if count in (5, 6, 9) else 4)
    rows, top = math.ceil(count / columns), 0.38 + 0.3 * math.ceil(legend / 6)
    width, total = WIDTH if columns > 1 or height > 2 else 4.5, rows * height + top + 0.1
    figure = Chart((width, total))
    grid = figure.add_gridspec(
        rows,
        columns,
        left=0.85 / width,
        right=1 - 0.15 / width,
        top=1 - top / total,
        bottom=0.5 / total,
        wspace=0.13 * columns,
        hspace=0.55,
    )
    axes = [figure.add_subplot(grid[k]) for k in range(count)]
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.spines[["left", "bottom"]].set_color(GREY)
        axis.tick_params(labelsize=8, color=GREY, length=2.5)
        axis.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axis.yaxis.set_major_locator(MaxNLocator(4))
        axis.ticklabel_format(useOffset=False, scilimits=(-4, 5))
        axis.yaxis.get_offset_text().set_fontsize(7)
    return figure, axes


def label(name: object, notation: Notation) -> str:
    """Mathematics for a model's name; any other text is shown as it is."""
    latex = notation.label(name)
    return plain(name) if latex is None else f"${latex}$"


def plain(text: object) -> str:
    return str(text).replace("$", r"\$")


def legend(figure: Figure, handles: list[Any], labels: list[str]) -> None:
    figure.legend(handles, labels, loc="upper center", ncols=min(len(labels), 6), frameon=False, fontsize=10)


def make_room_for_labels(figure: Figure, axis: Axes) -> None:
    """For one panel whose rows are named."""
    widest = max(text.get_window_extent().width for text in axis.get_yticklabels()) / figure.dpi
    spec: Any = axis.get_subplotspec()
    spec.get_gridspec().update(left=min(max(widest + 0.2, 0.85) / figure.get_figwidth(), 0.5))
    axis.set_subplotspec(spec)


def zero_line(axis: Axes) -> None:
    axis.axhline(0, color=GREY, linewidth=0.6, zorder=1)


def finish_panel(axis: Axes, title: str, unit: str) -> None:
    """For a panel of paths over time. Zero means nothing to a level, which may be far from it."""
    if unit != LEVEL or np.prod(axis.get_ylim()) < 0:
        zero_line(axis)
    axis.set_title(title, fontsize=12)
    axis.set_ylabel(unit, fontsize=7.5)
    axis.margins(x=0)


def units(frame: pd.DataFrame, variable: object) -> str:
    """The axis label. Values are drawn as the tables give them: only the user knows if the shocks are in per cent."""
    in_logs = frame.attrs.get("loglinear", {}).get(variable)
    if in_logs is not None and frame.attrs.get("observe") == "levels":
        return LEVEL
    return "log deviation" if in_logs else "value" if in_logs is None else "level deviation"


def times(index: pd.Index) -> tuple[Any, str]:
    """Positions along the time axis, and its label."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return np.asarray(index.year + (index.day_of_year - 1) / 365.25), "year"
    return (index.to_numpy() if pd.api.types.is_numeric_dtype(index) else np.arange(len(index))), "period"


def label_bottom(axes: list[Axes], text: str) -> None:
    spec: Any = axes[0].get_subplotspec()
    for axis in axes[-spec.get_gridspec().ncols :]:
        axis.set_xlabel(text, fontsize=8)
