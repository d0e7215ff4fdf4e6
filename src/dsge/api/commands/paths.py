"""The commands that compute a path: simul, perfect_foresight_solver, occbin_solver and extended_path."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from ...output.paths import binding_table, overview, path_summary
from ...output.results import Table
from ...solve.paths import experiments
from ...solve.paths.arguments import DEFAULT_PERIODS
from .. import mod_paths
from .job import Fields, Job, Outcome


def perfect_foresight(job: Job) -> Outcome:
    path = job.model.perfect_foresight()
    return _outcome(job, path, lambda: {"endo_simul": path.to_numpy().T})


def occbin_solver(job: Job) -> Outcome:
    path = job.model.piecewise_linear()
    return _outcome(job, path, lambda: {"occbin": {"simul": {"piecewise": path.to_numpy()}}})


def extended_path(job: Job) -> Outcome:
    if "periods" not in job.command.options:
        raise job.error("extended_path needs the option periods")
    instance, history = job.instance, job.state.histval
    surprises = experiments.surprised(instance, job.whole("periods", 0, least=1), None, job.random)
    first = mod_paths.first_levels(instance, job.state) if history else experiments.starting_point(instance, None)
    ahead = job.whole("solver_periods", DEFAULT_PERIODS, least=1)
    path = experiments.by_extension(instance, first, surprises, ahead, limits=job.flag("lmmcp"))
    return _outcome(job, path, lambda: {"endo_simul": path.to_numpy().T, "exo_simul": surprises})


def _outcome(job: Job, path: pd.DataFrame, fields: Callable[[], Fields]) -> Outcome:
    declared = list(job.file.variables)
    tables = {"path": Table("Path", path[declared], "names"), "overview": Table("Levels", overview(path, declared))}
    if path.attrs["binding"]:
        tables["constraints"] = Table("Constraints", binding_table(path))

    def report(target: Path) -> Path:
        from ...output.reports.paths import write_paths_report

        return write_paths_report(job.instance, {job.command.name: path}, target, job.model.name)

    unprinted = frozenset(tables if job.flag("noprint") else ["path"])
    return Outcome(path, tables, path_summary(path), unprinted, fields, report)
