"""evaluate_planner_objective, and ramsey_policy, which is stoch_simul followed by it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import warn
from ...output.results import Table
from ...readers.dynare.model_file import DISCOUNT
from ...readers.dynare.policy import Objective
from ...solve.perturbation.rules import Rules
from ...statistics.pruned.discounted import DiscountedSum
from ...support.arrays import Floats
from ..solution import expansion_of
from .job import Job, Outcome
from .solving import at_order, initial_state
from .stoch_simul import stoch_simul

_KEY = "planner_objective_value"
_PATHS = ("simul", "perfect_foresight_solver")


def ramsey_policy(job: Job) -> Outcome:
    solved = stoch_simul(job)
    if _discount(job) >= 1:
        warn("the planner's objective is not evaluated: its sum needs a planner_discount below 1")
        return solved
    valued = _expected(job)
    return replace(
        solved,
        tables={**solved.tables, **valued.tables},
        unprinted=solved.unprinted | valued.unprinted,
        fields=lambda: {**solved.fields(), **valued.fields()},
    )


def evaluate_planner_objective(job: Job) -> Outcome:
    """Along the last path, if that came after the last perturbation."""
    if not job.file.policy:
        raise job.error("evaluate_planner_objective needs ramsey_model or discretionary_policy")
    if not 0 <= _discount(job) < 1:
        raise job.error("the planner's objective has no finite sum", remedy="Give a planner_discount below 1.")
    last = job.last(*_PATHS, "stoch_simul", "ramsey_policy", "discretionary_policy")
    return _along(job, last.value) if last and last.command in _PATHS else _expected(job)


def _discount(job: Job) -> float:
    return float(job.model.steady_state().parameters[DISCOUNT])


def _steady(job: Job) -> dict[str, float]:
    steady = job.model.steady_state()
    return {**job.state.parameters, **steady.parameters.to_dict(), **steady.values.to_dict()}


def _expected(job: Job) -> Outcome:
    """Always to second order, the lowest at which policies can be ranked."""
    exact = job.instance.description.linear or job.file.discretion
    expansion = expansion_of(at_order(job, 1 if exact else 2))
    rules, objective, steady = expansion.rules, Objective(job.file, job.command.at), _steady(job)
    names = objective.variables
    rows = [rules.variables.index(name) for name in names]
    slopes = np.array([objective.value(steady, steady, [a]) for a in names])
    curvature = np.array([objective.value(steady, steady, [a, b]) for a in names for b in names])
    scale = np.where(rules.in_logs, rules.levels, 1)[rows]  # x = x_ss exp(y) has these slopes, and this curvature
    curvature = curvature.reshape(len(rows), len(rows)) * np.outer(scale, scale)
    curvature += np.diag(slopes * scale * rules.in_logs[rows])
    level = objective.value(steady, steady)
    if not np.isfinite([level, *slopes, *curvature.ravel()]).all():
        raise job.error("the planner's objective has no finite value and derivatives at the steady state")
    total = DiscountedSum(expansion, rows, level, slopes * scale, curvature, _discount(job))
    timeless, fresh = total.conditional(_starts(job, rules))
    conditional = {"steady_initial_multiplier": timeless, "zero_initial_multiplier": fresh}
    if np.isnan(unconditional := total.unconditional()):
        warn("a unit root reaches the planner's objective, whose unconditional mean does not exist and is NaN")
    fields = {"unconditional": unconditional, "conditional": conditional}
    return _outcome(job, {"unconditional": unconditional, **conditional}, fields, "To second order.")


def _starts(job: Job, rules: Rules) -> Floats:
    """The states and the shocks of period 1: with past promises at their steady state, and with none."""
    shocks = np.zeros(len(rules.shocks))
    for path in job.state.shock_paths:
        if path.first <= 1 < path.first + len(path.values):
            level, value = job.state.current.values[path.name], path.values[1 - path.first]
            shocks[rules.shocks.index(path.name)] = level * (value - 1) if path.kind == "multiply" else value - level
    if np.isnan(shocks).any():
        raise job.error("a shock in period 1 rests on MATLAB that was skipped, or on a parameter with no value")
    starts = np.tile(np.append(initial_state(job, rules), shocks), (2, 1))
    for k, (name, row) in enumerate(zip(rules.states, rules.state_rows, strict=True)):
        if name.startswith("MULT_") and not job.file.kind(name):
            starts[:, k] = 0, -rules.levels[row]
    return starts


def _along(job: Job, path: pd.DataFrame) -> Outcome:
    """The last period's value is taken to last for ever."""
    objective, steady, discount = Objective(job.file, job.command.at), _steady(job), _discount(job)
    flows = np.array([objective.value(steady, now) for now in path[objective.variables].to_dict("index").values()])
    if not np.isfinite(flows).all():
        raise job.error(f"the planner's objective is not defined in period {path.index[np.isfinite(flows).argmin()]}")
    last = flows[-1] / (1 - discount)
    values = {"unconditional": last, "conditional": discount ** np.arange(len(flows)) @ np.append(flows[:-1], last)}
    return _outcome(job, values, values, "Along the path.")


def _outcome(job: Job, values: dict[str, float], fields: object, summary: str) -> Outcome:
    series = pd.Series(values, name="value")
    hidden = frozenset([_KEY] if job.command.name == "ramsey_policy" and job.flag("noprint") else [])
    return Outcome(
        series, {_KEY: Table("The planner's objective", series.to_frame())}, summary, hidden, lambda: {_KEY: fields}
    )
