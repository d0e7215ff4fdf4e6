"""Many parameter draws solved in the core."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._core import engine
from ...errors import ParameterError
from ...support.arrays import Flags, Floats, Ints, real_array
from ...support.display import Tabular
from ...support.memory import require_memory
from ..instance import Instance, Loglin
from ..parameters import Kind, Target
from ..perturbation.rules import checked_order, warn_of_default_sd
from .parallel import chunks, run_on_executor, run_on_threads, thread_count
from .pipeline import STATUSES, prepare
from .structure import states_first

if TYPE_CHECKING:
    from .second_order import SecondOrders

_STATUSES = (*STATUSES, "no second order solution")


class _Arrays(NamedTuple):
    slots: Floats
    rules: Floats  # [P Q; R S]
    shock_covariance: Floats
    units: Floats  # each variable's typical size, in the order of the rules' rows
    codes: Ints
    used_qz: Ints
    conditional: Floats  # these two levels are the steady state at first order
    mean: Floats


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Tabular):
    """Solutions for many draws, as arrays with the draw first. A draw that is not `ok` holds no figures, only NaN.

    Attributes:
        ok: whether each draw has a unique stable solution.
        status: "ok", or why not: "invalid parameters", "no steady state", "not differentiable",
            "indeterminate", "no stable solution", "rank failure" or "no second order solution".
        steady_state: by `variables`.
        calibrated: by `calibrated_names`.
        P, Q: rows by `states`; columns by `states` and by `shocks`.
        R, S: rows by `others`; the same columns.
        shock_covariance: by `shocks`.
        order: 1 or 2. P, Q, R, S and `covariance` are of the first order either way.
        mean: the levels' unconditional means, by `variables`. At first order it is the steady state.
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
    order: int = field(kw_only=True)
    mean: Floats = field(kw_only=True)
    _solver: BatchSolver = field(kw_only=True)
    _arrays: _Arrays = field(kw_only=True)
    _default_sd: tuple[str, ...] = field(kw_only=True)
    _index: pd.Index = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.ok)

    def covariance(self, threads: int | None = None) -> Floats:
        """The unfiltered covariance of `variables` for each draw. NaN for a variable with a unit root."""
        warn_of_default_sd(self._default_sd)
        n, arrays = len(self.variables), self._arrays
        order = self._solver.rows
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

    @property
    def terms(self) -> tuple[str, ...]:
        """The labels of `coefficients`, as in `Solution.coefficients`."""
        from ..perturbation.higher.expansion import dated, term_labels

        return tuple(term_labels(dated(self.states, self.shocks), self.order))

    def coefficients(self, threads: int | None = None) -> Floats:
        """By draw, `variables` and `terms`. They are large, so a batch does not keep them, and finds them again."""
        n = len(self.variables)
        if self.order == 1:
            return self._arrays.rules[:, self._solver.rows]
        size = 8.0 * len(self) * n * len(self.terms)
        require_memory(size, f"the coefficients of {len(self):,} draws", "Solve fewer draws at a time.")
        return self._solver.second_orders(self._arrays).coefficients(self.ok, thread_count(threads, len(self), n))

    def welfare(self, variables: Iterable[str] | str | None = None) -> pd.DataFrame:
        """`Solution.welfare` with a row for each draw, and columns (variable, measure). It needs `order=2`."""
        if self.order == 1:
            raise ParameterError("at first order risk has no effect on welfare. Use solve_batch(draws, order=2)")
        names = self._solver.instance.welfare_variables(variables)
        measures = {
            "steady_state": self.steady_state,
            "conditional": self._arrays.conditional,
            "unconditional": self.mean,
        }
        columns = [values[:, self.variables.index(name)] for name in names for values in measures.values()]
        labels = pd.MultiIndex.from_product([names, list(measures)], names=["variable", "measure"])
        return pd.DataFrame(np.reshape(columns, (len(labels), len(self))).T, self._index, labels)

    def _heading(self) -> str:
        return f"Batch of {len(self)} draws, {self.ok.sum()} solved{' at order 2' * (self.order > 1)}"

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

    @cached_property
    def rows(self) -> np.ndarray:
        """Each variable's row in the rules, which have the states first."""
        description = self.instance.description
        return np.argsort(states_first(np.isin(description.variables, description.states)))

    def run(self, thetas: Floats, threads: int | None, order: int = 1) -> _Arrays:
        description, pipeline, draws = self.instance.description, self.pipeline, len(thetas)
        n, k = len(description.variables), len(description.shocks)
        shapes = (self.instance.evaluator.layout.slots,), (n, len(description.states) + k), (k, k), (n,)
        slots, rules, covariance, units = (np.empty((draws, *shape)) for shape in shapes)
        codes, used_qz = np.zeros((2, draws), np.intc)
        arrays = _Arrays(slots, rules, covariance, units, codes, used_qz, slots[:, :n], slots[:, :n])
        rows, threads = np.ascontiguousarray(thetas), thread_count(threads, draws, n)
        run_on_threads(lambda queue: pipeline.solutions(queue, rows, *arrays[:6]), draws, threads)
        if order > 1:
            risk = self.second_orders(arrays).risk(codes == 0, threads)
            codes[~risk.solvable] = len(_STATUSES) - 1
            codes[~risk.differentiable] = _STATUSES.index("not differentiable")
            arrays = arrays._replace(conditional=risk.conditional, mean=risk.mean)
        for array in (*arrays[:4], *arrays[6:]):
            array[codes != 0] = np.nan
        return arrays

    def second_orders(self, arrays: _Arrays) -> SecondOrders:
        from ..perturbation.higher.equations import ExactEquations
        from ..perturbation.higher.orders import FirstOrders
        from .second_order import SecondOrders

        description, rows = self.instance.description, self.rows
        state_rows = np.flatnonzero(np.isin(description.variables, description.states)).astype(np.intc)
        in_logs = self.in_logs & (self.fixed_units | (np.abs(arrays.slots[:, : len(rows)]) >= engine.SMALLEST_IN_LOGS))
        linear, units = arrays.rules[:, rows], arrays.units[:, rows]
        first = FirstOrders(state_rows, arrays.slots, linear, arrays.shock_covariance, units, in_logs)
        return SecondOrders(ExactEquations(self.instance.program), first)


