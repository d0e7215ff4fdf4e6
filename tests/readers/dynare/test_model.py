"""The model's part of Dynare's language, held to closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import dsge

HEAD = "var x y; varexo e; parameters rho; rho = 0.5;\n"
AR = "x = rho*x(-1) + e;"
X = 0.5 ** np.arange(6)
GROWTH = """
var c k; varexo e; parameters alpha beta; alpha = 0.3; beta = 0.96;
model; 1/c = beta*alpha*exp(e(+1))*k^(alpha-1)/c(+1); c + k = exp(e)*k(-1)^alpha; end;
"""
CAPITAL = (0.3 * 0.96) ** (1 / 0.7)


def loads(text):
    return dsge.loads(text, language="dynare")


def response(model, name="y", shock="e"):
    return model.solve().irf(6, impulse="unit")[shock][name].to_numpy()


def lagged(path, periods):
    return np.pad(path, (periods, 0))[: len(path)]


@pytest.mark.parametrize(
    ("equation", "path"),
    [
        ("y = x(-3);", lagged(X, 3)),
        ("y = x(+3) + x(1);", X / 8 + X / 2),
        ("y = e(-2) + e(+1);", lagged(X == 1, 2)),
        ("y - 2*x;", 2 * X),
        ("# twice = 2*x(-1); # scale = rho^2; y = scale*twice;", lagged(X, 1) / 2),
        ("y = diff(x);", X - lagged(X, 1)),
        ("y = diff(diff(exp(x)));", X - 2 * lagged(X, 1) + lagged(X, 2)),
        ("y = EXPECTATION(-2)(x(+1));", X / 2 * (np.arange(6) >= 2)),
        ("y = exp(x)*STEADY_STATE(3*exp(x));", 3 * X),
        ("[name='rule', mcp='y > -9'] y = -x^2 + 2^-x;", -math.log(2) * X),
        ("y = x*((x < 1) + 2*(x >= 1) + 4*(rho == 0.5) + 8*(rho != 0.5));", 5 * X),
        ("y = 1d-1*x + .5E1*x /* a comment */ + rho(-1)*x; % another", 5.6 * X),
    ],
)
def test_equations(equation, path):
    model = loads(f"{HEAD} model; {AR} {equation}\nend;")
    assert model.variables[:2] == ("x", "y")
    assert_allclose(response(model), path, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "function"),
    [
        *((f"{name}(Z)", getattr(math, name)) for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "erf")),
        *((f"{name}(Z)", getattr(math, name)) for name in ("asin", "acos", "atan", "sinh", "cosh", "tanh", "erfc")),
        ("LN(Z)", math.log),
        ("cbrt(-Z)", lambda z: -(z ** (1 / 3))),
        ("abs(-Z) + sign(-Z)", lambda z: z - 1),
        ("max(Z, 0.1) + min(2*Z, 0.1)", lambda z: z + 0.1),
        ("normcdf(Z, 1, 2)", lambda z: (1 + math.erf((z - 1) / 8**0.5)) / 2),
        ("logncdf(Z, 1, 2)", stats.lognorm(2, scale=math.e).cdf),
        ("lognpdf(Z, 1, 2)", stats.lognorm(2, scale=math.e).pdf),
        ("normpdf(Z)", lambda z: math.exp(-z * z / 2) / math.sqrt(2 * math.pi)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore::dsge.DsgeWarning")  # of the kinks
def test_functions(call, function):
    model = loads(f"{HEAD} model; {AR} y = {call.replace('Z', '(0.4 + x)')}; end;")
    assert model.steady_state().values["y"] == pytest.approx(function(0.4))
    assert response(model)[0] == pytest.approx((function(0.4 + 1e-6) - function(0.4 - 1e-6)) / 2e-6, rel=1e-7)


def test_the_steady_state_needs_no_starting_values():
    model = loads(GROWTH)
    assert model.steady_state().values["k"] == pytest.approx(CAPITAL)
    assert_allclose(response(model, "k"), CAPITAL * 0.3 ** np.arange(6))


def test_a_predetermined_variable_is_reported_at_the_end_of_the_period():
    text = GROWTH.replace("k^", "k(+1)^").replace("+ k =", "+ k(+1) =").replace("k(-1)", "k")
    model = loads(text.replace("model;", "predetermined_variables k; model;"))
    assert_allclose(response(model, "k"), CAPITAL * 0.3 ** np.arange(6))


@pytest.mark.parametrize(("guess", "root"), [(0.8, 1), (3.4, 3)])
def test_initval_chooses_among_steady_states(guess, root):
    model = loads(f"{HEAD} model; {AR} (y - 1)*(y - 3) = x; end; initval; y = {guess}; end;")
    assert model.steady_state().values["y"] == pytest.approx(root)


def test_variables_that_initval_leaves_out_are_found_from_the_others():
    """At y = 0 the first equation has no value, so Newton's method cannot start."""
    model = loads(f"{HEAD} model; log(y/4)*log(y/9) = 0.1*(x - 3)*(x - 2) + e; y = x^2; end; initval; x = 2.95; end;")
    assert dict(model.steady_state().values) == pytest.approx({"x": 3, "y": 9})


