"""Scenarios side by side, with the periods in which a constraint binds shaded."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..notation import Notation
from ..paths import lively_periods
from . import canvas

_SHADE = 0.16
_ROUNDING = 1e-10  # a range this small beside the level is drawn as a flat line
_MOST_NAMED = 6  # shaded bands in the legend


def scenarios(
    runs: Mapping[str, pd.DataFrame], variables: Sequence[Any], notation: Notation, periods: int | None = None
) -> Figure:
    """A panel for each variable. Each scenario and constraint that binds has its own band of the panel's height."""
    last = periods or max(lively_periods(run, variables) for run in runs.values())
    runs = {name: run.iloc[:last] for name, run in runs.items()}
    bands = _bands(runs)
    labels = [canvas.plain(name) for name in runs if len(runs) > 1] + [label for label, _, _ in bands[:_MOST_NAMED]]
    figure, axes = canvas.panels(len(variables), len(labels))
    handles: list[Any] = [None] * len(runs)
    for axis, variable in zip(axes, variables, strict=True):
        for k, run in enumerate(runs.values()):
            if variable in run:
                look: dict[str, Any] = {"color": canvas.colour(k), "linewidth": 1.6 if len(run) < 300 else 0.7}
                (handles[k],) = axis.plot(run.index, run[variable].to_numpy(), canvas.STYLES[k % 4], **look)
        _shade(axis, bands)
        _finish(axis, canvas.label(variable, notation))
    canvas.label_bottom(axes, "period")
    if labels:
        lines = [handle or Patch(visible=False) for handle in handles if len(runs) > 1]
        patches = [Patch(facecolor=colour, alpha=2 * _SHADE) for _, colour, _ in bands[:_MOST_NAMED]]
        canvas.legend(figure, lines + patches, labels)
    return figure


_Band = tuple[str, str, list[tuple[int, int]]]  # a label, a colour and the spells


def _bands(runs: Mapping[str, pd.DataFrame]) -> list[_Band]:
    """One scenario has a colour for each constraint. Among several, the colour is the scenario's."""
    bands: list[_Band] = []
    for k, (scenario, run) in enumerate(runs.items()):
        for name, spells in run.attrs.get("binding", {}).items():
            if shown := [(first, last) for first, last in spells if len(run) and first <= run.index[-1]]:
                label = f"{name} binds" + f": {scenario}" * (len(runs) > 1)
                bands.append((canvas.plain(label), canvas.colour(k if len(runs) > 1 else len(bands) + 1), shown))
    return bands


def _shade(axis: Axes, bands: list[_Band]) -> None:
    limits = axis.dataLim.frozen()
    for k, (_, colour, spells) in enumerate(bands):
        axis.broken_barh(
            [(first - 0.5, last - first + 1) for first, last in spells],
            (1 - (k + 1) / len(bands), 1 / len(bands)),
            transform=axis.get_xaxis_transform(),
            facecolor=colour,
            alpha=_SHADE,
            zorder=0,
        )
    axis.dataLim.set(limits)


def _finish(axis: Axes, title: str) -> None:
    """Levels need no line at zero, which would flatten them."""
    low, high = axis.dataLim.intervaly
    axis.margins(x=0)
    if high - low <= _ROUNDING * max(abs(high), 1e-3):
        axis.set_ylim(low - 0.01 * max(abs(low), 1), high + 0.01 * max(abs(high), 1))
    axis.set_title(title, fontsize=12)
