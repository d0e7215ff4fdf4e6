"""Files that earlier releases wrote. tests/data/README.md says what each is."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import dsge
from dsge.cli import main

DATA = Path(__file__).parent.parent / "data"


def posterior_of(fit):
    return fit.model.posterior(fit.data, fit.priors, **fit.likelihood.options)


@pytest.mark.parametrize("name", ["version_1", "version_1_rwmh", "version_2"])
def test_a_fit_opens_whole_and_is_saved_again(name, tmp_path):
    fit = dsge.load_fit(DATA / f"{name}.fit")
    assert_allclose(posterior_of(fit).batch(fit.draws), fit.log_posterior)
    assert fit.forecast(2, draws=5).mean.index[0] == fit.data.index[-1] + 1
    assert fit.mode.log_posterior >= fit.log_posterior.max()
    again = dsge.load_fit(path := fit.save(tmp_path / "fit"))
    assert again.draws.equals(fit.draws)
    assert again.priors == fit.priors
    json.loads(zipfile.ZipFile(path).read("header.json"), parse_constant=pytest.fail)


def test_a_finished_checkpoint_of_format_1(tmp_path):
    fit, path = dsge.load_fit(DATA / "version_1.fit"), shutil.copy(DATA / "version_1.checkpoint", tmp_path)
    assert_allclose(posterior_of(fit).sample("smc", 60, checkpoint=path).draws, fit.draws)


def test_the_command_line_resumes_an_older_checkpoint_with_its_own_method(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit, path = dsge.load_fit(DATA / "version_1_rwmh.fit"), shutil.copy(DATA / "version_1_rwmh.checkpoint", tmp_path)
    header = json.loads(zipfile.ZipFile(path).read("header.json"))
    Path("ar.gcn").write_text(header["problem"]["model"]["text"])
    Path("priors.csv").write_text("parameter,distribution,mean,sd\nrho,beta,0.5,0.2\nsd(e),inv_gamma,1,inf\n")
    fit.data.to_csv("data.csv")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(
            [
                "estimate",
                "ar.gcn",
                "--data",
                "data.csv",
                "--priors",
                "priors.csv",
                "--checkpoint",
                path,
                "--save",
                "fit",
            ]
        )
    assert_allclose(dsge.load_fit("fit").draws, fit.draws)


def test_a_mode_and_a_checkpoint_of_format_2(tmp_path):
    fit, mode = dsge.load_fit(DATA / "version_2.fit"), dsge.load_mode(DATA / "version_2.mode")
    posterior, path = posterior_of(fit), shutil.copy(DATA / "version_2.checkpoint", tmp_path)
    assert posterior(mode.parameters) == pytest.approx(mode.log_posterior)
    resumed = posterior.sample("auto", checkpoint=path)
    assert (resumed.converged, resumed.seed) == (True, fit.seed)
    assert resumed.log_marginal_likelihood == pytest.approx(fit.log_marginal_likelihood, abs=0.1)
