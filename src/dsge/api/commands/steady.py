"""The commands that find the steady state and check the model: steady, resid and check."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import SolutionError, counted, warn
from ...output.results import Table, eigenvalue_table
from ...solve.steady.first_guess import first_residuals
from ...solve.steady.task import Task
from .job import Job, Outcome

_NO_RESIDUAL = 1e-12


def steady(job: Job) -> Outcome:
    found = job.model.steady_state()
    job.walk.found_steady_state(dict(found.values))
    table = Table("Steady-state values", found.values[list(job.file.variables)].to_frame("value"))
    return Outcome(
        found,
        {"steady_state": table},
        f"The largest residual is {found.residual:.1e}",
        unprinted=frozenset(["steady_state"] * job.flag("noprint")),
        fields=lambda: {"steady_state": found.values.to_numpy()},
    )


def resid(job: Job) -> Outcome:
    """The static equations at the latest values: those of initval, of `steady`, or of steady_state_model."""
    texts = job.instance.description.steady_equations
    values = first_residuals(Task(job.instance.evaluator, job.instance.parameters, job.instance.guess))
    own = [k for k, text in enumerate(texts) if text.kind == "identity"]
    frame = pd.DataFrame(
        {"residual": values[own], "line": [texts[k].line for k in own]}, [texts[k].origin for k in own]
    )
    off = ~(np.abs(frame["residual"]) <= _NO_RESIDUAL)
    shown = frame[off] if job.command.option("non_zero") else frame
    summary = f"{counted(int(off.sum()), 'equation')} of {len(own)} with a residual"
    return Outcome(frame["residual"], {"residuals": Table("Residuals of the static equations", shown)}, summary)


def check(job: Job) -> Outcome:
    """As in Dynare, a model that fails is reported and the run goes on."""
    try:
        solution = job.model.solve(loglin=False)
    except SolutionError as error:
        warn(f"{job.file.expansion.place(job.command.at)} (check): {error}")
        return Outcome(None, summary="The Blanchard-Kahn conditions do not hold")
    roots = solution.eigenvalues
    return Outcome(
        solution,
        {"eigenvalues": eigenvalue_table(roots)},
        solution.blanchard_kahn,
        fields=lambda: {"dr": {"eigval": roots}},
    )
