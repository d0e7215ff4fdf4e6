"""Plots. Each function returns a matplotlib `Figure`: a notebook shows it, and `figure.savefig(path)` writes it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .api.solution import Solution
from .errors import ParameterError
from .estimation.bands import Bands
from .estimation.smoother import Smoothed
from .output.charts import estimation as estimation_charts
from .output.charts import inference
from .output.charts import model as charts
from .output.charts import paths as path_charts
from .output.notation import Notation
from .output.paths import worth_showing
from .statistics.identification.analysis import Identification
from .statistics.moments import Moments
from .support.arrays import chosen_names, whole_number

if TYPE_CHECKING:
    from .api.fit import Fit

__all__ = [
    "decomposition",
    "eigenvalues",
    "forecast",
    "identification",
    "irf",
    "moments",
    "paths",
    "posterior",
    "simulation",
    "slices",
    "smoothed",
    "trace",
    "variance_decomposition",
]

_Names = str | Iterable[str] | None
_Responses: TypeAlias = pd.DataFrame | Bands | Solution
_MOST_UNASKED = 24


def irf(responses: _Responses | Mapping[str, _Responses], variables: _Names = None, shocks: _Names = None) -> Figure:
    """Impulse responses as small multiples: a panel for each shock and variable.

    `responses` comes from `Solution.irf`, or from `Fit.irf` with its bands. A dict of them, by label, shares one
    figure. Where the panels would be too many, the first shocks and variables are drawn, and the figure says so.
    """
    given = responses if isinstance(responses, Mapping) else {"": responses}
    runs = {name: _with_shock_level(run.irf() if isinstance(run, Solution) else run) for name, run in given.items()}
    columns = [column for run in runs.values() for column in (run.mean if isinstance(run, Bands) else run).columns]
    all_shocks, all_variables = (list(dict.fromkeys(column[level] for column in columns)) for level in (0, 1))
    chosen = _choose("variable", variables, all_variables)
    impulses = _choose("shock", shocks, all_shocks, max(1, 2 * _MOST_UNASKED // max(len(chosen), 1)))
    figure = charts.responses(runs, impulses, chosen, Notation([*all_shocks, *all_variables]))
    _note_omission(
        figure,
        variables is None and len(chosen) < len(all_variables),
        shocks is None and len(impulses) < len(all_shocks),
    )
    if len(impulses) == 1 and impulses[0]:
        figure.text(0.005, 0.995, f"Shock: {impulses[0]}", va="top", fontsize=8, parse_math=False)
    return figure


def simulation(paths: pd.DataFrame, variables: _Names = None) -> Figure:
    """Paths over time, such as those of `Solution.simulate`, or data."""
    frame = _expect(paths, pd.DataFrame, "a DataFrame of paths")
    chosen = _choose("variable", variables, frame.select_dtypes("number").columns)
    figure = charts.paths(frame[chosen], Notation(map(str, chosen)))
    _note_omission(figure, variables is None and len(frame.columns) > _MOST_UNASKED)
    return figure


def paths(
    scenarios: pd.DataFrame | Mapping[str, pd.DataFrame], variables: _Names = None, periods: int | None = None
) -> Figure:
    """Paths in levels, with the periods in which a constraint binds shaded. A dict of them shares one figure.

    They come from `perfect_foresight`, `piecewise_linear`, `extended_path` or `scenarios`. By default the figure ends
    soon after they have settled.
    """
    given = scenarios if isinstance(scenarios, Mapping) else {"": scenarios}
    runs = {name: _expect(run, pd.DataFrame, "a path, or a dict of paths") for name, run in given.items()}
    if not runs or not all(run.size for run in runs.values()):
        raise ParameterError("there is no path to draw")
    known = dict.fromkeys(name for run in runs.values() for name in (worth_showing(run) if variables is None else run))
    chosen = _choose("variable", variables, known)
    last = None if periods is None else whole_number("periods", periods)
    figure = path_charts.scenarios(runs, chosen, Notation(map(str, chosen)), last)
    _note_omission(figure, variables is None and len(chosen) < len(known))
    return figure


def variance_decomposition(moments: Moments | pd.DataFrame | Bands, variables: _Names = None) -> Figure:
    """Each shock's share of each variable's variance, as stacked bars: from `moments()`, or by horizon."""
    moments = moments.mean if isinstance(moments, Bands) else moments
    shares = (
        moments.variance_decomposition
        if isinstance(moments, Moments)
        else _expect(moments, pd.DataFrame, "the result of moments()")
    )
    if shares.index.nlevels == 2:
        known = shares.index.unique(0)
        chosen = _choose("variable", variables, known)
        figure = charts.variance_by_horizon(shares, chosen, Notation(map(str, [*known, *shares.columns])))
        _note_omission(figure, variables is None and len(chosen) < len(known))
        return figure
    shares = shares.loc[_choose("variable", variables, shares.index, len(shares))].dropna()
    if not shares.size:
        raise ParameterError("none of these variables has a variance to decompose")
    return charts.variance_decomposition(shares, Notation(map(str, [*shares.index, *shares.columns])))


def eigenvalues(solution: Solution | Any) -> Figure:
    """A solution's eigenvalues, or an array of them, with the unit circle."""
    roots = (
        solution.eigenvalues
        if isinstance(solution, Solution)
        else _expect(solution, np.ndarray, "a Solution or an array")
    )
    return charts.eigenvalues(roots)


