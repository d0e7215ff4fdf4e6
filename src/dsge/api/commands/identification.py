"""identification: which parameters the variables of varobs can tell apart. It needs no data."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...estimation.likelihood import LogLikelihood
from ...estimation.preparation import fix_units
from ...estimation.results.systems import region_of, solution_identification
from ...output.results import Table
from ...support.display import heading_of, tables_of
from ..model import origin_of
from . import smoothing
from .job import Job, Outcome

_PERIODS = 300  # the sample whose information gives the strength


def identification(job: Job) -> Outcome:
    if not job.state.observed:
        raise job.error("identification needs the observed variables", remedy="Put varobs before it.")
    if job.command.option("order", 1) != 1:
        raise job.error("identification is judged at first order only", "order")
    origin = origin_of(job.model)
    periods = job.whole("periods", 1, least=1) if "periods" in job.command.options else _PERIODS
    data = origin.data_set({"data": pd.DataFrame(1.0, range(2), list(job.state.observed)), "presample": 0})
    names, point = _point(job)
    draft = LogLikelihood(origin.instance_to_estimate(names), data, names, origin.estimation_logs(None, data))
    theta = np.array([point.get(name, own) for name, own in zip(names, draft.start, strict=True)])
    found = solution_identification(fix_units(draft, theta[None]), theta, periods, region_of(job.model.priors))
    tables = {
        key: Table(*table) for key, table in zip(("strength", "directions"), tables_of(found).items(), strict=True)
    }
    return Outcome(found, tables, ". ".join(heading_of(found).splitlines()))


def _point(job: Job) -> tuple[tuple[str, ...], dict[str, float]]:
    """What is estimated or, if nothing is, every parameter and shock; and the values that are not the model's."""
    own, model = origin_of(job.model).file_estimation, job.model
    assert own is not None
    own.check()
    if not own.names:
        sds = [name for shock in job.file.names("varexo") if model.parameters[name := f"sd({shock})"] > 0]
        return (*sds, *(name for name in job.file.parameters if name in model.parameters.dropna())), {}
    if own.is_maximum_likelihood and "parameter_set" not in job.command.options:
        return tuple(own.names), dict(zip(own.names, own.start(), strict=True))
    chosen = str(job.command.option("parameter_set", "prior_mean")).lower()
    return tuple(own.names), smoothing.parameter_set(job, chosen).to_dict()
