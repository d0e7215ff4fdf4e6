"""MATLAB in a .mod file: its arithmetic is evaluated, and all else is skipped aloud."""

import math

import pytest
from scipy.io import savemat

import dsge
from dsge.readers.dynare import limits

MODEL = "var y; varexo e; parameters p; p = 1;\nmodel; y = 0.5*y(-1) + p + e; end;\n"
END = "\nstoch_simul(order=1);\n"


@pytest.fixture
def load(tmp_path):
    def opened(code, **beside):
        for name, text in beside.items():
            (tmp_path / f"{name}.m").write_text(text)
        (tmp_path / "m.mod").write_text(MODEL + code + END)
        return dsge.load(tmp_path / "m.mod")

    return opened


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("code", "value"),
    [
        ("a = 2; b = a^-1 + ...\n 1;\np = a*b;", 3),
        ("a = -2^2 + 2^3^2;\np = a;", 60),
        ("v = [1 -2, 3 - 1];\np = v(2) + length(v);", 1),
        ("A = [1 2\n 3 4];\nx = A\\[5; 11];\np = x(2);", 2),
        ("A = [1 2; 3 4]'; b = sum(A(:, end).^2);\np = b;", 25),
        ("A = zeros(2); A(2, :) = 1:2; A(3, 3) = 4; b = numel(A) + trace(A);\np = b;", 15),
        ("s.a.b = 3; c = {'x', 4}; b = s.a.b*c{2};\np = b;", 12),
        ("t = 0;\nfor k = 1:9\n if k == 2, continue, elseif k > 4, break, end\n t = t + k;\nend\np = t;", 8),
        ("r = roots([1 -0.5 4 -2]); b = ((r == real(r)).*(abs(r) < 1))'*r;\np = b;", 0.5),
        ("r = roots([1 -2 5]); b = r(1)*r(2) + abs(imag(r(1))) + isreal(r) + isreal(r + conj(r));\np = b;", 8),
        ("A = vertcat(horzcat(1, 0), [0 4]); b = rcond(A) + rank(A) + isequal(A, A');\np = b;", 3.25),
        ("t = 1;\nwhile t < 100\n t = 2*t;\nend\np = t;", 128),
        ("kind = 'b';\nswitch kind\ncase 'a'\np = 2;\ncase {'b', 'c'}\np = 3;\notherwise\np = 4;\nend", 3),
        ("set_param_value('p', normcdf(0) + mod(-1, 3))", 2.5),
        ("M_.params(strmatch('p', M_.param_names, 'exact')) = pi;", math.pi),
        ("verbatim;\n a = round(2.5); % it's three\nend;\np = a;", 3),
        ("steady;\nlevel = oo_.steady_state(1);\np = level;", 2),
        ("a = 2; f = @(x, y) a*x + y; a = 9; b = f(1, 3) + feval(@abs, -1);\np = b;", 6),
        ("c = {[1 -3 2], 3}; b = polyval(c{:}) + max(roots(c{1})) + nthroot(-8, 3) + dot(1:2, [3; 4]);\np = b;", 13),
        ("close all; clc\np = 7;", 7),
    ],
)
def test_arithmetic(load, code, value):
    assert load(code).parameters["p"] == pytest.approx(value)


@pytest.mark.filterwarnings("error")
def test_scripts_functions_and_saved_values_beside_the_model(load, tmp_path):
    savemat(tmp_path / "saved.mat", {"c": 5.0})
    (tmp_path / "table.txt").write_text("% two rows\n1, 2\n3 4e0\n")
    code = "calibration;\nload saved\nload table.txt\nb = twice(a) + c + table(2, 1);\np = b;"
    assert (
        load(code, calibration="a = 3;", twice="function y = twice(varargin)\ny = 2*varargin{1};\nend").parameters["p"]
        == 14
    )


@pytest.mark.parametrize(
    "code",
    [
        "a = fzero(@(x) x^2 - 2, 1);",
        "a = fzero(@(x) x^2 - 2, [0 5]);",
        "[a, code] = csolve('gap', 1, [], 1e-8, 100, 2); a = a + code;",
        "[v, left, flag] = fsolve(@(v) [v(1)*v(2) - 2; log(v(1)/v(2))], [1; 3], optimset()); a = v(1)*flag;",
    ],
)
def test_a_calibration_by_a_solver_is_found_by_our_own_search(load, code):
    with pytest.warns(dsge.DsgeWarning, match="our own search found a root"):
        model = load(code + "\np = a;", gap="function r = gap(x, target)\nr = x^2 - target;")
    assert model.parameters["p"] == pytest.approx(math.sqrt(2), rel=1e-12)


