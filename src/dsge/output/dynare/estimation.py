"""What a `.mod` file says of an estimation: the observed variables, the priors, the command and its data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from ..._core import engine
from ...errors import ParameterError, listing
from ...estimation.density import PosteriorDensity, first_value
from ...estimation.observation import Observation
from ...estimation.priors.families import Prior
from ...estimation.targets import OF_MEASUREMENT, estimated_targets
from ...solve.instance import Instance
from ...solve.parameters import Kind, Target
from ...support.arrays import Flags, chosen_names
from .notation import Names, block, comment, statement, wrapped
from .priors import number, prior_fields

_WIDE_VARIANCE = 10  # of lik_init=2


@dataclass(frozen=True)
class Estimated:
    name: str
    target: Target
    prior: Prior
    start: float


@dataclass(frozen=True, eq=False)
class Estimation:
    """The default is a model that is not estimated."""

    series: dict[str, bool] = field(default_factory=dict)  # whether each is in logs
    observation: Observation = field(default_factory=Observation)
    errors: dict[tuple[str, str], float] = field(default_factory=dict)  # measurement errors' sds and correlations
    estimated: list[Estimated] = field(default_factory=list)
    any_in_logs: bool = False  # of the model's variables
    values: pd.DataFrame | None = None  # the data as Dynare must read them, with logs taken

    def sets(self, *kinds: Kind) -> dict[str, Estimated]:
        """What is estimated of these kinds, by the parameter, shock or series."""
        return {each.target.first: each for each in self.estimated if each.target.kind in kinds}


def of_posterior(density: PosteriorDensity) -> Estimation:
    likelihood, data = density.likelihood, density.likelihood.data
    sizes = data.measurement_correlation.copy()
    np.fill_diagonal(sizes, data.measurement_sd)
    return Estimation(
        dict(zip(data.series, likelihood.series_in_logs.tolist(), strict=True)),
        data.observation,
        {(data.series[i], data.series[j]): sizes[i, j] for i, j in np.argwhere(np.triu(sizes))},
        list(map(Estimated, likelihood.names, likelihood.targets, density.priors.values(), density.start)),
        bool(likelihood.in_logs.any()),
        pd.DataFrame(data.logged(likelihood.series_in_logs), columns=data.series),
    )


def of_settings(instance: Instance, settings: Mapping[str, Any], priors: Mapping[str, Prior]) -> Estimation:
    """From a model's own settings for estimation. No data are read, so the settings must name the series."""
    variables = instance.description.variables
    series = chosen_names("variable", settings.get("observed") or settings.get("columns", {}).values(), variables)
    in_logs: Flags = instance.wanted_in_logs(settings.get("loglin"))
    in_logs &= np.abs(instance.root().z[: len(variables)]) >= engine.SMALLEST_IN_LOGS
    errors = {(name, name): sd for name, sd in settings.get("measurement_sd", {}).items()}
    errors |= settings.get("measurement_correlation", {})
    estimated = [
        Estimated(name, target, prior, first_value(prior, _own_value(instance, target, errors)))
        for (name, prior), target in zip(priors.items(), estimated_targets(instance, [*priors], series), strict=True)
    ]
    return Estimation(
        {name: bool(in_logs[variables.index(name)]) for name in series},
        Observation(**{each.name: settings[each.name] for each in fields(Observation) if each.name in settings}),
        {pair: size for pair, size in errors.items() if set(pair) <= set(series)},
        estimated,
        bool(in_logs.any()),
    )


def _own_value(instance: Instance, target: Target, errors: dict[tuple[str, str], float]) -> float:
    if target.kind in OF_MEASUREMENT:
        return errors.get((target.first, target.second or target.first), np.nan)
    return instance.value_of(target)


