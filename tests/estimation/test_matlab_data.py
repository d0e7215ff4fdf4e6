"""Series in .mat files and in scripts."""

import numpy as np
import pytest
from scipy import io, signal

import dsge

Y = np.array([1.0, 4, 2, 8, 5])


def script(folder, text):
    (folder / "table.csv").write_text("t,y\n" + "".join(f"{t},{y}\n" for t, y in enumerate(Y)))
    (folder / "data.m").write_text(text)
    return dsge.read_data(folder / "data.m")


@pytest.mark.parametrize(
    ("text", "right"),
    [
        ("y = [1 4 2 ...\n 8 5]';", Y),
        ("x = [1 -1\n4 -4 % a note\n2 -2; 8, -8\nNaN 0\n];\ny = 100*diff(log(x(:,1)));",
         [*100 * np.diff(np.log(Y[:4])), np.nan]),
        ("x = csvread('table.csv', 1, 0);\ny = demean(x(:, 2));", Y - 4),
        ("y = detrend(dlmread('table.csv', ',', 1, 1));", signal.detrend(Y)),
    ],
)  # fmt: skip
def test_arithmetic(text, right, tmp_path):
    np.testing.assert_allclose(script(tmp_path, text)["y"], right, atol=1e-12)


@pytest.mark.parametrize("line", ["y = hpfilter(y, 1600);", "y = csvread('table.csv');", "y = load('absent.txt');"])
def test_a_series_that_needs_matlab_is_not_read(line, tmp_path):
    with pytest.warns(dsge.DsgeWarning, match="line 2: skipped, as MATLAB"):
        assert list(script(tmp_path, f"y = [1 2 3]; c = y;\n{line}\n")) == ["c"]


def test_dates_as_a_dseries_keeps_them(tmp_path):
    found = script(tmp_path, "FREQ__ = 4; INIT__ = '1950Q3'; NAMES__ = {'y'};\ny = [1; 2; 3];")
    assert list(map(str, found.index)) == ["1950Q3", "1950Q4", "1951Q1"]
    saved = {"INIT__": "1990Y", "NAMES__": np.array(["y", "c"], object), "DATA__": np.c_[Y, -Y]}
    io.savemat(tmp_path / "data.mat", saved)
    assert dsge.read_data(tmp_path / "data.mat")["c"].to_dict() == dict(zip(range(1990, 1995), -Y, strict=True))


def test_faults_in_a_mat_file(tmp_path):
    io.savemat(path := tmp_path / "data.mat", {"y": Y, "c": Y[:3]})
    with pytest.raises(dsge.DataError, match="5 values of 'y', but 3 of 'c'"):
        dsge.read_data(path)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(dsge.DataError, match=r"not a readable \.mat file"):
        dsge.read_data(path)
