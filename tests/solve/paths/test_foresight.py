"""Exact paths, against closed forms and against the equations written out by hand."""

import numpy as np
import pandas as pd
import pytest
from models import AR1, GROWTH, NEW_KEYNESIAN, RANDOM_WALK, identities

import dsge
from dsge.solve.paths.linear import StackedSystem

ALPHA, BETA, RHO = 0.3, 0.95, 0.8


def brock_mirman(capital, shocks, beta=BETA):
    """The saving rate is alpha * beta whatever is known of the future."""
    path, log_a = [], 0.0
    for shock in shocks:
        log_a = RHO * log_a + shock
        capital = ALPHA * beta * np.exp(log_a) * capital**ALPHA
        path.append(capital)
    return np.array(path)


@pytest.fixture(scope="module")
def growth():
    return dsge.loads(GROWTH)


@pytest.mark.parametrize("start", [1e-6, 0.05, 30.0])
def test_any_start_and_announced_shocks(growth, start):
    shocks = pd.DataFrame({"e": [0.8, -1.5]}, index=[1, 6])
    path = growth.perfect_foresight(150, shocks, {"K": start})
    assert list(path.index) == list(range(1, 151))
    expected = brock_mirman(start, shocks["e"].reindex(path.index, fill_value=0))
    np.testing.assert_allclose(path["K"], expected, rtol=1e-9)


def test_a_parameter_changes_for_ever(growth):
    path = growth.perfect_foresight(80, terminal={"beta": 0.6})
    np.testing.assert_allclose(path["K"], brock_mirman(growth.steady_state().values["K"], np.zeros(80), 0.6), rtol=1e-9)


def test_a_shock_changes_for_ever(growth):
    path = growth.perfect_foresight(200, terminal={"e": 0.1})
    np.testing.assert_allclose(path["K"], brock_mirman(growth.steady_state().values["K"], np.full(200, 0.1)), rtol=1e-9)


def test_the_euler_equation_holds_with_lasting_capital(growth):
    path = growth.with_parameters(delta=0.1).perfect_foresight(300, {"e": {"3:5": 0.2}}, {"K": 0.1})
    C, K, A = (path[name].to_numpy() for name in "CKA")
    np.testing.assert_allclose(C[1:] / C[:-1], BETA * (ALPHA * A[1:] * K[:-1] ** (ALPHA - 1) + 0.9), rtol=1e-11)
    np.testing.assert_allclose(C + K, A * np.r_[0.1, K[:-1]] ** ALPHA + 0.9 * np.r_[0.1, K[:-1]], rtol=1e-11)


def test_a_linear_model_follows_its_impulse_response():
    model = dsge.loads(NEW_KEYNESIAN)
    responses = model.solve(loglin=False).irf(200, "unit")["e_d"]
    path = model.perfect_foresight(200, {"e_d": 1.0})
    np.testing.assert_allclose(path[responses.columns], responses, atol=1e-12)


@pytest.mark.parametrize(
    ("equation", "expected"),
    [
        ("x[] = sqrt(x[-1]) * exp(e[]);", [1, 1, np.e, np.e**0.5, np.e**0.25]),
        ("x[] = sqrt(E[][x[1]]) * exp(e[]);", [np.e**0.25, np.e**0.5, np.e, 1, 1]),
        ("x[]^3 = exp(e[]);", [1, 1, np.e ** (1 / 3), 1, 1]),
        ("x[] = sqrt(x[-2]) * exp(e[-1]);", [1, 1, 1, np.e, 1]),
    ],
    ids=["backward", "forward", "static", "long lags"],
)
def test_models_that_lack_a_lead_or_a_lag(equation, expected):
    path = dsge.loads(identities(equation, "e")).with_guess(x=1).perfect_foresight(60, {"e": {3: 1.0}})
    np.testing.assert_allclose(path["x"][:5], expected, rtol=1e-11)


def test_a_unit_root_ends_where_the_shock_leaves_it():
    model = dsge.loads(RANDOM_WALK.replace("growth[] =", "v[] = 0.5 * E[][v[1]] + a[]; growth[] ="))
    path = model.perfect_foresight(60, {"e": 1.0})
    np.testing.assert_allclose(path["v"], 2, rtol=1e-9)


def test_a_short_horizon_is_a_warning(growth):
    with pytest.warns(dsge.DsgeWarning, match="has not settled after 5 periods"):
        growth.with_parameters(delta=0.02).perfect_foresight(5, initial={"K": 1})


def test_no_path_names_the_period_the_line_and_the_homotopy():
    model = dsge.loads(identities("z[] = 0.5 * E[][z[1]] + 0.1 * z[-1] + x[];\n x[]^2 = 1 + e[];", "e")).with_guess(x=1)
    with pytest.raises(dsge.SolutionError, match=r"(?s)reached (49\.\d|50)% .* in period 4:.*line 4"):
        model.perfect_foresight(30, {"e": {4: -2.0}})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shocks": {"u": 1}}, "'u'"),
        ({"shocks": {"e": {0: 1}}}, "period"),
        ({"periods": 5, "shocks": {"e": {9: 1}}}, "9"),
        ({"shocks": {"e": np.inf}}, "finite"),
        ({"initial": {"y": 1}}, "'y'"),
        ({"terminal": {"rh": 1}}, "rho"),
        ({"periods": 0}, "periods"),
    ],
)
def test_bad_scenarios_are_refused(arguments, message):
    with pytest.raises(dsge.ParameterError, match=message):
        dsge.loads(AR1).perfect_foresight(**arguments)


@pytest.mark.parametrize("seed", range(30))
def test_the_banded_elimination_equals_a_sparse_lu(seed):
    rng = np.random.default_rng(seed)
    n, periods = int(rng.integers(1, 12)), int(rng.integers(1, 25))
    pattern = rng.random((n, 3 * n)) < rng.uniform(0.05, 0.5)
    own = np.zeros_like(pattern)
    own[np.arange(n), n + rng.permutation(n)] = True
    rows, columns = np.nonzero(pattern | own)
    values = rng.normal(size=(periods, len(rows))) * (rng.random((periods, len(rows))) < 0.9)
    values[:, own[rows, columns]] = 2 * n
    system, right, units = StackedSystem(rows, columns, n), rng.normal(size=(periods, n)), 10 ** rng.uniform(-2, 2, n)
    end = rng.normal(size=(n, n)) * system.is_state / 3 if seed % 2 else None
    x, loose, _ = system.pattern.solve(values, right, units, end)
    assert not loose.any()
    np.testing.assert_allclose(x, system.solve_plainly(values, right, units, end).x, atol=1e-11)
