"""Forecast-error variance decompositions: each shock's share of the error of a forecast made some periods before."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..errors import ParameterError, listing
from ..solve.perturbation.rules import Rules
from ..support.arrays import Floats, chosen_names, whole_number
from .moments import moments

HORIZONS = (1, 4, 8, 20, 40)
Horizons = float | Iterable[float]
_FORESEEN = 1e-11  # an error's sd this small, beside the largest in scaled units, is rounding


def variance_decomposition(
    rules: Rules, horizons: Horizons = HORIZONS, shock_order: Iterable[str] | None = None
) -> pd.DataFrame:
    """Rows by (variable, horizon), and a column for each orthogonalised shock."""
    steps, shocks = checked_horizons(horizons), ordered_shocks(rules, shock_order)
    return share_frame(error_shares(rules, steps, shocks), rules.variables, steps, shocks)


def checked_horizons(horizons: Horizons) -> list[float]:
    """In rising order. Horizon 1 is the period of impact, and infinity gives the unconditional shares."""
    given = list(horizons) if isinstance(horizons, Iterable) and not isinstance(horizons, str) else [horizons]
    if not given:
        raise ParameterError("give at least one horizon, as in [1, 4, 8]")
    return sorted({math.inf if h == math.inf else whole_number("a horizon", h, most=100_000) for h in given})


def ordered_shocks(rules: Rules, order: Iterable[str] | None) -> list[str]:
    shocks = list(rules.shocks) if order is None else chosen_names("shock", order, rules.shocks)
    if missing := [shock for shock in rules.shocks if shock not in shocks]:
        raise ParameterError(f"shock_order must name every shock, and lacks {listing(missing)}")
    return shocks


def error_shares(rules: Rules, horizons: Sequence[float], shocks: Sequence[str]) -> Floats:
    """By variable, horizon and shock. NaN where a variable is known that far ahead, or has no finite variance."""
    response = rules.on_shocks @ rules.impulses([rules.shocks.index(shock) for shock in shocks])
    parts, summed, shares = np.zeros_like(response), 0, []
    for horizon in horizons:
        if horizon == math.inf:
            shares.append(moments(rules, None, 0, None, shocks).variance_decomposition.to_numpy())
            continue
        while summed < horizon:
            parts, response, summed = parts + response**2, rules.on_states @ response[rules.state_rows], summed + 1
        variance = parts.sum(axis=1)
        size = np.sqrt(variance) / rules.units
        shares.append(parts / np.where(size > _FORESEEN * size.max(), variance, np.nan)[:, None])
    return np.stack(shares, axis=1)


def share_frame(
    shares: Floats, variables: Sequence[str], horizons: Sequence[float], shocks: Sequence[str]
) -> pd.DataFrame:
    steps = pd.Index(horizons, dtype=object if math.inf in horizons else int)
    index = pd.MultiIndex.from_product([variables, steps], names=["variable", "horizon"])
    return pd.DataFrame(shares.reshape(len(index), len(shocks)), index, list(shocks))
