"""The command that estimates a model."""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from ..errors import ParameterError, unknown
from ..support.progress import on_terminal
from .common import Csv, Json, ModelOptions, Report, Source, check_outputs, is_example
from .data_options import DataOptions

if TYPE_CHECKING:
    from ..api.fit import Fit
    from ..api.posterior import Posterior
    from ..estimation.mode import Mode
    from ..output.results import Table

_SAMPLERS = ("rwmh", "smc")
_METHODS = (*_SAMPLERS, "mode", "ml")


@dataclass(frozen=True)
class MethodOptions:
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="rwmh (Metropolis, the default), smc, mode (no sampling), or ml (maximum likelihood"
            " within the priors' bounds).",
        ),
    ] = None
    draws: Annotated[
        int | None, typer.Option(metavar="N", help="Draws to keep in all; by default 40,000, or 2,000 particles.")
    ] = None
    chains: Annotated[int | None, typer.Option(metavar="N", help="Metropolis chains; by default 4.")] = None
    seed: Annotated[int | None, typer.Option(metavar="N", help="Makes the run repeatable.")] = None
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, all cores.")] = None
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the run's state here, and resume from it.")
    ] = None

    def over(self, settings: dict[str, Any]) -> MethodOptions:
        """With the settings for whatever is left open. Their draws and chains belong to their own method."""
        theirs = settings.get("method", "rwmh")
        if (method := self.method or theirs) not in _METHODS:
            raise unknown("method", method, _METHODS)
        left_open = [name for name in ("draws", "chains") if getattr(self, name) is None and method == theirs]
        return replace(self, method=method, **{name: settings.get(name) for name in left_open})


@dataclass(frozen=True)
class Outputs:
    report: Report = None
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the fit, for dsge.load_fit.")] = None
    as_json: Json = False
    csv: Csv = None


class _Estimates(NamedTuple):
    posterior: Posterior
    mode: Mode | None
    fit: Fit | None


def estimate(source: Source, data: DataOptions, how: MethodOptions, outputs: Outputs, changes: ModelOptions) -> None:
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
        _check(how, outputs, [source, changes.settings, data.data or settings.get("data"), data.priors])
        estimates = _run(data.posterior(model), how, outputs.save)
    title = f"Estimation of {model.name}" + " on SIMULATED data, drawn from the model itself" * simulated
    # The estimates are printed first, so that a fault in writing the files does not lose them.
    _show(estimates, title, {"model": model.name, "method": how.method, "simulated_data": simulated}, outputs.as_json)
    _write(estimates, title, outputs)


def _check(how: MethodOptions, outputs: Outputs, inputs: list[Any]) -> None:
    """Before any work: the options suit the method, and the files can be written."""
    from ..output.reports.writing import report_path

    for_samplers = any(option is not None for option in (how.draws, how.chains, how.checkpoint, outputs.save))
    if how.method not in _SAMPLERS and (for_samplers or (outputs.report and how.method == "ml")):
        raise ParameterError(
            f"--method {how.method} takes no --draws, --chains, --checkpoint or --save"
            + ", and writes no --report" * (how.method == "ml")
        )
    tabled = [outputs.csv / f"{key}.csv" for key in ("mode", "posterior", "rejected", "draws")] if outputs.csv else []
    check_outputs([outputs.report, outputs.save, how.checkpoint, *tabled], inputs)
    if outputs.report:
        report_path(outputs.report)


def _run(posterior: Posterior, how: MethodOptions, save: Path | None) -> _Estimates:
    mode, fit = None, None
    if how.method == "ml":
        bounds = {name: prior.support for name, prior in posterior.priors.items()}
        mode = posterior.likelihood.maximize(posterior.start, bounds, how.threads)
    elif how.method != "smc":
        mode = posterior.mode(threads=how.threads)
    if how.method in _SAMPLERS:
        fit = posterior.sample(
            how.method, how.draws, how.seed, how.threads, checkpoint=how.checkpoint, chains=how.chains
        )
        if save:
            fit.save(save)
    return _Estimates(posterior, mode, fit)


def _show(estimates: _Estimates, title: str, facts: dict[str, Any], as_json: bool) -> None:
    from ..output import terminal
    from ..support.display import heading_of

    if as_json:
        print(terminal.as_json(facts | _facts(estimates), _tables(estimates)))
        return
    terminal.show_text(f"{title}\n{heading_of(estimates.posterior.likelihood)}", "bold")
    for table in _tables(estimates).values():
        terminal.show_table(table)


def _write(estimates: _Estimates, title: str, outputs: Outputs) -> None:
    from ..output.terminal import write_csv

    posterior, mode, fit = estimates
    with on_terminal():
        if outputs.csv:
            frames = {key: table.frame for key, table in _tables(estimates).items()}
            write_csv(outputs.csv, frames | ({"draws": fit.draws} if fit else {}))
        if outputs.report:
            from ..output.reports.estimation import write_estimation_report

            write_estimation_report(posterior._density, mode, fit, outputs.report, title, periods=20)
    for what, written in (("fit", outputs.save), ("tables", outputs.csv), ("report", outputs.report)):
        if written:
            print(f"\nWrote the {what} to {written.absolute()}", file=sys.stderr if outputs.as_json else sys.stdout)


def _tables(estimates: _Estimates) -> dict[str, Table]:
    from ..output.results import Table
    from ..support.display import heading_of, tables_of

    _, mode, fit = estimates
    tables = {"mode": Table(heading_of(mode).splitlines()[0], mode.summary())} if mode else {}
    if fit:
        tables |= {
            key: Table(heading_of(fit) if key == "posterior" else title, frame)
            for key, (title, frame) in zip(("posterior", "rejected"), tables_of(fit).items(), strict=True)
        }
    return tables


def _facts(estimates: _Estimates) -> dict[str, Any]:
    _, mode, fit = estimates
    facts: dict[str, Any] = {}
    if mode:
        facts |= {
            "log_likelihood": mode.log_likelihood,
            "log_posterior": mode.log_posterior,
            "laplace": mode.log_marginal_likelihood,
            "converged": mode.converged,
            "notes": list(mode.notes),
        }
    if fit:
        facts |= {
            "log_marginal_likelihood": fit.log_marginal_likelihood,
            "acceptance_rate": fit.acceptance_rate,
            "seed": fit.seed,
        }
    return facts
