"""What the text means."""

import math

import pytest
from models import AR1, GROWTH, identities
from numpy.testing import assert_allclose

import dsge

ARITHMETIC = {
    "-2^2": -4,
    "2^3^2": 512,
    "2**-1": 0.5,
    "8 / 4 / 2": 1,
    "8 / 4 * 2": 4,
    "1 - 2 - 3": -4,
    "1 - (2 - 3)": 2,
    "- -3": 3,
    "(-3)^2": 9,
    "2 * -3^2": -18,
    ".5e1 + 2.": 7,
    "pnorm(1)": 0.8413447460685429,
    "SUM<i::S>(w<i>)^2": 14,
    "SUM<i::S> w<i> * 2 + 1": 13,
    "PROD<i::S>(w<i>) * 2": 12,
    "PROD<i::S> w<i>^2": 36,
    "SUM<i::S> SUM<j::S\\i> w<i> * w<j>": 22,
    "SUM<i::S\\'2'>(w<i> * KRONECKER_DELTA<i,'3'>)": 3,
    "SUM<i::NONE>(w<i>) + PROD<i::NONE>(w<i>)": 1,
}
FUNCTIONS = ["sqrt", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"]


def test_arithmetic():
    equations = "".join(f"x{k}[] = {text};" for k, text in enumerate(ARITHMETIC))
    sets = "indexsets { S = {'1' .. '3'}; NONE = 0; };"
    values = dsge.loads(identities(equations, "", "w<'1'> = 1; w<'2'> = 2; w<'3'> = 3;", sets)).steady_state().values
    assert dict(zip(ARITHMETIC, values, strict=True)) == pytest.approx(ARITHMETIC)


def test_functions_and_their_derivatives():
    equations = "".join(f"y_{name}[] = {name}(x[]);" for name in [*FUNCTIONS, "pnorm"]) + "x[] = 0.3 + e[];"
    solution = dsge.loads(identities(equations, "e")).solve(loglin=False)
    for name, f in {**{n: getattr(math, n) for n in FUNCTIONS}, "pnorm": lambda x: math.erfc(-x / 2**0.5) / 2}.items():
        assert solution.steady_state.values[f"y_{name}"] == pytest.approx(f(0.3), rel=1e-14)
        assert solution.S.loc[f"y_{name}", "e"] == pytest.approx((f(0.3 + 1e-6) - f(0.3 - 1e-6)) / 2e-6, rel=1e-8)


@pytest.mark.parametrize(
    ("expression", "elements"),
    [
        ("{'8' .. '11'}", "08 09 10 11"),
        ("{'c' .. 'e'}", "c d e"),
        ("'p' ~ A ~ 'q'", "paq pbq"),
        ("A | B", "a b c"),
        ("A \\ B", "a"),
        ("A | B & {'c'}", "a b c"),
        ("(A | B) & {'c'}", "c"),
        ("A \\ B | {'z'}", "a z"),
    ],
)
def test_sets(expression, elements):
    sets = f"indexsets {{ A = {{'a', 'b'}}; B = {{'b', 'c'}}; S = {expression}; A != B? A & B <= A? A \\ A == 0? }};"
    model = dsge.loads(identities("<i::S> x<i>[] = 1;", before=sets))
    assert model.variables == tuple(f"x__{element}" for element in elements.split())


def test_names_that_mean_something_elsewhere_are_only_names():
    text = identities(
        "E[] = lambda * E[-1] + int + z[]; I[] = E[][E[1]] * NAN; out[] = t0 * I[];",
        "z",
        "lambda = 0.5; int = 1; NAN = 2; t0 = 3;",
    )
    assert_allclose(dsge.loads(text).steady_state().values[["E", "I", "out"]], [2, 4, 12])


def test_generated_names_avoid_the_users():
    model = dsge.loads(identities("x[] = 0.5 * x[-2] + e[]; x__lag_1[] = 7 * x[];", "e"))
    assert_allclose(model.solve().irf(3, "unit")["e", "x"], [1, 0, 0.5])


DIALECT = """
options { output logfile = FALSE; };
symbols { K[] { name = "Capital"; bounds = (0, None); }; alpha { bounds = [0, 1); }; };
block Steady_State {
    definitions { k = (alpha * beta) ** (1 / (1 - alpha)); };
    identities { Y[ss] = K[ss] ** alpha; K[ss] = k; };
};
block HOUSEHOLD {
    objective { @maximize U[] = log(C[]) + beta * E[][U[1]]; };
    controls { @foc_name = "Euler" K[], C[]; };
    constraints { @exclude C[] + K[] = r[] * K[-1] + Div[]; };
    definitions { };
    calibration { beta = 1 / (1 + rate); rate ~ Gamma(mu=0.05, sigma=0.01) = 1 / 0.95 - 1; };
};
block FIRM {
    controls { K[-1]; };
    objective { Div[] = A[] * K[-1] ** alpha - r[] * K[-1]; };
    identities { Y[] = A[] * K[-1] ** alpha; @name = "Goods" Y[] = C[] + K[]; log(A[]) = 0.8 * log(A[-1]) + e[]; };
    shocks { e[] ~ Normal(mu=0, sigma=s); };
    calibration { alpha ~ maxent(Beta(), lower=0.2, upper=0.4, mass=0.9) = 3e-1; s = 0.02; };
};
"""


def test_geconpys_additions():
    model = dsge.loads(DIALECT)
    ours, plain = model.solve().irf(10, "unit")["e"], dsge.loads(GROWTH).solve().irf(10, "unit")["e"]
    assert_allclose(ours[["C", "K", "Y"]], plain[["C", "K", "Y"]], atol=1e-10)
    assert model.with_parameters(rate=0.25).steady_state().values["K"] == pytest.approx(0.24 ** (1 / 0.7))
    assert model.priors["rate"] == dsge.Prior("gamma", 0.05, 0.01)
    law = model.priors["alpha"].to_scipy()
    assert law.cdf(0.4) - law.cdf(0.2) == pytest.approx(0.9, abs=1e-4)


def test_a_shocks_sd_follows_its_parameter_until_it_is_set():
    model = dsge.loads(DIALECT)
    assert model.with_parameters(s=0.5).parameters["sd(e)"] == 0.5
    assert model.with_parameters({"sd(e)": 0.3}).with_parameters(alpha=0.2).parameters["sd(e)"] == 0.3
    assert model.with_parameters({**model.parameters, "s": 0.4}).parameters["sd(e)"] == 0.4
    assert model.solve_batch({"s": [0.1, 0.2]}).shock_covariance.ravel() == pytest.approx([0.01, 0.04])


def test_a_wrong_stated_steady_state_is_refused():
    with pytest.raises(dsge.SteadyStateError, match=r"K: stated 0\.33.* give 0\.16"):
        dsge.loads(DIALECT.replace("K[ss] = k;", "K[ss] = 2 * k;")).steady_state()


def test_in_a_linear_model_stated_levels_are_coefficients():
    before = "options { linear = True; }; block STEADY_STATE { identities { c[ss] = 3 * g; y[ss] = 4; }; };"
    text = identities("y[ss] * y[] = c[ss] * c[]; c[] = 0.5 * c[-1] + e[];", "e", "g = 1;", before)
    assert dsge.loads(text).with_parameters(g=2).solve().S.loc["y", "e"] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AR1.replace("rho = 0.5;", "rho = 0.5; spare = 1;"), "'spare' is never used"),
        (AR1.replace("e[]; };\n calib", "e[], u[]; };\n calib"), "'u' is never used"),
        (GROWTH.replace("U[1]", "U[]"), "so the problem is static"),
        (GROWTH.replace("+ K[] =", "+ K[1] =").replace("K[-1]", "K[]"), "K.1. is read as an expectation"),
        ("tryreduce { xx[]; };" + AR1, "'xx' in tryreduce"),
    ],
)
def test_warnings_come_from_the_cache_too(text, message):
    for _ in range(2):
        with pytest.warns(dsge.DsgeWarning, match=message):
            dsge.loads(text)


