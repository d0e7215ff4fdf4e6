"""How data meet a model: the options that say what a series is, and the data set that they make."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from ..errors import DataError, ParameterError, suggest, unknown
from ..solve.covariance import lower_factor
from ..support.arrays import Flags, Floats, chosen_names, named_values, real_number, whole_number
from .data.dates import in_sample
from .data.series import measurement_errors, observations, series_position


class ObservationOptions(TypedDict, total=False):
    """The keywords that `likelihood`, `posterior`, `smooth` and `forecast` share. None leaves the default."""

    observe: str | None
    observed: Iterable[str] | None
    sheet: str | None
    sample: str | tuple[Any, Any] | None
    presample: int | None
    initial: str | float | None
    trends: Mapping[str, float | str] | None
    demean: bool | None


@dataclass(frozen=True)
class Observation:
    """What the series are, and how the filter starts. docs/estimation.md explains the first five."""

    observe: str = "deviations"
    presample: int = 0
    initial: str | float = "stationary"
    trends: dict[str, float | str] = field(default_factory=dict)
    demean: bool = False
    first_time: float = 1.0  # what a trend's slope is multiplied by in the first period
    diffuse_on_observed: bool = False  # the diffuse prior has unit size over the observed variables too, as in Dynare

    @property
    def in_levels(self) -> bool:
        return self.observe == "levels"

    @property
    def has_means(self) -> bool:
        """Whether the steady state gives the series their means."""
        return self.in_levels and not self.demean


@dataclass(frozen=True, eq=False)
class DataSet:
    """The series of the sample, in the data's own units, with all that is fixed about how they are measured."""

    frame: pd.DataFrame
    observation: Observation
    measurement_sd: Floats
    measurement_correlation: Floats

    @property
    def series(self) -> list[str]:
        return list(self.frame.columns)

    def logged(self, in_logs: Flags) -> Floats:
        """The series, with logs taken of those that are levels of variables in logs. `in_logs` is by series."""
        values: Floats = self.frame.to_numpy(float, copy=True)
        for j in np.flatnonzero(in_logs & self.observation.in_levels):
            for t in np.flatnonzero(values[:, j] <= 0)[:1]:
                raise DataError(
                    f"'{self.series[j]}' is {values[t, j]:g} in {self.frame.index[t]}, which has no log, and the"
                    " variable is in logs. If it is a rate or a growth rate, name only the other variables in loglin="
                    " (--loglin), or set loglin=False (--levels)"
                )
            values[:, j] = np.log(values[:, j])
        return values

    def sample_means(self, in_logs: Flags) -> Floats:
        """What `demean` subtracts from each series; otherwise zeros."""
        return _means(self.logged(in_logs)) if self.observation.demean else np.zeros(len(self.series))

    def compared(self, in_logs: Flags) -> Floats:
        """The values whose density is the likelihood."""
        return self.logged(in_logs) - self.sample_means(in_logs)

    def first_times(self) -> Floats:
        """By series, time in the first period. A demeaned series has a demeaned trend."""
        if not self.observation.demean:
            return np.full(len(self.series), self.observation.first_time)
        return -_means(np.where(self.frame.notna(), np.arange(len(self.frame))[:, None], np.nan))


def _means(values: Floats) -> Floats:
    means: Floats = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
    return means


def data_set(
    variables: Sequence[str], parameters: Iterable[str], given: Mapping[str, Any], defaults: Mapping[str, Any]
) -> DataSet:
    """Read and check the data. `given` holds a caller's keywords, and `defaults` the model's own settings."""
    known = ["data", "columns", "measurement_sd", *ObservationOptions.__annotations__]
    for name in given.keys() - set(known):
        raise unknown("option", name, known)
    stated = {name: value for name, value in given.items() if value is not None}
    options = {**defaults, **stated}
    frame = _series(variables, stated, defaults)
    if options.get("sample") is not None:
        frame = in_sample(frame, options["sample"])
    series = list(frame.columns)
    for by_series in {"trends", "measurement_sd"} & defaults.keys() - stated.keys():  # a caller may observe fewer
        options[by_series] = {k: v for k, v in defaults[by_series].items() if k in series or k not in variables}
    return DataSet(
        frame,
        _observation(options, frame, list(parameters)),
        measurement_errors(options.get("measurement_sd"), series),
        _correlation(options.get("measurement_correlation", {}), series),
    )


