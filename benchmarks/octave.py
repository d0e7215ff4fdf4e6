"""Dynare on Octave, as the benchmarks run it."""

import shutil
import subprocess
from pathlib import Path

import pytest

DYNARE = Path("/usr/lib/dynare/matlab")  # where Debian's package puts it
needs_dynare = pytest.mark.skipif(
    not (shutil.which("octave") and DYNARE.exists()), reason="Dynare and Octave are not installed"
)


def measured(text, expressions, folder, afterwards=""):
    """Runs a model's text and then the Octave code `afterwards`. Returns the numbers that `expressions` then give."""
    (folder / "timed.mod").write_text(text, encoding="latin-1")
    printing = f"printf('MEASURED'); printf(' %.12g', {expressions})"
    code = f"addpath {DYNARE}; dynare timed nolog noclearall; {afterwards}; {printing}"
    output = subprocess.run(
        ["octave", "--no-gui", "--quiet", "--eval", code], cwd=folder, capture_output=True, text=True, check=False
    )
    assert "MEASURED" in output.stdout, output.stdout[-2000:] + output.stderr
    return [float(word) for word in output.stdout.partition("MEASURED")[2].split()]


def log_posterior(text, folder):
    """Dynare's value where the file's estimation leaves the parameters, and the seconds that one takes."""
    call = "dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_)"
    loop = (
        "options_.qz_criterium = 1 - 1e-6; x = get_all_parameters(estim_params_, M_);"
        f" bounds = prior_bounds(bayestopt_, 0); tic; for k = 1:100, f = {call}; end"
    )
    return measured(text, "-f, toc / 100", folder, loop)
