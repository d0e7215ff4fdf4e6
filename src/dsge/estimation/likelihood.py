"""The log-likelihood as a function of a parameter vector: in the core, and by the plain route that checks it."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._core import engine
from ..errors import DsgeError, ParameterError, SolutionError, counted, listing
from ..solve.batch.parallel import chunks, run_on_executor, run_on_threads, thread_count
from ..solve.batch.pipeline import STATUSES, Observed, prepare
from ..solve.batch.solutions import BatchSolver
from ..solve.batch.structure import states_first
from ..solve.covariance import lower_factor
from ..solve.instance import Instance
from ..solve.parameters import Kind, Target
from ..support.arrays import Flags, Floats, Ints
from .filtering import Filtered, Singular, run_filter, sample_of
from .gradient import Gradient, Slopes
from .measurement import ObservedSolution, trend_slopes
from .observation import DataSet
from .targets import OF_MEASUREMENT, as_matrix, as_vector, estimated_targets

CHECKED_PERIODS = 1000  # the plain filter is slow, and a longer sample shows it no more of the model's structure
_AGREEMENT = 1e-6  # relative, where the series are far from singular
_ROUNDING = 1e-12  # over the smallest pivot: what a plain filter loses where they are not


class LogLikelihood:
    """A pure function of theta. `in_logs` is final, and every draw's steady state is followed from that at `anchor`."""

    def __init__(
        self,
        instance: Instance,
        data: DataSet,
        names: tuple[str, ...],
        in_logs: Flags,
        anchor: Floats | None = None,
        verified: bool = False,
    ) -> None:
        self.instance, self.data, self.names, self.in_logs = instance, data, names, in_logs
        self.anchor, self.verified = anchor, verified
        self.targets = estimated_targets(instance, names, data.series)
        self._structural = [j for j, target in enumerate(self.targets) if target.kind not in OF_MEASUREMENT]

    def __reduce__(self) -> tuple[Any, ...]:
        return LogLikelihood, (self.instance, self.data, self.names, self.in_logs, self.anchor, self.verified)

    @property
    def series_in_logs(self) -> Flags:
        return self.in_logs[[self.instance.description.variables.index(name) for name in self.data.series]]

    @property
    def heading(self) -> str:
        series, index = self.data.series, self.data.frame.index
        return f"Likelihood of {len(series)} series ({listing(series)}) over {counted(len(index), 'period')}"

    @property
    def start(self) -> Floats:
        """The model's own values. A measurement error that has none starts at a tenth of its series' sd."""
        return np.array([self._own_value(target) for target in self.targets], float)

    def _own_value(self, target: Target) -> float:
        if target.kind not in OF_MEASUREMENT:
            return self.instance.value_of(target)
        names = self.data.series
        i, j = names.index(target.first), names.index(target.second or target.first)
        if target.kind == Kind.MEASUREMENT_COR:
            return float(self.data.measurement_correlation[i, j])
        values = self.data.frame[target.first]
        logged = self.data.observation.in_levels and self.series_in_logs[i] and values.min() > 0
        return float(self.data.measurement_sd[i] or (np.log(values) if logged else values).std(ddof=0) / 10)

    def keywords(self) -> dict[str, Any]:
        """Those of `Model.likelihood` that give this one."""
        options, errors = self.data.observation, zip(self.data.series, self.data.measurement_sd.tolist(), strict=True)
        return {
            "loglin": np.compress(self.in_logs, self.instance.description.variables).tolist(),
            "measurement_sd": {name: sd for name, sd in errors if sd},
            "trends": dict(options.trends),
            **{name: getattr(options, name) for name in ("observe", "presample", "initial", "demean")},
        }

    def vector(self, theta: Any) -> Floats:
        return as_vector(self.names, theta)

    def matrix(self, thetas: Any) -> Floats:
        return as_matrix(self.names, thetas)

    @cached_property
    def anchored(self) -> Instance:
        return self.instance if self.anchor is None else self.instance_at(self.anchor)

    @cached_property
    def pipeline(self) -> engine.Pipeline:
        data, options = self.data, self.data.observation
        observed = Observed(
            data.series,
            data.compared(self.series_in_logs),
            data.measurement_sd,
            measurement_correlation=data.measurement_correlation,
            levels=options.has_means,
            trends=[options.trends.get(name, 0.0) for name in data.series] if options.trends else (),
            first_time=data.first_times(),
            presample=options.presample,
            initial=options.initial,
            diffuse_on_observed=options.diffuse_on_observed,
        )
        return prepare(self.anchored, self.targets, self.in_logs, observed)

    def __call__(self, theta: Floats) -> float:
        value = self.pipeline.likelihood(theta)
        if not self.verified and value > -np.inf:
            self.verify(theta)
        return value

    def evaluate(self, thetas: Floats, threads: int | None, executor: Executor | None = None) -> tuple[Floats, Ints]:
        """The values, and each draw's place in STATUSES."""
        if executor is None:
            values, codes = self.run(thetas, threads)
        else:
            parts = run_on_executor(executor, self, "run", [(rows, threads or 1) for rows in chunks(thetas)])
            values, codes = map(np.concatenate, zip(*parts, strict=True))
        if not self.verified and not codes.all():
            self.verify(thetas[values.argmax()])
        return values, codes

    def run(self, thetas: Floats, threads: int | None) -> tuple[Floats, Ints]:
        """The core alone, with no check."""
        pipeline, rows = self.pipeline, np.ascontiguousarray(thetas)
        values, codes = np.empty(len(rows)), np.zeros(len(rows), np.intc)
        count = thread_count(threads, len(rows), len(self.in_logs))
        run_on_threads(lambda queue: pipeline.likelihoods(queue, rows, values, codes), len(rows), count)
        return values, codes

    @cached_property
    def gradient(self) -> Gradient:
        return Gradient(self.pipeline, self.instance.program)

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        value, gradient = self.gradient.core.one(theta)
        if not self.verified and value > -np.inf:
            self.verify(theta)
        return value, gradient

    def gradients(self, thetas: Floats, threads: int | None, executor: Executor | None = None) -> Slopes:
        if executor is None:
            found = self.run_gradients(thetas, threads)
        else:
            parts = run_on_executor(executor, self, "run_gradients", [(rows, threads or 1) for rows in chunks(thetas)])
            found = Slopes(*map(np.concatenate, zip(*parts, strict=True)))
        if not self.verified and not found.codes.all():
            self.verify(thetas[found.values.argmax()])
        return found

    def run_gradients(self, thetas: Floats, threads: int | None) -> Slopes:
        return self.gradient.run(thetas, threads)

    def explain(self, theta: Floats) -> str:
        values, codes = self.evaluate(theta[None], 1)
        status = STATUSES[codes[0]]
        if status == "ok":
            return f"ok: the model has a unique stable solution, and the log-likelihood is {values[0]:.6f}"
        try:
            solution = self.solved_at(theta)
            run_filter(solution, sample_of(solution))
        except DsgeError as error:
            return f"{status}: {error}"
        return f"{status}: the draw is at the edge of what can be solved"

    def verify(self, theta: Floats, filtered: Filtered | None = None) -> None:
        """Hold the core, with all its shortcuts, to QZ and a plain filter on the whole model. A mismatch raises."""
        checked = self if len(self.data.frame) <= CHECKED_PERIODS else self._shortened()
        (fast,), (code,) = checked.run(theta[None], 1)
        try:
            if filtered is None or checked is not self:
                solution = checked.solved_at(theta)
                filtered = run_filter(solution, sample_of(solution))
        except Singular:
            return  # the core's square-root filter reaches further, so this draw can settle nothing
        except DsgeError as error:
            if code:
                return
            raise _disagreement(fast, f"no value ({error})") from None
        plain = filtered.log_likelihood(checked.data.observation.presample)
        size = abs(plain) + len(filtered.errors())
        if not abs(fast - plain) <= (_AGREEMENT + _ROUNDING / filtered.least_pivot) * size:
            if code and filtered.least_pivot < _ROUNDING:
                return
            raise _disagreement(fast, f"{plain:.6f}", STATUSES[code])
        self.verified = True

    def _shortened(self) -> LogLikelihood:
        options = self.data.observation
        first = int(self.data.frame.notna().any(axis=1).to_numpy().argmax())
        frame = self.data.frame.iloc[first : first + CHECKED_PERIODS]
        data = replace(
            self.data, frame=frame, observation=replace(options, presample=min(options.presample, len(frame) // 2))
        )
        return LogLikelihood(self.instance, data, self.names, self.in_logs, self.anchor)

    def instance_at(self, theta: Floats) -> Instance:
        parameters = self.instance.parameters.updated({self.names[j]: float(theta[j]) for j in self._structural})
        return (
            self.instance if parameters == self.instance.parameters else replace(self.instance, parameters=parameters)
        )

    def solved_at(self, theta: Floats) -> ObservedSolution:
        """By the QZ route."""
        at_anchor = self.anchor is not None and np.array_equal(theta, self.anchor)
        instance = self.anchored if at_anchor else self.instance_at(theta)
        rules = instance.rules(self.in_logs)
        return ObservedSolution(
            rules, self.data, self._errors_at(theta), slopes_at(instance, self.data, instance.root().z)
        )

    def solved_at_each(self, thetas: Floats) -> list[ObservedSolution | None]:
        """By the core, with None for a draw that has no solution."""
        solved = self._solver.run(thetas[:, self._structural], None)
        found: list[ObservedSolution | None] = [None] * len(thetas)
        if solved.codes.all():
            return found
        model = self.solved_at(thetas[solved.codes.argmin()]).rules
        s, order = len(model.state_rows), np.argsort(states_first(np.isin(model.variables, model.states)))
        for k in np.flatnonzero(solved.codes == 0):
            rule, z = solved.rules[k, order], solved.slots[k]
            rules = replace(
                model,
                on_states=rule[:, :s],
                on_shocks=rule[:, s:],
                covariance=solved.shock_covariance[k],
                levels=z[: len(order)],
            )
            slopes = slopes_at(
                self.instance_at(thetas[k]) if self.data.observation.trends else self.instance, self.data, z
            )
            found[k] = ObservedSolution(rules, self.data, self._errors_at(thetas[k]), slopes)
        return found

    def solved_over(self, draws: Floats, count: int) -> list[ObservedSolution]:
        """At `count` evenly spaced draws of a fit."""
        chosen = draws[np.linspace(0, len(draws) - 1, min(count, len(draws))).round().astype(int)]
        solutions = list(filter(None, self.solved_at_each(chosen)))
        if len(solutions) < len(chosen):
            raise SolutionError("some of the fit's draws have no solution, so they do not belong to this model")
        return solutions

    @cached_property
    def _solver(self) -> BatchSolver:
        targets = tuple(self.targets[j] for j in self._structural)
        return BatchSolver(self.anchored, targets, self.in_logs, fixed_units=True)

    def _errors_at(self, theta: Floats) -> Floats:
        series, sd, correlation = (
            self.data.series,
            self.data.measurement_sd.copy(),
            self.data.measurement_correlation.copy(),
        )
        for name, target, value in zip(self.names, self.targets, theta, strict=True):
            if target.kind == Kind.MEASUREMENT_SD:
                if not value >= 0:
                    raise ParameterError(f"'{name}' is a standard deviation, so it cannot be negative: {value:g}")
                sd[series.index(target.first)] = value
            elif target.kind == Kind.MEASUREMENT_COR:
                i, j = series.index(target.first), series.index(target.second)
                correlation[i, j] = correlation[j, i] = value
        if lower_factor(correlation) is None:
            raise ParameterError("no measurement errors can have these correlations")
        return np.outer(sd, sd) * correlation


def slopes_at(instance: Instance, data: DataSet, z: Floats) -> Floats:
    """The trends' slopes, where `z` begins with the instance's solved unknowns."""
    if not data.observation.trends:
        return np.zeros(len(data.series))
    evaluator = instance.evaluator
    slots, unknowns = evaluator.slots(instance.parameters), evaluator.layout.unknowns
    slots[:unknowns] = z[:unknowns]
    return trend_slopes(data, {name: slots[slot] for name, slot in evaluator.parameter_slot.items()})


def _disagreement(fast: float, plain: str, status: str = "ok") -> SolutionError:
    found = f"{fast:.6f}" if status == "ok" else f"no value ({status})"
    return SolutionError(
        f"the likelihood cannot be trusted: the fast route gives {found}, and QZ with a plain filter gives {plain}."
        " Either the model is at the very edge of what can be solved here, and another start will do, or this is a"
        " fault in dsge: please report it with the model"
    )
