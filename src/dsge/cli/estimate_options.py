"""The options of `dsge estimate` that say how to estimate, and what to report."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import ParameterError, unknown
from .common import Csv, Json, Report, names, pairs

if TYPE_CHECKING:
    from ..output.findings import Wishes

SAMPLERS = ("auto", "nuts", "rwmh", "smc")
_METHODS = (*SAMPLERS, "mode", "ml")


@dataclass(frozen=True)
class MethodOptions:
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="auto (samples until it has converged; the default), nuts, rwmh (Metropolis; the default with --draws"
            " or --chains), smc, mode (no sampling), or ml (maximum likelihood within the priors' bounds).",
        ),
    ] = None
    draws: Annotated[
        int | None,
        typer.Option(metavar="N", help="Draws to keep in all; by default 40,000 for rwmh, and 2,000 for smc."),
    ] = None
    chains: Annotated[int | None, typer.Option(metavar="N", help="By default 16 for auto, and else 4.")] = None
    seed: Annotated[int | None, typer.Option(metavar="N", help="Makes the run repeatable.")] = None
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, all cores.")] = None
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the run's state here, and resume from it.")
    ] = None
    mode: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Start from a mode that --method mode --save wrote.")
    ] = None

    def over(self, settings: dict[str, Any]) -> MethodOptions:
        """With the settings for whatever is left open. Their draws and chains belong to their own method."""
        sized = any(
            size is not None for size in (self.draws, self.chains, settings.get("draws"), settings.get("chains"))
        )
        theirs = settings.get("method", "rwmh" if sized else None)
        if not (self.method or theirs) and self.checkpoint and self.checkpoint.exists():
            from ..estimation.samplers.driver import arguments_of

            return replace(self, **arguments_of(self.checkpoint))
        if (method := self.method or theirs or "auto") not in _METHODS:
            raise unknown("method", method, _METHODS)
        left_open = [name for name in ("draws", "chains") if getattr(self, name) is None and method == theirs]
        return replace(self, method=method, **{name: settings.get(name) for name in left_open})


@dataclass(frozen=True)
class Outputs:
    report: Report = None
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the fit or, with --method mode, the mode.")
    ] = None
    as_json: Json = False
    csv: Csv = None


@dataclass(frozen=True)
class ResultOptions:
    periods: Annotated[int, typer.Option(metavar="N", help="The length of forecasts and responses.")] = 20
    level: Annotated[float, typer.Option(metavar="P", help="The probability of each interval and band.")] = 0.9
    horizons: Annotated[
        str, typer.Option(metavar="1,4,...", help="Of the variance decomposition; inf is the unconditional one.")
    ] = "1,4,8,20,40"
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL=SHOCK,...", help="Shocks to sum in the historical decomposition. Repeatable."),
    ] = None
    condition: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VARIABLE=X,...", help="A path for a conditional forecast, with nan where it is free. Repeatable."
        ),
    ] = None
    variables: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="Variables to report beside the observed ones.")
    ] = None

    def wishes(self) -> Wishes:
        from ..output.findings import Wishes

        horizons = [int(x) if x.is_integer() else x for x in _numbers("--horizons", self.horizons)]
        groups = {label: names(shocks) or [] for label, shocks in pairs("--group", self.group).items()}
        paths = {name: _numbers("--condition", path) for name, path in pairs("--condition", self.condition).items()}
        return Wishes(self.periods, self.level, horizons, groups or None, paths or None, names(self.variables))


def _numbers(option: str, text: str) -> list[float]:
    """An empty place is NaN."""
    try:
        return [float(part) if part.strip() else math.nan for part in text.split(",")]
    except ValueError:
        raise ParameterError(f"{option} takes numbers with commas between them, not '{text}'") from None
