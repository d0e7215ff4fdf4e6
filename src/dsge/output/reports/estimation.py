"""The report of an estimation: the estimates, whether they can be trusted, and what follows from them."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from ..._version import __version__
from ...errors import counted, listing
from ...estimation.likelihood import LogLikelihood
from ...estimation.results.record import FitRecord
from ...statistics.identification.analysis import Identification
from ...support.display import heading_of
from ...support.files import PathLike
from ...support.progress import announce
from ...symbolic.system import is_generated
from ..charts import estimation as estimation_charts
from ..charts import inference
from ..charts import model as charts
from ..findings import Findings
from ..notation import Notation
from .document import Document
from .parts import MOST_UNASKED, PANELS, add_responses, column_heading, figures, share
from .writing import report_path, write

_FORECAST_ROWS = 8


def write_estimation_report(findings: Findings, path: PathLike, title: str | None) -> Path:
    target, posterior = report_path(path), findings.estimates.posterior
    findings.wishes.check(findings.estimates.solution)
    data, description = posterior.likelihood.data.frame, posterior.likelihood.instance.description
    subtitle = (
        f"{counted(len(posterior.priors), 'parameter')} of {posterior.model_name}, from {len(data.columns)} series over"
        f" {counted(len(data), 'period')}, {_date(data.index[0])} to {_date(data.index[-1])}. Estimated by dsge"
        f" {__version__}."
    )
    notation = Notation([*description.variables, *description.shocks, *description.free])
    document = Document(title or f"Estimation of {posterior.model_name}", subtitle, notation)
    for section in _SECTIONS:
        announce("composing the report")
        section(document, findings)
    return write(document, target)


def _date(label: object) -> str:
    return str(label.date() if isinstance(label, pd.Timestamp) else label)


def _sentences(document: Document, text: str) -> None:
    """A paragraph for each line. A note may begin with a parameter's name, so its case is left alone."""
    for line in text.splitlines():
        document.text(f"Note: {line}." if line[:1].islower() else f"{line}.")


def _bands(findings: Findings) -> str:
    return f"{findings.wishes.level:.0%} bands"


def _estimates(document: Document, findings: Findings) -> None:
    fit, mode = findings.estimates.fit, findings.estimates.mode
    document.section("Priors and posteriors")
    if fit:
        _sentences(document, f"{fit.heading}\n{fit.verdict}")
        for note in fit.notes:
            document.text(f"Warning: {note}.")
    _sentences(document, heading_of(mode))
    document.table(findings.beside_priors, column_heading)
    if fit:
        document.text(f"The HDI is the shortest interval that holds {findings.wishes.level:.0%} of the draws.")
        for names in figures(list(fit.priors)):
            drawing = estimation_charts.posterior(fit.draws, fit.priors, names, document.notation)
            document.picture(drawing, "Priors and posteriors.")
    cut = [
        f"{name} to [{prior.support[0]:g}, {prior.support[1]:g}]"
        for name, prior in findings.estimates.posterior.priors.items()
        if prior.mass < 1 - 1e-9
    ]
    if cut:
        document.text(f"Bounds cut these priors: {', '.join(cut)}.")


def _data(document: Document, findings: Findings) -> None:
    likelihood = findings.estimates.posterior.likelihood
    data, units = likelihood.data.frame, findings.estimates.units()
    document.section("Data")
    document.text(_observation(likelihood))
    table = pd.DataFrame({"observations": data.count(), "mean": data.mean(), "sd": data.std()})
    table["compared as"] = units["likelihood"]
    if (errors := np.sqrt(np.diag(findings.estimates.solution.error_covariance))).any():
        table["measurement error"] = errors
    document.table(table, column_heading)
    for names in figures(list(data.columns)):
        shown = data[list(names)]
        shown.attrs = findings.smoothed.variables.attrs
        document.picture(charts.paths(shown, document.notation), "The observed series.")


def _observation(likelihood: LogLikelihood) -> str:
    options = likelihood.data.observation
    said = ["The series are levels." if options.in_levels else "The series are deviations from the steady state."]
    if options.demean or options.has_means:
        said.append("Their sample means are removed." if options.demean else "The steady state gives their means.")
    if options.trends:
        said.append(f"Trends: {', '.join(f'{slope} in {name}' for name, slope in options.trends.items())}.")
    if options.presample:
        said.append(f"A presample of {counted(options.presample, 'period')} is filtered and not counted.")
    start = f"is {options.initial}" if isinstance(options.initial, str) else f"has a variance of {options.initial:g}"
    return " ".join([*said, f"The filter's initial state {start}."])


def _checks(document: Document, findings: Findings) -> None:
    document.section("Convergence and identification" if findings.estimates.fit else "Slices and identification")
    if findings.estimates.fit:
        _convergence(document, findings.estimates.fit, findings.wishes.level)
    document.subsection("Slices through the mode")
    for names in figures(list(findings.estimates.posterior.priors)):
        document.picture(
            inference.slices(findings.slices, names, document.notation),
            "Each parameter is moved alone, and each curve is measured from its value at the mode. A cross marks a"
            " point with no posterior density.",
        )
    document.subsection("Identification")
    if not isinstance(judged := findings.identification, Identification):
        document.text(f"Warning: {judged}.")
        return
    _sentences(document, heading_of(judged))
    document.picture(
        inference.identification(judged.table, document.notation),
        f"What the data alone can say of each parameter, at {findings.estimates.centre[1]}.",
    )


