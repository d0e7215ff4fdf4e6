import numpy as np
import pytest
from models import RANDOM_WALK, identities
from numpy.testing import assert_allclose

import dsge
from dsge.statistics.horizons import variance_decomposition


def shares(model, *arguments):
    return variance_decomposition(model.solve()._rules, *arguments)


def test_a_random_walk_plus_a_cycle():
    model = dsge.loads(RANDOM_WALK).with_parameters({"sd(e)": 0.5, "sd(u)": 2})
    table, h = shares(model, [40, 1, 4, np.inf]), np.array([1, 4, 40])
    trend, cycle = 0.25 * h, 4 * (1 - 0.36**h) / 0.64
    assert list(table.loc["y"].index) == [1, 4, 40, np.inf]
    assert_allclose(table.loc["y", "e"], [*(trend / (trend + cycle)), np.nan])
    assert table.loc[("growth", np.inf), "e"] == pytest.approx(0.25 / (0.25 + 8 / 1.6))


def test_the_order_of_correlated_shocks_and_a_variable_that_is_known_ahead():
    model = dsge.loads(identities("a[] = e[]; b[] = u[]; c[] = 0.5 * c[-1] + b[-1];", "e u"))
    model = model.with_parameters({"sd(e)": 1e-9, "sd(u)": 3e-9, "cor(e, u)": 0.6})
    assert_allclose(shares(model, [1, 2]).loc["c"], [[np.nan, np.nan], [0.36, 0.64]])
    assert shares(model, 1, ["u", "e"]).loc[("a", 1)].to_dict() == pytest.approx({"u": 0.36, "e": 0.64})
    for wrong in (0, [], [1.5], "4"):
        with pytest.raises(dsge.ParameterError, match="horizon"):
            shares(model, wrong)
