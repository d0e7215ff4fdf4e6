"""`dsge run` on a .mod file: each command's results as they come, and the files that were asked for."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from ..api.commands.job import CommandResult, outcome_of
from ..api.commands.running import run_commands
from ..api.commands.saving import save_results
from ..api.mod_file import ModFile
from ..output import terminal
from ..support.display import heading_of
from ..support.progress import on_terminal


def run_file(opened: ModFile, as_json: bool, report: Path | None, csv: Path | None, mat: Path | None) -> None:
    results, walk = [], opened.walk()
    for number, result in enumerate(_with_progress(run_commands(opened, walk)), 1):
        results.append(result)
        if not as_json:
            _show(result, first=number == 1)
        if csv:
            terminal.write_csv(csv / f"{number}_{result.command}", result.tables)
    model = opened.model(None, walk.state())
    if as_json:
        print(json.dumps({"model": opened.name, "commands": list(map(_as_json, results))}, indent=1))
    elif not results:
        terminal.show_text(f"{heading_of(model)}. The file has no command that computes anything.")
    with on_terminal():
        if mat:
            save_results(mat, model, results)
        if report:
            writers = [writer for result in results if (writer := outcome_of(result).report)]
            (writers[-1] if writers else model.report)(report)
    for what, path in (("tables", csv), ("report", report), ("results", mat)):
        if path:
            print(f"\nWrote the {what} to {path.absolute()}", file=sys.stderr if as_json else sys.stdout)


def _with_progress(results: Iterator[CommandResult]) -> Iterator[CommandResult]:
    """The line of progress is cleared before each result is printed."""
    while True:
        with on_terminal():
            result = next(results, None)
        if result is None:
            return
        yield result


def _show(result: CommandResult, first: bool) -> None:
    if first:
        terminal.show_text(heading_of(result.model), "bold")
    terminal.show_text(f"\n{heading_of(result)}", "bold")
    outcome = outcome_of(result)
    for key, table in outcome.tables.items():
        if key not in outcome.unprinted:
            terminal.show_table(table)


def _as_json(result: CommandResult) -> object:
    facts = {"command": result.command, "line": result.line, "summary": outcome_of(result).summary}
    return json.loads(terminal.as_json(facts, outcome_of(result).tables))
