"""The compiled route gives what the QZ route gives."""

import numpy as np
import pandas as pd
import pytest
from models import NEW_KEYNESIAN, RANDOM_WALK, countries, identities
from numpy.testing import assert_allclose

import dsge

WIDE = {
    "h": (0, 0.97),
    "sigma_c": (0.2, 6),
    "sigma_l": (0.1, 8),
    "psi": (0.01, 5),
    "varphi": (0.1, 20),
    "xi_p": (0.05, 0.98),
    "xi_w": (0.05, 0.98),
    "r_pi": (0.8, 1.3),
    "r_Y": (-0.05, 0.3),
    "rho": (0, 0.99),
    "rho_a": (0.5, 1.02),
    "alpha": (0.15, 0.5),
    "beta": (0.96, 0.9995),
}


def uniform(ranges, count, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({name: rng.uniform(*ends, count) for name, ends in ranges.items()})


def assert_routes_agree(model, draws, loglin=True, tolerance=1e-8):
    batch = model.solve_batch(draws, loglin)
    for k, draw in draws.iterrows():
        try:
            solution = model.with_parameters(draw).solve(loglin)
        except (dsge.SolutionError, dsge.SteadyStateError) as error:
            verdict = str(error)
            assert batch.status[k] in verdict
            continue
        assert batch.ok[k]
        assert_allclose(batch.steady_state[k], solution.steady_state.values, rtol=1e-9, atol=1e-12)
        assert_allclose(batch.calibrated[k], solution.steady_state.calibrated, rtol=1e-9, atol=1e-12)
        expected = np.block([[solution.P, solution.Q], [solution.R, solution.S]])
        found = np.block([[batch.P[k], batch.Q[k]], [batch.R[k], batch.S[k]]])
        assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()
    return batch


def test_smets_wouters_over_wide_ranges(smets_wouters, kernels):
    batch = assert_routes_agree(smets_wouters, uniform(WIDE, 120))
    assert {"ok", "indeterminate", "no stable solution"} <= set(batch.status)
    assert batch._arrays.used_qz[batch.ok].mean() < 0.05  # or this would compare QZ with itself


def test_no_digits_are_lost_near_a_rank_failure(smets_wouters, kernels):
    """The rules run into the thousands, and QZ or doubling alone is off by up to 2e-7."""
    draws = uniform(WIDE, 10_000).loc[[4817, 5282, 0, 794, 4209]].reset_index(drop=True)
    batch = assert_routes_agree(smets_wouters, draws, tolerance=1e-10)
    assert np.abs(batch.R[0]).max() == pytest.approx(17970.7334246656, rel=1e-10)  # by Newton's method in long doubles
    for k in draws.index:
        assert np.array_equal(batch.R[k], smets_wouters.solve_batch(draws.loc[[k]]).R[0])


@pytest.mark.parametrize("name", ["time_to_build", "home_production", "two_country"])
def test_the_other_examples(name, kernels):
    model = dsge.example(name)
    ranges = {key: sorted((0.8 * value, value)) for key, value in model.parameters.items()}
    assert assert_routes_agree(model, uniform(ranges, 15), loglin=name != "two_country").ok.all()


def test_a_larger_model(kernels):
    assert assert_routes_agree(
        dsge.loads(countries(6)), uniform({"alpha__F": (0.3, 0.45), "eta": (1.5, 4)}, 4)
    ).ok.all()


def test_the_edge_of_determinacy(kernels):
    """The Taylor principle holds where phi + (1 - beta) phi_x / kappa > 1."""
    offsets = np.array([sign * 10.0**-power for power in range(1, 5) for sign in (1, -1)])
    batch = assert_routes_agree(dsge.loads(NEW_KEYNESIAN), pd.DataFrame({"phi": 1 - 0.01 * 0.1 / 0.2 + offsets}))
    assert batch.ok.tolist() == (offsets > 0).tolist()


def test_blocks_that_are_determinate_only_together():
    """Passive money leaves inflation free, and active fiscal policy pins it down."""
    text = identities("phi * p[] = E[][p[1]]; b[] = g * b[-1] - p[] + e[];", "e", "phi = 0.5; g = 1.2;")
    draws = pd.DataFrame({"phi": [0.5, 1.5, 0.5, 1.5], "g": [1.2, 0.8, 0.8, 1.2]})
    assert assert_routes_agree(dsge.loads(text), draws).ok.tolist() == [True, True, False, False]


def test_a_draw_far_from_the_anchor_is_still_solved(smets_wouters):
    draws = pd.DataFrame({"omega": [1e-8, 1e8], "sigma_c": [8, 0.2], "h": [0.98, 0], "tau": [0.2, 0.02]})
    assert assert_routes_agree(smets_wouters, draws).ok.all()


def test_bad_draws_get_a_status(smets_wouters):
    draws = {"h": [np.nan, np.inf, 1.5, 1e300, 0.5, 0.5], "sd(eta_a)": [1, 1, 1, 1, -1, 1]}
    batch = smets_wouters.solve_batch(draws)
    invalid, none = "invalid parameters", "no steady state"
    assert batch.status.tolist() == [invalid, invalid, none, none, invalid, "ok"]
    assert np.isnan(batch.P[:5]).all()
    assert smets_wouters.solve_batch(pd.DataFrame({"h": []})).P.shape == (0, 19, 19)


def test_results_depend_on_neither_order_nor_threads(smets_wouters):
    draws = uniform(WIDE, 60, seed=1)
    one, many = smets_wouters.solve_batch(draws, threads=1), smets_wouters.solve_batch(draws[::-1], threads=3)
    assert np.array_equal(one.R, many.R[::-1], equal_nan=True)


def test_covariance(smets_wouters, kernels):
    draw = {"h": 0.7, "cor(eta_a, eta_G)": 0.4, "var(eta_R)": 0.0}
    found = smets_wouters.solve_batch(pd.DataFrame([draw])).covariance()[0]
    assert_allclose(found, smets_wouters.with_parameters(draw).solve().moments(None).covariance, rtol=1e-7, atol=1e-9)
    model = dsge.loads(RANDOM_WALK)
    variances = dict(zip(model.variables, np.diag(model.solve_batch({"rho": [1]}).covariance()[0]), strict=True))
    assert variances == pytest.approx({"a": np.nan, "y": np.nan, "c": 1 / 0.64, "growth": 1 + 2 / 1.6}, nan_ok=True)
