"""A .mod file's own estimation: the data, options, priors and starting values that its model is estimated with."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import ModelError, ParameterError, listing, warn
from ..estimation.data.dates import in_sample
from ..estimation.data.series import observations
from ..readers.dynare.estimation import Estimate, estimating_step, read_estimation
from ..readers.dynare.matlab.data_files import read_mat
from ..readers.dynare.matlab.values import Unknown
from ..readers.dynare.stage import Stage
from ..readers.dynare.state import State
from ..readers.dynare.walk import Walk
from ..solve.instance import Instance
from ..support.arrays import chosen_names
from . import mod_data

if TYPE_CHECKING:
    from ..estimation.priors.families import Prior

Bounds = dict[str, tuple[float | None, float | None]]


class FileEstimation:
    """That of the command at which a model stands or, if that uses no data, of the file's next one that does."""

    def __init__(self, stage: Stage, instance: Instance) -> None:
        self.stage, self._instance = stage, instance
        walk = Walk(stage.file, stage.folder.read, lambda _: dict(instance.steady_state().values))
        self.step = estimating_step(stage, walk)
        self.plan = read_estimation(stage.file, self.step)

    @property
    def names(self) -> list[str]:
        return [estimate.name for estimate in self.plan.estimates]

    @property
    def is_maximum_likelihood(self) -> bool:
        return bool(self.plan.estimates) and not self.plan.is_bayesian

    def settings(self, own: Mapping[str, Any]) -> dict[str, Any]:
        """As under [estimation] in a settings file, with that file's `own` over them."""
        plan, search = self.plan, self.plan.search
        found = mod_data.candidates(self.stage.folder, plan.data.name) if plan.data.name else []
        method = "ml" if self.is_maximum_likelihood else "mode" if search.draws == 0 else None
        stated: dict[str, Any] = {"data": found[0] if found else plan.data.name or None, "method": method}
        if not method and "method" not in own and (search.draws or search.chains):
            stated |= {"method": "rwmh", "draws": search.draws, "chains": search.chains}
        if plan.faults:  # reading the data raises them
            stated["data"] = ""
        return {**plan.options, **{key: value for key, value in stated.items() if value is not None}, **own}

    def check(self) -> None:
        if self.plan.faults:
            raise self.stage.file.expansion.errors(self.plan.faults)

    def with_data(self, given: Mapping[str, Any], own: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """A caller's keywords and the defaults for `data_set`, with any file read as the command says.

        `own` is the settings file's [estimation]. A table that is not in a file is taken whole.
        """
        self.check()
        stated = {name: value for name, value in given.items() if value is not None}
        options, first = {**self.plan.options, **own, **stated}, self.plan.data.windows[-1].first
        defaults = {**self.plan.options, **own, "first_time": first if isinstance(first, int) else 1}
        if isinstance(options.get("data", ""), str | os.PathLike):
            frame, defaults["first_time"] = self._sample(options)
            defaults |= dict.fromkeys(("columns", "sample"))
            stated |= {"data": frame, "observed": list(frame), **dict.fromkeys(("columns", "sample", "sheet"))}
            pairs = defaults["measurement_correlation"].items()
            defaults["measurement_correlation"] = {pair: value for pair, value in pairs if set(pair) <= set(frame)}
        return stated, defaults

    def samples(self, own: Mapping[str, Any]) -> list[tuple[Any, Any]]:
        """The first and last period of each window of a recursive or rolling estimation."""
        whole, path = self._whole({**self.plan.options, **own})
        parts = [mod_data.rows_in(whole, window, path) for window in self.plan.data.windows]
        return [(part.index[0], part.index[-1]) for part in parts]

    def _sample(self, options: Mapping[str, Any]) -> tuple[pd.DataFrame, int]:
        """The series, and what a trend's slope is multiplied by in their first period."""
        whole, path = self._whole(options)
        source, sample = self.plan.data, options.get("sample")
        part = mod_data.rows_in(whole, source.windows[-1], path) if sample is None else in_sample(whole, sample)
        first_time = whole.index.get_loc(part.index[0]) + 1 if source.counts_skipped_rows else 1
        return mod_data.as_levels(part, path) if source.is_logged else part, first_time

    def _whole(self, options: Mapping[str, Any]) -> tuple[pd.DataFrame, object]:
        source, variables = self.plan.data, self._instance.description.variables
        is_own = "data" not in options
        if is_own and source.name and "observed" not in options and "columns" not in options:
            raise self.stage.file.expansion.error("no variable is observed", self.step.command.at, "Add varobs.")
        path = mod_data.data_path(self.stage.folder, source, self.plan.place) if is_own else options["data"]
        observed = chosen_names("variable", options["observed"], variables) if "observed" in options else None
        sheet, cells = (source.sheet, source.cells) if is_own else (None, None)
        frame = observations(
            path, variables, options.get("columns"), observed, sheet=options.get("sheet", sheet), cells=cells
        )
        return mod_data.labelled(frame, source), path

    def instance(self) -> Instance:
        """With what the file changes before it estimates, and a start for whatever it estimates and never set."""
        self.check()
        parameters = self._instance.parameters.updated(self._later_values())
        sd = dict(zip(self._instance.description.shocks, self._instance.shock_sd(), strict=True))
        lacking = [name for name, value in parameters.values.items() if math.isnan(value)]
        lacking += [f"sd({shock})" for shock, value in sd.items() if not value > 0]
        starts = {name: _rough_start(e) for e in self.plan.estimates if (name := e.name) in lacking}
        filled = {name: value for name, value in starts.items() if value is not None}
        for (a, b), value in self.plan.correlations.items():
            if f"sd({a})" in filled or f"sd({b})" in filled:
                filled[f"cor({a}, {b})"] = value
        return replace(self._instance, parameters=parameters.updated(filled))

    def _later_values(self) -> dict[str, float]:
        """A value that the caller has changed stands."""
        if self.step.state is self.stage.state:
            return {}
        shocks, instance = self.stage.file.shocks, self._instance
        before, after = _values(self.stage.state, shocks), _values(self.step.state, shocks)
        own = {**before, **instance.parameters.values}
        own |= {f"sd({s})": sd for s, sd in zip(instance.description.shocks, instance.shock_sd(), strict=True)}
        settable = [name for name in after if "(" in name or name in instance.parameters.values]
        changed = {n: after[n] for n in settable if _same(own[n], before[n]) and not _same(before[n], after[n])}
        if unknown := [name for name, value in changed.items() if math.isnan(value)]:
            message = f"by this command, MATLAB that was skipped has set {listing(unknown)}"
            raise self.stage.file.expansion.error(message, self.step.command.at, "Give the value with --set.")
        if fixed := [name for name in changed if name not in self.names]:
            warn(f"{self.plan.place}: by here the file has changed {listing(fixed)}, and the data meet the new values")
        return changed

    def priors(self) -> dict[str, Prior]:
        self.check()
        return {estimate.name: self._prior(estimate) for estimate in self.plan.estimates if estimate.prior}

    def _prior(self, estimate: Estimate) -> Prior:
        from ..estimation.priors.families import Prior

        with _about(estimate):
            prior = Prior(**estimate.prior, lower=estimate.lower, upper=estimate.upper)  # type: ignore[arg-type]
            if prior.distribution.startswith("inv_gamma") and prior.minimum:
                warn(
                    f"{estimate.place}: the prior of {estimate.name} has the mean that is written, {prior.mean:g}."
                    " Dynare 5 adds the third parameter to the mean of an inverse gamma, so its results differ"
                )
            if share := self.plan.search.truncation:
                prior = _truncated(prior, share)
            start = self._starts.get(estimate.name, estimate.start)
            if estimate.name in self._starts and not np.isfinite(prior.log_density(start)):
                warn(f"{estimate.place}: the mode_file has {start:g} for {estimate.name}, which its prior rules out")
                start = estimate.start
            if start is None:
                likely = (estimate.calibrated, prior.mean or prior.to_scipy().mean())
                start = next((float(x) for x in likely if x is not None and np.isfinite(prior.log_density(x))), None)
            return replace(prior, start=start)

    def start(self) -> list[float]:
        """For maximum likelihood."""
        starts = [self._starts.get(estimate.name, _rough_start(estimate)) for estimate in self.plan.estimates]
        for estimate, start in zip(self.plan.estimates, starts, strict=True):
            if start is None:
                raise ParameterError(f"{estimate.place}: '{estimate.name}' has neither a prior nor a starting value")
        return [start for start in starts if start is not None]

    def bounds(self) -> Bounds:
        return {estimate.name: (estimate.lower, estimate.upper) for estimate in self.plan.estimates}

    @cached_property
    def _starts(self) -> dict[str, float]:
        """A search can do without its mode_file."""
        try:
            return self.saved_mode
        except ModelError as error:
            warn(f"{self.plan.place}: {error.problems[0].message}, so it is not used")
            return {}

    @cached_property
    def saved_mode(self) -> dict[str, float]:
        """The values in mode_file. What it lacks starts as it otherwise would."""
        name = self.plan.search.mode_file
        if not name:
            return {}
        ours = {estimate.label: estimate.name for estimate in self.plan.in_dynares_order}
        labels, values = self._mode_file(name)
        if labels is None and len(values) != len(ours):
            raise self._mode_error(f"has {len(values)} values and no names, but {len(ours)} parameters are estimated")
        found = {ours[label]: value for label, value in zip(labels or ours, values, strict=True) if label in ours}
        if absent := [name for name in self.names if name not in found]:
            warn(f"{self.plan.place}: the mode_file '{name}' has no value for {listing(absent)}")
        return found

    def _mode_file(self, name: str) -> tuple[list[str] | None, list[float]]:
        folder = self.stage.folder
        content = folder.read(name) if name.lower().endswith(".mat") else folder.read(f"{name}.mat")
        if content is None:
            if self.step.state.last("estimation") and self.stage.command is self.step.command:
                return self._left_by_estimation()
            raise self._mode_error("cannot be found beside the model")
        try:
            saved = read_mat(content)
            values, labels = np.asarray(saved["xparam1"], float).ravel().tolist(), saved.get("parameter_names")
        except (Unknown, KeyError, TypeError, ValueError):
            raise self._mode_error("is not a .mat file, of version 7 or earlier, that holds xparam1") from None
        if not isinstance(labels, np.ndarray) or labels.size != len(values):
            return None, values
        return [str(label).replace(" ", "") for label in labels.ravel()], values

    def _left_by_estimation(self) -> tuple[list[str], list[float]]:
        """Dynare would have written the file in an earlier estimation, whose estimates the model now has."""
        values = _values(self.step.state, self.stage.file.shocks)
        known = [estimate for estimate in self.plan.estimates if estimate.name in values]
        return [estimate.label for estimate in known], [values[estimate.name] for estimate in known]

    def _mode_error(self, fault: str) -> ModelError:
        command = self.step.command
        at = command.options["mode_file"].at if "mode_file" in command.options else command.at
        message = f"the mode_file '{self.plan.search.mode_file}' {fault}"
        return self.stage.file.expansion.error(message, at, "Take out mode_compute=0 to search for the mode.")


def _rough_start(estimate: Estimate) -> float | None:
    """Without the cost of making the prior."""
    numbers = {key: value for key, value in estimate.prior.items() if isinstance(value, float)}
    middle = (numbers.get("minimum", 0) + numbers.get("maximum", 1)) / 2 if estimate.prior else None
    return next((x for x in (estimate.start, estimate.calibrated, numbers.get("mean"), middle) if x is not None), None)


def _truncated(prior: Prior, share: float) -> Prior:
    law, (lower, upper) = prior.to_scipy(), prior.support
    low, high = float(law.ppf(share)), float(law.isf(share))
    return replace(prior, lower=low if low > lower else prior.lower, upper=high if high < upper else prior.upper)


def _values(state: State, shocks: Sequence[str]) -> dict[str, float]:
    """The parameters, and the shocks' standard deviations and correlations."""
    sd = np.sqrt(np.diag(state.covariance))
    values = {**state.parameters, **{f"sd({shock})": float(sd[i]) for i, shock in enumerate(shocks)}}
    for i, j in combinations(range(len(shocks)), 2):
        is_defined = sd[i] * sd[j] > 0
        values[f"cor({shocks[i]}, {shocks[j]})"] = float(state.covariance[i, j] / sd[i] / sd[j]) if is_defined else 0.0
    return values


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-14) or (math.isnan(a) and math.isnan(b))


@contextmanager
def _about(estimate: Estimate) -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        raise ParameterError(f"{estimate.place}, the prior of {estimate.name}: {error}") from None
