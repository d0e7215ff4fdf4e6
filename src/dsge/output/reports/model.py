"""The model's report: its derivation, its solution and its statistics."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ..._version import __version__
from ...errors import counted
from ...solve.instance import Instance
from ...solve.perturbation.higher.expansion import Expansion
from ...solve.perturbation.rules import Rules
from ...statistics.check import check_moments
from ...statistics.moments import Moments, filter_name
from ...statistics.pruned.moments import check_pruned_moments
from ...statistics.pruned.paths import AT_REST
from ...statistics.pruned.responses import generalised_responses
from ...support.display import figure, heading_of
from ...support.files import PathLike
from ...support.progress import announce
from ...symbolic.system import is_generated
from ..charts import model as charts
from ..results import Results, results
from .document import Document, Inline, Math
from .higher_order import add_higher_order
from .model_sections import ModelSections, notation_of
from .parts import MOST_UNASKED, PANELS, add_responses, add_table, column_heading, share
from .paths import add_scenarios
from .writing import report_path, write


def write_report(
    instance: Instance,
    expansion: Expansion | None,
    path: PathLike,
    name: str,
    *,
    variables: Iterable[str] | None = None,
    reference: str | None = None,
    hp_lambda: float | None = 1600,
    lags: int = 5,
    periods: int = 40,
    shock_order: Iterable[str] | None = None,
    title: str | None = None,
    scenarios: Callable[[], Mapping[str, pd.DataFrame]] = dict,
) -> Path:
    target, description = report_path(path), instance.description
    found = results(instance, expansion, variables, reference, hp_lambda, lags, shock_order)
    reading = instance.program.reading
    announce("composing the report")
    sizes = [counted(len(description.variables), "variable")]
    sizes += [
        counted(len(description.states), "state"),
        counted(len(description.shocks), "shock"),
    ] * description.dynamic
    subtitle = (
        f"The {'dynamic' if description.dynamic else 'static'} model {name}: {', '.join(sizes)}. Derived and solved by"
        f" dsge {__version__}."
    )
    document = Document(title or name, subtitle, notation_of(reading))
    ModelSections(document, reading).write()
    _steady_state(document, instance, found)
    if expansion:
        _solution(document, expansion.rules, found)
    if expansion and expansion.order > 1:
        add_higher_order(document, expansion, found)
    if expansion and found.moments:
        _statistics(document, expansion, found, found.moments)
        _responses(
            document, expansion, found.variables if variables is not None else _principal(found.variables), periods
        )
    if paths := scenarios():
        add_scenarios(document, paths, None if variables is None else found.variables)
    return write(document, target)


def _significant(value: float) -> str:
    return "no value" if value != value else f"{value:.7g}"


def _steady_state(document: Document, instance: Instance, found: Results) -> None:
    tables = [
        found.tables[key] for key in ("parameters", "calibrated", "formulas", "shock_covariance") if key in found.tables
    ]
    if any(table.frame.size for table in tables):
        document.section("Parameters")
    for table in tables:
        add_table(document, table, number=_significant)
    if unset := instance.parameters.default_sd():
        document.text(f"No standard deviation is set for {', '.join(unset)}, so 1 is used.")
    document.section(found.tables["steady_state"].title)
    for note in instance.root().notes:
        document.text(f"Note: {note}.")
    add_table(document, found.tables["steady_state"], heading=False)


def _solution(document: Document, rules: Rules, found: Results) -> None:
    document.section("The first order solution")
    logs, levels = Math(r"(x_t-x_{\mathrm{ss}})/|x_{\mathrm{ss}}|"), Math(r"x_t-x_{\mathrm{ss}}")
    units: list[Inline] = ["Variables are in levels, as ", levels, "."]
    if rules.in_logs.any():
        units = ["Variables are in logs, as ", logs]
        others = [
            part for name in np.array(rules.variables)[~rules.in_logs] for part in (", ", document.name(str(name)))
        ]
        units += [". These are in levels, as ", levels, ": ", *others[1:], "."] if others else ["."]
    states, rest = Math(r"s_t=P\,s_{t-1}+Q\,\varepsilon_t"), Math(r"j_t=R\,s_{t-1}+S\,\varepsilon_t")
    document.text("The states follow ", states, ", and the other variables ", rest, ". ", *units)
    for name in "PQRS":
        add_table(document, found.tables[name])
    document.subsection("Eigenvalues")
    document.text(rules.verdict)
    if len(rules.eigenvalues):
        add_table(document, found.tables["eigenvalues"], heading=False)
        document.picture(charts.eigenvalues(rules.eigenvalues), "The eigenvalues and the unit circle.")


def _statistics(document: Document, expansion: Expansion, found: Results, moments: Moments) -> None:
    rules, source = expansion.rules, f"from {moments.periods:,} simulated periods" if moments.periods else "exact"
    document.section("Statistics")
    named = [" The reference variable is ", document.name(moments.reference), "."] if moments.reference else []
    document.text(f"The moments are {source} and {filter_name(moments.hp_lambda)}, in the solution's units.", *named)
    for key in (
        "statistics",
        "correlation",
        "relative",
        "cross_correlation",
        "autocorrelation",
        "variance_decomposition",
    ):
        if key in found.tables:
            add_table(document, found.tables[key], number=figure if key in ("statistics", "relative") else share)
    shares = found.tables["variance_decomposition"].frame
    if len(shares.columns) > 1 and shares.notna().any(axis=None):
        correlated = np.count_nonzero(rules.covariance - np.diag(np.diag(rules.covariance)))
        order = " Correlated shocks are orthogonalised in the order of the columns." if correlated else ""
        document.picture(
            charts.variance_decomposition(shares.iloc[:30], document.notation),
            f"Each shock's share of the variance.{order}",
        )
    if not moments.periods:
        _check(document, expansion, found, moments)


def _check(document: Document, expansion: Expansion, found: Results, moments: Moments) -> None:
    announce("checking the moments by simulation")
    if expansion.order == 1:
        check = check_moments(expansion.rules, moments, seed=0, periods=100_000)
    else:
        check = check_pruned_moments(expansion, moments, seed=0, periods=100_000)
    document.subsection("Check by simulation")
    document.text(
        f"{heading_of(check)}. The standard deviations are shown; correlations and autocorrelations were checked too."
    )
    if len(check.table):
        sds = check.table.loc["std"]
        document.table(sds.loc[[name for name in found.variables if name in sds.index]], column_heading)


def _principal(variables: list[str]) -> list[str]:
    """The variables worth a figure when the user names none: not those that we generated."""
    own = [name for name in variables if not is_generated(name)]
    return own[: MOST_UNASKED if len(own) <= MOST_UNASKED else PANELS] or variables[:PANELS]


def _responses(document: Document, expansion: Expansion, variables: list[str], periods: int) -> None:
    rules = expansion.rules
    generalised = " A response is the change in the expected path, from the stochastic steady state."
    announce("drawing the impulse responses")
    document.section("Impulse responses")
    partial = " Other variables and shocks can be drawn with dsge.plot.irf." * (len(variables) < len(rules.variables))
    document.text(
        "Each impulse is one standard deviation, with correlated shocks orthogonalised in the order of"
        f" declaration.{generalised * (expansion.order > 1)}{partial}"
    )
    frame = generalised_responses(expansion, periods, "cholesky", 1.0, AT_REST)
    add_responses(document, frame, rules.shocks, variables, ".")
