"""A path in a few words and figures."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import counted
from ..solve.paths.failures import in_words
from ..symbolic.system import is_generated

_SETTLED = 0.02  # of a variable's furthest distance from its last value
_ROUNDING = 1e-10
_MARGIN = 1.15
_FEWEST_SHOWN, _LONG = 20, 100  # periods
_DATES = (1, 2, 3, 4, 8, 12, 20, 40)
_MOST_NAMED = 4  # constraints in a summary, and spells of each


def path_summary(path: pd.DataFrame) -> str:
    """The method, the length, and when each constraint binds."""
    parts = [f"{path.attrs['method'].replace('_', ' ').capitalize()}, {counted(len(path), 'period')}"]
    for name, spells in [item for item in path.attrs["binding"].items() if item[1]][:_MOST_NAMED]:
        when = in_words(spells) if len(spells) <= _MOST_NAMED else f"{path.attrs['share_binding'][name]:.1%} of them"
        parts.append(f"'{name}' binds in {when}")
    return "; ".join(parts)


def binding_table(path: pd.DataFrame) -> pd.DataFrame:
    """How often each constraint binds, and for how long."""
    rows = {}
    for name, spells in path.attrs["binding"].items():
        lengths = [last - first + 1 for first, last in spells]
        rows[name] = {
            "periods": sum(lengths),
            "share": sum(lengths) / len(path),
            "spells": len(spells),
            "longest": max(lengths, default=0),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def lively_periods(path: pd.DataFrame, variables: Iterable[Any]) -> int:
    """How many periods are worth showing: until every variable is near its last value, and a few more."""
    values = path[[name for name in variables if name in path]].to_numpy(float)
    distances = np.abs(values - values[-1:])
    noise = _ROUNDING * np.maximum(np.abs(values).max(axis=0, initial=0), 1e-3)
    away = np.flatnonzero((distances > _SETTLED * distances.max(axis=0, initial=0) + noise).any(axis=1))
    return min(len(path), max(_FEWEST_SHOWN, int(_MARGIN * (away[-1] + 1)) if len(away) else 0))


def comparable(paths: Mapping[str, pd.DataFrame], variables: Sequence[str]) -> list[dict[str, pd.DataFrame]]:
    """The paths in groups that can share a figure. A long one that never settles, as under random shocks, is alone."""
    long = [name for name, path in paths.items() if lively_periods(path, variables) == len(path) > _LONG]
    together = {name: path for name, path in paths.items() if name not in long}
    return [group for group in (together, *({name: paths[name]} for name in long)) if group]


def overview(path: pd.DataFrame, variables: Sequence[str]) -> pd.DataFrame:
    """A row for each variable: its first periods and its last, or the statistics of a long path that never settles."""
    chosen = path[list(variables)]
    if lively_periods(path, variables) == len(path) > _LONG:
        return chosen.agg(["mean", "std", "min", "max"]).T
    dates = [t for t in _DATES if t < len(path)] + [len(path)]
    shown = chosen.loc[dates].T.rename(columns=str).rename_axis(columns=None)
    return shown.mask(shown.abs().le(_ROUNDING * chosen.abs().max().clip(lower=1e-3), axis=0), 0.0)


def worth_showing(path: pd.DataFrame) -> list[str]:
    """The user's own variables, not those that carry a long lag or an unnamed multiplier."""
    return [name for name in path.columns if not is_generated(str(name))] or list(path.columns)
