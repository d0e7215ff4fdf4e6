"""Dynare on Octave, as the benchmarks run it."""

import shutil
import subprocess
from pathlib import Path

import pytest
from workloads import interleaved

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


def posteriors_compared(posterior, text, folder, tolerance):
    """The time of one log posterior, in Dynare and here, where the file's estimation leaves the parameters."""
    call = "dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, bounds, oo_)"
    loop = (
        "options_.qz_criterium = 1 - 1e-6; x = get_all_parameters(estim_params_, M_);"
        f" bounds = prior_bounds(bayestopt_, 0); tic; for k = 1:100, f = {call}; end"
    )
    value, theirs = measured(text, "-f, toc / 100", folder, loop)
    assert posterior(posterior.start) == pytest.approx(value, abs=tolerance)
    ours = interleaved({"ours": lambda _: [posterior(posterior.start) for _ in range(1000)]})["ours"].median() / 1000
    return f"{theirs * 1e3:.0f} ms; {ours * 1e3:.2f} ms; {theirs / ours:.0f}x"
