"""The command that estimates a model."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import ParameterError, SolutionError, warn
from ..support.progress import on_terminal
from .common import ModelOptions, Source, check_outputs, is_example
from .data_options import DataOptions
from .estimate_options import SAMPLERS, MethodOptions, Outputs, ResultOptions

if TYPE_CHECKING:
    from ..api.likelihood import Likelihood
    from ..api.model import Model
    from ..api.posterior import Posterior
    from ..estimation.mode import Mode
    from ..estimation.results.record import FitRecord
    from ..output.findings import Wishes
    from ..output.results import Table
    from ..statistics.identification.analysis import Identification


class _Outcome(NamedTuple):
    likelihood: Likelihood
    posterior: Posterior | None  # None for maximum likelihood
    mode: Mode
    fit: FitRecord | None = None
    level: float = 0.9  # of the fit's intervals


def estimate(
    source: Source, data: DataOptions, how: MethodOptions, outputs: Outputs, shown: ResultOptions, changes: ModelOptions
) -> None:
    """Estimate a model's parameters from data."""
    with on_terminal():
        from ..api.model import origin_of

        model = changes.open(source)
        settings, simulated = origin_of(model).estimation_settings, data.are_simulated(model)
        if simulated and not is_example(source):
            raise ParameterError("give the data with --data FILE. Only an example can run on simulated data")
        how = how.over(settings)
        if outputs.report is None and "report" in settings and how.method != "ml":
            outputs = replace(outputs, report=Path(settings["report"]))
        _check(how, outputs, [source, changes.settings, data.data or settings.get("data"), data.priors, how.mode])
        wishes = shown.wishes()
        outcome = _maximum(model, data, how) if how.method == "ml" else _bayesian(model, data, how, outputs, wishes)
    title = f"Estimation of {model.name}" + " on SIMULATED data, drawn from the model itself" * simulated
    # The estimates are printed first, so that a fault in writing the files does not lose them.
    _show(outcome, title, {"model": model.name, "method": how.method, "simulated_data": simulated}, outputs.as_json)
    _write(outcome, title, outputs, wishes)


def _check(how: MethodOptions, outputs: Outputs, inputs: list[Any]) -> None:
    """Before any work: the options suit the method, and the files can be written."""
    from ..output.findings import FILES
    from ..output.reports.writing import report_path

    if how.method not in SAMPLERS and any(option is not None for option in (how.draws, how.chains, how.checkpoint)):
        raise ParameterError(f"--method {how.method} takes no --draws, --chains or --checkpoint")
    if how.method == "ml" and (outputs.save or outputs.report or how.mode):
        raise ParameterError("--method ml takes no --save or --mode, and writes no --report")
    keys = ("mode", "posterior", "rejected", "draws", *FILES)
    tabled = [outputs.csv / f"{key}.csv" for key in keys] if outputs.csv else []
    check_outputs([outputs.report, outputs.save, how.checkpoint, *tabled], inputs)
    if outputs.report:
        report_path(outputs.report)


def _maximum(model: Model, data: DataOptions, how: MethodOptions) -> _Outcome:
    """Within the bounds of the priors or, where a .mod file names none, of its estimated_params."""
    from ..api.model import origin_of

    own = origin_of(model).file_estimation
    if own and own.is_maximum_likelihood and not model.priors and data.priors is None:
        likelihood, start, bounds = (
            model.likelihood(estimate=own.names, **data.keywords(model)),
            own.start(),
            own.bounds(),
        )
    else:
        posterior = data.posterior(model)
        likelihood, start = posterior.likelihood, posterior.start.tolist()
        bounds = {name: prior.support for name, prior in posterior.priors.items()}
    _warn_of_identification(lambda: likelihood.identification(start))
    return _Outcome(likelihood, None, likelihood.maximize(start, bounds, how.threads))


