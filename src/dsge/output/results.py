"""The tables of a run. The terminal, JSON, CSV and the report all show these same ones."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ..solve.instance import Instance
from ..solve.perturbation.first_order import STABLE, Complex
from ..solve.perturbation.rules import MATRIX_TITLES
from ..statistics.moments import Moments, moments
from ..support.arrays import chosen_names

if TYPE_CHECKING:
    from ..solve.perturbation.higher.expansion import Expansion


@dataclass(frozen=True)
class Table:
    title: str
    frame: pd.DataFrame
    columns: Literal["words", "names", "lagged names", "lags"] = "words"


@dataclass(frozen=True)
class Results:
    tables: dict[str, Table]
    variables: list[str]  # those that the statistics are shown for
    moments: Moments | None


def results(
    instance: Instance,
    expansion: Expansion | None,
    variables: Iterable[str] | None = None,
    reference: str | None = None,
    hp_lambda: float | None = 1600,
    lags: int = 5,
    shock_order: Iterable[str] | None = None,
) -> Results:
    description, steady = instance.description, instance.steady_state()
    shown = description.variables if variables is None else chosen_names("variable", variables, description.variables)
    formulas = [name for name in (*description.formulas, *description.dependent) if "__ss" not in name]
    tables = {
        "parameters": Table("Free parameters", steady.parameters[list(instance.parameters.values)].to_frame("value")),
        "calibrated": Table("Calibrated parameters", steady.calibrated.to_frame("value")),
        "formulas": Table("Parameters given by formulas", steady.parameters[formulas].to_frame("value")),
        "steady_state": Table(
            "Steady-state values" if description.dynamic else "Equilibrium values", steady.values.to_frame("value")
        ),
    }
    if expansion is None:
        return Results(tables, shown, None)
    rules = expansion.rules
    tables["shock_covariance"] = Table(
        "Shock covariance", pd.DataFrame(rules.covariance, rules.shocks, rules.shocks), "names"
    )
    tables["eigenvalues"] = eigenvalue_table(rules.eigenvalues)
    for name, title in MATRIX_TITLES.items():
        tables[name] = Table(title, rules.matrix(name), "lagged names" if name in "PR" else "names")
    if expansion.order > 1:
        tables["coefficients"] = Table("Coefficients, by term", expansion.coefficients().loc[shown].T, "names")
    if not rules.shocks:
        return Results(tables, shown, None)

    if expansion.order == 1:
        m = moments(rules, hp_lambda, lags, reference, shock_order)
    else:
        from ..statistics.pruned.moments import affordable_moments

        m = affordable_moments(expansion, hp_lambda, lags, reference, shock_order)
        tables |= _effects_of_risk(instance, expansion, m, shown)
    basic = pd.DataFrame(
        {"steady_state": steady.values, "std": m.std, "variance": m.variance, "loglinear": rules.in_logs}
    )
    tables["statistics"] = Table("Basic statistics", basic.loc[shown])
    tables["correlation"] = Table("Correlations", m.correlation.loc[shown, shown], "names")
    if m.relative is not None and m.cross_correlation is not None:
        tables["relative"] = Table("Moments relative to the reference variable", m.relative.loc[shown])
        tables["cross_correlation"] = Table(
            "Correlations of x(t+k) with the reference variable at t", m.cross_correlation.loc[shown], "lags"
        )
    tables["autocorrelation"] = Table("Autocorrelations: corr(x(t+k), x(t))", m.autocorrelation.loc[shown], "lags")
    tables["variance_decomposition"] = Table(
        "Variance decomposition" + ", at first order" * (m.order > 1), m.variance_decomposition.loc[shown], "names"
    )
    return Results(tables, shown, m)


def _effects_of_risk(instance: Instance, expansion: Expansion, m: Moments, shown: list[str]) -> dict[str, Table]:
    from ..statistics.pruned.accuracy import accuracy
    from ..statistics.pruned.centre import stochastic_steady_state, welfare

    centres = {"steady_state": expansion.rules.levels, "stochastic_steady_state": stochastic_steady_state(expansion)}
    tables = {"risk": Table("The effects of risk, in levels", pd.DataFrame(centres).assign(mean=m.mean).loc[shown])}
    if objectives := instance.objectives():
        tables["welfare"] = Table("Welfare", welfare(expansion, objectives, "steady_state"))
    errors = accuracy(instance, expansion, 200, 0)
    errors.columns = pd.Index([f"{measure}_at_order_{order}" for order, measure in errors.columns])
    return tables | {"accuracy": Table("Expected residuals along a simulation", errors)}


def eigenvalue_table(roots: Complex) -> Table:
    columns = {"modulus": np.abs(roots), "real": roots.real, "imaginary": roots.imag, "stable": np.abs(roots) <= STABLE}
    return Table("Eigenvalues", pd.DataFrame(columns, range(1, len(roots) + 1)))
