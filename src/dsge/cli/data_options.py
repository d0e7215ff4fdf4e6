"""The options that say what the data are: those of `Model.posterior`, for the command line."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import ParameterError
from .common import Logs, names, numbers, pairs

if TYPE_CHECKING:
    from ..api.model import Model
    from ..api.posterior import Posterior

_SIMULATED_PERIODS = 200


@dataclass(frozen=True)
class DataOptions:
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The series; by default the settings' own. Without any, an example simulates them."
        ),
    ] = None
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None
    priors: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of priors; by default those of the model and its settings."),
    ] = None
    mapping: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="COLUMN=VARIABLE",
            help="Use a column as a variable. Repeatable; other columns are then left out.",
        ),
    ] = None
    observed: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="The variables to take from a file that has other columns too."),
    ] = None
    observe: Annotated[
        str | None,
        typer.Option(metavar="HOW", help="deviations from the steady state, or levels: the variables themselves."),
    ] = None
    sample: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="The periods, as in 1984Q1:2007Q4.")] = None
    presample: Annotated[int | None, typer.Option(metavar="N", help="Periods that are filtered and not counted.")] = (
        None
    )
    initial: Annotated[
        str | None, typer.Option(metavar="HOW", help="The filter's start: stationary, diffuse, or a variance.")
    ] = None
    trend: Annotated[
        list[str] | None,
        typer.Option(metavar="VARIABLE=SLOPE", help="A series' trend: a number or a parameter. Repeatable."),
    ] = None
    demean: Annotated[
        bool | None, typer.Option("--demean/--no-demean", help="Subtract each series' sample mean.", show_default=False)
    ] = None
    measurement_sd: Annotated[
        list[str] | None, typer.Option(metavar="VARIABLE=SD", help="A fixed measurement error. Repeatable.")
    ] = None
    logs: Logs = None
    loglin: Annotated[str | None, typer.Option(metavar="A,B,...", help="Only these variables are in logs.")] = None

    def are_simulated(self, model: Model) -> bool:
        from ..api.model import origin_of

        return self.data is None and "data" not in origin_of(model).estimation_settings

    def posterior(self, model: Model) -> Posterior:
        keywords = self.keywords(model)
        if self.are_simulated(model):
            keywords["data"] = _simulated(model, keywords)
        return model.posterior(priors=self.priors, **keywords)

    def keywords(self, model: Model) -> dict[str, Any]:
        """For `Model.likelihood`."""
        from ..api.model import origin_of

        if self.logs is not None and self.loglin is not None:
            raise ParameterError("give --loglin, or one of --logs and --levels, not both")
        origin = origin_of(model)
        settings = (origin.estimation_settings, origin.settings.report)
        stated = (names(self.loglin), self.logs, *(table.get("loglin") for table in settings))
        return {
            "data": self.data,
            "sheet": self.sheet,
            "measurement_sd": numbers("--measurement-sd", self.measurement_sd) or None,
            "loglin": next((choice for choice in stated if choice is not None), None),
            "columns": pairs("--map", self.mapping) or None,
            "observed": names(self.observed),
            "observe": self.observe,
            "sample": self.sample,
            "presample": self.presample,
            "initial": None if self.initial is None else _number_or_word(self.initial),
            "trends": {name: _number_or_word(text) for name, text in pairs("--trend", self.trend).items()} or None,
            "demean": self.demean,
        }


def _number_or_word(text: str) -> float | str:
    try:
        return text if text.isidentifier() else float(text)
    except ValueError:
        return text


def _simulated(model: Model, keywords: dict[str, Any]) -> Any:
    from ..api.model import origin_of

    if keywords["observe"] == "levels" or keywords["trends"]:
        raise ParameterError("simulated data are deviations with no trend. Give your own with --data FILE")
    observed = keywords["observed"] or origin_of(model).settings.estimation.get("observed", model.variables[:1])
    path = model.solve(True if keywords["loglin"] is None else keywords["loglin"]).simulate(
        3 * _SIMULATED_PERIODS, seed=0
    )
    return path.filter(observed).iloc[-_SIMULATED_PERIODS:].reset_index(drop=True)
