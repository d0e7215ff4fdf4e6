"""The command that computes paths: simulate."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import ParameterError
from ..support.progress import on_terminal
from .common import Csv, Json, ModelOptions, Report, Source, check_outputs, names, numbers

if TYPE_CHECKING:
    import pandas as pd

    from ..api.origin import Origin

_PICTURES = (".png", ".pdf", ".svg")


@dataclass(frozen=True)
class ScenarioOptions:
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="perfect_foresight (the default), piecewise_linear or extended_path."),
    ] = None
    periods: Annotated[int | None, typer.Option(metavar="N", help="How many periods; by default 200.")] = None
    shocks: Annotated[
        list[str] | None,
        typer.Option(
            "--shock", metavar="NAME=VALUE", help="A shock: e=0.01 in period 1, e@5=0.01 or e@1:4=0.01. Repeatable."
        ),
    ] = None
    initial: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="A state's level in period 0. Repeatable.")
    ] = None
    terminal: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A parameter's or a shock's new value, for ever. Repeatable."),
    ] = None
    seed: Annotated[int | None, typer.Option(metavar="N", help="Draw random surprises with this seed.")] = None

    def entries(self) -> dict[str, Any]:
        """As a scenario's table in the settings file has them."""
        from ..readers.settings import METHODS
        from ..support.arrays import chosen_names

        shocks: dict[str, dict[str, float]] = {}
        for key, value in numbers("--shock", self.shocks).items():
            name, at, periods = key.partition("@")
            shocks.setdefault(name.strip(), {})[periods if at else "1"] = value
        entries = {
            "method": self.method and chosen_names("method", self.method.replace("-", "_"), METHODS)[0],
            "periods": self.periods,
            "shocks": shocks or None,
            "initial": numbers("--initial", self.initial) or None,
            "terminal": numbers("--terminal", self.terminal) or None,
            "seed": self.seed,
        }
        return {key: value for key, value in entries.items() if value is not None}


def simulate(
    source: Source,
    changes: ModelOptions,
    given: ScenarioOptions,
    scenarios: Annotated[
        list[str] | None,
        typer.Option("--scenario", metavar="NAME", help="A scenario of the settings file; by default all. Repeatable."),
    ] = None,
    variables: Annotated[str | None, typer.Option(metavar="A,B,...", help="The variables to show, or 'all'.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the scenarios, as .png, .pdf or .svg.")
    ] = None,
    as_json: Json = False,
    csv: Csv = None,
    report: Report = None,
) -> None:
    """Compute paths after large, announced or permanent changes, and where constraints sometimes bind."""
    if plot and plot.suffix.lower() not in _PICTURES:
        raise ParameterError(f"--plot takes a file that ends in {' or '.join(_PICTURES)}, not '{plot}'")
    check_outputs([report, plot, csv and csv / "path.csv"], [source, changes.settings])
    with on_terminal():
        from ..api.model import origin_of
        from ..output.paths import worth_showing
        from ..support.arrays import chosen_names

        if report:
            from ..output.reports.writing import report_path

            report_path(report)
        model = changes.open(source)
        origin = origin_of(model)
        asked = None if variables == "all" else names(variables) or origin.settings.report.get("variables")
        chosen = None if asked is None else chosen_names("variable", asked, model.variables)
        paths = _paths(origin, scenarios, given.entries())
        shown = chosen or worth_showing(next(iter(paths.values())))
        _write(origin, paths, chosen, plot, csv, report)
    if as_json:
        _print_json(model.name, paths, chosen if variables else None)
    else:
        _show(paths, shown)
    for what, path in (("paths", csv), ("plot", plot), ("report", report)):
        if path:
            print(f"\nWrote the {what} to {path.absolute()}", file=sys.stderr if as_json else sys.stdout)


def _paths(origin: Origin, wanted: list[str] | None, entries: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """The options describe a scenario of their own, or else they override those of the settings file."""
    from ..api.paths import run_scenario, scenarios

    describes_one = bool(entries.keys() & {"shocks", "initial", "terminal", "seed"})
    if wanted or (origin.settings.scenarios and not describes_one):
        return scenarios(origin, wanted, entries)
    if origin.stage is None and not describes_one and entries.get("method", "perfect_foresight") == "perfect_foresight":
        raise ParameterError(
            "there is no scenario. Give --shock, --initial or --terminal, or add one to the settings file under"
            " [scenarios.NAME]"
        )
    command = origin.stage.command if origin.stage else None
    surprises = "seed" in entries or (command and command.name == "occbin_solver" and "terminal" not in entries)
    return {"path": run_scenario(origin, {"method": "piecewise_linear"} | entries if surprises else entries)}


def _write(
    origin: Origin,
    paths: dict[str, pd.DataFrame],
    variables: list[str] | None,
    plot: Path | None,
    csv: Path | None,
    report: Path | None,
) -> None:
    from ..output.paths import comparable, worth_showing
    from ..output.terminal import write_csv

    if csv:
        write_csv(csv, dict(zip(_file_names(list(paths)), paths.values(), strict=True)))
    if plot:
        from ..plot import paths as draw

        first = comparable(paths, variables or worth_showing(next(iter(paths.values()))))[0]
        plot.parent.mkdir(parents=True, exist_ok=True)
        draw(first, variables).savefig(plot, dpi=150)
    if report:
        from ..output.reports.paths import write_paths_report

        title = origin.settings.report.get("title")
        write_paths_report(origin.instance, paths, report, origin.name, variables, title)


def _file_names(scenarios: list[str]) -> list[str]:
    """A scenario's name may hold anything, and two may differ only in what a file's name cannot show."""
    plain = [re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:100] or "_" for name in scenarios]
    apart = len({name.lower() for name in plain}) == len(plain)
    return plain if apart else [f"{k}_{name}" for k, name in enumerate(plain, 1)]


def _print_json(model: str, paths: dict[str, pd.DataFrame], variables: list[str] | None) -> None:
    import json

    content = {
        name: {"path": path[variables or path.columns].to_dict("list"), **path.attrs} for name, path in paths.items()
    }
    print(json.dumps({"model": model, "scenarios": content}, allow_nan=False))


def _show(paths: dict[str, pd.DataFrame], variables: list[str]) -> None:
    from ..output.paths import overview, path_summary
    from ..output.results import Table
    from ..output.terminal import show_table, show_text

    show_text("Variables are in levels, by period.")
    for name, path in paths.items():
        title = path_summary(path) if list(paths) == ["path"] else f"{name}. {path_summary(path)}"
        show_table(Table(title, overview(path, variables)))
