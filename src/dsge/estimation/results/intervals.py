"""Summaries of a posterior's draws."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...support.arrays import Floats


def highest_density(draws: Floats, level: float) -> tuple[Floats, Floats]:
    """For each column, the ends of the shortest interval that holds `level` of the draws."""
    ordered, columns = np.sort(draws, axis=0), np.arange(draws.shape[1])
    inside = max(math.ceil(level * len(draws) - 1e-9), 1)
    first = (ordered[inside - 1 :] - ordered[: len(draws) - inside + 1]).argmin(axis=0)
    return ordered[first, columns], ordered[first + inside - 1, columns]


def equal_tailed(draws: pd.DataFrame, level: float) -> pd.DataFrame:
    """Mean, sd, median and the two quantiles."""
    tail = (1 - level) / 2
    interval = {f"{100 * p:g}%": draws.quantile(p) for p in (tail, 1 - tail)}
    return pd.DataFrame({"mean": draws.mean(), "sd": draws.std(), "median": draws.median(), **interval})


def beside_priors(priors: pd.DataFrame, peak: pd.Series | None, draws: pd.DataFrame, level: float) -> pd.DataFrame:
    """`priors` is their description, and `peak` the mode if it is known."""
    lower, upper = highest_density(draws.to_numpy(), level)
    table = prior_columns(priors) if peak is None else prior_columns(priors).assign(mode=peak)
    return table.assign(mean=draws.mean(), sd=draws.std(), hdi_lower=lower, hdi_upper=upper)


def prior_columns(priors: pd.DataFrame) -> pd.DataFrame:
    return priors[["distribution", "mean", "sd"]].set_axis(["prior", "prior_mean", "prior_sd"], axis=1)