def _convergence(document: Document, fit: FitRecord, level: float) -> None:
    document.subsection("Convergence")
    rejected = listing(f"{count:,} {reason}" for reason, count in fit.header["rejected"].items())
    document.text(f"Rejected proposals: {rejected or 'none'}.")
    document.table(fit.shown_summary(level).drop(columns=["mean", "sd"]), column_heading)
    for names in figures(list(fit.priors)):
        drawing = inference.traces(fit.draws, fit.arrays["chain"], names, document.notation)
        document.picture(
            drawing, "The draws in order, with a colour for each chain. Chains that have mixed look alike."
        )


def _fit_to_data(document: Document, findings: Findings) -> None:
    document.section("The model beside the data")
    document.subsection("Moments")
    table, where = findings.moments, findings.estimates.centre[1]
    model = f"the posterior median, with {_bands(findings)}" if findings.estimates.fit else "at the mode"
    document.text(
        f"The model's own moment is {model}. The samples' range holds {findings.wishes.level:.0%} of its values in"
        " simulated samples as long as the data, and is the one to judge the data by."
        + " d(y) is the change in a series that trends."
        * any(name.startswith("d(") for _, name in table.index)
    )
    inside = table["data"].between(table["sample_lower"], table["sample_upper"]).where(table["data"].notna(), True)
    document.table(table.assign(in_range=inside), column_heading, lambda row: f"{column_heading(row[0])}: {row[1]}")
    document.picture(estimation_charts.moments(table, document.notation), "Each series' own moments.")
    document.subsection("Prediction errors")
    errors = findings.smoothed.prediction_errors
    for names in figures(list(errors.columns)):
        document.picture(
            charts.paths(errors[list(names)], document.notation),
            f"Each series less its prediction from the period before, at {where}. A good model leaves no pattern.",
        )


def _variances(document: Document, findings: Findings) -> None:
    shares = findings.variance_decomposition.mean.loc[findings.variables]
    document.section("Variance decomposition")
    document.text(
        "Each shock's share of the variance of forecast errors, "
        + ("as a posterior mean." if findings.estimates.fit else "at the mode.")
        + " Horizon 1 is the impact. Correlated shocks are orthogonalised in the order of the columns."
    )
    if len(shares.columns) > 1:
        for names in figures(findings.variables):
            document.picture(charts.variance_by_horizon(shares, names, document.notation), "The shares by horizon.")
    document.table(shares, document.name, lambda row: f"{row[0]}, {row[1]} ahead", share)


def _history(document: Document, findings: Findings) -> None:
    smoothed, bands, notation = findings.smoothed, findings.smoothed_bands, document.notation
    rules, data = findings.estimates.solution.rules, findings.estimates.solution.data.frame
    sources = "the unknown state and the parameters" if findings.estimates.fit else "the unknown state"
    document.section("Smoothed shocks")
    for names in figures(rules.shocks[:MOST_UNASKED]):
        document.picture(
            estimation_charts.smoothed(bands, None, names, notation),
            f"The expected shocks given all the data, with {_bands(findings)} for {sources}.",
        )
    hidden = [name for name in findings.variables if name not in data]
    if findings.wishes.variables is None:  # the states first, since they carry the model's memory
        ordered = dict.fromkeys([*rules.states, *rules.variables])
        hidden = [name for name in ordered if name not in data and not is_generated(name)][:PANELS]
    if hidden:
        document.section("Smoothed and filtered variables")
    for names in figures(hidden):
        document.picture(
            estimation_charts.smoothed(bands, smoothed.filtered, names, notation),
            f"Variables that are not observed: given all the data, with {_bands(findings)}, and given the data up to"
            " each period.",
        )
    document.section("Historical decomposition")
    for name, parts in list(findings.decompositions.items())[:MOST_UNASKED]:
        drawing = estimation_charts.decomposition(parts, notation)
        document.picture(drawing, "Each shock's part in ", document.name(name), f", at {findings.estimates.centre[1]}.")


def _forecasts(document: Document, findings: Findings) -> None:
    data, free = findings.estimates.solution.data.frame, findings.forecast
    sources = ", the unknown state and the parameters" if findings.estimates.fit else " and the unknown state"
    document.section("Forecasts")
    for names in figures(findings.variables):
        document.picture(
            estimation_charts.forecast(free, data, names, document.notation),
            f"Forecasts with {_bands(findings)}, which allow for future shocks{sources}."
            + " They leave out measurement error." * bool(findings.estimates.solution.error_covariance.any()),
        )
    document.table(free.mean[findings.variables].iloc[:_FORECAST_ROWS], document.name, _date)
    if (conditional := findings.conditional_forecast) is None:
        return
    given = findings.wishes.conditions
    held = [given.name] if isinstance(given, pd.Series) and given.name in free.mean else list(given.keys())
    variables = list(dict.fromkeys([*findings.variables, *held]))
    document.subsection(f"Conditional on a path for {listing(held)}")
    for names in figures(variables):
        document.picture(
            estimation_charts.forecast(conditional, data, names, document.notation, free),
            f"Conditional forecasts with {_bands(findings)}. All shocks move to meet the path, and each is a surprise.",
        )
    document.table(conditional.mean[variables].iloc[:_FORECAST_ROWS], document.name, _date)


def _responses(document: Document, findings: Findings) -> None:
    document.section("Impulse responses")
    document.text("Each impulse is one standard deviation, with correlated shocks orthogonalised in their order.")
    ending = f", with posterior {_bands(findings)}." if findings.estimates.fit else ", at the mode."
    add_responses(document, findings.responses, findings.estimates.solution.rules.shocks, findings.variables, ending)


_SECTIONS = (_estimates, _data, _checks, _fit_to_data, _variances, _history, _forecasts, _responses)
