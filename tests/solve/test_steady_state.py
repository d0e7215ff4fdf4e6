import numpy as np
import pytest
from models import EXCHANGE, GROWTH, RANDOM_WALK, countries, identities
from numpy.testing import assert_allclose

import dsge


@pytest.mark.parametrize(
    ("alpha", "beta", "delta"), [(0.3, 0.95, 1), (0.9, 0.999, 0.001), (0.02, 0.1, 0.9), (0.85, 0.3, 1)]
)
def test_growth_model_in_closed_form(alpha, beta, delta):
    steady = dsge.loads(GROWTH).with_parameters(alpha=alpha, beta=beta, delta=delta).steady_state()
    assert steady.values["K"] == pytest.approx((alpha / (1 / beta - 1 + delta)) ** (1 / (1 - alpha)), rel=1e-10)
    assert steady.residual < 1e-12


def test_levels_from_1e_minus_8_to_1e8():
    text = GROWTH.replace("A[] * K", "big * A[] * K").replace("rho = 0.8;", "rho = 0.8; big = 1e6;")
    text += identities("tiny[] = 1 / K[]; rate[] = 0.5 * rate[-1] + 1e-8 * log(A[]); money[] = 1e16 * rate[];")
    model = dsge.loads(text)
    solution = model.solve()
    assert solution.steady_state.values["K"] == pytest.approx(0.285e6 ** (1 / 0.7), rel=1e-12)
    assert solution.loglinear[["K", "tiny", "rate"]].tolist() == [True, False, False]
    assert solution.P.loc["K", "K"] == pytest.approx(0.3, rel=1e-10)
    assert solution.S.loc["money", "e"] == pytest.approx(1e8, rel=1e-10)
    std = solution.moments().std
    assert std["money"] / std["rate"] == pytest.approx(1e16, rel=1e-8)
    assert_allclose(model.solve_batch({"beta": [0.95]}).S[0], solution.S, rtol=1e-9)


def test_calibration_and_a_counterfactual_in_a_static_model():
    def price(share, own_b):
        return ((1 - share) * 300 + 0.5 * 100) / (share * own_b + 0.5 * 70)

    model = dsge.loads(EXCHANGE)
    steady = model.steady_state()
    share = steady.calibrated["share__1"]
    assert steady.values["p__b"] == pytest.approx(price(share, 10))
    assert share * (300 + 10 * price(share, 10)) == pytest.approx(120)
    richer = model.fix_calibration().with_parameters(own__1__b=500).steady_state()
    assert richer.values["p__b"] == pytest.approx(price(share, 500))
    assert richer.calibrated.empty
    assert model.fix_calibration({"share__1": 0.9}).steady_state().values["p__b"] == pytest.approx(price(0.9, 10))


def test_the_root_at_zero_is_passed_over_unless_it_is_asked_for():
    model = dsge.loads(identities("x[] = 2.5 * x[-1] * (1 - x[-1]);"))
    assert model.steady_state().values["x"] == pytest.approx(0.6)
    assert model.with_guess(x=0).steady_state().values["x"] == 0


def test_a_guess_chooses_between_roots_and_bounds_do_too():
    text = identities("(x[] - 2) * (x[] + 3) * (x[] - 40) = 0;")
    assert [dsge.loads(text).with_guess(x=x).steady_state().values["x"] for x in (-2, 35)] == pytest.approx([-3, 40])
    assert dsge.loads("assumptions { negative { x[]; }; };" + text).steady_state().values["x"] == pytest.approx(-3)


def test_a_factor_that_really_is_zero():
    values = dsge.loads(identities("b[] * (1 - 0.9 * R[]) = 0; R[]^2 = 4; c[] = 1 + b[];")).steady_state().values
    assert values[["b", "c"]].tolist() == [0, 1]


def test_a_negative_base_under_a_whole_exponent_that_is_a_parameter():
    model = dsge.loads(identities("x[] = -2; y[] = x[]^n + (x[] + 2)^n;", calibration="n = 3;"))
    assert model.steady_state().values["y"] == pytest.approx(-8)


OPEN_ECONOMY = """
block HOUSEHOLD {
    controls { C[], B[]; };
    objective { U[] = log(C[]) + E[][U[1]] / (1 + r); };
    constraints { C[] + B[] = Y[] + (1 + r) * B[-1]; };
    identities { Y[] = 2 + e[]; };
    shocks { e[]; };
    calibration { r = 0.04; };
};"""


@pytest.mark.parametrize(("guess", "bonds"), [({}, 0), ({"B": 5}, 5), ({"B": -5, "C": 1}, -5), ({"C": 3}, 25)])
def test_a_unit_root_keeps_the_users_value_and_says_so(guess, bonds):
    model = dsge.loads(OPEN_ECONOMY).with_guess(guess)
    with pytest.warns(dsge.DsgeWarning, match="not unique"):
        solution = model.solve(loglin=False)
    assert_allclose(solution.steady_state.values[["B", "C"]], [bonds, 2 + 0.04 * bonds], atol=1e-12)
    assert_allclose(solution.irf(5, "unit")["e", "C"], 0.04 / 1.04)  # the annuity value, for ever


