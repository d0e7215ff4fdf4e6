"""The steady state, as a result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...support.display import Tabular
from ..parameters import ParameterSet
from .plan import Root


@dataclass(frozen=True, repr=False, eq=False)
class SteadyState(Tabular):
    """A model's deterministic steady state, or a static model's solution.

    Attributes:
        values: each variable's level.
        calibrated: the parameters that calibrating equations determine.
        parameters: every parameter's value: free, calibrated and given by a formula.
        residual: the largest residual, relative to the size of its equation's terms where that exceeds 1.
        undetermined: where the steady state is not unique, the names whose values were chosen.
    """

    values: pd.Series
    calibrated: pd.Series
    parameters: pd.Series
    residual: float
    undetermined: tuple[str, ...]

    def _heading(self) -> str:
        return f"Steady state (largest residual {self.residual:.1e})"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Variables": self.values.to_frame("value"), "Calibrated parameters": self.calibrated.to_frame("value")}


def tabulate(root: Root, given: ParameterSet) -> SteadyState:
    model, description = root.plan.model, given.description
    z = root.z + 0.0  # no negative zeros
    residuals, sizes = model.residuals([model.layout.plain[k] for k in root.plan.checked], z)
    parameters = pd.Series({name: z[slot] for name, slot in model.parameter_slot.items()}, dtype=float, name="value")
    return SteadyState(
        values=pd.Series(z[: len(description.variables)], description.variables, name="steady state"),
        calibrated=parameters[[name for name in description.calibrated if name not in given.values]],
        parameters=parameters,
        residual=float(np.max(np.abs(residuals) / np.maximum(sizes, 1), initial=0)),
        undetermined=tuple(model.unknowns[slot] for slot in root.undetermined),
    )