def solve_batch(
    instance: Instance,
    draws: Any,
    loglin: Loglin | None,
    threads: int | None,
    executor: Executor | None,
    solvers: dict[object, BatchSolver],
    order: int = 1,
) -> Batch:
    """`solvers` keeps what was prepared for earlier calls with the same columns."""
    if (order := checked_order(order)) > 2:
        raise ParameterError("solve_batch goes up to order=2, whose means hold at third order too")
    try:
        frame = draws if isinstance(draws, pd.DataFrame) else pd.DataFrame(dict(draws))
    except (TypeError, ValueError):
        raise ParameterError("draws must be a DataFrame with one column for each parameter") from None
    targets, thetas = (
        tuple(instance.parameters.targets(frame.columns)),
        real_array("draws", frame.to_numpy()),
    )
    if order > 1:
        warn_of_default_sd(instance.parameters.default_sd(targets))
    in_logs = instance.wanted_in_logs(loglin)
    anchored = _with_values_to_start_from(instance, targets, thetas)
    solver = BatchSolver(anchored, targets, in_logs)
    if anchored is instance:
        if len(solvers) > 8:
            solvers.clear()
        solver = solvers.setdefault((targets, in_logs.tobytes()), solver)
    if executor is None:
        arrays = solver.run(thetas, threads, order)
    else:
        parts = run_on_executor(executor, solver, "run", [(rows, threads or 1, order) for rows in chunks(thetas)])
        arrays = _Arrays(*map(np.concatenate, zip(*parts, strict=True)))
    return _labelled(solver, arrays, order, frame.index)


def _with_values_to_start_from(instance: Instance, targets: Sequence[Target], thetas: Floats) -> Instance:
    """A parameter that only the draws give a value is anchored at their median."""
    values = instance.parameters.values
    medians = {
        target.first: float(np.median(column[np.isfinite(column)]))
        for target, column in zip(targets, thetas.T, strict=True)
        if target.kind == Kind.PARAMETER and np.isnan(values[target.first]) and np.isfinite(column).any()
    }
    return replace(instance, parameters=instance.parameters.updated(medians)) if medians else instance


def _labelled(solver: BatchSolver, arrays: _Arrays, order: int, index: pd.Index) -> Batch:
    instance, description = solver.instance, solver.instance.description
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
        status=np.array(_STATUSES)[arrays.codes],
        steady_state=arrays.slots[:, :n],
        calibrated=arrays.slots[:, n : n + len(calibrated)],
        P=arrays.rules[:, :s, :s],
        Q=arrays.rules[:, :s, s:],
        R=arrays.rules[:, s:, :s],
        S=arrays.rules[:, s:, s:],
        shock_covariance=arrays.shock_covariance,
        order=order,
        mean=arrays.mean,
        _solver=solver,
        _arrays=arrays,
        _default_sd=instance.parameters.default_sd(solver.targets),
        _index=index,
    )
