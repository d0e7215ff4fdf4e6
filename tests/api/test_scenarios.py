"""Scenarios as people give them: in a .mod file, in the settings, and on the command line."""

import json

import numpy as np
import pandas as pd
import pytest

import dsge
from dsge.cli import main

HEAD = "var x v; varexo e; parameters a; a = 0.5;\n"
MODEL = HEAD + "model; x = a * x(-1) + e; v = 0.5 * v(+1) + x; end;\n"


def last_value(tmp_path, text):
    (path := tmp_path / "m.mod").write_text(text)
    return dsge.run(path)[-1].value


def by_recursion(first, shocks, last_v):
    x, v = [first], [last_v]
    for shock in shocks:
        x.append(0.5 * x[-1] + shock)
    for level in x[:0:-1]:
        v.append(0.5 * v[-1] + level)
    return np.column_stack([x[1:], v[:0:-1]])


@pytest.mark.parametrize(
    ("scenario", "first", "shocks", "last_v"),
    [
        ("shocks; var e; periods 2 4:5; values 1 (2*a); end;", 0, [0, 1, 0, 1, 1, 0], 0),
        ("initval; e = 1; end; steady; endval; e = 2; end; steady;", 2, [2] * 6, 8),
        ("initval; x = 3; end; endval; x = 0; v = 7; end;", 3, [0] * 6, 7),
        ("initval; e = 1; end; steady; histval; x(0) = -1; end;", -1, [1] * 6, 4),
        ("initval; e = 2; end; steady; mshocks; var e; periods 1; values 1.5; end;", 4, [3, 2, 2, 2, 2, 2], 8),
    ],
)
@pytest.mark.parametrize(
    "command", ["simul(periods=6);", "perfect_foresight_setup(periods=6); perfect_foresight_solver;"]
)
def test_a_files_scenario(tmp_path, scenario, first, shocks, last_v, command):
    path = last_value(tmp_path, MODEL + scenario + command)
    np.testing.assert_allclose(path[["x", "v"]], by_recursion(first, shocks, last_v), atol=1e-12)


def test_an_mcp_tag_holds_only_under_lmmcp(tmp_path):
    text = MODEL.replace("model;", "model; [mcp='x > -0.3']") + "shocks; var e; periods 1; values -1; end;"
    text += "perfect_foresight_setup(periods=30);"
    assert last_value(tmp_path, text + "perfect_foresight_solver(lmmcp);")["x"][:2].tolist() == pytest.approx(
        [-0.3, -0.15]
    )
    with pytest.warns(dsge.DsgeWarning, match="is broken in periods 1 to 2"):
        assert last_value(tmp_path, text + "perfect_foresight_solver;")["x"][1] == pytest.approx(-1)


def test_occbin(tmp_path):
    text = """
    var x i v; varexo e;
    model;
        x = 0.5 * x(-1) + e;
        [name='rate', relax='floor'] i = x;
        [name='rate', bind='floor'] i = -1;
        v = 0.5 * v(+1) + i;
    end;
    occbin_constraints; name 'floor'; bind i < -1; relax x > -1; end;
    shocks(surprise); var e; periods 1 4; values -3 -2; end;
    occbin_setup; occbin_solver(simul_periods=8);"""
    path = last_value(tmp_path, text)
    expected = [0.5 ** np.arange(60) @ np.maximum(x * 0.5 ** np.arange(60), -1) for x in path["x"]]
    assert path["x"][:4].tolist() == pytest.approx([-3, -1.5, -0.75, -2.375])
    np.testing.assert_allclose(path["v"], expected, atol=1e-12)
    assert path.attrs["binding"] == {"floor": [(1, 2), (4, 5)]}


def test_the_extended_path_command(tmp_path):
    path = last_value(tmp_path, MODEL + "shocks; var e; stderr 1; end; extended_path(periods=20);")
    assert path["x"].std() > 0.5
    np.testing.assert_allclose(path["v"], path["x"] / 0.75, atol=1e-10)


def test_the_zero_lower_bound_example():
    paths = dsge.example("zero_lower_bound").scenarios()
    bound, free, guided = (paths[name] for name in ("recession", "no bound", "guidance"))
    np.testing.assert_allclose(bound["R"], np.maximum(1, bound["R_rule"]), rtol=1e-12)
    assert free["R"].min() < 1 == pytest.approx(bound["R"].min())
    assert bound["output"][1] < min(free["output"][1], guided["output"][1])
    assert 0 < paths["long run"].attrs["share_binding"]["zero bound"] < 0.5
    figure = dsge.plot.paths({"bound": bound, "free": free}, ["interest"])
    assert len(figure.axes[0].collections) == len(bound.attrs["binding"]["zero bound"]) == 1


def test_the_command(tmp_path, capsys):
    files = ["--csv", str(tmp_path), "--plot", str(tmp_path / "p.png"), "--report", str(tmp_path / "r.html")]
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["simulate", "zero_lower_bound", "--shock", "e_thrift@2:3=0.01", "--periods", "90", "--json", *files])
    expected = dsge.example("zero_lower_bound").perfect_foresight(90, {"e_thrift": [0, 0.01, 0.01]})
    printed = json.loads(capsys.readouterr().out)["scenarios"]["path"]
    np.testing.assert_allclose(printed["path"]["output"], expected["output"], atol=1e-12)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "path.csv", index_col=0), expected, atol=1e-12)
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "zero bound" in (tmp_path / "r.html").read_text(encoding="utf-8")
