"""The command that says all that is wrong with a model, and with its data."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..errors import DsgeError, DsgeWarning, ModelError, counted
from ..support.progress import on_terminal
from .common import ModelOptions, Source
from .data_options import DataOptions

if TYPE_CHECKING:
    from ..statistics.identification.analysis import Identification


def check(source: Source, changes: ModelOptions, data: DataOptions) -> None:
    """Report all that is wrong with a model: its text, parameters, steady state and solution, and any data."""
    findings: list[str] = []
    failure: DsgeError | None = None
    with warnings.catch_warnings(record=True) as caught, on_terminal():
        warnings.simplefilter("always", DsgeWarning)
        try:
            for finding in _findings(source, changes, data):
                findings.append(finding)
        except DsgeError as error:
            failure = error
    notes = dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, DsgeWarning))
    print(*findings, *(f"warning: {note}" for note in notes), sep="\n", end="\n" if findings or notes else "")
    if isinstance(failure, ModelError) and len(failure.problems) > 1:
        raise DsgeError(f"{len(failure.problems)} faults\n\n{failure}")
    if failure:
        raise failure


def _findings(source: str, changes: ModelOptions, data: DataOptions) -> Iterator[str]:
    from ..api.model import origin_of
    from ..support.display import heading_of

    model = changes.open(source)
    yield f"ok: the text, and {counted(len(model.variables), 'equation')} for as many variables"
    yield f"ok: the steady state, with a largest residual of {model.steady_state().residual:.1e}"
    if origin_of(model).instance.description.dynamic:
        solution = model.solve()
        yield f"ok: the solution. {solution.blanchard_kahn}"
        solution.moments(hp_lambda=None, lags=0)  # for its warnings: unit roots, and shocks with no sd
    if model.priors:
        yield f"ok: {counted(len(model.priors), 'prior')}"
    if data.are_simulated(model):
        return
    if model.priors or data.priors is not None:
        posterior = data.posterior(model)
        yield f"ok: the data. {heading_of(posterior.likelihood)}"
        yield from _identification(posterior.identification(), "the parameters with priors")
        return
    keywords = data.keywords(model)
    yield f"ok: the data. {heading_of(model.likelihood(**keywords))}"
    shocks, values = origin_of(model).instance.parameters.sd, model.parameters.dropna()
    linked = [f"sd({shock})" for shock, sd in shocks.items() if isinstance(sd, str)]
    free = [name for name, value in values.items() if name not in linked and (value or not name.startswith("sd("))]
    if free:
        likelihood = model.likelihood(estimate=free, **keywords)
        yield from _identification(likelihood.identification(), "all parameters, since none has a prior")


def _identification(found: Identification, subject: str) -> Iterator[str]:
    from ..support.display import figure, heading_of

    yield f"{'ok' if found.ok else 'warning'}: the identification of {subject}. {heading_of(found)}"
    yield found.table.to_string(float_format=figure)
