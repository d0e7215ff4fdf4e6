"""osr: the best coefficients of a simple rule, and then stoch_simul under it."""

from __future__ import annotations

import math
from dataclasses import replace

from ...output.results import Table
from ...readers.dynare.state import Row
from ...support.display import heading_of, tables_of
from .job import Job, Outcome
from .stoch_simul import stoch_simul


def osr(job: Job) -> Outcome:
    named, rows = job.state.last("osr_params"), job.state.rows
    if named is None:
        raise job.error("osr needs the rule's coefficients", remedy="Name them before it: osr_params a b;")
    if "optim_weights" not in rows:
        raise job.error("osr needs a loss", remedy="Put an optim_weights block before it.")
    weights: dict[str | tuple[str, str], float] = {
        (row.names[0], row.names[-1]): _number(job, row, 0) for row in rows["optim_weights"]
    }
    bounds = {row.names[0]: (_number(job, row, 0), _number(job, row, 1)) for row in rows.get("osr_params_bounds", ())}
    if job.command.option("order", 1) != 1 and not job.instance.description.linear:
        raise job.error("osr weighs first order variances only", "order", "Write order=1.")
    rule = job.model.optimal_rule(named.names, weights, bounds, loglin=job.flag("loglinear"))
    best = rule.parameters.to_dict()
    job.leave(best)
    state = replace(job.state, parameters={**job.state.parameters, **best}, options={**job.state.options, "order": 1.0})
    after = stoch_simul(replace(job, state=state))
    return replace(
        after,
        value=rule,
        tables={"rule": Table(*next(iter(tables_of(rule).items()))), **after.tables},
        summary=heading_of(rule).splitlines()[0],
        fields=lambda: {**after.fields(), "osr": {"objective_function": rule.loss, "optim_params": best}},
    )


def _number(job: Job, row: Row, k: int) -> float:
    value = row.values[k] if k < len(row.values) else None
    if value is None or math.isnan(value):
        message = f"the entry for '{', '.join(row.names)}' lacks a number, or rests on MATLAB that was skipped"
        raise job.file.expansion.error(message, row.at)
    return value
