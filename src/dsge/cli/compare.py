"""The command that compares saved fits."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .common import Csv, Json, check_outputs, numbers


def compare(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILES...", help="Two or more saved fits or modes.", show_default=False)
    ],
    prior: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=PROBABILITY", help="A model's prior probability; by default equal. Repeatable."),
    ] = None,
    as_json: Json = False,
    csv: Csv = None,
) -> None:
    """Compare models that were estimated on the same data, by their Bayes factors."""
    from ..api import saved
    from ..output import terminal
    from ..output.results import Table

    check_outputs([csv and csv / "comparison.csv"], files)
    table = Table("Bayes factors, against the best model", saved.compare(files, numbers("--prior", prior) or None))
    if as_json:
        print(terminal.as_json({}, {"comparison": table}))
    else:
        terminal.show_table(table)
    if csv:
        terminal.write_csv(csv, {"comparison": table.frame})
