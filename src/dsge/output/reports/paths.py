"""The report's part on scenarios, and a report that holds only that and the model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ..._version import __version__
from ...solve.instance import Instance
from ...support.files import PathLike
from ...support.progress import announce
from ..charts import paths as charts
from ..paths import binding_table, comparable, overview, path_summary, worth_showing
from .document import Document
from .model_sections import ModelSections, notation_of
from .parts import MOST_UNASKED, column_heading, figures
from .writing import report_path, write


def add_scenarios(document: Document, paths: Mapping[str, pd.DataFrame], variables: Sequence[str] | None) -> None:
    announce("drawing the scenarios")
    shown = list(variables or worth_showing(next(iter(paths.values())))[:MOST_UNASKED])
    document.section("Scenarios")
    document.text("Variables are in levels, from period 1.")
    for group in comparable(paths, shown):
        binds = any(any(path.attrs["binding"].values()) for path in group.values())
        caption = f"{', '.join(group)}." + " A constraint binds in the shaded periods." * binds
        for names in figures(shown):
            document.picture(charts.scenarios(group, names, document.notation), caption[0].upper() + caption[1:])
    for name, path in paths.items():
        document.subsection(name)
        document.text(f"{path_summary(path)}.")
        document.table(overview(path, shown), column_heading)
        if path.attrs["binding"]:
            document.table(binding_table(path), column_heading)


def write_paths_report(
    instance: Instance,
    paths: Mapping[str, pd.DataFrame],
    path: PathLike,
    name: str,
    variables: Sequence[str] | None = None,
    title: str | None = None,
) -> Path:
    """It needs no steady state, which a model with a trend lacks."""
    target, reading = report_path(path), instance.program.reading
    document = Document(title or name, f"Scenarios of the model {name}, by dsge {__version__}.", notation_of(reading))
    ModelSections(document, reading).write()
    add_scenarios(document, paths, variables)
    return write(document, target)
