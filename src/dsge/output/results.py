"""The tables of a run. The terminal, JSON, CSV and the report all show these same ones."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..solve.instance import Instance
from ..solve.perturbation.first_order import STABLE, Complex
from ..solve.perturbation.rules import MATRIX_TITLES, Rules
from ..statistics.moments import Moments, moments
from ..support.arrays import chosen_names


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
    rules: Rules | None,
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
    if rules is None:
        return Results(tables, shown, None)
    tables["shock_covariance"] = Table(
        "Shock covariance", pd.DataFrame(rules.covariance, rules.shocks, rules.shocks), "names"
    )
    tables["eigenvalues"] = eigenvalue_table(rules.eigenvalues)
    for name, title in MATRIX_TITLES.items():
        tables[name] = Table(title, rules.matrix(name), "lagged names" if name in "PR" else "names")
    if not rules.shocks:
        return Results(tables, shown, None)

    m = moments(rules, hp_lambda, lags, reference, shock_order)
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
    tables["variance_decomposition"] = Table("Variance decomposition", m.variance_decomposition.loc[shown], "names")
    return Results(tables, shown, m)


def eigenvalue_table(roots: Complex) -> Table:
    columns = {"modulus": np.abs(roots), "real": roots.real, "imaginary": roots.imag, "stable": np.abs(roots) <= STABLE}
    return Table("Eigenvalues", pd.DataFrame(columns, range(1, len(roots) + 1)))
