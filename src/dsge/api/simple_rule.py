"""`OptimalRule`: the result of `Model.optimal_rule`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Generic

import pandas as pd

from ..support.display import Tabular, figure
from .origin import ModelT


@dataclass(frozen=True, repr=False, eq=False)
class OptimalRule(Tabular, Generic[ModelT]):
    """The best simple rule that was found.

    Attributes:
        parameters: the rule's coefficients.
        loss, initial_loss: at those, and at the model's own. The second is infinite if they have no solution.
        model: the model under the rule.
        converged: whether the search settled.
        notes: the warnings: a binding bound, an edge of determinacy, or an optimum that is not finite or not unique.
    """

    parameters: pd.Series
    loss: float
    initial_loss: float
    model: ModelT
    converged: bool
    notes: tuple[str, ...]
    _start: pd.Series = field(kw_only=True)

    def _heading(self) -> str:
        found = f"Optimised simple rule: the loss is {figure(self.loss)}, from {figure(self.initial_loss)} at the start"
        return "\n".join([found, *self.notes])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Coefficients": pd.DataFrame({"start": self._start, "optimum": self.parameters})}
