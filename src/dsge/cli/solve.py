"""The commands that solve a model: run, check and export."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import DsgeError, DsgeWarning, ModelError, ParameterError, counted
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
    open_model,
)

if TYPE_CHECKING:
    from ..api.model import Model
    from ..api.solution import Solution
    from ..output.results import Results


def run(
    source: Source,
    changes: Changes = None,
    as_json: Json = False,
    report: Report = None,
    csv: Csv = None,
    logs: Logs = None,
    hp_lambda: Annotated[
        float | None, typer.Option(metavar="NUMBER", help="The HP filter's smoothing; by default 1600.")
    ] = None,
    unfiltered: Annotated[bool, typer.Option("--unfiltered", help="Moments without the HP filter.")] = False,
    reference: Annotated[str | None, typer.Option(metavar="NAME", help="The variable for cross-correlations.")] = None,
    variables: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The variables to give statistics for, or 'all'.")
    ] = None,
    fix_calibration: Annotated[
        bool, typer.Option("--fix-calibration", help="Calibrate first, then hold those parameters while --set applies.")
    ] = False,
    guesses: Guesses = None,
    settings: SettingsFile = None,
) -> None:
    """Solve a model, and print its steady state, solution and statistics."""
    if unfiltered and hp_lambda is not None:
        raise ParameterError("give --hp-lambda or --unfiltered, not both")
    check_outputs([report, csv and csv / "steady_state.csv"], [source, settings])
    with on_terminal():
        from ..output import results, terminal

        if report:
            from ..output.reports.writing import report_path

            report_path(report)
        model = open_model(source, settings, changes, guesses, fix_calibration)
        options = _options(model, hp_lambda, unfiltered, reference, variables)
        solution = model.solve(chosen_units(model, logs)) if model._instance.description.dynamic else None
        statistics = {key: value for key, value in options.items() if key not in ("periods", "title")}
        if (as_json or csv) and variables is None:
            statistics.pop("variables", None)  # the settings choose what to look at; a program wants everything
        found = results.results(model._instance, solution._rules if solution else None, **statistics)
        if report:
            (solution or model).report(report, **options)
        if csv:
            responses = {"irf": solution.irf(options.get("periods", 40))} if solution and model.shocks else {}
            terminal.write_csv(csv, {key: table.frame for key, table in found.tables.items()} | responses)

    if as_json:
        facts: dict[str, Any] = {"model": model.name}
        facts |= (
            {"loglinear": solution.loglinear.to_dict(), "blanchard_kahn": solution.blanchard_kahn} if solution else {}
        )
        facts |= {"hp_lambda": found.moments.hp_lambda, "reference": found.moments.reference} if found.moments else {}
        print(terminal.as_json(facts, found.tables))
    else:
        _show(model, solution, found)
    for what, path in (("tables", csv), ("report", report)):
        if path:
            print(f"\nWrote the {what} to {path.absolute()}", file=sys.stderr if as_json else sys.stdout)


def _options(
    model: Model, hp_lambda: float | None, unfiltered: bool, reference: str | None, variables: str | None
) -> dict[str, Any]:
    """The settings file's [report], overridden by the command line."""
    options = {key: value for key, value in model._settings.report.items() if key != "loglin"}
    options |= {key: value for key, value in (("hp_lambda", hp_lambda), ("reference", reference)) if value is not None}
    if unfiltered or options.get("hp_lambda") is False:
        options["hp_lambda"] = None
    if variables is not None:
        options["variables"] = None if variables == "all" else [name.strip() for name in variables.split(",")]
    return options


def _show(model: Model, solution: Solution | None, found: Results) -> None:
    from ..output.terminal import show_table, show_text

    show_text(model._heading(), "bold")
    for key, table in found.tables.items():
        if key == "eigenvalues" and solution:
            logs = solution.loglinear
            units = (
                "logs"
                if logs.all()
                else f"logs, but for {', '.join(logs.index[~logs])} in levels"
                if logs.any()
                else "levels"
            )
            show_text(f"\n{solution.blanchard_kahn}\nVariables are deviations from the steady state, in {units}.")
        elif key == "statistics" and found.moments:
            named = f". The reference variable is {found.moments.reference}" if found.moments.reference else ""
            show_text(f"\n{found.moments._heading()}{named}.")
        if key not in ("eigenvalues", "shock_covariance"):
            show_table(table)


def check(source: Source, changes: Changes = None, guesses: Guesses = None, settings: SettingsFile = None) -> None:
    """Report all that is wrong with a model: its text, its parameters, its steady state and its solution."""
    findings: list[str] = []
    failure: DsgeError | None = None
    with warnings.catch_warnings(record=True) as caught, on_terminal():
        warnings.simplefilter("always", DsgeWarning)
        try:
            model = open_model(source, settings, changes, guesses)
            findings.append(f"ok: the text, and {counted(len(model.variables), 'equation')} for as many variables")
            findings.append(f"ok: the steady state, with a largest residual of {model.steady_state().residual:.1e}")
            if model._instance.description.dynamic:
                solution = model.solve()
                findings.append(f"ok: the solution. {solution.blanchard_kahn}")
                solution.moments(hp_lambda=None, lags=0)  # for its warnings: unit roots, and shocks with no sd
            if model._instance.description.priors or model._settings.priors:
                findings.append(f"ok: {counted(len(model.priors), 'prior')}")
        except DsgeError as error:
            failure = error
    notes = dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, DsgeWarning))
    print(*findings, *(f"warning: {note}" for note in notes), sep="\n", end="\n" if findings or notes else "")
    if isinstance(failure, ModelError) and len(failure.problems) > 1:
        raise DsgeError(f"{len(failure.problems)} faults\n\n{failure}")
    if failure:
        raise failure


def export(
    source: Source,
    to: Annotated[str, typer.Option(metavar="FORMAT", help="The format. There is one: dynare.")] = "dynare",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Where to write; by default, standard output.")
    ] = None,
    changes: Changes = None,
    guesses: Guesses = None,
    settings: SettingsFile = None,
) -> None:
    """Write the derived model, with its steady state and shocks, for another program."""
    if to.lower() != "dynare":
        raise ParameterError(f"unknown format '{to}'. There is one: dynare")
    check_outputs([output], [source, settings, Path(source).with_suffix(".toml") if Path(source).name else None])
    with on_terminal():
        text = open_model(source, settings, changes, guesses).to_dynare(output)
    print(f"Wrote {output.absolute()}" if output else text.rstrip("\n"))
