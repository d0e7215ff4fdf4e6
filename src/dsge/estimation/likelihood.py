"""The log-likelihood as a function of a parameter vector, evaluated wholly in the core."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core import engine
from ..errors import DsgeError, ParameterError, SolutionError, SteadyStateError, counted, listing
from ..solve.batch.parallel import chunks, run_on_executor, run_on_threads, thread_count
from ..solve.batch.pipeline import STATUSES, Observed, prepare
from ..solve.instance import Instance, Loglin
from ..solve.parameters import Kind, Target
from ..solve.perturbation.rules import Rules, warn_of_default_sd
from ..support.arrays import Flags, Floats, Ints, real_array
from ..support.display import Tabular
from . import suitability
from .data.series import measurement_errors, observations, series_position

if TYPE_CHECKING:
    from .mode import Mode

_MEASUREMENT = re.compile(r"\s*(measurement_sd|sd)\s*\(\s*(\w+)\s*\)\s*")
_FAILURES = {
    "singular forecast": "the model ties some of the series together exactly, or gives one no variance",
    "not stationary": "a unit root reaches an observed series",
}


class Likelihood(Tabular):
    """The exact Gaussian log-likelihood, from the stationary distribution. Get one from `Model.likelihood`.

    It is a pure function of theta, and may be called from several threads at once.
    """

    def __init__(
        self, instance: Instance, data: pd.DataFrame, names: tuple[str, ...], errors: Floats, in_logs: Flags
    ) -> None:
        self._instance, self._data, self._names, self._errors, self._in_logs = instance, data, names, errors, in_logs
        self._targets = _targets(instance, names, list(data.columns))
        self._shape = (len(names),)

    @classmethod
    def _build(
        cls,
        instance: Instance,
        data: Any,
        estimate: Iterable[str],
        measurement_sd: Mapping[str, float] | None,
        loglin: Loglin,
        columns: Mapping[str, str] | None,
    ) -> Likelihood:
        frame = observations(data, instance.description.variables, columns)
        names = tuple(estimate) if isinstance(estimate, Iterable) and not isinstance(estimate, str) else (estimate,)
        self = cls(
            instance,
            frame,
            names,
            measurement_errors(measurement_sd, list(frame.columns)),
            instance.wanted_in_logs(loglin),
        )
        self._check()
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Likelihood, (self._instance, self._data, self._names, self._errors, self._in_logs)

    @property
    def names(self) -> tuple[str, ...]:
        """The estimated parameters, in the order of theta."""
        return self._names

    @property
    def data(self) -> pd.DataFrame:
        """The observed series, with their dates, named after variables."""
        return self._data.copy()

    @property
    def start(self) -> Floats:
        """The model's own values of the estimated parameters.

        An estimated measurement error that was given no value starts at a tenth of its series' standard deviation.
        """
        shocks, sd = self._instance.description.shocks, self._instance.shock_sd()
        correlation = self._instance.parameters.correlation()

        def value(target: Target) -> float:
            if target.kind == Kind.PARAMETER:
                return self._instance.parameters.values[target.first]
            if target.kind == Kind.MEASUREMENT_SD:
                return float(
                    self._errors[self._data.columns.get_loc(target.first)] or self._data[target.first].std(ddof=0) / 10
                )
            i, j = shocks.index(target.first), shocks.index(target.second or target.first)
            return float(
                {Kind.SD: sd[i], Kind.COR: correlation[i, j]}.get(target.kind, sd[i] * sd[j] * correlation[i, j])
            )

        return np.array([value(target) for target in self._targets], float)

    def __call__(self, theta: Any = ()) -> float:
        """The log-likelihood, or -inf for a draw with no unique stable solution. A Series or dict is read by name."""
        try:
            if type(theta) is np.ndarray and theta.shape == self._shape and theta.flags.aligned:
                return self._pipeline.likelihood(theta)
        except ValueError:  # another dtype, or not contiguous
            pass
        return self._pipeline.likelihood(self._vector(theta))

    def batch(self, thetas: Any, threads: int | None = None, *, executor: Executor | None = None) -> Floats:
        """The log-likelihood of each row. A DataFrame is read by column name."""
        return self._evaluate(self._matrix(thetas), threads, executor)[0]

    def explain(self, theta: Any = ()) -> str:
        """In words: the value at theta, or why it is -inf."""
        vector = self._vector(theta)
        values, codes = self._evaluate(vector[None], 1)
        status = STATUSES[codes[0]]
        if status == "ok":
            return f"ok: the model has a unique stable solution, and the log-likelihood is {values[0]:.6f}"
        try:
            self._solved_at(vector)
        except DsgeError as error:
            return f"{status}: {error}"
        return f"{status}: {_FAILURES.get(status, 'the draw is at the edge of what can be solved')}"

    def maximize(
        self,
        start: Any = None,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
        threads: int | None = None,
    ) -> Mode:
        """The maximum likelihood estimate, with standard errors. `bounds` maps names to (lower, upper)."""
        from .mode import maximum_likelihood

        return maximum_likelihood(self, start, bounds, threads)

    @cached_property
    def _pipeline(self) -> engine.Pipeline:
        observed = Observed(list(self._data.columns), self._data.to_numpy(), self._errors)
        in_logs = self._in_logs
        with suppress(ParameterError, SteadyStateError):
            in_logs = in_logs & (np.abs(self._instance.root().z[: len(in_logs)]) >= engine.SMALLEST_IN_LOGS)
        return prepare(self._instance, self._targets, in_logs, observed)

    def _evaluate(self, thetas: Floats, threads: int | None, executor: Executor | None = None) -> tuple[Floats, Ints]:
        """The values, and each draw's place in STATUSES."""
        if executor is not None:
            parts = run_on_executor(executor, self, "_evaluate", [(rows, threads or 1) for rows in chunks(thetas)])
            return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
        pipeline, rows = self._pipeline, np.ascontiguousarray(thetas)
        values, codes = np.empty(len(rows)), np.zeros(len(rows), np.intc)
        count = thread_count(threads, len(rows), len(self._in_logs))
        run_on_threads(lambda queue: pipeline.likelihoods(queue, rows, values, codes), len(rows), count)
        return values, codes

    def _vector(self, theta: Any) -> Floats:
        if isinstance(theta, Mapping) or (
            isinstance(theta, pd.Series) and not pd.api.types.is_integer_dtype(theta.index)
        ):
            self._require_names(theta.keys())
            theta = [theta[name] for name in self._names]
        vector = np.atleast_1d(real_array("theta", theta))
        if vector.shape != self._shape:
            raise ParameterError(
                f"theta must hold {counted(len(self._names), 'number')} ({listing(self._names)}), not an array of shape"
                f" {vector.shape}"
            )
        return vector

    def _matrix(self, thetas: Any) -> Floats:
        if isinstance(thetas, pd.DataFrame) and not pd.api.types.is_integer_dtype(thetas.columns):
            self._require_names(thetas.columns)
            thetas = thetas[list(self._names)].to_numpy()
        matrix = real_array("thetas", thetas)
        if matrix.shape == (0,):
            return np.empty((0, *self._shape))
        if matrix.shape[1:] != self._shape:
            raise ParameterError(
                f"thetas must have a row for each draw and {counted(len(self._names), 'column')}, not the shape"
                f" {matrix.shape}"
            )
        return matrix

    def _require_names(self, given: Iterable[object]) -> None:
        if odd := set(given) ^ set(self._names):
            raise ParameterError(
                "the names must be exactly those that are estimated. These are missing or extra:"
                f" {listing(sorted(map(str, odd)))}"
            )

    def _errors_at(self, theta: Floats) -> Floats:
        errors = dict(zip(self._data.columns, self._errors, strict=True))
        errors |= {
            t.first: value for t, value in zip(self._targets, theta, strict=True) if t.kind == Kind.MEASUREMENT_SD
        }
        return measurement_errors(errors, list(self._data.columns))

    def _solved_at(self, theta: Floats) -> tuple[Rules, Floats]:
        """The solution by the QZ route, and the measurement errors."""
        named = zip(self._names, self._targets, theta.tolist(), strict=True)
        changes = {name: value for name, target, value in named if target.kind != Kind.MEASUREMENT_SD}
        instance = replace(self._instance, parameters=self._instance.parameters.updated(changes))
        return instance.solve(self._loglin), self._errors_at(theta)

    @property
    def _loglin(self) -> list[str]:
        return [
            name for name, wanted in zip(self._instance.description.variables, self._in_logs, strict=True) if wanted
        ]

    def _check(self) -> None:
        """Name the mistakes that would make every draw fail, before any is tried."""
        instance, start = self._instance, self.start
        warn_of_default_sd(instance.parameters.default_sd(self._targets))
        estimated = {(target.quantity[0], target.first) for target in self._targets}
        links = instance.parameters.relinked(self._targets)
        silent = [s for s, sd in zip(instance.description.shocks, instance.shock_sd(), strict=True) if sd == 0]
        revived = [s for s in silent if (Kind.SD, s) in estimated or isinstance(links[s], str)]
        errors = sum(
            sd > 0 or (Kind.MEASUREMENT_SD, name) in estimated
            for name, sd in zip(self._data.columns, self._errors, strict=True)
        )
        suitability.check_count(self._data, len(instance.description.shocks) - len(silent) + len(revived), errors)
        self._pipeline  # noqa: B018 - a missing value or compiler is reported now, not at the first call
        try:
            rules = instance.solve(self._loglin)
        except (ParameterError, SteadyStateError, SolutionError):
            return  # other draws may well be solvable
        suitability.check_fit(rules, self._data, self._errors_at(start), free_to_vary=bool(revived))

    def _heading(self) -> str:
        return (
            f"Likelihood of {len(self._data.columns)} series ({listing(self._data.columns)}) over"
            f" {counted(len(self._data), 'period')}"
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Estimated parameters": pd.DataFrame({"start": self.start}, self._names)}


def is_measurement_error(instance: Instance, name: object) -> str | None:
    """The variable, if the name is measurement_sd(variable). sd(variable) means the same."""
    match = _MEASUREMENT.fullmatch(name) if isinstance(name, str) else None
    return match[2] if match and (match[1] != "sd" or match[2] in instance.description.variables) else None


def _targets(instance: Instance, names: tuple[str, ...], series: list[str]) -> list[Target]:
    measured = [is_measurement_error(instance, name) for name in names]
    others = iter(
        instance.parameters.targets(name for name, variable in zip(names, measured, strict=True) if not variable)
    )
    for variable in filter(None, measured):
        series_position(variable, series)
        if measured.count(variable) > 1:
            raise ParameterError(f"the measurement error of '{variable}' is named twice")
    return [Target(Kind.MEASUREMENT_SD, variable) if variable else next(others) for variable in measured]
