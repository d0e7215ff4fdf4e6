"""Charts of a solved model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...errors import ParameterError, counted
from ...estimation.bands import Bands
from ...solve.perturbation.first_order import STABLE, Complex
from ..notation import Notation
from . import canvas

_ROUNDING = 1e-10  # a response this small beside the shock's largest is drawn as zero
_VIEW = 2.5


def responses(
    runs: Mapping[str, pd.DataFrame | Bands], shocks: Sequence[Any], variables: Sequence[Any], notation: Notation
) -> Figure:
    """A panel for each shock and variable, and a line in it for each run."""
    pairs = list(product(shocks, variables))
    by_rows = len(shocks) > 1 and 1 < len(variables) <= 5
    figure, axes = canvas.panels(len(pairs), len(runs) * (len(runs) > 1), len(variables) if by_rows else None)
    lines = {}
    for axis, (shock, variable) in zip(axes, pairs, strict=True):
        shown = set()
        for k, (name, run) in enumerate(runs.items()):
            frame = run.mean if isinstance(run, Bands) else run
            if (shock, variable) not in frame:
                continue
            unit = canvas.units(frame, variable)
            shown.add(unit)
            path = frame[shock, variable].to_numpy()
            moves = np.abs(path).max() > _ROUNDING * np.abs(frame[shock].to_numpy()).max()
            (lines[name],) = axis.plot(
                frame.index, path * moves, canvas.STYLES[k % 4], color=canvas.colour(k), linewidth=1.6
            )
            if isinstance(run, Bands) and moves:
                edges = (edge[shock, variable] for edge in (run.lower, run.upper))
                axis.fill_between(frame.index, *edges, color=canvas.colour(k), alpha=0.2, linewidth=0)
        if len(shown) > 1:
            raise ParameterError(
                f"'{variable}' is in logs in one solution and in levels in another, so they cannot share an axis"
            )
        canvas.finish_panel(
            axis,
            canvas.label(variable, notation) + f" to {canvas.label(shock, notation)}" * (len(shocks) > 1),
            "".join(shown),
        )
    canvas.label_bottom(axes, "periods after the shock")
    if len(runs) > 1:
        canvas.legend(figure, list(lines.values()), [canvas.plain(name) for name in lines])
    return figure


def paths(frame: pd.DataFrame, notation: Notation) -> Figure:
    figure, axes = canvas.panels(len(frame.columns))
    x, time = canvas.times(frame.index)
    for axis, name in zip(axes, frame.columns, strict=True):
        unit = canvas.units(frame, name)
        axis.plot(
            x,
            frame[name].to_numpy(),
            color=canvas.colour(0),
            linewidth=1,
            marker="." if frame[name].hasnans else "",
            markersize=2,
        )
        canvas.finish_panel(axis, canvas.label(name, notation), unit)
    canvas.label_bottom(axes, time)
    return figure


def variance_decomposition(shares: pd.DataFrame, notation: Notation) -> Figure:
    shares = shares.dropna()
    figure, (axis,) = canvas.panels(1, len(shares.columns), height=max(2.1, 0.7 + 0.26 * len(shares)))
    left, rows = np.zeros(len(shares)), np.arange(len(shares))
    bars = []
    for k, shock in enumerate(shares.columns):
        bars.append(axis.barh(rows, shares[shock], left=left, **canvas.fill(k)))
        left = left + shares[shock].to_numpy()
    axis.set_yticks(rows, [canvas.label(name, notation) for name in shares.index], fontsize=11)
    axis.set(xlim=(0, 1), ylim=(len(shares) - 0.4, -0.6))
    axis.xaxis.set_major_locator(MaxNLocator(5))
    axis.xaxis.set_major_formatter(PercentFormatter(1))
    axis.set_xlabel("share of variance", fontsize=8)
    canvas.legend(figure, bars, [canvas.label(shock, notation) for shock in shares.columns])
    canvas.make_room_for_labels(figure, axis)
    return figure


def variance_by_horizon(shares: pd.DataFrame, variables: Sequence[str], notation: Notation) -> Figure:
    """The rows of `shares` are (variable, horizon)."""
    figure, axes = canvas.panels(len(variables), len(shares.columns))
    for axis, name in zip(axes, variables, strict=True):
        part = shares.loc[name].fillna(0)
        places, bases = np.arange(len(part)), part.cumsum(axis=1) - part
        bars = [
            axis.bar(places, part[shock], bottom=bases[shock], **canvas.fill(k)) for k, shock in enumerate(part.columns)
        ]
        shown = places[:: -(-len(places) // 8)]
        axis.set_xticks(shown, [r"$\infty$" if h == np.inf else str(h) for h in part.index[shown]])
        axis.set_ylim(0, 1)
        axis.yaxis.set_major_formatter(PercentFormatter(1))
        axis.set_title(canvas.label(name, notation), fontsize=12)
    canvas.label_bottom(axes, "periods ahead")
    canvas.legend(figure, bars, [canvas.label(shock, notation) for shock in shares.columns])
    return figure


def eigenvalues(roots: Complex) -> Figure:
    figure, (axis,) = canvas.panels(1, legend=2, height=2.9)
    figure.set_size_inches(5.5, 3.7)
    circle, near = np.exp(2j * np.pi * np.linspace(0, 1, 200)), roots[np.abs(roots) <= _VIEW]
    axis.plot(circle.real, circle.imag, color=canvas.GREY, linewidth=0.8)
    groups = (near[np.abs(near) <= STABLE], near[np.abs(near) > STABLE])
    marks = [axis.scatter(z.real, z.imag, 22, canvas.colour(k), marker="ox"[k], zorder=3) for k, z in enumerate(groups)]
    canvas.zero_line(axis)
    axis.set_aspect("equal")
    axis.set_xlabel("real part", fontsize=8)
    axis.set_ylabel("imaginary part", fontsize=8)
    if far := len(roots) - len(near):
        axis.set_title(f"{counted(far, 'eigenvalue')} beyond {_VIEW} not shown", fontsize=8, color=canvas.GREY)
    canvas.legend(figure, marks, ["stable", "unstable"])
    return figure