def test_nothing_is_executed_and_the_skipped_lines_are_named(load, tmp_path):
    trace = tmp_path / "trace"
    with pytest.warns(dsge.DsgeWarning, match="lines 3-5: skipped, as MATLAB") as caught:
        model = load(f"system('touch {trace}');\n!touch {trace}\neval('fopen(''{trace}'', ''w'')');")
    assert len(caught) == 1
    assert model.parameters["p"] == 1
    assert not trace.exists()


@pytest.mark.parametrize(
    "code",
    [
        "a = fzero(@(x) x^2 + 2, 1);\np = a;",
        "set_param_value('p', 2i);",
        "a = 1;\nif rand > 0.5\n a = 2;\nend\np = a;",
        "set_param_value('p', fminsearch(@cos, 3));",
        "a = 0;\nwhile true\n a = a + 1;\nend\np = a;",
        "a = ones(1e6); b = a(1);\np = b;",
    ],
)
def test_a_value_that_rests_on_skipped_code_is_missing_and_not_stale(load, code, monkeypatch):
    monkeypatch.setattr(limits, "MATLAB_STEPS", 5000)
    with pytest.warns(dsge.DsgeWarning, match="MATLAB"):
        model = load(code)
    with pytest.raises(dsge.ParameterError, match=r"(?s)\bp\b.*MATLAB.*with_parameters"):
        model.solve()
    assert model.with_parameters(p=2).steady_state().values["y"] == pytest.approx(4)


def test_a_command_under_a_condition_that_needs_matlab_is_refused(load):
    with pytest.raises(dsge.ModelError, match="depends on MATLAB"), pytest.warns(dsge.DsgeWarning):
        load("if rand > 0.5\nshocks; var e = 1; end;\nend")


def test_a_steady_state_file_gives_its_arithmetic(load):
    text = "function [ys, params, check] = m_steadystate(ys, exo, M_, options_)\ncheck = 0; ys = 6; params = ys/2;"
    with pytest.warns(dsge.DsgeWarning, match="m_steadystate.m is MATLAB"):
        assert load("", m_steadystate=text).parameters["p"] == 3


def test_a_steady_state_file_that_never_ends_spoils_nothing_after_it(load, monkeypatch):
    monkeypatch.setattr(limits, "STEADY_FILE_STEPS", 1000)
    text = "function ys = m_steadystate(ys, exo)\nys = fzero(@(y) m_steadystate(y, 0), 1);"
    assert load("steady; shocks; var e = 4; end;", m_steadystate=text).parameters["sd(e)"] == 2


def test_the_steady_state_is_searched_for_where_the_file_needs_a_solver(load):
    text = "function [ys, params, check] = m_steadystate(ys, exo, M_, options_)\nys = fminsearch(@(y) (y - 2)^2, 0);"
    with pytest.warns(dsge.DsgeWarning, match="searched for instead"):
        assert load("", m_steadystate=text).steady_state().values["y"] == pytest.approx(2)


@pytest.mark.filterwarnings("error")
def test_plots_after_the_last_command_need_no_warning(tmp_path):
    (tmp_path / "m.mod").write_text(MODEL + "shocks; var e = 1; end;" + END + "figure; plot(oo_.irfs.y_e); title('y')")
    assert [result.command for result in dsge.run(tmp_path / "m.mod")] == ["stoch_simul"]


def test_a_function_that_times_itself_still_gives_its_value(load):
    timed = "function y = timed(x)\nstart = clock;\ny = 2*x;\ndisp(etime(clock, start));\n"
    assert load("b = timed(4);\np = b;", timed=timed).parameters["p"] == 8


@pytest.mark.filterwarnings("ignore::dsge.DsgeWarning")
@pytest.mark.parametrize(
    "code", ["t = clock; b = t(1);", "r = roots([1 0 1]); b = r(1);", "b = sum(roots([1 0 1]) > 0);"]
)
def test_a_time_or_a_complex_number_is_no_parameter(load, code):
    with pytest.raises(dsge.ParameterError, match="MATLAB"):
        load(code + "\np = b;").solve()
