"""Opening saved fits, and comparing models by their fits or their modes."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import ParameterError
from ..estimation.archive import kind_of, readable
from ..estimation.results.comparison import Evidence, bayes_factors, evidence_of
from ..estimation.results.modes import PosteriorMode, load_mode, problem_of
from ..estimation.results.record import FitRecord
from ..estimation.samplers.driver import METHODS
from ..support.files import PathLike
from .fit import Fit, record_of
from .model import Model

Estimated = Fit[Any] | PosteriorMode | PathLike


def load_fit(path: PathLike) -> Fit[Model]:
    """Read a fit that `Fit.save` wrote. Nothing in the file is run as code."""
    record = FitRecord.read(path)
    with readable(path, "fit"):
        return Fit(record, Model)


def compare(
    models: Mapping[str, Estimated] | Iterable[Estimated], prior: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Bayes factors against the best model, and each model's posterior probability.

    Args:
        models: fits, modes or their files, by label. In a list, files are labelled by their names.
        prior: each model's prior probability, by label; by default they are equal.

    Marginal likelihoods of different data, or of the same data in different units, are refused.
    """
    if not isinstance(models, Mapping):
        if isinstance(models, str) or not isinstance(models, Iterable):
            raise ParameterError("compare() takes a dict or a list, as in {'sticky': fit, 'flexible': 'other.fit'}")
        models = _labelled(list(models))
    return bayes_factors({str(label): _evidence(label, each) for label, each in models.items()}, prior)


def _labelled(models: list[Estimated]) -> dict[str, Estimated]:
    paths = [
        os.fspath(each) if isinstance(each, str | os.PathLike) else f"model {k}" for k, each in enumerate(models, 1)
    ]
    if len(set(paths)) < len(paths):
        raise ParameterError(f"'{max(paths, key=paths.count)}' is named twice")
    stems = [Path(path).stem for path in paths]
    return dict(zip(stems if len(set(stems)) == len(stems) else paths, models, strict=True))


def _evidence(label: str, given: Estimated) -> Evidence:
    if isinstance(given, str | os.PathLike):
        given = load_mode(given) if kind_of(given) == "mode" else load_fit(given)
    with readable(f"'{label}'", "fit"):
        if isinstance(given, Fit):
            record = record_of(given)
            estimate = record.log_marginal_likelihood, record.log_marginal_likelihood_error
            return evidence_of(record.header["problem"], *estimate, METHODS[record.method].evidence, record.notes)
        if isinstance(given, PosteriorMode) and given.log_marginal_likelihood is not None:
            return evidence_of(problem_of(given), given.log_marginal_likelihood, float("nan"), "Laplace", given.notes)
    raise ParameterError(f"'{label}' must be a fit, a posterior's mode or the file of one, not {type(given).__name__}")
