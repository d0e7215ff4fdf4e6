"""model_diagnostics and model_info: what can be said of a model's structure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...codegen.layout import NOW
from ...errors import ParameterError, SteadyStateError, counted, listing
from ...output.results import Table
from ...solve.instance import Instance
from ...solve.perturbation.linearisation import timing
from ...solve.steady.task import Task
from ...solve.steady.uniqueness import null_spaces
from .job import Job, Outcome


def model_diagnostics(job: Job) -> Outcome:
    problems = list(_problems(job.instance))
    return Outcome(tuple(problems), summary="\n".join(problems) or "No problem was found")


def _problems(instance: Instance) -> Iterator[str]:
    model, layout = instance.evaluator, instance.evaluator.layout
    now = {column for column, kind in zip(layout.jacobian_column, layout.jacobian_kind, strict=True) if kind == NOW}
    if absent := [name for k, name in enumerate(instance.description.variables) if k not in now]:
        yield f"No equation holds this period's value of {listing(absent)}."
    try:
        z = instance.root().z
    except (ParameterError, SteadyStateError) as error:
        yield f"There is no steady state: {error}"
        return
    if spaces := null_spaces(Task(model, instance.parameters, instance.guess).plain, z):
        loose = [model.unknowns[slot] for slot in spaces.slots if spaces.free_slots([slot])]
        lines = dict.fromkeys(model.texts[k].line for k in spaces.dependent_equations())
        yield (
            f"The static Jacobian is singular: the equations of line {listing(lines, 30)} are not independent,"
            f" and leave {listing(loose, 30)} open. That is as it should be if the model has a unit root."
        )


def model_info(job: Job) -> Outcome:
    """Each variable's timing, and its block among those that can be solved one after another."""
    description, layout = job.instance.description, job.instance.evaluator.layout
    lagged, led = timing(job.instance.evaluator)
    kinds = np.select([lagged & led, lagged, led], ["state and forward-looking", "state", "forward-looking"], "static")
    static = job.command.option("static") or job.command.option("block_static")
    blocks = layout.steady_blocks["plain"] if static else layout.dynamic_blocks
    number = {slot: k for k, (_, slots) in enumerate(blocks, 1) for slot in slots}
    frame = pd.DataFrame({"timing": kinds, "block": [number[k] for k in range(len(kinds))]}, description.variables)
    summary = f"The {'static' if static else 'dynamic'} model falls into {counted(len(blocks), 'block')}"
    return Outcome(frame, {"variables": Table("Variables", frame)}, summary)
