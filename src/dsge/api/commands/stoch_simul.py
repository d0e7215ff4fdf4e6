"""stoch_simul: the solution by perturbation, with its moments, responses and simulation."""

from __future__ import annotations

from ...output.results import results
from ..solution import rules_of
from .job import Job, Outcome


def stoch_simul(job: Job) -> Outcome:
    for name in job.state.options.keys() - {"order", "irf", "hp_filter", "ar", "nograph"}:
        raise job.error(f"{name} is not supported", name)
    if job.whole("order", 2, least=1) > 1 and not job.instance.description.linear:
        raise job.error("only order=1 is supported", "order")
    solution = job.model.solve(loglin=False)
    hp_lambda = job.number("hp_filter", 0) or None
    found = results(job.instance, rules_of(solution), job.variables, None, hp_lambda, job.whole("ar", 5))
    return Outcome(solution, found.tables, solution.blanchard_kahn)
