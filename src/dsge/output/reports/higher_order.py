"""The report's section on the terms of second and third order."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...solve.perturbation.higher.expansion import ORDINALS, Expansion
from ...solve.perturbation.higher.orders import DEGREES
from ...solve.perturbation.monomials import monomials
from ..results import Results
from .document import Document, Inline, Math
from .parts import MOST_UNASKED, add_table, column_heading

_MOST_TERMS = 40
_ROUNDING = 1e-7  # a share
_FACTOR = re.compile(r"(.+)\[(-1)?\](?:\^(\d))?")


def add_higher_order(document: Document, expansion: Expansion, found: Results) -> None:
    document.section(f"The {ORDINALS[expansion.order]} order solution")
    logs: list[Inline] = [" A variable in logs is now ", Math(r"\log(x_t/x_{\mathrm{ss}})"), "."]
    document.text(
        "Each variable is the sum of its first order terms and of further terms, each times its coefficient. Those"
        " marked risk come from the shocks that agents expect. Statistics and responses are of the pruned system.",
        *(logs if expansion.rules.in_logs.any() else []),
    )
    table = found.tables["coefficients"].frame.iloc[expansion.linear.shape[1] :, :MOST_UNASKED]
    chosen = _largest(expansion, table)
    document.subsection("Coefficients")
    if chosen.shape != (len(table), len(found.variables)):
        document.text(
            f"These are the {len(chosen)} of {len(table):,} terms that matter most, for {len(table.columns)} variables."
            " Solution.coefficients has them all."
        )
    document.table(chosen, document.name, lambda label: _term(document, label))
    for key in ("risk", "welfare"):
        if key in found.tables:
            add_table(document, found.tables[key])
    if "accuracy" in found.tables:
        document.subsection(found.tables["accuracy"].title)
        document.text(
            "A residual is the relative change, in the variable that matters most to it, that would remove it."
        )
        document.table(found.tables["accuracy"].frame, column_heading, str, lambda value: f"{value:.1e}")


def _largest(expansion: Expansion, table: pd.DataFrame) -> pd.DataFrame:
    """The terms with the largest share in any variable, when the states are where one round of shocks puts them."""
    rules = expansion.rules
    sd = rules.covariance.diagonal() ** 0.5
    moves = np.append(abs(rules.on_shocks[rules.state_rows]) @ sd, sd)
    moves[: len(rules.state_rows)] += abs(rules.transition) @ moves[: len(rules.state_rows)]
    degrees = DEGREES[1 : len(expansion.terms)]
    sizes = [size for degree in degrees for size in (monomials(len(moves), degree).of(moves) if degree else [1.0])]
    effects = table.abs().mul(sizes, axis=0)
    shares = (effects / effects.sum()).max(axis=1)
    return table[table.index.isin(["risk", *shares[shares > _ROUNDING].nlargest(_MOST_TERMS).index])]


def _term(document: Document, label: str) -> Math:
    def factor(text: str) -> str:
        if not (match := _FACTOR.fullmatch(text)):
            return rf"\mathrm{{{text}}}"
        symbol = document.notation.symbol(match[1], subscript="t-1" if match[2] else "t")
        return f"({symbol})^{{{match[3]}}}" if match[3] else symbol

    return Math(r"\,".join(map(factor, label.split("*"))))
