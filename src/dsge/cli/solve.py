"""The commands that solve a model: run and export."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import ParameterError, listing
from ..support.progress import on_terminal
from .common import Csv, Json, Logs, ModelOptions, Report, Source, check_outputs, names

if TYPE_CHECKING:
    from ..api.model import Model
    from ..api.solution import Solution
    from ..output.results import Results

Order = Annotated[
    int | None,
    typer.Option(min=1, max=3, metavar="1|2|3", help="The solution's order; by default 1, or a .mod file's own."),
]


def run(
    source: Source,
    changes: ModelOptions,
    as_json: Json = False,
    report: Report = None,
    csv: Csv = None,
    logs: Logs = None,
    order: Order = None,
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
    show: Annotated[
        str | None, typer.Option(metavar="TABLE,...", help="The tables to print in place of the summary, or 'all'.")
    ] = None,
    mat: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a .mod file's results as Dynare's M_ and oo_.")
    ] = None,
) -> None:
    """Solve a model, and print a summary of its steady state and statistics. Or run a .mod file's commands."""
    if unfiltered and hp_lambda is not None:
        raise ParameterError("give --hp-lambda or --unfiltered, not both")
    check_outputs([report, mat, csv and csv / "steady_state.csv"], [source, changes.settings])
    with on_terminal():
        if report:
            from ..output.reports.writing import report_path

            report_path(report)
        opened = changes.open_commands(source)
    if opened:
        from .commands import run_file

        if unfiltered or fix_calibration or any(x is not None for x in (logs, hp_lambda, reference, variables, show)):
            raise ParameterError(
                "a .mod file's own commands choose its units, filter and variables, as in stoch_simul(loglinear,"
                " hp_filter=1600) y c; so these options are for .gcn models: --logs, --levels, --hp-lambda,"
                " --unfiltered, --reference, --variables, --show and --fix-calibration"
            )
        if order:
            opened.settings.report["order"] = order
        run_file(opened, as_json, report, csv, mat)
        return
    if mat:
        raise ParameterError("--mat is for the commands of a .mod file. 'dsge export' writes a .gcn model as one")
    with on_terminal():
        from ..api.model import origin_of
        from ..api.solution import expansion_of
        from ..output import results, terminal

        model = changes.open(source, fix_calibration)
        instance, settings = origin_of(model).instance, origin_of(model).settings.report
        options = _options(settings, hp_lambda, unfiltered, reference, variables)
        solution = (
            model.solve(settings.get("loglin", True) if logs is None else logs, order=order or settings.get("order", 1))
            if instance.description.dynamic
            else None
        )
        statistics = {key: value for key, value in options.items() if key not in ("periods", "title")}
        if (as_json or csv) and variables is None:
            statistics.pop("variables", None)  # the settings choose what to look at; a program wants everything
        found = results.results(instance, expansion_of(solution) if solution else None, **statistics)
        if report:
            (solution or model).report(report, **options)
        if csv:
            responses = {"irf": solution.irf(options.get("periods", 40))} if solution and model.shocks else {}
            terminal.write_csv(csv, {key: table.frame for key, table in found.tables.items()} | responses)

    if as_json:
        facts: dict[str, Any] = {"model": model.name}
        facts |= (
            {
                "order": solution.order,
                "loglinear": solution.loglinear.to_dict(),
                "blanchard_kahn": solution.blanchard_kahn,
            }
            if solution
            else {}
        )
        facts |= {"hp_lambda": found.moments.hp_lambda, "reference": found.moments.reference} if found.moments else {}
        print(terminal.as_json(facts, found.tables))
    else:
        _show(model, solution, found, names(show), every_variable=variables is not None)
    for what, path in (("tables", csv), ("report", report)):
        if path:
            print(f"\nWrote the {what} to {path.absolute()}", file=sys.stderr if as_json else sys.stdout)


def _options(
    settings: dict[str, Any], hp_lambda: float | None, unfiltered: bool, reference: str | None, variables: str | None
) -> dict[str, Any]:
    """The settings file's [report], overridden by the command line."""
    options = {key: value for key, value in settings.items() if key not in ("loglin", "order")}
    options |= {key: value for key, value in (("hp_lambda", hp_lambda), ("reference", reference)) if value is not None}
    if unfiltered or options.get("hp_lambda") is False:
        options["hp_lambda"] = None
    if variables is not None:
        options["variables"] = None if variables == "all" else [name.strip() for name in variables.split(",")]
    return options


def _show(
    model: Model, solution: Solution | None, found: Results, tables: list[str] | None, every_variable: bool
) -> None:
    from ..output.summary import show_results
    from ..output.terminal import show_text
    from ..support.display import heading_of

    show_text(heading_of(model), "bold")
    if solution:
        logs = solution.loglinear
        units = "logs" if logs.any() else "levels"
        exceptions = f", but for {listing(logs.index[~logs])} in levels" if logs.any() and not logs.all() else ""
        show_text(f"{solution.blanchard_kahn}\nVariables are deviations from the steady state, in {units}{exceptions}.")
    show_results(found, tables, every_variable)


def export(
    source: Source,
    changes: ModelOptions,
    to: Annotated[str, typer.Option(metavar="FORMAT", help="The format. There is one: dynare.")] = "dynare",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Where to write; by default, standard output.")
    ] = None,
    order: Annotated[
        int | None, typer.Option(min=1, max=3, metavar="1|2|3", help="The order of its stoch_simul; by default 1.")
    ] = None,
) -> None:
    """Write the derived model, with its steady state and shocks, for another program."""
    if to.lower() != "dynare":
        raise ParameterError(f"unknown format '{to}'. There is one: dynare")
    check_outputs(
        [output], [source, changes.settings, Path(source).with_suffix(".toml") if Path(source).name else None]
    )
    with on_terminal():
        from ..api.model import origin_of

        model = changes.open(source)
        text = model.to_dynare(output, order=order or origin_of(model).settings.report.get("order", 1))
    print(f"Wrote {output.absolute()}" if output else text.rstrip("\n"))
