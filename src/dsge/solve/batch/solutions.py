"""Many parameter draws solved in the core."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._core import engine
from ...errors import ParameterError
from ...support.arrays import Flags, Floats, Ints, real_array
from ...support.display import Tabular
from ..instance import Instance, Loglin
from ..parameters import Kind, Target
from ..perturbation.rules import warn_of_default_sd
from .parallel import chunks, run_on_executor, run_on_threads, thread_count
from .pipeline import STATUSES, prepare
from .structure import states_first


class _Arrays(NamedTuple):
    slots: Floats
    rules: Floats  # [P Q; R S]
    shock_covariance: Floats
    units: Floats  # each variable's typical size, in the order of the rules' rows
    codes: Ints
    used_qz: Ints


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Tabular):
    """Solutions for many draws, as arrays with the draw first. A draw that is not `ok` holds no figures, only NaN.

    Attributes:
        ok: whether each draw has a unique stable solution.
        status: "ok", or why not: "invalid parameters", "no steady state", "not differentiable",
            "indeterminate", "no stable solution" or "rank failure".
        steady_state: by `variables`.
        calibrated: by `calibrated_names`.
        P, Q: rows by `states`; columns by `states` and by `shocks`.
        R, S: rows by `others`; the same columns.
        shock_covariance: by `shocks`.
    """

    variables: tuple[str, ...]
    states: tuple[str, ...]
    others: tuple[str, ...]
    shocks: tuple[str, ...]
    calibrated_names: tuple[str, ...]
    ok: Flags
    status: NDArray[np.str_]
    steady_state: Floats
    calibrated: Floats
    P: Floats
    Q: Floats
    R: Floats
    S: Floats
    shock_covariance: Floats
    _arrays: _Arrays = field(kw_only=True)
    _default_sd: tuple[str, ...] = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.ok)

    def covariance(self, threads: int | None = None) -> Floats:
        """The unfiltered covariance of `variables` for each draw. NaN for a variable with a unit root."""
        warn_of_default_sd(self._default_sd)
        n, arrays = len(self.variables), self._arrays
        row = {name: k for k, name in enumerate((*self.states, *self.others))}
        order = [row[name] for name in self.variables]
        rules, units = (np.ascontiguousarray(array[:, order]) for array in (arrays.rules, arrays.units))
        state_rows = np.flatnonzero(np.isin(self.variables, self.states)).astype(np.intc)
        out = np.full((len(self), n, n), np.nan)
        run_on_threads(
            lambda queue: engine.covariances(
                queue, rules, arrays.shock_covariance, units, state_rows, arrays.codes, out
            ),
            len(self),
            thread_count(threads, len(self), n),
        )
        return out

    def _heading(self) -> str:
        return f"Batch of {len(self)} draws, {self.ok.sum()} solved"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Draws by status": pd.Series(self.status).value_counts().to_frame("draws")}


@dataclass(frozen=True, eq=False)
class BatchSolver:
    instance: Instance
    targets: tuple[Target, ...]
    in_logs: Flags
    fixed_units: bool = False  # otherwise a draw's steady state near zero overrules `in_logs`, as in `solve`

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchSolver, (self.instance, self.targets, self.in_logs, self.fixed_units)

    @cached_property
    def pipeline(self) -> engine.Pipeline:
        return prepare(self.instance, self.targets, self.in_logs, fixed_units=self.fixed_units)

    def run(self, thetas: Floats, threads: int | None) -> _Arrays:
        description, pipeline, draws = self.instance.description, self.pipeline, len(thetas)
        n, k = len(description.variables), len(description.shocks)
        shapes = (self.instance.evaluator.layout.unknowns,), (n, len(description.states) + k), (k, k), (n,)
        slots, rules, covariance, units = (np.empty((draws, *shape)) for shape in shapes)
        arrays = _Arrays(slots, rules, covariance, units, np.zeros(draws, np.intc), np.zeros(draws, np.intc))
        rows = np.ascontiguousarray(thetas)
        run_on_threads(lambda queue: pipeline.solutions(queue, rows, *arrays), draws, thread_count(threads, draws, n))
        for array in arrays[:4]:
            array[arrays.codes != 0] = np.nan
        return arrays


def solve_batch(
    instance: Instance,
    draws: Any,
    loglin: Loglin | None,
    threads: int | None,
    executor: Executor | None,
    solvers: dict[object, BatchSolver],
) -> Batch:
    """`solvers` keeps what was prepared for earlier calls with the same columns."""
    try:
        frame = draws if isinstance(draws, pd.DataFrame) else pd.DataFrame(dict(draws))
    except (TypeError, ValueError):
        raise ParameterError("draws must be a DataFrame with one column for each parameter") from None
    targets, thetas = (
        tuple(instance.parameters.targets(frame.columns)),
        real_array("draws", frame.to_numpy()),
    )
    in_logs = instance.wanted_in_logs(loglin)
    anchored = _with_values_to_start_from(instance, targets, thetas)
    solver = BatchSolver(anchored, targets, in_logs)
    if anchored is instance:
        if len(solvers) > 8:
            solvers.clear()
        solver = solvers.setdefault((targets, in_logs.tobytes()), solver)
    if executor is None:
        arrays = solver.run(thetas, threads)
    else:
        parts = run_on_executor(executor, solver, "run", [(rows, threads or 1) for rows in chunks(thetas)])
        arrays = _Arrays(*map(np.concatenate, zip(*parts, strict=True)))
    return _labelled(instance, targets, arrays)


def _with_values_to_start_from(instance: Instance, targets: Sequence[Target], thetas: Floats) -> Instance:
    """A parameter that only the draws give a value is anchored at their median."""
    values = instance.parameters.values
    medians = {
        target.first: float(np.median(column[np.isfinite(column)]))
        for target, column in zip(targets, thetas.T, strict=True)
        if target.kind == Kind.PARAMETER and np.isnan(values[target.first]) and np.isfinite(column).any()
    }
    return replace(instance, parameters=instance.parameters.updated(medians)) if medians else instance


def _labelled(instance: Instance, targets: Sequence[Target], arrays: _Arrays) -> Batch:
    description = instance.description
    n, s = len(description.variables), len(description.states)
    rows = [description.variables[v] for v in states_first(np.isin(description.variables, description.states))]
    calibrated = () if instance.parameters.calibration_fixed else tuple(description.calibrated)
    return Batch(
        tuple(description.variables),
        tuple(rows[:s]),
        tuple(rows[s:]),
        tuple(description.shocks),
        calibrated,
        ok=arrays.codes == 0,
        status=np.array(STATUSES)[arrays.codes],
        steady_state=arrays.slots[:, :n],
        calibrated=arrays.slots[:, n : n + len(calibrated)],
        P=arrays.rules[:, :s, :s],
        Q=arrays.rules[:, :s, s:],
        R=arrays.rules[:, s:, :s],
        S=arrays.rules[:, s:, s:],
        shock_covariance=arrays.shock_covariance,
        _arrays=arrays,
        _default_sd=instance.parameters.default_sd(targets),
    )
