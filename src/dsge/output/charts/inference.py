"""Charts that show whether an estimation can be trusted."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from ...support.arrays import Ints
from ..notation import Notation
from . import canvas

_POINTS = 1600  # over all chains
_DEPTH = 15  # a slice is drawn down to this far below its peak


def traces(draws: pd.DataFrame, chain: Ints, names: Sequence[str], notation: Notation) -> Figure:
    chains = [part for _, part in draws.groupby(chain)]
    named = 1 < len(chains) <= 6
    figure, axes = canvas.panels(len(names), legend=len(chains) * named)
    for axis, name in zip(axes, names, strict=True):
        for k, part in enumerate(chains):
            places = np.arange(0, len(part), -(-len(draws) // _POINTS))
            axis.plot(places, part[name].to_numpy()[places], color=canvas.colour(k), linewidth=0.5, alpha=0.8)
        axis.set_title(canvas.label(name, notation), fontsize=12)
        axis.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10]))
        axis.margins(x=0)
    canvas.label_bottom(axes, "draw")
    if named:
        canvas.legend(figure, list(axes[0].lines), [f"chain {k + 1}" for k in range(len(chains))])
        for line in figure.legends[0].get_lines():
            line.set_linewidth(2)
    return figure


def slices(table: pd.DataFrame, names: Sequence[str], notation: Notation) -> Figure:
    """Each curve is measured from its value at the mode, which is at step 0."""
    curves = [column for column in ("log_posterior", "log_likelihood") if column in table]
    figure, axes = canvas.panels(len(names), legend=2)
    for axis, name in zip(axes, names, strict=True):
        part = table.loc[name]
        heights = (part[curves] - part.loc[0, curves]).replace(-np.inf, np.nan)
        lines = [
            axis.plot(part["value"], heights[curve], canvas.STYLES[k], color=canvas.colour(k), linewidth=1.5)[0]
            for k, curve in enumerate(curves)
        ]
        axis.axvline(part.loc[0, "value"], color=canvas.GREY, linewidth=0.8)
        low = max(np.nanmin(heights), -_DEPTH)
        high = min(np.nanmax(heights), _DEPTH)
        axis.set_ylim(low - 0.05 * (high - low) - 1e-3, high + 0.1 * (high - low) + 1e-3)
        if (rejected := part["value"][heights[curves[0]].isna()]).size:
            axis.plot(rejected, np.full(len(rejected), low), "x", color=canvas.GREY, markersize=3)
        axis.xaxis.set_major_locator(MaxNLocator(3))
        axis.set_title(canvas.label(name, notation), fontsize=12)
    canvas.legend(figure, lines, [curve.replace("_", " ") for curve in curves])
    return figure


def identification(table: pd.DataFrame, notation: Notation) -> Figure:
    """The weakest parameters come first."""
    table = table.sort_values(["identified", "strength"], kind="stable")
    figure, (axis,) = canvas.panels(1, height=max(2.1, 0.7 + 0.24 * len(table)))
    rows, strength = np.arange(len(table)), table["strength"].where(table["strength"] > 0)
    least = 10.0 ** np.floor(np.log10(min(strength.min(), 1) / 1.5)) if strength.notna().any() else 0.1
    axis.barh(rows, strength.fillna(least) - least, left=least, color=canvas.colour(0))
    for row in rows[~table["identified"].to_numpy()]:
        axis.text(1.05 * least, row, "not identified", va="center", fontsize=9, color=canvas.colour(1))
    axis.set(xscale="log", xlim=(least, np.fmax(1.5 * strength.max(), 10)), ylim=(len(table) - 0.4, -0.6))
    axis.xaxis.set_major_formatter("{x:g}")
    axis.xaxis.set_minor_locator(NullLocator())
    axis.set_yticks(rows, [canvas.label(name, notation) for name in table.index], fontsize=11)
    axis.set_xlabel("strength: |value| over its standard error", fontsize=8)
    canvas.make_room_for_labels(figure, axis)
    return figure