def _bayesian(model: Model, data: DataOptions, how: MethodOptions, outputs: Outputs, wishes: Wishes) -> _Outcome:
    from ..api.fit import record_of
    from ..api.posterior import density_of
    from ..estimation.results.modes import adopted

    posterior = data.posterior(model)
    density = density_of(posterior)
    point = density.usable_start(None, how.threads)[0]
    wishes.check(density.likelihood.solved_at(point))
    _warn_of_identification(lambda: posterior.identification(point))
    if how.method == "mode":
        mode = adopted(density, how.mode, how.threads) if how.mode else posterior.mode(threads=how.threads)
        if outputs.save:
            mode.save(outputs.save)
        return _Outcome(posterior.likelihood, posterior, mode)
    arguments = (str(how.method), how.draws, how.seed, how.threads)
    fit = record_of(posterior.sample(*arguments, checkpoint=how.checkpoint, chains=how.chains, mode=how.mode))
    try:
        return _Outcome(posterior.likelihood, posterior, fit.mode(how.threads), fit, wishes.level)
    finally:  # with its mode, and whatever becomes of the search for that
        if outputs.save:
            fit.write(outputs.save)


def _warn_of_identification(judge: Callable[[], Identification]) -> None:
    try:
        problems = judge().problems
    except SolutionError as error:
        warn(f"the identification was not checked: {error}")
        return
    for problem in problems:
        warn(f"not identified: {problem}. 'dsge check' shows the details")


def _show(outcome: _Outcome, title: str, facts: dict[str, Any], as_json: bool) -> None:
    from ..output import terminal
    from ..support.display import heading_of

    if as_json:
        print(terminal.as_json(facts | _facts(outcome), _tables(outcome)))
        return
    terminal.show_text(f"{title}\n{heading_of(outcome.likelihood)}", "bold")
    for table in _tables(outcome).values():
        terminal.show_table(table)
    if outcome.fit:
        terminal.show_text(f"\n{outcome.fit.verdict}", "bold")


def _write(outcome: _Outcome, title: str, outputs: Outputs, wishes: Wishes) -> None:
    from ..api.posterior import density_of
    from ..estimation.results.estimates import Estimates
    from ..output.findings import Findings
    from ..output.terminal import write_csv

    _, posterior, mode, fit, _ = outcome
    findings = None if posterior is None else Findings(Estimates(density_of(posterior), fit or mode), wishes)
    with on_terminal():
        if outputs.csv:
            frames = {key: table.frame for key, table in _tables(outcome).items()}
            write_csv(outputs.csv, frames | ({"draws": fit.draws} if fit else {}))
            write_csv(outputs.csv, findings.frames() if findings else {})
        if outputs.report and findings:
            from ..output.reports.estimation import write_estimation_report

            write_estimation_report(findings, outputs.report, title)
    for what, written in (
        ("fit" if fit else "mode", outputs.save),
        ("tables", outputs.csv),
        ("report", outputs.report),
    ):
        if written:
            print(f"\nWrote the {what} to {written.absolute()}", file=sys.stderr if outputs.as_json else sys.stdout)


def _tables(outcome: _Outcome) -> dict[str, Table]:
    import pandas as pd

    from ..output.results import Table
    from ..support.display import heading_of

    mode, fit, level = outcome.mode, outcome.fit, outcome.level
    tables = {"mode": Table(heading_of(mode).splitlines()[0], mode.summary())}
    if fit:
        tables["posterior"] = Table(fit.heading, fit.shown_summary(level))
        tables["rejected"] = Table("Rejected proposals", pd.Series(fit.header["rejected"], dtype=int).to_frame("count"))
        tables["estimates"] = Table(
            f"Priors and posteriors, with {level:.0%} highest-density intervals", fit.beside_priors(level)
        )
    return tables


def _facts(outcome: _Outcome) -> dict[str, Any]:
    mode, fit = outcome.mode, outcome.fit
    facts = {
        "log_likelihood": mode.log_likelihood,
        "log_posterior": mode.log_posterior,
        "laplace": mode.log_marginal_likelihood,
        "converged": mode.converged,
        "notes": list(mode.notes),
    }
    if fit:
        facts |= {
            "log_marginal_likelihood": fit.log_marginal_likelihood,
            "log_marginal_likelihood_error": fit.log_marginal_likelihood_error,
            "acceptance_rate": fit.header["acceptance_rate"],
            "seed": fit.header["options"]["seed"],
            "chains_converged": fit.converged,
            "notes": [*mode.notes, *fit.notes],
        }
    return facts