def test_exogenous_variables_take_their_levels_from_initval():
    model = loads(f"{HEAD} varexo_det d; model; {AR} y = d*x^2; end; initval; e = 1; d = 3; end;")
    assert dict(model.steady_state().values) == pytest.approx({"x": 2, "y": 12})
    assert_allclose(response(model), 12 * X)


def test_static_and_dynamic_equations():
    model = loads(f"{HEAD} model; [static] x = 4; [dynamic] x = x(-1) + e; y = x^2; end;")
    assert_allclose(response(model), 8)


@pytest.mark.parametrize(
    ("declarations", "equation", "level"),
    [
        ("trend_var(growth_factor=g) A; var(deflator=A) y;", "y = 0.5*y(-1) + A*exp(e);", 1 / (1 - 0.5 / 1.25)),
        ("log_trend_var(log_growth_factor=g) A; var(log_deflator=A) y;", "y = 0.5*y(-1) + 0.5*A + e;", -1.25),
    ],
)
def test_trends_are_removed(declarations, equation, level):
    model = loads(f"parameters g; g = 1.25; varexo e; {declarations} model; {equation} end;")
    assert model.steady_state().values["y"] == pytest.approx(level)


def test_steady_state_model_follows_the_parameters_and_sets_others():
    model = loads(
        f"{HEAD} parameters b; model; {AR} y = b*exp(x); end;"
        "steady_state_model; x = 0; twice = 2*rho; y = twice; y = y + 1; b = y; end;"
    )
    assert_allclose(response(model), 2 * X)
    assert model.with_parameters(rho=0.25).steady_state().parameters["b"] == 1.5


def test_a_wrong_steady_state_model_is_refused():
    with pytest.raises(dsge.SteadyStateError, match="line 3"):
        loads(f"{HEAD} model; {AR}\n y = exp(x); end;\n steady_state_model; x = 0; y = 2; end;").steady_state()


def test_an_assignment_is_evaluated_once_and_a_change_to_its_source_is_a_warning():
    model = loads(f"{HEAD} parameters b; b = 4*rho; rho = 0.25; model; {AR} y = b*x; end;")
    with pytest.warns(dsge.DsgeWarning, match=r"\bb\b"):
        assert model.with_parameters(rho=0.1).parameters["b"] == 2


def test_saved_parameters_and_steady_state(tmp_path):
    (tmp_path / "saved.txt").write_text("rho 0.25\nx 0\ny 3\n")
    text = f"{HEAD} model; {AR} (y - 1)*(y - 3) = x; end; load_params_and_steady_state('saved.txt');"
    (tmp_path / "m.mod").write_text(text)
    model = dsge.load(tmp_path / "m.mod")
    assert (model.parameters["rho"], model.steady_state().values["y"]) == (0.25, 3)


@pytest.mark.parametrize(
    ("text", "covariance"),
    [
        ("", [[0, 0], [0, 0]]),
        ("shocks; var e; stderr 2*rho; var u = 4; end;", [[1, 0], [0, 4]]),
        ("shocks; corr e, u = 0.5; var e = 1; var u = 4; end;", [[1, 1], [1, 4]]),
        ("shocks; var e = 1; var u = 4; end; shocks; var u, e = -1; end;", [[1, -1], [-1, 4]]),
        ("shocks; var e = 1; end; shocks(overwrite); var u = 4; end;", [[0, 0], [0, 4]]),
        ("Sigma_e = [1 0.5; 4];", [[1, 0.5], [0.5, 4]]),
        ("\nM_.Sigma_e = diag([1 2].^2);\n", [[1, 0], [0, 4]]),
    ],
)
def test_shocks(text, covariance):
    assert_allclose(loads(f"{HEAD} varexo u; model; {AR} y = u; end; {text}").shock_covariance, covariance)