def test_printed_equations_read_back_as_the_same_model():
    model = dsge.example("time_to_build")
    values = "".join(f"{name} = {value!r};" for name, value in model.parameters.iloc[:-1].to_dict().items())
    again = dsge.loads(identities(";".join(model.equations) + ";", "epsilon_LAMBDA", values))
    first, second = (m.solve().irf(10, "unit").sort_index(axis=1) for m in (model, again))
    assert_allclose(first, second, atol=1e-9)


def test_constraints_hold_where_nothing_is_optimised():
    model = dsge.loads("""
    indexsets { S = {'a', 'b'}; };
    block <i::S> TREASURY {
        constraints { @name = "budget" debt<i>[] = keep<i> * debt<i>[-1] + 1; @exclude debt<i>[] = 0; };
        calibration { keep<'a'> = 0.5; keep<'b'> = 0.75; };
    };""")
    assert model.steady_state().values.to_dict() == pytest.approx({"debt__a": 2, "debt__b": 4})
    assert [equation.origin for equation in model._instance.description.equations] == [
        'constraint "budget" in TREASURY'
    ] * 2


def test_a_planner_takes_over_constraints_that_nobody_priced():
    text = """
    block NATURE { constraints { x[] + 2 * y[] = 4; }; };
    block PLANNER { controls { x[], y[]; }; objective { U[] = x[] * y[]; }; constraints { constraints @ NATURE; }; };
    """
    assert dsge.loads(text).steady_state().values[["x", "y"]].tolist() == pytest.approx([2, 1])
