"""The report of an estimation."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ..._version import __version__
from ...errors import counted, listing
from ...estimation.density import PosteriorDensity, describe_priors
from ...estimation.forecasts import forecast
from ...estimation.mode import Mode
from ...estimation.smoother import smooth
from ...statistics import simulation
from ...support.files import PathLike
from ...support.progress import announce
from ..charts import estimation as estimation_charts
from ..charts import model as charts
from ..notation import Notation
from .document import Document
from .writing import report_path, write

if TYPE_CHECKING:
    from ...api.fit import Fit

_PANELS = 12
_HEADINGS = {"r_hat": "R-hat", "ess_bulk": "Bulk ESS", "ess_tail": "Tail ESS", "sd": "Std. dev."}


def write_estimation_report(
    posterior: PosteriorDensity, mode: Mode | None, fit: Fit | None, path: PathLike, title: str | None, periods: int
) -> Path:
    """`mode` or `fit` may be absent. Results are at the posterior mean if there is a fit, else at the mode."""
    target, likelihood = report_path(path), posterior.likelihood
    data, description = likelihood.data.frame, likelihood.instance.description
    announce("composing the report")
    sample = (
        f"{len(data.columns)} series over {counted(len(data), 'period')}, {_date(data.index[0])} to"
        f" {_date(data.index[-1])}"
    )
    subtitle = (
        f"{counted(len(posterior.priors), 'parameter')} of {posterior.model_name}, from {sample}. Estimated by dsge"
        f" {__version__}."
    )
    notation = Notation([*description.variables, *description.shocks, *description.free])
    document = Document(title or f"Estimation of {posterior.model_name}", subtitle, notation)

    document.section("Data")
    errors = pd.Series(likelihood.data.measurement_sd, data.columns)
    document.table(
        pd.DataFrame(
            {"observations": data.count(), "mean": data.mean(), "sd": data.std(), "measurement error": errors}
        ),
        _heading,
    )
    document.picture(charts.paths(data.iloc[:, :_PANELS], notation), "The observed series.")
    document.section("Priors")
    document.table(describe_priors(posterior.priors), _heading)
    if mode:
        document.section("Posterior mode")
        for line in mode._heading().splitlines():
            document.text(_sentence(line))
        document.table(mode.summary(), _heading)
    if fit:
        _posterior(document, fit)
    _aftermath(document, posterior, mode, fit, periods)
    return write(document, target)


def _date(label: object) -> object:
    return label.date() if isinstance(label, pd.Timestamp) else label


def _heading(word: str) -> str:
    return _HEADINGS.get(word, word.replace("_", " ").capitalize())


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def _posterior(document: Document, fit: Fit) -> None:
    document.section("Posterior")
    document.text(_sentence(fit._heading()))
    document.text(
        f"Rejected proposals: {listing(f'{count:,} {reason}' for reason, count in fit.rejected.items()) or 'none'}."
    )
    for complaint in fit._diagnosis[1]:
        document.text(f"Warning: {complaint}.")
    summary = fit._summary()
    document.table(
        summary.assign(**{name: summary[name].fillna(0).astype(int) for name in summary if name.startswith("ess")}),
        _heading,
    )
    names = list(fit.priors)
    for first in range(0, len(names), _PANELS):
        document.picture(
            estimation_charts.posterior(fit.draws, fit.priors, names[first : first + _PANELS], document.notation),
            "Priors and posteriors.",
        )


def _aftermath(
    document: Document, posterior: PosteriorDensity, mode: Mode | None, fit: Fit | None, periods: int
) -> None:
    announce("smoothing and forecasting")
    data, notation = posterior.likelihood.data.frame, document.notation
    series = list(data.columns)[:_PANELS]
    if fit:
        smoothed, ahead, responses = fit.smooth(), fit.forecast(periods), fit.irf(periods)
    else:
        assert mode
        solution = posterior.likelihood.solved_at(mode.parameters.to_numpy())
        rules, smoothed, ahead = solution.rules, smooth(solution), forecast([solution], periods, 0.9)
        responses = simulation.response_frame(rules, simulation.responses(rules, periods, "cholesky"), "cholesky")
    where = "the posterior mean" if fit else "the mode"
    shocks = list(smoothed.shocks.columns)[: 2 * _PANELS]
    document.section("Smoothed shocks")
    for first in range(0, len(shocks), _PANELS):
        document.picture(
            charts.paths(smoothed.shocks[shocks[first : first + _PANELS]], notation),
            f"The expected shocks given all the data, at {where}.",
        )
    document.section("Historical decomposition")
    for name in series:
        document.picture(
            estimation_charts.decomposition(smoothed.decomposition(name), notation),
            "Each shock's part in ",
            document.name(name),
            f", at {where}.",
        )
    document.section("Forecasts")
    sources = "future shocks, the unknown state and the parameters" if fit else "future shocks and the unknown state"
    document.picture(
        estimation_charts.forecast(ahead, data, series, notation),
        f"Forecasts with 90% bands, which allow for {sources}.",
    )
    document.table(ahead.mean[series].iloc[:8], document.name, lambda label: str(_date(label)))
    document.section("Impulse responses")
    for shock in shocks:
        bands = ", with 90% posterior bands." if fit else ", at the mode."
        document.picture(
            charts.responses({"": responses}, [shock], series, notation),
            "Responses to one standard deviation of ",
            document.name(shock),
            bands,
        )