def test_equations_are_replaced_and_removed_by_their_tags():
    model = loads(
        f"{HEAD} var z; model; {AR} [name='rule'] y = x; z = y; end;"
        "model_replace('rule'); y = 3*x; end; model_remove('z');"
    )
    assert model.variables == ("x", "y")
    assert_allclose(response(model), 3 * X)


def test_nostrict_on_the_first_line():
    model = loads(
        f"// --+ options: nostrict +--\n{HEAD} var idle; model; {AR} y = x + u; end; initval; u = 2; z = 1; end;"
    )
    assert model.shocks == ("e", "u")
    assert dict(model.steady_state().values) == pytest.approx({"x": 0, "y": 2})


def test_the_report_uses_the_declared_names(tmp_path):
    text = GROWTH.replace("var c k;", r"var c $\mathcal{C}$ (long_name='Private consumption') k;")
    report = (
        loads(text + "shocks; var e = 0.01; end;")
        .report(tmp_path / "r.tex", variables=["c"])
        .read_text(encoding="utf-8")
    )
    assert r"\mathcal{C}" in report
    assert "Private consumption" in report


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"model; {AR}\ny = rh*x; end;", "line 3.*Did you mean 'rho'"),
        (f"model; {AR}\ny = x\nend;", "line 3.*';' is missing"),
        (f"model; {AR}\ny = (x; end;", "line 3.*never closed"),
        (f"model; {AR}\ny = x^2^3; end;", "line 3.*two ways"),
        (f"model; {AR}\ny = rho(x + 1); end;", "line 3.*not a function"),
        (f"model; {AR}\ny = max(x); end;", "line 3.*takes 2 arguments"),
        (f"model; {AR}\ny = x(-99999); end;", "line 3.*limit"),
        (f"model; {AR} end;", "1 equation for 2 variables"),
        (f"model; {AR} y = x;\ny = 2*x; end;", "line 3.*too many"),
        (f"model; {AR} y = x; end;\nshocks; var e = -1; end;", "line 3.*negative"),
        (f"external_function(name=f); model; {AR}\ny = f(x); end;", "line 3.*MATLAB"),
        (f"model; {AR} y = x; end;\ny = 1;", "line 3.*not a parameter"),
        (f"model; {AR} y = x; end;\ne = 1;", "line 3.*not a parameter"),
        (f"model; {AR} y = x; end; occbin_constraints; name 'c';\nbind q < 0; end;", "line 3.*'q' is not declared"),
        (f"model; {AR} y = x; end; occbin_constraints; name 'c';\nbind f(y) < 0; end;", "line 3.*no function"),
        ("\nvar rho;", "line 3.*declared twice"),
        ("\n/* model;", "line 3.*no closing"),
    ],
)
def test_mistakes_are_refused_with_their_line(text, words):
    with pytest.raises(dsge.ModelError, match=f"(?s){words}"):
        loads(HEAD + text)


@pytest.mark.parametrize("name", ["new_keynesian", "savers_and_spenders", "time_to_build"])
@pytest.mark.filterwarnings("ignore::dsge.DsgeWarning")  # of the kinks
def test_our_export_read_back_has_the_same_solution(name):
    model = dsge.example(name)
    again = loads(model.to_dynare())
    first, second = (each.solve(loglin=False).irf(8) for each in (model, again))
    count = len(model.variables)
    assert_allclose(again.steady_state().values[:count], model.steady_state().values, atol=1e-9)
    for ours, theirs in zip(model.shocks, again.shocks, strict=True):
        assert_allclose(second[theirs].iloc[:, :count], first[ours], atol=1e-8)


def test_a_parameter_that_becomes_a_variable_loses_its_value():
    model = loads(
        f"var x; varexo e; parameters rho y; y = 0.25; rho = 0.5; change_type(var) y; model; {AR} y = x; end;"
    )
    assert_allclose(response(model), X)