def _series(variables: Sequence[str], stated: Mapping[str, Any], defaults: Mapping[str, Any]) -> pd.DataFrame:
    options = {**defaults, **stated}
    if (data := options.get("data")) is None:
        raise DataError("there are no data. Give them, or name their file as `data` under [estimation] in the settings")
    data, columns = data() if callable(data) else data, options.get("columns")
    observed = None if options.get("observed") is None else chosen_names("variable", options["observed"], variables)
    own = defaults if "data" not in stated else {}  # a sheet of the model's own workbook is not one of the caller's
    read = partial(
        observations, data, variables, columns, sheet=stated.get("sheet", own.get("sheet")), cells=own.get("cells")
    )
    if "observed" in stated or "data" not in stated or observed is None:
        return read(observed)
    try:  # a caller's own table is observed whole. The settings choose only from one that has other columns too
        return read(None)
    except DataError:
        with suppress(DataError):
            return read(observed)
        raise


def _observation(options: Mapping[str, Any], frame: pd.DataFrame, parameters: list[str]) -> Observation:
    presample = whole_number("presample", options.get("presample", 0), least=0)
    if frame.iloc[presample:].isna().to_numpy().all():
        raise DataError(
            f"the sample, {frame.index[0]} to {frame.index[-1]}, has no values"
            + f" after a presample of {presample} periods" * bool(presample)
        )
    if not isinstance(demean := options.get("demean", False), bool | np.bool_):
        raise ParameterError(f"demean must be True or False, not {demean!r:.60}")
    return Observation(
        _choice("observe", options.get("observe", "deviations"), ("deviations", "levels")),
        presample,
        _initial(options.get("initial", "stationary")),
        _trends(options.get("trends"), list(frame.columns), parameters),
        bool(demean),
        float(options.get("first_time", 1)),
        bool(options.get("diffuse_on_observed", False)),
    )


def _choice(option: str, value: object, allowed: Sequence[str], otherwise: str = "") -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ParameterError(f"{option} must be {' or '.join(map(repr, allowed))}{otherwise}, not {value!r:.60}")
    return value


def _initial(value: object) -> str | float:
    if isinstance(value, str):
        return _choice("initial", value, ("stationary", "diffuse"), ", or a variance")
    if not (variance := real_number("initial", value)) > 0:
        raise ParameterError(f"initial is a variance, so it must be positive, not {variance:g}")
    return variance


def _trends(given: Any, series: list[str], parameters: list[str]) -> dict[str, float | str]:
    trends: dict[str, float | str] = {}
    for name, slope in named_values("trends", given).items():
        if name not in series:
            raise DataError(f"'{name}' has a trend but is not in the data. {suggest(name, series)}")
        if isinstance(slope, str) and slope not in parameters:
            raise ParameterError(
                f"the trend of '{name}' is '{slope}', which is neither a number nor a parameter of the model."
                f" {suggest(slope, parameters)}"
            )
        trends[name] = slope if isinstance(slope, str) else real_number(f"the trend of '{name}'", slope)
    return {name: trends[name] for name in series if name in trends}


def _correlation(given: Mapping[tuple[str, str], float], series: list[str]) -> Floats:
    matrix = np.eye(len(series))
    for pair, value in given.items():
        i, j = (series_position(name, series) for name in pair)
        matrix[i, j] = matrix[j, i] = value
    if lower_factor(matrix) is None:
        raise DataError("no measurement errors can have these correlations: the matrix is not positive semidefinite")
    return matrix
