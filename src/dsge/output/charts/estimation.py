"""Charts of an estimated model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...estimation.bands import Bands
from ..notation import Notation
from . import canvas

if TYPE_CHECKING:
    from ...estimation.priors.families import Prior

_HISTORY = 3  # times the forecast's length


def posterior(draws: pd.DataFrame, priors: Mapping[str, Prior], names: Sequence[str], notation: Notation) -> Figure:
    figure, axes = canvas.panels(len(names), legend=2)
    for axis, name in zip(axes, names, strict=True):
        prior, ends = priors[name], draws[name].quantile([0.002, 0.998]).to_numpy()
        heights, edges = np.histogram(draws[name], 30, tuple(ends))
        heights = heights / len(draws) / np.diff(edges)
        filled = axis.stairs(heights, edges, fill=True, color=canvas.colour(0), alpha=0.75)
        # The view reaches towards the prior, but not so far that the posterior becomes a spike.
        low, high = np.clip(prior.quantile([0.02, 0.98]), ends[0] - 2 * np.ptp(ends), ends[1] + 2 * np.ptp(ends))
        x = np.linspace(min(low, ends[0]), max(high, ends[1]), 200)
        density = np.exp(prior.log_density(x)) / prior.mass
        (line,) = axis.plot(x, density, color=canvas.colour(1), linewidth=1.4)
        axis.set_ylim(0, 1.08 * min(max(heights.max(), density.max()), 3 * heights.max()))
        axis.xaxis.set_major_locator(MaxNLocator(4))
        axis.set_title(canvas.label(name, notation), fontsize=12)
        axis.set_ylabel("density", fontsize=7.5)
    canvas.legend(figure, [line, filled], ["prior", "posterior"])
    return figure


def decomposition(parts: pd.DataFrame, notation: Notation) -> Figure:
    """The last column is the initial state's part. A mean or a trend after it would dwarf the rest, and is left out."""
    if has_mean := [str(name).rstrip("_") for name in parts.columns[-2:]] == ["initial", "mean"]:
        parts = parts.iloc[:, :-1]
    figure, (axis,) = canvas.panels(1, len(parts.columns) + 1, height=2.8)
    (x, time), unit = canvas.times(parts.index), canvas.units(parts, parts.attrs.get("variable"))
    if has_mean:
        in_logs = parts.attrs.get("loglinear", {}).get(parts.attrs.get("variable"))
        unit = f"{'log ' * bool(in_logs)}deviation from the mean or trend"
    values, step = parts.to_numpy(), float(np.diff(x).mean()) if len(x) > 1 else 1.0
    edges = np.append(x, x[-1] + step) - step / 2
    handles: list[Any] = []
    bases = np.zeros((2, len(x)))
    for k, column in enumerate(values.T):
        shade = "#c4cad4" if k + 1 == values.shape[1] else canvas.colour(k)
        for base, part in zip(bases, (np.maximum(column, 0), np.minimum(column, 0)), strict=True):
            patch = axis.stairs(base + part, edges, baseline=base.copy(), fill=True, color=shade, linewidth=0)
            base += part
        handles.append(patch)
    handles += axis.plot(x, values.sum(axis=1), color="black", linewidth=1.3)
    axis.set_ylim(1.05 * bases[1].min() - 1e-12, 1.05 * bases[0].max() + 1e-12)
    axis.margins(x=0)
    axis.set_xlabel(time, fontsize=8)
    axis.set_ylabel(unit, fontsize=8)
    labels = [canvas.label(name, notation) for name in parts.columns[:-1]]
    canvas.legend(
        figure, handles, [*labels, "initial state", canvas.label(parts.attrs.get("variable", "the total"), notation)]
    )
    return figure


def smoothed(bands: Bands, filtered: pd.DataFrame | None, names: Sequence[str], notation: Notation) -> Figure:
    figure, axes = canvas.panels(len(names), legend=2 * (filtered is not None))
    x, time = canvas.times(bands.mean.index)
    for axis, name in zip(axes, names, strict=True):
        _band(axis, x, bands, name, width=1.1)
        if filtered is not None and name in filtered:
            axis.plot(x, filtered[name].to_numpy(), color=canvas.colour(1), linewidth=0.8)
        canvas.finish_panel(axis, canvas.label(name, notation), canvas.units(bands.mean, name))
    canvas.label_bottom(axes, time)
    if filtered is not None:
        canvas.legend(figure, [Line2D([], [], color=canvas.colour(k)) for k in (0, 1)], ["smoothed", "filtered"])
    return figure


def _band(axis: Axes, x: Any, bands: Bands, name: str, width: float) -> None:
    axis.plot(x, bands.mean[name].to_numpy(), color=canvas.colour(0), linewidth=width)
    axis.fill_between(x, bands.lower[name], bands.upper[name], color=canvas.colour(0), alpha=0.2, linewidth=0)


def moments(table: pd.DataFrame, notation: Notation) -> Figure:
    """A panel for each series' own moment: the data's value, and the model's with the range of its samples."""
    kinds = [kind for kind in table.index.unique("moment") if kind != "correlation"]
    series = table.loc["sd"].index
    figure, axes = canvas.panels(len(kinds), legend=3, height=max(1.85, 0.6 + 0.25 * len(series)))
    rows = np.arange(len(series))
    for axis, kind in zip(axes, kinds, strict=True):
        part = table.loc[kind]
        ends = part["sample_lower"], part["sample_upper"]
        marks = [
            axis.hlines(rows, *ends, color=canvas.colour(0), alpha=0.25, linewidth=7),
            *axis.plot(part["model"], rows, "|", color=canvas.colour(0), markersize=9, markeredgewidth=2),
            *axis.plot(part["data"], rows, "o", color=canvas.colour(1), markersize=4),
        ]
        axis.set_yticks(rows, [canvas.label(name, notation) for name in series], fontsize=10)
        axis.set_ylim(len(series) - 0.5, -0.5)
        axis.xaxis.set_major_locator(MaxNLocator(4))
        axis.set_title(kind, fontsize=11)
    canvas.legend(figure, marks, ["the model's samples", "model", "data"])
    return figure


def forecast(
    bands: Bands, data: pd.DataFrame | None, variables: Sequence[str], notation: Notation, free: Bands | None = None
) -> Figure:
    """`free` is the forecast without the conditions of `bands`."""
    figure, axes = canvas.panels(len(variables), legend=2 * (free is not None))
    x, time = canvas.times(bands.mean.index)
    for axis, name in zip(axes, variables, strict=True):
        unit = canvas.units(bands.mean, name)
        if data is not None and name in data:
            past = data[name].iloc[-_HISTORY * max(len(x), 8) :]
            axis.plot(canvas.times(past.index)[0], past.to_numpy(), color="black", linewidth=1)
        _band(axis, x, bands, name, width=1.6)
        if free is not None:
            axis.plot(x, free.mean[name].to_numpy(), "--", color=canvas.colour(1), linewidth=1.1)
        canvas.finish_panel(axis, canvas.label(name, notation), unit)
    canvas.label_bottom(axes, time)
    if free is not None:
        lines = [Line2D([], [], color=canvas.colour(0)), Line2D([], [], color=canvas.colour(1), linestyle="--")]
        canvas.legend(figure, lines, ["conditional", "unconditional"])
    return figure
