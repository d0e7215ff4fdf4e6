"""The command that estimates a model."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import ParameterError, unknown
from ..support.progress import on_terminal
from .common import (
    Changes,
    Csv,
    Guesses,
    Json,
    Logs,
    Report,
    SettingsFile,
    Source,
    check_outputs,
    chosen_units,
    is_example,
    numbers,
    open_model,
    pairs,
)

if TYPE_CHECKING:
    from ..api.fit import Fit
    from ..estimation.mode import Mode

_METHODS = ("rwmh", "smc", "mode", "ml")
_SIMULATED_PERIODS = 200


def estimate(
    source: Source,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="CSV or xlsx. Without it, an example is estimated on data simulated from itself."
        ),
    ] = None,
    priors: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of priors; by default those of the model and its settings."),
    ] = None,
    report: Report = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="rwmh (Metropolis), smc, mode (no sampling), or ml (maximum likelihood within the priors' bounds).",
        ),
    ] = "rwmh",
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="Draws to keep in all; by default 40,000, or 2,000 particles.")
    ] = None,
    chains: Annotated[int | None, typer.Option(metavar="N", help="Metropolis chains; by default 4.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Makes the run repeatable.")] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, all cores.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the run's state here, and resume from it.")
    ] = None,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the fit, for dsge.load_fit.")] = None,
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="COLUMN=VARIABLE",
            help="Use a column as a variable. Repeatable; other columns are then left out.",
        ),
    ] = None,
    measurement_sd: Annotated[
        list[str] | None, typer.Option(metavar="VARIABLE=SD", help="A fixed measurement error. Repeatable.")
    ] = None,
    as_json: Json = False,
    csv: Csv = None,
    logs: Logs = None,
    changes: Changes = None,
    guesses: Guesses = None,
    settings: SettingsFile = None,
) -> None:
    """Estimate a model's parameters from data."""
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    samples = method in ("rwmh", "smc")
    if not samples and (
        any(option is not None for option in (draws, chains, checkpoint, save)) or (report and method == "ml")
    ):
        raise ParameterError(
            f"--method {method} takes no --draws, --chains, --checkpoint or --save"
            + ", and writes no --report" * (method == "ml")
        )
    if data is None and not is_example(source):
        raise ParameterError("give the data with --data FILE. Only an example can run on simulated data")
    tabled = [csv / f"{key}.csv" for key in ("mode", "posterior", "rejected", "draws")] if csv else []
    check_outputs([report, save, checkpoint, *tabled], [source, settings, data, priors])
    with on_terminal():
        from ..output import terminal
        from ..output.reports.writing import report_path

        if report:
            report_path(report)
        model = open_model(source, settings, changes, guesses)
        loglin, series, title = chosen_units(model, logs), data, f"Estimation of {model.name}"
        if data is None:
            observed = model._settings.estimation.get("observed", model.variables[:1])
            series = (
                model.solve(loglin)
                .simulate(3 * _SIMULATED_PERIODS, seed=0)[observed]
                .iloc[-_SIMULATED_PERIODS:]
                .reset_index(drop=True)
            )
            title += " on SIMULATED data, drawn from the model itself"
        posterior = model.posterior(
            series, priors, numbers("--measurement-sd", measurement_sd), loglin, columns=pairs("--map", mapping) or None
        )
        mode, fit = None, None
        if method == "ml":
            mode = posterior.likelihood.maximize(
                posterior.start, {name: p.support for name, p in posterior.priors.items()}, threads
            )
        elif method != "smc":
            mode = posterior.mode(threads=threads)
        if samples:
            fit = posterior.sample(method, draws, seed, threads, checkpoint=checkpoint, chains=chains)
            if save:
                fit.save(save)

    # The estimates are printed first, so that a fault in writing the files does not lose them.
    tables = _tables(mode, fit)
    if as_json:
        print(
            terminal.as_json(
                {"model": model.name, "method": method, "simulated_data": data is None} | _facts(mode, fit), tables
            )
        )
    else:
        terminal.show_text(f"{title}\n{posterior.likelihood._heading()}", "bold")
        for table in tables.values():
            terminal.show_table(table)
    with on_terminal():
        if csv:
            terminal.write_csv(
                csv, {key: table.frame for key, table in tables.items()} | ({"draws": fit.draws} if fit else {})
            )
        if report:
            from ..output.reports.estimation import write_estimation_report

            write_estimation_report(posterior._density, mode, fit, report, title, periods=20)
    for what, written in (("fit", save), ("tables", csv), ("report", report)):
        if written:
            print(f"\nWrote the {what} to {written.absolute()}", file=sys.stderr if as_json else sys.stdout)


def _tables(mode: Mode | None, fit: Fit | None) -> dict[str, Any]:
    from ..output.results import Table

    tables = {"mode": Table(mode._heading().splitlines()[0], mode.summary())} if mode else {}
    if fit:
        tables |= {
            key: Table(fit._heading() if key == "posterior" else title, frame)
            for key, (title, frame) in zip(("posterior", "rejected"), fit._tables().items(), strict=True)
        }
    return tables


def _facts(mode: Mode | None, fit: Fit | None) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    if mode:
        facts |= {
            "log_likelihood": mode.log_likelihood,
            "log_posterior": mode.log_posterior,
            "laplace": mode.log_marginal_likelihood,
        }
        facts |= {"converged": mode.converged, "notes": list(mode.notes)}
    if fit:
        facts |= {
            "log_marginal_likelihood": fit.log_marginal_likelihood,
            "acceptance_rate": fit.acceptance_rate,
            "seed": fit.seed,
        }
    return facts
