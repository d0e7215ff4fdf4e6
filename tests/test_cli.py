import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from models import AR1, EXCHANGE, GROWTH

import dsge
from dsge.cli import main
from dsge.examples import example_names


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"growth": GROWTH, "exchange": EXCHANGE, "ar": AR1}.items():
        (tmp_path / f"{name}.gcn").write_text(text)

    def call(line, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        captured = capsys.readouterr()
        assert stopped.value.code == status, captured.err
        return captured.out + captured.err * bool(status)

    return call


def rows(output):
    """The lines that are a name and then numbers."""
    lines = [line.split() for line in output.splitlines() if re.fullmatch(r"\w+( +(-?[\d.]+(e-\d+)?|n/a))+", line)]
    return {name: [float(word.replace("n/a", "nan")) for word in words] for name, *words in lines}


def test_run_prints_one_screen(run):
    output, solution = run("run smets_wouters_2003"), dsge.example("smets_wouters_2003").solve()
    moments = solution.moments()
    right = [solution.steady_state.values["C"], moments.std["C"], moments.std["C"] / moments.std["Y"]]
    right += [moments.correlation.loc["C", "Y"], moments.autocorrelation.loc["C", 1]]
    assert rows(output)["C"] == pytest.approx(right, abs=1e-4)
    assert len(output.splitlines()) <= 24


def test_the_other_tables_are_behind_an_option(run):
    assert rows(run("run growth.gcn --show P --set alpha=0.25"))["K"][0] == 0.25
    assert rows(run("run growth.gcn --show all")).keys() > {"alpha", "K"}
    assert len(rows(run("run smets_wouters_2003 --variables all"))) == 54
    assert "Did you mean 'steady_state'" in run("run growth.gcn --show steadystate", 1)


def test_json_and_csv(run):
    result = json.loads(run("run growth.gcn --json --set alpha=0.25 --set sd(e)=2 --unfiltered --csv tables"))
    assert result["P"]["K"]["K"] == pytest.approx(0.25)
    assert result["statistics"]["A"]["std"] == pytest.approx(2 / 0.6)
    assert pd.read_csv("tables/P.csv", index_col=0).loc["K", "K"] == pytest.approx(0.25)


def test_a_counterfactual(run):
    before, after = (
        json.loads(run(f"run exchange.gcn --json {options}"))
        for options in ("", "--fix-calibration --set own__1__b=50")
    )
    assert after["parameters"]["share__1"] == before["calibrated"]["share__1"]
    assert after["steady_state"]["p__b"] < before["steady_state"]["p__b"]


def test_examples_are_copied_but_never_over_a_changed_file(run, tmp_path):
    assert [line.split()[0] for line in run("examples").splitlines()] == list(example_names())
    run("examples --copy two_country")
    assert dsge.load("two_country.gcn").parameters.equals(dsge.example("two_country").parameters)
    (tmp_path / "two_country.toml").write_text("# mine")
    assert "already here" in run("examples --copy two_country", 1)


def test_check_says_how_far_a_model_gets(run):
    assert run("check growth.gcn").count("ok:") == 3
    output = run("check growth.gcn --set rho=1.5", 1)
    assert output.count("ok:") == 2
    assert "no stable solution" in output


def test_export_and_cache(run, tmp_path, monkeypatch):
    assert "stoch_simul" in run("export growth.gcn --to dynare")
    monkeypatch.setenv("DSGE_CACHE_DIR", str(tmp_path))
    dsge.loads(AR1 + "# new to the cache")
    assert "1 model" in run("cache")
    run("cache --clear")
    assert "0 models" in run("cache")
    assert (tmp_path / "growth.gcn").exists()


def test_estimate_from_files(run, tmp_path):
    series = dsge.loads(AR1).with_parameters(rho=0.8).solve().simulate(400, seed=0)
    series.rename(columns={"x": "gap"}).to_csv("data.csv")
    (tmp_path / "priors.csv").write_text("parameter,distribution,mean,sd\nrho,beta,0.5,0.2\nsd(e),inv_gamma,1,2\n")
    command = "estimate ar.gcn --data data.csv --priors priors.csv --map gap=x --json"
    result = json.loads(run(f"{command} --draws 4000 --seed 1 --save fit --report out.html"))
    assert result["posterior"]["rho"]["mean"] == pytest.approx(0.8, abs=0.06)
    assert dsge.load_fit("fit").draws["rho"].mean() == pytest.approx(result["posterior"]["rho"]["mean"])
    assert "Historical decomposition" in (tmp_path / "out.html").read_text(encoding="utf-8")
    assert json.loads(run(f"{command} --method ml"))["mode"]["rho"]["estimate"] == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(
    "name", ["home_production", "smets_wouters_2003", "time_to_build", "two_country", "two_country_templated"]
)
def test_an_example_without_data_is_estimated_on_data_labelled_as_simulated(run, name):
    result, truth = json.loads(run(f"estimate {name} --method mode --json")), dsge.example(name).parameters
    assert result["simulated_data"] is True
    for parameter, row in result["mode"].items():
        assert abs(row["estimate"] - truth[parameter]) < 4 * row["standard_error"], parameter


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run time_to_biuld", "Did you mean 'time_to_build'"),
        ("run growth.gcn --set beta", "NAME=VALUE"),
        ("run growth.gcn --set beta=0,9", "not a number"),
        ("run growth.gcn --set betta=1", "Did you mean 'beta'"),
        ("run growth.gcn --report out.doc", ".html"),
        ("run growth.gcn --csv ar.gcn", "cannot write"),
        ("export growth.gcn -o growth.gcn", "named twice"),
        ("run .", "cannot read"),
        ("estimate growth.gcn", "--data"),
        ("estimate time_to_build --data absent.csv", "cannot read"),
        ("export growth.gcn --to iris", "unknown format"),
    ],
)
def test_a_mistake_is_a_short_message(run, line, words):
    assert words in run(line, 1)


def test_as_a_program():
    done = subprocess.run([sys.executable, "-m", "dsge", "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"dsge {dsge.__version__}\n"
