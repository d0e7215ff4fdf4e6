"""The effect, at first order, of shocks that are known in advance."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Floats
from .linearisation import Linearisation
from .rules import Rules


def anticipated(model: Linearisation, rules: Rules, shocks: Floats) -> Floats:
    """What the known `shocks` (periods by shocks) add in each period to on_states s(t-1), in the rules' units.

    That part is n(t) = -(B + A G)^-1 (A n(t+1) + D e(t)), where G carries the states' part into the next period.
    """
    units, states = rules.units, rules.state_rows
    now = model.B.copy()
    now[:, states] += model.A @ (rules.on_states * units[states] / units[:, None])
    ahead, impact = -np.linalg.solve(now, model.A), -np.linalg.solve(now, model.D / model.shock_scale)
    news = np.zeros((len(shocks) + 1, len(units)))
    for t in reversed(range(len(shocks))):
        news[t] = ahead @ news[t + 1] + impact @ shocks[t]
    return news[:-1] * units
