"""A solution of any order as arrays, and the diagnosis where there is none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from ....codegen.program import Program
from ....errors import SolutionError
from ....support.arrays import Floats
from ....support.memory import require_memory
from ....support.progress import announce
from ..monomials import count, monomials
from ..rules import Rules, warn_of_default_sd
from .equations import ExactEquations
from .orders import FirstOrders, higher_terms
from .taylor import scaled_terms

ORDINALS = {1: "first", 2: "second", 3: "third"}


@dataclass(frozen=True)
class Expansion:
    """y = linear v + quadratic[v, v] + risk + cubic[v, v, v] + risk_slopes v, where v = (states, shocks).

    `terms` are these five, or the first three or the first alone. Each is variables by monomials, in the rules' units.
    """

    rules: Rules
    terms: tuple[Floats, ...]

    @classmethod
    def of(cls, rules: Rules, *higher: Floats) -> Expansion:
        terms = np.hstack([rules.on_states, rules.on_shocks]), *higher
        return cls(rules, tuple(map(np.ascontiguousarray, terms)))

    @property
    def order(self) -> int:
        return (len(self.terms) + 1) // 2

    @property
    def linear(self) -> Floats:
        return self.terms[0]

    @property
    def quadratic(self) -> Floats:
        return self.terms[1]

    @property
    def risk(self) -> Floats:
        return self.terms[2][:, 0]

    @property
    def cubic(self) -> Floats:
        return self.terms[3]

    @property
    def risk_slopes(self) -> Floats:
        return self.terms[4]

    def truncated(self, order: int) -> Expansion:
        return Expansion(self.rules, self.terms[: 2 * order - 1])

    def coefficients(self) -> pd.DataFrame:
        labels = term_labels(dated(self.rules.states, self.rules.shocks), self.order)
        return pd.DataFrame(np.hstack(self.terms) + 0.0, self.rules.variables, pd.Index(labels, name="term"))


def dated(states: Sequence[str], shocks: Sequence[str]) -> list[str]:
    return [*(f"{state}[-1]" for state in states), *(f"{shock}[]" for shock in shocks)]


def term_labels(names: list[str], order: int) -> list[str]:
    """In the order of `Expansion.terms`, from the names of the states and shocks."""

    def products(degree: int) -> list[str]:
        powers = ([(names[k], len([*run])) for k, run in groupby(row)] for row in index(degree))
        return ["*".join(name if power == 1 else f"{name}^{power}" for name, power in term) for term in powers]

    def index(degree: int) -> list[list[int]]:
        rows: list[list[int]] = monomials(len(names), degree).index[::-1].T.tolist()
        return rows

    labels = [*names, *products(2), "risk"] if order > 1 else names
    return [*labels, *products(3), *(f"risk*{name}" for name in names)] if order > 2 else labels


def expand(program: Program, slots: Floats, rules: Rules, order: int) -> Expansion:
    """The solution of the second or third order, around the steady state in `slots`."""
    _require_memory(rules, order)
    warn_of_default_sd(rules.default_sd)
    equations, linear = ExactEquations(program), Expansion.of(rules).linear
    for degree in range(1, order + 1):
        equations.derivatives(degree)
    announce(f"solving at {ORDINALS[order]} order")
    first = FirstOrders(
        rules.state_rows, slots[None], linear[None], rules.covariance[None], rules.units[None], rules.in_logs[None]
    )
    found = higher_terms(equations, first, order)
    if not found.differentiable[0]:
        raise _not_differentiable(equations, slots, order)
    if not found.solvable[0]:
        raise SolutionError(
            f"the model has a first order solution, but no unique and finite one of {ORDINALS[order]} order: the"
            " equations for its terms are singular. Look for an unstable eigenvalue very close to 1, or for variables"
            " whose sizes are so far apart that their products overflow."
        )
    return Expansion.of(rules, *(values[0] for values in found.terms))


def _require_memory(rules: Rules, order: int) -> None:
    variables, width = len(rules.variables), len(rules.state_rows) + len(rules.shocks)
    require_memory(
        8.0 * (7 * variables * count(width, order) + 8 * width**order),
        f"the {ORDINALS[order]} order solution for {variables} variables in {width} states and shocks",
        f"Solve at order={order - 1}, or with fewer states and shocks.",
    )


def _not_differentiable(equations: ExactEquations, slots: Floats, order: int) -> SolutionError:
    with np.errstate(all="ignore"):
        sizes = np.where(slots[: equations.own] == 0, 1, np.abs(slots[: equations.own]))
        terms = scaled_terms(equations, order, slots[None], sizes[None], 1.0)
    for degree, values in enumerate(terms, 1):
        for row, *columns in equations.derivatives(degree).index[~np.isfinite(values[0])][:1]:
            text = equations.description.equations[equations.sources[row]]
            names = " and ".join(dict.fromkeys(map(equations.name, columns)))
            return SolutionError(
                f"the model cannot be expanded to {ORDINALS[order]} order: at the steady state, the {ORDINALS[degree]}"
                f" derivative by {names} is not finite in\n  {text.cite()}\n    {text}\nLook for a power or a root of"
                " something that is zero there."
            )
    return SolutionError(f"the model's derivatives of {ORDINALS[order]} order overflow. Rescale its variables.")
