"""Where risk moves the variables to: the mean, the stochastic steady state, and welfare. All are in levels.

A level is expanded to the solution's own order, so that it is the same whether the model was solved in logs or not.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...errors import listing, warn
from ...solve.perturbation.higher.expansion import Expansion
from ...solve.perturbation.higher.stationary import in_levels, mean, stationary_part
from ...support.arrays import Floats
from .paths import one_point, steps


def stochastic_steady_state(expansion: Expansion) -> pd.Series:
    """Without shocks the first and third order parts die out, so the third order's is the second's."""
    rules = expansion.rules
    values = rules.levels + 0.0
    if expansion.order > 1:
        system = stationary_part(expansion, shocked=False)
        values = in_levels(values, rules.in_logs, system.settled(system.terms[2][:, 0])[: len(values)])
        values[system.wanders] = np.nan
        _warn_of_drift(np.array(rules.variables)[system.wanders], "stochastic steady state")
    return pd.Series(values, rules.variables, name="stochastic steady state")


def welfare(expansion: Expansion, names: list[str], start: object) -> pd.DataFrame:
    rules = expansion.rules
    rows = [rules.variables.index(name) for name in names]
    unconditional = rules.levels
    if expansion.order == 1:
        warn("at first order risk has no effect on welfare, so it cannot rank policies. Solve with order=2")
    else:
        unconditional = mean(expansion, stationary_part(expansion))
        _warn_of_drift([rules.variables[row] for row in rows if np.isnan(unconditional[row])], "unconditional mean")
    columns = {"steady_state": rules.levels, "conditional": _value_at(expansion, start), "unconditional": unconditional}
    return pd.DataFrame({title: values[rows] for title, values in columns.items()}, names)


def _value_at(expansion: Expansion, start: object) -> Floats:
    """The variables in a period that begins at `start` and has no shock."""
    rules, order, parts = expansion.rules, expansion.order, one_point(expansion, start)
    calm = np.zeros((1, len(rules.shocks)))
    upto = [steps(expansion.truncated(k), parts[None, :k], calm)[0] for k in range(1, order + 1)]
    square = upto[0] ** 2 * (order > 1)
    if order > 2:  # with the cube's term of exp(x) = 1 + x + x^2 / 2 + x^3 / 6
        square += 2 * upto[0] * (upto[1] - upto[0]) + np.sign(rules.levels) * upto[0] ** 3 / 3
    return in_levels(rules.levels, rules.in_logs, upto[-1], square)


def _warn_of_drift(names: Iterable[str], what: str) -> None:
    if found := list(names):
        warn(f"a unit root reaches {listing(found)}, whose {what} does not exist and is NaN")
