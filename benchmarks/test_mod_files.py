"""Public .mod files from an empty cache: one of median size beside Dynare on Octave, and the largest.

DSGE_SOURCES names a folder with a clone of each repository, as OWNER+NAME or OWNER+NAME/repo.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from octave import DYNARE, needs_dynare
from scipy.io import loadmat
from workloads import PEAK, interleaved, public_files, seconds

import dsge

MEDIAN = "IMFS-MMB/mmb-rep", "26397a7a", "EA_BF17/EA_BF17_rep.mod"
LARGEST = "IMFS-MMB/mmb-rep", "26397a7a", "EACZ_GEM03/EACZ_GEM03_rep/EACZ_GEM03_rep.mod"
SOLVE = f"import sys, dsge; print(len(dsge.load(sys.argv[1]).solve().steady_state.values)); {PEAK}"


def unpacked(folder, repository, commit, path):
    """The model's file, with the others that stand beside it, less any that Dynare once made from it."""
    path = Path(path)
    public_files(repository, commit, path.parent.as_posix(), folder)
    (folder / f"{path.stem}.m").unlink(missing_ok=True)
    return folder / path.name


def timed(folder, *command):
    shutil.rmtree(folder / "empty cache", ignore_errors=True)
    start, environment = time.perf_counter(), {**os.environ, "DSGE_CACHE_DIR": str(folder / "empty cache")}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr
    return time.perf_counter() - start, done.stdout


@needs_dynare
def test_a_file_of_median_size_beside_dynare(tmp_path, record):
    file = unpacked(tmp_path, *MEDIAN)
    script = f"addpath {DYNARE}; dynare {file.stem} nolog nograph; v = oo_.var; save -v6 theirs.mat v"
    times = interleaved(
        {
            "ours": lambda _: timed(tmp_path, sys.executable, "-m", "dsge", "run", file.name, "--mat", "ours.mat"),
            "theirs": lambda _: timed(tmp_path, "octave-cli", "--eval", script),
        }
    )
    ours, theirs = times.median()
    found = loadmat(tmp_path / "ours.mat", simplify_cells=True)["oo_"]["var"]
    assert_allclose(found, loadmat(tmp_path / "theirs.mat")["v"], rtol=1e-5, atol=1e-9)
    record(f"dsge run {file.name}, from an empty cache", f"{ours:.1f} s; Dynare on Octave {theirs:.1f} s")


@pytest.mark.skipif(sys.platform != "linux", reason="the peak memory is read as Linux gives it")
def test_the_largest_file(tmp_path, record):
    file = unpacked(tmp_path, *LARGEST)
    taken, printed = timed(tmp_path, sys.executable, "-c", SOLVE, file.name)
    variables, megabytes = map(int, printed.split())
    assert megabytes < 2000
    record(f"{file.name} ({variables} variables), from an empty cache", f"{taken:.1f} s, {megabytes} MB")


def test_an_endless_macro_is_refused(record):
    def refused():
        with pytest.raises(dsge.ModelError, match="limit"):
            dsge.loads("@#for i in 1:9999\n@#for j in 1:9999\n@#endfor\n@#endfor", language="dynare")

    record("refusing a macro loop that would not end", f"{min(seconds(refused) for _ in range(3)):.2f} s")
