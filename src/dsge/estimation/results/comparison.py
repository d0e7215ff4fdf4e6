"""Bayes factors, between marginal likelihoods that are densities of the same numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ...errors import DataError, ParameterError, counted, listing, warn
from ...support.arrays import Floats, chosen_names, named_values, real_number
from ..archive import restore_data, restore_priors

_SAME = 1e-9  # series this close, beside their spread, are the same data
_NOTICEABLE = 0.05  # in a log Bayes factor


@dataclass(frozen=True)
class Evidence:
    """A marginal likelihood, and what it is the density of."""

    log_marginal_likelihood: float
    error: float  # its standard error, or NaN
    method: str
    given: pd.DataFrame  # the data as the user gave them
    data: pd.DataFrame  # as the likelihood takes them: after any logs, and demeaned if asked
    presample: int
    initial: str | float
    log_prior_mass: float  # within the priors' bounds
    doubts: tuple[str, ...]


def evidence_of(
    problem: Mapping[str, Any], value: float, error: float, method: str, doubts: tuple[str, ...]
) -> Evidence:
    """From a saved problem alone: its model is not derived again."""
    data, masses = restore_data(problem), [prior.mass for prior in restore_priors(problem).values()]
    compared = data.compared(np.isin(data.series, problem["model"]["in_logs"]))
    return Evidence(
        log_marginal_likelihood=value,
        error=error,
        method=method,
        given=data.frame,
        data=pd.DataFrame(compared, data.frame.index, data.series),
        presample=data.observation.presample,
        initial=data.observation.initial,
        log_prior_mass=float(np.log(masses).sum()),
        doubts=doubts,
    )


def bayes_factors(models: Mapping[str, Evidence], prior: Mapping[str, float] | None = None) -> pd.DataFrame:
    """A row for each model, in the given order. The factors are against the model with the most evidence."""
    if len(models) < 2:
        raise ParameterError(f"a comparison needs at least two fits or modes, not {len(models)}")
    (first, reference), *others = models.items()
    for name, model in others:
        if difference := _difference(reference, model):
            raise DataError(f"'{first}' and '{name}' cannot be compared: {difference}")
    if lacking := [name for name, model in models.items() if not np.isfinite(model.log_marginal_likelihood)]:
        raise ParameterError(f"there is no marginal likelihood for {listing(lacking)}. Sample again, with more draws")
    for caution in _cautions(models):
        warn(caution)
    values, weights = np.array([model.log_marginal_likelihood for model in models.values()]), _weights(models, prior)
    columns = {
        "log_marginal_likelihood": values,
        "standard_error": [model.error for model in models.values()],
        "method": [model.method for model in models.values()],
        "log_bayes_factor": values - values.max(),
        "bayes_factor": np.exp(values - values.max()),
        "prior_probability": weights,
        "probability": special.softmax(values + np.log(weights)),
    }
    return pd.DataFrame(columns, list(models))


def _weights(models: Mapping[str, Evidence], prior: Mapping[str, float] | None) -> Floats:
    given = dict.fromkeys(models, 1.0) if prior is None else named_values("prior", prior)
    chosen_names("model", given, models)
    weights = np.array([real_number(f"the prior probability of '{name}'", given.get(name)) for name in models])
    if (weights <= 0).any():
        raise ParameterError("each model's prior probability must be above 0")
    return np.asarray(weights / weights.sum(), float)


def _difference(one: Evidence, other: Evidence) -> str | None:
    """Names and order do not matter, since two models may call one series differently."""
    a, b = one.data.iloc[one.presample :], other.data.iloc[other.presample :]
    if len(a.columns) != len(b.columns):
        return f"one observes {listing(a.columns)}, and the other {listing(b.columns)}"
    if len(a) == len(b) and not _unmatched(a, b):
        return None
    dated = not any(pd.api.types.is_integer_dtype(frame.index) for frame in (a, b))
    if len(a) != len(b) or (dated and not a.index.equals(b.index)):
        spans = [
            f"{counted(len(frame), 'period')}, {frame.index[0]} to {frame.index[-1]}, after a presample of {presample}"
            for frame, presample in ((a, one.presample), (b, other.presample))
        ]
        return f"one counts {spans[0]}, and the other {spans[1]}. Use one sample and presample"
    names = listing(_unmatched(a, b))
    if _unmatched(one.given.iloc[one.presample :], other.given.iloc[other.presample :]):
        return f"their data differ, in {names}. Estimate both on the same numbers, in the same units"
    return (
        f"their densities are of {names} in different units: only one takes logs, or only one demeans. Give both the"
        " same observe, loglin and demean"
    )


def _unmatched(a: pd.DataFrame, b: pd.DataFrame) -> list[str]:
    """The series of `a` that `b` lacks."""
    free, lacking = [b[name].to_numpy() for name in b], []
    for name in a:
        tolerance = _SAME * np.nan_to_num(a[name].std())
        same = [k for k, other in enumerate(free) if np.allclose(a[name], other, 1e-13, tolerance, equal_nan=True)]
        if same:
            del free[same[0]]
        else:
            lacking.append(name)
    return lacking


def _cautions(models: Mapping[str, Evidence]) -> list[str]:
    found = [f"'{name}': {doubt}" for name, model in models.items() for doubt in model.doubts]
    if len({model.presample for model in models.values()}) > 1:
        found.append("the presamples differ, so the same periods are predicted from different pasts")
    if diffuse := [name for name, model in models.items() if model.initial == "diffuse"]:
        found.append(
            f"the initial state of {listing(diffuse)} is diffuse, so a marginal likelihood holds an arbitrary constant."
            " It cancels only between models with the same unit roots, in the same units. Otherwise give each a"
            " presample of at least as many periods as it has unit roots"
        )
    elif len({model.initial for model in models.values()}) > 1:
        found.append("the filters start differently, and the Bayes factors judge that choice of `initial` too")
    masses = {name: model.log_prior_mass for name, model in models.items()}
    if np.ptp(list(masses.values())) > _NOTICEABLE:
        lost = listing(f"{-mass:.2f} to '{name}'" for name, mass in masses.items() if mass < -_NOTICEABLE / 10)
        found.append(
            f"bounds cut the priors, which are not rescaled. To rescale, add to the log marginal likelihoods: {lost}"
        )
    return found
