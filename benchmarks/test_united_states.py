"""Smets and Wouters (2007), from its public .mod file and its data, on the paper's sample."""

import re
import time

import pandas as pd
import pytest
from octave import needs_dynare, posteriors_compared
from workloads import PEAK, in_new_process, public_files

import dsge

# The paper's posterior means, to the digits of its replication in the Macroeconomic Model Data Base (US_SW07).
PUBLISHED = pd.Series(
    {
        "csadjcost": 5.7606, "csigma": 1.3808, "chabb": 0.7133, "cprobw": 0.7061, "csigl": 1.8383, "cprobp": 0.6523,
        "cindw": 0.5845, "cindp": 0.2432, "czcap": 0.5462, "cfc": 1.6064, "crpi": 2.0443, "crr": 0.8103, "cry": 0.0882,
        "crdy": 0.2247, "constepinf": 0.7869, "constebeta": 0.1657, "constelab": 0.5509, "ctrend": 0.4312,
        "calfa": 0.1901,
    }
)  # fmt: skip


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
    assert PUBLISHED.between(ours["hdi_lower"], ours["hdi_upper"]).all()
    for name, row in ours.iterrows():
        found = "{mean:.2f} [{hdi_lower:.2f}, {hdi_upper:.2f}]".format(**row)
        record(f"  {name}: published mean; ours, with its 90% interval", f"{PUBLISHED[name]:.2f}; {found}")


@needs_dynare
def test_beside_dynare(path, record):
    times = posteriors_compared(dsge.load(path).posterior(), path.read_text(encoding="latin-1"), path.parent, 1e-3)
    record("Smets-Wouters 2007, one log posterior: Dynare; ours", times)


def test_memory_grows_with_the_draws_kept(record):
    script = "import dsge; dsge.example('new_keynesian').posterior().sample('auto', 4000, 0, burn_in={}); " + PEAK
    short, long = (in_new_process(script.format(steps))[0] for steps in (4000, 40_000))
    record("4,000 draws after 64,000 steps, and after ten times as many: memory", f"{short} MB; {long} MB")