def test_a_unit_root_that_depends_on_a_parameter():
    model = dsge.loads(RANDOM_WALK).with_guess(a=3)
    assert model.steady_state().undetermined == ("a",)
    assert model.with_parameters(rho=0.9).steady_state().values["a"] == 0
    assert model.solve_batch({"rho": [1, 0.9]}).steady_state[:, model.variables.index("a")].tolist() == [3, 0]


@pytest.mark.parametrize(
    ("equations", "words"),
    [
        ("debt[] = debt[-1] + 1;", r"(?s)line 3.*debt"),
        ("x[]^2 + y[] = -1; y[] = x[]^4;", r"(?s)determines [xy], [xy].*line 3.*residual"),
        ("x[] = -1; y[] = log(x[] + 0.5);", r"(?s)x = -1.*log"),
        ("x[] = sqrt(x[]^2 + 1);", "no steady state"),
        ("a[] = 0.9 * a[-1]; a[] * k[]^0.3 = 1;", "other equations give a = 0"),
    ],
)
def test_no_steady_state_is_explained(equations, words):
    with pytest.raises(dsge.SteadyStateError, match=words):
        dsge.loads(identities(equations)).steady_state()


def test_smets_wouters_far_from_its_own_parameters(smets_wouters):
    rng = np.random.default_rng(0)
    for _ in range(20):
        alpha, beta, tau = rng.uniform(0.24, 0.45), rng.uniform(0.985, 0.999), rng.uniform(0.02, 0.1)
        others = {"h": rng.uniform(0, 0.95), "sigma_c": rng.uniform(0.3, 6), "omega": 10 ** rng.uniform(-3, 3)}
        values = smets_wouters.with_parameters(others, alpha=alpha, beta=beta, tau=tau).steady_state().values
        assert_allclose(values[["r_k", "R"]], [1 / beta - 1 + tau, 1 / beta])
        assert values["I"] / values["Y"] == pytest.approx(0.22)


def test_many_identical_countries_are_each_the_same_country():
    many = dsge.loads(countries(6)).steady_state().values
    assert_allclose(many.filter(regex="^K__"), [dsge.example("two_country").steady_state().values["K"]] * 6)


LAFFER = """
block H {
    controls { C[], L[]; };
    objective { U[] = C[] - L[]^2 / 2; };
    constraints { C[] = (1 - tax[]) * L[]; };
    identities { tax[] * L[] = G; };
    calibration { G = 0.2; };
};"""


@pytest.mark.parametrize("spending", [0.2, 0.01, 0.05, 0.15, 0.24])
def test_of_two_roots_the_one_better_for_everyone_is_taken_and_followed(spending):
    tax = dsge.loads(LAFFER).with_parameters(G=spending).steady_state().values["tax"]
    assert tax == pytest.approx(0.5 - (0.25 - spending) ** 0.5)


def test_a_second_root_is_mentioned():
    with pytest.warns(dsge.DsgeWarning, match="another steady state"):
        dsge.loads(LAFFER).steady_state()


def test_the_determinate_root_is_preferred_and_a_partial_guess_overrules_that():
    rule = "1 = 0.99 * R[] * E[][1 / p[1]]; R[] - 1 = (1.02 / 0.99 - 1) * (p[] / 1.02)^(1.5 * 1.02 / 0.03);"
    model = dsge.loads(identities(rule))
    assert model.steady_state().values["p"] == pytest.approx(1.02)
    assert model.with_guess(p=1.003).steady_state().values["p"] < 1.01


@pytest.mark.parametrize("law", ["g[] = P[] / P[-1];", "P[] = P[-1] * g[];"])
def test_a_level_with_a_unit_root_is_not_set_to_zero(law):
    solution = dsge.loads(identities(f"{law} g[] = 0.5 + 0.5 * g[-1] + e[];", "e")).solve()
    assert_allclose(solution.irf(3, "unit")["e", "P"], [1, 1.5, 1.75])


def test_a_free_multiplier_gets_the_sign_that_a_later_block_needs():
    text = OPEN_ECONOMY.replace("C[] + B[] = Y[] + (1 + r) * B[-1];", "Y[] + R[-1] * B[-1] = C[] + B[] : m[];")
    model = dsge.loads(text.replace("Y[] = 2", "R[] = 1 + r; Y[] = 2"))
    for r in np.arange(1, 30) / 1000:
        assert model.with_parameters(r=r).steady_state().values["m"] == pytest.approx(-0.5)


def test_rounding_noise_is_not_taken_for_a_continuum():
    text = """
    indexsets { S = {'h', 'f'}; };
    block <i::S> H {
        controls { C<i>[], B<i>[]; };
        objective { U<i>[] = log(C<i>[]) + 0.98 * E[][U<i>[1]]; };
        constraints { C<i>[] + q[] * B<i>[] + 0.01 * B<i>[]^2 = y<i> + B<i>[-1]; };
    };
    block M { identities { SUM<i::S>(B<i>[]) = 0; }; calibration { y<'h'> = 1; y<'f'> = 20; }; };"""
    for income in (20, 3, 7, 1e6):
        steady = dsge.loads(text).with_parameters(y__f=income).steady_state()
        assert (steady.undetermined, steady.values["B__h"]) == ((), 0)


def test_a_target_that_its_parameter_cannot_move_is_an_error():
    with pytest.raises(dsge.SteadyStateError, match="do not determine alpha"):
        dsge.loads(GROWTH.replace("alpha = 0.3;", "A[ss] = 1 -> alpha;")).steady_state()
