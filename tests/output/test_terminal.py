import json

import numpy as np
import pandas as pd
import pytest

from dsge.output import terminal
from dsge.output.results import Table
from dsge.support.display import figure


def test_every_number_keeps_three_significant_digits():
    rng = np.random.default_rng(0)
    for value in rng.choice([-1, 1], 2000) * 10 ** rng.uniform(-11.9, 15, 2000):
        assert float(figure(value)) == pytest.approx(value, rel=5.01e-3, abs=0)
    shown = [figure(value) for value in (0.3, 0.00014, -0.0099996, 1.4e-5, -1e-17, np.nan, np.inf)]
    assert shown == ["0.3000", "0.000140", "-0.0100", "1.40e-05", "0.0000", "n/a", "inf"]


def test_a_terminal_breaks_lines_between_words_and_a_pipe_not_at_all(capsys, monkeypatch):
    text = "a well-known sentence about inflation_expectations and 0.123456 " * 4
    monkeypatch.setenv("COLUMNS", "40")
    terminal.show_text(text)
    assert capsys.readouterr().out.strip() == text.strip()
    monkeypatch.setenv("FORCE_COLOR", "1")
    terminal.show_text(text)
    shown = capsys.readouterr().out
    assert shown.split() == text.split()
    assert max(map(len, shown.splitlines())) <= 40


def test_rows_with_two_labels(tmp_path):
    index = pd.MultiIndex.from_product([["y", "c"], [1, 4]], names=["variable", "horizon"])
    frame = pd.DataFrame({"e": [0.1, 0.2, 0.3, np.nan]}, index)
    nested = {"y": {"1": {"e": 0.1}, "4": {"e": 0.2}}, "c": {"1": {"e": 0.3}, "4": {"e": None}}}
    assert json.loads(terminal.as_json({}, {"shares": Table("", frame)})) == {"shares": nested}
    terminal.write_csv(tmp_path, {"shares": frame})
    assert pd.read_csv(tmp_path / "shares.csv", index_col=[0, 1]).equals(frame)
