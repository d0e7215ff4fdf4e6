"""Smets and Wouters (2007), from its public .mod file and its data, on the paper's sample."""

import re
import time

import pandas as pd
import pytest
from octave import log_posterior, needs_dynare
from workloads import PEAK, in_new_process, interleaved, public_files

import dsge

# The posterior's mean, 5% and 95% in table 1A of the paper: American Economic Review 97(3), 586-606.
PUBLISHED = pd.DataFrame.from_dict(
    {
        "csadjcost": (5.74, 3.97, 7.42),
        "csigma": (1.38, 1.16, 1.59),
        "chabb": (0.71, 0.64, 0.78),
        "cprobw": (0.70, 0.60, 0.81),
        "csigl": (1.83, 0.91, 2.78),
        "cprobp": (0.66, 0.56, 0.74),
        "cindw": (0.58, 0.38, 0.78),
        "cindp": (0.24, 0.10, 0.38),
        "czcap": (0.54, 0.36, 0.72),
        "cfc": (1.60, 1.48, 1.73),
        "crpi": (2.04, 1.74, 2.33),
        "crr": (0.81, 0.77, 0.85),
        "cry": (0.08, 0.05, 0.12),
        "crdy": (0.22, 0.18, 0.27),
        "constepinf": (0.78, 0.61, 0.96),
        "constebeta": (0.16, 0.07, 0.26),
        "constelab": (0.53, -1.30, 2.32),
        "ctrend": (0.43, 0.40, 0.45),
        "calfa": (0.19, 0.16, 0.21),
    },
    orient="index",
    columns=["mean", "lower", "upper"],
)


@pytest.fixture
def path(tmp_path):
    """Row 71 is 1965Q1, and four quarters are presample. The search starts from the file's initial values."""
    public_files("JohannesPfeifer/DSGE_mod", "26c21f79", "Smets_Wouters_2007", tmp_path)
    path = tmp_path / "Smets_Wouters_2007.mod"
    text = (
        path.read_text(encoding="latin-1")
        .replace("first_obs=1,", "first_obs=71,")
        .replace(", tex)", ", plot_priors=0)")
    )
    path.write_text(re.sub(r"mode_file=\w+,|shock_decomposition y;", "", text), encoding="latin-1")
    return path


def test_to_a_converged_posterior(path, record):
    start = time.perf_counter()
    fit = dsge.load(path).posterior().sample("auto", seed=0)
    record("Smets-Wouters 2007, from the file to a converged posterior", f"{time.perf_counter() - start:.1f} s")
    assert fit.converged
    ours = fit.estimates().loc[PUBLISHED.index]
    assert ours["mean"].between(PUBLISHED["lower"], PUBLISHED["upper"]).all()
    for name, (mean, lower, upper) in PUBLISHED.iterrows():
        found = "{:.2f} [{:.2f}, {:.2f}]".format(ours["mean"][name], *ours.loc[name].iloc[-2:])
        record(f"  {name}: published; ours", f"{mean:.2f} [{lower:.2f}, {upper:.2f}]; {found}")


@needs_dynare
def test_beside_dynare(path, record):
    value, each = log_posterior(path.read_text(encoding="latin-1"), path.parent)
    posterior = dsge.load(path).posterior()
    assert posterior(posterior.start) == pytest.approx(value, abs=1e-3)
    ours = interleaved({"ours": lambda _: [posterior(posterior.start) for _ in range(1000)]})["ours"].median() / 1000
    record(
        "Smets-Wouters 2007, one log posterior: Dynare; ours",
        f"{each * 1e3:.0f} ms; {ours * 1e3:.2f} ms; {each / ours:.0f}x",
    )


def test_memory_grows_with_the_draws_kept(record):
    script = "import dsge; dsge.example('new_keynesian').posterior().sample('auto', 4000, 0, burn_in={}); " + PEAK
    short, long = (in_new_process(script.format(steps))[0] for steps in (4000, 40_000))
    record("4,000 draws after 64,000 steps, and after ten times as many: memory", f"{short} MB; {long} MB")