class EstimationText:
    """The parts that an estimation adds to a file.

    Dynare compares a series with a variable's level, so any other series gets a variable of its own.
    """

    def __init__(self, estimation: Estimation, names: Names, steady: pd.Series) -> None:
        self._estimation, self._names, self._options = estimation, names, estimation.observation
        self.observed: dict[str, str] = {}  # Dynare's name for each series
        self.added: dict[str, tuple[str, float]] = {}  # each new variable's definition, and its steady state
        for series, in_logs in estimation.series.items():
            name = self.observed[series] = names.dated(series)
            if definition := self._definition(name, in_logs, steady[series]):
                self.observed[series] = names.new(f"{series}_obs", dated=True)
                self.added[self.observed[series]] = definition
        self.variances = {shock: names.new(f"var_{shock}", dated=False) for shock in estimation.sets(Kind.VAR)}

    def _definition(self, name: str, in_logs: bool, level: float) -> tuple[str, float] | None:
        deviation = f"{name} - STEADY_STATE({name})"
        if not in_logs:
            return None if self._options.has_means else (deviation, 0.0)
        if self._options.has_means and level > 0:
            return f"log({name})", float(np.log(level))
        return f"({deviation}) / abs(STEADY_STATE({name}))", 0.0

    def varobs(self) -> list[str]:
        return statement("varobs", self.observed.values())

    def errors(self) -> list[str]:
        """Lines of the `shocks` block."""
        return [
            f"var {self.observed[a]}; stderr {number(size)};"
            if a == b
            else f"corr {self.observed[a]}, {self.observed[b]} = {number(size)};"
            for (a, b), size in self._estimation.errors.items()
        ]

    def trends(self, slopes: Mapping[str, str]) -> list[str]:
        """`slopes` gives the text of each parameter that is a trend."""
        trends = {name: self._options.trends[name] for name in self.observed if name in self._options.trends}
        texts = {name: slopes[slope] if isinstance(slope, str) else number(slope) for name, slope in trends.items()}
        return block("observation_trends", [f"{self.observed[name]}({text});" for name, text in texts.items()])

    def priors(self) -> list[str]:
        lines = [
            f"{self._subject(each)}, {prior_fields(each.name, each.prior, each.start)};"
            for each in self._estimation.estimated
        ]
        return block("estimated_params", lines)

    def _subject(self, estimated: Estimated) -> str:
        kind, *subjects = estimated.target
        if kind == Kind.COV:
            raise ParameterError(f"Dynare takes a prior on a correlation, but none on '{estimated.name}'")
        if kind in (Kind.PARAMETER, Kind.VAR):
            return self.variances[estimated.target.first] if kind == Kind.VAR else self._names.parameter(subjects[0])
        spell = self.observed.__getitem__ if kind in OF_MEASUREMENT else self._names.dated
        spelled = [spell(subject) for subject in subjects if subject]
        return f"{'stderr' if len(spelled) == 1 else 'corr'} {', '.join(spelled)}"

    def command(self, data_file: str) -> list[str]:
        """It is a comment where there are no data to go with it."""
        options = self._options
        chosen = {
            f"datafile = '{data_file}'": True,
            "order = 1": True,
            f"first_obs = {1 + self._padding()}": self._padding(),
            f"presample = {options.presample}": options.presample,
            "prefilter = 1": options.demean,
            "diffuse_filter": options.initial == "diffuse",
            "lik_init = 2": not isinstance(options.initial, str),
            "prior_trunc = 0": True,
        }
        text = f"estimation({', '.join(option for option, wanted in chosen.items() if wanted)});"
        if self._estimation.values is not None:
            return wrapped(text)
        return [*comment("A posterior's to_dynare() also writes the data, in the units of varobs."), *comment(text)]

    def _padding(self) -> int:
        """Dynare counts a trend's time from the file's first row."""
        return max(round(self._options.first_time) - 1, 0) if self._options.trends else 0

    def data(self) -> str:
        """The file that the command reads."""
        values = self._estimation.values
        assert values is not None
        padded = values.reindex(range(-self._padding(), len(values))).rename(columns=self.observed)
        columns = ["\n".join([f"{name} = [", *map(number, column), "];\n"]) for name, column in padded.items()]
        return "".join(columns)

    def differences(self) -> Iterator[str]:
        """Where Dynare's posterior will not be ours."""
        initial = self._options.initial
        if not isinstance(initial, str) and (initial != _WIDE_VARIANCE or self._estimation.any_in_logs or self.added):
            yield (
                f"Dynare's filter starts from a variance of {_WIDE_VARIANCE} on its own variables in levels, which is"
                f" not initial={initial:g} here, so the first periods count differently"
            )

    def constants(self) -> Iterator[str]:
        """Where it will be ours, up to a constant."""
        if self._options.initial == "diffuse" and not self._options.diffuse_on_observed:
            yield "The diffuse likelihood may differ from dsge's by a constant."
        if halves := [each.name for each in self._estimation.estimated if each.prior.distribution == "half_normal"]:
            yield f"A half-normal prior is a cut normal here, with a log density lower by log 2: {listing(halves)}."