def smoothed(result: Smoothed | Bands, variables: _Names = None, *, filtered: bool = False) -> Figure:
    """The smoothed shocks, or the named variables and shocks.

    `Smoothed.bands` and `Fit.smoothed_bands` are drawn with their bands. `filtered` sets the filtered variables of a
    `Smoothed` beside the smoothed ones.
    """
    if isinstance(result, Bands) and not filtered:
        return _banded(result, None, variables, result.mean.columns)
    paths = _expect(result, Smoothed, "the result of smooth()")
    if filtered:
        return _banded(paths.bands(), paths.filtered, variables, paths.variables.columns)
    both = pd.concat([paths.variables, paths.shocks], axis=1)
    both.attrs = paths.variables.attrs
    return simulation(paths.shocks) if variables is None else simulation(both, variables)


def _banded(bands: Bands, filtered: pd.DataFrame | None, variables: _Names, usual: pd.Index) -> Figure:
    if usual.nlevels > 1 or bands.mean.index.nlevels > 1:
        raise ParameterError("these bands are not paths: see plot.irf and plot.variance_decomposition")
    chosen = _choose("variable", variables, usual if variables is None else bands.mean.columns)
    figure = estimation_charts.smoothed(bands, filtered, chosen, Notation(chosen))
    _note_omission(figure, variables is None and len(chosen) < len(usual))
    return figure


def decomposition(parts: pd.DataFrame) -> Figure:
    """A variable's history as stacked contributions, from `Smoothed.decomposition`."""
    frame = _expect(parts, pd.DataFrame, "the result of decomposition()")
    return estimation_charts.decomposition(frame, Notation(map(str, frame.columns)))


def forecast(bands: Bands, variables: _Names = None, *, data: pd.DataFrame | None = None) -> Figure:
    """A forecast with its band, after the last of `data` if that is given."""
    known = _expect(bands, Bands, "the result of forecast()").mean.columns
    if known.nlevels > 1:
        raise ParameterError("these bands are impulse responses, which plot.irf draws")
    if data is not None:
        from .estimation.data.series import observations

        data = observations(data, list(known))
    chosen = _choose("variable", data.columns if variables is None and data is not None else variables, known)
    figure = estimation_charts.forecast(bands, data, chosen, Notation(chosen))
    _note_omission(figure, variables is None and data is None and len(chosen) < len(known))
    return figure


def posterior(fit: Fit, parameters: _Names = None) -> Figure:
    """Each parameter's prior beside its posterior."""
    from .api.fit import Fit

    known = _expect(fit, Fit, "the result of sample()").priors
    return estimation_charts.posterior(
        fit.draws, known, _choose("parameter", parameters, known, len(known)), Notation(known)
    )


def trace(fit: Fit, parameters: _Names = None) -> Figure:
    """Each parameter's draws in order, with a colour for each chain."""
    from .api.fit import Fit

    known = _expect(fit, Fit, "the result of sample()").priors
    chosen = _choose("parameter", parameters, known, len(known))
    return inference.traces(fit.draws, fit.chain.to_numpy(), chosen, Notation(known))


def slices(table: pd.DataFrame, parameters: _Names = None) -> Figure:
    """The log posterior and the log-likelihood around the mode, from `Posterior.slices` or `Fit.slices`."""
    known = _expect_table(table, ["parameter", "step"], "the result of slices()").index.unique(0)
    return inference.slices(table, _choose("parameter", parameters, known, len(known)), Notation(known))


def moments(table: pd.DataFrame) -> Figure:
    """The data's moments beside the model's, from `Fit.moments` or `Likelihood.moments`."""
    series = _expect_table(table, ["moment", "series"], "the result of a fit's moments()").index.unique(1)
    return estimation_charts.moments(table, Notation(series))


def identification(result: Identification) -> Figure:
    """The strength of each parameter's identification, with the weakest first."""
    table = _expect(result, Identification, "the result of identification()").table
    return inference.identification(table, Notation(table.index))


def _expect_table(table: Any, levels: list[str], wanted: str) -> Any:
    if list(_expect(table, pd.DataFrame, wanted).index.names) != levels:
        raise ParameterError(f"this plot takes {wanted}, whose rows are by {' and '.join(levels)}")
    return table


def _expect(value: Any, kind: type, wanted: str) -> Any:
    if not isinstance(value, kind):
        raise ParameterError(f"this plot takes {wanted}, not {type(value).__name__}")
    return value


def _with_shock_level(run: pd.DataFrame | Bands) -> pd.DataFrame | Bands:
    """`frame[shock]` has lost the level that names the shock."""
    if isinstance(run, Bands) and run.mean.columns.nlevels == 2:
        return run
    frame = _expect(run, pd.DataFrame, "the result of irf()")
    return (
        frame
        if frame.columns.nlevels == 2
        else frame.set_axis(pd.MultiIndex.from_product([[""], frame.columns]), axis=1)
    )


def _choose(kind: str, names: _Names, known: Iterable[Any], most: int = _MOST_UNASKED) -> list[Any]:
    return list(known)[:most] if names is None else chosen_names(kind, names, known)


def _note_omission(figure: Figure, variables: bool, shocks: bool = False) -> None:
    if omitted := " and ".join(["variables"] * variables + ["shocks"] * shocks):
        figure.text(0.995, 0.995, f"The first {omitted} only: name the ones to draw", ha="right", va="top", fontsize=8)
